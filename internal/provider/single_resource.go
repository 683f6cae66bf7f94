package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// single has what the resources for one member, one group and one repository member share. Each is a member list of one.
type single struct {
	common
	withEffects
	Project types.String `tfsdk:"project"`
	Role    types.String `tfsdk:"role"`
	Access  types.Map    `tfsdk:"access"`
}

// singleModel is a pointer to the model of such a resource.
type singleModel[M any] interface {
	*M
	Shared() *single
	// List is the resource as a member list, and Target that list's one entry.
	List() spec.MemberList
	Target() access.Target
	// KeepTools sets the tools that a failed change leaves the resource in.
	KeepTools(tools model.Tools)
}

func (m *single) Shared() *single { return m }

// singleKind is the part of resourceKind that is the same for those resources.
type singleKind[M any, P singleModel[M]] struct{}

func (singleKind[M, P]) Common(m *M) *common { return &P(m).Shared().common }

func (singleKind[M, P]) change(s step[M]) spec.MemberListChange {
	return changeOf(s, func(m *M) spec.MemberList { return P(m).List() })
}

func (singleKind[M, P]) Upgrade(released spec.Released, state *M) spec.PrivateState {
	m := P(state)
	shown := map[access.Principal]map[model.ToolName]string{m.Target().Principal: entriesOf[model.ToolName](m.Shared().Access)}
	return released.MemberList(m.List(), shown, catalog.DefaultRoles)
}

func (singleKind[M, P]) DeferPlan(planned *M, _ *diag.Diagnostics) {
	shared := P(planned).Shared()
	shared.Access, shared.withEffects = types.MapUnknown(types.StringType), unknownEffects()
}

func (k singleKind[M, P]) Plan(ctx context.Context, r *reconcile.Reconciler, s step[M]) (planned, error) {
	plan, err := r.PlanMembers(ctx, k.change(s))
	if s.after != nil {
		after := P(s.after)
		after.Shared().Access = plannedMap(plan.Shown[after.Target()])
		after.Shared().withEffects = plannedEffects(plan.Plan)
	}
	return planned{Plan: plan.Plan}, err
}

func (k singleKind[M, P]) Apply(ctx context.Context, r *reconcile.Reconciler, s step[M], plan planned) (*M, spec.PrivateState, error) {
	outcome, err := r.ApplyMembers(ctx, k.change(s))
	if err != nil && s.before != nil {
		P(s.before).KeepTools(outcome.Tools)
		P(s.before).Shared().Access = mapOf(k.shown(r, s.before, outcome.Private))
		return s.before, outcome.Private, err
	}
	if s.after != nil {
		after := P(s.after).Shared()
		after.Access = filled(after.Access, k.shown(r, s.after, outcome.Private))
		after.fillEffects(plan.Effects)
	}
	return s.after, outcome.Private, err
}

func (k singleKind[M, P]) Read(ctx context.Context, r *reconcile.Reconciler, state *M, private spec.PrivateState) (reconcile.Reading, error) {
	reading, err := r.ReadMembers(ctx, P(state).List(), private)
	shared := P(state).Shared()
	shared.Access = mapOf(k.shown(r, state, reading.Private))
	shared.fillEffects(nil)
	return reading, err
}

func (singleKind[M, P]) shown(r *reconcile.Reconciler, m *M, private spec.PrivateState) map[model.ToolName]string {
	return r.ShowMembers(P(m).List(), private)[P(m).Target()]
}

func importedSingle(id, project string, role model.Role) single {
	return single{common: importedAs(id), withEffects: noEffects(), Project: text(project), Role: textOrNull(role), Access: types.MapNull(types.StringType)}
}

// alignImport takes the written spellings.
func (m *single) alignImport(planned single) {
	respell(&m.Project, planned.Project)
	respell(&m.Role, planned.Role)
}

// renamesUser reports whether the step's other username is the same person's new one.
func (k singleKind[M, P]) renamesUser(ctx context.Context, r *reconcile.Reconciler, s step[M]) bool {
	change, before, after := k.change(s), P(s.before).Target(), P(s.after).Target()
	isSamePlace := change.Before.Key == change.After.Key && before.Scope == after.Scope
	canTell := r != nil && after.Principal.Name != ""
	return canTell && isSamePlace && len(r.RenamesIn(ctx, change)) > 0
}
