package conformance

import (
	"slices"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const triager model.Role = "triager"

// permissionWitness lists what a person can do in a project, in the server's own words.
type permissionWitness interface {
	Permissions(key, login string) []string
}

// sampleEdit lets a viewer change something.
type sampleEdit struct {
	edit tool.RoleEdit
	// gives is the permissionWitness's word for it.
	gives string
}

var sampleEdits = map[model.ToolName]sampleEdit{
	"bitbucket":  {tool.RoleEdit{Level: "PROJECT_WRITE"}, "PROJECT_WRITE"},
	"confluence": {tool.RoleEdit{Grant: []string{"comment/create"}}, "Comments: Add"},
	"gitea":      {tool.RoleEdit{Grant: []string{"repo.issues:write"}}, "repo.issues:write"},
	"gitlab":     {tool.RoleEdit{Level: "Developer"}, "Developer"},
	"harbor":     {tool.RoleEdit{Level: "Developer"}, "Developer"},
	"jenkins":    {tool.RoleEdit{Grant: []string{"Job/Build"}}, "Job/Build"},
	"jira":       {tool.RoleEdit{Grant: []string{"CLOSE_ISSUES"}}, "CLOSE_ISSUES"},
	"nexus":      {tool.RoleEdit{Grant: []string{"delete"}}, "delete"},
}

func (t *trial) sampleEdit() sampleEdit {
	t.Helper()
	sample, exists := sampleEdits[t.Kind.Name]
	require.True(t, exists, "add %s to sampleEdits", t.Kind.Name)
	return sample
}

// configureRoles starts a new run with the provider's roles setting.
func (t *trial) configureRoles(definitions map[model.Role]tool.RoleDefinition) {
	t.Helper()
	table, err := t.Kind.RoleTable(definitions)
	require.NoError(t, err)
	t.Options.Roles = table
	t.client = t.newRun()
}

func (t *trial) permissions(spec tool.ProjectSpec, account tool.Account) []string {
	t.Helper()
	return stage[permissionWitness](t).Permissions(string(spec.Key), string(account.Login))
}

// setConfiguredRole is setRole for a role that may read as another with equal rights. It checks that no drift is left.
func (t *trial) setConfiguredRole(spec tool.ProjectSpec, account tool.Account, role model.Role) {
	t.Helper()
	before, _ := t.member(t.client, spec, account)
	assignment, err := t.client.SetRole(t.ctx, spec.Name, account, before.Assignments, role)
	require.NoError(t, err)
	assert.Equal(t, t.Options.Roles[role].Name, assignment.Native)
	assert.False(t, assignment.Modified)
	after, _ := t.member(t.newRun(), spec, account)
	assert.Equal(t, []tool.Assignment{assignment}, after.Assignments)

	effective, err := t.newRun().EffectiveRole(t.ctx, spec.Name, assignment)
	require.NoError(t, err)
	assert.False(t, effective.Exceeds, "%s allows no more than %s", role, effective.Role)
}

// expectSampleEdit checks that the person has a viewer's permissions with the edit, and nothing else.
func (t *trial) expectSampleEdit(spec tool.ProjectSpec, account tool.Account, ofViewer []string) {
	t.Helper()
	wanted := []string{t.sampleEdit().gives}
	if !t.Kind.RoleEditor.TakesLevel {
		wanted = append(wanted, ofViewer...)
	}
	assert.ElementsMatch(t, wanted, t.permissions(spec, account))
	t.expectRights(spec, account, true, true)
}

func addedAndDeletedRole(t *trial) {
	person, viewer := t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, viewer, model.Viewer)
	ofViewer := t.permissions(spec, viewer)

	t.configureRoles(map[model.Role]tool.RoleDefinition{triager: {BasedOn: model.Viewer, Edit: t.sampleEdit().edit}})
	t.ensure(spec)
	t.setConfiguredRole(spec, person, triager)
	t.expectSampleEdit(spec, person, ofViewer)
	assert.Equal(t, ofViewer, t.permissions(spec, viewer), "the base role stays")
	grants, err := t.newRun().OtherGrants(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.Empty(t, grants, "a configured role is no finding")

	t.setConfiguredRole(spec, person, model.Viewer)
	assert.Equal(t, ofViewer, t.permissions(spec, person))
	t.setConfiguredRole(spec, person, triager)

	t.configureRoles(nil)
	spec.DeletedRoles = []model.Role{triager}
	project, err := t.client.ReadProject(t.ctx, spec)
	require.NoError(t, err)
	t.ensure(spec)
	// Where a role is an object, it goes with the project's repair. Elsewhere what it gave is a member's drift.
	if slices.ContainsFunc(project.Excess, func(grant tool.Grant) bool { return grant.Login.Is(person.Login) }) {
		assert.Empty(t, t.permissions(spec, person))
	} else {
		member, _ := t.member(t.client, spec, person)
		require.Len(t, member.Assignments, 1, "neither the project's excess nor its member list shows the person")
		assert.NotEqual(t, triager, member.Assignments[0].Role)
	}
	t.setRole(spec, person, model.NoRole)
	t.expectRights(spec, person, false, false)
	assert.Equal(t, ofViewer, t.permissions(spec, viewer))
}

func editedRole(t *trial) {
	viewer, admin := t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, viewer, model.Viewer)
	t.setRole(spec, admin, model.Admin)
	ofViewer, ofAdmin := t.permissions(spec, viewer), t.permissions(spec, admin)

	t.configureRoles(map[model.Role]tool.RoleDefinition{model.Viewer: {Edit: t.sampleEdit().edit}})
	t.ensure(spec)
	assert.True(t, t.Backstage.CanRead(string(spec.Key), string(viewer.Login)), "an edit loses no member")
	t.setConfiguredRole(spec, viewer, model.Viewer)
	t.expectSampleEdit(spec, viewer, ofViewer)
	assert.Equal(t, ofAdmin, t.permissions(spec, admin))

	t.configureRoles(nil)
	t.ensure(spec)
	t.setRole(spec, viewer, model.Viewer)
	assert.Equal(t, ofViewer, t.permissions(spec, viewer))
	t.expectRights(spec, viewer, true, false)
}
