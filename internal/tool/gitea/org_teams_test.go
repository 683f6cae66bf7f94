package gitea_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestUnmanagedRolesListsOnlyHandMadeTeams(t *testing.T) {
	f := start(t)
	f.setRole("triager", model.Viewer, grant("repo.issues:write"))
	for name, advice := range map[string]string{
		"owners":                   "made by hand",
		"pay/triager":              "made by hand",
		"pay/Owners":               "made by hand",
		"pay/devops-role-viewer":   "made by hand",
		"devops-robots-developer":  "made by hand",
		"Developer":                `write "<organization>/developer"`,
		"pay/":                     "is no team",
		"/leads":                   "is no team",
		"pay/leads/release-people": "is no team",
	} {
		f.Options.UnmanagedRoles = []string{name}
		simtest.RequireSetting(t, f.ConnectError(), "unmanaged_roles", advice)
	}
	f.Options.UnmanagedRoles = []string{"writers"}
	f.setRole("writer", model.Viewer, grant("may_be_in:wirters"))
	simtest.RequireSetting(t, f.ConnectError(), "unmanaged_roles", `the role writer has "may_be_in:wirters"`)
}

func TestATeamThatIsListedForOneOrganizationIsUnmanagedOnlyThere(t *testing.T) {
	f := start(t)
	listed, key := f.addProject()
	other, _ := f.addProject()
	f.Options.UnmanagedRoles = []string{key + "/Leads"}
	isUnmanaged := func(spec tool.ProjectSpec) bool {
		require.NoError(t, f.server.AddTeam(string(spec.Key), "leads", "write", false))
		return f.member(f.NewRun(), spec, f.addMember(string(spec.Key), "leads")).Assignments[0].Unmanaged
	}
	assert.True(t, isUnmanaged(listed))
	assert.False(t, isUnmanaged(other))
}

// withOwnDeveloperTeam has an organization whose hand-made team developer writes to api, and not to secret.
func withOwnDeveloperTeam(t *testing.T) (f fixture, spec tool.ProjectSpec, contractor string) {
	t.Helper()
	f, spec = start(t), newSpec()
	key := string(spec.Key)
	f.do(http.MethodPost, "/orgs", fields{"username": key, "visibility": "private"})
	require.NoError(t, f.server.AddRepository(key, "api"))
	require.NoError(t, f.server.AddRepository(key, "secret"))
	f.do(http.MethodPost, "/orgs/"+key+"/teams", fields{"name": "developer", "units_map": unitsWith("write", nil)})
	f.do(http.MethodPut, "/repos/"+key+"/api/teams/developer", nil)
	f.Options.UnmanagedRoles = []string{key + "/developer"}
	return f, spec, f.addMember(key, "developer")
}

func TestAHandMadeTeamWithARolesNameStaysAsItIs(t *testing.T) {
	f, spec, contractor := withOwnDeveloperTeam(t)
	key := string(spec.Key)
	assert.Empty(t, f.Read(spec).Shortfall)
	f.Ensure(spec)
	assert.True(t, f.IsAsWanted(spec))
	assert.True(t, f.server.CanPush(key+"/api", contractor, password))
	assert.False(t, f.server.CanClone(key+"/secret", contractor, password))
	assignment := f.member(f.NewRun(), spec, contractor).Assignments[0]
	assert.Equal(t, strings.ToLower(key)+"/developer", assignment.Native)
	assert.Equal(t, model.NoRole, assignment.Role)

	developer := f.addWithRole(spec, model.Developer)
	assert.Equal(t, []sim.Role{"devops-role-developer"}, f.server.Roles(key, developer.Login))
	assert.True(t, f.server.CanPush(key+"/secret", developer.Login, password))
	_, robot, secret := f.issue(spec)
	assert.Equal(t, model.Developer, f.robots(spec)[0].Role)
	assert.True(t, f.server.CanPush(key+"/secret", robot, secret))

	for _, spec := range []tool.ProjectSpec{simtest.Retired(spec), spec} {
		f.Ensure(spec)
		assert.True(t, f.IsAsWanted(spec))
		assert.Equal(t, !spec.Retired, f.server.CanPublish(key, contractor, password))
		assert.Equal(t, !spec.Retired, f.server.CanPublish(key, developer.Login, password))
		assert.False(t, f.server.CanClone(key+"/secret", contractor, password))
	}
}

func TestListingARolesTeamDoesNotMakeARetiredProjectLookLive(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.Ensure(simtest.Retired(spec))
	f.Options.UnmanagedRoles = []string{key + "/developer"}
	assert.Equal(t, new(true), f.Read(spec).Retired)
}

func TestNamingATeamInARoleDoesNotChangeWhatOtherTeamsAreWorth(t *testing.T) {
	f := start(t)
	f.Options.UnmanagedRoles = []string{"writers"}
	f.setRole(model.Developer, model.Developer, grant("may_be_in:writers"))
	f.setRole(model.Viewer, model.Viewer, grant("may_be_in:writers"))
	spec, key := f.addProject()
	for access, role := range map[string]model.Role{"write": model.Developer, "read": model.Viewer} {
		require.NoError(t, f.server.AddTeam(key, access, access, false))
		assignment := f.member(f.NewRun(), spec, f.addMember(key, access)).Assignments[0]
		worth, err := f.NewRun().EffectiveRole(f.Ctx(), spec.Name, assignment)
		require.NoError(t, err)
		assert.Equal(t, role, worth.Role)
	}
	_, err := define("writer", model.Viewer, grant("may_be_in:pay/writers"))
	require.ErrorContains(t, err, `write "may_be_in:writers"`)
}

func TestRenamingTheOrganizationDoesNotWidenAHandMadeTeamWithARolesName(t *testing.T) {
	f, spec, contractor := withOwnDeveloperTeam(t)
	f.Ensure(spec)
	renamed := newSpec()
	require.NoError(t, f.server.RenameProject(string(spec.Key), string(renamed.Key)))
	assert.True(t, f.IsAsWanted(renamed))
	f.Ensure(renamed)
	assert.False(t, f.server.CanClone(string(renamed.Key)+"/secret", contractor, password))
}
