package gitea

import (
	"cmp"
	"context"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// spareName is what the team of one of the four roles is called where a hand-made team has its usual name. A custom role
// has none: it can be renamed instead, and deleting it must never be in doubt about which team to delete.
func spareName(role model.Role) string { return "devops-role-" + string(role) }

// orgTeams are the teams of one organization, and tell which role each stands for.
type orgTeams struct {
	roles roleMap
	org   orgKey
	all   []*sdk.Team
}

func (c *client) teamsOf(ctx context.Context, key orgKey) (orgTeams, error) {
	all, err := c.memory(key).teams.Get(func() ([]*sdk.Team, error) {
		return list(c, func(team *sdk.Team) int64 { return team.ID }, func(page sdk.ListOptions) ([]*sdk.Team, *sdk.Response, error) {
			return c.api(ctx).ListOrgTeams(string(key), sdk.ListTeamsOptions{ListOptions: page})
		})
	})
	return orgTeams{roles: c.roles, org: key, all: all}, err
}

// named returns nil if there is no such team.
func (t orgTeams) named(name string) *sdk.Team {
	for _, team := range t.all {
		if strings.EqualFold(team.Name, name) {
			return team
		}
	}
	return nil
}

// nameOf is what one of the provider's teams is called in this organization. With pay/developer in unmanaged_roles, the
// developers of pay are in devops-role-developer. Once that team exists, it stays the role's without the entry.
// Otherwise renaming pay would give the hand-made team the role's rights.
func (t orgTeams) nameOf(spec teamSpec) string {
	if !spec.role.IsBuiltIn() {
		return spec.name
	}
	isListed := slices.Contains(t.roles.unmanaged, entryFor(t.org, spec.name))
	if isListed || t.named(spareName(spec.role)) != nil {
		return spareName(spec.role)
	}
	return spec.name
}

// find returns nil if the organization lacks the team.
func (t orgTeams) find(spec teamSpec) *sdk.Team { return t.named(t.nameOf(spec)) }

// roleOf goes by the team's name alone. A team with other rights than its role's is the project's drift.
func (t orgTeams) roleOf(team *sdk.Team) model.Role {
	for _, spec := range t.roles.roleTeams {
		if strings.EqualFold(team.Name, t.nameOf(spec)) {
			return spec.role
		}
	}
	return model.NoRole
}

func (t orgTeams) hasRole(team *sdk.Team) bool { return t.roleOf(team) != model.NoRole }

func (t orgTeams) isHandMade(team *sdk.Team) bool {
	return !t.hasRole(team) && !isOwners(team.Name) && robotRoleOf(team.Name) == model.NoRole
}

func (t orgTeams) isUnmanaged(team *sdk.Team) bool {
	return slices.ContainsFunc(t.roles.unmanaged, func(entry unmanagedEntry) bool {
		return strings.EqualFold(entry.team, team.Name) && (entry.org == "" || entry.org == t.org)
	})
}

// isRetired tells that the four built-in teams are there, and that no role's team writes. Until a team with a spare name
// is made, the one with the usual name counts, so that listing pay/developer does not make a retired project look live.
func (t orgTeams) isRetired() bool {
	for _, role := range model.Roles() {
		spec := t.roles.teamFor(role)
		if team := cmp.Or(t.find(spec), t.named(spec.name)); team == nil || rightsOfTeam(team).writes() {
			return false
		}
	}
	return !slices.ContainsFunc(t.all, func(team *sdk.Team) bool { return t.hasRole(team) && rightsOfTeam(team).writes() })
}

// isPartlyRetired tells that, of the roles that write in a live project, some have a team that does not, and yet the
// project is not retired.
func (t orgTeams) isPartlyRetired() bool {
	return !t.isRetired() && slices.ContainsFunc(t.roles.roleTeams, func(wanted teamSpec) bool {
		team := t.find(wanted)
		return wanted.rights.writes() && team != nil && !rightsOfTeam(team).writes()
	})
}

// obsolete picks the teams of deleted roles, and those of robots whose role is no longer edited.
// A deleted role's team stays if it is now listed in unmanaged_roles.
func (t orgTeams) obsolete(deleted []model.Role) []*sdk.Team {
	return filter(t.all, func(team *sdk.Team) bool {
		if role := robotRoleOf(team.Name); role != model.NoRole {
			return !t.roles.isEdited(role)
		}
		isDeleted := slices.Contains(deleted, model.Role(strings.ToLower(team.Name)))
		return isDeleted && t.isHandMade(team) && !t.isUnmanaged(team)
	})
}

// assignmentOf shows a hand-made team that has a role's name as pay/developer, so that nobody takes it for the role.
func (t orgTeams) assignmentOf(team *sdk.Team) tool.Assignment {
	assignment := tool.Assignment{Native: team.Name, Role: t.roleOf(team), Ref: formatID(team.ID)}
	switch {
	case assignment.Role != model.NoRole:
		assignment.Native = t.roles.teamFor(assignment.Role).name
	case t.roles.roleNamed(team.Name) != model.NoRole:
		assignment.Native = entryFor(t.org, team.Name).String()
	}
	return assignment
}
