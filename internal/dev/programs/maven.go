package programs

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// artifact is a pinned archive on Maven Central.
type artifact struct {
	title                        string
	group, name, version, format string
	sha256                       string
	megabytes                    int
}

// fetch goes through mvn, so that the machine's mirrors, proxies and credentials apply. It leaves nothing in folder.
func (a artifact) fetch(ctx context.Context, folder string) ([]byte, error) {
	if _, err := exec.LookPath("mvn"); err != nil {
		return nil, fmt.Errorf("mvn, which fetches %s, is %w", a.title, ErrMissing)
	}
	fmt.Fprintf(os.Stderr, "Fetching %s %s, once: %d MB. It is kept in %s.\n", a.title, a.version, a.megabytes, folder)
	coordinates := strings.Join([]string{a.group, a.name, a.version, a.format}, ":")
	command := exec.CommandContext(ctx, "mvn", "--batch-mode", "--quiet", "dependency:copy",
		"-Dartifact="+coordinates, "-DoutputDirectory="+folder)
	command.Dir = folder
	archive := filepath.Join(folder, a.name+"-"+a.version+"."+a.format)
	defer os.Remove(archive)
	if output, err := command.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("fetching %s: %w\n%s", coordinates, err, output)
	}
	content, err := os.ReadFile(archive)
	if err != nil {
		return nil, err
	}
	if digest := fmt.Sprintf("%x", sha256.Sum256(content)); digest != a.sha256 {
		return nil, fmt.Errorf("%s has the SHA-256 %s, not %s: remove it from Maven's local repository, "+
			"and check Maven's mirror", coordinates, digest, a.sha256)
	}
	return content, nil
}
