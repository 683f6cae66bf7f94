package jenkins_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) natives() map[tool.Login][]string {
	natives := map[tool.Login][]string{}
	for _, m := range f.memberList().Members {
		for _, assignment := range m.Assignments {
			natives[tool.Login(m.ID)] = append(natives[tool.Login(m.ID)], assignment.Native)
		}
	}
	return natives
}

func TestRemovalCoversEverySpellingAndLegacyEntries(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Admin, "adam": model.Admin})
	f.assign(project, "PAY-admin", "user", "Ada")
	f.assign(project, "PAY-master", "sid", "ADA")
	assert.Equal(t, map[tool.Login][]string{"ada": {"admin", "master"}, "adam": {"admin"}}, f.natives())

	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member("ada")))
	assert.False(t, f.CanRead("PAY", "ada"))
	assert.True(t, f.CanWrite("PAY", "adam"))
}

func TestAnAssignmentThatDoesNothingIsAnError(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer})
	client := f.NewRun()
	_, err := client.MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	f.strategy(http.MethodPost, "removeRoles", url.Values{"type": {project}, "roleNames": {"PAY-master"}})

	for _, text := range []string{"does not hold the role PAY-master", "apply the project first"} {
		_, err = client.SetRole(f.Ctx(), pay.Name, known("ada"), nil, model.Master)
		require.ErrorContains(t, err, text)
		assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
	}
}

func TestSetRoleRefusesWhatWouldGiveTooMuch(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	f.addRole(project, "PAY-viewer", ".*", jobRead)
	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, known("ada"), nil, model.Viewer)
	require.ErrorContains(t, err, "beyond the folder")
	_, err = f.NewRun().SetRole(f.Ctx(), pay.Name, tool.Account{Login: "ada"}, nil, model.Admin)
	require.ErrorIs(t, err, tool.ErrNoAccount)

	f.Options.ManageUsers = false
	_, err = f.NewRun().SetRole(f.Ctx(), pay.Name, tool.Account{Login: "Anonymous"}, nil, model.Admin)
	simtest.RequireRule(t, err, tool.FieldUsername)
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestDirectoryUsersHaveOverallReadWhileTheyAreMembers(t *testing.T) {
	const login = "ada+ci@example.com"
	f := startWithPay(t, jenkinssim.Options{Directory: true}, nil)
	f.Options.ManageUsers = false
	client, ada := f.NewRun(), tool.Account{Login: login}
	require.NoError(t, client.EnsureProject(f.Ctx(), tool.ProjectSpec{Key: "WEB", Name: "WEB"}))
	_, err := client.Account(f.Ctx(), login)
	require.ErrorIs(t, err, tool.ErrNotFound)

	f.setRole(client, ada, model.Developer)
	_, err = client.SetRole(f.Ctx(), "WEB", ada, nil, model.Viewer)
	require.NoError(t, err)
	f.addAccount(login)
	assert.True(t, f.CanLogIn(login, password) && f.CanWrite("PAY", login))
	assert.Equal(t, login, f.Account(login).ID)

	f.strategy(http.MethodPost, "deleteUser", url.Values{"type": {global}, "user": {login}})
	assert.Equal(t, []string{"developer without Overall/Read"}, f.natives()[login])
	f.setRole(f.NewRun(), ada, model.Developer)
	assert.Equal(t, []string{"developer"}, f.natives()[login])

	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member(login)))
	assert.True(t, f.CanLogIn(login, password), "still a member of WEB")
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), tool.ProjectSpec{Key: "WEB", Name: "WEB"}, false))
	assert.False(t, f.CanLogIn(login, password))
}

func TestAConfigurationWithoutUsersNeitherLocksNorUnlocks(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer, "bob": model.Viewer})
	require.NoError(t, f.NewRun().Lock(f.Ctx(), known("ada")))
	f.Options.ManageUsers = false
	client := f.NewRun()
	f.setRole(client, known("ada"), model.Master)
	require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, member("bob")))
	assert.False(t, f.CanLogIn("ada", password))
	assert.True(t, f.CanLogIn("bob", password))
	assert.Equal(t, []string{"master"}, f.natives()["ada"])
}

func TestRoleWritesNeverOverlapWithConfigurationAsCode(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{WithPlugins: []string{"configuration-as-code"}}, nil)
	var inFlight atomic.Int64
	f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPost && strings.HasPrefix(r.URL.Path, "/role-strategy/") {
			assert.EqualValues(t, 1, inFlight.Add(1))
			time.Sleep(time.Millisecond)
			inFlight.Add(-1)
		}
		return false
	})
	client, logins := f.NewRun(), []tool.Login{"a", "b", "c", "d", "e", "f", "g", "h"}
	require.NoError(t, tool.Do(logins, func(login tool.Login) error {
		_, err := client.CreateAccount(f.Ctx(), newAccount(login))
		return err
	}))
	assert.Len(t, f.roles(global)["devops-users"], len(logins))
}

func TestRequestsDoNotGrowWithMembers(t *testing.T) {
	const projects, members = 10, 20
	f := start(t, jenkinssim.Options{})
	client := f.NewRun()
	var specs []tool.ProjectSpec
	for i := range projects {
		specs = append(specs, tool.ProjectSpec{Name: tool.ProjectName(fmt.Sprint("P", i))})
		require.NoError(t, client.EnsureProject(f.Ctx(), specs[i]))
	}
	f.Proxy.Reset(nil)
	for i := range projects * members {
		_, err := client.SetRole(f.Ctx(), specs[i%projects].Name, known(fmt.Sprint("u", i)), nil, model.Developer)
		require.NoError(t, err)
	}
	assert.Len(t, f.Proxy.Requests(), 2*projects*members, "a write and its read")

	client = f.NewRun()
	f.Proxy.Reset(nil)
	require.NoError(t, tool.Do(specs, func(spec tool.ProjectSpec) error {
		if _, err := client.ReadProject(f.Ctx(), spec); err != nil {
			return err
		}
		if _, err := client.MemberList(f.Ctx(), spec.Name); err != nil {
			return err
		}
		return client.EnsureProject(f.Ctx(), spec)
	}))
	assert.Len(t, f.Proxy.Requests(), 2+4*projects, "two listings, and each role once")
	assert.Empty(t, f.Proxy.Writes())
}
