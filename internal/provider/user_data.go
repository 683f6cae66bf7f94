package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
)

type personModel struct {
	Username      types.String `tfsdk:"username"`
	Email         types.String `tfsdk:"email"`
	FirstName     types.String `tfsdk:"first_name"`
	LastName      types.String `tfsdk:"last_name"`
	Organization  types.String `tfsdk:"organization"`
	Locked        types.Bool   `tfsdk:"locked"`
	PortalRole    types.String `tfsdk:"portal_role"`
	Tools         types.Set    `tfsdk:"tools"`
	Accounts      types.Map    `tfsdk:"accounts"`
	SystemAdminIn types.Set    `tfsdk:"system_admin_in"`
}

type peopleModel struct {
	Search types.String  `tfsdk:"search"`
	Users  []personModel `tfsdk:"users"`
}

func personAttributes(username schema.StringAttribute) map[string]schema.Attribute {
	return map[string]schema.Attribute{
		"username":        username,
		"email":           computedText("The e-mail address that most tools have. Empty if all of them hide it."),
		"first_name":      computedText("The first name. Where a tool keeps one name, all but its last word."),
		"last_name":       computedText("The last name."),
		"organization":    computedText("The label, where a tool has one."),
		"locked":          schema.BoolAttribute{Computed: true, MarkdownDescription: "Whether any of the accounts is locked."},
		"portal_role":     computedText("`user`, `creator` or `admin`."),
		"tools":           schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "The tools that have an account."},
		"accounts":        schema.MapAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "The account's status in each tool, as on `devops_user`."},
		"system_admin_in": schema.SetAttribute{Computed: true, ElementType: types.StringType, MarkdownDescription: "The tools in which they are a system administrator, directly or through a group."},
	}
}

func personOf(found inspect.Person) personModel {
	return personModel{
		Username: text(found.Username), Email: text(found.Profile.Email), FirstName: text(found.Profile.FirstName), LastName: text(found.Profile.LastName),
		Organization: types.StringPointerValue(found.Profile.Organization), Locked: types.BoolValue(found.Locked),
		PortalRole: text(found.PortalRole), Tools: setOf(found.Tools), Accounts: mapOf(found.Accounts), SystemAdminIn: setOf(found.SystemAdminIn),
	}
}

func userData() datasource.DataSource {
	return &query[personModel]{
		name: "user", description: "One person's accounts across the tools. It is an error if no tool has one.",
		attributes: personAttributes(schema.StringAttribute{Required: true, MarkdownDescription: "The username.", Validators: parses(model.ParseUsername)}),
		read: func(ctx context.Context, e inspect.Inspector, m *personModel) error {
			written := m.Username
			found, err := e.Person(ctx, lowerOf[model.Username](written))
			*m = personOf(found)
			m.Username = written
			return err
		},
	}
}

func usersData() datasource.DataSource {
	return &query[peopleModel]{
		name: "users", description: "Everyone who has an account in some tool, apart from bots and the provisioning account.",
		attributes: map[string]schema.Attribute{
			"search": schema.StringAttribute{Optional: true, MarkdownDescription: "Keeps those whose username, name or e-mail address contains this text, ignoring case."},
			"users":  computedList("The users, in order of username.", personAttributes(computedText("The username."))),
		},
		read: func(ctx context.Context, e inspect.Inspector, m *peopleModel) error {
			found, err := e.People(ctx, m.Search.ValueString())
			m.Users = convertAll(found, personOf)
			return err
		},
	}
}
