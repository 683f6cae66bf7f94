package bitbucket_test

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestRealPasswordIsInNoURL(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	requests := f.Sent(func() {
		_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
		require.NoError(t, err)
	})
	assert.NotContains(t, strings.Join(requests, "\n"), url.QueryEscape(password))
	assert.Equal(t, bitbucketsim.User{
		Slug: "ada", DisplayName: "Ada Example", Email: "ada@example.com", Password: password, Permission: "LICENSED_USER",
	}, f.User("ada"), "it has a licence, and none of the default group's rights")
}

func TestThrowAwayPasswordIsInNoError(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	client := f.NewRun()
	var throwAway string
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPost {
			return false
		}
		throwAway = r.URL.Query().Get("password")
		http.Error(w, "cannot forward "+r.URL.RequestURI(), http.StatusBadGateway)
		return true
	})
	_, err := client.CreateAccount(f.Ctx(), newAccount("ada"))
	f.StopIntercepting()
	require.ErrorContains(t, err, "cannot forward")
	require.NotEmpty(t, throwAway)
	assert.NotContains(t, err.Error(), throwAway)
}

func TestAccountWithItsThrowAwayPasswordStaysUnfinished(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	wanted := newAccount("ada")
	wanted.Profile.LastName = strings.Repeat("é", 251)
	f.Answer(http.MethodPut, "/credentials", http.StatusServiceUnavailable, "")
	_, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
	require.Error(t, err)
	f.StopIntercepting()
	throwAway := f.User("ada").Password

	require.NoError(t, f.NewRun().UpdateAccount(f.Ctx(), f.Account("ada"), wanted.Profile))
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), f.Account("ada"), tool.Password{}))
	assert.False(t, f.CanLogIn("ada", throwAway))
	accounts, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Contains(t, accounts, f.Account("ada"))
	require.True(t, f.Account("ada").Unfinished)

	account, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
	require.NoError(t, err)
	assert.Equal(t, wanted.Profile.FullName(), account.FullName)
	assert.True(t, f.CanLogIn("ada", password))
}

func TestCreatingNeverResetsAnAccountInUse(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	require.NoError(t, f.AddAccount("ada", "other@example.com", "Other (being set up)", "their own"))
	require.Equal(t, http.StatusOK, f.send(sim.Credentials{Username: "ada", Password: "their own"}, "GET /users", "").Code)

	assert.False(t, f.Account("ada").Unfinished)
	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.ErrorContains(t, err, "import that account")
	assert.True(t, f.CanLogIn("ada", "their own"))
}

func TestUsernameIsNotItsSlug(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject()
		f.addPerson("jo_example.com")
		_, err := f.NewRun().Account(f.Ctx(), "jo@example.com")
		require.ErrorIs(t, err, tool.ErrNotFound, "the owner of the slug is someone else")

		for _, login := range []string{"jo@example.com", "Jo Smith/R&D+1%"} {
			account := f.addPerson(login)
			f.setRole(account, model.Developer)
			require.NoError(t, f.NewRun().Lock(f.Ctx(), account))
			assert.Equal(t, []sim.Role{"developer"}, f.Roles("PAY", login))
			assert.False(t, f.CanLogIn(login, password))
		}
		assert.EqualValues(t, "Jo Smith/R&D+1%", f.Account("jo smith/r&d+1%").Login)
		assert.Empty(t, f.Roles("PAY", "jo_example.com"))
		assert.True(t, f.CanLogIn("jo_example.com", password))
	})
}

func TestLookUpPagesPastOtherMatches(t *testing.T) {
	f := start(t, bitbucketsim.Options{PageCap: 2})
	for _, login := range []string{"a-jo", "b-jo", "c-jo", "jo"} {
		f.addPerson(login)
	}
	account := f.Account("jo")
	assert.EqualValues(t, "jo", account.Login)
	assert.False(t, account.Locked)
}

func TestFullLicenceIsNamed(t *testing.T) {
	f := start(t, bitbucketsim.Options{Seats: 2})
	bob := f.addPerson("bob")
	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.ErrorContains(t, err, "no free seat")

	require.NoError(t, f.NewRun().Lock(f.Ctx(), bob))
	_, err = f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.NoError(t, err)
	require.ErrorContains(t, f.NewRun().Unlock(f.Ctx(), bob, tool.Password{}), "no free seat")
	assert.Equal(t, []string{"devops-locked.group.stash-users"}, f.User("bob").Groups)
}

