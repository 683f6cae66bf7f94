package acceptance

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/keycloakserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

// company runs the single sign-on example on the real Gitea, behind the real Keycloak.
type company struct {
	*folder
	realm  *keycloakserver.Realm
	sso    giteaserver.SingleSignOn
	people map[string]*directoryEntry
}

func newCompany(t *testing.T) company {
	t.Helper()
	f := emptyFolder(t, alone(t, sandbox.Gitea))
	realm := sandboxtest.Keycloak(t)
	sso, err := f.Gitea.AddKeycloak(t.Context(), realm)
	require.NoError(t, err)
	require.NoError(t, f.CopyExample("single-sign-on"))
	// The example's other tools have only simulators, which nobody can log in to through Keycloak.
	f.write("provider.tf", workspace.RequiredProviders,
		`provider "devops" {`, fmt.Sprintf(`gitea = { manage_users = false, auth_source_id = "%d" }`, sso.SourceID), "}")
	f.ok("init")
	return company{folder: f, realm: realm, sso: sso, people: map[string]*directoryEntry{}}
}

func (c company) addToKeycloak(username string) keycloakserver.UserID {
	id, err := c.realm.AddUser(keycloakserver.User{Username: username, Email: username + "@example.com", Password: password})
	require.NoError(c.t, err)
	return id
}

func (c company) hire(username string) keycloakserver.UserID {
	id := c.addToKeycloak(username)
	c.people[username] = entryOf(username)
	c.people[username].ExternalID = string(id)
	return id
}

// follow is one run of the scheduled job.
func (c company) follow(payDevs ...string) string {
	c.export(c.people, payDevs...)
	return c.apply()
}

func (c company) logIn(username string) giteaserver.Browser {
	browser, err := c.sso.LogIn(username, password)
	require.NoError(c.t, err)
	return browser
}

func (c company) tokenOf(browser giteaserver.Browser) string {
	token, err := browser.NewToken("write:repository")
	require.NoError(c.t, err)
	return token
}

func TestTheSingleSignOnExampleBehindKeycloak(t *testing.T) {
	c := newCompany(t)
	c.hire("ada")
	liz, grace := c.hire("liz"), c.hire("grace")

	// Joiners push at their first log-in.
	c.follow("grace")
	repository := c.addRepository("PAY")
	gracesSession := c.logIn("grace")
	require.Equal(t, "grace", gracesSession.SignedInAs())
	gracesToken := c.tokenOf(gracesSession)
	require.True(t, c.Gitea.CanPush(repository, "grace", gracesToken))
	adasToken := c.tokenOf(c.logIn("ada"))
	lizsToken := c.tokenOf(c.logIn("liz"))
	require.False(t, c.Gitea.CanClone(repository, "liz", lizsToken))

	// In one hour, two people get new usernames, one is disabled, and someone types the name of the next joiner.
	require.NoError(t, c.realm.Rename(liz, "lizb"))
	c.people["liz"].Username = "lizb"
	c.people["liz"].Email = "lizb@example.com"
	require.NoError(t, c.realm.Rename(keycloakserver.UserID(c.people["ada"].ExternalID), "ada.king"))
	c.people["ada"].Username = "ada.king"
	require.NoError(t, c.realm.Disable(grace))
	c.people["grace"].Enabled = new(false)
	require.Equal(t, "grace", gracesSession.SignedInAs(), "Keycloak alone does not end it")
	c.addToKeycloak("eve")
	namesake := c.logIn("eve")
	require.NoError(t, namesake.Register("joe", "eve@example.com"))
	namesakesToken := c.tokenOf(namesake)
	c.hire("joe")

	assert.Contains(t, c.follow("grace"), "The account joe may be someone else's")
	assert.Empty(t, gracesSession.SignedInAs())
	assert.False(t, c.Gitea.CanClone(repository, "grace", gracesToken))
	assert.Equal(t, "ada", c.logIn("ada.king").SignedInAs())
	assert.Equal(t, "admin", roles(c.Servers[sandbox.Gitea], "PAY", "ada"))
	assert.True(t, c.Gitea.CanPush(repository, "ada", adasToken))

	// Grace returns. The group gains two people whose usernames do not lead to their accounts.
	require.NoError(t, c.realm.Enable(grace))
	c.people["grace"].Enabled = new(true)
	c.follow("grace", "liz", "joe")
	assert.True(t, c.Gitea.CanPush(repository, "grace", c.tokenOf(c.logIn("grace"))))
	assert.Equal(t, "liz", c.logIn("lizb").SignedInAs())
	assert.True(t, c.Gitea.CanPush(repository, "liz", lizsToken))
	assert.False(t, c.Gitea.CanClone(repository, "joe", namesakesToken))
	c.ok("plan", "-detailed-exitcode")

	// Once an administrator has deleted the namesake's account, Joe gets his own.
	require.NoError(t, c.Gitea.DeleteAccount("joe"))
	c.follow("grace", "liz", "joe")
	assert.True(t, c.Gitea.CanPush(repository, "joe", c.tokenOf(c.logIn("joe"))))
}
