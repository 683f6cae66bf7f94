package tool

import "github.com/devops/terraform-provider-devops/internal/model"

// EffectiveRole is what an assignment allows as the project stands now.
type EffectiveRole struct {
	// Role is the highest role that gives nothing that the assignment does not, or NoRole. Owners and the tool's stock
	// administrators are Admin.
	Role model.Role
	// Exceeds tells that it allows something that Role does not.
	Exceeds bool
	// Allows says what it allows, in a few words: "write on 2 chosen repositories".
	Allows string
	// Exact describes an assignment that is not just Role, where the tool can. It is nil for an owner. A team on all of
	// today's repositories has it too, since Role would also cover later ones.
	Exact *ExactAccess
	// Rights can take the place of Exact in a tool whose roles are sets of permissions. They are set for an assignment
	// that is not just Role, and that allows the same everywhere in the project and nothing outside it.
	Rights RightSet
}

// ExactAccess is what it takes to declare an assignment without changing anyone's rights.
type ExactAccess struct {
	// BasedOn and Edit define a custom role with just the assignment's permissions. BasedOn is taken as configured.
	BasedOn model.Role
	Edit    RoleEdit
	// OnlyChosen tells that the permissions apply to some repositories only, so that the custom role would give
	// too much. Repositories then says what to declare.
	OnlyChosen   bool
	Repositories []RepositoryRole
	// ProjectWide are the rights that belong to no repository, such as packages, where OnlyChosen is set.
	ProjectWide []string
}

// RepositoryRole is the access to one repository.
type RepositoryRole struct {
	Repository CodeRepository
	// Role is the lowest whose OnRepository allows the same, or NoRole if none does.
	Role model.Role
}
