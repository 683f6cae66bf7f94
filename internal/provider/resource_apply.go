package provider

import (
	"context"
	"errors"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
)

// apply returns the state to save, and saves the private state beside it.
func (r *managed[M]) apply(ctx context.Context, s step[M], store privateStore, diags *diag.Diagnostics) (saved *M, ok bool) {
	saved, private := s.before, s.private
	ok = r.run.do(ctx, diags, "The change failed", func(ctx context.Context, reconciler *reconcile.Reconciler) (err error) {
		saved, private, err = r.kind.Apply(ctx, reconciler, s, r.lastPlan(s.after).Peek())
		if err != nil {
			return &consequenceError{cause: err, consequence: consequenceOf(err, s.before == nil)}
		}
		return nil
	})
	staysInState := s.after != nil
	if !ok {
		staysInState = s.before != nil
	}
	if staysInState {
		r.kind.Common(saved).Unfinished = setOf(private.Unfinished())
		savePrivate(ctx, store, private, diags)
	}
	return saved, ok
}

// lastPlan is where the run keeps the latest plan of the resource. A destroy has none.
func (r *managed[M]) lastPlan(after *M) *memo.Value[planned] {
	if after == nil {
		return &memo.Value[planned]{}
	}
	return r.run.plans.At(r.info.name + " " + r.kind.ID(after))
}

// consequenceOf says what Terraform does about a failure, and does not say.
func consequenceOf(err error, creating bool) string {
	const skipped = "Terraform has skipped every change that waits for this one, removals and locks included."
	consequence := skipped
	if failed, ok := errors.AsType[*notice.ToolsError](err); ok && creating && len(failed.Done) > 0 {
		consequence = "What was done is in no state yet: if you take the resource out again, undo that by hand. " + skipped
	}
	return consequence
}

// Create saves nothing if it fails: state would taint the resource, and the next apply would destroy it.
func (r *managed[M]) Create(ctx context.Context, req resource.CreateRequest, resp *resource.CreateResponse) {
	diags := &resp.Diagnostics
	s := step[M]{after: r.decodePlan(ctx, req.Plan, r.lazyConfig(ctx, req.Config, diags), diags)}
	if saved, ok := r.apply(ctx, s, resp.Private, diags); ok {
		diags.Append(resp.State.Set(ctx, saved)...)
		r.setIdentity(ctx, saved, resp.Identity)
	}
}

func (r *managed[M]) Update(ctx context.Context, req resource.UpdateRequest, resp *resource.UpdateResponse) {
	diags := &resp.Diagnostics
	config := r.lazyConfig(ctx, req.Config, diags)
	s := step[M]{before: r.decode(ctx, req.State, diags), after: r.decodePlan(ctx, req.Plan, config, diags)}
	s.private = r.loadPrivate(ctx, req.Private, s.before, diags)
	r.alignImport(ctx, req.Private, s, diags)
	saved, ok := r.apply(ctx, s, resp.Private, diags)
	diags.Append(resp.State.Set(ctx, saved)...)
	r.setIdentity(ctx, saved, resp.Identity)
	if ok {
		diags.Append(resp.Private.SetKey(ctx, importedKey, nil)...)
	}
}

func (r *managed[M]) Delete(ctx context.Context, req resource.DeleteRequest, resp *resource.DeleteResponse) {
	diags := &resp.Diagnostics
	s := step[M]{before: r.decode(ctx, req.State, diags)}
	s.private = r.loadPrivate(ctx, req.Private, s.before, diags)
	if saved, ok := r.apply(ctx, s, resp.Private, diags); !ok && saved != nil {
		diags.Append(resp.State.Set(ctx, saved)...)
	}
}
