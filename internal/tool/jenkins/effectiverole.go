package jenkins

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// EffectiveRole goes by the role's permissions and pattern, since anyone who made it could choose any name.
func (c *client) EffectiveRole(ctx context.Context, project tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	defer c.shareProject(project)()
	at, roles, err := c.findProject(ctx, project)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	r, err := c.projectRoles.get(ctx, assignment.Ref)
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	worth := tool.EffectiveRole{Allows: fmt.Sprintf("%s on %q", r.permissions, r.pattern.text)}
	retired := model.ValueOf(c.isRetired(at, roles))
	if _, isConfigured := c.roles[assignment.Role]; isConfigured && c.definition(at, c.permissionsIn(assignment.Role, retired)).describes(r) {
		worth.Role = assignment.Role
		return worth, nil
	}
	for _, level := range model.Roles() {
		needed := c.definition(at, permissionsOf(c.roles[level])).needed
		if r.pattern.covers(at.path) && len(r.permissions.lackOf(needed)) == 0 {
			worth.Role = level
			break
		}
	}
	included := permissionsOf(c.roles[worth.Role])
	worth.Exceeds = len(included.lackOf(r.permissions)) > 0 || (r.exists && !r.pattern.confinedTo(at.path))
	isJustTheFolder := r.exists && r.pattern.covers(at.path) && r.pattern.confinedTo(at.path)
	if worth.Exceeds && isJustTheFolder && !retired {
		worth.Rights = tool.NewRightSet(slices.Concat(r.permissions, r.permissions.withImplied()).labels())
	}
	// In a retired project the role's own level gives no more than it has now.
	if worth.Role == model.Viewer && slices.Contains(model.Roles(), assignment.Role) && retired {
		worth.Role = assignment.Role
	}
	return worth, nil
}
