package gitea

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"
)

var accessOrder = []sdk.AccessMode{sdk.AccessModeNone, sdk.AccessModeRead, sdk.AccessModeWrite, sdk.AccessModeAdmin, sdk.AccessModeOwner}

func above(a, b sdk.AccessMode) bool {
	return slices.Index(accessOrder, a) > slices.Index(accessOrder, b)
}

func higher(a, b sdk.AccessMode) sdk.AccessMode {
	if above(b, a) {
		return b
	}
	return a
}

var (
	// repositoryUnits are the role model's units that belong to a repository.
	repositoryUnits = []sdk.RepoUnitType{
		sdk.RepoUnitCode, sdk.RepoUnitIssues, sdk.RepoUnitPulls, sdk.RepoUnitReleases, sdk.RepoUnitWiki, sdk.RepoUnitActions,
	}
	// defaultUnits are those of the default roles. Project boards stay off.
	defaultUnits = append(slices.Clone(repositoryUnits), sdk.RepoUnitPackages)
	// allUnits are all that carry a right, by name.
	allUnits = slices.Sorted(slices.Values(append(slices.Clone(defaultUnits), sdk.RepoUnitProjects)))
	// linkUnits show a repository's links to an outside tracker and wiki. They carry no right, so their lack is no drift.
	linkUnits = []sdk.RepoUnitType{sdk.RepoUnitExtIssues, sdk.RepoUnitExtWiki}
)

func unitName(unit sdk.RepoUnitType) string { return strings.TrimPrefix(string(unit), "repo.") }

// The permissions that are no unit's.
const (
	createRepositories     = "create_repositories"
	administerRepositories = "admin"
)

// unitPermission is a permission as the provider's roles setting spells it: "repo.issues:write".
func unitPermission(unit sdk.RepoUnitType, access sdk.AccessMode) string {
	return string(unit) + ":" + string(access)
}

// teamRights are what a team may do in the repositories that it covers.
type teamRights struct {
	// units lacks those without access.
	units        map[sdk.RepoUnitType]sdk.AccessMode
	createsRepos bool
	// administers overrides the units.
	administers bool
}

func uniformRights(access sdk.AccessMode, createsRepos bool) teamRights {
	rights := teamRights{units: map[sdk.RepoUnitType]sdk.AccessMode{}, createsRepos: createsRepos}
	for _, unit := range defaultUnits {
		rights.units[unit] = access
	}
	return rights
}

func rightsOfTeam(team *sdk.Team) teamRights {
	rights := teamRights{
		units:        map[sdk.RepoUnitType]sdk.AccessMode{},
		createsRepos: team.CanCreateOrgRepo,
		administers:  above(team.Permission, sdk.AccessModeWrite),
	}
	for _, unit := range allUnits {
		if access := sdk.AccessMode(team.UnitsMap[string(unit)]); above(access, sdk.AccessModeNone) {
			rights.units[unit] = access
		}
	}
	// The registry also goes by the team's own level, which teams from older servers have.
	if team.Permission == sdk.AccessModeWrite {
		rights.units[sdk.RepoUnitPackages] = higher(sdk.AccessModeWrite, rights.units[sdk.RepoUnitPackages])
	}
	return rights
}

// rightsWith is the reverse of teamRights.permissions.
func rightsWith(permissions []string) teamRights {
	rights := teamRights{
		units:        map[sdk.RepoUnitType]sdk.AccessMode{},
		createsRepos: slices.Contains(permissions, createRepositories),
		administers:  slices.Contains(permissions, administerRepositories),
	}
	for _, unit := range allUnits {
		for _, access := range []sdk.AccessMode{sdk.AccessModeRead, sdk.AccessModeWrite} {
			if slices.Contains(permissions, unitPermission(unit, access)) {
				rights.units[unit] = access
			}
		}
	}
	return rights
}

// permissions lists all that the rights allow, with what that implies: whoever writes a unit also reads it.
func (r teamRights) permissions() []string {
	var permissions []string
	for _, unit := range allUnits {
		for _, access := range []sdk.AccessMode{sdk.AccessModeRead, sdk.AccessModeWrite} {
			if r.allows(unit, access) {
				permissions = append(permissions, unitPermission(unit, access))
			}
		}
	}
	if r.createsRepos {
		permissions = append(permissions, createRepositories)
	}
	if r.administers {
		permissions = append(permissions, administerRepositories)
	}
	return permissions
}

func (r teamRights) accessTo(unit sdk.RepoUnitType) sdk.AccessMode {
	if r.administers {
		return sdk.AccessModeAdmin
	}
	return cmp.Or(r.units[unit], sdk.AccessModeNone)
}

func (r teamRights) allows(unit sdk.RepoUnitType, access sdk.AccessMode) bool {
	return !above(access, r.accessTo(unit))
}

