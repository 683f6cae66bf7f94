package review_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/review"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

type object = map[string]any

// samplePlan builds the two files of a plan, in the shape that Terraform gives them.
type samplePlan struct {
	t                 testing.TB
	resources         []object
	planned, warnings strings.Builder
}

func (p *samplePlan) message(kind, key string, value any) string {
	return jsonOf(p.t, object{"@timestamp": "2026-03-01T10:00:00.5+01:00", "type": kind, key: value}) + "\n"
}

func (p *samplePlan) change(resource, id, actions string, attributes any) *samplePlan {
	address := fmt.Sprintf("%s.all[%q]", resource, id)
	source, _, _ := strings.Cut(resource, "_")
	p.resources = append(p.resources, object{
		"address": address, "mode": "managed", "type": resource, "provider_name": "terraform.local/devops/" + source,
		"change": object{"actions": strings.Fields(actions), "before": object{"id": id}, "after": object{"id": id, "access": attributes}},
	})
	action := actions
	if strings.Contains(actions, " ") {
		action = "replace"
	}
	p.planned.WriteString(p.message("planned_change", "change", object{"action": action, "resource": object{"addr": address}}))
	return p
}

func (p *samplePlan) diagnostic(severity, summary, detail string) *samplePlan {
	p.warnings.WriteString(p.message("diagnostic", "diagnostic", object{"severity": severity, "summary": summary, "detail": detail}))
	return p
}

func (p *samplePlan) record(record access.Record) *samplePlan {
	record.Version = access.RecordVersion
	return p.diagnostic("warning", access.RecordTitle, jsonOf(p.t, record))
}

// json has each resource three times, as Terraform's has.
func (p *samplePlan) json() string {
	values := object{"resources": p.resources}
	return jsonOf(p.t, object{
		"format_version": "1.2", "timestamp": "2026-03-01T09:00:00Z", "resource_changes": p.resources, "planned_values": values, "prior_state": values,
		"configuration": object{"root_module": object{"module_calls": object{}}},
	})
}

func (p *samplePlan) log() string {
	return p.message("version", "ui", "1.2") + p.planned.String() + p.message("change_summary", "changes", object{}) + p.warnings.String()
}

func joins(username model.Username, tools ...string) (operations []access.Operation) {
	for _, name := range tools {
		binding := access.Binding{Target: access.Target{Principal: access.User(username)}, Role: model.Developer, Native: "Developer in " + name}
		operations = append(operations, access.Operation{Tool: model.ToolName(name), After: &binding, Reason: access.Added, Gives: true})
	}
	return operations
}

func joiner(t testing.TB) *samplePlan {
	record := access.Record{Resource: "devops_project_member", ID: "PAY/zoë", Action: access.Create, Project: "PAY", Operations: joins("zoë", "gitea")}
	return (&samplePlan{t: t}).change("devops_project_member", "PAY/zoë", "create", nil).record(record)
}

func folderWith(t testing.TB, files map[string]string) string {
	t.Helper()
	folder := t.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return folder
}

func runReview(t testing.TB, arguments ...string) outcome {
	var stdout, stderr bytes.Buffer
	schema := func() (*tfprotov6.GetProviderSchemaResponse, error) {
		return provider.NewServer("test", "").GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{})
	}
	status := review.Run(review.Process{Schema: schema, Stdout: &stdout, Stderr: &stderr}, append([]string{"review"}, arguments...))
	return outcome{status, stdout.String(), stderr.String()}
}

func reviewOf(t testing.TB, plan, log string) outcome {
	return runReview(t, "--config", folderWith(t, map[string]string{"main.tf": ""}), fileWith(t, plan), fileWith(t, log))
}

