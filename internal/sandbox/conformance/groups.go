package conformance

import (
	"slices"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func groupRoles(t *trial) {
	able[tool.Groups](t)
	person, outsider := t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin())
	key, name := UniqueName(), tool.GroupName("team-"+uniqueLogin())
	spec, neighbour := t.addProject(key), t.addProject(key+"X")
	if !t.byHand(stage[sim.GroupStage](t).AddGroup(string(name), string(person.Login))) {
		require.ErrorIs(t, simtest.GroupError(t.ctx, able[tool.Groups](t), name), tool.ErrUnsupported)
		return
	}
	groups := able[tool.Groups](t)
	require.NoError(t, simtest.GroupError(t.ctx, groups, name))
	observed := func(client tool.Tool) tool.Group {
		memberList, err := client.MemberList(t.ctx, spec.Name)
		require.NoError(t, err)
		assert.False(t, slices.ContainsFunc(memberList.Members, func(m tool.Member) bool { return m.ID == person.ID }), "a group's people are no direct members")
		for _, group := range memberList.Groups {
			if group.Name.Is(name) || group.Alias.Is(name) {
				return group
			}
		}
		return tool.Group{Name: name}
	}

	for _, role := range []model.Role{model.Viewer, model.Admin, model.Master, model.Master, model.Developer, model.Viewer, model.NoRole, model.NoRole} {
		var wanted []tool.Assignment
		if role == model.NoRole {
			require.NoError(t, groups.RemoveGroup(t.ctx, spec.Name, observed(t.client)))
		} else {
			assignment, err := groups.SetGroupRole(t.ctx, spec.Name, name, observed(t.client).Assignments, role)
			require.NoError(t, err)
			assert.Equal(t, role, assignment.Role)
			assert.Equal(t, t.Kind.Roles[role].Name, assignment.Native)
			wanted = []tool.Assignment{assignment}
		}
		assert.ElementsMatch(t, wanted, observed(t.client).Assignments)
		assert.ElementsMatch(t, wanted, observed(t.newRun()).Assignments)
		assert.Equal(t, string(role), model.Join(stage[sim.GroupStage](t).GroupRoles(key, string(name))))
		t.expectRights(spec, person, role != model.NoRole, role.Above(model.Viewer))
		t.expectRights(spec, outsider, false, false)
		t.expectRights(neighbour, person, false, false)
		t.ensure(spec)
	}
}

func expiringRole(t *trial) {
	expirer := able[tool.Expirer](t)
	account := t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	for _, days := range []int{30, 60} {
		end := model.DateOf(time.Now()).Plus(days)
		before, _ := t.member(t.client, spec, account)
		assignment, err := expirer.SetRoleUntil(t.ctx, spec.Name, account, before.Assignments, model.Developer, end)
		require.NoError(t, err)
		assert.Equal(t, end, assignment.ExpiresAt)
		assert.Equal(t, t.Kind.Roles[model.Developer].Name, assignment.Native)
		after, _ := t.member(t.newRun(), spec, account)
		assert.Equal(t, []tool.Assignment{assignment}, after.Assignments)
	}
	t.setRole(spec, account, model.Developer)
	after, _ := t.member(t.newRun(), spec, account)
	assert.Empty(t, after.Assignments[0].ExpiresAt)
}
