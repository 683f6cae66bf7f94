package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type memberModel struct {
	identified
	affecting
	Project   types.String `tfsdk:"project"`
	Username  types.String `tfsdk:"username"`
	Role      types.String `tfsdk:"role"`
	ExpiresAt types.String `tfsdk:"expires_at"`
	Access    types.Map    `tfsdk:"access"`
}

type memberKind struct{}

const expiryRule = "as `YYYY-MM-DD`. Access ends at 00:00 UTC that day in GitLab, and elsewhere with the first apply from then on. A past date is valid, and wants no access."

func (memberKind) Info() resourceInfo {
	return resourceInfo{name: "project_member", identity: []string{"project", "username"}, exampleID: "PAY/ada", quiet: []string{"effects"}, schema: schema.Schema{
		MarkdownDescription: "One person's one role in a project. Destroying it also removes their direct grants below the project.",
		Attributes: map[string]schema.Attribute{
			"project":    nameAttribute("The project's key.", parses(model.ParseKey)),
			"username":   usernameAttribute("The member's username. Changing it replaces the resource, unless it is the same account under a new name."),
			"role":       roleAttribute(),
			"expires_at": schema.StringAttribute{Optional: true, MarkdownDescription: "The first day without access, " + expiryRule, Validators: parses(model.ParseDate)},
			"tools":      toolsAttribute("removes the member there"),
			"access":     heldAttribute("What the member holds in each tool: the native role, several, `none`, or `waits for the account`."),
			"effects":    effectsAttribute("what the person held before this resource"),
		},
	}}
}

func (m *memberModel) declared() spec.Member {
	return spec.Member{
		Key: keyOf(m.Project), Username: lowerOf[model.Username](m.Username), Role: lowerOf[model.Role](m.Role),
		Tools: toolsOf(m.Tools), ExpiresAt: textOf[model.Date](m.ExpiresAt),
	}
}

func memberChange(s step[memberModel]) spec.MemberChange {
	return spec.MemberChange{
		Before: declare(s.before, (*memberModel).declared), After: declare(s.after, (*memberModel).declared),
		Held: entriesOf[model.ToolName](model.ValueOf(s.before).Access), Memory: s.memory,
	}
}

func (memberKind) ID(m *memberModel) string {
	if m.Project.IsUnknown() || m.Username.IsUnknown() {
		return ""
	}
	return string(keyOf(m.Project)) + "/" + lowerOf[string](m.Username)
}

func (memberKind) Renames(ctx context.Context, p *reconcile.Reconciler, s step[memberModel]) bool {
	before, after := s.before.declared(), s.after.declared()
	return p != nil && before.Key == after.Key && after.Username != "" &&
		len(p.RenamesAmong(ctx, s.memory, []model.Username{before.Username}, []model.Username{after.Username})) > 0
}

func (k memberKind) Prepare(ctx context.Context, planned, config *memberModel, tools model.Tools) bool {
	planned.prepare(config.identified, k.ID(planned), tools)
	return known(ctx, planned.ID, planned.Role, planned.Tools, planned.ExpiresAt)
}

func (memberKind) DeferPlan(planned *memberModel, _ *diag.Diagnostics) {
	planned.Access, planned.affecting = types.MapUnknown(types.StringType), unknownEffects()
}

func (memberKind) Plan(ctx context.Context, p *reconcile.Reconciler, s step[memberModel]) error {
	plan, err := p.PlanMember(ctx, memberChange(s))
	if s.after != nil {
		s.after.Access, s.after.affecting = plannedMap(plan.Held), effectsOf(plan)
	}
	return err
}

func (memberKind) Apply(ctx context.Context, p *reconcile.Reconciler, s step[memberModel]) (*memberModel, spec.PrivateState, error) {
	outcome, err := p.ApplyMember(ctx, memberChange(s))
	if err != nil && s.before != nil {
		s.before.Tools, s.before.Access = setOf(outcome.Tools), mapOf(outcome.Held)
		return s.before, outcome.Memory, err
	}
	if s.after != nil {
		s.after.Access = filled(s.after.Access, outcome.Held)
		s.after.settleEffects()
	}
	return s.after, outcome.Memory, err
}

func (memberKind) Read(ctx context.Context, p *reconcile.Reconciler, state *memberModel, memory *spec.PrivateState) (bool, error) {
	reading, err := p.ReadMember(ctx, state.declared(), entriesOf[model.ToolName](state.Access), *memory)
	state.Access, state.affecting, *memory = mapOf(reading.Held), noEffects(), reading.Memory
	return reading.Gone, err
}

// LookUp leaves the role null where no level fits one: generated configuration must not promote anyone.
func (memberKind) LookUp(ctx context.Context, e inspect.Inspector, id []string, tools model.Tools) (*memberModel, error) {
	member, err := e.ImportMember(ctx, keyOf(text(id[0])), lowerOf[model.Username](text(id[1])), tools)
	return &memberModel{
		identified: identified{ID: text(member.ID()), Tools: setOf(member.Tools)}, affecting: noEffects(),
		Project: text(id[0]), Username: text(id[1]), Role: textOrNull(member.Role), ExpiresAt: textOrNull(member.ExpiresAt), Access: types.MapNull(types.StringType),
	}, err
}

func (memberKind) AlignImport(state, planned *memberModel) {
	respell(&state.Project, planned.Project)
	respell(&state.Username, planned.Username)
	respell(&state.Role, planned.Role)
}
