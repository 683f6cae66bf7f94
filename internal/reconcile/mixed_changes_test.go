package reconcile_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// These are histories in which several features meet. The random ones of package stateful reach them only rarely.

func TestAGroupLeavesARetiredProjectInOneApply(t *testing.T) {
	eachGrantedGroup(t, model.Tools{"bitbucket", "jira"}, func(t *testing.T, g grantedGroup) {
		for _, withGroup := range []bool{true, false} {
			c := g.declare(withGroup, true)
			c.projects[0].Retired = true
			g.converge(c)
		}
		g.converge(g.declare(false, true))
		assert.False(t, g.server.CanRead(g.key, "ada"))
	})
}

func TestANamesakeIsRemovedUnderTheirOwnLogin(t *testing.T) {
	e := start(t, "bitbucket")
	bitbucket := e.Servers["bitbucket"]
	c, key, username := e.team(model.Admin)
	e.adjust = func(connection *session.Connection) {
		connection.Usernames = map[model.Username]tool.Login{model.Username(username): "cyril"}
	}
	c = c.asMemberList()
	e.converge(c)
	require.NoError(t, bitbucket.DeleteAccount("cyril"))
	require.NoError(t, bitbucket.AddAccount("cyril", "other@example.com", "Someone Else", password))

	require.NotEmpty(t, e.changes(c))

	removals := e.plannedFor(access.Unlisted)
	require.Len(t, removals, 1)
	assert.Equal(t, "cyril (in bitbucket)", removals[0].Principal().String())
	e.converge(c)
	assert.False(t, bitbucket.CanRead(key, "cyril"))
}

func TestARenameLeavesATakenNameInOneApply(t *testing.T) {
	e := start(t, "gitlab")
	gitlab := e.Servers["gitlab"]
	c, key, login := e.team(model.Developer)
	e.converge(c)
	require.NoError(t, gitlab.DeleteAccount(login))
	require.NoError(t, gitlab.AddAccount(login, "other@example.com", "Someone Else", password))
	e.converge(c)

	c.users[0].Username, c.users[0].RenamedFrom = "robert", model.Username(login)
	c.members[0].Username = "robert"
	e.converge(c)

	assert.Equal(t, []sim.Role{"developer"}, gitlab.Roles(key, "robert"))
	assert.Empty(t, gitlab.Roles(key, login))
}

func TestAnAccountThatWasMadeAgainIsFollowedThroughARename(t *testing.T) {
	e := start(t, "bitbucket")
	bitbucket := e.Servers["bitbucket"]
	c, key, login := e.team(model.Admin)
	c = c.asMemberList()
	e.converge(c)
	require.NoError(t, bitbucket.DeleteAccount(login))
	e.converge(c)
	require.NoError(t, e.refresh(e.newRun()))
	require.NoError(t, part[sim.AccountRenamer](t, bitbucket).RenameAccount(login, "own-choice"))
	require.NoError(t, bitbucket.AddAccount(login, "other@example.com", "Someone Else", password))

	c.memberLists[0].Members = map[model.Username]model.Role{model.Username(login): model.Viewer}
	e.converge(c)

	assert.Equal(t, []sim.Role{"viewer"}, bitbucket.Roles(key, "own-choice"))
	assert.Empty(t, bitbucket.Roles(key, login))
}

func TestARoleThatAnOutageLeftOwedDoesNotGoToANamesake(t *testing.T) {
	e := start(t, "gitlab", "bitbucket")
	e.settings.ContinueOnOutage = true
	bitbucket := e.Servers["bitbucket"]
	c, key, login := e.team(model.Developer)
	c = c.asMemberList()
	empty := c.memberLists[0]
	empty.Members = nil
	e.converge(c.with(empty))
	bitbucket.Proxy.Reset(proxy.Always(proxy.Unavailable))
	require.NoError(t, e.try(c))
	bitbucket.Proxy.Reset(nil)
	require.NoError(t, bitbucket.DeleteAccount(login))
	require.NoError(t, bitbucket.AddAccount(login, "other@example.com", "Someone Else", password))

	require.NoError(t, e.try(c))
	e.converge(c)

	assert.False(t, bitbucket.CanRead(key, login))
}

func TestAProjectLeavesAToolThatItNeverReached(t *testing.T) {
	e := start(t, "gitlab", "harbor")
	e.settings.ContinueOnOutage = true
	harbor, key := e.Servers["harbor"], newKey()
	c := config{}
	c.projects = append(c.projects, e.project(key))
	harbor.Proxy.Reset(proxy.Always(proxy.Unavailable))
	require.NoError(t, e.try(c))
	harbor.Proxy.Reset(nil)

	c.projects[0].Tools = model.Tools{"gitlab"}
	e.converge(c)

	assert.Empty(t, e.projects.state[string(key)].private.Unfinished())
	assert.False(t, harbor.HasProject(string(key)))
}

