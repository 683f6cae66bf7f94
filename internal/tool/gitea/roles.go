package gitea

import (
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// teamSpec is a team that the provider keeps in every organization.
type teamSpec struct {
	name   string
	rights teamRights
	// role is NoRole for a team of robots.
	role model.Role
}

func (t teamSpec) rightsWhen(retired bool) teamRights {
	if retired {
		return t.rights.readOnly()
	}
	return t.rights
}

// roleMap is how this connection's roles map onto teams.
type roleMap struct {
	table tool.RoleTable
	// teams has the built-in roles, highest first, and then the custom ones by name.
	teams     []teamSpec
	unmanaged []string
}

func newRoleMap(config tool.Config) (roleMap, error) {
	roles := roleMap{table: config.Roles, unmanaged: config.UnmanagedRoles}
	custom := tool.Without(model.SortedKeys(config.Roles), model.Roles())
	for _, role := range slices.Concat(model.Roles(), custom) {
		native := config.Roles[role]
		roles.teams = append(roles.teams, teamSpec{name: native.Name, rights: rightsWith(native.Rights), role: role})
	}
	for _, name := range config.UnmanagedRoles {
		team := &sdk.Team{Name: name}
		if !roles.isHandMade(team) {
			return roleMap{}, tool.BadSetting(settingUnmanagedRoles,
				"the provider manages the team %q: list only teams that were made by hand", name)
		}
	}
	return roles, nil
}

// teamFor has no name for a role that is not configured.
func (m roleMap) teamFor(role model.Role) teamSpec {
	for _, team := range m.teams {
		if team.role == role {
			return team
		}
	}
	return teamSpec{}
}

// roleOf goes by the team's name alone. A team with other rights than its role's is the project's drift.
func (m roleMap) roleOf(team *sdk.Team) model.Role {
	for _, known := range m.teams {
		if strings.EqualFold(team.Name, known.name) {
			return known.role
		}
	}
	return model.NoRole
}

// allTeams are the roles' teams and the robots'.
func (m roleMap) allTeams() []teamSpec { return slices.Concat(m.teams, m.robotTeams()) }

func (m roleMap) isHandMade(team *sdk.Team) bool {
	return m.roleOf(team) == model.NoRole && !isOwners(team.Name) && robotRoleOf(team) == model.NoRole
}

func (m roleMap) isUnmanaged(team *sdk.Team) bool {
	return slices.ContainsFunc(m.unmanaged, func(name string) bool { return strings.EqualFold(name, team.Name) })
}

// lowestIncluding returns the lowest built-in role that allows all that the rights do, or NoRole.
func (m roleMap) lowestIncluding(rights teamRights) model.Role {
	for _, role := range slices.Backward(model.Roles()) {
		if !rights.exceeds(m.teamFor(role).rights) {
			return role
		}
	}
	return model.NoRole
}

// lowestOnRepository returns the lowest built-in role that is this level on a repository, else the first custom one.
func (m roleMap) lowestOnRepository(level sdk.AccessMode) model.Role {
	return m.table.Lowest(func(role tool.NativeRole) bool { return level != "" && role.OnRepository == string(level) })
}

// showsRetirement is false if no role writes, since retiring then changes no team.
func (m roleMap) showsRetirement() bool {
	return slices.ContainsFunc(m.teams, func(team teamSpec) bool { return team.rights.writes() })
}

// isRetired tells that the four built-in teams are there, and that no role's team writes.
func (m roleMap) isRetired(teams []*sdk.Team) bool {
	for _, role := range model.Roles() {
		if named(teams, m.teamFor(role).name) == nil {
			return false
		}
	}
	return !slices.ContainsFunc(teams, func(team *sdk.Team) bool {
		return m.roleOf(team) != model.NoRole && rightsOfTeam(team).writes()
	})
}

// isPartlyRetired tells that, of the roles that write in a live project, some have a team that does not, and yet the
// project is not retired.
func (m roleMap) isPartlyRetired(teams []*sdk.Team) bool {
	return !m.isRetired(teams) && slices.ContainsFunc(m.teams, func(wanted teamSpec) bool {
		team := named(teams, wanted.name)
		return wanted.rights.writes() && team != nil && !rightsOfTeam(team).writes()
	})
}

// obsolete picks the teams of deleted roles, and those of robots whose role is no longer edited.
// A deleted role's team stays if it is now listed in unmanaged_roles.
func (m roleMap) obsolete(teams []*sdk.Team, deleted []model.Role) []*sdk.Team {
	return filter(teams, func(team *sdk.Team) bool {
		if role := robotRoleOf(team); role != model.NoRole {
			return !m.isEdited(role)
		}
		isDeleted := slices.Contains(deleted, model.Role(strings.ToLower(team.Name)))
		return isDeleted && m.isHandMade(team) && !m.isUnmanaged(team)
	})
}

func (m roleMap) assignmentOf(team *sdk.Team) tool.Assignment {
	assignment := tool.Assignment{Native: team.Name, Role: m.roleOf(team), Ref: formatID(team.ID)}
	if assignment.Role != model.NoRole {
		assignment.Native = m.teamFor(assignment.Role).name
	}
	return assignment
}
