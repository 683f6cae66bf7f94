package inspect

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RoleChoices overrides what a native team or role is taken for. Its keys are in lower case: "devs", or "pay/devs" for one project.
type RoleChoices map[string]model.Role

// choiceName is what a holding is called in RoleChoices.
func choiceName(holding tool.Assignment) string { return strings.TrimPrefix(holding.Native, "role ") }

// choiceKeys lists the keys that can choose for the holding, the narrower first.
func choiceKeys(key model.Key, holding tool.Assignment) []string {
	name := strings.ToLower(choiceName(holding))
	return []string{strings.ToLower(string(key)) + "/" + name, name}
}

func choiceLine(key model.Key, holding tool.Assignment, role model.Role) string {
	return fmt.Sprintf("roles = { %q = %q }", string(key)+"/"+choiceName(holding), role)
}

// appraised is a holding with what it allows.
type appraised struct {
	tool.Assignment
	worth tool.EffectiveRole
	// chosen is the role that RoleChoices gives it, if any.
	chosen model.Role
}

func (a appraised) String() string {
	if a.worth.Allows == "" {
		return a.Native
	}
	return fmt.Sprintf("%s (%s)", a.Native, a.worth.Allows)
}

// standing is what one person or group may do in a project, in one tool.
type standing struct {
	held []appraised
	// role is the highest that they have, since tools add rights up. It is NoRole if even a viewer has something that they lack.
	role model.Role
	// ceiling is the highest role that gives them nothing new. It is above role where two roles allow the same in this tool.
	ceiling model.Role
	owns    bool
	bar     bar
}

// bar is why no resource may cover a standing, whatever its role. The zero bar is none.
type bar struct {
	kind        FindingKind
	reason, way string
}

func twinsBar[Name ~string](names []Name) bar {
	if names = slices.Compact(slices.Sorted(slices.Values(names))); len(names) < 2 {
		return bar{}
	}
	return bar{CaseTwins, model.Join(names) + " differ by case alone, and a resource could give one what the other holds", "Rename or delete one in the tool"}
}

func (s standing) isAdmin() bool  { return s.role == model.Admin }
func (s standing) isBarred() bool { return s.bar != bar{} }

func (s standing) String() string {
	return cmp.Or(model.Join(tool.Map(s.held, appraised.String)), "the lead")
}

// valuer appraises the holdings of one project in one tool, each once. It is not safe for concurrent use.
type valuer struct {
	link    *session.Session
	key     model.Key
	choices RoleChoices
	worths  map[tool.Assignment]tool.EffectiveRole
}

func newValuer(l *session.Session, key model.Key, choices RoleChoices) valuer {
	return valuer{link: l, key: key, choices: choices, worths: map[tool.Assignment]tool.EffectiveRole{}}
}

func (v valuer) worthOf(ctx context.Context, holding tool.Assignment) (tool.EffectiveRole, error) {
	if worth, known := v.worths[holding]; known {
		return worth, nil
	}
	worth, err := v.link.Tool.EffectiveRole(ctx, v.link.ProjectName(v.key), holding)
	if err == nil {
		v.worths[holding] = worth
	}
	return worth, err
}

func (v valuer) standingOf(ctx context.Context, holdings []tool.Assignment, owns bool) (standing, error) {
	s, overruled := standing{owns: owns}, false
	for _, holding := range holdings {
		worth, err := v.worthOf(ctx, holding)
		if err != nil {
			return standing{}, err
		}
		one := appraised{Assignment: holding, worth: worth}
		for _, key := range choiceKeys(v.key, holding) {
			one.chosen = cmp.Or(one.chosen, v.choices[key])
		}
		role := cmp.Or(one.chosen, worth.Role)
		s.held, s.role, s.ceiling = append(s.held, one), model.Higher(s.role, role), model.Higher(s.ceiling, role)
		if one.chosen == model.NoRole && holding.Role != role {
			s.ceiling = model.Higher(s.ceiling, v.highestLike(role))
		}
		overruled = overruled || (worth.Role == model.Admin && role != model.Admin)
	}
	if owns && !overruled {
		s.role, s.ceiling = model.Admin, model.Admin
	}
	return s, nil
}

func (v valuer) ofPerson(ctx context.Context, r session.MemberList, username model.Username, owns bool) (standing, error) {
	entries := r.Of(username)
	s, err := v.standingOf(ctx, entries.Assignments(), owns)
	if err != nil || !slices.ContainsFunc(entries, func(member tool.Member) bool { return member.Login != v.link.Login(username) }) {
		return s, err
	}
	// A role goes to the account that the username leads to, which need not be the one that holds it now.
	account, err := v.link.Account(ctx, username)
	if err != nil {
		return s, err
	}
	logins := map[string]tool.Login{}
	if account.Exists() {
		logins[account.ID] = account.Login
	}
	for _, member := range entries {
		logins[cmp.Or(member.ID, account.ID)] = member.Login
	}
	s.bar = twinsBar(slices.Collect(maps.Values(logins)))
	return s, nil
}

