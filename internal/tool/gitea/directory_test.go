package gitea_test

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/ldapserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAnAuthenticationSourceMustExist(t *testing.T) {
	f := start(t)
	for _, text := range []string{"ldap", "0", "-1", "1.5"} {
		f.Options.Settings = map[tool.SettingName]string{"auth_source_id": text}
		simtest.RequireSetting(t, f.ConnectError(), "auth_source_id", "Authentication Sources")
	}
	f.Options.Settings["auth_source_id"] = "99"
	_, err := f.NewRun().CreateAccount(f.Ctx(), simtest.NewAccount(tool.Login(newLogin()), password))
	simtest.RequireSetting(t, err, "auth_source_id", "has the ID 99")
	err = able[tool.AccountLinker](f).LinkAccount(f.Ctx(), f.account(f.addPerson()), "ada")
	simtest.RequireSetting(t, err, "auth_source_id", "has the ID 99")
}

func TestAccountsFromADirectory(t *testing.T) {
	const ownPassword = "from the directory"
	directory := sandboxtest.Directory(t)
	server := sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea).Gitea
	source, err := server.AddDirectory(t.Context(), directory)
	require.NoError(t, err)
	link := func(t *testing.T, manageUsers bool) fixture {
		t.Helper()
		f := on(t, server)
		f.Options.ManageUsers, f.Options.Settings = manageUsers, map[tool.SettingName]string{"auth_source_id": strconv.FormatInt(source, 10)}
		return f
	}
	f := link(t, false)
	found, err := f.Connect()
	require.NoError(t, err)
	assert.True(t, found.LinksAccounts)
	spec, key := f.addProject()
	f.addRepository(key, "app", true)
	clones := func(login, secret string) bool { return server.CanClone(key+"/app", login, secret) }

	for _, manageUsers := range []bool{false, true} {
		t.Run(fmt.Sprint("a joiner clones at the first log-in, with manage_users ", manageUsers), func(t *testing.T) {
			f, login := link(t, manageUsers), newLogin()
			wanted := simtest.NewAccount(tool.Login(login), password)
			wanted.ExternalID, wanted.Password.MustChange = "x"+login, true
			require.NoError(t, directory.AddPerson(ldapserver.Person{Login: wanted.ExternalID, Password: ownPassword, Mail: wanted.Profile.Email}))
			account, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
			require.NoError(t, err)
			assert.Equal(t, f.account(login), account)
			_, err = f.NewRun().SetRole(f.Ctx(), spec.Name, account, nil, model.Viewer)
			require.NoError(t, err)
			assert.True(t, clones(login, ownPassword))
			assert.False(t, clones(login, password), "it has no password of its own")

			require.NoError(t, f.NewRun().SetPassword(f.Ctx(), account, wanted.Password))
			assert.Contains(t, f.Warned(), "change the password there")
			require.NoError(t, server.SyncDirectories())
			assert.Equal(t, http.StatusOK, server.Status(giteaserver.Caller{Login: login, Password: ownPassword}, http.MethodGet, "/repos/"+key+"/app", nil))
		})
	}

	t.Run("a technical user stays local", func(t *testing.T) {
		f, wanted := link(t, true), simtest.NewAccount("technical", password)
		wanted.Local = true
		_, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
		require.NoError(t, err)
		assert.True(t, server.CanLogIn("technical", password))
	})

	t.Run("a lock holds, whatever the directory does", func(t *testing.T) {
		f, ada := link(t, false), ldapserver.Person{Login: "ada", Password: ownPassword, Mail: "ada@example.com"}
		require.NoError(t, directory.AddPerson(ada))
		_, err := f.NewRun().Account(f.Ctx(), "ada")
		require.ErrorIs(t, err, tool.ErrNotFound)
		token, err := server.NewToken("ada", ownPassword, "all")
		require.NoError(t, err)
		require.NoError(t, server.Join(key, "Developer", "ada"))
		expect := func(locked bool, deactivated string) {
			t.Helper()
			account, in := f.account("ada"), !locked && deactivated == ""
			assert.Equal(t, locked, account.Locked)
			assert.Equal(t, deactivated, account.Deactivated)
			assert.False(t, account.ReturnsAtLogIn, "only a sync activates an LDAP account")
			assert.Equal(t, []bool{in, in, in}, []bool{server.CanLogIn("ada", ownPassword), clones("ada", ownPassword), clones("ada", token)})
		}
		expect(false, "")

		require.NoError(t, f.NewRun().Lock(f.Ctx(), f.account("ada")))
		require.NoError(t, server.SyncDirectories())
		expect(true, "")
		assert.False(t, server.CanPush(key+"/app", "ada", token))

		require.NoError(t, directory.RemovePerson("ada"))
		require.NoError(t, server.SyncDirectories())
		expect(true, "deactivated")
		require.NoError(t, directory.AddPerson(ada))
		require.NoError(t, server.SyncDirectories())
		expect(true, "")

		require.NoError(t, directory.RemovePerson("ada"))
		require.NoError(t, server.SyncDirectories())
		require.NoError(t, f.NewRun().Unlock(f.Ctx(), f.account("ada"), tool.Password{}))
		expect(false, "deactivated")
		require.NoError(t, directory.AddPerson(ada))
		require.NoError(t, server.SyncDirectories())
		expect(false, "")

		require.NoError(t, server.MakeSystemAdmin("ada"))
		require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), f.account("ada")))
		assert.False(t, server.IsSystemAdmin("ada"))
		assert.Contains(t, f.Warned(), "gives the right back")
	})
}

func TestALocalAccountIsLinkedToSingleSignOn(t *testing.T) {
	server := sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea).Gitea
	source, err := server.AddIdleOAuth2Source(t.Context())
	require.NoError(t, err)
	f, withoutSetting := on(t, server), on(t, server)
	f.Options.Settings = map[tool.SettingName]string{"auth_source_id": strconv.FormatInt(source, 10)}
	login := f.addPerson()
	assert.True(t, f.account(login).Unlinked)
	assert.False(t, withoutSetting.account(login).Unlinked)
	assert.Empty(t, f.account(login).ExternalID)
	require.True(t, server.CanLogIn(login, password))

	for _, externalID := range []string{"mistyped", "3f2a-77c1"} {
		wanted := f.account(login)
		require.NoError(t, able[tool.AccountLinker](f).LinkAccount(f.Ctx(), wanted, externalID))
		wanted.ExternalID = externalID
		wanted.Unlinked = false
		assert.Equal(t, wanted, f.account(login))
		assert.Equal(t, wanted, withoutSetting.account(login))
	}
	assert.False(t, server.CanLogIn(login, password), "the local password")

	require.NoError(t, server.EditAccount(login, fields{"active": false, "prohibit_login": true}))
	assert.True(t, f.account(login).ReturnsAtLogIn)
	require.NoError(t, able[tool.AccountLinker](f).LinkAccount(f.Ctx(), f.account(login), "other"))
	assert.True(t, f.account(login).Locked)

	f.Options.Settings["auth_source_id"] = "99"
	assert.Empty(t, f.account(login).ExternalID, "an ID in another source proves nothing")
}
