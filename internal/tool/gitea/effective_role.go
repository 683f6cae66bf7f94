package gitea

import (
	"context"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) EffectiveRole(ctx context.Context, project tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	org, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	place := slices.IndexFunc(teams.all, func(team *sdk.Team) bool { return formatID(team.ID) == assignment.Ref })
	if place < 0 {
		return tool.EffectiveRole{Allows: "nothing"}, nil
	}
	team := teams.all[place]
	if isOwners(team.Name) {
		return tool.EffectiveRole{Role: model.Admin, Exceeds: true, Allows: "owning the organization"}, nil
	}
	role := teams.roleOf(team)
	if role != model.NoRole && (teams.isRetired() || fits(team, c.roles.teamFor(role).rights)) {
		return tool.EffectiveRole{Role: role, Allows: reach{team: team, rights: rightsOfTeam(team)}.String()}, nil
	}
	r, err := c.reachOf(ctx, org, team)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	return c.roles.effectiveRoleOf(r), nil
}

// effectiveRoleOf is for a team that is not what its name says, or that has no role's name.
func (m roleMap) effectiveRoleOf(r reach) tool.EffectiveRole {
	role := m.highestWithin(r)
	exceeds := role == model.NoRole || r.rights.exceeds(m.teamFor(role).rights)
	if equal := m.lowestEqualTo(r.effectiveRights()); exceeds && equal != model.NoRole && !r.isOnChosenRepositories() {
		return tool.EffectiveRole{Role: equal, Allows: r.String()}
	}
	effective := tool.EffectiveRole{Role: role, Exceeds: exceeds, Allows: r.String()}
	if r.isOnChosenRepositories() || !r.effectiveRights().equal(m.teamFor(role).rights) {
		effective.Exact = m.exactAccess(r)
	}
	return effective
}

// highestWithin is the highest built-in role that gives the team's members nothing new.
func (m roleMap) highestWithin(r reach) model.Role {
	for _, role := range model.Roles() {
		rights := m.teamFor(role).rights
		// Master gives no more than Developer here, but does in other tools. So such a role takes its own
		// name, or a team that administers.
		isEarned := m.lowestEqualTo(rights) == role || m.roleNamed(r.team.Name) == role || r.rights.administers
		if isEarned && len(r.gains(rights)) == 0 {
			return role
		}
	}
	return model.NoRole
}

// lowestEqualTo returns the lowest built-in role with just these rights, else the first custom one, or NoRole.
// It passes over a custom role that was made for the members of another team.
func (m roleMap) lowestEqualTo(rights teamRights) model.Role {
	return m.table.Lowest(func(role tool.NativeRole) bool {
		namesMoreTeams := len(tool.Without(teamsNamedIn(role.Rights), teamsNamedIn(m.table[role.Base].Rights))) > 0
		return rightsWith(role.Rights).equal(rights) && !namesMoreTeams
	})
}

// effectiveRights add what every member of an organization may do.
func (r reach) effectiveRights() teamRights {
	return rightsWith(append(r.rights.permissions(), readPackages))
}

func (r reach) isOnChosenRepositories() bool {
	return !r.team.IncludesAllRepositories && r.rights.needsRepositories()
}

func (m roleMap) exactAccess(r reach) *tool.ExactAccess {
	rights := r.effectiveRights()
	exact := &tool.ExactAccess{BasedOn: model.Viewer, OnlyChosen: r.isOnChosenRepositories()}
	switch {
	case rights.administers:
		exact.BasedOn = model.Admin
	case rights.allows(sdk.RepoUnitCode, sdk.AccessModeWrite):
		exact.BasedOn = model.Developer
	}
	base := m.table[exact.BasedOn].Rights
	exact.Edit = tool.RoleEdit{Grant: missingFrom(base, rights.permissions()), Revoke: missingFrom(rights.permissions(), base)}
	if exact.OnlyChosen {
		exact.Repositories = m.repositoryRoles(r)
		exact.ProjectWide = rights.outsideRepositories().permissions()
	}
	return exact
}

// missingFrom lists the wanted permissions that are not among the present ones, and is nil if there are none.
func missingFrom(present, wanted []string) []string {
	return append([]string(nil), tool.Without(wanted, present)...)
}

// repositoryRoles leave out a repository on which the team gives no more than every member of the organization has.
func (m roleMap) repositoryRoles(r reach) (roles []tool.RepositoryRole) {
	for _, repository := range r.repositories {
		isOpen := r.readsOpen && !repository.Private
		writesThere := slices.ContainsFunc(unitsOf(repository), func(unit sdk.RepoUnitType) bool {
			return r.rights.allows(unit, sdk.AccessModeWrite)
		})
		if !r.covered[repository.ID] || (isOpen && !writesThere) {
			continue
		}
		role := m.lowestOnRepository(r.collaboratorLevelOn(repository))
		roles = append(roles, tool.RepositoryRole{Repository: toCodeRepository(repository), Role: role})
	}
	return roles
}

// collaboratorLevelOn is the level that allows just what the team does on the repository, or is empty if none does.
// A team that administers can also delete and transfer it, which no collaborator can.
func (r reach) collaboratorLevelOn(repository *sdk.Repository) sdk.AccessMode {
	level := r.rights.collaboratorLevel()
	boardsDiffer := repository.HasProjects && r.accessTo(repository, sdk.RepoUnitProjects) != level
	if r.rights.administers || boardsDiffer {
		return ""
	}
	return level
}
