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

func (c *client) teamsOf(ctx context.Context, key orgKey) ([]*sdk.Team, error) {
	return c.memory(key).teams.Get(func() ([]*sdk.Team, error) {
		return list(c, func(team *sdk.Team) int64 { return team.ID }, func(page sdk.ListOptions) ([]*sdk.Team, *sdk.Response, error) {
			return c.api(ctx).ListOrgTeams(string(key), sdk.ListTeamsOptions{ListOptions: page})
		})
	})
}

// named returns nil if there is no such team.
func named(teams []*sdk.Team, name string) *sdk.Team {
	for _, team := range teams {
		if strings.EqualFold(team.Name, name) {
			return team
		}
	}
	return nil
}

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
	team := named(teams, ownersTeam)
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

func isRetired(teams []*sdk.Team) bool {
	return !slices.ContainsFunc(model.Roles(), func(role model.Role) bool {
		team := named(teams, roleTeams[role].name)
		return team == nil || describeTeam(team) != readOnly.String()
	})
}

// readTeams adds the four teams to the project. Only one that differs costs requests.
func (c *client) readTeams(ctx context.Context, org *sdk.Organization, teams []*sdk.Team, retired bool, project *tool.Project) error {
	for _, role := range model.Roles() {
		name, wanted := roleTeams[role].name, rightsOf(role, retired)
		team := named(teams, name)
		if team == nil {
			project.Objects[teamObject(name)] = tool.Missing
			continue
		}
		description := describeTeam(team)
		if project.Objects[teamObject(name)] = description; description == wanted.String() {
			continue
		}
		if exceeds(team, wanted) {
			project.Excess = append(project.Excess, tool.Grant{
				Kind: tool.WidenedRole, Subject: "team " + name, Role: role, Detail: fmt.Sprintf("team %s has more than its role: %s", name, description),
			})
		}
		reach, err := c.reachOf(ctx, org, team)
		if err != nil {
			return err
		}
		if gains := reach.gains(wanted); len(gains) > 0 {
			project.Shortfall = append(project.Shortfall, tool.Grant{Kind: tool.NarrowedRole, Subject: "team " + name, Role: role, Detail: strings.Join(gains, "; ")})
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

func (c *client) ensureTeams(ctx context.Context, spec tool.ProjectSpec, newOrg bool) (err error) {
	var teams []*sdk.Team
	if !newOrg {
		if teams, err = c.teamsOf(ctx, keyOf(spec.Name)); err != nil {
			return err
		}
	}
	// The SDK demands a permission. Below admin, Gitea goes by the units alone.
	return tool.Do(model.Roles(), func(role model.Role) error {
		name, rights := roleTeams[role].name, rightsOf(role, spec.Retired)
		team := named(teams, name)
		if team == nil {
			_, err := result(c.api(ctx).CreateTeam(string(spec.Name), sdk.CreateTeamOption{
				Name: name, Permission: sdk.AccessModeRead, UnitsMap: rights.units(),
				CanCreateOrgRepo: rights.createsRepos, IncludesAllRepositories: true,
			}))
			return err
		}
		if describeTeam(team) == rights.String() {
			return nil
		}
		return done(c.api(ctx).EditTeam(team.ID, sdk.EditTeamOption{
			Name: team.Name, Permission: sdk.AccessModeRead, UnitsMap: rights.units(),
			CanCreateOrgRepo: &rights.createsRepos, IncludesAllRepositories: new(true),
		}))
	})
}

func (c *client) ensureOwners(ctx context.Context, key orgKey) error {
	team, others, err := c.extraOwners(ctx, key)
	if err != nil || len(others) == 0 {
		return err
	}
	if err := c.succeedOwner(ctx, key, []tool.Assignment{assignmentOf(team)}); err != nil {
		return err
	}
	return tool.Do(others, func(owner *sdk.User) error { return c.leave(ctx, key, team, toAccount(owner)) })
}
