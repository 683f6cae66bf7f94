package provider

import (
	"context"
	"fmt"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework-validators/mapvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/setvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

func rolesAttribute() schema.MapNestedAttribute {
	attributes := map[string]schema.Attribute{
		"based_on": schema.StringAttribute{
			Optional: true, Validators: parses(model.ParseRole),
			MarkdownDescription: "For a new role, the one of the four that it starts from. A tool that the entry does not name keeps that role's mapping.",
		},
	}
	for _, kind := range catalog.Kinds() {
		attributes[string(kind.Name)] = roleEditAttribute(kind)
	}
	return schema.MapNestedAttribute{
		Optional: true, NestedObject: schema.NestedAttributeObject{Attributes: attributes},
		Validators:          []validator.Map{mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseRoleName)...)},
		MarkdownDescription: "Edits `admin`, `master`, `developer` and `viewer`, and adds other roles, by name.",
	}
}

// roleEditAttribute has all three attributes for every tool. Terraform drops an unknown one in silence, so one that the
// tool does not take could not be refused otherwise.
func roleEditAttribute(kind tool.Kind) schema.SingleNestedAttribute {
	const notHere = "Not for this tool."
	level, grant, revoke := notHere, "Permissions that the role gains.", "Permissions that the role loses."
	if kind.RoleEditor.TakesLevel {
		level, grant, revoke = "The level, spelt as `access` shows it.", notHere, notHere
	}
	permissions := func(description string) schema.SetAttribute {
		return schema.SetAttribute{
			Optional: true, ElementType: types.StringType, MarkdownDescription: description, Validators: []validator.Set{setvalidator.NoNullValues()},
		}
	}
	return schema.SingleNestedAttribute{
		Optional: true, MarkdownDescription: "The role in " + kind.Title + ".",
		Attributes: map[string]schema.Attribute{
			"level":  schema.StringAttribute{Optional: true, MarkdownDescription: level, Validators: []validator.String{stringvalidator.LengthAtLeast(1)}},
			"grant":  permissions(grant),
			"revoke": permissions(revoke),
		},
	}
}

// configuredRole is one entry of the roles setting.
type configuredRole struct {
	basedOn model.Role
	edits   map[model.ToolName]tool.RoleEdit
}

func (s settings) roles(ctx context.Context) map[model.Role]configuredRole {
	at := path.Root("roles")
	var written types.Map
	s.diags.Append(s.config.GetAttribute(ctx, at, &written)...)
	roles, entries := map[model.Role]configuredRole{}, written.Elements()
	for _, name := range model.SortedKeys(entries) {
		role, configured := lowerOf[model.Role](text(name)), configuredRoleOf(entries[name])
		_, isRepeated := roles[role]
		switch {
		case isRepeated:
			s.diags.AddAttributeError(at, "Invalid role", fmt.Sprintf("%s is listed twice, in different case. Keep one entry.", role))
		case role.IsBuiltIn() && configured.basedOn != model.NoRole:
			s.diags.AddAttributeError(at, "Invalid role", fmt.Sprintf("%s is one of the four roles, so its entry edits it. Leave based_on out.", role))
		case !role.IsBuiltIn() && configured.basedOn == model.NoRole:
			s.diags.AddAttributeError(at, "Invalid role",
				fmt.Sprintf(`%s is a new role, so it needs one of the four to start from, such as based_on = "viewer". To edit one of the four, check the spelling.`, role))
		default:
			roles[role] = configured
		}
	}
	return roles
}

func configuredRoleOf(value attr.Value) configuredRole {
	fields, _ := fieldsOf(value)
	configured := configuredRole{basedOn: lowerOf[model.Role](fields["based_on"]), edits: map[model.ToolName]tool.RoleEdit{}}
	for name, field := range fields {
		edit, isObject := field.(types.Object)
		if !isObject || edit.IsNull() {
			continue
		}
		parts := edit.Attributes()
		grant, _ := parts["grant"].(types.Set)
		revoke, _ := parts["revoke"].(types.Set)
		configured.edits[model.ToolName(name)] = tool.RoleEdit{
			Level: textOf[string](parts["level"]), Grant: elementsOf(grant, textOf[string]), Revoke: elementsOf(revoke, textOf[string]),
		}
	}
	return configured
}

// roleTable is the roles as they are in one tool.
func (s settings) roleTable(kind tool.Kind, roles map[model.Role]configuredRole) tool.RoleTable {
	definitions := map[model.Role]tool.RoleDefinition{}
	for role, configured := range roles {
		definitions[role] = tool.RoleDefinition{BasedOn: configured.basedOn, Edit: configured.edits[kind.Name]}
	}
	table, err := kind.RoleTable(definitions)
	if err != nil {
		s.diags.AddAttributeError(path.Root("roles"), "Invalid role", strings.TrimSuffix(err.Error(), ".")+".")
	}
	return table
}
