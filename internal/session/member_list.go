package session

import (
	"context"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// MemberList is a project's direct members in one tool, without the provisioning account.
type MemberList struct {
	Location
	// Hidden and SyncedBy are as in tool.MemberList.
	Hidden   bool
	SyncedBy string
	// Members lacks the bots.
	Members map[model.Username]Memberships
	bots    map[model.Username]Memberships
	// Groups are by our name for them.
	Groups map[model.Group]tool.Group
	groups groupEntries
}

// Memberships are what one username has in a project. There are several where logins differ by case alone.
type Memberships []tool.Member

// MemberList reads the members of whichever project has the name.
func (s *Session) MemberList(ctx context.Context, key model.Key) (MemberList, error) {
	return s.listNamed(ctx, s.ProjectName(key))
}

// ResolveMemberList reads the members of the project that state remembers, or else of the one that its devops_project claims.
func (s *Session) ResolveMemberList(ctx context.Context, key model.Key, remembered identity.Object) (MemberList, error) {
	claim := s.ProjectClaim(key)
	if remembered.ID == "" && claim.Object.ID != "" {
		remembered = claim.Object
	}
	list, err := s.resolveMemberList(ctx, key, remembered)
	if err != nil || (list.Exists() && !list.Identity.Unproven) {
		return list, err
	}
	if claim.Object.ID != "" && claim.Object != remembered {
		return s.resolveMemberList(ctx, key, claim.Object)
	}
	return list, nil
}

func (s *Session) resolveMemberList(ctx context.Context, key model.Key, remembered identity.Object) (MemberList, error) {
	list, at, err := resolveProject(ctx, s, key, remembered, func(name tool.ProjectName) (MemberList, identity.Object, error) {
		list, err := s.listNamed(ctx, name)
		if err != nil {
			return list, identity.Object{}, err
		}
		return list, list.Identity.Remember, list.absence
	})
	list.Location = at
	return list, err
}

// MemberListAtStart is ResolveMemberList as it was before the run's first write to the project.
func (s *Session) MemberListAtStart(ctx context.Context, key model.Key, remembered identity.Object) (MemberList, error) {
	list, err := s.ResolveMemberList(ctx, key, remembered)
	if err != nil || list.IsReplaced() {
		return list, err
	}
	return s.listAtStart(ctx, list.Name)
}

func (s *Session) listAtStart(ctx context.Context, name tool.ProjectName) (MemberList, error) {
	if _, err := s.listNamed(ctx, name); err != nil {
		return MemberList{}, err
	}
	return s.listsAtStart.At(refOf(name)).Peek(), nil
}

func (s *Session) listNamed(ctx context.Context, name tool.ProjectName) (MemberList, error) {
	return s.memberLists.At(refOf(name)).Get(func() (MemberList, error) {
		read, err := s.Tool.MemberList(ctx, name)
		if tool.IgnoreAbsent(err) != nil {
			return MemberList{}, err
		}
		list := MemberList{Location: Location{Name: name, Identity: identity.Result{Outcome: identity.Gone}, absence: err}}
		if err == nil {
			list = s.translateList(name, read)
		}
		s.listsAtStart.At(refOf(name)).SetFirst(list)
		return list, nil
	})
}

func (s *Session) translateList(name tool.ProjectName, read tool.MemberList) MemberList {
	project := s.projectIdentity(name, read.ProjectID, read.ProjectCreated, read.ProjectTitle)
	list := MemberList{
		Location: Location{Name: name, Identity: identity.Result{Outcome: identity.New, Remember: project}},
		Hidden:   read.Hidden,
		SyncedBy: read.SyncedBy,
		Members:  map[model.Username]Memberships{},
		bots:     map[model.Username]Memberships{},
		Groups:   map[model.Group]tool.Group{},
		groups:   groupEntries{session: s, all: read.Groups, caseSensitive: read.ExactGroups},
	}
	for _, member := range read.Members {
		switch username := s.Username(member.Login); {
		case s.IsSelf(member.Login):
		case member.Bot:
			list.bots[username] = append(list.bots[username], member)
		default:
			list.Members[username] = append(list.Members[username], member)
		}
	}
	for _, entry := range read.Groups {
		ours := model.Group(list.groups.principalOf(entry).Label())
		entry.Assignments = slices.Concat(list.Groups[ours].Assignments, entry.Assignments)
		list.Groups[ours] = entry
	}
	return list
}

// Of is what the accounts with that name have.
func (l MemberList) Of(username model.Username) Memberships {
	return slices.Concat(l.Members[username], l.bots[username])
}

// withID is what the account with that ID has, whatever it is called. It looks under the expected name first.
func (l MemberList) withID(id string, expected model.Username) Memberships {
	if id == "" {
		return nil
	}
	isOwn := func(member tool.Member) bool { return member.ID == id }
	if i := slices.IndexFunc(l.Of(expected), isOwn); i >= 0 {
		return l.Of(expected)[i : i+1]
	}
	for _, members := range []map[model.Username]Memberships{l.Members, l.bots} {
		for _, memberships := range members {
			if i := slices.IndexFunc(memberships, isOwn); i >= 0 {
				return memberships[i : i+1 : i+1]
			}
		}
	}
	return nil
}

// Group finds a group's entry by our name for it. The entry has no assignments if there is none.
func (l MemberList) Group(group model.Group) tool.Group {
	if entry, isListed := l.Groups[group]; isListed || len(l.groups.all) == 0 {
		return entry
	}
	return l.groups.find(l.groups.session.GroupName(group))
}

// replacing is the list after a write to one person's memberships.
func (l MemberList) replacing(s *Session, before, after Memberships) MemberList {
	l.Members = maps.Clone(l.Members)
	for _, member := range before {
		username := s.Username(member.Login)
		l.Members[username] = slices.DeleteFunc(slices.Clone(l.Members[username]), func(other tool.Member) bool {
			return other.ID == member.ID
		})
		if len(l.Members[username]) == 0 {
			delete(l.Members, username)
		}
	}
	for _, member := range after {
		username := s.Username(member.Login)
		others := slices.DeleteFunc(slices.Clone(l.Members[username]), func(other tool.Member) bool {
			return other.ID == member.ID
		})
		l.Members[username] = append(others, member)
	}
	return l
}

// Assignments lists the roles and levels of all the memberships.
func (m Memberships) Assignments() (all []tool.Assignment) {
	for _, member := range m {
		all = append(all, member.Assignments...)
	}
	return all
}

// Role is the lowest role among the memberships.
func (m Memberships) Role() (role model.Role) {
	for _, assignment := range m.Assignments() {
		role = model.Lower(role, assignment.Role)
	}
	return role
}

// Has reports whether one of the memberships has the role.
func (m Memberships) Has(role model.Role) bool {
	return slices.ContainsFunc(m.Assignments(), func(a tool.Assignment) bool { return a.Role == role })
}

// Exceeds counts a level that fits no role as more, since it may be.
func (m Memberships) Exceeds(role model.Role) bool {
	return slices.ContainsFunc(m.Assignments(), func(a tool.Assignment) bool {
		return a.Role == model.NoRole || a.Role.Above(role)
	})
}

func (m Memberships) String() string { return Describe(m.Assignments()) }

// Describe lists assignments as the access attributes do.
func Describe(assignments []tool.Assignment) string {
	return access.DescribeAll(BindingsOf(access.Target{}, assignments))
}

// BindingsOf gives the tool's assignments to a target.
func BindingsOf(target access.Target, assignments []tool.Assignment) []access.Binding {
	return tool.Map(assignments, func(a tool.Assignment) access.Binding {
		return access.Binding{
			Target: target, Role: a.Role, Native: a.Native, Until: a.ExpiresAt, Modified: a.Modified, Ref: a.Ref,
			Unmanaged: a.Unmanaged, Level: a.Level, Rights: a.Rights, RightsIfNamed: a.RightsIfNamed,
		}
	})
}

// Bindings lists what everyone has in the project, by name, in order.
func (l MemberList) Bindings() (bindings []access.Binding) {
	for _, username := range model.SortedKeys(l.Members) {
		memberships := l.Members[username]
		principal := l.groups.session.PrincipalOf(memberships[0].Login)
		bindings = append(bindings, BindingsOf(access.Target{Principal: principal}, memberships.Assignments())...)
	}
	for _, entry := range l.groups.all {
		bindings = append(bindings, BindingsOf(access.Target{Principal: l.groups.principalOf(entry)}, entry.Assignments)...)
	}
	return bindings
}

// GrantsAtStart lists the access to the project besides its members, as it was before the run first revoked any.
func (s *Session) GrantsAtStart(ctx context.Context, list MemberList) ([]tool.Grant, error) {
	if !list.Exists() || list.Hidden {
		return nil, nil
	}
	return s.grantsAtStart.At(refOf(list.Name)).Get(func() ([]tool.Grant, error) {
		return s.Tool.OtherGrants(ctx, list.Name)
	})
}

// MemberLists are one project's members, by tool.
type MemberLists map[model.ToolName]MemberList

// Usernames lists everyone who has something in some tool.
func (lists MemberLists) Usernames() []model.Username {
	everyone := map[model.Username]Memberships{}
	for _, list := range lists {
		maps.Copy(everyone, list.Members)
	}
	return model.SortedKeys(everyone)
}

// LowestRole passes over the tools in which the person has no role.
func (lists MemberLists) LowestRole(username model.Username) (role model.Role) {
	for _, list := range lists {
		role = model.Lower(role, list.Of(username).Role())
	}
	return role
}

// ToolsWith lists the tools in which the person has anything.
func (lists MemberLists) ToolsWith(username model.Username) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(lists), func(name model.ToolName) bool {
		return len(lists[name].Of(username)) == 0
	})
}
