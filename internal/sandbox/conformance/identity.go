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
		assert.Equal(t, account.ID, found.ID)
		assert.Equal(t, account.Created, found.Created)
		assert.Equal(t, account.Email, found.Email)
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
	memberList, err := t.client.MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	require.NotEmpty(t, project.ID)
	assert.Equal(t, project.ID, memberList.ProjectID)
	assert.Equal(t, project.Created, memberList.ProjectCreated)
	if project.Created == "" {
		assert.Equal(t, spec.Title, memberList.ProjectTitle, "the title is the second fact")
	}

	if hand, renames := t.Backstage.(sim.ProjectRenamer); renames {
		former := spec
		spec = t.spec(UniqueName())
		t.byHand(hand.RenameProject(string(former.Key), string(spec.Key)))
		_, err = t.client.ReadProject(t.ctx, former)
		require.ErrorIs(t, err, tool.ErrNotFound, "the former name")
		renamed, err := t.client.ReadProject(t.ctx, spec)
		require.NoError(t, err)
		assert.Equal(t, project.ID, renamed.ID)
		assert.Equal(t, project.Created, renamed.Created)
	}
	name, err := able[tool.ProjectFinder](t).ProjectByID(t.ctx, project.ID)
	require.NoError(t, err)
	assert.True(t, name.Is(spec.Name), "%s is %s", name, spec.Name)

	require.NoError(t, t.client.DeleteProject(t.ctx, spec, true))
	t.client = t.newRun()
	_, err = able[tool.ProjectFinder](t).ProjectByID(t.ctx, project.ID)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

// recreatedAccount checks that the next owner of a login inherits no role, and can be told from the former.
func recreatedAccount(t *trial) {
	former := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, former, model.Developer)
	require.NoError(t, t.client.DeleteAccount(t.ctx, former))

	t.client = t.newRun()
	namesake := t.addAccount(former.Login)
	member, _ := t.member(t.newRun(), spec, namesake)
	assert.Empty(t, member.Assignments)
	t.expectRights(spec, namesake, false, false)
	if _, hasIDs := t.client.(tool.AccountFinder); hasIDs {
		assert.NotEqual(t, [2]string{former.ID, former.Created}, [2]string{namesake.ID, namesake.Created})
	}
}

// recreatedProject is recreatedAccount for a project.
func recreatedProject(t *trial) {
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, account, model.Developer)
	former, err := t.client.ReadProject(t.ctx, spec)
	require.NoError(t, err)
	require.NoError(t, t.client.DeleteProject(t.ctx, spec, true))

	t.client = t.newRun()
	t.ensure(spec)
	t.expectRights(spec, account, false, false)
	namesake, err := t.client.ReadProject(t.ctx, spec)
	require.NoError(t, err)
	if _, hasIDs := t.client.(tool.ProjectFinder); hasIDs {
		assert.NotEqual(t, former.ID, namesake.ID)
	}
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
	assert.Equal(t, account.Created, renamed.Created)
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
