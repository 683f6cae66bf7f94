package reconcile_test

import (
	"errors"
	"flag"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func TestAnApplyUnlocksOnlyWhatItsPlanShowed(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		user := e.user(newUsername())
		login := string(user.Username)
		e.converge(config{users: []spec.User{user}})
		user.Profile.LastName = "Other"
		_, apply, err := e.planWith(e.newRun(), config{users: []spec.User{user}}, true)
		require.NoError(t, err)
		require.NoError(t, server.SetLocked(login, true))
		require.NoError(t, apply(e.newRun()))
		assert.False(t, server.CanLogIn(login, password))
		assert.Contains(t, e.warned(), "was locked after the plan was made")
	})
}

func TestKeepLocks(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		e.settings.KeepLocks = true
		c := config{users: []spec.User{e.user(newUsername())}}
		login := string(c.users[0].Username)
		e.converge(c)
		require.NoError(t, server.SetLocked(login, true))
		e.converge(c)
		assert.False(t, server.CanLogIn(login, password))
		assert.Contains(t, e.warned(), "apply locked = true and then false")
		for _, c.users[0].Locked = range []bool{true, false} {
			e.converge(c)
		}
		assert.True(t, server.CanLogIn(login, password))
	})
}

func TestASystemAdministratorIsSeenAndWithdrawn(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		witness := part[sim.AdminWitness](t, server)
		c, key, login := e.team(model.Viewer)
		e.converge(c)
		promote := func() { require.NoError(t, server.MakeSystemAdmin(login)) }

		promote()
		require.Empty(t, e.changes(c))
		assert.Contains(t, e.warned(), login+" is a system administrator")
		assert.Equal(t, "active, system administrator", e.users.state[login].shown[e.Tools[0]])
		e.settings.SystemAdmins = []model.Username{model.Username(login)}
		e.converge(c)
		assert.True(t, witness.IsSystemAdmin(login))
		assert.NotContains(t, e.warned(), "administrator")

		e.settings.SystemAdmins = []model.Username{}
		e.converge(c)
		assert.False(t, witness.IsSystemAdmin(login) || server.CanWrite(key, login))

		e.settings.SystemAdmins = nil
		promote()
		e.converge(config{users: c.users, projects: c.projects})
		assert.Contains(t, e.warned(), "their right as a system administrator")
		e.converge(config{projects: c.projects})
		assert.False(t, witness.IsSystemAdmin(login), "after a destroy")

		promote()
		require.NoError(t, server.SetLocked(login, true))
		e.changes(c)
		assert.Contains(t, e.warned(), "Applying unlocks it, with whatever password, tokens, keys")
		require.Len(t, e.users.plans[login].Effects, 1)
		e.converge(c)
		assert.False(t, witness.IsSystemAdmin(login), "after a revival")
	})
}

func TestARevivalThatFailedOnceStillWithdrawsTheRight(t *testing.T) {
	e := start(t, "gitlab", "harbor")
	gitlab, c := e.Servers["gitlab"], config{users: []spec.User{e.user("ada")}}
	c.users[0].Tools = model.Tools{"harbor"}
	e.converge(c)
	require.NoError(t, errors.Join(gitlab.AddAccount("ada", "ada@example.com", "Sample Person", password), gitlab.MakeSystemAdmin("ada"), gitlab.SetLocked("ada", true)))

	c.users[0].Tools = e.Tools
	gitlab.Proxy.Reset(refusing(func(r *http.Request) bool { return r.Method == http.MethodPut }))
	require.Error(t, e.try(c))
	e.ResetProxies()
	e.converge(c)
	assert.True(t, gitlab.CanLogIn("ada", password))
	assert.False(t, part[sim.AdminWitness](t, gitlab).IsSystemAdmin("ada"))
}

func TestAReturningLeaverWhoseLockBearsNoMarkStaysLockedUnderKeepLocks(t *testing.T) {
	e := start(t, "jira")
	e.settings.KeepLocks = true
	c := config{users: []spec.User{e.user("ada")}}
	e.converge(c)
	e.converge(config{})
	e.converge(c)
	assert.False(t, e.Servers["jira"].CanLogIn("ada", password))
	assert.Contains(t, e.warned(), "apply locked = true and then false")
}

