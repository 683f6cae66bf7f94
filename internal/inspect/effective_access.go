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

// RoleChoices overrides the role that the members of a tool's own team or role get.
// Its keys are in lower case: "devs", or "pay/devs" for one project.
type RoleChoices map[string]model.Role

// choiceName is what an assignment is called in RoleChoices.
func choiceName(assignment tool.Assignment) string {
	return strings.TrimPrefix(assignment.Native, "role ")
}

// choiceKeys lists the keys that can choose for the assignment, the narrower first.
func choiceKeys(key model.Key, assignment tool.Assignment) []string {
	name := strings.ToLower(choiceName(assignment))
	return []string{strings.ToLower(string(key)) + "/" + name, name}
}

func choiceLine(key model.Key, assignment tool.Assignment, role model.Role) string {
	return fmt.Sprintf("roles = { %q = %q }", string(key)+"/"+choiceName(assignment), role)
}

// evaluated is an assignment with what it allows.
type evaluated struct {
	tool.Assignment
	effective tool.EffectiveRole
	// rights are those of effective.Exact, or else of effective.Role.
	rights []string
	// chosen is the role that RoleChoices gives it, if any.
	chosen model.Role
}

func (e evaluated) String() string {
	if e.effective.Allows == "" {
		return e.Native
	}
	return fmt.Sprintf("%s (%s)", e.Native, e.effective.Allows)
}

// countsAs is the role that the assignment's members are taken to have.
func (e evaluated) countsAs() model.Role { return cmp.Or(e.chosen, e.effective.Role) }

// hasUnknownRights is true for an assignment that allows more than any role can express, such as Gitea's Owners.
func (e evaluated) hasUnknownRights() bool { return e.effective.Exceeds && e.effective.Exact == nil }

// isOnChosenRepositories is true for a team whose rights do not cover the whole project.
func (e evaluated) isOnChosenRepositories() bool {
	return e.effective.Exact != nil && e.effective.Exact.OnlyChosen
}

// toolAccess is what one user or group may do in a project, in one tool.
type toolAccess struct {
	roles       tool.RoleTable
	assignments []evaluated
	// role is the highest that they have, since tools add rights up. It is NoRole if even a viewer may do something
	// that they may not.
	role     model.Role
	owns     bool
	obstacle obstacle
}

// obstacle is why no resource may cover a principal in a tool, whatever its role. The zero obstacle is none.
type obstacle struct {
	kind   FindingKind
	reason string
	remedy string
}

// caseTwins is an obstacle if there are several different names.
func caseTwins[Name ~string](names []Name) obstacle {
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if len(names) < 2 {
		return obstacle{}
	}
	return obstacle{
		kind:   CaseTwins,
		reason: model.Join(names) + " differ by case alone, and a resource could give one what the other holds",
		remedy: "Rename or delete one in the tool",
	}
}

func (a toolAccess) isAdmin() bool       { return a.roles[a.role].Base == model.Admin }
func (a toolAccess) isBlocked() bool     { return a.obstacle != obstacle{} }
func (a toolAccess) hasAssignment() bool { return len(a.assignments) > 0 }

func (a toolAccess) hasChosenRole() bool {
	return slices.ContainsFunc(a.assignments, func(e evaluated) bool { return e.chosen != model.NoRole })
}

// hasExactly reports whether a resource with the role would find nothing to change.
func (a toolAccess) hasExactly(role model.Role) bool {
	if len(a.assignments) != 1 {
		return false
	}
	only := a.assignments[0]
	isUnchanged := !only.Modified && !only.effective.Exceeds
	return isUnchanged && isSameRole(a.roles, only.Role, role)
}

// assignmentNamed finds the assignment that has the role's name in the tool, whatever it allows.
func (a toolAccess) assignmentNamed(role model.Role) (_ evaluated, found bool) {
	for _, assignment := range a.assignments {
		if assignment.Role == role {
			return assignment, true
		}
	}
	return evaluated{}, false
}

