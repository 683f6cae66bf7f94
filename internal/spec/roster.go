package spec

import (
	"cmp"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// MemberList is a project's whole membership, as declared.
type MemberList struct {
	Key       model.Key
	Members   map[model.Username]model.Role
	ExpiresAt map[model.Username]model.Date
	// Groups is nil where groups are not managed.
	Groups map[model.Group]ListedGroup
	Tools  model.Tools
	// Ignore is sorted.
	Ignore []model.Username
	// MaxRemovals is nil for the default.
	MaxRemovals *int
}

// ListedGroup is a group's entry in a roster.
type ListedGroup struct {
	Role model.Role
	// People is sorted, and nil where they are not given.
	People []model.Username
}

// RosterAccess is what everyone holds, listed or not, apart from those whom the roster spares.
type RosterAccess map[model.Username]Access

// GroupAccess is what every group holds.
type GroupAccess map[model.Group]Access

// RosterHeld is what the tools hold of a roster.
type RosterHeld struct {
	People RosterAccess
	Groups GroupAccess
}

// MemberListChange is a change of a roster.
type MemberListChange = Change[MemberList, RosterHeld]

func (r MemberList) tools() model.Tools { return r.Tools }
func (r MemberList) Object() string     { return "members of " + string(r.Key) }

func (r MemberList) Member(username model.Username) Member {
	return Member{Key: r.Key, Username: username, Role: r.Members[username], Tools: r.Tools, ExpiresAt: r.ExpiresAt[username]}
}

func (r MemberList) Ignores(username model.Username) bool { return slices.Contains(r.Ignore, username) }

// GroupNames is sorted.
func (r MemberList) GroupNames() []model.Group { return model.SortedKeys(r.Groups) }

// Everyone lists the members, and the groups' people who are not ignored.
func (r MemberList) Everyone() []model.Username {
	everyone := model.SortedKeys(r.Members)
	for _, group := range r.Groups {
		everyone = append(everyone, tool.Without(group.People, r.Ignore)...)
	}
	slices.Sort(everyone)
	return slices.Compact(everyone)
}

// Accepts reports whether the person is listed, in a group or ignored.
func (r MemberList) Accepts(username model.Username) bool {
	return r.Members[username] != model.NoRole || r.RoleByGroups(username) != model.NoRole || r.Ignores(username)
}

// RoleByGroups is the highest role of the groups that list the person.
func (r MemberList) RoleByGroups(username model.Username) (role model.Role) {
	for _, group := range r.Groups {
		if _, in := slices.BinarySearch(group.People, username); in && group.Role.Above(role) {
			role = group.Role
		}
	}
	return role
}

// SameGroups compares the groups, and whether they are managed at all.
func (r MemberList) SameGroups(other MemberList) bool {
	return (r.Groups == nil) == (other.Groups == nil) &&
		maps.EqualFunc(r.Groups, other.Groups, func(a, b ListedGroup) bool { return a.Role == b.Role && slices.Equal(a.People, b.People) })
}

// Renamed is the roster with the new usernames.
func (r MemberList) Renamed(renames Renames) MemberList {
	r.Members, r.ExpiresAt, r.Groups = Rename(r.Members, renames), Rename(r.ExpiresAt, renames), maps.Clone(r.Groups)
	for name, group := range r.Groups {
		group.People = slices.Clone(group.People)
		for i, username := range group.People {
			group.People[i] = cmp.Or(renames[username], username)
		}
		slices.Sort(group.People)
		r.Groups[name] = group
	}
	return r
}

// Equal compares two readings, or a reading and a plan.
func (h RosterHeld) Equal(other RosterHeld) bool {
	return maps.EqualFunc(h.People, other.People, maps.Equal) && maps.EqualFunc(h.Groups, other.Groups, maps.Equal)
}
