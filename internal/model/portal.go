package model

import (
	"fmt"
	"slices"
	"strings"
)

// PortalRole is what a person may do across projects.
type PortalRole string

// The portal roles.
const (
	PortalUser    PortalRole = "user"
	PortalCreator PortalRole = "creator"
	PortalAdmin   PortalRole = "admin"
)

// ParsePortalRole reads a portal role, ignoring case.
func ParsePortalRole(text string) (PortalRole, error) {
	role := PortalRole(strings.ToLower(text))
	if !slices.Contains(everyone, role) {
		return "", fmt.Errorf("%q is not a portal role: use user, creator or admin", text)
	}
	return role, nil
}

// Action is something that a person does through the provider.
type Action string

// The rows of the portal's table that the provider can act on, in the table's words.
const (
	ChangeOwnPassword Action = "Change my password"
	ListUsers         Action = "Display list of users"
	SearchUsers       Action = "Search for user"
	ChangePortalRole  Action = `Add or remove "Corporate Admin" role to user`
	CreateUser        Action = "Create User"
	DeleteUser        Action = "Delete User"
	LockUser          Action = "Lock User"
	UnlockUser        Action = "Unlock User"
	SendInvitation    Action = "Send invitation mail for first login"
	ListProjects      Action = "Display list of projects"
	SearchProjects    Action = "Search for project"
	CreateProject     Action = "Create project"
	DeleteProject     Action = "Delete project"
	RetireProject     Action = "Retire project"
	ReactivateProject Action = "Reactivate project"
	AddMember         Action = "Add User to Project"
	RemoveMember      Action = "Remove User from Project"
	ShowStorage       Action = "Display used storage by project/tool or total"
)

// The actions that the table does not list.
const (
	RepairDrift     Action = "Repair drift"
	DescribeProject Action = "Edit a project's name and description"
	EditProject     Action = "Edit a project's settings"
	ManageRobot     Action = "Create, change or delete a robot"
	EditUser        Action = "Edit an account"
	Adopt           Action = "Adopt or import what already exists"
	ReviewAccess    Action = "Audit or take inventory"
	EditRoles       Action = "Create, edit or delete a role"
)

// permit says who may act: by portal role anywhere, and by project role in that project only.
type permit struct {
	portal []PortalRole
	own    []Role
}

var (
	everyone = []PortalRole{PortalAdmin, PortalCreator, PortalUser}

	anyone        = permit{portal: everyone}
	portalAdmins  = permit{portal: []PortalRole{PortalAdmin}}
	creators      = permit{portal: []PortalRole{PortalAdmin, PortalCreator}}
	projectAdmins = permit{portal: []PortalRole{PortalAdmin}, own: []Role{Admin}}
	members       = permit{portal: []PortalRole{PortalAdmin}, own: Roles()}

	permits = map[Action]permit{
		ChangeOwnPassword: anyone,
		ListUsers:         anyone,
		SearchUsers:       anyone,
		ChangePortalRole:  portalAdmins,
		CreateUser:        creators,
		DeleteUser:        portalAdmins,
		LockUser:          portalAdmins,
		UnlockUser:        portalAdmins,
		SendInvitation:    portalAdmins,
		ListProjects:      members,
		SearchProjects:    members,
		CreateProject:     creators,
		DeleteProject:     portalAdmins,
		RetireProject:     projectAdmins,
		ReactivateProject: projectAdmins,
		AddMember:         projectAdmins,
		RemoveMember:      projectAdmins,
		ShowStorage:       members,

		RepairDrift:     anyone,
		DescribeProject: projectAdmins,
		EditProject:     portalAdmins,
		ManageRobot:     projectAdmins,
		EditUser:        portalAdmins,
		Adopt:           portalAdmins,
		ReviewAccess:    portalAdmins,
		EditRoles:       portalAdmins,
	}
)

// Allows reports whether a person may act, given their role in the project concerned.
func (a Action) Allows(portal PortalRole, inProject Role) bool {
	return slices.Contains(permits[a].portal, portal) || slices.Contains(permits[a].own, inProject)
}

// Who says who may act.
func (a Action) Who() string {
	var who []string
	for _, role := range permits[a].portal {
		who = append(who, "a portal "+string(role))
	}
	switch own := permits[a].own; {
	case len(own) == len(Roles()):
		who = append(who, "a member of the project")
	case len(own) > 0:
		who = append(who, "the project's "+Join(own))
	}
	return strings.Join(who, " or ")
}
