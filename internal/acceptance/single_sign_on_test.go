package acceptance

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/ldapserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
)

// behindDirectory puts an OpenLDAP with those people behind the Gitea, and returns its source ID.
func behindDirectory(t *testing.T, gitea *giteaserver.Server, logins ...string) int64 {
	t.Helper()
	directory := sandboxtest.Directory(t)
	for _, login := range logins {
		require.NoError(t, directory.AddPerson(ldapserver.Person{Login: login, Password: password, Mail: login + "@example.com", FirstName: "Sample", LastName: "Person"}))
	}
	source, err := gitea.AddDirectory(t.Context(), directory)
	require.NoError(t, err)
	return source
}

func (f *folder) addRepository(key string) (path string) {
	require.NoError(f.t, f.Gitea.Do(http.MethodPost, "/orgs/"+key+"/repos", giteaserver.Fields{"name": "app", "private": true, "auto_init": true}))
	return key + "/app"
}

// directoryEntry is one of the example's people.
type directoryEntry struct {
	Username   string `json:"username,omitempty"`
	Email      string `json:"email"`
	FirstName  string `json:"first_name"`
	LastName   string `json:"last_name"`
	ExternalID string `json:"external_id,omitempty"`
	Enabled    *bool  `json:"enabled,omitempty"`
}

func entryOf(login string) *directoryEntry {
	return &directoryEntry{Email: login + "@example.com", FirstName: "Sample", LastName: "Person"}
}

// export fills the example's variables, as an export from the directory would.
func (f *folder) export(people map[string]*directoryEntry, payDevs ...string) {
	content, err := json.Marshal(struct {
		People map[string]*directoryEntry `json:"people"`
		Groups map[string][]string        `json:"groups"`
	}{people, map[string][]string{"pay-devs": payDevs}})
	require.NoError(f.t, err)
	f.write("terraform.tfvars.json", string(content))
}

// setDirectory exports people whose usernames are their keys.
func (f *folder) setDirectory(everyone []string, payDevs ...string) {
	people := map[string]*directoryEntry{}
	for _, login := range everyone {
		people[login] = entryOf(login)
	}
	people["ken"].ExternalID = "contractor-17"
	f.export(people, payDevs...)
}

func TestTheSingleSignOnExample(t *testing.T) {
	f := example(t, alone(t, sandbox.Gitea, "gitlab", "jira"), "single-sign-on")
	source := behindDirectory(t, f.Gitea, "ada", "grace", "joiner")
	harbor, jira := harborsim.New(harborsim.Options{AuthMode: harborsim.LDAPAuth}), f.Servers["jira"]
	harborServer := httptest.NewServer(simtest.Checked(t, harborsim.Spec(), harbor))
	t.Cleanup(harborServer.Close)
	f.setEnv("DEVOPS_HARBOR_URL=" + harborServer.URL)
	f.setEnv("DEVOPS_HARBOR_USERNAME=" + harbor.Credentials().Username)
	f.setEnv("DEVOPS_HARBOR_PASSWORD=" + harbor.Credentials().Password)
	f.setEnv(fmt.Sprint("TF_VAR_gitea_auth_source_id=", source))
	require.NoError(t, errors.Join(
		harbor.AddAccount("grace", "grace@example.com", "Sample Person", password), harbor.AddGroup("pay-devs", "grace"),
		jira.AddAccount("grace", "grace@example.com", "Sample Person", password), ability[sim.GroupStage](f, "jira").AddGroup("pay-devs", "grace"),
		ability[sim.GroupStage](f, "gitlab").AddGroup("team-payments"),
	))

	f.setDirectory([]string{"ada", "ken", "grace"}, "grace")
	f.converge()
	assert.True(t, harbor.CanWrite("PAY", "grace") && jira.CanWrite("PAY", "grace"))
	assert.Equal(t, []sim.Role{"developer"}, ability[sim.GroupStage](f, "gitlab").GroupRoles("PAY", "team-payments"))
	assert.Equal(t, map[string]string{"gitea": "Admin", "gitlab": "Owner", "harbor": "waits for the account", "jira": "waits for the account"},
		output[map[string]map[string]string](f, "access")["ada"])
	type linked struct {
		Source int64  `json:"source_id"`
		Name   string `json:"login_name"`
	}
	ken, err := giteaserver.Get[linked](f.Gitea, "/users/ken")
	require.NoError(t, err)
	assert.Equal(t, linked{source, "contractor-17"}, ken)
	repository := f.addRepository("PAY")

	everyone := []string{"ada", "ken", "grace", "joiner"}
	f.setDirectory(everyone, "grace", "joiner")
	require.False(t, f.Gitea.HasAccount("joiner"))
	f.apply()
	assert.True(t, f.Gitea.CanClone(repository, "joiner", password), "at the first log-in")
	assert.False(t, f.Gitea.CanClone(repository, "joiner", "a guess"))
	token, err := f.Gitea.NewToken("grace", password, "write:repository")
	require.NoError(t, err)
	require.True(t, f.Gitea.CanClone(repository, "grace", token))

	f.setDirectory([]string{"ada", "ken", "joiner"}, "ada")
	assert.Contains(t, f.converge(), `removals = [ + "grace", + "joiner", ]`)
	assert.True(t, f.Gitea.CanLogIn("joiner", password))
	assert.False(t, f.Gitea.CanClone(repository, "joiner", password), "after leaving the group")
	assert.NotEqual(t, http.StatusOK, f.Gitea.Status(giteaserver.Caller{Login: "grace", Password: token}, http.MethodGet, "/repos/search", nil), "after leaving the company")
}

