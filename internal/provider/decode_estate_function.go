package provider

import (
	"context"
	"encoding/base64"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/yamlfile"
)

type decodeEstateFunction struct{}

func (decodeEstateFunction) Metadata(_ context.Context, _ function.MetadataRequest, resp *function.MetadataResponse) {
	resp.Name = "decode_estate"
}

func (decodeEstateFunction) Definition(_ context.Context, _ function.DefinitionRequest, resp *function.DefinitionResponse) {
	resp.Definition = function.Definition{
		Summary: "The people and projects of a YAML file",
		MarkdownDescription: "Reads [a YAML file](../guides/yaml.md) into `people` by username and `projects` by key. " +
			"What the file leaves to a resource's default is null. Anything ambiguous is an error, with line and column.",
		Parameters: []function.Parameter{
			function.StringParameter{Name: "content", MarkdownDescription: "The file's bytes, from `filebase64`. The file may have up to 16 MiB."},
		},
		Return: function.ObjectReturn{AttributeTypes: estateFileTypes()},
	}
}

func estateFileTypes() map[string]attr.Type {
	type fields = map[string]attr.Type
	text, flag, count := types.StringType, types.BoolType, types.Int64Type
	names, texts := types.ListType{ElemType: text}, types.MapType{ElemType: text}
	byName := func(entry fields) attr.Type { return types.MapType{ElemType: types.ObjectType{AttrTypes: entry}} }
	return fields{
		"people": byName(fields{
			"email": text, "first_name": text, "last_name": text, "locked": flag, "organization": text, "type": text, "portal_role": text,
			"external_id": text, "renamed_from": text, "password_wo_version": count, "require_password_change": flag,
			"send_invitation": flag, "adopt_existing": flag, "on_destroy": text, "tools": names,
		}),
		"projects": byName(fields{
			"name": text, "description": text, "retired": flag, "keep_visibility": names, "adopt_existing": flag, "on_destroy": text, "tools": names,
			"members": texts, "expires_at": texts, "ignore": names, "max_removals": count, "member_tools": names,
			"nexus_repositories": byName(fields{"repository": text, "path": text, "extra_repositories": names}),
			"repositories":       types.MapType{ElemType: texts},
			"groups":             byName(fields{"role": text, "people": names}),
			"robots":             byName(fields{"role": text, "tools": names, "deliver_to": names, "rotate_after_days": count, "secret_wo_version": count}),
		}),
	}
}

func (decodeEstateFunction) Run(ctx context.Context, req function.RunRequest, resp *function.RunResponse) {
	var encoded string
	if resp.Error = req.Arguments.Get(ctx, &encoded); resp.Error != nil {
		return
	}
	content, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		resp.Error = function.NewArgumentFuncError(0, "this is not Base64: read the file with filebase64")
		return
	}
	estate, err := yamlfile.Read(content)
	if err != nil {
		// Terraform does not wrap an indented line.
		resp.Error = function.NewArgumentFuncError(0, strings.ReplaceAll("the YAML file is refused:\n"+err.Error(), "\n", "\n  "))
		return
	}
	resp.Error = resp.Result.Set(ctx, estate)
}
