package harbor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/harbor"
)

func define(role, base model.Role, edit tool.RoleEdit) (tool.NativeRole, error) {
	kind := harbor.Kind()
	return kind.RoleEditor.Define(role, kind.Roles[base], edit)
}

func (f *fixture) configureRole(role, base model.Role, level string) {
	f.Helper()
	if f.Options.Roles == nil {
		f.Options.Roles = harbor.Kind().Roles
	}
	native, err := define(role, base, tool.RoleEdit{Level: level})
	require.NoError(f, err)
	f.Options.Roles[role] = native
}

func (f *fixture) effectiveRoleOfAda() tool.EffectiveRole {
	f.Helper()
	effective, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, f.adaIn(pay.Name).Assignments[0])
	require.NoError(f, err)
	return effective
}

func TestAnEmptyEditChangesNothing(t *testing.T) {
	for role, native := range harbor.Kind().Roles {
		for _, edit := range []tool.RoleEdit{{}, {Level: native.Name}} {
			defined, err := define(role, role, edit)
			require.NoError(t, err)
			assert.Equal(t, native, defined)
		}
	}
}

func TestALevelBringsItsOwnRightsAndKeepsTheBase(t *testing.T) {
	table := harbor.Kind().Roles
	for role, level := range map[model.Role]string{"puller": "limited guest", "cleaner": "MAINTAINER"} {
		var err error
		table[role], err = define(role, model.Developer, tool.RoleEdit{Level: level})
		require.NoError(t, err)
		assert.Equal(t, model.Developer, table[role].Base)
	}
	assert.Equal(t, "Limited Guest", table["puller"].Name)
	assert.False(t, table["puller"].Writes)
	assert.Equal(t, model.NoRole, table["puller"].Covers)
	assert.True(t, table.Includes(model.Viewer, "puller"))
	assert.False(t, table.Includes("puller", model.Viewer))
	assert.Equal(t, table[model.Master].Rights, table["cleaner"].Rights)
	assert.Equal(t, model.Master, table["cleaner"].Covers)
}

func TestEditsThatAreRefused(t *testing.T) {
	for wanted, edit := range map[string]tool.RoleEdit{
		"The nearest are Maintainer": {Level: "Maintaner"},
		"not a known level":          {Level: "sysadmin_flag"},
		`based_on = "admin"`:         {Level: "Project Admin"},
		"set level":                  {Grant: []string{"Push image"}},
	} {
		_, err := define("lead", model.Master, edit)
		assert.ErrorContains(t, err, wanted)
	}
	_, err := define("lead", model.Admin, tool.RoleEdit{Level: "Project Admin"})
	assert.NoError(t, err)
}

func TestACustomRoleGivesPeopleAndGroupsItsLevel(t *testing.T) {
	f := startWithDevs(t, true)
	f.configureRole("puller", model.Viewer, "Limited Guest")
	f.configureRole("auditor", model.Viewer, "Limited Guest")
	given, err := f.NewRun().SetRole(f.Ctx(), pay.Name, f.addPerson("bob"), nil, "puller")
	require.NoError(t, err)
	f.giveGroup("devs", "puller")

	assert.EqualValues(t, "auditor", given.Role, "the first by name")
	assert.EqualValues(t, "auditor", f.groupsOfPay()[0].Assignments[0].Role)
	for _, login := range []string{"ada", "bob"} {
		assert.Equal(t, []string{"Limited Guest"}, f.Permissions("PAY", login))
		assert.Contains(t, f.rightsOf(login, "/project/2"), "repository pull")
		assert.NotContains(t, f.rightsOf(login, "/project/2"), "member list")
	}
	_, err = f.NewRun().SetRole(f.Ctx(), pay.Name, f.Account("bob"), nil, "unheard_of")
	assert.ErrorContains(t, err, "is not a role")
}

func TestAfterAnEditTheFormerLevelIsDrift(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "master"))
	f.configureRole(model.Master, model.Master, "Developer")
	f.configureRole("builder", model.Developer, "")
	before := f.adaIn(pay.Name).Assignments
	assert.Equal(t, model.NoRole, before[0].Role)
	maintainer := &tool.ExactAccess{BasedOn: model.Master, Edit: tool.RoleEdit{Level: "Maintainer"}}
	assert.Equal(t, tool.EffectiveRole{Role: model.Master, Exceeds: true, Exact: maintainer}, f.effectiveRoleOfAda())

	given, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, before, model.Master)
	require.NoError(t, err)
	assert.Equal(t, []string{"Developer"}, f.Permissions("PAY", "ada"))
	assert.Equal(t, []tool.Assignment{given}, f.adaIn(pay.Name).Assignments)
	assert.Equal(t, tool.EffectiveRole{Role: model.Developer}, f.effectiveRoleOfAda(), "the lowest built-in role")

	require.NoError(t, f.GiveOddLevel("PAY", "ada"))
	limitedGuest := &tool.ExactAccess{BasedOn: model.Viewer, Edit: tool.RoleEdit{Level: "Limited Guest"}}
	assert.Equal(t, tool.EffectiveRole{Exceeds: true, Exact: limitedGuest}, f.effectiveRoleOfAda())
}

func TestARobotKeepsItsRightsWhateverIsEdited(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.configureRole(model.Developer, model.Developer, "Guest")
	f.Ensure(pay)
	assert.True(t, f.pushes(f.issue(ci())))
}
