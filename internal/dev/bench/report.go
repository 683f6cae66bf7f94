package bench

import (
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

func (b *bench) heading(title string) {
	fmt.Fprintf(b.out, "\n## %s\n\n| | step | delay | time | CPU of CLI + provider + Gitea | provider's peak | requests |\n|---|---|---|---|---|---|---|\n", title)
}

func (b *bench) row(name, step string, s sample) {
	memory, requests := "-", fmt.Sprint(s.totalRequests())
	if s.peakKiB > 0 {
		memory = fmt.Sprintf("%d MB", s.peakKiB*1024/1e6)
	}
	if len(s.requests) > 1 {
		var byTool []string
		for _, name := range sandbox.AllTools() {
			byTool = append(byTool, fmt.Sprintf("%s %d", name, s.requests[name]))
		}
		requests += " (" + strings.Join(byTool, ", ") + ")"
	}
	cpu := fmt.Sprintf("%.1f + %.1f + %.1f s", s.cli.Seconds(), s.provider.Seconds(), s.gitea.Seconds())
	fmt.Fprintf(b.out, "| %s | %s | %d ms | %.2f s | %s | %s | %s |\n", name, step, s.delay.Milliseconds(), s.wall.Seconds(), cpu, memory, requests)
}

func (b *bench) ratio(what string, numerator, denominator sample) {
	fmt.Fprintf(b.out, "%s: %.2f times the time, %.2f times the requests\n", what,
		float64(numerator.wall)/float64(denominator.wall), float64(numerator.totalRequests())/float64(denominator.totalRequests()))
}

// roundTrips is how many requests a step waits for in a row: its extra time divided by the extra delay.
func roundTrips(atNear, atFar sample) float64 {
	return float64(atFar.wall-atNear.wall) / float64(atFar.delay-atNear.delay)
}

func (b *bench) waiting(name string, r results) {
	fmt.Fprintf(b.out, "Round trips, %s: %.1f in an empty plan, %.0f in a first apply, %.1f in a one-member change\n", name,
		roundTrips(r[near].plan, r[far].plan), roundTrips(r[near].apply, r[far].apply), roundTrips(r[near].change, r[far].change))
}
