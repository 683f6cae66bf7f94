package bench

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// usage is what the processes of one command took. It is zero where there is no /proc.
type usage struct {
	// peakKiB is the provider's.
	peakKiB int
	// The processor times are sampled, so each process may lack its last tenth of a second.
	cli, provider, gitea time.Duration
}

// process is one reading of /proc.
type process struct {
	name    string
	parent  int
	cpu     time.Duration
	peakKiB int
}

func (p process) isProvider() bool { return strings.HasPrefix(p.name, "terraform-prov") }

func (p process) isOwnGitea() bool {
	return strings.HasPrefix(p.name, "gitea") && p.parent == os.Getpid()
}

// watchUsage follows the processes that run in the folder, and the bench's own Gitea, until the context ends.
func watchUsage(ctx context.Context, folder string) (used usage) {
	atStart := readProcesses(folder)
	latest := map[string]process{}
	for ctx.Err() == nil {
		time.Sleep(100 * time.Millisecond)
		maps.Copy(latest, readProcesses(folder))
	}
	for path, p := range latest {
		switch cpu := p.cpu - atStart[path].cpu; {
		case p.isProvider():
			used.provider += cpu
			used.peakKiB = max(used.peakKiB, p.peakKiB)
		case p.isOwnGitea():
			used.gitea += cpu
		default:
			used.cli += cpu
		}
	}
	return used
}

// readProcesses leaves out a process that cannot be read, since it has just ended or is another user's.
func readProcesses(folder string) map[string]process {
	processes := map[string]process{}
	paths, err := filepath.Glob("/proc/[0-9]*")
	if err != nil {
		return nil
	}
	for _, path := range paths {
		// Kernel threads have no program.
		if _, err := os.Readlink(path + "/exe"); err != nil {
			continue
		}
		cwd, cwdErr := os.Readlink(path + "/cwd")
		p, err := readProcess(path)
		if cwdErr == nil && err == nil && (cwd == folder || p.isOwnGitea()) {
			processes[path] = p
		}
	}
	return processes
}

func readProcess(path string) (p process, _ error) {
	const tick = 10 * time.Millisecond
	stat, err := os.ReadFile(path + "/stat")
	if err != nil {
		return p, err
	}
	status, err := os.ReadFile(path + "/status")
	if err != nil {
		return p, err
	}
	_, named, _ := strings.Cut(string(stat), "(")
	name, numbers, _ := strings.Cut(named, ")")
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	// After the name, proc(5) has the parent in the 2nd place, and the user and system time in the 12th and 13th.
	fields := strings.Fields(numbers)
	if len(fields) < 13 {
		return p, fmt.Errorf("%s/stat is cut short", path)
	}
	var user, system int
	_, err = fmt.Sscan(strings.Join([]string{fields[1], fields[11], fields[12], peak}, " "), &p.parent, &user, &system, &p.peakKiB)
	p.name, p.cpu = name, time.Duration(user+system)*tick
	return p, err
}
