package changes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/keys"
)

// Markdown is the review as a comment on a pull request. What matters most comes first, since a long comment is cut.
func (r Review) Markdown() string {
	var d document
	if len(r.Errors) > 0 {
		d.paragraph("The plan failed, so there is nothing to apply.")
		d.diagnostics("Errors", r.Errors)
		d.list("Unknown keys", unknownKeyItems(r.UnknownKeys))
		d.diagnostics("Warnings", r.Warnings)
		return d.text.String()
	}
	lines := linesOf(r.Rows)
	d.paragraph(r.summary())
	d.list("Deleted for good", lostItems(r.Lost))
	d.list("Unknown keys", unknownKeyItems(r.UnknownKeys))
	d.list("What this review cannot tell", gapItems(r.Gaps))
	d.list("Redefined roles", r.roleEditItems())
	d.table(lines)
	d.diagnostics("Warnings", r.Warnings)
	if len(r.Unchecked) > 0 {
		d.paragraph("Not checked for unknown keys: " + joinEach(r.Unchecked, "; ", code))
	}
	d.details(lines)
	return d.text.String()
}

type document struct{ text strings.Builder }

func (d *document) paragraph(text string) {
	if d.text.Len() > 0 {
		d.text.WriteString("\n")
	}
	d.line(text)
}

func (d *document) line(text string) { d.text.WriteString(text + "\n") }

func (d *document) list(heading string, items []string) {
	if len(items) > 0 {
		d.paragraph("**" + heading + "**")
		d.paragraph("- " + strings.Join(items, "\n- "))
	}
}

// diagnostics uses indented blocks, which no text can leave.
func (d *document) diagnostics(heading string, all []Diagnostic) {
	if len(all) == 0 {
		return
	}
	d.paragraph("**" + heading + "**")
	all = slices.SortedFunc(slices.Values(all), func(a, b Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Summary, b.Summary), cmp.Compare(a.Detail, b.Detail))
	})
	for _, diagnostic := range slices.Compact(all) {
		lines := strings.Split(strings.TrimSpace(diagnostic.Summary+"\n"+diagnostic.Detail), "\n")
		d.paragraph(joinEach(lines, "\n", func(text string) string { return "    " + printable(text) }))
	}
}

// line is the rows of one principal in one project.
type line []Row

// linesOf puts new admins first, and then drift.
func linesOf(rows []Row) (lines []line) {
	start := 0
	for i := range rows {
		if i+1 == len(rows) || comparePlaces(rows[i], rows[i+1]) != 0 {
			lines = append(lines, rows[start:i+1])
			start = i + 1
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(b.urgency(), a.urgency()) })
	return lines
}

func (l line) urgency() int {
	switch {
	case slices.ContainsFunc(l, func(row Row) bool { return row.GivesAdmin }):
		return 2
	case slices.ContainsFunc(l, Row.IsDrift):
		return 1
	}
	return 0
}

// change leaves edited roles to their own section, and so is empty for someone who has no other change.
func (l line) change() string {
	var phrases []string
	var keeps []Access
	for _, row := range l {
		if row.Kind != EditedRole {
			phrases = append(phrases, row.phrase())
			keeps = append(keeps, row.Keeps...)
		}
	}
	if len(keeps) > 0 {
		phrases = append(phrases, "keeps "+describeAll(distinct(keeps)))
	}
	return strings.Join(phrases, "; ")
}

func (d *document) table(lines []line) {
	var body []string
	for _, l := range lines {
		if change := l.change(); change != "" {
			cells := []string{describePrincipal(l[0].Principal), describeProject(l[0].Project), change}
			body = append(body, "| "+joinEach(cells, " | ", cellEscaper.Replace)+" |")
		}
	}
	if len(body) > 0 {
		d.paragraph("| Who | Where | Change |\n|---|---|---|\n" + strings.Join(body, "\n"))
	}
}

func (d *document) details(lines []line) {
	var items []string
	for _, l := range lines {
		var operations []access.Operation
		for _, row := range l {
			operations = append(operations, row.Operations...)
		}
		if len(operations) > 0 {
			who, where := describePrincipal(l[0].Principal), describeProject(l[0].Project)
			items = append(items, fmt.Sprintf("- %s, %s: %s", who, where, describeNatively(operations)))
		}
	}
	if len(items) > 0 {
		d.paragraph("<details><summary>In each tool's own terms</summary>")
		d.paragraph(strings.Join(items, "\n"))
		d.paragraph("</details>")
	}
}

func lostItems(lost []LostContent) (items []string) {
	for _, content := range lost {
		items = append(items, fmt.Sprintf("%s in %s: %s", code(content.Project), word(content.Tool), code(content.Description)))
	}
	return items
}

func unknownKeyItems(unknown []keys.Unknown) (items []string) {
	for _, key := range unknown {
		item := fmt.Sprintf("%s: Terraform ignores %s in %s.", code(fmt.Sprintf("%s:%d", key.File, key.Line)), code(key.Key), code(key.In))
		if key.Nearest != "" {
			item += " Did you mean " + code(key.Nearest) + "?"
		}
		items = append(items, item)
	}
	return items
}

// gapItems names each cause once, since one tool that is down is a gap in every resource.
func gapItems(gaps []Gap) (items []string) {
	const mostNamed = 10
	resources := map[string][]string{}
	for _, gap := range gaps {
		cause := gap.describeCause()
		resources[cause] = append(resources[cause], gap.Resource)
	}
	for _, cause := range model.SortedKeys(resources) {
		all := union(resources[cause])
		item := cause + ": " + joinEach(all[:min(len(all), mostNamed)], ", ", code)
		if len(all) > mostNamed {
			item += fmt.Sprintf(" and %d more", len(all)-mostNamed)
		}
		items = append(items, item)
	}
	return items
}

func (g Gap) describeCause() string {
	switch {
	case g.Cause == OtherProvider:
		return "What other providers' resources do"
	case g.Cause == NoRecord:
		return "Changes of which Terraform passes on no record, as with -replace"
	case g.Tool != "":
		return "In " + word(g.Tool) + ", " + code(g.What)
	}
	return code(g.What)
}

func (r Review) roleEditItems() (items []string) {
	for _, edit := range r.RoleEdits {
		item := word(edit.Role) + " " + joinEach(edit.Changes, "; ", describeRoleChange) + "."
		if affected := r.affectedBy(edit.Role); affected != "" {
			item += " This reaches " + affected + "."
		}
		items = append(items, item)
	}
	return items
}

func describeRoleChange(change access.RoleChange) string {
	var parts []string
	if change.Added {
		parts = append(parts, "is new")
	}
	if change.Deleted {
		parts = append(parts, "is deleted")
	}
	if len(change.Gained) > 0 {
		parts = append(parts, "gains "+joinEach(change.Gained, ", ", code))
	}
	if len(change.Lost) > 0 && !change.Deleted {
		parts = append(parts, "loses "+joinEach(change.Lost, ", ", code))
	}
	return strings.Join(parts, " and ") + " in " + word(change.Tool)
}

// affectedBy names each principal once: "ada (PAY, WEB), ken (PAY)".
func (r Review) affectedBy(role model.Role) string {
	projects := map[access.Principal][]model.Key{}
	for _, row := range r.Rows {
		if row.Kind == EditedRole && row.After[0].Role == role {
			projects[row.Principal] = append(projects[row.Principal], row.Project)
		}
	}
	return joinEach(slices.SortedFunc(maps.Keys(projects), comparePrincipals), ", ", func(principal access.Principal) string {
		return describePrincipal(principal) + " (" + joinEach(union(projects[principal]), ", ", code) + ")"
	})
}
