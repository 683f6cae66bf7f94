package conformance

import (
	"slices"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// repositoryStage is the backstage of a tool with tool.RepositoryMembers.
type repositoryStage interface {
	AddRepository(key, name string) error
	RenameRepository(key, name, newName string) error
	CanOnRepository(key, name, login string) (read, write, administer bool)
}

// repositoryMover moves a repository to another project.
type repositoryMover interface {
	MoveRepository(key, name, newKey string) error
}

// repositoryRights is what a person can do on one repository.
type repositoryRights struct{ read, write, administer bool }

var (
	reads       = repositoryRights{read: true}
	writes      = repositoryRights{read: true, write: true}
	administers = repositoryRights{read: true, write: true, administer: true}
)

// repositoryTrial is a project with the repositories api and web, and a person who is no member of it.
type repositoryTrial struct {
	*trial
	spec   tool.ProjectSpec
	api    tool.CodeRepository
	person tool.Account
}

func (t *trial) withRepositories() repositoryTrial {
	t.Helper()
	able[tool.RepositoryMembers](t)
	r := repositoryTrial{trial: t, person: t.addAccount(uniqueLogin())}
	r.spec = t.addProject(UniqueName())
	r.api = r.addRepository("api")
	r.addRepository("web")
	return r
}

func (r repositoryTrial) repositories() tool.RepositoryMembers {
	return able[tool.RepositoryMembers](r.trial)
}

func (r repositoryTrial) addRepository(name string) tool.CodeRepository {
	r.Helper()
	r.byHand(stage[repositoryStage](r.trial).AddRepository(string(r.spec.Key), name))
	return r.find(name)
}

func (r repositoryTrial) find(name string) tool.CodeRepository {
	r.Helper()
	all, err := r.repositories().CodeRepositories(r.ctx, r.spec.Name)
	require.NoError(r, err)
	i := slices.IndexFunc(all, func(repository tool.CodeRepository) bool { return repository.Name == name })
	require.GreaterOrEqual(r, i, 0, "%s is among %v", name, all)
	return all[i]
}

func (r repositoryTrial) rightsOn(key model.Key, name string) repositoryRights {
	read, write, administer := stage[repositoryStage](r.trial).CanOnRepository(string(key), name, string(r.person.Login))
	return repositoryRights{read, write, administer}
}

// giveOnAPI gives the person a role on the repository api, and checks what the next run reads.
func (r repositoryTrial) giveOnAPI(role model.Role) {
	r.Helper()
	require.NoError(r, r.repositories().SetRepositoryRole(r.ctx, r.spec.Name, r.api, r.person, role, ""))
	r.client = r.newRun()
	members := r.membersOfAPI()
	require.Len(r, members, 1)
	assert.Equal(r, r.person.ID, members[0].ID)
	require.Len(r, members[0].Assignments, 1)
	assert.Equal(r, role, members[0].Assignments[0].Role)
	assert.False(r, members[0].Assignments[0].Modified)
}

func (r repositoryTrial) membersOfAPI() []tool.Member {
	r.Helper()
	members, err := r.repositories().RepositoryMembers(r.ctx, r.spec.Name, r.api)
	require.NoError(r, err)
	return members
}

func (t *trial) grantsOf(spec tool.ProjectSpec, account tool.Account) []tool.Grant {
	t.Helper()
	grants, err := t.newRun().GrantsOf(t.ctx, spec.Name, tool.Grantee{Account: account})
	require.NoError(t, err)
	return grants
}

func repositoryIdentity(t *trial) {
	r := t.withRepositories()
	require.NotEmpty(t, r.api.ID)
	t.byHand(stage[repositoryStage](t).RenameRepository(string(r.spec.Key), "api", "core"))
	renamed := r.find("core")
	assert.Equal(t, r.api.ID, renamed.ID)
	assert.Equal(t, r.api.Created, renamed.Created)

	require.NoError(t, t.client.DeleteProject(t.ctx, r.spec, true))
	t.client = t.newRun()
	_, err := r.repositories().CodeRepositories(t.ctx, r.spec.Name)
	require.ErrorIs(t, err, tool.ErrNotFound)
	t.ensure(r.spec)
	assert.NotEqual(t, r.api.ID, r.addRepository("core").ID)
}

func repositoryMember(t *trial) {
	r := t.withRepositories()
	key := r.spec.Key
	for _, step := range []struct {
		role   model.Role
		rights repositoryRights
	}{{model.Admin, administers}, {model.Viewer, reads}, {model.Developer, writes}, {model.Developer, writes}} {
		r.giveOnAPI(step.role)
		assert.Equal(t, step.rights, r.rightsOn(key, "api"), step.role)
		assert.Zero(t, r.rightsOn(key, "web"), step.role)
	}
	member, _ := t.member(t.client, r.spec, r.person)
	assert.Empty(t, member.Assignments, "a repository's member is no member of the project")

	t.byHand(stage[repositoryStage](t).RenameRepository(string(key), "api", "core"))
	grants := t.grantsOf(r.spec, r.person)
	require.Len(t, grants, 1)
	assert.True(t, grants[0].Managed)
	assert.Equal(t, model.Developer, grants[0].Level)
	assert.Equal(t, r.api.ID, grants[0].Repository.ID)
	audited, err := t.newRun().OtherGrants(t.ctx, r.spec.Name)
	require.NoError(t, err)
	assert.Equal(t, grants, audited)

	for range 2 {
		require.NoError(t, r.repositories().RemoveRepositoryMember(t.ctx, r.spec.Name, r.api, r.person))
	}
	assert.Zero(t, r.rightsOn(key, "core"))
	assert.Empty(t, r.membersOfAPI())
}

func repositoryMemberOutlivesTheMembership(t *trial) {
	r := t.withRepositories()
	t.setRole(r.spec, r.person, model.Viewer)
	r.giveOnAPI(model.Developer)
	member, _ := t.member(t.client, r.spec, r.person)
	require.NoError(t, t.client.RemoveMember(t.ctx, r.spec.Name, member))
	assert.Equal(t, writes, r.rightsOn(r.spec.Key, "api"))
	assert.Zero(t, r.rightsOn(r.spec.Key, "web"))

	retired := simtest.Retired(r.spec)
	t.ensure(retired)
	layout, err := t.client.DesiredLayout(t.ctx, retired)
	require.NoError(t, err)
	if r.rightsOn(r.spec.Key, "api").write {
		assert.NotEmpty(t, layout.StillWritable, "it can be written, and %v does not say so", layout)
	}
	t.ensure(r.spec)
	assert.Equal(t, writes, r.rightsOn(r.spec.Key, "api"))
}

func movedRepository(t *trial) {
	mover, moves := t.Backstage.(repositoryMover)
	if !moves {
		t.Skip("the backstage moves no repositories")
	}
	r := t.withRepositories()
	other := t.addProject(UniqueName())
	r.giveOnAPI(model.Developer)
	t.byHand(mover.MoveRepository(string(r.spec.Key), "api", string(other.Key)))

	moved, err := r.repositories().CodeRepositoryByID(t.ctx, r.api.ID)
	require.NoError(t, err)
	assert.Equal(t, string(other.Name)+"/api", moved.Name)
	assert.Equal(t, r.api.ID, moved.ID)
	assert.Equal(t, r.api.Created, moved.Created)
	require.Equal(t, writes, r.rightsOn(other.Key, "api"))
	require.NoError(t, r.repositories().RemoveRepositoryMember(t.ctx, r.spec.Name, moved, r.person))
	assert.Zero(t, r.rightsOn(other.Key, "api"))

	_, err = r.repositories().CodeRepositoryByID(t.ctx, "999999")
	require.ErrorIs(t, err, tool.ErrNotFound)
}
