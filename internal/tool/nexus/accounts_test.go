package nexus_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAccountRules(t *testing.T) {
	client := start(t, nexussim.Options{}).NewRun()
	for field, spoil := range map[tool.Field]func(*tool.NewAccount){
		tool.FieldUsername:  func(a *tool.NewAccount) { a.Login = "a:b" },
		tool.FieldEmail:     func(a *tool.NewAccount) { a.Profile.Email = "ada" },
		tool.FieldFirstName: func(a *tool.NewAccount) { a.Profile.FirstName = " " },
		tool.FieldLastName:  func(a *tool.NewAccount) { a.Profile.LastName = strings.Repeat("x", 201) },
		tool.FieldPassword:  func(a *tool.NewAccount) { a.Password.Secret = "  " },
	} {
		wanted := newAccount("ada")
		spoil(&wanted)
		simtest.RequireRule(t, client.CheckAccount(wanted), field)
	}
}

func TestTheRoleOfNewAccountsMustGrantNothing(t *testing.T) {
	f := start(t, older)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"devops-account","name":"x","roles":["nx-anonymous"]}`)
	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.ErrorContains(t, err, "must grant nothing")
	assert.False(t, f.HasAccount("ada"))
}

func TestTwoRunsMayMakeTheRoleOfNewAccountsAtOnce(t *testing.T) {
	f := start(t, older)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/roles") {
			f.as("admin", http.MethodPost, security+"/roles", `{"id":"devops-account","name":"devops-account"}`)
		}
		server.ServeHTTP(w, r)
	})
	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.NoError(t, err)
	assert.Equal(t, []string{"devops-account"}, f.user("ada").Roles)
}

func TestErrorsCarryTheMessageOfEveryVersion(t *testing.T) {
	for _, options := range []nexussim.Options{{}, older, {Version: "3.41.1-01"}} {
		f := start(t, options)
		f.addUser("ada")
		wanted := newAccount("ada")
		wanted.Password.Secret = "another password"
		_, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
		require.ErrorContains(t, err, "User ada already exists.")
		assert.True(t, f.CanLogIn("ada", password))

		err = f.NewRun().SetPassword(f.Ctx(), account("ada"), tool.Password{Secret: " "})
		require.ErrorContains(t, err, "400 Bad Request: Password must be supplied.")
	}
}

func TestAnEchoedPasswordReachesNoError(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addUser("ada")
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodGet || !strings.Contains(r.URL.Path, "/users") {
			server.ServeHTTP(w, r)
			return
		}
		body, _ := io.ReadAll(r.Body)
		http.Error(w, string(body), http.StatusBadRequest)
	})
	_, created := f.NewRun().CreateAccount(f.Ctx(), newAccount("bob"))
	for _, err := range []error{created, f.NewRun().SetPassword(f.Ctx(), account("ada"), tool.Password{Secret: password})} {
		require.ErrorContains(t, err, "[redacted]")
		assert.NotContains(t, err.Error(), password)
	}
}

func TestLoginsThatDifferByCase(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addUser("Bob")
	f.addUser("BOB")
	found, err := f.NewRun().Account(f.Ctx(), "Bob")
	require.NoError(t, err)
	require.NoError(t, f.NewRun().Lock(f.Ctx(), found))
	assert.False(t, f.CanLogIn("Bob", password))
	assert.True(t, f.CanLogIn("BOB", password))

	_, err = f.NewRun().Account(f.Ctx(), "bob")
	require.ErrorContains(t, err, "differ only by case")
	assert.NotErrorIs(t, err, tool.ErrNotFound)
}

func TestALoginStaysText(t *testing.T) {
	const login = "a+b&source=x#%41;é"
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	made, err := f.NewRun().CreateAccount(f.Ctx(), newAccount(tool.Login(login)))
	require.NoError(t, err)
	f.setRole(f.NewRun(), "PAY", login, model.Viewer)
	assert.True(t, f.CanRead("PAY", login))
	require.NoError(t, f.NewRun().DeleteAccount(f.Ctx(), made))
	assert.False(t, f.HasAccount(login))
}

func TestDeletionsThatNexusRefuses(t *testing.T) {
	f := start(t, nexussim.Options{AnonymousAccess: true})
	for _, login := range []string{"admin", "anonymous"} {
		require.ErrorIs(t, f.NewRun().DeleteAccount(f.Ctx(), account(login)), tool.ErrRefused)
		assert.True(t, f.HasAccount(login))
	}
}

func TestDirectoryUsersGetRolesAndNothingElse(t *testing.T) {
	f := start(t, older)
	f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddDirectoryUser("Ada", password, "staff"))
	client := f.NewRun()
	ada, err := client.Account(f.Ctx(), "ada")
	require.NoError(t, err)
	for _, err := range []error{
		client.UpdateAccount(f.Ctx(), ada, newAccount("ada").Profile),
		client.SetPassword(f.Ctx(), ada, tool.Password{Secret: "another password"}), client.DeleteAccount(f.Ctx(), ada),
	} {
		require.ErrorContains(t, err, "LDAP")
		require.ErrorContains(t, err, "manage_users = false")
	}

	f.Options.ManageUsers = false
	f.setRole(f.NewRun(), "PAY", ada.ID, model.Developer)
	assert.True(t, f.CanWrite("PAY", "ada"))
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), "PAY", member(ada.ID)))
	assert.False(t, f.CanRead("PAY", "ada"))

	_, err = f.NewRun().SetRole(f.Ctx(), "PAY", tool.Account{Login: "bob"}, nil, model.Viewer)
	require.ErrorIs(t, err, tool.ErrNoAccount)
	_, err = f.NewRun().CreateAccount(f.Ctx(), newAccount("bob"))
	require.Error(t, err)
	assert.False(t, f.HasAccount("bob"))
}

func TestTheDirectoryCapHidesNoMemberAndProvesNoAbsence(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	for i := range 120 {
		require.NoError(t, f.AddDirectoryUser(fmt.Sprintf("al%03d", i), password))
	}
	f.setRole(f.NewRun(), "PAY", "al119", model.Viewer)
	assert.Equal(t, map[tool.Login][]string{"al119": {"viewer"}}, f.memberList(f.NewRun(), "PAY"))

	_, err := f.NewRun().Account(f.Ctx(), "al")
	require.ErrorContains(t, err, "100 or more")
	assert.NotErrorIs(t, err, tool.ErrNotFound)
}

func TestOneNameInTwoSourcesIsOnePerson(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddDirectoryUser("ada", password))
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	f.addUser("ada")
	assert.Equal(t, map[tool.Login][]string{"ada": {"admin (source LDAP)"}}, f.memberList(f.NewRun(), "PAY"))
	ada, err := f.NewRun().Account(f.Ctx(), "ada")
	require.NoError(t, err)
	assert.Contains(t, ada.LockGap, "LDAP")

	f.setRole(f.NewRun(), "PAY", "ada", model.Viewer)
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
}

func TestAnAdministratorsRightIsWithdrawnOrNamed(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.Options.ManageUsers = false
	f.ensure(dockerProject("PAY"))
	for _, id := range []string{"operators", "ldap-admins"} {
		f.byHand(http.MethodPost, security+"/roles", `{"id":"`+id+`","name":"x","roles":["nx-admin"]}`)
	}
	require.NoError(t, f.AddDirectoryUser("bob", password, "ldap-admins"))
	require.NoError(t, f.MakeSystemAdmin("bob"))
	f.join("PAY", "ada", model.Viewer)
	f.assignToAda("operators", "nx-admin")
	for _, login := range []string{"ada", "bob"} {
		require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), account(login)))
	}
	assert.False(t, f.IsSystemAdmin("ada"))
	assert.Equal(t, []string{"PAY-viewer"}, f.user("ada").Roles)
	assert.NotContains(t, f.user("bob").Roles, "nx-admin")
	bob := f.Account("bob")
	assert.True(t, bob.SystemAdmin)
	assert.Equal(t, "the group ldap-admins", bob.AdminThrough)

	require.ErrorContains(t, f.NewRun().WithdrawAdmin(f.Ctx(), account("admin")), "provisioning account")
	assert.True(t, f.IsSystemAdmin("admin"))
}

func TestAUserWhomTheDirectoryHidesIsNotProvenGone(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.Options.ManageUsers = false
	f.ensure(dockerProject("PAY"))
	_, err := f.NewRun().Account(f.Ctx(), "bob")
	require.ErrorIs(t, err, tool.ErrNotFound)
	require.NotErrorIs(t, err, tool.ErrHidden, "with no directory, nothing hides anyone")

	require.NoError(t, f.AddDirectoryUser("bob", password))
	f.setRole(f.NewRun(), "PAY", "bob", model.Developer)
	require.NoError(t, f.SetHidden("bob", true))
	_, err = f.NewRun().Account(f.Ctx(), "bob")
	require.ErrorIs(t, err, tool.ErrHidden)
	for _, leaver := range []tool.Member{member("bob"), {Login: "bob"}} {
		require.ErrorIs(t, f.NewRun().RemoveMember(f.Ctx(), "PAY", leaver), tool.ErrHidden)
	}

	require.NoError(t, f.SetHidden("bob", false))
	require.True(t, f.CanWrite("PAY", "bob"))
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), "PAY", tool.Member{Login: "bob"}))
	assert.False(t, f.CanRead("PAY", "bob"))
}

func TestASlowDirectoryHoldsUpNoLocalLeaver(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.Options.Transport.Retry.Max = 0
	f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Admin)
	require.NoError(t, f.AddDirectoryUser("bob", password))
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		slow := r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/users") && !r.URL.Query().Has("source")
		if slow {
			w.WriteHeader(http.StatusGatewayTimeout)
		}
		return slow
	})
	client := f.NewRun()
	ada, err := client.Account(f.Ctx(), "ada")
	require.NoError(t, err)
	require.NoError(t, client.Lock(f.Ctx(), ada))
	require.Len(t, f.memberList(client, "PAY"), 1)
	require.NoError(t, client.RemoveMember(f.Ctx(), "PAY", member("ada")))
	assert.False(t, f.CanLogIn("ada", password) || f.CanRead("PAY", "ada"))
	assert.Contains(t, f.Warned(), "local users only")
	_, err = client.Account(f.Ctx(), "bob")
	require.ErrorIs(t, err, tool.ErrHidden)
}
