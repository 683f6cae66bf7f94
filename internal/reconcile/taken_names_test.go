package reconcile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestALeaverWhoseUsernamesLineGoesWithThemIsOut(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		for _, disposal := range []spec.UserDisposal{spec.LockAccount, spec.DeleteAccount} {
			e = e.sibling()
			c, key, colleague := e.team(model.Developer)
			c.users[0].OnDestroy = disposal
			leaver := string(newUsername())
			require.NoError(t, server.AddAccount(colleague, "other-"+colleague+"@example.com", "Someone Else", password))
			e.adjust = func(connection *session.Connection) {
				connection.Usernames = map[model.Username]tool.Login{model.Username(colleague): tool.Login(leaver)}
			}
			e.converge(c)
			require.NoError(t, server.GiveRole(key, colleague, "viewer"))

			e.adjust = nil
			e.converge(config{projects: c.projects})
			assert.False(t, server.CanLogIn(leaver, password), disposal)
			assert.Empty(t, server.Roles(key, leaver), disposal)
			assert.True(t, server.CanLogIn(colleague, password), disposal)
			assert.Equal(t, []sim.Role{"viewer"}, server.Roles(key, colleague), disposal)
		}
	})
}

func TestANewHireDoesNotReviveTheAccountOfALeaverWithTheirName(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		john := e.user(newUsername())
		e.converge(config{users: []spec.User{john}})
		e.converge(config{})

		jane := john
		jane.Profile.FirstName = "Jane"
		e.refusedUntouched(config{users: []spec.User{jane}}, "adopt_existing")
		assert.False(t, server.CanLogIn(string(john.Username), password))

		e.converge(config{users: []spec.User{john}})
		assert.True(t, server.CanLogIn(string(john.Username), password), "he himself can return")
	})
}
