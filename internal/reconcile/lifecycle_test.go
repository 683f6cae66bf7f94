package reconcile_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// team declares one project with one member.
func (e *engine) team(role model.Role) (c config, key, login string) {
	k, username := newKey(), newUsername()
	return config{users: []spec.User{e.user(username)}, projects: []spec.Project{e.project(k)}, members: []spec.Member{e.member(k, username, role)}}, string(k), string(username)
}

// refusedUntouched expects a run to fail with the text, and to write nothing.
func (e *engine) refusedUntouched(c config, text string) {
	e.ResetProxies()
	require.ErrorContains(e.t, e.try(c), text)
	require.Empty(e.t, e.Writes())
}

// inEveryTool runs a test with all tools, once for each as the one that is special.
func inEveryTool(t *testing.T, test func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server)) {
	t.Helper()
	for _, name := range sandbox.AllTools() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name, "harbor", "jenkins")
			test(t, e, name, e.Servers[name])
		})
	}
}

func TestSomeoneElsesAccountIsRefused(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		user := e.user(newUsername())
		login := string(user.Username)
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Someone Else", "Their-0wn-secret"))
		e.refusedUntouched(config{users: []spec.User{user}}, string(name)+": "+login+" exists with")

		user.Adopt = true
		require.NoError(t, server.SetLocked(login, true))
		e.converge(config{users: []spec.User{user}})
		assert.Contains(t, e.warned(), "was locked, and is now unlocked")
	})
}

func TestTakingAnAccountOverKeepsItsPassword(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, _ model.ToolName, server *sandbox.Server) {
		user := e.user(newUsername())
		require.NoError(t, server.AddAccount(string(user.Username), user.Profile.Email, user.Profile.FullName(), "Their-0wn-secret"))
		e.converge(config{users: []spec.User{user}})
		assert.True(t, server.CanLogIn(string(user.Username), "Their-0wn-secret"))

		user.PasswordVersion = "2"
		e.converge(config{users: []spec.User{user}})
		assert.True(t, server.CanLogIn(string(user.Username), password))
	})
}

func TestAProjectInUseIsRefused(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		theirs := e.sibling()
		theirs.Sandbox = &sandbox.Sandbox{Tools: model.Tools{name}, Servers: map[model.ToolName]*sandbox.Server{name: server}}
		c, key, login := theirs.team(model.Developer)
		theirs.converge(c)
		ours := config{projects: []spec.Project{e.project(model.Key(key))}}
		e.refusedUntouched(ours, "the member "+login)

		require.NoError(t, server.TakeRoles(key, login))
		require.NoError(t, server.AddContent(key))
		e.refusedUntouched(ours, "adopt_existing")

		ours.projects[0].Adopt = true
		e.converge(ours)
		assert.True(t, server.HasContent(key))
	})
}

func TestContentInOneToolSavesTheProjectInAll(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		project := e.project(newKey())
		key := string(project.Key)
		e.converge(config{projects: []spec.Project{project}})
		_, destroy, err := e.plan(e.newRun(), config{})
		require.NoError(t, err)

		require.NoError(t, server.AddContent(key))
		e.refusedUntouched(config{}, "so it is not deleted")
		require.ErrorContains(t, destroy(e.newRun()), "so it is not deleted", "content that came after the plan")
		narrowed := project
		narrowed.Tools = e.Tools.Without(model.Tools{name})
		e.refusedUntouched(config{projects: []spec.Project{narrowed}}, "so it is not deleted")

		project.OnDestroy = spec.RetireProject
		e.converge(config{projects: []spec.Project{project}})
		e.converge(config{})
		assert.True(t, server.HasContent(key))

		project.Adopt, project.OnDestroy = true, spec.DeleteWithContent
		e.converge(config{projects: []spec.Project{project}})
		e.converge(config{})
		assert.False(t, server.HasProject(key))
	})
}

