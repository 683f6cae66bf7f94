package inspect_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// declareOnRepository makes the user a repository member of PAY's first repository, and returns its name.
func (env *testEnv) declareOnRepository(name model.ToolName, username model.Username, role model.Role) (repository string) {
	env.withSession(name, func(s *session.Session) error {
		ctx := env.t.Context()
		source, _ := s.Tool.(tool.RepositoryMembers)
		repositories, err := source.CodeRepositories(ctx, s.ProjectName("PAY"))
		require.NoError(env.t, err)
		account, err := s.Account(ctx, username)
		require.NoError(env.t, err)
		repository = repositories[0].Name
		return source.SetRepositoryRole(ctx, s.ProjectName("PAY"), repositories[0], account.Account, role, "")
	})
	return repository
}

func TestRepositoryMembersAreComparedWithTheExpectedOnes(t *testing.T) {
	type members = map[model.Username]model.Role
	for _, name := range (model.Tools{"bitbucket", "gitea", "gitlab"}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			require.NoError(t, env.Servers[name].AddContent("PAY"))
			repository := env.declareOnRepository(name, "sue", model.Developer)
			expect := func(repository string, roles members) inspect.Expected {
				expected := expectPay()
				expected.Repositories = map[model.Key]map[spec.Repository]members{"PAY": {{Tool: name, Name: repository}: roles}}
				return expected
			}
			in := func(rest ...string) []string {
				return tool.Map(rest, func(finding string) string { return fmt.Sprintf("PAY %s %s", name, finding) })
			}

			rows := rowsOf(env.review(), "sue")
			require.Len(t, rows, 1)
			assert.Equal(t, "repository "+repository, rows[0].Via.String())
			assert.Equal(t, model.Developer, rows[0].Role)

			declared := expect(repository, members{"sue": model.Developer})
			assert.Empty(t, env.findings(declared))
			assert.Empty(t, env.findings(expectPay()), "the provider made the grant, and no list says otherwise")
			assert.Equal(t, in("unexpected_member sue"), env.findings(expect(repository, nil)))
			assert.Equal(t, in("unexpected_role sue"), env.findings(expect(repository, members{"sue": model.Viewer})))
			assert.Equal(t, in("missing_member dennis"), env.findings(expect(repository, members{"sue": model.Developer, "dennis": model.Viewer})))
			assert.Equal(t, in("missing_member sue", "unexpected_member sue"), env.findings(expect("gone", members{"sue": model.Developer})))
			assert.Empty(t, env.findings(expect(repository, members{"sue": model.Developer, "ada": model.Viewer})), "she is an admin of PAY")

			ended := expect(repository, members{"sue": model.Developer, "dennis": model.Viewer})
			ended.ExpiresAt = map[model.Key]map[model.Username]model.Date{"PAY": {"sue": inDays(0), "dennis": inDays(0)}}
			assert.Equal(t, in("overdue sue"), env.findings(ended))

			require.NoError(t, env.Servers[name].GrantBelow("PAY", "dennis"))
			assert.Equal(t, in("repository_grant dennis"), env.findings(declared), "a grant by hand")
		})
	}
}

func TestAForkIsNoFindingWhileItsOwnerIsAMemberOfTheOriginal(t *testing.T) {
	for name, forking := range map[model.ToolName]string{"bitbucket": "a fork", "gitea": "fork a repository", "gitlab": "fork"} {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			server := env.Servers[name]
			require.NoError(t, errors.Join(server.AddContent("PAY"), server.GiveRole("PAY", "sue", "developer")))
			meddler, canMeddle := server.Backstage.(sim.Meddler)
			require.True(t, canMeddle)
			meddler.Meddlings("PAY")[forking]("sue", staffPassword)
			require.NoError(t, server.TakeRoles("PAY", "sue"))
			assert.Equal(t, []string{fmt.Sprintf("PAY %s fork sue", name)}, env.findings(expectPay()))

			env.declareOnRepository(name, "sue", model.Viewer)
			assert.Empty(t, env.findings(expectPay()))
		})
	}
}

func TestExpectedRepositoriesNeedAToolThatHasThem(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "harbor")
	_, err := env.inspector().Audit(t.Context(), nil, inspect.Expected{
		Repositories: map[model.Key]map[spec.Repository]map[model.Username]model.Role{"PAY": {{Tool: "harbor", Name: "api"}: nil}},
	})
	assert.ErrorContains(t, err, `harbor/api: the provider has no tool "harbor" that gives roles on single repositories`)
}

// Repositories are most of an audit's requests, so a route more for each is a cost that must be chosen.
func TestEachRepositoryCostsOneRequestForEachKindOfAccess(t *testing.T) {
	for name, routes := range map[model.ToolName]int{"bitbucket": 6, "gitea": 4, "gitlab": 4} {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			server := env.Servers[name]
			require.NoError(t, server.AddContent("PAY"))
			repository := spec.Repository{Tool: name, Name: env.declareOnRepository(name, "sue", model.Viewer)}
			expected := expectPay()
			expected.Repositories = map[model.Key]map[spec.Repository]map[model.Username]model.Role{"PAY": {repository: {"sue": model.Viewer}}}
			requests := func() int {
				env.ResetProxies()
				require.Empty(t, env.findings(expected))
				return len(server.Proxy.Requests())
			}
			before := requests()
			if name == sandbox.Gitea {
				require.NoError(t, env.Gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": "web", "private": true}))
			} else {
				require.NoError(t, server.AddContent("PAY"))
			}
			assert.Equal(t, routes, requests()-before)
		})
	}
}
