package gitea_test

import (
	"net"
	"net/http"
	"net/textproto"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAFormerNameTellsTheNewOne(t *testing.T) {
	f := start(t)
	// Gitea garbles the redirect for a name that occurs in the route.
	require.NoError(t, f.server.AddAccount("er", newLogin()+"@example.com", "Sample", password))
	for _, login := range []string{f.addPerson(), "er"} {
		before := f.account(login)
		now := f.meddle("", login, "rename the account")
		_, err := f.NewRun().Account(f.Ctx(), before.Login)
		assert.Equal(t, &tool.RenamedError{To: now}, err)
		_, err = f.NewRun().ReadProject(f.Ctx(), tool.ProjectSpec{Name: tool.ProjectName(login)})
		assert.Equal(t, tool.ErrNotFound, err, "a user's former name is no project's")

		require.NoError(t, f.server.DeleteAccount(now))
		_, err = f.NewRun().Account(f.Ctx(), before.Login)
		require.ErrorIs(t, err, tool.ErrNotFound, "the former name of a deleted account")
	}
}

func TestWritesFollowARenameDuringTheRun(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addMember(key, "Admin")
	f.addRepository(key, "app", true)
	f.do(http.MethodPut, "/repos/"+key+"/app/collaborators/"+login, fields{"permission": "admin"})
	client, account := f.NewRun(), f.account(login)
	member := f.member(client, spec, login)
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, spec.Name, account, model.Admin))

	now := f.meddle(key, login, "rename a repository", "rename the account")
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, spec.Name, account, model.NoRole))
	require.NoError(t, client.RemoveMember(f.Ctx(), spec.Name, member))
	assert.False(t, f.server.CanClone(key+"/"+f.server.Repositories(key)[0].Name, now, password))

	require.NoError(t, f.server.AddAccount(login, newLogin()+"@example.com", "Someone Else", password))
	require.NoError(t, client.Lock(f.Ctx(), account))
	assert.False(t, f.server.CanLogIn(now, password))
	assert.True(t, f.server.CanLogIn(login, password), "whoever has the name now")
}

func TestAnAddressNeverFailsARun(t *testing.T) {
	f := start(t)
	login, other := f.addPerson(), f.addPerson()
	f.meddle("", login, "change the primary address")
	profile := tool.Profile{Email: login + "@example.com", FirstName: "Ada"}
	require.NoError(t, f.NewRun().UpdateAccount(f.Ctx(), f.account(login), profile))
	assert.Equal(t, profile.Email, f.account(login).Email, "one of their own further addresses")
	assert.Empty(t, f.Warned())

	require.NoError(t, f.NewRun().UpdateAccount(f.Ctx(), f.account(login), tool.Profile{Email: other + "@example.com", FirstName: "Ken"}))
	assert.Contains(t, f.Warned(), "stays "+profile.Email)
	assert.Equal(t, "Ken", f.account(login).FullName)
	assert.Equal(t, other+"@example.com", f.account(other).Email)

	wanted := simtest.NewAccount(tool.Login(newLogin()), password)
	wanted.Profile.Email = profile.Email
	_, err := f.NewRun().CreateAccount(f.Ctx(), wanted)
	simtest.RequireRule(t, err, tool.FieldEmail, "another account has this address")
}

func TestDeletingLeavesOrganizationsOnlyIfThatIsEnough(t *testing.T) {
	f := start(t)
	_, key := f.addProject()
	for meddling, obstacle := range map[string]string{
		"create a repository of one's own": "1 repository",
		"publish a package of one's own":   "1 package version",
		"found an organization":            "alone",
		"hide the profile":                 "",
	} {
		login := f.addMember(key, "Developer")
		f.meddle(key, login, meddling)
		err := f.NewRun().DeleteAccount(f.Ctx(), f.account(login))
		if obstacle == "" {
			require.NoError(t, err)
			assert.False(t, f.server.HasAccount(login))
			continue
		}
		require.ErrorIs(t, err, tool.ErrRefused)
		require.ErrorContains(t, err, obstacle)
		assert.Equal(t, []sim.Role{"developer"}, f.server.Roles(key, login), meddling)
	}
	require.ErrorIs(t, f.NewRun().DeleteAccount(f.Ctx(), f.account(giteaserver.Admin)), tool.ErrRefused)
	assert.Equal(t, []string{giteaserver.Admin}, f.server.Members(key, "Owners"))
}

