package page

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// project is what the rows tell of one project. The one without a key has the system administrators.
type project struct {
	Key string
	// Admins are the people and groups with the role admin in any tool.
	Admins []*entry

	// tools are those in which the project has members.
	tools  names
	groups map[groupInTool]groupAccess
}

type groupInTool struct{ group, tool string }

type groupAccess struct {
	hasRole     bool
	hasGrant    bool
	tellsPeople bool
}

func (p *project) add(row *Row) {
	route, source := parseVia(row.Via)
	if route == byMembership {
		p.tools = p.tools.with(row.Tool)
	}
	switch {
	case row.Kind == model.GroupPrincipal:
		key := groupInTool{strings.ToLower(row.Subject), row.Tool}
		group := p.groups[key]
		isRole := route == byMembership || route == byInheritance
		group.hasRole = group.hasRole || isRole
		group.hasGrant = group.hasGrant || !isRole
		p.groups[key] = group
	case route == byGroup:
		key := groupInTool{strings.ToLower(source), row.Tool}
		group := p.groups[key]
		group.tellsPeople = true
		p.groups[key] = group
	}
}

func (p *project) groupHasOnlyGrants(name, tool string) bool {
	group := p.groups[groupInTool{strings.ToLower(name), tool}]
	return group.hasGrant && !group.hasRole
}

// groupHasSilentRole is true for pay-devs in Harbor, which gives it a role and does not tell who is in it.
func (p *project) groupHasSilentRole(name, tool string) bool {
	group := p.groups[groupInTool{strings.ToLower(name), tool}]
	return group.hasRole && !group.tellsPeople
}