func TestAnAccountIsLockedWhileItsDeletionFails(t *testing.T) {
	e := start(t, "harbor")
	harbor, ada := e.Servers["harbor"], e.user("ada")
	ada.OnDestroy = spec.DeleteAccount
	e.converge(config{users: []spec.User{ada}})
	harbor.Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
		if request.Method == http.MethodDelete {
			return proxy.Unavailable
		}
		return proxy.None
	})
	require.ErrorContains(t, e.try(config{}), "apply again")
	assert.False(t, harbor.CanLogIn("ada", password))

	e.ResetProxies()
	e.converge(config{})
	assert.False(t, harbor.HasAccount("ada"))
}

// startOnDirectory runs one tool with manage_users = false, on a simulator with options of its own.
func startOnDirectory(t *testing.T, name model.ToolName, simulator http.Handler, credentials sim.Credentials) *engine {
	t.Helper()
	e, listener := start(t, name), httptest.NewServer(simulator)
	t.Cleanup(listener.Close)
	e.Servers[name].URL, e.Servers[name].Credentials = listener.URL, credentials
	e.adjust = func(connection *session.Connection) { connection.ManageUsers = false }
	return e
}

func TestALockHoldsFromTheFirstLogInWhereARoleDoes(t *testing.T) {
	for _, unlocked := range []bool{false, true} {
		jenkins := jenkinssim.New(jenkinssim.Options{Directory: true})
		e := startOnDirectory(t, "jenkins", jenkins, jenkins.Credentials())
		c, _, login := e.team(model.Admin)
		e.converge(c)
		for _, c.users[0].Locked = range []bool{true, !unlocked} {
			e.converge(c)
		}
		require.NoError(t, jenkins.AddAccount(login, login+"@example.com", "Sample Person", password))
		assert.Equal(t, unlocked, jenkins.CanLogIn(login, password))
		assert.Empty(t, e.changes(c))
	}
}

func TestWhatOnlyTheDirectoryCanChangeIsAWarning(t *testing.T) {
	jira := jirasim.New(jirasim.Options{ReadOnlyDirectory: http.StatusBadRequest})
	e := startOnDirectory(t, "jira", jira, jira.Credentials())
	require.NoError(t, errors.Join(jira.AddAccount("ada", "ada@example.com", "Ada Sample", password), jira.MakeSystemAdmin("ada"), jira.SetLocked("ada", true)))
	c := config{users: []spec.User{e.user("ada")}}
	c.users[0].Locked = true
	e.converge(c)

	e.settings.SystemAdmins, c.users[0].Locked = []model.Username{}, false
	require.NoError(t, e.try(c))
	warnings := e.warned()
	assert.Contains(t, warnings, "stays in the group jira-administrators")
	assert.Contains(t, warnings, "Enable it in its directory")
}

// refusing answers as a server does that will never allow the request.
func refusing(matches func(*http.Request) bool) proxy.Rule {
	return func(_ int, request *http.Request) proxy.Fault {
		if matches(request) {
			return proxy.Forbidden
		}
		return proxy.None
	}
}

func TestARefusedProfileHoldsNoRemovalBack(t *testing.T) {
	e := start(t, sandbox.Gitea)
	c, key, login := e.team(model.Developer)
	colleague := e.user(newUsername())
	c.users = append(c.users, colleague)
	e.converge(c.asMemberList())
	require.NoError(t, e.Gitea.AddAccount("x"+login, "taken-"+login+"@example.com", "Someone Else", password))

	c.users[1].Profile.Email, c.members = "taken-"+login+"@example.com", nil
	require.NoError(t, e.try(c.asMemberList()))
	assert.Empty(t, e.Gitea.Roles(key, login))
	assert.Contains(t, e.warned(), "stays as drift")
	assert.Equal(t, []string{string(colleague.Username)}, e.changes(c.asMemberList()))
}

func TestARefusedGrantBelowDoesNotSaveTheRole(t *testing.T) {
	e := start(t, sandbox.Gitea)
	c, key, login := e.team(model.Admin)
	e.converge(c)
	require.NoError(t, e.Gitea.GrantBelow(key, login))
	e.Servers[sandbox.Gitea].Proxy.Reset(refusing(func(r *http.Request) bool {
		return r.Method == http.MethodDelete && strings.Contains(r.URL.Path, "/collaborators/")
	}))

	c.members = nil
	err := e.try(c)
	require.ErrorContains(t, err, "a repository permission remains")
	assert.NotContains(t, err.Error(), "apply again")
	assert.Empty(t, e.Gitea.Roles(key, login))

	e.ResetProxies()
	e.converge(c)
	assert.False(t, e.Gitea.HasGrantBelow(key, login))
}

