package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// principalAccess is one user's or group's access to a project, in the tools in which they have or own something.
type principalAccess map[model.ToolName]toolAccess

// membership is what a member's or a group's resource declares: one role in some tools. It is none without tools.
type membership struct {
	role  model.Role
	tools model.Tools
}

func (p principalAccess) where(test func(toolAccess) bool) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(p), func(name model.ToolName) bool { return !test(p[name]) })
}

// assignedIn leaves out the tools in which the principal only leads the project.
func (p principalAccess) assignedIn() model.Tools { return p.where(toolAccess.hasAssignment) }

// commonMembership has the highest role that gives nothing new. It covers as many of the tools as such a role can.
func (p principalAccess) commonMembership(tools model.Tools) (best membership) {
	tools = p.where(func(a toolAccess) bool { return a.role != model.NoRole && !a.isBlocked() }).Within(tools)
	for _, role := range p.candidateRoles(tools) {
		allowedIn := p.where(func(a toolAccess) bool { return a.allows(role) }).Within(tools)
		if len(allowedIn) > len(best.tools) {
			best = membership{role: role, tools: allowedIn}
		}
	}
	return best
}

// candidateRoles lists first the roles that the principal has in all the tools, and then those that they have in some
// and the built-in ones below them, highest first. A tool that stores no role name may show another role with the same
// level: if ada is a triager in Gitea, she is a viewer in Harbor.
func (p principalAccess) candidateRoles(tools model.Tools) (candidates []model.Role) {
	if len(tools) == 0 {
		return nil
	}
	customByBase := map[model.Role][]model.Role{}
	var highest model.Role
	for _, name := range tools {
		role := p[name].role
		base := p[name].roles[role].Base
		highest = model.Higher(highest, base)
		if role != base {
			customByBase[base] = append(customByBase[base], role)
		}
	}
	for _, base := range model.Roles() {
		if !base.Above(highest) {
			candidates = slices.Concat(candidates, customByBase[base], []model.Role{base})
		}
	}
	allRoles := slices.Concat(candidates, model.SortedKeys(p[tools[0]].roles))
	fitting := slices.DeleteFunc(allRoles, func(role model.Role) bool {
		return slices.ContainsFunc(tools, func(name model.ToolName) bool {
			a := p[name]
			return !isSameRole(a.roles, role, a.role) || a.roles[role].Base.Above(highest)
		})
	})
	return slices.Concat(fitting, candidates)
}

// adminMembership covers only the tools in which the principal is an admin.
func (p principalAccess) adminMembership(tools model.Tools) membership {
	return p.commonMembership(p.where(toolAccess.isAdmin).Within(tools))
}

// defaultMembership keeps an owner an admin, and then leaves out the tools in which they are less.
func (p principalAccess) defaultMembership(tools model.Tools) membership {
	owned := p.where(func(a toolAccess) bool { return a.owns })
	if admin := p.adminMembership(tools); len(admin.tools.Within(owned)) > 0 {
		return admin
	}
	return p.commonMembership(tools)
}

// mayChangeIn lists the tools in which a resource could move the principal to another team or role.
func (p principalAccess) mayChangeIn() model.Tools {
	common := p.commonMembership(model.ToolsOf(p)).role
	return p.where(func(a toolAccess) bool { return !a.hasExactly(common) || !a.hasExactly(a.role) })
}

// end is the earliest date that one of the tools has.
func (p principalAccess) end(tools model.Tools) (end model.Date) {
	for _, name := range tools {
		end = model.Earlier(end, p[name].end())
	}
	return end
}

func (p principalAccess) String() string {
	describe := func(name model.ToolName) string { return fmt.Sprintf("%s: %s", name, p[name]) }
	return strings.Join(tool.Map(model.ToolsOf(p), describe), "; ")
}

// mayChangeIn lists the tools in which that is so for anyone. Only there can rules and repository permissions matter.
func (all everyonesAccess) mayChangeIn() (tools model.Tools) {
	for _, principal := range all.principals() {
		tools = tools.With(principal.mayChangeIn())
	}
	return tools
}
