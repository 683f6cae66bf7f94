package reconcile_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (e *engine) leaveUsersToTheDirectory() {
	e.adjust = func(connection *session.Connection) { connection.ManageUsers = false }
}

// linkAccounts has the provider make each account ahead of its first log-in, linked to an identity provider.
func (e *engine) linkAccounts() {
	e.leaveUsersToTheDirectory()
	e.toolSettings = map[model.ToolName]map[tool.SettingName]string{"gitlab": {"identity_provider": "openid_connect"}}
	if e.Tools.Has(sandbox.Gitea) {
		source, err := e.Gitea.AddIdleOAuth2Source(e.ctx)
		require.NoError(e.t, err)
		e.toolSettings[sandbox.Gitea] = map[tool.SettingName]string{"auth_source_id": fmt.Sprint(source)}
	}
}

// eachThatLinks runs a test on the tools whose accounts have an external ID.
func eachThatLinks(t *testing.T, test func(t *testing.T, e *engine, server *sandbox.Server)) {
	t.Helper()
	for _, name := range (model.Tools{sandbox.Gitea, "gitlab"}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name)
			e.linkAccounts()
			test(t, e, e.Servers[name])
		})
	}
}

// eachWithChosenNames runs a test on the tools in which an account appears at its first log-in, under any name.
func eachWithChosenNames(t *testing.T, test func(t *testing.T, e *engine, server *sandbox.Server)) {
	t.Helper()
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		if e.Tools[0] == "jenkins" {
			t.Skip("Jenkins gives roles by the name that the directory sends")
		}
		e.leaveUsersToTheDirectory()
		test(t, e, server)
	})
}

// withAccount works on an account in the engine's only tool, outside any resource.
func (e *engine) withAccount(login string, work func(tool.Tool, tool.Account) error) {
	failed := e.newRun().InEach(e.ctx, e.Tools, func(ctx context.Context, s *session.Session) error {
		account, err := s.Tool.Account(ctx, tool.Login(login))
		if err != nil {
			return err
		}
		return work(s.Tool, account)
	})
	require.Empty(e.t, failed)
}

func (e *engine) account(login string) (found tool.Account) {
	e.withAccount(login, func(_ tool.Tool, account tool.Account) error {
		found = account
		return nil
	})
	return found
}

func subjectOf(login string) string { return "subject-of-" + login }

// linkedTeam is a team whose member has an external ID.
func (e *engine) linkedTeam(role model.Role) (c config, key, login string) {
	c, key, login = e.team(role)
	c.users[0].ExternalID = subjectOf(login)
	return c, key, login
}

func TestWhoeverTypesAWaitingUsersNameGetsNoRole(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		for _, style := range styles {
			e = e.sibling()
			c, key, login := e.team(model.Admin)
			e.converge(style(c))
			require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Sample Person", password))

			e.converge(style(c))
			assert.False(t, server.CanRead(key, login))
			warnings := e.warned()
			assert.Contains(t, warnings, "the account has: Sample Person, other-"+login+"@example.com")
			assert.Contains(t, warnings, "the user has: Sample Person, "+login+"@example.com")

			e.converge(config{projects: c.projects})
			assert.True(t, server.CanLogIn(login, password), "nor are they locked in the user's place")
		}
	})
}

func TestANamesakeWhoWasThereFirstGetsNoRole(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, login := e.team(model.Admin)
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Sample Person", password))
		e.converge(c)
		assert.False(t, server.CanRead(key, login))

		c.users[0].Adopt = true
		require.NoError(t, e.try(c))
		e.converge(c)
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, login))
	})
}

func TestANamesakeHoldsNoRemovalBack(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, leaver := e.team(model.Developer)
		joe := e.user(newUsername())
		namesake := string(joe.Username)
		c.users = append(c.users, joe)
		require.NoError(t, server.AddAccount(leaver, leaver+"@example.com", "Sample Person", password))
		require.NoError(t, server.AddAccount(namesake, "other-"+joe.Profile.Email, "Sample Person", password))
		e.converge(c.asMemberList())

		c.members[0].Username = joe.Username
		e.converge(c.asMemberList())
		assert.False(t, server.CanRead(key, leaver))
		assert.False(t, server.CanRead(key, namesake))
	})
}

func TestAnAccountThatStateKnowsStaysAdoptedWhenItsAddressDiffers(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, login := e.team(model.Viewer)
		require.NoError(t, server.AddAccount(login, login+"@example.com", "Sample Person", password))
		e.converge(c)
		c.users[0].Profile.Email = "new-" + login + "@example.com"
		c.members[0].Role = model.Admin
		e.converge(c)
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, login))
	})
}

