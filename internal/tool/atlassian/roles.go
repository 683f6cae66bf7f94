package atlassian

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// EditPermissions applies the edit of a role that is a set of permissions. The result may have repeats.
func EditPermissions[P comparable](start []P, edit tool.RoleEdit, parse func(name string) (P, error)) ([]P, error) {
	if edit.Level != "" {
		return nil, errors.New("a role is a set of permissions here: use grant and revoke in place of level")
	}
	edited := slices.Clone(start)
	var granted []P
	for _, name := range edit.Grant {
		permission, err := parse(name)
		if err != nil {
			return nil, err
		}
		granted = append(granted, permission)
	}
	for _, name := range edit.Revoke {
		permission, err := parse(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(granted, permission) {
			return nil, fmt.Errorf("%s is both granted and revoked: keep one of the two", name)
		}
		edited = tool.Without(edited, []P{permission})
	}
	return append(edited, granted...), nil
}

// HighestWithin returns the highest built-in role whose permissions are all among the given ones, or NoRole.
// Of roles with the same permissions it returns the lowest.
func HighestWithin[S ~[]P, P comparable](observed S, permissionsOf func(model.Role) S) model.Role {
	highest := model.NoRole
	for _, role := range model.Roles() {
		permissions := permissionsOf(role)
		if len(tool.Without(permissions, observed)) > 0 {
			continue
		}
		if highest == model.NoRole || slices.Equal(permissions, permissionsOf(highest)) {
			highest = role
		}
	}
	return highest
}

// RolesOf lists a table's roles: the built-in ones from the lowest up, then the custom ones by name.
func RolesOf(table tool.RoleTable) []model.Role {
	builtIn := model.Roles()
	slices.Reverse(builtIn)
	return append(builtIn, tool.Without(slices.Sorted(maps.Keys(table)), builtIn)...)
}
