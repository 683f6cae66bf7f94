package keycloakserver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/keycloakserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

func TestMain(m *testing.M) {
	defer sandboxtest.StopShared()
	m.Run()
}

// account is a user as Gitea's API shows them.
type account struct {
	Login      string                `json:"login"`
	Email      string                `json:"email"`
	Source     int64                 `json:"source_id"`
	ExternalID keycloakserver.UserID `json:"login_name"`
}

func TestPeopleLogInToGiteaThroughKeycloak(t *testing.T) {
	const password = "Correct-h0rse-battery"
	realm := sandboxtest.Keycloak(t)
	gitea := sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea).Gitea
	sso, err := gitea.AddKeycloak(t.Context(), realm)
	require.NoError(t, err)
	ada, err := realm.AddUser(keycloakserver.User{Username: "ada", Email: "ada@example.com", Password: password})
	require.NoError(t, err)
	logIn := func(username string) giteaserver.Browser {
		browser, err := sso.LogIn(username, password)
		require.NoError(t, err)
		return browser
	}

	// At her first log-in, Ada types a name and an e-mail address that are not hers.
	browser := logIn("ada")
	assert.Empty(t, browser.SignedInAs())
	assert.ErrorContains(t, browser.Register(giteaserver.Admin, "joe@example.com"), "it is taken")
	require.NoError(t, browser.Register("joe", "joe@example.com"))
	made, err := giteaserver.Get[account](gitea, "/users/joe")
	require.NoError(t, err)
	assert.Equal(t, account{Login: "joe", Email: "joe@example.com", Source: sso.SourceID, ExternalID: ada}, made)
	token, err := browser.NewToken("read:user")
	require.NoError(t, err)
	assert.Equal(t, "joe", giteaserver.Seen[account](gitea, giteaserver.Caller{Token: token}, "/user").Login)

	require.NoError(t, realm.Rename(ada, "ada.king"))
	_, err = sso.LogIn("ada", password)
	require.ErrorIs(t, err, keycloakserver.ErrRefused)
	renamed := logIn("ada.king")
	assert.False(t, renamed.AsksToRegister())
	assert.Equal(t, "joe", renamed.SignedInAs())

	require.NoError(t, realm.Disable(ada))
	_, err = sso.LogIn("ada.king", password)
	require.ErrorIs(t, err, keycloakserver.ErrRefused)
	assert.Equal(t, "joe", browser.SignedInAs(), "Gitea's session outlives Keycloak's")
	require.NoError(t, realm.Enable(ada))
	assert.Equal(t, "joe", logIn("ada.king").SignedInAs())

	require.NoError(t, gitea.SetLocked("joe", true))
	assert.Empty(t, browser.SignedInAs())
	assert.Empty(t, logIn("ada.king").SignedInAs())
}
