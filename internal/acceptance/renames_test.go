package acceptance

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
)

// renameOneself uses the settings page, and returns the new login.
func (f *folder) renameOneself(login string) string {
	f.t.Helper()
	renamed := f.Gitea.Meddlings("")["rename the account"](login, password)
	require.NotEqual(f.t, login, renamed)
	return renamed
}

func (f *folder) giteaID(path string) string {
	f.t.Helper()
	object, err := giteaserver.Get[struct{ ID json.Number }](f.Gitea, path)
	require.NoError(f.t, err)
	return object.ID.String()
}

func TestRenamesByHandAreFollowed(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, ada, ken, gitea := newKey(), newLogin(), newLogin(), f.Gitea
	f.write("ids.tf", fmt.Sprintf(`output "ids" { value = [devops_user.%s.account_ids.gitea, devops_project.%s.project_ids.gitea] }`, ken, strings.ToLower(key)))
	f.apply(user(ada), user(ken), project(key), member(key, ada, "developer"), member(key, ken, "developer"))
	require.NoError(t, gitea.AddContent(key))
	adaNow, kenNow, organization := f.renameOneself(ada), f.renameOneself(ken), newKey()
	require.NoError(t, gitea.RenameProject(key, organization))
	// This ends Gitea's redirect.
	require.NoError(t, gitea.AddAccount(ada, "other-"+ada+"@example.com", "Someone Else", password))

	f.write("main.tf", user(ken), project(key), member(key, ken, "viewer"))
	printed := oneLine(f.ok("plan", "-out=plan"))
	f.ok("apply", "plan")
	assert.Contains(t, printed, fmt.Sprintf("usernames = { %q = %q }", ken, kenNow))
	assert.Contains(t, printed, fmt.Sprintf("project_names = { %s = %q }", key, organization))
	assert.NotContains(t, printed, "similar warning")
	assert.False(t, gitea.CanLogIn(adaNow, password))
	assert.Empty(t, gitea.Roles(organization, adaNow))
	assert.True(t, gitea.CanLogIn(ada, password), "whoever has the name now is left alone")
	assert.True(t, gitea.CanClone(key+"/sample", kenNow, password), "no twin ends the organization's redirect")
	assert.False(t, gitea.CanPush(organization+"/sample", kenNow, password))
	assert.Equal(t, []string{f.giteaID("/users/" + kenNow), f.giteaID("/orgs/" + organization)}, output[[]string](f, "ids"))

	f.write("provider.tf", strings.Replace(f.read("provider.tf"), "gitea = {}",
		fmt.Sprintf("gitea = { usernames = { %q = %q }, project_names = { %s = %q } }", ken, kenNow, key, organization), 1))
	assert.NotContains(t, f.ok("plan", "-detailed-exitcode"), "Warning", "the lines that the warnings give settle it")
}

func TestAReusedNameIsSomeoneElses(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, listed, ada, gitea := newKey(), newKey(), newLogin(), f.Gitea
	seats := project(key) + member(key, ada, "admin") + project(listed) + listOf(listed, ada, "admin")
	f.apply(user(ada), seats)
	require.NoError(t, gitea.DeleteAccount(ada))
	require.NoError(t, gitea.AddAccount(ada, "other-"+ada+"@example.com", "Someone Else", password))

	f.ResetProxies()
	assert.Contains(t, f.converge(), "Warning: Gitea: "+ada+" is another account")
	assert.Empty(t, f.Writes())
	further := newKey()
	assert.Contains(t, f.refused(user(ada), seats, project(further), member(further, ada, "viewer")), "Error: The name is someone else's")

	f.converge(user(ada, "adopt_existing = true"), seats)
	f.everywhereHolds(key, ada, "admin")
	f.everywhereHolds(listed, ada, "admin")
}

func TestChangingAUsername(t *testing.T) {
	f := open(t, sandbox.Gitea, "gitlab")
	key, listed, ada, next, gitea := newKey(), newKey(), newLogin(), newLogin(), f.Gitea
	seats := project(key) + member(key, ada, "developer") + project(listed) + listOf(listed, ada, "developer")
	f.apply(user(ada), seats)
	for _, organization := range []string{key, listed} {
		require.NoError(t, gitea.GrantBelow(organization, ada))
		require.NoError(t, gitea.Do(http.MethodPost, "/repos/"+organization+"/sample/issues", giteaserver.Fields{"title": "Sample", "assignees": []string{ada}}))
	}
	renamed := func(lines ...string) string {
		return strings.Replace(user(ada, lines...), `username    = "`+ada, `username = "`+next, 1)
	}

	refusal := f.refused(renamed(), seats)
	assert.Contains(t, refusal, fmt.Sprintf("write renamed_from = %q", ada))
	assert.NotContains(t, refusal, "Destroying...")

	assert.Contains(t, f.converge(renamed(fmt.Sprintf("renamed_from = %q", ada)), seats), "0 added, 3 changed, 0 destroyed")
	for name, server := range f.Servers {
		assert.True(t, server.CanLogIn(next, password), name)
		assert.False(t, server.CanLogIn(ada, password), name)
	}
	for _, organization := range []string{key, listed} {
		f.everywhereHolds(organization, next, "developer")
		assert.True(t, gitea.HasGrantBelow(organization, next))
		issue, err := giteaserver.Get[struct{ Assignee struct{ Login string } }](gitea, "/repos/"+organization+"/sample/issues/1")
		require.NoError(t, err)
		assert.Equal(t, next, issue.Assignee.Login)
	}
}

func TestAProjectWithContentKeepsItsKey(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key := newKey()
	f.apply(project(key))
	require.NoError(t, f.Gitea.AddContent(key))

	refusal := f.refused(strings.Replace(project(key), `key  = "`+key, `key = "`+newKey(), 1))
	assert.Regexp(t, `write a moved block.* project_names.* on_destroy = "delete" to lose it`, refusal)
	f.write("main.tf", project(key))
	assert.Contains(t, f.fails("plan", "-replace=devops_project."+strings.ToLower(key)), "has 1 repository (sample), so it is not deleted")

	ada := newLogin()
	f.apply(project(key, `on_destroy = "delete"`), user(ada), member(key, ada, "admin"))
	assert.Contains(t, f.fails("plan", "-replace=devops_project."+strings.ToLower(key)), "would lose 1 repository (sample), the roles of "+ada)
}