func TestAReviewReadsWhatPowerShellSaves(t *testing.T) {
	plan := joiner(t)
	want := reviewOf(t, plan.json(), plan.log())
	require.Contains(t, want.stdout, "| `zoë` | `PAY` | gains developer |", want.stderr)
	asUTF16 := func(text string) string {
		encoded, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+strings.ReplaceAll(text, "\n", "\r\n"))))
		require.NoError(t, err)
		return string(encoded)
	}
	assert.Equal(t, want, reviewOf(t, asUTF16(plan.json()), asUTF16(plan.log())))
	assert.Equal(t, want, reviewOf(t, "\ufeff"+plan.json(), "\ufeff"+plan.log()))
}

func TestBadInputGivesAnErrorAndNoReview(t *testing.T) {
	plan, log := joiner(t).json(), joiner(t).log()
	empty := &samplePlan{t: t}
	withRecord := func(text string) string { return joiner(t).diagnostic("warning", access.RecordTitle, text).log() }
	for says, files := range map[string][2]string{
		"it is not the log of a plan":   {log, plan},
		"it is not a plan":              {`{"format_version": "1.0", "values": {}}`, log},
		"its format is not version 1":   {strings.Replace(plan, `"1.2"`, `"2.0"`, 1), log},
		"the log has no error":          {strings.Replace(plan, "{", `{"errored": true,`, 1), log},
		"it is empty":                   {"", log},
		"line 1 is not one of":          {plan, "Terraform will perform the following actions:"},
		"a second run begins here":      {plan, log + log},
		"change different resources":    {empty.json(), log},
		"were made at different times":  {strings.Replace(plan, "T09:00", "T09:05", 1), log},
		"has no record of the change":   {plan, strings.Replace(log, `\"PAY/zoë\",`, `\"PAY/ken\",`, 1)},
		"the record has version 2":      {plan, withRecord(`{"version": 2, "operations": 1}`)},
		"provider's record is damaged.": {plan, withRecord(`{"version": 1, "operations": [{}]}`)},
	} {
		assertRefused(t, reviewOf(t, files[0], files[1]), 1, says)
	}
	assertRefused(t, runReview(t, "plan.json"), 2, "review takes a PLAN.json and a PLAN.log")
}

func TestAFileThatIsCutAnywhereIsRefused(t *testing.T) {
	plan, log := joiner(t).json(), strings.TrimSpace(joiner(t).log())
	folder := t.TempDir()
	read := func(plan, log string) error {
		planPath, logPath := filepath.Join(folder, "plan.json"), filepath.Join(folder, "plan.log")
		require.NoError(t, os.WriteFile(planPath, []byte(plan), 0o644))
		require.NoError(t, os.WriteFile(logPath, []byte(log), 0o644))
		_, err := review.ReadPlan(planPath, logPath)
		return err
	}
	require.NoError(t, read(plan, log))
	for size := range len(log) {
		require.Error(t, read(plan, log[:size]), log[:size])
	}
	for size := range len(plan) {
		require.Error(t, read(plan[:size], log), plan[:size])
	}
}

func TestAChangeWithoutARecordGetsNoAllClear(t *testing.T) {
	harmless := func() *samplePlan {
		return (&samplePlan{t: t}).change("devops_user", "ada", "update", nil).change("devops_user", "ken", "forget", nil).
			record(access.Record{Resource: "devops_user", ID: "ada", Action: access.Update})
	}
	assert.Equal(t, outcome{stdout: changes.AllClear + "\n"}, reviewOf(t, harmless().json(), harmless().log()))
	for says, plan := range map[string]*samplePlan{
		"other providers' resources do: `gitea_team.all": harmless().change("gitea_team", "leads", "update", nil),
		"as with -replace: `devops_project.all":          harmless().change("devops_project", "PAY", "delete create", nil),
	} {
		result := reviewOf(t, plan.json(), plan.log())
		assert.Contains(t, result.stdout, says, result.stderr)
		assert.NotContains(t, result.stdout, changes.AllClear)
	}
}

func TestAFailedPlanShowsItsErrors(t *testing.T) {
	log := joiner(t).diagnostic("error", "No such role", "Use admin.").log()
	const want = "The plan failed, so there is nothing to apply.\n\n**Errors**\n\n    No such role\n    Use admin.\n"
	assert.Equal(t, outcome{stdout: want}, reviewOf(t, "", log))
}

