package session

import (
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

// foundGroup is the tool's answer on a group's name. Verdict is why the group cannot have a role, if it cannot.
type foundGroup struct {
	tool.Group
	verdict error
}

func (s *Session) findGroup(ctx context.Context, name tool.GroupName) (foundGroup, error) {
	finder, hasGroups := s.Tool.(tool.Groups)
	if !hasGroups {
		return foundGroup{verdict: fmt.Errorf("%w: it has no grants to groups", ErrNoGroup)}, nil
	}
	return s.groups.At(name).Get(func() (foundGroup, error) {
		group, err := finder.FindGroup(ctx, name)
		if _, breaksRule := errors.AsType[*tool.RuleError](err); breaksRule {
			return foundGroup{verdict: err}, nil
		}
		if errors.Is(err, tool.ErrUnsupported) || errors.Is(err, tool.ErrNotFound) {
			return foundGroup{verdict: fmt.Errorf("%w: %s: %w", ErrNoGroup, name, err)}, nil
		}
		return foundGroup{Group: group}, err
	})
}

// CheckGroup returns ErrNoGroup, with the reason, or a *notice.Problem for a group that must not have a role.
func (s *Session) CheckGroup(ctx context.Context, field tool.Field, name tool.GroupName) error {
	found, err := s.findGroup(ctx, name)
	if err != nil {
		return err
	}
	if rule, breaksRule := errors.AsType[*tool.RuleError](found.verdict); breaksRule {
		return notice.Refuse(field, "A tool cannot take this group", "%s: %s.", s.Name, strings.TrimSuffix(rule.Rule, "."))
	}
	return found.verdict
}

// LookUpGroup is CheckGroup for a report. It also returns the group that a new grant to the name would go to.
func (s *Session) LookUpGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	found, err := s.findGroup(ctx, name)
	if err != nil {
		return tool.Group{}, err
	}
	return found.Group, s.CheckGroup(ctx, notice.NoField, name)
}

// PeopleIn returns tool.ErrUnsupported where the tool cannot tell.
func (s *Session) PeopleIn(ctx context.Context, group tool.GroupName) ([]tool.Login, error) {
	members, err := s.groupMembers(ctx, group)
	return tool.Map(members, func(member tool.GroupMember) tool.Login { return member.Login }), err
}

func (s *Session) groupMembers(ctx context.Context, group tool.GroupName) ([]tool.GroupMember, error) {
	reader, can := s.Tool.(tool.GroupReader)
	if !can || group == "" {
		return nil, tool.ErrUnsupported
	}
	return s.groupPeople.At(group).Get(func() ([]tool.GroupMember, error) { return reader.PeopleIn(ctx, group) })
}

// BaseRole is the lowest of the built-in roles that the assignments are, or are based on.
func (s *Session) BaseRole(assignments []tool.Assignment) (role model.Role) {
	for _, assignment := range assignments {
		role = model.Lower(role, s.Roles[assignment.Role].Base)
	}
	return role
}

// RoleWithGroups is the higher of the person's own base role and those of their groups. It asks only about groups whose
// role is above floor. Unsure tells that the tool cannot say who is in one that would give more.
func (s *Session) RoleWithGroups(ctx context.Context, list MemberList, username model.Username, floor model.Role) (role model.Role, unsure bool, _ error) {
	role = s.BaseRole(list.Of(username).Assignments())
	var unconfirmed model.Role
	for _, group := range list.groups.all {
		given := s.BaseRole(group.Assignments)
		if !given.Above(role) || !given.Above(floor) {
			continue
		}
		switch through, err := s.roleThrough(ctx, group.Name, given, s.Login(username)); {
		case errors.Is(err, tool.ErrUnsupported):
			unconfirmed = model.Higher(unconfirmed, given)
		case tool.IgnoreAbsent(err) != nil:
			return role, false, err
		default:
			role = model.Higher(role, through)
		}
	}
	return role, unconfirmed.Above(role), nil
}

func (s *Session) roleThrough(ctx context.Context, name tool.GroupName, given model.Role, login tool.Login) (model.Role, error) {
	members, err := s.groupMembers(ctx, name)
	i := slices.IndexFunc(members, func(member tool.GroupMember) bool { return login.Is(member.Login) })
	if err != nil || i < 0 {
		return model.NoRole, err
	}
	if given.Above(members[i].Limit) {
		return members[i].Limit, nil
	}
	return given, nil
}
