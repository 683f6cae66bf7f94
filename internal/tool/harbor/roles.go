package harbor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// level is one of Harbor's fixed roles.
type level struct {
	id   int64
	name string
	// defaultOf is the role that has this level unless the configuration says otherwise.
	defaultOf model.Role
}

// levels are in rank order, highest first. Their IDs are not.
var levels = []level{
	{1, "Project Admin", model.Admin},
	{4, "Maintainer", model.Master},
	{2, "Developer", model.Developer},
	{3, "Guest", model.Viewer},
	{5, "Limited Guest", model.NoRole},
}

// guestOnlyActions are what a Guest may do, and a Limited Guest may not.
var guestOnlyActions = []string{"See a list of project members", "See a list of project logs", "Retag image"}

func defaultRoles() tool.RoleTable {
	return tool.NewRoleTable(func(role model.Role) tool.NativeRole {
		position := slices.IndexFunc(levels, func(l level) bool { return l.defaultOf == role })
		return tool.NativeRole{Name: levels[position].name, Permissions: actionsOf(role)}
	})
}

func levelNamed(name string) (level, bool) {
	for _, l := range levels {
		if strings.EqualFold(l.name, name) {
			return l, true
		}
	}
	return level{}, false
}

// native is what any role with this level is.
func (l level) native() tool.NativeRole {
	defaults := defaultRoles()
	if l.defaultOf != model.NoRole {
		return defaults[l.defaultOf]
	}
	allowed := tool.Without(defaults[model.Viewer].Permissions, guestOnlyActions)
	return tool.NativeRole{Name: l.name, Permissions: allowed, Rights: allowed}
}

func defineRole(_ model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if len(edit.Grant) > 0 || len(edit.Revoke) > 0 {
		return tool.NativeRole{}, errors.New("a role in Harbor is one of its fixed levels: set level instead of grant and revoke")
	}
	if edit.Level == "" {
		return start, nil
	}
	chosen, isKnown := levelNamed(edit.Level)
	if !isKnown {
		return tool.NativeRole{}, tool.UnknownName("level", edit.Level, tool.Map(levels, func(l level) string { return l.name }))
	}
	if chosen.defaultOf == model.Admin && start.Base != model.Admin {
		return tool.NativeRole{}, fmt.Errorf(`a %s manages members, so only admin and roles with based_on = "admin" can have that level`, chosen.name)
	}
	native := chosen.native()
	native.Base = start.Base
	return native, nil
}

func (c *client) levelFor(role model.Role) (level, error) {
	l, isKnown := levelNamed(c.roles[role].Name)
	if !isKnown {
		return level{}, fmt.Errorf("%q is not a role", role)
	}
	return l, nil
}

func levelOf(membership *models.ProjectMemberEntity) level {
	for _, l := range levels {
		if l.id == membership.RoleID {
			return l
		}
	}
	return level{id: membership.RoleID, name: cmp.Or(membership.RoleName, fmt.Sprintf("role %d", membership.RoleID))}
}

// roleAt reads a level, since Harbor stores no role name. Of several roles with that level it is the lowest built-in
// one, or else the first custom one by name.
func (c *client) roleAt(l level) model.Role {
	builtIn := model.Roles()
	slices.Reverse(builtIn)
	for _, role := range slices.Concat(builtIn, model.SortedKeys(c.roles)) {
		if c.roles[role].Name == l.name {
			return role
		}
	}
	return model.NoRole
}

func (c *client) assignment(l level, membershipID int64) tool.Assignment {
	return tool.Assignment{Native: l.name, Role: c.roleAt(l), Ref: formatID(membershipID)}
}

// EffectiveRole ranks a level that no role has: where master is edited to Developer, a Maintainer is a master and more.
func (c *client) EffectiveRole(_ context.Context, _ tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	if assignment.Role != model.NoRole {
		return tool.EffectiveRole{Role: assignment.Role}, nil
	}
	l, isKnown := levelNamed(assignment.Native)
	if !isKnown {
		return tool.EffectiveRole{Exceeds: true}, nil
	}
	exact := &tool.ExactAccess{BasedOn: cmp.Or(l.defaultOf, model.Viewer), Edit: tool.RoleEdit{Level: l.name}}
	return tool.EffectiveRole{Role: c.roles.HighestWithin(l.native().Rights), Exceeds: true, Exact: exact}, nil
}
