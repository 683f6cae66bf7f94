package inspect

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The kinds of finding that only an inventory has.
const (
	NameMapped    FindingKind = "name_mapped"
	SharedAddress FindingKind = "shared_address"
	Deactivated   FindingKind = "deactivated"
	StaysPublic   FindingKind = "stays_public"
	OddProject    FindingKind = "odd_project"
	WouldPromote  FindingKind = "would_promote"
	LosesAccess   FindingKind = "loses_access"
	Expires       FindingKind = "expires"
	CaseTwins     FindingKind = "case_twins"
	RobotLeftOut  FindingKind = "robot_left_out"
	NamedByRule   FindingKind = "named_by_rule"
	TeamKept      FindingKind = "team_kept"
	RoleProposed  FindingKind = "role_proposed"
	LeftAsIs      FindingKind = "left_as_is"
)

func (d projectDraft) note(name model.ToolName, kind FindingKind, subject, format string, args ...any) {
	d.builder.conflicts.add(d.project.key, name, kind, subject, format, args...)
}

// granteeName names whoever has the grant as a conflict's subject does.
func (d projectDraft) granteeName(name model.ToolName, grant tool.Grant) string {
	return d.builder.Session(name).GranteeOf(grant).String()
}

// noteProject names what could not be read, and what the project's own resource changes.
func (d projectDraft) noteProject() {
	config := d.project.config
	d.builder.conflicts.addHidden(d.project.snapshot)
	d.builder.conflicts = append(d.builder.conflicts, d.project.gaps.findings()...)
	for name, found := range d.project.projects {
		if found.Title != nil && !model.SameText(*found.Title, config.Title) {
			d.note(name, NameDiffers, string(config.Key), "the name is %q here, and %q is taken", *found.Title, config.Title)
		}
		if description := model.ValueOf(found.Description); description != "" && !model.SameText(description, config.Description) {
			d.note(name, NameDiffers, string(config.Key), "the description is %q here, and %q is taken", description, config.Description)
		}
		for _, grant := range found.Excess {
			d.noteRepair(name, grant)
		}
	}
}

// noteRepair names those from whom the project's repair takes the grant, unless noteChange does.
func (d projectDraft) noteRepair(name model.ToolName, grant tool.Grant) {
	isToRole := grant.Login == "" && grant.Group == "" && grant.Role != model.NoRole
	if isToRole && !d.project.members[name].Hidden {
		for _, m := range d.members {
			_, isInTeam := m.access[name].assignmentNamed(grant.Role)
			leavesTeam := m.membership.tools.Has(name) && m.membership.role != grant.Role
			if isInTeam && !leavesTeam {
				d.noteLossByRepair(name, grant, m.principal.String(), m.projectRole(name))
			}
		}
		return
	}
	subject := d.granteeName(name, grant)
	i := slices.IndexFunc(d.members, func(m *memberDraft) bool { return m.principal.String() == subject })
	if i < 0 {
		d.noteLossByRepair(name, grant, subject, model.NoRole)
		return
	}
	m := d.members[i]
	leavesOwnersTeam := m.membership.tools.Has(name) && slices.ContainsFunc(m.access[name].assignments, func(e evaluated) bool {
		return e.effective.Role == model.Admin && e.hasUnknownRights()
	})
	if grant.Kind != tool.ExtraOwner || !leavesOwnersTeam {
		d.noteLossByRepair(name, grant, subject, m.projectRole(name))
	}
}

func (d projectDraft) noteLossByRepair(name model.ToolName, grant tool.Grant, subject string, role model.Role) {
	rest := "Give those who need it a role, or leave the tool out of the project"
	if role != model.NoRole {
		rest = fmt.Sprintf("They keep what the role %s allows", role)
	}
	d.note(name, LosesAccess, subject, "the project's repair takes this away: %s. %s", grant.Detail, rest)
}

// noteMember names what the member's resources take away, and what they leave alone.
func (d projectDraft) noteMember(m *memberDraft) {
	end := m.access.end(m.membership.tools)
	for name, current := range m.access {
		if !m.membership.tools.Has(name) {
			d.noteUncovered(m, name)
			continue
		}
		d.noteChange(m, name)
		if end != "" && current.end() != end {
			d.note(name, Expires, m.principal.String(),
				"another tool ends the membership on %s, so it then ends here too. To keep it everywhere, delete expires_at",
				end)
		}
	}
	for name, grants := range d.project.directGrants[m.username()] {
		for _, grant := range grants {
			_, isDeclared := m.repositories[name][grant.repository]
			if !isDeclared && d.addsToRole(m, name, grant) {
				d.note(name, FindingKind(tool.RepositoryGrant), m.principal.String(),
					"has %s on the repository %s, and gets no resource for it: no role is that level, "+
						"or the account is deactivated or left out", grant.Native, grant.repository)
			}
		}
	}
}

