package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
)

type storageModel struct {
	Projects  types.Set         `tfsdk:"projects"`
	Usage     []usageModel      `tfsdk:"usage"`
	ByProject map[string]*int64 `tfsdk:"by_project"`
	ByTool    map[string]int64  `tfsdk:"by_tool"`
	Total     *int64            `tfsdk:"total"`
	Unknown   types.Set         `tfsdk:"unknown"`
}

type usageModel struct {
	Project string `tfsdk:"project"`
	Tool    string `tfsdk:"tool"`
	Bytes   *int64 `tfsdk:"bytes"`
}

func storageData() datasource.DataSource {
	return &query[storageModel]{
		name: "storage", description: "The storage that projects take, in bytes. A tool that cannot tell is named in `unknown`, and is never counted as 0.",
		attributes: map[string]schema.Attribute{
			"projects": projectsFilter("The keys to measure. Defaults to every project: one whose name is not a key is counted under a proposed key, which a warning names."),
			"usage": computedList("One entry for each project and tool.", map[string]schema.Attribute{
				"project": computedText("The key."),
				"tool":    computedText("The tool."),
				"bytes":   schema.Int64Attribute{Computed: true, MarkdownDescription: "Null if the tool cannot tell."},
			}),
			"by_project": schema.MapAttribute{Computed: true, ElementType: types.Int64Type, MarkdownDescription: "The known bytes by key, or null if none of its tools can tell."},
			"by_tool":    schema.MapAttribute{Computed: true, ElementType: types.Int64Type, MarkdownDescription: "The known bytes by tool."},
			"total":      schema.Int64Attribute{Computed: true, MarkdownDescription: "The known bytes in all, or null if no tool can tell."},
			"unknown":    schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "The tools that cannot tell, for at least one project."},
		},
		read: func(ctx context.Context, e inspect.Inspector, m *storageModel) error {
			usage, err := e.Storage(ctx, elementsOf(m.Projects, keyOf))
			m.sum(usage)
			return err
		},
	}
}

func (m *storageModel) sum(usage []inspect.Usage) {
	m.Usage = convertAll(usage, func(u inspect.Usage) usageModel { return usageModel{string(u.Key), string(u.Tool), u.Bytes} })
	m.ByProject, m.ByTool = map[string]*int64{}, map[string]int64{}
	add := func(sum, bytes *int64) *int64 {
		if bytes == nil {
			return sum
		}
		return new(valueOr(sum, 0) + *bytes)
	}
	var unknown model.Tools
	for _, u := range m.Usage {
		m.ByProject[u.Project], m.Total = add(m.ByProject[u.Project], u.Bytes), add(m.Total, u.Bytes)
		if u.Bytes == nil {
			unknown = append(unknown, model.ToolName(u.Tool))
		} else {
			m.ByTool[u.Tool] += *u.Bytes
		}
	}
	if len(usage) == 0 {
		m.Total = new(int64(0))
	}
	m.Unknown = setOf(model.NewTools(unknown...))
}
