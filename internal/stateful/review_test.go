package stateful

import (
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
)

// checkReviewToldTheTruth judges the step again, knowing only what the review's table shows of the plan.
func (j *judge) checkReviewToldTheTruth(tool toolName) error {
	reviewer := *j
	reviewer.plan.records = asReviewed(changes.FromRecords(j.plan.records))
	if err := reviewer.checkPlanToldTheTruth(tool); err != nil {
		return fmt.Errorf("by the review's rows: %w", err)
	}
	return nil
}

// asReviewed has one operation for each row and tool. The review shows gaps and edited roles once for all projects.
func asReviewed(review changes.Review) (records []access.Record) {
	var shared access.Record
	for _, gap := range review.Gaps {
		shared.Gaps = append(shared.Gaps, access.Gap{Tool: gap.Tool})
	}
	for _, edit := range review.RoleEdits {
		shared.RoleChanges = append(shared.RoleChanges, edit.Changes...)
	}
	for _, row := range review.Rows {
		record := access.Record{Project: row.Project}
		binding := &access.Binding{Target: access.Target{Principal: row.Principal}}
		for _, tool := range row.Tools {
			if row.Principal == (access.Principal{}) {
				record.ProjectChanges = append(record.ProjectChanges, access.ProjectChange{Tool: tool, Reason: row.Reason})
			}
			operation := access.Operation{Tool: tool, After: binding, Reason: row.Reason, Gives: row.Gives, Takes: row.Takes}
			record.Operations = append(record.Operations, operation)
		}
		records = append(records, record)
	}
	return append(records, shared)
}
