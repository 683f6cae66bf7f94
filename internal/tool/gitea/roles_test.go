package gitea_test

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitea"
)

// setRole adds or edits a role for the runs to come.
func (f fixture) setRole(role, base model.Role, edit tool.RoleEdit) {
	f.Helper()
	if f.Options.Roles == nil {
		f.Options.Roles = gitea.Kind().Roles
	}
	native, err := gitea.Kind().RoleEditor.Define(role, f.Options.Roles[base], edit)
	require.NoError(f, err)
	f.Options.Roles[role] = native
}

func (f fixture) addWithRole(spec tool.ProjectSpec, role model.Role) giteaserver.Caller {
	f.Helper()
	login := f.addPerson()
	assignment, err := f.NewRun().SetRole(f.Ctx(), spec.Name, f.account(login), nil, role)
	require.NoError(f, err)
	require.Equal(f, role, assignment.Role)
	return giteaserver.Caller{Login: login, Password: password}
}

func TestATriagerClosesIssuesAndCannotPush(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	require.NoError(t, f.server.AddRepository(key, "api"))
	f.do(http.MethodPost, "/repos/"+key+"/api/issues", fields{"title": "Broken"})
	closes := func(caller giteaserver.Caller) bool {
		return f.server.Status(caller, http.MethodPatch, "/repos/"+key+"/api/issues/1", fields{"state": "closed"}) == http.StatusCreated
	}
	f.setRole("triager", model.Viewer, grant("repo.issues:write"))
	assert.Equal(t, tool.Missing, f.Read(spec).Objects["team.triager"])
	f.Ensure(spec)
	assert.Equal(t, "read, issues: write", f.Read(spec).Objects["team.triager"])
	assert.Empty(t, f.Written(func() { f.Ensure(spec) }))

	triager := f.addWithRole(spec, "triager")
	assert.False(t, closes(f.addWithRole(spec, model.Viewer)))
	assert.True(t, closes(triager))
	assert.True(t, f.server.CanClone(key+"/api", triager.Login, password))
	assert.False(t, f.server.CanPush(key+"/api", triager.Login, password))
	assert.ElementsMatch(t, f.Options.Roles["triager"].Rights, f.server.Permissions(key, triager.Login))

	retired := simtest.Retired(spec)
	f.Ensure(retired)
	assert.True(t, f.IsAsWanted(retired))
	assert.True(t, *f.Read(retired).Retired)
	assert.False(t, closes(triager))
	f.Ensure(spec)
	assert.True(t, closes(triager))

	f.Options.Roles = nil
	spec.DeletedRoles = []model.Role{"triager"}
	assert.False(t, f.IsAsWanted(spec))
	assert.Equal(t, []tool.Grant{{
		Kind: tool.WidenedRole, Login: tool.Login(triager.Login), Role: "triager",
		Detail: "a place in the team triager, which is no longer configured",
	}}, f.Read(spec).Excess)
	f.Ensure(spec)
	assert.True(t, f.IsAsWanted(spec))
	assert.False(t, f.server.CanClone(key+"/api", triager.Login, password))
}

func TestAnEditNamesItsGainsAndLossesAndKeepsTheMembers(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	master := f.addWithRole(spec, model.Master)
	creates := func() bool {
		return f.server.Status(master, http.MethodPost, "/orgs/"+key+"/repos", fields{"name": newLogin()}) == http.StatusCreated
	}
	require.False(t, creates())
	f.setRole(model.Master, model.Master, tool.RoleEdit{Grant: []string{"create_repositories"}, Revoke: []string{"repo.wiki:write"}})
	f.setRole(model.Admin, model.Admin, grant("admin"))
	project := f.Read(spec)
	assert.Equal(t, []tool.Grant{
		{Kind: tool.WidenedRole, Subject: "team Master", Role: model.Master, Detail: "team Master has more than its role: write"},
	}, project.Excess)
	assert.Equal(t, []tool.Grant{
		{Kind: tool.NarrowedRole, Subject: "team Admin", Role: model.Admin, Detail: "admin on all repositories"},
		{Kind: tool.NarrowedRole, Subject: "team Master", Role: model.Master, Detail: "creating repositories"},
	}, project.Shortfall)
	for _, spec := range []tool.ProjectSpec{spec, simtest.Retired(spec), spec} {
		f.Ensure(spec)
		assert.True(t, f.IsAsWanted(spec))
		assert.Equal(t, !spec.Retired, creates())
	}
	for _, role := range model.Roles() {
		assert.ElementsMatch(t, f.Options.Roles[role].Rights, f.server.Permissions(key, f.addWithRole(spec, role).Login), role)
	}
}

