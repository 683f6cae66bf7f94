package changes

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// AllClear is the summary of a plan that is known to change nobody's access. No other review has this sentence.
const AllClear = "Nobody gains or loses access."

func (r Review) summary() string {
	var sentences []string
	if len(r.Gaps) > 0 {
		sentences = append(sentences, "**This review is incomplete.**")
	}
	switch facts := r.facts(); {
	case r.IsAllClear():
		sentences = append(sentences, AllClear)
	case len(facts) > 0:
		sentences = append(sentences, "**Access changes:** "+strings.Join(facts, "; ")+".")
	case len(r.Rows) > 0:
		sentences = append(sentences, "Read these changes, which may decide who has access.")
	default:
		sentences = append(sentences, "The apply may change access in ways that it cannot name.")
	}
	if len(r.UnknownKeys) > 0 {
		sentences = append(sentences, "**The configuration has "+count(len(r.UnknownKeys), "unknown key", "unknown keys")+".**")
	}
	return strings.Join(sentences, " ")
}

func (r Review) facts() (facts []string) {
	for _, measure := range []struct {
		label  string
		counts func(Row) bool
	}{
		{"gains for ", func(row Row) bool { return row.Gives }},
		{"admin for ", func(row Row) bool { return row.GivesAdmin }},
		{"losses for ", func(row Row) bool { return row.Takes }},
		{"drift undone for ", Row.IsDrift},
		{"another end date for ", func(row Row) bool { return row.Kind == EndDate && row.Before[0].Until != "" }},
	} {
		if who := countPrincipals(r.Rows, measure.counts); who != "" {
			facts = append(facts, measure.label+who)
		}
	}
	if len(r.RoleEdits) > 0 {
		facts = append(facts, count(len(r.RoleEdits), "role", "roles")+" redefined")
	}
	projects := slices.CompactFunc(slices.Clone(r.Lost), func(a, b LostContent) bool { return a.Project == b.Project })
	if len(projects) > 0 {
		facts = append(facts, "content deleted in "+count(len(projects), "project", "projects"))
	}
	return facts
}

// countPrincipals gives "2 people and 1 group", or nothing if no row counts.
func countPrincipals(rows []Row, counts func(Row) bool) string {
	seen := map[access.Principal]bool{}
	byKind := map[model.PrincipalKind]int{}
	for _, row := range rows {
		if counts(row) && !seen[row.Principal] {
			seen[row.Principal] = true
			byKind[row.Principal.Kind]++
		}
	}
	var parts []string
	for _, noun := range []struct {
		kind         model.PrincipalKind
		one, several string
	}{
		{model.UserPrincipal, "person", "people"},
		{model.GroupPrincipal, "group", "groups"},
		{model.RobotPrincipal, "robot", "robots"},
		{model.KeyPrincipal, "key", "keys"},
	} {
		if n := byKind[noun.kind]; n > 0 {
			parts = append(parts, count(n, noun.one, noun.several))
		}
	}
	if byKind[model.PublicPrincipal] > 0 {
		parts = append(parts, "the public")
	}
	if last := len(parts) - 1; last > 0 {
		return strings.Join(parts[:last], ", ") + " and " + parts[last]
	}
	return strings.Join(parts, "")
}
