package access

import (
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Reason is why a plan has an operation.
type Reason string

// The reasons for a change of a binding, as Diff gives them.
const (
	// Added, Changed and Removed follow a change of the configuration.
	Added   Reason = "added"
	Changed Reason = "changed"
	Removed Reason = "removed"
	// Expired is a role whose end date has come.
	Expired Reason = "expired"
	// Drift undoes a change that was made in the tool.
	Drift Reason = "drift"
	// Unlisted removes a principal that an authoritative member list does not have.
	Unlisted Reason = "unlisted"
	// MovedToGroup ends the direct role of a user who has a role through a group.
	MovedToGroup Reason = "moved_to_group"
	// Lowered revokes a repository permission that is above its principal's new role.
	Lowered Reason = "lowered"
)

// The reasons that the plans of projects, users and robots give.
const (
	// Repaired brings a project's teams, roles or visibility back to their definition.
	Repaired       Reason = "repaired"
	Retired        Reason = "retired"
	Reactivated    Reason = "reactivated"
	ProjectDeleted Reason = "project_deleted"
	AccountCreated Reason = "account_created"
	AccountAdopted Reason = "account_adopted"
	AccountRenamed Reason = "account_renamed"
	AccountLinked  Reason = "account_linked"
	AccountDeleted Reason = "account_deleted"
	EmailChanged   Reason = "email_changed"
	Invited        Reason = "invited"
	PasswordSet    Reason = "password_set"
	Locked         Reason = "locked"
	Unlocked       Reason = "unlocked"
	AdminWithdrawn Reason = "admin_withdrawn"
	PortalRole     Reason = "portal_role"
	Rotated        Reason = "rotated"
)

// Operation is one grant, change or revocation. Before is nil for a grant, and After for a revocation.
type Operation struct {
	Tool   model.ToolName `json:"tool"`
	Before *Binding       `json:"before,omitempty"`
	After  *Binding       `json:"after,omitempty"`
	Reason Reason         `json:"reason"`
	// Gives and Takes tell whether the principal gains and loses a right in this tool. Two roles with equal rights do neither.
	Gives bool `json:"gives,omitempty"`
	Takes bool `json:"takes,omitempty"`
	// Precaution marks the revocation of a role that was configured, but that the tool does not show.
	// Jira, for example, leaves deactivated users out of a project's members.
	Precaution bool `json:"precaution,omitempty"`
}

// Target is what the operation changes.
func (o Operation) Target() Target {
	if o.After != nil {
		return o.After.Target
	}
	return o.Before.Target
}

// Principal is whose access the operation changes.
func (o Operation) Principal() Principal { return o.Target().Principal }

// Owner is the target whose change the operation belongs to. A repository permission that goes because ada is
// lowered belongs to ada's role in the project.
func (o Operation) Owner() Target {
	if o.Reason == Lowered {
		return Target{Principal: o.Principal()}
	}
	return o.Target()
}

// Writes is false for a change of an inherited role, which the directory or a group's own operation brings about.
func (o Operation) Writes() bool { return !o.Target().Scope.Inherited }

// NoticeKind classifies something that Diff leaves as it is.
type NoticeKind string

// The kinds of Notice.
const (
	// RepairWithheld is drift whose repair would give access that the acting user may not give.
	RepairWithheld NoticeKind = "repair_withheld"
	// GrantWithheld is a role that is not given, because the principal or the project may be another.
	GrantWithheld NoticeKind = "grant_withheld"
	// ManagedGrantStays is a declared repository role that outlives its principal's demotion or removal.
	ManagedGrantStays NoticeKind = "managed_grant_stays"
	// AmbiguousStays is an unlisted entry that could be a user or a group.
	AmbiguousStays NoticeKind = "ambiguous_stays"
	// GrantsUnknown is a principal who is lowered, and whose repository permissions could not be read.
	GrantsUnknown NoticeKind = "grants_unknown"
)

// Notice is something that Diff leaves as it is, and that the operator should know of.
type Notice struct {
	Kind    NoticeKind
	Binding Binding
}
