package provider

import (
	"context"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/devops/terraform-provider-devops/internal/inspect"
)

type accessModel struct {
	Projects   types.Set        `tfsdk:"projects"`
	ReadAt     types.String     `tfsdk:"read_at"`
	Rows       []accessRowModel `tfsdk:"rows"`
	Unreadable []gapModel       `tfsdk:"unreadable"`
	CSV        types.String     `tfsdk:"csv"`
	Markdown   types.String     `tfsdk:"markdown"`
}

type accessRowModel struct {
	Project   string `tfsdk:"project"`
	Tool      string `tfsdk:"tool"`
	Subject   string `tfsdk:"subject"`
	Kind      string `tfsdk:"kind"`
	Role      string `tfsdk:"role"`
	BasedOn   string `tfsdk:"based_on"`
	Native    string `tfsdk:"native"`
	Via       string `tfsdk:"via"`
	Locked    bool   `tfsdk:"locked"`
	ExpiresAt string `tfsdk:"expires_at"`
	LastLogin string `tfsdk:"last_login"`

	Name         string `tfsdk:"name"`
	Email        string `tfsdk:"email"`
	Organization string `tfsdk:"organization"`
}

type gapModel struct {
	Project string `tfsdk:"project"`
	Tool    string `tfsdk:"tool"`
	Subject string `tfsdk:"subject"`
	Detail  string `tfsdk:"detail"`
}

func profileText(what string) schema.Attribute {
	return computedText("A person's " + what + " in this tool, or else the one that most of their other accounts have. Otherwise empty.")
}

func accessData() datasource.DataSource {
	return &query[accessModel]{
		name: "access", description: "An access review: one row for each access path into the projects, also as CSV and Markdown. What cannot be read is named, and is not an error.",
		attributes: map[string]schema.Attribute{
			"projects": projectsFilter("The keys to review. Defaults to every project. System administrators are always listed."),
			"read_at":  computedText("When the reading began, in UTC, as RFC 3339 writes it."),
			"rows": computedList("The access paths, in order of project, tool and subject.", map[string]schema.Attribute{
				"project":    computedText("The key. Empty for a system administrator, who gets into every project of the tool."),
				"tool":       computedText("The tool."),
				"subject":    computedText("Who or what gets in: a username, or the name of a robot, group or key."),
				"kind":       computedText("`person`, `robot`, `group`, `key` or `public`."),
				"role":       computedText("For a membership, the highest role that it fully gives. For a grant, the lowest role that includes it. Empty if none fits."),
				"based_on":   computedText("For a custom role, the one of the four that it is based on. Otherwise empty."),
				"native":     computedText("What it allows, in the tool's terms."),
				"via":        computedText("One of the access paths in the table above."),
				"locked":     schema.BoolAttribute{Computed: true, MarkdownDescription: "Whether a lock keeps the account out, or the robot is disabled."},
				"expires_at": computedText("The first day without it, where the tool keeps a date. Otherwise empty."),
				"last_login": computedText("The day of the last log-in, where the tool's list of accounts tells. Otherwise empty."),

				"name":         profileText("full name"),
				"email":        profileText("e-mail address"),
				"organization": profileText("organization"),
			}),
			"unreadable": computedList("What the review lacks. It is complete only if this is empty.", map[string]schema.Attribute{
				"project": computedText("The key, or empty if it concerns no one project."),
				"tool":    computedText("The tool, or empty if it concerns no one tool."),
				"subject": computedText("What could not be read."),
				"detail":  computedText("Why not."),
			}),
			"csv":      computedText("The review as a file for spreadsheets."),
			"markdown": computedText("The review as a Markdown table."),
		},
		read: readAccess,
	}
}

func readAccess(ctx context.Context, in inspect.Inspector, m *accessModel) error {
	review, err := in.Access(ctx, elementsOf(m.Projects, keyOf))
	if err != nil {
		return err
	}
	m.ReadAt = text(review.Time())
	m.CSV = text(review.CSV())
	m.Markdown = text(review.Markdown())
	m.Rows = convertAll(review.Rows, accessRowOf)
	m.Unreadable = convertAll(review.Unreadable, func(f inspect.Finding) gapModel {
		return gapModel{Project: string(f.Project), Tool: string(f.Tool), Subject: f.Subject, Detail: f.Detail}
	})
	return nil
}

func accessRowOf(row inspect.AccessRow) accessRowModel {
	return accessRowModel{
		Project:      string(row.Project),
		Tool:         string(row.Tool),
		Subject:      row.Subject,
		Kind:         string(row.Kind),
		Role:         string(row.Role),
		BasedOn:      string(row.BasedOn),
		Native:       row.Native,
		Via:          row.Via.String(),
		Locked:       row.Locked,
		ExpiresAt:    string(row.ExpiresAt),
		LastLogin:    string(row.LastLogin),
		Name:         row.Name,
		Email:        row.Email,
		Organization: row.Organization,
	}
}
