package acceptance

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
)

func TestTheScheduledAuditExample(t *testing.T) {
	f := example(t, alone(t, sandbox.Gitea), "scheduled-audit")
	f.apply()
	script := f.Workspace
	script.CLI, script.Env = "sh", append(script.Env, "TERRAFORM="+cli)
	expect := func(code int, says string) {
		t.Helper()
		result, err := script.Try(t.Context(), "audit.sh")
		require.NoError(t, err)
		require.Equal(t, code, result.Code, result.Output)
		assert.Contains(t, oneLine(result.Output), says)
	}
	original := f.read("audit.tf")
	edit := func(from, to string) { f.write("audit.tf", strings.Replace(original, from, to, 1)) }
	expect(0, "0 changes, 0 findings, 0 accepted.")
	assert.True(t, strings.HasPrefix(f.read("report/access.csv"), "\ufeffproject,tool,"))
	assert.Contains(t, f.read("report/access.csv"), "\r\nPAY,gitea,grace,person,developer,")
	assert.Contains(t, f.read("report/access.md"), "| `PAY` | gitea | `ada` | person | admin |")
	assert.Contains(t, f.read("report/access.html"), "grace@example.com")
	assert.NotContains(t, f.read("report/plan.txt"), "grace@example.com")
	script.Env = append(script.Env, "SINCE=report/access.json")

	edit(`data "devops_access" "all" {`, `data "devops_access" "all" {`+"\n"+`projects = ["NONE"]`)
	expect(3, "unreadable: NONE : project: no tool has this project")
	f.Servers[sandbox.Gitea].Proxy.Reset(func(_ int, request *http.Request) (fault proxy.Fault) {
		if strings.HasSuffix(request.URL.Path, "/repos") {
			fault = proxy.Forbidden
		}
		return fault
	})
	edit("accepted = [", `accepted = [{ kind = "unreadable", subject = "grants", reason = "Its repositories are closed to us" },`)
	expect(0, "0 changes, 0 findings, 1 accepted.")
	f.ResetProxies()
	risky := `{ server_findings = [{ tool = "jenkins", setting = "built_in_node_executors", risk = "Risk.", remedy = "Remedy." }] }`
	edit("one(data.devops_audit.all)", "merge(one(data.devops_audit.all), "+risky+")")
	expect(0, "server setting: jenkins: built_in_node_executors: Risk. Remedy.")
	assert.Contains(t, f.read("report/access.html"), "built_in_node_executors")
	f.write("audit.tf", original)

	require.NoError(t, f.Gitea.GrantBelow("PAY", "grace"))
	expect(3, "repository_grant: PAY gitea: grace: admin on repository sample")
	edit("accepted = [", `accepted = [{ kind = "repository_grant", subject = "Grace", reason = "She runs it" }, { kind = "fork", reason = "Gone" },`)
	expect(0, "accepts nothing: fork: : : it matches no finding 0 changes, 0 findings, 1 accepted.")
	assert.Contains(t, f.read("report/audit.json"), "She runs it")

	require.NoError(t, f.Gitea.GiveRole("PAY", "grace", "admin"))
	expect(2, "drift: devops_project_members.pay: update")
	assert.Contains(t, oneLine(f.read("report/plan.txt")), `"Admin, Developer" -> "Developer"`)
	for _, says := range []string{"New admin", "More than one role", "devops_project_members.pay"} {
		assert.Contains(t, f.read("report/access.html"), says)
	}

	edit("expected = local.members", "depends_on = [devops_project_members.pay]")
	expect(1, "not known before an apply")
	edit("local.members", "{ PAY = {}, pay = {} }")
	expect(1, "A project is listed twice")
	_, err := os.Stat(filepath.Join(f.Dir, "report", "audit.json"))
	assert.ErrorIs(t, err, os.ErrNotExist, "an earlier report does not pass for this one")
	assert.NoFileExists(t, filepath.Join(f.Dir, "report", "access.html"))
}

