package acceptance

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
)

// codeBlocks returns a page's fenced blocks in that language.
func codeBlocks(t *testing.T, page, language string) (blocks []string) {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(programs.Root(), page))
	require.NoError(t, err)
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(content), -1) {
		blocks = append(blocks, block[1])
	}
	require.NotEmpty(t, blocks, page)
	return blocks
}

// quotedOutput lists the lines that a page quotes from the CLI, block by block.
func quotedOutput(t *testing.T, page string) (blocks [][]string) {
	t.Helper()
	for _, block := range codeBlocks(t, page, "text") {
		blocks = append(blocks, strings.Split(strings.TrimSpace(block), "\n"))
	}
	return blocks
}

func assertQuoted(t *testing.T, output string, lines []string) {
	t.Helper()
	for _, line := range lines {
		assert.Contains(t, output, oneLine(line))
	}
}

func TestGettingStarted(t *testing.T) {
	f := example(t, alone(t, sandbox.Gitea), "getting-started")
	quoted := quotedOutput(t, "templates/guides/getting-started.md.tmpl")
	require.Len(t, quoted, 2)
	f.setEnv("TF_VAR_first_password=" + password)
	f.apply()
	f.everywhereHolds("PAY", "ada", "admin")
	assert.NotContains(t, f.read("terraform.tfstate"), password)
	assert.Equal(t, http.StatusForbidden, visitor{t, f.Gitea, "ken"}.status(http.MethodGet, "/user", nil), "must change the password first")
	require.NoError(t, f.Gitea.Do(http.MethodPatch, "/admin/users/ken", giteaserver.Fields{"login_name": "ken", "must_change_password": false}))

	require.NoError(t, f.Gitea.GiveRole("PAY", "ken", "admin"))
	assertQuoted(t, f.apply(), quoted[0])
	require.NoError(t, f.Gitea.GrantBelow("PAY", "ken"))
	token, err := f.Gitea.NewToken("ken", password, "all")
	require.NoError(t, err)
	require.True(t, f.Gitea.CanClone("PAY/sample", "ken", token))

	require.NoError(t, f.Gitea.RenameAccount("ken", "kenneth"))
	leaver := strings.NewReplacer("locked      = false", "locked = true", `(devops_user.ken.username) = "developer"`, "")
	assertQuoted(t, f.apply(leaver.Replace(f.read("main.tf"))), quoted[1])
	assert.False(t, f.Gitea.CanClone("PAY/sample", "kenneth", token) || f.Gitea.CanLogIn("kenneth", password) || f.Gitea.HasGrantBelow("PAY", "kenneth"))

	f.write("review.tf", f.read("review.tf.example"))
	f.apply()
	review := f.ok("output", "-raw", "access")
	assert.Contains(t, review, "ada")
	assert.NotContains(t, review, "ken")
}

func TestThePlanInTheREADME(t *testing.T) {
	f := emptyFolder(t, alone(t, sandbox.Gitea, "harbor"))
	f.write("main.tf", codeBlocks(t, "README.md", "hcl")[0])
	f.ok("init")
	f.apply()
	f.everywhereHolds("PAY", "ada", "master")
	require.NoError(t, f.Servers["harbor"].GiveRole("PAY", "ada", "admin"))
	assertQuoted(t, f.plan(), quotedOutput(t, "README.md")[0])
}
