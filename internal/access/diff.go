package access

import (
	"cmp"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Authority says which unlisted principals a resource removes. A single member has none.
type Authority struct {
	Users        bool
	Groups       bool
	Repositories bool
}

// Desired is what one resource's configuration wants in one tool.
type Desired struct {
	Tool model.ToolName
	// Bindings have at most one entry for each target, apart from inherited ones. Those that have expired are among them.
	Bindings []Binding
	// Previous is what the resource wanted at its last apply. What is no longer in Bindings is revoked.
	Previous  []Binding
	Authority Authority
	// Ignore has the principals whose access stays as it is, unless they are in Bindings.
	Ignore []Principal
	// Bystanders are users whom the configuration does not name, and who inherit a role that changes. Their own roles are
	// not this change's to revoke. OtherRoles are those own roles, and the ones that they have through other groups.
	Bystanders []Principal
	OtherRoles []Binding
	// FormerRights has the rights, at the last apply, of each role that has been edited or deleted since.
	FormerRights map[model.Role][]string
	// KeepsDates is set if the tool stores end dates, so that another date there is drift.
	KeepsDates bool
	// WithholdRepairs leaves out each repair of drift that would give access.
	WithholdRepairs bool
}

// Diff returns the operations that turn the observed access into the desired one, in the order in which to apply them.
//
// The rules:
//   - A target gets exactly its desired role. The role changes in place, and then any second role goes.
//   - A target that was desired and is not, that has expired, or that an authoritative list lacks, loses every binding.
//   - When a principal's highest role falls, their undeclared repository permissions above the new role go first.
//   - Grants come before revocations, so that a project is never without its admin.
//
// Observed need have repository permissions only for the principals that LoweredPrincipals names.
func Diff(observed Observed, desired Desired, roles tool.RoleTable, today model.Date) ([]Operation, []Notice) {
	if observed.Status == OtherProject {
		return nil, nil
	}
	d := newDiffer(observed, desired, roles, today)
	for _, target := range d.targets() {
		d.compare(target)
	}
	for _, principal := range d.principals() {
		d.compareInherited(principal)
		if d.isLowered(principal) {
			d.revokeRepositoryGrants(principal)
		}
	}
	slices.SortStableFunc(d.operations, func(a, b Operation) int { return cmp.Compare(d.stage(a), d.stage(b)) })
	return d.operations, d.notices
}

// differ has the inputs of one Diff, indexed, and collects its results.
type differ struct {
	Desired
	roles   tool.RoleTable
	today   model.Date
	project ProjectStatus

	observed Index
	desired  map[Target][]Binding
	previous map[Target][]Binding
	others   map[Target][]Binding

	operations []Operation
	notices    []Notice
}

func newDiffer(observed Observed, desired Desired, roles tool.RoleTable, today model.Date) *differ {
	return &differ{
		Desired: desired, roles: roles, today: today, project: observed.Status,
		observed: observed.Index(), desired: byTarget(desired.Bindings), previous: byTarget(desired.Previous), others: byTarget(desired.OtherRoles),
	}
}

func byTarget(bindings []Binding) map[Target][]Binding {
	indexed := make(map[Target][]Binding, len(bindings))
	for _, binding := range bindings {
		indexed[binding.Target] = append(indexed[binding.Target], binding)
	}
	return indexed
}

func inProject(principal Principal) Target { return Target{Principal: principal} }

func byInheritance(principal Principal) Target {
	return Target{Principal: principal, Scope: Scope{Inherited: true}}
}

// targets lists, in order, everything that is observed, desired or was desired, and can be written.
func (d *differ) targets() []Target {
	all := map[Target]bool{}
	for _, source := range []map[Target][]Binding{d.observed.bindings, d.desired, d.previous} {
		for target := range source {
			target.Scope.Inherited = false
			all[target] = true
		}
	}
	return slices.SortedFunc(maps.Keys(all), Target.Compare)
}

func (d *differ) principals() []Principal {
	return slices.Compact(tool.Map(d.targets(), func(target Target) Principal { return target.Principal }))
}

// active returns the bindings that have not expired.
func (d *differ) active(bindings []Binding) []Binding {
	return slices.DeleteFunc(slices.Clone(bindings), func(binding Binding) bool { return binding.Until.HasCome(d.today) })
}

func (d *differ) compare(target Target) {
	if wanted := d.active(d.desired[target]); len(wanted) > 0 {
		d.ensure(wanted[0])
		return
	}
	reason, revokes := d.reasonToRevoke(target)
	if !revokes {
		return
	}
	has := d.observed.At(target)
	if reason == Unlisted && d.observed.Has(target, Ambiguous) {
		d.notices = append(d.notices, Notice{Kind: AmbiguousStays, Binding: has[0]})
		return
	}
	remaining := d.active(d.desired[byInheritance(target.Principal)])
	for _, binding := range has {
		if !d.mayKeep(binding, remaining) {
			d.revoke(binding, reason, remaining)
		}
	}
	if len(has) == 0 && d.mayHideRole(target) {
		d.operations = append(d.operations, Operation{Tool: d.Tool, Before: &Binding{Target: target}, Reason: reason, Precaution: true})
	}
}

// reasonToRevoke says why a target that is to have no role loses its bindings, if it is this resource's to revoke them.
func (d *differ) reasonToRevoke(target Target) (_ Reason, revokes bool) {
	inherited := byInheritance(target.Principal)
	wasDesired := len(d.previous[target]) > 0
	switch {
	case len(d.desired[target]) > 0:
		return Expired, true
	case slices.Contains(d.Ignore, target.Principal):
		return "", false
	case !wasDesired && slices.Contains(d.Bystanders, target.Principal):
		return Unlisted, d.removesUnlisted(target)
	case target.Scope.IsProject() && len(d.desired[inherited]) > 0:
		return MovedToGroup, wasDesired || d.removesUnlisted(target)
	case wasDesired:
		return Removed, true
	case target.Scope.IsProject() && len(d.previous[inherited]) > 0:
		return Removed, true
	}
	return Unlisted, d.removesUnlisted(target)
}

func (d *differ) removesUnlisted(target Target) bool {
	switch {
	case d.project == UnprovenProject:
		// It may be another team's project, whose members are not ours to judge.
		return false
	case target.Scope.Repository != "":
		return d.Authority.Repositories
	case target.Principal.IsGroup():
		return d.Authority.Groups
	}
	return d.Authority.Users && d.project != Synced
}

// mayHideRole reports whether the target is losing a configured role that the tool may have without showing it.
func (d *differ) mayHideRole(target Target) bool {
	if d.project == NoProject || d.observed.Has(target, Withheld) || d.observed.Has(target, ThroughPeople) {
		return false
	}
	if len(d.desired[target]) > 0 {
		return !d.wasAlreadyExpired(target) || d.observed.Has(target, Unseen)
	}
	return len(d.previous[target]) > 0
}

// wasAlreadyExpired reports whether the last apply had the target with a date that has come.
func (d *differ) wasAlreadyExpired(target Target) bool {
	return len(d.previous[target]) > 0 && len(d.active(d.previous[target])) == 0
}

// ensure leaves the target with exactly the wanted binding.
func (d *differ) ensure(wanted Binding) {
	has := d.observed.At(wanted.Target)
	if len(has) == 0 && d.observed.StatusOf(wanted.Target).preventsGrant() && !d.uncovers(wanted) {
		return
	}
	reason := d.reasonToEnsure(wanted)
	if !d.KeepsDates {
		wanted.Until = ""
	}
	remaining := append(d.active(d.desired[byInheritance(wanted.Principal)]), wanted)
	surplus := slices.DeleteFunc(slices.Clone(has), func(binding Binding) bool { return d.mayKeep(binding, remaining) })

	if exact := slices.IndexFunc(surplus, func(binding Binding) bool { return d.isExactly(binding, wanted) }); exact >= 0 {
		surplus = slices.Delete(surplus, exact, exact+1)
	} else {
		change := d.change(surplus, wanted, reason)
		if kind, withheld := d.withholds(change); withheld {
			d.notices = append(d.notices, Notice{Kind: kind, Binding: wanted})
			return
		}
		d.operations = append(d.operations, change)
		if change.Before != nil {
			replaced := slices.Index(surplus, *change.Before)
			surplus = slices.Delete(surplus, replaced, replaced+1)
		}
	}
	for _, binding := range surplus {
		d.revoke(binding, reasonForSecondRole(reason), remaining)
	}
}

// uncovers reports whether this change lowers the project role for which the tool has refused a repository role.
// GitLab takes ken as Developer on api only once he is no longer the group's Owner.
func (d *differ) uncovers(wanted Binding) bool {
	own := inProject(wanted.Principal)
	isConfigured := len(d.previous[own])+len(d.desired[own]) > 0
	stillCovers := slices.ContainsFunc(d.active(d.desired[own]), func(role Binding) bool {
		return d.roles[role.Role].Covers.Above(d.roles[wanted.Role].Covers)
	})
	return d.observed.Has(wanted.Target, Covered) && isConfigured && !stillCovers
}

// reasonForSecondRole is Drift only where the configuration has not changed.
func reasonForSecondRole(reason Reason) Reason {
	if reason == Drift {
		return Drift
	}
	return Changed
}

func (d *differ) reasonToEnsure(wanted Binding) Reason {
	previous := d.previous[wanted.Target]
	if len(previous) == 0 {
		return Added
	}
	for _, binding := range previous {
		_, isEdited := d.FormerRights[binding.Role]
		if isEdited || binding.Role != wanted.Role || binding.Until != wanted.Until {
			return Changed
		}
	}
	return Drift
}

// change is the operation that gives the wanted role in place of the highest of the present ones, if there is any.
func (d *differ) change(has []Binding, wanted Binding, reason Reason) Operation {
	wanted.Native = d.nativeName(wanted)
	change := Operation{Tool: d.Tool, After: &wanted, Reason: reason}
	change.Gives = !slices.ContainsFunc(has, func(binding Binding) bool { return d.includes(binding, wanted) })
	for _, binding := range has {
		if change.Before == nil || d.includes(binding, *change.Before) {
			change.Before = &binding
		}
	}
	change.Takes = change.Before != nil && !d.includes(wanted, *change.Before)
	return change
}

func (d *differ) withholds(change Operation) (_ NoticeKind, withheld bool) {
	switch {
	case !change.Gives:
		return "", false
	case d.project == UnprovenProject, d.observed.Has(change.Target(), Unproven):
		return GrantWithheld, true
	}
	return RepairWithheld, d.WithholdRepairs && change.Reason == Drift
}

// revoke ends one binding. Remaining are the roles that its principal still has afterwards.
func (d *differ) revoke(binding Binding, reason Reason, remaining []Binding) {
	isStillIncluded := slices.ContainsFunc(remaining, func(other Binding) bool { return d.includes(other, binding) })
	d.operations = append(d.operations, Operation{Tool: d.Tool, Before: &binding, Reason: reason, Takes: !isStillIncluded})
}

// compareInherited reports the roles that a user gains and loses through groups. Nothing is written for them.
func (d *differ) compareInherited(principal Principal) {
	before := d.highest(d.previous[byInheritance(principal)])
	after := d.highest(d.desired[byInheritance(principal)])
	change := Operation{Tool: d.Tool, Before: before, After: after, Reason: Changed}
	switch {
	case before == nil && after == nil:
		return
	case before == nil:
		change.Reason = Added
	case after == nil:
		change.Reason = Removed
	case before.Role == after.Role:
		return
	}
	change.Gives = after != nil && (before == nil || !d.includes(*before, *after))
	change.Takes = before != nil && (after == nil || !d.includes(*after, *before))
	d.operations = append(d.operations, change)
}

func (d *differ) highest(bindings []Binding) (highest *Binding) {
	for _, binding := range bindings {
		if highest == nil || !d.includes(*highest, binding) {
			binding.Native = d.nativeName(binding)
			highest = &binding
		}
	}
	return highest
}

// Stage orders an apply. The operations of one stage can go side by side, and one target's go in order.
type Stage int

// The stages. Groups come before users, so that a user's direct role goes only once their group has one.
const (
	ChangeGroups Stage = iota
	ChangeUsers
	RemoveGroups
	RemoveUsers
	// ChangeRepositories is last, because GitLab refuses a repository role that is below the role in the project.
	ChangeRepositories
)

// stage puts a target's repository permissions just before its role: while the role stands, a failure shows as drift.
func (d *differ) stage(operation Operation) int {
	owner := operation.Owner()
	position := 2 * int(StageOf(owner, len(d.active(d.desired[owner])) > 0))
	if operation.Reason == Lowered {
		return position
	}
	return position + 1
}

// StageOf is the stage in which a target's operations are applied.
func StageOf(target Target, keepsRole bool) Stage {
	switch {
	case target.Scope.Repository != "":
		return ChangeRepositories
	case target.Principal.IsGroup() && keepsRole:
		return ChangeGroups
	case target.Principal.IsGroup():
		return RemoveGroups
	case keepsRole:
		return ChangeUsers
	}
	return RemoveUsers
}
