package acceptance

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

// zippedProvider packs the binary that the other tests use, which is quicker than building a release.
func zippedProvider(t *testing.T) []byte {
	t.Helper()
	binaries, err := filepath.Glob(filepath.Join(filepath.Dir(cliConfig), "mirror", programs.ProviderSource, "*/*/*"))
	require.NoError(t, err)
	binary, err := os.ReadFile(binaries[0])
	require.NoError(t, err)
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	header := &zip.FileHeader{Name: filepath.Base(binaries[0])}
	header.SetMode(0o755)
	entry, err := writer.CreateHeader(header)
	require.NoError(t, err)
	_, err = entry.Write(binary)
	require.NoError(t, errors.Join(err, writer.Close()))
	return archive.Bytes()
}

func TestThePipelinesStepsOnABareRunner(t *testing.T) {
	t.Parallel()
	f := emptyFolder(t, sandboxtest.Start(t, sandbox.Gitea))
	f.Workspace.Env = append(f.Sandbox.Env(), "HOME="+t.TempDir())
	require.NoError(t, f.CopyExample("plan-review"))
	key := newKey()
	f.setProvider()
	f.write("main.tf", user(newLogin()))

	assert.Equal(t, 1, f.runScript("review.sh").Code, "before init")
	assert.Contains(t, f.read("comment.md"), "There is no review")

	archive := zippedProvider(t)
	name := fmt.Sprintf("/terraform-provider-devops_0.2.0_%s_%s.zip", runtime.GOOS, runtime.GOARCH)
	downloads := http.NewServeMux()
	downloads.HandleFunc(name, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(archive) })
	server := httptest.NewServer(downloads)
	defer server.Close()
	url, checksum := "PROVIDER_URL="+server.URL+name, fmt.Sprintf("PROVIDER_SHA256=%X", sha256.Sum256(archive))
	for says, variables := range map[string][]string{
		"which is not PROVIDER_SHA256": {url, "PROVIDER_SHA256=00"},
		"could not be downloaded":      {strings.Replace(url, "0.2.0", "9.9.9", 1), checksum},
		"the zip's own name":           {"PROVIDER_URL=" + server.URL + "/latest", checksum},
	} {
		result := f.runScript("install-provider.sh", variables...)
		assert.Equal(t, 1, result.Code, says)
		assert.Contains(t, result.Output, says)
		assert.NoDirExists(t, filepath.Join(f.Dir, "terraform.d"), says)
	}
	require.Zero(t, f.runScript("install-provider.sh", url, checksum))
	f.ok("init")
	require.Zero(t, f.runScript("review.sh"))
	assert.Contains(t, f.read("comment.md"), "| account | new account |")

	require.NoError(t, errors.Join(
		f.Gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": key}),
		f.Gitea.Do(http.MethodPost, "/orgs/"+key+"/repos", giteaserver.Fields{"name": "access"}),
		f.Gitea.Do(http.MethodPost, "/repos/"+key+"/access/issues", giteaserver.Fields{"title": "Sample"})))
	gitea, comments := f.Servers[sandbox.Gitea], "/repos/"+key+"/access/issues/1/comments"
	f.write("comment.md", f.read("comment.md"), `"Özge" \n \\ 100% & $HOME`)
	url = "COMMENT_URL=" + gitea.URL + "/api/v1" + comments
	assert.Contains(t, f.runScript("post-comment.sh", url, "COMMENT_TOKEN=wrong").Output, "the server answered 401")
	require.Zero(t, f.runScript("post-comment.sh", url, "COMMENT_TOKEN="+gitea.Credentials.Token))
	posted, err := giteaserver.Get[[]struct{ Body string }](f.Gitea, comments)
	require.NoError(t, err)
	assert.Equal(t, []struct{ Body string }{{f.read("comment.md")}}, posted)
}

func TestALongReviewIsCutToTheSizeOfAComment(t *testing.T) {
	t.Parallel()
	f := emptyFolder(t, &sandbox.Sandbox{})
	require.NoError(t, f.CopyExample("plan-review"))
	f.write("long.md", "<details><summary>Sample</summary>\n", strings.Repeat("- `ada`\n", 10000), "</details>")
	require.NoError(t, os.WriteFile(filepath.Join(f.Dir, "stand-in"), []byte("#!/bin/sh\ncat long.md\n"), 0o755))

	f.write("main.tf")
	require.Zero(t, f.runScript("review.sh", "PROVIDER=./stand-in"))
	assert.Equal(t, f.read("long.md"), f.read("review.md"))
	assert.Less(t, len(f.read("comment.md")), 65536)
	assert.Contains(t, f.read("comment.md"), "- `ada`\n\n</details>\n\n**This is not all.**")
}

// Each example must work when it is copied alone, so neither script can load the function from the other's folder.
func TestBothScriptsFindTheProviderInOneWay(t *testing.T) {
	function := regexp.MustCompile(`(?s)installed_provider\(\) \{.*?\n\}`)
	inReview := function.FindString(exampleFiles(t, "plan-review/review.sh")[0])
	require.NotEmpty(t, inReview)
	assert.Equal(t, inReview, function.FindString(exampleFiles(t, "scheduled-audit/audit.sh")[0]))
}
