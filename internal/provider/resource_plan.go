package provider

import (
	"context"
	"slices"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
)

func (r *managed[M]) ModifyPlan(ctx context.Context, req resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	diags := &resp.Diagnostics
	s := step[M]{before: r.decode(ctx, req.State, diags), after: r.planned(ctx, req.Plan, req.Config, diags)}
	// The second plan of a replacement brings the old object's private state along.
	if memory := recall(ctx, req.Private, diags); s.before != nil {
		s.memory = memory
	} else {
		s.replacing = memory.Today != ""
	}
	if diags.HasError() || (r.run == nil && (s.after == nil || req.Plan.Raw.Equal(req.State.Raw))) {
		return
	}
	if s.after == nil {
		r.run.do(ctx, diags, "Cannot plan", func(ctx context.Context, p *reconcile.Reconciler) error { return r.kind.Plan(ctx, p, s) })
		return
	}
	var tools model.Tools
	if r.run != nil {
		tools = r.run.portal.Tools()
	}
	enough := r.kind.Prepare(ctx, s.after, r.decode(ctx, req.Config, diags), tools)
	replaces := r.replaces(ctx, s, resp)
	if r.run == nil || (!enough && len(tools) > 0) {
		if replaces {
			s = step[M]{after: s.after}
		}
		r.deferPlan(ctx, s, resp)
		return
	}

	former := req.State
	if r.alignImport(ctx, req.Private, s.before, s.after) {
		diags.Append(former.Set(ctx, s.before)...)
		r.warnOfPinnedTools(ctx, req.Config, diags)
	}
	ok := r.run.do(ctx, diags, "Cannot plan", func(ctx context.Context, p *reconcile.Reconciler) error {
		if replaces {
			// A replacement gets no destroy plan of its own. Terraform plans its creation next.
			r.kind.DeferPlan(s.after, new(diag.Diagnostics))
			return r.kind.Plan(ctx, p, step[M]{before: s.before, memory: s.memory})
		}
		return r.kind.Plan(ctx, p, s)
	})
	if !ok {
		return
	}
	if diags.Append(resp.Plan.Set(ctx, s.after)...); r.isSame(former.Raw, resp.Plan.Raw) {
		resp.Plan.Raw = req.State.Raw
	}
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
	var p *reconcile.Reconciler
	if r.run != nil {
		p = r.run.portal
	}
	if kind.Renames(ctx, p, s) {
		return false
	}
	resp.RequiresReplace.Append(path.Root("username"))
	return true
}

// isSame passes over the quiet attributes.
func (r *managed[M]) isSame(former, planned tftypes.Value) bool {
	var before, after map[string]tftypes.Value
	if former.IsNull() || former.As(&before) != nil || planned.As(&after) != nil {
		return false
	}
	for name, value := range after {
		if !slices.Contains(r.info.quiet, name) && !value.Equal(before[name]) {
			return false
		}
	}
	return true
}

func (r *managed[M]) deferPlan(ctx context.Context, s step[M], resp *resource.ModifyPlanResponse) {
	if r.run != nil && r.run.checksRights {
		resp.Diagnostics.AddError("Rights cannot be checked at plan",
			"With an acting user, names, roles and tools must be known at plan. Apply what this resource depends on first.")
		return
	}
	planned := false
	if kind, foresees := r.kind.(foreseeing[M]); foresees && r.run != nil {
		r.run.do(ctx, &resp.Diagnostics, "Cannot plan", func(ctx context.Context, p *reconcile.Reconciler) (err error) {
			planned, err = kind.PlanPart(ctx, p, s)
			return err
		})
	}
	if !planned {
		r.kind.DeferPlan(s.after, &resp.Diagnostics)
	}
	resp.Diagnostics.Append(resp.Plan.Set(ctx, s.after)...)
}
