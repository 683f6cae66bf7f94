package jira_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestNewProjectIsClosed(t *testing.T) {
	for _, template := range []string{"", "com.pyxis.greenhopper.jira:gh-scrum-template"} {
		f := start(t, jirasim.Options{TemplateOverridesScheme: true})
		f.Options.Settings = map[tool.SettingName]string{"project_template": template}
		f.Ensure(specOf("FIRST"))
		f.person("outsider")
		f.byHand(fmt.Sprintf("POST /role/%d/actors", f.roleID("Developer")), `{"user":["outsider"]}`)
		f.byHand(fmt.Sprintf("POST /role/%d/actors", f.roleID("Viewer")), `{"group":["jira-software-users"]}`)

		f.Ensure(pay)
		assert.Empty(t, f.Permissions("PAY", "outsider"), template)
		assert.Empty(t, inspect[entity](f, "/project/PAY/role/10002").Actors)
		assert.Equal(t, "provisioner", inspect[struct{ Lead entity }](f, "/project/PAY").Lead.Name)
	}
}

func TestUnknownTemplateNamesTheSettings(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Options.Settings = map[tool.SettingName]string{"project_template": "example:none"}
	require.ErrorContains(t, f.NewRun().EnsureProject(t.Context(), pay), "project_template")
	assert.False(t, f.HasProject("PAY"))
}

func TestHandMadeProjectKeepsItsActors(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.person("ada")
	f.handMadeProject("ada")
	require.NoError(t, f.GiveOddLevel("PAY", "ada"))
	objects, excess := f.drift(pay)
	assert.Equal(t, "ada", objects["lead"])
	assert.Equal(t, tool.Missing, objects["role.Viewer"])
	assert.Equal(t, []string{"public_access every user of Jira", "widened_role ada", "group_grant jira-administrators", "extra_owner ada"}, losers(excess))

	f.Ensure(pay)
	f.requireNoDrift(pay)
	assert.Equal(t, []sim.Role{"Administrators"}, f.Roles("PAY", "ada"))
	grants, err := f.NewRun().OtherGrants(t.Context(), "PAY")
	require.NoError(t, err)
	assert.Equal(t, []tool.Grant{{
		Kind: tool.GroupGrant, Subject: "jira-administrators", Group: "jira-administrators", OnProject: true,
		Detail: "the project role Administrators", Inherited: true,
	}}, grants)
}

func TestCheckProjectAsksTheServer(t *testing.T) {
	titled := func(title string) tool.ProjectSpec { return tool.ProjectSpec{Key: "NEW", Name: "NEW", Title: title} }
	stock := start(t, jirasim.Options{})
	stock.Ensure(simtest.Retired(pay))
	client := stock.NewRun()
	for _, c := range []struct {
		spec  tool.ProjectSpec
		field tool.Field
		says  string
	}{
		{specOf("PAY2"), tool.FieldKey, "followed by one or more uppercase letters"},
		{specOf("ABCDEFGHIJK"), tool.FieldKey, "10 characters"},
		{specOf("CON"), tool.FieldKey, "reserved"},
		{titled("project pay"), tool.FieldTitle, "PAY is already named"},
		{titled("x"), tool.FieldTitle, "at least 2"},
		{titled(strings.Repeat("ü", 81)), tool.FieldTitle, "at most 80"},
	} {
		var rule *tool.RuleError
		assert.Empty(t, stock.Written(func() { require.ErrorAs(t, client.CheckProject(t.Context(), c.spec), &rule) }))
		assert.Equal(t, c.field, rule.Field)
		assert.Contains(t, rule.Rule, c.says)
	}
	require.NoError(t, client.CheckProject(t.Context(), pay), "its own key, archived")
	stock.Ensure(specOf("LATER"))
	require.NoError(t, client.CheckProject(t.Context(), specOf("LATER")), "made by another run")

	wide := start(t, jirasim.Options{KeyPattern: "[A-Z][A-Z0-9]+", MaxNameLength: 150}).NewRun()
	require.NoError(t, wide.CheckProject(t.Context(), specOf("PAY2")))
	require.NoError(t, wide.CheckProject(t.Context(), titled(strings.Repeat("ü", 150))))
}

func TestFormerKeyIsNotTheProject(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.byHand("PUT /project/PAY", `{"key":"BILL"}`)
	client := f.NewRun()
	assert.Empty(t, f.Written(func() {
		_, err := client.ReadProject(t.Context(), pay)
		require.ErrorIs(t, err, tool.ErrNameTaken)
		var renamed *tool.RenamedError
		require.ErrorAs(t, err, &renamed)
		assert.Equal(t, "BILL", renamed.To)
		require.ErrorIs(t, client.EnsureProject(t.Context(), pay), tool.ErrNameTaken)
		require.NoError(t, client.DeleteProject(t.Context(), pay, true))
	}))
	_, err := client.ReadProject(t.Context(), tool.ProjectSpec{Key: "PAY", Name: "bill"})
	require.NoError(t, err, "a mapped name in any case")
}

func TestEmptyPlanSharesItsReads(t *testing.T) {
	f := start(t, jirasim.Options{})
	ensureAll(t, f.NewRun())
	client := f.NewRun()
	calls := f.Sent(func() {
		require.NoError(t, tool.Do(keys, func(key string) error {
			if _, err := client.ReadProject(t.Context(), specOf(key)); err != nil {
				return err
			}
			if _, err := client.MemberList(t.Context(), tool.ProjectName(key)); err != nil {
				return err
			}
			return client.CheckProject(t.Context(), specOf(key))
		}))
	})
	const shared, perProject = 7, 7
	assert.LessOrEqual(t, len(calls), shared+perProject*len(keys), calls)
}

func TestNameThatAnotherProjectTookIsAWarning(t *testing.T) {
	t.Parallel()
	f := start(t, jirasim.Options{})
	f.person("ada")
	f.Ensure(pay)
	f.Ensure(specOf("OTHER"))
	f.byHand("PUT /project/PAY", `{"name":"Ours","description":"Ours.","lead":"ada"}`)
	f.byHand("PUT /project/OTHER", `{"name":"Project PAY"}`)
	require.NoError(t, f.NewRun().CheckProject(f.Ctx(), pay))
	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), pay))
	assert.Contains(t, f.Warned(), "refused the new name of PAY")
	f.requireNoDrift(pay)
	assert.Empty(t, *f.Read(pay).Description)
}

func TestNewIssuesDoNotGoToTheProvisioningAccount(t *testing.T) {
	for assignee, options := range map[string]jirasim.Options{"UNASSIGNED": {}, "PROJECT_LEAD": {AssigneeRequired: true}} {
		f := start(t, options)
		f.person("ada")
		f.handMadeProject("ada")
		for _, key := range []string{"PAY", "NEW"} {
			require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), specOf(key)))
			f.requireNoDrift(specOf(key))
			assert.Equal(t, assignee, inspect[struct{ AssigneeType string }](f, "/project/"+key).AssigneeType)
			assert.Equal(t, options.AssigneeRequired, strings.Contains(f.Warned(), "default assignee of "+key))
		}
	}
}

func TestANewProjectIsNotReadAgainRoleByRole(t *testing.T) {
	f := start(t, jirasim.Options{})
	client := f.NewRun()
	require.NoError(t, client.EnsureProject(f.Ctx(), pay))
	assert.Empty(t, f.SentWith("/role/", func() {
		list, err := client.MemberList(f.Ctx(), pay.Name)
		require.NoError(t, err)
		assert.Len(t, list.Members, 1)
		assert.Empty(t, list.Groups)
	}))
}
