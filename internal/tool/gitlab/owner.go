package gitlab

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// What differs where the token is that of an Owner of the parent group, and no administrator's.

const ownerCannotLock = "only an administrator's token can block accounts"

// provesAbsence reports whether a group at that path would show. GitLab answers alike for a hidden and a missing one.
func (c *client) provesAbsence(path groupPath) bool { return c.admin || path.within(c.parent) }

// accountFromOutside has only what every listing of users or members shows to everyone.
func (c *client) accountFromOutside(ctx context.Context, user *sdk.GroupMember) (tool.Account, error) {
	isBot, err := c.isBot(ctx, user)
	return tool.Account{
		ID: strconv.Itoa(user.ID), Login: tool.Login(user.Username), FullName: user.Name, Bot: isBot,
		Deactivated: inactiveStates[user.State], CannotLock: ownerCannotLock,
	}, err
}

// accountsInParent stands in for the list of all accounts, which on GitLab.com has millions.
func (c *client) accountsInParent(ctx context.Context) ([]tool.Account, error) {
	projects, err := c.children(ctx, c.parent, listQuery{})
	if err != nil {
		return nil, err
	}
	people, err := tool.Gather(projects, func(g group) ([]*sdk.GroupMember, error) {
		members, err := c.members(ctx, g.route("members"))
		return members, tool.IgnoreAbsent(err)
	})
	if err != nil {
		return nil, err
	}
	heirs, err := c.heirsOf(ctx, c.parent)
	if err != nil {
		return nil, err
	}
	people = append(people, heirs...)
	slices.SortFunc(people, func(a, b *sdk.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	people = slices.CompactFunc(people, func(a, b *sdk.GroupMember) bool { return a.ID == b.ID })
	return tool.Each(people, func(person *sdk.GroupMember) (tool.Account, error) { return c.accountFromOutside(ctx, person) })
}

// hiddenShareGrants names those who get in through a private group that was invited. GitLab leaves such a share out
// for an Owner who is not in that group (lib/api/entities/group_detail.rb), but lists its people among all members.
func (s *survey) hiddenShareGrants(ctx context.Context, at place, visible []share) ([]tool.Grant, error) {
	if s.admin {
		return nil, nil
	}
	all, err := s.members(ctx, at.route("members/all"))
	if err != nil {
		return nil, ignoreAbsent(err, noGroup, noProject)
	}
	explained, err := s.explainedLevels(ctx, at, visible)
	if err != nil {
		return nil, ignoreAbsent(err, noGroup, noProject)
	}
	unexplained := slices.DeleteFunc(all, func(member *sdk.GroupMember) bool { return member.AccessLevel <= explained[member.ID] })
	where := fmt.Sprintf("on %s, through an invited group that the token does not see", at)
	describe := func(member *sdk.GroupMember) tool.Grant { return memberGrant(tool.GroupGrant, member, where) }
	return s.personalGrants(ctx, unexplained, describe, s.spentOrListed(ctx))
}

// explainedLevels is the highest level that a membership, the parent or a visible share gives each account, by its ID.
func (s *survey) explainedLevels(ctx context.Context, at place, visible []share) (map[int]accessLevel, error) {
	explained := map[int]accessLevel{}
	admit := func(members []*sdk.GroupMember, ceiling accessLevel) {
		for _, member := range members {
			explained[member.ID] = max(explained[member.ID], min(member.AccessLevel, ceiling))
		}
	}
	direct, err := s.directMembers(ctx, at)
	if err != nil {
		return nil, err
	}
	heirs, err := s.heirsOf(ctx, at.path.parent())
	if err != nil {
		return nil, err
	}
	admit(slices.Concat(direct, heirs), sdk.OwnerPermissions)
	for _, invited := range visible {
		var reached []*sdk.GroupMember
		if at.isProject {
			reached, err = s.heirsOf(ctx, groupPath(invited.Group))
		} else {
			reached, err = s.reachedBy(ctx, source{id: invited.GroupID})
		}
		if tool.IgnoreAbsent(err) != nil {
			return nil, err
		}
		admit(reached, invited.Level)
	}
	return explained, nil
}
