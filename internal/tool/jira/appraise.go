package jira

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// stockAdministrators is the one project role that every Jira comes with.
const stockAdministrators = "Administrators"

// rightsOf lists what the project's scheme allows a holder of the role, with what it allows everyone.
func (v projectView) rightsOf(r projectRole) (keys []permissionKey) {
	for _, g := range v.scheme.Grants {
		if g.Holder == r.holder() || g.Holder.isPublic() {
			keys = append(keys, g.Permission)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// modelled lists the role's permissions that have an effect in this project.
func (v projectView) modelled(role model.Role) (keys []permissionKey) {
	for _, row := range permissions {
		_, isKnown := v.shared.known[row.key]
		if isKnown && row.heldBy(role) && (row.key != serviceDeskAgent || v.Type == serviceProject) {
			keys = append(keys, row.key)
		}
	}
	return keys
}

func (v projectView) shortfall() (gains []tool.Grant) {
	for _, r := range v.shared.roles {
		if lacks := tool.Without(v.modelled(r.role), v.rightsOf(r)); len(lacks) > 0 {
			gains = append(gains, tool.Grant{Kind: tool.NarrowedRole, Subject: "role " + r.Name, Role: r.role, Detail: titlesOf(lacks)})
		}
	}
	return gains
}

// EffectiveRole goes by the project's scheme, since a role's name allows nothing by itself.
func (c *client) EffectiveRole(ctx context.Context, name tool.ProjectName, holding tool.Assignment) (tool.EffectiveRole, error) {
	view, err := c.view(ctx, tool.ProjectSpec{Name: name})
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	r, _ := view.shared.roles.behind(holder{roleHolder, holding.Ref})
	if view.Archived {
		worth := tool.EffectiveRole{Role: r.role, Allows: "what its name says, as far as an archived project tells"}
		if r.Name == stockAdministrators {
			worth.Role = model.Admin
		}
		return worth, nil
	}
	held := view.rightsOf(r)
	worth := tool.EffectiveRole{Allows: cmp.Or(titlesOf(held), "nothing")}
	for _, role := range model.Roles() {
		if slices.Contains(held, administerProjects) || len(tool.Without(view.modelled(role), held)) == 0 {
			worth.Role = role
			break
		}
	}
	worth.Exceeds = slices.ContainsFunc(held, func(key permissionKey) bool {
		row, inRoleModel := permissionOf(key)
		if !inRoleModel {
			// It stays only where the scheme does.
			return !view.usesSharedScheme()
		}
		return !row.heldBy(worth.Role)
	})
	return worth, nil
}
