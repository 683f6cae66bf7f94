package gitea_test

import (
	"net/http"
	"strings"
	"testing"

	sdk "code.gitea.io/sdk/gitea"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAnOwnerWhoOustedTheProvisioningAccountStillGoes(t *testing.T) {
	f := start(t)
	for name, change := range map[string]func(tool.Tool, tool.ProjectSpec, tool.Member) error{
		"removed": func(client tool.Tool, spec tool.ProjectSpec, m tool.Member) error {
			return client.RemoveMember(f.Ctx(), spec.Name, m)
		},
		"demoted": func(client tool.Tool, spec tool.ProjectSpec, m tool.Member) error {
			_, err := client.SetRole(f.Ctx(), spec.Name, f.Account(m.Login), m.Assignments, model.Viewer)
			return err
		},
		"repaired": func(client tool.Tool, spec tool.ProjectSpec, _ tool.Member) error {
			return client.EnsureProject(f.Ctx(), spec)
		},
	} {
		spec, key := f.addProject()
		login := f.meddle(key, f.addMember(key, "Owners"), "oust and block the provisioning account")
		require.Equal(t, []string{login}, f.server.Members(key, "Owners"))
		client := f.NewRun()
		require.NoError(t, change(client, spec, f.member(client, spec, login)), name)
		assert.Equal(t, []string{giteaserver.Admin}, f.server.Members(key, "Owners"), name)
	}
}

func TestTheOrganizationsBlockDoesNotKeepAMemberOut(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addPerson()
	f.do(http.MethodPut, "/orgs/"+key+"/blocks/"+login, nil)
	_, err := f.NewRun().SetRole(f.Ctx(), spec.Name, f.account(login), nil, model.Viewer)
	require.NoError(t, err)
	assert.Equal(t, []string{login}, f.server.Members(key, "Viewer"))
	assert.Contains(t, f.Warned(), "had blocked "+login)
}

func TestWhatAMemberLeavesBehindIsNamed(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addMember(key, "Admin")
	f.meddle(key, login, "create a repository", "fork a repository", "add a deploy key", "add a webhook", "add a push mirror")
	name, host, account := f.server.Repositories(key)[0].Name, strings.TrimPrefix(f.server.URL, "http://"), f.account(login)
	forks, err := giteaserver.Get[[]sdk.Repository](f.server, "/repos/"+key+"/"+name+"/forks")
	require.NoError(t, err)

	remains, err := f.NewRun().ResidualAccess(f.Ctx(), account)
	require.NoError(t, err)
	require.Len(t, remains, 3)
	assert.Contains(t, remains[1], "the webhook to "+host+" of "+key+"/"+name)

	client := f.NewRun()
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, spec.Name, account, model.NoRole))
	require.NoError(t, client.RemoveMember(f.Ctx(), spec.Name, f.member(client, spec, login)))
	assert.Contains(t, f.Warned(), login+" administered "+key+"/"+name+", which has the deploy key")
	grants := f.otherGrants(spec)
	require.Len(t, grants, 4)
	assert.Equal(t, []tool.Grant{
		{Kind: tool.RepositoryGrant, Subject: grants[0].Subject, PrincipalKind: model.KeyPrincipal, Detail: "write on repository " + name},
		{Kind: tool.Fork, Subject: "webhook to " + host, PrincipalKind: model.KeyPrincipal, Detail: "the events of repository " + name},
		{Kind: tool.Fork, Subject: "push mirror to " + host, PrincipalKind: model.KeyPrincipal, Detail: "every commit of repository " + name},
		{
			Kind: tool.Fork, Login: account.Login, Level: model.Viewer, Repository: f.repository(spec, name),
			Detail: "new commits of repository " + name + ", through the fork " + forks[0].FullName,
		},
	}, grants)
}

func TestRevokingGoesOnPastARefusal(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addPerson()
	for _, name := range []string{"a", "b", "c"} {
		f.addRepository(key, name, true)
		f.do(http.MethodPut, "/repos/"+key+"/"+name+"/collaborators/"+login, fields{"permission": "write"})
	}
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		refused := r.Method == http.MethodDelete && !strings.Contains(r.URL.Path, "/b/")
		if refused {
			w.WriteHeader(http.StatusForbidden)
		}
		return refused
	})
	err := simtest.RevokeAbove(f.Ctx(), f.NewRun(), spec.Name, f.account(login), model.NoRole)
	require.ErrorContains(t, err, "repository a:")
	require.ErrorContains(t, err, "repository c:")
	assert.False(t, f.server.CanClone(key+"/b", login, password))
}

func TestReadsAreShared(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addMember(key, "Developer")
	f.addRepository(key, "a", true)
	f.addRepository(key, "b", true)
	client, account := f.NewRun(), f.account(login)
	_, err := client.ReadProject(f.Ctx(), tool.ProjectSpec{Name: "absent"})
	require.ErrorIs(t, err, tool.ErrNotFound)
	assert.Len(t, f.Sent(func() {
		_, err := client.ReadProject(f.Ctx(), spec)
		require.NoError(t, err)
		f.member(client, spec, login)
	}), 6, "the teams, and the members of each")
	assert.Len(t, f.Sent(func() {
		for range 2 {
			require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, spec.Name, account, model.NoRole))
			_, err := client.OtherGrants(f.Ctx(), spec.Name)
			require.NoError(t, err)
		}
	}), 2+2*4, "the repositories and hooks; for each repository its collaborators, keys, hooks and mirrors, but no forks")
}

func TestALeaversRunnerIsNamed(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.meddle(key, f.addMember(key, "Admin"), "create a repository")
	repository := key + "/" + f.server.Repositories(key)[0].Name
	require.NoError(t, f.server.AddRunner(repository, login, password, "laptop"))

	remains, err := f.NewRun().ResidualAccess(f.Ctx(), f.account(login))
	require.NoError(t, err)
	assert.Equal(t, []string{"the Actions runner laptop of " + repository + ", which they may have added: delete it in the repository's settings"}, remains)
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), spec.Name, f.account(login), model.NoRole))
	assert.Contains(t, f.Warned(), "which has the Actions runner laptop")
}
