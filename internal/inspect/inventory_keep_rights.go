package inspect

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// keepRights gives everyone a role with exactly the rights that they have, and their roles on single repositories.
// Where no declaration is exact, they get no resource in that tool, which also changes nothing.
func (d projectDraft) keepRights() {
	for _, m := range d.members {
		m.membership = d.exactMembership(m)
		for _, name := range d.project.config.Tools {
			m.repositories[name] = d.repositoryRolesOf(m, name)
		}
		for _, name := range m.membership.tools {
			losses := d.changeOf(m, name, m.membership.role).losses()
			if len(losses) == 0 || m.access[name].hasChosenRole() || d.repairMayTakeFrom(m, name) {
				continue
			}
			m.leaveAsIs(name, "a role would take away "+model.JoinSome(losses))
			m.repositories[name] = d.repositoryRolesOf(m, name)
		}
	}
}

// repairMayTakeFrom reports whether the member could lose something even without a resource, as an owner does.
func (d projectDraft) repairMayTakeFrom(m *memberDraft, name model.ToolName) bool {
	return slices.ContainsFunc(d.project.projects[name].Excess, func(grant tool.Grant) bool {
		if grant.Login != "" || grant.Group != "" {
			return d.granteeName(name, grant) == m.principal.String()
		}
		_, isInTeam := m.access[name].assignmentNamed(grant.Role)
		return isInTeam || grant.Role == model.NoRole
	})
}

// exactMembership uses one of the provider's roles if it can, and else proposes one.
func (d projectDraft) exactMembership(m *memberDraft) membership {
	needs := roleNeeds{}
	for _, name := range m.usable {
		if need := needOf(m.access[name]); need.base != model.NoRole && !m.access[name].isBlocked() {
			needs[name] = need
		}
	}
	if len(needs) == 0 {
		return membership{}
	}
	// A role that is based on admin lets an acting user manage the project's members in all tools. So if ada is an admin
	// in Gitea and a viewer in Harbor, Harbor gets no resource.
	if needs.highestBase() == model.Admin {
		maps.DeleteFunc(needs, func(_ model.ToolName, need roleNeed) bool { return need.base != model.Admin })
	}
	tools := model.ToolsOf(needs)

	// The roles whose teams they are in come first, since staying there changes least.
	var preferred []model.Role
	for _, name := range tools {
		preferred = append(preferred, m.access[name].role)
	}
	for _, role := range d.builder.proposer.rolesThatMeet(needs, preferred) {
		if exact := (membership{role: role, tools: tools}); len(d.toolsWhereRulesGive(m, exact)) == 0 {
			return exact
		}
	}
	proposed := d.builder.proposer.propose(needs)
	for _, name := range tools.Without(proposed.tools) {
		m.leftAsIs[name] = "no role has both these rights and those that they have in other tools"
	}
	return proposed
}

// needOf adds up what the assignments allow in the whole project. Its base is NoRole if that is nothing.
// Someone who is only in teams on chosen repositories needs a role that allows nothing in the others.
func needOf(current toolAccess) (need roleNeed) {
	if current.owns {
		need = needOfRole(current.roles[current.role])
	}
	for _, e := range current.assignments {
		exact, countsAs := e.effective.Exact, current.roles[e.countsAs()]
		switch {
		case exact == nil || e.chosen != model.NoRole:
			need = need.with(needOfRole(countsAs))
		case exact.OnlyChosen:
			need = need.with(roleNeed{base: cmp.Or(countsAs.Base, model.Viewer), rights: exact.ProjectWide})
		default:
			need = need.with(roleNeed{base: exact.BasedOn, rights: e.rights, level: exact.Edit.Level, origin: choiceName(e.Assignment)})
		}
	}
	for _, e := range current.teamsBeyond(need.rights) {
		if e.Unmanaged {
			need = need.with(roleNeed{rights: e.RightsIfNamed.Rights(), origin: choiceName(e.Assignment)})
		}
	}
	if slices.ContainsFunc(current.assignments, evaluated.isOnChosenRepositories) {
		need.origin = cmp.Or(need.origin, "by repository")
	}
	return need
}

func needOfRole(role tool.NativeRole) roleNeed {
	return roleNeed{base: role.Base, rights: role.Rights, level: role.Name}
}

// teamsBeyond lists the teams that allow more on their chosen repositories than the rights do on all. Each needs either
// repository members in its place, or a role that names it.
func (a toolAccess) teamsBeyond(rights []string) []evaluated {
	return slices.DeleteFunc(slices.Clone(a.assignments), func(e evaluated) bool {
		return !e.isOnChosenRepositories() || e.chosen != model.NoRole || includesRights(rights, e.rights)
	})
}

