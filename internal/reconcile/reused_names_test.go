package reconcile_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAJoinerWithALeaversNameDoesNotSaveTheLeaver(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer, former := part[sim.AccountRenamer](t, server), string(newUsername())
		c, key, login := e.team(model.Developer)
		e.converge(c)
		require.NoError(t, renamer.RenameAccount(login, former))
		require.NoError(t, e.refresh(e.newRun()))
		joiner := e.user(model.Username(login))
		joiner.Profile.Email = "joiner-" + joiner.Profile.Email

		// Terraform may take the creations first.
		run := e.newRun()
		require.NoError(t, ignoreResult(run.ApplyUser(e.ctx, userChange(step[spec.User, spec.Accounts]{after: &joiner}))))
		require.NoError(t, ignoreResult(run.ApplyMembers(e.ctx, memberChange(nil, &c.members[0]))))
		require.NoError(t, ignoreResult(run.ApplyMembers(e.ctx, changeOf(step[spec.Member, texts]{from: new(e.members.state[key+"/"+login])}, spec.Member.AsList))))
		require.NoError(t, ignoreResult(run.ApplyUser(e.ctx, userChange(step[spec.User, spec.Accounts]{from: new(e.users.state[login])}))))

		assert.False(t, server.CanLogIn(former, password))
		assert.Empty(t, server.Roles(key, former))
		assert.True(t, server.CanLogIn(login, password))
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, login))
	})
}

func TestAStrangerWithAUsersFormerNameGetsNoRoleWithoutARefresh(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer := part[sim.AccountRenamer](t, server)
		c, _, login := e.team(model.Admin)
		e.converge(config{users: c.users, projects: c.projects})
		newName := string(newUsername())
		require.NoError(t, renamer.RenameAccount(login, newName))
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Someone Else", password))

		_, _, err := e.plan(e.newRun(), c)
		assert.ErrorContains(t, err, fmt.Sprintf("usernames = { %q = %q }", login, newName))
	})
}

func TestARenameInOneToolDoesNotPassForOneInAll(t *testing.T) {
	swap := func(t *testing.T, other model.ToolName) (e *engine, swapped config, key, leaver string) {
		e = start(t, "gitlab", other)
		c, key, leaver := e.team(model.Viewer)
		e.converge(c.asMemberList())
		require.NoError(t, e.Servers[other].AddAccount("carol", "carol@example.com", "Carol Sample", password))
		require.NoError(t, part[sim.AccountRenamer](t, e.Servers["gitlab"]).RenameAccount(leaver, "carol"))
		c.members[0].Username, c.members[0].Role = "carol", model.Admin
		return e, c.asMemberList(), key, leaver
	}
	t.Run("where an ID tells two people apart", func(t *testing.T) {
		e, swapped, _, leaver := swap(t, "harbor")
		e.refusedUntouched(swapped, "carol is another account than that of "+leaver)
	})
	t.Run("where no ID leads back", func(t *testing.T) {
		e, swapped, key, leaver := swap(t, "jenkins")
		require.NoError(t, e.try(swapped))
		assert.Empty(t, e.Servers["jenkins"].Roles(key, leaver))
		assert.Equal(t, []sim.Role{"admin"}, e.Servers["jenkins"].Roles(key, "carol"))
	})
}

func TestAnotherSpellingOfTheNameDoesNotStopALock(t *testing.T) {
	e := start(t, "harbor")
	harbor, c := e.Servers["harbor"], config{users: []spec.User{e.user("ada")}}
	require.NoError(t, harbor.AddAccount("Ada", "ada@example.com", "Sample Person", password))
	e.converge(c)
	require.NoError(t, harbor.AddAccount("ADA", "other@example.com", "Someone Else", password))

	c.users[0].Locked = true
	e.converge(c)
	assert.False(t, harbor.CanLogIn("Ada", password))
	assert.True(t, harbor.CanLogIn("ADA", password))
}

// pair is a project with an admin and a developer, and the same project once the developer has left.
func (e *engine) pair() (both, left config, key, admin, leaver string) {
	c, memberList, people := e.crowd(2)
	without := memberList
	memberList.Members = map[model.Username]model.Role{people[0]: model.Admin, people[1]: model.Developer}
	without.Members = map[model.Username]model.Role{people[0]: model.Admin}
	return c.with(memberList), c.with(without), string(memberList.Key), string(people[0]), string(people[1])
}

