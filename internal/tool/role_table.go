package tool

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// RoleDefinition is one entry of the provider's roles setting, as it concerns one tool.
type RoleDefinition struct {
	// BasedOn is the built-in role that a custom role starts from. It is empty for an edit of a built-in role.
	BasedOn model.Role
	Edit    RoleEdit
}

func (e RoleEdit) isEmpty() bool { return e.Level == "" && len(e.Grant)+len(e.Revoke) == 0 }

// RoleTable applies the definitions to the default roles. A custom role starts from its base as that is edited.
func (k Kind) RoleTable(definitions map[model.Role]RoleDefinition) (RoleTable, error) {
	table := maps.Clone(k.Roles)
	custom := Without(model.SortedKeys(definitions), model.Roles())
	for _, role := range slices.Concat(model.Roles(), custom) {
		definition, start := definitions[role], table[role]
		if !role.IsBuiltIn() {
			start = table[definition.BasedOn]
		} else if definition.Edit.isEmpty() {
			continue
		}
		native, err := k.defineRole(role, start, definition.Edit)
		if err != nil {
			return nil, fmt.Errorf("roles.%s.%s: %w", role, k.Name, err)
		}
		table[role] = native
	}
	return table, nil
}

func (k Kind) defineRole(role model.Role, start NativeRole, edit RoleEdit) (NativeRole, error) {
	editsPermissions := len(edit.Grant)+len(edit.Revoke) > 0
	if k.RoleEditor.TakesLevel && editsPermissions {
		return NativeRole{}, fmt.Errorf("%s has fixed levels, so write level and not grant or revoke", k.Title)
	}
	if !k.RoleEditor.TakesLevel && edit.Level != "" {
		return NativeRole{}, fmt.Errorf("%s has no levels, so write grant and revoke with its permissions", k.Title)
	}
	for _, permission := range edit.Grant {
		if slices.Contains(edit.Revoke, permission) {
			return NativeRole{}, errors.New(permission + " is both granted and revoked: keep one")
		}
	}
	return k.RoleEditor.Define(role, start, edit)
}
