package bitbucket_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// addContractor makes PAY with the repositories api and web, and ken, who is no member.
func (f *fixture) addContractor() (api tool.CodeRepository, ken tool.Account) {
	f.Helper()
	f.addProject("api", "web")
	repositories, err := as[tool.RepositoryMembers](f).CodeRepositories(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return repositories[0], f.addPerson("ken")
}

func (f *fixture) setRepositoryRole(repository tool.CodeRepository, account tool.Account, role model.Role) {
	f.Helper()
	require.NoError(f, as[tool.RepositoryMembers](f).SetRepositoryRole(f.Ctx(), pay.Name, repository, account, role, ""))
}

func (f *fixture) kenCan(key, name string) [3]bool {
	read, write, administer := f.CanOnRepository(key, name, "ken")
	return [3]bool{read, write, administer}
}

func (f *fixture) onlyAssignment(repository tool.CodeRepository) tool.Assignment {
	f.Helper()
	members, err := as[tool.RepositoryMembers](f).RepositoryMembers(f.Ctx(), pay.Name, repository)
	require.NoError(f, err)
	require.Len(f, members, 1)
	return members[0].Assignments[0]
}

func (f *fixture) markCount() int {
	return strings.Count(f.byHand("GET /groups"), "devops-repository.")
}

func TestRepositoryMemberFromGrantToRemoval(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		api, ken := f.addContractor()
		f.setRepositoryRole(api, ken, model.Admin)
		assert.Equal(t, [3]bool{true, true, true}, f.kenCan("PAY", "api"))
		f.setRepositoryRole(api, ken, model.Master)
		assert.Equal(t, [3]bool{true, true, false}, f.kenCan("PAY", "api"))
		assert.Zero(t, f.kenCan("PAY", "web"))
		assert.Equal(t, 1, f.markCount())

		require.NoError(t, f.RenameRepository("PAY", "api", "core"))
		assert.Equal(t, tool.Assignment{Native: "REPO_WRITE", Role: model.Developer}, f.onlyAssignment(api))
		grants, err := f.NewRun().GrantsOf(f.Ctx(), pay.Name, tool.Grantee{Account: ken})
		require.NoError(t, err)
		assert.True(t, grants[0].Managed)
		audited, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
		require.NoError(t, err)
		assert.Equal(t, grants, audited)

		f.Ensure(retired)
		assert.Equal(t, [3]bool{true, false, false}, f.kenCan("PAY", "core"))
		f.Ensure(pay)
		assert.Equal(t, [3]bool{true, true, false}, f.kenCan("PAY", "core"))

		f.byHand("PUT /projects/PAY/repos/core/permissions/users?name=ken&permission=REPO_ADMIN")
		assert.Equal(t, tool.Assignment{Native: "REPO_ADMIN", Role: model.Admin, Modified: true}, f.onlyAssignment(api))
		for range 2 {
			require.NoError(t, as[tool.RepositoryMembers](f).RemoveRepositoryMember(f.Ctx(), pay.Name, api, ken))
		}
		assert.Zero(t, f.kenCan("PAY", "core"))
		assert.Zero(t, f.markCount())
	})
}

func TestUnfinishedRepositoryRoleShows(t *testing.T) {
	failEachWrite(t, contrary, func(t *testing.T, f *fixture) (func(tool.Tool) error, func()) {
		api, ken := f.addContractor()
		f.setRepositoryRole(api, ken, model.Admin)
		lower := func(tool.Tool) error {
			return as[tool.RepositoryMembers](f).SetRepositoryRole(f.Ctx(), pay.Name, api, ken, model.Viewer, "")
		}
		return lower, func() {
			wanted := tool.Assignment{Native: "REPO_READ", Role: model.Viewer}
			if f.onlyAssignment(api) != wanted {
				require.NoError(t, lower(nil))
			}
			assert.Equal(t, wanted, f.onlyAssignment(api))
			assert.Equal(t, 1, f.markCount())
		}
	})
}

func TestMarksGoWithTheProjectAndTheAccount(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	api, ken := f.addContractor()
	f.setRepositoryRole(api, ken, model.Viewer)
	f.setRepositoryRole(api, f.addPerson("ada"), model.Viewer)
	require.NoError(t, f.NewRun().DeleteAccount(f.Ctx(), ken))
	assert.Equal(t, 1, f.markCount())
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), pay, true))
	assert.Zero(t, f.markCount())
}

func TestRepositoryThatLeftItsProjectLosesTheMember(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	api, ken := f.addContractor()
	f.setRepositoryRole(api, ken, model.Viewer)
	f.Ensure(tool.ProjectSpec{Key: "HR", Name: "HR", Title: "People"})
	require.NoError(t, f.MoveRepository("PAY", "api", "HR"))
	moved, err := as[tool.RepositoryMembers](f).CodeRepositoryByID(f.Ctx(), api.ID)
	require.NoError(t, err)
	assert.Equal(t, "HR/api", moved.Name)
	require.NoError(t, as[tool.RepositoryMembers](f).RemoveRepositoryMember(f.Ctx(), pay.Name, moved, ken))
	assert.Zero(t, f.kenCan("HR", "api"))
	assert.Zero(t, f.markCount())
}

func TestAccessTokenGivesARepositoryRoleWithoutAMark(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	api, ken := f.addContractor()
	f.useToken()
	f.setRepositoryRole(api, ken, model.Viewer)
	assert.Equal(t, tool.Assignment{Native: "REPO_READ", Role: model.Viewer}, f.onlyAssignment(api))
	assert.Contains(t, f.Warned(), "cannot make the group")
}

func TestBranchPermissionsThatNameAGroup(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		const route = "POST /rest/branch-permissions/latest/projects/PAY"
		f.byHand(route+"/restrictions", `{"type":"no-deletes","matcher":{"id":"release/*"},"groups":["leads"]}`)
		f.byHand(route+"/repos/api/restrictions", `{"type":"read-only","matcher":{"id":"refs/heads/main"},"groups":["leads"]}`)
		f.byHand(route+"/repos/api/restrictions", `{"type":"fast-forward-only","matcher":{"id":"refs/heads/main"}}`)
		rules, err := as[tool.RepositoryMembers](f).Rules(f.Ctx(), pay.Name)
		require.NoError(t, err)
		leads := []tool.GroupName{"leads"}
		assert.Equal(t, []tool.Rule{
			{Description: "delete release/* in every repository", Groups: leads}, {Description: "push to main in api", Groups: leads},
		}, rules)
	})
}
