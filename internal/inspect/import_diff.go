package inspect

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// importDiffer works out what the first apply after an import does in one tool. It gives access.Diff what a plan would.
type importDiffer struct {
	session *session.Session
	details details
	today   model.Date
	// roles are the provider's as they will be at that apply.
	roles tool.RoleTable
}

// importChange is what that apply does to one principal.
type importChange struct {
	// replaced are the assignments that end or change. Lost are those of them that allowed more than is declared.
	replaced []evaluated
	lost     []evaluated
	// revoked are the repository permissions that go because the principal is lowered.
	revoked []access.Binding
	// lostRules name a team that the principal leaves, and gainedRules one that they join.
	lostRules   []tool.Rule
	gainedRules []tool.Rule
}

// losses names all that the principal can no longer do.
func (c importChange) losses() []string {
	return slices.Concat(
		tool.Map(c.lost, func(e evaluated) string { return "a part of " + e.String() }),
		tool.Map(c.revoked, access.Binding.Describe),
		tool.Map(c.lostRules, func(rule tool.Rule) string { return "the right to " + rule.Description }),
	)
}

// repositoryRoles maps a repository's name, in lower case, to a role.
type repositoryRoles map[string]model.Role

// diff compares the principal's access with a role in the project, and roles on single repositories.
func (d importDiffer) diff(principal access.Principal, current toolAccess, role model.Role, repositories repositoryRoles) importChange {
	inProject := access.Target{Principal: principal}
	desired := access.Desired{Tool: d.session.Name, Bindings: []access.Binding{{Target: inProject, Role: role}}}
	for name, repositoryRole := range repositories {
		target := access.Target{Principal: principal, Scope: access.Scope{Repository: name}}
		desired.Bindings = append(desired.Bindings, access.Binding{Target: target, Role: repositoryRole})
	}
	assigned := tool.Map(current.assignments, func(e evaluated) access.Binding { return bindingOf(inProject, e) })
	observed := access.Observed{Bindings: slices.Concat(assigned, d.repositoryGrantsOf(principal))}
	// The notices are of what stays as it is.
	operations, _ := access.Diff(observed, desired, d.roles, d.today)

	var change importChange
	ended := map[access.Binding]bool{}
	for _, operation := range operations {
		if operation.Reason == access.Lowered {
			change.revoked = append(change.revoked, *operation.Before)
		} else if operation.Before != nil {
			ended[*operation.Before] = true
		}
	}
	var kept []evaluated
	for i, assignment := range current.assignments {
		if !ended[assigned[i]] {
			kept = append(kept, assignment)
			continue
		}
		change.replaced = append(change.replaced, assignment)
		if !d.isIncluded(assignment, role, repositories) {
			change.lost = append(change.lost, assignment)
		}
	}
	for _, rule := range d.details.rules {
		before := namesOneOf(rule, current.assignments)
		after := namesOneOf(rule, kept) || slices.Contains(rule.Roles, role)
		if before && !after {
			change.lostRules = append(change.lostRules, rule)
		} else if after && !before {
			change.gainedRules = append(change.gainedRules, rule)
		}
	}
	return change
}

func namesOneOf(rule tool.Rule, assignments []evaluated) bool {
	return slices.ContainsFunc(assignments, func(e evaluated) bool { return e.isNamedBy(rule) })
}

func (e evaluated) isNamedBy(rule tool.Rule) bool { return slices.Contains(rule.Refs, e.Ref) }

// bindingOf leaves the end date out, since it makes no difference to what is allowed until then.
func bindingOf(target access.Target, e evaluated) access.Binding {
	binding := session.BindingsOf(target, []tool.Assignment{e.Assignment})[0]
	binding.Until = ""
	// A team that is called Viewer and can write is not yet what its name says.
	binding.Modified = binding.Modified || e.effective.Exceeds
	return binding
}

func (d importDiffer) repositoryGrantsOf(principal access.Principal) (bindings []access.Binding) {
	for _, grant := range d.details.grants {
		if d.session.GranteeOf(grant) != principal {
			continue
		}
		scope := access.Scope{Repository: strings.ToLower(grant.Repository.Name)}
		bindings = append(bindings, access.Binding{
			Target: access.Target{Principal: principal, Scope: scope},
			Native: grant.Detail, Grant: grant.Detail, Managed: grant.Managed, Level: grant.Level,
		})
	}
	return bindings
}

// isIncluded reports whether the roles allow all that the assignment does. Diff cannot tell, since a plan does not
// read what a hand-made team allows.
func (d importDiffer) isIncluded(e evaluated, role model.Role, repositories repositoryRoles) bool {
	if e.hasUnknownRights() {
		return false
	}
	if includesRights(d.roles[role].Rights, e.rights) {
		return true
	}
	if !e.isOnChosenRepositories() || !includesRights(d.roles[role].Rights, e.effective.Exact.ProjectWide) {
		return false
	}
	return !slices.ContainsFunc(e.effective.Exact.Repositories, func(needed tool.RepositoryRole) bool {
		declared := repositories[strings.ToLower(needed.Repository.Name)]
		return needed.Role == model.NoRole || !d.roles.Includes(declared, needed.Role)
	})
}

// coversLevel reports whether a repository permission of that level stays for someone with the role.
func coversLevel(role tool.NativeRole, level model.Role) bool {
	return level != model.NoRole && !level.Above(role.Covers)
}

func includesRights(wider, narrower []string) bool { return len(tool.Without(narrower, wider)) == 0 }

func hasSameRights(a, b []string) bool { return includesRights(a, b) && includesRights(b, a) }

func containsFolded(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func unmanagedRolesLine(name model.ToolName, team string) string {
	return fmt.Sprintf("%s = { unmanaged_roles = [%q] }", name, team)
}

// toolsWithTeamRules keeps those whose rules can name a team. The others' rules name groups, whose people stay in them.
func (in Inspector) toolsWithTeamRules(tools model.Tools) model.Tools {
	return slices.DeleteFunc(slices.Clone(tools), func(name model.ToolName) bool {
		return !in.Session(name).Kind.HasUnmanagedRoles
	})
}

// readPartsIn is readParts for some of the snapshot's tools.
func (in Inspector) readPartsIn(ctx context.Context, snap snapshot, tools model.Tools, parts ...part) snapshot {
	more := in.readParts(ctx, snap.only(tools), parts...)
	snap.details = model.Overlay(snap.details, more.details, snap.tools())
	snap.gaps = slices.Concat(snap.only(snap.tools().Without(tools)).gaps, more.gaps)
	return snap
}
