package access

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// nativeName is the tool's name for a desired binding.
func (d *differ) nativeName(binding Binding) string {
	if binding.Scope.Repository != "" {
		return d.roles[binding.Role].OnRepository
	}
	return d.roles[binding.Role].Name
}

// isSameRole is also true for two roles that the tool cannot tell apart, such as two that are both Developer in GitLab.
func (d *differ) isSameRole(a, b Binding) bool {
	return a.Role != model.NoRole && b.Role != model.NoRole && d.nativeName(a) == d.nativeName(b)
}

func (d *differ) isExactly(observed, wanted Binding) bool {
	return d.isSameRole(observed, wanted) && !observed.Modified && observed.Until == wanted.Until
}

// includes reports whether wider allows all that narrower does, for at least as long.
// Native access that fits no role may allow anything, so it includes nothing, and nothing includes it.
func (d *differ) includes(wider, narrower Binding) bool {
	endsEarlier := wider.Until != "" && (narrower.Until == "" || wider.Until < narrower.Until)
	if endsEarlier {
		return false
	}
	if narrower.Scope.Repository == "" {
		return d.hasAllRights(wider, narrower)
	}
	if wider.Role == model.NoRole || narrower.Role == model.NoRole {
		return false
	}
	return d.isSameRole(wider, narrower) || !d.roles[narrower.Role].Covers.Above(d.roles[wider.Role].Covers)
}

// hasAllRights compares two roles in the project, whatever their dates. It is false if the rights of either are not known.
func (d *differ) hasAllRights(wider, narrower Binding) bool {
	widerRights, widerIsKnown := d.rightsOf(wider)
	narrowerRights, narrowerIsKnown := d.rightsOf(narrower)
	return widerIsKnown && narrowerIsKnown && len(tool.Without(narrowerRights, widerRights)) == 0
}

// rightsOf also knows a level that an edit has left behind: once viewer is Developer in GitLab, ada's Reporter fits no role.
func (d *differ) rightsOf(binding Binding) (_ []string, isKnown bool) {
	if binding.Role == model.NoRole {
		rights, isKnown := d.FormerRights[binding.Formerly]
		return rights, isKnown
	}
	native, isKnown := d.roles[binding.Role]
	return native.Rights, isKnown
}

// covers reports whether one of the roles allows all that an unmanaged role or a repository permission does.
func (d *differ) covers(roles []Binding, binding Binding) bool {
	return slices.ContainsFunc(roles, func(role Binding) bool {
		// The team writers gives ken more on docs than his role does on all repositories, and his role says that it may.
		if binding.RightsIfNamed != "" && binding.RightsIfNamed.IsWithin(d.roles[role.Role]) {
			return true
		}
		// A team that also writes project boards has no Level, and yet a custom role may include it.
		if binding.Rights != "" {
			return binding.Rights.IsWithin(d.roles[role.Role])
		}
		return binding.Level != model.NoRole && !binding.Level.Above(d.roles[role.Role].Covers)
	})
}

// mayKeep reports whether the binding is an unmanaged role that gives no more than the principal's remaining roles.
func (d *differ) mayKeep(binding Binding, remaining []Binding) bool {
	return binding.Unmanaged && d.covers(remaining, binding)
}