func TestUnknownNestedKeysAreNamed(t *testing.T) {
	t.Setenv("TF_DATA_DIR", "")
	t.Chdir(folderWith(t, map[string]string{
		"main.tf": `provider "devops" {
			gitea  = { manage_user = false, url = "https://git.example.com", usernames = { anything = "goes" } }
			gitlab = var.on ? merge(local.tools.gitlab, { (var.key) = 1 }) : null
			jira   = local.loop
		}
		provider "other" { gitea = { anything = 1 } }
		locals {
			tools = { gitlab = { "parent_groups" = "teams" }, unused = { anything = 1 } }
			loop  = local.loop
		}
		check "audit" {
			data "devops_audit" "all" { accepted = [{ unti = "2030-01-01" }] }
		}`,
		"team/list.tf.json": `{"resource": {"devops_project_members": {"pay": {"groups": {"devs": {"role": "viewer", "colour": 1}}}}}}`,
		"team/loop.tofu":    `resource "devops_project_members" "web" { groups = { for name in var.groups : name => { rol = "viewer" } } }`,
		"team/broken.tf":    `token = "secret`,
		"gone/main.tf":      `provider "devops" { gitea = { stale = 1 } }`,

		".terraform/modules/modules.json": `{"Modules": [{"Key": "", "Dir": "."}, {"Key": "team", "Dir": "team"}, {"Key": "gone", "Dir": "gone"}]}`,
	}))
	plan := &samplePlan{t: t}
	withModule := strings.Replace(plan.json(), `"module_calls":{}`, `"module_calls":{"team":{}}`, 1)
	result := runReview(t, fileWith(t, withModule), fileWith(t, plan.log()))
	assert.Equal(t, changes.AllClear+` **The configuration has 5 unknown keys.**

**Unknown keys**

- main.tf:2: Terraform ignores manage_user in gitea. Did you mean manage_users?
- main.tf:8: Terraform ignores parent_groups in gitlab. Did you mean parent_group?
- main.tf:12: Terraform ignores unti in accepted. Did you mean until?
- team/list.tf.json:1: Terraform ignores colour in groups.devs.
- team/loop.tofu:1: Terraform ignores rol in groups. Did you mean role?

Not checked for unknown keys: team/broken.tf cannot be read as a configuration
`, filepath.ToSlash(strings.ReplaceAll(result.stdout, "`", "")), result.stderr)

	elsewhere := runReview(t, "--config", t.TempDir(), fileWith(t, plan.json()), fileWith(t, plan.log()))
	assert.Contains(t, elsewhere.stdout, "has no configuration. Name the root module with --config")
}

// BenchmarkALargeReview is the first plan of 1,000 people and 200 projects of 25 members, in eight tools.
func BenchmarkALargeReview(b *testing.B) {
	plan := &samplePlan{t: b}
	person := func(n int) model.Username { return model.Username(fmt.Sprint("person", n%1000)) }
	for n := range 1000 {
		record := access.Record{Resource: "devops_user", ID: string(person(n)), Action: access.Create, Operations: joins(person(n), allTools...)}
		for i := range record.Operations {
			record.Operations[i].Reason = access.AccountCreated
		}
		plan.change(record.Resource, record.ID, "create", allTools).record(record)
	}
	for n := range 200 {
		key := fmt.Sprint("P", n)
		record := access.Record{Resource: "devops_project_members", ID: key, Action: access.Create, Project: model.Key(key)}
		for member := range 25 {
			record.Operations = append(record.Operations, joins(person(n*7+member), allTools...)...)
		}
		plan.change(record.Resource, key, "create", record.Operations).record(record)
	}
	planText, logText := plan.json(), plan.log()
	arguments := []string{fileWith(b, planText), fileWith(b, logText)}
	b.SetBytes(int64(len(planText) + len(logText)))
	for b.Loop() {
		result := runReview(b, arguments...)
		require.Contains(b, result.stdout, "gains for 1000 people", result.stderr)
	}
}