func TestARobotKeepsTheDefaultRightsThroughAnEdit(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	require.NoError(t, f.server.AddRepository(key, "api"))
	_, robot, secret := f.issue(spec)
	developer := f.addWithRole(spec, model.Developer)
	expect := func(developerPushes bool) {
		t.Helper()
		assert.Equal(t, model.Developer, f.robots(spec)[0].Role, "before the repair")
		f.Ensure(spec)
		assert.True(t, f.IsAsWanted(spec))
		assert.Equal(t, model.Developer, f.robots(spec)[0].Role)
		assert.True(t, f.server.CanPush(key+"/api", robot, secret))
		assert.Equal(t, developerPushes, f.server.CanPush(key+"/api", developer.Login, password))
	}
	f.setRole(model.Developer, model.Developer, revoke("repo.code:write"))
	expect(false)
	f.issue(spec)
	assert.Equal(t, []sim.Role{"devops-robots-developer"}, f.server.Roles(key, robot))
	f.Options.Roles = nil
	expect(true)
	assert.Len(t, f.server.Teams(key), 5, "the four, and Owners")
}

func TestAHandMadeTeamIsDescribedExactly(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.addRepository(key, "api", true)
	f.addRepository(key, "docs", false)
	f.addRepository(key, "web", true)
	worth := func(login string) tool.EffectiveRole {
		found, err := f.NewRun().EffectiveRole(f.Ctx(), spec.Name, f.member(f.NewRun(), spec, login).Assignments[0])
		require.NoError(t, err)
		return found
	}
	for name, team := range map[string]fields{
		"testers": {"units_map": unitsWith("read", map[string]string{"repo.issues": "write", "repo.wiki": "none"})},
		"coders":  {"units_map": fields{"repo.code": "write"}, "can_create_org_repo": true},
		"keepers": {"permission": "admin"},
	} {
		maps.Copy(team, fields{"name": name, "includes_all_repositories": true})
		f.do(http.MethodPost, "/orgs/"+key+"/teams", team)
		login := f.addMember(key, name)
		exact := worth(login).Exact
		role := model.Role("like_" + name)
		f.setRole(role, exact.BasedOn, exact.Edit)
		assert.ElementsMatch(t, f.server.Permissions(key, login), f.Options.Roles[role].Rights, name)
		assert.Equal(t, role, worth(login).Role)
		assert.False(t, worth(login).Exceeds)
	}

	for name, c := range map[string]struct {
		team fields
		// onAPI is the repository member's role that allows just the same.
		onAPI model.Role
	}{
		"backend":   {fields{"units_map": unitsWith("write", map[string]string{"repo.projects": "write"})}, model.Developer},
		"no-boards": {fields{"units_map": unitsWith("write", nil)}, model.NoRole},
		"no-wiki":   {fields{"units_map": unitsWith("write", map[string]string{"repo.projects": "write", "repo.wiki": "read"})}, model.NoRole},
		"admins":    {fields{"permission": "admin"}, model.NoRole},
	} {
		c.team["name"] = name
		f.do(http.MethodPost, "/orgs/"+key+"/teams", c.team)
		f.do(http.MethodPut, "/repos/"+key+"/api/teams/"+name, nil)
		exact := worth(f.addMember(key, name)).Exact
		assert.True(t, exact.OnlyChosen, name)
		assert.Equal(t, []string{"repo.packages:read", "repo.packages:write"}, exact.ProjectWide, name)
		assert.Equal(t, []tool.RepositoryRole{{Repository: f.repository(spec, "api"), Role: c.onAPI}}, exact.Repositories, name)
	}
}

