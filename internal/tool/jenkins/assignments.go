package jenkins

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

type entryType string

const (
	userEntry  entryType = "USER"
	groupEntry entryType = "GROUP"
	// eitherEntry is the legacy type, which matches a user or a group.
	eitherEntry entryType = "EITHER"

	anonymousUser      = "anonymous"
	authenticatedGroup = "authenticated"
	everyoneGroup      = "role_everyone"
)

// entry gives a role to someone. Jenkins stores and removes it by its exact spelling, but grants
// by the realm's rule, which mostly ignores case.
type entry struct {
	Type entryType `json:"type"`
	SID  string    `json:"sid"`
}

func entryFor(login tool.Login) entry { return entry{Type: userEntry, SID: string(login)} }

func entryForGroup(name tool.GroupName) entry { return entry{Type: groupEntry, SID: string(name)} }

// isPublic reports whether the entry covers everyone who logs in, or all who do not.
// A visitor is both the user and the group anonymous.
func (e entry) isPublic() bool {
	return strings.EqualFold(e.SID, anonymousUser) ||
		(e.Type != userEntry && (strings.EqualFold(e.SID, authenticatedGroup) || strings.EqualFold(e.SID, everyoneGroup)))
}

// isPerson includes the legacy type.
func (e entry) isPerson() bool { return e.Type != groupEntry && !e.isPublic() }

func (e entry) isGroup() bool { return e.Type == groupEntry && !e.isPublic() }

// isShared reports whether the entry can cover more than one person.
func (e entry) isShared() bool { return e.Type != userEntry || e.isPublic() }

// principal is a person or a group, whatever the spelling.
type principal struct {
	name  string
	group bool
}

// manyPeople holds each role that has a shared entry.
var manyPeople = principal{group: true}

func principalOf(login tool.Login) principal { return principal{name: strings.ToLower(string(login))} }

func (e entry) principal() principal {
	return principal{name: strings.ToLower(e.SID), group: !e.isPerson()}
}

func (h principal) has(e entry) bool { return e.principal() == h }

// assignments are the entries of all roles of one type, indexed both ways.
type assignments struct {
	mu          sync.RWMutex
	byRole      map[string][]entry
	byPrincipal map[principal]map[string]bool
}

func newAssignments(all map[string][]entry) *assignments {
	a := &assignments{byRole: map[string][]entry{}, byPrincipal: map[principal]map[string]bool{}}
	for name, entries := range all {
		a.record(role{name: name, exists: true, entries: entries})
	}
	return a
}

func (a *assignments) record(r role) {
	a.mu.Lock()
	defer a.mu.Unlock()
	before := a.byRole[r.name]
	// Most changes append, and a role can hold every user of the server.
	added := r.entries
	if len(before) <= len(added) && slices.Equal(before, added[:len(before)]) {
		before, added = nil, added[len(before):]
	}
	for _, e := range before {
		delete(a.byPrincipal[e.principal()], r.name)
		delete(a.byPrincipal[manyPeople], r.name)
	}
	for _, e := range added {
		a.index(e.principal(), r.name)
		if e.isShared() {
			a.index(manyPeople, r.name)
		}
	}
	a.byRole[r.name] = r.entries
	if !r.exists {
		delete(a.byRole, r.name)
	}
}

func (a *assignments) index(who principal, roleName string) {
	if a.byPrincipal[who] == nil {
		a.byPrincipal[who] = map[string]bool{}
	}
	a.byPrincipal[who][roleName] = true
}

func (a *assignments) entries(roleName string) (entries []entry, exists bool) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	entries, exists = a.byRole[roleName]
	return entries, exists
}

func (a *assignments) assignedTo(who principal) []string {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return slices.Sorted(maps.Keys(a.byPrincipal[who]))
}

// names lists the roles that keep accepts, sorted.
func (a *assignments) names(keep func(name string, entries []entry) bool) (names []string) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	for name, entries := range a.byRole {
		if keep(name, entries) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// people lists each spelling under which someone holds a role.
func (a *assignments) people() (people []tool.Login) {
	a.mu.RLock()
	defer a.mu.RUnlock()
	for _, entries := range a.byRole {
		for _, e := range entries {
			if e.isPerson() {
				people = append(people, tool.Login(e.SID))
			}
		}
	}
	return people
}
