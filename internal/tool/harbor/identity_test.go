package harbor_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const storedDevsDN = "cn=devs" + groupsBase

func (f *fixture) findGroup(name tool.GroupName) (tool.Group, error) {
	return newRunAs[tool.Groups](f).FindGroup(f.Ctx(), name)
}

func (f *fixture) expectGroup(name tool.GroupName, wanted tool.Group) {
	f.Helper()
	found, err := f.findGroup(name)
	require.NoError(f, err)
	assert.Equal(f, wanted, found)
}

func TestAnAccountHasOneCreationTimeOnEveryRoute(t *testing.T) {
	f := start(t, harborsim.Options{})
	created, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.NoError(t, err)
	require.NotEmpty(t, created.Created)
	f.wait(time.Hour)
	f.setComment(created, "on leave")

	listed, err := f.NewRun().ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Contains(t, listed, created)
	assert.Equal(t, created, f.Account("ada"))
	assert.NotEqual(t, created.Created, f.addPerson("bob").Created)
}

func TestAMemberListTellsOfAProjectThatWasReplacedDuringTheRun(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	client := f.NewRun()
	before, err := client.ReadProject(f.Ctx(), pay)
	require.NoError(t, err)
	f.wait(time.Hour)
	require.NoError(t, f.DeleteProject("PAY"))
	f.Ensure(pay)

	members, err := client.MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	after, err := f.NewRun().ReadProject(f.Ctx(), pay)
	require.NoError(t, err)
	assert.Equal(t, after.ID, members.ProjectID)
	assert.Equal(t, after.Created, members.ProjectCreated)
	assert.NotEqual(t, before.Created, after.Created)
}

func TestAGroupGetsItsIDWithItsFirstRole(t *testing.T) {
	for mode, alias := range map[harborsim.AuthMode]tool.GroupName{harborsim.LDAPAuth: storedDevsDN, harborsim.OIDCAuth: ""} {
		f := start(t, harborsim.Options{AuthMode: mode, Robot: true})
		require.NoError(t, f.AddGroup("Devs"))
		f.Ensure(pay)
		client := f.NewRun()
		before, err := as[tool.Groups](f, client).FindGroup(f.Ctx(), "Devs")
		require.NoError(t, err)
		assert.Equal(t, tool.Group{Name: "Devs", Alias: alias}, before)

		given, err := as[tool.Groups](f, client).SetGroupRole(f.Ctx(), pay.Name, "Devs", nil, model.Viewer)
		require.NoError(t, err)
		after, err := as[tool.Groups](f, client).FindGroup(f.Ctx(), "Devs")
		require.NoError(t, err)
		assert.Equal(t, tool.Group{ID: "1", Name: "Devs", Alias: alias}, after)
		after.Assignments = []tool.Assignment{given}
		assert.Equal(t, []tool.Group{after}, f.groupsOfPay())
	}
}

func TestAGroupThatWasRenamedInHarborIsStillFound(t *testing.T) {
	f := startWithDevs(t, true)
	f.giveGroup("devs", model.Developer)
	require.NoError(t, f.RenameGroup("Devs", "coders"))
	f.expectGroup("devs", tool.Group{ID: "1", Name: storedDevsDN, Alias: storedDevsDN})
	f.giveGroup("devs", model.Viewer)
	assert.True(t, f.CanRead("PAY", "ada"))
	assert.False(t, f.CanWrite("PAY", "ada"))

	require.NoError(t, newRunAs[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, tool.Group{ID: "1", Name: "Devs"}))
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestAGroupThatMovedIsFoundUnderItsNewDN(t *testing.T) {
	const movedDN = "cn=devs,ou=eu" + groupsBase
	f := startWithDevs(t, true)
	f.giveGroup("devs", model.Developer)
	old := f.groupsOfPay()[0]
	require.NoError(t, f.MoveGroup("Devs", "eu"))
	assert.False(t, f.CanRead("PAY", "ada"))
	f.expectGroup("devs", tool.Group{Name: movedDN, Alias: movedDN})
	_, err := f.findGroup(devsDN)
	require.ErrorIs(t, err, tool.ErrNotFound)
	require.ErrorContains(t, err, "cn=Devs,ou=eu")

	f.giveGroup("devs", model.Developer)
	require.NoError(t, newRunAs[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, old))
	assert.True(t, f.CanWrite("PAY", "ada"))
	require.Len(t, f.groupsOfPay(), 1)
	f.expectGroup("devs", tool.Group{ID: f.groupsOfPay()[0].ID, Name: movedDN, Alias: movedDN})
}

func TestANameThatTwoGroupsHaveIsRefused(t *testing.T) {
	const otherDN = "cn=Devs,ou=eu" + groupsBase
	f := startWithDevs(t, false)
	require.NoError(t, f.AddDirectoryGroup(otherDN))
	f.giveGroup(otherDN, model.Viewer)
	_, err := f.findGroup("devs")
	simtest.RequireRule(t, err, tool.FieldGroup, fmt.Sprintf("both %s and %s", devsDN, otherDN))
}

func TestRemovingAGroupThatWasDeletedInHarborIsNoError(t *testing.T) {
	f := startWithDevs(t, true)
	f.giveGroup("devs", model.Admin)
	listed := f.groupsOfPay()[0]
	f.byHand(http.MethodDelete, "/usergroups/"+listed.ID, "")
	require.NoError(t, newRunAs[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, listed))
}
