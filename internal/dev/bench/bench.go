// Package bench measures plan and apply through the real CLI. It reports, and never judges.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
)

// The delay on each request: a server in the same region, and one on another continent.
const (
	near = 20 * time.Millisecond
	far  = 100 * time.Millisecond
)

const planRuns = 3

type bench struct {
	out       io.Writer
	cli       string
	cliConfig string
	folder    string
	hasPeer   bool
}

// Run measures the named parts, or enough of them to cover everything.
func Run(ctx context.Context, out io.Writer, names []string) (err error) {
	b := &bench{out: out}
	parts := map[string]func(context.Context) error{
		"peer": b.peer, "gitea": b.gitea, "tools": b.tools, "eight": b.eight, "content": b.content, "scale": b.scale, "lookup": b.lookup,
	}
	if len(names) == 0 {
		names = []string{"gitea", "tools", "content", "scale", "lookup"}
		if os.Getenv(peerVariable) != "" {
			names = append(names, "peer")
		}
	}
	if slices.ContainsFunc(names, func(name string) bool { return parts[name] == nil }) {
		return fmt.Errorf("PARTS=%q: choose among peer, gitea, tools, eight, content, scale and lookup", strings.Join(names, " "))
	}
	if b.folder, err = os.MkdirTemp("", "devops-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder)
	if err := b.prepare(ctx); err != nil {
		return err
	}
	for _, name := range names {
		if err := parts[name](ctx); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) prepare(ctx context.Context) error {
	var cliErr, buildErr, peerErr error
	b.cli, cliErr = programs.CLI(ctx)
	b.cliConfig, buildErr = programs.BuildProvider(ctx, b.folder)
	b.hasPeer, peerErr = installPeer(filepath.Join(b.folder, "mirror"))
	if err := errors.Join(cliErr, buildErr, peerErr); err != nil {
		return err
	}
	version, err := programs.CLIVersion(ctx, b.cli)
	fmt.Fprintf(b.out, "%s %s, %d cores, empty plans as the median of %d. All parts take about half an hour.\n",
		filepath.Base(b.cli), version, runtime.NumCPU(), planRuns)
	return err
}
