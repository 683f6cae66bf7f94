package gitlab_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAccountRulesMatchTheServers(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	refused := func(field tool.Field, account tool.NewAccount) {
		simtest.RequireRule(t, f.client.CheckAccount(account), field)
		_, err := f.client.CreateAccount(f.Ctx(), account)
		require.ErrorContains(t, err, "400")
		assert.NotContains(t, err.Error(), account.Password.Secret)
	}
	for _, login := range []tool.Login{"a", "a--b", "_ada", "ada-", "ada.git", "ada.html", "Admin", "a@example.com"} {
		account := ada()
		account.Login = login
		refused(tool.FieldUsername, account)
	}
	for _, password := range []string{"sh0rt", "my-DevOps-77", "4n-example-77", "x-SAMPLE-77", strings.Repeat("x", 129)} {
		account := ada()
		account.Password.Secret = password
		refused(tool.FieldPassword, account)
	}
	account := ada()
	account.Password.Secret = "devops" + tool.RandomPassword()
	require.NoError(t, f.client.CheckAccount(account))
	_, err := f.client.CreateAccount(f.Ctx(), account)
	require.NoError(t, err)
}

func TestNewAccountHasNoRights(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	wanted := ada()
	wanted.Profile.Organization = new("Example Ltd")
	account, err := f.client.CreateAccount(f.Ctx(), wanted)
	require.NoError(t, err)
	observed := f.byHand("GET /users/%s", account.ID)
	assert.False(t, observed.IsAdmin || observed.CanCreateGroup || f.MustChangePassword("ada"))
	assert.Equal(t, "Example Ltd", observed.Organization)

	require.NoError(t, f.client.UpdateAccount(f.Ctx(), account, tool.Profile{Email: "ada@example.com", FirstName: "Ada"}))
	assert.Equal(t, "Example Ltd", f.byHand("GET /users/%s", account.ID).Organization, "no organization leaves the field alone")
}

func TestInvitation(t *testing.T) {
	for _, random := range []bool{true, false} {
		f := start(t, gitlabsim.Options{})
		wanted := ada()
		wanted.Invite, wanted.RandomPassword, wanted.Password.MustChange = true, random, true
		_, err := f.client.CreateAccount(f.Ctx(), wanted)
		require.NoError(t, err)
		assert.Equal(t, random, f.HasResetLink("ada"))
		assert.Equal(t, !random, f.CanLogIn("ada", secret))
		assert.Equal(t, !random, strings.Contains(f.Warned(), "No invitation"))
	}
}

func TestHalfMadeAccountIsFinished(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	wanted := ada()
	wanted.Password.MustChange = true
	f.Proxy.Reset(proxy.Nth(2, proxy.Unavailable))
	_, err := f.client.CreateAccount(f.Ctx(), wanted)
	require.Error(t, err)

	f.reconnect()
	require.True(t, f.account("ada").Unfinished)
	_, err = f.client.CreateAccount(f.Ctx(), wanted)
	require.NoError(t, err)
	assert.False(t, f.account("ada").Unfinished)
	assert.True(t, f.MustChangePassword("ada") && f.CanLogIn("ada", secret))

	wanted.Password.Secret = "An0ther-one-77"
	_, err = f.client.CreateAccount(f.Ctx(), wanted)
	require.ErrorContains(t, err, "already been taken")
	assert.True(t, f.CanLogIn("ada", secret), "a finished account keeps its password")
}

func TestReplacedPasswordExpires(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	require.NoError(t, f.client.SetPassword(f.Ctx(), f.person("ada"), tool.Password{Secret: "An0ther-one-77"}))
	assert.True(t, f.MustChangePassword("ada"))
	assert.Contains(t, f.Warned(), "next log-in")
	assert.Contains(t, f.Warned(), "tokens and SSH keys")
}

func TestUsersAndGroupsShareNames(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.project("PAY")
	f.person("ada")
	_, err := f.client.Account(f.Ctx(), "pay")
	require.ErrorIs(t, err, tool.ErrNameTaken)
	_, err = f.client.ReadProject(f.Ctx(), f.spec("ADA"))
	require.ErrorIs(t, err, tool.ErrNameTaken)

	_, err = f.client.Account(f.Ctx(), "pay#&%/x")
	require.ErrorIs(t, err, tool.ErrNotFound)
	assert.NotErrorIs(t, err, tool.ErrNameTaken)
}

func TestEmailChanges(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	account, profile := f.person("ada"), ada().Profile
	f.person("bob")
	for _, profile.Email = range []string{"New@example.com", "ada@example.com"} {
		require.NoError(t, f.client.UpdateAccount(f.Ctx(), account, profile))
		assert.Equal(t, strings.ToLower(profile.Email), f.byHand("GET /users/%s", account.ID).Email)
	}
	profile.Email = "bob@example.com"
	require.ErrorContains(t, f.client.UpdateAccount(f.Ctx(), account, profile), "Email has already been taken")
}