// noteUncovered says why the member gets no resource in a tool.
func (d projectDraft) noteUncovered(m *memberDraft, name model.ToolName) {
	subject, current := m.principal.String(), m.access[name]
	_, hasAccount := d.builder.users[m.username()].accounts[name]
	hasRole := current.role != model.NoRole || (d.builder.request.KeepRights && needOf(current).base != model.NoRole)
	switch {
	case current.isBlocked():
		d.note(name, current.obstacle.kind, subject,
			"holds %s, and gets no resource, since %s. %s", current, current.obstacle.reason, current.obstacle.remedy)
	case m.principal.IsGroup() && !m.usable.Has(name):
		// checkGroups has told why.
	case m.principal.IsUser() && !hasAccount:
		d.note(name, NoAccount, subject, "holds %s without an account, and gets no resource", current)
	case !m.usable.Has(name):
		d.note(name, NoAccount, subject, "holds %s with an account that is left out, and gets no resource for it", current)
	case m.leftAsIs[name] != "":
		d.note(name, LeftAsIs, subject, "holds %s, and gets no role in the project, since %s. To give them one, write: %s",
			current, m.leftAsIs[name], d.choiceLineFor(current))
	case !hasRole:
		d.note(name, UnknownLevel, subject,
			"holds %s, and gets no resource, since even a viewer may do something that they may not. To give them a "+
				"role, write: %s",
			current, d.choiceLineFor(current))
	default:
		d.note(name, RoleDiffers, subject, "stays %s in %s, so their %s here gets no resource. To give them that role here too, write: %s",
			withArticle(m.membership.role), m.membership.tools, current, m.membership.tools.With(model.Tools{name}).Line())
	}
}

func withArticle(role model.Role) string {
	if strings.ContainsAny(string(role[:1]), "aeiou") {
		return "an " + string(role)
	}
	return "a " + string(role)
}

func (d projectDraft) choiceLineFor(current toolAccess) string {
	first := current.assignments[0]
	return choiceLine(d.project.key, first.Assignment, cmp.Or(first.Role, current.role, model.Viewer))
}

// noteChange words the operations of the member's first apply.
func (d projectDraft) noteChange(m *memberDraft, name model.ToolName) {
	subject, current, role := m.principal.String(), m.access[name], m.membership.role
	roles := d.rolesIn(name)
	change := d.changeOf(m, name, role)

	if len(change.replaced) > 0 && len(current.assignments) > 1 {
		replaced := model.Join(tool.Map(change.replaced, evaluated.String))
		d.note(name, SeveralRoles, subject, "holds %s, and gets %s in place of %s", current, role, replaced)
	}
	// To keep rights, a role may lack what the nearest of the four has, since the member lacks it too.
	isLowered := !d.builder.request.KeepRights && len(change.replaced) > 0 && isBelow(roles, role, current.role)
	if isLowered {
		d.note(name, RoleDiffers, subject,
			"gets the lowest of their roles, %s (%s). To keep this one and raise the others, write: role = %q",
			role, m.access, current.role)
	}
	for _, e := range change.lost {
		if e.effective.Exceeds || !isLowered {
			d.note(name, LosesAccess, subject, "gets %s in place of %s, and loses what that allows beyond the role. %s",
				role, e, d.wayToKeep(role, nextAbove(roles[role].Base)))
		}
	}
	for _, grant := range change.revoked {
		d.note(name, LosesAccess, subject, "gets %s, and loses %s. %s", role, grant.Native, d.wayToKeep(role, grant.Level))
	}
	for _, rule := range change.lostRules {
		d.note(name, LosesAccess, subject,
			"gets %s, and leaves the team that a rule lets %s. To keep that, name them or their new team in the rule",
			role, rule.Description)
	}
	for _, rule := range change.gainedRules {
		d.note(name, NamedByRule, subject, "gets %s, whose team a rule lets %s", role, rule.Description)
	}
}

// isBelow is also true of a lower rank with the same rights, as of Gitea's Developer against its Master.
func isBelow(roles tool.RoleTable, role, other model.Role) bool {
	return !roles.Includes(role, other) || (role.IsBuiltIn() && other.Above(role))
}

// nextAbove is NoRole for the highest role.
func nextAbove(role model.Role) (next model.Role) {
	for _, other := range model.Roles() {
		if other.Above(role) {
			next = other
		}
	}
	return next
}

func (d projectDraft) wayToKeep(role, needed model.Role) string {
	if !needed.Above(role) {
		return "No role has that"
	}
	promotion := fmt.Sprintf("To give them more, in the whole project and in every tool, write: role = %q", needed)
	if d.builder.request.KeepRights {
		return promotion
	}
	return "To declare just what they have, set keep_rights in the inventory. " + promotion
}

// addUnfitName tells of a name that keeps an object from ever extending to a tool. Any other refusal concerns a value
// that could be changed then.
func (f *findings) addUnfitName(key model.Key, name model.ToolName, subject string, refusal error) {
	rule, isRule := errors.AsType[*tool.RuleError](refusal)
	if isRule && (rule.Field == tool.FieldUsername || rule.Field == tool.FieldKey) {
		f.add(key, name, NameUnfit, subject, "it is not in this tool, and cannot be made there under this name: %s", rule.Rule)
	}
}
