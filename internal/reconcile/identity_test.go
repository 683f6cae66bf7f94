package reconcile_test

import (
	"fmt"
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// part returns what only some servers have, or skips the test.
func part[Part any](t *testing.T, server *sandbox.Server) Part {
	t.Helper()
	has, ok := server.Backstage.(Part)
	if !ok {
		t.Skip("the tool has no such thing")
	}
	return has
}

// eachAlone runs a test on every tool by itself.
func eachAlone(t *testing.T, test func(t *testing.T, e *engine, server *sandbox.Server)) {
	t.Helper()
	for _, name := range sandbox.AllTools() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name)
			test(t, e, e.Servers[name])
		})
	}
}

// asMemberList declares the same members by a member list.
func (c config) asMemberList() config {
	memberList := spec.MemberList{Key: c.projects[0].Key, Tools: c.projects[0].Tools, Members: map[model.Username]model.Role{}, ExpiresAt: map[model.Username]model.Date{}}
	for _, member := range c.members {
		memberList.Members[member.Username], memberList.ExpiresAt[member.Username] = member.Role, member.ExpiresAt
	}
	c.members = nil
	return c.with(memberList)
}

var styles = map[string]func(config) config{"members": func(c config) config { return c }, "member list": config.asMemberList}

func TestChangesFollowARenamedAccount(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer := part[sim.AccountRenamer](t, server)
		for _, style := range styles {
			e = e.sibling()
			c, key, login := e.team(model.Admin)
			e.converge(style(c))
			newLogin := string(newUsername())
			require.NoError(t, renamer.RenameAccount(login, newLogin))
			require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Someone Else", password))

			require.Empty(t, e.changes(style(c)), "it is neither renamed back nor made again")
			assert.Contains(t, e.warned(), fmt.Sprintf("usernames = { %q = %q }", login, newLogin))
			c.members[0].Role = model.Viewer
			e.converge(style(c))
			assert.Equal(t, []sim.Role{"viewer"}, server.Roles(key, newLogin))

			c.users[0].Locked, c.members = true, nil
			e.converge(style(c))
			assert.Empty(t, server.Roles(key, newLogin))
			assert.False(t, server.CanLogIn(newLogin, password))
			assert.True(t, server.CanLogIn(login, password), "whoever took the name is left alone")
			assert.Empty(t, server.Roles(key, login))
		}
	})
}

func TestANameThatPassedToSomeoneElseGetsNoRole(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		if !session.Can[tool.AccountFinder](e.newRun().Session(e.Tools[0])) {
			t.Skip("the tool keeps no lasting ID")
		}
		c, key, login := e.team(model.Admin)
		e.converge(c)
		require.NoError(t, server.TakeRoles(key, login))
		require.NoError(t, server.DeleteAccount(login))
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Someone Else", "Their-0wn-secret"))
		if e.Tools[0] == "bitbucket" {
			t.Skip("for a week after a deletion, Bitbucket gives a namesake the same ID")
		}
		e.ResetProxies()
		e.converge(c)
		assert.Empty(t, e.Writes())
		assert.Contains(t, e.warned(), "adopt_existing")
		assert.Equal(t, access.Withheld.Describe(), e.members.state[key+"/"+login].shown[e.Tools[0]])

		c.users[0].Locked = true
		e.converge(c)
		assert.True(t, server.CanLogIn(login, "Their-0wn-secret"))
		assert.Empty(t, server.Roles(key, login))

		c.users[0].Locked, c.users[0].Adopt = false, true
		e.converge(c)
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, login))
	})
}

func TestAVanishedAccountIsNotMadeOnlyToBeLocked(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, _ model.ToolName, server *sandbox.Server) {
		c, key, login := e.team(model.Developer)
		e.converge(c)
		require.NoError(t, server.DeleteAccount(login))
		c.users[0].Locked = true
		e.converge(c)
		assert.False(t, server.HasAccount(login))

		c.users[0].Locked = false
		e.converge(c)
		e.converge(c)
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, login))
	})
}

func TestChangesFollowARenamedProject(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer, newKey := part[sim.ProjectRenamer](t, server), string(newKey())
		c, key, login := e.team(model.Developer)
		e.converge(c)
		require.NoError(t, server.AddContent(key))
		require.NoError(t, renamer.RenameProject(key, newKey))
		e.converge(c)
		assert.Contains(t, e.warned(), "project_names = { "+key+" = ")

		c.members = nil
		e.converge(c)
		assert.Empty(t, server.Roles(newKey, login))
		assert.True(t, server.HasContent(newKey))
		e.refusedUntouched(config{users: c.users}, "so it is not deleted")
	})
}

