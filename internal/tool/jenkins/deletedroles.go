package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// leftover is a project role, or its parking role, that was made for a custom role which the configuration has deleted.
type leftover struct {
	role
	level model.Role
}

func (c *client) leftovers(ctx context.Context, at place, spec tool.ProjectSpec) ([]leftover, error) {
	var left []leftover
	for _, level := range tool.Without(spec.DeletedRoles, at.levels) {
		roles, err := c.projectRoles.getAll(ctx, withParked(at.roleName(level)))
		if err != nil {
			return nil, err
		}
		for _, r := range roles {
			if r.exists {
				left = append(left, leftover{role: r, level: level})
			}
		}
	}
	return left, nil
}

// showLeftovers adds them to the objects, and everyone who has one to the excess.
func (c *client) showLeftovers(ctx context.Context, at place, spec tool.ProjectSpec, project *tool.Project) error {
	left, err := c.leftovers(ctx, at, spec)
	if err != nil {
		return err
	}
	for _, l := range left {
		project.Objects[roleObject(l.level)] = c.describePermissions(at, l.permissions, model.Viewer)
		for _, e := range l.entries {
			if grant := l.grantOf(at, e); !slices.Contains(project.Excess, grant) {
				project.Excess = append(project.Excess, grant)
			}
		}
	}
	return nil
}

func (l leftover) grantOf(at place, e entry) tool.Grant {
	grant := tool.Grant{Kind: tool.WidenedRole, Role: l.level, Detail: "the deleted role " + at.roleName(l.level)}
	switch {
	case e.isPublic():
		grant.Subject, grant.PrincipalKind = e.SID, model.PublicPrincipal
	case e.isGroup():
		grant.Subject, grant.Group = e.SID, tool.GroupName(e.SID)
	default:
		grant.Login = tool.Login(e.SID)
	}
	return grant
}

func (c *client) removeLeftovers(ctx context.Context, at place, spec tool.ProjectSpec) error {
	left, err := c.leftovers(ctx, at, spec)
	if err != nil {
		return err
	}
	for _, l := range left {
		if err := c.removeProjectRole(ctx, l.role); err != nil {
			return fmt.Errorf("the role %s: %w", l.name, err)
		}
	}
	return nil
}
