package gitlab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

type grantReader func() ([]tool.Grant, error)

func gather(readers ...grantReader) ([]tool.Grant, error) {
	return tool.Gather(readers, func(read grantReader) ([]tool.Grant, error) { return read() })
}

// place is the project's group, or a part of it.
type place struct {
	part
	top bool
	// repository is empty for the group itself.
	repository tool.CodeRepository
}

// place locates a part of the group, or the group itself.
func (g group) place(p part) place {
	if p.source == g.source() {
		return place{part: p, top: true}
	}
	segments := strings.Split(string(p.path), "/")
	depth := min(strings.Count(string(g.FullPath), "/")+1, len(segments)-1)
	name := strings.Join(segments[depth:], "/")
	return place{part: p, repository: tool.CodeRepository{ID: p.handle(), Created: p.created, Name: name}}
}

func (p place) String() string {
	if p.top {
		return "the group"
	}
	return p.part.String()
}

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) ([]tool.Grant, error) {
	g, err := c.freshGroup(ctx, groupPath(project))
	if err != nil {
		return nil, err
	}
	below, err := c.treeOf(ctx, g)
	if err != nil {
		return nil, err
	}
	s := &survey{client: c, top: g}
	if len(below.repositories) > 0 {
		if s.index, err = c.knownDeployIndex(ctx); err != nil {
			return nil, err
		}
	}
	readers := append(s.readersOfGroup(ctx, g),
		func() ([]tool.Grant, error) { return s.inheritedGrants(ctx) },
		func() ([]tool.Grant, error) { return s.memberGrants(ctx, g.place(g.part())) },
	)
	// What awaits deletion counts too: it can still be read, and restored.
	for _, subgroup := range below.subgroups {
		readers = append(readers, s.readersOfGroup(ctx, subgroup)...)
	}
	for _, r := range below.repositories {
		readers = append(readers, s.readersOfRepository(ctx, r)...)
	}
	for _, p := range below.parts() {
		readers = append(readers, func() ([]tool.Grant, error) { return s.memberGrants(ctx, g.place(p)) })
	}
	grants, err := gather(readers...)
	if len(s.unread) > 0 {
		slices.Sort(s.unread)
		tool.Warn(ctx, "Not all ways into group "+string(g.FullPath)+" can be read", "GitLab does not show %s. "+
			"That happens where a group or project is archived, awaits deletion or has an LDAP link, where the licence lacks "+
			"the feature, and for forks that an Owner's token does not see.", model.JoinSome(s.unread))
	}
	return grants, err
}

// memberGrant describes what a member has. The phrase says where: "on project PAY/api".
func memberGrant(kind tool.GrantKind, member *sdk.GroupMember, where string) tool.Grant {
	given := termsOf(member)
	return tool.Grant{
		Kind: kind, Login: tool.Login(member.Username), Detail: given.native() + " " + where, ExpiresAt: given.end,
	}
}

// membershipGrant describes a direct membership. One with a custom role has no Level, as no role includes it.
func membershipGrant(member *sdk.GroupMember, at place, marks memberMarks) tool.Grant {
	grant := memberGrant(tool.RepositoryGrant, member, "on "+at.String())
	if member.MemberRole == nil {
		grant.Level = coveringRole(member.AccessLevel)
	}
	if !at.top {
		grant.Repository = at.repository
		grant.Ref = grantRef(membersRoute, member.ID)
		grant.Managed = marks.cover(at.source, member)
	}
	return grant
}

// botFilter reports whether a bot is to be left out.
type botFilter func(*sdk.GroupMember) (bool, error)

// personalGrants describes each member's access, but for the provisioning account's and for that of the bots to be left out.
func (c *client) personalGrants(
	ctx context.Context, members []*sdk.GroupMember, describe func(*sdk.GroupMember) tool.Grant, leftOut botFilter,
) ([]tool.Grant, error) {
	return tool.Gather(members, func(member *sdk.GroupMember) ([]tool.Grant, error) {
		isBot, err := c.isBot(ctx, member)
		if err != nil || member.ID == c.selfID {
			return nil, err
		}
		grant := describe(member)
		if isBot {
			if skip, err := leftOut(member); skip || err != nil {
				return nil, err
			}
			grant.PrincipalKind = model.RobotPrincipal
		}
		return []tool.Grant{grant}, nil
	})
}

