package confluence_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestFindGroup(t *testing.T) {
	for _, empty := range []bool{false, true} {
		f := start(t, confluencesim.Options{UnknownGroupIsEmpty: empty})
		groups := able[tool.Groups](f)
		simtest.RequireRule(t, simtest.GroupError(f.Ctx(), groups, "Confluence-Users"), tool.FieldGroup, "everyone")
		require.ErrorIs(t, simtest.GroupError(f.Ctx(), groups, "nobody"), tool.ErrNotFound)
		f.Ensure(pay)
		for _, name := range []tool.GroupName{"nobody", "no/body"} {
			require.ErrorContains(t, errorOf(groups.SetGroupRole(f.Ctx(), pay.Name, name, nil, model.Viewer)), "group_names")
		}
		require.Error(t, errorOf(groups.SetGroupRole(f.Ctx(), pay.Name, "", nil, model.Viewer)))
		assert.Empty(t, f.Space("PAY").Anonymous)
	}
}

func TestGroupNamesOfADirectory(t *testing.T) {
	for spelled, declared := range map[string]tool.GroupName{"R&D Pay+Ops;%41": "r&d pay+ops;%41", "it/ops": "it/ops"} {
		f := start(t, confluencesim.Options{ArchivedWrites: confluencesim.Refuses})
		require.NoError(t, f.AddGroup(spelled))
		f.Ensure(simtest.Retired(pay))
		for _, role := range []model.Role{model.Admin, model.Viewer} {
			require.NoError(t, errorOf(able[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, declared, nil, role)))
			assert.Equal(t, []sim.Role{sim.Role(role)}, f.GroupRoles("PAY", spelled))
		}
		require.NoError(t, able[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: declared}))
		assert.Empty(t, f.Space("PAY").Groups)
		assert.True(t, f.Space("PAY").Archived)
	}
}

func TestPeopleInNestedGroups(t *testing.T) {
	for _, direct := range []bool{false, true} {
		f := start(t, confluencesim.Options{Version: "9.4.1", DirectMembersOnly: direct})
		for login, group := range map[string]string{"ada": "pay", "bob": "interns", "eve": "it/ops"} {
			f.addUser(login)
			require.NoError(t, f.AddGroup(group, login))
		}
		f.NestGroup("pay", "interns")
		people, err := able[tool.GroupReader](f).PeopleIn(f.Ctx(), "pay")
		require.NoError(t, err)
		assert.Equal(t, tool.WithoutLimit([]tool.Login{"ada", "bob"}), people)
		require.ErrorIs(t, errorOf(able[tool.GroupReader](f).PeopleIn(f.Ctx(), "it/ops")), tool.ErrUnsupported)
	}
}

func TestAGroupThatLeftTheDirectoryBlocksNothing(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	f.addUser("ada")
	require.NoError(t, f.AddGroup("pay-devs", "ada"))
	require.NoError(t, f.GrantGroup("PAY", "pay-devs"))
	require.NoError(t, f.DeleteGroupInDirectory("pay-devs"))

	_, err := able[tool.Groups](f).FindGroup(f.Ctx(), "pay-devs")
	require.ErrorIs(t, err, tool.ErrNotFound)
	list, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	require.Len(t, list.Groups, 1)
	listed := list.Groups[0]

	_, err = able[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, listed.Name, listed.Assignments, model.Viewer)
	require.NoError(t, err)
	assert.Contains(t, f.Warned(), "pay-devs has left the user directory")
	require.NoError(t, able[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, listed))
	assert.False(t, f.CanRead("PAY", "ada"))
}
