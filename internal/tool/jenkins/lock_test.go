package jenkins_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestLockNamesTheWayInThatStaysOpen(t *testing.T) {
	for gap, options := range map[string]jenkinssim.Options{
		"authenticated has Overall/Read through the global role everyone": {AuthenticatedCanRead: true},
		"has Overall/Read through the global role readers":                {},
	} {
		f := start(t, options)
		f.addAccount("ada")
		f.addRole(global, "readers", "", overallRead)
		f.assign(global, "readers", "user", "ada")
		server, err := f.Connect()
		require.NoError(t, err)
		assert.Equal(t, options.AuthenticatedCanRead, server.LockGap == gap)

		before := f.Account("ada")
		require.NoError(t, f.NewRun().Lock(f.Ctx(), before))
		after := f.Account("ada")
		assert.Equal(t, []bool{false, true}, []bool{before.Locked, after.Locked})
		assert.Equal(t, []string{gap, gap}, []string{before.LockGap, after.LockGap})
		assert.True(t, f.CanLogIn("ada", password))
		assert.Empty(t, f.roles(global)["devops-users"])
	}
}

func TestAnAccountWithoutOverallReadIsLocked(t *testing.T) {
	f := start(t, jenkinssim.Options{})
	f.addAccount("ada")
	f.strategy(http.MethodPost, "deleteUser", url.Values{"type": {global}, "user": {"ada"}})
	assert.True(t, f.Account("ada").Locked)
	assert.False(t, f.Account("ada").OwnLock)
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), known("ada"), tool.Password{}))
	assert.True(t, f.CanLogIn("ada", password))
}

func TestALockHoldsInADirectoryAndItsUnlockGivesNoMore(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin, "bob": model.NoRole})
	token := f.token("ada")
	for _, login := range []tool.Login{"ada", "bob"} {
		f.lock(login)
		account := f.Account(login)
		assert.True(t, account.Locked && account.OwnLock && account.LockGap == "")
	}
	f.setRole(f.NewRun(), known("ada"), model.Master)
	assert.Equal(t, http.StatusForbidden, f.opensPay("ada", token))
	assert.Equal(t, http.StatusForbidden, f.opensPay("ada", password))

	for _, login := range []string{"ada", "bob"} {
		require.NoError(t, f.NewRun().Unlock(f.Ctx(), known(login), tool.Password{}))
	}
	assert.Equal(t, http.StatusOK, f.opensPay("ada", token), "a token that the lock stops is kept")
	assert.False(t, f.CanLogIn("bob", password))
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member("ada")))
	assert.False(t, f.CanLogIn("ada", password))
	assert.Empty(t, f.Warnings())
}

func TestSomeoneWhoHasNeverLoggedInCanBeLocked(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{WithPlugins: []string{"gitlab-plugin"}}, nil)
	f.setRole(f.NewRun(), tool.Account{Login: "ada"}, model.Admin)
	require.NoError(t, f.AddAccount("bob", "bob@example.com", "ada", password))
	token := f.token("bob")
	require.NoError(t, f.NewRun().Lock(f.Ctx(), tool.Account{Login: "ada"}))
	f.addAccount("ada")
	assert.False(t, f.CanLogIn("ada", password))
	assert.Equal(t, http.StatusForbidden, f.opensPay("bob", token), "whoever has that full name keeps their token")
}

func TestAConfigurationWithoutUsersGivesBackTheRoleThatItTook(t *testing.T) {
	f := start(t, jenkinssim.Options{})
	f.addAccount("ada")
	f.Options.ManageUsers = false
	f.lock("ada")
	f.lock("ada")
	assert.False(t, f.CanLogIn("ada", password))
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), known("ada"), tool.Password{}))
	assert.True(t, f.CanLogIn("ada", password))
	assert.Empty(t, f.roles(global)["devops-users.locked"])
}

// waysPastTheLock each leave ada, an admin of PAY, with access.
var waysPastTheLock = map[string]func(f *fixture){
	"authenticated has Overall/Read": func(f *fixture) {
		f.addRole(global, "everyone", "", overallRead)
		f.assign(global, "everyone", "group", "authenticated")
	},
	"a group has Overall/Read through the global role devops-members": func(f *fixture) { f.giveGroup("staff", model.Viewer) },
	"an untyped entry, which may be a group": func(f *fixture) {
		f.addRole(global, "readers", "", overallRead)
		f.assign(global, "readers", "sid", "staff")
	},
	"the group staff has Overall/Administer": func(f *fixture) { f.assign(global, "admin", "group", "staff") },
}

