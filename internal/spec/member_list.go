package spec

import (
	"cmp"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// MemberList is the access to one project that one resource configures. That is a devops_project_members, or one of the
// resources for a single member, group or repository member, which are lists of one.
type MemberList struct {
	// Single is the type of a resource that is a list of one. It is empty for an authoritative member list.
	Single ResourceType

	Key     model.Key
	Tools   model.Tools
	Members map[model.Username]model.Role
	// ExpiresAt ends a person's own roles, in the project and on its repositories.
	ExpiresAt map[model.Username]model.Date
	// Groups is nil where groups are not managed.
	Groups map[model.Group]ListedGroup
	// Repositories is nil where repository members are not managed.
	Repositories map[Repository]map[model.Username]model.Role
	// Ignore is sorted.
	Ignore []model.Username
	// MaxRemovals is nil for the default.
	MaxRemovals *int
}

// ListedGroup is a group's entry in a member list.
type ListedGroup struct {
	Role model.Role
	// People is sorted, and nil where they are not given.
	People []model.Username
}

// MemberListChange is a change of a member list.
type MemberListChange = Change[MemberList]

func (l MemberList) tools() model.Tools { return l.Tools }

// Type is the resource's type.
func (l MemberList) Type() ResourceType { return cmp.Or(l.Single, MemberListResource) }

// IsAuthoritative reports whether the resource removes those whom it does not list.
func (l MemberList) IsAuthoritative() bool { return l.Single == "" }

// Authority says which unlisted principals the resource removes.
func (l MemberList) Authority() access.Authority {
	if !l.IsAuthoritative() {
		return access.Authority{}
	}
	return access.Authority{Users: true, Groups: l.Groups != nil, Repositories: l.Repositories != nil}
}

// Object names the resource in a message.
func (l MemberList) Object() string {
	switch l.Single {
	case MemberResource:
		return l.Member(l.Everyone()[0]).Object()
	case GroupResource:
		return Group{Key: l.Key, Name: l.GroupNames()[0]}.Object()
	case RepositoryMemberResource:
		return l.RepositoryMembers()[0].Object()
	}
	return "members of " + string(l.Key)
}

// Member is one entry of Members.
func (l MemberList) Member(username model.Username) Member {
	return Member{Key: l.Key, Username: username, Role: l.Members[username], Tools: l.Tools, ExpiresAt: l.ExpiresAt[username]}
}

// RepositoryMembers lists the entries of Repositories, in order.
func (l MemberList) RepositoryMembers() (members []RepositoryMember) {
	for repository, roles := range l.Repositories {
		for username, role := range roles {
			members = append(members, RepositoryMember{Key: l.Key, Repository: repository, Username: username, Role: role, ExpiresAt: l.ExpiresAt[username]})
		}
	}
	slices.SortFunc(members, func(a, b RepositoryMember) int { return cmp.Compare(a.ID(), b.ID()) })
	return members
}

// Ignores reports whether the person's access is left as it is.
func (l MemberList) Ignores(username model.Username) bool { return slices.Contains(l.Ignore, username) }

// GroupNames is sorted.
func (l MemberList) GroupNames() []model.Group { return model.SortedKeys(l.Groups) }

// Everyone lists, in order, the members, the repository members, and the groups' people who are not ignored.
func (l MemberList) Everyone() []model.Username {
	everyone := model.SortedKeys(l.Members)
	for _, group := range l.Groups {
		everyone = append(everyone, tool.Without(group.People, l.Ignore)...)
	}
	for _, roles := range l.Repositories {
		everyone = append(everyone, model.SortedKeys(roles)...)
	}
	slices.Sort(everyone)
	return slices.Compact(everyone)
}

// Roles lists every role that the resource uses, in order of name.
func (l MemberList) Roles() []model.Role {
	roles := slices.Collect(maps.Values(l.Members))
	for _, group := range l.Groups {
		roles = append(roles, group.Role)
	}
	for _, members := range l.Repositories {
		roles = slices.AppendSeq(roles, maps.Values(members))
	}
	slices.Sort(roles)
	return slices.Compact(roles)
}

// SameGroups compares the groups, and whether they are managed at all.
func (l MemberList) SameGroups(other MemberList) bool {
	sameEntry := func(a, b ListedGroup) bool { return a.Role == b.Role && slices.Equal(a.People, b.People) }
	return (l.Groups == nil) == (other.Groups == nil) && maps.EqualFunc(l.Groups, other.Groups, sameEntry)
}

// SameRepositories compares the repository members, and whether they are managed at all.
func (l MemberList) SameRepositories(other MemberList) bool {
	return (l.Repositories == nil) == (other.Repositories == nil) && maps.EqualFunc(l.Repositories, other.Repositories, maps.Equal)
}
