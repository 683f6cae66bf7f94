package gitlab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
)

func TestCreationTimeIsTheSameOnEveryRoute(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	created, err := f.client.CreateAccount(f.Ctx(), ada())
	require.NoError(t, err)
	assert.Regexp(t, `^20.*Z$`, created.Created)
	byID, err := f.client.AccountByID(f.Ctx(), created.ID)
	require.NoError(t, err)
	assert.Equal(t, created.Created, byID.Created)
	assert.Equal(t, created.Created, f.account("ada").Created)

	spec := f.project("PAY")
	members, err := f.client.MemberList(f.Ctx(), spec.Name)
	require.NoError(t, err)
	assert.Regexp(t, `^20.*Z$`, members.ProjectCreated)
	assert.Equal(t, f.read(spec).Created, members.ProjectCreated)
}

func TestLocalAccountIsLinkedAndItsExternalIDCorrected(t *testing.T) {
	f := serve(t, gitlabsim.Options{})
	f.Options.Settings["identity_provider"] = "saml"
	f.reconnect()
	f.byHand("PUT /users/%s?provider=github&extern_uid=42", f.person("ada").ID)
	require.NoError(t, f.client.Lock(f.Ctx(), f.account("ada")))
	assert.True(t, f.account("ada").Unlinked)

	for _, externalID := range []string{"ada", "7f3e"} {
		require.NoError(t, f.client.LinkAccount(f.Ctx(), f.account("ada"), externalID))
		linked := f.account("ada")
		assert.Equal(t, externalID, linked.ExternalID)
		assert.False(t, linked.Unlinked)
		assert.True(t, linked.Locked)
	}
	assert.False(t, f.MustChangePassword("ada"), "an expired password would stop her tokens")
	require.Len(t, f.Warnings(), 1)
	assert.Contains(t, f.Warned(), "their password still works")
	require.ErrorContains(t, f.client.LinkAccount(f.Ctx(), f.person("bob"), "7f3e"), "correct external_id")
}

func TestCorrectionToSomeoneElsesExternalIDIsNoSuccess(t *testing.T) {
	f := serve(t, gitlabsim.Options{})
	f.Options.Settings["identity_provider"] = "saml"
	f.reconnect()
	require.NoError(t, f.client.LinkAccount(f.Ctx(), f.person("ada"), "ada"))
	require.NoError(t, f.client.LinkAccount(f.Ctx(), f.person("bob"), "bob"))
	require.ErrorContains(t, f.client.LinkAccount(f.Ctx(), f.account("bob"), "ada"), "no other account has that identity")
}