// directGrant is a person's own role on one repository.
type directGrant struct {
	tool.Assignment
	// repository is in lower case.
	repository string
	accountID  string
}

func (b *inventoryBuilder) directGrantsIn(snap snapshot) map[model.Username]map[model.ToolName][]directGrant {
	grants := map[model.Username]map[model.ToolName][]directGrant{}
	for name, details := range snap.details {
		for _, repository := range details.repositories {
			for _, member := range repository.members {
				if member.Bot {
					continue
				}
				username := b.Session(name).Username(member.Login)
				grant := directGrant{Assignment: member.Assignments[0], repository: strings.ToLower(repository.Name), accountID: member.ID}
				setNested(grants, username, name, append(grants[username][name], grant))
			}
		}
	}
	return grants
}

// projectRole is NoRole in a tool that the membership does not cover.
func (m *memberDraft) projectRole(name model.ToolName) model.Role {
	if !m.membership.tools.Has(name) {
		return model.NoRole
	}
	return m.membership.role
}

// repositoryRolesOf has what the member may do on single repositories beyond their role in the project, either directly
// or through a team on chosen repositories.
func (d projectDraft) repositoryRolesOf(m *memberDraft, name model.ToolName) repositoryRoles {
	user := d.builder.users[m.username()]
	roles := d.rolesIn(name)
	declared := repositoryRoles{}
	declare := func(repository string, role model.Role) {
		if d.canDeclare(m, name, repository, role) {
			declared[repository] = higherRole(roles, declared[repository], role)
		}
	}
	for _, grant := range d.project.directGrants[m.username()][name] {
		if grant.accountID == user.accounts[name].ID && d.addsToRole(m, name, grant) {
			declare(grant.repository, m.access[name].roleFor(grant))
		}
	}
	if _, staysInTeams := m.leftAsIs[name]; staysInTeams || m.access[name].isBlocked() {
		return declared
	}
	for _, e := range m.access[name].teamsBeyond(roles[m.projectRole(name)].Rights) {
		if e.Unmanaged {
			continue
		}
		for _, needed := range e.effective.Exact.Repositories {
			declare(strings.ToLower(needed.Repository.Name), needed.Role)
		}
	}
	return declared
}

// canDeclare reports whether a repository member's resource can give the member that role.
func (d projectDraft) canDeclare(m *memberDraft, name model.ToolName, repository string, role model.Role) bool {
	user := d.builder.users[m.username()]
	// Gitea refuses to give a deactivated account a role on a repository.
	hasActiveAccount := user.tools.Has(name) && user.accounts[name].Deactivated == ""
	return hasActiveAccount && d.rolesIn(name)[role].OnRepository != "" && spec.CheckRepositoryName(repository) == nil
}

// roleFor is the role to declare for a direct grant. Gitea hides its level from those whose team administers the
// repository. That team stays and allows more than any level, so the lowest changes nothing, and outlives it harmlessly.
func (a toolAccess) roleFor(grant directGrant) model.Role {
	administers := func(e evaluated) bool {
		staysInIt := e.Unmanaged && e.chosen == model.NoRole && e.isOnChosenRepositories()
		if !staysInIt || e.effective.Exact.BasedOn != model.Admin {
			return false
		}
		return slices.ContainsFunc(e.effective.Exact.Repositories, func(covered tool.RepositoryRole) bool {
			return strings.EqualFold(covered.Repository.Name, grant.repository)
		})
	}
	if grant.Role == model.NoRole && slices.ContainsFunc(a.assignments, administers) {
		return model.Viewer
	}
	return grant.Role
}

// addsToRole is false for a grant that the role in the project includes. That one stays as it is, and goes when the
// person is lowered, which a declared one would not.
func (d projectDraft) addsToRole(m *memberDraft, name model.ToolName, grant directGrant) bool {
	roles := d.rolesIn(name)
	inProject := roles[m.projectRole(name)]
	// An owner's level on a repository has no role, since Gitea hides it.
	return inProject.Covers != model.Admin && !coversLevel(inProject, roles[grant.Role].Covers)
}

func (d projectDraft) addRepositoryMembers(m *memberDraft) {
	for _, name := range model.ToolsOf(m.repositories) {
		for _, repository := range model.SortedKeys(m.repositories[name]) {
			member := Resource[spec.RepositoryMember]{New: true, Config: spec.RepositoryMember{
				Key: d.project.key, Repository: spec.Repository{Tool: name, Name: repository},
				Username: m.username(), Role: m.repositories[name][repository],
			}}
			for _, grant := range d.project.directGrants[m.username()][name] {
				if grant.repository == repository {
					member.New = false
					member.Config.ExpiresAt = grant.ExpiresAt
				}
			}
			d.builder.inventory.RepositoryMembers = append(d.builder.inventory.RepositoryMembers, member)
		}
	}
}