// allows reports whether the role gives the principal nothing new.
func (a toolAccess) allows(role model.Role) bool {
	if !a.roles.Includes(a.role, role) {
		return false
	}
	ranksHigher := role.IsBuiltIn() && role.Above(a.roles[a.role].Base)
	if !ranksHigher || isSameRole(a.roles, role, a.role) {
		return true
	}
	// Gitea's Master and Developer have the same rights. If ada is in the team Developer, she is meant to be a
	// developer. If she is in a hand-made team with those rights, she may be either.
	return slices.ContainsFunc(a.assignments, func(e evaluated) bool {
		return e.chosen == model.NoRole && e.effective.Role == a.role && e.Role != a.role
	})
}

// end is the earliest date on which one of the assignments ends.
func (a toolAccess) end() (end model.Date) {
	for _, assignment := range a.assignments {
		end = model.Earlier(end, assignment.ExpiresAt)
	}
	return end
}

func (a toolAccess) String() string {
	return cmp.Or(model.Join(tool.Map(a.assignments, evaluated.String)), "the lead")
}

func higherRole(roles tool.RoleTable, a, b model.Role) model.Role {
	if compareRoles(roles, b, a) > 0 {
		return b
	}
	return a
}

// evaluator finds the principals' access in one tool's part of a snapshot.
type evaluator struct {
	session *session.Session
	snap    snapshot
	choices RoleChoices
}

func (v evaluator) evaluate(assignment tool.Assignment) (evaluated, error) {
	s := v.session
	e := evaluated{Assignment: assignment, effective: v.snap.details[s.Name].effectiveRole(assignment)}
	for _, key := range choiceKeys(v.snap.key, assignment) {
		e.chosen = cmp.Or(e.chosen, v.choices[key])
	}
	if e.effective.Rights != "" {
		e.effective.Exact = v.roleWithRights(e.effective)
	}
	exact := e.effective.Exact
	if exact == nil {
		e.rights = s.Roles[e.effective.Role].Rights
		return e, nil
	}
	defined, err := s.Kind.RoleEditor.Define(trialRole, s.Roles[exact.BasedOn], exact.Edit)
	if err != nil {
		return e, fmt.Errorf("working out what %s allows: %w", assignment.Native, err)
	}
	e.rights = defined.Rights
	return e, nil
}

// trialRole names a role that is defined only to learn its rights, on which the name has no effect.
const trialRole model.Role = "imported"

// roleWithRights is nil if no role can have just those rights, as for one that Jenkins has from a plug-in.
func (v evaluator) roleWithRights(effective tool.EffectiveRole) *tool.ExactAccess {
	roles, editor := v.session.Roles, v.session.Kind.RoleEditor
	need := roleNeed{base: cmp.Or(roles[effective.Role].Base, model.Viewer), rights: effective.Rights.Rights()}
	edit := need.editFrom(roles[need.base], editor)
	if defined, err := editor.Define(trialRole, roles[need.base], edit); err != nil || !need.isMetBy(defined) {
		return nil
	}
	return &tool.ExactAccess{BasedOn: need.base, Edit: edit}
}

func (v evaluator) accessWith(assignments []tool.Assignment, owns bool) (toolAccess, error) {
	found := toolAccess{roles: v.session.Roles, owns: owns}
	ownerIsOverruled := false
	for _, assignment := range assignments {
		e, err := v.evaluate(assignment)
		if err != nil {
			return toolAccess{}, err
		}
		found.assignments = append(found.assignments, e)
		found.role = higherRole(found.roles, found.role, e.countsAs())
		if e.effective.Role == model.Admin && e.countsAs() != model.Admin {
			ownerIsOverruled = true
		}
	}
	if owns && !ownerIsOverruled {
		found.role = model.Admin
	}
	return found, nil
}

