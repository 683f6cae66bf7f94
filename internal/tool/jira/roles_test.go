package jira_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
)

const triager model.Role = "triager"

// define adds or edits a role for the runs that follow.
func (f *fixture) define(role, base model.Role, edit tool.RoleEdit) {
	f.Helper()
	kind := jira.Kind()
	if f.Options.Roles == nil {
		f.Options.Roles = kind.Roles
	}
	native, err := kind.RoleEditor.Define(role, f.Options.Roles[base], edit)
	require.NoError(f, err)
	f.Options.Roles[role] = native
}

// withTriagers makes each project with ada as its triager, and then forgets the role.
func (f *fixture) withTriagers(specs ...tool.ProjectSpec) {
	f.Helper()
	f.define(triager, model.Viewer, tool.RoleEdit{Grant: []string{"CLOSE_ISSUES", "ARCHIVE_ISSUES"}})
	ada := f.person("ada")
	for _, spec := range specs {
		f.Ensure(spec)
		_, err := f.NewRun().SetRole(f.Ctx(), spec.Name, ada, nil, triager)
		require.NoError(f, err)
	}
	f.Options.Roles = nil
}

func withoutTriager(spec tool.ProjectSpec) tool.ProjectSpec {
	spec.DeletedRoles = []model.Role{triager}
	return spec
}

func (f *fixture) hasProjectRole(name string) bool {
	return slices.ContainsFunc(inspect[[]entity](f, "/role"), func(e entity) bool { return e.Name == name })
}

func (f *fixture) grantByHand(role, permission string) {
	f.byHand("POST "+f.schemePath()+"/permission",
		fmt.Sprintf(`{"permission":%q,"holder":{"type":"projectRole","parameter":"%d"}}`, permission, f.roleID(role)))
}

func TestAnEmptyEditKeepsEachRole(t *testing.T) {
	kind := jira.Kind()
	for role, native := range kind.Roles {
		defined, err := kind.RoleEditor.Define(role, native, tool.RoleEdit{})
		require.NoError(t, err)
		assert.Equal(t, native, defined)
		assert.Equal(t, role, native.Covers)
		assert.Equal(t, role != model.Viewer, native.Writes)
	}
}

func TestRefusedEdits(t *testing.T) {
	kind := jira.Kind()
	for _, refused := range []struct {
		role, base model.Role
		edit       tool.RoleEdit
		reason     string
	}{
		{triager, model.Viewer, tool.RoleEdit{Grant: []string{"CLOSE_ISSUE"}}, "The nearest are CLOSE_ISSUES"},
		{model.Admin, model.Admin, tool.RoleEdit{Grant: []string{"ADMINISTER"}}, "global permission"},
		{triager, model.Master, tool.RoleEdit{Grant: []string{"Administer projects"}}, "based_on"},
		{model.Admin, model.Admin, tool.RoleEdit{Revoke: []string{"BROWSE_PROJECTS"}}, "must keep"},
		{"administrators", model.Viewer, tool.RoleEdit{}, "Jira's own"},
	} {
		_, err := kind.RoleEditor.Define(refused.role, kind.Roles[refused.base], refused.edit)
		assert.ErrorContains(t, err, refused.reason)
	}
}

func TestAnEditShowsItsGainsAndLossesAndCanBeUndone(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	require.NoError(t, giveRole(t, f.NewRun(), f.person("ada"), model.Master))
	f.grantByHand("Master", "BROWSE_ARCHIVE")
	before := f.Permissions("PAY", "ada")

	f.define(model.Master, model.Master, tool.RoleEdit{Grant: []string{"ARCHIVE_ISSUES"}, Revoke: []string{"MODIFY_REPORTER"}})
	project := f.Read(pay)
	assert.Equal(t, []string{"widened_role master"}, losers(project.Excess))
	assert.Equal(t, []string{"narrowed_role master"}, losers(project.Shortfall))
	f.Ensure(pay)
	f.requireNoDrift(pay)
	assert.Equal(t, []string{"ARCHIVE_ISSUES"}, tool.Without(f.Permissions("PAY", "ada"), before))
	assert.Equal(t, []string{"MODIFY_REPORTER"}, tool.Without(before, f.Permissions("PAY", "ada")))

	f.Options.Roles = nil
	assert.Equal(t, []string{"widened_role master"}, losers(f.Read(pay).Excess))
	f.Ensure(pay)
	assert.Equal(t, before, f.Permissions("PAY", "ada"), "the provider's grant goes, and the hand-made one stays")
	assert.Empty(t, f.Written(func() { f.Ensure(pay) }))
}

func TestRolesWithEqualRightsKeepTheirNames(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.define("tester", model.Developer, tool.RoleEdit{})
	f.Ensure(pay)
	for _, role := range []model.Role{"tester", model.Developer} {
		require.NoError(t, giveRole(t, f.NewRun(), f.person(string(role)), role))
		assert.Equal(t, role, f.worth(tool.Login(role)).Role)
		assert.False(t, f.worth(tool.Login(role)).Exceeds)
	}
}

