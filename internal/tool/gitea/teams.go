package gitea

import (
	"context"
	"fmt"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// membersOf finds nobody in a team that was deleted meanwhile.
func (c *client) membersOf(ctx context.Context, key orgKey, team *sdk.Team) ([]*sdk.User, error) {
	return c.memory(key).members.At(team.ID).Get(func() ([]*sdk.User, error) {
		users, err := list(c, userID, func(page sdk.ListOptions) ([]*sdk.User, *sdk.Response, error) {
			return c.api(ctx).ListTeamMembers(team.ID, sdk.ListTeamMembersOptions{ListOptions: page})
		})
		return users, tool.IgnoreAbsent(err)
	})
}

// ownersOf returns no team if an owner has renamed it. It is then a team like any other.
func (c *client) ownersOf(ctx context.Context, key orgKey) (*sdk.Team, []*sdk.User, error) {
	teams, err := c.teamsOf(ctx, key)
	team := teams.named(ownersTeam)
	if team == nil {
		return nil, nil, err
	}
	owners, err := c.membersOf(ctx, key, team)
	return team, owners, err
}

// extraOwners are those apart from the provisioning account, by name.
func (c *client) extraOwners(ctx context.Context, key orgKey) (*sdk.Team, []*sdk.User, error) {
	team, owners, err := c.ownersOf(ctx, key)
	others := slices.DeleteFunc(slices.Clone(owners), c.isSelf)
	slices.SortFunc(others, func(a, b *sdk.User) int { return strings.Compare(a.UserName, b.UserName) })
	return team, others, err
}

// readTeams adds the provider's teams to the project. Only one that differs costs requests.
func (c *client) readTeams(ctx context.Context, org *sdk.Organization, teams orgTeams, retired bool, project *tool.Project) error {
	for _, spec := range c.roles.allTeams() {
		team := teams.find(spec)
		if team == nil {
			project.Objects[teamObject(spec.name)] = tool.Missing
			continue
		}
		description := describeTeam(team)
		project.Objects[teamObject(spec.name)] = description
		wanted := spec.rightsWhen(retired)
		if fits(team, wanted) {
			continue
		}
		if rightsOfTeam(team).exceeds(wanted) {
			project.Excess = append(project.Excess, tool.Grant{
				Kind: tool.WidenedRole, Subject: "team " + spec.name, Role: spec.role,
				Detail: fmt.Sprintf("team %s has more than its role: %s", spec.name, description),
			})
		}
		reach, err := c.reachOf(ctx, org, team)
		if err != nil {
			return err
		}
		if gains := reach.gains(wanted); len(gains) > 0 {
			project.Shortfall = append(project.Shortfall, tool.Grant{
				Kind: tool.NarrowedRole, Subject: "team " + spec.name, Role: spec.role, Detail: strings.Join(gains, "; "),
			})
		}
	}
	return nil
}

// readObsoleteTeams names everyone who loses a team that the repair deletes. Robots are moved, and lose nothing.
func (c *client) readObsoleteTeams(ctx context.Context, org *sdk.Organization, obsolete []*sdk.Team, project *tool.Project) error {
	for _, team := range obsolete {
		name := strings.ToLower(team.Name)
		project.Objects[teamObject(name)] = describeTeam(team)
		members, err := c.membersOf(ctx, keyOfOrg(org), team)
		if err != nil {
			return err
		}
		role := model.Role(name)
		if robotRoleOf(team.Name) != model.NoRole {
			role = model.NoRole
			members = filter(members, func(user *sdk.User) bool { return !isRobotOf(org, user) })
		}
		for _, user := range members {
			project.Excess = append(project.Excess, tool.Grant{
				Kind: tool.WidenedRole, Login: tool.Login(user.UserName), Role: role,
				Detail: fmt.Sprintf("a place in the team %s, which is no longer configured", team.Name),
			})
		}
	}
	return nil
}

func (c *client) readOwners(ctx context.Context, key orgKey, project *tool.Project) error {
	_, others, err := c.extraOwners(ctx, key)
	logins := tool.Map(others, func(user *sdk.User) string { return user.UserName })
	project.Objects[teamObject(ownersTeam)] = ownersAsDeclared
	if len(logins) > 0 {
		project.Objects[teamObject(ownersTeam)] = "also " + strings.Join(logins, ", ")
	}
	for _, login := range logins {
		project.Excess = append(project.Excess, tool.Grant{Kind: tool.ExtraOwner, Login: tool.Login(login), Detail: "a place in the team Owners"})
	}
	return err
}

// repairTeams moves robots out of a role's team before that is edited, and back in once it has the default rights again.
func (c *client) repairTeams(ctx context.Context, org *sdk.Organization, spec tool.ProjectSpec) error {
	key := keyOfOrg(org)
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return err
	}
	for _, role := range filter(robotRoles, c.roles.isEdited) {
		if err := c.ensureRobotTeam(ctx, org, spec, teams, role); err != nil {
			return err
		}
	}
	if err := c.ensureTeams(ctx, spec, teams, c.roles.roleTeams); err != nil {
		return err
	}
	for _, team := range teams.obsolete(spec.DeletedRoles) {
		if err := c.deleteTeam(ctx, org, team); err != nil {
			return err
		}
	}
	return nil
}

