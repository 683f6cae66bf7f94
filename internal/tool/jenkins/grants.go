package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) ([]tool.Grant, error) {
	defer c.shareProject(project)()
	at, err := c.locate(ctx, project)
	if err != nil {
		return nil, err
	}
	// Any role can have any pattern, and the listing shows none.
	inUse := func(_ string, entries []entry) bool { return len(entries) > 0 }
	projectRoles, err := c.projectRoles.matching(ctx, inUse)
	if err != nil {
		return nil, err
	}
	globalRoles, err := c.globalRoles.matching(ctx, inUse)
	if err != nil {
		return nil, err
	}
	var ways []way
	for _, r := range projectRoles {
		ways = append(ways, at.waysThrough(r)...)
	}
	for _, r := range globalRoles {
		ways = append(ways, globalWaysThrough(r)...)
	}
	return tool.Gather(ways, func(w way) ([]tool.Grant, error) { return c.grantOf(ctx, w) })
}

// way is one entry's access to a project.
type way struct {
	entry entry
	// grant is what it would be for a person. Its Kind is empty where a person shows elsewhere.
	grant tool.Grant
}

func waysOf(entries []entry, grant tool.Grant) []way {
	return tool.Map(entries, func(e entry) way { return way{entry: e, grant: grant} })
}

func (p place) waysThrough(r role) []way {
	detail := r.detail()
	switch {
	case p.makesMembers(r):
		// People show in the member list, and the public in one of the project's own roles as excess.
		shared := slices.DeleteFunc(slices.Clone(r.shared), func(e entry) bool { return e.isPublic() && p.levelOf(r.name) != model.NoRole })
		return waysOf(shared, tool.Grant{OnProject: true, Detail: "the role " + r.name})
	case len(r.permissions) == 0:
		return nil
	case p.isBelow(r):
		return waysOf(r.entries, p.jobGrant(r))
	case !r.pattern.mayReach(p.path):
		return nil
	case r.pattern.program == nil:
		detail += ", if that pattern matches: it could not be evaluated"
	}
	return waysOf(r.entries, tool.Grant{Kind: tool.WidenedRole, Inherited: true, Detail: detail})
}

func globalWaysThrough(r role) []way {
	onJobs := r.permissions.onJobs()
	if len(onJobs) == 0 {
		return nil
	}
	grant := tool.Grant{Inherited: true, Detail: fmt.Sprintf("%s through the global role %s", onJobs, r.name)}
	if onJobs.administers() {
		// A person shows as Account.SystemAdmin.
		return waysOf(r.shared, grant)
	}
	grant.Kind = tool.WidenedRole
	return waysOf(r.entries, grant)
}

// grantOf returns one grant or none.
func (c *client) grantOf(ctx context.Context, w way) ([]tool.Grant, error) {
	e, grant := w.entry, w.grant
	if principalOf(c.self).has(e) {
		return nil, nil
	}
	grant.OnProject = grant.OnProject && e.isGroup()
	switch mayBeGroup, err := c.mayBeGroup(ctx, e); {
	case err != nil:
		return nil, err
	case e.isPublic():
		grant.Kind, grant.Subject = tool.PublicAccess, e.SID
	case mayBeGroup:
		grant.Kind, grant.Subject, grant.Group = tool.GroupGrant, e.SID, tool.GroupName(e.SID)
		if !e.isGroup() {
			grant.Detail += ", by an untyped entry that names no known user"
		}
	case grant.Kind == "":
		return nil, nil
	default:
		grant.Login = tool.Login(e.SID)
	}
	return []tool.Grant{grant}, nil
}
