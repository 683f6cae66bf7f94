// Package access has the types that describe who has which role where, and Diff, which turns observed and desired
// access into operations. The plan, its warnings, the review and the apply all come from those operations.
// It also says what an acting user may do. It does no I/O.
package access

import (
	"cmp"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Principal is a user, a group, a robot, a key or the public.
type Principal struct {
	Kind model.PrincipalKind `json:"kind"`
	// Name is the one that the configuration uses.
	Name string `json:"name"`
	// OnlyIn is set where Name is the tool's own, and means something else in the configuration. If usernames maps ada
	// to ada2 in Harbor, the Harbor account that is called ada is the principal "ada (in harbor)".
	OnlyIn model.ToolName `json:"only_in,omitempty"`
}

// User is the principal with that username.
func User(username model.Username) Principal {
	return Principal{Kind: model.UserPrincipal, Name: string(username)}
}

// Group is the principal for that group.
func Group(group model.Group) Principal {
	return Principal{Kind: model.GroupPrincipal, Name: string(group)}
}

// IsUser reports whether the principal is a person's or a technical user's account.
func (p Principal) IsUser() bool { return p.Kind == model.UserPrincipal }

// IsGroup reports whether the principal is a group.
func (p Principal) IsGroup() bool { return p.Kind == model.GroupPrincipal }

// Label names the principal among others of its kind.
func (p Principal) Label() string {
	if p.OnlyIn != "" {
		return fmt.Sprintf("%s (in %s)", p.Name, p.OnlyIn)
	}
	return p.Name
}

// String names the principal among users and groups: "ada", or "group pay-devs".
func (p Principal) String() string {
	if p.IsGroup() {
		return "group " + p.Label()
	}
	return p.Label()
}

// Compare orders principals by kind and name.
func (p Principal) Compare(other Principal) int {
	return cmp.Or(cmp.Compare(p.Kind, other.Kind), cmp.Compare(p.Name, other.Name), cmp.Compare(p.OnlyIn, other.OnlyIn))
}

// Scope is where a binding applies. The zero Scope is the project itself.
type Scope struct {
	// Repository names one repository, or another part of the project such as a subgroup or a job.
	Repository string `json:"repository,omitempty"`
	// Inherited marks a role that a user has in the project because the tool knows them to be in a group.
	Inherited bool `json:"inherited,omitempty"`
}

// IsProject reports whether the scope is the project itself.
func (s Scope) IsProject() bool { return s == Scope{} }

// Target is one principal at one scope. The configuration gives each target at most one role.
type Target struct {
	Principal Principal `json:"principal"`
	Scope     Scope     `json:"scope,omitzero"`
}

// Compare orders targets by principal and scope.
func (t Target) Compare(other Target) int {
	return cmp.Or(t.Principal.Compare(other.Principal), cmp.Compare(t.Scope.Repository, other.Scope.Repository))
}

// Binding is one principal's role at one scope.
type Binding struct {
	Target
	// Role is NoRole for native access that fits none of the roles.
	Role model.Role `json:"role,omitempty"`
	// Native is the tool's name for it. It is for display only.
	Native string `json:"native,omitempty"`
	// Until is the first day without it.
	Until model.Date `json:"until,omitempty"`
	// Through is the group whose role a user has, either by inheritance or as a direct member in its place.
	Through model.Group `json:"through,omitempty"`

	// The other fields are set on observed bindings only.

	// Modified is set where the binding stands for Role without being exactly that.
	Modified bool `json:"modified,omitempty"`
	// Formerly is the role that the binding was, before an edit of the provider's roles left it fitting none.
	Formerly model.Role `json:"formerly,omitempty"`
	// Unmanaged marks a team or role that the provider's unmanaged_roles lists.
	Unmanaged bool `json:"unmanaged,omitempty"`
	// Grant identifies a repository permission that was read because its principal is being lowered.
	// The resource does not manage it otherwise.
	Grant string `json:"grant,omitempty"`
	// Managed marks such a permission if another resource has declared it.
	Managed bool `json:"managed,omitempty"`
	// Level is the lowest built-in role that includes an unmanaged role or such a permission, or NoRole if none does.
	Level model.Role `json:"level,omitempty"`
	// Rights and RightsIfNamed are as in tool.Assignment.
	Rights        tool.RightSet `json:"rights,omitempty"`
	RightsIfNamed tool.RightSet `json:"rights_if_named,omitempty"`
	// Ref is the tool's own handle of a team or role.
	Ref string `json:"-"`
}

// IsRepositoryGrant reports whether the binding is a repository permission that the resource does not declare.
func (b Binding) IsRepositoryGrant() bool { return b.Grant != "" }

// Describe is the binding as the access attributes show it: "Developer until 2027-03-31".
func (b Binding) Describe() string {
	if b.Until != "" {
		return b.Native + " until " + string(b.Until)
	}
	return b.Native
}
