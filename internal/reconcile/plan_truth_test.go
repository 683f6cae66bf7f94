package reconcile_test

import (
	"errors"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// eachWithRepositoryPermissions runs a test on every tool that has them, where the project's admin has one too.
func eachWithRepositoryPermissions(t *testing.T, test func(t *testing.T, e *engine, server *sandbox.Server, c config, key, login string)) {
	t.Helper()
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, key, login := e.team(model.Admin)
		e.converge(c)
		err := server.GrantBelow(key, login)
		if errors.Is(err, sim.ErrNoSuchThing) {
			t.Skip("the tool has no permissions on a part of a project")
		}
		require.NoError(t, err)
		test(t, e, server, c, key, login)
	})
}

func (e *engine) plannedFor(reason access.Reason) []access.Operation {
	return slices.DeleteFunc(e.record().Operations, func(operation access.Operation) bool { return operation.Reason != reason })
}

func TestAPlanNamesTheRepositoryPermissionsThatGoOrSaysThatItCannot(t *testing.T) {
	eachWithRepositoryPermissions(t, func(t *testing.T, e *engine, server *sandbox.Server, c config, key, login string) {
		c.members[0].Role = model.Viewer
		server.Proxy.Reset(nil)
		e.changes(c)
		require.NotEmpty(t, e.plannedFor(access.Lowered))

		e.settings.Retry.Max = 0
		for _, failing := range server.Proxy.Requests() {
			server.Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
				if request.URL.RequestURI() == failing.URI {
					return proxy.Unavailable
				}
				return proxy.None
			})
			e.warned()
			if _, _, err := e.plan(e.newRun(), c); err == nil && len(e.plannedFor(access.Lowered)) == 0 {
				assert.NotEmpty(t, e.record().Gaps, failing.URI)
				assert.Regexp(t, "could not be read|is incomplete", e.warned(), failing.URI)
			}
		}

		server.Proxy.Reset(nil)
		e.converge(c)
		assert.False(t, server.HasGrantBelow(key, login))
	})
}

func TestADemotionThroughGroupsTakesRepositoryPermissions(t *testing.T) {
	type groups = map[model.Group]spec.ListedGroup
	demotions := map[string]func(cy model.Username) groups{
		"she moves to a lower group": func(cy model.Username) groups {
			return groups{"leads": {Role: model.Admin, People: []model.Username{}}, "readers": {Role: model.Viewer, People: []model.Username{cy}}}
		},
		"her group is lowered": func(cy model.Username) groups {
			return groups{"leads": {Role: model.Viewer, People: []model.Username{cy}}, "readers": {Role: model.Viewer, People: []model.Username{}}}
		},
	}
	for name, demote := range demotions {
		t.Run(name, func(t *testing.T) {
			eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
				c, list, people := e.crowd(1)
				key, cy := string(list.Key), people[0]
				if stage, hasGroups := server.Backstage.(sim.GroupStage); hasGroups {
					if err := errors.Join(stage.AddGroup("leads", string(cy)), stage.AddGroup("readers")); !errors.Is(err, sim.ErrNoSuchThing) {
						require.NoError(t, err)
					}
				}
				list.Groups = groups{"leads": {Role: model.Admin, People: people}, "readers": {Role: model.Viewer, People: []model.Username{}}}
				e.converge(c.with(list))
				if errors.Is(server.GrantBelow(key, string(cy)), sim.ErrNoSuchThing) {
					t.Skip("the tool has no permissions on a part of a project")
				}
				require.True(t, server.HasGrantBelow(key, string(cy)))

				list.Groups = demote(cy)
				e.converge(c.with(list))

				assert.Contains(t, e.warned(), string(cy)+" loses grants below "+key)
				assert.False(t, server.HasGrantBelow(key, string(cy)))
			})
		})
	}
}

func TestADemotionTakesARepositoryPermissionOnlyIfItsPlanSaysSo(t *testing.T) {
	for _, role := range []model.Role{model.Master, model.Developer} {
		t.Run(string(role), func(t *testing.T) {
			eachWithRepositoryPermissions(t, func(t *testing.T, e *engine, server *sandbox.Server, c config, key, login string) {
				c.members[0].Role = role
				e.changes(c)
				isPlanned := len(e.plannedFor(access.Lowered)) > 0
				e.converge(c)
				assert.Equal(t, isPlanned, !server.HasGrantBelow(key, login))
			})
		})
	}
}

func TestAPersonsOwnNameIsNeverTakenForAStatus(t *testing.T) {
	for _, name := range []string{"Ada" + spec.PortalRoleText + "admin", spec.AccountLocked, tool.Missing} {
		e := start(t, "gitlab")
		e.settings.Portal = &reconcile.PortalProject{Tool: "gitlab", Key: newKey()}
		user := e.user("ada")
		gitlab := e.Servers["gitlab"]
		c := config{users: []spec.User{user}}
		e.converge(c)
		renamed := user
		renamed.Profile.FirstName, renamed.Profile.LastName = "Sample", name
		e.sibling().converge(config{users: []spec.User{renamed}})

		require.Equal(t, []string{"ada"}, e.changes(c))
		assert.Empty(t, e.record().Operations, "a name is no access")
		e.converge(c)
		assert.True(t, gitlab.CanLogIn("ada", password))
	}
}

func TestAChangeByHandWhileAPlanWaitsKeepsNoLeaverIn(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		c, _, people := e.crowd(3)
		leaver, joiner, latecomer := people[0], people[1], people[2]
		pay, old := c.projects[0], e.project(newKey())
		c.projects = []spec.Project{pay, old}
		c.members = []spec.Member{e.member(pay.Key, leaver, model.Developer)}
		e.converge(c)

		c.projects[1].Retired = true
		c.members = []spec.Member{e.member(pay.Key, joiner, model.Developer)}
		_, apply, err := e.planWith(e.newRun(), c, true)
		require.NoError(t, err)
		require.NoError(t, server.GiveRole(string(old.Key), string(latecomer), "developer"))
		require.NoError(t, server.GiveRole(string(pay.Key), string(joiner), "developer"))

		require.NoError(t, apply(e.newRun()))
		assert.False(t, server.CanRead(string(pay.Key), string(leaver)))
		assert.True(t, server.CanWrite(string(pay.Key), string(joiner)))
		assert.Empty(t, e.changes(c))
	})
}