func TestSomeoneWhoTypedAnotherNameIsFoundByTheirAddress(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		if !e.newRun().Session(e.Tools[0]).Kind.UniqueEmail {
			t.Skip("two accounts can have one address, so it proves nothing")
		}
		c, key, login := e.team(model.Developer)
		e.converge(c)
		typed := string(newUsername())
		require.NoError(t, server.AddAccount(typed, login+"@example.com", "Sample Person", password))
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Sample Person", password))
		e.converge(c)
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, typed))
		assert.Empty(t, server.Roles(key, login))

		e.converge(config{projects: c.projects})
		assert.Empty(t, server.Roles(key, typed))
		assert.False(t, server.CanLogIn(typed, password))
		assert.True(t, server.CanLogIn(login, password))
	})
}

func TestALeaverWhomStateNeverSawIsFoundByTheirAddress(t *testing.T) {
	eachWithChosenNames(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, _, login := e.team(model.Developer)
		e.converge(c)
		typed := string(newUsername())
		require.NoError(t, server.AddAccount(typed, login+"@example.com", "Sample Person", password))
		e.warned()

		e.converge(config{projects: c.projects})
		if e.newRun().Session(e.Tools[0]).Kind.UniqueEmail {
			assert.False(t, server.CanLogIn(typed, password))
			return
		}
		assert.True(t, server.CanLogIn(typed, password), "two people can share a mailbox here")
		assert.Contains(t, e.warned(), typed+" has the e-mail address of "+login)
	})
}

func TestALeaverWhomStateNeverSawIsFoundByTheirExternalID(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, registration *engine, _ *sandbox.Server) {
		e := registration.sibling()
		e.toolSettings = nil
		c, _, login := e.linkedTeam(model.Developer)
		e.converge(c)
		typed := e.user(newUsername())
		typed.ExternalID = subjectOf(login)
		registration.converge(config{users: []spec.User{typed}})

		e.converge(config{projects: c.projects})
		assert.True(t, e.account(string(typed.Username)).Locked)
	})
}

// The released example keys its users by username, so a rename destroys one and creates another, in either order.
func TestANewUsernameWithTheSameExternalIDIsTheSamePerson(t *testing.T) {
	for how, destroysFirst := range map[string]bool{"created first": false, "destroyed first": true} {
		t.Run(how, func(t *testing.T) {
			t.Parallel()
			eachThatLinks(t, func(t *testing.T, e *engine, server *sandbox.Server) {
				c, key, liz := e.linkedTeam(model.Admin)
				leaver := e.user(newUsername())
				c.users = append(c.users, leaver)
				c.members = append(c.members, e.member(model.Key(key), leaver.Username, model.Developer))
				e.converge(c.asMemberList())

				lizb := e.user(newUsername())
				lizb.ExternalID = subjectOf(liz)
				c.users = []spec.User{lizb}
				c.members = []spec.Member{e.member(model.Key(key), lizb.Username, model.Admin)}
				_, apply, err := e.planWith(e.newRun(), c.asMemberList(), true)
				require.NoError(t, err)
				run := e.newRun()
				if destroysFirst {
					destroy := step[spec.User, spec.Accounts]{from: new(e.users.state[liz])}
					require.NoError(t, ignoreResult(run.ApplyUser(e.ctx, userChange(destroy))))
				}
				require.NoError(t, apply(run))

				assert.Empty(t, e.changes(c.asMemberList()))
				assert.False(t, e.account(liz).Locked)
				assert.False(t, server.HasAccount(string(lizb.Username)), "one subject must not have two accounts")
				assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, liz))
				assert.Empty(t, server.Roles(key, string(leaver.Username)))
			})
		})
	}
}

func TestSomeoneWhoseAccountHasAnotherNameJoinsAProject(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, liz := e.linkedTeam(model.Developer)
		members := c.members
		c.members = nil
		e.converge(c.asMemberList())
		c.users[0].Username = newUsername()
		e.converge(c.asMemberList())

		c.members = members
		c.members[0].Username = c.users[0].Username
		e.converge(c.asMemberList())
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, liz))
	})
}

func TestAFormerAndAPresentUsernameInOneListFailAtPlan(t *testing.T) {
	e := start(t, "gitlab")
	e.linkAccounts()
	c, key, _ := e.linkedTeam(model.Admin)
	e.converge(c.asMemberList())
	c.users[0].Username = newUsername()
	c.members = append(c.members, e.member(model.Key(key), c.users[0].Username, model.Viewer))
	e.refusedUntouched(c.asMemberList(), "are one account")
}

