package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ErrNoGroup tells that the tool cannot give this group a role.
var ErrNoGroup = errors.New("it cannot give a role to this group")

// CheckGroup returns ErrNoGroup, with the reason, or a *notice.Problem for a group that must not have a role.
func (l *Session) CheckGroup(ctx context.Context, field tool.Field, group model.Group) error {
	groups, can := l.Tool.(tool.Groups)
	if !can {
		return fmt.Errorf("%w: it has no grants to groups", ErrNoGroup)
	}
	name := l.theirGroup(group)
	verdict, err := l.groupChecks.At(name).Get(func() (verdict, err error) {
		err = groups.CheckGroup(ctx, name)
		if _, isRule := errors.AsType[*tool.RuleError](err); isRule || errors.Is(err, tool.ErrUnsupported) || errors.Is(err, tool.ErrNotFound) {
			return err, nil
		}
		return nil, err
	})
	if rule, isRule := errors.AsType[*tool.RuleError](verdict); isRule {
		return notice.Refuse(field, "A tool cannot take this group", "%s: %s.", l.Name, strings.TrimSuffix(rule.Rule, "."))
	}
	if verdict != nil {
		return fmt.Errorf("%w: %s: %w", ErrNoGroup, name, verdict)
	}
	return err
}

// PeopleIn returns tool.ErrUnsupported where the tool cannot tell.
func (l *Session) PeopleIn(ctx context.Context, group tool.GroupName) ([]tool.Login, error) {
	reader, can := l.Tool.(tool.GroupReader)
	if !can || group == "" {
		return nil, tool.ErrUnsupported
	}
	return l.groupPeople.At(group).Get(func() ([]tool.Login, error) { return reader.PeopleIn(ctx, group) })
}

// RoleWithGroups is the higher of the person's own role and those of their groups, of which it asks only about
// those above floor. Unsure tells that the tool cannot say who is in one that would give more.
func (l *Session) RoleWithGroups(ctx context.Context, r Roster, username model.Username, floor model.Role) (role model.Role, unsure bool, _ error) {
	role = r.Of(username).Role()
	var untold model.Role
	for _, group := range r.groups.all {
		given := Entries{{Assignments: group.Assignments}}.Role()
		if !given.Above(role) || !given.Above(floor) {
			continue
		}
		switch through, err := l.roleThrough(ctx, group.Name, given, l.Login(username)); {
		case errors.Is(err, tool.ErrUnsupported):
			untold = model.Higher(untold, given)
		case tool.IgnoreAbsent(err) != nil:
			return role, false, err
		default:
			role = model.Higher(role, through)
		}
	}
	return role, untold.Above(role), nil
}

func (l *Session) roleThrough(ctx context.Context, name tool.GroupName, given model.Role, login tool.Login) (model.Role, error) {
	people, err := l.PeopleIn(ctx, name)
	if err != nil || !slices.ContainsFunc(people, login.Is) {
		return model.NoRole, err
	}
	limiter, limits := l.Tool.(tool.GroupLimiter)
	if !limits {
		return given, nil
	}
	limit, err := limiter.LimitIn(ctx, name, login)
	if given.Above(limit) {
		return limit, err
	}
	return given, err
}

// SetGroupRole leaves the group with exactly that role.
func (l *Session) SetGroupRole(ctx context.Context, key model.Key, group model.Group, role model.Role) error {
	name := l.theirGroup(group)
	l.keptGroups.At(key).SetFirst(nil)
	l.keptGroups.At(key).Update(func(kept []tool.GroupName) []tool.GroupName { return append(slices.Clip(kept), name) })
	return l.changeGroup(ctx, key, func(r Roster, groups tool.Groups) error {
		held := r.Group(group).Assignments
		if err := r.CheckExists(); err != nil || Describe(held) == l.Native(role, "") {
			return err
		}
		// A plan may have been made without the tool. What it says of a missing group is best worded by the write.
		if !slices.ContainsFunc(held, func(h tool.Assignment) bool { return !role.Above(h.Role) }) {
			if err := l.CheckGroup(ctx, notice.NoField, group); err != nil && !errors.Is(err, ErrNoGroup) {
				return err
			}
		}
		defer l.rosters.At(refOf(r.Name)).Forget()
		_, err := groups.SetGroupRole(ctx, r.Name, name, held, role)
		return err
	})
}

// Lowers reports whether the role takes something from a group that was last declared with the role former, if any.
func (r Roster) Lowers(group model.Group, former, role model.Role) bool {
	return former.Above(role) || Entries{{Assignments: r.Group(group).Assignments}}.Exceeds(role)
}

// ChangeGroupRole is SetGroupRole, and a demotion first takes the grants below the project that exceed the role.
// As for a person, a refusal of that does not save the role.
func (l *Session) ChangeGroupRole(ctx context.Context, key model.Key, group model.Group, former, role model.Role) error {
	err := l.changeGroup(ctx, key, func(r Roster, _ tool.Groups) error {
		trimmer, can := l.Tool.(tool.GroupTrimmer)
		if !can || !r.Exists || !r.Lowers(group, former, role) {
			return nil
		}
		if err := trimmer.TrimGroupGrants(ctx, r.Name, cmp.Or(r.Group(group).Name, l.theirGroup(group)), role); err != nil {
			return fmt.Errorf("grants below the project remain: %w", err)
		}
		return nil
	})
	if err != nil && !isRefusal(err) {
		return err
	}
	return errors.Join(l.SetGroupRole(ctx, key, group, role), err)
}

// GroupGrantsBelow words the group's direct grants below the project that exceed ceiling; with NoRole, all of them.
func (l *Session) GroupGrantsBelow(ctx context.Context, r Roster, group model.Group, ceiling model.Role) (details []string, err error) {
	name := cmp.Or(r.Group(group).Name, l.theirGroup(group))
	if !Can[tool.GroupTrimmer](l) {
		return nil, nil
	}
	if reader, can := l.Tool.(tool.GroupGrantReader); can {
		return reader.GroupGrantsAbove(ctx, r.Name, name, ceiling)
	}
	grants, err := l.GrantsAtStart(ctx, r)
	for _, grant := range grants {
		if grant.Group.Is(name) && !grant.OnProject && grant.GoesWith(ceiling) {
			details = append(details, grant.Detail)
		}
	}
	return details, err
}

// RemoveGroup takes all that the group holds in the project, unless it is also one of the listed, or one that this run gave a role.
func (l *Session) RemoveGroup(ctx context.Context, key model.Key, group model.Group, listed ...model.Group) error {
	return l.changeGroup(ctx, key, func(r Roster, groups tool.Groups) error {
		name, kept := l.theirGroup(group), slices.Concat(l.keptGroups.At(key).Peek(), tool.Map(listed, l.theirGroup))
		held := r.groups.but(kept).find(name)
		if len(held.Assignments) == 0 && (!r.Hidden || slices.ContainsFunc(kept, name.Is)) {
			return nil
		}
		held.Name = cmp.Or(held.Name, name)
		defer l.rosters.At(refOf(r.Name)).Forget()
		return groups.RemoveGroup(ctx, r.Name, held)
	})
}

// changeGroup does nothing in a tool without groups, which no plan gives one.
func (l *Session) changeGroup(ctx context.Context, key model.Key, step func(Roster, tool.Groups) error) error {
	groups, can := l.Tool.(tool.Groups)
	if !can {
		return nil
	}
	// Two names can be one group, so the whole project's groups take turns.
	defer l.groupWrites.Lock(key)()
	return l.settle(ctx, func() error {
		r, err := l.Roster(ctx, key)
		if err != nil {
			return err
		}
		return step(r, groups)
	})
}
