package gitea

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// tokenScopes leave out the account itself, so that a robot cannot make itself further tokens or keys.
var tokenScopes = map[model.Role][]sdk.AccessTokenScope{
	model.Viewer:    {"read:repository", "read:package", "read:issue"},
	model.Developer: {"write:repository", "write:package", "write:issue"},
}

// scopedFor is false if the team has changed and no token was made for it yet, and for a role that no robot has.
func scopedFor(role model.Role, tokens []*sdk.AccessToken) bool {
	wanted := tokenScopes[role]
	return wanted != nil && (len(tokens) == 0 || slices.ContainsFunc(tokens, func(token *sdk.AccessToken) bool {
		return len(token.Scopes) == len(wanted) && len(tool.Without(wanted, token.Scopes)) == 0
	}))
}

func tokenName(stamp tool.Stamp) string { return "devops " + string(stamp) }

// forTokens is for the routes of an account's tokens, which take only Basic authentication. A token serves as its password.
func (c *client) forTokens(ctx context.Context, user *sdk.User) (_ context.Context, path string) {
	return transport.WithBasic(ctx, c.self.UserName), rest.Path("/users/%s/tokens", user.UserName)
}

func (c *client) tokensOf(ctx context.Context, user *sdk.User) ([]*sdk.AccessToken, error) {
	ctx, path := c.forTokens(ctx, user)
	tokens, err := tool.Pages(func(token *sdk.AccessToken) int64 { return token.ID }, func(page int) ([]*sdk.AccessToken, bool, error) {
		tokens, err := rest.Get[[]*sdk.AccessToken](ctx, c.rest, path, url.Values{"page": {strconv.Itoa(page)}, "limit": {strconv.Itoa(c.pageSize)}})
		return tokens, len(tokens) >= c.pageSize, err
	})
	return tokens, tool.IgnoreAbsent(err)
}

// issueToken replaces one of the same stamp, whose answer was lost: Gitea tells a token only once.
func (c *client) issueToken(ctx context.Context, user *sdk.User, spec tool.RobotSpec) (tool.Password, error) {
	name := tokenName(spec.Stamp)
	if err := c.revokeTokens(ctx, user, func(token *sdk.AccessToken) bool { return token.Name == name }); err != nil {
		return tool.Password{}, err
	}
	ctx, path := c.forTokens(ctx, user)
	token, err := rest.Call[sdk.AccessToken](ctx, c.rest, rest.Request{
		Method: http.MethodPost, Path: path, Body: sdk.CreateAccessTokenOption{Name: name, Scopes: tokenScopes[spec.Role]},
	})
	return tool.Password{Secret: token.Token}, err
}

func (c *client) revokeTokens(ctx context.Context, user *sdk.User, ends func(*sdk.AccessToken) bool) error {
	tokens, err := c.tokensOf(ctx, user)
	if err != nil {
		return err
	}
	ctx, path := c.forTokens(ctx, user)
	return tool.Do(tokens, func(token *sdk.AccessToken) error {
		if !ends(token) {
			return nil
		}
		return tool.IgnoreAbsent(c.rest.Do(ctx, rest.Request{Method: http.MethodDelete, Path: path + "/" + formatID(token.ID)}))
	})
}