func TestALockEndsAnOpenSession(t *testing.T) {
	f := start(t)
	_, key := f.addProject()
	f.addRepository(key, "secret-plans", true)
	login := f.addMember(key, "Viewer")
	assert.Empty(t, f.account(login).LastLogin)
	browser := f.server.SignIn(login, password)
	require.Contains(t, browser.Open("/"+key), "secret-plans")
	assert.NotEmpty(t, f.account(login).LastLogin)
	require.NoError(t, f.NewRun().Lock(f.Ctx(), f.account(login)))
	assert.NotContains(t, browser.Open("/"+key), "secret-plans")
}

func TestInvitingAnExistingAccount(t *testing.T) {
	f := start(t)
	err := able[tool.Inviter](f).Invite(f.Ctx(), f.account(f.addPerson()))
	require.ErrorIs(t, err, tool.ErrUnsupported)
	require.ErrorContains(t, err, "mailer is off")

	port, mails := receiveMail(t)
	f = on(t, sandboxtest.StartAlone(t, giteaserver.Options{SMTPPort: port}, sandbox.Gitea).Gitea)
	account := f.account(f.addPerson())
	require.NoError(t, able[tool.Inviter](f).Invite(f.Ctx(), account))
	select {
	case mail := <-mails:
		assert.Contains(t, mail, account.Email)
		assert.Contains(t, strings.ReplaceAll(mail, "=\n", ""), "/user/recover_account")
	case <-time.After(time.Minute):
		t.Fatal("no mail came")
	}
	require.ErrorContains(t, able[tool.Inviter](f).Invite(f.Ctx(), account), "has just had one")
}

// receiveMail takes one mail on loopback.
func receiveMail(t *testing.T) (port int, _ <-chan string) {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	mails := make(chan string, 1)
	go func() {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		text := textproto.NewConn(connection)
		defer text.Close()
		for line, reply := "", "220 ready"; err == nil && text.PrintfLine("%s", reply) == nil; reply = "250 fine" {
			if line, err = text.ReadLine(); line == "DATA" && text.PrintfLine("354 go on") == nil {
				mail, _ := text.ReadDotBytes()
				mails <- string(mail)
			}
		}
	}()
	address, _ := listener.Addr().(*net.TCPAddr)
	return address.Port, mails
}

func TestAServerWithoutItsUsersPageHidesNobody(t *testing.T) {
	f := on(t, sandboxtest.StartAlone(t, giteaserver.Options{NoUsersPage: true}, sandbox.Gitea).Gitea)
	spec, key := f.addProject()
	f.addRepository(key, "api", true)
	login := f.addMember(key, "Developer")
	account, client := f.account(login), f.NewRun()
	f.do(http.MethodPost, "/admin/users/"+login+"/rename", fields{"new_username": login + "x"})
	login += "x"
	require.True(t, f.server.CanClone(key+"/api", login, password))

	require.NoError(t, client.Lock(f.Ctx(), account))
	assert.False(t, f.server.CanClone(key+"/api", login, password))
	require.NoError(t, client.DeleteAccount(f.Ctx(), account))
	_, err := f.NewRun().Account(f.Ctx(), tool.Login(login))
	require.ErrorIs(t, err, tool.ErrNotFound)
	_, err = able[tool.AccountFinder](f).AccountByID(f.Ctx(), account.ID)
	require.ErrorIs(t, err, tool.ErrNotFound)

	_, robot, _ := f.issue(spec)
	f.do(http.MethodDelete, "/orgs/"+key+"/members/"+robot, nil)
	assert.Len(t, f.robots(spec), 1)
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, true))
	_, err = f.NewRun().ReadProject(f.Ctx(), spec)
	require.ErrorIs(t, err, tool.ErrNotFound)
	_, err = f.NewRun().Account(f.Ctx(), tool.Login(robot))
	require.ErrorIs(t, err, tool.ErrNotFound)
}
