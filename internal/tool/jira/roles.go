package jira

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

type roleID int64

func (id roleID) String() string { return strconv.FormatInt(int64(id), 10) }

// projectRole is defined for the whole server.
type projectRole struct {
	ID          roleID `json:"id,omitempty"`
	Name        string `json:"name"`
	Description string `json:"description"`
	// role is NoRole unless the configuration defines it, and permissions are then what it is to have.
	role        model.Role
	permissions []permissionKey
	// unmanaged marks one of the setting unmanaged_roles.
	unmanaged bool
}

func (r projectRole) isCustom() bool {
	return r.role != model.NoRole && !slices.Contains(model.Roles(), r.role)
}

func (r projectRole) assignment() tool.Assignment {
	native := roleName(r.role)
	if r.role == model.NoRole {
		native = "role " + r.Name
	}
	return tool.Assignment{Native: native, Role: r.role, Ref: r.ID.String()}
}

// roleDescription also tells a project role that the provider made from one that it adopted.
func roleDescription(role model.Role) string {
	return fmt.Sprintf("The project role %s of the DevOps role model.", role)
}

func (r projectRole) holder() holder { return holder{roleHolder, r.ID.String()} }

type roleList []projectRole

func (l roleList) find(role model.Role) (projectRole, bool) {
	if i := slices.IndexFunc(l, func(r projectRole) bool { return r.role == role }); i >= 0 {
		return l[i], true
	}
	return projectRole{}, false
}

func (l roleList) behind(h holder) (projectRole, bool) {
	if i := slices.IndexFunc(l, func(r projectRole) bool { return r.holder() == h }); i >= 0 {
		return l[i], true
	}
	return projectRole{}, false
}

func (l roleList) indexOf(name string) int {
	return slices.IndexFunc(l, func(r projectRole) bool { return strings.EqualFold(r.Name, name) })
}

// missingRoles lists the configured roles that the server lacks.
func (c *client) missingRoles(roles roleList) []model.Role {
	custom := tool.Without(atlassian.RolesOf(c.config.Roles), model.Roles())
	return slices.DeleteFunc(append(model.Roles(), custom...), func(role model.Role) bool {
		_, exists := roles.find(role)
		return exists
	})
}

func (c *client) allRoles(ctx context.Context) (roleList, error) {
	return c.roles.Get(func() (roleList, error) {
		roles, err := rest.Get[roleList](ctx, c.api, "/role", nil)
		// Should a race leave two roles of one name, every run picks the older.
		slices.SortFunc(roles, func(a, b projectRole) int { return cmp.Compare(a.ID, b.ID) })
		for role, native := range c.config.Roles {
			if i := roles.indexOf(roleName(role)); i >= 0 {
				roles[i].role = role
				roles[i].permissions = permissionsIn(native)
			}
		}
		for i, r := range roles {
			roles[i].unmanaged = c.isUnmanaged(r.Name)
		}
		return roles, err
	})
}

// ensureRoles makes those of the configured roles that are missing.
func (c *client) ensureRoles(ctx context.Context) (roleList, error) {
	if roles, err := c.allRoles(ctx); err != nil || len(c.missingRoles(roles)) == 0 {
		return roles, err
	}
	c.sharedWrites.Lock()
	defer c.sharedWrites.Unlock()
	roles, err := c.allRoles(ctx)
	if err != nil || len(c.missingRoles(roles)) == 0 {
		return roles, err
	}
	var refusal error
	for _, role := range c.missingRoles(roles) {
		body := projectRole{Name: roleName(role), Description: roleDescription(role)}
		err := c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: "/role", Body: body})
		if err != nil && !declined(err) {
			c.roles.Forget()
			return nil, err
		}
		// Another run may have been quicker, which the next read tells.
		refusal = cmp.Or(err, refusal)
	}
	c.roles.Forget()
	if roles, err = c.allRoles(ctx); err == nil && len(c.missingRoles(roles)) > 0 {
		err = fmt.Errorf("creating the project role %s: %w", roleName(c.missingRoles(roles)[0]), cmp.Or(refusal, errNoEffect))
	}
	return roles, err
}
