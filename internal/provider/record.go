package provider

import (
	"context"
	"encoding/json"
	"os"

	"github.com/hashicorp/terraform-plugin-framework/diag"

	"github.com/devops/terraform-provider-devops/internal/access"
)

// A destroy has no attributes, and Terraform keeps private state out of a plan's JSON. On request, each plan therefore
// hands its access.Record to the review command in a warning, as one line of JSON.

func isRecording() bool { return os.Getenv(access.RecordVariable) != "" }

// unknownValues is the gap of a change that cannot be planned yet.
var unknownValues = access.Gap{What: "values that are known only after apply"}

func actionOf[M any](s step[M]) access.Action {
	if s.before == nil {
		return access.Create
	}
	return access.Update
}

func (r *managed[M]) record(m *M, action access.Action, record access.Record, diags *diag.Diagnostics) {
	if !isRecording() {
		return
	}
	record.Version = access.RecordVersion
	record.Resource = providerName + "_" + r.info.name
	record.ID = r.kind.Common(m).ID.ValueString()
	record.Action = action
	data, err := json.Marshal(record)
	report(diags, "Cannot encode the record of the plan", err)
	diags.AddWarning(access.RecordTitle, string(data))
}

// recordDestroy plans a destroy and records it.
func (r *managed[M]) recordDestroy(ctx context.Context, s step[M], diags *diag.Diagnostics) {
	if r.run == nil {
		r.record(s.before, access.Destroy, access.Record{Gaps: []access.Gap{unknownValues}}, diags)
		return
	}
	if plan, ok := r.plan(ctx, step[M]{before: s.before, private: s.private}, diags); ok {
		r.record(s.before, access.Destroy, plan.Record, diags)
	}
}

// recordSuccessor records the creation in a replacement. Terraform plans that next, but drops the warnings of that plan.
func (r *managed[M]) recordSuccessor(ctx context.Context, after *M, canPlan bool, diags *diag.Diagnostics) {
	if !isRecording() {
		return
	}
	if !canPlan {
		r.record(after, access.Create, access.Record{Gaps: []access.Gap{unknownValues}}, diags)
		return
	}
	if plan, ok := r.plan(ctx, step[M]{after: after}, diags); ok {
		r.record(after, access.Create, plan.Record, diags)
	}
}
