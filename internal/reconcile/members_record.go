package reconcile

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// addToRecord adds what the step does, and what a reviewer must know to read that rightly.
func (m *membersStep) addToRecord(record *access.Record, operations []access.Operation, live liveDiff) {
	name, diff := m.session.Name, m.fromState
	if live.project != nil {
		diff = live.membersDiff
	}
	operations = where(operations, func(operation access.Operation) bool { return !operation.Precaution })
	configured := configuredRoles(diff.desired)
	for _, operation := range operations {
		if operation.Before != nil {
			operation.Before = new(m.asConfigured(*operation.Before, configured))
		}
		record.Operations = append(record.Operations, operation)
	}
	for _, binding := range keptRoles(diff, operations) {
		record.Kept = append(record.Kept, access.KeptRole{Tool: name, Binding: m.asConfigured(binding, configured)})
	}
	for _, date := range m.endDates(diff.desired) {
		if !slices.Contains(record.EndDates, date) {
			record.EndDates = append(record.EndDates, date)
		}
	}
	for _, note := range live.notices {
		if note.Kind == access.GrantsUnknown {
			record.Gaps = append(record.Gaps, access.Gap{Tool: name, What: "the repository permissions of " + note.Binding.Principal.String()})
		}
	}
	observed := live.observed.Index()
	for _, binding := range live.desired.Bindings {
		status := observed.StatusOf(binding.Target)
		waits := status == access.Waiting || status == access.Withheld || status == access.Vanished
		if waits && !slices.Contains(live.desired.Previous, binding) {
			record.Waiting = append(record.Waiting, access.WaitingRole{Tool: name, Binding: binding, Status: status})
		}
	}
}

// configuredRoles has what the last apply wanted for each target, or else what this one wants.
func configuredRoles(desired access.Desired) map[access.Target]access.Binding {
	configured := map[access.Target]access.Binding{}
	for _, binding := range slices.Concat(desired.Bindings, desired.Previous) {
		configured[binding.Target] = binding
	}
	return configured
}

// asConfigured adds to an observed binding what the tool cannot tell. A triager who is a Reporter in GitLab is read
// as a viewer, and someone who is a direct member in place of their group is read without that group.
func (m *membersStep) asConfigured(observed access.Binding, configured map[access.Target]access.Binding) access.Binding {
	wanted, isConfigured := configured[observed.Target]
	isDirectRole := !observed.IsRepositoryGrant() && !observed.Scope.Inherited
	if !isConfigured || observed.Role == model.NoRole || !isDirectRole {
		return observed
	}
	seen, meant := m.session.Roles[observed.Role], m.session.Roles[wanted.Role]
	isSameRole := seen.Name == meant.Name
	if observed.Scope.Repository != "" {
		isSameRole = seen.OnRepository == meant.OnRepository
	}
	if isSameRole {
		observed.Role, observed.Through = wanted.Role, wanted.Through
	}
	return observed
}

// keptRoles lists the roles in the project that the operations leave to the principals whom they change.
func keptRoles(diff membersDiff, operations []access.Operation) (kept []access.Binding) {
	changed, ended := map[access.Target]bool{}, map[access.Binding]bool{}
	concerned := map[access.Principal]bool{}
	for _, operation := range operations {
		changed[operation.Target()] = true
		ended[model.ValueOf(operation.Before)] = true
		if operation.Target().Scope.Repository == "" {
			concerned[operation.Principal()] = true
		}
	}
	for _, binding := range diff.observed.Bindings {
		isOwnRole := binding.Scope.IsProject() && !binding.IsRepositoryGrant()
		if isOwnRole && concerned[binding.Principal] && !ended[binding] {
			kept = append(kept, binding)
		}
	}
	for _, binding := range diff.desired.Bindings {
		if binding.Scope.Inherited && concerned[binding.Principal] && !changed[binding.Target] {
			kept = append(kept, binding)
		}
	}
	return kept
}

// endDates lists the dates that the configuration changes. One that has come is an operation, with the reason Expired.
func (m *membersStep) endDates(desired access.Desired) (dates []access.EndDate) {
	before := map[access.Target]model.Date{}
	for _, binding := range desired.Previous {
		if !binding.Until.HasCome(m.today) {
			before[binding.Target] = binding.Until
		}
	}
	for _, binding := range desired.Bindings {
		if before[binding.Target] != binding.Until && !binding.Until.HasCome(m.today) {
			dates = append(dates, access.EndDate{Target: binding.Target, Before: before[binding.Target], After: binding.Until})
		}
	}
	return dates
}