func (c *client) ensureRobotTeam(ctx context.Context, org *sdk.Organization, spec tool.ProjectSpec, teams orgTeams, role model.Role) error {
	if err := c.ensureTeams(ctx, spec, teams, []teamSpec{c.roles.teamForRobots(role)}); err != nil {
		return err
	}
	return c.moveRobots(ctx, org, role)
}

// ensureTeams creates or repairs the wanted teams.
func (c *client) ensureTeams(ctx context.Context, spec tool.ProjectSpec, existing orgTeams, wanted []teamSpec) error {
	return tool.Do(wanted, func(wanted teamSpec) error {
		rights := wanted.rightsWhen(spec.Retired)
		team := existing.find(wanted)
		if team != nil && fits(team, rights) {
			return nil
		}
		defer c.memory(keyOf(spec.Name)).teams.Forget()
		if team != nil {
			return c.editTeam(ctx, team, rights, rights.needsRepositories())
		}
		_, err := result(c.api(ctx).CreateTeam(string(spec.Name), sdk.CreateTeamOption{
			Name: existing.nameOf(wanted), Permission: rights.teamLevel(), UnitsMap: rights.unitsMap(),
			CanCreateOrgRepo: rights.createsRepos, IncludesAllRepositories: rights.needsRepositories(),
		}))
		return err
	})
}

func (c *client) editTeam(ctx context.Context, team *sdk.Team, rights teamRights, allRepositories bool) error {
	return done(c.api(ctx).EditTeam(team.ID, sdk.EditTeamOption{
		Name: team.Name, Permission: rights.teamLevel(), UnitsMap: rights.unitsMap(),
		CanCreateOrgRepo: &rights.createsRepos, IncludesAllRepositories: &allRepositories,
	}))
}

func (c *client) deleteTeam(ctx context.Context, org *sdk.Organization, team *sdk.Team) error {
	if role := robotRoleOf(team.Name); role != model.NoRole {
		if err := c.moveRobots(ctx, org, role); err != nil {
			return err
		}
	}
	members, err := c.membersOf(ctx, keyOfOrg(org), team)
	if err != nil {
		return err
	}
	restricted := filter(members, func(user *sdk.User) bool { return user.Restricted })
	if err := tool.Do(restricted, func(user *sdk.User) error { return c.takeOut(ctx, keyOfOrg(org), team, user) }); err != nil {
		return err
	}
	if err := tool.IgnoreAbsent(done(c.api(ctx).DeleteTeam(team.ID))); err != nil {
		return err
	}
	return tool.Do(members, func(user *sdk.User) error { return c.restoreRepositoryRoles(ctx, keyOfOrg(org), toAccount(user)) })
}

func (c *client) ensureOwners(ctx context.Context, key orgKey) error {
	team, others, err := c.extraOwners(ctx, key)
	if err != nil || len(others) == 0 {
		return err
	}
	if err := c.succeedOwner(ctx, key, []tool.Assignment{{Ref: formatID(team.ID)}}); err != nil {
		return err
	}
	return tool.Do(others, func(owner *sdk.User) error {
		if err := c.takeOut(ctx, key, team, owner); err != nil {
			return err
		}
		return c.restoreRepositoryRoles(ctx, key, toAccount(owner))
	})
}
