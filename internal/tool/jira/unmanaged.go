package jira

import (
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const settingUnmanagedRoles tool.SettingName = "unmanaged_roles"

func checkUnmanagedRoles(config tool.Config) error {
	for _, name := range config.UnmanagedRoles {
		if _, isManaged := config.Roles[model.Role(strings.ToLower(name))]; isManaged {
			return tool.BadSetting(settingUnmanagedRoles,
				"the project role %s is one that the provider manages: take it out of %s", name, settingUnmanagedRoles)
		}
	}
	return nil
}

func (c *client) isUnmanaged(name string) bool {
	return slices.ContainsFunc(c.config.UnmanagedRoles, func(listed string) bool { return strings.EqualFold(listed, name) })
}

// assignment reads the project's scheme only for an unmanaged role. The caller holds the project's gate.
func (c *client) assignment(ctx context.Context, state *projectState, r projectRole) (tool.Assignment, error) {
	assignment := r.assignment()
	if !r.unmanaged {
		return assignment, nil
	}
	inForce, err := c.schemeInForce(ctx, state)
	if err != nil {
		return tool.Assignment{}, err
	}
	assignment.Unmanaged = true
	// A role that only a workflow names has no grants, so even a viewer may be in it.
	granted := keysOf(inForce.grantsTo(r))
	for _, role := range model.Roles() {
		if len(tool.Without(granted, permissionsIn(c.config.Roles[role]))) == 0 {
			assignment.Level = role
		}
	}
	return assignment, nil
}

// schemeInForce takes the shared scheme for an archived project's, which Jira does not tell.
func (c *client) schemeInForce(ctx context.Context, state *projectState) (scheme, error) {
	p, err := c.project(ctx, state)
	if err != nil {
		return scheme{}, err
	}
	if !p.Archived {
		return c.schemeOf(ctx, state)
	}
	shared, err := c.sharedScheme(ctx, c.schemeName)
	return shared.scheme, err
}

// displacedBy stands in for assignments that the server did not show: every project role, apart from the
// unmanaged ones that give nothing beyond role.
func (c *client) displacedBy(ctx context.Context, state *projectState, role model.Role, roles roleList) ([]tool.Assignment, error) {
	all, err := tool.Each(roles, func(r projectRole) (tool.Assignment, error) { return c.assignment(ctx, state, r) })
	mayStay := func(a tool.Assignment) bool {
		return a.Unmanaged && a.Level != model.NoRole && c.config.Roles.Includes(role, a.Level)
	}
	return slices.DeleteFunc(all, mayStay), err
}
