package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Acceptance makes findings known. An empty Project, Tool, Subject or Detail stands for any.
type Acceptance struct {
	// Finding's Detail is a text that the finding's must contain as whole words.
	Finding
	Reason string
	// Until is the last day on which it applies.
	Until model.Date
}

// UnusedAcceptance is one that accepts nothing.
type UnusedAcceptance struct {
	Acceptance
	Why string
}

func (u UnusedAcceptance) String() string {
	words := tool.Without([]string{string(u.Kind), string(u.Project), string(u.Tool), u.Subject}, []string{""})
	return fmt.Sprintf("%s (%s): %s", strings.Join(words, " "), u.Reason, u.Why)
}

func (a Acceptance) matches(f Finding) bool {
	inProject := a.Project == "" || a.Project == f.Project
	inTool := a.Tool == "" || a.Tool == f.Tool
	hasSubject := a.Subject == "" || strings.EqualFold(a.Subject, f.Subject)
	if !inProject || !inTool || !hasSubject {
		return false
	}
	return a.Kind == f.Kind && hasWords(f.Detail, a.Detail)
}

func (a Acceptance) hasEnded(today model.Date) bool { return a.Until != "" && a.Until < today }

// hasWords takes only a space to end a word, so that docs is not found in docs-secret or docs.old.
// Quotes, brackets and the punctuation of a clause may lie between.
func hasWords(text, words string) bool {
	words = strings.TrimSpace(words)
	if words == "" {
		return true
	}
	for at := range len(text) {
		rest, found := strings.CutPrefix(text[at:], words)
		if !found {
			continue
		}
		before := strings.TrimRight(text[:at], `("`)
		after := strings.TrimLeft(rest, `)",;:`)
		beginsWord := before == "" || strings.HasSuffix(before, " ")
		endsWord := after == "" || strings.HasPrefix(after, " ")
		if beginsWord && endsWord {
			return true
		}
	}
	return false
}

// accept sorts the findings into open and accepted ones. One that several entries match gets the reason of the first.
// An entry that concerns a tool in an outage is not called unused, since its finding may only be out of sight.
func accept(found []Finding, entries []Acceptance, today model.Date, inOutage model.Tools) (report AuditReport) {
	// Entries mostly name a subject, so few are tried on each finding.
	bySubject := map[string][]int{}
	for i, entry := range entries {
		if subject := strings.ToLower(entry.Subject); !entry.hasEnded(today) {
			bySubject[subject] = append(bySubject[subject], i)
		}
	}
	used := make([]bool, len(entries))
	for _, f := range found {
		candidates := slices.Concat(bySubject[strings.ToLower(f.Subject)], bySubject[""])
		matching := slices.DeleteFunc(candidates, func(i int) bool { return !entries[i].matches(f) })
		if len(matching) == 0 {
			report.Findings = append(report.Findings, f)
			continue
		}
		for _, i := range matching {
			used[i] = true
		}
		first := entries[slices.Min(matching)]
		report.Accepted = append(report.Accepted, Acceptance{Finding: f, Reason: first.Reason, Until: first.Until})
	}
	for i, entry := range entries {
		isOutOfSight := inOutage.Has(entry.Tool) || (entry.Tool == "" && len(inOutage) > 0)
		if entry.hasEnded(today) {
			report.Unused = append(report.Unused, UnusedAcceptance{entry, "its last day was " + string(entry.Until)})
		} else if !used[i] && !isOutOfSight {
			report.Unused = append(report.Unused, UnusedAcceptance{entry, "it matches no finding"})
		}
	}
	return report
}
