package nexus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// assignment reports whether a role is one of the project's own, or another made like them:
// named KEY-<anything>, and of privileges on the project's own selectors alone.
func (k *catalog) assignment(name projectName, id string) (tool.Assignment, bool) {
	word, prefixed := strings.CutPrefix(id, string(name)+"-")
	if !prefixed {
		return tool.Assignment{}, false
	}
	stem, r := k.cutRole(id)
	if projectName(stem) == name && slices.Contains(k.configured, r) {
		return tool.Assignment{Native: word, Role: r, Ref: id}, true
	}
	observed := k.roles[id]
	foreign := func(privilege string) bool { return projectName(cutType(k.privileges[privilege].Selector)) != name }
	odd := len(observed.Roles) == 0 && len(observed.Privileges) > 0 && !slices.ContainsFunc(observed.Privileges, foreign) && !k.isProjectRole(id)
	return tool.Assignment{Native: "role " + id, Ref: id}, odd || projectName(stem) == name
}

func (k *catalog) assignmentIDs(name projectName) (ids []string) {
	for id := range k.roles {
		if _, own := k.assignment(name, id); own {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

func (k *catalog) isProjectRole(id string) bool {
	stem, r := k.cutRole(id)
	return r != model.NoRole && !k.roles[id].mapsGroup() && k.isProject(projectName(stem))
}

// checkRole keeps a write from naming a missing role, which some versions store, and grant once it exists.
func (k *catalog) checkRole(name projectName, r model.Role) error {
	if _, exists := k.partsOf(name).roles[name.role(r)]; !exists {
		return fmt.Errorf("the role %s is missing: apply the project first, which makes the role again", name.role(r))
	}
	return nil
}

func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (memberList tool.MemberList, err error) {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return memberList, err
	}
	memberList.Groups = known.groupsOf(name)
	ids := known.assignmentIDs(name)
	err = c.readDirectory(ctx, func(d *directory) {
		for _, p := range d.withAnyRole(ids...) {
			if assignments := known.assignments(name, p); len(assignments) > 0 {
				// Another project's robot has no business here, and is spared by no member list.
				bot := p.builtIn() || p.isRobot() && name.ownsRobot(p.id())
				memberList.Members = append(memberList.Members, tool.Member{
					ID: string(p.id()), Login: tool.Login(p.id()), Email: p[0].Email, Bot: bot, Assignments: assignments,
				})
			}
		}
	})
	return memberList, err
}

func (k *catalog) assignments(name projectName, p person) (assignments []tool.Assignment) {
	for i, u := range p {
		for _, id := range slices.Sorted(slices.Values(u.Roles)) {
			if assignment, own := k.assignment(name, id); own {
				if i > 0 {
					assignment.Native += " (source " + u.Source + ")"
					assignment.Modified = assignment.Role != model.NoRole
				}
				assignments = append(assignments, assignment)
			}
		}
	}
	return assignments
}

func (k *catalog) isMemberRole(name projectName) func(id string) bool {
	return func(id string) bool {
		_, own := k.assignment(name, id)
		return own
	}
}

func (p person) dropRoles(unwanted func(id string) bool) {
	for i := range p {
		p[i].Roles = slices.DeleteFunc(p[i].Roles, unwanted)
	}
}

// SetRole grants the new role and drops the old in one write.
func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, r model.Role) (tool.Assignment, error) {
	noAccount := fmt.Errorf("%w: %s must be a local user or in a directory, or have logged in once through single sign-on", tool.ErrNoAccount, account.Login)
	if account.ID == "" {
		return tool.Assignment{}, noAccount
	}
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return tool.Assignment{}, err
	}
	replaced := append(tool.Map(observed, func(a tool.Assignment) string { return a.Ref }), name.role(r))
	err = c.amend(ctx, userID(account.ID), func(p person) error {
		p.dropRoles(func(id string) bool { return slices.Contains(replaced, id) })
		p[0].Roles = append(p[0].Roles, name.role(r))
		return nil
	})
	if id, unknown := unknownRole(err); unknown && id == name.role(r) {
		err = fmt.Errorf("%w: apply the project first, which makes the role again", err)
	}
	if errors.Is(err, tool.ErrNotFound) {
		err = noAccount
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	assignment, _ := known.assignment(name, name.role(r))
	return assignment, nil
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	id := userID(cmp.Or(member.ID, string(member.Login)))
	err = c.maybeHidden(ctx, id, c.takeRoles(ctx, id, known.isMemberRole(name)))
	if errors.Is(err, tool.ErrHidden) {
		return fmt.Errorf("%w, so Nexus may keep a role of %s for their return", err, name)
	}
	return tool.IgnoreAbsent(err)
}

// revoke takes roles from a user, who need not exist.
func (c *client) revoke(ctx context.Context, id userID, unwanted func(role string) bool) error {
	return tool.IgnoreAbsent(c.takeRoles(ctx, id, unwanted))
}

func (c *client) takeRoles(ctx context.Context, id userID, unwanted func(role string) bool) error {
	if id == "" {
		return tool.ErrNotFound
	}
	err := c.amend(ctx, id, func(p person) error {
		p.dropRoles(unwanted)
		return nil
	})
	if errors.Is(err, tool.ErrNotFound) {
		c.directory.record(id, nil)
	}
	return err
}
