package gitea

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func fetchUsers(api *sdk.Client, page sdk.ListOptions) ([]*sdk.User, *sdk.Response, error) {
	return api.AdminListUsers(sdk.AdminListUsersOptions{ListOptions: page})
}

func formatID(id int64) string { return strconv.FormatInt(id, 10) }

// parseID returns ErrNotFound for what cannot be one of Gitea's IDs.
func parseID(id string) (int64, error) {
	number, err := strconv.ParseInt(id, 10, 64)
	if err != nil || number <= 0 {
		return 0, fmt.Errorf("%w: nothing has the ID %q", tool.ErrNotFound, id)
	}
	return number, nil
}

// formatCreated is the same whatever the server's time zone.
func formatCreated(created time.Time) string { return created.UTC().Format(time.RFC3339) }

// toAccount leaves out how the account is linked, which describeAccount adds.
func toAccount(user *sdk.User) tool.Account {
	_, isRobot := robotOf(user)
	account := tool.Account{
		ID: formatID(user.ID), Login: tool.Login(user.UserName), Email: user.Email, FullName: user.FullName,
		Locked: user.ProhibitLogin, SystemAdmin: user.IsAdmin, Bot: isRobot, Created: formatCreated(user.Created),
	}
	if !user.IsActive {
		account.Deactivated = "deactivated"
	}
	if user.LastLogin.Unix() > 0 {
		account.LastLogin = model.DateOf(user.LastLogin)
	}
	return account
}

func (c *client) isSelf(user *sdk.User) bool { return user.ID == c.self.ID }

// userOrOrg reads whatever has the name: the users route answers for organizations too.
func (c *client) userOrOrg(ctx context.Context, name string) (*sdk.User, error) {
	return result(c.api(ctx).GetUserInfo(name))
}

// userByID is how a write finds its account: people can rename themselves at any time.
func (c *client) userByID(ctx context.Context, id string) (*sdk.User, error) {
	// Gitea would take 0 for no filter.
	number, err := parseID(id)
	if err != nil {
		return nil, err
	}
	hasID := func(user *sdk.User) bool { return user.ID == number }
	users, err := result(c.api(ctx).SearchUsers(sdk.SearchUsersOption{UID: number}))
	if searchIsOff(err) {
		users, err = c.listAfresh(ctx, hasID)
	}
	if err != nil {
		return nil, err
	}
	if place := slices.IndexFunc(users, hasID); place >= 0 {
		return users[place], nil
	}
	return nil, fmt.Errorf("%w: no account has the ID %q", tool.ErrNotFound, id)
}

// searchIsOff tells the answer of a server with DISABLE_USERS_PAGE, even to administrators. No match is a 200.
func searchIsOff(err error) bool { return errors.Is(err, tool.ErrNotFound) }

// listAfresh lists all users, and again if the wanted one is not among them: paging can skip an entry while others come and go.
func (c *client) listAfresh(ctx context.Context, wanted func(*sdk.User) bool) (users []*sdk.User, err error) {
	for range 2 {
		c.users.forget()
		if users, err = c.users.all(ctx); err != nil || slices.ContainsFunc(users, wanted) {
			break
		}
	}
	return users, err
}

// usersMatching returns at least those who have the keyword in their name.
func (c *client) usersMatching(ctx context.Context, keyword string) ([]*sdk.User, error) {
	users, err := list(c, userID, func(page sdk.ListOptions) ([]*sdk.User, *sdk.Response, error) {
		return c.api(ctx).SearchUsers(sdk.SearchUsersOption{ListOptions: page, KeyWord: keyword})
	})
	if !searchIsOff(err) {
		return users, err
	}
	// Older servers ignore the keyword here, and list everyone.
	return list(c, userID, func(page sdk.ListOptions) ([]*sdk.User, *sdk.Response, error) {
		return c.api(ctx).AdminListUsers(sdk.AdminListUsersOptions{ListOptions: page, Query: keyword})
	})
}

// underCurrentName repeats a write that missed the account because it was renamed since it was read.
func (c *client) underCurrentName(ctx context.Context, account tool.Account, write func(login string) error) error {
	err := write(string(account.Login))
	if !errors.Is(err, tool.ErrNotFound) && !tool.HasStatus(err, http.StatusTemporaryRedirect, http.StatusUnprocessableEntity) {
		return err
	}
	user, lookErr := c.userByID(ctx, account.ID)
	if lookErr != nil {
		return lookErr
	}
	if account.Login.Is(tool.Login(user.UserName)) {
		return err
	}
	return write(user.UserName)
}

func (c *client) edit(ctx context.Context, account tool.Account, change sdk.EditUserOption) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return err
	}
	return c.editUser(ctx, user, change)
}

// editUser sends the user's log-in name and source back: Gitea demands and overwrites them.
func (c *client) editUser(ctx context.Context, user *sdk.User, change sdk.EditUserOption) error {
	defer c.users.forget()
	change.LoginName, change.SourceID = cmp.Or(user.LoginName, user.UserName), user.SourceID
	return done(c.api(ctx).AdminEditUser(user.UserName, change))
}

func (c *client) organizationsOf(ctx context.Context, user *sdk.User) ([]orgKey, error) {
	orgs, err := list(c, orgID, func(page sdk.ListOptions) ([]*sdk.Organization, *sdk.Response, error) {
		return c.api(ctx).ListUserOrgs(user.UserName, sdk.ListOrgsOptions{ListOptions: page})
	})
	return tool.Map(orgs, func(org *sdk.Organization) orgKey { return keyOf(tool.ProjectName(org.Name)) }), err
}

func (c *client) repositoriesOfUser(ctx context.Context, user *sdk.User) ([]*sdk.Repository, error) {
	return list(c, repositoryID, func(page sdk.ListOptions) ([]*sdk.Repository, *sdk.Response, error) {
		return c.api(ctx).ListUserRepos(user.UserName, sdk.ListReposOptions{ListOptions: page})
	})
}

// nameOwner is one of the two kinds that share Gitea's names, and its redirects from former ones.
type nameOwner bool

const (
	ofUser nameOwner = false
	ofOrg  nameOwner = true
)

// explainRename turns userOrOrg's redirect into a RenamedError, if it leads to the kind that was looked for.
func (c *client) explainRename(ctx context.Context, absence error, wanted nameOwner) error {
	answer, answered := errors.AsType[*transport.StatusError](absence)
	if !answered || newName(answer) == "" {
		return absence
	}
	name := newName(answer)
	org, err := c.readOrg(ctx, keyOf(tool.ProjectName(name)))
	switch {
	case err != nil:
		return err
	case nameOwner(org != nil) != wanted:
		return tool.ErrNotFound
	}
	return &tool.RenamedError{To: name}
}
