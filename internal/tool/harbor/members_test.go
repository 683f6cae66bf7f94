package harbor_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAMembershipThatWasReplacedIsStillFound(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "master"))
	stale := f.adaIn(pay.Name)
	require.NoError(t, f.TakeRoles("PAY", "ada"))
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))

	assignment, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, stale.Assignments, model.Viewer)
	require.NoError(t, err)
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
	assert.Equal(t, []tool.Assignment{assignment}, f.adaIn(pay.Name).Assignments)

	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, stale))
	assert.Empty(t, f.Roles("PAY", "ada"))
}

func TestAWriteWithoutEffectIsNoSuccess(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	member := f.adaIn(pay.Name)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method != http.MethodPut && r.Method != http.MethodDelete {
			server.ServeHTTP(w, r)
		}
	})
	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, member.Assignments, model.Viewer)
	assert.ErrorContains(t, err, "does not show it")
	assert.ErrorContains(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member), "does not show it")
}

func TestAGroupWithAUsersNameIsLeftAlone(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada, client := f.addPerson("ada"), f.NewRun()
	require.NoError(t, f.GrantGroup("PAY", "ada"))
	assert.Empty(t, f.adaIn(pay.Name).Assignments)

	require.NoError(t, f.GiveOddLevel("PAY", "ada"))
	assert.Equal(t, "Limited Guest", f.adaIn(pay.Name).Assignments[0].Native)
	_, err := client.SetRole(f.Ctx(), pay.Name, ada, nil, model.Admin)
	require.NoError(t, err)
	require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, tool.Member{Login: "ada"}))
	assert.Empty(t, f.Roles("PAY", "ada"))

	grants, err := client.OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, []tool.Grant{{Kind: tool.GroupGrant, Subject: "ada", Group: "ada", OnProject: true, Detail: "Developer of the project"}}, grants)
}

func TestAHiddenMembershipIsReplaced(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	f.byHand(http.MethodPut, "/projects/pay/members/"+f.adaIn(pay.Name).Assignments[0].Ref, `{"role_id":9}`)
	assert.Empty(t, f.adaIn(pay.Name).Assignments)

	_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, ada, nil, model.Developer)
	require.NoError(t, err)
	assert.Equal(t, []sim.Role{"developer"}, f.Roles("PAY", "ada"))
}

func TestADirectoryUserGetsARoleBeforeTheirFirstLogIn(t *testing.T) {
	f := start(t, harborsim.Options{AuthMode: harborsim.LDAPAuth})
	f.AddToDirectory("Lars", oldPassword)
	f.Options.ManageUsers = false
	f.useRobot(readingSystemRights, leastProjectRights)
	f.Ensure(pay)
	for _, role := range []model.Role{model.Master, model.Viewer} {
		_, err := f.NewRun().SetRole(f.Ctx(), pay.Name, tool.Account{Login: "lars"}, nil, role)
		require.NoError(t, err)
		assert.Equal(t, []sim.Role{sim.Role(role)}, f.Roles("PAY", "Lars"))
	}
}

func TestAMissingAccountIsToldFromAMissingProject(t *testing.T) {
	for _, options := range []harborsim.Options{{}, {Robot: true}, {AuthMode: harborsim.LDAPAuth}, {AuthMode: harborsim.OIDCAuth}} {
		f := start(t, options)
		f.Ensure(pay)
		deleted, client := f.addPerson("ada"), f.NewRun()
		require.NoError(t, f.DeleteAccount("ada"))
		for _, account := range []tool.Account{deleted, {Login: "nobody"}} {
			_, err := client.SetRole(f.Ctx(), pay.Name, account, nil, model.Viewer)
			require.ErrorIs(t, err, tool.ErrNoAccount)
			assert.NotErrorIs(t, err, tool.ErrNotFound)

			_, err = client.SetRole(f.Ctx(), "gone", account, nil, model.Viewer)
			require.ErrorIs(t, err, tool.ErrNotFound)
			assert.NotErrorIs(t, err, tool.ErrNoAccount)
		}
		assert.NoError(t, client.RemoveMember(f.Ctx(), "gone", tool.Member{Login: "ada"}))
	}
}
