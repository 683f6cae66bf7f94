package jira_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestLeadIsLockedButNotDeleted(t *testing.T) {
	for _, retired := range []bool{false, true} {
		f := start(t, jirasim.Options{})
		ada, client := f.person("ada"), f.NewRun()
		f.handMadeProject("ada")
		f.byHand("POST /component", `{"project":"PAY","name":"Ledger","leadUserName":"ada"}`)
		if retired {
			f.byHand("PUT /project/PAY/archive", "")
		}
		require.ErrorIs(t, client.DeleteAccount(f.Ctx(), ada), tool.ErrRefused)
		require.NoError(t, client.Lock(f.Ctx(), ada))
		assert.False(t, f.CanLogIn("ada", password))
		assert.Equal(t, retired, f.IsArchived("PAY"))
		assert.Contains(t, f.Warned(), `led the component "Ledger" of PAY`)
		assert.Contains(t, f.Warned(), "led the project PAY")
	}
}

func TestFaultsWhileLockingALead(t *testing.T) {
	t.Parallel()
	var ada tool.Account
	sweep(t,
		func(f *fixture) {
			ada = f.person("ada")
			f.handMadeProject("ada")
			f.byHand("POST /component", `{"project":"PAY","name":"Ledger","leadUserName":"ada"}`)
		},
		func(f *fixture, client tool.Tool) error { return client.Lock(f.Context(), ada) },
		func(*fixture) {},
		func(f *fixture) { assert.False(f, f.CanLogIn("ada", password)) })
}

func TestNoMeddlingKeepsALeaverIn(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Options.ManageUsers = false
	ada := f.person("ada")
	f.Ensure(simtest.Retired(pay))
	f.Ensure(pay)
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	for _, meddle := range f.Meddlings("PAY") {
		meddle("ada", password)
	}
	client := f.NewRun()
	require.NoError(t, client.Lock(f.Ctx(), ada))
	require.NoError(t, giveRole(t, client, ada, model.NoRole))
	assert.False(t, f.CanLogIn("ada", password))
	assert.Empty(t, f.Permissions("PAY", "ada"))
	f.Ensure(simtest.Retired(pay))
	f.requireNoDrift(simtest.Retired(pay))
}

func TestLockEndsSessionsOrNamesThem(t *testing.T) {
	for version, ends := range map[string]bool{"9.10.2": false, "9.11.0": true} {
		f := start(t, jirasim.Options{Version: version})
		ada, client := f.person("ada"), f.NewRun()
		f.logIn("ada")
		require.NoError(t, client.Lock(f.Ctx(), ada))
		assert.Equal(t, !ends, f.HasSession("ada"))
		ways, err := f.NewRun().ResidualAccess(f.Ctx(), ada)
		require.NoError(t, err)
		assert.Equal(t, ends, len(ways) == 0)
	}
}

func TestLockInAReadOnlyDirectory(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusForbidden} {
		f := start(t, jirasim.Options{ReadOnlyDirectory: status})
		f.Options.ManageUsers = false
		ada := f.person("ada")
		err := f.NewRun().Lock(f.Ctx(), ada)
		require.ErrorIs(t, err, tool.ErrUnsupported)
		require.ErrorContains(t, err, "tokens work until then")

		require.NoError(t, f.SetLocked("ada", true))
		require.NoError(t, f.NewRun().Lock(f.Ctx(), ada), "the directory has disabled the account")
	}
}

func TestUnlockCountsSeats(t *testing.T) {
	for _, strict := range []bool{false, true} {
		f := start(t, jirasim.Options{Seats: 2, ReactivationNeedsSeat: strict})
		people := []tool.Account{f.person("ada"), f.person("bob"), f.person("eve")}
		f.byHand("DELETE /group/user?groupname=jira-software-users&username=eve", "")
		client := f.NewRun()
		require.NoError(t, tool.Do(people, func(account tool.Account) error { return client.Lock(f.Ctx(), account) }))

		err := tool.Do(people[:2], func(account tool.Account) error { return client.Unlock(f.Ctx(), account, tool.Password{}) })
		require.ErrorContains(t, err, "licence is full")
		assert.NotEqual(t, f.CanLogIn("ada", password), f.CanLogIn("bob", password), "one of them has the last seat")

		require.NoError(t, client.Unlock(f.Ctx(), people[2], tool.Password{}), "she takes no seat")
		assert.Contains(t, f.Warned(), "cannot use Jira")
	}
}
