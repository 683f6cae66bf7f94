package reconcile_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type roleEdits = map[model.ToolName]tool.RoleEdit

// setRoleEntry writes one entry of the provider's roles.
func (e *engine) setRoleEntry(role, basedOn model.Role, edits roleEdits) {
	if e.roles == nil {
		e.roles = map[model.ToolName]map[model.Role]tool.RoleDefinition{}
	}
	for _, name := range e.Tools {
		if e.roles[name] == nil {
			e.roles[name] = map[model.Role]tool.RoleDefinition{}
		}
		e.roles[name][role] = tool.RoleDefinition{BasedOn: basedOn, Edit: edits[name]}
	}
}

// viewerWhoWrites makes a viewer a writer in every tool.
var viewerWhoWrites = roleEdits{
	"bitbucket":  {Level: "PROJECT_WRITE"},
	"confluence": {Grant: []string{"page/create"}},
	"gitea":      {Grant: []string{"repo.code:write"}},
	"gitlab":     {Level: "Developer"},
	"harbor":     {Level: "Developer"},
	"jenkins":    {Grant: []string{"Job/Build", "Job/Configure"}},
	"jira":       {Grant: []string{"CREATE_ISSUES", "EDIT_ISSUES"}},
	"nexus":      {Grant: []string{"add", "edit"}},
}

// namedFor lists the operations of the last plan that concern the person.
func (e *engine) namedFor(login string) []access.Operation {
	return slices.DeleteFunc(e.record().Operations, func(operation access.Operation) bool {
		return operation.Principal().Label() != login
	})
}

func gives(operation access.Operation) bool { return operation.Gives }
func takes(operation access.Operation) bool { return operation.Takes }

func TestThePlanOfAnEditedRoleNamesWhoGainsAndLoses(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, login := e.team(model.Viewer)
		e.converge(c)
		require.NoError(t, server.AddContent(key))
		e.warned()

		e.setRoleEntry(model.Viewer, model.NoRole, viewerWhoWrites)
		require.NotEmpty(t, e.changes(c))
		assert.NotEmpty(t, e.record().RoleChanges)
		assert.True(t, slices.ContainsFunc(e.namedFor(login), gives), "%+v", e.record())
		assert.False(t, slices.ContainsFunc(e.namedFor(login), takes), "%+v", e.record())
		if e.Tools.Has("jira") {
			assert.Contains(t, e.warned(), "the role viewer is shared by all projects")
		} else {
			assert.NotContains(t, e.warned(), "shared by all projects")
		}
		e.converge(c)
		assert.True(t, server.CanWrite(key, login))

		e.roles = nil
		require.NotEmpty(t, e.changes(c))
		assert.True(t, slices.ContainsFunc(e.namedFor(login), takes), "%+v", e.record())
		e.converge(c)
		assert.False(t, server.CanWrite(key, login))
		assert.True(t, server.CanRead(key, login))
	})
}

func TestAnEditThatOnlyGivesLowersNobody(t *testing.T) {
	e := start(t, "bitbucket")
	c, key, login := e.team(model.Viewer)
	e.converge(c)
	require.NoError(t, e.Servers["bitbucket"].GrantBelow(key, login))
	e.setRoleEntry(model.Viewer, model.NoRole, viewerWhoWrites)
	e.converge(c)
	assert.True(t, e.Servers["bitbucket"].HasGrantBelow(key, login))

	e.roles = nil
	e.converge(c)
	assert.False(t, e.Servers["bitbucket"].HasGrantBelow(key, login))
}

func TestARoleIsDeletedOnlyOnceNothingUsesIt(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		e.setRoleEntry("writer", model.Viewer, viewerWhoWrites)
		c, key, login := e.team("writer")
		e.converge(c)
		require.NoError(t, server.AddContent(key))
		require.True(t, server.CanWrite(key, login))
		// To this state, a role that another has given is one that was given by hand.
		stranger := newUsername()
		e.sibling().converge(config{
			users: []spec.User{e.user(stranger)}, members: []spec.Member{e.member(model.Key(key), stranger, "writer")},
		})

		e.roles = nil
		e.refusedUntouched(c, `"writer" is not a role`)

		c.members[0].Role = model.Viewer
		require.NotEmpty(t, e.changes(c))
		strangerIsNamed := slices.ContainsFunc(e.namedFor(string(stranger)), takes)
		e.converge(c)
		assert.False(t, server.CanWrite(key, login))
		assert.True(t, server.CanRead(key, login))
		roleIsAnObject := model.Tools{"gitea", "jenkins", "jira", "nexus"}.Has(e.Tools[0])
		assert.Equal(t, roleIsAnObject, strangerIsNamed)
		assert.Equal(t, roleIsAnObject, !server.CanWrite(key, string(stranger)))
	})
}