func (r teamRights) allowsAll(units []sdk.RepoUnitType, access sdk.AccessMode) bool {
	return !slices.ContainsFunc(units, func(unit sdk.RepoUnitType) bool { return !r.allows(unit, access) })
}

// exceeds tells whether r allows something that other does not.
func (r teamRights) exceeds(other teamRights) bool {
	if r.createsRepos && !other.createsRepos {
		return true
	}
	return slices.ContainsFunc(allUnits, func(unit sdk.RepoUnitType) bool { return !other.allows(unit, r.accessTo(unit)) })
}

func (r teamRights) equal(other teamRights) bool { return !r.exceeds(other) && !other.exceeds(r) }

// readOnly is what is left of the rights in a retired project.
func (r teamRights) readOnly() teamRights {
	left := teamRights{units: map[sdk.RepoUnitType]sdk.AccessMode{}}
	for _, unit := range allUnits {
		if r.allows(unit, sdk.AccessModeRead) {
			left.units[unit] = sdk.AccessModeRead
		}
	}
	return left
}

func (r teamRights) writes() bool { return r.exceeds(r.readOnly()) }

// outsideRepositories are the rights that belong to the organization, whichever repositories a team covers.
func (r teamRights) outsideRepositories() teamRights {
	packages := sdk.AccessModeRead
	if r.allows(sdk.RepoUnitPackages, sdk.AccessModeWrite) {
		packages = sdk.AccessModeWrite
	}
	return teamRights{units: map[sdk.RepoUnitType]sdk.AccessMode{sdk.RepoUnitPackages: packages}, createsRepos: r.createsRepos}
}

// collaboratorLevel is the level, read or write, that allows the same on one repository, or is empty if neither does.
// Project boards may be off, as in the default roles.
func (r teamRights) collaboratorLevel() sdk.AccessMode {
	if r.allowsAll(repositoryUnits, sdk.AccessModeWrite) {
		return sdk.AccessModeWrite
	}
	writesSome := slices.ContainsFunc(allUnits, func(unit sdk.RepoUnitType) bool {
		return unit != sdk.RepoUnitPackages && r.allows(unit, sdk.AccessModeWrite)
	})
	if r.allowsAll(repositoryUnits, sdk.AccessModeRead) && !writesSome {
		return sdk.AccessModeRead
	}
	return ""
}

// String names the access to code, and what departs from it: "read, issues: write".
func (r teamRights) String() string {
	access := string(r.accessTo(sdk.RepoUnitCode))
	if r.administers {
		access = "administers repositories"
	}
	return strings.Join(append([]string{access}, r.departures()...), ", ")
}

// departures word what the access to code does not tell.
func (r teamRights) departures() (departures []string) {
	if r.createsRepos {
		departures = append(departures, "creates repositories")
	}
	usual := uniformRights(r.accessTo(sdk.RepoUnitCode), false)
	for _, unit := range allUnits {
		if !r.administers && r.accessTo(unit) != usual.accessTo(unit) {
			departures = append(departures, fmt.Sprintf("%s: %s", unitName(unit), r.accessTo(unit)))
		}
	}
	return departures
}

// teamLevel is what a team is written with. The SDK demands one, although below admin Gitea goes by the units alone.
func (r teamRights) teamLevel() sdk.AccessMode {
	if r.administers {
		return sdk.AccessModeAdmin
	}
	return sdk.AccessModeRead
}

// unitsMap is what a team is written with.
func (r teamRights) unitsMap() map[string]string {
	units := map[string]string{}
	for unit, access := range r.units {
		units[string(unit)] = string(access)
	}
	for _, unit := range linkUnits {
		units[string(unit)] = string(sdk.AccessModeRead)
	}
	return units
}

// needsRepositories is false for rights that concern only the organization, such as its packages. Their team covers no
// repository, since Gitea shows a team the names of those that it covers, whatever its units.
func (r teamRights) needsRepositories() bool {
	return slices.ContainsFunc(allUnits, func(unit sdk.RepoUnitType) bool {
		return unit != sdk.RepoUnitPackages && r.allows(unit, sdk.AccessModeRead)
	})
}

// fits tells whether the team has exactly the rights, on all repositories that they concern.
func fits(team *sdk.Team, rights teamRights) bool {
	return team.IncludesAllRepositories == rights.needsRepositories() && rightsOfTeam(team).equal(rights)
}

// describeTeam equals the String of the rights that the team fits.
func describeTeam(team *sdk.Team) string {
	switch rights := rightsOfTeam(team); {
	case fits(team, rights):
		return rights.String()
	case team.IncludesAllRepositories:
		return rights.String() + ", sees the names of all repositories"
	default:
		return rights.String() + ", chosen repositories only"
	}
}
