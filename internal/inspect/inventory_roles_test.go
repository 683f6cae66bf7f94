package inspect_test

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// inspectorWith is a provider that has the roles, and unmanaged_roles for Gitea.
func (env *testEnv) inspectorWith(roles map[model.Role]inspect.ProposedRole, unmanaged ...string) inspect.Inspector {
	configured := *env
	configured.configure = func(kind tool.Kind, options *tool.Options) {
		definitions := map[model.Role]tool.RoleDefinition{}
		for name, role := range roles {
			definitions[name] = tool.RoleDefinition{BasedOn: role.BasedOn, Edit: role.Edits[kind.Name]}
		}
		var err error
		options.Roles, err = kind.RoleTable(definitions)
		require.NoError(env.t, err)
		options.UnmanagedRoles = unmanaged
	}
	return configured.inspector()
}

func inventoryOfPay(t *testing.T, in inspect.Inspector, keepRights bool) inspect.Inventory {
	t.Helper()
	inventory, err := in.Inventory(t.Context(), inspect.InventoryRequest{Keys: []model.Key{"PAY"}, KeepRights: keepRights})
	require.NoError(t, err)
	return inventory
}

func (env *testEnv) replaceRole(name model.ToolName, login string, role sim.Role) {
	require.NoError(env.t, env.Servers[name].TakeRoles("PAY", login))
	require.NoError(env.t, env.Servers[name].GiveRole("PAY", login, role))
}

func TestKeepRightsProposesARoleForALevelThatNoRoleHas(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab", "harbor")
	for _, server := range env.Servers {
		require.NoError(t, errors.Join(server.GiveOddLevel("PAY", "dennis"), server.GiveOddLevel("PAY", "sue")))
	}
	plain := inventoryOfPay(t, env.inspector(), false)
	assert.Len(t, plain.Members, len(payMembers))
	assert.Empty(t, plain.Roles)

	inventory := inventoryOfPay(t, env.inspector(), true)
	assert.Equal(t, map[model.Role]inspect.ProposedRole{"viewer_guest": {
		BasedOn: model.Viewer,
		Edits:   map[model.ToolName]tool.RoleEdit{"gitlab": {Level: "Guest"}, "harbor": {Level: "Limited Guest"}},
	}}, inventory.Roles)
	assert.Subset(t, memberships(inventory), []string{"PAY/dennis viewer_guest in gitlab, harbor", "PAY/sue viewer_guest in gitlab, harbor"})
	assert.Contains(t, conflictOf(t, inventory, "", inspect.RoleProposed, "viewer_guest"), "PAY/dennis, PAY/sue")
	assert.Len(t, inventory.Conflicts, 1)

	// Once the provider has the role, the inventory and the imports use it.
	for _, keepRights := range []bool{false, true} {
		again := inventoryOfPay(t, env.inspectorWith(inventory.Roles), keepRights)
		assert.Equal(t, memberships(inventory), memberships(again))
		assert.Empty(t, again.Conflicts)
	}
	member, err := env.inspectorWith(inventory.Roles).ImportMember(t.Context(), "PAY", "sue", nil)
	require.NoError(t, err)
	assert.Equal(t, spec.Member{Key: "PAY", Username: "sue", Role: "viewer_guest", Tools: env.Tools}, member)
	list, err := env.inspectorWith(inventory.Roles).ImportMemberList(t.Context(), "PAY", nil)
	require.NoError(t, err)
	assert.Equal(t, model.Role("viewer_guest"), list.Members["dennis"])
}

func TestACustomRoleImportsWhereOneToolShowsItAsItsBase(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab", "harbor")
	env.replaceRole("harbor", "linus", "developer")
	roles := map[model.Role]inspect.ProposedRole{
		"publisher": {BasedOn: model.Viewer, Edits: map[model.ToolName]tool.RoleEdit{"harbor": {Level: "Developer"}}},
	}
	member, err := env.inspectorWith(roles).ImportMember(t.Context(), "PAY", "linus", nil)
	require.NoError(t, err)
	assert.Equal(t, model.Role("publisher"), member.Role)
	for _, keepRights := range []bool{false, true} {
		inventory := inventoryOfPay(t, env.inspectorWith(roles), keepRights)
		assert.Subset(t, memberships(inventory), []string{"PAY/linus publisher in gitlab, harbor", "PAY/ken developer in gitlab, harbor"})
		assert.Empty(t, inventory.Conflicts)
	}
}

