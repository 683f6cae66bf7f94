package bench

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type sample struct {
	delay    time.Duration
	wall     time.Duration
	requests map[model.ToolName]int
	usage
}

func (s sample) totalRequests() (total int) {
	for _, n := range s.requests {
		total += n
	}
	return total
}

func (s site) measure(ctx context.Context, arguments ...string) (sample, error) {
	s.tools.ResetProxies()
	for _, server := range s.tools.Servers {
		server.Proxy.SetDelay(s.delay)
	}
	watching, stop := context.WithCancel(ctx)
	used := make(chan usage)
	go func() { used <- watchUsage(watching, s.Dir) }()

	started := time.Now()
	_, err := s.Run(ctx, arguments...)
	taken := sample{delay: s.delay, wall: time.Since(started), requests: map[model.ToolName]int{}}
	stop()
	taken.usage = <-used
	for name, server := range s.tools.Servers {
		taken.requests[name] = len(server.Proxy.Requests())
	}
	return taken, err
}

func median(runs int, once func() (sample, error)) (sample, error) {
	samples := make([]sample, runs)
	for i := range samples {
		var err error
		if samples[i], err = once(); err != nil {
			return sample{}, err
		}
	}
	return medianOf(samples), nil
}

func medianOf(samples []sample) sample {
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.wall, b.wall) })
	return samples[len(samples)/2]
}
