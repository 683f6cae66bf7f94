package conformance

import (
	"reflect"
	"slices"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// able returns the client as one that has the ability, or skips the case.
func able[Ability any](t *trial) Ability {
	t.Helper()
	ability, has := t.client.(Ability)
	if !has {
		t.Skip("the tool lacks this ability")
	}
	return ability
}

// stage returns a part of the backstage that a tool with the ability under test must have.
func stage[Part any](t *trial) Part {
	t.Helper()
	part, has := t.Backstage.(Part)
	require.True(t, has, "the server's backstage lacks %s", reflect.TypeFor[Part]())
	return part
}

func accountsByID(t *trial) {
	finder := able[tool.AccountFinder](t)
	account := t.addAccount(uniqueLogin())
	found, err := finder.AccountByID(t.ctx, account.ID)
	require.NoError(t, err)
	assert.Equal(t, t.account(account.Login), found)

	if hand, renames := t.Backstage.(sim.AccountRenamer); renames {
		newLogin := uniqueLogin()
		t.removeAccountLater(newLogin)
		t.byHand(hand.RenameAccount(string(account.Login), string(newLogin)))
		_, err = t.client.Account(t.ctx, account.Login)
		require.ErrorIs(t, err, tool.ErrNotFound, "the former name")
		found, err = able[tool.AccountFinder](t).AccountByID(t.ctx, account.ID)
		require.NoError(t, err)
		assert.Equal(t, newLogin, found.Login)
	}
	require.NoError(t, t.client.DeleteAccount(t.ctx, found))
	t.client = t.newRun()
	_, err = able[tool.AccountFinder](t).AccountByID(t.ctx, account.ID)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func projectsByID(t *trial) {
	able[tool.ProjectFinder](t)
	spec := t.addProject(UniqueName())
	project, err := t.client.ReadProject(t.ctx, spec)
	require.NoError(t, err)
	roster, err := t.client.MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	require.NotEmpty(t, project.ID)
	assert.Equal(t, project.ID, roster.ProjectID)

	if hand, renames := t.Backstage.(sim.ProjectRenamer); renames {
		former := spec
		spec = t.spec(UniqueName())
		t.byHand(hand.RenameProject(string(former.Key), string(spec.Key)))
		_, err = t.client.ReadProject(t.ctx, former)
		require.ErrorIs(t, err, tool.ErrNotFound, "the former name")
	}
	name, err := able[tool.ProjectFinder](t).ProjectByID(t.ctx, project.ID)
	require.NoError(t, err)
	assert.True(t, name.Is(spec.Name), "%s is %s", name, spec.Name)

	require.NoError(t, t.client.DeleteProject(t.ctx, spec, true))
	t.client = t.newRun()
	_, err = able[tool.ProjectFinder](t).ProjectByID(t.ctx, project.ID)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func renamedAccount(t *trial) {
	renamer, newLogin := able[tool.Renamer](t), uniqueLogin()
	t.removeAccountLater(newLogin)
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, account, model.Developer)
	require.NoError(t, t.client.Lock(t.ctx, account))

	require.NoError(t, renamer.RenameAccount(t.ctx, t.account(account.Login), newLogin))
	renamed := t.account(newLogin)
	assert.Equal(t, account.ID, renamed.ID)
	assert.True(t, renamed.Locked)
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		member, _ := t.member(client, spec, renamed)
		assert.Len(t, member.Assignments, 1)
	}
	require.NoError(t, t.client.Unlock(t.ctx, renamed, tool.Password{Secret: firstPassword}))
	t.expectLogIn(newLogin, firstPassword, true)
	t.expectRights(spec, renamed, true, true)
}

func withdrawnAdmin(t *trial) {
	account := t.addAccount(uniqueLogin())
	spec, login := t.addProject(UniqueName()), string(account.Login)
	t.setRole(spec, account, model.Viewer)
	for _, locked := range []bool{false, true} {
		t.byHand(t.Backstage.MakeSystemAdmin(login))
		require.True(t, stage[sim.AdminWitness](t).IsSystemAdmin(login))
		if locked {
			require.NoError(t, t.client.Lock(t.ctx, t.account(account.Login)))
		}
		for range 2 {
			require.NoError(t, t.client.WithdrawAdmin(t.ctx, t.account(account.Login)))
		}
		after := t.account(account.Login)
		assert.False(t, after.SystemAdmin)
		assert.Equal(t, locked, after.Locked)
		require.NoError(t, t.client.Unlock(t.ctx, after, tool.Password{Secret: firstPassword}))
		assert.False(t, stage[sim.AdminWitness](t).IsSystemAdmin(login), "also after an unlock")
		t.expectLogIn(account.Login, firstPassword, true)
		t.expectRights(spec, account, true, false)
	}
}

func keptVisibility(t *trial) {
	spec := t.addProject(UniqueName())
	spec.KeepVisibility = true
	t.ensure(spec)
	t.byHand(t.Backstage.Widen(string(spec.Key)))
	public := func() bool {
		project, err := t.newRun().ReadProject(t.ctx, t.spec(string(spec.Key)))
		require.NoError(t, err)
		return slices.ContainsFunc(project.Excess, func(grant tool.Grant) bool { return grant.Kind == tool.PublicAccess })
	}
	before := public()
	t.ensure(spec)
	assert.Equal(t, before, public())
}
