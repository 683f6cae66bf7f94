// Package tool defines what the provider needs from a tool, in terms that fit all of them.
package tool

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Tool is one server, for the length of one Terraform run. Connect has succeeded before any
// other method that takes a context is called. Methods are called concurrently, but never two
// writes to one account, to one project's own objects, or to one membership.
//
// These rules apply to every method:
//   - Only the tool's own not-found answer is ErrNotFound.
//   - Every write can be repeated, from whatever point an earlier try reached. Steps are ordered so
//     that nobody ever has too much, and so that unfinished work shows in the next read.
//   - A write is sent once. After a transport.Uncertain error the caller reads again and repeats
//     the method, so errors wrap their cause with %w.
//   - The caller remembers accounts, projects and member lists. What a Tool remembers itself (see package
//     memo) it updates after a write that succeeded, and forgets after one that failed.
//   - Only access may fail a write. A title, description or marker that the tool refuses to change on what
//     exists is a warning, and the rest goes on. Nothing that people can do to their own account or
//     project makes a read, a lock or a removal fail.
//   - A project whose name is given may have been renamed by hand: nothing assumes that it equals the key.
//   - Names match exactly but for case, whatever the tool's search returns.
type Tool interface {
	// Connect proves the credentials, their rights and the server's version. It only reads,
	// and tries the credentials once. It refuses only on evidence, and for a version that an earlier release took it only warns.
	Connect(ctx context.Context) (Server, error)

	Accounts
	Projects
	Members
}

// Server is what Connect found out.
type Server struct {
	// Self is the provisioning account.
	Self Login
	// AlsoSelf is an account that the tool puts in Self's place as a project's creator, if any.
	AlsoSelf Login
	// LockGap is like Account.LockGap, for every account on the server.
	LockGap string
	// LinksAccounts is set if new accounts are linked to a directory or an identity provider.
	LinksAccounts bool
	// GrantsAhead is set if SetRole may work for someone who has no account yet.
	GrantsAhead bool
	// LocksAhead is set if Lock and Unlock work for such a person too. Their account then has no ID.
	LocksAhead bool
}

// Accounts manages people's accounts.
type Accounts interface {
	// CheckAccount returns a *RuleError if the tool cannot take the account. It sends no request.
	// The password may be empty, for not known yet. It returns a *SettingError if this server makes no accounts.
	CheckAccount(account NewAccount) error
	// Account reads one account. Where names are case-sensitive the given spelling wins, then
	// the only other spelling; several others are an error.
	Account(ctx context.Context, login Login) (Account, error)
	// ListAccounts reads all accounts, each just as Account would.
	ListAccounts(ctx context.Context) ([]Account, error)
	// AccountListCost estimates the requests that ListAccounts takes, with one request at most.
	// A tool that cannot count its accounts returns UnknownListCost.
	AccountListCost(ctx context.Context) (int, error)

	// CreateAccount makes an active account with no rights beyond logging in,
	// or finishes one that reads as Unfinished.
	CreateAccount(ctx context.Context, account NewAccount) (Account, error)
	// UpdateAccount writes the profile. It keeps the password and the lock.
	UpdateAccount(ctx context.Context, account Account, profile Profile) error
	// SetPassword replaces the password. It never lets a locked person in.
	SetPassword(ctx context.Context, account Account, password Password) error
	// Lock keeps the person out, with their tokens and keys, reversibly, and keeps their memberships. It returns
	// ErrUnsupported, with the reason, if only trying shows that the account cannot be locked here.
	Lock(ctx context.Context, account Account) error
	// Unlock undoes Lock. The password is for a tool whose Lock destroys it, and may be empty.
	Unlock(ctx context.Context, account Account, password Password) error
	// WithdrawAdmin takes a system administrator's right away, and leaves only what Account.AdminThrough names. It keeps
	// the lock, the right to log in and the memberships, and is called whatever Config.ManageUsers says.
	WithdrawAdmin(ctx context.Context, account Account) error
	// ResidualAccess names the access that outlives the person's lock, each as a phrase that says how to end it:
	// robots and keys that they made, open sessions. It is called after Lock, and before DeleteAccount.
	ResidualAccess(ctx context.Context, account Account) ([]string, error)
	// DeleteAccount returns once the account and its grants are gone. It returns ErrRefused where
	// the tool refuses, or where deleting would destroy what others depend on. A membership is no such reason.
	DeleteAccount(ctx context.Context, account Account) error
}

