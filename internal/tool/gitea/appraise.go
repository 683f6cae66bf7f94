package gitea

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// reach is what a place in one team allows, repository by repository.
type reach struct {
	team *sdk.Team
	// repositories are all of the organization's, and covered holds the IDs of the team's.
	repositories []*sdk.Repository
	covered      map[int64]bool
	// readsOpen tells that every member of the team reads the repositories that are not private.
	readsOpen bool
}

// firstRepository stands for those to come in an organization that has none: a team that reads is no team that writes.
var firstRepository = &sdk.Repository{Private: true, HasIssues: true, HasPullRequests: true, HasReleases: true, HasWiki: true, HasActions: true}

func (c *client) reachOf(ctx context.Context, org *sdk.Organization, team *sdk.Team) (reach, error) {
	key, r := keyOfOrg(org), reach{team: team, covered: map[int64]bool{}}
	var chosen []*sdk.Repository
	var members []*sdk.User
	err := tool.Together(
		func() (err error) { r.repositories, err = c.knownRepositories(ctx, key); return err },
		func() (err error) { chosen, err = c.chosenRepositories(ctx, key, team); return err },
		func() (err error) { members, err = c.membersOf(ctx, key, team); return err },
	)
	if len(r.repositories) == 0 {
		r.repositories = []*sdk.Repository{firstRepository}
	}
	if team.IncludesAllRepositories {
		chosen = r.repositories
	}
	for _, repository := range chosen {
		r.covered[repository.ID] = true
	}
	// A restricted account reads only what its teams cover, and what the public may. Robots are not appraised.
	r.readsOpen = org.Visibility == string(sdk.VisibleTypePublic) ||
		!slices.ContainsFunc(members, func(user *sdk.User) bool { return user.Restricted && !isRobotOf(org, user) })
	return r, err
}

func (c *client) chosenRepositories(ctx context.Context, key orgKey, team *sdk.Team) ([]*sdk.Repository, error) {
	if team.IncludesAllRepositories {
		return nil, nil
	}
	return c.memory(key).chosen.At(team.ID).Get(func() ([]*sdk.Repository, error) {
		repositories, err := list(c, repositoryID, func(page sdk.ListOptions) ([]*sdk.Repository, *sdk.Response, error) {
			return c.api(ctx).ListTeamRepositories(team.ID, sdk.ListTeamRepositoriesOptions{ListOptions: page})
		})
		return repositories, tool.IgnoreAbsent(err)
	})
}

// unitsOf lists the role model's units that are switched on. Code counts always, since older servers
// do not tell, and packages belong to the organization.
func unitsOf(repository *sdk.Repository) (units []sdk.RepoUnitType) {
	for unit, on := range map[sdk.RepoUnitType]bool{
		sdk.RepoUnitCode:     true,
		sdk.RepoUnitIssues:   repository.HasIssues && repository.ExternalTracker == nil,
		sdk.RepoUnitPulls:    repository.HasPullRequests,
		sdk.RepoUnitReleases: repository.HasReleases,
		sdk.RepoUnitWiki:     repository.HasWiki && repository.ExternalWiki == nil,
		sdk.RepoUnitActions:  repository.HasActions,
	} {
		if on {
			units = append(units, unit)
		}
	}
	slices.Sort(units)
	return units
}

func (r reach) accessTo(repository *sdk.Repository, unit sdk.RepoUnitType) sdk.AccessMode {
	access := sdk.AccessModeNone
	if r.readsOpen && !repository.Private {
		access = sdk.AccessModeRead
	}
	if r.covered[repository.ID] {
		access = higher(access, accessOfTeam(r.team, unit))
	}
	return access
}

// gains words what the rights would newly allow the team's members. It is empty if nothing.
func (r reach) gains(rights teamRights) (gains []string) {
	byGain := map[string][]string{}
	for _, repository := range r.repositories {
		lacking := slices.DeleteFunc(unitsOf(repository), func(unit sdk.RepoUnitType) bool { return !above(rights.access, r.accessTo(repository, unit)) })
		gain := string(rights.access) + " on "
		if len(lacking) == 0 {
			continue
		} else if !slices.Contains(lacking, sdk.RepoUnitCode) {
			gain += "the " + strings.Join(tool.Map(lacking, unitName), ", ") + " of "
		}
		byGain[gain] = append(byGain[gain], repository.Name)
	}
	for _, gain := range slices.Sorted(maps.Keys(byGain)) {
		if names := byGain[gain]; len(names) == len(r.repositories) {
			gains = append(gains, gain+"all repositories")
		} else {
			gains = append(gains, gain+nameRepositories(names))
		}
	}
	// Every member reads the packages.
	if above(rights.access, higher(sdk.AccessModeRead, accessOfTeam(r.team, sdk.RepoUnitPackages))) {
		gains = append(gains, "write on packages")
	}
	if rights.createsRepos && !r.team.CanCreateOrgRepo {
		gains = append(gains, "creating repositories")
	}
	return gains
}

func nameRepositories(names []string) string {
	if len(names) == 1 {
		return "repository " + names[0]
	}
	return "the repositories " + model.JoinSome(names)
}

// role is the highest that gives nothing new. Master gives no more than Developer here, but does in other
// tools, so it takes that name or a team that administers.
func (r reach) role() model.Role {
	for _, role := range model.Roles() {
		if role == model.Master && roleOf(r.team) != model.Master && !administers(r.team) {
			continue
		}
		if len(r.gains(rightsOf(role, false))) == 0 {
			return role
		}
	}
	return model.NoRole
}

func (r reach) String() string {
	scope := "all repositories"
	if !r.team.IncludesAllRepositories {
		scope = tool.Count(len(r.covered), "chosen repository", "chosen repositories")
	}
	access, rest, more := strings.Cut(describeUnits(r.team), ", ")
	if administers(r.team) {
		access, rest, more = string(sdk.AccessModeAdmin), "creates repositories", r.team.CanCreateOrgRepo
	}
	if more {
		return fmt.Sprintf("%s on %s (%s)", access, scope, rest)
	}
	return access + " on " + scope
}

func (c *client) EffectiveRole(ctx context.Context, project tool.ProjectName, holding tool.Assignment) (tool.EffectiveRole, error) {
	org, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	place := slices.IndexFunc(teams, func(team *sdk.Team) bool { return formatID(team.ID) == holding.Ref })
	if place < 0 {
		return tool.EffectiveRole{Allows: "nothing"}, nil
	}
	team := teams[place]
	role := roleOf(team)
	switch {
	case isOwners(team.Name):
		return tool.EffectiveRole{Role: model.Admin, Exceeds: true, Allows: "owning the organization"}, nil
	case role != model.NoRole && (isRetired(teams) || describeTeam(team) == rightsOf(role, false).String()):
		return tool.EffectiveRole{Role: role, Allows: reach{team: team}.String()}, nil
	}
	r, err := c.reachOf(ctx, org, team)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	role = r.role()
	return tool.EffectiveRole{Role: role, Exceeds: role == model.NoRole || exceeds(team, rightsOf(role, false)), Allows: r.String()}, nil
}
