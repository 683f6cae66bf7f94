package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
)

type projectViewModel struct {
	Key         types.String `tfsdk:"key"`
	Name        types.String `tfsdk:"name"`
	Description types.String `tfsdk:"description"`
	Retired     types.Bool   `tfsdk:"retired"`
	Tools       types.Set    `tfsdk:"tools"`
	Members     types.Map    `tfsdk:"members"`
	Access      types.Map    `tfsdk:"access"`
}

type projectViewsModel struct {
	Search   types.String       `tfsdk:"search"`
	Member   types.String       `tfsdk:"member"`
	Projects []projectViewModel `tfsdk:"projects"`
}

func projectViewAttributes(key schema.StringAttribute) map[string]schema.Attribute {
	return map[string]schema.Attribute{
		"key":         key,
		"name":        computedText("The name that most tools have, or else the key."),
		"description": computedText("The description that most tools have."),
		"retired":     schema.BoolAttribute{Computed: true, MarkdownDescription: "Whether it is retired in any tool."},
		"tools":       schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "The tools that have the project."},
		"members": schema.MapAttribute{
			Computed: true, ElementType: types.StringType,
			MarkdownDescription: "Maps each username to its role: the lowest, if the tools differ. Those whose level fits no role are only in `access`.",
		},
		"access": schema.MapAttribute{Computed: true, ElementType: accessType, MarkdownDescription: "What each member has, by username and tool."},
	}
}

func projectViewOf(view inspect.ProjectView) projectViewModel {
	return projectViewModel{
		Key: text(view.Key), Name: text(view.Title), Description: text(view.Description), Retired: types.BoolValue(view.Retired),
		Tools: setOf(view.Tools), Members: mapOf(view.Members), Access: accessValue(view.Access),
	}
}

func projectData() datasource.DataSource {
	return &query[projectViewModel]{
		name: "project", description: "One project and its members across the tools. It is an error if no tool has it.",
		attributes: projectViewAttributes(schema.StringAttribute{Required: true, MarkdownDescription: "The key.", Validators: parses(model.ParseKey)}),
		read: func(ctx context.Context, e inspect.Inspector, m *projectViewModel) error {
			written := m.Key
			view, err := e.Project(ctx, keyOf(written))
			*m = projectViewOf(view)
			m.Key = written
			return err
		},
	}
}

func projectsData() datasource.DataSource {
	return &query[projectViewsModel]{
		name: "projects", description: "All projects whose name is a valid key or is mapped in `project_names`, with their members. A warning names the others.",
		attributes: map[string]schema.Attribute{
			"search":   schema.StringAttribute{Optional: true, MarkdownDescription: "Keeps those whose key, name or description contains this text, ignoring case."},
			"member":   schema.StringAttribute{Optional: true, MarkdownDescription: "Keeps those in which this user has a role.", Validators: parses(model.ParseUsername)},
			"projects": computedList("The projects, in order of key.", projectViewAttributes(computedText("The key."))),
		},
		read: func(ctx context.Context, e inspect.Inspector, m *projectViewsModel) error {
			views, err := e.Projects(ctx, m.Search.ValueString(), lowerOf[model.Username](m.Member))
			m.Projects = convertAll(views, projectViewOf)
			return err
		},
	}
}
