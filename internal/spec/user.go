package spec

import (
	"cmp"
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

// User is the configuration of a devops_user. It has no secret, and private state may keep it as JSON.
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

// UserOptions steer how accounts are made and destroyed.
type UserOptions struct {
	Technical          bool
	MustChangePassword bool
	Invite             bool
	Adopt              bool
	OnDestroy          UserDisposal
	// ExternalID is empty for the username.
	ExternalID string
}

func (u User) tools() model.Tools { return u.Tools }

// Object names the user in a message.
func (u User) Object() string { return "user " + string(u.Username) }

// IsActiveAdmin reports whether the user is a portal admin who can log in.
func (u User) IsActiveAdmin() bool { return u.PortalRole == model.PortalAdmin && !u.Locked }

// LinkedAs is the ID under which a new account is linked to the directory or identity provider.
func (u User) LinkedAs() string { return cmp.Or(u.ExternalID, string(u.Username)) }

// HasExternalID reports whether the configuration gives an external ID.
func (u User) HasExternalID() bool { return u.ExternalID != "" }

// IsRenameOf reports whether the user is the same person as the former one under a new username.
func (u User) IsRenameOf(former User) bool {
	return u.RenamedFrom == former.Username || (u.HasExternalID() && u.ExternalID == former.ExternalID)
}

// Accounts is what the accounts attribute shows, by tool.
type Accounts map[model.ToolName]string

// UserChange is a change of a user. Its two usernames differ only for a rename.
type UserChange struct {
	Change[User]
	// Password is empty if none is given.
	Password string
}

// In is the change as one tool needs it. A tool that was down has yet to get the earlier change too.
func (c UserChange) In(name model.ToolName) UserChange {
	if applied := c.Private.Tools[name].User.Applied; applied != nil {
		c.Before = new(*applied)
		c.Before.Tools = c.Before.Tools.With(model.Tools{name})
	}
	return c
}

// Renames reports whether the username changes.
func (c UserChange) Renames() bool { return c.IsUpdate() && c.Before.Username != c.After.Username }

// Locks reports whether locked turns true.
func (c UserChange) Locks() bool { return c.IsUpdate() && !c.Before.Locked && c.After.Locked }

// Unlocks reports whether locked turns false.
func (c UserChange) Unlocks() bool { return c.IsUpdate() && c.Before.Locked && !c.After.Locked }

// Invites reports whether send_invitation turns true.
func (c UserChange) Invites() bool { return c.IsUpdate() && c.After.Invite && !c.Before.Invite }

// ResetsPassword reports whether password_wo_version changes.
func (c UserChange) ResetsPassword() bool {
	return c.IsUpdate() && c.Before.PasswordVersion != c.After.PasswordVersion
}

// ChangesEmail reports whether the e-mail address changes, other than in case.
func (c UserChange) ChangesEmail() bool {
	return c.IsUpdate() && !strings.EqualFold(c.Before.Profile.Email, c.After.Profile.Email)
}

// ChangesExternalID reports whether external_id changes.
func (c UserChange) ChangesExternalID() bool {
	return c.IsUpdate() && c.Before.ExternalID != c.After.ExternalID
}

// ChangesProfile reports whether the name, the e-mail address or the organization changes.
func (c UserChange) ChangesProfile() bool {
	return c.IsUpdate() && !SameProfile(c.Before.Profile, c.After.Profile)
}

// SameProfile compares two profiles, ignoring the case of the e-mail address.
func SameProfile(a, b tool.Profile) bool {
	sameName := a.FirstName == b.FirstName && a.LastName == b.LastName
	return sameName && strings.EqualFold(a.Email, b.Email) && model.SameValue(a.Organization, b.Organization)
}

// IsNewIn reports whether state knows no account of this user's in the tool.
func (c UserChange) IsNewIn(name model.ToolName) bool {
	return !c.Covers(name) || !c.Private.Tools[name].User.Account.IsOwn()
}
