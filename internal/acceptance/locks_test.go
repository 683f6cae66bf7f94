package acceptance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/ldapserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

func TestASiteAdministratorDoesNotOutlastLeaving(t *testing.T) {
	f := open(t, sandbox.Gitea)
	ada, ken, zoe, gitea := newLogin(), newLogin(), newLogin(), f.Gitea
	f.apply(user(ada), user(ken), user(zoe))
	for _, login := range []string{ada, ken, zoe} {
		require.NoError(t, gitea.MakeSystemAdmin(login))
	}
	printed := f.apply(user(ken), user(zoe))
	assert.Contains(t, printed, "Warning: Gitea: "+ken+" is a system administrator")
	assert.Contains(t, printed, "Warning: Gitea: "+zoe+" is a system administrator")
	assert.False(t, gitea.IsSystemAdmin(ada))

	require.NoError(t, gitea.MakeSystemAdmin(ada))
	f.setProvider(`system_admins = ["` + zoe + `"]`)
	f.write("main.tf", user(ada), user(ken), user(zoe))
	plan := oneLine(f.ok("plan", "-out=plan"))
	assert.Contains(t, plan, "Warning: Gitea: the locked account "+ada+" is revived")
	assert.Contains(t, plan, `"gitea" = "active, system administrator" -> "active"`)
	assert.Contains(t, oneLine(f.ok("apply", "plan")), "Warning: Gitea: "+ada+" keeps the password")
	assert.True(t, gitea.CanLogIn(ada, password))
	for _, login := range []string{ada, ken, zoe} {
		assert.Equal(t, login == zoe, gitea.IsSystemAdmin(login))
	}
}

func TestALockByHand(t *testing.T) {
	f := open(t, sandbox.Gitea)
	ada, gitea := newLogin(), f.Gitea
	f.apply(user(ada))
	f.write("main.tf", strings.Replace(user(ada, "lifecycle { ignore_changes = [locked] }"), "Person", "Married", 1))
	f.ok("plan", "-out=plan")
	require.NoError(t, gitea.SetLocked(ada, true))
	assert.Contains(t, oneLine(f.ok("apply", "plan")), "was locked after the plan was made")
	assert.False(t, gitea.CanLogIn(ada, password))
	assert.Contains(t, f.plan(), `"gitea" = "locked" -> "active"`, "ignore_changes has no effect")

	f.setProvider("keep_locks = true")
	assert.Contains(t, f.apply(user(ada)), "Warning: Gitea: "+ada+" stays locked")
	assert.False(t, gitea.CanLogIn(ada, password))
	f.apply(user(ada, "locked = true"))
	f.apply(user(ada))
	assert.True(t, gitea.CanLogIn(ada, password))
}

func TestPeopleFromARealDirectory(t *testing.T) {
	tools := alone(t, sandbox.Gitea)
	directory, gitea := sandboxtest.Directory(t), tools.Gitea
	_, err := gitea.AddDirectory(t.Context(), directory)
	require.NoError(t, err)
	for _, login := range []string{"ada", "dan"} {
		require.NoError(t, directory.AddPerson(ldapserver.Person{Login: login, Password: password, Mail: login + "@example.com", FirstName: "From", LastName: "Directory"}))
	}
	require.True(t, gitea.CanLogIn("ada", password))
	f := folderOn(t, tools)
	f.write("provider.tf", strings.Replace(f.read("provider.tf"), "gitea = {}", "gitea = { manage_users = false }", 1))
	seats := project("PAY") + listOf("PAY", "ada", "developer", "dan", "viewer")

	assert.Contains(t, f.converge(user("ada"), user("dan"), seats), "dan has no account yet, and must log in once")
	require.NoError(t, gitea.AddContent("PAY"))
	token, err := gitea.NewToken("ada", password, "all")
	require.NoError(t, err)
	require.True(t, gitea.CanClone("PAY/sample", "ada", token))

	require.True(t, gitea.CanLogIn("dan", password))
	assert.Contains(t, f.apply(user("ada", "locked = true"), user("dan"), seats), "Warning: Gitea: ada will be locked")
	assert.True(t, gitea.CanClone("PAY/sample", "dan", password))
	require.NoError(t, directory.RemovePerson("dan"))
	require.NoError(t, gitea.SyncDirectories())
	assert.False(t, gitea.CanClone("PAY/sample", "ada", token) || gitea.CanClone("PAY/sample", "ada", password), "a sync leaves the lock")

	assert.Contains(t, f.converge(user("ada"), user("dan"), seats), "Warning: Gitea: dan cannot log in")
	assert.Contains(t, f.read("terraform.tfstate"), `"deactivated`)
	assert.True(t, gitea.CanClone("PAY/sample", "ada", password), "the account is still the directory's")
}

func TestOneChangeWithAStubbornProfileAForkAndADeletion(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, ada, ken, zoe, gitea := newKey(), newLogin(), newLogin(), newLogin(), f.Gitea
	f.apply(user(ada), user(ken), user(zoe, `on_destroy = "delete"`), project(key), listOf(key, ada, "admin", ken, "developer", zoe, "viewer"))
	require.NoError(t, gitea.AddContent(key))
	taken := "new-" + ada + "@example.com"
	require.Equal(t, http.StatusAccepted, visitor{t, gitea, ken}.status(http.MethodPost, "/repos/"+key+"/sample/forks", giteaserver.Fields{}))
	require.Equal(t, http.StatusCreated, visitor{t, gitea, ken}.status(http.MethodPost, "/user/emails", giteaserver.Fields{"emails": []string{taken}}))

	rest := user(ken) + project(key) + listOf(key, ada, "admin")
	printed := f.apply(strings.Replace(user(ada), ada+"@example.com", taken, 1), rest)
	assert.Contains(t, printed, "Warning: Gitea: "+ada+" keeps the old address")
	assert.Regexp(t, "Taking "+ken+" out of "+key+" does not end: - [^:]*fork", printed)
	assert.False(t, gitea.CanClone(key+"/sample", ken, password))
	assert.False(t, gitea.HasAccount(zoe))

	f.write("main.tf", user(ada), rest, strings.Replace(user(zoe), zoe+"@example.com", taken, 1))
	failure := f.fails("apply", "-auto-approve")
	assert.Contains(t, failure, "Left in gitea, until the cause above is mended")
	assert.Contains(t, failure, "Terraform has skipped every change that waits for this one")
	assert.NotContains(t, failure, "apply again")
}

func TestAMemberListWithARoleThatIsUnknownAtPlan(t *testing.T) {
	f := open(t, "gitlab")
	key, ada, ken, zoe := newKey(), newLogin(), newLogin(), newLogin()
	base := user(ada) + user(ken) + user(zoe) + project(key)
	f.apply(base, listOf(key, ada, "admin", ken, "developer", zoe, "viewer"))

	printed := f.apply(base, `resource "terraform_data" "role" { input = "viewer" }`,
		strings.Replace(listOf(key, ada, "admin", ken, "late"), `"late"`, "terraform_data.role.output", 1))
	assert.Contains(t, printed, `removals = [ + "`+zoe+`", ]`)
	f.everywhereHolds(key, ken, "viewer")
	f.everywhereHolds(key, zoe, "")

	// Where the names are unknown too, the plan says that it cannot name the leavers, and they go all the same.
	f.write("main.tf", base, `resource "terraform_data" "name" { input = "`+ada+`" }`,
		strings.Replace(listOf(key, ada, "admin"), "devops_user."+ada+".username", "terraform_data.name.output", 1))
	assert.Contains(t, f.apply(), "This plan cannot name who will be removed")
	f.everywhereHolds(key, ken, "")
}