func TestTheAuditTakesWhatAMemberListTakes(t *testing.T) {
	f := open(t, "bitbucket", "harbor")
	people := user("ada") + user("ken") + user("sue") + project("PAY")
	f.apply(people)
	stage, _ := f.Servers["bitbucket"].Backstage.(sim.GroupStage)
	require.NoError(t, stage.AddGroup("pay-devs", "ken"))
	require.NoError(t, f.Servers["harbor"].MakeSystemAdmin("sue"))
	f.apply(people, `
resource "devops_project_members" "pay" {
  project = devops_project.pay.key
  members = { ada = "admin" }
  groups  = { pay-devs = { role = "developer", people = ["Ken"] } }
}
data "devops_audit" "all" {
  expected        = { pay = devops_project_members.pay.members }
  expected_groups = { pay = devops_project_members.pay.groups, WEB = { readers = { role = "viewer" } } }
  expires_at      = { pay = { Ada = "2020-01-01" } }
  expected_robots = {}
}
data "devops_user" "sue" { username = "sue" }
output "findings" { value = [for f in data.devops_audit.all.findings : "${f.project} ${f.tool} ${f.kind} ${f.subject}"] }
output "admin_in" { value = data.devops_user.sue.system_admin_in }`)
	assert.Equal(t, []string{" harbor system_admin sue", "PAY bitbucket overdue ada", "PAY harbor overdue ada", "WEB  missing_project WEB"}, output[[]string](f, "findings"))
	assert.Equal(t, []string{"harbor"}, output[[]string](f, "admin_in"))

	f.write("main.tf", `
data "devops_audit" "role" { expected_groups = { PAY = { devs = "developer" } } }
data "devops_audit" "people" { expected_groups = { PAY = { devs = { role = "viewer", people = "ken" } } } }
data "devops_audit" "date" {
  expected   = { PAY = { ken = "viewer" } }
  expires_at = { PAY = { kem = "2027-03-31" } }
}`)
	refusal := f.fails("plan")
	for _, says := range []string{"PAY: devs: write a role", "people must be a list", "kem has a date in PAY"} {
		assert.Contains(t, refusal, says)
	}
}

func TestWhatWasAppliedWithCustomRolesAndRepositoriesPassesTheAudit(t *testing.T) {
	f := open(t, "gitlab", "harbor")
	f.setProvider(`roles = { triager = { based_on = "viewer", harbor = { level = "Limited Guest" } } }`)
	people := user("ada") + user("ken") + user("sue") + project("PAY")
	f.apply(people)
	require.NoError(t, ability[*gitlabsim.Server](f, "gitlab").AddRepository("PAY", "api"))
	members := `
resource "devops_project_members" "pay" {
  project      = devops_project.pay.key
  members      = { ada = "admin", ken = "triager" }
  repositories = { "gitlab/api" = { sue = "developer" } }
  expires_at   = { sue = "2099-01-01" }
}`
	f.apply(people, members)
	f.apply(people, members, `
data "devops_audit" "all" {
  expected              = { PAY = devops_project_members.pay.members }
  expires_at            = { PAY = devops_project_members.pay.expires_at }
  expected_repositories = { PAY = devops_project_members.pay.repositories }
  expected_users        = { Ada = { email = devops_user.ada.email }, ken = {}, sue = { email = "other@example.com" } }
}
data "devops_access" "all" {}
data "devops_roles" "all" {}
output "findings" { value = [for f in data.devops_audit.all.findings : "${f.tool} ${f.kind} ${f.subject}"] }
output "rows" { value = [for r in data.devops_access.all.rows : "${r.tool} ${r.role} ${r.based_on} ${r.via}" if contains(["ken", "sue"], r.subject)] }
output "triager" { value = { for tool, native in data.devops_roles.all.roles.triager.tools : tool => native.name } }
output "bases" { value = { for name, role in data.devops_roles.all.roles : name => role.based_on } }`)
	assert.Equal(t, []string{"gitlab namesake sue", "harbor namesake sue"}, output[[]string](f, "findings"))
	assert.Equal(t, []string{"gitlab triager viewer membership", "gitlab developer  repository api", "harbor triager viewer membership"},
		output[[]string](f, "rows"))
	assert.Equal(t, map[string]string{"gitlab": "Reporter", "harbor": "Limited Guest"}, output[map[string]string](f, "triager"))
	assert.Equal(t, map[string]string{"admin": "", "master": "", "developer": "", "viewer": "", "triager": "viewer"},
		output[map[string]string](f, "bases"))
}
