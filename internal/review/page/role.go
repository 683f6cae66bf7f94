package page

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// role is one of the four, a custom role, or empty for a native level that fits no role.
type role model.Role

const adminRole = role(model.Admin)

var lowestFirst = []role{"", role(model.Viewer), role(model.Developer), role(model.Master), adminRole}

func (r role) isBuiltIn() bool { return r != "" && slices.Contains(lowestFirst, r) }

// rank is -1 for a custom role.
func (r role) rank() int { return slices.Index(lowestFirst, r) }

// ranking has the base of each custom role, which then ranks just above that. It may also lack some of its base's
// rights, so its place is only a choice of what to show, and access that it hides or is hidden by always gets a mark.
type ranking map[role]role

func rankingOf(rows []*Row) ranking {
	bases := ranking{}
	for _, row := range rows {
		if row.BasedOn != model.NoRole {
			bases[role(row.Role)] = role(row.BasedOn)
		}
	}
	return bases
}

// baseOf takes viewer for a custom role whose rows do not say, as those of a CSV file do not.
func (bases ranking) baseOf(r role) role {
	if r.rank() >= 0 {
		return r
	}
	return cmp.Or(bases[r], role(model.Viewer))
}

func (bases ranking) compare(a, b role) int {
	byBase := cmp.Compare(bases.baseOf(a).rank(), bases.baseOf(b).rank())
	builtInFirst := cmp.Compare(b.rank(), a.rank())
	return cmp.Or(byBase, builtInFirst, cmp.Compare(a, b))
}

func (bases ranking) higher(a, b role) role {
	if bases.compare(b, a) > 0 {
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
