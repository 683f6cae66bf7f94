package tool

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// NativeRole is what a role is in one tool.
type NativeRole struct {
	// Name is shown in a member's access map. In a tool that stores no role name, roles with equal rights have one Name.
	Name string
	// Permissions are what the permissions function and the devops_roles data source list.
	Permissions []string
	// Rights are everything that the role allows, with what its permissions imply: a GitLab Developer also has
	// "Reporter" and "Guest". One role includes another if it has all of its Rights.
	Rights []string
	// Base is the built-in role that this one is, or is based on.
	Base model.Role
	// Covers is the highest Grant.Level that gives someone with this role nothing new.
	Covers model.Role
	// Writes tells that the role can change something, which it cannot once the project is retired.
	Writes bool
	// RunsJobs tells that the role can run a job of its own making, and so read the credentials that are delivered there.
	RunsJobs bool
	// OnRepository is the level that the role has on a single repository, in a tool with RepositoryMembers: "write".
	// It is empty if the role cannot be given there.
	OnRepository string
}

// RoleTable maps each role onto one tool.
type RoleTable map[model.Role]NativeRole

// NewRoleTable asks native for each of the four built-in roles, and fills in what follows from their rank.
// Rights default to the permissions of the role and of all that rank below it.
func NewRoleTable(native func(model.Role) NativeRole) RoleTable {
	table := RoleTable{}
	var accumulated []string
	for _, role := range slices.Backward(model.Roles()) {
		entry := native(role)
		accumulated = slices.Concat(accumulated, Without(entry.Permissions, accumulated))
		if entry.Rights == nil {
			entry.Rights = accumulated
		}
		entry.Base = role
		entry.Covers = role
		entry.Writes = role.Above(model.Viewer)
		entry.RunsJobs = role.Above(model.Viewer)
		table[role] = entry
	}
	return table
}

// Includes reports whether role allows everything that other does. Every role includes NoRole.
func (t RoleTable) Includes(role, other model.Role) bool {
	if other == model.NoRole {
		return true
	}
	wider, isKnown := t[role]
	narrower, otherIsKnown := t[other]
	return isKnown && otherIsKnown && len(Without(narrower.Rights, wider.Rights)) == 0
}

// RoleEdit is how the configuration changes a role in one tool. A tool takes either Level, or Grant and Revoke.
type RoleEdit struct {
	Level  string
	Grant  []string
	Revoke []string
}

// RoleEditor turns the provider's roles setting into a tool's native roles.
type RoleEditor struct {
	// TakesLevel is set where a role is one of the tool's fixed levels, and not a set of permissions.
	TakesLevel bool
	// Shared is set where all projects on a server have one definition of a role, as in Jira's permission scheme.
	Shared bool
	// Define returns what role is in the tool: start with the edit applied. The edit may be empty. For a built-in
	// role start is its default, and for a custom role it is the built-in role that it is based on, as configured.
	// It refuses an unknown permission with the nearest known ones, anything that amounts to system administration,
	// and a permission that manages members unless start.Base is admin. It sends no request.
	Define func(role model.Role, start NativeRole, edit RoleEdit) (NativeRole, error)
}

// Lowest returns the role that a level reads as, in a tool that stores no role name: of those that fit, the built-in one
// that ranks lowest, else the first custom one by name. It is NoRole if none fits.
func (t RoleTable) Lowest(fits func(NativeRole) bool) model.Role {
	builtIn := model.Roles()
	slices.Reverse(builtIn)
	for _, role := range slices.Concat(builtIn, model.SortedKeys(t)) {
		if native, isKnown := t[role]; isKnown && fits(native) {
			return role
		}
	}
	return model.NoRole
}

// HighestWithin returns the highest built-in role that has no right beyond the given ones, or NoRole.
func (t RoleTable) HighestWithin(rights []string) model.Role {
	for _, role := range model.Roles() {
		if len(Without(t[role].Rights, rights)) == 0 {
			return role
		}
	}
	return model.NoRole
}
