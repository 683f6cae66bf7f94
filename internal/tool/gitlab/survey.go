package gitlab

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// survey reads the access to one group that is no membership.
type survey struct {
	*client
	top    group
	index  deployIndex
	direct memo.Map[source, []*sdk.GroupMember]

	mu sync.Mutex
	// unread names the listings that GitLab withheld.
	unread []string
}

// directMembers is read once for all that need it. It leaves out the provisioning account, and is empty for a part
// that was just deleted.
func (s *survey) directMembers(ctx context.Context, at place) ([]*sdk.GroupMember, error) {
	return s.direct.At(at.source).Get(func() ([]*sdk.GroupMember, error) {
		members, err := s.members(ctx, at.route(membersRoute))
		members = slices.DeleteFunc(members, func(member *sdk.GroupMember) bool { return member.ID == s.selfID })
		return members, ignoreAbsent(err, noGroup, noProject)
	})
}

// listed reads one listing of a place, and describes its items.
func listed[Item any, ID comparable](ctx context.Context, s *survey, at place, route string, id func(Item) ID, describe func([]Item) ([]tool.Grant, error)) grantReader {
	return func() ([]tool.Grant, error) {
		items, err := list(ctx, s.client, at.route(route), listQuery{}, id)
		switch {
		case err == nil:
			return describe(items)
		case !withheld(err):
			return nil, err
		case !absent(err, noGroup, noProject):
			s.noteUnread(fmt.Sprintf("the %s of %s", strings.ReplaceAll(route, "_", " "), at))
		}
		return nil, nil
	}
}

func (s *survey) noteUnread(what string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unread = append(s.unread, what)
}

// accessPath is an item that may give access.
type accessPath interface {
	comparable
	grant(at place) (grant tool.Grant, works bool)
}

func ways[Way accessPath](ctx context.Context, s *survey, at place, route string) grantReader {
	return listed(ctx, s, at, route, itself[Way], func(items []Way) (grants []tool.Grant, _ error) {
		for _, item := range items {
			if grant, works := item.grant(at); works {
				grants = append(grants, grant)
			}
		}
		return grants, nil
	})
}

func (s *survey) readersOf(ctx context.Context, at place) []grantReader {
	readers := []grantReader{ways[invitation](ctx, s, at, "invitations"), s.accessTokenReader(ctx, at)}
	if !s.index.noTokens {
		readers = append(readers, ways[deployToken](ctx, s, at, "deploy_tokens"))
	}
	if at.isProject || s.enterprise {
		readers = append(readers, ways[hook](ctx, s, at, "hooks"))
	}
	return readers
}

// accessTokenReader asks only where there are direct members, since a token's bot is one.
func (s *survey) accessTokenReader(ctx context.Context, at place) grantReader {
	describe := func(tokens []accessToken) ([]tool.Grant, error) { return s.tokenGrants(ctx, at, tokens) }
	return func() ([]tool.Grant, error) {
		if members, err := s.directMembers(ctx, at); err != nil || len(members) == 0 {
			return nil, err
		}
		return listed(ctx, s, at, "access_tokens", accessToken.id, describe)()
	}
}

func (s *survey) readersOfGroup(ctx context.Context, g group) []grantReader {
	at := s.top.place(g.part())
	return append(s.readersOf(ctx, at), func() (_ []tool.Grant, err error) {
		detailed := g
		if !at.top {
			detailed, err = s.groupAt(ctx, strconv.Itoa(g.ID))
		}
		if err != nil {
			return nil, tool.IgnoreAbsent(err)
		}
		hidden, err := s.hiddenShareGrants(ctx, at, detailed.Shares)
		return slices.Concat(shareGrants(detailed.Shares, at), detailed.linkGrants(at), hidden), err
	})
}

func (s *survey) readersOfRepository(ctx context.Context, r repository) []grantReader {
	at := s.top.place(r.part())
	readers := append(s.readersOf(ctx, at),
		ways[mirror](ctx, s, at, "remote_mirrors"),
		func() ([]tool.Grant, error) { return s.hiddenShareGrants(ctx, at, r.Shares) },
		func() ([]tool.Grant, error) {
			indirect, err := tool.Gather(r.Shares, func(invited share) ([]tool.Grant, error) { return s.indirectGrants(ctx, invited, at) })
			return append(shareGrants(r.Shares, at), indirect...), err
		},
	)
	if s.index.mayHaveKeys(r) {
		readers = append(readers, ways[deployKey](ctx, s, at, "deploy_keys"))
	}
	if r.Forks == 0 || r.Visibility == sdk.PublicVisibility {
		return readers
	}
	return append(readers, listed(ctx, s, at, "forks", repository.id, func(forks []repository) ([]tool.Grant, error) {
		if hidden := r.Forks - len(forks); hidden > 0 && !s.admin {
			s.noteUnread(tool.Count(hidden, "fork", "forks") + " of " + at.String())
		}
		forks = slices.DeleteFunc(forks, func(fork repository) bool { return fork.FullPath.within(s.top.FullPath) })
		return tool.Map(forks, func(fork repository) tool.Grant { return forkGrant(fork, at) }), nil
	}))
}

// tokenGrants leaves out the provider's robots. A token that someone else named like one, or rotated, is none.
func (s *survey) tokenGrants(ctx context.Context, at place, tokens []accessToken) ([]tool.Grant, error) {
	issued := issuesOf(tokens)
	return tool.Gather(tokens, func(token accessToken) (_ []tool.Grant, err error) {
		if !token.Active || token.UserID == s.selfID {
			return nil, nil
		}
		var principal bot
		if s.admin {
			principal, err = s.botByID(ctx, token.UserID)
		}
		own := at.top && (principal.Maker.ID == 0 || principal.Maker.ID == s.selfID) &&
			slices.ContainsFunc(issued, func(i issue) bool { return i.ID == token.ID && i.stamp != "" && i.role() != model.NoRole })
		if own {
			return nil, err
		}
		return []tool.Grant{{
			Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Subject: token.Name, Maker: principal.Maker.Username, ExpiresAt: token.ExpiresAt,
			Level: coveringRole(token.Level), Detail: fmt.Sprintf("an access token as %s on %s", levelName(token.Level), at),
		}}, err
	})
}
