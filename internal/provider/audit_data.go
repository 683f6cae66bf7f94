package provider

import (
	"context"
	"regexp"

	"github.com/hashicorp/terraform-plugin-framework-validators/listvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/mapvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/setvalidator"
	"github.com/hashicorp/terraform-plugin-framework-validators/stringvalidator"
	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/schema/validator"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

type auditModel struct {
	Projects             types.Set                    `tfsdk:"projects"`
	Expected             types.Map                    `tfsdk:"expected"`
	ExpiresAt            types.Map                    `tfsdk:"expires_at"`
	ExpectedGroups       types.Dynamic                `tfsdk:"expected_groups"`
	ExpectedRepositories types.Map                    `tfsdk:"expected_repositories"`
	ExpectedUsers        map[string]expectedUserModel `tfsdk:"expected_users"`
	ExpectedRobots       types.Map                    `tfsdk:"expected_robots"`
	Accepted             []acceptanceModel            `tfsdk:"accepted"`

	Findings         []findingModel       `tfsdk:"findings"`
	AcceptedFindings []acceptedModel      `tfsdk:"accepted_findings"`
	UnusedAccepted   []unusedModel        `tfsdk:"unused_accepted"`
	ServerFindings   []serverFindingModel `tfsdk:"server_findings"`
}

type expectedUserModel struct {
	Email      types.String `tfsdk:"email"`
	ExternalID types.String `tfsdk:"external_id"`
	Technical  types.Bool   `tfsdk:"technical"`
}

type serverFindingModel struct {
	Tool    string `tfsdk:"tool"`
	Setting string `tfsdk:"setting"`
	Risk    string `tfsdk:"risk"`
	Remedy  string `tfsdk:"remedy"`
}

type acceptanceModel struct {
	Project types.String `tfsdk:"project"`
	Tool    types.String `tfsdk:"tool"`
	Kind    types.String `tfsdk:"kind"`
	Subject types.String `tfsdk:"subject"`
	Detail  types.String `tfsdk:"detail"`
	Reason  types.String `tfsdk:"reason"`
	Until   types.String `tfsdk:"until"`
}

type acceptedModel struct {
	findingModel
	Reason string `tfsdk:"reason"`
	Until  string `tfsdk:"until"`
}

type unusedModel struct {
	acceptedModel
	Why string `tfsdk:"why"`
}

type findingModel struct {
	Project string `tfsdk:"project"`
	Tool    string `tfsdk:"tool"`
	Kind    string `tfsdk:"kind"`
	Subject string `tfsdk:"subject"`
	Detail  string `tfsdk:"detail"`
}

func findingOf(f inspect.Finding) findingModel {
	return findingModel{Project: string(f.Project), Tool: string(f.Tool), Kind: string(f.Kind), Subject: f.Subject, Detail: f.Detail}
}

func findingsAttribute(description string) schema.ListNestedAttribute {
	return computedList(description, findingAttributes())
}

func findingAttributes() map[string]schema.Attribute {
	return map[string]schema.Attribute{
		"project": computedText("The key, or empty if it concerns no one project."),
		"tool":    computedText("The tool, or empty if it concerns no one tool."),
		"kind":    computedText("One of the kinds in the table above."),
		"subject": computedText("Whom or what it is about: a username, a group, a name."),
		"detail":  computedText("What was found, in words."),
	}
}

func acceptedOf(a inspect.Acceptance) acceptedModel {
	return acceptedModel{findingOf(a.Finding), a.Reason, string(a.Until)}
}

func acceptedAttributes() map[string]schema.Attribute {
	attributes := findingAttributes()
	attributes["reason"] = computedText("The entry's reason.")
	attributes["until"] = computedText("The entry's last day, or empty.")
	return attributes
}

func acceptedAttribute() schema.ListNestedAttribute {
	optional := func(description string, validators ...validator.String) schema.StringAttribute {
		return schema.StringAttribute{Optional: true, MarkdownDescription: description, Validators: validators}
	}
	notBlank := stringvalidator.RegexMatches(regexp.MustCompile(`\S`), "must not be blank")
	kinds := convertAll(inspect.AuditKinds(), func(kind inspect.FindingKind) string { return string(kind) })
	return schema.ListNestedAttribute{
		Optional: true, Validators: []validator.List{listvalidator.NoNullValues()},
		MarkdownDescription: "Findings that are known. Those that an entry matches move from `findings` to `accepted_findings`. " +
			"No entry accepts that a tool is down or refuses the credentials.",
		NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
			"kind":    schema.StringAttribute{Required: true, MarkdownDescription: "The finding's kind.", Validators: []validator.String{stringvalidator.OneOf(kinds...)}},
			"reason":  schema.StringAttribute{Required: true, MarkdownDescription: "Why it is accepted.", Validators: []validator.String{notBlank}},
			"project": optional("The finding's project. Defaults to any.", parses(model.ParseKey)...),
			"tool":    optional("The finding's tool. Defaults to any.", parses(catalog.ParseKind)...),
			"subject": optional("The finding's subject, ignoring case. Defaults to any.", notBlank),
			"detail":  optional("Whole words that the finding's detail must contain, in the same case: `read on repository docs` does not match `read on repository docs-secret`. Defaults to any.", notBlank),
			"until":   optional("The last day, in UTC, on which the entry applies: `YYYY-MM-DD`.", parses(model.ParseDate)...),
		}},
	}
}

func byProjectValidators(values validator.Map) []validator.Map {
	return []validator.Map{mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseKey)...), values}
}

