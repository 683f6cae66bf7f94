package acceptance

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// In these tests ada stays, ken leaves the company, his colleague grace leaves PAY, and zoe joins.

// hasWholeChange requires that all of that is done in the tool.
func (f *folder) hasWholeChange(name model.ToolName) {
	f.t.Helper()
	server := f.Servers[name]
	for login, role := range map[string]string{"ada": "admin", "ken": "", "grace": "", "zoe": "developer"} {
		assert.Equal(f.t, role, roles(server, "PAY", login), "%s in %s", login, name)
		assert.Equal(f.t, role != "", server.CanWrite("PAY", login), "%s in %s", login, name)
	}
	assert.False(f.t, server.CanLogIn("ken", password), "ken is locked in %s", name)
	assert.True(f.t, server.CanLogIn("zoe", password), "zoe has an account in %s", name)
}

// nexusHasNoChange requires that the tool is as it was before.
func (f *folder) nexusHasNoChange() {
	f.t.Helper()
	server := f.Servers["nexus"]
	require.True(f.t, server.CanLogIn("ken", password))
	require.Equal(f.t, "developer", roles(server, "PAY", "grace"))
	require.False(f.t, server.HasAccount("zoe"))
}

func (f *folder) writeYAML(people []string, projects ...string) {
	f.write("estate.yaml", "people:", strings.Join(people, "\n"), "projects:", strings.Join(projects, "\n"))
}

const (
	payBefore = `- {key: PAY, name: Payments, members: [
    {username: ada, role: admin}, {username: ken, role: developer}, {username: grace, role: developer}]}`
	payAfter = "- {key: PAY, name: Payments, members: [{username: ada, role: admin}, {username: zoe, role: developer}]}"
)

func TestALeaverWhoIsDeletedFromTheYAMLFileDuringAnOutage(t *testing.T) {
	f := yamlExample(t, sandbox.Gitea, "nexus")
	f.writeYAML([]string{yamlPerson("ada"), yamlPerson("ken"), yamlPerson("grace")}, payBefore)
	f.apply()
	repository := f.addRepository("PAY")

	mend := f.breakTool("nexus", false)
	f.writeYAML([]string{yamlPerson("ada"), yamlPerson("grace"), yamlPerson("zoe")}, payAfter)
	assert.Contains(t, f.fails("plan"), `set the provider's on_outage = "continue"`)
	f.setEnv("DEVOPS_ON_OUTAGE=continue")
	failure := f.fails("apply", "-auto-approve")
	assert.Contains(t, failure, "Nexus Repository could not be read")
	assert.Contains(t, failure, "Error: The change failed in nexus")
	f.hasWholeChange(sandbox.Gitea)
	assert.True(t, f.Gitea.CanPush(repository, "zoe", password))
	assert.False(t, f.Gitea.CanClone(repository, "ken", password))
	f.nexusHasNoChange()

	mend()
	f.converge()
	f.hasWholeChange("nexus")
}

func TestALockedLeaverInTheYAMLFileWhileCredentialsAreRefused(t *testing.T) {
	f := yamlExample(t, "gitlab", "nexus")
	f.setProvider("max_retries = 0", `on_outage = "continue"`)
	const old = "- {key: OLD, name: Old, members: [{username: ada, role: admin}]}"
	f.writeYAML([]string{yamlPerson("ada"), yamlPerson("ken"), yamlPerson("grace")}, payBefore, old)
	f.apply()

	mend := f.breakTool("nexus", true)
	people := []string{yamlPerson("ada"), yamlPerson("ken", "locked: true"), yamlPerson("grace"), yamlPerson("zoe")}
	f.writeYAML(people, payAfter, old)
	failure := f.fails("apply", "-auto-approve")
	assert.Contains(t, failure, "Warning: Nexus Repository refused the credentials")
	assert.Contains(t, failure, "Apply again when it is back. members of PAY: nexus user ken: nexus user zoe: nexus")
	assert.Equal(t, 1, strings.Count(failure, "Error:"), failure)
	f.hasWholeChange("gitlab")
	f.nexusHasNoChange()

	// Neither what is unfinished nor the destroy of a project, which must fail, holds up the next leaver.
	people[3] = yamlPerson("zoe", "locked: true")
	f.writeYAML(people, "- {key: PAY, name: Payments, members: [{username: ada, role: admin}]}")
	assert.Contains(t, f.fails("apply", "-auto-approve"), "Error: The change failed in nexus")
	assert.False(t, f.Servers["gitlab"].CanLogIn("zoe", password))
	assert.Empty(t, roles(f.Servers["gitlab"], "PAY", "zoe"))

	mend()
	f.converge()
	for _, login := range []string{"ken", "grace", "zoe"} {
		f.everywhereHolds("PAY", login, "")
		assert.False(t, f.Servers["nexus"].CanLogIn(login, password), login)
	}
	assert.False(t, f.Servers["nexus"].HasProject("OLD"))
}

