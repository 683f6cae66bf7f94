package bitbucket

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// onePageListCost is the requests that ListAccounts takes for users that fit one page.
const onePageListCost = 3

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	if c.config.ManageUsers && c.logins.RulesOut(login) {
		return tool.Account{}, fmt.Errorf("the user %s: %w", login, tool.ErrNotFound)
	}
	person, err := c.user(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	return c.readAccount(ctx, person)
}

func (c *client) AccountByID(ctx context.Context, id string) (tool.Account, error) {
	person, err := c.userByID(ctx, id)
	if err != nil {
		return tool.Account{}, err
	}
	return c.readAccount(ctx, person)
}

func (c *client) readAccount(ctx context.Context, person user) (tool.Account, error) {
	licensed, err := c.isLicensed(ctx, person.Name)
	if err != nil {
		return tool.Account{}, err
	}
	return c.account(ctx, person, licensed)
}

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	c.everyone.Forget()
	var people, licensed []user
	err := tool.Together(
		func() (err error) { people, err = c.allUsers(ctx); return err },
		func() (err error) { licensed, err = c.usersWith(ctx, licensedUser); return err },
		func() (err error) { _, err = c.lockRecords(ctx); return err },
	)
	if err != nil {
		return nil, err
	}
	isLicensed := make(map[int]bool, len(licensed))
	for _, person := range licensed {
		isLicensed[person.ID] = true
	}
	return tool.Each(people, func(person user) (tool.Account, error) { return c.account(ctx, person, isLicensed[person.ID]) })
}

// AccountListCost looks past the first page, since no listing tells its total.
func (c *client) AccountListCost(ctx context.Context) (int, error) {
	beyond, err := readPage[user](ctx, c.api, c.usersPath(), nil, pageSize, 1)
	if len(beyond.Values) > 0 {
		return tool.UnknownListCost, err
	}
	return onePageListCost, err
}

// forgetStandings follows a change of anyone's global permission, groups or lock.
func (c *client) forgetStandings() {
	c.admins.Forget()
	c.records.Forget()
}

// account adds what the run knows of all users to what was read of one.
func (c *client) account(ctx context.Context, person user, licensed bool) (tool.Account, error) {
	admins, err := c.administrators(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	all, err := c.lockRecords(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	c.present.Store(folded(person.Name), person.identity())
	records := all[person.ID]
	account := c.describe(person, licensed, len(records) > 0)
	if account.CannotLock, err = c.whyNoLock(ctx, person, licensed); err != nil {
		return tool.Account{}, err
	}
	_, isAdmin := admins[folded(person.Name)]
	account.SystemAdmin = isAdmin || slices.ContainsFunc(records, c.suspendsAdmin)
	if isAdmin {
		account.AdminThrough, err = c.adminThrough(ctx, admins, person.Name)
	}
	return account, err
}

func (c *client) describe(person user, licensed, recorded bool) tool.Account {
	readOnly := c.config.ManageUsers && !person.MutableDetails
	account := tool.Account{
		ID: person.identity(), Created: person.created(), Login: person.Name, Email: person.Email, FullName: person.DisplayName,
		FixedEmail: readOnly, FixedName: readOnly, Bot: person.isBot(), PartlyLocked: licensed && recorded,
	}
	if person.LastLogIn > 0 {
		account.LastLogin = model.DateOf(time.UnixMilli(int64(person.LastLogIn)))
	}
	switch {
	case !licensed && recorded:
		account.Locked, account.OwnLock = true, true
	case !person.Active && (licensed || !person.MutableDetails):
		account.Deactivated = "deactivated"
	case !licensed && c.config.ManageUsers:
		// A lock by hand looks the same, and so does one that version 0.1 put on a bare licence.
		account.Locked = true
	case !licensed:
		account.Deactivated = "unlicensed"
	}
	// People can edit their own name, so the mark on an account that was in use proves nothing.
	// While that is locked the mark is no drift either: it stays for Unlock to see.
	unused := person.LastLogIn == 0
	if person.isMarked() && c.config.ManageUsers && (unused || account.Locked) {
		account.FullName, account.Unfinished = strings.TrimSuffix(person.DisplayName, unfinishedMark), unused
	}
	return account
}

func (c *client) whyNoLock(ctx context.Context, person user, licensed bool) (string, error) {
	switch {
	case !c.administers:
		return reasonRights, nil
	case !licensed || person.MutableGroups:
		return "", nil
	}
	direct, err := c.principalsOf(ctx, serverScope)
	if err != nil || direct[folded(person.Name)].Permission != "" {
		return "", err
	}
	return reasonDirectory, nil
}