func TestRevocationGoesOnWithoutOneTool(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, down model.ToolName, server *sandbox.Server) {
		c, key, login := e.team(model.Admin)
		e.converge(c)
		removed, locked := c, c
		removed.members, locked.members, locked.users = nil, nil, slices.Clone(c.users)
		locked.users[0].Locked = true

		server.Proxy.Reset(proxy.Always(proxy.Unavailable))
		require.ErrorContains(t, e.refresh(e.newRun()), string(down))
		_, apply, err := e.plan(e.newRun(), removed)
		require.NoError(t, err, "a plan without refresh needs no tool")
		require.ErrorContains(t, apply(e.newRun()), "Left in "+string(down))
		_, apply, err = e.plan(e.newRun(), config{users: locked.users, projects: c.projects, members: []spec.Member{e.members.state[key+"/"+login].written}})
		require.NoError(t, err)
		require.NoError(t, apply(e.newRun()), "a failed lock would hold back every removal that depends on it")
		assert.Equal(t, model.Tools{down}, e.users.state[login].private.Unfinished())
		assert.Contains(t, e.warned(), "a lock or a removal does not apply there yet")
		for name, other := range e.Servers {
			assert.Equal(t, name == down, len(other.Roles(key, login)) > 0, name)
			assert.Equal(t, name == down, other.CanLogIn(login, password), name)
		}

		server.Proxy.Reset(nil)
		e.converge(locked)
		assert.Empty(t, server.Roles(key, login))
		assert.False(t, server.CanLogIn(login, password))
	})
}

func TestAccountsFromElsewhereAreNeitherMadeNorDeleted(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		e.adjust = func(c *session.Connection) { c.ManageUsers = c.Kind.Name != name }
		c, key, login := e.team(model.Developer)
		e.converge(config{users: c.users})
		assert.False(t, server.HasAccount(login))
		assert.Equal(t, tool.Missing, e.users.state[login].shown[name])
		assert.Contains(t, e.warned(), "has no account yet")

		require.NoError(t, server.AddAccount(login, login+"@example.com", "From Directory", "Their-0wn-secret"))
		e.converge(c)
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, login))

		c.users[0].Locked, c.users[0].OnDestroy = true, spec.DeleteAccount
		e.converge(c)
		if held := e.users.state[login].shown[name]; server.CanLogIn(login, "Their-0wn-secret") {
			assert.Contains(t, held, "can still log in")
			assert.Contains(t, e.warned(), string(name)+": "+login+" can still log in")
		} else {
			assert.Contains(t, e.warned(), "locks the account in the tool itself")
		}
		e.converge(config{})
		assert.True(t, server.HasAccount(login))
	})
}

func TestMappedNamesApplyBothWays(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		c, key, login := e.team(model.Master)
		theirKey, theirLogin := newKey(), string(newUsername())
		e.adjust = func(connection *session.Connection) {
			if connection.Kind.Name == name {
				client, err := connection.Kind.Open(e.options(name))
				require.NoError(t, err)
				connection.ProjectNames = map[model.Key]tool.ProjectName{model.Key(key): client.ProjectName(theirKey)}
				connection.Usernames = map[model.Username]tool.Login{model.Username(login): tool.Login(theirLogin)}
			}
		}
		e.converge(c)
		assert.Equal(t, []sim.Role{"master"}, server.Roles(string(theirKey), theirLogin))
		assert.False(t, server.HasProject(key) || server.HasAccount(login))

		views, err := e.reports().Projects(e.ctx, key, model.Username(login))
		require.NoError(t, err)
		require.Len(t, views, 1)
		assert.Equal(t, e.Tools, views[0].Tools)
		assert.Equal(t, map[model.Username]model.Role{model.Username(login): model.Master}, views[0].Members)
		imported, err := e.reports().ImportMember(e.ctx, model.Key(key), model.Username(login), nil)
		require.NoError(t, err)
		assert.Equal(t, c.members[0], imported)

		c.users = append(c.users, e.user(model.Username(theirLogin)))
		e.refusedUntouched(c, "usernames maps")
	})
}

func TestCreatingAndDestroyingInOneRunKeepsTheObject(t *testing.T) {
	for _, createFirst := range []bool{true, false} {
		e := start(t, "gitlab", "nexus")
		c, key, login := e.team(model.Master)
		e.converge(c)
		p, member, user := e.newRun(), c.members[0], c.users[0]
		steps := []func() error{
			func() error {
				if _, err := p.ApplyUser(e.ctx, userChange(step[spec.User, spec.Accounts]{after: &user})); err != nil {
					return err
				}
				_, err := p.ApplyMembers(e.ctx, memberChange(nil, &member))
				return err
			},
			func() error {
				if _, err := p.ApplyMembers(e.ctx, memberChange(&member, nil)); err != nil {
					return err
				}
				_, err := p.ApplyUser(e.ctx, userChange(step[spec.User, spec.Accounts]{from: new(e.users.state[login])}))
				return err
			},
		}
		if !createFirst {
			slices.Reverse(steps)
		}
		for _, step := range steps {
			require.NoError(t, step())
		}
		for _, server := range e.Servers {
			assert.Equal(t, []sim.Role{"master"}, server.Roles(key, login))
			assert.True(t, server.CanLogIn(login, password))
		}
	}
}