// spentOrListed leaves out the bots of the project's own tokens, which are reported as tokens, and those of
// other groups' tokens that are proven dead: a bot stays a member after its token is revoked.
func (s *survey) spentOrListed(ctx context.Context) botFilter {
	return func(member *sdk.GroupMember) (bool, error) {
		home, named := groupOfBot(member.Username)
		if !named {
			return false, nil
		}
		tokens, err := s.knownTokens(ctx, home)
		if err != nil && !withheld(err) {
			return false, err
		}
		observed := slices.DeleteFunc(slices.Clone(tokens), func(token accessToken) bool { return token.UserID != member.ID })
		if len(observed) == 0 {
			// The bot may have been deleted with its token since the members were listed.
			still, err := s.freshBot(ctx, member.ID)
			return !still.IsBot, err
		}
		return home == s.top.source() || !slices.ContainsFunc(observed, func(token accessToken) bool { return token.Active }), nil
	}
}

// memberGrants leaves a token's bot to the listing of tokens. Of the group itself it has only the service
// accounts, which member lists leave alone.
func (s *survey) memberGrants(ctx context.Context, at place) ([]tool.Grant, error) {
	members, err := s.directMembers(ctx, at)
	if err != nil {
		return nil, err
	}
	var marks memberMarks
	if at.isProject && len(members) > 0 {
		if marks, err = s.marksOf(ctx, s.top); err != nil {
			return nil, err
		}
	}
	describe := func(member *sdk.GroupMember) tool.Grant { return membershipGrant(member, at, marks) }
	grants, err := s.personalGrants(ctx, members, describe, func(member *sdk.GroupMember) (bool, error) {
		if holds, err := s.holdsToken(ctx, at.source, member.ID); holds || err != nil || !tokenBotName.MatchString(member.Username) {
			return holds, err
		}
		// A revoked token's bot is deleted in the background, which may be between the two listings.
		still, err := s.freshBot(ctx, member.ID)
		return !still.IsBot, err
	})
	return slices.DeleteFunc(grants, func(grant tool.Grant) bool { return at.top && grant.PrincipalKind != model.RobotPrincipal }), err
}

// heirsOf is shared by all the groups in one parent, since GitLab limits this route to 200 calls a minute.
func (c *client) heirsOf(ctx context.Context, parent groupPath) ([]*sdk.GroupMember, error) {
	if parent == "" {
		return nil, nil
	}
	return c.heirs.At(parent.key()).Get(func() ([]*sdk.GroupMember, error) {
		g, err := c.invitedGroup(ctx, tool.GroupName(parent))
		if err != nil {
			return nil, err
		}
		all, err := c.members(ctx, g.route("members/all"))
		// Minimal Access reaches no subgroup.
		return slices.DeleteFunc(all, func(member *sdk.GroupMember) bool { return member.AccessLevel < sdk.GuestPermissions }), err
	})
}

func (s *survey) inheritedGrants(ctx context.Context) ([]tool.Grant, error) {
	parent := s.top.FullPath.parent()
	heirs, err := s.heirsOf(ctx, parent)
	if err != nil {
		return nil, err
	}
	describe := func(heir *sdk.GroupMember) tool.Grant {
		grant := memberGrant(tool.GroupGrant, heir, "inherited from group "+string(parent))
		grant.Inherited = true
		return grant
	}
	return s.personalGrants(ctx, heirs, describe, s.spentOrListed(ctx))
}

// indirectGrants names those whom a share on a GitLab project lets in beside the invited group's direct members.
// A share on a group reaches only the direct ones.
func (s *survey) indirectGrants(ctx context.Context, shared share, at place) ([]tool.Grant, error) {
	invited := group{ID: shared.GroupID}
	var all, direct []*sdk.GroupMember
	err := tool.Together(
		func() (err error) { all, err = s.heirsOf(ctx, groupPath(shared.Group)); return err },
		func() (err error) { direct, err = s.members(ctx, invited.route("members")); return err },
	)
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	var indirect []*sdk.GroupMember
	for _, member := range all {
		if !slices.ContainsFunc(direct, func(other *sdk.GroupMember) bool { return other.ID == member.ID }) {
			capped := *member
			capped.AccessLevel = min(member.AccessLevel, shared.Level)
			indirect = append(indirect, &capped)
		}
	}
	where := fmt.Sprintf("on %s, as an inherited member of group %s", at, shared.Group)
	describe := func(member *sdk.GroupMember) tool.Grant { return memberGrant(tool.GroupGrant, member, where) }
	return s.personalGrants(ctx, indirect, describe, s.spentOrListed(ctx))
}
