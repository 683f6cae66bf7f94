package acceptance

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

// visitor uses Gitea as one person, with real git.
type visitor struct {
	t     *testing.T
	gitea *giteaserver.Server
	login string
}

func (v visitor) status(method, path string, body giteaserver.Fields) int {
	return v.gitea.Status(giteaserver.Caller{Login: v.login, Password: password}, method, path, body)
}

func (v visitor) createsRepository(key, name string) bool {
	return v.status(http.MethodPost, "/orgs/"+key+"/repos", giteaserver.Fields{"name": name, "private": true, "auto_init": true}) == http.StatusCreated
}

// rights clones and pushes, and says how far that went.
func (v visitor) rights(repository string) string {
	folder := v.t.TempDir()
	git := func(arguments ...string) error {
		command := exec.Command("git", append([]string{"-c", "user.name=Sample", "-c", "user.email=sample@example.com"}, arguments...)...)
		command.Dir, command.Env = folder, append(os.Environ(), "GIT_TERMINAL_PROMPT=0", "GIT_CONFIG_GLOBAL="+os.DevNull, "GIT_CONFIG_NOSYSTEM=1")
		return command.Run()
	}
	remote, _ := url.Parse(v.gitea.URL + "/" + repository + ".git")
	remote.User = url.UserPassword(v.login, password)
	if git("clone", remote.String(), ".") != nil {
		return "nothing"
	}
	require.NoError(v.t, git("commit", "--allow-empty", "-m", "Try a push"))
	if git("push") != nil {
		return "clone"
	}
	return "push"
}

func TestRightsOnGitea(t *testing.T) {
	t.Parallel()
	tools := sandboxtest.Start(t, sandbox.Gitea)
	key, gitea := newKey(), tools.Gitea
	someone := func() visitor { return visitor{t, gitea, newLogin()} }
	admin, leaver, master, developer, viewer, outsider := someone(), someone(), someone(), someone(), someone(), someone()
	base := user(admin.login) + user(leaver.login) + user(master.login) + user(viewer.login) + user(outsider.login) +
		member(key, master.login, "master") + member(key, developer.login, "developer") + member(key, viewer.login, "viewer")
	admins := member(key, admin.login, "admin") + member(key, leaver.login, "admin")
	var token string
	tokenStatus := func() int { return gitea.Status(giteaserver.Caller{Token: token}, http.MethodGet, "/user", nil) }

	runSteps(t, tools, resource.TestCase{
		Steps: []resource.TestStep{{
			Config: base + admins + user(developer.login) + project(key),
			Check: inspect(func() {
				require.True(t, admin.createsRepository(key, "app") && admin.createsRepository(key, "old") && leaver.createsRepository(key, "lib"))
				require.NoError(t, gitea.Do(http.MethodPatch, "/repos/"+key+"/old", giteaserver.Fields{"archived": true}))
				for v, rights := range map[visitor]string{admin: "push", master: "push", developer: "push", viewer: "clone", outsider: "nothing"} {
					assert.Equal(t, rights, v.rights(key+"/app"))
					assert.Equal(t, v == admin, v.createsRepository(key, "by"+v.login))
					assert.Equal(t, http.StatusForbidden, v.status(http.MethodPost, "/orgs", giteaserver.Fields{"username": newKey()}))
				}
				assert.Equal(t, http.StatusNotFound, outsider.status(http.MethodGet, "/orgs/"+key, nil))
				assert.Equal(t, []string{giteaserver.Admin}, gitea.Members(key, "Owners"))
				var err error
				token, err = gitea.NewToken(developer.login, password, "all")
				require.NoError(t, err)
				assert.Equal(t, http.StatusOK, tokenStatus())
			}),
		}, {
			Config: base + admins + user(developer.login, "locked = true") + project(key, "retired = true"),
			Check: inspect(func() {
				assert.Equal(t, http.StatusUnauthorized, developer.status(http.MethodGet, "/user", nil))
				assert.Equal(t, http.StatusForbidden, tokenStatus())
				assert.Equal(t, "clone", master.rights(key+"/app"))
				assert.Equal(t, "clone", admin.rights(key+"/app"), "also for whoever created the repository")
				assert.False(t, admin.createsRepository(key, "more"))
			}),
		}, {
			Config: base + member(key, admin.login, "viewer") + user(developer.login) + project(key, `on_destroy = "delete"`),
			Check: inspect(func() {
				assert.Equal(t, http.StatusOK, tokenStatus())
				assert.Equal(t, "push", developer.rights(key+"/app"))
				assert.Equal(t, "clone", admin.rights(key+"/app"), "a demoted Admin, in their own repository")
				assert.Equal(t, "nothing", leaver.rights(key+"/lib"), "a removed Admin, in their own repository")
				for _, repository := range gitea.Repositories(key) {
					assert.Equal(t, repository.Name == "old", repository.Archived, repository.Name)
					assert.Empty(t, repository.Topics)
				}
			}),
		}},
		CheckDestroy: inspect(func() {
			assert.False(t, gitea.HasProject(key))
			assert.True(t, gitea.HasAccount(master.login))
			assert.False(t, gitea.CanLogIn(master.login, password))
		}),
	})
}

