package spec

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// UserDisposal is what destroying a user does to their accounts.
type UserDisposal string

// The ways to destroy a user.
const (
	LockAccount   UserDisposal = "lock"
	DeleteAccount UserDisposal = "delete"
)

// UnknownEmail stands in, during a plan, for an address that is not known yet.
const UnknownEmail = "unknown@example.com"

// User is a person or a machine, as declared.
type User struct {
	Username   model.Username
	Profile    tool.Profile
	Tools      model.Tools
	Locked     bool
	PortalRole model.PortalRole
	// PasswordVersion sets the password again when it changes. It is empty if there is none.
	PasswordVersion string
	RenamedFrom     model.Username
	UserOptions
}

// UserOptions steer how accounts are made and destroyed. No refresh reads them.
type UserOptions struct {
	Technical          bool
	MustChangePassword bool
	Invite             bool
	Adopt              bool
	OnDestroy          UserDisposal
	// ExternalID is empty for the username.
	ExternalID string
}

// Accounts is the state of a user's account in each tool, in words.
type Accounts map[model.ToolName]string

// UserChange is a change of a user. Its two usernames differ only for a rename.
type UserChange struct {
	Change[User, Accounts]
	// Password is empty if none is given.
	Password string
	// Unfinished has the tools that were down at the last apply.
	Unfinished model.Tools
}

func (u User) tools() model.Tools  { return u.Tools }
func (u User) Object() string      { return "user " + string(u.Username) }
func (u User) IsActiveAdmin() bool { return u.PortalRole == model.PortalAdmin && !u.Locked }

func (c UserChange) isUpdate() bool { return c.Before != nil && c.After != nil }

func (c UserChange) Renames() bool { return c.isUpdate() && c.Before.Username != c.After.Username }
func (c UserChange) Unlocks() bool { return c.isUpdate() && c.Before.Locked && !c.After.Locked }
func (c UserChange) Invites() bool { return c.isUpdate() && c.After.Invite && !c.Before.Invite }

func (c UserChange) ResetsPassword() bool {
	return c.isUpdate() && c.Before.PasswordVersion != c.After.PasswordVersion
}

func (c UserChange) ChangesEmail() bool {
	return c.isUpdate() && !strings.EqualFold(c.Before.Profile.Email, c.After.Profile.Email)
}

func (c UserChange) ChangesProfile() bool {
	return c.isUpdate() && !sameProfile(c.Before.Profile, c.After.Profile)
}

func sameProfile(a, b tool.Profile) bool {
	return strings.EqualFold(a.Email, b.Email) && a.FirstName == b.FirstName && a.LastName == b.LastName && model.SameValue(a.Organization, b.Organization)
}

// Covered reports whether the resource already had the tool.
func (c UserChange) Covered(name model.ToolName) bool {
	return c.Before != nil && c.Before.Tools.Has(name)
}

// State is the account as it was last read, in a tool that is covered.
func (c UserChange) State(name model.ToolName) AccountState {
	if state, remembered := c.Memory.Accounts[name]; remembered {
		return state
	}
	return stateFromWords(c.Held[name])
}

// IsNewIn reports whether the account in that tool is not yet known to be this user's.
func (c UserChange) IsNewIn(name model.ToolName) bool {
	return !c.Covered(name) || c.State(name).Missing || c.State(name).Replaced
}