func TestAMemberListDuringAnOutageWithTheScheduledApply(t *testing.T) {
	if _, err := exec.LookPath("jq"); err != nil {
		t.Skip("The script needs jq.")
	}
	f := folderOn(t, alone(t, "gitlab", "jenkins", "nexus"), "max_retries = 0")
	require.NoError(t, f.CopyExample("scheduled-apply"))
	const destroyedLast = "lifecycle { create_before_destroy = true }"
	staying := user("ada", destroyedLast) + user("grace", destroyedLast) + user("sue", destroyedLast) + project("PAY")
	others := func(version int, until string) string {
		return project("WEB") + member("WEB", "sue", "developer", fmt.Sprintf("expires_at = %q", until)) +
			robot("PAY", "developer", `deliver_to = ["jenkins"]`, fmt.Sprint("secret_wo_version = ", version))
	}
	f.apply(staying, user("ken", destroyedLast), others(1, "2099-01-01"),
		listOf("PAY", "ada", "admin", "ken", "developer", "grace", "developer"))
	former := map[model.ToolName]credential{}
	for _, name := range []model.ToolName{"gitlab", "nexus"} {
		former[name] = f.delivered("jenkins", "PAY", name)
	}
	isFinishedIn := func(name model.ToolName) {
		f.hasWholeChange(name)
		assert.False(t, f.Servers[name].CanRead("WEB", "sue"), "sue has expired in %s", name)
		assert.Equal(t, "nothing", f.robotCan(name, "PAY", former[name]), name)
		assert.Equal(t, "write", f.robotCan(name, "PAY", f.delivered("jenkins", "PAY", name)), name)
	}

	mend := f.breakTool("nexus", false)
	change := staying + user("zoe", destroyedLast) + others(2, "2020-01-01") + listOf("PAY", "ada", "admin", "zoe", "developer")
	f.write("main.tf", change, user("ken", "locked = true", destroyedLast))
	result := f.runScript("apply.sh")
	require.Equal(t, 2, result.Code, result.Output)
	for _, address := range []string{
		"devops_project_member.web_sue", "devops_project_members.pay", robotAddress, "devops_user.ken", "devops_user.zoe",
	} {
		assert.Contains(t, result.Output, "\n  "+address+": nexus\n")
	}
	isFinishedIn("gitlab")
	f.nexusHasNoChange()
	assert.Equal(t, former["nexus"], f.delivered("jenkins", "PAY", "nexus"), "jobs keep the secret that still works")

	// The destroy also pays what the lock still owes.
	mend()
	f.write("main.tf", change)
	result = f.runScript("apply.sh")
	require.Equal(t, 0, result.Code, result.Output)
	isFinishedIn("nexus")
	f.ok("plan", "-detailed-exitcode")
}

func TestSingleMembersDuringAnOutage(t *testing.T) {
	f := example(t, alone(t, "gitlab", "nexus"), "outage")
	f.write("test_override.tf", `provider "devops" { max_retries = 0 }`, withPasswords)
	f.apply()

	mend := f.breakTool("nexus", false)
	f.write("main.tf", strings.NewReplacer(
		`"Ken", locked = false }`, `"Ken", locked = true }`+"\n"+`zoe = { first_name = "Zoe", locked = false }`,
		`grace = "developer", ken = "developer"`, `zoe = "developer"`,
	).Replace(f.read("main.tf")))
	assert.Contains(t, f.fails("apply", "-auto-approve"), "Error: The change failed in nexus")
	f.hasWholeChange("gitlab")
	f.nexusHasNoChange()

	mend()
	f.converge()
	f.hasWholeChange("nexus")
}

// withPasswords is for an override file, and lets an example's people log in.
const withPasswords = `
resource "devops_user" "person" {
  password_wo             = "` + password + `"
  require_password_change = false
}`
