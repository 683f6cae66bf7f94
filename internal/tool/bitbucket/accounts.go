package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// unfinishedMark ends the display name from the request that makes an account to the one that finishes it.
const unfinishedMark = " (being set up)"

func (u user) isMarked() bool { return strings.HasSuffix(u.DisplayName, unfinishedMark) }

func markedName(profile tool.Profile) string {
	name := []rune(profile.FullName())
	for tool.JavaLength(string(name))+len(unfinishedMark) > maxUserField {
		name = name[:len(name)-1]
	}
	return string(name) + unfinishedMark
}

// CreateAccount licenses the account only once the password that travelled in a URL is replaced.
func (c *client) CreateAccount(ctx context.Context, wanted tool.NewAccount) (tool.Account, error) {
	if !c.config.ManageUsers {
		return tool.Account{}, errUnmanaged
	}
	newestID, err := c.newestUserID(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	login, err := c.beginAccount(ctx, wanted)
	if err != nil {
		return tool.Account{}, err
	}
	if err := c.revokeInherited(ctx, login, wanted.Replaces, newestID); err != nil {
		return tool.Account{}, err
	}
	if err := c.writePassword(ctx, login, wanted.Password.Secret); err != nil {
		return tool.Account{}, err
	}
	// A direct licence brings none of the default group's rights. It also replaces any
	// global permission that a recently deleted namesake has left behind.
	if err := c.grant(ctx, serverScope, login, licensedUser); err != nil {
		return tool.Account{}, err
	}
	c.admins.Update(func(admins administrators) administrators { return without(admins, folded(login)) })
	person, err := c.writeProfile(ctx, login, wanted.Profile.FullName(), wanted.Profile.Email)
	if err != nil {
		return tool.Account{}, err
	}
	account, err := c.readAccount(ctx, person)
	if err == nil && (account.Locked || account.Unfinished) {
		err = fmt.Errorf("the new account still reads as unlicensed or unfinished: %w", transport.ErrNotYet)
	}
	return account, err
}

// revokeInherited ends the grants that Bitbucket gives a new user back from a namesake who was deleted in the last week.
// Finding them takes a request for each project and repository, so it is done only where a deletion is known, or shows
// in an ID that is not new.
func (c *client) revokeInherited(ctx context.Context, login tool.Login, knowsOfDeletion bool, newestID int) error {
	if !knowsOfDeletion {
		person, err := c.user(ctx, login)
		if err != nil || person.ID > newestID {
			return err
		}
	}
	// What the run has read so far did not show them.
	c.principals.ForgetAll()
	return c.revokeEverywhere(ctx, login)
}

// newestUserID is the highest ID that a user had before this run made its first.
func (c *client) newestUserID(ctx context.Context) (int, error) {
	return c.newestID.Get(func() (newest int, _ error) {
		people, err := c.allUsers(ctx)
		for _, person := range people {
			newest = max(newest, person.ID)
		}
		return newest, err
	})
}

// beginAccount makes the user, or finds the one that an earlier try left unfinished.
func (c *client) beginAccount(ctx context.Context, wanted tool.NewAccount) (tool.Login, error) {
	defer c.everyone.Forget()
	c.logins.Add(wanted.Login)
	throwAway := tool.RandomPassword()
	refusal := c.api.Do(transport.WithSecret(ctx, throwAway), rest.Request{Method: http.MethodPost, Path: adminUsersPath, Query: url.Values{
		"name": {string(wanted.Login)}, "displayName": {markedName(wanted.Profile)}, "emailAddress": {wanted.Profile.Email},
		"password": {throwAway}, "addToDefaultGroup": {"false"},
	}})
	if transport.Status(refusal) != http.StatusConflict {
		return wanted.Login, refusal
	}
	existing, err := c.Account(ctx, wanted.Login)
	switch {
	case existing.Unfinished:
		return existing.Login, nil
	case err != nil && !errors.Is(err, tool.ErrNotFound):
		return "", err
	}
	return "", fmt.Errorf("%w: import that account, or choose another username", refusal)
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	person, err := c.mutableUser(ctx, account.Login)
	if err != nil {
		return err
	}
	name := profile.FullName()
	if account.Unfinished || (account.Locked && person.isMarked()) {
		name = markedName(profile)
	}
	_, err = c.writeProfile(ctx, account.Login, name, profile.Email)
	return err
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	if _, err := c.mutableUser(ctx, account.Login); err != nil {
		return err
	}
	return c.writePassword(ctx, account.Login, password.Secret)
}

// RenameAccount keeps the lock: its records are memberships, or name the account's ID.
func (c *client) RenameAccount(ctx context.Context, account tool.Account, login tool.Login) error {
	type rename struct {
		Name    tool.Login `json:"name"`
		NewName tool.Login `json:"newName"`
	}
	if account.Login.Is(c.self) {
		return errOwnAccount
	}
	switch principal, err := c.userToChange(ctx, login); {
	case tool.IgnoreAbsent(err) != nil:
		return err
	case err == nil && principal.identity() != account.ID:
		return fmt.Errorf("another account is named %s: choose another username", principal.Name)
	case principal.Name == login:
		return nil
	}
	if _, err := c.mutableUser(ctx, account.Login); err != nil {
		return err
	}
	c.present.Delete(folded(account.Login))
	defer c.everyone.Forget()
	c.logins.Add(login)
	defer c.admins.Forget()
	defer c.principals.ForgetAll()
	return c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: adminUsersPath + "/rename", Body: rename{account.Login, login}})
}

