package jira

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
)

// stockRoles come with Jira or with its project templates, and have members in projects that are not the provider's.
var stockRoles = []string{stockAdministrators, "Developers", "Users"}

var globalPermissions = []string{
	"ADMINISTER", "SYSTEM_ADMIN", "USER_PICKER", "BULK_CHANGE", "CREATE_SHARED_OBJECTS", "MANAGE_GROUP_FILTER_SUBSCRIPTIONS",
}

// roleName is the name of the role's project role: "Triager" for triager.
func roleName(role model.Role) string {
	if role == model.NoRole {
		return ""
	}
	return strings.ToUpper(string(role[:1])) + string(role[1:])
}

func defaultRoles() tool.RoleTable {
	table := tool.RoleTable{}
	for _, role := range model.Roles() {
		table[role] = nativeRole(role, role, defaultPermissions(role))
	}
	return table
}

func nativeRole(role, base model.Role, keys []permissionKey) tool.NativeRole {
	titles := tool.Map(keys, func(key permissionKey) string { return key.row().title })
	return tool.NativeRole{
		Name:        roleName(role),
		Permissions: titles,
		Rights:      titles,
		Base:        base,
		Covers:      atlassian.HighestWithin(keys, defaultPermissions),
		Writes:      len(tool.Without(keys, readOnlyPermissions)) > 0,
	}
}

func permissionsIn(native tool.NativeRole) []permissionKey {
	return permissionsWhere(func(row permission) bool { return slices.Contains(native.Permissions, row.title) })
}

func defineRole(role model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if slices.Contains(stockRoles, roleName(role)) {
		return tool.NativeRole{}, fmt.Errorf("%s is one of Jira's own project roles: give the role another name", roleName(role))
	}
	edited, err := atlassian.EditPermissions(permissionsIn(start), edit, parsePermission)
	if err != nil {
		return tool.NativeRole{}, err
	}
	keys := permissionsWhere(func(row permission) bool { return slices.Contains(edited, row.key) })
	if slices.Contains(keys, administerProjects) && start.Base != model.Admin {
		return tool.NativeRole{}, errors.New(`ADMINISTER_PROJECTS manages the members, so it needs a role with based_on = "admin"`)
	}
	if role == model.Admin && !slices.Contains(keys, browseProjects) {
		return tool.NativeRole{}, errors.New("admin must keep BROWSE_PROJECTS: " +
			"the provisioning account has that role, and counts a project's issues before it deletes the project")
	}
	return nativeRole(role, start.Base, keys), nil
}

// parsePermission takes the key, "CLOSE_ISSUES", or the title that the permissions function lists, "Close issues".
func parsePermission(name string) (permissionKey, error) {
	var known []string
	for _, row := range permissions {
		if strings.EqualFold(name, string(row.key)) || strings.EqualFold(name, row.title) {
			return row.key, nil
		}
		known = append(known, string(row.key))
	}
	if slices.Contains(globalPermissions, strings.ToUpper(name)) {
		return "", fmt.Errorf("%s is a global permission, and a role can have only project permissions", name)
	}
	return "", tool.UnknownName("project permission", name, known)
}
