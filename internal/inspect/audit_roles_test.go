package inspect_test

import (
	"fmt"
	"maps"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const triager model.Role = "triager"

type roleDefinitions map[model.Role]tool.RoleDefinition

// defineRoles sets the provider's roles in each tool, and repairs PAY so that it has their objects.
func (env *testEnv) defineRoles(definitions func(model.ToolName) roleDefinitions) {
	env.configure = func(kind tool.Kind, options *tool.Options) {
		var err error
		options.Roles, err = kind.RoleTable(definitions(kind.Name))
		require.NoError(env.t, err)
	}
	env.addProject("PAY", nil)
}

// setRole gives a role in PAY as the provider would.
func (env *testEnv) setRole(name model.ToolName, username model.Username, role model.Role) {
	env.withSession(name, func(s *session.Session) error {
		account, err := s.Account(env.t.Context(), username)
		require.NoError(env.t, err)
		list, err := s.MemberList(env.t.Context(), "PAY")
		require.NoError(env.t, err)
		_, err = s.Tool.SetRole(env.t.Context(), list.Name, account.Account, list.Of(username).Assignments(), role)
		return err
	})
}

func expectSueAs(role model.Role) inspect.Expected {
	members := maps.Clone(payMembers)
	members["sue"] = role
	return inspect.Expected{Members: map[model.Key]map[model.Username]model.Role{"PAY": members}}
}

func TestACustomRoleIsOneRoleAlsoWhereAToolCannotTellItFromItsBase(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandboxtest.AllTools()...)
	env.defineRoles(func(name model.ToolName) roleDefinitions {
		edits := map[model.ToolName]tool.RoleEdit{"harbor": {Level: "Limited Guest"}, "jira": {Grant: []string{"CLOSE_ISSUES"}}}
		return roleDefinitions{triager: {BasedOn: model.Viewer, Edit: edits[name]}}
	})
	for _, name := range env.Tools {
		env.setRole(name, "sue", triager)
	}
	assert.Empty(t, env.findings(inspect.Expected{}))
	assert.Empty(t, env.findings(expectSueAs(triager)))

	review := env.review()
	require.Len(t, rowsOf(review, "sue"), len(env.Tools))
	for _, row := range rowsOf(review, "sue") {
		assert.Equal(t, []model.Role{triager, model.Viewer}, []model.Role{row.Role, row.BasedOn}, row.Tool)
	}
	for _, row := range rowsOf(review, "linus") {
		assert.Equal(t, []model.Role{model.Viewer, model.NoRole}, []model.Role{row.Role, row.BasedOn}, row.Tool)
	}
	project, err := env.inspector().Project(t.Context(), "PAY")
	require.NoError(t, err)
	assert.Equal(t, triager, project.Members["sue"])

	asViewer := env.findings(expectSueAs(model.Viewer))
	assert.Subset(t, asViewer, []string{"PAY harbor unexpected_role sue", "PAY jira unexpected_role sue"})
	assert.NotContains(t, asViewer, "PAY gitlab unexpected_role sue")

	env.setRole("gitlab", "sue", model.Developer)
	assert.Equal(t, []string{"PAY gitlab role_differs sue", "PAY gitlab unexpected_role sue"}, env.findings(expectSueAs(triager)))

	ended := expectSueAs(triager)
	ended.ExpiresAt = map[model.Key]map[model.Username]model.Date{"PAY": {"sue": inDays(0)}}
	assert.Equal(t, tool.Map(env.Tools, func(name model.ToolName) string { return fmt.Sprintf("PAY %s overdue sue", name) }), env.findings(ended))

	_, err = env.inspector().Audit(t.Context(), nil, expectSueAs("triagr"))
	assert.ErrorContains(t, err, `"triagr" is not a role`)
}

func TestAnEditThatMakesTwoRolesEqualGivesNoFinding(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab", "harbor")
	env.defineRoles(func(name model.ToolName) roleDefinitions {
		if name != "gitlab" {
			return nil
		}
		return roleDefinitions{model.Master: {Edit: tool.RoleEdit{Level: "Developer"}}}
	})
	assert.Contains(t, env.findings(expectPay()), "PAY gitlab unexpected_role grace", "she is still a Maintainer")
	env.setRole("gitlab", "grace", model.Master)
	assert.Empty(t, env.findings(expectPay()))
	assert.Equal(t, model.Master, rowsOf(env.review(), "grace")[0].Role)
	assert.Equal(t, model.Developer, rowsOf(env.review(), "ken")[0].Role)
}

func TestAnUnmanagedRoleIsAFindingOnlyWhereItGivesMore(t *testing.T) {
	join := map[model.ToolName]func(env *testEnv, login string) error{
		sandbox.Gitea: func(env *testEnv, login string) error { return env.Gitea.Join("PAY", "leads", login) },
		"jira": func(env *testEnv, login string) error {
			jira, _ := env.Servers["jira"].Backstage.(*jirasim.Server)
			return jira.AddToRole("PAY", login, "leads")
		},
	}
	for name, joinLeads := range join {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			if name == sandbox.Gitea {
				require.NoError(t, env.Gitea.Do(http.MethodPost, "/orgs/PAY/teams", giteaserver.Fields{
					"name": "leads", "permission": "write", "includes_all_repositories": true, "units_map": map[string]string{"repo.code": "write"},
				}))
			}
			require.NoError(t, joinLeads(env, "ken"))
			require.Contains(t, env.findings(expectPay()), fmt.Sprintf("PAY %s several_roles ken", name))

			env.configure = func(_ tool.Kind, options *tool.Options) { options.UnmanagedRoles = []string{"leads"} }
			assert.Empty(t, env.findings(expectPay()))
			assert.Len(t, rowsOf(env.review(), "ken"), 2, "the review still lists it")

			require.NoError(t, joinLeads(env, "sue"))
			require.NoError(t, joinLeads(env, "linus"))
			wanted := []string{fmt.Sprintf("PAY %s unexpected_member sue", name), fmt.Sprintf("PAY %s widened_role sue", name)}
			if name == sandbox.Gitea {
				// Jira's role has no permissions, while Gitea's team lets a viewer push.
				wanted = append(wanted, "PAY gitea widened_role linus")
			}
			assert.ElementsMatch(t, wanted, env.findings(expectPay()))
		})
	}
}