func (c *client) mutableUser(ctx context.Context, login tool.Login) (user, error) {
	person, err := c.userToChange(ctx, login)
	if err == nil && !person.MutableDetails {
		err = person.readOnlyError()
	}
	return person, err
}

// writeProfile returns the user as the admin listing would.
func (c *client) writeProfile(ctx context.Context, login tool.Login, displayName, email string) (user, error) {
	type update struct {
		Name        tool.Login `json:"name"`
		DisplayName string     `json:"displayName"`
		Email       string     `json:"email"`
	}
	return rest.Call[user](ctx, c.api, rest.Request{Method: http.MethodPut, Path: adminUsersPath, Body: update{login, displayName, email}})
}

func (c *client) writePassword(ctx context.Context, login tool.Login, secret string) error {
	type update struct {
		Name    tool.Login `json:"name"`
		Secret  string     `json:"password"`
		Confirm string     `json:"passwordConfirm"`
	}
	return c.api.Do(transport.WithSecret(ctx, secret), rest.Request{
		Method: http.MethodPut, Path: adminUsersPath + "/credentials", Body: update{login, secret, secret},
	})
}

// DeleteAccount revokes every grant first: Bitbucket keeps them for a week, for anyone made under the same name.
func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	person, err := c.userToChange(ctx, account.Login)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if err := c.checkDeletable(ctx, person); err != nil {
		return err
	}
	if err := c.revokeEverywhere(ctx, person.Name); err != nil {
		return err
	}
	c.present.Delete(folded(person.Name))
	defer c.everyone.Forget()
	if account.SystemAdmin || account.OwnLock || account.PartlyLocked {
		defer c.forgetStandings()
	}
	if err := c.revoke(ctx, serverScope, person.Name); err != nil {
		return err
	}
	err = c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: adminUsersPath, Query: url.Values{"name": {string(person.Name)}}})
	switch {
	case err == nil, errors.Is(err, errNoUser):
		return nil
	case tool.HasStatus(err, http.StatusBadRequest, http.StatusForbidden, http.StatusConflict):
		return fmt.Errorf("%w: %w", tool.ErrRefused, err)
	}
	return err
}

// checkDeletable foresees the server's refusals, so that an account that stays keeps its grants.
func (c *client) checkDeletable(ctx context.Context, person user) error {
	admins, err := c.administrators(ctx)
	switch {
	case err != nil:
		return err
	case person.Name.Is(c.self):
		return fmt.Errorf("%w: %w", tool.ErrRefused, errOwnAccount)
	case !person.Deletable:
		return fmt.Errorf("%w: %w", tool.ErrRefused, person.readOnlyError())
	case c.outranksSelf(admins, person.Name):
		return fmt.Errorf("%w: %s is a system administrator: give %s the global permission System admin", tool.ErrRefused, person.Name, c.self)
	}
	return nil
}
