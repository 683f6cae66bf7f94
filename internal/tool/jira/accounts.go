package jira

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	found, err := c.user(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	return c.account(ctx, found)
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	found, err := c.getUser(ctx, byKey(id))
	if err != nil {
		return tool.Account{}, err
	}
	return c.account(ctx, found)
}

func (c *client) account(ctx context.Context, u user) (tool.Account, error) {
	administrators, err := c.systemAdmins(ctx)
	return u.account(administrators), err
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	users, capped, err := c.allUsers(ctx)
	if err != nil {
		return nil, err
	}
	if capped {
		tool.Warn(ctx, "the list of users may be incomplete",
			"The server ended a user search early, so lists of users may lack accounts that have no application access. "+
				"Check that the provisioning account has the global permission Browse Users.")
	}
	administrators, err := c.systemAdmins(ctx)
	if err != nil {
		return nil, err
	}
	var accounts []tool.Account
	seen := map[string]bool{}
	for _, u := range users {
		if !seen[u.id()] {
			c.remember(u)
			seen[u.id()] = true
			accounts = append(accounts, u.account(administrators))
		}
	}
	// A listing that was served to the anonymous user would not show the provisioning account.
	if !capped && slices.ContainsFunc(users, func(u user) bool { return u.Name.Is(c.self) }) {
		c.logins.Complete()
	}
	return accounts, nil
}

func (c *client) AccountListCost(context.Context) (int, error) { return tool.UnknownListCost, nil }

func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	// This is read ahead, so that its failure cannot hide an account that was made.
	administrators, err := c.systemAdmins(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	applications, release, err := c.reserveSeat(ctx, forNewUsers)
	if err != nil {
		return tool.Account{}, err
	}
	defer release()

	body := userChange{
		Name: account.Login, Email: account.Profile.Email, DisplayName: account.Profile.FullName(),
		Password: account.Password.Secret, Applications: applications,
	}
	if account.Invite {
		body.Notification = "true"
		if account.RandomPassword {
			// Jira's mail has a link to set a password only if it was given none.
			body.Password = ""
		}
	}
	c.logins.Add(account.Login)
	request := rest.Request{Method: http.MethodPost, Path: "/user", Body: body}
	made, err := rest.Call[user](transport.WithSecret(ctx, account.Password.Secret), c.api, request)
	if err != nil {
		return tool.Account{}, explainAccountWrite(err)
	}
	// The spec promises less in this answer than a read shows, so it is used only if it proves that the person can log in.
	if made.Key != "" && made.Active && made.Applications.Size > 0 {
		c.remember(made)
		return made.account(administrators), nil
	}
	made, err = c.user(ctx, account.Login)
	if err == nil && made.Applications.Size == 0 {
		err = errors.New("the account was made without application access and cannot log in, as happens when the licence is full: " +
			"free a seat, then give it access under User management")
	}
	return made.account(administrators), err
}

func (c *client) changeUser(ctx context.Context, account tool.Account, change userChange) error {
	return c.api.Do(ctx, rest.Request{Method: http.MethodPut, Path: "/user", Query: byKey(account.ID), Body: change})
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	defer c.identities.Forget(folded(account.Login))
	return explainAccountWrite(c.changeUser(ctx, account, userChange{Email: profile.Email, DisplayName: profile.FullName()}))
}

func (c *client) RenameAccount(ctx context.Context, account tool.Account, login tool.Login) error {
	defer c.forgetActors()
	defer c.identities.Forget(folded(account.Login))
	defer c.identities.Forget(folded(login))
	c.logins.Add(login)
	return explainAccountWrite(c.changeUser(ctx, account, userChange{Name: login}))
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	return explainAccountWrite(c.api.Do(transport.WithSecret(ctx, password.Secret), rest.Request{
		Method: http.MethodPut, Path: "/user/password", Query: byUsername(account.Login), Body: userChange{Password: password.Secret},
	}))
}

func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	defer c.forgetActors()
	deleteErr := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: "/user", Query: byKey(account.ID)})
	switch {
	case answered(deleteErr, http.StatusBadRequest, http.StatusForbidden):
		return fmt.Errorf("%w: %w", tool.ErrRefused, explainAccountWrite(deleteErr))
	case deleteErr != nil && !declined(deleteErr):
		return deleteErr
	}
	switch _, err := c.getUser(ctx, byKey(account.ID)); {
	case errors.Is(err, tool.ErrNotFound):
		c.administrators.Forget()
		c.identities.Forget(folded(account.Login))
		return nil
	case err != nil, deleteErr != nil:
		return errors.Join(deleteErr, err)
	}
	return fmt.Errorf("%w: another user directory has an account of the same name, which keeps the roles", tool.ErrRefused)
}

// explainAccountWrite adds the way on. Jira has no code for these causes and translates its
// messages, so one that names no field gets the likeliest cause as a suggestion.
func explainAccountWrite(err error) error {
	if !answered(err, http.StatusBadRequest, http.StatusForbidden) {
		return err
	}
	const elsewhere = "set manage_users = false and manage the account where it comes from"
	switch said := complaintIn(err); {
	case strings.Contains(said.text(), "read-only"):
		return fmt.Errorf("%w: the user directory is read-only: %s", err, elsewhere)
	case strings.Contains(said.text(), "licens"):
		return fmt.Errorf("%w: %w", errLicenceFull, err)
	case len(said.Fields) == 0:
		return fmt.Errorf("%w (if the user directory is read-only, %s)", err, elsewhere)
	}
	return err
}