func TestWithoutASourceTheRoleWaitsForTheFirstLogIn(t *testing.T) {
	f := emptyFolder(t, alone(t, sandbox.Gitea))
	behindDirectory(t, f.Gitea, "ada", "joiner")
	f.setProvider()
	f.write("provider.tf", strings.Replace(f.read("provider.tf"), "gitea = {}", "gitea = { manage_users = false }", 1))
	f.ok("init")
	f.write("main.tf", `resource "devops_user" "ada" {`, `username = "ada"`, `email = "ada@example.com"`, `first_name = "Sample"`, `last_name = "Person"`, "}",
		project("PAY"), member("PAY", "ada", "viewer"),
		project("WEB"), memberListWith("WEB", "members = {}", `groups = { web-devs = { role = "developer", people = ["joiner"] } }`),
		`output "held" { value = [devops_project_member.pay_ada.access.gitea, devops_project_members.web.access.joiner.gitea] }`)
	assert.Contains(t, oneLine(f.ok("plan", "-out=plan")), `"gitea" = (known after apply)`)
	assert.Contains(t, oneLine(f.ok("apply", "plan")), `held = [ "waits for the account", "waits for the account", ]`)
	f.ok("plan", "-detailed-exitcode")

	repositories := map[string]string{"ada": f.addRepository("PAY"), "joiner": f.addRepository("WEB")}
	for login, repository := range repositories {
		require.True(t, f.Gitea.CanLogIn(login, password))
		assert.False(t, f.Gitea.CanClone(repository, login, password))
	}
	f.converge()
	for login, repository := range repositories {
		assert.True(t, f.Gitea.CanClone(repository, login, password))
	}
}

func TestACopyOfTheReleasedSingleSignOnExampleSurvivesARename(t *testing.T) {
	f := emptyFolder(t, alone(t, "gitlab"))
	gitlab := f.Servers["gitlab"]
	require.NoError(t, f.CopyExample("single-sign-on"))
	current := f.read("main.tf")
	released, err := os.ReadFile("testdata/released/single-sign-on.tf")
	require.NoError(t, err)
	f.write("provider.tf", workspace.RequiredProviders,
		`provider "devops" {`, `gitlab = { manage_users = false, identity_provider = "openid_connect" }`, "}")
	f.ok("init")
	people := map[string]*directoryEntry{"ada": entryOf("ada"), "ken": entryOf("ken"), "liz": entryOf("liz"), "bob": entryOf("bob")}
	people["liz"].ExternalID = "subject-of-liz"
	f.export(people, "liz", "bob")
	f.apply(string(released))

	// In the same hour, liz becomes lizb and bob leaves.
	people["lizb"] = people["liz"]
	delete(people, "liz")
	delete(people, "bob")
	f.export(people, "lizb")
	f.converge()
	assert.Equal(t, "developer", roles(gitlab, "PAY", "liz"))
	assert.False(t, gitlab.HasAccount("lizb"))
	assert.Empty(t, roles(gitlab, "PAY", "bob"))

	f.write("main.tf", current)
	f.ok("plan", "-detailed-exitcode")
}