func TestKeepRightsMakesNobodyAnAdminInAnotherTool(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab", "harbor")
	env.replaceRole("harbor", "ken", "admin")
	inventory := inventoryOfPay(t, env.inspector(), true)
	assert.Contains(t, memberships(inventory), "PAY/ken admin in harbor")
	assert.Contains(t, conflictOf(t, inventory, "gitlab", inspect.RoleDiffers, "ken"), "gets no resource")
}

func TestAChosenRoleMustExist(t *testing.T) {
	t.Parallel()
	_, err := newTestEnv(t, "harbor").inspector().Inventory(t.Context(), inspect.InventoryRequest{Choices: inspect.RoleChoices{"devs": "triager"}})
	require.ErrorContains(t, err, `"triager" is not a role`)
}

func TestImportsReadTheRulesThatNameATeam(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	gitea := env.Gitea
	protect := func(branch, team string) error {
		return gitea.Do(http.MethodPost, "/repos/PAY/api/branch_protections", giteaserver.Fields{
			"rule_name": branch, "enable_push": true, "enable_push_whitelist": true, "push_whitelist_teams": []string{team},
		})
	}
	require.NoError(t, errors.Join(
		gitea.AddRepository("PAY", "api"), gitea.AddTeam("PAY", "leads", "write", false), gitea.AddTeam("PAY", "devs", "write", false),
		gitea.Join("PAY", "leads", "ken"), gitea.Join("PAY", "devs", "sue"), gitea.Join("PAY", "Admin", "grace"),
		protect("main", "leads"), protect("next", "Developer"), protect("stable", "Master"),
	))

	ctx, warnings := collectingWarnings(t.Context())
	_, err := env.inspector().ImportMember(ctx, "PAY", "ken", nil)
	require.NoError(t, err)
	assert.Contains(t, warnings.String(), `could no longer push to main in api. To keep them in it, write this in the provider: gitea = { unmanaged_roles = ["leads"] }`)

	warnings.Reset()
	_, err = env.inspectorWith(nil, "leads").ImportMemberList(ctx, "PAY", nil)
	require.NoError(t, err)
	assert.NotContains(t, warnings.String(), "ken")
	assert.Contains(t, warnings.String(), "sue would join a team that a rule in gitea names, and could then push to next in api")

	inventory := inventoryOfPay(t, env.inspectorWith(nil, "releasers"), false)
	assert.Equal(t, []string{"leads", "releasers"}, inventory.UnmanagedRoles["gitea"])
	assert.Contains(t, conflictOf(t, inventory, "gitea", inspect.LeftAsIs, "sue"), "push to next in api")
	assert.Contains(t, conflictOf(t, inventory, "gitea", inspect.LosesAccess, "grace"), "push to stable in api")
	assert.Equal(t, []string{"PAY/ada admin in gitea", "PAY/grace admin in gitea", "PAY/ken developer in gitea", "PAY/linus viewer in gitea"},
		memberships(inventory))

	inventory = inventoryOfPay(t, env.inspector(), true)
	assert.Contains(t, memberships(inventory), "PAY/sue developer_imported in gitea", "a team that no rule names")
	assert.Contains(t, conflictOf(t, inventory, "gitea", inspect.NamedByRule, "team pay/master"), "push to stable in api")
	assert.Equal(t, []string{"leads", "pay/master"}, inventory.UnmanagedRoles["gitea"], "nobody has to leave the team Developer")
	assert.Contains(t, memberships(inventory), "PAY/grace admin in gitea")
}

