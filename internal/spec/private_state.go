package spec

import (
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// PrivateState is what a resource stores beside its attributes, which are rendered from it.
//
// Terraform plans a change again before it applies it, and stops if the two plans differ in a known value. Planned
// attributes therefore go by this and by the configuration alone, never by the tools or the clock.
// Its JSON is a released format: only add to it.
type PrivateState struct {
	// Today is the day of the last refresh.
	Today model.Date                   `json:"today,omitempty"`
	Tools map[model.ToolName]ToolState `json:"tools,omitempty"`
}

// ToolState is what a resource knows of one tool. Each kind of resource uses the fields that concern it.
type ToolState struct {
	// Server is the tool's URL. Another server's IDs would name other people.
	Server string `json:"server,omitempty"`
	// Roles has the rights of each role that the provider's roles setting edited or added, as last applied.
	Roles map[model.Role][]string `json:"roles,omitempty"`

	// Unfinished is set while the tool lacks a change, because it was down at the last apply.
	Unfinished bool `json:"unfinished,omitempty"`
	// NotCreated is set if that change was the one that would have brought the resource to the tool.
	NotCreated bool `json:"not_created,omitempty"`
	// Unreachable is set if the last refresh could not read the tool, so that the rest is older.
	Unreachable bool `json:"unreachable,omitempty"`

	Project identity.Object `json:"project,omitzero"`

	// Members is for a member, a member list, a group or a repository member.
	Members MembersState `json:"members,omitzero"`
	User    UserState    `json:"user,omitzero"`
	Objects ObjectsState `json:"objects,omitzero"`
	Robot   RobotState   `json:"robot,omitzero"`
}

// MembersState is the access that a resource observed in one tool, and whose it is.
type MembersState struct {
	Observed access.Observed `json:"observed,omitzero"`
	// AllRepositories tells that Observed has the members of every repository.
	AllRepositories bool                               `json:"all_repositories,omitempty"`
	Accounts        map[model.Username]identity.Object `json:"accounts,omitempty"`
	// Outsiders are the users who are not in an authoritative list, and whose name does not lead to their account. An empty
	// one has no account, and the name is someone else's. The apply that adds one of them has no other way to know.
	Outsiders map[model.Username]identity.Object `json:"outsiders,omitempty"`
	// Groups are by the name that the configuration led to. When group_names changes, the former group loses its role.
	Groups       map[tool.GroupName]identity.Object `json:"groups,omitempty"`
	Repositories map[string]identity.Object         `json:"repositories,omitempty"`
	// Owed are bindings that were configured once and may still be in the tool, because an apply did not finish there.
	Owed []access.Binding `json:"owed,omitempty"`
}

// UserState is a user's account in one tool.
type UserState struct {
	Identity identity.Object `json:"identity,omitzero"`
	Account  AccountState    `json:"account,omitzero"`
	// PortalRole is set in the tool that keeps the portal roles, if it has another than the configured one.
	PortalRole model.PortalRole `json:"portal_role,omitempty"`
	// Applied is the configuration that the tool last got, while a later one is unfinished.
	Applied *User `json:"applied,omitempty"`
}

// ObjectsState is a project in one tool.
type ObjectsState struct {
	// ID is what the project_ids attribute shows.
	ID      string `json:"id,omitempty"`
	Missing bool   `json:"missing,omitempty"`
	// Unproven is as in identity.Result.
	Unproven bool `json:"unproven,omitempty"`
	// NeedsRepair is set if the objects differ from the configuration. Repaired is then what they will be.
	NeedsRepair bool         `json:"needs_repair,omitempty"`
	Repaired    tool.Objects `json:"repaired,omitempty"`
	// StillWritable is as in tool.Layout, for Repaired.
	StillWritable []string `json:"still_writable,omitempty"`
	// Repair is what that does to people.
	Repair []access.Operation `json:"repair,omitempty"`
	// Applied is as in UserState.
	Applied *Project `json:"applied,omitempty"`
}

// With replaces what is known of some tools.
func (p PrivateState) With(fresh map[model.ToolName]ToolState) PrivateState {
	tools := make(map[model.ToolName]ToolState, len(p.Tools)+len(fresh))
	maps.Copy(tools, p.Tools)
	maps.Copy(tools, fresh)
	p.Tools = tools
	return p
}

// Without forgets the tools.
func (p PrivateState) Without(tools model.Tools) PrivateState {
	p.Tools = model.Overlay(p.Tools, nil, model.ToolsOf(p.Tools).Without(tools))
	return p
}

// Unfinished lists the tools that lack a change because they were down.
func (p PrivateState) Unfinished() model.Tools {
	return slices.DeleteFunc(model.ToolsOf(p.Tools), func(name model.ToolName) bool { return !p.Tools[name].Unfinished })
}

// On is the state as it applies to the server at that URL. IDs from another URL count only with proof.
func (t ToolState) On(server string) ToolState {
	if t.Server == server || t.Server == "" {
		t.Server = server
		return t
	}
	t.Server = server
	t.Project.OtherServer = true
	t.User.Identity.OtherServer = true
	t.Members.Accounts = fromOtherServer(t.Members.Accounts)
	t.Members.Outsiders = fromOtherServer(t.Members.Outsiders)
	t.Members.Groups = fromOtherServer(t.Members.Groups)
	t.Members.Repositories = fromOtherServer(t.Members.Repositories)
	return t
}

func fromOtherServer[Name comparable](objects map[Name]identity.Object) map[Name]identity.Object {
	marked := make(map[Name]identity.Object, len(objects))
	for name, object := range objects {
		object.OtherServer = true
		marked[name] = object
	}
	return marked
}
