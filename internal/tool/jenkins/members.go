package jenkins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// roleFilter selects some of the roles that apply in a project.
type roleFilter func(place, role) bool

// makesMembers tells the roles that make up the member list from those for something inside the folder.
func (p place) makesMembers(r role) bool {
	return p.levelOf(r.name) != model.NoRole || (p.owns(r) && r.pattern.matchesFolder(r.pattern.respell(p.path)))
}

// assignment counts a parked member as having the role itself.
func (p place) assignment(roleName string) tool.Assignment {
	if level := p.levelOf(roleName); level != model.NoRole {
		return tool.Assignment{Native: string(level), Role: level, Ref: p.roleName(level)}
	}
	return tool.Assignment{Native: "role " + roleName, Ref: roleName}
}

// membership is all that one person or group has in a project.
type membership struct {
	who         principal
	entries     []entry
	assignments []tool.Assignment
}

func (p place) memberships(roles []role) []membership {
	memberships := map[principal]membership{}
	for _, r := range slices.DeleteFunc(roles, func(r role) bool { return !p.makesMembers(r) }) {
		for _, e := range slices.DeleteFunc(slices.Clone(r.entries), entry.isPublic) {
			s := memberships[e.principal()]
			s.who, s.entries = e.principal(), append(s.entries, e)
			if assignment := p.assignment(r.name); !slices.Contains(s.assignments, assignment) {
				s.assignments = append(s.assignments, assignment)
			}
			memberships[s.who] = s
		}
	}
	return slices.SortedFunc(maps.Values(memberships), func(a, b membership) int { return cmp.Compare(a.who.name, b.who.name) })
}

func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	defer c.shareProject(project)()
	at, roles, err := c.findProject(ctx, project)
	if err != nil {
		return tool.MemberList{}, err
	}
	var memberList tool.MemberList
	if at.hasFolder() {
		memberList.ProjectTitle = at.item.DisplayName
	}
	for _, s := range at.memberships(roles) {
		flaw, err := c.flawOf(ctx, s)
		if err != nil {
			return tool.MemberList{}, err
		}
		s.assignments[0].Native += flaw
		s.assignments[0].Modified = flaw != "" && s.assignments[0].Role != model.NoRole
		name := s.entries[len(s.entries)-1].SID
		if s.who.group {
			memberList.Groups = append(memberList.Groups, tool.Group{Name: tool.GroupName(name), Assignments: s.assignments})
			continue
		}
		typed := slices.ContainsFunc(s.entries, func(e entry) bool { return e.Type == userEntry })
		memberList.Members = append(memberList.Members, tool.Member{ID: s.who.name, Login: tool.Login(name), MaybeGroup: c.directory && !typed, Assignments: s.assignments})
	}
	return memberList, nil
}

// flawOf says why the roles are of no use to the principal, if they are not.
func (c *client) flawOf(ctx context.Context, s membership) (string, error) {
	if shutOut, err := c.isShutOut(ctx, s.who); shutOut || err != nil {
		return " without Overall/Read", err
	}
	mapped, isMapped := c.spellings[s.who]
	spells := func(login tool.Login) bool {
		return slices.ContainsFunc(s.entries, func(e entry) bool { return e.SID == string(login) })
	}
	if !isMapped || spells(mapped) {
		return "", nil
	}
	// The entry works if the realm takes both spellings for one account.
	meant, err := c.accountNamed(ctx, string(mapped))
	if err != nil || spells(meant) {
		return "", err
	}
	given, err := c.accountNamed(ctx, s.entries[0].SID)
	if err != nil || (given != "" && given == meant && !c.roleStrategyIsBefore(caseBlindRoleStrategy)) {
		return "", err
	}
	return " for the spelling " + s.entries[0].SID, nil
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, level model.Role) (tool.Assignment, error) {
	if err := checkLogin(account.Login); err != nil {
		return tool.Assignment{}, err
	}
	if account.ID == "" && c.manageUsers {
		return tool.Assignment{}, fmt.Errorf("%w: declare the user, or set manage_users = false to give roles before the first log-in", tool.ErrNoAccount)
	}
	// A role and its parking role have one Ref, so it does not matter if members were moved since the caller's read.
	isObserved := func(at place, r role) bool {
		return slices.ContainsFunc(observed, func(a tool.Assignment) bool { return a.Ref == at.assignment(r.name).Ref })
	}
	return c.assignRole(ctx, project, entryFor(account.Login), level, isObserved)
}

// assignRole gives the entry's principal that role, and then takes the ones that it replaces.
func (c *client) assignRole(ctx context.Context, project tool.ProjectName, e entry, level model.Role, replaces roleFilter) (tool.Assignment, error) {
	defer c.shareProject(project)()
	defer c.sharePrincipal(e.principal())()
	at, err := c.locate(ctx, project)
	if err != nil {
		return tool.Assignment{}, err
	}
	if err := c.checkFitToGive(ctx, at, level); err != nil {
		return tool.Assignment{}, err
	}
	if err := c.admit(ctx, e); err != nil {
		return tool.Assignment{}, err
	}
	name := at.roleName(level)
	if err := c.projectRoles.grantAlone(ctx, name, e); err != nil {
		return tool.Assignment{}, err
	}
	err = c.takeRoles(ctx, at, e.principal(), e.principal().has, func(r role) bool { return replaces(at, r) && at.levelOf(r.name) != level })
	if err != nil {
		return tool.Assignment{}, err
	}
	return at.assignment(name), nil
}

func (c *client) checkFitToGive(ctx context.Context, at place, level model.Role) error {
	r, err := c.projectRoles.get(ctx, at.roleName(level))
	switch {
	case err != nil:
		return err
	case !r.exists:
		return fmt.Errorf("there is no project role %s: apply the project first", r.name)
	case !r.pattern.confinedTo(at.path):
		return fmt.Errorf("the role %s applies beyond the folder, to %q: apply the project first, which repairs it", r.name, r.pattern.text)
	}
	if extra := tool.Without(r.permissions, permissionsOf(c.roles[level])); len(extra) > 0 {
		tool.Warn(ctx, "the role "+r.name+" allows too much", "The role %s also has %s, which its members get too. Apply the project to repair it.", r.name, extra)
	}
	return nil
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	return c.revokeRoles(ctx, project, principalOf(member.Login), place.makesMembers)
}

// revokeRoles takes the selected roles, and Overall/Read with the last one.
func (c *client) revokeRoles(ctx context.Context, project tool.ProjectName, who principal, selects roleFilter) error {
	defer c.shareProject(project)()
	defer c.lockPrincipal(who)()
	at, err := c.locate(ctx, project)
	if err != nil {
		return err
	}
	losing := func(r role) bool { return selects(at, r) }
	// This comes first, so that the member list shows the member until all is done.
	if err := c.dismiss(ctx, who, losing); err != nil {
		return err
	}
	return c.takeRoles(ctx, at, who, who.has, losing)
}

// takeRoles takes the matching entries out of the principal's selected roles. It goes on past a failure.
func (c *client) takeRoles(ctx context.Context, at place, who principal, matches func(entry) bool, selects func(role) bool) error {
	observed, err := c.projectRoles.assignedTo(ctx, who)
	for _, r := range observed {
		if !selects(r) {
			continue
		}
		names := []string{r.name}
		if level := at.levelOf(r.name); level != model.NoRole {
			// Another run may be moving this role's members right now.
			names = withParked(at.roleName(level))
		}
		if failure := c.projectRoles.revoke(ctx, matches, names...); failure != nil {
			err = errors.Join(err, fmt.Errorf("the role %s: %w", r.name, failure))
		}
	}
	return err
}