func TestReadOnlyDirectoryIsNamed(t *testing.T) {
	f := start(t, bitbucketsim.Options{ReadOnlyDirectory: true})
	f.addProject()
	bob := f.addPerson("bob")
	f.setRole(bob, model.Viewer)
	require.NoError(t, f.MoveToDirectory("bob", false))
	before, client := f.User("bob"), f.NewRun()

	_, createErr := client.CreateAccount(f.Ctx(), newAccount("ada"))
	deleteErr := client.DeleteAccount(f.Ctx(), bob)
	require.ErrorIs(t, deleteErr, tool.ErrRefused)
	for _, err := range []error{
		createErr, deleteErr, as[tool.Renamer](f).RenameAccount(f.Ctx(), bob, "rob"),
		client.UpdateAccount(f.Ctx(), bob, newAccount("bob").Profile), client.SetPassword(f.Ctx(), bob, tool.Password{Secret: "another"}),
	} {
		require.ErrorContains(t, err, "directory is read-only")
		require.ErrorContains(t, err, "manage_users = false")
	}
	assert.Equal(t, before, f.User("bob"))
	assert.NotEmpty(t, f.Roles("PAY", "bob"))
}

func TestUnmanagedAccountsAreNeverWritten(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	bob := f.addPerson("bob")
	f.Options.ManageUsers = false
	client := f.NewRun()
	assert.Empty(t, f.Sent(func() {
		_, createErr := client.CreateAccount(f.Ctx(), newAccount("ada"))
		for _, err := range []error{
			createErr, client.DeleteAccount(f.Ctx(), bob),
			client.UpdateAccount(f.Ctx(), bob, tool.Profile{}), client.SetPassword(f.Ctx(), bob, tool.Password{}),
		} {
			require.ErrorContains(t, err, "manage_users is false")
		}
	}))
}

func TestNamesakeOfADeletedUserInheritsNothing(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		ada := f.addPerson("ada")
		f.setRole(ada, model.Admin)
		f.byHand("PUT /projects/PAY/repos/api/permissions/users?name=ada&permission=REPO_WRITE")
		f.byHand("PUT /projects/PAY/repos/api", `{"archived":true}`)
		require.NoError(t, f.MakeSystemAdmin("ada"))

		require.NoError(t, f.NewRun().DeleteAccount(f.Ctx(), ada))
		f.addPerson("ada")
		assert.False(t, f.CanRead("PAY", "ada"))
		assert.Empty(t, f.User("ada").Permission)
		assert.True(t, f.HasContent("PAY"))
	})
}

