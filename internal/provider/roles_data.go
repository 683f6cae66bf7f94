package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
)

type rolesModel struct {
	Roles map[string]configuredRoleModel `tfsdk:"roles"`
}

type configuredRoleModel struct {
	BasedOn string                     `tfsdk:"based_on"`
	Tools   map[string]nativeRoleModel `tfsdk:"tools"`
}

type nativeRoleModel struct {
	Name         string   `tfsdk:"name"`
	Permissions  []string `tfsdk:"permissions"`
	OnRepository string   `tfsdk:"on_repository"`
}

func rolesData() datasource.DataSource {
	inTools := schema.MapNestedAttribute{
		Computed: true, MarkdownDescription: "The role in each of the provider's tools.",
		NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
			"name": computedText("The team, role or level, as `access` shows it."),
			"permissions": schema.ListAttribute{
				Computed: true, ElementType: types.StringType, MarkdownDescription: "Its native permissions, as `permissions()` spells them.",
			},
			"on_repository": computedText("Its level on a single repository. Empty where it cannot be given there."),
		}},
	}
	roles := schema.MapNestedAttribute{
		Computed: true, MarkdownDescription: "The four roles and the custom ones, by name.",
		NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
			"based_on": computedText("For a custom role, the one of the four that it is based on. Otherwise empty."),
			"tools":    inTools,
		}},
	}
	return &query[rolesModel]{
		name:        "roles",
		description: "What each role is in each tool, with the provider's `roles` applied. It comes from the configuration, and not from the servers.",
		attributes:  map[string]schema.Attribute{"roles": roles},
		read:        readRoles,
	}
}

func readRoles(_ context.Context, in inspect.Inspector, m *rolesModel) error {
	m.Roles = map[string]configuredRoleModel{}
	for _, role := range in.RoleNames() {
		configured := configuredRoleModel{Tools: map[string]nativeRoleModel{}}
		for _, name := range in.Tools() {
			native := in.Session(name).Roles[role]
			if !role.IsBuiltIn() {
				configured.BasedOn = string(native.Base)
			}
			configured.Tools[string(name)] = nativeRoleModel{
				Name: native.Name, Permissions: append([]string{}, native.Permissions...), OnRepository: native.OnRepository,
			}
		}
		m.Roles[string(role)] = configured
	}
	return nil
}