// Projects manages the objects that make up a project.
type Projects interface {
	// ProjectName is the tool's name for a key that project_names does not map.
	ProjectName(key model.Key) ProjectName
	// CheckProject returns a *RuleError if the tool cannot take the project. It may ask the server,
	// and accepts a name that is already the project's.
	CheckProject(ctx context.Context, spec ProjectSpec) error
	// DesiredLayout is what ReadProject's Layout equals after EnsureProject. It depends on spec and
	// on server-wide facts that no write changes, such as the version.
	DesiredLayout(ctx context.Context, spec ProjectSpec) (Layout, error)
	// ReadProject reads a project, or returns ErrNotFound if no part of it exists. Only Layout
	// and Excess depend on more of spec than its Key and Name.
	ReadProject(ctx context.Context, spec ProjectSpec) (Project, error)
	// ListProjects names every project, retired ones included. It may leave out one that comes
	// with the tool, as long as nobody uses it.
	ListProjects(ctx context.Context) ([]ProjectName, error)

	// EnsureProject creates, repairs, retires or reactivates a project. It keeps members and
	// content, and writes nothing where nothing differs.
	EnsureProject(ctx context.Context, spec ProjectSpec) error
	// Content describes what deleting the project would lose, such as "2 repositories (api, web)".
	// It is empty for an empty project, and reads afresh each time.
	Content(ctx context.Context, spec ProjectSpec) ([]string, error)
	// DeleteProject returns once the project is gone. It deletes content only if withContent is set;
	// otherwise the caller has just found Content empty.
	DeleteProject(ctx context.Context, spec ProjectSpec, withContent bool) error
	// Storage is the bytes that the project takes, or ErrUnsupported if the tool cannot tell.
	Storage(ctx context.Context, spec ProjectSpec) (int64, error)
}

// Members manages who has what in a project. Every method works on a retired project and for a
// locked account, and leaves them so.
type Members interface {
	// MemberList reads the direct members, or returns ErrNotFound for a missing project.
	MemberList(ctx context.Context, project ProjectName) (MemberList, error)
	// SetRole leaves the account with exactly that role: it grants the new before it drops what is
	// present. An account with no ID is one that the tool did not know; unless the tool can grant
	// ahead of the first log-in, that is ErrNoAccount.
	SetRole(ctx context.Context, project ProjectName, account Account, observed []Assignment, role model.Role) (Assignment, error)
	// RemoveMember drops all that the member has in the project itself. For an account that reads as
	// ErrHidden it is given no ID and no assignments, and returns ErrHidden if a role may remain.
	// For a locked account that the member list does not show it is given no assignments, and looks for itself.
	RemoveMember(ctx context.Context, project ProjectName, member Member) error
	// EffectiveRole tells what an assignment allows as the project stands now, whatever it is called.
	// It serves reports and imports, and may ask the server.
	EffectiveRole(ctx context.Context, project ProjectName, assignment Assignment) (EffectiveRole, error)

	// GrantsOf lists the grantee's direct grants on the parts of a project: repositories, subgroups, jobs or paths.
	// Each has Repository, Level, Detail and Ref, and Login or Group. The grantee need not be a member. It returns
	// ErrNotFound for a missing project, and an error, never a shorter list, if it cannot read everything.
	// Asking for many grantees costs little more than for one.
	GrantsOf(ctx context.Context, project ProjectName, grantee Grantee) ([]Grant, error)
	// RevokeGrant ends one grant from GrantsOf, and no other. One that has already ended is no error.
	// A tool never decides which grants go: access.Diff does.
	RevokeGrant(ctx context.Context, project ProjectName, grant Grant) error
	// OtherGrants lists the access that neither MemberList nor Project.Excess shows, such as groups
	// and repository-level grants. A project as EnsureProject makes it has none.
	OtherGrants(ctx context.Context, project ProjectName) ([]Grant, error)
}