func TestDriftOnGitea(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, ada, locked, gitea := newKey(), newLogin(), newLogin(), f.Gitea
	f.converge(user(ada), user(locked, "locked = true"), project(key), member(key, ada, "viewer"))
	patch := func(path string, fields giteaserver.Fields) error { return gitea.Do(http.MethodPatch, path, fields) }

	for _, drift := range []struct {
		byHand func() error
		shown  string
	}{
		{func() error { return gitea.TakeRoles(key, ada) }, `+ "gitea" = "Viewer"`},
		{func() error { return gitea.GiveRole(key, ada, "admin") }, `"gitea" = "Admin, Viewer" -> "Viewer"`},
		{func() error { return gitea.Join(key, "Owners", ada) }, `"gitea.team.Owners" = "also ` + ada + `" -> "provisioning account only"`},
		{func() error {
			units := giteaserver.Units("read")
			units["repo.wiki"] = "write"
			return patch(gitea.TeamPath(key, "Viewer"), giteaserver.Fields{"name": "Viewer", "units_map": units})
		}, `"gitea.team.Viewer" = "read, wiki: write" -> "read"`},
		{func() error {
			return patch(gitea.TeamPath(key, "Viewer"), giteaserver.Fields{"name": "Viewer", "permission": "admin"})
		}, `"gitea.team.Viewer" = "administers repositories" -> "read"`},
		{func() error { return gitea.Do(http.MethodDelete, gitea.TeamPath(key, "Viewer"), nil) }, `"gitea.team.Viewer" = "missing" -> "read"`},
		{func() error { return patch("/orgs/"+key, giteaserver.Fields{"visibility": "public"}) }, `"gitea.organization" = "public" -> "private"`},
		{func() error { return patch("/orgs/"+key, giteaserver.Fields{"full_name": "Other"}) }, `"gitea.name" = "differs: Other" -> null`},
		{func() error { return gitea.DeleteProject(key) }, "devops_project." + strings.ToLower(key) + " will be created"},
		{func() error { return gitea.SetLocked(locked, false) }, `"gitea" = "active" -> "locked"`},
		{func() error { return gitea.DeleteAccount(ada) }, "devops_user." + ada + " will be created"},
	} {
		require.NoError(t, drift.byHand())
		assert.Contains(t, f.converge(), drift.shown)
		f.everywhereHolds(key, ada, "viewer")
		assert.False(t, gitea.CanWrite(key, ada) || gitea.CanRead(key, locked) || gitea.CanLogIn(locked, password), drift.shown)
	}
}

func TestNothingIsLostOrTakenOverOnGitea(t *testing.T) {
	f := open(t, sandbox.Gitea)
	gitea, ada, withRepository, withPackage := f.Gitea, newLogin(), newKey(), newKey()
	standing := user(ada) + project(withRepository) + member(withRepository, ada, "admin")
	f.apply(standing, project(withPackage))
	require.NoError(t, gitea.AddContent(withRepository))
	require.NoError(t, gitea.AddPackage(withPackage))

	assert.Contains(t, f.refused(project(withPackage)), "has 1 repository (sample), so it is not deleted")
	assert.Contains(t, f.refused(standing), "has 1 package version")
	standing += project(withPackage)
	assert.Contains(t, f.refused(strings.Replace(standing, `key  = "`+withRepository, `key = "`+newKey(), 1)), "has 1 repository")

	stranger, theirs := newLogin(), newKey()
	require.NoError(t, gitea.AddAccount(stranger, "other-"+stranger+"@example.com", "Someone Else", password))
	require.Equal(t, http.StatusCreated, visitor{t, gitea, stranger}.status(http.MethodPost, "/orgs", giteaserver.Fields{"username": theirs}))
	assert.Contains(t, f.refused(standing, project(theirs)), "it has the member "+stranger)
	assert.Contains(t, f.refused(standing, user(stranger)), "adopt_existing = true")
	assert.Contains(t, f.refused(standing, user(strings.ToLower(theirs))), "taken by the organization")
	assert.Contains(t, f.refused(standing, project(strings.ToUpper(stranger))), "taken by the user")

	assert.Contains(t, f.converge(standing, project(theirs, "adopt_existing = true")), "Applying takes access away")
	assert.Equal(t, []string{giteaserver.Admin}, gitea.Members(theirs, "Owners"))
}

func TestAnEmptyPlanCostsTheSameForMoreMembers(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	requestsFor := func(members int) int {
		parts := []string{project("PAY")}
		for i := range members {
			login := fmt.Sprintf("user%d", i)
			parts = append(parts, user(login), member("PAY", login, "developer"))
		}
		f.apply(parts...)
		f.ResetProxies()
		f.ok("plan", "-detailed-exitcode")
		assert.Empty(t, f.Writes())
		return len(f.Servers[sandbox.Gitea].Proxy.Requests())
	}
	assert.Equal(t, requestsFor(5), requestsFor(40))
}
