package acceptance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/nexusserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

// closesIssue tries to close an issue that someone else has opened.
func (v visitor) closesIssue(repository string) bool {
	type issue struct{ State string }
	issues := "/repos/" + repository + "/issues"
	require.NoError(v.t, v.gitea.Do(http.MethodPost, issues, giteaserver.Fields{"title": "Sample"}))
	latest, err := giteaserver.Get[[]struct{ URL string }](v.gitea, issues+"?limit=1")
	require.NoError(v.t, err)
	_, path, _ := strings.Cut(latest[0].URL, "/api/v1")
	v.status(http.MethodPatch, path, giteaserver.Fields{"state": "closed"})
	after, err := giteaserver.Get[issue](v.gitea, path)
	require.NoError(v.t, err)
	return after.State == "closed"
}

func TestTheRolesExampleOnTheRealGitea(t *testing.T) {
	f := example(t, alone(t, sandbox.Gitea, sandbox.Nexus), "roles")
	f.write("test_override.tf", withPasswords)
	f.converge()
	repository, tess := f.addRepository("PAY"), visitor{t, f.Gitea, "tess"}
	assert.True(t, tess.closesIssue(repository))
	assert.Equal(t, "clone", tess.rights(repository))

	require.NoError(t, f.Gitea.AddAccount("ken", "ken@example.com", "Ken Example", password))
	require.NoError(t, f.Gitea.Join("PAY", "triager", "ken"))
	f.write("provider.tf", f.ProviderBlock())
	assert.Contains(t, f.fails("plan"), `"triager" is not a role`)

	f.write("main.tf", strings.Replace(f.read("main.tf"), `"triager"`, `"viewer"`, 1))
	assert.Contains(t, f.converge(), "ken")
	assert.False(t, tess.closesIssue(repository))
	assert.Equal(t, "clone", tess.rights(repository))
	assert.False(t, f.Gitea.CanClone(repository, "ken", password))
	for _, team := range f.Gitea.Teams("PAY") {
		assert.NotEqual(t, "triager", strings.ToLower(team.Name))
	}
}

func TestAnEditedDeveloperDeletesOnTheRealNexus(t *testing.T) {
	t.Parallel()
	f := folderOn(t, sandboxtest.StartWithNexus(t))
	key, ada := newKey(), newLogin()
	path := "com/example/" + strings.ToLower(key)
	deletes := func() bool {
		sample := nexusserver.SamplePath(nexusserver.RawHosted, "/"+path)
		caller := nexusserver.Caller{Login: ada, Password: password}
		require.Equal(t, http.StatusCreated, f.Nexus.Upload(caller, nexusserver.RawHosted, sample))
		f.Nexus.Delete(caller, nexusserver.RawHosted, sample)
		return f.Nexus.Download(f.Nexus.Admin, nexusserver.RawHosted, sample) == http.StatusNotFound
	}
	repositories := `nexus_repositories = { raw = { repository = "raw-hosted", path = "` + path + `" } }`
	f.apply(user(ada), project(key, repositories), member(key, ada, "developer"))
	assert.False(t, deletes())

	edited := strings.Replace(exampleFiles(t, "roles/provider.tf")[0], "gitea = {}", "", 1)
	f.write("provider.tf", workspace.RequiredProviders, edited)
	assert.Contains(t, f.converge(), "Applying gives access in "+key)
	assert.True(t, deletes())

	f.setProvider()
	f.apply()
	assert.False(t, deletes())
}

func TestARepositoryMemberOnTheRealGitea(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	base := user("ada") + user("ken") + user("sue") + project("PAY")
	f.apply(base)
	require.NoError(t, f.Gitea.AddRepository("PAY", "api"))
	require.NoError(t, f.Gitea.AddRepository("PAY", "web"))
	ken, sue := visitor{t, f.Gitea, "ken"}, visitor{t, f.Gitea, "sue"}

	resource := exampleFiles(t, "resources/devops_repository_member/resource.tf")[0]
	f.converge(base, resource)
	assert.Equal(t, "push", ken.rights("PAY/api"))
	assert.Equal(t, "nothing", ken.rights("PAY/web"))

	// Gitea keeps no date, so the import finds none.
	f.ok("state", "rm", "devops_repository_member.ken_api")
	f.write("main.tf", base, strings.Replace(resource, `expires_at = "2099-03-31"`, "", 1))
	f.ok(strings.Fields(exampleFiles(t, "resources/devops_repository_member/import.sh")[0])[1:]...)
	f.ok("plan", "-detailed-exitcode")

	// The member list takes over, in the apply that destroys the resource.
	require.NoError(t, f.Gitea.GrantBelow("PAY", "sue"))
	list := func(repositories string) string {
		return `
resource "devops_project_members" "pay" {
  project      = devops_project.pay.key
  members      = { ada = "admin" }
  repositories = ` + repositories + `
}`
	}
	assert.Contains(t, f.converge(base, list(`{ "gitea/API" = { Ken = "viewer" } }`)), "PAY loses sue on gitea/sample")
	assert.Equal(t, "clone", ken.rights("PAY/api"))
	assert.Equal(t, "nothing", sue.rights("PAY/sample"))

	f.converge(base, list("{}"))
	assert.Equal(t, "nothing", ken.rights("PAY/api"))
}
