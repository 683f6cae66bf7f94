package page

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// changeKind is in the order in which an auditor should look.
type changeKind int

const (
	gainedAdmin changeKind = iota
	gained
	raised
	unlocked
	otherEmail
	altered
	lowered
	locked
	removed
)

var changeKinds = map[changeKind]struct{ label, class string }{
	gainedAdmin: {"New admin", "alarm"},
	gained:      {"New access", "warn"},
	raised:      {"Raised", "warn"},
	unlocked:    {"Unlocked", "warn"},
	otherEmail:  {"Other e-mail", "warn"},
	altered:     {"Changed", "plain"},
	lowered:     {"Lowered", "calm"},
	locked:      {"Locked", "calm"},
	removed:     {"Removed", "calm"},
}

func (k changeKind) Label() string { return changeKinds[k].label }

func (k changeKind) Class() string { return changeKinds[k].class }

// change is what happened to one principal in one project. Both entries are nil for a change to the account.
type change struct {
	Kind      changeKind
	Principal *principal
	Project   string
	Before    *entry
	After     *entry
	Lines     []string
	// Unsure is set where the change may only be something that one of the reviews could not read.
	Unsure bool
}

// comparison is what changed since an earlier review.
type comparison struct {
	ReadAt  time.Time
	Changes []change
	// Gaps is the number of things that the earlier review could not read.
	Gaps int
	// Skipped are the projects that only one of the reviews was asked to read.
	Skipped names
}

func compare(before, after *directory) *comparison {
	c := &comparison{ReadAt: before.ReadAt, Gaps: len(before.Unreadable)}
	gaps := slices.Concat(before.Unreadable, after.Unreadable)
	add := func(p *principal, key string, was, is *entry) {
		if !before.asksFor(key) || !after.asksFor(key) {
			c.Skipped = c.Skipped.with(key)
			return
		}
		lines, tools := differences(was, is)
		if len(lines) == 0 {
			return
		}
		c.Changes = append(c.Changes, change{
			Kind: kindOfChange(was, is), Principal: p, Project: key, Before: was, After: is, Lines: lines,
			Unsure: slices.ContainsFunc(tools, func(tool string) bool { return covers(gaps, key, tool) }),
		})
	}

	for key, now := range after.principals {
		earlier := cmp.Or(before.principals[key], &principal{})
		for _, is := range now.Entries {
			add(now, is.Project.Key, earlier.byProject[is.Project.Key], is)
		}
		if now.isPerson() {
			c.Changes = append(c.Changes, accountChanges(earlier, now)...)
		}
	}
	for key, earlier := range before.principals {
		// Someone who has left has no section to link to.
		gone := *earlier
		gone.ID = ""
		gone.byProject = nil
		now := cmp.Or(after.principals[key], &gone)
		for _, was := range earlier.Entries {
			if now.byProject[was.Project.Key] == nil {
				add(now, was.Project.Key, was, nil)
			}
		}
	}
	slices.SortFunc(c.Changes, func(a, b change) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Principal.Subject, b.Principal.Subject),
			cmp.Compare(a.Principal.Kind, b.Principal.Kind), cmp.Compare(a.Project, b.Project))
	})
	return c
}

func kindOfChange(was, is *entry) changeKind {
	switch {
	case is == nil:
		return removed
	case len(adminTools(is).without(adminTools(was))) > 0:
		return gainedAdmin
	case was == nil:
		return gained
	case was.isWhole != is.isWhole, was.Role == is.Role:
		return altered
	case is.Role.includes(was.Role):
		return raised
	case was.Role.includes(is.Role):
		return lowered
	}
	return altered
}

func adminTools(e *entry) (tools names) {
	for _, b := range cmp.Or(e, &entry{}).bindings {
		if b.Value.role != adminRole || b.Value.partial {
			continue
		}
		for _, tool := range b.In {
			tools = tools.with(tool)
		}
	}
	return tools
}

// differences words what differs between two entries, of which one may be nil, and names the tools concerned.
func differences(was, is *entry) (lines []string, tools names) {
	was = cmp.Or(was, &entry{})
	is = cmp.Or(is, &entry{})
	note := func(line string, in names) {
		lines = append(lines, line)
		for _, tool := range in {
			tools = tools.with(tool)
		}
	}
	for _, b := range onlyIn(is.bindings, was.bindings) {
		note("Now "+b.Value.describe(b.In, is.Project), b.In)
	}
	for _, b := range onlyIn(was.bindings, is.bindings) {
		note("No longer "+b.Value.describe(b.In, was.Project), b.In)
	}
	for _, date := range onlyIn(is.Expiries, was.Expiries) {
		note(fmt.Sprintf("Now expires on %s in %s", date.Value, date.In), date.In)
	}
	if len(is.rows) == 0 {
		return lines, tools
	}
	for _, date := range onlyIn(was.Expiries, is.Expiries) {
		note(fmt.Sprintf("No longer expires on %s in %s", date.Value, date.In), date.In)
	}
	// A robot is disabled in one project, while a person's lock is a change to their account.
	if len(was.rows) > 0 && !is.Principal.isPerson() && was.Locked() != is.Locked() {
		if is.Locked() {
			note("Now disabled", nil)
		} else {
			note("No longer disabled", nil)
		}
	}
	return lines, tools
}

// onlyIn has each value with the tools that have it in these, and not in those.
func onlyIn[T comparable](these, those sharing[T]) (rest sharing[T]) {
	for _, item := range these {
		if tools := item.In.without(those.of(item.Value)); len(tools) > 0 {
			rest = append(rest, shared[T]{item.Value, tools})
		}
	}
	return rest
}

func accountChanges(earlier, now *principal) (changes []change) {
	add := func(kind changeKind, format string, args ...any) {
		changes = append(changes, change{Kind: kind, Principal: now, Lines: []string{fmt.Sprintf(format, args...)}})
	}
	if tools := now.lockedIn.within(earlier.activeIn).without(earlier.lockedIn); len(tools) > 0 {
		add(locked, "The account is now locked in %s", tools)
	}
	if tools := earlier.lockedIn.within(now.activeIn).without(now.lockedIn); len(tools) > 0 {
		add(unlocked, "The account is no longer locked in %s", tools)
	}
	if len(earlier.Emails) > 0 && len(now.Emails.without(earlier.Emails)) > 0 {
		add(otherEmail, "Was %s, and is now %s. Check that this is the same person", earlier.Emails, now.Emails)
	}
	return changes
}
