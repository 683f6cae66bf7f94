package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// principalKey ignores case, as usernames do.
type principalKey struct {
	kind    model.PrincipalKind
	subject string
}

// principal is a person, group, robot, key or the public, with all their access.
type principal struct {
	// ID is the anchor of a person's section.
	ID      string
	Kind    model.PrincipalKind
	Subject string
	// Emails has more than one address where the tools disagree, which may mean two people.
	Emails    names
	LastLogin string
	// Entries are in order of project.
	Entries []*entry

	fullNames     sharing[string]
	organizations sharing[string]
	lockedIn      names
	activeIn      names
	byProject     map[string]*entry
}

func (p *principal) add(row *Row, in *project) {
	if p.byProject[in.Key] == nil {
		p.byProject[in.Key] = &entry{Principal: p, Project: in}
		p.Entries = append(p.Entries, p.byProject[in.Key])
	}
	p.byProject[in.Key].rows = append(p.byProject[in.Key].rows, row)

	p.Emails = p.Emails.with(strings.ToLower(row.Email))
	p.LastLogin = max(p.LastLogin, row.LastLogin)
	if row.Name != "" {
		p.fullNames = p.fullNames.with(row.Name, row.Tool)
	}
	if row.Organization != "" {
		p.organizations = p.organizations.with(row.Organization, row.Tool)
	}
	if row.Locked {
		p.lockedIn = p.lockedIn.with(row.Tool)
	} else {
		p.activeIn = p.activeIn.with(row.Tool)
	}
}

func (p *principal) isPerson() bool { return p.Kind == model.UserPrincipal }

func (p *principal) Name() string { return p.fullNames.commonest() }

func (p *principal) Organization() string { return p.organizations.commonest() }

func (p *principal) IsSystemAdmin() bool { return p.byProject[""] != nil }

// Lock says whether, and where, the account is locked.
func (p *principal) Lock() string {
	switch {
	case len(p.lockedIn) == 0:
		return ""
	case len(p.activeIn) == 0:
		return "locked"
	}
	return "locked only in " + p.lockedIn.String()
}

// Natives is one text and not a table, which for 1,000 people would be more elements than the rest of the page.
func (p *principal) Natives() string {
	var text strings.Builder
	for _, e := range p.Entries {
		fmt.Fprintln(&text, cmp.Or(e.Project.Key, "Every project"))
		for _, row := range e.rows {
			fmt.Fprintf(&text, "  %-11s %s\n", row.Tool, strings.ReplaceAll(row.Native, "\n", " "))
		}
	}
	return text.String()
}

func (p *principal) sortEntries() {
	slices.SortFunc(p.Entries, func(a, b *entry) int { return cmp.Compare(a.Project.Key, b.Project.Key) })
}
