// Package identity decides whether an account, group, project, repository or robot in a tool is the one that state
// remembers. It does no I/O.
//
// A name is no proof, because people choose and change their own. An ID is no proof either, because a server that is
// restored from a backup hands IDs out again. State therefore keeps a second fact beside each ID.
package identity

import (
	"cmp"
	"strings"
)

// Object is what identifies one object in one tool. Its JSON is kept in private state.
type Object struct {
	// ID is the tool's lasting handle. Where a tool has none, it is the name.
	ID string `json:"id,omitempty"`
	// Name is the tool's name for it when it was last seen.
	Name string `json:"name,omitempty"`
	// Created is the strong second fact: it never changes.
	Created string `json:"created,omitempty"`
	// Label is the weak second fact, for a tool that shows no creation time: an account's e-mail address, or a
	// project's title. It can change, so it is compared only when the name has changed.
	Label string `json:"label,omitempty"`
	// OtherServer is set where the tool's URL has changed since. It may be the same server, or a new one with new IDs.
	OtherServer bool `json:"-"`
}

// HasSecondFact is false for what an earlier release remembered, and where a listing shows nothing but ID and name.
func (o Object) HasSecondFact() bool { return o.Created != "" || o.Label != "" }

// Evidence is what the tool says now.
type Evidence struct {
	// Name is the name that the configuration leads to, and Named the object that has it, if any.
	Name  string
	Named *Object
	// WithID is the object that has the remembered ID, if any. It can be left out where that is Named.
	WithID *Object
}

// Outcome is what has become of the remembered object.
type Outcome string

// The outcomes.
const (
	// New is an object under the configured name, where state remembers none.
	New Outcome = "new"
	// Same is the remembered object under the configured name.
	Same Outcome = "same"
	// Renamed is the remembered object under another name.
	Renamed Outcome = "renamed"
	// Replaced means that the remembered object is gone, and another has the configured name.
	Replaced Outcome = "replaced"
	// Gone means that neither the remembered object nor one of that name exists.
	Gone Outcome = "gone"
)

// Result is the answer of Resolve.
type Result struct {
	Outcome Outcome
	// Remember is what state keeps from now on.
	Remember Object
	// Unproven marks a rename that only the ID speaks for. Access may be taken from the object, but none given.
	Unproven bool
	// IDReusedBy names the different object that has the remembered ID now, if there is one.
	IDReusedBy string
}

// Found reports whether there is an object to work with.
func (r Result) Found() bool { return r.Outcome == New || r.Outcome == Same || r.Outcome == Renamed }

// NameLeadsElsewhere reports whether the name alone would now lead to the wrong object, or to none.
// The resource must then stay in state, since only state has the ID.
func (r Result) NameLeadsElsewhere() bool { return r.Outcome == Renamed || r.Outcome == Replaced }

// Resolve compares what state remembers with what the tool says.
func Resolve(remembered Object, seen Evidence) Result {
	if remembered.ID == "" {
		return firstSight(remembered, seen)
	}
	candidate := seen.WithID
	if seen.Named != nil && seen.Named.ID == remembered.ID {
		candidate = seen.Named
	}
	if candidate == nil {
		return lost(remembered, seen)
	}
	switch compare(remembered, *candidate, seen.Name) {
	case proven:
		return recognized(remembered, *candidate, seen.Name)
	case undecided:
		if !remembered.OtherServer {
			// Nothing is learnt: the candidate's own facts would prove it to be itself next time.
			return Result{Outcome: Renamed, Remember: remembered, Unproven: true}
		}
	case different:
	}
	result := lost(remembered, seen)
	if !remembered.OtherServer && !strings.EqualFold(candidate.Name, seen.Name) {
		result.IDReusedBy = candidate.Name
	}
	return result
}

type verdict int

const (
	undecided verdict = iota
	proven
	different
)

// compare looks at the object that has the remembered ID.
func compare(remembered, candidate Object, configuredName string) verdict {
	if remembered.Created != "" && candidate.Created != "" {
		return verdictOf(remembered.Created == candidate.Created)
	}
	// The configured name counts too, so that a line in usernames or project_names confirms a rename.
	if strings.EqualFold(candidate.Name, remembered.Name) || strings.EqualFold(candidate.Name, configuredName) {
		return proven
	}
	if remembered.Label != "" && candidate.Label != "" {
		return verdictOf(strings.EqualFold(remembered.Label, candidate.Label))
	}
	return undecided
}

func verdictOf(factsAgree bool) verdict {
	if factsAgree {
		return proven
	}
	return different
}

// recognized keeps a fact that this reading lacks: a member list shows less of an account than a look-up does.
func recognized(remembered, found Object, configuredName string) Result {
	found.Created = cmp.Or(found.Created, remembered.Created)
	found.Label = cmp.Or(found.Label, remembered.Label)
	if strings.EqualFold(found.Name, configuredName) {
		return Result{Outcome: Same, Remember: found}
	}
	return Result{Outcome: Renamed, Remember: found}
}

// lost is the result where the remembered object is not there.
func lost(remembered Object, seen Evidence) Result {
	if remembered.OtherServer {
		return firstSight(Object{}, seen)
	}
	if seen.Named != nil {
		return Result{Outcome: Replaced, Remember: remembered}
	}
	return Result{Outcome: Gone, Remember: remembered}
}

// firstSight goes by the name. Release 0.1.0 kept no IDs, so for its objects WithID is where the tool redirects the name.
func firstSight(remembered Object, seen Evidence) Result {
	if seen.Named != nil {
		return Result{Outcome: New, Remember: *seen.Named}
	}
	if remembered.Name != "" && seen.WithID != nil {
		return Result{Outcome: Renamed, Remember: Object{ID: seen.WithID.ID}, Unproven: true}
	}
	return Result{Outcome: Gone}
}
