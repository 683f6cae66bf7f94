package conformance

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func connects(t *trial) {
	client, err := t.Kind.Open(t.Options)
	require.NoError(t, err)
	server, err := client.Connect(t.ctx)
	require.NoError(t, err)
	assert.NotEmpty(t, server.Self)
	for _, role := range model.Roles() {
		assert.NotEmpty(t, t.Kind.Roles[role].Name, role)
		assert.NotEmpty(t, t.Kind.Roles[role].Permissions, role)
	}
}

func wrongCredentials(t *trial) {
	options := t.Options
	if credentials := &options.Transport.Credentials; credentials.Password != "" {
		credentials.Password = "not-the-secret"
	} else {
		credentials.Token = "not-the-secret"
	}
	client, err := t.Kind.Open(options)
	require.NoError(t, err)
	_, err = client.Connect(t.ctx)
	require.ErrorIs(t, err, tool.ErrCredentials)
	assert.NotContains(t, err.Error(), "not-the-secret")
}

func accountLifeCycle(t *trial) {
	login := uniqueLogin()
	_, err := t.client.Account(t.ctx, login)
	require.ErrorIs(t, err, tool.ErrNotFound)

	created := t.addAccount(login)
	account := t.account(login)
	assert.Equal(t, account, created)
	assert.NotEmpty(t, account.ID)
	assert.Equal(t, "Zoë Sample", account.FullName)
	assert.False(t, account.Locked || account.Unfinished || account.SystemAdmin || account.Bot)
	t.expectLogIn(login, firstPassword, true)

	profile := tool.Profile{Email: string(login) + "+new@example.com", FirstName: "Ада", LastName: "O'Sample", Organization: new("Example Ltd")}
	require.NoError(t, t.client.UpdateAccount(t.ctx, account, profile))
	account = t.account(login)
	if !account.FixedName {
		assert.Equal(t, profile.FullName(), account.FullName)
	}
	if !account.FixedEmail && account.Email != "" {
		assert.Equal(t, profile.Email, account.Email)
	}
	if account.Organization != nil {
		assert.Equal(t, profile.Organization, account.Organization)
	}
	t.expectLogIn(login, firstPassword, true)

	for range 2 {
		require.NoError(t, t.client.Lock(t.ctx, account))
		account = t.account(login)
		assert.True(t, account.Locked)
	}
	require.NoError(t, t.client.UpdateAccount(t.ctx, account, profile))
	require.NoError(t, t.client.SetPassword(t.ctx, t.account(login), tool.Password{Secret: firstPassword}))
	account = t.account(login)
	assert.True(t, account.Locked, "neither a new profile nor a password unlocks")
	t.expectLogIn(login, firstPassword, false)

	for range 2 {
		require.NoError(t, t.client.Unlock(t.ctx, account, tool.Password{Secret: firstPassword}))
		account = t.account(login)
		assert.False(t, account.Locked)
	}
	t.expectLogIn(login, firstPassword, true)

	for range 2 {
		require.NoError(t, t.client.DeleteAccount(t.ctx, account))
	}
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		_, err = client.Account(t.ctx, login)
		require.ErrorIs(t, err, tool.ErrNotFound)
	}
}

func exactLookUps(t *trial) {
	login := uniqueLogin()
	t.addAccount(login + "x")
	t.addAccount("x" + login)
	_, err := t.client.Account(t.ctx, login)
	require.ErrorIs(t, err, tool.ErrNotFound, "longer names are other people")

	t.addAccount(login)
	assert.Equal(t, login, t.account(tool.Login(strings.ToUpper(string(login)))).Login)

	key := UniqueName()
	t.addProject(key + "X")
	_, err = t.client.ReadProject(t.ctx, t.spec(key))
	require.ErrorIs(t, err, tool.ErrNotFound, "longer keys are other projects")
	_, err = t.client.MemberList(t.ctx, t.spec(key).Name)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func accountsChangedByHand(t *trial) {
	login := uniqueLogin()
	account := t.addAccount(login)
	for range 2 {
		err := t.client.SetPassword(t.ctx, account, tool.Password{Secret: secondPassword})
		require.NoError(t, err)
		t.expectLogIn(login, firstPassword, false)
		t.expectLogIn(login, secondPassword, true)
	}
	for _, locked := range []bool{true, false} {
		t.byHand(t.Backstage.SetLocked(string(login), locked))
		assert.Equal(t, locked, t.account(login).Locked)
	}
	t.byHand(t.Backstage.MakeSystemAdmin(string(login)))
	assert.True(t, t.account(login).SystemAdmin)
	t.byHand(t.Backstage.DeleteAccount(string(login)))
	_, err := t.client.Account(t.ctx, login)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func paging(t *trial) {
	const people = 105
	stem, key := uniqueLogin(), UniqueName()
	var logins []tool.Login
	for i := range people {
		login := tool.Login(fmt.Sprintf("%s%d", stem, i))
		logins = append(logins, login)
		require.NoError(t, t.Backstage.AddAccount(string(login), string(login)+"@example.com", "Page Sample", firstPassword))
		t.Cleanup(func() { assert.NoError(t, t.Backstage.DeleteAccount(string(login))) })
	}
	spec := t.addProject(key)
	for _, login := range logins {
		require.NoError(t, t.Backstage.GiveRole(key, string(login), "developer"))
	}
	t.client = t.newRun()

	cost, err := t.client.AccountListCost(t.ctx)
	require.NoError(t, err)
	assert.Positive(t, cost)
	accounts, err := t.client.ListAccounts(t.ctx)
	require.NoError(t, err)
	memberList, err := t.client.MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	for _, login := range logins {
		assert.True(t, slices.ContainsFunc(accounts, func(a tool.Account) bool { return a.Login == login }), "%s is listed", login)
		assert.True(t, slices.ContainsFunc(memberList.Members, func(m tool.Member) bool { return m.Login == login }), "%s is a member", login)
	}
	assert.Contains(t, accounts, t.account(logins[people-1]), "a listed account reads like a single one")
}
