// Package provider speaks to Terraform: schemas, plans and diagnostics. The work is done by package reconcile.
package provider

import (
	"context"
	"fmt"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework-validators/int64validator"
	"github.com/hashicorp/terraform-plugin-framework-validators/setvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/function"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"

	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const providerName = "devops"

type devopsProvider struct {
	version string
	journal journal.Journal
}

// NewServer returns the provider, as Terraform speaks to it. Its journal may be the empty one.
func NewServer(version string, plans journal.Journal) tfprotov6.ProviderServer {
	return server{providerserver.NewProtocol6(&devopsProvider{version: version, journal: plans})()}
}

var _ provider.ProviderWithFunctions = (*devopsProvider)(nil)

func (p *devopsProvider) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName, resp.Version = providerName, p.version
}

func (*devopsProvider) Resources(context.Context) []func() resource.Resource {
	return []func() resource.Resource{
		resourceOf[userModel](userKind{}),
		resourceOf[projectModel](projectKind{}),
		resourceOf[memberModel](memberKind{}),
		resourceOf[memberListModel](memberListKind{}),
		resourceOf[repositoryMemberModel](repositoryMemberKind{}),
		resourceOf[groupModel](groupKind{}),
		resourceOf[robotModel](robotKind{}),
	}
}

func (*devopsProvider) DataSources(context.Context) []func() datasource.DataSource {
	return []func() datasource.DataSource{
		userData, usersData, projectData, projectsData, storageData, auditData, accessData, inventoryData, rolesData,
	}
}

func (*devopsProvider) Functions(context.Context) []func() function.Function {
	return []func() function.Function{
		func() function.Function { return permissionsFunction{} },
		func() function.Function { return decodeEstateFunction{} },
	}
}

func (*devopsProvider) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	attributes := map[string]schema.Attribute{
		"request_timeout": schema.StringAttribute{
			Optional:            true,
			MarkdownDescription: fmt.Sprintf("How long one request may take, such as `\"45s\"`, or a number of seconds. Defaults to `%s`.", transport.DefaultTimeout),
			Validators:          parses(parseTimeout),
		},
		"max_retries": schema.Int64Attribute{
			Optional:            true,
			MarkdownDescription: fmt.Sprintf("How often a temporary failure is retried. Defaults to `%d`.", defaultMaxRetries),
			Validators:          []validator.Int64{int64validator.AtLeast(0)},
		},
		"on_outage": schema.StringAttribute{
			Optional: true,
			MarkdownDescription: "What a run does while a tool is down or refuses the credentials. With `fail`, the default, the plan fails. " +
				"With `continue`, the apply does everything in the other tools, and each resource's `unfinished` names the tools that a later apply must finish. " +
				"Falls back on `" + onOutageVariable + "`.",
			Validators: parses(parseOutagePolicy),
		},
		"roles": rolesAttribute(),
		"acting_user": schema.StringAttribute{
			Optional: true,
			MarkdownDescription: "Checks each change and data source against this person's portal and project roles. " +
				"`" + actingUserVariable + "` takes precedence. Needs `portal`.",
			Validators: parses(model.ParseUsername),
		},
		"system_admins": schema.SetAttribute{
			Optional: true, ElementType: types.StringType,
			MarkdownDescription: "The usernames that may be system administrators of a tool. Once it is set, even to `[]`, that right on any other " +
				"`devops_user` is drift, and an apply withdraws it. Unset, it is a warning. The provider never grants it.",
			Validators: []validator.Set{setvalidator.NoNullValues(), setvalidator.ValueStringsAre(parses(model.ParseUsername)...)},
		},
		"keep_locks": schema.BoolAttribute{
			Optional: true,
			MarkdownDescription: "Leaves a lock that was made by hand, with a warning, until the configuration has said `locked = true` and then `false`. " +
				"Defaults to `false`. Where `manage_users` is `false` it always applies.",
		},
		"portal": schema.SingleNestedAttribute{
			Optional:            true,
			MarkdownDescription: "Where portal roles are kept: as the memberships of one reserved, private project.",
			Attributes: map[string]schema.Attribute{
				"tool": schema.StringAttribute{Required: true, MarkdownDescription: "One of the provider's tools.", Validators: parses(catalog.ParseKind)},
				"project": schema.StringAttribute{
					Optional:            true,
					MarkdownDescription: fmt.Sprintf("The reserved project's key. Defaults to `%s`.", reconcile.DefaultPortalKey),
					Validators:          parses(model.ParseKey),
				},
			},
		},
	}
	for _, kind := range catalog.Kinds() {
		attributes[string(kind.Name)] = toolSchema(kind)
	}
	resp.Schema = schema.Schema{
		MarkdownDescription: "Declares users, projects and one role per member, and keeps them in step across a DevOps tool chain.",
		Attributes:          attributes,
	}
}

