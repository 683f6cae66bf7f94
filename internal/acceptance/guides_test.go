package acceptance

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
)

// payProject is the resource that the guides' snippets refer to.
const payProject = `resource "devops_project" "pay" {
  key  = "PAY"
  name = "Payments"
}`

func guideCode(t *testing.T, name string) []string {
	t.Helper()
	return codeBlocks(t, "templates/guides/"+name+".md.tmpl", "terraform")
}

func guideOutput(t *testing.T, name string) []string {
	t.Helper()
	return quotedOutput(t, "templates/guides/"+name+".md.tmpl")[0]
}

func TestTheGuidesToJoinersAndOutages(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea, "harbor"), "max_retries = 0")
	joined := guideCode(t, "joiners-and-leavers")[0]
	f.apply(payProject, joined)
	f.everywhereHolds("PAY", "grace", "developer")
	chosen := giteaserver.Fields{"password": password, "must_change_password": false}
	require.NoError(t, f.Gitea.EditAccount("grace", chosen))
	require.True(t, f.Gitea.CanLogIn("grace", password))
	demoted := strings.Replace(joined, `"developer"`, `"viewer"`, 1)
	assertQuoted(t, f.apply(payProject, demoted), guideOutput(t, "joiners-and-leavers"))

	harbor := f.Servers["harbor"]
	harbor.Proxy.Reset(proxy.Always(proxy.PageNotFound))
	f.setEnv("DEVOPS_ON_OUTAGE=continue")
	left := strings.NewReplacer(
		"send_invitation = true", "send_invitation = true\nlocked = true",
		`(devops_user.grace.username) = "viewer"`, "",
		`grace = "2099-03-31"`, "",
	).Replace(demoted)
	assertQuoted(t, f.apply(payProject, left), guideOutput(t, "outages"))
	assert.Empty(t, roles(f.Servers[sandbox.Gitea], "PAY", "grace"))
	assert.False(t, f.Gitea.CanLogIn("grace", password))
	assert.Equal(t, "viewer", roles(harbor, "PAY", "grace"))

	harbor.Proxy.Reset(nil)
	f.converge()
	f.everywhereHolds("PAY", "grace", "")
}

func TestTheGuideToRoles(t *testing.T) {
	f := emptyFolder(t, alone(t, sandbox.Gitea, "gitlab"))
	f.write("provider.tf", workspace.RequiredProviders, guideCode(t, "roles")[0])
	f.ok("init")
	assertQuoted(t, f.converge(user("ken"), project("PAY"), member("PAY", "ken", "triager")), guideOutput(t, "roles"))

	require.NoError(t, f.Gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": "api", "private": true}))
	require.NoError(t, f.Gitea.Do(http.MethodPost, "/repos/PAY/api/issues", giteaserver.Fields{"title": "Sample"}))
	ken := visitor{t, f.Gitea, "ken"}
	assert.Equal(t, http.StatusCreated, ken.status(http.MethodPatch, "/repos/PAY/api/issues/1", giteaserver.Fields{"state": "closed"}))
	assert.Equal(t, http.StatusForbidden, ken.status(http.MethodPost, "/repos/PAY/api/contents/new", giteaserver.Fields{"content": "eA=="}))
}

func TestTheGuidesToRepositoriesAndRobots(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	base := payProject + "\n" + user("ada") + user("ken")
	f.apply(base)
	for _, name := range []string{"api", "web"} {
		require.NoError(t, f.Gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": name, "private": true}))
	}
	f.converge(base, guideCode(t, "repository-members")[0], guideCode(t, "robots")[0])
	ken := visitor{t, f.Gitea, "ken"}
	assert.Equal(t, http.StatusCreated, ken.status(http.MethodPost, "/repos/PAY/api/contents/new", giteaserver.Fields{"content": "eA=="}))
	assert.Equal(t, http.StatusNotFound, ken.status(http.MethodGet, "/repos/PAY/web", nil))
	assert.Equal(t, 1, f.Gitea.RobotSecrets("PAY", "ci"))
}

func TestTheGuideToImporting(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	require.NoError(t, f.Gitea.AddAccount("ada", "ada@example.com", "Ada Example", password))
	require.NoError(t, f.Gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": "PAY", "visibility": "private"}))
	require.NoError(t, f.Gitea.Join("PAY", "Owners", "ada"))
	f.apply(guideCode(t, "importing")[0])
	assert.Contains(t, f.converge(output[string](f, "hcl")), "3 imported")
	f.everywhereHolds("PAY", "ada", "admin")
}

func TestTheGuideToPlanReviews(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea, "harbor"))
	base := project("PAY") + user("ada") + user("grace")
	f.apply(base, user("ken"), listOf("PAY", "ada", "developer", "ken", "developer"))
	require.NoError(t, f.Servers["harbor"].GiveRole("PAY", "grace", "viewer"))
	f.write("main.tf", base, user("ken", "locked = true"), listOf("PAY", "ada", "master"))

	page := exampleFiles(t, "../templates/guides/plan-reviews.md.tmpl")[0]
	quoted := regexp.MustCompile(`(?m)^> ?(.*\n)`).FindAllStringSubmatch(page, -1)
	require.NotEmpty(t, quoted)
	var sample strings.Builder
	for _, line := range quoted {
		sample.WriteString(line[1])
	}
	assert.Contains(t, string(f.review()), sample.String())
}

func TestAPlanAndAnAuditWorkWithAReadOnlyGiteaToken(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	base := user("ada") + project("PAY")
	f.apply(base, member("PAY", "ada", "admin"))
	require.NoError(t, f.Gitea.GrantBelow("PAY", "ada"))
	token, err := f.Gitea.NewToken(giteaserver.Admin, f.Gitea.AdminPassword,
		"read:admin", "read:organization", "read:package", "read:repository", "read:user")
	require.NoError(t, err)
	f.setEnv("DEVOPS_GITEA_TOKEN=" + token)

	f.write("main.tf", base, member("PAY", "ada", "viewer"), user("ken"), project("WEB"), guideCode(t, "audits")[0])
	plan := f.plan()
	assert.Contains(t, plan, `"Admin" -> "Viewer"`)
	assert.Contains(t, plan, "unreadable = []")
	assert.NotContains(t, plan, "could not be read")
	f.fails("apply", "-auto-approve")
	f.everywhereHolds("PAY", "ada", "admin")
}
