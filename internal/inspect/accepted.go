package inspect

import (
	"cmp"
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
	// Until is the last day on which it holds.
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
	return a.Kind == f.Kind && cmp.Or(a.Project, f.Project) == f.Project && cmp.Or(a.Tool, f.Tool) == f.Tool &&
		strings.EqualFold(cmp.Or(a.Subject, f.Subject), f.Subject) && hasWords(f.Detail, a.Detail)
}

// hasWords takes only a space to end a word, so that docs is not found in docs-secret or docs.old.
// Quotes, brackets and the punctuation of a clause may lie between.
func hasWords(text, words string) bool {
	words = strings.TrimSpace(words)
	for at := range len(text) + 1 {
		if rest, found := strings.CutPrefix(text[at:], words); found {
			before, after := strings.TrimRight(text[:at], `("`), strings.TrimLeft(rest, `)",;:`)
			if (before == "" || strings.HasSuffix(before, " ")) && (after == "" || strings.HasPrefix(after, " ")) {
				return true
			}
		}
	}
	return words == ""
}

// accept sorts the findings out. A finding that several entries match gets the reason of the first.
func accept(found []Finding, entries []Acceptance, today model.Date) (report AuditReport) {
	hasEnded := func(entry Acceptance) bool { return entry.Until != "" && entry.Until < today }
	// Entries mostly name a subject, so few are tried on each finding.
	bySubject := map[string][]int{}
	for i, entry := range entries {
		if subject := strings.ToLower(entry.Subject); !hasEnded(entry) {
			bySubject[subject] = append(bySubject[subject], i)
		}
	}
	used := make([]bool, len(entries))
	for _, f := range found {
		matching := slices.DeleteFunc(slices.Concat(bySubject[strings.ToLower(f.Subject)], bySubject[""]), func(i int) bool { return !entries[i].matches(f) })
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
		if hasEnded(entry) {
			report.Unused = append(report.Unused, UnusedAcceptance{entry, "its last day was " + string(entry.Until)})
		} else if !used[i] {
			report.Unused = append(report.Unused, UnusedAcceptance{entry, "it matches no finding"})
		}
	}
	return report
}
