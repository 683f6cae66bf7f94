package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// entrance is how someone gets Overall/Read.
type entrance struct {
	// granted tells that one of the provider's roles gives it.
	granted, markedLocked, administers bool
	// adminThrough is a way to Overall/Administer that is not the person's own entry.
	adminThrough string
	// gap is access that the provider does not close. It is certain unless it leads through a group.
	gap     string
	certain bool
	// foreignGroup tells that a group has Overall/Read which the provider did not give it.
	foreignGroup bool
}

// opens notes certain access. The first one found stays.
func (way *entrance) opens(format string, args ...any) {
	if !way.certain {
		way.gap, way.certain = fmt.Sprintf(format, args...), true
	}
}

// sharedEntrance is the access that does not depend on who someone is. Jenkins lists no group's people, so an
// ordinary group is a gap for everybody. Administrators' groups are on most servers: see withAdminGroups.
func (c *client) sharedEntrance(ctx context.Context) (entrance, error) {
	roles, err := c.globalRoles.assignedTo(ctx, manyPeople)
	var open entrance
	for _, r := range slices.DeleteFunc(roles, func(r role) bool { return !r.permissions.letIn() }) {
		for _, e := range r.shared {
			switch {
			case e.isPublic():
				open.opens("%s has Overall/Read through the global role %s", e.SID, r.name)
				if r.permissions.administers() {
					open.administers, open.adminThrough = true, fmt.Sprintf("the global role %s, which %s holds", r.name, e.SID)
				}
			case !c.directory, r.permissions.administers(), open.certain, open.foreignGroup:
			case e.isGroup():
				open.gap, open.foreignGroup = "a group has Overall/Read through the global role "+r.name, r.name != membersRole
			default:
				open.gap, open.foreignGroup = "an untyped entry, which may be a group, has Overall/Read through the global role "+r.name, true
			}
		}
	}
	return open, err
}

func (c *client) entranceOf(ctx context.Context, who principal) (entrance, error) {
	way, err := c.sharedEntrance(ctx)
	if err != nil {
		return way, err
	}
	observed, err := c.globalRoles.assignedTo(ctx, who)
	for _, r := range observed {
		way.administers = way.administers || r.permissions.administers()
		way.markedLocked = way.markedLocked || r.name == lockedRole
		switch {
		case r.name == usersRole || r.name == membersRole:
			way.granted = way.granted || r.permissions.letIn()
		case r.permissions.letIn():
			way.opens("has Overall/Read through the global role %s", r.name)
		}
	}
	return way, err
}

// withAdminGroups adds the way through a group of administrators. That can take a request for each
// person, so it is only for locks and reports.
func (c *client) withAdminGroups(ctx context.Context, way entrance, login tool.Login) (entrance, error) {
	found, err := c.groupRolesOf(ctx, login, permissions.administers)
	if len(found) > 0 {
		way.administers, way.adminThrough = true, "the group "+found[0].group
		way.opens("the group %s has Overall/Administer through the global role %s", found[0].group, found[0].role)
	}
	return way, err
}

// groupRole is a global role that someone holds through a group.
type groupRole struct{ group, role string }

// groupRolesOf reads the person's groups only if some group has such permissions.
func (c *client) groupRolesOf(ctx context.Context, login tool.Login, matter func(permissions) bool) (found []groupRole, err error) {
	if !c.directory {
		return nil, nil
	}
	roles, err := c.globalRoles.assignedTo(ctx, manyPeople)
	for _, r := range roles {
		for _, e := range r.shared {
			if matter(r.permissions) && !e.isPublic() {
				found = append(found, groupRole{group: e.SID, role: r.name})
			}
		}
	}
	if len(found) == 0 {
		return nil, err
	}
	groups, err := c.groupsOf(ctx, login)
	return slices.DeleteFunc(found, func(observed groupRole) bool { return !slices.ContainsFunc(groups, tool.GroupName(observed.group).Is) }), err
}
