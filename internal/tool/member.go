package tool

import "github.com/devops/terraform-provider-devops/internal/model"

// Assignment is one native role or level that a member has.
type Assignment struct {
	// Native describes it in the tool's terms. It equals the RoleTable's name only if it is exactly that.
	Native string
	// Role is NoRole for a level that fits none of the four.
	Role model.Role
	// Modified is set where it stands for Role without being exactly that, so that SetRole would change it.
	Modified bool
	// Unmanaged marks one of Config.UnmanagedRoles. Level is then the lowest built-in role that includes it, or NoRole.
	Unmanaged bool
	Level     model.Role
	// Rights are what an unmanaged one allows, where the tool can tell. They then decide in place of Level.
	Rights RightSet
	// RightsIfNamed is set for an unmanaged team on chosen repositories. A role can include such a team by naming it:
	// these are the permission that does so, and what the team allows outside those repositories.
	RightsIfNamed RightSet
	// Ref is the tool's own handle, for SetRole and RemoveMember.
	Ref string
	// ExpiresAt is the first day without it, in an Expirer. It is no part of Native.
	ExpiresAt model.Date
}

// Member is one account's direct access to a project.
type Member struct {
	// ID equals Account.ID.
	ID    string
	Login Login
	// Created and Email are as in Account, where the listing shows them.
	Created string
	Email   string
	Bot     bool
	// MaybeGroup marks an entry that could as well name a group. It is removed only if it was declared.
	MaybeGroup  bool
	Assignments []Assignment
}

// MemberList is a project's direct members, one entry an account, the provisioning account included.
type MemberList struct {
	Members []Member
	// Groups are those with a direct grant on the project itself, apart from the public and the provider's own.
	Groups []Group
	// ExactGroups is set where names that differ in case are different groups.
	ExactGroups bool
	// ProjectID, ProjectCreated and ProjectTitle are as in Project. The title is needed only where Created is empty.
	ProjectID      string
	ProjectCreated string
	ProjectTitle   string
	// SyncedBy names the tool's own sync that rewrites the members, if there is one: "the LDAP link cn=pay".
	// An authoritative member list then removes nobody whom it did not list.
	SyncedBy string
	// Hidden is set where the tool does not show a retired project's members. SetRole and
	// RemoveMember are then given no assignments, and must look for themselves.
	Hidden bool
}

// GrantKind classifies access that the role model does not explain.
type GrantKind string

// The kinds of Grant.
const (
	GroupGrant      GrantKind = "group_grant"
	RepositoryGrant GrantKind = "repository_grant"
	ExtraOwner      GrantKind = "extra_owner"
	PublicAccess    GrantKind = "public_access"
	WidenedRole     GrantKind = "widened_role"
	// NarrowedRole is a role that allows less than the role model says.
	NarrowedRole GrantKind = "narrowed_role"
	// Fork is a copy outside the project through which its owner can go on reading, or a mirror or hook that sends content out.
	Fork GrantKind = "fork"
)

// Grant is access to a project that the role model does not explain.
type Grant struct {
	Kind GrantKind
	// Login is set if one account has the grant. Otherwise Subject names who or what does.
	Login   Login
	Subject string
	// PrincipalKind is left out where Login, GroupGrant or PublicAccess says it.
	PrincipalKind model.PrincipalKind
	// Group is set if one group has the grant. OnProject then tells that it is an entry of MemberList.Groups.
	Group     GroupName
	OnProject bool
	// Role is set, for a WidenedRole or a NarrowedRole, if it concerns whoever has that one role.
	Role model.Role
	// Maker made the robot, key or token, where the tool tells.
	Maker     Login
	ExpiresAt model.Date
	// Level is the lowest role that includes the rights of a grant below the project, or NoRole if none does.
	Level model.Role
	// Detail says what is granted, as a phrase that stands alone: "write on repository api".
	Detail string
	// Repository is set for a grant on one repository, or on another part of the project such as a subgroup or a job.
	// For a fork it is the original.
	Repository CodeRepository
	// Ref is the tool's own handle, for RevokeGrant.
	Ref string
	// Managed marks a grant that SetRepositoryRole made.
	Managed bool
	// Inherited marks a grant that comes from outside the project, and so is no sign that it is in use.
	Inherited bool
}
