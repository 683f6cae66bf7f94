package tool

import (
	"crypto/rand"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// UnknownListCost is the number of single look-ups after which a listing of unknown size is tried.
const UnknownListCost = 20

// Login is a username as one tool spells it.
type Login string

// Is compares two logins, ignoring case.
func (l Login) Is(other Login) bool { return strings.EqualFold(string(l), string(other)) }

// Profile is what is declared about a person.
type Profile struct {
	Email     string
	FirstName string
	LastName  string
	// Organization is a label. Nil leaves the tool's field alone.
	Organization *string
}

// FullName is the name for tools that keep it in one field.
func (p Profile) FullName() string { return strings.TrimSpace(p.FirstName + " " + p.LastName) }

// Password is a secret to log in with. It prints as a mask.
type Password struct {
	Secret string
	// MustChange forces a change at the next log-in, where the tool can.
	MustChange bool
}

func (Password) String() string { return "[redacted]" }

// GoString masks the password under %#v too.
func (p Password) GoString() string { return p.String() }

// RandomPassword makes a password that passes every tool's rules and that nobody knows.
// GitLab looks for words in those shorter than 64 characters; Jenkins takes 72 at most.
func RandomPassword() string {
	return "aZ9-" + rand.Text() + strings.ToLower(rand.Text()) + rand.Text()[:12]
}

// NewAccount is an account to be made.
type NewAccount struct {
	Login   Login
	Profile Profile
	// Password always has a Secret when an account is made.
	Password Password
	// RandomPassword tells that nobody knows the password, so an invitation may replace it.
	RandomPassword bool
	// Invite sends the tool's own first-log-in mail. It is only set where Kind.Invites is.
	Invite bool
	// Replaces tells that the same person had an account here, which was deleted behind the provider's back.
	Replaces bool
	// ExternalID is the person's name in the directory, where Server.LinksAccounts is set. The account
	// then gets no password, unless Local is set, as it is for a technical user.
	ExternalID string
	Local      bool
}

// Account is an account as the tool has it.
type Account struct {
	// ID is the tool's own handle: the one that outlives a rename, where the tool has one.
	// It is never empty for an account that exists.
	ID    string
	Login Login
	// Created is when the account was made, in any form that never changes. It is empty where the tool does not tell
	// at no extra cost. A restored backup hands IDs out again, and this tells the new owner of an ID from the old.
	Created string
	// ExternalID is the person's ID in the directory or identity provider, where the account is linked to one and the tool tells.
	ExternalID string
	// Unlinked marks a person's local account on a server whose Server.LinksAccounts is set.
	Unlinked bool
	// Email is empty where the tool hides it.
	Email    string
	FullName string
	// FirstName and LastName are set only by a tool that keeps them apart.
	FirstName string
	LastName  string
	// Organization is nil where the tool has no such field.
	Organization *string
	// FixedEmail and FixedName mark what the tool's API cannot change once the account is made.
	FixedEmail bool
	FixedName  bool

	// Locked tells that what Lock does is in place, whoever did it.
	Locked bool
	// OwnLock is set where the tool proves that the lock is the provider's.
	OwnLock bool
	// CannotLock says in a few words why Lock can do nothing for this account. Lock is then not called.
	CannotLock string
	// Deactivated says in a word or two why the tool or its directory keeps the person out, in a way that
	// Unlock does not undo: "deactivated", "blocked by LDAP", "unlicensed".
	Deactivated string
	// ReturnsAtLogIn tells that the person's own next log-in ends Deactivated.
	ReturnsAtLogIn bool
	// PartlyLocked marks a Lock or Unlock that was cut short with the person able to get in.
	// Locked is then false, and whichever of the two is wanted must be called again.
	PartlyLocked bool
	// LockGap says in a few words why the person can get in although Lock has done what it can.
	// It reads the same before and after Lock.
	LockGap string
	// Unfinished marks an account that CreateAccount began and provably did not finish.
	Unfinished bool
	// SystemAdmin is set in whatever way the right comes, also while a lock suspends it.
	SystemAdmin bool
	// AdminThrough names the way that WithdrawAdmin cannot end, if there is one: "the group ldap-admins".
	AdminThrough string
	// Bot marks robots, token bots and the tool's built-in accounts.
	Bot bool
	// BuiltIn marks the system administrator that comes with the tool.
	BuiltIn bool
	// LastLogin is empty where the tool does not tell at no extra cost.
	LastLogin model.Date
}
