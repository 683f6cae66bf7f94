package provider

import (
	"context"
	"fmt"
	"sync"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/identityschema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// resourceInfo describes one of the resources.
type resourceInfo struct {
	name   string
	schema schema.Schema
	// identity names the attributes that make up the ID, in order.
	identity  []string
	exampleID string
	// informational names the attributes that tell of a change, and are no change themselves.
	informational []string
}

// resourceKind is what differs between the resources. M is the model of one. The methods are
// exported because the linter takes unexported ones of a generic interface for dead code.
type resourceKind[M any] interface {
	Info() resourceInfo
	// ID is canonical, and empty while it is unknown.
	ID(m *M) string
	// Common gives the attributes that every resource has.
	Common(m *M) *common
	// Upgrade makes private state from that of an earlier release, and from the attributes.
	Upgrade(released spec.Released, state *M) spec.PrivateState
	// Prepare fills in what the configuration alone decides, and reports whether enough is known to plan.
	// Tools are the provider's, or nil if those are unknown.
	Prepare(ctx context.Context, planned, config *M, tools model.Tools) (enough bool)
	// DeferPlan sets the computed attributes of a change that cannot be planned yet.
	DeferPlan(planned *M, diags *diag.Diagnostics)
	// Plan sets after's computed attributes.
	Plan(ctx context.Context, r *reconcile.Reconciler, s step[M]) (planned, error)
	// Apply returns the state to save, also beside an error. Plan is the one that Terraform made just before.
	Apply(ctx context.Context, r *reconcile.Reconciler, s step[M], plan planned) (*M, spec.PrivateState, error)
	// Read sets the state's computed attributes.
	Read(ctx context.Context, r *reconcile.Reconciler, state *M, private spec.PrivateState) (reconcile.Reading, error)
	// LookUp builds the state for the parts of an import ID.
	LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*M, error)
	// AlignImport copies from planned what an import cannot learn and no tool would notice.
	AlignImport(state, planned *M)
}

// planned is what the apply needs of a plan, to fill in the attributes that the plan had to leave unknown.
type planned struct {
	reconcile.Plan
	removals []access.Principal
}

// step is a resource's change. Before is nil for a creation, and after for a destroy.
type step[M any] struct {
	before, after *M
	private       spec.PrivateState
	// replacing marks the plan of a creation that follows a destroy.
	replacing bool
}

// renaming is a resourceKind whose username can change in place.
type renaming[M any] interface {
	// Renames tells a rename from a replacement. The reconciler is nil while the provider's configuration is unknown.
	Renames(ctx context.Context, r *reconcile.Reconciler, s step[M]) bool
}

// partialPlanner is a resourceKind that can plan a part of a change for which Prepare does not know enough.
type partialPlanner[M any] interface {
	// PlanPart takes the place of DeferPlan if it reports ok.
	PlanPart(ctx context.Context, r *reconcile.Reconciler, s step[M]) (_ access.Record, ok bool, _ error)
}

// managed carries a resourceKind through Terraform's life cycle.
type managed[M any] struct {
	kind resourceKind[M]
	info resourceInfo
	run  *run
}

var (
	_ resource.ResourceWithConfigure   = (*managed[userModel])(nil)
	_ resource.ResourceWithModifyPlan  = (*managed[userModel])(nil)
	_ resource.ResourceWithIdentity    = (*managed[userModel])(nil)
	_ resource.ResourceWithImportState = (*managed[userModel])(nil)
)

func resourceOf[M any](kind resourceKind[M]) func() resource.Resource {
	info := kind.Info()
	info.schema.Attributes["id"] = schema.StringAttribute{Computed: true, MarkdownDescription: fmt.Sprintf("The import ID, such as `%s`.", info.exampleID)}
	info.schema.Attributes["unfinished"] = schema.SetAttribute{
		Computed: true, ElementType: types.StringType,
		MarkdownDescription: "The tools that were down during the last change. A later apply finishes them.",
	}
	info.informational = append(info.informational, "unfinished")
	shared := managed[M]{kind: kind, info: info}
	return func() resource.Resource { return new(shared) }
}

func (r *managed[M]) Metadata(_ context.Context, req resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = req.ProviderTypeName + "_" + r.info.name
	_, resp.ResourceBehavior.MutableIdentity = r.kind.(renaming[M])
}

func (r *managed[M]) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema = r.info.schema
}

