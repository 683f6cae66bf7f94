package reconcile_test

import (
	"encoding/json"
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

// release gives the private state that a release would have kept in place of today's. The username is a user's own.
type release func(e *engine, private spec.PrivateState, username model.Username) spec.Released

func withoutIDs(*engine, spec.PrivateState, model.Username) spec.Released { return spec.Released{} }

func withIDsAlone(e *engine, private spec.PrivateState, username model.Username) (released spec.Released) {
	type toolIDs struct {
		Server   string                    `json:"server"`
		Project  string                    `json:"project"`
		Accounts map[model.Username]string `json:"accounts"`
	}
	byTool := map[model.ToolName]toolIDs{}
	for name, state := range private.Tools {
		ids := toolIDs{Server: state.Server, Project: state.Project.ID, Accounts: map[model.Username]string{}}
		for member, account := range state.Members.Accounts {
			ids.Accounts[member] = account.ID
		}
		if username != "" {
			ids.Accounts[username] = state.User.Identity.ID
		}
		byTool[name] = ids
	}
	data, err := json.Marshal(byTool)
	require.NoError(e.t, err)
	require.NoError(e.t, json.Unmarshal(data, &released.IDs))
	return released
}

var releases = map[string]release{"0.1.0": withoutIDs, "0.2.0": withIDsAlone}

// rewind makes the state of users, projects, members and groups what the provider upgrades that release's to.
func (e *engine) rewind(to release) {
	for id, user := range e.users.state {
		user.private = to(e, user.private, user.written.Username).User(user.written, user.shown, nil)
		e.users.state[id] = user
	}
	for id, project := range e.projects.state {
		project.private = to(e, project.private, "").Project(project.written, project.shown, nil)
		e.projects.state[id] = project
	}
	for id, member := range e.members.state {
		shown := map[access.Principal]texts{access.User(member.written.Username): member.shown}
		member.private = to(e, member.private, "").MemberList(member.written.AsList(), shown, catalog.DefaultRoles)
		e.members.state[id] = member
	}
	for id, group := range e.groups.state {
		shown := map[access.Principal]texts{access.Group(group.written.Name): group.shown}
		group.private = to(e, group.private, "").MemberList(group.written.AsList(), shown, catalog.DefaultRoles)
		e.groups.state[id] = group
	}
}

func TestReleasedStateLearnsTheSecondFactWithAnEmptyPlan(t *testing.T) {
	for version, to := range releases {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			upgrade := func(e *engine) {
				e.rewind(to)
				e.ResetProxies()
				require.Empty(e.t, e.changes(e.teamOf("PAY", "bob", model.Admin)))
				require.Empty(e.t, e.Writes())
			}
			eachRestored(t, upgrade, func(t *testing.T, r restoration) {
				r.converge(r.ours)
				assert.Equal(t, []sim.Role{"admin"}, r.server.Roles("PAY", "bob"))
				r.assertStrangersAreUntouched()
			})
		})
	}
}

func TestAnIDAloneGivesAStrangerNothing(t *testing.T) {
	eachRestored(t, func(e *engine) { e.rewind(withIDsAlone) }, func(t *testing.T, r restoration) {
		require.NoError(t, r.try(r.ours))
		require.NoError(t, r.try(r.ours))
		r.assertStrangersAreUntouched()
	})
}

func TestAnIDAloneLeadsToRevocationsOnly(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer, renamed := part[sim.AccountRenamer](t, server), string(newUsername())
		c, key, login := e.team(model.Developer)
		e.converge(c)
		e.rewind(withIDsAlone)
		require.NoError(t, renamer.RenameAccount(login, renamed))
		profile := c.users[0].Profile
		// The configured e-mail address would be proof.
		profile.Email = renamed + "@example.com"
		e.withAccount(renamed, func(client tool.Tool, account tool.Account) error {
			return client.UpdateAccount(e.ctx, account, profile)
		})

		c.members[0].Role = model.Admin
		require.NoError(t, e.try(c))
		assert.Contains(t, e.warned(), login+" may now be named "+renamed)
		assert.Equal(t, []sim.Role{"developer"}, server.Roles(key, renamed))

		c.users[0].OnDestroy = spec.DeleteAccount
		require.NoError(t, e.try(c))
		e.converge(config{projects: c.projects})
		assert.Empty(t, server.Roles(key, renamed))
		assert.False(t, server.CanLogIn(renamed, password))
		assert.True(t, server.HasAccount(renamed), "a lock can be undone, and a deletion cannot")
	})
}

func TestALineInUsernamesConfirmsARenameThatReleasedStateCannotProve(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		renamer, renamed := part[sim.AccountRenamer](t, server), string(newUsername())
		c, key, login := e.team(model.Developer)
		e.converge(c)
		e.rewind(withIDsAlone)
		require.NoError(t, renamer.RenameAccount(login, renamed))

		e.adjust = func(connection *session.Connection) {
			connection.Usernames = map[model.Username]tool.Login{model.Username(login): tool.Login(renamed)}
		}
		c.members[0].Role = model.Admin
		e.converge(c)
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, renamed))
	})
}

func TestReleasedStateRemovesAGroupThatHarborHasRenamed(t *testing.T) {
	g := newGrantedGroup(t, "harbor", false)
	g.rewind(withIDsAlone)
	g.renameToPayments()
	g.converge(g.declare(false, true))
	assert.False(t, g.server.CanRead(g.key, "ada"))
}
