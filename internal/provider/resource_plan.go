package provider

import (
	"context"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
)

func (r *managed[M]) ModifyPlan(ctx context.Context, req resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	diags := &resp.Diagnostics
	config := r.lazyConfig(ctx, req.Config, diags)
	s := step[M]{before: r.decode(ctx, req.State, diags), after: r.decodePlan(ctx, req.Plan, config, diags)}
	s.private = r.loadPrivate(ctx, req.Private, s.before, diags)
	// The second plan of a replacement brings the old object's private state along.
	s.replacing = s.before == nil && hasPrivate(ctx, req.Private, diags)
	hasNothingToPlanWith := r.run == nil && req.Plan.Raw.Equal(req.State.Raw)
	if diags.HasError() || hasNothingToPlanWith {
		return
	}
	if s.after == nil {
		r.recordDestroy(ctx, s, diags)
		return
	}

	enough := r.prepare(ctx, s.after, config())
	replaces := r.replaces(ctx, s, resp)
	switch {
	case replaces:
		r.planReplacement(ctx, s, resp)
		r.recordSuccessor(ctx, s.after, enough, diags)
	case !enough:
		r.deferPlan(ctx, s, resp)
	default:
		r.planChange(ctx, s, req, resp)
	}
}

// prepare fills in what the configuration alone decides, and reports whether the change can be planned.
func (r *managed[M]) prepare(ctx context.Context, after, config *M) (enough bool) {
	var tools model.Tools
	if r.run != nil {
		tools = r.run.reconciler.Tools()
	}
	attributes := r.kind.Common(after)
	attributes.ID, attributes.Unfinished = types.StringUnknown(), types.SetUnknown(types.StringType)
	if id := r.kind.ID(after); id != "" {
		attributes.ID = text(id)
	}
	enough = r.kind.Prepare(ctx, after, config, tools) && !attributes.ID.IsUnknown()
	// A provider without tools gets its own error from the plan.
	return r.run != nil && (enough || len(tools) == 0)
}

func (r *managed[M]) plan(ctx context.Context, s step[M], diags *diag.Diagnostics) (plan planned, ok bool) {
	ok = r.run.do(ctx, diags, "Cannot plan", func(ctx context.Context, reconciler *reconcile.Reconciler) (err error) {
		plan, err = r.kind.Plan(ctx, reconciler, s)
		return err
	})
	return plan, ok
}

func (r *managed[M]) planChange(ctx context.Context, s step[M], req resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	diags, former := &resp.Diagnostics, req.State
	if r.alignImport(ctx, req.Private, s, diags) {
		diags.Append(former.Set(ctx, s.before)...)
		r.warnOfPinnedTools(ctx, req.Config, diags)
	}
	plan, ok := r.plan(ctx, s, diags)
	if !ok {
		return
	}
	diags.Append(resp.Plan.Set(ctx, s.after)...)
	if !plan.HasWork && r.isSame(former.Raw, resp.Plan.Raw) {
		resp.Plan.Raw = req.State.Raw
		return
	}
	r.record(s.after, actionOf(s), plan.Record, diags)
	// The apply has no use for the record, which is the largest part.
	plan.Record = access.Record{}
	r.lastPlan(s.after).Set(plan)
}

// planReplacement plans the destroy, which gets no plan of its own. Terraform plans the creation next.
func (r *managed[M]) planReplacement(ctx context.Context, s step[M], resp *resource.ModifyPlanResponse) {
	diags := &resp.Diagnostics
	// The plan of the creation gives its own warnings.
	r.kind.DeferPlan(s.after, new(diag.Diagnostics))
	diags.Append(resp.Plan.Set(ctx, s.after)...)
	r.recordDestroy(ctx, s, diags)
}

// replaces reports whether the step leads to another object.
func (r *managed[M]) replaces(ctx context.Context, s step[M], resp *resource.ModifyPlanResponse) bool {
	if s.before == nil || r.kind.ID(s.before) == r.kind.ID(s.after) {
		return false
	}
	kind, canRename := r.kind.(renaming[M])
	if !canRename {
		return true
	}
	var reconciler *reconcile.Reconciler
	if r.run != nil {
		reconciler = r.run.reconciler
	}
	if kind.Renames(ctx, reconciler, s) {
		return false
	}
	resp.RequiresReplace.Append(path.Root("username"))
	return true
}

// isSame passes over the informational attributes.
func (r *managed[M]) isSame(former, planned tftypes.Value) bool {
	var before, after map[string]tftypes.Value
	if former.IsNull() || former.As(&before) != nil || planned.As(&after) != nil {
		return false
	}
	for name, value := range after {
		if !slices.Contains(r.info.informational, name) && !value.Equal(before[name]) {
			return false
		}
	}
	return true
}

// deferPlan is for a change with values that only the apply will know.
func (r *managed[M]) deferPlan(ctx context.Context, s step[M], resp *resource.ModifyPlanResponse) {
	diags := &resp.Diagnostics
	if r.run != nil && r.run.reconciler.Actor != "" {
		diags.AddError("Rights cannot be checked at plan",
			"With an acting user, names, roles and tools must be known at plan. Apply what this resource depends on first.")
		return
	}
	record, isPartlyPlanned := access.Record{}, false
	if kind, plansParts := r.kind.(partialPlanner[M]); plansParts && r.run != nil {
		r.run.do(ctx, diags, "Cannot plan", func(ctx context.Context, reconciler *reconcile.Reconciler) (err error) {
			record, isPartlyPlanned, err = kind.PlanPart(ctx, reconciler, s)
			return err
		})
	}
	if !isPartlyPlanned {
		r.kind.DeferPlan(s.after, diags)
	}
	diags.Append(resp.Plan.Set(ctx, s.after)...)
	record.Gaps = append(record.Gaps, unknownValues)
	r.record(s.after, actionOf(s), record, diags)
}
