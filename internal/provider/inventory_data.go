package provider

import (
	"context"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework-validators/mapvalidator"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
)

type inventoryModel struct {
	Projects    types.Set      `tfsdk:"projects"`
	Roles       types.Map      `tfsdk:"roles"`
	KeepRights  types.Bool     `tfsdk:"keep_rights"`
	HCL         types.String   `tfsdk:"hcl"`
	ProviderHCL types.String   `tfsdk:"provider_hcl"`
	Conflicts   []findingModel `tfsdk:"conflicts"`
}

func inventoryData() datasource.DataSource {
	return &query[inventoryModel]{
		name: "inventory",
		description: "Configuration for the projects, users, memberships, groups and robots that already exist. " +
			"Applying it promotes no one and locks no one, and whatever it takes away is among the conflicts.",
		attributes: map[string]schema.Attribute{
			"projects": projectsFilter("The keys to take, with their members. Defaults to every project and every user."),
			"roles": schema.MapAttribute{
				Optional: true, ElementType: types.StringType,
				Validators: []validator.Map{mapvalidator.NoNullValues(), mapvalidator.ValueStringsAre(parses(model.ParseRoleName)...)},
				MarkdownDescription: "Maps a tool's own team or role, such as `devs`, to the role that its members get, even if that promotes them. " +
					"`PAY/devs` is for one project, and wins. Case does not count.",
			},
			"keep_rights": schema.BoolAttribute{
				Optional: true,
				MarkdownDescription: "Also writes repository members, and proposes custom roles for those whom none of the provider's roles fits, " +
					"so that applying changes nobody's rights. What cannot be kept is a conflict. Defaults to `false`.",
			},
			"hcl": computedText("Formatted resources and import blocks, in a stable order."),
			"provider_hcl": computedText("A provider block with the name maps and `unmanaged_roles` that `hcl` needs, those that the " +
				"provider already has included, and the `roles` that it lacks. It has no other setting."),
			"conflicts": findingsAttribute("What a person must decide, and what `hcl` does meanwhile."),
		},
		read: readInventory,
	}
}

func readInventory(ctx context.Context, in inspect.Inspector, m *inventoryModel) error {
	choices, err := roleChoicesOf(m.Roles)
	if err != nil {
		return err
	}
	request := inspect.InventoryRequest{Keys: elementsOf(m.Projects, keyOf), Choices: choices, KeepRights: m.KeepRights.ValueBool()}
	inventory, err := in.Inventory(ctx, request)
	if err != nil {
		return err
	}
	m.HCL = text(inventoryHCL(inventory, in.Tools(), in.RobotTools()))
	m.ProviderHCL = text(providerHCL(inventory))
	m.Conflicts = convertAll(inventory.Conflicts, findingOf)
	return nil
}

func roleChoicesOf(value types.Map) (inspect.RoleChoices, error) {
	choices := inspect.RoleChoices{}
	for name, role := range entriesOf[string](value) {
		folded := strings.ToLower(name)
		if _, repeated := choices[folded]; repeated {
			return nil, notice.Refuse("roles", "Two roles for one name", "%q is listed twice, in different case. Keep one entry.", folded)
		}
		choices[folded] = lowerOf[model.Role](text(role))
	}
	return choices, nil
}
