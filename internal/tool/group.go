package tool

import (
	"context"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// GroupName is a group as one tool spells it: a name, a DN, a path or a claim.
type GroupName string

// Is compares two names, ignoring case.
func (n GroupName) Is(other GroupName) bool { return strings.EqualFold(string(n), string(other)) }

// Group is one group's direct access to a project.
type Group struct {
	// ID is the tool's own handle that outlives a rename, or empty if it has none.
	ID string
	// Created is like Account.Created.
	Created string
	Name    GroupName
	// Alias is another name under which it may be declared, such as its DN.
	Alias       GroupName
	Assignments []Assignment
}

// Groups is a Tool that can give a role to a group. It fills MemberList.Groups. Like a member's, a group's role
// can be changed in a retired project, and gives no more there than a member's.
type Groups interface {
	// FindGroup returns the group that a new grant to the name would go to, without assignments, also where the tool
	// cannot tell whether it exists. ID and Alias equal those in a MemberList, and ID is empty for a group that the
	// tool has yet to import from the directory. Its cost does not grow with the group.
	//
	// It returns ErrUnsupported if this server has no groups, ErrNotFound if it lacks this one, and a *RuleError
	// for a group that means everyone, or that is the provider's own.
	FindGroup(ctx context.Context, name GroupName) (Group, error)
	// SetGroupRole leaves the group with exactly that role. It never gives anyone more than the old or the new.
	SetGroupRole(ctx context.Context, project ProjectName, name GroupName, observed []Assignment, role model.Role) (Assignment, error)
	// RemoveGroup drops all that the group has in the project itself. It works for a group that no longer exists.
	RemoveGroup(ctx context.Context, project ProjectName, group Group) error
}

// GroupReader is a Tool that knows who is in a group. It is asked by reports, when access ends and for an acting
// user's rights, never by a refresh.
type GroupReader interface {
	// PeopleIn lists all whom a grant to the group lets in, or returns ErrUnsupported if it cannot be sure.
	PeopleIn(ctx context.Context, name GroupName) ([]GroupMember, error)
}

// GroupMember is one person in a group.
type GroupMember struct {
	Login Login
	// Limit is the most that a role of the group gives this person. It is Admin unless the tool has levels inside
	// a group: a Reporter of GitLab's group pay-devs is no more than a viewer wherever pay-devs is invited.
	Limit model.Role
}

// WithoutLimit makes group members of people who all get the group's whole role.
func WithoutLimit(logins []Login) []GroupMember {
	return Map(logins, func(login Login) GroupMember { return GroupMember{Login: login, Limit: model.Admin} })
}
