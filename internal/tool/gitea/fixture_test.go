package gitea_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitea"
)

const password = "Sample-password-1"

type fields = giteaserver.Fields

func TestMain(m *testing.M) {
	defer sandboxtest.StopShared()
	m.Run()
}

// fixture is the real Gitea behind a proxy of the test's own.
type fixture struct {
	*simtest.Site
	server *giteaserver.Server
}

type forwarder struct {
	http.Handler
	server *giteaserver.Server
}

func (f forwarder) Credentials() sim.Credentials { return f.server.Credentials() }

func start(t *testing.T) fixture {
	t.Helper()
	return on(t, sandboxtest.Start(t, sandbox.Gitea).Gitea)
}

func on(t *testing.T, server *giteaserver.Server) fixture {
	t.Helper()
	address, err := url.Parse(server.URL)
	require.NoError(t, err)
	return fixture{simtest.NewSite(t, gitea.Kind(), speccheck.Spec{}, forwarder{proxy.Forward(address), server}), server}
}

// able connects a new run, as one that has the ability.
func able[Ability any](f fixture) Ability {
	f.Helper()
	return as[Ability](f, f.NewRun())
}

func newLogin() string { return strings.ToLower(conformance.UniqueName()) }

func newSpec() tool.ProjectSpec {
	key := conformance.UniqueName()
	return tool.ProjectSpec{Key: model.Key(key), Name: tool.ProjectName(key), Title: "Sample"}
}

func (f fixture) do(method, path string, body fields) {
	f.Helper()
	require.NoError(f, f.server.Do(method, path, body))
}

func (f fixture) addProject() (spec tool.ProjectSpec, key string) {
	f.Helper()
	spec = newSpec()
	f.Ensure(spec)
	return spec, string(spec.Key)
}

func (f fixture) addPerson() string {
	f.Helper()
	login := newLogin()
	require.NoError(f, f.server.AddAccount(login, login+"@example.com", "Sample", password))
	return login
}

func (f fixture) addMember(key, team string) string {
	f.Helper()
	login := f.addPerson()
	require.NoError(f, f.server.Join(key, team, login))
	return login
}

func (f fixture) addRepository(key, name string, private bool) {
	f.Helper()
	f.do(http.MethodPost, "/orgs/"+key+"/repos", fields{"name": name, "private": private})
}

func (f fixture) account(login string) tool.Account {
	f.Helper()
	return f.Account(tool.Login(login))
}

func (f fixture) member(client tool.Tool, spec tool.ProjectSpec, login string) tool.Member {
	f.Helper()
	memberList, err := client.MemberList(f.Ctx(), spec.Name)
	require.NoError(f, err)
	place := slices.IndexFunc(memberList.Members, func(m tool.Member) bool { return m.Login.Is(tool.Login(login)) })
	require.GreaterOrEqual(f, place, 0, "%s is a member", login)
	return memberList.Members[place]
}

// meddle returns the login that the person has afterwards.
func (f fixture) meddle(key, login string, names ...string) string {
	f.Helper()
	for _, name := range names {
		require.Contains(f, f.server.Meddlings(key), name)
		login = f.server.Meddlings(key)[name](login, password)
	}
	return login
}

func (f fixture) otherGrants(spec tool.ProjectSpec) []tool.Grant {
	f.Helper()
	grants, err := f.NewRun().OtherGrants(f.Ctx(), spec.Name)
	require.NoError(f, err)
	return grants
}

func as[Ability any](f fixture, client tool.Tool) Ability {
	f.Helper()
	ability, has := client.(Ability)
	require.True(f, has)
	return ability
}

func (f fixture) grantsOf(client tool.Tool, spec tool.ProjectSpec, login string) []tool.Grant {
	f.Helper()
	grantee := tool.Grantee{Account: f.account(login)}
	grants, err := client.GrantsOf(f.Ctx(), spec.Name, grantee)
	require.NoError(f, err)
	return grants
}

func (f fixture) addCollaborator(key, repository, login, level string) {
	f.Helper()
	f.do(http.MethodPut, "/repos/"+key+"/"+repository+"/collaborators/"+login, fields{"permission": level})
}
