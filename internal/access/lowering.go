package access

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// LoweredPrincipals names those whose highest role in the project falls. Diff needs their repository permissions,
// which cost too many requests to read for everyone.
func LoweredPrincipals(observed Observed, desired Desired, roles tool.RoleTable, today model.Date) []Principal {
	if observed.Status == OtherProject || observed.Status == NoProject {
		return nil
	}
	d := newDiffer(observed, desired, roles, today)
	return slices.DeleteFunc(d.principals(), func(principal Principal) bool { return !d.isLowered(principal) })
}

// rolesAfter lists the principal's roles in the project once the change is made: their own, and those of their groups.
func (d *differ) rolesAfter(principal Principal) []Binding {
	roles := slices.Concat(d.desired[inProject(principal)], d.desired[byInheritance(principal)])
	if _, losesOwnRole := d.reasonToRevoke(inProject(principal)); !losesOwnRole && len(d.desired[inProject(principal)]) == 0 {
		roles = append(roles, d.others[byInheritance(principal)]...)
	}
	return d.active(roles)
}

// isLowered compares with the previous configuration as well as with the tool. If ada was demoted by hand before the
// configuration caught up, no role changes, but her repository permissions must still go.
func (d *differ) isLowered(principal Principal) bool {
	target := inProject(principal)
	if d.observed.Has(target, Withheld) {
		return false
	}
	after := d.rolesAfter(principal)
	if len(after) == 0 {
		return d.losesLastRole(target)
	}
	before := d.active(slices.Concat(d.previous[target], d.previous[byInheritance(principal)]))
	if _, revokes := d.reasonToRevoke(target); revokes || len(d.desired[target]) > 0 {
		before = append(before, d.observed.At(target)...)
	}
	return slices.ContainsFunc(before, func(former Binding) bool { return d.isAboveAll(former, after) })
}

func (d *differ) losesLastRole(target Target) bool {
	reason, revokes := d.reasonToRevoke(target)
	hasRole := len(d.observed.At(target)) > 0
	switch {
	case slices.Contains(d.Bystanders, target.Principal):
		return !slices.Contains(d.Ignore, target.Principal)
	case !revokes:
		return false
	case reason == Unlisted:
		return hasRole && !d.observed.Has(target, Ambiguous)
	case reason == Expired && d.wasAlreadyExpired(target):
		return hasRole || len(d.observed.RepositoryGrants(target.Principal)) > 0
	}
	return true
}

// isAboveAll reports whether a former binding allows something that none of the remaining roles does.
func (d *differ) isAboveAll(former Binding, remaining []Binding) bool {
	if former.Unmanaged {
		return !d.covers(remaining, former)
	}
	return !slices.ContainsFunc(remaining, func(binding Binding) bool {
		// In Gitea a master and a developer have the same rights, but a master may keep more on a single repository.
		coversLess := d.roles[former.Role].Covers.Above(d.roles[binding.Role].Covers)
		return d.hasAllRights(binding, former) && !coversLess
	})
}

// revokeRepositoryGrants ends the undeclared repository permissions that are above the principal's remaining roles.
func (d *differ) revokeRepositoryGrants(principal Principal) {
	if d.observed.Has(inProject(principal), GrantsUnreadable) {
		d.notices = append(d.notices, Notice{Kind: GrantsUnknown, Binding: Binding{Target: inProject(principal)}})
	}
	remaining := d.rolesAfter(principal)
	for _, grant := range d.observed.RepositoryGrants(principal) {
		switch {
		case d.managesTarget(grant.Target), d.covers(remaining, grant):
		case grant.Managed:
			d.notices = append(d.notices, Notice{Kind: ManagedGrantStays, Binding: grant})
		default:
			d.operations = append(d.operations, Operation{Tool: d.Tool, Before: &grant, Reason: Lowered, Takes: true})
		}
	}
}

// managesTarget reports whether compare has already decided on a repository role.
func (d *differ) managesTarget(target Target) bool {
	if target.Scope.Repository == "" {
		return false
	}
	if len(d.desired[target]) > 0 {
		return true
	}
	_, revokes := d.reasonToRevoke(target)
	return revokes && len(d.observed.At(target)) > 0
}