func TestOlderStateFollowsAToolsRedirect(t *testing.T) {
	e := start(t, sandbox.Gitea)
	c, key, login := e.team(model.Developer)
	e.converge(c)
	user, member := e.users.state[login], e.members.state[key+"/"+login]
	user.private = spec.Released{}.User(user.written, user.shown, nil)
	shown := map[access.Principal]texts{access.User(member.written.Username): member.shown}
	member.private = spec.Released{}.MemberList(member.written.AsList(), shown, catalog.DefaultRoles)
	e.users.state[login], e.members.state[key+"/"+login] = user, member
	newLogin := string(newUsername())
	require.NoError(t, e.Gitea.RenameAccount(login, newLogin))

	e.converge(config{projects: c.projects})
	assert.Empty(t, e.Gitea.Roles(key, newLogin))
	assert.False(t, e.Gitea.CanLogIn(newLogin, password))
}

func TestRenamedFromKeepsTheAccountAndItsRoles(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, login := e.team(model.Admin)
		e.converge(c.asMemberList())
		hasGrant := server.GrantBelow(key, login) == nil
		next := newUsername()
		c.users[0].Username, c.users[0].RenamedFrom, c.members[0].Username = next, model.Username(login), next
		now := string(next)
		if !session.Can[tool.Renamer](e.newRun().Session(e.Tools[0])) {
			e.refusedUntouched(c.asMemberList(), fmt.Sprintf("usernames = { %q = %q }", next, login))
			e.adjust = func(c *session.Connection) { c.Usernames = map[model.Username]tool.Login{next: tool.Login(login)} }
			now = login
		}
		e.converge(c.asMemberList())
		if now != login {
			assert.NotContains(t, e.warned(), "is now named", "it is no rename by hand")
		}
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, now))
		assert.Equal(t, hasGrant, server.HasGrantBelow(key, now))
		assert.True(t, server.CanLogIn(now, password))
	})
}

func TestARenameDoesNotChangeTheKnownValuesOfTheSameRunsPlan(t *testing.T) {
	e := start(t, "gitlab")
	c, key, login := e.team(model.Admin)
	e.converge(c)
	c.users[0].Username, c.users[0].RenamedFrom, c.projects[0].Retired = newUsername(), model.Username(login), true
	e.changes(config{users: c.users, projects: c.projects})
	require.NotEmpty(t, e.projects.plans[key].Effects)

	applying := e.newRun()
	_, err := applying.ApplyUser(e.ctx, userChange(e.users.stepTo(c.users[0])))
	require.NoError(t, err)
	again, err := e.projects.plan(e.ctx, applying, e.projects.stepTo(c.projects[0]))
	require.NoError(t, err)
	assert.Equal(t, e.projects.plans[key].known, again.known)
}

func TestAnAddressThatAToolWouldRefuseForEverFailsAtPlan(t *testing.T) {
	e := start(t, "gitlab")
	ada, twin := e.user("ada"), e.user("ada.new")
	twin.Profile = ada.Profile
	e.converge(config{users: []spec.User{ada}})
	e.refusedUntouched(config{users: []spec.User{ada, twin}}, "allows an address only once")
	e.refusedUntouched(config{users: []spec.User{twin}}, `write renamed_from = "ada"`)
}

func TestTwoResourcesForOneUser(t *testing.T) {
	e := start(t, "harbor")
	ada, locked := e.user("ada"), e.user("ada")
	locked.Locked = true
	e.refusedUntouched(config{users: []spec.User{ada, locked}}, "each apply would undo the other")
	e.changes(config{users: []spec.User{ada, ada}})
	assert.Contains(t, e.warned(), "The user ada is planned twice")
}

func TestAToolThatIsPutBackKnowsItsProject(t *testing.T) {
	e := start(t, "gitlab", "harbor", "jenkins")
	c, key, _ := e.team(model.Developer)
	e.converge(c)
	all, servers := e.Tools, maps.Clone(e.Servers)
	use := func(tools model.Tools) {
		e.Servers = model.Overlay(servers, nil, tools)
		c.users[0].Tools, c.projects[0].Tools, c.members[0].Tools = tools, tools, tools
		e.converge(c)
	}
	require.NoError(t, servers["harbor"].AddContent(key))
	use(model.Tools{"gitlab"})
	use(all)
	assert.True(t, servers["harbor"].HasContent(key))
}