func TestAnAddressThatMovedToAnotherAccountHoldsNoRemovalBack(t *testing.T) {
	for _, name := range (model.Tools{sandbox.Gitea, "gitlab", "harbor"}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name)
			server, anew := e.Servers[name], string(newUsername())
			both, left, key, admin, leaver := e.pair()
			e.converge(both)
			require.NoError(t, server.DeleteAccount(admin))
			require.NoError(t, server.AddAccount(anew, admin+"@example.com", "Sample Person", password))

			require.NoError(t, e.try(left))
			assert.Empty(t, server.Roles(key, leaver))
			assert.Empty(t, server.Roles(key, anew))
			assert.Contains(t, e.warned(), anew+" has its address")
			assert.Contains(t, e.changes(left), admin, "it stays as drift")
		})
	}
}

func TestWhatCrowdsOutADeletedGiteaAccountHoldsNoRemovalBack(t *testing.T) {
	e := start(t, sandbox.Gitea)
	for how, crowdOut := range map[string]func(gone, other string) error{
		"an organization of that name": func(gone, _ string) error {
			return e.Gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": gone})
		},
		"a further address": func(gone, other string) error {
			return e.Gitea.Do(http.MethodPost, "/user/emails?sudo="+other, giteaserver.Fields{"emails": []string{gone + "@example.com"}})
		},
	} {
		e = e.sibling()
		both, left, key, admin, leaver := e.pair()
		e.converge(both)
		require.NoError(t, errors.Join(e.Gitea.DeleteAccount(admin), crowdOut(admin, leaver)))
		require.NoError(t, e.try(left), how)
		assert.Empty(t, e.Gitea.Roles(key, leaver), how)
		assert.Contains(t, e.warned(), admin+" gets no account", how)
	}
}

func TestALeaverWhoTakesAColleaguesFormerNameIsOut(t *testing.T) {
	e := start(t, "gitlab")
	gitlab := e.Servers["gitlab"]
	renamer := part[sim.AccountRenamer](t, gitlab)
	both, left, key, admin, leaver := e.pair()
	e.converge(both)
	require.NoError(t, errors.Join(renamer.RenameAccount(admin, "elsewhere"), renamer.RenameAccount(leaver, admin)))

	left.users, left.memberLists[0].Members[model.Username(admin)] = left.users[:1], model.Master
	left.users[0].Profile.LastName = "Other"
	e.converge(left)
	assert.False(t, gitlab.CanLogIn(admin, password))
	assert.Empty(t, gitlab.Roles(key, admin))
	assert.Equal(t, []sim.Role{"master"}, gitlab.Roles(key, "elsewhere"))
}

func TestRenamedFromGoesOnWhereTheFormerAccountIsGone(t *testing.T) {
	e := start(t, "gitlab", "jira")
	c, key, login := e.team(model.Admin)
	e.converge(c.asMemberList())
	require.NoError(t, e.Servers["gitlab"].DeleteAccount(login))
	c.users[0].Username, c.users[0].RenamedFrom, c.members[0].Username = "next", model.Username(login), "next"
	require.NoError(t, e.try(c.asMemberList()))
	e.converge(c.asMemberList())
	assert.Equal(t, []sim.Role{"admin"}, e.Servers["gitlab"].Roles(key, "next"))
}

func TestAServersNewAddressChangesNobodysAccount(t *testing.T) {
	e := start(t, "gitlab")
	gitlab := e.Servers["gitlab"]
	c, key, replaced := e.team(model.Admin)
	renamed, same := e.user("ren"), e.user("sam")
	c.users = append(c.users, renamed, same)
	e.converge(c)
	require.NoError(t, errors.Join(
		gitlab.DeleteAccount(replaced), gitlab.AddAccount(replaced, "other@example.com", "Someone Else", password),
		part[sim.AccountRenamer](t, gitlab).RenameAccount("ren", "elsewhere"),
	))
	e.converge(c)

	e.adjust = func(connection *session.Connection) { connection.URL = "https://gitlab.example.com" }
	e.converge(c)
	assert.Contains(t, e.warned(), "adopt_existing")
	assert.Empty(t, gitlab.Roles(key, replaced))
	e.converge(config{projects: c.projects})
	assert.Empty(t, gitlab.Roles(key, replaced))
	assert.True(t, gitlab.CanLogIn(replaced, password))
	assert.False(t, gitlab.CanLogIn("elsewhere", password) || gitlab.CanLogIn("sam", password))
}

func TestAMapToAnotherAccountSaysHowToSwitch(t *testing.T) {
	e := start(t, "gitlab")
	c := config{users: []spec.User{e.user("ada")}}
	e.converge(c)
	require.NoError(t, e.Servers["gitlab"].AddAccount("real", "real@example.com", "Sample Person", password))
	e.adjust = func(connection *session.Connection) {
		connection.Usernames = map[model.Username]tool.Login{"ada": "real"}
	}
	require.Empty(t, e.changes(c))
	assert.Contains(t, e.warned(), "To lock it and go on with real, -replace the user")
}

