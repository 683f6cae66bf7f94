package gitlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	// unfinishedNote is the admin note of an account between the two requests that make it.
	unfinishedNote = "Terraform has not finished setting up this account."
	// maxCounted is the number of rows above which GitLab gives no total.
	maxCounted = 10_000
	// deletionWait is long because GitLab's job takes one step every 2 minutes, and has others' deletions to do.
	deletionWait = 45 * time.Minute
)

// accountOf reads what an administrator is shown.
func (c *client) accountOf(user *sdk.User) tool.Account {
	account := tool.Account{
		ID: strconv.Itoa(user.ID), Login: tool.Login(user.Username), Email: user.Email, FullName: user.Name,
		Organization: &user.Organization, Unfinished: user.Note == unfinishedNote, SystemAdmin: user.IsAdmin, Bot: user.Bot,
		BuiltIn: user.ID == 1 && user.Username == "root", Created: createdAt(user.CreatedAt), ExternalID: c.externalID(user),
	}
	account.Unlinked = c.identityProvider != "" && account.ExternalID == "" && !user.Bot
	if user.CurrentSignInAt != nil {
		account.LastLogin = model.DateOf(*user.CurrentSignInAt)
	}
	return withLock(account, user)
}

func (c *client) describe(ctx context.Context, user *sdk.User) (tool.Account, error) {
	if c.admin {
		return c.accountOf(user), nil
	}
	return c.accountFromOutside(ctx, &sdk.GroupMember{ID: user.ID, Username: user.Username, Name: user.Name, State: user.State})
}

func userID(id string) (int, error) {
	number, err := strconv.Atoi(id)
	if err != nil {
		return 0, tool.ErrNoAccount
	}
	return number, nil
}

func (c *client) userByID(ctx context.Context, id int) (*sdk.User, error) {
	user, err := result(c.api.Users.GetUser(id, sdk.GetUsersOptions{WithCustomAttributes: new(true)}, sdk.WithContext(ctx)))
	if absent(err, noUser) {
		return nil, fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	}
	return user, err
}

// currentState reads afresh what a write depends on.
func (c *client) currentState(ctx context.Context, account tool.Account) (*sdk.User, error) {
	id, err := userID(account.ID)
	if err != nil {
		return nil, err
	}
	return c.userByID(ctx, id)
}

// userNamed returns nil if there is none.
func (c *client) userNamed(ctx context.Context, login tool.Login) (*sdk.User, error) {
	options := &sdk.ListUsersOptions{Username: new(string(login)), ExcludeInternal: new(true), WithCustomAttributes: new(true)}
	users, err := result(c.api.Users.ListUsers(options, sdk.WithContext(ctx)))
	for _, user := range users {
		if login.Is(tool.Login(user.Username)) {
			return user, err
		}
	}
	return nil, err
}

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	// A user's namespace has their name, so one look-up confirms the listing and finds the name free.
	if c.manageUsers && c.logins.RulesOut(login) {
		if err := c.absence(ctx, string(login), "a group or a user"); !errors.Is(err, tool.ErrNameTaken) {
			return tool.Account{}, err
		}
	}
	user, err := c.userNamed(ctx, login)
	switch {
	case err != nil:
		return tool.Account{}, err
	case user != nil:
		return c.describe(ctx, user)
	case !c.admin:
		return tool.Account{}, fmt.Errorf("%w: %s has none, or a blocked one, which only an administrator finds", tool.ErrHidden, login)
	case c.manageUsers || c.identityProvider != "":
		return tool.Account{}, c.absence(ctx, string(login), "a group or an internal user")
	}
	return tool.Account{}, fmt.Errorf("%s: %w", login, tool.ErrNotFound)
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	user, err := c.currentState(ctx, tool.Account{ID: id})
	if err != nil {
		return tool.Account{}, err
	}
	return c.describe(ctx, user)
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	if !c.admin {
		return c.accountsInParent(ctx)
	}
	users, err := listUsers(ctx, c, userQuery{WithCustomAttributes: true}, func(user *sdk.User) int { return user.ID })
	if err != nil {
		return nil, err
	}
	for _, user := range users {
		c.logins.Add(tool.Login(user.Username))
	}
	c.logins.Complete()
	return tool.Map(users, c.accountOf), nil
}

type userQuery struct {
	sdk.ListOptions
	ExcludeInternal      bool `url:"exclude_internal"`
	ExcludeHumans        bool `url:"exclude_humans,omitempty"`
	WithoutProjectBots   bool `url:"without_project_bots,omitempty"`
	WithCustomAttributes bool `url:"with_custom_attributes,omitempty"`
}

