package bitbucket_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestDemotedMasterLosesTheRepositoriesThatTheyMade(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	ada := f.addPerson("ada")
	f.addPerson("adam")
	f.setRole(ada, model.Master)
	f.byHand("PUT /projects/PAY/repos/api/permissions/users?name=ada&name=adam&permission=REPO_WRITE")
	require.Equal(t, http.StatusCreated, f.send(sim.Credentials{Username: "ada"}, "POST /projects/PAY/repos", `{"name":"own"}`).Code)
	require.Contains(t, f.byHand("GET /projects/PAY/repos/own/permissions/users"), "REPO_ADMIN")

	client := f.NewRun()
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, ada, model.Developer))
	assert.NotContains(t, f.byHand("GET /projects/PAY/repos/own/permissions/users"), "REPO_ADMIN")
	assert.True(t, f.HasGrantBelow("PAY", "ada"), "a grant within the new role stays")

	require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, ada, model.NoRole))
	assert.False(t, f.HasGrantBelow("PAY", "ada"))
	assert.True(t, f.HasGrantBelow("PAY", "adam"))
	assert.Empty(t, f.Sent(func() {
		require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, tool.Account{Login: "bob"}, model.NoRole))
	}), "the repositories' grants are read once a run")
}

func TestOtherGrantsListAllAccess(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	f.addPerson("ada")
	require.NoError(t, f.GrantGroup("PAY", "team"))
	f.byHand("PUT /projects/PAY/repos/api/permissions/groups?name=team&permission=REPO_ADMIN")
	f.byHand("PUT /projects/PAY/repos/api/permissions/users?name=ada&permission=REPO_READ")
	f.byHand("PUT /projects/PAY/repos/api", `{"public":true}`)
	f.byHand("POST /rest/keys/latest/projects/PAY/ssh", `{"key":{"text":"ssh-ed25519 AAAA deploy"},"permission":"PROJECT_READ"}`)
	f.byHand("PUT /rest/access-tokens/latest/projects/PAY/repos/api", `{"name":"ci","permissions":["REPO_WRITE"]}`)
	f.byHand("POST /projects/PAY/repos", `{"name":"web"}`)
	f.byHand("POST /projects/PAY/repos/web/webhooks", `{"name":"chat","url":"https://chat.example.com/secret","active":true}`)
	f.setRole(f.Account("ada"), model.Viewer)
	f.asPerson("ada", "POST /projects/PAY/repos/web", "{}")

	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	api := tool.CodeRepository{ID: "3", Name: "api"}
	web := tool.CodeRepository{ID: "7", Name: "web"}
	assert.ElementsMatch(t, []tool.Grant{
		{Kind: tool.GroupGrant, Subject: "team", Group: "team", OnProject: true, Level: model.Developer, Detail: "PROJECT_WRITE on project PAY"},
		{Kind: tool.GroupGrant, Subject: "team", Group: "team", Level: model.Admin, Detail: "REPO_ADMIN on repository api", Repository: api, Ref: "team"},
		{Kind: tool.RepositoryGrant, Login: "ada", Level: model.Viewer, Detail: "REPO_READ on repository api", Repository: api, Ref: f.Account("ada").ID},
		{Kind: tool.PublicAccess, Subject: "anonymous users", Detail: "public access to repository api"},
		{Kind: tool.RepositoryGrant, Subject: `SSH access key "deploy"`, PrincipalKind: model.KeyPrincipal, Level: model.Viewer, Detail: "PROJECT_READ on project PAY"},
		{Kind: tool.RepositoryGrant, Subject: `HTTP access token "ci"`, PrincipalKind: model.RobotPrincipal, Level: model.Developer, Detail: "access to repository api"},
		{Kind: tool.Fork, Login: "ada", Level: model.Viewer, Detail: "the fork ~ADA/web of repository web", Repository: web},
		{Kind: tool.Fork, Subject: `webhook "chat"`, PrincipalKind: model.KeyPrincipal, Level: model.Viewer, Detail: "events of repository web sent to chat.example.com"},
	}, grants)
	assert.Empty(t, f.Warnings())
}

func TestGrantsOfAgreeWithTheAuditAndEndOneByOne(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api", "web")
		ada := f.addPerson("ada")
		require.NoError(t, f.AddGroup("team"))
		f.byHand("PUT /projects/PAY/repos/api/permissions/users?name=ada&permission=REPO_ADMIN")
		f.byHand("PUT /projects/PAY/repos/web/permissions/users?name=ada&permission=REPO_READ")
		f.byHand("PUT /projects/PAY/repos/web/permissions/groups?name=team&permission=REPO_WRITE")
		client := f.NewRun()
		both := func() []tool.Grant {
			grants, err := tool.Gather([]tool.Grantee{{Account: ada}, {Group: "Team"}}, func(grantee tool.Grantee) ([]tool.Grant, error) {
				return client.GrantsOf(f.Ctx(), pay.Name, grantee)
			})
			require.NoError(t, err)
			return grants
		}
		grants := both()
		require.Len(t, grants, 3)
		for i, grant := range grants {
			audited, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
			require.NoError(t, err)
			assert.ElementsMatch(t, grants[i:], audited)
			require.NoError(t, client.RevokeGrant(f.Ctx(), pay.Name, grant))
			require.NoError(t, client.RevokeGrant(f.Ctx(), pay.Name, grant))
			assert.ElementsMatch(t, grants[i+1:], both())
		}
		_, err := client.GrantsOf(f.Ctx(), "HR", tool.Grantee{Account: ada})
		require.ErrorIs(t, err, tool.ErrNotFound)
	})
}
