package tool

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// What only some tools can do. A Tool implements those that it can, and the rules of Tool hold for each.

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

// AdminWithdrawer is a Tool that can take a system administrator's right away.
type AdminWithdrawer interface {
	// WithdrawAdmin leaves only what Account.AdminThrough names. It keeps the lock, the right to log in and the
	// memberships, and is called whatever Config.ManageUsers says.
	WithdrawAdmin(ctx context.Context, account Account) error
}

// Inviter is a Tool that can mail an existing account a way to choose its password.
type Inviter interface {
	// Invite returns ErrUnsupported, with the reason, where this server or account has no such mail.
	Invite(ctx context.Context, account Account) error
}

// ResidualAccessLister is a Tool in which something outlives a lock.
type ResidualAccessLister interface {
	// ResidualAccess names the ways in that the person still has, each as a phrase that says how to end it:
	// robots and keys that they made, open sessions. It is called after Lock, and before DeleteAccount.
	ResidualAccess(ctx context.Context, account Account) ([]string, error)
}

// Expirer is a Tool that ends a membership by itself. It sets Assignment.ExpiresAt, and its SetRole clears the date.
type Expirer interface {
	// SetRoleUntil is SetRole with the first day without access, which lies ahead.
	SetRoleUntil(ctx context.Context, project ProjectName, account Account, held []Assignment, role model.Role, end model.Date) (Assignment, error)
}

// RoleEvaluator is a Tool in which a holding's name does not tell what it allows.
// In any other, a holding is worth its Role.
type RoleEvaluator interface {
	// EffectiveRole serves reports and imports, and may ask the server.
	EffectiveRole(ctx context.Context, project ProjectName, holding Assignment) (EffectiveRole, error)
}

// EffectiveRole is what a holding allows as the project stands now.
type EffectiveRole struct {
	// Role is the highest role that gives its holder nothing new, or NoRole. Owners and the tool's stock
	// administrators are Admin.
	Role model.Role
	// Exceeds tells that it allows something that Role does not.
	Exceeds bool
	// Allows says what it allows, in a few words: "write on 2 chosen repositories".
	Allows string
	// Exact describes an assignment that Exceeds, where the tool can. It is nil for an owner.
	Exact *ExactAccess
}

// ExactAccess is what it takes to declare an assignment without changing anyone's rights.
type ExactAccess struct {
	// BasedOn and Edit define a custom role with just the assignment's permissions. BasedOn is taken as configured.
	BasedOn model.Role
	Edit    RoleEdit
	// OnlyChosen tells that the permissions apply to some repositories only, so that the custom role would give
	// too much. Repositories then says what to declare. What belongs to no repository, such as packages, is not kept.
	OnlyChosen   bool
	Repositories []RepositoryRole
}

// RepositoryRole is the access to one repository.
type RepositoryRole struct {
	Repository CodeRepository
	// Role is the lowest whose OnRepository allows the same, or NoRole if none does.
	Role model.Role
}

// LateDeleter is a Tool that keeps a deleted project open for some time, while it reads as gone.
type LateDeleter interface {
	// AwaitingDeletion maps the name that each such project has now to the one that it had.
	AwaitingDeletion(ctx context.Context) (map[ProjectName]ProjectName, error)
}

// AddressFinder is a Tool in which an account can have further addresses, which no other account may take.
type AddressFinder interface {
	// HolderOf names the account that has the address in any way, or is empty.
	HolderOf(ctx context.Context, email string) (Login, error)
}

// AccountLinker is a Tool that can set Server.LinksAccounts.
type AccountLinker interface {
	// LinkAccount links an existing account to the configured directory or identity provider under externalID.
	// A local password stops working where the tool allows. It keeps the lock, the profile and the memberships.
	LinkAccount(ctx context.Context, account Account, externalID string) error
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
