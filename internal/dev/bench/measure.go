package bench

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type sample struct {
	delay    time.Duration
	wall     time.Duration
	requests map[model.ToolName]int
	// peakKiB is zero where there is no provider, or no /proc.
	peakKiB int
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
	peak := make(chan int)
	go func() { peak <- watchMemory(watching, s.Dir) }()

	started := time.Now()
	_, err := s.Run(ctx, arguments...)
	taken := sample{delay: s.delay, wall: time.Since(started), requests: map[model.ToolName]int{}}
	stop()
	taken.peakKiB = <-peak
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

// watchMemory samples the high-water mark of the providers that run in the folder.
func watchMemory(ctx context.Context, folder string) (peakKiB int) {
	for {
		select {
		case <-ctx.Done():
			return peakKiB
		case <-time.After(100 * time.Millisecond):
		}
		processes, _ := filepath.Glob("/proc/[0-9]*")
		for _, process := range processes {
			if cwd, _ := os.Readlink(process + "/cwd"); cwd != folder {
				continue
			}
			status, _ := os.ReadFile(process + "/status")
			if _, mark, found := strings.Cut(string(status), "VmHWM:"); found && bytes.HasPrefix(status, []byte("Name:\tterraform-prov")) {
				var kib int
				_, _ = fmt.Sscan(mark, &kib)
				peakKiB = max(peakKiB, kib)
			}
		}
	}
}
