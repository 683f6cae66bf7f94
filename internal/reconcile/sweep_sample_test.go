//go:build !race

package reconcile_test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
)

var (
	sweepAll    = flag.Bool("sweep.all", false, "fail every request in every way, in place of a sample")
	sweepFaults = flag.Int("sweep.faults", 1, "how many faults the sample gives each change in each tool")
	sweepSeed   = flag.Int("sweep.seed", 1, "the seed that picks the sample")
)

// seededFor gives a test the same sample whichever other tests run.
func seededFor(t *testing.T) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s", *sweepSeed, t.Name()))))
}

// sample picks as many as -sweep.faults asks for. It repeats none before it has picked them all.
func sample[T any](random *rand.Rand, all []T) (picked []T) {
	order := random.Perm(len(all))
	for i := range *sweepFaults {
		picked = append(picked, all[order[i%len(all)]])
	}
	return picked
}

// faultPoint is a fault at one request of a run.
type faultPoint struct {
	fault   proxy.Fault
	request int
}

func (p faultPoint) rule() proxy.Rule { return proxy.Nth(p.request, p.fault) }
func (p faultPoint) String() string   { return fmt.Sprintf("%s at request %d", p.fault, p.request) }

// faultPoints lists where to fail a run that only reads, and so makes the same requests each time.
func faultPoints(random *rand.Rand, requests int) (points []faultPoint) {
	for _, fault := range proxy.Faults() {
		for n := 1; n <= requests; n++ {
			points = append(points, faultPoint{fault, n})
		}
	}
	if *sweepAll || len(points) <= *sweepFaults {
		return points
	}
	return sample(random, points)
}
