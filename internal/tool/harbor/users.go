package harbor

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/user"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// userSpelled returns nil if nobody has exactly that name.
func (c *client) userSpelled(ctx context.Context, login tool.Login) (*models.UserResp, error) {
	if login == adminLogin {
		return c.user(ctx, adminID)
	}
	return c.userWith(ctx, "username", string(login), func(u *models.UserResp) string { return u.Username })
}

func (c *client) userWith(ctx context.Context, key, value string, field func(*models.UserResp) string) (*models.UserResp, error) {
	// The backslash keeps a first character such as "{" from being an operator.
	query := key + `=\` + url.QueryEscape(value)
	if strings.Contains(value, ",") {
		query = containing(key, value)
	}
	users, err := c.listUsers(ctx, query)
	if position := slices.IndexFunc(users, func(u *models.UserResp) bool { return field(u) == value }); position >= 0 {
		return users[position], nil
	}
	return nil, err
}

// containing builds the query that matches ignoring case. Harbor decodes a query twice,
// and then splits it at commas, so only a part without one can be searched for.
func containing(key, value string) string {
	longest := slices.MaxFunc(strings.Split(value, ","), func(a, b string) int { return len(a) - len(b) })
	if longest == "" {
		return ""
	}
	return key + "=~" + url.QueryEscape(longest)
}

// userNamed prefers the exact spelling. One page of the names that contain the login usually answers for all spellings.
func (c *client) userNamed(ctx context.Context, login tool.Login) (*models.UserResp, error) {
	if login == adminLogin {
		return c.user(ctx, adminID)
	}
	// In the other modes a grant or a first log-in makes accounts too.
	if c.authMode == databaseAuth && c.logins.RulesOut(login) {
		return c.userInOtherCase(ctx, login, nil)
	}
	query := containing("username", string(login))
	first, err := c.api.users.ListUsers(ctx, &user.ListUsersParams{Q: &query, Page: new(int64(1)), PageSize: new(pageSize)})
	if err != nil {
		return nil, err
	}
	isComplete := int64(len(first.Payload)) < pageSize
	similar := slices.DeleteFunc(first.Payload, func(u *models.UserResp) bool { return u == nil })
	if position := slices.IndexFunc(similar, func(u *models.UserResp) bool { return u.Username == string(login) }); position >= 0 {
		return similar[position], nil
	}
	if isComplete {
		return c.userInOtherCase(ctx, login, similar)
	}
	// A short login such as "al" is part of more names than a page holds.
	if u, err := c.userSpelled(ctx, login); u != nil || err != nil {
		return u, err
	}
	if similar, err = c.listUsers(ctx, query); err != nil {
		return nil, err
	}
	return c.userInOtherCase(ctx, login, similar)
}

// userInOtherCase picks from all the users whose name contains the login.
func (c *client) userInOtherCase(ctx context.Context, login tool.Login, users []*models.UserResp) (_ *models.UserResp, err error) {
	if login.Is(adminLogin) {
		users, err = c.withAdmin(ctx, users)
	}
	users = slices.DeleteFunc(users, func(u *models.UserResp) bool { return !login.Is(tool.Login(u.Username)) })
	switch {
	case err != nil:
		return nil, err
	case len(users) == 1:
		return users[0], nil
	case len(users) > 1:
		return nil, fmt.Errorf("the accounts %q and %q differ only in case: name the right one in usernames", users[0].Username, users[1].Username)
	case login == anonymousLogin:
		return nil, fmt.Errorf("%w: Harbor reserves the username %q", tool.ErrNameTaken, login)
	case c.isInDirectory(ctx, login):
		return nil, fmt.Errorf("user %s: %w", login, tool.ErrNotImported)
	}
	return nil, fmt.Errorf("user %s: %w", login, tool.ErrNotFound)
}

func (c *client) withAdmin(ctx context.Context, users []*models.UserResp) ([]*models.UserResp, error) {
	admin, err := c.user(ctx, adminID)
	if err != nil {
		return nil, err
	}
	return append(users, admin), nil
}

func (c *client) listUsers(ctx context.Context, query string) ([]*models.UserResp, error) {
	return list(func(u *models.UserResp) int64 { return u.UserID }, func(page, size *int64) ([]*models.UserResp, int64, error) {
		answer, err := c.api.users.ListUsers(ctx, &user.ListUsersParams{Q: &query, Page: page, PageSize: size})
		if err != nil {
			return nil, 0, err
		}
		return answer.Payload, answer.XTotalCount, nil
	})
}

func (c *client) user(ctx context.Context, id int64) (*models.UserResp, error) {
	answer, err := c.api.users.GetUser(ctx, &user.GetUserParams{UserID: id})
	switch {
	case refused(err, codeNotFound):
		return nil, fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	case err != nil:
		return nil, err
	case answer.Payload.UserID != id:
		return nil, fmt.Errorf("reading user %d: %w", id, errNotHarbor)
	}
	return answer.Payload, nil
}
