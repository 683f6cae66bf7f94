package reconcile_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// sendByHand makes a request as an administrator would, behind the provider's back, and returns the answer's body.
func (e *engine) sendByHand(name model.ToolName, request rest.Request) string {
	client, err := transport.New(e.options(name).Transport)
	require.NoError(e.t, err)
	answer, err := rest.API{Client: client}.Send(e.ctx, request)
	require.NoError(e.t, err)
	return string(answer.Body)
}

func TestAWaitingRoleIsGivenOnceThePersonIsInHarborsDirectory(t *testing.T) {
	harbor := harborsim.New(harborsim.Options{AuthMode: harborsim.LDAPAuth})
	e := startOnDirectory(t, "harbor", harbor, harbor.Credentials())
	c, key, login := e.team(model.Developer)
	e.converge(c)
	require.Equal(t, access.Waiting.Describe(), e.members.state[key+"/"+login].shown["harbor"])

	harbor.AddToDirectory(login, password)
	e.converge(c)
	assert.True(t, harbor.CanWrite(key, login))
}

func TestARevokedRobotNeverGetsItsOldSecretBack(t *testing.T) {
	const leaked, fresh = "Leaked-secret-123456", "Fresh-secret-1234567"
	const path = "/api/v2.0/robots/1"
	for name, revoke := range map[string]func(*engine){
		"deleted": func(e *engine) { e.sendByHand("harbor", rest.Request{Method: http.MethodDelete, Path: path}) },
		"given another secret": func(e *engine) {
			e.sendByHand("harbor", rest.Request{Method: http.MethodPatch, Path: path, Body: json.RawMessage(`{"secret":"By-hand-123456"}`)})
		},
		"disabled": func(e *engine) {
			robot := e.sendByHand("harbor", rest.Request{Method: http.MethodGet, Path: path})
			disabled := strings.Replace(robot, `"disable":false`, `"disable":true`, 1)
			e.sendByHand("harbor", rest.Request{Method: http.MethodPut, Path: path, Body: json.RawMessage(disabled)})
		},
	} {
		t.Run(name, func(t *testing.T) {
			// Harbor shows a change by hand only in the robot's update time.
			var elapsed atomic.Int64
			harbor := harborsim.New(harborsim.Options{Now: func() time.Time { return time.Now().Add(time.Duration(elapsed.Load())) }})
			e, key := startOnDirectory(t, "harbor", harbor, harbor.Credentials()), newKey()
			robot := spec.Robot{Key: key, Name: "ci", Role: model.Developer, Tools: e.Tools}
			c := config{projects: []spec.Project{e.project(key)}, robots: []spec.Robot{robot}}
			e.robotSecret = leaked
			e.converge(c)
			login := e.robots.state[robot.ID()].shown.Logins["harbor"]
			works := func(secret string) bool {
				read, _ := harbor.RobotCan(string(key), login, secret)
				return read
			}
			require.True(t, works(leaked))

			elapsed.Store(int64(time.Minute))
			revoke(e)
			elapsed.Store(0)
			e.converge(c)
			assert.False(t, works(leaked))
			assert.Contains(t, e.warned(), "stays revoked")

			e.robotSecret = fresh
			c.robots[0].SecretVersion = "2"
			e.converge(c)
			assert.True(t, works(fresh))
		})
	}
}

func TestADeletedGroupThatBitbucketStillListsBlocksNothing(t *testing.T) {
	bitbucket := bitbucketsim.New(bitbucketsim.Options{ListsDeletedGroups: true})
	e := startOnDirectory(t, "bitbucket", bitbucket, bitbucket.Credentials())
	require.NoError(t, errors.Join(bitbucket.AddAccount("ada", "ada@example.com", "Ada Sample", password), bitbucket.AddGroup("pay-devs")))
	list := spec.MemberList{
		Key: "PAY", Tools: e.Tools,
		Members: map[model.Username]model.Role{"ada": model.Developer},
		Groups:  map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Admin}},
	}
	c := config{projects: []spec.Project{e.project("PAY")}}
	e.converge(c.with(list))
	require.True(t, bitbucket.CanWrite("PAY", "ada"))

	require.NoError(t, bitbucket.DeleteGroup("pay-devs"))
	list.Members = map[model.Username]model.Role{}
	list.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Viewer}}
	require.NoError(t, e.try(c.with(list)))
	assert.Contains(t, e.warned(), "the group pay-devs no longer exists")
	assert.False(t, bitbucket.CanRead("PAY", "ada"))
}

func TestALockedMemberWhomJiraHidesLosesTheirRole(t *testing.T) {
	jira := jirasim.New(jirasim.Options{HideInactiveActors: true})
	e := startOnDirectory(t, "jira", jira, jira.Credentials())
	require.NoError(t, jira.AddAccount("ada", "ada@example.com", "Ada Sample", password))
	c := config{projects: []spec.Project{e.project("PAY")}, members: []spec.Member{e.member("PAY", "ada", model.Developer)}}
	e.converge(c)

	require.NoError(t, jira.SetLocked("ada", true))
	c.members = nil
	e.converge(c)
	require.NoError(t, jira.SetLocked("ada", false))
	assert.False(t, jira.CanRead("PAY", "ada"))
}