func TestDirectoryAccounts(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	account := f.person("ada")
	f.byHand("PUT /users/%s?provider=ldapmain&extern_uid=ada", account.ID)
	require.NoError(t, f.SetState("ada", gitlabsim.LDAPBlocked))
	for _, err := range []error{
		f.client.UpdateAccount(f.Ctx(), account, tool.Profile{Email: account.Email, FirstName: "Other"}),
		f.client.UpdateAccount(f.Ctx(), account, tool.Profile{Email: "other@example.com", FirstName: "Ada", LastName: "Sample"}),
		f.client.SetPassword(f.Ctx(), account, tool.Password{Secret: secret}),
	} {
		require.ErrorContains(t, err, "manage_users = false")
	}

	f.Options.ManageUsers = false
	f.reconnect()
	spec := f.project("PAY")
	require.NoError(t, f.give(spec, account, model.Developer))
	assert.True(t, f.CanWrite("PAY", "ada"))
	require.ErrorIs(t, f.give(spec, tool.Account{Login: "new"}, model.Viewer), tool.ErrNoAccount)
	require.ErrorIs(t, f.give(spec, tool.Account{ID: "999", Login: "gone"}, model.Viewer), tool.ErrNoAccount)
	for _, write := range f.Proxy.Writes() {
		assert.NotContains(t, write.URI, "/users")
	}
}

func TestDeletingDestroysNothingOfOthers(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	maker := f.person("ada")
	personal := f.byHand("POST /projects/user/%s?name=notes", maker.ID)
	err := f.client.DeleteAccount(f.Ctx(), maker)
	require.ErrorIs(t, err, tool.ErrRefused)
	require.ErrorContains(t, err, "ada/notes")
	f.byHand("GET /projects/%d", personal.ID)

	f.failWhere(http.MethodGet, "/projects", proxy.PageNotFound)
	require.Error(t, f.client.DeleteAccount(f.Ctx(), maker))
	assert.Empty(t, f.Proxy.Writes())
	assert.True(t, f.CanLogIn("ada", secret))

	f.reconnect()
	owner := f.member(f.project("PAY"), "bob", model.Admin)
	require.NoError(t, f.TakeRoles("PAY", "root"))
	require.ErrorIs(t, f.client.DeleteAccount(f.Ctx(), owner), tool.ErrRefused)
	assert.True(t, f.HasProject("PAY") && f.HasAccount("bob"))

	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	require.NoError(t, f.client.DeleteAccount(f.Ctx(), owner))
	assert.False(t, f.HasAccount("bob"), "the background job is awaited")
	assert.Zero(t, f.requests("hard_delete"))
}

func TestManyAccounts(t *testing.T) {
	t.Parallel()
	for cost, options := range map[int]gitlabsim.Options{51: {}, 101: {HidesTotals: true}} {
		f := start(t, options)
		for i := range 5000 {
			require.NoError(t, f.AddAccount(fmt.Sprint("user", i), fmt.Sprintf("user%d@example.com", i), "Sample", secret))
		}
		f.account("user7")
		assert.Len(t, f.Proxy.Requests(), 1)
		estimate, err := f.client.AccountListCost(f.Ctx())
		require.NoError(t, err)
		assert.Equal(t, cost, estimate)
		accounts, err := f.client.ListAccounts(f.Ctx())
		require.NoError(t, err)
		assert.Len(t, accounts, 5001, "root is listed, and the internal ghost is not")
		assert.Len(t, f.Proxy.Requests(), 2+51)
	}
}

func TestAbsentNamesAreCheap(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	for _, f.Options.ManageUsers = range []bool{true, false} {
		f.reconnect()
		_, err := f.client.Account(f.Ctx(), "joiner")
		require.ErrorIs(t, err, tool.ErrNotFound)
		assert.Zero(t, f.requests("/exists"), "that route takes 20 calls a minute")
		assert.Equal(t, f.Options.ManageUsers, len(f.Proxy.Requests()) == 2)
	}
}

func TestLinkedAccounts(t *testing.T) {
	for _, manageUsers := range []bool{true, false} {
		f := serve(t, gitlabsim.Options{})
		f.Options.ManageUsers, f.Options.Settings["identity_provider"] = manageUsers, "saml"
		server, err := f.Connect()
		require.NoError(t, err)
		assert.True(t, server.LinksAccounts)
		f.reconnect()

		joiner := ada()
		joiner.ExternalID, joiner.Invite, joiner.Password.Secret = "u-1815", true, "weak"
		require.NoError(t, f.client.CheckAccount(joiner), "its password is not used")
		account, err := f.client.CreateAccount(f.Ctx(), joiner)
		require.NoError(t, err)
		identities := f.byHand("GET /users/%s", account.ID).Identities
		require.Len(t, identities, 1)
		assert.Equal(t, "saml u-1815", identities[0].Provider+" "+identities[0].Name)
		assert.False(t, f.CanLogIn("ada", "weak") || f.HasResetLink("ada"))
		require.NoError(t, f.give(f.project("PAY"), account, model.Developer))
		assert.True(t, f.CanWrite("PAY", "ada"))

		twin := simtest.NewAccount("ada2", secret)
		twin.ExternalID = joiner.ExternalID
		_, err = f.client.CreateAccount(f.Ctx(), twin)
		require.ErrorContains(t, err, "map it in usernames")

		twin.Local = true
		account, err = f.client.CreateAccount(f.Ctx(), twin)
		require.NoError(t, err)
		assert.Empty(t, f.byHand("GET /users/%s", account.ID).Identities)
		assert.True(t, f.CanLogIn("ada2", secret))
	}
}

func TestLastLoginIsInUTC(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	assert.Empty(t, f.person("ada").LastLogin)
	require.NoError(t, f.SignIn("ada", time.Date(2026, time.March, 1, 0, 30, 0, 0, time.FixedZone("", 3600))))
	assert.Equal(t, model.Date("2026-02-28"), f.account("ada").LastLogin)
}