func TestRolesWithEqualRightsGiveNoDrift(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		e.setRoleEntry("tester", model.Developer, nil)
		c, memberList, people := e.crowd(2)
		key := string(memberList.Key)
		require.NoError(t, server.AddContent(key))
		memberList.Members = map[model.Username]model.Role{people[0]: "tester", people[1]: model.Developer}
		e.converge(c.with(memberList))

		memberList.Members = map[model.Username]model.Role{people[0]: model.Developer, people[1]: "tester"}
		require.NotEmpty(t, e.changes(c.with(memberList)))
		for _, operation := range e.record().Operations {
			assert.False(t, operation.Gives || operation.Takes, "%+v", operation)
		}
		e.converge(c.with(memberList))
		for _, username := range people {
			assert.True(t, server.CanWrite(key, string(username)))
		}
	})
}

func TestOnlyAPortalAdminChangesARole(t *testing.T) {
	// In GitLab the edit changes memberships, and in Nexus the project's objects.
	for _, name := range []model.ToolName{"gitlab", "nexus"} {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name)
			c, key, login := e.team(model.Viewer)
			e.withPortal(&c, model.Key(key))
			e.converge(c)

			e.setRoleEntry(model.Viewer, model.NoRole, viewerWhoWrites)
			e.settings.Actor = projectAdmin
			e.refusedUntouched(c, string(model.EditRoles))
			e.settings.Actor = model.Username(login)
			e.refusedUntouched(c, "is refused the action")
			e.settings.Actor = portalAdmin
			e.converge(c)
			assert.True(t, e.Servers[name].CanWrite(key, login))

			// A project's admin may give a role that a portal admin has added.
			e.setRoleEntry("writer", model.Viewer, nil)
			e.converge(c)
			e.settings.Actor = projectAdmin
			c.members[0].Role = "writer"
			e.converge(c)
		})
	}
}

func TestRetiringGoesByWhatARoleAllows(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		e.setRoleEntry("writer", model.Viewer, viewerWhoWrites)
		c, key, login := e.team("writer")
		e.converge(c)
		require.NoError(t, server.AddContent(key))

		c.projects[0].Retired = true
		e.converge(c)
		assert.Contains(t, e.warned(), "These can then only read: "+login)
		assert.Equal(t, e.Tools.Has("confluence"), server.CanWrite(key, login), "an archived space stays writable")
		assert.True(t, server.CanRead(key, login))

		c.projects[0].Retired = false
		e.converge(c)
		assert.True(t, server.CanWrite(key, login))
	})
}

func TestTheWarningAboutRobotSecretsGoesByWhatARoleAllows(t *testing.T) {
	const knows = " may know the robots' secrets"
	e := start(t, "gitlab")
	e.setRoleEntry("writer", model.Viewer, viewerWhoWrites)
	e.setRoleEntry("planner", model.Developer, roleEdits{"gitlab": {Level: "Planner"}})
	c, memberList, people := e.crowd(3)
	writer, planner, developer := people[0], people[1], people[2]
	c.robots = []spec.Robot{{Key: memberList.Key, Name: "ci", Role: model.Developer, Tools: e.Tools, DeliverTo: e.Tools}}
	memberList.Members = map[model.Username]model.Role{writer: "writer", planner: "planner", developer: model.Developer}
	e.converge(c.with(memberList))

	memberList.Members = map[model.Username]model.Role{developer: model.Developer}
	e.converge(c.with(memberList))
	warnings := e.warned()
	assert.Contains(t, warnings, string(writer)+knows)
	assert.NotContains(t, warnings, string(planner))

	e.setRoleEntry(model.Developer, model.NoRole, roleEdits{"gitlab": {Level: "Reporter"}})
	e.converge(c.with(memberList))
	assert.Contains(t, e.warned(), string(developer)+knows)
}

const (
	portalAdmin  model.Username = "portaladmin"
	projectAdmin model.Username = "projectadmin"
)

// withPortal keeps portal roles in the first tool, and declares those two people.
func (e *engine) withPortal(c *config, key model.Key) {
	e.settings.Portal = &reconcile.PortalProject{Tool: e.Tools[0], Key: reconcile.DefaultPortalKey}
	admin := e.user(portalAdmin)
	admin.PortalRole = model.PortalAdmin
	c.users = append(c.users, admin, e.user(projectAdmin))
	c.members = append(c.members, e.member(key, projectAdmin, model.Admin))
}
