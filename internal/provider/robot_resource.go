package provider

import (
	"context"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework-validators/int64validator"
	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type robotModel struct {
	common
	withTools
	Project       types.String `tfsdk:"project"`
	Name          types.String `tfsdk:"name"`
	Role          types.String `tfsdk:"role"`
	DeliverTo     types.Set    `tfsdk:"deliver_to"`
	RotateAfter   types.Int64  `tfsdk:"rotate_after_days"`
	Secret        types.String `tfsdk:"secret_wo"`
	SecretVersion types.Int64  `tfsdk:"secret_wo_version"`
	Access        types.Map    `tfsdk:"access"`
	Logins        types.Map    `tfsdk:"logins"`
	Credentials   types.Map    `tfsdk:"credentials"`
	RotateAt      types.String `tfsdk:"rotate_at"`

	// secret is kept apart from Secret, which stays null so that it can never be saved.
	secret string
	// hasDefaultTools is set where the configuration names no tools.
	hasDefaultTools bool
}

type robotKind struct{}

func (robotKind) Info() resourceInfo {
	const longestRotation = 3650
	tools := toolsAttribute("revokes the robot there")
	tools.MarkdownDescription = "The tools that it logs in to. Defaults to those of Bitbucket, Gitea, GitLab, Harbor and Nexus that the provider has. Taking one out revokes the robot there."
	return resourceInfo{name: "project_robot", identity: []string{"project", "name"}, exampleID: "PAY/ci", schema: schema.Schema{
		MarkdownDescription: "A project's machine account in each tool, limited to that project. No secret of it reaches state or plan. " +
			"Destroying it revokes its secrets, and removes what was delivered.",
		Attributes: map[string]schema.Attribute{
			"project": nameAttribute("The project's key.", parses(model.ParseKey)),
			"name":    nameAttribute("Up to 20 letters, digits and dashes, such as `ci`.", parses(model.ParseRobotName)),
			"role": schema.StringAttribute{
				Required: true, MarkdownDescription: "`viewer` reads, and `developer` also writes.",
				Validators: []validator.String{stringvalidator.OneOfCaseInsensitive(string(model.Viewer), string(model.Developer))},
			},
			"tools": tools,
			"deliver_to": schema.SetAttribute{
				Optional: true, ElementType: types.StringType, Validators: toolSetValidators(),
				MarkdownDescription: "The tools whose pipelines get the credentials: `jenkins`, `gitea` or `gitlab`. Whoever can run a job there can use them.",
			},
			"rotate_after_days": schema.Int64Attribute{
				Optional: true, Validators: []validator.Int64{int64validator.Between(1, longestRotation)},
				MarkdownDescription: "A plan rotates the secrets once they are this old. It needs `deliver_to`.",
			},
			"secret_wo": schema.StringAttribute{
				Optional: true, Sensitive: true, WriteOnly: true, Validators: []validator.String{stringvalidator.LengthAtLeast(1)},
				MarkdownDescription: "A secret of your choice, in place of `deliver_to`, for Harbor and Nexus. Only a run that writes it needs it.",
			},
			"secret_wo_version": schema.Int64Attribute{Optional: true, MarkdownDescription: "Change it to set `secret_wo` again, or with `deliver_to`, to rotate the secrets now."},
			"access":            observedAttribute("What the robot is in each tool: its role, `missing`, or what is wrong with it."),
			"logins":            observedAttribute("The name that it logs in with, by tool."),
			"credentials":       observedAttribute("The name under which each credential is delivered, such as `jenkins.harbor` => `devops-ci-harbor`, or what is wrong with it."),
			"rotate_at": schema.StringAttribute{
				Computed: true, MarkdownDescription: "The day from which a plan rotates it: when it is due, or two weeks before a tool lets a secret expire. Null for never.",
			},
		},
	}}
}

func (m *robotModel) TakeSecrets(config *robotModel) { m.secret = config.Secret.ValueString() }

func (m *robotModel) configuration() spec.Robot {
	return spec.Robot{
		Key: keyOf(m.Project), Name: lowerOf[model.RobotName](m.Name), Role: lowerOf[model.Role](m.Role), Tools: toolsOf(m.Tools),
		DeliverTo: toolsOf(m.DeliverTo), RotateAfter: int(m.RotateAfter.ValueInt64()), SecretVersion: versionOf(m.SecretVersion),
	}
}

func (m *robotModel) show(shown reconcile.RobotShown, private spec.PrivateState) {
	credentials := map[string]string{}
	for route, name := range shown.Credentials {
		credentials[string(route.Store)+"."+string(route.Tool)] = name
	}
	m.Access, m.Logins, m.Credentials = plannedMap(shown.Access), plannedMap(shown.Logins), mapOf(credentials)
	m.RotateAt = textOrNull(reconcile.RotateAt(m.configuration(), private))
}

func (m *robotModel) showState(private spec.PrivateState) {
	m.show(reconcile.ShowRobot(m.configuration(), private), private)
}

func robotChange(s step[robotModel]) spec.RobotChange {
	return spec.RobotChange{Change: changeOf(s, (*robotModel).configuration), Secret: model.ValueOf(s.after).secret}
}

func (robotKind) Common(m *robotModel) *common { return &m.common }

func (robotKind) Upgrade(released spec.Released, state *robotModel) spec.PrivateState {
	credentials := map[spec.Route]string{}
	for route, name := range entriesOf[string](state.Credentials) {
		store, source, _ := strings.Cut(route, ".")
		credentials[spec.Route{Store: model.ToolName(store), Tool: model.ToolName(source)}] = name
	}
	return released.Robot(state.configuration(), entriesOf[model.ToolName](state.Access), entriesOf[model.ToolName](state.Logins), credentials)
}

func (robotKind) ID(m *robotModel) string {
	if m.Project.IsUnknown() || m.Name.IsUnknown() {
		return ""
	}
	return m.configuration().ID()
}

func (robotKind) Prepare(ctx context.Context, planned, config *robotModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	planned.hasDefaultTools = config.Tools.IsNull()
	if config.Secret.IsUnknown() {
		planned.secret = tool.RandomPassword()
	}
	return known(ctx, planned.Role, planned.Tools, planned.DeliverTo, planned.RotateAfter, planned.SecretVersion)
}

func (robotKind) DeferPlan(planned *robotModel, _ *diag.Diagnostics) {
	unknown := types.MapUnknown(types.StringType)
	planned.Access, planned.Logins, planned.Credentials = unknown, unknown, unknown
	planned.RotateAt = types.StringUnknown()
	if planned.hasDefaultTools {
		planned.Tools = types.SetUnknown(types.StringType)
	}
}

func (robotKind) Plan(ctx context.Context, r *reconcile.Reconciler, s step[robotModel]) (planned, error) {
	if s.after != nil && s.after.hasDefaultTools {
		s.after.Tools = setOf(r.RobotTools())
	}
	plan, err := r.PlanRobot(ctx, robotChange(s))
	if s.after == nil || err != nil {
		return planned{Plan: plan.Plan}, err
	}
	s.after.show(plan.Shown, s.private)
	if len(plan.Rotates) > 0 {
		s.after.RotateAt = types.StringUnknown()
	}
	return planned{Plan: plan.Plan}, nil
}

func (robotKind) Apply(ctx context.Context, r *reconcile.Reconciler, s step[robotModel], _ planned) (*robotModel, spec.PrivateState, error) {
	outcome, err := r.ApplyRobot(ctx, robotChange(s))
	if err != nil && s.before != nil {
		// Whatever may have been delivered stays in state, so that a destroy removes it.
		s.before.Tools = setOf(outcome.Tools)
		if s.after != nil {
			s.before.DeliverTo = setOrNull(toolsOf(s.before.DeliverTo).With(toolsOf(s.after.DeliverTo)))
		}
		s.before.showState(outcome.Private)
		return s.before, outcome.Private, err
	}
	if after := s.after; after != nil {
		actual := reconcile.ShowRobot(after.configuration(), outcome.Private)
		after.Access, after.Logins = filled(after.Access, actual.Access), filled(after.Logins, actual.Logins)
		if after.RotateAt.IsUnknown() {
			after.RotateAt = textOrNull(reconcile.RotateAt(after.configuration(), outcome.Private))
		}
	}
	return s.after, outcome.Private, err
}

func (robotKind) Read(ctx context.Context, r *reconcile.Reconciler, state *robotModel, private spec.PrivateState) (reconcile.Reading, error) {
	reading, err := r.ReadRobot(ctx, state.configuration(), private)
	state.showState(reading.Private)
	return reading, err
}

func (robotKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*robotModel, error) {
	robot, err := i.ImportRobot(ctx, keyOf(text(id[0])), lowerOf[model.RobotName](text(id[1])), tools)
	state := &robotModel{
		common: importedAs(robot.ID()), withTools: withTools{Tools: setOf(robot.Tools)},
		Project: text(id[0]), Name: text(id[1]), Role: text(robot.Role), DeliverTo: setOrNull(robot.DeliverTo),
	}
	state.show(reconcile.RobotShown{}, spec.PrivateState{})
	return state, err
}

func (robotKind) AlignImport(state, planned *robotModel) {
	respell(&state.Project, planned.Project)
	respell(&state.Name, planned.Name)
	respell(&state.Role, planned.Role)
}