// listUsers pages by keyset: offsets end at 50,000, and skip rows while users are deleted.
func listUsers[User any](ctx context.Context, c *client, query userQuery, id func(User) int) ([]User, error) {
	query.ListOptions, query.ExcludeInternal = sdk.ListOptions{Pagination: "keyset", PerPage: pageSize, OrderBy: "id", Sort: "asc"}, true
	var next string
	return tool.Pages(id, func(int) ([]User, bool, error) {
		users, response, err := call[[]User](ctx, c, http.MethodGet, "users", query, sdk.WithKeysetPaginationParameters(next))
		if err != nil {
			return nil, false, done(response, err)
		}
		next = response.NextLink
		return users, next != "", nil
	})
}

func (c *client) AccountListCost(ctx context.Context) (int, error) {
	if !c.admin {
		// An Owner's listing is no substitute for a look-up.
		return math.MaxInt32, nil
	}
	_, response, err := c.api.Users.ListUsers(&sdk.ListUsersOptions{ListOptions: sdk.ListOptions{PerPage: 1}}, sdk.WithContext(ctx))
	if err != nil {
		return 0, done(response, err)
	}
	if response.TotalItems == 0 {
		return maxCounted/pageSize + 1, nil
	}
	return (response.TotalItems + pageSize - 1) / pageSize, nil
}

func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	ctx = transport.WithSecret(ctx, account.Password.Secret)
	c.logins.Add(account.Login)
	user, err := result(c.api.Users.CreateUser(c.createOptions(account), sdk.WithContext(ctx)))
	if tool.HasStatus(err, http.StatusConflict) {
		user, err = c.resume(ctx, account, err)
	}
	if err == nil && user.Note == unfinishedNote {
		// Only a password that an administrator replaces expires at once.
		finish := &sdk.ModifyUserOptions{Password: &account.Password.Secret, Note: new("")}
		user, err = c.modify(ctx, user.ID, finish)
	}
	if err != nil {
		return tool.Account{}, explainTakenIdentity(err)
	}
	if account.Invite && !account.RandomPassword && !c.links(account) {
		tool.Warn(ctx, string(account.Login)+" gets no invitation", "No invitation link was sent to %s, because it would replace password_wo. "+
			"Pass the password on yourself, or leave password_wo out.", account.Login)
	}
	return c.accountOf(user), nil
}

// links is true for an account that logs in through the identity provider.
func (c *client) links(account tool.NewAccount) bool {
	return c.identityProvider != "" && !account.Local
}

func (c *client) createOptions(account tool.NewAccount) *sdk.CreateUserOptions {
	options := &sdk.CreateUserOptions{
		Username: new(string(account.Login)), Email: &account.Profile.Email, Name: new(account.Profile.FullName()),
		Organization: account.Profile.Organization, SkipConfirmation: new(true), CanCreateGroup: new(false), ProjectsLimit: new(0),
	}
	if c.links(account) {
		options.Provider, options.ExternUID = &c.identityProvider, new(cmp.Or(account.ExternalID, string(account.Login)))
		options.ForceRandomPassword = new(true)
		return options
	}
	if account.Invite && account.RandomPassword {
		options.ResetPassword = new(true)
		return options
	}
	options.Password = &account.Password.Secret
	if account.Password.MustChange && !account.RandomPassword {
		options.Note = new(unfinishedNote)
	}
	return options
}

// resume goes on with an account that an earlier try left unfinished. Any other stays a conflict.
func (c *client) resume(ctx context.Context, account tool.NewAccount, conflict error) (*sdk.User, error) {
	user, err := c.userNamed(ctx, account.Login)
	switch {
	case err != nil:
		return nil, err
	case user == nil || user.Note != unfinishedNote:
		return nil, fmt.Errorf("%w: another account has it, perhaps as a secondary address, or one that is still being deleted", conflict)
	}
	return user, c.writeProfile(ctx, user, account.Profile)
}

// DeleteAccount never asks for a hard delete, which would destroy the groups that the user owns alone.
func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	id, err := userID(account.ID)
	if err != nil {
		return err
	}
	personal, err := list(ctx, c, fmt.Sprintf("users/%d/projects", id), listQuery{}, repository.id)
	if err != nil {
		return ignoreAbsent(err, noUser)
	}
	if len(personal) > 0 {
		return fmt.Errorf("%w: it would destroy %s, such as %s: transfer or delete them first",
			tool.ErrRefused, tool.Count(len(personal), "personal project", "personal projects"), personal[0].FullPath)
	}
	err = done(c.api.Users.DeleteUser(id, sdk.WithContext(ctx)))
	if tool.HasStatus(err, http.StatusConflict) {
		return fmt.Errorf("%w: %w: give the group another Owner first", tool.ErrRefused, err)
	}
	if err != nil {
		return ignoreAbsent(err, noUser)
	}
	return tool.AwaitFor(ctx, c.retry, deletionWait, "deleting the account", func() (bool, error) {
		_, err := c.userByID(ctx, id)
		return errors.Is(err, tool.ErrNotFound), tool.IgnoreAbsent(err)
	})
}
