package gitlab

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func defaultRoles() tool.RoleTable {
	table := tool.RoleTable{}
	for _, known := range levels {
		if known.role != model.NoRole {
			table[known.role] = known.nativeRole(known.role)
		}
	}
	return table
}

func (l knownLevel) nativeRole(base model.Role) tool.NativeRole {
	pushes := l.level >= sdk.DeveloperPermissions
	return tool.NativeRole{
		Name: l.name, Permissions: []string{l.name}, Rights: rightsAt(l.level), Base: base, Covers: coveredRole(l.level),
		Writes: pushes || l.specialist, RunsJobs: pushes, OnRepository: l.name,
	}
}

func defineRole(_ model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if len(edit.Grant)+len(edit.Revoke) > 0 {
		return tool.NativeRole{}, errors.New("GitLab has fixed levels: set level instead of grant and revoke")
	}
	if strings.EqualFold(edit.Level, minimalAccess) {
		return tool.NativeRole{}, fmt.Errorf("the level %s exists only in a top-level group, and opens nothing in it: use Guest", minimalAccess)
	}
	wanted, isKnown := levelNamed(cmp.Or(edit.Level, start.Name))
	if !isKnown {
		return tool.NativeRole{}, tool.UnknownName("GitLab level", edit.Level, tool.Map(levels, func(l knownLevel) string { return l.name }))
	}
	if wanted.level == sdk.OwnerPermissions && start.Base != model.Admin {
		return tool.NativeRole{}, errors.New(`an Owner manages the group's members: that takes admin, or a role with based_on = "admin"`)
	}
	return wanted.nativeRole(start.Base), nil
}

// levelOf is a role's level as configured.
func (c *client) levelOf(role model.Role) (accessLevel, error) {
	known, isKnown := levelNamed(c.roles[role].Name)
	if !isKnown {
		return 0, fmt.Errorf("the role %q has no level in GitLab: add it to the provider's roles", role)
	}
	return known.level, nil
}

// roleAt is the configured role that a level reads as, or NoRole.
func (c *client) roleAt(level accessLevel) model.Role {
	return c.roles.Lowest(func(native tool.NativeRole) bool { return native.Name == levelName(level) })
}
