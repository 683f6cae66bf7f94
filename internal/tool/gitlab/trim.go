package gitlab

import (
	"context"
	"errors"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) TrimGrants(ctx context.Context, project tool.ProjectName, account tool.Account, ceiling model.Role) error {
	return c.trim(ctx, project, tool.Grantee{Account: account}, ceiling)
}

func (c *client) TrimGroupGrants(ctx context.Context, project tool.ProjectName, name tool.GroupName, ceiling model.Role) error {
	return c.trim(ctx, project, tool.Grantee{Group: name}, ceiling)
}

func (c *client) trim(ctx context.Context, project tool.ProjectName, grantee tool.Grantee, ceiling model.Role) error {
	grants, err := c.GrantsOf(ctx, project, grantee)
	failures := []error{tool.IgnoreAbsent(err)}
	for _, grant := range grants {
		if grant.GoesWith(ceiling) {
			failures = append(failures, c.RevokeGrant(ctx, project, grant))
		}
	}
	return errors.Join(failures...)
}

// RemoveGroup takes the role last, so that work that is cut short shows in the member list.
func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, removed tool.Group) error {
	refusals := c.TrimGroupGrants(ctx, project, removed.Name, model.NoRole)
	if transport.Passing(refusals) {
		return refusals
	}
	return errors.Join(refusals, c.removeGroupRole(ctx, project, removed))
}
