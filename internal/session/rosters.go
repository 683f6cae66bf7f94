package session

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Entries are what one username holds in a project. There are several where logins differ by case alone.
type Entries []tool.Member

// Roster is a project's members in one tool, without the provider's own account and bots.
type Roster struct {
	// Name is the one under which the project was found.
	Name    tool.ProjectName
	Exists  bool
	Hidden  bool
	Members map[model.Username]Entries
	bots    map[model.Username]Entries
	// Groups are by our name for them.
	Groups map[model.Group]tool.Group
	// SyncedBy is as in tool.MemberList.
	SyncedBy string

	groups  groupEntries
	id      string
	absence error
}

func (r Roster) Of(username model.Username) Entries {
	return slices.Concat(r.Members[username], r.bots[username])
}

func (e Entries) Assignments() (all []tool.Assignment) {
	for _, member := range e {
		all = append(all, member.Assignments...)
	}
	return all
}

// Role is the lowest role held.
func (e Entries) Role() (role model.Role) {
	for _, holding := range e.Assignments() {
		role = model.Lower(role, holding.Role)
	}
	return role
}

func (e Entries) Holds(role model.Role) bool {
	return slices.ContainsFunc(e.Assignments(), func(h tool.Assignment) bool { return h.Role == role })
}

// Exceeds counts a level that fits no role as more, since it may be.
func (e Entries) Exceeds(role model.Role) bool {
	return slices.ContainsFunc(e.Assignments(), func(h tool.Assignment) bool { return h.Role == model.NoRole || h.Role.Above(role) })
}

// Rosters are one project's members, by tool.
type Rosters map[model.ToolName]Roster

// Usernames lists everyone who holds something in some tool.
func (r Rosters) Usernames() []model.Username {
	everyone := map[model.Username]Entries{}
	for _, roster := range r {
		maps.Copy(everyone, roster.Members)
	}
	return model.SortedKeys(everyone)
}

// LowestRole passes over the tools in which the person holds no role.
func (r Rosters) LowestRole(username model.Username) (role model.Role) {
	for _, roster := range r {
		role = model.Lower(role, roster.Of(username).Role())
	}
	return role
}

func (r Rosters) Admins() []model.Username {
	return slices.DeleteFunc(r.Usernames(), func(username model.Username) bool { return r.LowestRole(username) != model.Admin })
}

// HeldIn lists the tools in which the person holds anything.
func (r Rosters) HeldIn(username model.Username) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(r), func(name model.ToolName) bool { return len(r[name].Of(username)) == 0 })
}

// Access keeps the last known value for a tool that is not among the rosters, or that hides its members.
func (r Rosters) Access(username model.Username, tools model.Tools, last spec.Access) spec.Access {
	fresh := spec.Access{}
	for name, roster := range r {
		if !roster.Hidden {
			fresh[name] = roster.Of(username).String()
		}
	}
	return model.Overlay(last, fresh, tools)
}

func (e Entries) String() string { return Describe(e.Assignments()) }

// MaybeGroup reports whether the name could as well be a group's.
func (e Entries) MaybeGroup() bool {
	return slices.ContainsFunc(e, func(member tool.Member) bool { return member.MaybeGroup })
}

// Describe words what is held.
func Describe(holdings []tool.Assignment) string {
	natives := tool.Map(holdings, func(holding tool.Assignment) string {
		if holding.ExpiresAt != "" {
			return holding.Native + " until " + string(holding.ExpiresAt)
		}
		return holding.Native
	})
	slices.Sort(natives)
	return cmp.Or(strings.Join(natives, ", "), spec.NoAccess)
}

// Native is how exactly that role reads in this tool. The date shows where the tool keeps it.
func (l *Session) Native(role model.Role, end model.Date) string {
	if role == model.NoRole {
		return spec.NoAccess
	}
	if !Can[tool.Expirer](l) {
		end = ""
	}
	return Describe([]tool.Assignment{{Native: l.Kind.Roles[role].Name, ExpiresAt: end}})
}
