package provider

import (
	"context"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

type permissionsFunction struct{}

func (permissionsFunction) Metadata(_ context.Context, _ function.MetadataRequest, resp *function.MetadataResponse) {
	resp.Name = "permissions"
}

func (permissionsFunction) Definition(_ context.Context, _ function.DefinitionRequest, resp *function.DefinitionResponse) {
	resp.Definition = function.Definition{
		Summary:             "The native permissions of a role in a tool",
		MarkdownDescription: "Lists a role's default permissions in a tool. For edited and custom roles, use the data source `devops_roles`.",
		Parameters: []function.Parameter{
			function.StringParameter{Name: "tool", MarkdownDescription: "A tool's name, such as `jenkins`."},
			function.StringParameter{Name: "role", MarkdownDescription: "`admin`, `master`, `developer` or `viewer`."},
		},
		Return: function.ListReturn{ElementType: types.StringType},
	}
}

func (permissionsFunction) Run(ctx context.Context, req function.RunRequest, resp *function.RunResponse) {
	var toolName, roleName string
	if resp.Error = req.Arguments.Get(ctx, &toolName, &roleName); resp.Error != nil {
		return
	}
	kind, err := catalog.ParseKind(strings.ToLower(toolName))
	if err != nil {
		resp.Error = function.NewArgumentFuncError(0, err.Error())
		return
	}
	role, err := model.ParseRole(roleName)
	if err != nil {
		resp.Error = function.NewArgumentFuncError(1, err.Error())
		return
	}
	resp.Error = resp.Result.Set(ctx, kind.Roles[role].Permissions)
}