func TestALockThatLeavesAWayInSaysSoAndEndsTheTokens(t *testing.T) {
	for gap, open := range waysPastTheLock {
		t.Run(gap, func(t *testing.T) {
			f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin})
			require.NoError(t, f.AddGroup("staff", "ada"))
			open(f)
			token := f.token("ada")
			f.lock("ada")

			assert.Equal(t, http.StatusOK, f.opensPay("ada", password))
			assert.Equal(t, http.StatusUnauthorized, f.opensPay("ada", token))
			assert.Contains(t, f.Account("ada").LockGap, gap)
			assert.Contains(t, f.Warned(), "all are revoked")
			ways, err := f.NewRun().ResidualAccess(f.Ctx(), known("ada"))
			require.NoError(t, err)
			assert.Contains(t, ways[len(ways)-1], "open session")
			assert.Equal(t, !strings.HasPrefix(gap, "authenticated"), strings.HasPrefix(ways[0], "the group staff"))
		})
	}
}

func TestALockEndsTheTokensThatTheGitLabHookWouldTake(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{WithPlugins: []string{"gitlab-plugin"}}, map[string]model.Role{"ada": model.Developer})
	token := f.token("ada")
	f.lock("ada")
	assert.Equal(t, http.StatusUnauthorized, f.opensPay("ada", token))
	ways, err := f.NewRun().ResidualAccess(f.Ctx(), known("ada"))
	require.NoError(t, err)
	require.Len(t, ways, 1)
	assert.Contains(t, ways[0], "GitLab plugin")
}

func TestTokensThatCannotBeRevokedDoNotStopTheLock(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{AuthenticatedCanRead: true}, map[string]model.Role{"ada": model.Admin})
	f.Answer(http.MethodPost, "/revokeAll", http.StatusInternalServerError, "")
	f.lock("ada")
	assert.True(t, f.Account("ada").Locked)
	assert.Contains(t, f.Warned(), "could not be revoked")
}

func TestAGroupThatLetsALockedPersonBackInIsNamed(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin, "bob": model.Admin})
	require.NoError(t, f.AddGroup("staff", "ada"))
	adas, bobs := f.token("ada"), f.token("bob")
	f.lock("ada")
	f.lock("bob")
	f.giveGroup("staff", model.Viewer)
	assert.Contains(t, f.Warned(), "ada is locked, but is in the group staff")
	assert.NotContains(t, f.Warned(), "bob")
	assert.Equal(t, []int{http.StatusUnauthorized, http.StatusForbidden}, []int{f.opensPay("ada", adas), f.opensPay("bob", bobs)})
}

func TestAnUnfinishedLockShows(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin})
	f.Answer(http.MethodPost, "/unassignUserRole", http.StatusServiceUnavailable, "")
	require.Error(t, f.NewRun().Lock(f.Ctx(), known("ada")))
	account := f.Account("ada")
	assert.True(t, account.PartlyLocked && !account.Locked)
}

func TestAWithdrawnAdministratorKeepsTheirProjects(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
	f.assign(global, "admin", "sid", "Ada")
	f.setRole(f.NewRun(), known("ada"), model.Viewer)
	admins := f.NewRun()
	require.NoError(t, admins.WithdrawAdmin(f.Ctx(), known("ada")))
	assert.False(t, f.IsSystemAdmin("ada"))
	assert.Equal(t, http.StatusOK, f.opensPay("ada", password))

	require.ErrorContains(t, admins.WithdrawAdmin(f.Ctx(), known("provisioner")), "own account")
	assert.True(t, f.IsSystemAdmin("provisioner"))
}

func TestAReportNamesTheGroupThatMakesAnAdministrator(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer, "bob": model.Viewer})
	require.NoError(t, f.AddGroup("Ops & Co", "ada"))
	f.assign(global, "admin", "group", "Ops & Co")
	f.describe("bob", "<ul><li>Ops &amp; Co</li></ul>")
	accounts, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	require.Len(t, accounts, 3)
	assert.Equal(t, []bool{true, false}, []bool{accounts[0].SystemAdmin, accounts[1].SystemAdmin})
	assert.Equal(t, "the group Ops & Co", accounts[0].AdminThrough)

	client := f.NewRun()
	assert.Len(t, f.SentWith("/user/", func() { _, err = client.Account(f.Ctx(), "bob") }), 1, "a plan reads no page")
	require.NoError(t, err)
}
