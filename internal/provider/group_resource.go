package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/planmodifier"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema/stringplanmodifier"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type groupModel struct {
	single
	withTools
	Group types.String `tfsdk:"group"`
}

type groupKind struct {
	singleKind[groupModel, *groupModel]
}

func (groupKind) Info() resourceInfo {
	return resourceInfo{name: "project_group", identity: []string{"project", "group"}, exampleID: "PAY/pay-devs", informational: []string{"effects"}, schema: schema.Schema{
		MarkdownDescription: "A directory group's role in a project. Destroying it revokes that role and the group's repository permissions.",
		Attributes: map[string]schema.Attribute{
			"project": nameAttribute("The project's key.", parses(model.ParseKey)),
			"group": schema.StringAttribute{
				Required: true, Validators: parses(model.ParseGroup), PlanModifiers: []planmodifier.String{stringplanmodifier.RequiresReplace()},
				MarkdownDescription: "The group's name, spelled as the tools have it, or mapped in their `group_names`. Changing it replaces the resource.",
			},
			"role":    roleAttribute(),
			"tools":   toolsAttribute("removes the group there"),
			"access":  observedAttribute("What the group has in each tool: the native role, several, or `none`."),
			"effects": effectsAttribute("what the group had before this resource"),
		},
	}}
}

func (m *groupModel) group() spec.Group {
	return spec.Group{Key: keyOf(m.Project), Name: textOf[model.Group](m.Group), Role: lowerOf[model.Role](m.Role), Tools: toolsOf(m.Tools)}
}

func (m *groupModel) List() spec.MemberList { return m.group().AsList() }

func (m *groupModel) Target() access.Target {
	return access.Target{Principal: access.Group(textOf[model.Group](m.Group))}
}

func (m *groupModel) KeepTools(tools model.Tools) { m.Tools = setOf(tools) }

func (groupKind) ID(m *groupModel) string {
	if m.Project.IsUnknown() || m.Group.IsUnknown() {
		return ""
	}
	return m.group().ID()
}

func (groupKind) Prepare(ctx context.Context, planned, config *groupModel, tools model.Tools) bool {
	planned.defaultTools(config.withTools, tools)
	return known(ctx, planned.Role, planned.Tools)
}

func (groupKind) LookUp(ctx context.Context, i inspect.Inspector, id []string, tools model.Tools) (*groupModel, error) {
	group, err := i.ImportGroup(ctx, keyOf(text(id[0])), model.Group(id[1]), tools)
	return &groupModel{single: importedSingle(group.ID(), id[0], group.Role), withTools: withTools{Tools: setOf(group.Tools)}, Group: text(id[1])}, err
}

func (groupKind) AlignImport(state, planned *groupModel) { state.alignImport(planned.single) }