func toolSchema(kind tool.Kind) schema.SingleNestedAttribute {
	fromEnv := func(setting tool.SettingName, secret bool, description string) schema.StringAttribute {
		return schema.StringAttribute{
			Optional: true, Sensitive: secret,
			MarkdownDescription: fmt.Sprintf("%s Falls back on `%s`.", description, kind.EnvName(setting)),
		}
	}
	concurrency := kind.MaxConcurrent
	if concurrency == 0 {
		concurrency = transport.DefaultMaxConcurrent
	}
	attributes := map[string]schema.Attribute{
		"url":                  fromEnv(tool.SettingURL, false, "The server's URL, with its context path if it has one."),
		"token":                fromEnv(tool.SettingToken, true, "The provisioning account's token. Jenkins and Nexus need `username` with it."),
		"username":             fromEnv(tool.SettingUsername, false, "The provisioning account's username. GitLab takes none."),
		"password":             fromEnv(tool.SettingPassword, true, "The password for `username`."),
		"ca_cert_pem":          schema.StringAttribute{Optional: true, MarkdownDescription: "Certificates to trust besides the system's, in PEM."},
		"insecure_skip_verify": schema.BoolAttribute{Optional: true, MarkdownDescription: "Skips TLS verification. Defaults to `false`."},
		"manage_users": schema.BoolAttribute{
			Optional:            true,
			MarkdownDescription: "Set it to `false` where accounts come from LDAP or single sign-on: `devops_user` then writes no profile or password, and still locks. Defaults to `true`.",
		},
		"max_concurrent_requests": schema.Int64Attribute{
			Optional:            true,
			MarkdownDescription: fmt.Sprintf("The most requests in flight at once. Defaults to `%d`.", concurrency),
			Validators:          []validator.Int64{int64validator.AtLeast(1)},
		},
		"project_names": schema.MapAttribute{
			Optional: true, ElementType: types.StringType,
			MarkdownDescription: "Maps a key to the name that the project has in this tool.",
		},
		"group_names": schema.MapAttribute{
			Optional: true, ElementType: types.StringType,
			MarkdownDescription: "Maps a group to the name that it has in this tool: a DN, a path or a claim.",
		},
		"usernames": schema.MapAttribute{
			Optional: true, ElementType: types.StringType,
			MarkdownDescription: "Maps a username to the name that the account has in this tool.",
		},
	}
	maps.Copy(attributes, gatewayAttributes(kind))
	if kind.HasUnmanagedRoles {
		attributes["unmanaged_roles"] = schema.SetAttribute{
			Optional: true, ElementType: types.StringType,
			Validators: []validator.Set{setvalidator.NoNullValues(), setvalidator.ValueStringsAre(stringvalidator.LengthAtLeast(1))},
			MarkdownDescription: "Names of hand-made teams or project roles that members may also be in, as for a branch rule or a workflow. " +
				"A leaver is still taken out, and so is anyone to whom it gives more than their role.",
		}
	}
	for _, setting := range kind.Settings {
		attributes[string(setting.Name)] = schema.StringAttribute{Optional: true, MarkdownDescription: setting.Description}
	}
	return schema.SingleNestedAttribute{Optional: true, MarkdownDescription: "Switches " + kind.Title + " on.", Attributes: attributes}
}