func TestWhoeverTypesAJoinersAddressGetsNoRoleAndStopsNoRun(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, joiner := e.linkedTeam(model.Admin)
		stranger := e.user(newUsername())
		stranger.Profile.Email = c.users[0].Profile.Email
		stranger.ExternalID = subjectOf(string(stranger.Username))
		e.sibling().converge(config{users: []spec.User{stranger}})

		for range 2 {
			require.NoError(t, e.try(c.asMemberList()))
			assert.Contains(t, e.warned(), joiner+" gets no account")
		}
		assert.Empty(t, server.Roles(key, string(stranger.Username)))
		assert.Equal(t, stranger.ExternalID, e.account(string(stranger.Username)).ExternalID)
	})
}

func TestAJoinerWithARenamedColleaguesFormerNameDoesNotGetTheirAccount(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, liz := e.linkedTeam(model.Viewer)
		e.converge(c.asMemberList())
		c.users[0].Username = newUsername()
		c.members[0].Username = c.users[0].Username
		e.converge(c.asMemberList())

		// The joiner gets the address that goes with the name, too.
		c.users[0].Profile.Email = string(c.users[0].Username) + "@example.com"
		joiner := e.user(model.Username(liz))
		joiner.ExternalID = "subject-of-the-joiner"
		c.users = append(c.users, joiner)
		c.members = append(c.members, e.member(model.Key(key), joiner.Username, model.Admin))
		e.converge(c.asMemberList())
		assert.Equal(t, subjectOf(liz), e.account(liz).ExternalID)
		assert.Equal(t, []sim.Role{"viewer"}, server.Roles(key, liz))
	})
}

func TestACorrectedExternalIDIsWritten(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, _ *sandbox.Server) {
		c, _, login := e.team(model.Developer)
		e.converge(c)
		require.Equal(t, login, e.account(login).ExternalID)

		c.users[0].ExternalID = subjectOf(login)
		e.changes(c)
		reasons := tool.Map(e.record().Operations, func(operation access.Operation) access.Reason { return operation.Reason })
		assert.Equal(t, []access.Reason{access.AccountLinked}, reasons)
		e.converge(c)
		assert.Equal(t, subjectOf(login), e.account(login).ExternalID)
	})
}

func TestALocalAccountIsReportedAndLinkedOnRequest(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, _, login := e.team(model.Developer)
		require.NoError(t, server.AddAccount(login, login+"@example.com", "Sample Person", password))
		e.converge(c)
		assert.Contains(t, e.warned(), login+" has a local account")
		assert.True(t, server.CanLogIn(login, password))

		c.users[0].ExternalID = subjectOf(login)
		e.converge(c)
		assert.Equal(t, subjectOf(login), e.account(login).ExternalID)
		if e.Tools[0] == sandbox.Gitea {
			assert.False(t, server.CanLogIn(login, password))
		} else {
			assert.Contains(t, e.warned(), login+" keeps a local password")
		}
	})
}

func TestTwoUsersWithOneExternalIDFailAtPlan(t *testing.T) {
	e := start(t, "gitlab")
	e.linkAccounts()
	ada, ken := e.user("ada"), e.user("ken")
	ada.ExternalID = "cn=ada,dc=example"
	for _, ken.ExternalID = range []string{"cn=ada,dc=example", "CN=Ada, DC=example"} {
		e.refusedUntouched(config{users: []spec.User{ada, ken}}, "both have the external_id")
	}
}

func TestALockUnderSingleSignOnEndsWhenThePersonReturns(t *testing.T) {
	eachThatLinks(t, func(t *testing.T, e *engine, _ *sandbox.Server) {
		c, _, login := e.linkedTeam(model.Developer)
		for _, c.users[0].Locked = range []bool{false, true, false} {
			e.converge(c)
			assert.Equal(t, c.users[0].Locked, e.account(login).Locked)
		}
	})
}

func TestSomeoneWhomGiteasSyncDeactivatedIsToldToLogIn(t *testing.T) {
	e := start(t, sandbox.Gitea)
	e.linkAccounts()
	e.settings.Portal = &reconcile.PortalProject{Tool: sandbox.Gitea, Key: newKey()}
	c, _, login := e.linkedTeam(model.Admin)
	e.converge(c)
	require.NoError(t, e.Gitea.EditAccount(login, giteaserver.Fields{"active": false}))
	e.warned()
	assert.Empty(t, e.changes(c))
	assert.NotContains(t, e.warned(), "cannot log in")

	e.settings.Actor = model.Username(login)
	c.projects[0].Title = "Another title"
	e.refusedUntouched(c, "until they have logged in there again")

	e.settings.Actor = ""
	e.converge(config{projects: c.projects})
	assert.True(t, e.account(login).Locked, "a leaver's next log-in would end the deactivation")
}
