package provider

import (
	"context"
	"errors"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringdefault"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type projectModel struct {
	common
	withTools
	withEffects
	Key            types.String `tfsdk:"key"`
	Name           types.String `tfsdk:"name"`
	Description    types.String `tfsdk:"description"`
	Retired        types.Bool   `tfsdk:"retired"`
	Repositories   types.Map    `tfsdk:"nexus_repositories"`
	AdoptExisting  types.Bool   `tfsdk:"adopt_existing"`
	OnDestroy      types.String `tfsdk:"on_destroy"`
	KeepVisibility types.Set    `tfsdk:"keep_visibility"`
	Objects        types.Map    `tfsdk:"objects"`
	ProjectIDs     types.Map    `tfsdk:"project_ids"`
}

type projectKind struct{}

func (projectKind) Info() resourceInfo {
	notBlank := parser(func(name string) error {
		if strings.TrimSpace(name) == "" {
			return errors.New("a project needs a name, such as Payments")
		}
		return nil
	})
	return resourceInfo{name: "project", identity: []string{"key"}, exampleID: "PAY", informational: []string{"effects", "project_ids"}, schema: schema.Schema{
		MarkdownDescription: "A private project in each tool, with its roles. By default, destroying it deletes an empty project, and is refused if any tool has content.",
		Attributes: map[string]schema.Attribute{
			"key":  nameAttribute("A letter followed by letters and digits. It is upper case in the tools, unless one insists on lower case.", parses(model.ParseKey)),
			"name": schema.StringAttribute{Required: true, MarkdownDescription: "The name that people see.", Validators: []validator.String{notBlank}},
			"description": schema.StringAttribute{
				Optional: true, Computed: true, Default: stringdefault.StaticString(""),
				MarkdownDescription: "What the project is for.",
			},
			"retired":            flagAttribute("Makes the project read-only, reversibly, and keeps its members."),
			"nexus_repositories": repositoriesAttribute(),
			"keep_visibility": schema.SetAttribute{
				Optional: true, ElementType: types.StringType, Validators: toolSetValidators(),
				MarkdownDescription: "The tools in which a public or internal project stays so. It makes nothing public: a new project is private.",
			},
			"adopt_existing": flagAttribute("Adopts a project with this key even if it has content or members."),
			"on_destroy": choiceAttribute("`delete_if_empty` refuses a project with content in any tool, `retire` keeps it read-only, and `delete` deletes its content too.",
				spec.DeleteIfEmpty, spec.RetireProject, spec.DeleteWithContent),
			"tools":       toolsAttribute("applies `on_destroy` there"),
			"objects":     observedAttribute("What the tools have, such as `gitea.team.Viewer` => `read`."),
			"project_ids": observedAttribute("Each tool's own ID of the project, for use with that tool's provider."),
			"effects":     effectsAttribute("those from correcting drift or retiring"),
		},
	}}
}

func (m *projectModel) configuration() spec.Project {
	return spec.Project{
		Key: keyOf(m.Key), Title: standIn(m.Name, "Known after apply"), Description: standIn(m.Description, "Known after apply"),
		Tools: toolsOf(m.Tools), Retired: m.Retired.ValueBool(), Repositories: repositoriesOf(m.Repositories), KeepVisibility: toolsOf(m.KeepVisibility),
		Adopt: m.AdoptExisting.ValueBool(), OnDestroy: textOf[spec.ProjectDisposal](m.OnDestroy),
	}
}

func (m *projectModel) objects() spec.Objects {
	objects := spec.Objects{}
	for key, value := range entriesOf[string](m.Objects) {
		name, object, _ := strings.Cut(key, ".")
		if objects[model.ToolName(name)] == nil {
			objects[model.ToolName(name)] = tool.Objects{}
		}
		objects[model.ToolName(name)][object] = value
	}
	return objects
}

func objectsValue(objects spec.Objects) types.Map {
	flat := map[string]string{}
	for name, inTool := range objects {
		for object, value := range inTool {
			flat[string(name)+"."+object] = value
		}
	}
	return mapOf(flat)
}

func (projectKind) ID(m *projectModel) string { return string(keyOf(m.Key)) }

