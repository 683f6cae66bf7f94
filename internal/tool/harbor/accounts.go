package harbor

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/user"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func accountOf(u *models.UserResp, mode authMode) tool.Account {
	account := tool.Account{
		ID:          formatID(u.UserID),
		Created:     formatCreated(u.CreationTime),
		Login:       tool.Login(u.Username),
		Email:       u.Email,
		FullName:    u.Realname,
		SystemAdmin: u.SysadminFlag || u.AdminRoleInAuth,
		Bot:         u.UserID == adminID,
		BuiltIn:     u.UserID == adminID,
		CannotLock:  whyNotLockable(u, mode),
	}
	if mode != databaseAuth && u.UserID != adminID {
		account.FixedEmail, account.FixedName = true, true
	}
	if u.AdminRoleInAuth {
		account.AdminThrough = "the directory's group of Harbor administrators"
	}
	if account.CannotLock == "" {
		state := lockStateOf(u)
		account.Locked, account.OwnLock, account.PartlyLocked = state == locked, state != active, state == unlocking || state == outdated
	}
	return account
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	number, err := strconv.ParseInt(id, 10, 32)
	if err != nil {
		return tool.Account{}, fmt.Errorf("user with the ID %q: %w", id, tool.ErrNotFound)
	}
	u, err := c.user(ctx, number)
	if err != nil {
		return tool.Account{}, err
	}
	return accountOf(u, c.authMode), nil
}

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	u, err := c.userNamed(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	return accountOf(u, c.authMode), nil
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	users, err := c.listUsers(ctx, "")
	if err == nil {
		users, err = c.withAdmin(ctx, users)
	}
	if err != nil {
		return nil, err
	}
	for _, u := range users {
		c.logins.Add(tool.Login(u.Username))
	}
	// Between two pages a user can be skipped.
	if int64(len(users)) <= pageSize {
		c.logins.Complete()
	}
	return tool.Map(users, func(u *models.UserResp) tool.Account { return accountOf(u, c.authMode) }), nil
}

func (c *client) AccountListCost(ctx context.Context) (int, error) {
	first, err := c.api.users.ListUsers(ctx, &user.ListUsersParams{PageSize: new(int64(1))})
	if err != nil {
		return 0, err
	}
	const readOfAdmin = 1
	return pagesFor(first.XTotalCount) + readOfAdmin, nil
}

func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	if err := c.requireOwnAccounts(); err != nil {
		return tool.Account{}, err
	}
	c.logins.Add(account.Login)
	request := &models.UserCreationReq{
		Username: string(account.Login), Email: account.Profile.Email, Realname: account.Profile.FullName(),
		Password: account.Password.Secret,
	}
	answer, err := c.api.users.CreateUser(transport.WithSecret(ctx, request.Password), &user.CreateUserParams{UserReq: request})
	if refused(err, codeConflict) {
		return c.resumeAccount(ctx, account, err)
	}
	if err != nil {
		return tool.Account{}, err
	}
	// The answer has no body, and only a read tells the creation time.
	if id, found := createdID(answer.Location); found {
		return c.AccountByID(ctx, formatID(id))
	}
	return c.Account(ctx, account.Login)
}

// resumeAccount handles a conflict, of which Harbor does not say whether the name or the address causes it.
func (c *client) resumeAccount(ctx context.Context, wanted tool.NewAccount, conflict error) (tool.Account, error) {
	u, err := c.userSpelled(ctx, wanted.Login)
	if err != nil {
		return tool.Account{}, err
	}
	if u == nil {
		return tool.Account{}, c.blameEmail(ctx, 0, wanted.Profile.Email, conflict)
	}
	if !strings.EqualFold(u.Email, wanted.Profile.Email) {
		return tool.Account{}, fmt.Errorf("the username belongs to an account with another e-mail address: import it, or choose another: %w", conflict)
	}
	return accountOf(u, c.authMode), nil
}

// blameEmail names the account other than ownID that holds the address, or else returns cause.
func (c *client) blameEmail(ctx context.Context, ownID int64, email string, cause error) error {
	if principal, err := c.userWith(ctx, "email", email, func(u *models.UserResp) string { return u.Email }); err == nil && principal != nil && principal.UserID != ownID {
		// The cause is quoted, not wrapped: it can be a 500, but repeating the write would not help.
		return fmt.Errorf("the e-mail address %s belongs to the account %q: change it there, or use another (%s)", email, principal.Username, cause.Error())
	}
	return cause
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	u, err := c.userToWrite(ctx, account)
	if err != nil || (u.Email == profile.Email && u.Realname == profile.FullName()) {
		return err
	}
	u.Email, u.Realname = profile.Email, profile.FullName()
	if lockStateOf(u) != locked {
		return c.writeProfile(ctx, u, u.Comment)
	}
	return c.keepingLock(ctx, u, func() error { return nil })
}

// writeProfile sends all three fields, because Harbor clears one that is left out.
func (c *client) writeProfile(ctx context.Context, u *models.UserResp, comment string) error {
	_, err := c.api.users.UpdateUserProfile(ctx, &user.UpdateUserProfileParams{
		UserID: u.UserID, Profile: &models.UserProfile{Email: u.Email, Realname: u.Realname, Comment: comment},
	})
	if refused(err, codeUnknown) {
		return c.blameEmail(ctx, u.UserID, u.Email, err)
	}
	return err
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	u, err := c.userToWrite(ctx, account)
	if err != nil {
		return err
	}
	if lockStateOf(u) == locked {
		tool.Warn(ctx, u.Username+" gets no password while locked", "The password of %s is not set while the account is locked, because it would let them in. Unlocking sets password_wo.", u.Username)
		return nil
	}
	return c.writePassword(ctx, u.UserID, password.Secret)
}

func (c *client) writePassword(ctx context.Context, id int64, secret string) error {
	_, err := c.api.users.UpdateUserPassword(transport.WithSecret(ctx, secret), &user.UpdateUserPasswordParams{
		UserID: id, Password: &models.PasswordReq{NewPassword: secret},
	})
	if refusedSaying(err, codeBadRequest, "identical to old password") {
		return nil
	}
	return err
}

func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	id, err := userID(account)
	if err != nil {
		return err
	}
	if id == adminID || id == c.selfID {
		return fmt.Errorf("%w: neither the built-in admin nor the provider's own account can be deleted", tool.ErrRefused)
	}
	defer c.listings.ForgetAll()
	if _, err = c.api.users.DeleteUser(ctx, &user.DeleteUserParams{UserID: id}); refused(err, codeNotFound) {
		return nil
	}
	return err
}

// userToWrite reads the user afresh. Harbor accepts a write to a deleted user, which then holds the address for good.
func (c *client) userToWrite(ctx context.Context, account tool.Account) (*models.UserResp, error) {
	if err := c.requireOwnAccounts(); err != nil {
		return nil, err
	}
	return c.userOf(ctx, account)
}

func (c *client) userOf(ctx context.Context, account tool.Account) (*models.UserResp, error) {
	id, err := userID(account)
	if err != nil {
		return nil, err
	}
	return c.user(ctx, id)
}

func (c *client) requireOwnAccounts() error {
	if c.authMode != databaseAuth {
		return tool.BadSetting("manage_users", "accounts come from outside Harbor (auth mode %s), so it cannot create or change them: set manage_users = false", c.authMode)
	}
	return nil
}

func userID(account tool.Account) (int64, error) {
	id, err := strconv.ParseInt(account.ID, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%w: %s", tool.ErrNoAccount, account.Login)
	}
	return id, nil
}
