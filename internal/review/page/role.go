package page

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// role is one of the four, a custom role, or empty for a native level that fits no role.
type role model.Role

const adminRole = role(model.Admin)

// customRank stands for every custom role. The rows do not say what one is based on, so its place is
// only a choice of what to show, and access that it hides or is hidden by always gets a mark.
const customRank role = "*"

var lowestFirst = []role{"", role(model.Viewer), customRank, role(model.Developer), role(model.Master), adminRole}

func (r role) isBuiltIn() bool { return r != "" && slices.Contains(lowestFirst, r) }

func (r role) rank() int {
	if index := slices.Index(lowestFirst, r); index >= 0 {
		return index
	}
	return slices.Index(lowestFirst, customRank)
}

func compareRoles(a, b role) int { return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a, b)) }

func higher(a, b role) role {
	if compareRoles(b, a) > 0 {
		return b
	}
	return a
}

// includes reports whether r surely allows all that other does.
func (r role) includes(other role) bool {
	if r.isBuiltIn() && other.isBuiltIn() {
		return r.rank() >= other.rank()
	}
	return r == other && r != ""
}

// Label has a space where no role fits, which no role's name has.
func (r role) Label() string { return cmp.Or(string(r), "other rights") }

// Class is the style sheet's name for the role.
func (r role) Class() string {
	switch {
	case r.isBuiltIn():
		return string(r)
	case r == "":
		return "other"
	}
	return "custom"
}
