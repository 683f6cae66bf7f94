package jira_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestFindGroup(t *testing.T) {
	f := start(t, jirasim.Options{})
	groups := able[tool.Groups](f)
	simtest.RequireRule(t, simtest.GroupError(t.Context(), groups, "Jira-Software-Users"), tool.FieldGroup, "everyone")
	require.ErrorIs(t, simtest.GroupError(t.Context(), groups, "nobody"), tool.ErrNotFound)
	f.Ensure(pay)
	_, err := groups.SetGroupRole(t.Context(), "PAY", "nobody", nil, model.Viewer)
	require.ErrorContains(t, err, "group_names")
}

func TestGroupOfARetiredProject(t *testing.T) {
	t.Parallel()
	const name = "R&D/pay devs+ops"
	sweep(t,
		func(f *fixture) {
			f.Ensure(simtest.Retired(pay))
			require.NoError(f, f.GrantGroup("PAY", name))
		},
		func(f *fixture, client tool.Tool) error {
			_, err := as[tool.Groups](f, client).SetGroupRole(f.Context(), "PAY", name, nil, model.Viewer)
			return err
		},
		func(f *fixture) { assert.True(f, f.IsArchived("PAY")) },
		func(f *fixture) { assert.Equal(f, []sim.Role{"viewer"}, f.GroupRoles("PAY", name)) })
}

func TestPeopleInNestedGroups(t *testing.T) {
	f := start(t, jirasim.Options{})
	for login, group := range map[string]string{"ada": "pay", "bob": "interns", "eve": "other"} {
		f.person(login)
		require.NoError(t, f.AddGroup(group, login))
	}
	f.NestGroup("pay", "interns")
	people, err := able[tool.GroupReader](f).PeopleIn(t.Context(), "pay")
	require.NoError(t, err)
	assert.ElementsMatch(t, tool.WithoutLimit([]tool.Login{"ada", "bob"}), people)
}

func TestAGroupThatLeftTheDirectoryBlocksNothing(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.person("ada")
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
