// Package stateful drives the provider through random changes of the configuration, changes by hand and faults, and
// judges each step by what people can really do in the tools.
//
// A failure prints the seed, and the trace of the shortest scenario that was found to fail in the same way.
package stateful

import (
	"flag"
	"fmt"
	"log"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

var (
	firstSeed   = flag.Uint64("stateful.seed", 1, "the seed of the first run")
	runs        = flag.Uint64("stateful.runs", 14, "the number of runs, each with the next seed")
	steps       = flag.Int("stateful.steps", 20, "the number of steps in a run")
	samples     = flag.Uint64("stateful.samples", 1, "the number of runs on the real Gitea, and through the real CLI")
	sampleSteps = flag.Int("stateful.sample-steps", 10, "the number of steps in such a run")
	shrinks     = flag.Bool("stateful.shrink", true, "look for a shorter scenario after a failure")
)

func TestMain(m *testing.M) {
	provider.TuneProcess()
	// The provider runs in this process, and must never find someone's real servers.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "DEVOPS_") {
			if err := os.Unsetenv(name); err != nil {
				log.Fatal(err)
			}
		}
	}
	if err := os.Setenv(access.RecordVariable, "1"); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

// simulate plays a scenario on fresh simulators.
func simulate(t *testing.T, s scenario) (*world, error) {
	t.Helper()
	tools, err := sandbox.Start(t.Context(), sandbox.Options{Tools: s.tools})
	require.NoError(t, err)
	defer tools.Stop()
	driver, err := newProtocol(t.Context(), s.seed, t.TempDir())
	require.NoError(t, err)
	w := newWorld(s, tools, driver)
	return w, w.run(t.Context(), s)
}

// withRealTools is for the samples, which are too slow to shrink.
func withRealTools(t *testing.T, s scenario, drive func(*testing.T) terraform) {
	t.Helper()
	options := sandbox.Options{Tools: s.tools}
	if s.tools.Has(sandbox.Gitea) {
		options.Gitea = sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea).Gitea
	}
	tools, err := sandbox.Start(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(tools.Stop)
	w := newWorld(s, tools, drive(t))
	if err := w.run(t.Context(), s); err != nil {
		fail(t, s, w, err)
	}
	t.Logf("%+v", w.counts)
}

func eachSample(t *testing.T, run func(t *testing.T, seed uint64)) {
	t.Helper()
	if testing.Short() {
		t.Skip("-short leaves out the real Gitea and the real CLI")
	}
	for seed := *firstSeed; seed < *firstSeed+*samples; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			run(t, seed)
		})
	}
}

func TestOnTheRealGitea(t *testing.T) {
	eachSample(t, func(t *testing.T, seed uint64) {
		withRealTools(t, newScenario(seed, model.Tools{sandbox.Gitea}, *sampleSteps), func(t *testing.T) terraform {
			driver, err := newProtocol(t.Context(), seed, t.TempDir())
			require.NoError(t, err)
			return driver
		})
	})
}

func TestThroughTheRealCLI(t *testing.T) {
	if os.Getenv("TF_ACC") == "" {
		t.Skip("run make test, or set TF_ACC=1")
	}
	eachSample(t, func(t *testing.T, seed uint64) {
		withRealTools(t, newScenario(seed, simulatedTools(seed), *sampleSteps), func(t *testing.T) terraform {
			driver, err := newCLI(t.Context(), t.TempDir(), t.TempDir())
			require.NoError(t, err)
			return driver
		})
	})
}

// kindOf is the end of a failure's first line without its names, which differ in a shorter scenario.
func kindOf(err error) string {
	line, _, _ := strings.Cut(err.Error(), "\n")
	line, _, _ = strings.Cut(line, "[")
	return strings.Map(func(r rune) rune {
		if r >= '0' && r <= '9' {
			return -1
		}
		return r
	}, line)
}

func fail(t *testing.T, s scenario, w *world, err error) {
	t.Helper()
	t.Fatalf("%v\n\n%s\n\nRun it again with -stateful.seed %d -stateful.steps %d -run %s", err, strings.Join(w.trace, "\n"), s.seed, *steps, t.Name())
}

func TestOnSimulators(t *testing.T) {
	count, length := *runs, *steps
	if testing.Short() {
		count, length = 7, 8
	}
	var mu sync.Mutex
	var total counts
	t.Cleanup(func() { t.Logf("%+v", total) })
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := newScenario(seed, simulatedTools(seed), length)
			w, err := simulate(t, s)
			mu.Lock()
			total.add(w.counts)
			mu.Unlock()
			if err == nil {
				t.Logf("%s: %d steps", s.tools, w.counts.steps)
				return
			}
			if *shrinks {
				s.steps = s.steps[:w.counts.steps]
				s.shrink(func(smaller scenario) bool {
					other, otherErr := simulate(t, smaller)
					isSame := otherErr != nil && kindOf(otherErr) == kindOf(err)
					if isSame {
						w, err = other, otherErr
					}
					return isSame
				})
			}
			fail(t, s, w, err)
		})
	}
}
