package reconcile_test

import (
	"errors"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
)

// withReleasers declares a developer, and puts them by hand in the one team that may push to main.
func withReleasers(t *testing.T, style func(config) config) (e *engine, c config, key, login string) {
	t.Helper()
	e = start(t, sandbox.Gitea)
	c, key, login = e.team(model.Developer)
	e.converge(style(c))
	require.NoError(t, e.Gitea.AddRepository(key, "api"))
	require.NoError(t, e.Gitea.AddTeam(key, "releasers", "write", false))
	require.NoError(t, e.Gitea.Join(key, "releasers", login))
	require.NoError(t, e.Gitea.Do(http.MethodPost, "/repos/"+key+"/api/branch_protections", giteaserver.Fields{
		"rule_name": "main", "enable_push": true, "enable_push_whitelist": true, "push_whitelist_teams": []string{"releasers"},
	}))
	return e, c, key, login
}

func TestAMemberStaysInAnUnmanagedTeamWhileItGivesNoMoreThanTheirRole(t *testing.T) {
	for name, style := range styles {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e, c, key, login := withReleasers(t, style)
			namesTheRule := login + " leaves a team that a rule in " + key + " names"
			assert.NotEmpty(t, e.changes(style(c)), "any other team is drift")
			assert.Contains(t, e.warned(), namesTheRule)

			e.unmanagedRoles = []string{"Releasers"}
			assert.Empty(t, e.changes(style(c)))
			c.members[0].Role = model.Admin
			e.converge(style(c))
			assert.Equal(t, []string{login}, e.Gitea.Members(key, "releasers"))
			assert.Empty(t, e.warned())

			c.members[0].Role = model.Viewer
			e.converge(style(c))
			assert.Contains(t, e.warned(), namesTheRule)
			assert.False(t, e.Gitea.CanWrite(key, login))
			assert.True(t, e.Gitea.CanRead(key, login))
		})
	}
}

func TestALeaverIsTakenOutOfAnUnmanagedTeam(t *testing.T) {
	for name, style := range styles {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e, c, key, login := withReleasers(t, style)
			e.unmanagedRoles = []string{"releasers"}
			c.members = nil
			e.converge(style(c))
			assert.Contains(t, e.warned(), login+" leaves a team that a rule")
			assert.False(t, e.Gitea.CanRead(key, login))
		})
	}
}

func TestAMemberStaysInATeamOnChosenRepositoriesWhileTheirRoleNamesIt(t *testing.T) {
	defineWriter := func(e *engine, permissions ...string) {
		e.setRoleEntry("writer", model.Viewer, roleEdits{sandbox.Gitea: {Grant: permissions}})
	}
	onlyCode := map[string]string{"repo.code": "write"}
	switchOn := func(setting string) func(*engine, *config, string) {
		return func(e *engine, _ *config, key string) {
			change := giteaserver.Fields{"name": "writers", "permission": "read", "units_map": onlyCode, setting: true}
			require.NoError(e.t, e.Gitea.Do(http.MethodPatch, e.Gitea.TeamPath(key, "writers"), change))
		}
	}
	endings := map[string]func(e *engine, c *config, key string){
		"they leave":                        func(_ *engine, c *config, _ string) { c.members = nil },
		"they get another role":             func(_ *engine, c *config, _ string) { c.members[0].Role = model.Viewer },
		"the role no longer names it":       func(e *engine, _ *config, _ string) { defineWriter(e) },
		"it is widened to all repositories": switchOn("includes_all_repositories"),
		"it may create repositories":        switchOn("can_create_org_repo"),
	}
	for styleName, style := range styles {
		for ending, end := range endings {
			t.Run(styleName+": "+ending, func(t *testing.T) {
				t.Parallel()
				e := start(t, sandbox.Gitea)
				e.unmanagedRoles = []string{"writers"}
				defineWriter(e, "may_be_in:Writers")
				c, key, login := e.team("writer")
				e.converge(style(c))
				require.NoError(t, errors.Join(
					e.Gitea.AddRepository(key, "docs"),
					e.Gitea.Do(http.MethodPost, "/orgs/"+key+"/teams", giteaserver.Fields{"name": "writers", "units_map": onlyCode}),
					e.Gitea.Do(http.MethodPut, "/repos/"+key+"/docs/teams/writers", nil),
				))
				pushes := func() bool {
					_, write, _ := e.Gitea.CanOnRepository(key, "docs", login)
					return write
				}
				e.converge(style(c))
				assert.False(t, pushes(), "the provider puts nobody into the team")

				require.NoError(t, e.Gitea.Join(key, "writers", login))
				assert.Empty(t, e.changes(style(c)))
				assert.True(t, pushes())

				end(e, &c, key)
				require.NotEmpty(t, e.changes(style(c)))
				assert.True(t, slices.ContainsFunc(e.namedFor(login), takes), "%+v", e.record())
				e.converge(style(c))
				assert.False(t, pushes())
				assert.Empty(t, e.Gitea.Members(key, "writers"))
			})
		}
	}
}

func TestAnUnmanagedProjectRoleInJira(t *testing.T) {
	for _, style := range styles {
		e := start(t, "jira")
		e.unmanagedRoles = []string{"Approvers"}
		jira := part[*jirasim.Server](t, e.Servers["jira"])
		c, key, login := e.team(model.Developer)
		e.converge(style(c))
		require.NoError(t, jira.AddToRole(key, login, "Approvers"))
		assert.Empty(t, e.changes(style(c)))

		c.members[0].Role = model.Viewer
		e.converge(style(c))
		assert.Len(t, jira.Roles(key, login), 2, "a role that only a workflow names gives no permission")

		c.members = nil
		e.converge(style(c))
		assert.Empty(t, jira.Roles(key, login))
	}
}