func TestAJoinerInheritsNothingFromANamesakeWhoWasDeletedByHand(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	f.setRole(f.addPerson("ada"), model.Admin)
	bob := f.addPerson("bob")
	f.addPerson("cy")
	require.NoError(t, f.DeleteAccount("ada"))
	client := f.NewRun()
	require.NoError(t, client.DeleteAccount(f.Ctx(), bob), "this reads the permissions while they do not show ada")

	_, err := client.CreateAccount(f.Ctx(), newAccount("ada"))

	require.NoError(t, err)
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestNewAccountIsNoAdministratorAfterItsNamesake(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	require.NoError(t, f.MakeSystemAdmin("ada"))
	require.NoError(t, f.DeleteAccount("ada"))
	account, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.NoError(t, err)
	assert.False(t, account.SystemAdmin)
	assert.Equal(t, "LICENSED_USER", f.User("ada").Permission)
}

func TestRefusedDeletionKeepsTheGrants(t *testing.T) {
	f := start(t, bitbucketsim.Options{PlainAdmin: true})
	f.addProject()
	f.setRole(f.addPerson("root"), model.Viewer)
	require.NoError(t, f.MakeSystemAdmin("root"))
	for _, login := range []string{"root", f.Credentials().Username} {
		require.ErrorIs(t, f.NewRun().DeleteAccount(f.Ctx(), f.Account(tool.Login(login))), tool.ErrRefused)
		assert.NotEmpty(t, f.Roles("PAY", login))
	}
}

func TestLargeServerIsReadInFewRequests(t *testing.T) {
	f := start(t, bitbucketsim.Options{LargePagesDropUsers: true})
	f.addProject()
	client := f.NewRun()
	small, err := client.AccountListCost(f.Ctx())
	require.NoError(t, err)
	assert.Len(t, f.Sent(func() { _, err = client.ListAccounts(f.Ctx()) }), small)
	require.NoError(t, err)

	for i := range 5000 {
		login := fmt.Sprintf("user%04d", i)
		require.NoError(t, f.AddAccount(login, login+"@example.com", "Some Person", password))
		require.NoError(t, f.GiveRole("PAY", login, "viewer"))
	}
	// The first run's listing has ruled these people out, so the next run reads them.
	client = f.NewRun()
	_, err = client.ListAccounts(f.Ctx())
	require.NoError(t, err)
	large, err := client.AccountListCost(f.Ctx())
	require.NoError(t, err)
	assert.Equal(t, tool.UnknownListCost, large)

	var account tool.Account
	assert.Len(t, f.Sent(func() { account, err = client.Account(f.Ctx(), "user4321") }), 2)
	require.NoError(t, err)
	assert.Len(t, f.Sent(func() { _, err = client.SetRole(f.Ctx(), pay.Name, account, nil, model.Master) }), 1)
	require.NoError(t, err)
	assert.Len(t, f.Sent(func() { _, err = client.MemberList(f.Ctx(), pay.Name) }), 8)
	require.NoError(t, err)
	var accounts []tool.Account
	assert.Len(t, f.Sent(func() { accounts, err = client.ListAccounts(f.Ctx()) }), 17)
	require.NoError(t, err)
	assert.False(t, slices.ContainsFunc(accounts, func(a tool.Account) bool { return a.Locked }), "no user is dropped from the licensed")

	finder := as[tool.AccountFinder](f)
	assert.Len(t, f.Sent(func() {
		for _, id := range []string{"900001", "900002"} {
			_, err = finder.AccountByID(f.Ctx(), id)
			require.ErrorIs(t, err, tool.ErrNotFound)
		}
	}), 6, "the users are listed once a run")
}

func TestOwnNameCannotMakeALockedAccountUnfinished(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	f.asPerson("ada", "PUT /users", `{"displayName":"Ada (being set up)"}`)
	f.lock("ada")
	assert.False(t, f.Account("ada").Unfinished)
	assert.Equal(t, model.DateOf(time.Now()), f.Account("ada").LastLogin)
}

// lockedWithTheMark reads the same as a half-made account that shows a deleted namesake's log-in.
func lockedWithTheMark(t *testing.T) *fixture {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	f.asPerson("ada", "PUT /users", `{"displayName":"Ada (being set up)"}`)
	require.NoError(t, f.SetLocked("ada", true))
	return f
}

func TestOwnNameCannotUndoALockByHand(t *testing.T) {
	f := lockedWithTheMark(t)
	assert.True(t, f.Account("ada").Locked)
	assert.False(t, f.Account("ada").Unfinished)
	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.ErrorContains(t, err, "import that account")
	assert.False(t, f.CanLogIn("ada", password))
}

func TestNoUnlockLetsAPossibleThrowAwayPasswordWork(t *testing.T) {
	for _, declared := range []string{"", "the declared one"} {
		f, profile := lockedWithTheMark(t), newAccount("ada").Profile
		f.lock("ada")
		require.NoError(t, f.NewRun().UpdateAccount(f.Ctx(), f.Account("ada"), profile))
		assert.Equal(t, profile.FullName(), f.Account("ada").FullName)
		assert.Equal(t, password, f.User("ada").Password)

		require.NoError(t, f.NewRun().Unlock(f.Ctx(), f.Account("ada"), tool.Password{Secret: declared}))
		assert.False(t, f.Account("ada").Locked)
		assert.False(t, f.CanLogIn("ada", password))
		assert.Equal(t, declared != "", f.CanLogIn("ada", declared))
		assert.Contains(t, f.Warned(), "password of ada")
	}
}

func TestRenamingIsRepeatableAndTakesNobodysName(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	ada := f.addPerson("ada")
	f.addPerson("bob")
	require.ErrorContains(t, as[tool.Renamer](f).RenameAccount(f.Ctx(), ada, "bob"), "another account is named bob")
	for range 2 {
		require.NoError(t, as[tool.Renamer](f).RenameAccount(f.Ctx(), ada, "ada.smith"))
	}
	assert.True(t, f.CanLogIn("ada.smith", password))
}

func TestUserWhoLeftTheDirectoryIsNotProvenGone(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	ada := f.addPerson("ada")
	f.setRole(ada, model.Admin)
	require.NoError(t, f.DeleteAccount("ada"))
	f.Options.ManageUsers = false
	_, err := as[tool.AccountFinder](f).AccountByID(f.Ctx(), ada.ID)
	require.ErrorIs(t, err, tool.ErrHidden)
	require.ErrorIs(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, tool.Member{Login: "ada"}), tool.ErrHidden)
}
