package jira_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// giveRole changes a membership of PAY as the provider does. NoRole removes it.
func giveRole(t *testing.T, client tool.Tool, account tool.Account, role model.Role) error {
	t.Helper()
	memberList, err := client.MemberList(t.Context(), "PAY")
	if err != nil {
		return err
	}
	member := tool.Member{ID: account.ID, Login: account.Login}
	for _, listed := range memberList.Members {
		if listed.ID == account.ID {
			member = listed
		}
	}
	if role != model.NoRole {
		_, err = client.SetRole(t.Context(), "PAY", account, member.Assignments, role)
	} else if memberList.Hidden || account.Locked || len(member.Assignments) > 0 {
		err = client.RemoveMember(t.Context(), "PAY", member)
	}
	return err
}

func TestServerThatHidesLockedMembers(t *testing.T) {
	for _, strict := range []bool{false, true} {
		f := start(t, jirasim.Options{HideInactiveActors: true, StrictActors: strict})
		f.Ensure(pay)
		ada := f.person("ada")
		require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
		require.NoError(t, f.SetLocked("ada", true))
		ada.Locked = true
		for range 2 {
			require.NoError(t, giveRole(t, f.NewRun(), ada, model.Viewer))
			assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
		}
		require.NoError(t, giveRole(t, f.NewRun(), ada, model.NoRole))
		assert.Empty(t, f.Roles("PAY", "ada"))
	}
}

func TestRoleForAnUnknownAccount(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	for _, account := range []tool.Account{{Login: "ghost"}, {ID: "ghost", Login: "ghost"}} {
		require.ErrorIs(t, giveRole(t, f.NewRun(), account, model.Viewer), tool.ErrNoAccount)
	}
}

func TestSuccessWithoutEffectIsAnError(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	ada := f.person("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "master"))
	f.answer("POST /project/PAY/role", http.StatusOK, `{"actors":[]}`)
	require.ErrorContains(t, giveRole(t, f.NewRun(), ada, model.Viewer), "did not make the change")
	f.answer("DELETE /project/PAY/role", http.StatusNoContent, "")
	require.ErrorContains(t, giveRole(t, f.NewRun(), ada, model.NoRole), "did not make the change")
	assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", "ada"))
}

func TestDirectoryUserWithAnOddName(t *testing.T) {
	const login = "Ada+Ops@Example.com/x %41"
	f := start(t, jirasim.Options{ReadOnlyDirectory: http.StatusForbidden})
	f.Options.ManageUsers = false
	f.Ensure(pay)
	ada, client := f.person(login), f.NewRun()
	require.NoError(t, giveRole(t, client, ada, model.Master))
	assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", login))
	require.NoError(t, giveRole(t, client, ada, model.NoRole))
	assert.Empty(t, f.Roles("PAY", login))
}

func TestNewMemberTakesOneRequest(t *testing.T) {
	f := start(t, jirasim.Options{})
	ada, client := f.person("ada"), f.NewRun()
	require.NoError(t, client.EnsureProject(t.Context(), pay))
	_, err := client.MemberList(t.Context(), "PAY")
	require.NoError(t, err)
	assert.Len(t, f.Sent(func() { require.NoError(t, giveRole(t, client, ada, model.Viewer)) }), 1)
}

func TestMemberWhomTheDirectoryDeleted(t *testing.T) {
	for _, listed := range []bool{false, true} {
		f := start(t, jirasim.Options{ListGoneActors: listed})
		f.Options.ManageUsers = false
		f.Ensure(pay)
		ada := f.person("ada")
		require.NoError(t, f.GiveRole("PAY", "ada", "master"))
		require.NoError(t, f.DeleteInDirectory("ada"))

		client := f.NewRun()
		_, err := able[tool.AccountFinder](f).AccountByID(f.Ctx(), ada.ID)
		require.ErrorIs(t, err, tool.ErrHidden)
		require.ErrorIs(t, client.RemoveMember(f.Ctx(), "PAY", tool.Member{Login: "ada"}), tool.ErrHidden)

		memberList, err := client.MemberList(f.Ctx(), "PAY")
		require.NoError(t, err)
		if assert.Equal(t, listed, memberList.Members[0].ID == ada.ID) && listed {
			require.NoError(t, client.RemoveMember(f.Ctx(), "PAY", memberList.Members[0]))
			assert.Contains(t, f.Warned(), "The user ada does not exist")
		}
	}
}

func TestKeysOfMembersAreSharedOrListed(t *testing.T) {
	const people = 60
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	for i := range people {
		require.NoError(t, f.AddAccount(fmt.Sprint("user", i), "user@example.com", "Sam Sample", password))
		require.NoError(t, f.GiveRole("PAY", fmt.Sprint("user", i), "viewer"))
	}
	lookUps := func(client tool.Tool) []string {
		return f.SentWith(apiPrefix+"/user", func() {
			memberList, err := client.MemberList(t.Context(), "PAY")
			require.NoError(t, err)
			assert.Len(t, memberList.Members, people+1)
		})
	}
	assert.LessOrEqual(t, len(lookUps(f.NewRun())), tool.UnknownListCost+1)
	client := f.NewRun()
	_, err := client.ListAccounts(t.Context())
	require.NoError(t, err)
	assert.Empty(t, lookUps(client), "the accounts were read before")
}

func TestMemberListHasTheSecondFacts(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.person("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "viewer"))
	list, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, pay.Title, list.ProjectTitle)
	assert.Equal(t, f.Read(pay).Created, list.ProjectCreated)
	assert.Equal(t, "someone@example.com", list.Members[0].Email)
}
