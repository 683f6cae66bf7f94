package gitea_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAHardenedServerHidesNothingInSilence(t *testing.T) {
	f := on(t, sandboxtest.StartAlone(t, giteaserver.Options{Hardened: true}, sandbox.Gitea).Gitea)
	provisioning := f.addPerson()
	require.NoError(t, f.server.MakeSystemAdmin(provisioning))
	f.Options.Transport.Credentials.Token = f.token(provisioning)
	spec, key := f.addProject()
	f.addRepository(key, "api", true)
	ada := f.addPerson()
	adasToken := f.token(ada)
	f.addCollaborator(key, "api", ada, "write")

	const remedy = "enrol one under Settings, Security"
	_, err := f.NewRun().GrantsOf(f.Ctx(), spec.Name, tool.Grantee{Account: f.account(ada)})
	require.ErrorContains(t, err, remedy)
	require.NotErrorIs(t, err, tool.ErrNotFound)
	_, err = f.NewRun().OtherGrants(f.Ctx(), spec.Name)
	require.ErrorContains(t, err, remedy)
	require.ErrorContains(t, f.NewRun().EnsureProject(f.Ctx(), simtest.Retired(spec)), remedy)
	require.ErrorContains(t, f.NewRun().DeleteProject(f.Ctx(), spec, true), remedy)
	risks, err := able[tool.SettingsChecker](f).RiskySettings(f.Ctx())
	require.NoError(t, err)
	require.Len(t, risks, 1)
	assert.Equal(t, "provisioning_account_without_second_factor", risks[0].Name)

	f.server.EnrolSecondFactor(provisioning, password)
	f.Ensure(spec)
	risks, err = able[tool.SettingsChecker](f).RiskySettings(f.Ctx())
	require.NoError(t, err)
	assert.Empty(t, risks)
	grants := f.otherGrants(spec)
	require.Len(t, grants, 1, "webhooks and mirrors that are switched off are no error")
	require.True(t, f.server.CanPush(key+"/api", ada, adasToken))
	require.NoError(t, f.NewRun().RevokeGrant(f.Ctx(), spec.Name, grants[0]))
	assert.False(t, f.server.CanPush(key+"/api", ada, adasToken))

	_, robot, secret := f.issue(spec)
	assert.True(t, f.server.CanPush(key+"/api", robot, secret), "a robot needs no Basic authentication with a password")
	assert.Equal(t, http.StatusNotFound, f.server.Status(giteaserver.Caller{Token: secret}, http.MethodGet, "/repos/"+key+"/api", nil))
}

func (f fixture) token(login string) string {
	f.Helper()
	token, err := f.server.IssueToken(f.Ctx(), login)
	require.NoError(f, err)
	return token
}

func TestARefusedListingOfWebhooksIsAnError(t *testing.T) {
	f := start(t)
	spec, _ := f.addProject()
	f.Answer(http.MethodGet, "/hooks", http.StatusForbidden, `{"message": "token does not have the required scope", "url": ""}`)
	_, err := f.NewRun().OtherGrants(f.Ctx(), spec.Name)
	require.ErrorContains(t, err, "required scope")
}
