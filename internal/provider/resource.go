package provider

import (
	"context"
	"fmt"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/identityschema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/tfsdk"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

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
	// quiet names the attributes that tell of a change, and are none themselves.
	quiet []string
}

// resourceKind is what differs between the resources. M is the model of one. The methods are
// exported because the linter takes unexported ones of a generic interface for dead code.
type resourceKind[M any] interface {
	Info() resourceInfo
	// ID is canonical, and empty while it is unknown.
	ID(m *M) string
	// Prepare fills in what the configuration alone decides, and reports whether enough is known to plan.
	// Tools are the provider's, or nil if those are unknown.
	Prepare(ctx context.Context, planned, config *M, tools model.Tools) (enough bool)
	// DeferPlan sets the computed attributes of a change that cannot be planned yet.
	DeferPlan(planned *M, diags *diag.Diagnostics)
	// Plan sets after's computed attributes.
	Plan(ctx context.Context, p *reconcile.Reconciler, s step[M]) error
	// Apply returns the state to save, also beside an error.
	Apply(ctx context.Context, p *reconcile.Reconciler, s step[M]) (*M, spec.PrivateState, error)
	Read(ctx context.Context, p *reconcile.Reconciler, state *M, memory *spec.PrivateState) (gone bool, err error)
	// LookUp builds the state for the parts of an import ID.
	LookUp(ctx context.Context, e inspect.Inspector, id []string, tools model.Tools) (*M, error)
	// AlignImport copies from planned what an import cannot learn and no tool would notice.
	AlignImport(state, planned *M)
}

// step is a resource's change. Before is nil for a creation, after for a destruction.
type step[M any] struct {
	before, after *M
	memory        spec.PrivateState
	// replacing marks the plan of a creation that follows a destruction.
	replacing bool
}

// renaming is a resourceKind whose username can change in place.
type renaming[M any] interface {
	// Renames tells a rename from a replacement. The portal is nil while the provider's configuration is unknown.
	Renames(ctx context.Context, p *reconcile.Reconciler, s step[M]) bool
}

// foreseeing is a resourceKind that can plan a part of a change for which Prepare does not know enough.
type foreseeing[M any] interface {
	// PlanPart takes the place of DeferPlan if it reports ok.
	PlanPart(ctx context.Context, p *reconcile.Reconciler, s step[M]) (ok bool, err error)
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

func (r *managed[M]) planned(ctx context.Context, plan tfsdk.Plan, config tfsdk.Config, diags *diag.Diagnostics) *M {
	planned := r.decode(ctx, plan, diags)
	if holder, ok := any(planned).(secretHolder[M]); ok && planned != nil {
		holder.TakeSecrets(r.decode(ctx, config, diags))
	}
	return planned
}

func (r *managed[M]) setIdentity(ctx context.Context, m *M, identity *tfsdk.ResourceIdentity) {
	if identity == nil || m == nil {
		return
	}
	parts := map[string]tftypes.Value{}
	for i, part := range strings.SplitN(r.kind.ID(m), "/", len(r.info.identity)) {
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
	r.run.do(ctx, &resp.Diagnostics, "Cannot refresh", func(ctx context.Context, p *reconcile.Reconciler) error {
		memory := recall(ctx, req.Private, &resp.Diagnostics)
		gone, err := r.kind.Read(ctx, p, state, &memory)
		switch {
		case r.run.isOutage(err) && r.run.outageReported.Swap(true):
			// The plan has already failed with this error. State stays.
			return nil
		case r.run.isOutage(err):
			return fmt.Errorf("%w To revoke access in the other tools meanwhile, run with -refresh=false", err)
		case err != nil:
			return err
		case gone:
			resp.State.RemoveResource(ctx)
		default:
			resp.Diagnostics.Append(resp.State.Set(ctx, state)...)
			remember(ctx, resp.Private, memory, &resp.Diagnostics)
		}
		return nil
	})
}

// identified holds what every resource has.
type identified struct {
	ID    types.String `tfsdk:"id"`
	Tools types.Set    `tfsdk:"tools"`
}

// prepare defaults the tools, and sets the ID if it is known.
func (m *identified) prepare(config identified, id string, tools model.Tools) {
	if m.ID = text(id); id == "" {
		m.ID = types.StringUnknown()
	}
	if config.Tools.IsNull() {
		if m.Tools = setOf(tools); tools == nil {
			m.Tools = types.SetUnknown(types.StringType)
		}
	}
}

// declare converts a model that may be nil.
func declare[M, D any](m *M, convert func(*M) D) *D {
	if m == nil {
		return nil
	}
	return new(convert(m))
}
