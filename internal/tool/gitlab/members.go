package gitlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

var errTokenBot = errors.New("the member is the bot of an access token, and goes only with it: revoke the token in GitLab")

// belowInherited is in the refusal of a level that is lower than the person's in a group above.
const belowInherited = "greater than or equal to"

func memberID(member *sdk.GroupMember) int { return member.ID }

// members reads any of the member listings, which all have one form.
func (c *client) members(ctx context.Context, route string) ([]*sdk.GroupMember, error) {
	members, err := list(ctx, c, route, listQuery{}, memberID)
	return members, groupError(err)
}

// member returns nil for someone whom the listing lacks.
func (c *client) member(ctx context.Context, route string, id int) (*sdk.GroupMember, error) {
	member, err := result(call[*sdk.GroupMember](ctx, c, http.MethodGet, fmt.Sprintf("%s/%d", route, id), struct{}{}))
	return member, ignoreAbsent(err, noRecord, noMember)
}

func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return tool.MemberList{}, err
	}
	direct, err := c.members(ctx, g.route("members"))
	if err != nil {
		return tool.MemberList{}, err
	}
	members, err := tool.Each(direct, func(member *sdk.GroupMember) (tool.Member, error) {
		isBot, err := c.isBotIn(ctx, g, member)
		return memberOf(member, isBot, c.assignment(termsOf(member))), err
	})
	return tool.MemberList{
		ProjectID: strconv.Itoa(g.ID), ProjectCreated: createdAt(g.CreatedAt), ProjectTitle: g.Name,
		Members: members, Groups: tool.Map(g.Shares, c.groupOf), SyncedBy: g.syncedBy(),
	}, err
}

// memberOf has no Created: the created_at of a listing is the membership's, not the account's.
func memberOf(member *sdk.GroupMember, isBot bool, assignment tool.Assignment) tool.Member {
	return tool.Member{
		ID: strconv.Itoa(member.ID), Login: tool.Login(member.Username), Email: member.Email, Bot: isBot,
		Assignments: []tool.Assignment{assignment},
	}
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	return c.SetRoleUntil(ctx, project, account, observed, role, "")
}

func (c *client) SetRoleUntil(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role, end model.Date) (tool.Assignment, error) {
	id, wanted, err := c.membershipFor(account, role, end)
	if err != nil {
		return tool.Assignment{}, err
	}
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return tool.Assignment{}, err
	}
	var member *sdk.GroupMember
	err = c.changeMember(ctx, g, id, func() (err error) {
		member, err = c.putMember(ctx, g.source(), id, wanted, len(observed) > 0)
		return err
	})
	if err != nil {
		return tool.Assignment{}, err
	}
	if err := confirmTerms(member, wanted); err != nil {
		return tool.Assignment{}, err
	}
	return c.assignment(wanted), nil
}

// membershipFor translates who is to get what into GitLab's terms.
func (c *client) membershipFor(account tool.Account, role model.Role, end model.Date) (id int, wanted terms, err error) {
	if id, err = userID(account.ID); err != nil {
		return 0, terms{}, fmt.Errorf("%w: GitLab takes members only once they have an account, which a directory user gets at their first log-in", err)
	}
	level, err := c.levelOf(role)
	return id, terms{level: level, end: end}, err
}

func confirmTerms(member *sdk.GroupMember, wanted terms) error {
	if given := termsOf(member); given != wanted {
		return fmt.Errorf("GitLab answered with success, but the member is %s, not %s: change the membership in GitLab",
			given.withDate(), wanted.withDate())
	}
	return nil
}

// putMember edits in place, because a removal would also end the memberships below the group.
// An edit always names the date: GitLab keeps one that is left out, and then refuses it if it has passed.
func (c *client) putMember(ctx context.Context, in source, id int, wanted terms, isMember bool) (*sdk.GroupMember, error) {
	edit := func() (*sdk.GroupMember, error) {
		options := &sdk.EditGroupMemberOptions{AccessLevel: &wanted.level, ExpiresAt: new(string(wanted.end))}
		return result(call[*sdk.GroupMember](ctx, c, http.MethodPut, in.route(grantRef(membersRoute, id)), options))
	}
	if isMember {
		if member, err := edit(); !absent(err, noRecord, noMember) {
			return member, err
		}
	}
	options := &sdk.AddGroupMemberOptions{UserID: &id, AccessLevel: &wanted.level}
	if wanted.end != "" {
		options.ExpiresAt = new(string(wanted.end))
	}
	member, err := result(call[*sdk.GroupMember](ctx, c, http.MethodPost, in.route(membersRoute), options))
	if tool.HasStatus(err, http.StatusConflict) {
		return edit()
	}
	return member, err
}

