package confluence

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
)

// globalPermissions apply to the whole site, so no project role can have them.
var globalPermissions = []string{
	"system/administer", "application/administer", "application/use", "space/create", "personal_space/create", superuserGroup,
}

func defaultRoles() tool.RoleTable {
	table := tool.RoleTable{}
	for _, role := range model.Roles() {
		table[role] = nativeRole(role, defaultPermissions(role))
	}
	return table
}

// nativeRole is named after its permissions: Confluence stores no role name, so equal roles must read alike.
func nativeRole(base model.Role, set permissionSet) tool.NativeRole {
	return tool.NativeRole{
		Name:        set.name(),
		Permissions: set.labels(),
		Rights:      set.labels(),
		Base:        base,
		Covers:      atlassian.HighestWithin(set, defaultPermissions),
		Writes:      len(tool.Without(set, permissionSet{viewSpace, exportSpace})) > 0,
	}
}

func defineRole(_ model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	edited, err := atlassian.EditPermissions(permissionsIn(start), edit, parsePermission)
	if err != nil {
		return tool.NativeRole{}, err
	}
	set := newPermissionSet(edited)
	if !slices.Contains(set, viewSpace) {
		return tool.NativeRole{}, fmt.Errorf("%s cannot be revoked, since every other permission needs it", viewSpace)
	}
	if slices.Contains(set, administerSpace) && start.Base != model.Admin {
		return tool.NativeRole{}, errors.New(`space/administer manages the members, so it needs a role with based_on = "admin"`)
	}
	return nativeRole(start.Base, set), nil
}

// parsePermission takes the API's name, "page/delete", or the heading that the permissions page shows, "Pages: Delete".
func parsePermission(name string) (operation, error) {
	var known []string
	for _, p := range spacePermissions {
		if strings.EqualFold(name, p.operation.String()) || strings.EqualFold(name, p.label) {
			return p.operation, nil
		}
		known = append(known, p.operation.String())
	}
	if slices.Contains(globalPermissions, strings.ToLower(name)) {
		return operation{}, fmt.Errorf("%s applies to the whole site, and a role can have only space permissions", name)
	}
	return operation{}, tool.UnknownName("space permission", name, known)
}

func permissionsIn(native tool.NativeRole) (set permissionSet) {
	for _, p := range spacePermissions {
		if slices.Contains(native.Permissions, p.label) {
			set = append(set, p.operation)
		}
	}
	return set
}

func (c *client) permissionsOf(role model.Role) permissionSet { return permissionsIn(c.roles[role]) }

// wantedFor refuses a role that the connection lacks, whose empty set would read as a removal.
func (c *client) wantedFor(role model.Role) (permissionSet, error) {
	if _, isDefined := c.roles[role]; !isDefined {
		return nil, fmt.Errorf("the role %q is not defined: add it to the provider's roles", role)
	}
	return c.permissionsOf(role), nil
}

// assignment has the first role with exactly these permissions, or NoRole.
func (c *client) assignment(set permissionSet) tool.Assignment {
	assignment := tool.Assignment{Native: set.name(), Ref: set.ref()}
	for _, role := range atlassian.RolesOf(c.roles) {
		if slices.Equal(c.permissionsOf(role), set) {
			assignment.Role = role
			break
		}
	}
	return assignment
}
