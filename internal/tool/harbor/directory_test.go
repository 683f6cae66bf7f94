package harbor_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const outageAdvice = "Test LDAP Server"

var joiner = tool.Account{Login: "ada"}

func TestAJoinerGetsRolesInSeveralProjectsAtOnce(t *testing.T) {
	for _, sharesRun := range []bool{true, false} {
		f := start(t, harborsim.Options{AuthMode: harborsim.LDAPAuth, Robot: true, DirectoryDelay: 100 * time.Millisecond})
		f.AddToDirectory("Ada", oldPassword)
		projects := []tool.ProjectName{"pay", "web", "ops"}
		shared := f.NewRun()
		clients := map[tool.ProjectName]tool.Tool{}
		for _, name := range projects {
			f.Ensure(tool.ProjectSpec{Name: name})
			clients[name] = shared
			if !sharesRun {
				clients[name] = f.NewRun()
			}
		}
		require.NoError(t, tool.Do(projects, func(name tool.ProjectName) error {
			_, err := clients[name].SetRole(f.Ctx(), name, joiner, nil, model.Developer)
			return err
		}))
		for _, name := range projects {
			assert.Equal(t, []sim.Role{"developer"}, f.Roles(string(name), "Ada"), name)
		}
	}
}

func TestAJoinerWhoseAddressIsTakenIsToldSo(t *testing.T) {
	f := startWithDevs(t, true)
	require.NoError(t, f.AddAccount("ada.old", "ada@example.com", "Ada Example", oldPassword))
	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, joiner, nil, model.Developer)
	require.ErrorContains(t, err, "another account has their e-mail address")
	require.ErrorContains(t, err, "ada@example.com")
	assert.NotErrorIs(t, err, tool.ErrNotFound)
	assert.False(t, f.CanRead("PAY", "ada.old"))
}

func TestSomeoneInTheDirectoryIsToldFromSomeoneWhoIsNot(t *testing.T) {
	f := startWithDevs(t, true)
	_, err := f.NewRun().Account(f.Ctx(), "ADA")
	require.ErrorIs(t, err, tool.ErrNotImported)

	expectPlainAbsence := func(login tool.Login) {
		_, err := f.NewRun().Account(f.Ctx(), login)
		require.ErrorIs(t, err, tool.ErrNotFound)
		assert.NotErrorIs(t, err, tool.ErrNotImported)
	}
	expectPlainAbsence("ad")
	f.SetDirectoryDown(true)
	expectPlainAbsence("ada")
	assert.Contains(t, f.Warned(), outageAdvice)
	f.SetDirectoryDown(false)
	f.useRobot(readingSystemRights, leastProjectRights)
	expectPlainAbsence("ada")
}

func TestAnOutageOfTheDirectoryIsNamed(t *testing.T) {
	f := startWithDevs(t, true)
	f.SetDirectoryDown(true)
	_, roleErr := f.NewRun().SetRole(f.Ctx(), pay.Name, joiner, nil, model.Viewer)
	_, groupErr := f.findGroup("devs")
	_, dnErr := f.findGroup(devsDN)
	for _, err := range []error{roleErr, groupErr, dnErr} {
		require.ErrorContains(t, err, outageAdvice)
		assert.NotErrorIs(t, err, tool.ErrNotFound)
	}
}

func TestAnOpenSessionIsSaidToKeepTheRolesOfGroups(t *testing.T) {
	f := startWithDevs(t, true)
	ways, err := f.NewRun().ResidualAccess(f.Ctx(), f.addPerson("bob"))
	require.NoError(t, err)
	require.Len(t, ways, 1)
	assert.Contains(t, ways[0], "keeps the roles of the groups")
	assert.NotContains(t, ways[0], "opens no project")
}

func TestARobotSaysThatItCannotSeeTheDirectorysAdministrators(t *testing.T) {
	f := startWithDevs(t, true)
	assert.Empty(t, f.otherGrants())
	assert.Contains(t, f.Warned(), "ldap_group_admin_dn")
}

func TestAGroupThatGivesNothingWithoutAFilterWarns(t *testing.T) {
	f := startWithDevs(t, false)
	f.byHand(http.MethodPut, "/configurations", `{"ldap_group_search_filter":""}`)
	f.giveGroup("devs", model.Developer)
	assert.False(t, f.CanRead("PAY", "ada"))
	require.NoError(t, f.checkGroup("devs"))
	assert.Contains(t, f.Warned(), "LDAP Group Filter")
}
