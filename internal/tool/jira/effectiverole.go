package jira

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
)

// stockAdministrators is the one project role that every Jira comes with.
const stockAdministrators = "Administrators"

// rightsOf lists what the project's scheme allows someone with the role, with what it allows everyone.
func (v projectView) rightsOf(r projectRole) (keys []permissionKey) {
	for _, g := range v.scheme.Grants {
		if g.Holder == r.holder() || g.Holder.isPublic() {
			keys = append(keys, g.Permission)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// inEffect leaves out the permissions that do nothing in this project.
func (v projectView) inEffect(keys []permissionKey) []permissionKey {
	return slices.DeleteFunc(slices.Clone(keys), func(key permissionKey) bool {
		_, isKnown := v.shared.known[key]
		return !isKnown || (key == serviceDeskAgent && v.Type != serviceProject)
	})
}

// exceeds reports whether someone with the observed permissions would lose a permission if they had a role with only allowed.
func (v projectView) exceeds(observed, allowed []permissionKey) bool {
	return slices.ContainsFunc(tool.Without(observed, allowed), func(key permissionKey) bool {
		// A permission outside the role model stays where the scheme does.
		return key.inRoleModel() || !v.usesSharedScheme()
	})
}

func (v projectView) shortfall() (gains []tool.Grant) {
	for _, r := range v.shared.roles {
		if lacks := tool.Without(v.inEffect(r.permissions), v.rightsOf(r)); len(lacks) > 0 {
			gains = append(gains, tool.Grant{Kind: tool.NarrowedRole, Subject: "role " + r.Name, Role: r.role, Detail: titlesOf(lacks)})
		}
	}
	return gains
}

// EffectiveRole goes by the project's scheme, since a role's name allows nothing by itself.
func (c *client) EffectiveRole(ctx context.Context, name tool.ProjectName, assignment tool.Assignment) (tool.EffectiveRole, error) {
	view, err := c.view(ctx, tool.ProjectSpec{Name: name})
	if err != nil {
		return tool.EffectiveRole{}, err
	}
	r, _ := view.shared.roles.behind(holder{roleHolder, assignment.Ref})
	if view.Archived {
		effective := tool.EffectiveRole{Role: r.role, Allows: "what its name says, as far as an archived project tells"}
		if r.Name == stockAdministrators {
			effective.Role = model.Admin
		}
		return effective, nil
	}
	observed := view.rightsOf(r)
	effective := tool.EffectiveRole{Role: r.role, Allows: cmp.Or(titlesOf(observed), "nothing")}
	lacksNothing := len(tool.Without(view.inEffect(r.permissions), observed)) == 0
	if r.role != model.NoRole && lacksNothing && !view.exceeds(observed, r.permissions) {
		return effective, nil
	}
	effective.Role = atlassian.HighestWithin(observed, func(role model.Role) []permissionKey {
		return view.inEffect(permissionsIn(c.config.Roles[role]))
	})
	if slices.Contains(observed, administerProjects) {
		effective.Role = model.Admin
	}
	ofRole := permissionsIn(c.config.Roles[effective.Role])
	effective.Exceeds = view.exceeds(observed, ofRole)
	if lacksSome := len(tool.Without(view.inEffect(ofRole), observed)) > 0; effective.Exceeds || lacksSome {
		// A proposed role need not revoke what does nothing here.
		idle := tool.Without(ofRole, view.inEffect(ofRole))
		effective.Rights = tool.NewRightSet(tool.Map(slices.Concat(observed, idle), func(key permissionKey) string { return key.row().title }))
	}
	return effective, nil
}
