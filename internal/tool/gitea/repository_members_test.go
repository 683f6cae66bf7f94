package gitea_test

import (
	"net/http"
	"slices"
	"testing"

	sdk "code.gitea.io/sdk/gitea"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f fixture) repository(spec tool.ProjectSpec, name string) tool.CodeRepository {
	f.Helper()
	repositories, err := able[tool.RepositoryMembers](f).CodeRepositories(f.Ctx(), spec.Name)
	require.NoError(f, err)
	place := slices.IndexFunc(repositories, func(repository tool.CodeRepository) bool { return repository.Name == name })
	require.GreaterOrEqual(f, place, 0, name)
	return repositories[place]
}

func (f fixture) setOnRepository(spec tool.ProjectSpec, repository tool.CodeRepository, login string, role model.Role) error {
	f.Helper()
	return able[tool.RepositoryMembers](f).SetRepositoryRole(f.Ctx(), spec.Name, repository, f.account(login), role, "")
}

// onlyAssignment is that of a repository's only collaborator, without its Ref.
func (f fixture) onlyAssignment(spec tool.ProjectSpec, repository tool.CodeRepository) tool.Assignment {
	f.Helper()
	members, err := able[tool.RepositoryMembers](f).RepositoryMembers(f.Ctx(), spec.Name, repository)
	require.NoError(f, err)
	require.Len(f, members, 1)
	assignment := members[0].Assignments[0]
	assignment.Ref = ""
	return assignment
}

func (f fixture) variables(key string) []sdk.ActionVariable {
	f.Helper()
	variables, err := giteaserver.Get[[]sdk.ActionVariable](f.server, "/orgs/"+key+"/actions/variables")
	require.NoError(f, err)
	return variables
}

func (f fixture) addProjectWithRepository(private bool) (tool.ProjectSpec, string, tool.CodeRepository) {
	f.Helper()
	spec, key := f.addProject()
	f.addRepository(key, "api", private)
	return spec, key, f.repository(spec, "api")
}

func TestAnOutsiderGetsOneRepository(t *testing.T) {
	f := start(t)
	spec, key, api := f.addProjectWithRepository(true)
	f.addRepository(key, "web", true)
	ken := f.addPerson()
	f.do(http.MethodPut, "/orgs/"+key+"/blocks/"+ken, nil)
	for _, c := range []struct {
		role, readsAs model.Role
		level         string
		can           []bool
	}{
		{model.Admin, model.Admin, "admin", []bool{true, true, true}},
		{model.Viewer, model.Viewer, "read", []bool{true, false, false}},
		{model.Master, model.Developer, "write", []bool{true, true, false}},
	} {
		require.NoError(t, f.setOnRepository(spec, api, ken, c.role))
		assert.Equal(t, tool.Assignment{Native: c.level, Role: c.readsAs}, f.onlyAssignment(spec, api))
		read, write, administer := f.server.CanOnRepository(key, "api", ken)
		assert.Equal(t, c.can, []bool{read, write, administer}, c.role)
	}
	assert.False(t, f.server.CanClone(key+"/web", ken, password))
	assert.True(t, f.otherGrants(spec)[0].Managed)
	for _, spec := range []tool.ProjectSpec{simtest.Retired(spec), spec} {
		f.Ensure(spec)
		assert.Equal(t, !spec.Retired, f.server.CanPush(key+"/api", ken, password))
	}
	content, err := f.NewRun().Content(f.Ctx(), spec)
	require.NoError(t, err)
	assert.Equal(t, []string{"2 repositories (api, web)"}, content)

	f.addCollaborator(key, "api", ken, "admin")
	assert.Equal(t, tool.Assignment{Native: "admin", Role: model.Admin, Modified: true}, f.onlyAssignment(spec, api), "raised by hand")
	assert.False(t, f.otherGrants(spec)[0].Managed)

	require.NoError(t, f.server.RenameRepository(key, "api", "core"))
	for range 2 {
		require.NoError(t, able[tool.RepositoryMembers](f).RemoveRepositoryMember(f.Ctx(), spec.Name, api, f.account(ken)))
	}
	assert.False(t, f.server.CanClone(key+"/core", ken, password))
	assert.Empty(t, f.variables(key))
}

func TestARepositoryRoleShowsBehindAHigherRight(t *testing.T) {
	f := start(t)
	spec, key, api := f.addProjectWithRepository(true)
	owner := f.addMember(key, "Owners")
	require.NoError(t, f.setOnRepository(spec, api, owner, model.Viewer))
	assert.Equal(t, tool.Assignment{Native: "read", Role: model.Viewer}, f.onlyAssignment(spec, api))
	managed := f.grantsOf(f.NewRun(), spec, owner)[0]
	assert.Equal(t, model.Viewer, managed.Level)

	require.NoError(t, f.NewRun().RevokeGrant(f.Ctx(), spec.Name, managed))
	f.addCollaborator(key, "api", owner, "read")
	byHand := f.grantsOf(f.NewRun(), spec, owner)[0]
	assert.False(t, byHand.Managed, "the note went with the grant")
	assert.Equal(t, "owner on repository api, as a collaborator, whose own level Gitea hides", byHand.Detail)
}

