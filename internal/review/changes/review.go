// Package changes turns the records of a plan into rows, and writes them as Markdown. It groups what the provider
// planned, and works nothing out again.
package changes

import (
	"cmp"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/keys"
)

// Review is all that a reviewer is told of one plan.
type Review struct {
	// Rows are in order of principal and project.
	Rows      []Row
	RoleEdits []RoleEdit
	Lost      []LostContent
	// Gaps are where the apply may do more than Rows says.
	Gaps        []Gap
	UnknownKeys []keys.Unknown
	// Unchecked says why parts of the configuration were not checked for unknown keys.
	Unchecked []string
	Warnings  []Diagnostic
	// Errors are those of a plan that failed.
	Errors []Diagnostic
}

// Diagnostic is one of Terraform's warnings or errors.
type Diagnostic struct {
	Summary string
	Detail  string
}

// Gap is a resource of which the review cannot tell everything.
type Gap struct {
	// Resource is its address, or else its type and ID.
	Resource string
	Cause    GapCause
	// What and Tool are the provider's, for the cause Unseen.
	What string
	Tool model.ToolName
}

// GapCause is why there is a gap.
type GapCause int

// The causes of a gap.
const (
	Unseen GapCause = iota
	NoRecord
	OtherProvider
)

// LostContent is what the apply deletes for good.
type LostContent struct {
	Project model.Key
	access.Content
}

// RoleEdit is a change of one role's definition.
type RoleEdit struct {
	Role model.Role
	// Changes has one entry for each tool.
	Changes []access.RoleChange
}

// IsAllClear reports whether the plan is known to change nobody's access.
func (r Review) IsAllClear() bool {
	return len(r.Rows)+len(r.RoleEdits)+len(r.Lost)+len(r.Gaps)+len(r.Errors) == 0
}

// FromRecords gathers the records of one plan.
func FromRecords(records []access.Record) Review {
	review := Review{Rows: rowsOf(records), RoleEdits: roleEditsOf(records)}
	for _, record := range records {
		for _, content := range record.LostContent {
			review.Lost = append(review.Lost, LostContent{Project: record.Project, Content: content})
		}
		for _, gap := range record.Gaps {
			resource := record.Resource + " " + cmp.Or(record.ID, "(known after apply)")
			review.Gaps = append(review.Gaps, Gap{Resource: resource, What: gap.What, Tool: gap.Tool})
		}
	}
	slices.SortStableFunc(review.Lost, func(a, b LostContent) int { return cmp.Compare(a.Project, b.Project) })
	return review
}

// roleEditsOf has each edit once, though every project and member that it reaches has a record of it.
func roleEditsOf(records []access.Record) (edits []RoleEdit) {
	byRole := map[model.Role]map[model.ToolName]access.RoleChange{}
	for _, record := range records {
		for _, change := range record.RoleChanges {
			if byRole[change.Role] == nil {
				byRole[change.Role] = map[model.ToolName]access.RoleChange{}
			}
			merged := byRole[change.Role][change.Tool]
			change.Gained = union(merged.Gained, change.Gained)
			change.Lost = union(merged.Lost, change.Lost)
			change.Added = change.Added || merged.Added
			byRole[change.Role][change.Tool] = change
		}
	}
	for _, role := range model.SortedKeys(byRole) {
		edit := RoleEdit{Role: role}
		for _, name := range model.ToolsOf(byRole[role]) {
			edit.Changes = append(edit.Changes, byRole[role][name])
		}
		edits = append(edits, edit)
	}
	return edits
}

func union[T cmp.Ordered](lists ...[]T) []T {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}
