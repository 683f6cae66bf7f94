package acceptance

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/itchyny/gojq"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/review"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

const allClear = changes.AllClear

// comment is what review.sh writes.
type comment string

// review saves a plan in the file "plan" with the example's script, and returns the comment that a pull request would get.
func (f *folder) review(options ...string) comment {
	f.t.Helper()
	shell := f.Workspace
	shell.CLI, shell.Env = "sh", append([]string{"TERRAFORM=" + cli}, shell.Env...)
	script := filepath.Join(programs.Root(), "examples", "plan-review", "review.sh")
	_, err := shell.Run(f.t.Context(), append([]string{script}, options...)...)
	require.NoError(f.t, err, f.read("review.md"))
	return comment(strings.TrimSpace(f.read("review.md")))
}

// typedReview is review, with the rows as values.
func (f *folder) typedReview() changes.Review {
	f.t.Helper()
	f.review()
	typed, err := review.ReadPlan(filepath.Join(f.Dir, "plan.json"), filepath.Join(f.Dir, "plan.log"))
	require.NoError(f.t, err)
	return typed
}

// reviewRow has its cells without backticks. Where is a key or "account".
type reviewRow struct{ who, where, change string }

func (c comment) rows() (rows []reviewRow) {
	for line := range strings.SplitSeq(strings.ReplaceAll(string(c), "`", ""), "\n") {
		if cells := strings.Split(" "+line+" ", " | "); len(cells) == 5 && cells[1] != "Who" {
			rows = append(rows, reviewRow{cells[1], cells[2], cells[3]})
		}
	}
	return rows
}

// releasedReview is what a copy of the jq script of release 0.2.0 says of a plan, which it makes without records.
func (f *folder) releasedReview() string {
	f.t.Helper()
	log := f.ok("plan", "-json", "-out=plan")
	var documents []any
	for decoder := json.NewDecoder(strings.NewReader(f.ok("show", "-json", "plan") + log)); decoder.More(); {
		var document any
		require.NoError(f.t, decoder.Decode(&document))
		documents = append(documents, document)
	}
	script, err := os.ReadFile("testdata/released/access-changes-0.2.0.jq")
	require.NoError(f.t, err)
	query, err := gojq.Parse(string(script))
	require.NoError(f.t, err)
	var printed []string
	results := query.RunWithContext(f.t.Context(), documents)
	for result, more := results.Next(); more; result, more = results.Next() {
		line, isText := result.(string)
		require.True(f.t, isText, result)
		printed = append(printed, line)
	}
	return strings.Join(printed, "\n")
}

func memberList(key, lines string) string {
	const block = "resource \"devops_project_members\" %[1]q {\n project = devops_project.%[1]s.key\n %[2]s\n}\n"
	return fmt.Sprintf(block, strings.ToLower(key), lines)
}

