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
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type projectModel struct {
	identified
	affecting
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
	Unfinished     types.Set    `tfsdk:"unfinished"`
}

type projectKind struct{}

func (projectKind) Info() resourceInfo {
	notBlank := parser(func(name string) error {
		if strings.TrimSpace(name) == "" {
			return errors.New("a project needs a name, such as Payments")
		}
		return nil
	})
	return resourceInfo{name: "project", identity: []string{"key"}, exampleID: "PAY", quiet: []string{"effects", "project_ids", "unfinished"}, schema: schema.Schema{
		MarkdownDescription: "A private project in each tool, with what the four roles need there.",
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
			"adopt_existing": flagAttribute("Takes over a project with this key even if it has content or members."),
			"on_destroy": choiceAttribute("`delete_if_empty` refuses a project with content in any tool, `retire` keeps it read-only, and `delete` deletes its content too.",
				spec.DeleteIfEmpty, spec.RetireProject, spec.DeleteWithContent),
			"tools":       toolsAttribute("applies `on_destroy` there"),
			"objects":     heldAttribute("What the tools hold, such as `gitea.team.Viewer` => `read`."),
			"project_ids": heldAttribute("Each tool's own ID of the project, for use with that tool's provider."),
			"effects":     effectsAttribute("those from a repair, from retiring, and the founder's role"),
			"unfinished":  unfinishedAttribute(),
		},
	}}
}

func (m *projectModel) declared() spec.Project {
	return spec.Project{
		Key: keyOf(m.Key), Title: standIn(m.Name, "Known after apply"), Description: standIn(m.Description, "Known after apply"),
		Tools: toolsOf(m.Tools), Retired: m.Retired.ValueBool(), Repositories: repositoriesOf(m.Repositories), KeepVisibility: toolsOf(m.KeepVisibility),
		Adopt: m.AdoptExisting.ValueBool(), OnDestroy: textOf[spec.ProjectDisposal](m.OnDestroy),
	}
}

func (m *projectModel) held() spec.Objects {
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

func (k projectKind) Prepare(ctx context.Context, planned, config *projectModel, tools model.Tools) bool {
	planned.prepare(config.identified, k.ID(planned), tools)
	return known(ctx, planned.Key, planned.Tools, planned.Retired, planned.Repositories, planned.KeepVisibility, planned.AdoptExisting, planned.OnDestroy)
}

func projectChange(s step[projectModel]) spec.ProjectChange {
	change := spec.ProjectChange{Before: declare(s.before, (*projectModel).declared), After: declare(s.after, (*projectModel).declared), Memory: s.memory}
	if s.before != nil {
		change.Held = s.before.held()
	}
	return change
}

func (projectKind) DeferPlan(planned *projectModel, _ *diag.Diagnostics) {
	planned.Objects, planned.ProjectIDs = types.MapUnknown(types.StringType), types.MapUnknown(types.StringType)
	planned.affecting, planned.Unfinished = unknownEffects(), types.SetUnknown(types.StringType)
}

func (projectKind) Plan(ctx context.Context, p *reconcile.Reconciler, s step[projectModel]) error {
	plan, err := p.PlanProject(ctx, projectChange(s))
	if s.after == nil || err != nil {
		return err
	}
	if s.replacing {
		if err := p.CheckReplacement(ctx, keyOf(s.after.Key)); err != nil {
			return err
		}
	}
	before, after := model.ValueOf(s.before), s.after
	after.Objects, after.affecting, after.Unfinished = objectsValue(plan.Held), effectsOf(plan), types.SetUnknown(types.StringType)
	after.ProjectIDs = plannedIDs(before.ProjectIDs, plan.NewIDs)
	if plan.Held == nil || (len(before.Unfinished.Elements()) > 0 && after.Objects.Equal(before.Objects)) {
		after.Objects = types.MapUnknown(types.StringType)
	}
	return nil
}

func projectIDs(held spec.Objects, memory spec.PrivateState) map[model.ToolName]string {
	return idsIn(memory, func(name model.ToolName) bool { return !session.AllMissing(held[name]) }, func(ids spec.ToolIDs) string { return ids.Project })
}

func (projectKind) Apply(ctx context.Context, p *reconcile.Reconciler, s step[projectModel]) (*projectModel, spec.PrivateState, error) {
	outcome, err := p.ApplyProject(ctx, projectChange(s))
	if err != nil && s.before != nil {
		s.before.Tools, s.before.Objects = setOf(outcome.Tools), objectsValue(outcome.Held)
		return s.before, outcome.Memory, err
	}
	if after := s.after; after != nil {
		if after.Objects.IsUnknown() {
			after.Objects = objectsValue(outcome.Held)
		}
		after.ProjectIDs, after.Unfinished = filled(after.ProjectIDs, projectIDs(outcome.Held, outcome.Memory)), setOf(outcome.Unfinished)
		after.settleEffects()
	}
	return s.after, outcome.Memory, err
}

func (projectKind) Read(ctx context.Context, p *reconcile.Reconciler, state *projectModel, memory *spec.PrivateState) (bool, error) {
	reading, err := p.ReadProject(ctx, state.declared(), state.held(), *memory)
	state.Objects, state.ProjectIDs, *memory = objectsValue(reading.Held), mapOf(projectIDs(reading.Held, reading.Memory)), reading.Memory
	state.affecting, state.Unfinished = noEffects(), setOf(toolsOf(state.Unfinished))
	return reading.Gone, err
}

func (projectKind) LookUp(ctx context.Context, e inspect.Inspector, id []string, tools model.Tools) (*projectModel, error) {
	project, err := e.ImportProject(ctx, keyOf(text(id[0])), tools)
	return &projectModel{
		identified: identified{ID: text(project.Key), Tools: setOf(project.Tools)},
		Key:        text(id[0]), Name: text(project.Title), Description: text(project.Description), Retired: types.BoolValue(project.Retired),
		Repositories: repositoriesValue(project.Repositories), AdoptExisting: types.BoolValue(project.Adopt), OnDestroy: text(project.OnDestroy),
		KeepVisibility: setOrNull(project.KeepVisibility), affecting: noEffects(),
		Objects: types.MapNull(types.StringType), ProjectIDs: types.MapNull(types.StringType), Unfinished: types.SetNull(types.StringType),
	}, err
}

func (projectKind) AlignImport(state, planned *projectModel) {
	respell(&state.Key, planned.Key)
	// Tools trim these.
	if held, written := state.declared(), planned.declared(); model.SameText(held.Title, written.Title) && model.SameText(held.Description, written.Description) {
		state.Name, state.Description = planned.Name, planned.Description
	}
	state.AdoptExisting = planned.AdoptExisting
}
