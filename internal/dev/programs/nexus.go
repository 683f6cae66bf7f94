package programs

import (
	"archive/zip"
	"bytes"
	"context"
	"io/fs"
	"os"
	"path/filepath"
)

// NexusVersion is the newest open-source Nexus Repository that Maven was found to fetch as a whole server.
const NexusVersion = "3.71.0-06"

var nexus = artifact{
	title: "Nexus", megabytes: 134,
	group: "org.sonatype.nexus.assemblies", name: "nexus-base-template", version: NexusVersion, format: "zip",
	sha256: "432bb2bf10c4c04dfb36ad87796cfaaf4f747eb9db54e6634bb4576ffe891f17",
}

// NexusJava returns the home of the Java that this Nexus is made for.
func NexusJava() (string, error) { return findJava(17) }

// NexusHome returns the unpacked server from the user's cache, and fetches it first if need be.
func NexusHome(ctx context.Context) (string, error) {
	return cached("nexus", NexusVersion, func(path string) error {
		content, err := nexus.fetch(ctx, filepath.Dir(path))
		if err != nil {
			return err
		}
		archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
		if err != nil {
			return err
		}
		home, err := fs.Sub(archive, nexus.name+"-"+nexus.version)
		if err != nil {
			return err
		}
		return os.CopyFS(path, home)
	})
}