func (v evaluator) ofUser(ctx context.Context, username model.Username, owns bool) (toolAccess, error) {
	memberships := v.snap.members[v.session.Name].Of(username)
	found, err := v.accessWith(memberships.Assignments(), owns)
	hasOtherSpelling := slices.ContainsFunc(memberships, func(member tool.Member) bool {
		return member.Login != v.session.Login(username)
	})
	if err != nil || !hasOtherSpelling {
		return found, err
	}
	// A role goes to the account that the username leads to. If Ada is the member and ada exists too, that is another.
	account, err := v.session.Account(ctx, username)
	if err != nil {
		return found, err
	}
	loginsByID := map[string]tool.Login{}
	if account.Exists() {
		loginsByID[account.ID] = account.Login
	}
	for _, member := range memberships {
		loginsByID[cmp.Or(member.ID, account.ID)] = member.Login
	}
	found.obstacle = caseTwins(slices.Collect(maps.Values(loginsByID)))
	return found, nil
}

func (v evaluator) ofGroup(group model.Group) (toolAccess, error) {
	list := v.snap.members[v.session.Name]
	found, err := v.accessWith(list.Group(group).Assignments, false)
	spellings := slices.DeleteFunc(model.SortedKeys(list.Groups), func(other model.Group) bool { return !other.Is(group) })
	found.obstacle = caseTwins(spellings)
	if end := found.end(); end != "" && !found.isBlocked() {
		found.obstacle = obstacle{
			kind:   Expires,
			reason: fmt.Sprintf("the grant ends on %s, and a group's resource would make it last", end),
			remedy: "To let it last, delete the date in the tool",
		}
	}
	return found, err
}

// everyonesAccess is the access of all users and groups in one project.
type everyonesAccess struct {
	users map[model.Username]principalAccess
	// groups has one entry for names that differ by case alone, unless one tool has both.
	groups map[model.Group]principalAccess
}

func (all everyonesAccess) principals() []principalAccess {
	return slices.Concat(slices.Collect(maps.Values(all.users)), slices.Collect(maps.Values(all.groups)))
}

// evaluateEveryone needs a snapshot with partEffectiveRoles.
func (in Inspector) evaluateEveryone(ctx context.Context, snap snapshot, choices RoleChoices) (everyonesAccess, error) {
	type inTool struct {
		users  map[model.Username]toolAccess
		groups map[model.Group]toolAccess
	}
	byTool, failed := session.Across(ctx, in.Set, snap.tools(), func(ctx context.Context, s *session.Session) (inTool, error) {
		v := evaluator{session: s, snap: snap, choices: choices}
		found := inTool{users: map[model.Username]toolAccess{}, groups: map[model.Group]toolAccess{}}
		owners := s.OwnersOf(snap.projects[s.Name])
		var err error
		for _, username := range slices.Concat(model.SortedKeys(snap.members[s.Name].Members), owners) {
			if found.users[username], err = v.ofUser(ctx, username, slices.Contains(owners, username)); err != nil {
				return found, err
			}
		}
		for group := range snap.members[s.Name].Groups {
			if found.groups[group], err = v.ofGroup(group); err != nil {
				return found, err
			}
		}
		return found, nil
	})

	all := everyonesAccess{users: map[model.Username]principalAccess{}, groups: map[model.Group]principalAccess{}}
	firstSpelling := map[string]model.Group{}
	for _, name := range model.ToolsOf(byTool) {
		for username, found := range byTool[name].users {
			setNested(all.users, username, name, found)
		}
		for group, found := range byTool[name].groups {
			if found.obstacle.kind != CaseTwins {
				folded := strings.ToLower(string(group))
				group = cmp.Or(firstSpelling[folded], group)
				firstSpelling[folded] = group
			}
			setNested(all.groups, group, name, found)
		}
	}
	return all, failed.AsReadError("project " + string(snap.key))
}

// setNested adds an entry to a map of maps.
func setNested[Outer, Inner comparable, V any, M ~map[Inner]V](into map[Outer]M, outer Outer, inner Inner, value V) {
	if into[outer] == nil {
		into[outer] = M{}
	}
	into[outer][inner] = value
}