func TestANewProjectWarnsThatItChangesJirasSharedRoles(t *testing.T) {
	e := start(t, "jira")
	c, key, login := e.team(model.Viewer)
	e.converge(c)
	other := e.sibling()
	var theirs config
	theirs.projects = append(theirs.projects, other.project(newKey()))
	require.NotEmpty(t, other.changes(theirs))
	assert.NotContains(t, other.warned(), "shared by all projects")

	other.setRoleEntry(model.Viewer, model.NoRole, viewerWhoWrites)
	other.converge(theirs)

	assert.True(t, e.Servers["jira"].CanWrite(key, login))
	assert.Contains(t, other.warned(), "the role viewer is shared by all projects")
	require.NotEmpty(t, e.changes(c))
	assert.Contains(t, e.warned(), "the role viewer is shared by all projects")
}

func TestARoleChangeInAnArchivedJiraProjectSparesANamesake(t *testing.T) {
	e := start(t, "jira")
	jira := e.Servers["jira"]
	c, key, login := e.team(model.Admin)
	e.converge(c)
	c.projects[0].Retired = true
	e.converge(c)
	require.NoError(t, jira.DeleteAccount(login))
	require.NoError(t, jira.AddAccount(login, "other@example.com", "Someone Else", password))

	c.members[0].Role = model.Developer
	e.converge(c)

	assert.Empty(t, jira.Roles(key, login))
}

func TestAKeyThatJiraKeepsForAnotherProjectStopsNoRun(t *testing.T) {
	e := start(t, "jira")
	jira := e.Servers["jira"]
	c, key, login := e.team(model.Admin)
	e.converge(c)
	require.NoError(t, jira.DeleteProject(key))
	require.NoError(t, part[sim.Stock](t, jira).AddStockProject(key, login, login))
	require.NoError(t, part[sim.ProjectRenamer](t, jira).RenameProject(key, "MOVED"))

	c.users[0].Locked = true
	require.NoError(t, e.try(c))

	assert.False(t, jira.CanLogIn(login, password))
	assert.Contains(t, e.warned(), key+" is another project")
}

func TestADeletionThatNexusWouldRefuseFailsThePlan(t *testing.T) {
	e := start(t, "nexus")
	c, key, _ := e.team(model.Admin)
	c.projects[0].OnDestroy = spec.DeleteWithContent
	e.converge(c)
	e.sendByHand("nexus", rest.Request{
		Method: http.MethodPost, Path: "/service/rest/v1/security/privileges/repository-content-selector",
		Body: json.RawMessage(`{"name":"mirror","actions":["READ"],"format":"docker","repository":"docker-registry","contentSelector":"` + key + `-docker"}`),
	})

	assert.ErrorContains(t, e.planError(config{users: c.users}), "delete mirror first")
}

func TestDeletingAnArchivedJiraProjectNamesItsHiddenMembers(t *testing.T) {
	e := start(t, "jira")
	c, _, _ := e.team(model.Admin)
	c.projects[0].OnDestroy = spec.DeleteWithContent
	e.converge(c)
	c.projects[0].Retired = true
	e.converge(c)

	require.NotEmpty(t, e.changes(config{users: c.users}))

	deletions := e.plannedFor(access.ProjectDeleted)
	require.Len(t, deletions, 1)
	assert.Equal(t, "group of all members (in jira)", deletions[0].Principal().String())
}

func TestANewGroupGivesBackNoRoleThatWasTakenAfterThePlan(t *testing.T) {
	e := start(t, "jenkins")
	jenkins := e.Servers["jenkins"]
	c, key, login := e.team(model.Developer)
	c = c.asMemberList()
	e.converge(c)
	c.memberLists[0].Groups = map[model.Group]spec.ListedGroup{"leads": {Role: model.Viewer, People: []model.Username{model.Username(login)}}}
	_, apply, err := e.planWith(e.newRun(), c, true)
	require.NoError(t, err)
	require.NoError(t, jenkins.TakeRoles(key, login))

	require.NoError(t, apply(e.newRun()))

	assert.False(t, jenkins.CanWrite(key, login))
}

func TestARoleOnAMissingRepositorySavesNoRoleInTheProject(t *testing.T) {
	e := start(t, "gitlab")
	c, key, login := e.team(model.Admin)
	c = c.asMemberList()
	c.memberLists[0].Repositories = map[spec.Repository]map[model.Username]model.Role{
		{Tool: "gitlab", Name: "missing"}: {model.Username(login): model.Viewer},
	}
	e.converge(c)

	c.memberLists[0].Members = nil
	e.converge(c)

	assert.False(t, e.Servers["gitlab"].CanRead(key, login))
}

func TestARepositoryRoleWaitsBelowALevelThatFitsNoRole(t *testing.T) {
	e := start(t, "gitlab")
	gitlab := e.Servers["gitlab"]
	c, key, login := e.team(model.Developer)
	c.members = nil
	e.converge(c)
	require.NoError(t, part[interface{ AddRepository(key, name string) error }](t, gitlab).AddRepository(key, "api"))
	require.NoError(t, gitlab.GiveRole(key, login, "master"))
	e.setRoleEntry(model.Master, model.NoRole, roleEdits{"gitlab": {Level: "Developer"}})

	c.repositoryMembers = []spec.RepositoryMember{
		{Key: model.Key(key), Repository: spec.Repository{Tool: "gitlab", Name: "api"}, Username: model.Username(login), Role: model.Viewer},
	}
	e.converge(c)

	assert.True(t, gitlab.CanWrite(key, login))
}
