package bitbucket_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAdministratorThroughAGroupIsNamed(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.Options.ManageUsers = false
	f.addEntitledPerson()
	require.NoError(t, f.MakeSystemAdmin("ada"))
	require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), f.Account("ada")))
	assert.Equal(t, "LICENSED_USER", f.User("ada").Permission)
	ada := f.Account("ada")
	assert.True(t, ada.SystemAdmin)
	assert.Equal(t, "the group Operators", ada.AdminThrough)
	accounts, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Contains(t, accounts, ada)
}

func TestWithdrawnRightDoesNotReturnWithAnUnlock(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addEntitledPerson()
	f.addDirectoryUser("bob", "ADMIN")
	for _, login := range []tool.Login{"ada", "bob"} {
		f.lock(login)
		assert.True(t, f.Account(login).SystemAdmin, "the lock only suspends it")
		require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), f.Account(login)))
		assert.False(t, f.CanLogIn(string(login), password))
		f.unlock(login)
		assert.True(t, f.CanLogIn(string(login), password))
		assert.False(t, f.IsSystemAdmin(string(login)))
	}
}

func TestHigherAdministratorIsNamedAndNotLockedInSilence(t *testing.T) {
	f := start(t, bitbucketsim.Options{PlainAdmin: true})
	f.addPerson("root")
	require.NoError(t, f.MakeSystemAdmin("root"))
	root := f.Account("root")
	assert.Contains(t, root.AdminThrough, "System admin")
	require.ErrorContains(t, f.NewRun().Lock(f.Ctx(), root), "give provisioner the global permission System admin")
}
