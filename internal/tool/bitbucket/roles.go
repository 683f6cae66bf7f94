package bitbucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type projectLevel struct {
	// role is the one that has this level by default.
	role       model.Role
	permission permission
	// onRepository is what the level gives in each repository.
	onRepository permission
	// adds is what the level allows beyond the one before it.
	adds []string
}

var projectLevels = []projectLevel{
	{model.Viewer, projectRead, "REPO_READ", []string{"Browse", "Clone / Pull", "Create, browse, comment on pull request"}},
	{model.Developer, projectWrite, "REPO_WRITE", []string{"Merge pull request", "Push"}},
	{model.Master, repoCreate, "REPO_WRITE", []string{"Create repositories"}},
	{model.Admin, projectAdmin, "REPO_ADMIN", []string{"Edit settings / permissions"}},
}

func defaultRoles() tool.RoleTable {
	byRole := tool.RoleTable{}
	var allowed []string
	for _, level := range projectLevels {
		allowed = slices.Concat(allowed, level.adds)
		byRole[level.role] = tool.NativeRole{Name: string(level.permission), Permissions: allowed, OnRepository: string(level.onRepository)}
	}
	return tool.NewRoleTable(func(role model.Role) tool.NativeRole { return byRole[role] })
}

func defineRole(_ model.Role, start tool.NativeRole, edit tool.RoleEdit) (tool.NativeRole, error) {
	if len(edit.Grant)+len(edit.Revoke) > 0 {
		return tool.NativeRole{}, errors.New("a role is one project permission in Bitbucket: set level instead of grant and revoke")
	}
	wanted := permission(strings.ToUpper(cmp.Or(edit.Level, start.Name)))
	known := tool.Map(projectLevels, func(level projectLevel) string { return string(level.permission) })
	switch {
	case slices.Contains(globalPermissions, wanted):
		return tool.NativeRole{}, fmt.Errorf("%s is a global permission, which no role can have: use one of %s", wanted, model.Join(known))
	case !slices.Contains(known, string(wanted)):
		return tool.NativeRole{}, tool.UnknownName("Bitbucket project permission", edit.Level, known)
	case wanted == projectAdmin && start.Base != model.Admin:
		return tool.NativeRole{}, fmt.Errorf(`%s manages the project's members: that takes admin, or a role with based_on = "admin"`, wanted)
	}
	native := defaultRoles()[wanted.role()]
	native.Base = start.Base
	return native, nil
}

// role is the lowest default role that includes a project or repository permission, or NoRole.
func (p permission) role() model.Role {
	for _, level := range projectLevels {
		if p == level.permission || p == level.onRepository {
			return level.role
		}
	}
	return model.NoRole
}

// assignment reads a project permission as a configured role.
func (c *client) assignment(observed permission) tool.Assignment {
	role := c.config.Roles.Lowest(func(native tool.NativeRole) bool { return native.Name == string(observed) })
	return tool.Assignment{Native: string(observed), Role: role}
}

func (c *client) nativeRole(role model.Role) (tool.NativeRole, error) {
	native, isKnown := c.config.Roles[role]
	if !isKnown {
		return native, fmt.Errorf("the role %q has no permission in Bitbucket: add it to the provider's roles", role)
	}
	return native, nil
}

// EffectiveRole matters where an edit leaves a permission without a role: with master at PROJECT_WRITE,
// REPO_CREATE is worth master, and exceeds it.
func (c *client) EffectiveRole(_ context.Context, _ tool.ProjectName, observed tool.Assignment) (tool.EffectiveRole, error) {
	if observed.Role != model.NoRole {
		return tool.EffectiveRole{Role: observed.Role}, nil
	}
	byDefault := permission(observed.Native).role()
	worth := tool.EffectiveRole{Role: c.config.Roles.HighestWithin(defaultRoles()[byDefault].Rights), Exceeds: true}
	if byDefault != model.NoRole {
		worth.Exact = &tool.ExactAccess{BasedOn: byDefault, Edit: tool.RoleEdit{Level: observed.Native}}
	}
	return worth, nil
}
