package confluence_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
)

// define adds or edits a role for the runs that follow.
func (f *fixture) define(role, base model.Role, edit tool.RoleEdit) tool.NativeRole {
	f.Helper()
	kind := confluence.Kind()
	if f.Options.Roles == nil {
		f.Options.Roles = kind.Roles
	}
	native, err := kind.RoleEditor.Define(role, f.Options.Roles[base], edit)
	require.NoError(f, err)
	f.Options.Roles[role] = native
	return native
}

func (f *fixture) assignmentOf(account tool.Account) tool.Assignment {
	f.Helper()
	member, err := memberOf(f.Ctx(), f.NewRun(), account)
	require.NoError(f, err)
	require.Len(f, member.Assignments, 1)
	return member.Assignments[0]
}

func TestAnEmptyEditKeepsEachRole(t *testing.T) {
	kind := confluence.Kind()
	for role, native := range kind.Roles {
		defined, err := kind.RoleEditor.Define(role, native, tool.RoleEdit{})
		require.NoError(t, err)
		assert.Equal(t, native, defined)
		assert.Equal(t, role, native.Covers)
		assert.Equal(t, role != model.Viewer, native.Writes)
	}
}

func TestRefusedEdits(t *testing.T) {
	kind := confluence.Kind()
	for reason, edit := range map[string]tool.RoleEdit{
		"The nearest are page/delete": {Grant: []string{"pages/delete"}},
		"the whole site":              {Grant: []string{"system/administer"}},
		"based_on":                    {Grant: []string{"Space: Admin"}},
		"cannot be revoked":           {Revoke: []string{"space/read"}},
		"both granted and revoked":    {Grant: []string{"page/delete"}, Revoke: []string{"Pages: Delete"}},
		"in place of level":           {Level: "Admin"},
	} {
		_, err := kind.RoleEditor.Define(model.Master, kind.Roles[model.Master], edit)
		assert.ErrorContains(t, err, reason)
	}
}

func TestACustomRole(t *testing.T) {
	f := start(t, confluencesim.Options{})
	comments := tool.RoleEdit{Grant: []string{"comment/create"}}
	triager := f.define("triager", model.Viewer, comments)
	assert.Equal(t, triager, f.define("commenter", model.Viewer, comments), "equal roles read alike")
	assert.True(t, triager.Writes)
	assert.Equal(t, model.Viewer, triager.Covers)

	f.Ensure(pay)
	ada := f.addUser("ada")
	require.NoError(t, setRole(f.Ctx(), f.NewRun(), ada, "triager"))
	assert.Equal(t, []string{"All: View", "Comments: Add"}, f.Permissions("PAY", "ada"))
	assignment := f.assignmentOf(ada)
	assert.Equal(t, triager.Name, assignment.Native)
	assert.Equal(t, model.Role("commenter"), assignment.Role)
	effective, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, assignment)
	require.NoError(t, err)
	assert.Equal(t, tool.EffectiveRole{Role: "commenter", Allows: "All: View, Comments: Add"}, effective)

	require.ErrorContains(t, setRole(f.Ctx(), f.NewRun(), ada, "tester"), "not defined")
	assert.True(t, f.CanRead("PAY", "ada"))
}

func TestAnEditMakesTheFormerPermissionsDrift(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	ada := f.addUser("ada")
	require.NoError(t, setRole(f.Ctx(), f.NewRun(), ada, model.Developer))

	edited := f.define(model.Developer, model.Developer, tool.RoleEdit{Revoke: []string{"attachment/create"}})
	assert.Equal(t, model.Viewer, edited.Covers)
	assert.Equal(t, model.NoRole, f.assignmentOf(ada).Role)
	assert.NotEqual(t, edited.Name, f.assignmentOf(ada).Native)

	require.NoError(t, setRole(f.Ctx(), f.NewRun(), ada, model.Developer))
	assert.NotContains(t, f.Permissions("PAY", "ada"), "Attachments: Add")
	assert.Equal(t, model.Developer, f.assignmentOf(ada).Role)
}