func TestThePlanReviewTable(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea, "harbor"), `system_admins = []`)
	base := user("ken") + user("tom") + project("WEB")
	f.apply(base, project("PAY"), project("OLD", `on_destroy = "delete"`), user("ada"), user("grace"),
		member("PAY", "ada", "developer"), member("PAY", "ken", "developer"), member("PAY", "tom", "viewer"))
	assert.EqualValues(t, allClear, f.review(), "a steady configuration has no warning either")

	require.NoError(t, errors.Join(
		f.Gitea.GiveRole("WEB", "ken", "viewer"), f.Gitea.GiveRole("WEB", "tom", "developer"), f.Gitea.GiveRole("PAY", "tom", "admin"),
		f.Gitea.GrantBelow("PAY", "ken"), f.Gitea.GrantBelow("OLD", "tom"), f.Gitea.MakeSystemAdmin("grace")))
	f.write("main.tf", base, project("PAY"), user("grace", "locked = true"),
		strings.Replace(user("ada", "password_wo_version = 2"), "ada@", "other@", 1), member("PAY", "tom", "viewer"),
		member("PAY", "ada", "master", `expires_at = "2999-01-01"`), listOf("WEB", "ada", "admin", "tom", "developer"))
	review := f.review()
	assert.Equal(t, []reviewRow{
		{"ada", "WEB", "**gains admin**"},
		{"ken", "WEB", "loses viewer (in gitea; **not in the configuration**)"},
		{"tom", "PAY", "loses admin (in gitea; **drift**); keeps viewer"},
		{"the project", "OLD", "deleted"},
		{"ada", "account", "e-mail address ada@example.com -> other@example.com; new password"},
		{"ada", "PAY", "developer -> master; ends on 2999-01-01"},
		{"grace", "account", "locked; no longer system administrator (in gitea)"},
		{"ken", "PAY", "loses developer; loses admin on repository sample, as a collaborator (in gitea)"},
		{"tom", "OLD", "loses admin on repository sample, as a collaborator (in gitea)"},
		{"tom", "WEB", "gains developer (in harbor)"},
	}, review.rows())
	assert.Contains(t, review, "**Deleted for good**\n\n- `OLD` in gitea: `1 repository (sample)`\n")
	assert.Contains(t, review, "\n    Members will be removed from WEB\n")
	assert.NotContains(t, review, "loses grants below", "the table has that")

	released := f.releasedReview()
	assert.Contains(t, released, "| `ken` | `PAY` | `Developer` (gitea, harbor); `admin on repository sample, as a collaborator` (gitea) |  |")
	assert.Contains(t, released, "`1 repository (sample)` (gitea)")
}

func TestTheReviewOfGroupsRobotsReplacementsAndUnknowns(t *testing.T) {
	f := open(t, "jira", "gitlab")
	for _, server := range f.Servers {
		stage, _ := server.Backstage.(sim.GroupStage)
		require.NoError(t, stage.AddGroup("contractors"))
	}
	robot := func(role string) string {
		return fmt.Sprintf("resource \"devops_project_robot\" \"ci\" {\n project = devops_project.web.key\n name = \"ci\"\n role = %q\n deliver_to = [\"gitlab\"]\n}\n", role)
	}
	withGroup := func(people string) string {
		return memberList("PAY", `members = { (devops_user.ada.username) = "admin" }`+"\n"+`groups = { contractors = { role = "admin", `+people+` } }`)
	}
	base := user("ada") + user("ken") + user("tom") + project("PAY") + project("WEB")
	old := member("OLD", "ada", "master") + member("OLD", "tom", "viewer")
	f.apply(base, project("OLD"), old, withGroup("people = []"), member("WEB", "ken", "developer"), robot("viewer"))

	replaced := strings.Replace(member("WEB", "ken", "developer"), "devops_user.ken", "devops_user.tom", 1)
	f.write("main.tf", base, project("OLD", "retired = true"), old, withGroup(`people = [devops_user.ken.username], peoples = []`), replaced, robot("developer"))
	review := f.review()
	assert.Equal(t, []reviewRow{
		{"ken", "PAY", "**gains admin, through contractors**"},
		{"the project", "OLD", "retired: read-only for members and robots"},
		{"ada", "OLD", "loses write access"},
		{"ken", "WEB", "loses developer"},
		{"tom", "WEB", "gains developer"},
		{"robot ci", "WEB", "viewer -> developer"},
	}, review.rows())
	assert.Contains(t, review, "Terraform ignores `peoples` in `groups.contractors`. Did you mean `people`?")
	assert.NotContains(t, review, "incomplete")
	f.ok("apply", "plan")

	assert.Contains(t, f.review("-replace=devops_project_member.web_ken"), "**This review is incomplete.**")
	assert.Contains(t, f.review("-destroy").rows(), reviewRow{"ada", "PAY", "loses admin"})

	f.write("late.tf", `resource "terraform_data" "late" { input = "viewer" }`,
		strings.Replace(member("WEB", "ada", "late"), `"late"`, "terraform_data.late.output", 1))
	review = f.review()
	assert.Contains(t, review, "**This review is incomplete.**")
	assert.Contains(t, review, "`values that are known only after apply`: `devops_project_member WEB/ada`")
	assert.Contains(t, review, "`terraform_data.late`")
}

