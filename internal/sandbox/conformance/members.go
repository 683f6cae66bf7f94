package conformance

import (
	"slices"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func everyRole(t *trial) {
	account, key := t.addAccount(uniqueLogin()), UniqueName()
	spec, neighbour := t.addProject(key), t.addProject(key+"X")
	t.expectRights(spec, account, false, false)
	for _, role := range []model.Role{model.Viewer, model.Admin, model.Master, model.Master, model.Developer, model.Viewer, model.NoRole, model.NoRole} {
		t.setRole(spec, account, role)
		t.expectRights(spec, account, role != model.NoRole, role.Above(model.Viewer))
		t.expectRights(neighbour, account, false, false)
		assert.False(t, t.account(account.Login).SystemAdmin)
	}
	// Where the provider does not manage the account, as in a Jenkins with a directory, only a role lets the person in.
	if t.Options.ManageUsers {
		t.expectLogIn(account.Login, firstPassword, true)
	}
}

func parallelMemberships(t *trial) {
	const projects = 6
	account := t.addAccount(uniqueLogin())
	var specs []tool.ProjectSpec
	for range projects {
		spec := t.spec(UniqueName())
		specs = append(specs, spec)
		t.Cleanup(func() { assert.NoError(t, t.newRun().DeleteProject(t.ctx, spec, false)) })
	}
	require.NoError(t, tool.Do(specs, func(spec tool.ProjectSpec) error {
		if err := t.client.EnsureProject(t.ctx, spec); err != nil {
			return err
		}
		_, err := t.client.SetRole(t.ctx, spec.Name, account, nil, model.Developer)
		return err
	}))
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		for _, spec := range specs {
			member, _ := t.member(client, spec, account)
			require.Len(t, member.Assignments, 1)
			assert.Equal(t, model.Developer, member.Assignments[0].Role)
		}
	}
}

func lockedMember(t *trial) {
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, account, model.Master)
	// The account was read before it became a member: writing it must not undo that.
	require.NoError(t, t.client.Lock(t.ctx, account))
	member, _ := t.member(t.newRun(), spec, account)
	assert.Len(t, member.Assignments, 1, "a lock keeps the memberships")

	// Likewise, a membership must not undo a lock that came after the account was read.
	for _, role := range []model.Role{model.Viewer, model.NoRole, model.Developer} {
		t.setRole(spec, account, role)
		assert.True(t, t.account(account.Login).Locked)
	}
	t.expectLogIn(account.Login, firstPassword, false)
}

func rolesGivenByHand(t *trial) {
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	key, login := string(spec.Key), string(account.Login)
	t.setRole(spec, account, model.Viewer)

	t.byHand(t.Backstage.GiveRole(key, login, "admin"))
	member, _ := t.member(t.client, spec, account)
	assert.True(t, slices.ContainsFunc(member.Assignments, func(h tool.Assignment) bool { return h.Role == model.Admin }))
	t.setRole(spec, account, model.Viewer)

	for _, role := range []model.Role{model.Developer, model.NoRole} {
		t.byHand(t.Backstage.TakeRoles(key, login))
		member, _ = t.member(t.client, spec, account)
		assert.Empty(t, member.Assignments)
		if !t.byHand(t.Backstage.GiveOddLevel(key, login)) {
			return
		}
		member, _ = t.member(t.client, spec, account)
		require.Len(t, member.Assignments, 1)
		assert.Equal(t, model.NoRole, member.Assignments[0].Role)
		assert.NotEmpty(t, member.Assignments[0].Native)
		t.setRole(spec, account, role)
	}
}

func otherGrants(t *trial) {
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	key, login := string(spec.Key), string(account.Login)
	reported := func(kind tool.GrantKind) bool {
		grants, err := t.newRun().OtherGrants(t.ctx, spec.Name)
		require.NoError(t, err)
		return slices.ContainsFunc(grants, func(grant tool.Grant) bool {
			return grant.Kind == kind && grant.Detail != "" && (grant.Login != "" || grant.Subject != "")
		})
	}

	_, err := t.client.GrantsOf(t.ctx, t.spec(UniqueName()).Name, tool.Grantee{Account: account})
	require.ErrorIs(t, err, tool.ErrNotFound, "a missing project")
	for _, role := range []model.Role{model.Viewer, model.NoRole} {
		t.setRole(spec, account, model.Admin)
		assert.Empty(t, t.grantsOf(spec, account), "a role in the project is no repository grant")
		if !t.byHand(t.Backstage.GrantBelow(key, login)) {
			break
		}
		assert.True(t, reported(tool.RepositoryGrant))
		spec.Retired = role == model.NoRole
		t.ensure(spec)
		t.setRole(spec, account, role)
		assert.False(t, t.Backstage.HasGrantBelow(key, login), "as %q", role)
	}
	spec.Retired = false
	t.ensure(spec)
	if t.byHand(t.Backstage.GrantGroup(key, "group"+login)) {
		assert.True(t, reported(tool.GroupGrant))
	}
}
