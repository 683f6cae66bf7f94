package inspect

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ProposedRole is an entry for the provider's roles setting.
type ProposedRole struct {
	BasedOn model.Role
	// Edits lacks the tools in which the role is its base.
	Edits map[model.ToolName]tool.RoleEdit
}

// roleNeed is what a role must allow in one tool to keep someone's rights.
type roleNeed struct {
	base   model.Role
	rights []string
	// level names the rights in a tool that has fixed levels.
	level string
	// origin is the hand-made team or level that a proposed role is named after.
	origin string
}

// with adds another need, as a tool adds up the rights of someone's teams.
func (n roleNeed) with(other roleNeed) roleNeed {
	n.base = model.Higher(n.base, other.base)
	if !includesRights(n.rights, other.rights) {
		n.rights = slices.Concat(n.rights, tool.Without(other.rights, n.rights))
		n.level = cmp.Or(other.level, n.level)
		n.origin = cmp.Or(n.origin, other.origin)
	}
	return n
}

func (n roleNeed) isMetBy(role tool.NativeRole) bool { return hasSameRights(n.rights, role.Rights) }

// editFrom is what turns the base into a role that meets the need.
func (n roleNeed) editFrom(base tool.NativeRole, editor tool.RoleEditor) tool.RoleEdit {
	if editor.TakesLevel {
		return tool.RoleEdit{Level: n.level}
	}
	return tool.RoleEdit{Grant: tool.Without(n.rights, base.Rights), Revoke: tool.Without(base.Rights, n.rights)}
}

type roleNeeds map[model.ToolName]roleNeed

func (needs roleNeeds) highestBase() (base model.Role) {
	for _, need := range needs {
		base = model.Higher(base, need.base)
	}
	return base
}

// roleProposer adds custom roles to a copy of the provider's.
type roleProposer struct {
	set      session.Set
	tables   map[model.ToolName]tool.RoleTable
	proposed map[model.Role]ProposedRole
	// nativeNames are those of the teams and roles that people are in. A role with such a name would take the team over.
	nativeNames map[model.Role]bool
}

func newRoleProposer(set session.Set, projects []foundProject) *roleProposer {
	p := &roleProposer{
		set: set, tables: map[model.ToolName]tool.RoleTable{},
		proposed: map[model.Role]ProposedRole{}, nativeNames: map[model.Role]bool{},
	}
	for _, name := range set.Tools() {
		p.tables[name] = maps.Clone(set.Session(name).Roles)
		for _, project := range projects {
			for _, assignment := range project.assignmentsIn(name) {
				p.nativeNames[model.Role(strings.ToLower(choiceName(assignment.Assignment)))] = true
			}
		}
	}
	return p
}

// rolesThatMeet lists the roles that have exactly the needed rights in every tool, the preferred ones first.
func (p *roleProposer) rolesThatMeet(needs roleNeeds, preferred []model.Role) []model.Role {
	anyTable := p.tables[model.ToolsOf(needs)[0]]
	candidates := slices.Concat(preferred, model.Roles(), model.SortedKeys(anyTable))
	return slices.DeleteFunc(candidates, func(role model.Role) bool {
		for name, need := range needs {
			if !need.isMetBy(p.tables[name][role]) {
				return true
			}
		}
		return anyTable[role].Base.Above(needs.highestBase())
	})
}

// propose adds a role that meets the needs. The membership lacks each tool that refuses such a role.
func (p *roleProposer) propose(needs roleNeeds) membership {
	proposal := ProposedRole{BasedOn: needs.highestBase(), Edits: map[model.ToolName]tool.RoleEdit{}}
	result := membership{role: p.freeName(needs)}
	defined := map[model.ToolName]tool.NativeRole{}
	for _, name := range p.set.Tools() {
		editor := p.set.Session(name).Kind.RoleEditor
		base := p.tables[name][proposal.BasedOn]
		unedited, err := editor.Define(result.role, base, tool.RoleEdit{})
		if err != nil {
			// The provider would refuse the role. The caller reports the tools that get no resource.
			return membership{}
		}
		defined[name] = unedited
		need, isNeeded := needs[name]
		if !isNeeded {
			continue
		}
		if !need.isMetBy(unedited) {
			edit := need.editFrom(base, editor)
			edited, err := editor.Define(result.role, base, edit)
			if err != nil || !need.isMetBy(edited) {
				continue
			}
			defined[name] = edited
			proposal.Edits[name] = edit
		}
		result.tools = append(result.tools, name)
	}
	for name, native := range defined {
		p.tables[name][result.role] = native
	}
	p.proposed[result.role] = proposal
	return result
}

var notInRoleName = regexp.MustCompile(`[^a-z0-9]+`)

// freeName is the base and the team: a team qa that reads and closes issues becomes viewer_qa.
func (p *roleProposer) freeName(needs roleNeeds) model.Role {
	// A role's name has up to 24 characters, and some are left for a number.
	const longestStem = 21
	var origin string
	tools := model.ToolsOf(needs)
	for _, name := range tools {
		origin = cmp.Or(origin, needs[name].origin)
	}
	base := string(needs.highestBase())
	words := tool.Without(notInRoleName.Split(strings.ToLower(origin), -1), []string{"", base})
	stem := base + "_" + cmp.Or(strings.Join(words, "_"), "imported")
	stem = strings.TrimRight(stem[:min(len(stem), longestStem)], "_")
	return numbered(stem, func(role model.Role) bool {
		_, isDefined := p.tables[tools[0]][role]
		return isDefined || p.nativeNames[role]
	})
}
