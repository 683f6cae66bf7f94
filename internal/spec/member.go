package spec

import (
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Member is one person's role in one project, as declared.
type Member struct {
	Key       model.Key
	Username  model.Username
	Role      model.Role
	Tools     model.Tools
	ExpiresAt model.Date
}

// Membership is one person's place in one project.
type Membership struct {
	Key      model.Key
	Username model.Username
}

// The access of someone who holds no role.
const (
	NoAccess = "none"
	// Waiting is a role that is given once the account is there.
	Waiting = "waits for the account"
	// Withheld is a role that is not given, because the name has passed to another account.
	Withheld = "withheld from another account of this name"
	// Unseen is a role that the tool may still hold.
	Unseen = "unknown: the directory hides the account"
	// ThroughPeople is the access of a group whose people are direct members.
	ThroughPeople = "through its people"
)

// Access is what a member holds in each tool: a native role, several, or one of the words above.
type Access map[model.ToolName]string

// MemberChange is a change of a membership. Its two usernames differ only for a rename.
type MemberChange = Change[Member, Access]

// ID identifies the membership.
func (m Member) ID() string { return string(m.Key) + "/" + string(m.Username) }

func (m Member) tools() model.Tools     { return m.Tools }
func (m Member) Object() string         { return "member " + m.ID() }
func (m Member) Membership() Membership { return Membership{Key: m.Key, Username: m.Username} }

// Holds reports whether the words for someone's access in one tool mean that they hold something.
func Holds(access string) bool {
	return !slices.Contains([]string{Unknown, NoAccess, Waiting, Withheld}, access)
}

// HoldsAny reports whether something is held in some tool.
func (a Access) HoldsAny() bool { return slices.ContainsFunc(slices.Collect(maps.Values(a)), Holds) }

// IsNone reports whether nothing is held or awaited in any tool.
func (a Access) IsNone() bool {
	for _, held := range a {
		if held != NoAccess {
			return false
		}
	}
	return true
}