func (v valuer) ofGroup(ctx context.Context, r session.MemberList, group model.Group) (standing, error) {
	s, err := v.standingOf(ctx, r.Group(group).Assignments, false)
	s.bar = twinsBar(slices.DeleteFunc(model.SortedKeys(r.Groups), func(other model.Group) bool { return !other.Is(group) }))
	if end := s.end(); end != "" && !s.isBarred() {
		s.bar = bar{Expires, fmt.Sprintf("the grant ends on %s, and a group's resource would make it last", end), "To let it last, delete the date in the tool"}
	}
	return s, err
}

// highestLike is the highest role that allows just what the given one does.
func (v valuer) highestLike(role model.Role) model.Role {
	table := v.link.Kind.Roles
	for _, other := range model.Roles() {
		if role != model.NoRole && slices.Equal(table[other].Permissions, table[role].Permissions) {
			return other
		}
	}
	return role
}

// standings are one person's or group's, in the tools in which they hold or own something.
type standings map[model.ToolName]standing

// seat is one role in some tools. The zero seat is none.
type seat struct {
	role  model.Role
	tools model.Tools
}

func (s standings) where(test func(standing) bool) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(s), func(name model.ToolName) bool { return !test(s[name]) })
}

func (s standings) holding() model.Tools {
	return s.where(func(one standing) bool { return len(one.held) > 0 })
}

// common is the highest role that gives nothing new, over those of the tools in which some role does not.
func (s standings) common(tools model.Tools) (common seat) {
	common.tools = s.where(func(one standing) bool { return one.role != model.NoRole && !one.isBarred() }).Within(tools)
	var highest model.Role
	for _, name := range common.tools {
		common.role, highest = model.Lower(common.role, s[name].ceiling), model.Higher(highest, s[name].role)
	}
	common.role = model.Lower(common.role, highest)
	return common
}

// asAdmin covers only the tools in which that gives nothing new.
func (s standings) asAdmin(tools model.Tools) seat {
	return seat{model.Admin, s.where(func(one standing) bool { return one.isAdmin() && !one.isBarred() }).Within(tools)}
}

// seat keeps an owner an admin, at the price of the tools in which they are less: a member has one role.
func (s standings) seat(tools model.Tools) seat {
	if owned := s.where(func(one standing) bool { return one.owns }); len(s.asAdmin(tools).tools.Within(owned)) > 0 {
		return s.asAdmin(tools)
	}
	return s.common(tools)
}

// end is the earliest date that one of the tools keeps.
func (s standings) end(tools model.Tools) (end model.Date) {
	for _, name := range tools {
		end = model.Earlier(end, s[name].end())
	}
	return end
}

func (s standing) end() (end model.Date) {
	for _, one := range s.held {
		end = model.Earlier(end, one.ExpiresAt)
	}
	return end
}

func (s standings) String() string {
	return strings.Join(tool.Map(model.ToolsOf(s), func(name model.ToolName) string { return fmt.Sprintf("%s: %s", name, s[name]) }), "; ")
}

// appraisal is everyone's standings in one project. Groups that differ by case alone are one, unless one tool has both.
type appraisal struct {
	people map[model.Username]standings
	groups map[model.Group]standings
}

func (e Inspector) appraise(ctx context.Context, s snapshot, choices RoleChoices) (appraisal, error) {
	type inTool struct {
		people map[model.Username]standing
		groups map[model.Group]standing
	}
	byTool, failed := session.Across(ctx, e.Set, model.ToolsOf(s.members), func(ctx context.Context, l *session.Session) (_ inTool, err error) {
		v, r, owners := newValuer(l, s.key, choices), s.members[l.Name], l.OwnersOf(s.projects[l.Name])
		found := inTool{map[model.Username]standing{}, map[model.Group]standing{}}
		for _, username := range slices.Concat(model.SortedKeys(r.Members), owners) {
			if found.people[username], err = v.ofPerson(ctx, r, username, slices.Contains(owners, username)); err != nil {
				return found, err
			}
		}
		for name := range r.Groups {
			if found.groups[name], err = v.ofGroup(ctx, r, name); err != nil {
				return found, err
			}
		}
		return found, nil
	})
	all, spellings := appraisal{map[model.Username]standings{}, map[model.Group]standings{}}, map[string]model.Group{}
	for _, name := range model.ToolsOf(byTool) {
		for username, one := range byTool[name].people {
			file(all.people, username, name, one)
		}
		for group, one := range byTool[name].groups {
			if folded := strings.ToLower(string(group)); one.bar.kind != CaseTwins {
				spellings[folded] = cmp.Or(spellings[folded], group)
				group = spellings[folded]
			}
			file(all.groups, group, name, one)
		}
	}
	return all, failed.AsReadError("project " + string(s.key))
}

// file adds an entry to a map of maps.
func file[Outer, Inner comparable, V any, M ~map[Inner]V](into map[Outer]M, outer Outer, inner Inner, value V) {
	if into[outer] == nil {
		into[outer] = M{}
	}
	into[outer][inner] = value
}
