package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// endOf is the member's first day without access: the expected one, or else the earliest that a tool keeps.
func (a *projectAudit) endOf(username model.Username) (end model.Date) {
	if expected := a.expected.ExpiresAt[a.key][username]; expected != "" {
		return expected
	}
	for _, list := range a.members {
		for _, assignment := range list.Of(username).Assignments() {
			end = model.Earlier(end, assignment.ExpiresAt)
		}
	}
	return end
}

// desiredRoles are the direct roles that a member list with the expected members and groups would give today.
func (t *toolAudit) desiredRoles(throughPeople []model.Group) map[model.Username]model.Role {
	list := spec.MemberList{
		Tools:     model.Tools{t.session.Name},
		Members:   t.expected.Members[t.key],
		Groups:    t.expected.Groups[t.key],
		ExpiresAt: map[model.Username]model.Date{},
	}
	for username := range list.Members {
		list.ExpiresAt[username] = t.endOf(username)
	}
	bindings := list.Bindings(spec.BindingContext{
		Tool: t.session.Name, Roles: t.table, Today: t.today,
		NeedsOwnRole: func(group model.Group, _ model.Username) bool { return slices.Contains(throughPeople, group) },
	})
	desired := map[model.Username]model.Role{}
	for _, binding := range bindings {
		if binding.Principal.IsUser() && binding.Scope.IsProject() && !binding.Until.HasCome(t.today) {
			desired[model.Username(binding.Principal.Name)] = binding.Role
		}
	}
	return desired
}

// bindingsOf lists what the person has directly, apart from the unmanaged roles that give them nothing more.
func (t *toolAudit) bindingsOf(username model.Username) []access.Binding {
	own := session.BindingsOf(access.Target{Principal: access.User(username)}, t.list.Of(username).Assignments())
	return t.withoutCoveredUnmanaged(own, t.inherited[username])
}

func (t *toolAudit) withoutCoveredUnmanaged(own, inherited []access.Binding) []access.Binding {
	roles := slices.DeleteFunc(slices.Concat(own, inherited), func(b access.Binding) bool { return b.Role == model.NoRole })
	return slices.DeleteFunc(own, func(b access.Binding) bool { return b.Unmanaged && access.Covers(t.table, roles, b) })
}

func (t *toolAudit) hasRole(bindings []access.Binding, role model.Role) bool {
	return slices.ContainsFunc(bindings, func(b access.Binding) bool { return isSameRole(t.table, b.Role, role) })
}

// exceeds counts a level that fits no role as more, since it may be.
func (t *toolAudit) exceeds(bindings []access.Binding, role model.Role) bool {
	return slices.ContainsFunc(bindings, func(b access.Binding) bool {
		return b.Role == model.NoRole || !t.table.Includes(role, b.Role)
	})
}

func (t *toolAudit) lowestRoleOf(username model.Username) model.Role {
	return lowestRole(t.table, t.list.Of(username).Assignments())
}

func (t *toolAudit) hasAccount(username model.Username) bool {
	_, exists := t.accounts.byUsername[username][t.session.Name]
	return exists
}

func (a *projectAudit) checkMembers() {
	members := a.members.Usernames()
	for _, username := range members {
		a.checkToolsAgree(username)
		for _, t := range a.inTool {
			t.checkHasOneRole(username)
		}
	}
	everyone := slices.Concat(members, a.expected.people(a.key))
	slices.Sort(everyone)
	for _, username := range slices.Compact(everyone) {
		for _, t := range a.inTool {
			t.checkMember(username)
		}
	}
}

func (t *toolAudit) checkHasOneRole(username model.Username) {
	var managed []access.Binding
	for _, binding := range t.bindingsOf(username) {
		if binding.Unmanaged {
			t.report(FindingKind(tool.WidenedRole), string(username), "is in the unmanaged role %s, which gives more than their role", binding.Native)
			continue
		}
		managed = append(managed, binding)
		if binding.Role == model.NoRole {
			t.report(UnknownLevel, string(username), "holds %s, which is none of the %s", binding.Native, t.nameOfAllRoles())
		}
	}
	if len(managed) > 1 {
		t.report(SeveralRoles, string(username), "holds %s", access.DescribeAll(managed))
	}
}

func (t *toolAudit) nameOfAllRoles() string {
	if len(t.table) > len(model.Roles()) {
		return "provider's roles"
	}
	return "four roles"
}

// checkToolsAgree checks that a member has the same role wherever they have an account.
func (a *projectAudit) checkToolsAgree(username model.Username) {
	lowest := a.roleOfUser(username)
	if lowest == model.NoRole || a.endOf(username).HasCome(a.today) {
		// Whoever is overdue is reported as that.
		return
	}
	var summary []string
	var departing []*toolAudit
	for _, name := range model.ToolsOf(a.inTool) {
		t := a.inTool[name]
		memberships := t.list.Of(username)
		if len(memberships) == 0 && !t.hasAccount(username) {
			continue
		}
		summary = append(summary, fmt.Sprintf("%s: %s", name, memberships))
		if t.departsFrom(lowest, username) {
			departing = append(departing, t)
		}
	}
	for _, t := range departing {
		t.report(RoleDiffers, string(username), "the lowest role is %s (%s)", lowest, strings.Join(summary, "; "))
	}
}

func (t *toolAudit) departsFrom(lowest model.Role, username model.Username) bool {
	role, desired := t.lowestRoleOf(username), t.desired[username]
	isAsDesired := role == desired || isSameRole(t.table, role, desired)
	if isAsDesired && t.expected.isInGroup(t.key, username) {
		// One of a group's people is a direct member in some tools only.
		return false
	}
	if role == model.NoRole {
		// A level that fits no role is reported as that.
		return len(t.bindingsOf(username)) == 0
	}
	return !isSameRole(t.table, role, lowest)
}

func (t *toolAudit) checkMember(username model.Username) {
	bindings, desired := t.bindingsOf(username), t.desired[username]
	if len(bindings) == 0 {
		if desired != model.NoRole && t.isMissed(username) {
			t.report(MissingMember, string(username), "holds nothing, and is expected as %s", desired)
		}
		return
	}
	has := access.DescribeAll(bindings)
	if end := t.endOf(username); end.HasCome(t.today) && t.exceeds(bindings, desired) {
		t.report(Overdue, string(username), "holds %s, though their access ended on %s", has, end)
		return
	}
	if _, membersAreListed := t.expected.Members[t.key]; !membersAreListed {
		return
	}
	if desired == model.NoRole {
		t.report(UnexpectedMember, string(username), "holds %s, and is not expected", has)
	} else if !t.hasRole(bindings, desired) {
		t.report(UnexpectedRole, string(username), "holds %s, and is expected as %s", has, desired)
	}
}

// isMissed is false for someone without an account here, unless they are a member in no tool at all.
// The role of one of a group's people waits for their account.
func (t *toolAudit) isMissed(username model.Username) bool {
	if t.hasAccount(username) {
		return true
	}
	return len(t.members.ToolsWith(username)) == 0 && !t.expected.isInGroup(t.key, username)
}
