package spec

import (
	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// BindingContext is what decides, besides the configuration, which bindings a member list wants in one tool.
type BindingContext struct {
	Tool  model.ToolName
	Roles tool.RoleTable
	Today model.Date
	// NeedsOwnRole reports whether one of a group's people must be a direct member, because the group has no role in the tool.
	NeedsOwnRole func(model.Group, model.Username) bool
}

// Bindings lists what the member list wants in one tool, in a stable order. A nil list wants nothing.
func (l *MemberList) Bindings(in BindingContext) []access.Binding {
	if l == nil || !l.Tools.Has(in.Tool) {
		return nil
	}
	var bindings []access.Binding
	own := map[model.Username]access.Binding{}
	for username, role := range l.Members {
		own[username] = userBinding(username, access.Scope{}, role, l.ExpiresAt[username])
	}
	for _, name := range l.GroupNames() {
		group := l.Groups[name]
		bindings = append(bindings, access.Binding{Target: access.Target{Principal: access.Group(name)}, Role: group.Role})
		for _, username := range tool.Without(group.People, l.Ignore) {
			binding := userBinding(username, access.Scope{}, group.Role, "")
			binding.Through = name
			if !in.NeedsOwnRole(name, username) {
				binding.Scope.Inherited = true
				bindings = append(bindings, binding)
			} else if !in.outranks(own[username], group.Role) {
				own[username] = binding
			}
		}
	}
	for _, username := range model.SortedKeys(own) {
		bindings = append(bindings, own[username])
	}
	for _, member := range l.RepositoryMembers() {
		if member.Repository.Tool == in.Tool {
			scope := access.Scope{Repository: member.Repository.Name}
			bindings = append(bindings, userBinding(member.Username, scope, member.Role, member.ExpiresAt))
		}
	}
	return bindings
}

// outranks reports whether a person keeps the role that they have so far, rather than take a group's. A person has one
// role, so the one that allows more wins. Of two custom roles that each allow something else, the earlier one stays.
func (in BindingContext) outranks(present access.Binding, groupRole model.Role) bool {
	if present.Role == model.NoRole || present.Until.HasCome(in.Today) {
		return false
	}
	return !in.Roles.Includes(groupRole, present.Role) || in.Roles[present.Role].Base.Above(in.Roles[groupRole].Base)
}

func userBinding(username model.Username, scope access.Scope, role model.Role, until model.Date) access.Binding {
	return access.Binding{Target: access.Target{Principal: access.User(username), Scope: scope}, Role: role, Until: until}
}
