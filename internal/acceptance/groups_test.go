package acceptance

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

func group(key, name, role string, lines ...string) string {
	return fmt.Sprintf(`
resource "devops_project_group" %[2]q {
  project = devops_project.%[1]s.key
  group   = %[2]q
  role    = %[3]q
  %[4]s
}`, strings.ToLower(key), name, role, strings.Join(lines, "\n"))
}

// memberListWith takes the member list's own lines.
func memberListWith(key string, lines ...string) string {
	return fmt.Sprintf("\nresource \"devops_project_members\" %[1]q {\nproject = devops_project.%[1]s.key\n%s\n}", strings.ToLower(key), strings.Join(lines, "\n"))
}

// addAccounts makes them in every tool, as a directory would.
func (f *folder) addAccounts(logins ...string) {
	for _, server := range f.Servers {
		for _, login := range logins {
			require.NoError(f.t, server.AddAccount(login, login+"@example.com", "Sample Person", password))
		}
	}
}

func TestAGroupThroughItsLife(t *testing.T) {
	able := model.Tools{"bitbucket", "confluence", "gitlab", "jira", "nexus"}
	f := open(t, able.With(model.Tools{"harbor"})...)
	f.addAccounts("ada", "ken")
	for _, name := range able {
		require.NoError(t, ability[sim.GroupStage](f, name).AddGroup("pay-devs", "ada"))
	}
	holds := func(role string) {
		t.Helper()
		for _, name := range able {
			assert.Equal(t, role, model.Join(ability[sim.GroupStage](f, name).GroupRoles("PAY", "pay-devs")), name)
			assert.Equal(t, role != "", f.Servers[name].CanRead("PAY", "ada"), name)
			assert.Equal(t, role == "developer", f.Servers[name].CanWrite("PAY", "ada"), name)
			assert.False(t, f.Servers[name].CanRead("PAY", "ken"), name)
		}
	}
	refusal := f.refused(project("PAY"), group("PAY", "pay-devs", "developer"), group("PAY", "stash-users", "viewer", `tools = ["bitbucket"]`))
	assert.Contains(t, refusal, able.Line())
	assert.Contains(t, refusal, `groups = { "pay-devs" = { role = "developer", people = [...] } }`)
	assert.Contains(t, refusal, "A tool cannot take this group")

	f.apply(project("PAY"), group("PAY", "pay-devs", "developer", able.Line()))
	holds("developer")
	viewers := project("PAY") + group("PAY", "pay-devs", "viewer", able.Line())
	assert.Contains(t, f.apply(viewers), "0 added, 1 changed, 0 destroyed")
	holds("viewer")

	for _, name := range able {
		require.NoError(t, f.Servers[name].GrantGroup("PAY", "pay-devs"), name)
	}
	assert.Contains(t, f.apply(), "0 added, 1 changed, 0 destroyed")
	holds("viewer")

	f.ok("state", "rm", "devops_project_group.pay-devs")
	assert.Contains(t, f.converge(viewers, "import {\nto = devops_project_group.pay-devs\nid = \"PAY/pay-devs\"\n}"), "1 imported, 0 added, 0 changed, 0 destroyed")
	f.apply(project("PAY"))
	holds("")
}

func TestAMemberListsGroups(t *testing.T) {
	f := open(t, "bitbucket", "harbor")
	bitbucket, harbor := f.Servers["bitbucket"], f.Servers["harbor"]
	f.addAccounts("ada", "ken")
	require.NoError(t, ability[sim.GroupStage](f, "bitbucket").AddGroup("pay-devs", "ada", "ken"))
	devs := func(entry string) string {
		return project("PAY") + memberListWith("PAY", "members = {}", `groups = { pay-devs = { role = "developer", `+entry+` } }`)
	}
	assert.Contains(t, f.refused(devs("")), `"pay-devs" = { role = "developer", people = [...] }`)

	f.converge(devs(`people = ["Ada", "ken", "never-logged-in"]`))
	assert.True(t, bitbucket.CanWrite("PAY", "ada") && harbor.CanWrite("PAY", "ada"))
	assert.Equal(t, []string{"", "developer"}, []string{roles(bitbucket, "PAY", "ada"), roles(harbor, "PAY", "ada")})

	require.NoError(t, bitbucket.GrantGroup("PAY", "contractors"))
	applied := f.converge(devs(`people = ["Ada"]`))
	assert.Contains(t, applied, `group_removals = [ + "contractors", ]`)
	assert.Empty(t, ability[sim.GroupStage](f, "bitbucket").GroupRoles("PAY", "contractors"))
	assert.False(t, harbor.CanRead("PAY", "ken"))

	assert.Contains(t, f.converge(project("PAY"), memberListWith("PAY", "members = {}")), `+ "pay-devs"`)
	assert.False(t, bitbucket.CanRead("PAY", "ada") || harbor.CanRead("PAY", "ada"))
}

func TestDatesAndGroupsThatCannotBeMeantAreRefused(t *testing.T) {
	f := open(t, "harbor")
	config := project("PAY") + group("PAY", "Everyone", "viewer") + memberListWith("PAY", `members = { ada = "viewer" }`, `expires_at = { ada = "next week" }`)
	// The last is a subtraction.
	written := map[string]string{`"03/04/2027"`: "03/04/2027", `"2027-02-30"`: "2027-02-30", `"2027-3-4"`: "2027-3-4", `"2027-03-31T00:00:00Z"`: "2027-03-31T00:00:00Z", `2027-03-31`: "1993"}
	for date := range written {
		login := newLogin()
		config += user(login) + member("PAY", login, "viewer", "expires_at = "+date)
	}
	refusal := f.refused(config)
	for _, read := range written {
		assert.Contains(t, refusal, `"`+read+`" is not a date in the form YYYY-MM-DD`)
	}
	assert.Contains(t, refusal, `"next week" is not a date in the form YYYY-MM-DD: write year, month and day in quotes`)
	assert.Contains(t, refusal, `"Everyone" means everyone`)
}

// A new date is unknown in the first plan, and Terraform refuses an apply whose second plan differs.
func TestAnExpiredBlockStaysValidAndALaterDateBringsItBack(t *testing.T) {
	f := open(t, "gitlab", "harbor")
	until := func(days int) string {
		date := model.DateOf(time.Now()).Plus(days)
		return user("ada") + project("PAY") + member("PAY", "ada", "developer", fmt.Sprintf("expires_at = %q", date)) +
			project("WEB") + memberListWith("WEB", `members = { (devops_user.ada.username) = "developer" }`, fmt.Sprintf("expires_at = { Ada = %q }", date))
	}
	holds := func(role string) {
		t.Helper()
		f.everywhereHolds("PAY", "ada", role)
		f.everywhereHolds("WEB", "ada", role)
	}
	f.write("main.tf", until(30))
	assert.Contains(t, oneLine(f.ok("plan", "-out=plan")), `"harbor" = (known after apply)`)
	f.ok("apply", "plan")
	holds("developer")
	assert.Contains(t, f.converge(until(0)), `"Developer until `)
	holds("")
	assert.Contains(t, f.converge(until(5)), "0 added, 2 changed, 0 destroyed")
	holds("developer")
}