func (projectKind) Prepare(ctx context.Context, planned, config *projectModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	return known(ctx, planned.Key, planned.Tools, planned.Retired, planned.Repositories, planned.KeepVisibility, planned.AdoptExisting, planned.OnDestroy)
}

func projectChange(s step[projectModel]) spec.ProjectChange {
	change := spec.ProjectChange{Change: changeOf(s, (*projectModel).configuration)}
	if s.before != nil {
		change.Objects = s.before.objects()
	}
	return change
}

func (projectKind) Common(m *projectModel) *common { return &m.common }

func (projectKind) Upgrade(released spec.Released, state *projectModel) spec.PrivateState {
	return released.Project(state.configuration(), state.objects(), toolsOf(state.Unfinished))
}

func (projectKind) DeferPlan(planned *projectModel, _ *diag.Diagnostics) {
	planned.Objects, planned.ProjectIDs = types.MapUnknown(types.StringType), types.MapUnknown(types.StringType)
	planned.withEffects = unknownEffects()
}

func (projectKind) Plan(ctx context.Context, r *reconcile.Reconciler, s step[projectModel]) (planned, error) {
	change := projectChange(s)
	if s.replacing {
		if err := r.CheckReplacement(ctx, change.After.Key); err != nil {
			return planned{}, err
		}
	}
	plan, err := r.PlanProject(ctx, change)
	if s.after == nil || err != nil {
		return planned{Plan: plan.Plan}, err
	}
	s.after.Objects = types.MapUnknown(types.StringType)
	if plan.Objects != nil {
		s.after.Objects = objectsValue(plan.Objects)
	}
	s.after.ProjectIDs = plannedIDs(model.ValueOf(s.before).ProjectIDs, plan.NewIDs)
	s.after.withEffects = plannedEffects(plan.Plan)
	return planned{Plan: plan.Plan}, nil
}

func (projectKind) Apply(ctx context.Context, r *reconcile.Reconciler, s step[projectModel], plan planned) (*projectModel, spec.PrivateState, error) {
	outcome, objects, err := r.ApplyProject(ctx, projectChange(s))
	if err != nil && s.before != nil {
		s.before.Tools, s.before.Objects = setOf(outcome.Tools), objectsValue(objects)
		return s.before, outcome.Private, err
	}
	if after := s.after; after != nil {
		if after.Objects.IsUnknown() {
			after.Objects = objectsValue(objects)
		}
		after.ProjectIDs = filled(after.ProjectIDs, reconcile.ShowProjectIDs(after.configuration(), outcome.Private))
		after.fillEffects(plan.Effects)
	}
	return s.after, outcome.Private, err
}

func (projectKind) Read(ctx context.Context, r *reconcile.Reconciler, state *projectModel, private spec.PrivateState) (reconcile.Reading, error) {
	project := state.configuration()
	reading, objects, err := r.ReadProject(ctx, project, state.objects(), private)
	state.Objects = objectsValue(objects)
	state.ProjectIDs = mapOf(reconcile.ShowProjectIDs(project, reading.Private))
	state.fillEffects(nil)
	return reading, err
}

func (projectKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*projectModel, error) {
	project, err := i.ImportProject(ctx, keyOf(text(id[0])), tools)
	return &projectModel{
		common: importedAs(string(project.Key)), withTools: withTools{Tools: setOf(project.Tools)},
		Key: text(id[0]), Name: text(project.Title), Description: text(project.Description), Retired: types.BoolValue(project.Retired),
		Repositories: repositoriesValue(project.Repositories), AdoptExisting: types.BoolValue(project.Adopt), OnDestroy: text(project.OnDestroy),
		KeepVisibility: setOrNull(project.KeepVisibility), withEffects: noEffects(),
		Objects: types.MapNull(types.StringType), ProjectIDs: types.MapNull(types.StringType),
	}, err
}

func (projectKind) AlignImport(state, planned *projectModel) {
	respell(&state.Key, planned.Key)
	// Tools trim these.
	read, written := state.configuration(), planned.configuration()
	if model.SameText(read.Title, written.Title) && model.SameText(read.Description, written.Description) {
		state.Name, state.Description = planned.Name, planned.Description
	}
	state.AdoptExisting = planned.AdoptExisting
}
