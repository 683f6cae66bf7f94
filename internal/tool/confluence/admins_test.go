package confluence_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestSystemAdminsByAnyWay(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.addUsers(3)
	f.byHand("PUT", "/permissions/user/user0/grant", operations("application/administer"))
	f.byHand("POST", "/admin/group", `{"type":"group","name":"it/ops"}`)
	f.byHand("PUT", "/permissions/group/it%2Fops/grant", operations("system/administer"))
	f.byHand("PUT", "/user/user1/group/it%2Fops", "")
	accounts, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	admins := map[tool.Login]bool{}
	for _, account := range accounts {
		admins[account.Login] = account.SystemAdmin
	}
	assert.Equal(t, map[tool.Login]bool{confluencesim.AdminLogin: true, "user0": true, "user1": true, "user2": false}, admins)

	for login, through := range map[string]string{"user0": "", "user1": "the group it/ops"} {
		require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), f.Account(tool.Login(login))))
		assert.Equal(t, through, f.Account(tool.Login(login)).AdminThrough)
		assert.Equal(t, through != "", f.IsSystemAdmin(login))
	}
}

func TestWithdrawnAdminCanStillLogIn(t *testing.T) {
	for version, joinsEveryone := range map[string]bool{"9.1.0": true, "9.2.21": true, "10.2.14": false} {
		f := start(t, confluencesim.Options{Version: version})
		ada := f.addUser("ada")
		f.byHand("POST", "/space", `{"key":"OPEN","name":"Open"}`)
		require.NoError(t, f.MakeSystemAdmin("ada"))
		f.byHand("DELETE", "/user/ada/group/confluence-users", "")
		require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), ada))
		assert.False(t, f.IsSystemAdmin("ada"))
		assert.True(t, f.CanLogIn("ada", password))
		assert.Equal(t, joinsEveryone, f.CanRead("OPEN", "ada"))
	}
}

func TestAdminThatCannotBeWithdrawnIsNamed(t *testing.T) {
	for group, options := range map[string]confluencesim.Options{"ops": {}, confluencesim.AdminGroup: {Directory: confluencesim.Refuses}} {
		f := start(t, options)
		ada := f.addUser("ada")
		require.NoError(t, f.AddGroup("ops"))
		require.NoError(t, f.AddGroup(group, "ada"))
		f.NestGroup(confluencesim.AdminGroup, "ops")
		err := f.NewRun().WithdrawAdmin(f.Ctx(), ada)
		require.ErrorIs(t, err, tool.ErrUnsupported)
		require.ErrorContains(t, err, "stays in the group confluence-administrators")
	}
}
