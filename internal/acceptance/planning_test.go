package acceptance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

func TestRenamingAndRespelling(t *testing.T) {
	f := open(t, sandbox.Gitea, "harbor")
	key, ada := newKey(), newLogin()
	base, seat := user(ada)+project(key), member(key, ada, "master", "lifecycle { create_before_destroy = true }")
	f.apply(base, seat)

	f.ok("apply", "-auto-approve", "-replace=devops_project_member."+strings.ToLower(key)+"_"+ada)
	f.everywhereHolds(key, ada, "master")
	seat = strings.Replace(member(key, ada, "viewer"), `_member" "`, `_member" "renamed_`, 1)
	assert.Contains(t, f.converge(base, seat), "1 added, 0 changed, 1 destroyed")
	f.everywhereHolds(key, ada, "viewer")

	f.ResetProxies()
	respelled := strings.NewReplacer(`= "`+ada, `= "`+strings.ToUpper(ada), `key  = "`+key, `key = "`+strings.ToLower(key), `"viewer"`, `"Viewer"`)
	assert.Contains(t, f.converge(respelled.Replace(base+seat)), "0 added, 3 changed, 0 destroyed")
	assert.Empty(t, f.Writes())
	assert.Contains(t, f.read("terraform.tfstate"), `"username": "`+strings.ToUpper(ada))
}

func TestAPasswordIsSetOnlyWithANewVersion(t *testing.T) {
	f := open(t, sandbox.Gitea)
	ada := newLogin()
	withPassword := func(secret, version string) string {
		return strings.Replace(user(ada, "password_wo_version = "+version), password, secret, 1)
	}
	assert.Contains(t, f.fails(f.writing(withPassword("short", "1"))...), "password is too short")
	f.apply(withPassword(password, "1"))
	assert.Contains(t, f.apply(withPassword("Second-passw0rd", "1")), "0 changed")
	assert.True(t, f.Gitea.CanLogIn(ada, password))
	f.fails(f.writing(withPassword("short", "2"))...)
	f.converge(withPassword("Second-passw0rd", "2"))
	assert.True(t, f.Gitea.CanLogIn(ada, "Second-passw0rd"))
}

// writing writes main.tf, and returns the arguments that apply it.
func (f *folder) writing(parts ...string) []string {
	f.write("main.tf", parts...)
	return []string{"apply", "-auto-approve"}
}

func TestValuesThatAreUnknownAtPlan(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, other, ada := newKey(), newKey(), newLogin()
	late := func(name, value string) string {
		return fmt.Sprintf("resource \"terraform_data\" %q { input = %q }", name, value)
	}
	f.write("provider.tf", workspace.RequiredProviders, late("url", f.Servers[sandbox.Gitea].URL), `provider "devops" { gitea = { url = terraform_data.url.output } }`)
	assert.Contains(t, f.converge(user(ada), project(key), listOf(key, ada, "admin")), "configuration is not known yet")
	f.everywhereHolds(key, ada, "admin")

	f.converge(
		late("role", "viewer"), late("email", "new-"+ada+"@example.com"), late("key", other), late("text", "Later"),
		strings.Replace(user(ada), `"`+ada+`@example.com"`, "terraform_data.email.output", 1),
		project(key, "description = terraform_data.text.output"),
		strings.Replace(listOf(key, ada, "late"), `"late"`, "terraform_data.role.output", 1),
		strings.Replace(project(other), `key  = "`+other+`"`, "key = terraform_data.key.output", 1),
		strings.Replace(member(other, ada, "late"), `"late"`, "terraform_data.role.output", 1),
	)
	f.everywhereHolds(key, ada, "viewer")
	f.everywhereHolds(other, ada, "viewer")
}

func TestAccountsFromADirectory(t *testing.T) {
	f := open(t, sandbox.Gitea, "jenkins")
	key, ada := newKey(), newLogin()
	f.write("provider.tf", workspace.RequiredProviders, `provider "devops" {`, "gitea = { manage_users = false }", "jenkins = {}", "}")
	require.NoError(t, f.Gitea.AddAccount(ada, ada+"@example.com", "From Directory", password))
	f.converge(user(ada), project(key), member(key, ada, "developer"))
	f.everywhereHolds(key, ada, "developer")

	assert.Contains(t, f.converge(user(ada, "locked = true"), project(key)), "locks the account in the tool itself")
	assert.False(t, f.Gitea.CanLogIn(ada, password))
	assert.False(t, f.Servers["jenkins"].CanLogIn(ada, password))

	f.write("provider.tf", workspace.RequiredProviders, `provider "devops" { gitea = { manage_users = false } }`)
	assert.Contains(t, f.converge(), "jenkins is no longer in the provider block")
	assert.True(t, f.Servers["jenkins"].HasProject(key))
}

func TestAMemberListNamesWhomItRemoves(t *testing.T) {
	f := open(t, sandbox.Gitea, "gitlab")
	key, ada, stranger, latecomer := newKey(), newLogin(), newLogin(), newLogin()
	base := user(ada) + user(stranger) + user(latecomer) + project(key)
	f.apply(base)
	require.NoError(t, f.Servers["gitlab"].GiveRole(key, stranger, "admin"))

	f.write("main.tf", base, listOf(key, ada, "admin"))
	assert.Contains(t, oneLine(f.ok("plan", "-out=plan")), key+" loses "+stranger)
	require.NoError(t, f.Gitea.GiveRole(key, latecomer, "viewer"))
	f.ok("apply", "plan")
	f.everywhereHolds(key, stranger, "")
	assert.Equal(t, "viewer", roles(f.Servers[sandbox.Gitea], key, latecomer), "the plan did not name them")
	assert.Contains(t, oneLine(f.ok("show")), `removals = [ "`+stranger+`", ]`)
	f.apply()
	f.ok("plan", "-detailed-exitcode", "-refresh=false")
	f.everywhereHolds(key, stranger, "")
	f.everywhereHolds(key, latecomer, "")

	require.NoError(t, f.Gitea.GiveRole(key, stranger, "viewer"))
	assert.Contains(t, oneLine(f.ok("plan", "-out=plan")), key+" loses "+stranger)
	require.NoError(t, f.Gitea.GiveRole(key, latecomer, "viewer"))
	f.ok("apply", "plan")
	f.everywhereHolds(key, stranger, "")
	assert.Equal(t, "viewer", roles(f.Servers[sandbox.Gitea], key, latecomer))

	f.converge(base, member(key, ada, "admin"))
	f.everywhereHolds(key, ada, "admin")
	assert.Equal(t, "viewer", roles(f.Servers[sandbox.Gitea], key, latecomer), "a destroy removes only those listed")
}
