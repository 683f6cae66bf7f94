package jenkins

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// permissionsIn leaves a role that can write no more than a default viewer's permissions in a retired project.
func (c *client) permissionsIn(level model.Role, retired bool) permissions {
	ids := permissionsOf(c.roles[level])
	if retired && c.roles[level].Writes {
		return tool.Without(ids, tool.Without(ids, defaultPermissions(model.Viewer)))
	}
	return ids
}

// baseIn is the default role that permissionsIn starts from.
func (c *client) baseIn(level model.Role, retired bool) model.Role {
	if retired && c.roles[level].Writes {
		return model.Viewer
	}
	return c.roles[level].Base
}

// isRetired reports whether every role that writes in a live project is read-only. It is nil if no role writes.
func (c *client) isRetired(at place, roles []role) (retired *bool) {
	for _, level := range c.levels {
		found := slices.IndexFunc(roles, func(r role) bool { return r.name == at.roleName(level) })
		// A custom role that has just been added to the configuration tells nothing.
		isNew := found < 0 && !slices.Contains(model.Roles(), level)
		if isNew || !c.roles[level].Writes {
			continue
		}
		if found < 0 || roles[found].permissions.write() {
			return new(false)
		}
		retired = new(true)
	}
	return retired
}

// noteSharedWriters looks at groups and the public only: what single accounts hold can change during a run.
func (c *client) noteSharedWriters(ctx context.Context, spec tool.ProjectSpec, layout *tool.Layout) error {
	if !spec.Retired {
		return nil
	}
	at, err := c.locate(ctx, spec.Name)
	if err != nil {
		return err
	}
	global, err := c.sharedWriter(ctx, c.globalRoles, func(r role) bool {
		return !r.permissions.administers() || slices.ContainsFunc(r.shared, entry.isPublic)
	})
	if err != nil {
		return err
	}
	if global != "" {
		layout.SetStillWritable(globalRolesObject, "still writable through the global role "+global)
	}
	local, err := c.sharedWriter(ctx, c.projectRoles, func(r role) bool {
		return at.levelOf(r.name) == model.NoRole && r.pattern.mayReach(at.path)
	})
	if local != "" {
		layout.SetStillWritable(projectRolesObject, "still writable through the project role "+local)
	}
	return err
}

// sharedWriter names the first role that counts, changes jobs, and is assigned to a group or the public.
func (c *client) sharedWriter(ctx context.Context, store *roleStore, counts func(role) bool) (string, error) {
	roles, err := store.assignedTo(ctx, manyPeople)
	for _, r := range roles {
		if !r.permissions.onJobs().write() || !counts(r) {
			continue
		}
		for _, e := range r.shared {
			if mayBeGroup, err := c.mayBeGroup(ctx, e); mayBeGroup || e.isPublic() || err != nil {
				return r.name, err
			}
		}
	}
	return "", err
}
