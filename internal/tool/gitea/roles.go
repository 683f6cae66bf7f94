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
	// name is the usual one. orgTeams.nameOf has the one that applies in an organization.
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
	// roleTeams has the built-in roles, highest first, and then the custom ones by name.
	roleTeams []teamSpec
	unmanaged []unmanagedEntry
}

func newRoleMap(table tool.RoleTable, unmanagedRoles []string) (roleMap, error) {
	roles := roleMap{table: table, unmanaged: tool.Map(unmanagedRoles, parseUnmanagedEntry)}
	custom := tool.Without(model.SortedKeys(table), model.Roles())
	for _, role := range slices.Concat(model.Roles(), custom) {
		native := table[role]
		roles.roleTeams = append(roles.roleTeams, teamSpec{name: native.Name, rights: rightsWith(native.Rights), role: role})
	}
	return roles, roles.checkUnmanaged()
}

// teamFor has no name for a role that is not configured.
func (m roleMap) teamFor(role model.Role) teamSpec {
	for _, team := range m.roleTeams {
		if team.role == role {
			return team
		}
	}
	return teamSpec{}
}

// roleNamed is the role whose team usually has that name, or NoRole.
func (m roleMap) roleNamed(name string) model.Role {
	for _, team := range m.roleTeams {
		if strings.EqualFold(team.name, name) {
			return team.role
		}
	}
	return model.NoRole
}

// allTeams are the roles' teams and the robots'.
func (m roleMap) allTeams() []teamSpec { return slices.Concat(m.roleTeams, m.robotTeams()) }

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
	return slices.ContainsFunc(m.roleTeams, func(team teamSpec) bool { return team.rights.writes() })
}