func TestARepositoryRoleOutlivesTheMembership(t *testing.T) {
	f := start(t)
	spec, key, api := f.addProjectWithRepository(false)
	f.do(http.MethodPost, "/orgs/"+key+"/teams", fields{"name": "guests", "units_map": unitsWith("read", nil)})
	for _, team := range []string{"Viewer", "guests"} {
		login := f.addMember(key, team)
		require.NoError(t, f.setOnRepository(spec, api, login, model.Developer))
		client := f.NewRun()
		require.NoError(t, client.RemoveMember(f.Ctx(), spec.Name, f.member(client, spec, login)))
		assert.True(t, f.server.CanPush(key+"/api", login, password), team)
	}

	login := f.addMember(key, "guests")
	require.NoError(t, f.setOnRepository(spec, api, login, model.Developer))
	require.NoError(t, f.server.TakeRoles(key, login))
	require.False(t, f.server.CanPush(key+"/api", login, password), "Gitea drops the access, and keeps the collaboration")
	require.NoError(t, f.setOnRepository(spec, api, login, model.Developer))
	assert.True(t, f.server.CanPush(key+"/api", login, password))
}

func TestARestrictedAccountKeepsOtherRepositoriesWhenItsLastTeamEnds(t *testing.T) {
	f := start(t)
	elsewhere, otherKey, api := f.addProjectWithRepository(true)
	f.setRole("triager", model.Viewer, grant("repo.issues:write"))
	spec, key := f.addProject()
	logins := []string{f.addMember(key, "Owners"), f.addMember(key, "triager")}
	for _, login := range logins {
		require.NoError(t, f.server.EditAccount(login, fields{"restricted": true}))
		require.NoError(t, f.setOnRepository(elsewhere, api, login, model.Developer))
	}

	f.Options.Roles = nil
	spec.DeletedRoles = []model.Role{"triager"}
	f.Ensure(spec)
	for _, login := range logins {
		assert.Empty(t, f.server.Roles(key, login))
		assert.True(t, f.server.CanPush(otherKey+"/api", login, password))
	}
}

func TestARestrictedViewerOfAnOpenRepositoryIsNoDrift(t *testing.T) {
	f := start(t)
	spec, key, api := f.addProjectWithRepository(false)
	ken := f.addPerson()
	require.NoError(t, f.server.EditAccount(ken, fields{"restricted": true}))
	require.NoError(t, f.setOnRepository(spec, api, ken, model.Viewer))
	assert.Equal(t, tool.Assignment{Native: "read", Role: model.Viewer}, f.onlyAssignment(spec, api))
	require.False(t, f.server.CanClone(key+"/api", ken, password))
	assert.Contains(t, f.Warned(), "Make "+key+"/api private")

	f.do(http.MethodPatch, "/repos/"+key+"/api", fields{"private": true})
	assert.True(t, f.server.CanClone(key+"/api", ken, password))
}

func TestARepositoryRoleThatCannotBeGiven(t *testing.T) {
	f := start(t)
	spec, key, api := f.addProjectWithRepository(true)
	ken := f.addPerson()
	f.setRole("triager", model.Viewer, grant("repo.issues:write"))
	require.ErrorIs(t, f.setOnRepository(spec, api, ken, "triager"), tool.ErrUnsupported)

	require.NoError(t, f.setOnRepository(spec, api, ken, model.Developer))
	require.NoError(t, f.server.EditAccount(ken, fields{"active": false}))
	require.NoError(t, f.setOnRepository(spec, api, ken, model.Developer), "no change")
	require.ErrorIs(t, f.setOnRepository(spec, api, ken, model.Viewer), tool.ErrNoAccount)
	require.NoError(t, f.server.EditAccount(ken, fields{"active": true}))
	assert.False(t, f.server.CanPush(key+"/api", ken, password), "the higher level does not come back")

	_, other := f.addProject()
	f.do(http.MethodPost, "/repos/"+key+"/api/transfer", fields{"new_owner": other})
	moved, err := able[tool.RepositoryMembers](f).CodeRepositoryByID(f.Ctx(), api.ID)
	require.NoError(t, err)
	assert.Equal(t, other+"/api", moved.Name)
	assert.Equal(t, api.Created, moved.Created)
	require.ErrorIs(t, f.setOnRepository(spec, api, ken, model.Viewer), tool.ErrNotFound)
}