func expectedRepositoriesAttribute() schema.MapAttribute {
	repositories := mapvalidator.ValueMapsAre(
		mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(spec.ParseRepository)...), mapvalidator.ValueMapsAre(rolesValidators()...),
	)
	return schema.MapAttribute{
		Optional: true, ElementType: types.MapType{ElemType: accessType}, Validators: byProjectValidators(repositories),
		MarkdownDescription: "Key => `tool/repository` => username => role, as a member list's `repositories`. " +
			"A project that is not here may have any repository members that the provider made.",
	}
}

func expectedUsersAttribute() schema.MapNestedAttribute {
	return schema.MapNestedAttribute{
		Optional: true, Validators: []validator.Map{mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseUsername)...)},
		MarkdownDescription: "Your users, by username. Once it is set, the audit also reports namesakes, unlinked local accounts, " +
			"and locked or unknown people whom a project still lists.",
		NestedObject: schema.NestedAttributeObject{Attributes: map[string]schema.Attribute{
			"email":       schema.StringAttribute{Optional: true, MarkdownDescription: "As on `devops_user`."},
			"external_id": schema.StringAttribute{Optional: true, MarkdownDescription: "As on `devops_user`."},
			"technical":   schema.BoolAttribute{Optional: true, MarkdownDescription: "As on `devops_user`. Such an account may be local."},
		}},
	}
}

func serverFindingsAttribute() schema.ListNestedAttribute {
	return computedList("Server settings that defeat the role model. They are no part of `findings`.", map[string]schema.Attribute{
		"tool":    computedText("The tool."),
		"setting": computedText("A short, stable name, such as `built_in_node_executors`. It is `unreadable` for what could not be checked."),
		"risk":    computedText("What it lets whom do."),
		"remedy":  computedText("What to change."),
	})
}

func auditData() datasource.DataSource {
	unused := acceptedAttributes()
	unused["why"] = computedText("Whether its date has passed, or it matches nothing.")
	return &query[auditModel]{
		name: "audit", description: "All access to the projects that their roles do not explain. What cannot be read is a finding too.",
		attributes: map[string]schema.Attribute{
			"projects": projectsFilter("The keys to audit, besides those that the other arguments name. Defaults to every project."),
			"expected": schema.MapAttribute{
				Optional: true, ElementType: accessType, Validators: byProjectValidators(mapvalidator.ValueMapsAre(rolesValidators()...)),
				MarkdownDescription: "Who should be in a project: key => username => role. A project that is not here may have any members.",
			},
			"expires_at": schema.MapAttribute{
				Optional: true, ElementType: accessType,
				Validators: byProjectValidators(mapvalidator.ValueMapsAre(
					mapvalidator.NoNullValues(), mapvalidator.KeysAre(parses(model.ParseUsername)...), mapvalidator.ValueStringsAre(parses(model.ParseDate)...))),
				MarkdownDescription: "Key => username => their first day without access, `YYYY-MM-DD` in UTC. From then on they are `overdue` wherever they have a role.",
			},
			"expected_groups": schema.DynamicAttribute{
				Optional: true,
				MarkdownDescription: "Key => group => `{ role, people }`, as a member list's `groups`. `people` is optional: they are expected as direct members " +
					"wherever a tool cannot give the group a role, and as its only people wherever a tool tells who is in it. Any other group is a finding.",
			},
			"expected_repositories": expectedRepositoriesAttribute(),
			"expected_users":        expectedUsersAttribute(),
			"expected_robots": schema.MapAttribute{
				Optional: true, ElementType: types.SetType{ElemType: types.StringType},
				Validators:          byProjectValidators(mapvalidator.ValueSetsAre(setvalidator.NoNullValues(), setvalidator.ValueStringsAre(parses(model.ParseRobotName)...))),
				MarkdownDescription: "Key => the names of its `devops_project_robot`s. Once set, even to `{}`, any other robot with the provider's mark is a finding, in every audited project.",
			},
			"accepted":          acceptedAttribute(),
			"findings":          findingsAttribute("The findings that are not accepted, in a stable order."),
			"accepted_findings": computedList("The findings that an entry of `accepted` matches.", acceptedAttributes()),
			"unused_accepted":   computedList("The entries of `accepted` that accept nothing. A warning names them too.", unused),
			"server_findings":   serverFindingsAttribute(),
		},
		read: readAudit,
	}
}

func readAudit(ctx context.Context, in inspect.Inspector, m *auditModel) error {
	expected, err := m.expected()
	if err != nil {
		return err
	}
	report, err := in.Audit(ctx, elementsOf(m.Projects, keyOf), expected)
	if err != nil {
		return err
	}
	m.Findings = convertAll(report.Findings, findingOf)
	m.AcceptedFindings = convertAll(report.Accepted, acceptedOf)
	m.UnusedAccepted = convertAll(report.Unused, func(u inspect.UnusedAcceptance) unusedModel {
		return unusedModel{acceptedOf(u.Acceptance), u.Why}
	})
	m.ServerFindings = convertAll(report.ServerFindings, func(f inspect.ServerFinding) serverFindingModel {
		return serverFindingModel{Tool: string(f.Tool), Setting: f.Name, Risk: f.Risk, Remedy: f.Remedy}
	})
	if len(report.Unused) > 0 {
		notice.Warn(ctx, "Entries of accepted accept nothing", "Correct, renew or delete these:\n%s",
			notice.List(convertAll(report.Unused, inspect.UnusedAcceptance.String)))
	}
	return nil
}