func TestAMemberRemovedByHandStillLosesGrantsBelow(t *testing.T) {
	e := start(t, "gitea")
	c, key, login := e.team(model.Admin)
	e.converge(c)
	require.NoError(t, e.Gitea.GrantBelow(key, login))
	require.NoError(t, e.Gitea.TakeRoles(key, login))

	c.members = nil
	e.converge(c)
	assert.False(t, e.Gitea.HasGrantBelow(key, login))
}

func TestAReplacedAccountGetsNoOldRoleBack(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, _ model.ToolName, server *sandbox.Server) {
		c, key, login := e.team(model.Admin)
		e.converge(c)
		require.NoError(t, server.DeleteAccount(login))
		c.members = nil
		e.converge(c)
		assert.Empty(t, server.Roles(key, login))
	})
}

func TestARefusedDeletionLocks(t *testing.T) {
	e := start(t, "gitea")
	c, key, login := e.team(model.Viewer)
	c.members, c.users[0].OnDestroy = nil, spec.DeleteAccount
	e.converge(c)
	require.NoError(t, e.Gitea.GiveRole(key, login, "viewer"))
	require.NoError(t, e.Gitea.AddPackage(login))

	c.users = nil
	e.converge(c)
	assert.Contains(t, e.warned(), "is locked instead of deleted")
	assert.True(t, e.Gitea.HasAccount(login))
	assert.False(t, e.Gitea.CanLogIn(login, password))
}

func TestTakingAToolOut(t *testing.T) {
	e := start(t, "gitlab", "harbor", "nexus")
	c, key, login := e.team(model.Developer)
	e.converge(c)
	narrow := func(tools ...model.ToolName) {
		c.users[0].Tools, c.projects[0].Tools, c.members[0].Tools = tools, tools, tools
	}

	c.projects[0].Tools = model.Tools{"gitlab", "harbor"}
	e.refusedUntouched(c, `tools = ["gitlab", "harbor"]`)

	narrow("gitlab", "harbor")
	e.converge(c)
	assert.False(t, e.Servers["nexus"].HasProject(key), "out of tools, it is destroyed")
	assert.False(t, e.Servers["nexus"].CanLogIn(login, password))

	harbor := e.Servers["harbor"]
	delete(e.Servers, "harbor")
	narrow("gitlab")
	e.converge(c)
	assert.Contains(t, e.warned(), "harbor is no longer in the provider block")
	assert.Equal(t, []sim.Role{"developer"}, harbor.Roles(key, login), "out of the provider, it is forgotten")
}

func TestTheLastAdminOfAProjectWarns(t *testing.T) {
	e := start(t, "harbor")
	c, _, login := e.team(model.Admin)
	e.converge(c)
	c.members[0].Role = model.Master
	e.converge(c)
	assert.Contains(t, e.warned(), login+" is the last admin")
}

func TestASmallConfigurationDoesNotListALargeServer(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		c := config{users: []spec.User{e.user(newUsername()), e.user(newUsername()), e.user(newUsername())}}
		e.converge(c)
		// The real Gitea is filled by the benchmark; here it only has to be past a cheap listing.
		strangers := 5000
		if name == sandbox.Gitea {
			strangers = 400
		}
		require.NoError(t, tool.Do(make([]struct{}, strangers), func(struct{}) error {
			login := string(newUsername())
			return server.AddAccount(login, login+"@example.com", "Other Sample", password)
		}))
		e.ResetProxies()
		require.Empty(t, e.changes(c))
		// Jenkins tells who may log in only as one list of names.
		if name != "jenkins" {
			assert.Less(t, server.Proxy.AnswerBytes(), int64(100_000))
		}
		assert.Less(t, len(server.Proxy.Requests()), 25)
	})
}