func (r *managed[M]) IdentitySchema(_ context.Context, _ resource.IdentitySchemaRequest, resp *resource.IdentitySchemaResponse) {
	resp.IdentitySchema.Attributes = map[string]identityschema.Attribute{}
	for _, name := range r.info.identity {
		resp.IdentitySchema.Attributes[name] = identityschema.StringAttribute{RequiredForImport: true, Description: "The resource's `" + name + "`."}
	}
}

func (r *managed[M]) Configure(_ context.Context, req resource.ConfigureRequest, _ *resource.ConfigureResponse) {
	r.run, _ = req.ProviderData.(*run)
}

// source is a state, a plan or a configuration.
type source interface {
	Get(ctx context.Context, target any) diag.Diagnostics
}

// decode returns nil for a null state or plan.
func (*managed[M]) decode(ctx context.Context, from source, diags *diag.Diagnostics) (m *M) {
	diags.Append(from.Get(ctx, &m)...)
	return m
}

// secretHolder is a model with write-only attributes, which only the configuration carries.
type secretHolder[M any] interface {
	TakeSecrets(config *M)
}

// lazyConfig decodes the configuration at most once, and only if it is needed: decoding is a large part of a call's cost.
func (r *managed[M]) lazyConfig(ctx context.Context, config tfsdk.Config, diags *diag.Diagnostics) func() *M {
	return sync.OnceValue(func() *M { return r.decode(ctx, config, diags) })
}

func (r *managed[M]) decodePlan(ctx context.Context, plan tfsdk.Plan, config func() *M, diags *diag.Diagnostics) *M {
	planned := r.decode(ctx, plan, diags)
	if holder, ok := any(planned).(secretHolder[M]); ok && planned != nil && config() != nil {
		holder.TakeSecrets(config())
	}
	return planned
}

func (r *managed[M]) setIdentity(ctx context.Context, m *M, identity *tfsdk.ResourceIdentity) {
	if identity == nil || m == nil {
		return
	}
	parts := map[string]tftypes.Value{}
	for i, part := range r.info.splitID(r.kind.ID(m)) {
		parts[r.info.identity[i]] = tftypes.NewValue(tftypes.String, part)
	}
	identity.Raw = tftypes.NewValue(identity.Schema.Type().TerraformType(ctx), parts)
}

func (r *managed[M]) Read(ctx context.Context, req resource.ReadRequest, resp *resource.ReadResponse) {
	state := r.decode(ctx, req.State, &resp.Diagnostics)
	r.setIdentity(ctx, state, resp.Identity)
	if r.run == nil {
		return
	}
	r.run.do(ctx, &resp.Diagnostics, "Cannot refresh", func(ctx context.Context, reconciler *reconcile.Reconciler) error {
		reading, err := r.kind.Read(ctx, reconciler, state, r.loadPrivate(ctx, req.Private, state, &resp.Diagnostics))
		switch {
		case r.run.isOutage(err) && r.run.outageReported.Swap(true):
			// The plan has already failed with this error. State stays.
			return nil
		case isPassing(err) || r.run.isOutage(err):
			return &consequenceError{cause: err, consequence: reconcile.OutageAdvice}
		case err != nil:
			return err
		case reading.Gone:
			resp.State.RemoveResource(ctx)
			return nil
		}
		r.kind.Common(state).Unfinished = setOf(reading.Private.Unfinished())
		resp.Diagnostics.Append(resp.State.Set(ctx, state)...)
		savePrivate(ctx, resp.Private, reading.Private, &resp.Diagnostics)
		return nil
	})
}

// common has the attributes of every resource.
type common struct {
	ID         types.String `tfsdk:"id"`
	Unfinished types.Set    `tfsdk:"unfinished"`
}

func importedAs(id string) common { return common{ID: text(id), Unfinished: setOf(model.Tools{})} }

// withTools is a resource that covers a set of tools.
type withTools struct {
	Tools types.Set `tfsdk:"tools"`
}

// defaultTools sets the provider's tools where the configuration names none.
func (m *withTools) defaultTools(config withTools, tools model.Tools) {
	switch {
	case !config.Tools.IsNull():
	case tools == nil:
		m.Tools = types.SetUnknown(types.StringType)
	default:
		m.Tools = setOf(tools)
	}
}

// changeOf converts both sides of a step.
func changeOf[M any, R spec.Resource](s step[M], convert func(*M) R) spec.Change[R] {
	change := spec.Change[R]{Private: s.private}
	if s.before != nil {
		change.Before = new(convert(s.before))
	}
	if s.after != nil {
		change.After = new(convert(s.after))
	}
	return change
}
