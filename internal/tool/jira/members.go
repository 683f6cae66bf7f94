package jira

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) MemberList(ctx context.Context, name tool.ProjectName) (tool.MemberList, error) {
	state := c.state(name)
	state.gate.RLock()
	defer state.gate.RUnlock()
	p, err := c.project(ctx, state)
	if err != nil {
		return tool.MemberList{}, err
	}
	actors, err := c.actorsOf(ctx, p)
	if err != nil {
		return tool.MemberList{}, err
	}
	var users []actor
	assignments := map[actor][]tool.Assignment{}
	list := tool.MemberList{ProjectID: p.ID, ProjectTitle: p.Name, Hidden: actors.hidden}
	for _, s := range actors.seats {
		if p.isCustomer(s) {
			continue
		}
		assignment, err := c.assignment(ctx, state, s.in)
		if err != nil {
			return tool.MemberList{}, err
		}
		assignments[s.actor] = append(assignments[s.actor], assignment)
	}
	for _, a := range slices.SortedFunc(maps.Keys(assignments), func(a, b actor) int { return cmp.Compare(a.Name, b.Name) }) {
		if a.isUser() {
			users = append(users, a)
		} else {
			list.Groups = append(list.Groups, tool.Group{Name: tool.GroupName(a.Name), Assignments: assignments[a]})
		}
	}
	list.Members, err = tool.Each(users, func(a actor) (tool.Member, error) {
		login := tool.Login(a.Name)
		known, err := c.identities.Get(ctx, folded(login))
		return tool.Member{ID: string(known.key), Login: login, Email: known.email, Assignments: assignments[a]}, err
	})
	return list, err
}

func (c *client) SetRole(ctx context.Context, name tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	if account.ID == "" {
		return tool.Assignment{}, fmt.Errorf("%w: create it, or let Jira synchronise its user directory", tool.ErrNoAccount)
	}
	return c.setRole(ctx, name, userActor(account.Login), observed, role, func(key projectKey, target projectRole) (bool, error) {
		return c.grantRole(ctx, key, target, account.Login)
	})
}

// setRole drops the actor's other roles once add has given the new one.
func (c *client) setRole(ctx context.Context, name tool.ProjectName, a actor, observed []tool.Assignment, role model.Role,
	add func(projectKey, projectRole) (listed bool, err error),
) (tool.Assignment, error) {
	roles, err := c.ensureRoles(ctx)
	if err != nil {
		return tool.Assignment{}, err
	}
	target, isDefined := roles.find(role)
	if !isDefined || role == model.NoRole {
		return tool.Assignment{}, fmt.Errorf("the role %q is not defined: add it to the provider's roles", role)
	}
	err = c.changeMembers(ctx, name, func(key projectKey, wasArchived bool) error {
		listed, err := add(key, target)
		if err != nil {
			return err
		}
		if mayBeHidden := wasArchived && len(observed) == 0; mayBeHidden || !listed {
			if observed, err = c.displacedBy(ctx, c.state(name), role, roles); err != nil {
				return err
			}
		}
		others := slices.DeleteFunc(slices.Clone(observed), func(h tool.Assignment) bool { return h.Ref == target.ID.String() })
		return c.dropAssignments(ctx, key, a, others)
	})
	if err != nil {
		return tool.Assignment{}, err
	}
	return target.assignment(), nil
}

// grantRole succeeds with listed unset only for an inactive user, whom a server may leave out of its actors.
func (c *client) grantRole(ctx context.Context, key projectKey, role projectRole, login tool.Login) (listed bool, err error) {
	listed, addErr := c.addActor(ctx, key, role.ID, userActor(login))
	if listed || (addErr != nil && !declined(addErr)) {
		return listed, addErr
	}
	found, err := c.user(ctx, login)
	switch {
	case errors.Is(err, tool.ErrNotFound):
		return false, fmt.Errorf("%w: %w", tool.ErrNoAccount, cmp.Or(addErr, errNoEffect))
	case err != nil:
		return false, err
	case !found.Active && (addErr == nil || strings.Contains(complaintIn(addErr).text(), "already a member")):
		tool.Warn(ctx, fmt.Sprintf("the role of %s in %s does not show", login, key),
			"This server does not list the roles of deactivated users, so %s shows as drift in %s until they are unlocked.", login, key)
		return false, nil
	}
	return false, fmt.Errorf("adding to the project role %s: %w", role.Name, cmp.Or(addErr, errNoEffect))
}

func (c *client) RemoveMember(ctx context.Context, name tool.ProjectName, member tool.Member) error {
	if member.ID == "" {
		// Jira takes no request about a name that no directory shows.
		if _, err := c.user(ctx, member.Login); errors.Is(err, tool.ErrHidden) || tool.IgnoreAbsent(err) != nil {
			return err
		}
	}
	return c.removeActor(ctx, name, userActor(member.Login), member.Assignments)
}

func (c *client) removeActor(ctx context.Context, name tool.ProjectName, a actor, observed []tool.Assignment) error {
	return c.changeMembers(ctx, name, func(key projectKey, wasArchived bool) error {
		if wasArchived || len(observed) == 0 {
			roles, err := c.allRoles(ctx)
			if err != nil {
				return err
			}
			// The server may not have shown what the actor has.
			observed = tool.Map(roles, projectRole.assignment)
		}
		return c.dropAssignments(ctx, key, a, observed)
	})
}

func (c *client) dropAssignments(ctx context.Context, key projectKey, a actor, observed []tool.Assignment) error {
	return tool.Do(observed, func(h tool.Assignment) error { return c.dropActor(ctx, key, h.Ref, a) })
}
