package gitlab

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

var tokenBotName = regexp.MustCompile(`^(group|project)_?(\d+)_bot`)

// groupOfBot reads from a bot's name which group's token it stands for.
func groupOfBot(username string) (source, bool) {
	parts := tokenBotName.FindStringSubmatch(username)
	if parts == nil || parts[1] != "group" {
		return source{}, false
	}
	id, err := strconv.Atoi(parts[2])
	return source{id: id}, err == nil
}

// namedLikeBot fits the bots of access tokens, and service accounts that were given no name.
func namedLikeBot(username string) bool {
	return tokenBotName.MatchString(username) || strings.HasPrefix(username, "service_account_")
}

// bot is an account that may be a machine's. Only an administrator is shown who made it.
type bot struct {
	ID       int    `json:"id"`
	Username string `json:"username"`
	State    string `json:"state"`
	IsBot    bool   `json:"bot"`
	Maker    struct {
		ID       int        `json:"id"`
		Username tool.Login `json:"username"`
	} `json:"created_by"`
}

func (b bot) id() int { return b.ID }

// botByID is the zero value for an account that is gone.
func (c *client) botByID(ctx context.Context, id int) (bot, error) {
	return c.suspects.At(id).Get(func() (bot, error) { return c.freshBot(ctx, id) })
}

func (c *client) freshBot(ctx context.Context, id int) (bot, error) {
	found, err := result(call[bot](ctx, c, http.MethodGet, userRoute(id), struct{}{}))
	return found, ignoreAbsent(err, noUser)
}

// isBot makes up for listings of members, which do not tell. A name alone proves nothing, since a person can take it too.
func (c *client) isBot(ctx context.Context, member *sdk.GroupMember) (bool, error) {
	if namedLikeBot(member.Username) {
		found, err := c.botByID(ctx, member.ID)
		return found.IsBot, err
	}
	if !c.admin || !c.canListBots || member.ID == c.selfID {
		return false, nil
	}
	named, err := c.serviceAccounts.Get(func() ([]bot, error) {
		return listUsers(ctx, c, userQuery{ExcludeHumans: true, WithoutProjectBots: true}, bot.id)
	})
	return slices.ContainsFunc(named, func(b bot) bool { return b.IsBot && b.ID == member.ID }), err
}

// isBotIn knows all the bots of the group's own tokens from one listing.
func (c *client) isBotIn(ctx context.Context, g group, member *sdk.GroupMember) (bool, error) {
	if strings.HasPrefix(member.Username, fmt.Sprintf("group_%d_bot", g.ID)) {
		if holds, err := c.holdsToken(ctx, g.source(), member.ID); holds || err != nil {
			return holds, err
		}
	}
	return c.isBot(ctx, member)
}

// ResidualAccess names the tokens of the bots that the person made. A block ends their own sessions, tokens and keys.
func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	if !c.admin {
		return nil, nil
	}
	all, err := c.allBots.Get(func() ([]bot, error) { return listUsers(ctx, c, userQuery{ExcludeHumans: true}, bot.id) })
	if err != nil {
		return nil, err
	}
	return tool.Gather(all, func(b bot) ([]string, error) {
		if !b.IsBot || b.State != stateActive || strconv.Itoa(b.Maker.ID) != account.ID {
			return nil, nil
		}
		tokens, err := list(ctx, c, "personal_access_tokens", listQuery{UserID: b.ID, State: "active"}, accessToken.id)
		return tool.Map(tokens, func(token accessToken) string {
			return fmt.Sprintf("the access token %q of the bot %s, which they made: revoke the token, or block the bot in the Admin area", token.Name, b.Username)
		}), err
	})
}
