package inspect

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// keptTeam is a team that the inventory proposes for unmanaged_roles, because applying would otherwise take something
// from its members.
type keptTeam struct {
	key  model.Key
	tool model.ToolName
	// name is the entry of unmanaged_roles.
	name string
	kind FindingKind
	// reason is in whole sentences.
	reason string
}

// addUnmanagedRoles proposes teams, and reads the projects that have one again as the provider will see them. It repeats
// that, since keeping one team can change someone's role, and so take them out of another that a rule names.
func (b *inventoryBuilder) addUnmanagedRoles(ctx context.Context, projects []foundProject) error {
	for {
		kept := b.teamsToKeep(projects)
		if len(kept) == 0 {
			break
		}
		for _, team := range kept {
			if err := b.keepTeam(ctx, team); err != nil {
				return err
			}
		}
		if err := b.readAgain(ctx, projects); err != nil {
			return err
		}
	}
	b.inventory.UnmanagedRoles = map[model.ToolName][]string{}
	for _, name := range b.Tools() {
		b.inventory.UnmanagedRoles[name] = slices.Sorted(slices.Values(b.Session(name).UnmanagedRoles))
	}
	return nil
}

func (b *inventoryBuilder) keepTeam(ctx context.Context, team keptTeam) error {
	b.conflicts.add(team.key, team.tool, team.kind, "team "+team.name,
		"%s provider_hcl has the line: %s", team.reason, unmanagedRolesLine(team.tool, team.name))
	listed := b.Session(team.tool).UnmanagedRoles
	if containsFolded(listed, team.name) {
		return nil
	}
	set, err := b.WithUnmanagedRoles(ctx, team.tool, append(slices.Clone(listed), team.name))
	if err != nil {
		return err
	}
	b.Inspector = b.withSet(set)
	return nil
}

// readAgain replaces each project in which someone is in a team that has been listed since it was read.
func (b *inventoryBuilder) readAgain(ctx context.Context, projects []foundProject) error {
	var outdated []model.Key
	for _, project := range projects {
		if b.hasNewlyListedTeam(project) {
			outdated = append(outdated, project.key)
		}
	}
	again, err := b.readProjects(ctx, outdated)
	for _, project := range again {
		projects[slices.IndexFunc(projects, func(former foundProject) bool { return former.key == project.key })] = project
	}
	return err
}

func (b *inventoryBuilder) hasNewlyListedTeam(project foundProject) bool {
	return slices.ContainsFunc(project.tools(), func(name model.ToolName) bool {
		s := b.Session(name)
		return slices.ContainsFunc(project.assignmentsIn(name), func(e evaluated) bool {
			return !e.Unmanaged && containsFolded(s.UnmanagedRoles, s.UnmanagedName(project.key, e.Assignment))
		})
	})
}

// teamsToKeep names each team once for a project, and none that is listed already.
func (b *inventoryBuilder) teamsToKeep(projects []foundProject) (kept []keptTeam) {
	// The roles that are tried out here are forgotten again.
	b.proposer = newRoleProposer(b.Set, projects)
	for _, project := range projects {
		d := b.newDraft(project)
		inProject := map[string]keptTeam{}
		for _, m := range d.members {
			for _, team := range d.teamsToKeepFor(m) {
				inProject[string(team.tool)+" "+team.name] = team
			}
		}
		for _, name := range model.SortedKeys(inProject) {
			kept = append(kept, inProject[name])
		}
	}
	return kept
}

func (d projectDraft) teamsToKeepFor(m *memberDraft) (kept []keptTeam) {
	for name, current := range m.access {
		s := d.builder.Session(name)
		for _, e := range current.assignments {
			team := keptTeam{key: d.project.key, tool: name, name: s.UnmanagedName(d.project.key, e.Assignment)}
			if team.name == "" || e.Unmanaged || containsFolded(s.UnmanagedRoles, team.name) {
				continue
			}
			if team.kind, team.reason = d.whyKeep(m, name, e); team.kind != "" {
				kept = append(kept, team)
			}
		}
	}
	return kept
}

// whyKeep has no kind for a team that the member can leave, or that can become their role's.
func (d projectDraft) whyKeep(m *memberDraft, name model.ToolName, e evaluated) (_ FindingKind, reason string) {
	isHandMade := e.Role == model.NoRole
	reserved := d.project.reservedFor(name, e)
	switch {
	case isHandMade && len(reserved) > 0:
		// If leads alone may push to main, moving its members to the team Developer would close the branch to everyone.
		return NamedByRule, "a rule lets it " + model.JoinSome(reserved) + ". Its members stay in it, if their role allows as much."
	case !d.builder.request.KeepRights || e.chosen != model.NoRole:
		return "", ""
	case isHandMade && d.lacksRepositoryMembers(m, name, e):
		return TeamKept, "it has " + e.effective.Allows + ", and no repository member's role gives " + m.principal.String() +
			" just that. Its members stay in it, and their role names it."
	case isHandMade || d.project.isBoundToItsTeam(name, e.Role):
		return "", ""
	case e.isOnChosenRepositories() || !hasSameRights(e.rights, d.rolesIn(name)[e.Role].Rights):
		return TeamKept, "it has a role's name, but has " + e.effective.Allows + ". It stays as it is, and the role gets another team."
	case len(reserved) > 0 && d.needsOtherRole(m, name, e.Role):
		return NamedByRule, "a rule lets it " + model.JoinSome(reserved) + ", and one of its members needs another role. " +
			"It stays as it is, and the role gets another team, which the rule does not name."
	}
	return "", ""
}

// isBoundToItsTeam reports whether the role cannot get another team. Its robots would move there, and lose what a rule
// gives them. And a retired project's teams do not show what they allow once it is reactivated.
func (p foundProject) isBoundToItsTeam(name model.ToolName, role model.Role) bool {
	hasRobots := slices.ContainsFunc(p.details[name].robots, func(robot tool.Robot) bool { return robot.Role == role })
	return hasRobots || p.config.Retired
}

func (d projectDraft) needsOtherRole(m *memberDraft, name model.ToolName, role model.Role) bool {
	exact := d.exactMembership(m)
	return exact.tools.Has(name) && exact.role != role
}

// reservedFor lists what the tool's rules reserve for the assignment's team.
func (p foundProject) reservedFor(name model.ToolName, e evaluated) (reserved []string) {
	for _, rule := range p.details[name].rules {
		if e.isNamedBy(rule) && !slices.Contains(reserved, rule.Description) {
			reserved = append(reserved, rule.Description)
		}
	}
	return reserved
}

// lacksRepositoryMembers reports whether the member needs something from a team on chosen repositories that they
// cannot have as a repository member.
func (d projectDraft) lacksRepositoryMembers(m *memberDraft, name model.ToolName, e evaluated) bool {
	current := m.access[name]
	isNeeded := slices.ContainsFunc(current.teamsBeyond(needOf(current).rights), func(other evaluated) bool { return other.Ref == e.Ref })
	return isNeeded && slices.ContainsFunc(e.effective.Exact.Repositories, func(needed tool.RepositoryRole) bool {
		return !d.canDeclare(m, name, needed.Repository.Name, needed.Role)
	})
}
