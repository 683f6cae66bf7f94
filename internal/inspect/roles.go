package inspect

import (
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// roleTables are the roles as configured, by tool.
type roleTables map[model.ToolName]tool.RoleTable

// isSameRole is also true for two roles that the tool cannot tell apart, such as two that are both Developer in GitLab.
func isSameRole(table tool.RoleTable, a, b model.Role) bool {
	return a != model.NoRole && b != model.NoRole && table[a].Name == table[b].Name
}

// compareRoles puts the role with fewer rights first. Where the rights do not decide, the roles' bases do.
func compareRoles(table tool.RoleTable, a, b model.Role) int {
	aIncludesB, bIncludesA := table.Includes(a, b), table.Includes(b, a)
	switch {
	case aIncludesB && !bIncludesA:
		return 1
	case bIncludesA && !aIncludesB:
		return -1
	case table[a].Base.Above(table[b].Base):
		return 1
	case table[b].Base.Above(table[a].Base):
		return -1
	}
	return 0
}

// lowestRole passes over the assignments that fit no role.
func lowestRole(table tool.RoleTable, assignments []tool.Assignment) (lowest model.Role) {
	for _, assignment := range assignments {
		isLower := lowest == model.NoRole || compareRoles(table, assignment.Role, lowest) < 0
		if assignment.Role != model.NoRole && isLower {
			lowest = assignment.Role
		}
	}
	return lowest
}

// roleOfUser is the person's one role across the tools, or their lowest if the tools disagree.
func (snap snapshot) roleOfUser(username model.Username) model.Role {
	return snap.roleAcrossTools(func(list session.MemberList) []tool.Assignment { return list.Of(username).Assignments() })
}

// roleOfGroup is roleOfUser for a group.
func (snap snapshot) roleOfGroup(group model.Group) model.Role {
	return snap.roleAcrossTools(func(list session.MemberList) []tool.Assignment { return list.Group(group).Assignments })
}

// roleAcrossTools prefers the role that explains more. GitLab stores only a level, so a triager who is a Reporter there
// reads as a viewer. If Gitea has them in the team triager, that role explains both tools, and viewer only one.
func (snap snapshot) roleAcrossTools(assignmentsIn func(session.MemberList) []tool.Assignment) model.Role {
	explained := map[model.Role]model.Tools{}
	var anyTable tool.RoleTable
	for _, name := range model.ToolsOf(snap.members) {
		anyTable = snap.roles[name]
		observed := lowestRole(anyTable, assignmentsIn(snap.members[name]))
		for role := range anyTable {
			if isSameRole(anyTable, role, observed) {
				explained[role] = explained[role].With(model.Tools{name})
			}
		}
	}
	var lowest model.Role
	for _, role := range model.SortedKeys(explained) {
		if hasBetterExplanation(explained, role) {
			continue
		}
		// A role has the same base in every tool.
		if lowest == model.NoRole || anyTable[lowest].Base.Above(anyTable[role].Base) {
			lowest = role
		}
	}
	return lowest
}

// hasBetterExplanation reports whether another role explains the same tools and more, or the same and is built in.
func hasBetterExplanation(explained map[model.Role]model.Tools, role model.Role) bool {
	for other, tools := range explained {
		explainsAsMuch := len(explained[role].Without(tools)) == 0
		isBetter := len(tools) > len(explained[role]) || (other.IsBuiltIn() && !role.IsBuiltIn())
		if explainsAsMuch && isBetter {
			return true
		}
	}
	return false
}
