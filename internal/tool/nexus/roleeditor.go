package nexus

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// defaultActions are those of each built-in role's privileges, unless the configuration edits the role.
var defaultActions = actionTable{
	model.Admin:     {"delete", "add", "edit", "browse", "read"},
	model.Master:    {"add", "edit", "browse", "read"},
	model.Developer: {"add", "edit", "browse", "read"},
	model.Viewer:    {"browse", "read"},
}

// accountSuffix would make baseRole a role of a project named devops.
const accountSuffix model.Role = "account"

func defaultRoles() tool.RoleTable {
	table := tool.RoleTable{}
	for role, actions := range defaultActions {
		table[role] = nativeRole(role, role, actions)
	}
	return table
}

func nativeRole(role, base model.Role, actions []string) tool.NativeRole {
	native := tool.NativeRole{
		Name: string(role), Permissions: slices.Clone(actions), Rights: inOrder(actions), Base: base, Writes: writes(actions),
	}
	// Master is passed over unless it is the base, since a grant's level is never master: a developer has the same actions.
	for _, level := range []model.Role{model.Admin, base, model.Developer, model.Viewer} {
		if includes(actions, defaultActions[level]) {
			native.Covers = model.Higher(native.Covers, level)
		}
	}
	return native
}

func defineRole(role model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if edit.Level != "" {
		return tool.NativeRole{}, errors.New("a Nexus role has no level: use grant and revoke")
	}
	if role == accountSuffix || isForRobots(role) {
		return tool.NativeRole{}, fmt.Errorf("the provider has Nexus roles of its own that end in -%s: choose another name", role)
	}
	granted, err := parseActions(edit.Grant)
	if err != nil {
		return tool.NativeRole{}, err
	}
	revoked, err := parseActions(edit.Revoke)
	if err != nil {
		return tool.NativeRole{}, err
	}
	if both := common(granted, revoked); len(both) > 0 {
		return tool.NativeRole{}, fmt.Errorf("%s is both granted and revoked: keep one of the two", both[0])
	}
	actions := common(defaultActions[model.Admin], tool.Without(slices.Concat(start.Permissions, granted), revoked))
	if len(readOnly(actions)) == 0 {
		return tool.NativeRole{}, errors.New("a role needs browse or read, since Nexus takes no privilege without actions, not even in a retired project")
	}
	return nativeRole(role, start.Base, actions), nil
}

func parseActions(names []string) ([]string, error) {
	actions := tool.Map(names, strings.ToLower)
	for i, action := range actions {
		isWildcard := action == "all" || action == "*"
		switch {
		case isWildcard, strings.HasPrefix(action, "nx-"), strings.HasPrefix(action, "nexus:"):
			return nil, fmt.Errorf("%q may allow more than actions on the project's content: choose from %s", names[i], list(allActions))
		case !slices.Contains(allActions, action):
			return nil, tool.UnknownName("Nexus action", names[i], allActions)
		}
	}
	return actions, nil
}