func TestKeepRightsKeepsATeamForWhichRepositoryMembersCannotStandIn(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	gitea := env.Gitea
	addTeamOnAPI := func(name string, otherUnits map[string]string, login string) error {
		units := giteaserver.Units("read")
		maps.Copy(units, otherUnits)
		return errors.Join(
			gitea.Do(http.MethodPost, "/orgs/PAY/teams", giteaserver.Fields{"name": name, "units_map": units}),
			gitea.Do(http.MethodPut, "/repos/PAY/api/teams/"+name, nil), gitea.Join("PAY", name, login),
		)
	}
	require.NoError(t, errors.Join(
		gitea.AddRepository("PAY", "api"),
		addTeamOnAPI("testers", map[string]string{"repo.issues": "write"}, "linus"),
		addTeamOnAPI("helpers", map[string]string{"repo.issues": "write"}, "ken"),
		addTeamOnAPI("readers", map[string]string{"repo.projects": "read"}, "sue"),
	))
	assert.Empty(t, inventoryOfPay(t, env.inspector(), false).UnmanagedRoles["gitea"])

	inventory := inventoryOfPay(t, env.inspector(), true)
	assert.Equal(t, []string{"testers"}, inventory.UnmanagedRoles["gitea"], "ken's role has all that helpers gives")
	assert.Contains(t, conflictOf(t, inventory, "gitea", inspect.TeamKept, "team testers"), "issues: write")
	assert.Equal(t, tool.RoleEdit{Grant: []string{"may_be_in:testers"}, Revoke: []string{}}, inventory.Roles["viewer_testers"].Edits["gitea"])
	assert.Subset(t, memberships(inventory), []string{
		"PAY/linus viewer_testers in gitea", "PAY/ken developer in gitea", "PAY/sue viewer_by_repository in gitea",
	})
	require.Len(t, inventory.RepositoryMembers, 1)
	assert.Equal(t, "PAY/gitea/api/sue", inventory.RepositoryMembers[0].Config.ID())

	again := inventoryOfPay(t, env.inspectorWith(inventory.Roles, "testers"), true)
	assert.Equal(t, memberships(inventory), memberships(again))
	assert.Empty(t, again.Roles)
}

func TestKeepRightsDeclaresAHiddenLevelOnlyWhileTheTeamThatHidesItStays(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	gitea := env.Gitea
	require.NoError(t, errors.Join(
		gitea.AddRepository("PAY", "api"),
		gitea.Do(http.MethodPut, "/repos/PAY/api/collaborators/sue", giteaserver.Fields{"permission": "write"}),
		gitea.Do(http.MethodPost, "/orgs/PAY/teams", giteaserver.Fields{"name": "keepers", "permission": "admin"}),
		gitea.Do(http.MethodPut, "/repos/PAY/api/teams/keepers", nil), gitea.Join("PAY", "keepers", "sue"),
	))
	inventory := inventoryOfPay(t, env.inspector(), true)
	require.Len(t, inventory.RepositoryMembers, 1)
	assert.Equal(t, model.Viewer, inventory.RepositoryMembers[0].Config.Role)

	inventory, err := env.inspector().Inventory(t.Context(), inspect.InventoryRequest{
		KeepRights: true, Choices: inspect.RoleChoices{"keepers": model.Viewer},
	})
	require.NoError(t, err)
	assert.Empty(t, inventory.RepositoryMembers)
	assert.Contains(t, conflictOf(t, inventory, "gitea", inspect.FindingKind(tool.RepositoryGrant), "sue"), "repository api")
}

func TestAnInventoryIsCompleteOrFails(t *testing.T) {
	for _, name := range sandbox.AllTools().Without(model.Tools{sandbox.Gitea}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			server := env.Servers[name]
			env.supports(server.GiveOddLevel("PAY", "dennis"))
			env.supports(server.GrantBelow("PAY", "ken"))
			server.Proxy.Reset(nil)
			whole := inventoryOfPay(t, env.inspector(), true)
			require.NotEmpty(t, whole.Members)

			paths := tool.Map(server.Proxy.Requests(), func(request proxy.Request) string { return request.URI })
			failures := 0
			for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
				server.Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
					if request.URL.RequestURI() == path {
						return proxy.Unavailable
					}
					return proxy.None
				})
				inventory, err := env.inspector().Inventory(t.Context(), inspect.InventoryRequest{Keys: []model.Key{"PAY"}, KeepRights: true})
				if err != nil {
					failures++
					continue
				}
				assert.Equal(t, whole, inventory, "while %s is down", path)
			}
			assert.Positive(t, failures)
		})
	}
}