// startWithRepositoryMembers makes PAY with the repository api in Bitbucket, and gives each person a role on it.
func startWithRepositoryMembers(t *testing.T, people ...model.Username) (*engine, *bitbucketsim.Server, config) {
	t.Helper()
	e := start(t, "bitbucket")
	bitbucket := part[*bitbucketsim.Server](t, e.Servers["bitbucket"])
	c := config{projects: []spec.Project{e.project("PAY")}}
	e.converge(c)
	require.NoError(t, bitbucket.AddRepository("PAY", "api"))
	for _, username := range people {
		c.users = append(c.users, e.user(username))
		c.repositoryMembers = append(c.repositoryMembers, spec.RepositoryMember{
			Key: "PAY", Repository: spec.Repository{Tool: "bitbucket", Name: "api"}, Username: username, Role: model.Developer,
		})
	}
	e.converge(c)
	return e, bitbucket, c
}

func TestAMarkGoesAlthoughItsGrantWasEndedByHand(t *testing.T) {
	e, _, c := startWithRepositoryMembers(t, "ken")
	groups := rest.Request{Method: http.MethodGet, Path: "/rest/api/latest/groups"}
	require.Contains(t, e.sendByHand("bitbucket", groups), "devops-repository.")
	e.sendByHand("bitbucket", rest.Request{
		Method: http.MethodDelete, Path: "/rest/api/latest/projects/PAY/repos/api/permissions/users", Query: url.Values{"name": {"ken"}},
	})

	c.repositoryMembers = nil
	e.converge(c)
	assert.NotContains(t, e.sendByHand("bitbucket", groups), "devops-repository.")
}

func TestARunListsRepositoriesOnceUnlessOneIsMissing(t *testing.T) {
	e, bitbucket, c := startWithRepositoryMembers(t, "ada", "bob", "ken")
	e.ResetProxies()
	run := e.newRun()
	require.NoError(t, e.refresh(run))
	listings := slices.DeleteFunc(e.Servers["bitbucket"].Proxy.Requests(), func(request proxy.Request) bool {
		return !strings.Contains(request.URI, "projectkey=PAY")
	})
	assert.Len(t, listings, 2, "one for the project, and one for all of its repository members")

	require.NoError(t, bitbucket.AddRepository("PAY", "web"))
	c.repositoryMembers[2].Repository.Name = "web"
	_, apply, err := e.plan(run, c)
	require.NoError(t, err)
	require.NoError(t, apply(run))
	_, writes, _ := bitbucket.CanOnRepository("PAY", "web", "ken")
	assert.True(t, writes)
}

func TestADeletedRoleLeavesJiraWithItsLastProject(t *testing.T) {
	e := start(t, "jira")
	e.roles = map[model.ToolName]map[model.Role]tool.RoleDefinition{"jira": {"triager": {BasedOn: model.Viewer}}}
	c := config{projects: []spec.Project{e.project("PAY"), e.project("WEB")}}
	e.converge(c)
	e.sibling().converge(config{users: []spec.User{e.user("ada")}, members: []spec.Member{e.member("WEB", "ada", "triager")}})

	e.roles = nil
	assert.Len(t, e.changes(c), 2, "PAY too, whose objects show nothing of the role")
	e.converge(c)
	assert.False(t, e.Servers["jira"].CanRead("WEB", "ada"))
	assert.NotContains(t, e.sendByHand("jira", rest.Request{Method: http.MethodGet, Path: "/rest/api/2/role"}), "Triager")
}

func TestANewRoleThatNexusCannotTakeFailsThePlan(t *testing.T) {
	e := start(t, "nexus")
	require.NoError(t, part[*nexussim.Server](t, e.Servers["nexus"]).AddDirectoryUser("ada", password, "PAY-cleaner"))
	c := config{
		projects: []spec.Project{e.project("PAY"), e.project("WEB")},
		groups:   []spec.Group{{Key: "WEB", Name: "PAY-cleaner", Role: model.Viewer, Tools: e.Tools}},
	}
	e.converge(c)

	e.roles = map[model.ToolName]map[model.Role]tool.RoleDefinition{"nexus": {"cleaner": {BasedOn: model.Viewer}}}
	_, _, err := e.planWith(e.newRun(), c, true)
	require.ErrorContains(t, err, "maps the group of that name")
}

func TestAPlanSaysWhatElseANewPasswordDoes(t *testing.T) {
	e := start(t, "gitlab")
	c := config{users: []spec.User{e.user("ada")}}
	e.converge(c)
	assert.NotContains(t, e.warned(), "gets a new password")

	c.users[0].PasswordVersion = "2"
	require.NotEmpty(t, e.changes(c))
	assert.Contains(t, e.warned(), "ada gets a new password. "+e.newRun().Session("gitlab").Kind.PasswordWarning)
}
