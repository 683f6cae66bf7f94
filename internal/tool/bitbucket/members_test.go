package bitbucket_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestUnknownAccountGetsNoRole(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject()
		ada := f.addPerson("ada")
		require.NoError(t, f.DeleteAccount("ada"))
		for _, account := range []tool.Account{ada, {Login: "never"}} {
			_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, account, nil, model.Viewer)
			require.ErrorIs(t, err, tool.ErrNoAccount)
			require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, tool.Member{Login: account.Login}))
		}
	})
}

func TestWriteThatDoesNothingIsNoSuccess(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	ada := f.addPerson("ada")
	f.setRole(ada, model.Admin)

	f.Answer(http.MethodPut, "/permissions/users", http.StatusNoContent, "")
	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, nil, model.Viewer)
	require.ErrorContains(t, err, "lists PROJECT_ADMIN")
	for _, status := range []int{http.StatusNoContent, http.StatusNotFound} {
		f.Answer(http.MethodDelete, "/permissions/users", status, "")
		require.ErrorContains(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, tool.Member{Login: "ada"}), "still holds PROJECT_ADMIN")
	}
}

func TestDeletedUserWhoStaysListedStopsNoRemoval(t *testing.T) {
	for _, revokes := range []bool{true, false} {
		f := start(t, bitbucketsim.Options{ListsDeletedUsers: true, RevokesDeletedUsers: revokes})
		f.addProject()
		ada := f.addPerson("ada")
		f.setRole(ada, model.Admin)
		require.NoError(t, f.DeleteAccount("ada"))

		client := f.NewRun()
		require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, tool.Member{ID: ada.ID, Login: ada.Login}))
		memberList, err := client.MemberList(f.Ctx(), pay.Name)
		require.NoError(t, err)
		assert.Len(t, memberList.Members, 1)
		f.addPerson("ada")
		assert.Equal(t, !revokes, f.CanRead("PAY", "ada"))
		assert.Equal(t, !revokes, strings.Contains(f.Warned(), "Give that name to nobody"))
	}
}

func TestSecondFactsBesideTheIDs(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	created, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("ada"))
	require.NoError(t, err)
	assert.Regexp(t, `^20.*Z$`, created.Created)
	assert.Equal(t, created.Created, f.Account("ada").Created)

	f.setRole(created, model.Viewer)
	members, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, "Payments", members.ProjectTitle)
	assert.Equal(t, created.Email, members.Members[0].Email)

	f.addDirectoryUser("bob", "")
	assert.Empty(t, f.Account("bob").Created)
}

func TestJoinerCostsFewRequestsAndADemotionIsStillReadBack(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject()
	client := f.NewRun()
	_, err := client.ListAccounts(f.Ctx())
	require.NoError(t, err)
	var ada tool.Account
	assert.Len(t, f.Sent(func() { ada, err = client.CreateAccount(f.Ctx(), newAccount("ada")) }), 6)
	require.NoError(t, err)
	var given tool.Assignment
	assert.Len(t, f.Sent(func() { given, err = client.SetRole(f.Ctx(), pay.Name, ada, nil, model.Admin) }), 1)
	require.NoError(t, err)
	assert.Equal(t, []string{"PROJECT_ADMIN"}, f.Permissions("PAY", "ada"))

	f.Answer(http.MethodPut, "/permissions/users", http.StatusNoContent, "")
	_, err = client.SetRole(f.Ctx(), pay.Name, ada, []tool.Assignment{given}, model.Viewer)
	require.ErrorContains(t, err, "lists PROJECT_ADMIN")
}