// changeMember gets a write to one membership past what the project's admins can put in its way.
func (c *client) changeMember(ctx context.Context, g group, id int, write func() error) error {
	err := c.change(ctx, g, func() error {
		refusal := write()
		if !barred(refusal) {
			return refusal
		}
		if joined, err := c.joinOwner(ctx, g, id); !joined {
			return cmp.Or(err, refusal)
		}
		return write()
	})
	return c.explainRefusal(ctx, g, id, err)
}

// joinOwner makes the provisioning account an Owner beside the member, who could not go as the last one.
func (c *client) joinOwner(ctx context.Context, g group, id int) (joined bool, err error) {
	both, err := list(ctx, c, g.route("members"), listQuery{UserIDs: []int{id, c.selfID}}, memberID)
	if owners := slices.DeleteFunc(both, func(member *sdk.GroupMember) bool { return !isOwner(member) }); len(owners) != 1 || owners[0].ID == c.selfID {
		return false, err
	}
	_, err = c.putMember(ctx, g.source(), c.selfID, terms{level: sdk.OwnerPermissions}, false)
	return err == nil, err
}

func (c *client) explainRefusal(ctx context.Context, g group, id int, err error) error {
	switch {
	case absent(err, noUser):
		return fmt.Errorf("%w: %w", tool.ErrNoAccount, err)
	case rejected(err, belowInherited):
		return fmt.Errorf("%w: lower or remove the membership in that group first", err)
	case !tool.HasStatus(err, http.StatusForbidden):
		return groupError(err)
	case len(g.LDAPLinks) > 0:
		return g.ruledByLDAP(err)
	}
	// The look-up only adds a hint, so its own failure must not replace the refusal.
	if holds, _ := c.holdsToken(ctx, g.source(), id); holds {
		return fmt.Errorf("%w: %w", err, errTokenBot)
	}
	return fmt.Errorf("%w: no member changes below an archived parent group, and a group needs an Owner who is no bot", err)
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	id, found, err := c.idAmongMembers(ctx, g, member)
	if !found {
		return tool.IgnoreAbsent(err)
	}
	defer c.memberLocks.Lock(membership{g.source(), id})()
	// GitLab's plain removal also ends the invitations that the person sent, and all their memberships below the group.
	// It is therefore used only where there are none to keep. Not knowing must not save the role.
	below, unread := c.membershipsBelow(ctx, g, id)
	if transport.Passing(unread) {
		return unread
	}
	return tool.IgnoreAbsent(c.changeMember(ctx, g, id, func() error {
		if unread != nil || len(below) > 0 {
			return c.leave(ctx, g.source(), id)
		}
		outcome := done(c.api.GroupMembers.RemoveGroupMember(g.ID, id, nil, sdk.WithContext(ctx)))
		err := c.confirmRemoval(ctx, g.route(membersRoute), id, outcome)
		if barred(err) {
			// It fails midway at an invitation that must stay, such as one to an archived project.
			return c.leave(ctx, g.source(), id)
		}
		return err
	}))
}

// idAmongMembers also finds a blocked account, which an Owner sees nowhere else.
func (c *client) idAmongMembers(ctx context.Context, g group, member tool.Member) (id int, found bool, err error) {
	if member.ID != "" {
		id, err = userID(member.ID)
		return id, err == nil, err
	}
	direct, err := c.members(ctx, g.route("members"))
	for _, candidate := range direct {
		if member.Login.Is(tool.Login(candidate.Username)) {
			return candidate.ID, true, nil
		}
	}
	return 0, false, err
}

// confirmRemoval reads back: of two Owners who are removed at once, one can get a 204 and stay.
func (c *client) confirmRemoval(ctx context.Context, route string, id int, outcome error) error {
	if outcome != nil {
		return ignoreAbsent(outcome, noRecord, noMember)
	}
	stayed, err := c.member(ctx, route, id)
	if stayed != nil {
		return fmt.Errorf("%w: GitLab answered with success, but the member is still %s, as happens when two Owners leave at once", transport.ErrNotYet, levelName(stayed.AccessLevel))
	}
	return err
}
