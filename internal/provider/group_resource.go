package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/planmodifier"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringplanmodifier"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type groupModel struct {
	identified
	affecting
	Project types.String `tfsdk:"project"`
	Group   types.String `tfsdk:"group"`
	Role    types.String `tfsdk:"role"`
	Access  types.Map    `tfsdk:"access"`
}

type groupKind struct{}

func (groupKind) Info() resourceInfo {
	return resourceInfo{name: "project_group", identity: []string{"project", "group"}, exampleID: "PAY/pay-devs", quiet: []string{"effects"}, schema: schema.Schema{
		MarkdownDescription: "A directory group's role in a project, as each tool's own grant to that group. " +
			"For a tool that has none, such as Gitea, use `groups` in `devops_project_members`.",
		Attributes: map[string]schema.Attribute{
			"project": nameAttribute("The project's key.", parses(model.ParseKey)),
			"group": schema.StringAttribute{
				Required: true, Validators: parses(model.ParseGroup), PlanModifiers: []planmodifier.String{stringplanmodifier.RequiresReplace()},
				MarkdownDescription: "The group's name, spelled as the tools have it, or mapped in their `group_names`. Changing it replaces the resource.",
			},
			"role":    roleAttribute(),
			"tools":   toolsAttribute("removes the group there"),
			"access":  heldAttribute("What the group holds in each tool: the native role, several, or `none`."),
			"effects": effectsAttribute("what the group held before this resource"),
		},
	}}
}

func (m *groupModel) declared() spec.Group {
	return spec.Group{Key: keyOf(m.Project), Name: textOf[model.Group](m.Group), Role: lowerOf[model.Role](m.Role), Tools: toolsOf(m.Tools)}
}

func groupChange(s step[groupModel]) spec.GroupChange {
	return spec.GroupChange{
		Before: declare(s.before, (*groupModel).declared), After: declare(s.after, (*groupModel).declared),
		Held: entriesOf[model.ToolName](model.ValueOf(s.before).Access), Memory: s.memory,
	}
}

func (groupKind) ID(m *groupModel) string {
	if m.Project.IsUnknown() || m.Group.IsUnknown() {
		return ""
	}
	return m.declared().ID()
}

func (k groupKind) Prepare(ctx context.Context, planned, config *groupModel, tools model.Tools) bool {
	planned.prepare(config.identified, k.ID(planned), tools)
	return known(ctx, planned.ID, planned.Role, planned.Tools)
}

func (groupKind) DeferPlan(planned *groupModel, _ *diag.Diagnostics) {
	planned.Access, planned.affecting = types.MapUnknown(types.StringType), unknownEffects()
}

func (groupKind) Plan(ctx context.Context, p *reconcile.Reconciler, s step[groupModel]) error {
	plan, err := p.PlanGroup(ctx, groupChange(s))
	if s.after != nil {
		s.after.Access, s.after.affecting = mapOf(plan.Held), effectsOf(plan)
	}
	return err
}

func (groupKind) Apply(ctx context.Context, p *reconcile.Reconciler, s step[groupModel]) (*groupModel, spec.PrivateState, error) {
	outcome, err := p.ApplyGroup(ctx, groupChange(s))
	if err != nil && s.before != nil {
		s.before.Tools, s.before.Access = setOf(outcome.Tools), mapOf(outcome.Held)
		return s.before, outcome.Memory, err
	}
	if s.after != nil {
		s.after.settleEffects()
	}
	return s.after, outcome.Memory, err
}

func (groupKind) Read(ctx context.Context, p *reconcile.Reconciler, state *groupModel, memory *spec.PrivateState) (bool, error) {
	reading, err := p.ReadGroup(ctx, state.declared(), entriesOf[model.ToolName](state.Access), *memory)
	state.Access, state.affecting, *memory = mapOf(reading.Held), noEffects(), reading.Memory
	return reading.Gone, err
}

func (groupKind) LookUp(ctx context.Context, e inspect.Inspector, id []string, tools model.Tools) (*groupModel, error) {
	group, err := e.ImportGroup(ctx, keyOf(text(id[0])), model.Group(id[1]), tools)
	return &groupModel{
		identified: identified{ID: text(group.ID()), Tools: setOf(group.Tools)}, affecting: noEffects(),
		Project: text(id[0]), Group: text(id[1]), Role: textOrNull(group.Role), Access: types.MapNull(types.StringType),
	}, err
}

func (groupKind) AlignImport(state, planned *groupModel) {
	respell(&state.Project, planned.Project)
	respell(&state.Role, planned.Role)
}
