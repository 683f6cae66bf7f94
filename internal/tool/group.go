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
	// CheckGroup returns nil if the group can be given a role, also where the tool cannot tell whether it exists.
	// It returns ErrUnsupported if this server has no groups, ErrNotFound if it lacks this one, and a *RuleError
	// for a group that means everyone, or that is the provider's own. Its cost does not grow with the group.
	CheckGroup(ctx context.Context, name GroupName) error
	// SetGroupRole leaves the group with exactly that role. It never gives anyone more than the old or the new.
	SetGroupRole(ctx context.Context, project ProjectName, name GroupName, held []Assignment, role model.Role) (Assignment, error)
	// RemoveGroup drops all that the group holds in the project, and its direct grants below it.
	RemoveGroup(ctx context.Context, project ProjectName, group Group) error
}

// GroupFinder is the part of Groups that resolves a name.
type GroupFinder interface {
	// FindGroup returns the group that a new grant to the name would go to, without assignments. Its errors are
	// those of CheckGroup. ID and Alias equal those in a MemberList, and ID is empty for a group that the tool has yet
	// to import from the directory.
	FindGroup(ctx context.Context, name GroupName) (Group, error)
}

// GroupTrimmer is a Tool in which a group can hold grants below a project. SetGroupRole leaves those alone.
type GroupTrimmer interface {
	// TrimGroupGrants is TrimGrants for a group. It is called before a demotion.
	TrimGroupGrants(ctx context.Context, project ProjectName, name GroupName, ceiling model.Role) error
}

// GroupGrantReader is a GroupTrimmer whose OtherGrants does not tell a group's grants below the project apart.
type GroupGrantReader interface {
	// GroupGrantsAbove words what TrimGroupGrants would take.
	GroupGrantsAbove(ctx context.Context, project ProjectName, name GroupName, ceiling model.Role) ([]string, error)
}

// GroupReader is a Tool that knows who is in a group. It is asked by reports, when access ends and for an acting
// user's rights, never by a refresh.
type GroupReader interface {
	// PeopleIn lists all whom a grant to the group lets in, or returns ErrUnsupported if it cannot be sure.
	PeopleIn(ctx context.Context, name GroupName) ([]Login, error)
}

// GroupLimiter is a GroupReader in which a group's role gives each person no more than they have in the group itself.
type GroupLimiter interface {
	// LimitIn is the most that the person gets through the group, or NoRole.
	LimitIn(ctx context.Context, name GroupName, login Login) (model.Role, error)
}