func TestARemovalNamesAGroupThatRemains(t *testing.T) {
	eachWithGroups(t, func(t *testing.T, e *engine, _ *sandbox.Server, stage sim.GroupStage, people []model.Username) {
		project := e.project(newKey())
		require.NoError(t, stage.AddGroup("pay-devs", string(people[0])))
		c := config{projects: []spec.Project{project}, groups: []spec.Group{{Key: project.Key, Name: "pay-devs", Role: model.Developer, Tools: e.Tools}}}
		c.members = []spec.Member{e.member(project.Key, people[0], model.Viewer)}
		e.converge(c)
		c.members = nil
		e.converge(c)
		assert.Regexp(t, `does not end:\n.*pay-devs.*they are in`, e.warned())
	})
}

// A member does what they can to their own account and project, an administrator adds to it, and another
// tool is down. One apply still shuts them out, and removes a colleague.
func TestALeaverIsOutWhateverTheyDid(t *testing.T) {
	seed(t)
	for _, name := range sandbox.AllTools().Without(model.Tools{sandbox.Gitea}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			down := map[bool]model.ToolName{true: "jenkins", false: "harbor"}[name == "harbor"]
			servers := sandboxtest.Start(t, name, down)
			server := servers.Servers[name]
			meddler, witness := part[sim.Meddler](t, server), part[sim.AdminWitness](t, server)
			rapid.Check(t, func(rt *rapid.T) {
				defer servers.ResetProxies()
				e, style := newEngine(t.Context(), rt, servers), styles[rapid.SampledFrom(model.SortedKeys(styles)).Draw(rt, "style")]
				e.settings.SystemAdmins = []model.Username{}
				c, key, login := e.team(rapid.SampledFrom(model.Roles()).Draw(rt, "role"))
				colleague := newUsername()
				c.users, c.members = append(c.users, e.user(colleague)), append(c.members, e.member(model.Key(key), colleague, model.Developer))
				e.converge(style(c))

				deeds := meddler.Meddlings(key)
				deeds["a grant below, by an administrator"] = func(login, _ string) string { _ = server.GrantBelow(key, login); return login }
				deeds["another role, by an administrator"] = func(login, _ string) string { _ = server.GiveRole(key, login, "admin"); return login }
				deeds["made a system administrator"] = func(login, _ string) string { _ = server.MakeSystemAdmin(login); return login }
				if renamer, renames := server.Backstage.(sim.AccountRenamer); renames {
					deeds["renamed by an administrator"] = func(login, _ string) string {
						if next := string(newUsername()); renamer.RenameAccount(login, next) == nil {
							return next
						}
						return login
					}
				}
				for _, deed := range rapid.SliceOfN(rapid.SampledFrom(model.SortedKeys(deeds)), 1, 6).Draw(rt, "deeds") {
					login = deeds[deed](login, password)
				}

				c.users[0].Locked, c.members = true, nil
				isDown := rapid.Bool().Draw(rt, "another tool is down")
				if isDown {
					servers.Servers[down].Proxy.Reset(proxy.Always(proxy.Unavailable))
					e.settings.Retry.Max = 0
				}
				_, apply, err := e.planWith(e.newRun(), style(c), !isDown)
				require.NoError(rt, err)
				if err = apply(e.newRun()); isDown {
					require.ErrorContains(rt, err, "Left in "+string(down))
					if len(e.members.state) > 0 {
						// Terraform destroys memberships before it updates their users, so the lock takes a run of its own.
						_, apply, err = e.plan(e.newRun(), config{users: c.users, projects: c.projects, members: e.membersInState()})
						require.NoError(rt, err)
						_ = apply(e.newRun())
					}
				} else {
					require.NoError(rt, err)
					require.False(rt, witness.IsSystemAdmin(login))
				}
				require.False(rt, server.CanLogIn(login, password))
				require.Empty(rt, server.Roles(key, login))
				require.False(rt, server.HasGrantBelow(key, login))
				require.False(rt, server.CanRead(key, string(colleague)))
			})
		})
	}
}

func (e *engine) membersInState() (members []spec.Member) {
	for _, entry := range e.members.state {
		members = append(members, entry.written)
	}
	return members
}

// seed makes the runs repeatable, unless -rapid.seed or -rapid.checks ask for others.
func seed(t *testing.T) {
	t.Helper()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "20260520", "rapid.checks": "8", "rapid.nofailfile": "true"} {
		if !given[name] {
			require.NoError(t, flag.Set(name, value))
		}
	}
}