func TestAnUnmanagedTeamStopsWritingOnlyWhileRetired(t *testing.T) {
	f := start(t)
	f.Options.UnmanagedRoles = []string{"Leads"}
	spec, key := f.addProject()
	require.NoError(t, f.server.AddTeam(key, "leads", "write", true))
	login := f.addMember(key, "leads")
	before := f.server.Permissions(key, login)
	assignment := f.member(f.NewRun(), spec, login).Assignments[0]
	adminRights := tool.NewRightSet(gitea.Kind().Roles[model.Admin].Rights)
	assert.Equal(t, tool.Assignment{Native: "leads", Unmanaged: true, Level: model.Admin, Rights: adminRights, Ref: assignment.Ref}, assignment)
	assert.Empty(t, f.Written(func() { f.Ensure(spec) }))

	retired := simtest.Retired(spec)
	assert.Contains(t, f.Read(retired).Excess, tool.Grant{
		Kind: tool.WidenedRole, Subject: "team leads", Detail: "team leads can change the project: write, creates repositories",
	})
	f.Ensure(retired)
	assert.True(t, f.IsAsWanted(retired))
	lead := giteaserver.Caller{Login: login, Password: password}
	assert.Equal(t, http.StatusForbidden, f.server.Status(lead, http.MethodPost, "/orgs/"+key+"/repos", fields{"name": "api"}))
	assert.False(t, f.server.CanWrite(key, login))
	assert.Equal(t, assignment, f.member(f.NewRun(), spec, login).Assignments[0], "what it gets back")
	f.requireNoContent(spec)

	assert.Contains(t, f.Read(spec).Shortfall, tool.Grant{
		Kind: tool.NarrowedRole, Subject: "team leads", Detail: "what it had before retiring: write, creates repositories",
	})
	f.Ensure(spec)
	assert.Equal(t, before, f.server.Permissions(key, login))
	assert.Empty(t, f.variables(key))
}

func (f fixture) requireNoContent(spec tool.ProjectSpec) {
	f.Helper()
	content, err := f.NewRun().Content(f.Ctx(), spec)
	require.NoError(f, err)
	require.Empty(f, content)
}

func TestRulesNameTheirTeams(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	require.NoError(t, f.server.AddRepository(key, "api"))
	require.NoError(t, f.server.AddTeam(key, "leads", "write", false))
	leads := []string{"leads"}
	f.do(http.MethodPost, "/repos/"+key+"/api/branch_protections", fields{
		"rule_name": "main", "enable_push": true, "enable_push_whitelist": true, "push_whitelist_teams": leads,
		"enable_force_push": true, "enable_force_push_allowlist": true, "force_push_allowlist_teams": leads,
		"enable_merge_whitelist": true, "merge_whitelist_teams": []string{"Master"},
		"enable_approvals_whitelist": true, "approvals_whitelist_teams": leads,
	})
	f.do(http.MethodPost, "/repos/"+key+"/api/branch_protections", fields{"rule_name": "next", "merge_whitelist_teams": leads})
	f.do(http.MethodPost, "/repos/"+key+"/api/tag_protections", fields{"name_pattern": "v*", "whitelist_teams": leads})
	refs := func(team string) []string {
		return []string{strings.TrimPrefix(f.server.TeamPath(key, team), "/teams/")}
	}
	rules, err := able[tool.RepositoryMembers](f).Rules(f.Ctx(), spec.Name)
	require.NoError(t, err)
	assert.Equal(t, []tool.Rule{
		{Description: "push to main in api", Refs: refs("leads")},
		{Description: "force-push to main in api", Refs: refs("leads")},
		{Description: "merge into main in api", Refs: refs("Master"), Roles: []model.Role{model.Master}},
		{Description: "approve pull requests into main in api", Refs: refs("leads")},
		{Description: "push the tags v* in api", Refs: refs("leads")},
	}, rules)
}
