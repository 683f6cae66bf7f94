package changes

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Kind is what a row changes. A cell of the table has its rows in this order.
type Kind int

// The kinds of Row.
const (
	// RoleChange is a role in the project or on a repository, or a repository permission, that begins, changes or ends.
	RoleChange Kind = iota
	// WaitingRole is a role that a later apply gives.
	WaitingRole
	// EndDate moves the first day without a role. Before and After have only Until.
	EndDate
	// Repair takes or gives something that the project's teams, roles or visibility allow beyond or below their definition.
	Repair
	// EditedRole is a role that stays, and whose definition changes. Before and After have that role.
	EditedRole
	// Event is all else, and Reason says what: a lock, a new password, a retired project.
	Event
)

// Access is one role, or one permission that fits no role.
type Access struct {
	Role model.Role
	// Native is set where Role does not say it all. For an account it is the name, e-mail address or portal role.
	Native  string
	Through model.Group
	Until   model.Date
}

func (a Access) compare(other Access) int {
	return cmp.Or(cmp.Compare(a.Through, other.Through), cmp.Compare(a.Role, other.Role),
		cmp.Compare(a.Native, other.Native), cmp.Compare(a.Until, other.Until))
}

// Row is one change for one principal in one project, which is the same in each of its Tools.
// The table joins the rows of a principal and a project into one line.
type Row struct {
	// Principal is the zero one for a change of the project itself.
	Principal access.Principal
	// Project is empty for a change of the account.
	Project    model.Key
	Repository string
	Kind       Kind
	Reason     access.Reason
	// Before is what ends, After what begins, and Keeps the roles that stay beside them.
	Before, After, Keeps []Access
	// Status is why a WaitingRole waits.
	Status access.Status

	Tools model.Tools
	// OtherTools are those that the resource covers, and in which this change does not happen.
	OtherTools model.Tools
	// Gives and Takes tell whether a right is gained or lost in at least one of the Tools.
	Gives, Takes bool
	// GivesAdmin is set for a new admin of the project, the repository or the portal.
	GivesAdmin bool
	// Operations are the provider's own, with each tool's native names.
	Operations []access.Operation
}

// IsDrift reports whether the row undoes something that was done in the tool.
func (r Row) IsDrift() bool {
	return r.Kind != EditedRole && isDrift(r.Reason)
}

func isDrift(reason access.Reason) bool {
	return reason == access.Drift || reason == access.Unlisted || reason == access.Repaired
}

func comparePlaces(a, b Row) int {
	return cmp.Or(comparePrincipals(a.Principal, b.Principal), cmp.Compare(a.Project, b.Project))
}

// comparePrincipals puts the project itself first, and then people.
func comparePrincipals(a, b access.Principal) int {
	first := []model.PrincipalKind{model.UserPrincipal, ""}
	return cmp.Or(cmp.Compare(slices.Index(first, b.Kind), slices.Index(first, a.Kind)), a.Compare(b))
}

// compareChanges is zero for rows of one place that differ by their tools alone.
func compareChanges(a, b Row) int {
	return cmp.Or(
		cmp.Compare(a.Repository, b.Repository), cmp.Compare(a.Kind, b.Kind),
		cmp.Compare(a.Reason, b.Reason), cmp.Compare(a.Status, b.Status),
		slices.CompareFunc(a.Before, b.Before, Access.compare), slices.CompareFunc(a.After, b.After, Access.compare))
}

// merged joins the rows of one place that are the same change in several tools.
func merged(rows []Row) (joined []Row) {
	slices.SortStableFunc(rows, compareChanges)
	for _, row := range rows {
		if len(joined) == 0 || compareChanges(joined[len(joined)-1], row) != 0 {
			joined = append(joined, row)
			continue
		}
		last := &joined[len(joined)-1]
		last.Tools = last.Tools.With(row.Tools)
		if !slices.Equal(last.OtherTools, row.OtherTools) {
			last.OtherTools = last.OtherTools.With(row.OtherTools)
		}
		last.Keeps = distinct(slices.Concat(last.Keeps, row.Keeps))
		last.Gives = last.Gives || row.Gives
		last.Takes = last.Takes || row.Takes
		last.GivesAdmin = last.GivesAdmin || row.GivesAdmin
		last.Operations = append(last.Operations, row.Operations...)
	}
	for i, row := range joined {
		joined[i].OtherTools = row.OtherTools.Without(row.Tools)
	}
	// The rule comes before its exceptions.
	slices.SortStableFunc(joined, func(a, b Row) int {
		return cmp.Or(cmp.Compare(a.Repository, b.Repository), cmp.Compare(a.Kind, b.Kind), cmp.Compare(len(b.Tools), len(a.Tools)))
	})
	return joined
}

func distinct(list []Access) []Access {
	slices.SortFunc(list, Access.compare)
	return slices.Compact(list)
}
