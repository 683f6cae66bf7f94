package programs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// ErrNoHistory says that the checkout lacks a release's commit.
var ErrNoHistory = errors.New("this checkout lacks the commit, as a shallow clone does: run git fetch --unshallow")

// Release is a version of the provider whose configuration, state and objects must keep working.
type Release struct{ Version, Commit string }

// The releases.
var (
	Release010 = Release{Version: "0.1.0", Commit: "daa84dd"}
	Release020 = Release{Version: "0.2.0", Commit: "577c90b"}
)

// Mirror returns a filesystem mirror with the release's own binary, from the user's cache.
// It builds the binary from the project's history first if need be.
func (r Release) Mirror(ctx context.Context) (string, error) {
	return cached("release", r.Commit, func(mirror string) error {
		if exec.CommandContext(ctx, "git", "-C", Root(), "cat-file", "-e", r.Commit+"^{commit}").Run() != nil {
			return fmt.Errorf("release %s is %s, and %w", r.Version, r.Commit, ErrNoHistory)
		}
		source, err := os.MkdirTemp("", "devops-release-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(source)
		if err := r.unpack(ctx, source); err != nil {
			return err
		}
		_, err = buildInto(ctx, source, mirror, r.Version)
		return err
	})
}

func (r Release) unpack(ctx context.Context, folder string) error {
	archive := filepath.Join(folder, "source.tar")
	for _, command := range []*exec.Cmd{
		exec.CommandContext(ctx, "git", "-C", Root(), "archive", "--output", archive, r.Commit),
		exec.CommandContext(ctx, "tar", "-xf", archive, "-C", folder),
	} {
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", command, err, output)
		}
	}
	return nil
}
