package reconcile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// planFirstRole saves a plan that gives an existing user their first role in an existing project.
func planFirstRole(t *testing.T) (e *engine, key, login string, apply phase) {
	t.Helper()
	e = start(t, "gitlab")
	e.settings.Journal = journal.Journal(t.TempDir())
	user, project := e.user(newUsername()), e.project(newKey())
	c := config{users: []spec.User{user}, projects: []spec.Project{project}}
	e.converge(c)
	c.members = []spec.Member{e.member(project.Key, user.Username, model.Admin)}
	_, apply, err := e.planWith(e.newRun(), c, true)
	require.NoError(t, err)
	return e, string(project.Key), string(user.Username), apply
}

func TestANameThatIsTakenAfterThePlanGetsNoRole(t *testing.T) {
	e, key, login, apply := planFirstRole(t)
	server := e.Servers["gitlab"]
	renamer := part[sim.AccountRenamer](t, server)
	require.NoError(t, renamer.RenameAccount(login, "renamed"))
	require.NoError(t, server.AddAccount(login, "stranger@example.com", "Some Stranger", password))

	require.NoError(t, apply(e.newRun()))
	assert.False(t, server.CanRead(key, login))
	assert.True(t, server.CanWrite(key, "renamed"))
}

func TestAKeyThatIsTakenAfterThePlanGetsNoMember(t *testing.T) {
	e, key, login, apply := planFirstRole(t)
	server := e.Servers["gitlab"]
	require.NoError(t, server.DeleteProject(key))
	e.sibling().converge(config{projects: []spec.Project{e.project(model.Key(key))}})

	require.ErrorContains(t, apply(e.newRun()), "is not the project that devops_project")
	assert.False(t, server.CanRead(key, login))
}

func TestNothingNewIsPlannedInAProjectThatAnotherHasReplaced(t *testing.T) {
	e := start(t, "gitlab")
	server, user, project := e.Servers["gitlab"], e.user(newUsername()), e.project(newKey())
	c := config{users: []spec.User{user}, projects: []spec.Project{project}}
	e.converge(c)
	require.NoError(t, server.DeleteProject(string(project.Key)))
	e.sibling().converge(config{projects: []spec.Project{project}})
	require.NoError(t, server.AddContent(string(project.Key)))

	withMember, withRobot := c, c
	withMember.members = []spec.Member{e.member(project.Key, user.Username, model.Admin)}
	withRobot.robots = []spec.Robot{{Key: project.Key, Name: "ci", Role: model.Viewer, Tools: e.Tools, DeliverTo: e.Tools}}
	for _, changed := range []config{withMember, withRobot} {
		_, _, err := e.planWith(e.newRun(), changed, true)
		require.ErrorContains(t, err, "adopt_existing")
	}
}

func TestTheRoleOfALockedUserWithoutAnAccountWaits(t *testing.T) {
	e := start(t, "gitlab")
	e.settings.Journal = journal.Journal(t.TempDir())
	c, list, people := e.crowd(1)
	c.users[0].Locked = true
	e.converge(c.with(list))
	require.NoError(t, e.Servers["gitlab"].DeleteAccount(string(people[0])))

	list.Members = map[model.Username]model.Role{people[0]: model.Developer}
	e.converge(c.with(list))

	assert.False(t, e.Servers["gitlab"].HasAccount(string(people[0])))
}

func TestTheNameOfAUserWithoutAnAccountThatIsTakenAfterThePlanGetsNoRole(t *testing.T) {
	e := start(t, "gitlab")
	e.settings.Journal = journal.Journal(t.TempDir())
	gitlab := e.Servers["gitlab"]
	c, key, login := e.team(model.Admin)
	c.users[0].Locked = true
	e.converge(config{users: c.users, projects: c.projects})
	require.NoError(t, gitlab.DeleteAccount(login))
	_, apply, err := e.planWith(e.newRun(), c, true)
	require.NoError(t, err)
	require.NoError(t, gitlab.AddAccount(login, "stranger@example.com", "Some Stranger", password))

	require.NoError(t, apply(e.newRun()))

	assert.False(t, gitlab.CanRead(key, login))
}

func TestAClaimReachesTheApplyBesideAProjectThatChangesInAnotherTool(t *testing.T) {
	e := start(t, "gitlab", "harbor")
	e.settings.Journal = journal.Journal(t.TempDir())
	gitlab := e.Servers["gitlab"]
	c, key, login := e.team(model.Admin)
	e.converge(config{users: c.users, projects: c.projects})
	require.NoError(t, e.Servers["harbor"].Widen(key))
	_, apply, err := e.planWith(e.newRun(), c, true)
	require.NoError(t, err)
	require.NoError(t, part[sim.AccountRenamer](t, gitlab).RenameAccount(login, "renamed"))
	require.NoError(t, gitlab.AddAccount(login, "stranger@example.com", "Some Stranger", password))

	require.NoError(t, apply(e.newRun()))

	assert.False(t, gitlab.CanRead(key, login))
	assert.True(t, gitlab.CanWrite(key, "renamed"))
}

func TestANamesakeGetsNoRoleFromAPlanThatCouldNotReadTheTool(t *testing.T) {
	e := start(t, "jira")
	e.settings.Journal, e.settings.ContinueOnOutage = journal.Journal(t.TempDir()), true
	jira := e.Servers["jira"]
	c, key, login := e.team(model.Admin)
	without := config{users: c.users, projects: c.projects}
	e.converge(without)
	require.NoError(t, jira.DeleteAccount(login))
	require.NoError(t, jira.AddAccount(login, "stranger@example.com", "Some Stranger", password))
	e.converge(without)
	jira.Proxy.Reset(proxy.Always(proxy.Unavailable))
	_, apply, err := e.planWith(e.newRun(), c, true)
	require.NoError(t, err)
	jira.Proxy.Reset(nil)

	require.NoError(t, apply(e.newRun()))

	assert.False(t, jira.CanRead(key, login))
}

func TestARemovalThatThePlanShowedFollowsARenameInTheSameApply(t *testing.T) {
	e := start(t, "bitbucket")
	e.settings.Journal = journal.Journal(t.TempDir())
	bitbucket := e.Servers["bitbucket"]
	c, key, login := e.team(model.Admin)
	c.members = nil
	e.converge(c)
	require.NoError(t, bitbucket.GiveRole(key, login, "admin"))

	c.users[0].Username, c.users[0].RenamedFrom = "renamed", model.Username(login)
	c.memberLists = []spec.MemberList{{Key: model.Key(key), Tools: e.Tools}}
	require.NoError(t, e.try(c))

	assert.False(t, bitbucket.CanRead(key, "renamed"))
}
