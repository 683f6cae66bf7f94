package page

import (
	"cmp"
	"slices"
	"strings"
)

// cause is a kind of finding, in an auditor's words.
type cause struct {
	kind  string
	title string
	// symptom marks a kind that the audit also reports for someone who is unexpected, overdue or missing.
	symptom bool
	// explains marks a kind that accounts for such symptoms.
	explains bool
}

const (
	unreadableKind  = "unreadable"
	roleDiffersKind = "role_differs"
)

// causes are in the order in which an auditor should look. A kind that is not here comes first, under its own name.
var causes = []cause{
	{kind: "public_access", title: "Public access"},
	{kind: "system_admin", title: "System administrator"},
	{kind: "namesake", title: "Account may be someone else's"},
	{kind: "unknown_user", title: "Listed, but no user"},
	{kind: "overdue", title: "Access past its end date", explains: true},
	{kind: "unexpected_member", title: "Unexpected member", explains: true},
	{kind: "unexpected_role", title: "Unexpected role", explains: true},
	{kind: "partly_locked", title: "Locked in some tools only"},
	{kind: "unlinked_account", title: "Local account"},
	{kind: "widened_role", title: "Role allows too much"},
	{kind: "extra_owner", title: "Extra owner"},
	{kind: "group_grant", title: "Unexpected group"},
	{kind: "repository_grant", title: "Grant outside the roles"},
	{kind: "unexpected_robot", title: "Unexpected robot"},
	{kind: "fork", title: "Copy outside the project"},
	{kind: "missing_member", title: "Missing member", explains: true},
	{kind: "several_roles", title: "More than one role", symptom: true, explains: true},
	{kind: "unknown_level", title: "Level that fits no role", symptom: true, explains: true},
	{kind: roleDiffersKind, title: "Role differs between tools", symptom: true},
	{kind: "narrowed_role", title: "Role allows too little"},
	{kind: "no_admin", title: "No admin"},
	{kind: "missing_group", title: "Missing group"},
	{kind: "missing_project", title: "Missing project"},
	{kind: unreadableKind, title: "Could not be read"},
}

func rankOf(kind string) int {
	return slices.IndexFunc(causes, func(c cause) bool { return c.kind == kind })
}

func causeOf(kind string) cause {
	if rank := rankOf(kind); rank >= 0 {
		return causes[rank]
	}
	return cause{kind: kind, title: kind}
}

// groupedFinding is all findings of one subject and cause.
type groupedFinding struct {
	Title   string
	Subject string
	// Person is nil unless the subject is a person with access.
	Person   *principal
	Projects names
	Tools    names
	// Details are texts, each with its projects.
	Details sharing[findingDetail]
	Reason  string
	Until   string
}

type findingDetail struct{ Tools, Text string }

// groupFindings makes one finding of the eight that one wrong member causes.
func groupFindings(findings []Finding, d *directory) []*groupedFinding {
	findings = slices.Clone(findings)
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(rankOf(a.Kind), rankOf(b.Kind)), cmp.Compare(a.Subject, b.Subject))
	})

	type member struct{ subject, project string }
	type groupKey struct{ subject, kind, reason, until string }
	explainedBy := map[member]string{}
	byKey := map[groupKey][]Finding{}
	var order []groupKey
	for _, finding := range findings {
		who := member{strings.ToLower(finding.Subject), finding.Project}
		key := groupKey{who.subject, finding.Kind, finding.Reason, finding.Until}
		switch c := causeOf(finding.Kind); {
		case c.symptom && explainedBy[who] != "":
			key.kind = explainedBy[who]
		case c.explains && explainedBy[who] == "":
			explainedBy[who] = finding.Kind
		}
		if byKey[key] == nil {
			order = append(order, key)
		}
		byKey[key] = append(byKey[key], finding)
	}

	var groups []*groupedFinding
	for _, key := range order {
		groups = append(groups, merge(byKey[key], d))
	}
	return groups
}

// merge takes its title from the first finding.
func merge(findings []Finding, d *directory) *groupedFinding {
	first := findings[0]
	group := &groupedFinding{
		Title: causeOf(first.Kind).title, Subject: first.Subject, Person: d.person(first.Subject), Reason: first.Reason, Until: first.Until,
	}
	type inProject struct{ project, text string }
	var byTool sharing[inProject]
	for _, finding := range findings {
		group.Projects = group.Projects.with(finding.Project)
		// When eve is added to Gitea alone, role_differs names the seven tools that rightly lack her.
		if finding.Kind == first.Kind || finding.Kind != roleDiffersKind {
			group.Tools = group.Tools.with(finding.Tool)
		}
		byTool = byTool.with(inProject{finding.Project, finding.Detail}, finding.Tool)
	}
	for _, detail := range byTool {
		group.Details = group.Details.with(findingDetail{detail.In.String(), detail.Value.text}, detail.Value.project)
	}
	return group
}

// allGaps has what either data source could not read, accepted or not.
func allGaps(report Report) []Gap {
	gaps := slices.Clone(report.Access.Unreadable)
	if report.Audit != nil {
		for _, f := range slices.Concat(report.Audit.Findings, report.Audit.Accepted) {
			if f.Kind == unreadableKind {
				gaps = append(gaps, Gap{Project: f.Project, Tool: f.Tool, Subject: f.Subject, Detail: f.Detail})
			}
		}
	}
	slices.SortFunc(gaps, func(a, b Gap) int {
		return cmp.Or(cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Detail, b.Detail))
	})
	return gaps
}

// groupGaps says once that a tool was down, however many projects that concerns.
func groupGaps(gaps []Gap) (grouped sharing[Gap]) {
	for _, gap := range gaps {
		grouped = grouped.with(Gap{Tool: gap.Tool, Subject: gap.Subject, Detail: gap.Detail}, gap.Project)
	}
	return grouped
}
