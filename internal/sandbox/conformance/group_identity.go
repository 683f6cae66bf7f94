package conformance

import (
	"errors"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupRenamer renames a group by hand, where the tool or its directory can.
type groupRenamer interface {
	RenameGroup(group, newName string) error
}

// groupDeleter deletes a group where it is kept: in the tool, or in its directory.
type groupDeleter interface {
	DeleteGroup(group string) error
}

// groupTrial is a project in which a group of one person is admin.
type groupTrial struct {
	*trial
	spec   tool.ProjectSpec
	name   tool.GroupName
	person tool.Account
}

func (t *trial) withGroup() groupTrial {
	t.Helper()
	able[tool.Groups](t)
	g := groupTrial{trial: t, name: tool.GroupName("team-" + uniqueLogin()), person: t.addAccount(uniqueLogin())}
	g.spec = t.addProject(UniqueName())
	if !t.byHand(stage[sim.GroupStage](t).AddGroup(string(g.name), string(g.person.Login))) {
		t.Skip("the server has no groups")
	}
	_, err := g.groups().SetGroupRole(t.ctx, g.spec.Name, g.name, nil, model.Admin)
	require.NoError(t, err)
	t.expectRights(g.spec, g.person, true, true)
	return g
}

func (g groupTrial) groups() tool.Groups { return able[tool.Groups](g.trial) }

func (g groupTrial) listed() []tool.Group {
	g.Helper()
	list, err := g.client.MemberList(g.ctx, g.spec.Name)
	require.NoError(g, err)
	return list.Groups
}

// lowerAndRemove goes by the member list's entry, as the provider does.
func (g groupTrial) lowerAndRemove(entry tool.Group) {
	g.Helper()
	_, err := g.groups().SetGroupRole(g.ctx, g.spec.Name, entry.Name, entry.Assignments, model.Viewer)
	require.NoError(g, err)
	assert.False(g, g.Backstage.CanWrite(string(g.spec.Key), string(g.person.Login)))
	lowered := g.listed()
	require.Len(g, lowered, 1)
	require.Len(g, lowered[0].Assignments, 1)
	assert.Equal(g, model.Viewer, lowered[0].Assignments[0].Role)

	require.NoError(g, g.groups().RemoveGroup(g.ctx, g.spec.Name, lowered[0]))
	assert.Empty(g, g.listed())
	g.expectRights(g.spec, g.person, false, false)
}

func renamedGroup(t *trial) {
	renamer, renames := t.Backstage.(groupRenamer)
	if !renames {
		t.Skip("the server cannot rename a group")
	}
	g := t.withGroup()
	found, err := able[tool.Groups](t).FindGroup(t.ctx, g.name)
	require.NoError(t, err)

	t.byHand(renamer.RenameGroup(string(g.name), string(g.name)+"-new"))
	listed := g.listed()
	require.Len(t, listed, 1)
	assert.Equal(t, found.ID, listed[0].ID)
	assert.True(t, found.Alias.Is(listed[0].Alias), "%s is %s", found.Alias, listed[0].Alias)
	assert.Contains(t, []string{"", found.Created}, listed[0].Created, "where a member list tells it")
	g.lowerAndRemove(listed[0])
}

func vanishedGroup(t *trial) {
	deleter, deletes := t.Backstage.(groupDeleter)
	if !deletes {
		t.Skip("the server has no directory to delete a group in")
	}
	g := t.withGroup()
	former := g.listed()[0]
	t.byHand(deleter.DeleteGroup(string(g.name)))
	if remaining := g.listed(); len(remaining) > 0 {
		g.lowerAndRemove(remaining[0])
	}
	require.NoError(t, g.groups().RemoveGroup(t.ctx, g.spec.Name, former), "a removal can be repeated")
	t.expectRights(g.spec, g.person, false, false)

	// Where groups come only with a log-in, as in Jenkins, a tool cannot tell which exist.
	unknownErr := simtest.GroupError(t.ctx, g.groups(), g.name+"-unknown")
	if !errors.Is(unknownErr, tool.ErrNotFound) {
		return
	}
	require.ErrorIs(t, simtest.GroupError(t.ctx, g.groups(), g.name), tool.ErrNotFound)

	t.byHand(stage[sim.GroupStage](t).AddGroup(string(g.name), string(g.person.Login)))
	t.expectRights(g.spec, g.person, false, false)
	namesake, err := g.groups().FindGroup(t.ctx, g.name)
	require.NoError(t, err)
	// A group that has a DN is known by that, and so is the same group again.
	if former.ID != "" && former.Alias == "" {
		assert.NotEqual(t, former.ID, namesake.ID)
	}
}
