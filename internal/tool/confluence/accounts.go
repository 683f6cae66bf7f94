package confluence

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) account(u user, site siteRights) tool.Account {
	fixed := !c.has(withUserUpdates)
	right, isAdmin := site.admins[u.Key]
	account := tool.Account{
		ID: string(u.Key), Login: u.Login, Email: u.Email, FullName: u.FullName, FixedEmail: fixed, FixedName: fixed,
		Locked: u.Status == statusDeactivated, Deactivated: deactivations[u.Status],
		SystemAdmin: isAdmin, AdminThrough: c.adminThrough(right),
	}
	switch {
	case u.Status == statusUnsynced:
		account.CannotLock = "the directory has deleted the account"
	case !fitsPath(u.Login):
		account.CannotLock = "the API cannot address a username with a slash"
	}
	return account
}

func (c *client) accountOf(ctx context.Context, u user) (tool.Account, error) {
	site, err := c.administrators(ctx)
	return c.account(u, site), err
}

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	found, err := c.userNamed(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	return c.accountOf(ctx, found)
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	found, err := c.getUser(ctx, "key", id)
	if err != nil {
		return tool.Account{}, err
	}
	c.remember(found)
	return c.accountOf(ctx, found)
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	var users, members, active []user
	var admins siteRights
	err := tool.Together(
		func() (err error) { users, err = list[user](ctx, c.api, "/user/list", withStatus()); return err },
		func() (err error) { members, err = c.usersThatListsMiss(ctx); return err },
		func() (err error) { active, err = c.usersWithEmails(ctx); return err },
		func() (err error) { admins, err = c.administrators(ctx); return err },
	)
	if err == nil {
		users, err = c.withEmails(ctx, distinct(slices.Concat(users, members)), active)
	}
	if err != nil {
		return nil, err
	}
	accounts := make([]tool.Account, len(users))
	for i, listed := range users {
		c.remember(listed)
		accounts[i] = c.account(listed, admins)
	}
	return accounts, nil
}

func (c *client) AccountListCost(ctx context.Context) (int, error) {
	sample, err := c.sampleUsers(ctx)
	if err != nil {
		return 0, err
	}
	users := userCount(sample)
	cost := pagesFor(users)
	if !c.has(withCompleteUserList) {
		cost += pagesFor(users)
	}
	switch lacksEmails := c.listLacksEmails(sample); {
	case lacksEmails && c.has(withUserUpdates):
		cost += pagesFor(users)
	case lacksEmails:
		cost += users
	}
	return cost, nil
}

var errUnmanaged = errors.New("manage_users is false, so no account is written")

type userDetails struct {
	Login    string `json:"userName,omitempty"`
	FullName string `json:"fullName,omitempty"`
	Email    string `json:"email,omitempty"`
	Password string `json:"password,omitempty"`
	Invite   bool   `json:"notifyViaEmail,omitempty"`
}

// fromDirectory tells a write that the directory failed from a value that is invalid. For the first, the server only points at its log.
func fromDirectory(err error) bool {
	says := func(text string) bool { return refused(err) && strings.Contains(strings.ToLower(err.Error()), text) }
	return errors.Is(err, errIgnored) || failedInside(err) || says("server log") || says("not removable")
}

func blameDirectory(err error) error {
	if fromDirectory(err) {
		return fmt.Errorf("%w. Confluence cannot write to a read-only user directory, such as LDAP or Crowd: "+
			"if its accounts come from one, change them there and set manage_users = false", err)
	}
	return err
}

func (c *client) writeAccount(ctx context.Context, request rest.Request) error {
	if !c.manageUsers {
		return errUnmanaged
	}
	err := c.write(ctx, request)
	if errors.Is(err, errAbsent) {
		return because(tool.ErrNotFound, err)
	}
	return err
}

func (c *client) CreateAccount(ctx context.Context, wanted tool.NewAccount) (tool.Account, error) {
	details := userDetails{Login: strings.ToLower(string(wanted.Login)), FullName: wanted.Profile.FullName(), Email: wanted.Profile.Email}
	// The server takes a password or sends an invitation, never both.
	if details.Invite = wanted.Invite && wanted.RandomPassword; !details.Invite {
		details.Password = wanted.Password.Secret
	}
	// Reading these first leaves less that can fail once the account is made.
	admins, err := c.administrators(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	creation := c.writeAccount(transport.WithSecret(ctx, details.Password), rest.Request{Method: http.MethodPost, Path: "/admin/user", Body: details})
	if creation != nil && transport.Status(creation) != http.StatusConflict {
		return tool.Account{}, blameDirectory(creation)
	}
	made, err := c.userNamed(ctx, wanted.Login)
	switch {
	case creation != nil && (errors.Is(err, tool.ErrNotFound) || (err == nil && !made.is(wanted.Profile))):
		return tool.Account{}, fmt.Errorf("someone else has the username: import that account, or choose another name (%w)", creation)
	case errors.Is(err, tool.ErrNotFound):
		return tool.Account{}, blameDirectory(errIgnored)
	case err != nil:
		return tool.Account{}, err
	}
	if wanted.Invite && !details.Invite {
		tool.Warn(ctx, fmt.Sprintf("%s got no invitation", made.Login), "No invitation was sent to %s, because Confluence sends one only for an account that is made without a password.", made.Login)
	}
	warnIfUnlicensed(ctx, made)
	return c.account(made, admins), nil
}

// is recognises the account that an earlier try made.
func (u user) is(profile tool.Profile) bool {
	if u.Email == "" {
		return model.SameText(u.FullName, profile.FullName())
	}
	return strings.EqualFold(u.Email, profile.Email)
}

func warnIfUnlicensed(ctx context.Context, u user) {
	if u.Status == statusUnlicensed {
		tool.Warn(ctx, fmt.Sprintf("%s cannot log in", u.Login), "%s cannot use Confluence until they are in a group with the global permission \"Can use\", such as %s.", u.Login, defaultGroup)
	}
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	if !c.has(withUserUpdates) {
		tool.Warn(ctx, fmt.Sprintf("%s keeps the old name and address", account.Login), "The name and e-mail address of %s stay as they are, because the API can change them only from Confluence 9.3. Change them under Administration > Users.", account.Login)
		return nil
	}
	defer c.contacts.Forget(userKey(account.ID))
	return blameDirectory(c.writeAccount(ctx, rest.Request{
		Method: http.MethodPut, Path: rest.Path("/admin/user/%s", account.Login),
		Body: userDetails{FullName: profile.FullName(), Email: profile.Email},
	}))
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	err := c.writeAccount(transport.WithSecret(ctx, password.Secret), rest.Request{
		Method: http.MethodPost, Path: rest.Path("/admin/user/%s/password", account.Login),
		Body: userDetails{Password: password.Secret},
	})
	if refused(err) && transport.Status(err) == http.StatusForbidden {
		return fmt.Errorf("setting a password takes the global permission System Administrator: grant it to %s (%w)", c.self.Login, err)
	}
	return blameDirectory(err)
}

// DeleteAccount loses no content: Confluence keeps it under an alias.
func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	if !c.manageUsers {
		return errUnmanaged
	}
	defer c.contacts.Forget(userKey(account.ID))
	err := c.deleteAndWait(ctx, "deleting the user "+string(account.Login), rest.Path("/admin/user/%s", account.Login), func() error {
		_, err := c.userNamed(ctx, account.Login)
		return err
	})
	if refused(err) {
		return fmt.Errorf("%w: %w", tool.ErrRefused, blameDirectory(err))
	}
	return err
}