// Each case changes one thing, and most are ones for which the provider now plans an attribute as unknown.
func TestTheReleasedScriptGivesNoFalseAllClear(t *testing.T) {
	f := open(t, "jira")
	jira := f.Servers["jira"]
	stage, _ := jira.Backstage.(sim.GroupStage)
	require.NoError(t, errors.Join(stage.AddGroup("ops"), jira.AddAccount("eve", "eve@example.com", "Eve Example", password)))
	const adaAlone = `members = { (devops_user.ada.username) = "admin" }` + "\n"
	steady := map[string]string{
		"ada": user("ada"), "PAY": project("PAY"), "WEB": project("WEB"), "list": memberList("PAY", adaAlone+`ignore = ["eve"]`),
	}
	write := func(name, block string) {
		var blocks []string
		for other, text := range steady {
			if other != name {
				blocks = append(blocks, text)
			}
		}
		f.write("main.tf", append(blocks, block)...)
	}
	write("new", "resource \"devops_project_group\" \"ops\" {\n project = devops_project.pay.key\n group = \"ops\"\n role = \"viewer\"\n}")
	f.apply()
	f.ok("state", "rm", "devops_project_group.ops")
	write("", "")
	require.NoError(t, errors.Join(jira.GiveRole("PAY", "eve", "viewer"), jira.GiveRole("WEB", "eve", "viewer")))
	assert.Equal(t, allClear, f.releasedReview())

	for _, c := range []struct{ what, name, block string }{
		{"a new empty list removes eve", "new", memberList("WEB", "members = {}")},
		{"eve is no longer ignored", "list", memberList("PAY", adaAlone)},
		{"the list takes over the groups", "list", memberList("PAY", adaAlone+"ignore = [\"eve\"]\ngroups = {}")},
		{"a project is retired", "PAY", project("PAY", "retired = true")},
		{"a project is deleted", "WEB", ""},
		{"an account is adopted and locked", "new", user("eve", "locked = true")},
	} {
		write(c.name, c.block)
		assert.NotContains(t, f.releasedReview(), allClear, c.what)
	}
}

func TestUsersTextStaysTextInAReview(t *testing.T) {
	t.Parallel()
	gitea := sandboxtest.Start(t, sandbox.Gitea).Servers[sandbox.Gitea]
	for _, text := range []string{
		"*Bob* ![away](/a.png) @ada #1", "a`b``c", "`<img src=x>", "a | b || c", `ends in \`, "<b>&amp;</b> $x$ :smile:",
		`a\|b\\|*c*`, "a\n\n# b\r| c\u2028\u202ed", "</details><h1>",
	} {
		binding := access.Binding{Target: access.Target{Principal: access.Principal{Kind: "key", Name: text}}, Native: text}
		review := changes.FromRecords([]access.Record{{
			Project: "PAY", ID: text, Gaps: []access.Gap{{What: text}}, LostContent: []access.Content{{Tool: "gitea", Description: text}},
			Operations: []access.Operation{{Tool: "gitea", Before: &binding, Reason: access.Repaired, Takes: true}},
		}})
		review.Warnings = []changes.Diagnostic{{Summary: text, Detail: text}}

		page := renderMarkdown(t, gitea, review.Markdown())
		assert.Equal(t, 3, strings.Count(page, "<td"), page)
		assert.Equal(t, 1, strings.Count(page, "</details>"), page)
		assert.NotRegexp(t, `<(a|img|em|b|h1|span)\b`, page)
	}
}

func renderMarkdown(t *testing.T, gitea *sandbox.Server, text string) string {
	t.Helper()
	body, err := json.Marshal(giteaserver.Fields{"Text": text, "Mode": "comment"})
	require.NoError(t, err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, gitea.URL+"/api/v1/markdown", bytes.NewReader(body))
	require.NoError(t, err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"token " + gitea.Credentials.Token}}
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	page, err := io.ReadAll(response.Body)
	require.NoError(t, errors.Join(err, response.Body.Close()))
	return string(page)
}
