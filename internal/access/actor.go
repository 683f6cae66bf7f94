package access

import (
	"cmp"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
)

// Actor is the acting user with their roles.
type Actor struct {
	Username   model.Username
	PortalRole model.PortalRole
	// Key is the project concerned, if any, and ProjectRole the built-in role that they have in it.
	Key         model.Key
	ProjectRole model.Role
	// Hint may say why that role is lower than they expect.
	Hint string
}

// Needs are the actions that a change consists of.
type Needs []model.Action

// When adds the actions if the condition is true.
func (n *Needs) When(condition bool, actions ...model.Action) {
	if condition {
		*n = append(*n, actions...)
	}
}

// NeedsOf lists what an acting user must be allowed, for the operations of a Diff to be applied in their name.
// Anyone may repair drift: Desired.WithholdRepairs has already left out the repairs that they may not make.
func NeedsOf(operations []Operation) (needs Needs) {
	for _, operation := range operations {
		needs.When(operation.Reason == Added || operation.Reason == Changed, model.AddMember)
		needs.When(operation.Reason == Removed, model.RemoveMember)
	}
	needs.When(len(operations) > 0, model.RepairDrift)
	return needs
}

// Check refuses the first action that the actor may not take.
func (a Actor) Check(object string, needs ...model.Action) error {
	for _, action := range needs {
		if action.Allows(a.PortalRole, a.ProjectRole) {
			continue
		}
		roles := "portal role: " + string(a.PortalRole)
		if a.Key != "" {
			roles += fmt.Sprintf("; role in %s: %s", a.Key, cmp.Or(string(a.ProjectRole), NoAccess))
		}
		return RefuseActor("%s (%s) is refused the action '%s' for %s. Who may: %s.%s", a.Username, roles, action, object, action.Who(), a.Hint)
	}
	return nil
}

// RefuseActor is the error for something that the acting user may not do.
func RefuseActor(format string, args ...any) error {
	return notice.Refuse(notice.NoField, "The acting user may not do this", format, args...)
}
