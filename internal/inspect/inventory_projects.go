package inspect

import (
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// projectDraft is one project's part of the inventory while it is being decided.
type projectDraft struct {
	builder *inventoryBuilder
	project foundProject
	members []*memberDraft
}

// memberDraft is one user or group of a project, with what is to be declared for them.
type memberDraft struct {
	principal access.Principal
	access    principalAccess
	// usable are the tools that a resource of theirs may cover.
	usable     model.Tools
	membership membership
	// leftAsIs says for a tool why the membership does not cover it, although some role would fit.
	leftAsIs     map[model.ToolName]string
	repositories map[model.ToolName]repositoryRoles
}

// username is empty for a group.
func (m *memberDraft) username() model.Username {
	if m.principal.IsGroup() {
		return ""
	}
	return model.Username(m.principal.Name)
}

func (m *memberDraft) leaveAsIs(name model.ToolName, reason string) {
	m.membership.tools = m.membership.tools.Without(model.Tools{name})
	m.leftAsIs[name] = reason
}

func (b *inventoryBuilder) addProject(project foundProject) {
	b.conflicts = append(b.conflicts, project.conflicts...)
	if len(project.config.Tools) == 0 {
		return
	}
	d := b.newDraft(project)
	if b.request.KeepRights {
		d.keepRights()
	} else {
		d.chooseMemberships()
	}
	if obstacles := slices.Concat(d.promotions(), d.lostAdmins()); len(obstacles) > 0 {
		b.conflicts = append(b.conflicts, obstacles...)
		return
	}

	b.inventory.Projects = append(b.inventory.Projects, Resource[spec.Project]{Config: project.config, Narrowed: project.narrowed})
	d.noteProject()
	for _, member := range d.members {
		d.noteMember(member)
		d.addMembership(member)
		d.addRepositoryMembers(member)
	}
	for _, robot := range project.robots {
		b.inventory.Robots = append(b.inventory.Robots, Resource[spec.Robot]{Config: robot, Narrowed: project.narrowed})
	}
}

func (b *inventoryBuilder) newDraft(project foundProject) projectDraft {
	d := projectDraft{builder: b, project: project}
	add := func(principal access.Principal, current principalAccess, usable model.Tools) {
		d.members = append(d.members, &memberDraft{
			principal: principal, access: current, usable: usable,
			leftAsIs: map[model.ToolName]string{}, repositories: map[model.ToolName]repositoryRoles{},
		})
	}
	for _, username := range project.usernames() {
		add(access.User(username), project.users[username], b.users[username].tools)
	}
	for _, group := range model.SortedKeys(project.groups) {
		add(access.Group(group), project.groups[group], project.groupTools[group])
	}
	return d
}

// usernames lists the members, the owners, and those who have a role on a single repository.
func (p foundProject) usernames() []model.Username {
	usernames := slices.Concat(model.SortedKeys(p.users), model.SortedKeys(p.directGrants))
	return slices.Compact(slices.Sorted(slices.Values(usernames)))
}

// rolesIn has the proposed roles too.
func (d projectDraft) rolesIn(name model.ToolName) tool.RoleTable {
	return d.builder.proposer.tables[name]
}

// changeOf is what applying does to the member in one tool, if they get that role.
func (d projectDraft) changeOf(m *memberDraft, name model.ToolName, role model.Role) importChange {
	differ := importDiffer{session: d.builder.Session(name), details: d.project.details[name], today: d.builder.Today(), roles: d.rolesIn(name)}
	return differ.diff(m.principal, m.access[name], role, m.repositories[name])
}

// chooseMemberships gives everyone the highest role that gives them nothing new in any tool. Where that would leave a
// tool without an admin, its admins keep their role, and their other tools get no resource.
func (d projectDraft) chooseMemberships() {
	for _, m := range d.members {
		m.membership = m.access.defaultMembership(m.usable)
	}
	for _, name := range d.project.config.Tools {
		if d.keepsAdmin(name) {
			continue
		}
		for _, m := range d.admins(name) {
			if admin := m.access.adminMembership(m.usable); admin.tools.Has(name) {
				m.membership = admin
			}
		}
	}
	for _, m := range d.members {
		for _, name := range d.toolsWhereRulesGive(m, m.membership) {
			rule := d.changeOf(m, name, m.membership.role).gainedRules[0]
			m.leaveAsIs(name, fmt.Sprintf("a rule would let them %s as a %s", rule.Description, m.membership.role))
		}
	}
}

// toolsWhereRulesGive lists the tools in which the membership's team is named by a rule that names none of the member's.
// Owners could edit the rule anyway, and a chosen role may promote.
func (d projectDraft) toolsWhereRulesGive(m *memberDraft, proposed membership) model.Tools {
	return slices.DeleteFunc(slices.Clone(proposed.tools), func(name model.ToolName) bool {
		mayGain := m.access[name].owns || m.access[name].hasChosenRole()
		return mayGain || len(d.changeOf(m, name, proposed.role).gainedRules) == 0
	})
}

// admins are the tool's admins who can log in, or else all of them.
func (d projectDraft) admins(name model.ToolName) []*memberDraft {
	var all, active []*memberDraft
	for _, m := range d.members {
		if !m.access[name].isAdmin() {
			continue
		}
		all = append(all, m)
		canLogIn := m.principal.IsGroup() || d.builder.users[m.username()].canLogIn(name)
		if canLogIn && !m.access[name].isBlocked() {
			active = append(active, m)
		}
	}
	if len(active) > 0 {
		return active
	}
	return all
}

// keepsAdmin also counts an admin who gets no resource, unless the project's repair takes something from them.
func (d projectDraft) keepsAdmin(name model.ToolName) bool {
	return slices.ContainsFunc(d.admins(name), func(m *memberDraft) bool {
		if m.membership.tools.Has(name) {
			return d.rolesIn(name)[m.membership.role].Base == model.Admin
		}
		return !slices.ContainsFunc(d.project.projects[name].Excess, func(grant tool.Grant) bool {
			return d.granteeName(name, grant) == m.principal.String()
		})
	})
}

func (d projectDraft) lostAdmins() (found findings) {
	key := d.project.key
	for _, name := range d.project.config.Tools {
		admins := tool.Map(d.admins(name), func(m *memberDraft) string { return m.principal.String() })
		if len(admins) > 0 && !d.keepsAdmin(name) {
			found.add(key, name, NoAdmin, string(key),
				"the project is left out: its repair would take it from %s, who can get no role here. "+
					"Settle their other conflicts, or make someone else an admin in the tool", model.JoinSome(admins))
		}
	}
	return found
}

// promotions are the gains from widening a role's team to its definition. Moving its members does not prevent them,
// since the project is repaired first.
func (d projectDraft) promotions() (found findings) {
	key := d.project.key
	for name, project := range d.project.projects {
		for _, gain := range project.Shortfall {
			for _, m := range d.members {
				assignment, isInTeam := m.access[name].assignmentNamed(gain.Role)
				if !isInTeam || gain.Role == model.NoRole || m.access[name].allows(gain.Role) {
					continue
				}
				found.add(key, name, WouldPromote, m.principal.String(),
					"the project is left out: repairing the %s would give them %s. "+
						"To allow that, write: %s. If not, rename it in the tool, or take them out of it",
					gain.Subject, gain.Detail, choiceLine(key, assignment.Assignment, gain.Role))
			}
		}
	}
	return found
}

func (d projectDraft) addMembership(m *memberDraft) {
	role, tools := m.membership.role, m.membership.tools
	if len(tools) == 0 {
		return
	}
	inventory := &d.builder.inventory
	narrowed := d.project.narrowed || len(tools) < len(m.access)
	if m.principal.IsUser() {
		inventory.Members = append(inventory.Members, Resource[spec.Member]{
			Config:   spec.Member{Key: d.project.key, Username: m.username(), Role: role, Tools: tools, ExpiresAt: m.access.end(tools)},
			Narrowed: narrowed || d.builder.users[m.username()].narrowed,
			New:      len(m.access.assignedIn().Within(tools)) == 0,
		})
		return
	}
	group := model.Group(m.principal.Name)
	hasTwin := slices.ContainsFunc(model.SortedKeys(d.project.groups), func(other model.Group) bool {
		return other != group && other.Is(group)
	})
	inventory.Groups = append(inventory.Groups, Resource[spec.Group]{
		Config:   spec.Group{Key: d.project.key, Name: group, Role: role, Tools: tools},
		Narrowed: narrowed || hasTwin,
	})
}
