package gitea_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAnOrganizationIsNoAccountAndAnAccountNoProject(t *testing.T) {
	f := start(t)
	spec, _ := f.addProject()
	client, login := f.NewRun(), f.addPerson()
	_, err := client.Account(t.Context(), tool.Login(spec.Name))
	require.ErrorIs(t, err, tool.ErrNameTaken)

	require.NoError(t, f.server.AddPackage(login))
	spec.Name = tool.ProjectName(login)
	_, err = client.ReadProject(t.Context(), spec)
	require.ErrorIs(t, err, tool.ErrNameTaken)
	require.NoError(t, client.DeleteProject(t.Context(), spec, true))
	assert.NoError(t, f.server.Do(http.MethodGet, "/packages/"+login+"/generic/sample/1.0.0", nil), "the user's package stays")
}

func TestAProjectsFormerNameTellsTheNewOne(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	newName := string(newSpec().Key)
	require.NoError(t, f.server.RenameProject(key, newName))

	client := f.NewRun()
	_, err := client.ReadProject(t.Context(), spec)
	assert.Equal(t, &tool.RenamedError{To: newName}, err)
	_, err = client.MemberList(t.Context(), spec.Name)
	assert.Equal(t, &tool.RenamedError{To: newName}, err)
	_, err = client.Account(t.Context(), tool.Login(key))
	assert.Equal(t, tool.ErrNotFound, err)
	require.NoError(t, client.DeleteProject(t.Context(), spec, true))
	assert.True(t, f.server.HasProject(newName))
}

func TestTeamsWithoutTheLinkUnitsAreNoDrift(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.do(http.MethodPatch, f.server.TeamPath(key, "Viewer"), fields{"name": "Viewer", "units_map": giteaserver.Units("read")})
	assert.True(t, f.IsAsWanted(spec))
	assert.Empty(t, f.Written(func() { f.Ensure(spec) }))
}

func TestRetiringArchivesARepositoryThatTakesNoMoreTopics(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.meddle(key, f.addMember(key, "Admin"), "create a repository", "use up the topics")
	name, retired := f.server.Repositories(key)[0].Name, simtest.Retired(spec)
	pushing := f.grantsOf(f.NewRun(), spec, login)[0]
	pushing.Detail = "pushing with admin on repository " + name + ", as a collaborator"
	assert.Contains(t, f.Read(retired).Excess, pushing)
	f.Ensure(retired)
	assert.True(t, f.IsAsWanted(retired))
	assert.Contains(t, f.Warned(), "reactivating the project will not unarchive it")
	assert.False(t, f.server.CanPush(key+"/"+name, login, password))
}

func TestAFirstApplyReadsLittle(t *testing.T) {
	f := start(t)
	client, spec, login := f.NewRun(), newSpec(), tool.Login(newLogin())
	// The listing of organizations is paid for once a run.
	_, err := client.ReadProject(f.Ctx(), newSpec())
	require.ErrorIs(t, err, tool.ErrNotFound)

	sent := f.Sent(func() {
		_, err := client.Account(f.Ctx(), login)
		require.ErrorIs(t, err, tool.ErrNotFound)
		account, err := client.CreateAccount(f.Ctx(), simtest.NewAccount(login, password))
		require.NoError(t, err)
		_, err = client.ReadProject(f.Ctx(), spec)
		require.ErrorIs(t, err, tool.ErrNotFound)
		_, err = client.MemberList(f.Ctx(), spec.Name)
		require.ErrorIs(t, err, tool.ErrNotFound)
		require.NoError(t, client.EnsureProject(f.Ctx(), spec))
		_, err = client.ReadProject(f.Ctx(), spec)
		require.NoError(t, err)
		f.member(client, spec, giteaserver.Admin)
		_, err = client.SetRole(f.Ctx(), spec.Name, account, nil, model.Developer)
		require.NoError(t, err)
	})
	reads := slices.DeleteFunc(slices.Clone(sent), func(request string) bool { return !strings.HasPrefix(request, "GET ") })
	assert.Len(t, reads, 3, "each of the two names, and the new teams")
	assert.Len(t, sent, 3+2+5+1, "and the writes of the account, the project and the member")
	assert.Equal(t, model.Developer, f.member(client, spec, string(login)).Assignments[0].Role)
}
