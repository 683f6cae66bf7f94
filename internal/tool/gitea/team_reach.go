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
	team   *sdk.Team
	rights teamRights
	// repositories are all of the organization's, and covered holds the IDs of the team's.
	repositories []*sdk.Repository
	covered      map[int64]bool
	// readsOpen tells that every member of the team reads the repositories that are not private.
	readsOpen bool
}

// firstRepository stands for those to come in an organization that has none: a team that reads is no team that writes.
var firstRepository = &sdk.Repository{
	Private: true, HasIssues: true, HasPullRequests: true, HasReleases: true, HasWiki: true, HasActions: true, HasProjects: true,
}

func (c *client) reachOf(ctx context.Context, org *sdk.Organization, team *sdk.Team) (reach, error) {
	key, r := keyOfOrg(org), reach{team: team, rights: rightsOfTeam(team), covered: map[int64]bool{}}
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

// unitsOf lists the units that are switched on. Code counts always, since older servers
// do not tell, and packages belong to the organization.
func unitsOf(repository *sdk.Repository) (units []sdk.RepoUnitType) {
	for unit, on := range map[sdk.RepoUnitType]bool{
		sdk.RepoUnitCode:     true,
		sdk.RepoUnitIssues:   repository.HasIssues && repository.ExternalTracker == nil,
		sdk.RepoUnitPulls:    repository.HasPullRequests,
		sdk.RepoUnitReleases: repository.HasReleases,
		sdk.RepoUnitWiki:     repository.HasWiki && repository.ExternalWiki == nil,
		sdk.RepoUnitActions:  repository.HasActions,
		sdk.RepoUnitProjects: repository.HasProjects,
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
		access = higher(access, r.rights.accessTo(unit))
	}
	return access
}

// gains words what the rights would newly allow the team's members. It is empty if nothing.
func (r reach) gains(rights teamRights) (gains []string) {
	byGain := map[string][]string{}
	for _, repository := range r.repositories {
		for _, gain := range r.gainsOn(repository, rights) {
			byGain[gain] = append(byGain[gain], repository.Name)
		}
	}
	for _, gain := range slices.Sorted(maps.Keys(byGain)) {
		if names := byGain[gain]; len(names) == len(r.repositories) {
			gains = append(gains, gain+"all repositories")
		} else {
			gains = append(gains, gain+nameRepositories(names))
		}
	}
	// Every member reads the packages.
	if rights.allows(sdk.RepoUnitPackages, sdk.AccessModeWrite) && !r.rights.allows(sdk.RepoUnitPackages, sdk.AccessModeWrite) {
		gains = append(gains, "write on packages")
	}
	if rights.createsRepos && !r.team.CanCreateOrgRepo {
		gains = append(gains, "creating repositories")
	}
	return gains
}

// gainsOn starts a phrase for each level that is gained: "write on ", "read on the issues, wiki of ".
func (r reach) gainsOn(repository *sdk.Repository, rights teamRights) (gains []string) {
	for _, access := range []sdk.AccessMode{sdk.AccessModeRead, sdk.AccessModeWrite, sdk.AccessModeAdmin} {
		gained := filter(unitsOf(repository), func(unit sdk.RepoUnitType) bool {
			return rights.accessTo(unit) == access && above(access, r.accessTo(repository, unit))
		})
		switch {
		case slices.Contains(gained, sdk.RepoUnitCode) && rights.allowsAll(repositoryUnits, access):
			gains = append(gains, fmt.Sprintf("%s on ", access))
		case len(gained) > 0:
			gains = append(gains, fmt.Sprintf("%s on the %s of ", access, strings.Join(tool.Map(gained, unitName), ", ")))
		}
	}
	return gains
}

func nameRepositories(names []string) string {
	if len(names) == 1 {
		return "repository " + names[0]
	}
	return "the repositories " + model.JoinSome(names)
}

func (r reach) String() string {
	scope := "all repositories"
	if !r.team.IncludesAllRepositories {
		scope = tool.Count(len(r.covered), "chosen repository", "chosen repositories")
	}
	access := r.rights.accessTo(sdk.RepoUnitCode)
	if departures := r.rights.departures(); len(departures) > 0 {
		return fmt.Sprintf("%s on %s (%s)", access, scope, strings.Join(departures, ", "))
	}
	return fmt.Sprintf("%s on %s", access, scope)
}