func TestAnotherConfigurationsCustomRoleIsLeftAlone(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.withTriagers(pay)
	web := specOf("WEB")
	f.Ensure(web)
	f.requireNoDrift(web)
	grants, err := f.NewRun().OtherGrants(f.Ctx(), web.Name)
	require.NoError(t, err)
	assert.Empty(t, grants)
	assert.Equal(t,
		[]string{"ARCHIVE_ISSUES", "BROWSE_PROJECTS", "CLOSE_ISSUES", "VIEW_DEV_TOOLS", "VIEW_READONLY_WORKFLOW"},
		f.Permissions("PAY", "ada"))
}

func TestADeletedRoleGoesWithItsLastProject(t *testing.T) {
	f := start(t, jirasim.Options{})
	web := specOf("WEB")
	f.withTriagers(pay, web)

	objects, excess := f.Read(withoutTriager(pay)).Objects, f.Read(withoutTriager(pay)).Excess
	assert.Equal(t, "deleted, but has members", objects["role.Triager"])
	assert.Equal(t, []string{"widened_role ada"}, losers(excess))
	f.Ensure(withoutTriager(pay))
	assert.True(t, f.IsAsWanted(withoutTriager(pay)))
	assert.Empty(t, f.Permissions("PAY", "ada"))
	assert.Contains(t, f.Permissions("WEB", "ada"), "CLOSE_ISSUES")

	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), withoutTriager(web), false))
	assert.False(t, f.hasProjectRole("Triager"))
	assert.Len(t, f.sharedSchemes()[0].Permissions, 80)
}

func TestOneRunDeletesARoleFromManyProjects(t *testing.T) {
	t.Parallel()
	for _, archived := range []jirasim.ArchivedRoles{jirasim.ArchivedRolesFail, jirasim.ArchivedRolesShown, jirasim.ArchivedRolesEmpty} {
		f := start(t, jirasim.Options{ArchivedRoles: archived})
		specs := []tool.ProjectSpec{pay, specOf("WEB"), simtest.Retired(specOf("OLD")), simtest.Retired(specOf("OLDER"))}
		f.withTriagers(specs...)
		ada := f.Account("ada")
		stale := []tool.Assignment{{Ref: fmt.Sprint(f.roleID("Triager"))}}
		client := f.NewRun()
		require.NoError(t, tool.Do(specs, func(spec tool.ProjectSpec) error {
			return client.EnsureProject(f.Ctx(), withoutTriager(spec))
		}))
		assert.False(t, f.hasProjectRole("Triager"))
		assert.True(t, f.IsArchived("OLD"))
		_, err := client.SetRole(f.Ctx(), pay.Name, ada, stale, model.Viewer)
		require.NoError(t, err, "ada's own change comes after the project's")
	}
}

func TestADeletedRoleStaysWhileAnArchivedProjectMayHaveIt(t *testing.T) {
	f := start(t, jirasim.Options{ArchivedRoles: jirasim.ArchivedRolesEmpty})
	f.withTriagers(pay, simtest.Retired(specOf("OLD")))
	f.Ensure(withoutTriager(pay))
	assert.True(t, f.IsAsWanted(withoutTriager(pay)))
	assert.Equal(t, []sim.Role{"Triager"}, f.Roles("OLD", "ada"))
}

func TestAnAdoptedRoleLosesOnlyItsGrants(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.byHand("POST /role", `{"name":"triager","description":"Ours"}`)
	f.withTriagers(pay)
	f.Ensure(withoutTriager(pay))
	assert.True(t, f.IsAsWanted(withoutTriager(pay)))
	assert.True(t, f.hasProjectRole("triager"))
	assert.Len(t, f.sharedSchemes()[0].Permissions, 80)
}

func TestFaultsWhileDeletingARole(t *testing.T) {
	t.Parallel()
	spec := withoutTriager(pay)
	sweep(t,
		func(f *fixture) { f.withTriagers(pay) },
		func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Context(), spec) },
		func(f *fixture) {
			assert.Equal(f, f.hasProjectRole("Triager"), !f.IsAsWanted(spec), "unfinished work shows")
		},
		func(f *fixture) { assert.False(f, f.hasProjectRole("Triager")) })
}

func TestUnmanagedRoles(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Options.UnmanagedRoles = []string{"approvers", "Closers"}
	f.Ensure(pay)
	ada := f.person("ada")
	for _, role := range []string{"Master", "Approvers", "Closers"} {
		require.NoError(t, f.AddToRole("PAY", "ada", role))
	}
	f.grantByHand("Closers", "CLOSE_ISSUES")
	f.requireNoDrift(pay)

	list, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	levels := map[string]model.Role{}
	for _, assignment := range list.Members[0].Assignments {
		if assignment.Unmanaged {
			levels[assignment.Native] = assignment.Level
		}
	}
	assert.Equal(t, map[string]model.Role{"role Approvers": model.Viewer, "role Closers": model.Master}, levels)

	// A retired project hides its members, so the client must decide by itself.
	f.Ensure(simtest.Retired(pay))
	require.NoError(t, giveRole(t, f.NewRun(), ada, model.Developer))
	assert.Equal(t, []sim.Role{"Approvers", "developer"}, f.Roles("PAY", "ada"))
	require.NoError(t, giveRole(t, f.NewRun(), ada, model.NoRole))
	assert.Empty(t, f.Roles("PAY", "ada"))

	f.Options.UnmanagedRoles = []string{"Master"}
	simtest.RequireSetting(t, f.ConnectError(), "unmanaged_roles", "Master")
}
