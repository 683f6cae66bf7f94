package gitlab_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAccountStates(t *testing.T) {
	f := start(t, gitlabsim.Options{UnblockFails: true})
	account := f.person("ada")
	require.NoError(t, f.SetState("ada", gitlabsim.Deactivated))
	dormant := f.account("ada")
	assert.Equal(t, "deactivated", dormant.Deactivated)
	assert.False(t, dormant.Locked || dormant.CannotLock != "", "logging in wakes it up")
	require.NoError(t, f.client.Lock(f.Ctx(), account))
	assert.False(t, f.CanLogIn("ada", secret))
	require.ErrorContains(t, f.client.Unlock(f.Ctx(), account, tool.Password{}), "still blocked")

	for state, words := range map[gitlabsim.State]string{
		gitlabsim.Banned: "banned", gitlabsim.PendingApproval: "awaiting approval", gitlabsim.LDAPBlocked: "blocked by LDAP",
	} {
		require.NoError(t, f.SetState("ada", state))
		read := f.account("ada")
		assert.Equal(t, words, read.Deactivated)
		assert.False(t, read.Locked)
		assert.Contains(t, read.CannotLock, words)
		require.ErrorIs(t, f.client.Lock(f.Ctx(), account), tool.ErrUnsupported)
		require.NoError(t, f.client.Unlock(f.Ctx(), account, tool.Password{}))
		assert.EqualValues(t, state, f.byHand("GET /users/%s", account.ID).State, "an unlock undoes only a block")
	}
}

func TestDirectoryUserIsBlockedAndTheBlockIsOwn(t *testing.T) {
	f := serve(t, gitlabsim.Options{})
	f.Options.ManageUsers = false
	f.reconnect()
	account := f.person("ada")
	f.byHand("PUT /users/%s?provider=ldapmain&extern_uid=ada", account.ID)
	require.NoError(t, f.client.Lock(f.Ctx(), account))
	assert.False(t, f.CanLogIn("ada", secret))
	listed, err := f.client.ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Contains(t, listed, f.account("ada"))
	assert.True(t, f.account("ada").OwnLock)

	require.NoError(t, f.client.Unlock(f.Ctx(), account, tool.Password{}))
	require.NoError(t, f.SetLocked("ada", true))
	require.NoError(t, f.client.Lock(f.Ctx(), account))
	byHand := f.account("ada")
	assert.True(t, byHand.Locked && !byHand.OwnLock)
}

func TestLockAndUnlockThatWereCutShortShow(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	account := f.person("ada")
	f.failWhere(http.MethodPost, "/block", proxy.Unavailable)
	require.Error(t, f.client.Lock(f.Ctx(), account))
	assert.True(t, f.account("ada").PartlyLocked)

	f.failWhere(http.MethodDelete, "/devops_locked", proxy.Unavailable)
	require.NoError(t, f.client.Lock(f.Ctx(), account))
	require.Error(t, f.client.Unlock(f.Ctx(), account, tool.Password{}))
	assert.True(t, f.account("ada").PartlyLocked)

	f.reconnect()
	require.NoError(t, f.client.Unlock(f.Ctx(), account, tool.Password{}))
	assert.Equal(t, account, f.account("ada"))
}

func TestRefusedMarkHoldsUpNoLock(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.Answer(http.MethodPut, "/devops_locked", http.StatusForbidden, `{"message":"403 Forbidden"}`)
	require.NoError(t, f.client.Lock(f.Ctx(), f.person("ada")))
	assert.False(t, f.CanLogIn("ada", secret))
	assert.Equal(t, 1, strings.Count(f.Warned(), "403 Forbidden"))
}

func TestTokensThatALeaverMadeAreNamed(t *testing.T) {
	for _, version := range []string{"17.0.0", "19.0.0"} {
		f := start(t, gitlabsim.Options{Version: version})
		spec := f.project("PAY")
		leaver, colleague := f.member(spec, "ada", model.Admin), f.member(spec, "bob", model.Developer)
		f.meddle("ada", "group access token", "project access token")
		f.meddle("bob", "group access token")
		require.NoError(t, f.client.Lock(f.Ctx(), leaver))
		remains, err := f.client.ResidualAccess(f.Ctx(), leaver)
		require.NoError(t, err)
		require.Len(t, remains, 2)
		assert.Contains(t, remains[0], `the access token "spare" of the bot group_1_bot_`)
		remains, err = f.client.ResidualAccess(f.Ctx(), colleague)
		require.NoError(t, err)
		assert.Empty(t, remains)
	}
}
