package tool

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// What only some tools can do. A Tool implements those that it can, and the rules of Tool apply to each.

// AccountFinder is a Tool whose accounts keep their ID through a rename, and never hand it on.
type AccountFinder interface {
	// AccountByID reads the account just as Account would, under the name that it has now.
	AccountByID(ctx context.Context, id string) (Account, error)
}

// ProjectFinder is a Tool whose projects keep their ID through a rename or a move, and never hand it on.
// It sets Project.ID and MemberList.ProjectID.
type ProjectFinder interface {
	// ProjectByID returns the name that the project has now.
	ProjectByID(ctx context.Context, id string) (ProjectName, error)
}

// Renamer is a Tool that can rename an account, which keeps its ID, memberships, grants and lock.
type Renamer interface {
	RenameAccount(ctx context.Context, account Account, login Login) error
}

// Inviter is a Tool that can mail an existing account a way to choose its password.
type Inviter interface {
	// Invite returns ErrUnsupported, with the reason, where this server or account has no such mail.
	Invite(ctx context.Context, account Account) error
}

// Expirer is a Tool that ends a membership by itself. It sets Assignment.ExpiresAt, and its SetRole clears the date.
type Expirer interface {
	// SetRoleUntil is SetRole with the first day without access, which lies ahead.
	SetRoleUntil(ctx context.Context, project ProjectName, account Account, observed []Assignment, role model.Role, end model.Date) (Assignment, error)
}

// LateDeleter is a Tool that keeps a deleted project open for some time, while it reads as gone.
type LateDeleter interface {
	// AwaitingDeletion maps the name that each such project has now to the one that it had.
	AwaitingDeletion(ctx context.Context) (map[ProjectName]ProjectName, error)
}

// EmailFinder is a Tool in which an account can have further e-mail addresses, which no other account may take.
type EmailFinder interface {
	// EmailOwner names the account that has the e-mail address in any way, or is empty.
	EmailOwner(ctx context.Context, email string) (Login, error)
}

// AccountLinker is a Tool that can set Server.LinksAccounts.
type AccountLinker interface {
	// LinkAccount links an existing account to the configured directory or identity provider under externalID.
	// A local password stops working where the tool allows. It keeps the lock, the profile and the memberships.
	LinkAccount(ctx context.Context, account Account, externalID string) error
}

// TeamKeeper is a Tool for which an inventory can propose unmanaged_roles.
type TeamKeeper interface {
	// UnmanagedName is the entry that leaves the assignment's team as it is, also where it has a role's name. It is
	// empty for a team that cannot be listed, such as the project's owners.
	UnmanagedName(project ProjectName, assignment Assignment) string
	// WithUnmanagedRoles is the Tool as it would be with that setting. It shares the connection, and what has been read.
	WithUnmanagedRoles(names []string) (Tool, error)
}

// RiskySetting is a server setting that defeats the role model.
type RiskySetting struct {
	// Name is short and stable, so that an audit can accept it: "built_in_node_executors".
	Name string
	// Risk says in a sentence what it lets whom do, and Remedy what to change, with the menu path.
	Risk   string
	Remedy string
}

// SettingsChecker is a Tool with settings that can defeat the role model.
type SettingsChecker interface {
	// RiskySettings serves the audit. It names with Warn each setting that the credentials cannot read.
	RiskySettings(ctx context.Context) ([]RiskySetting, error)
}
