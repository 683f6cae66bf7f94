package gitlab_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// onBothTokens starts with PAY, its repositories backend/api and web, and ken, who is no member.
func onBothTokens(t *testing.T, test func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account)) {
	t.Helper()
	for name, options := range map[string]gitlabsim.Options{"administrator": {}, "owner": ownerOptions()} {
		t.Run(name, func(t *testing.T) {
			f := start(t, options)
			spec := f.project("PAY")
			require.NoError(t, f.AddRepository("PAY", "backend/api"))
			require.NoError(t, f.AddRepository("PAY", "web"))
			repositories, err := f.client.CodeRepositories(f.Ctx(), spec.Name)
			require.NoError(t, err)
			require.Equal(t, "backend/api", repositories[0].Name)
			test(t, f, spec, repositories[0], f.person("ken"))
		})
	}
}

func (f *fixture) kenCan(name string) [3]bool {
	read, write, administer := f.CanOnRepository("PAY", name, "ken")
	return [3]bool{read, write, administer}
}

func (f *fixture) onlyAssignment(spec tool.ProjectSpec, repository tool.CodeRepository) tool.Assignment {
	f.Helper()
	members, err := f.client.RepositoryMembers(f.Ctx(), spec.Name, repository)
	require.NoError(f, err)
	require.Len(f, members, 1)
	return members[0].Assignments[0]
}

func TestRepositoryMemberFromGrantToRemoval(t *testing.T) {
	onBothTokens(t, func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account) {
		end := today().Plus(30)
		for role, can := range map[model.Role][3]bool{
			model.Viewer: {true, false, false}, model.Developer: {true, true, false}, model.Admin: {true, true, true},
		} {
			set := func() { require.NoError(t, f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, role, end)) }
			set()
			assert.Empty(t, f.Written(set))
			assert.Equal(t, can, f.kenCan("backend/api"))
			assert.Zero(t, f.kenCan("web"))
			assignment := f.onlyAssignment(spec, api)
			assert.Equal(t, role, assignment.Role)
			assert.Equal(t, end, assignment.ExpiresAt)
			assert.False(t, assignment.Modified)
		}

		require.NoError(t, f.RenameRepository("PAY", "backend/api", "core"))
		f.reconnect()
		grants := f.grantsOf(spec, tool.Grantee{Account: ken})
		require.Len(t, grants, 1)
		assert.True(t, grants[0].Managed)
		assert.Equal(t, grants, f.grants(spec))
		content, err := f.client.Content(f.Ctx(), spec)
		require.NoError(t, err)
		assert.NotContains(t, strings.Join(content, " "), "variable")

		for range 2 {
			require.NoError(t, f.client.RemoveRepositoryMember(f.Ctx(), spec.Name, api, ken))
		}
		assert.Zero(t, f.kenCan("backend/core"))
		assert.Empty(t, f.group(spec.Name).Attributes)
	})
}

func TestMarkCoversOnlyWhatTheProviderGave(t *testing.T) {
	onBothTokens(t, func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account) {
		for _, byHand := range []func(){
			func() { f.byHand("PUT /projects/%s/members/%s?access_level=40", api.ID, ken.ID) },
			func() {
				f.byHand("DELETE /projects/%s/members/%s", api.ID, ken.ID)
				time.Sleep(2 * time.Millisecond)
				f.byHand("POST /projects/%s/members?username=ken&access_level=30", api.ID)
			},
		} {
			require.NoError(t, f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, model.Developer, ""))
			require.False(t, f.onlyAssignment(spec, api).Modified)
			byHand()
			f.reconnect()
			assert.True(t, f.onlyAssignment(spec, api).Modified)
			assert.False(t, f.grantsOf(spec, tool.Grantee{Account: ken})[0].Managed)
		}
	})
}

func TestRepositoryRoleBelowTheProjectRoleIsCovered(t *testing.T) {
	onBothTokens(t, func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account) {
		require.NoError(t, f.give(spec, ken, model.Developer))
		require.NoError(t, f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, model.Master, ""))
		require.ErrorIs(t, f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, model.Viewer, ""), tool.ErrCovered)
		assert.Equal(t, [3]bool{true, true, false}, f.kenCan("backend/api"), "he does not stay Maintainer")
	})
}

func TestMemberBecomesARepositoryMemberInOneRun(t *testing.T) {
	onBothTokens(t, func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account) {
		require.NoError(t, f.give(spec, ken, model.Viewer))
		require.NoError(t, tool.Together(
			func() error {
				return f.client.RemoveMember(f.Ctx(), spec.Name, tool.Member{ID: ken.ID, Login: ken.Login})
			},
			func() error { return f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, model.Developer, "") },
		))
		assert.Equal(t, [3]bool{true, true, false}, f.kenCan("backend/api"))
		assert.Zero(t, f.kenCan("web"))
	})
}

func TestRepositoryMemberOfARetiredProject(t *testing.T) {
	onBothTokens(t, func(t *testing.T, f *fixture, spec tool.ProjectSpec, api tool.CodeRepository, ken tool.Account) {
		f.retire(spec)
		require.NoError(t, f.client.SetRepositoryRole(f.Ctx(), spec.Name, api, ken, model.Developer, ""))
		assert.Equal(t, [3]bool{true, false, false}, f.kenCan("backend/api"))
		assert.False(t, f.onlyAssignment(spec, api).Modified)
		managed := f.grantsOf(spec, tool.Grantee{Account: ken})[0].Managed
		assert.Equal(t, f.Options.ManageUsers, managed)
		assert.Equal(t, !managed, strings.Contains(f.Warned(), "hides the variables"))

		f.ensure(spec)
		assert.Equal(t, [3]bool{true, true, false}, f.kenCan("backend/api"))
		assert.True(t, f.grantsOf(spec, tool.Grantee{Account: ken})[0].Managed)
	})
}

func TestProtectionsThatNameAGroup(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec := f.project("PAY")
	require.NoError(t, f.AddRepository("PAY", "api"))
	require.NoError(t, f.AddGroup("leads"))
	require.NoError(t, f.Protect("PAY", "api", "leads"))
	rules, err := f.client.Rules(f.Ctx(), spec.Name)
	require.NoError(t, err)
	leads := []tool.GroupName{"leads"}
	assert.Equal(t, []tool.Rule{{Description: "push to main in api", Groups: leads}, {Description: "create the tag v* in api", Groups: leads}}, rules)
}
