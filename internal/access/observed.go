package access

import (
	"slices"
)

// ProjectStatus says how far a project's members could be read in one tool, and what may be done with them.
type ProjectStatus string

// The statuses of a project.
const (
	// Readable is the usual status.
	Readable ProjectStatus = ""
	// Hidden is a retired project whose members the tool does not show. The bindings are the last known ones.
	Hidden ProjectStatus = "hidden"
	// Synced is a project whose members the tool's own directory sync also writes. Nobody is removed for being unlisted.
	Synced ProjectStatus = "synced"
	// NoProject is a project that does not exist yet, or not any more.
	NoProject ProjectStatus = "no_project"
	// OtherProject means that the project was deleted, and another has its name. That one is left alone.
	OtherProject ProjectStatus = "other_project"
	// UnprovenProject has the remembered ID under another name, and nothing else shows that it is the same project.
	// Access is revoked there, but none is given.
	UnprovenProject ProjectStatus = "unproven"
)

// Status is what keeps a target from getting its role in the ordinary way.
type Status string

// The statuses of a target. The zero Status is no obstacle.
const (
	// Waiting is a user who has no account yet.
	Waiting Status = "waiting"
	// Withheld is a name that another account, group or repository has taken.
	Withheld Status = "withheld"
	// Unseen is an account that the directory hides, and whose role the tool may keep for its return.
	Unseen Status = "unseen"
	// Vanished is a group or repository that no longer exists.
	Vanished Status = "vanished"
	// ThroughPeople is a group to which the tool cannot give a role. Its people become direct members.
	ThroughPeople Status = "through_people"
	// Covered is a repository role that the tool refuses, because the user's project role is higher.
	Covered Status = "covered"
	// Unproven is like UnprovenProject, for a user or a group.
	Unproven Status = "unproven"
	// Ambiguous is an entry that could be a user or a group. It is removed only if it was configured.
	Ambiguous Status = "ambiguous"
	// GrantsUnreadable is a principal whose repository permissions could not be read.
	GrantsUnreadable Status = "grants_unreadable"
)

// preventsGrant reports whether there is nothing that a role could be given to.
func (s Status) preventsGrant() bool {
	return slices.Contains([]Status{Waiting, Withheld, Unseen, Vanished, ThroughPeople, Covered}, s)
}

// TargetStatus is the status of one target.
type TargetStatus struct {
	Target
	Status Status `json:"status"`
}

// Observed is the access to one project that was read from one tool. Its JSON is kept in private state.
type Observed struct {
	Status   ProjectStatus  `json:"status,omitempty"`
	Bindings []Binding      `json:"bindings,omitempty"`
	Statuses []TargetStatus `json:"statuses,omitempty"`
}

// Index answers questions about an Observed without searching it.
type Index struct {
	bindings map[Target][]Binding
	grants   map[Principal][]Binding
	statuses map[TargetStatus]bool
	first    map[Target]Status
}

// Index indexes the bindings and statuses.
func (o Observed) Index() Index {
	x := Index{
		bindings: make(map[Target][]Binding, len(o.Bindings)),
		grants:   map[Principal][]Binding{},
		statuses: map[TargetStatus]bool{},
		first:    map[Target]Status{},
	}
	for _, binding := range o.Bindings {
		if binding.IsRepositoryGrant() {
			x.grants[binding.Principal] = append(x.grants[binding.Principal], binding)
		} else {
			x.bindings[binding.Target] = append(x.bindings[binding.Target], binding)
		}
	}
	for _, entry := range slices.Backward(o.Statuses) {
		x.statuses[entry] = true
		x.first[entry.Target] = entry.Status
	}
	return x
}

// At lists the target's bindings.
func (x Index) At(target Target) []Binding { return x.bindings[target] }

// RepositoryGrants lists the principal's repository permissions that the resource does not declare.
func (x Index) RepositoryGrants(principal Principal) []Binding { return x.grants[principal] }

// StatusOf is the target's main status.
func (x Index) StatusOf(target Target) Status { return x.first[target] }

// Has reports whether the target has that status.
func (x Index) Has(target Target, status Status) bool {
	return x.statuses[TargetStatus{Target: target, Status: status}]
}

// With adds a status.
func (o Observed) With(target Target, status Status) Observed {
	o.Statuses = append(slices.Clip(o.Statuses), TargetStatus{Target: target, Status: status})
	return o
}

// After is the access once the operations have been applied.
func (o Observed) After(operations []Operation) Observed {
	ended := map[Binding]int{}
	revoked := map[Target]bool{}
	var begun []Binding
	for _, operation := range operations {
		if !operation.Writes() {
			continue
		}
		if operation.Before != nil {
			ended[*operation.Before]++
		}
		if operation.After != nil {
			begun = append(begun, *operation.After)
		} else if operation.Precaution {
			revoked[operation.Target()] = true
		}
	}
	var bindings []Binding
	for _, binding := range o.Bindings {
		if ended[binding] > 0 {
			ended[binding]--
			continue
		}
		bindings = append(bindings, binding)
	}
	o.Bindings = slices.Concat(bindings, begun)
	o.Statuses = slices.DeleteFunc(slices.Clone(o.Statuses), func(entry TargetStatus) bool { return revoked[entry.Target] })
	return o
}

// Renamed is the access with some principals under new names. That another account has a former name is no obstacle.
func (o Observed) Renamed(renames map[Principal]Principal) Observed {
	o.Bindings = RenameAll(o.Bindings, renames)
	o.Statuses = slices.DeleteFunc(slices.Clone(o.Statuses), func(entry TargetStatus) bool {
		_, isRenamed := renames[entry.Principal]
		return isRenamed && entry.Status == Withheld
	})
	for i, entry := range o.Statuses {
		if next, renamed := renames[entry.Principal]; renamed {
			o.Statuses[i].Principal = next
		}
	}
	return o
}

// RenameAll returns the bindings with some principals under new names.
func RenameAll(bindings []Binding, renames map[Principal]Principal) []Binding {
	bindings = slices.Clone(bindings)
	for i, binding := range bindings {
		if next, renamed := renames[binding.Principal]; renamed {
			bindings[i].Principal = next
		}
	}
	return bindings
}
