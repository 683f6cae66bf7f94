package reconcile

import (
	"maps"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// Shown is the text of a resource's access attributes, by target and tool.
type Shown map[access.Target]map[model.ToolName]string

func (s Shown) set(target access.Target, name model.ToolName, text string) {
	if s[target] == nil {
		s[target] = map[model.ToolName]string{}
	}
	s[target][name] = text
}

// Equal compares two renderings.
func (s Shown) Equal(other Shown) bool { return maps.EqualFunc(s, other, maps.Equal) }

// ShowMembers renders what state has observed: each target that the resource wants, and each that its next apply removes.
func (r *Reconciler) ShowMembers(list spec.MemberList, private spec.PrivateState) Shown {
	shown := Shown{}
	unchanged := spec.MemberListChange{Before: &list, After: &list, Private: private}
	for _, name := range list.Tools {
		observed := private.Tools[name].Members.Observed
		index := observed.Index()
		for _, target := range r.shownTargets(unchanged, name, observed) {
			shown.set(target, name, index.Describe(target))
		}
	}
	return shown
}

func (r *Reconciler) shownTargets(unchanged spec.MemberListChange, name model.ToolName, observed access.Observed) (targets []access.Target) {
	if r.Session(name) == nil {
		// The tool has left the provider block.
		for _, binding := range observed.Bindings {
			targets = append(targets, binding.Target)
		}
		return targets
	}
	diff := r.newMembersStep(unchanged, name).fromState
	for _, binding := range diff.desired.Bindings {
		if !binding.Scope.Inherited {
			targets = append(targets, binding.Target)
		}
	}
	for _, operation := range diff.operations {
		if operation.Writes() && !operation.Precaution {
			targets = append(targets, operation.Owner())
		}
	}
	return targets
}

// showPlanned adds what the step's targets will have. It goes by state and the configuration alone.
func (m *membersStep) showPlanned(shown Shown, isDated bool) {
	diff, newcomers := m.fromState, m.fromState.newcomers()
	after := diff.observed.After(diff.operations).Index()
	before := diff.observed.Index()
	for _, binding := range diff.desired.Bindings {
		if binding.Scope.Inherited {
			continue
		}
		text := after.Describe(binding.Target)
		isUnread := m.isFresh || (newcomers[binding.Target] && len(before.At(binding.Target)) == 0)
		if isUnread && m.mayTurnOutOtherwise(binding, isDated) {
			text = Unknown
		}
		shown.set(binding.Target, m.session.Name, text)
	}
}

// mayTurnOutOtherwise reports whether a binding that is wanted for the first time may not be what the apply leaves.
func (m *membersStep) mayTurnOutOtherwise(binding access.Binding, isDated bool) bool {
	switch {
	case binding.Until.HasCome(m.today):
		return false
	case binding.Until != "" && !isDated:
		// Without a refresh to go by, the date may come between the two plans.
		return true
	case binding.Principal.IsGroup():
		return m.after.Groups[model.Group(binding.Principal.Name)].People != nil && len(m.undecidedGroups()) > 0
	}
	mayLackAccount := binding.Through != "" || !m.session.ManageUsers
	mayLackRepository := binding.Scope.Repository != ""
	return mayLackAccount || mayLackRepository
}
