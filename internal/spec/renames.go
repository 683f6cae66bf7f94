package spec

import (
	"cmp"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Renames maps former usernames to new ones.
type Renames map[model.Username]model.Username

// Reversed maps the new usernames to the former.
func (r Renames) Reversed() Renames {
	reversed := Renames{}
	for former, next := range r {
		reversed[next] = former
	}
	return reversed
}

// Rename files each entry under the person's new username.
func Rename[M ~map[model.Username]V, V any](entries M, renames Renames) M {
	renamed := maps.Clone(entries)
	for former, next := range renames {
		if value, has := entries[former]; has {
			delete(renamed, former)
			renamed[next] = value
		}
	}
	return renamed
}

// Renamed is the list with the new usernames.
func (l MemberList) Renamed(renames Renames) MemberList {
	l.Members = Rename(l.Members, renames)
	l.ExpiresAt = Rename(l.ExpiresAt, renames)
	l.Groups = maps.Clone(l.Groups)
	for name, group := range l.Groups {
		group.People = slices.Clone(group.People)
		for i, username := range group.People {
			group.People[i] = cmp.Or(renames[username], username)
		}
		slices.Sort(group.People)
		l.Groups[name] = group
	}
	l.Repositories = maps.Clone(l.Repositories)
	for repository, members := range l.Repositories {
		l.Repositories[repository] = Rename(members, renames)
	}
	return l
}

// Renamed is a member list's private state with the new usernames.
func (p PrivateState) Renamed(renames Renames) PrivateState {
	if len(renames) == 0 {
		return p
	}
	principals := map[access.Principal]access.Principal{}
	for former, next := range renames {
		principals[access.User(former)] = access.User(next)
	}
	renamed := map[model.ToolName]ToolState{}
	for name, state := range p.Tools {
		state.Members.Accounts = Rename(state.Members.Accounts, renames)
		state.Members.Observed = state.Members.Observed.Renamed(principals)
		state.Members.Owed = access.RenameAll(state.Members.Owed, principals)
		renamed[name] = state
	}
	return p.With(renamed)
}
