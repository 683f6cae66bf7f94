package conformance

import (
	"errors"
	"slices"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func projectLifeCycle(t *trial) {
	spec := t.addProject(UniqueName())
	require.NoError(t, t.newRun().CheckProject(t.ctx, spec), "its own name is no clash")
	t.expectUnused(spec)

	spec.Title += " (Übung)"
	for _, description := range []string{"<a> & \"b\" ${c} %{d} 'e'\n支払い", ""} {
		spec.Description = description
		t.ensure(spec)
	}
	names, err := t.client.ListProjects(t.ctx)
	require.NoError(t, err)
	assert.True(t, slices.ContainsFunc(names, spec.Name.Is), "%s is listed", spec.Name)

	for range 2 {
		require.NoError(t, t.client.DeleteProject(t.ctx, spec, false))
	}
	for _, client := range []tool.Tool{t.client, t.newRun()} {
		_, err = client.ReadProject(t.ctx, spec)
		require.ErrorIs(t, err, tool.ErrNotFound)
		names, err = client.ListProjects(t.ctx)
		require.NoError(t, err)
		assert.False(t, slices.ContainsFunc(names, spec.Name.Is), "%s is no longer listed", spec.Name)
	}

	bare := t.spec(UniqueName())
	bare.Repositories = nil
	t.Cleanup(func() { assert.NoError(t, t.newRun().DeleteProject(t.ctx, bare, false)) })
	t.ensure(bare)
}

func (t *trial) expectUnused(spec tool.ProjectSpec) {
	t.Helper()
	client, err := t.Kind.Open(t.Options)
	require.NoError(t, err)
	server, err := client.Connect(t.ctx)
	require.NoError(t, err)
	observed, err := client.Content(t.ctx, spec)
	require.NoError(t, err)
	assert.Empty(t, observed)
	grants, err := client.OtherGrants(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.Empty(t, grants)
	memberList, err := client.MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	for _, member := range memberList.Members {
		assert.True(t, member.Login.Is(server.Self) || member.Login.Is(server.AlsoSelf), "%s is a member of a new project", member.Login)
	}
}

func retiredProject(t *trial) {
	stays, leaves, joins := t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, stays, model.Admin)
	t.setRole(spec, leaves, model.Developer)
	if t.Backstage != nil {
		t.byHand(t.Backstage.AddContent(string(spec.Key)))
	}

	spec.Retired = true
	t.ensure(spec)
	t.setRole(spec, leaves, model.NoRole)
	t.setRole(spec, joins, model.Master)
	t.setRole(spec, joins, model.Developer)
	wanted, err := t.client.DesiredLayout(t.ctx, spec)
	require.NoError(t, err)
	project, err := t.newRun().ReadProject(t.ctx, spec)
	require.NoError(t, err)
	assert.Equal(t, wanted, project.Layout, "changing members leaves it retired")
	spec.Title += " retired"
	t.ensure(spec)
	names, err := t.newRun().ListProjects(t.ctx)
	require.NoError(t, err)
	assert.True(t, slices.ContainsFunc(names, spec.Name.Is), "a retired project is listed")
	if t.Backstage != nil {
		require.NotNil(t, project.Retired)
		if t.Backstage.CanWrite(string(spec.Key), string(joins.Login)) {
			assert.NotEmpty(t, wanted.StillWritable, "it can be written, and %v does not say so", wanted)
		}
	}

	spec.Retired = false
	t.ensure(spec)
	t.expectRights(spec, stays, true, true)
	t.expectRights(spec, joins, true, true)
	t.expectRights(spec, leaves, false, false)

	// Clean-up then shows that a retired project can be deleted.
	spec.Retired = true
	t.ensure(spec)
}

func content(t *trial) {
	key := UniqueName()
	spec, neighbour := t.addProject(key), t.addProject(key+"X")
	t.byHand(t.Backstage.AddContent(string(neighbour.Key)))
	t.expectUnused(spec)

	require.NoError(t, t.Backstage.AddContent(key))
	observed, err := t.client.Content(t.ctx, spec)
	require.NoError(t, err)
	assert.NotEmpty(t, observed)
	if bytes, err := t.newRun().Storage(t.ctx, spec); !errors.Is(err, tool.ErrUnsupported) {
		require.NoError(t, err)
		assert.Positive(t, bytes)
	}

	require.NoError(t, t.client.DeleteProject(t.ctx, spec, true))
	assert.False(t, t.Backstage.HasProject(key))
	assert.False(t, t.Backstage.HasContent(key))
	assert.True(t, t.Backstage.HasContent(string(neighbour.Key)))

	t.byHand(t.Backstage.DeleteProject(string(neighbour.Key)))
	_, err = t.client.ReadProject(t.ctx, neighbour)
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func widenedProject(t *trial) {
	viewer, outsider := t.addAccount(uniqueLogin()), t.addAccount(uniqueLogin())
	spec := t.addProject(UniqueName())
	t.setRole(spec, viewer, model.Viewer)
	t.byHand(t.Backstage.Widen(string(spec.Key)))

	wanted, err := t.client.DesiredLayout(t.ctx, spec)
	require.NoError(t, err)
	project, err := t.client.ReadProject(t.ctx, spec)
	require.NoError(t, err)
	assert.NotEqual(t, wanted, project.Layout)
	assert.NotEmpty(t, project.Excess)

	t.ensure(spec)
	t.expectRights(spec, viewer, true, false)
	t.expectRights(spec, outsider, false, false)
}
