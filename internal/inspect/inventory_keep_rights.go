package inspect

import (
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
	add := func(role model.Role) {
		native := current.roles[role]
		need = need.with(roleNeed{base: native.Base, rights: native.Rights, level: native.Name})
	}
	if current.owns {
		add(current.role)
	}
	for _, e := range current.assignments {
		exact := e.effective.Exact
		switch {
		case exact == nil || e.chosen != model.NoRole:
			add(e.countsAs())
		case exact.OnlyChosen:
			add(e.countsAs())
			need = need.with(roleNeed{rights: exact.ProjectWide, origin: e.Native})
		default:
			need = need.with(roleNeed{base: exact.BasedOn, rights: e.rights, level: exact.Edit.Level, origin: e.Native})
		}
	}
	if need.base == model.NoRole && len(need.rights) > 0 {
		need.base, need.origin = model.Viewer, "by repository"
	}
	return need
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
	// Gitea refuses to give a deactivated account a role on a repository.
	if !user.tools.Has(name) || user.accounts[name].Deactivated != "" {
		return nil
	}
	roles := d.rolesIn(name)
	declared := repositoryRoles{}
	declare := func(repository string, role model.Role) {
		if roles[role].OnRepository != "" && spec.CheckRepositoryName(repository) == nil {
			declared[repository] = higherRole(roles, declared[repository], role)
		}
	}
	for _, grant := range d.project.directGrants[m.username()][name] {
		if grant.accountID == user.accounts[name].ID && d.addsToRole(m, name, grant) {
			declare(grant.repository, grant.Role)
		}
	}
	if _, staysInTeams := m.leftAsIs[name]; staysInTeams || m.access[name].isBlocked() {
		return declared
	}
	for _, e := range m.access[name].assignments {
		if !e.isOnChosenRepositories() || e.chosen != model.NoRole {
			continue
		}
		for _, needed := range e.effective.Exact.Repositories {
			if !replacesTeamOn(roles, m.projectRole(name), needed) {
				declare(strings.ToLower(needed.Repository.Name), needed.Role)
			}
		}
	}
	return declared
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