func TestANewMemberListDoesNotEnterAProjectThatTookTheName(t *testing.T) {
	for how, vacate := range map[string]func(*sandbox.Server, string) error{
		"deleted": func(server *sandbox.Server, key string) error { return server.DeleteProject(key) },
		"renamed": func(server *sandbox.Server, key string) error {
			return part[sim.ProjectRenamer](t, server).RenameProject(key, string(newKey()))
		},
	} {
		e := start(t, "gitlab")
		gitlab := e.Servers["gitlab"]
		both, _, key, _, owner := e.pair()
		require.NoError(t, vacate(gitlab, key), how)
		e.sibling().converge(config{projects: both.projects})
		require.NoError(t, gitlab.GiveRole(key, owner, "admin"))
		e.refusedUntouched(both, "is not the project that devops_project")
	}
}

func TestAProjectIsNotDestroyedUnderItsFormerKeyWhileItIsDeclared(t *testing.T) {
	e := start(t, sandbox.Gitea)
	former, next := e.project(newKey()), e.project(newKey())
	former.OnDestroy, next.Adopt = spec.DeleteWithContent, true
	e.converge(config{projects: []spec.Project{former}})
	require.NoError(t, e.Gitea.RenameProject(string(former.Key), string(next.Key)))
	e.refusedUntouched(config{projects: []spec.Project{next}}, "are the same project in gitea")
}

func TestAProjectThatItsAdminMadeAnewHoldsNoRemovalBack(t *testing.T) {
	e := start(t, "gitlab", "harbor")
	harbor := e.Servers["harbor"]
	both, left, key, admin, leaver := e.pair()
	e.converge(both)
	require.NoError(t, harbor.DeleteProject(key))
	theirs := both.projects[0]
	theirs.Tools = model.Tools{"harbor"}
	e.sibling().converge(config{projects: []spec.Project{theirs}})
	require.NoError(t, harbor.GiveRole(key, leaver, "admin"))

	require.NoError(t, e.try(left))
	assert.Empty(t, e.Servers["gitlab"].Roles(key, leaver))
	assert.Empty(t, harbor.Roles(key, admin), "the other project is left alone")
	assert.Contains(t, e.warned(), key+" is another project")

	left.projects[0].Adopt = true
	require.NoError(t, e.try(left))
	e.converge(left)
	assert.Equal(t, []sim.Role{"admin"}, harbor.Roles(key, admin))
	assert.Empty(t, harbor.Roles(key, leaver))
}

func TestAMemberListInAnotherStateIsToldHowToFollowAProjectThatWasMadeAgain(t *testing.T) {
	platform := start(t, "harbor")
	harbor, team := platform.Servers["harbor"], platform.sibling()
	both, _, key, admin, _ := platform.pair()
	team.converge(config{memberLists: both.memberLists})
	require.NoError(t, harbor.DeleteProject(key))
	platform.converge(config{users: both.users, projects: both.projects})

	require.NoError(t, team.try(config{memberLists: both.memberLists}))
	assert.Contains(t, team.warned(), "-replace this resource")
	team.converge(config{})
	team.converge(config{memberLists: both.memberLists})
	assert.Equal(t, []sim.Role{"admin"}, harbor.Roles(key, admin))
}

func TestANewUserDoesNotFollowARedirectToSomeoneElse(t *testing.T) {
	e, login, stranger := start(t, sandbox.Gitea), newUsername(), string(newUsername())
	require.NoError(t, e.Gitea.AddAccount(string(login), stranger+"@example.com", "Someone Else", "Their-0wn-secret"))
	require.NoError(t, e.Gitea.RenameAccount(string(login), stranger))

	e.converge(config{users: []spec.User{e.user(login)}})
	assert.True(t, e.Gitea.CanLogIn(string(login), password))
	e.converge(config{})
	assert.True(t, e.Gitea.CanLogIn(stranger, "Their-0wn-secret"))
}

// Bitbucket gives the namesake the deleted account's ID and roles.
func TestAMemberListRemovesANamesakeWhoInheritedARole(t *testing.T) {
	e := start(t, "bitbucket")
	bitbucket := e.Servers["bitbucket"]
	c, key, login := e.team(model.Admin)
	c = c.asMemberList()
	e.converge(c)
	require.NoError(t, bitbucket.DeleteAccount(login))
	require.NoError(t, bitbucket.AddAccount(login, "other-"+login+"@example.com", "Someone Else", password))
	require.True(t, bitbucket.CanRead(key, login))

	e.converge(c)

	assert.False(t, bitbucket.CanRead(key, login))
}
