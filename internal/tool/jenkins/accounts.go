package jenkins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	account, err := c.readAccount(ctx, login, false)
	if c.directory && errors.Is(err, tool.ErrNotFound) {
		return c.respelledAccount(ctx, login)
	}
	return account, err
}

// respelledAccount follows a role's entry that someone has corrected by hand, in a realm where case counts.
func (c *client) respelledAccount(ctx context.Context, login tool.Login) (tool.Account, error) {
	spellings, err := c.otherSpellings(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	found, err := tool.Each(spellings, func(other tool.Login) (tool.Login, error) { return c.accountNamed(ctx, string(other)) })
	found = slices.Compact(slices.DeleteFunc(found, func(id tool.Login) bool { return id == "" }))
	switch {
	case err != nil:
		return tool.Account{}, err
	case len(found) == 0:
		return tool.Account{}, fmt.Errorf("the user %s: %w", login, tool.ErrNotFound)
	case len(found) > 1:
		return tool.Account{}, fmt.Errorf("the users %q differ only by case: name the right one in usernames", found)
	}
	return c.readAccount(ctx, found[0], false)
}

// otherSpellings lists those under which the person holds a role. A mapped name is meant as it is, and has none.
func (c *client) otherSpellings(ctx context.Context, login tool.Login) (spellings []tool.Login, err error) {
	who := principalOf(login)
	if _, isMapped := c.spellings[who]; isMapped {
		return nil, nil
	}
	for _, store := range []*roleStore{c.globalRoles, c.projectRoles} {
		listing, err := store.assignments(ctx)
		if err != nil {
			return nil, err
		}
		for _, name := range listing.assignedTo(who) {
			entries, _ := listing.entries(name)
			for _, e := range entries {
				if who.has(e) && e.SID != string(login) {
					spellings = append(spellings, tool.Login(e.SID))
				}
			}
		}
	}
	slices.Sort(spellings)
	return slices.Compact(spellings), nil
}

// readAccount looks at the groups of a locked account, and for a report at those of any.
func (c *client) readAccount(ctx context.Context, login tool.Login, forReport bool) (tool.Account, error) {
	found, err := c.readUser(ctx, login)
	if err != nil {
		return tool.Account{}, err
	}
	c.records.At(login).Set(found)
	return c.accountOf(ctx, found, forReport)
}

func (c *client) accountOf(ctx context.Context, found user, forReport bool) (tool.Account, error) {
	c.records.At(found.ID).Set(found)
	way, err := c.entranceOf(ctx, principalOf(found.ID))
	if err == nil && (forReport || c.readsAsLocked(way)) {
		way, err = c.withAdminGroups(ctx, way, found.ID)
	}
	if err != nil {
		return tool.Account{}, err
	}
	locked := c.readsAsLocked(way)
	return tool.Account{
		ID: principalOf(found.ID).name, Login: found.ID, FullName: found.FullName, Email: found.email(),
		FixedEmail: c.directory || !c.hasPlugin(mailerPlugin), FixedName: c.directory,
		Locked: locked, OwnLock: locked && way.markedLocked, PartlyLocked: way.granted && way.markedLocked, LockGap: way.gap,
		SystemAdmin: way.administers, AdminThrough: way.adminThrough,
	}, nil
}

// readsAsLocked also counts a managed account that has Overall/Read from nowhere.
func (c *client) readsAsLocked(way entrance) bool {
	return !way.granted && (way.markedLocked || (c.manageUsers && way.gap == ""))
}

// AccountListCost is the highest there is: listing takes a request for each account, so it never pays.
func (c *client) AccountListCost(context.Context) (int, error) { return math.MaxInt32, nil }

func (c *client) ListAccounts(ctx context.Context) ([]tool.Account, error) {
	logins, err := c.listLogins(ctx)
	if err != nil {
		return nil, err
	}
	slices.Sort(logins)
	accounts, err := tool.Each(slices.Compact(logins), func(login tool.Login) (tool.Account, error) {
		account, err := c.readAccount(ctx, login, true)
		return account, tool.IgnoreAbsent(err)
	})
	accounts = slices.DeleteFunc(accounts, func(account tool.Account) bool { return account.ID == "" })
	// Several spellings can lead to one account.
	slices.SortFunc(accounts, func(a, b tool.Account) int { return cmp.Compare(a.Login, b.Login) })
	return slices.CompactFunc(accounts, func(a, b tool.Account) bool { return a.Login == b.Login }), err
}

func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	const path = realmPath + "/createAccountByAdmin"
	if c.directory {
		return tool.Account{}, errDirectory
	}
	defer c.lockPrincipal(principalOf(account.Login))()
	// The roles that a person's own deleted account left are still theirs, and show in the member lists.
	if !account.Replaces {
		if err := c.clearName(ctx, account.Login); err != nil {
			return tool.Account{}, err
		}
	}
	secret := account.Password.Secret
	answer, err := c.wire.postForm(transport.WithSecret(ctx, secret), path, url.Values{
		"username": {string(account.Login)}, "password1": {secret}, "password2": {secret},
		"fullname": {account.Profile.FullName()}, "email": {account.Profile.Email},
	})
	if err != nil {
		return tool.Account{}, err
	}
	// A refusal is the form again, with status 200.
	if reasons := pageErrors(answer.Body); reasons != "" {
		return tool.Account{}, fmt.Errorf("the account was refused: %s", strings.ReplaceAll(reasons, secret, "[redacted]"))
	}
	made, err := c.readUser(ctx, account.Login)
	if answer.Status != http.StatusFound || errors.Is(err, tool.ErrNotFound) {
		return tool.Account{}, unproven(path, "no new account %s shows", account.Login)
	}
	if err != nil {
		return tool.Account{}, err
	}
	if err := c.giveGlobalRole(ctx, usersRole, entryFor(made.ID)); err != nil {
		return tool.Account{}, err
	}
	return c.accountOf(ctx, made, false)
}

// clearName keeps a new account from inheriting the roles of a deleted one, which Jenkins leaves behind.
func (c *client) clearName(ctx context.Context, login tool.Login) error {
	var left []string
	for _, store := range c.roleStores() {
		listing, err := store.assignments(ctx)
		if err != nil {
			return err
		}
		left = append(left, listing.assignedTo(principalOf(login))...)
	}
	if len(left) == 0 {
		return nil
	}
	if _, err := c.readUser(ctx, login); err == nil {
		return fmt.Errorf("the user %s exists already", login)
	} else if !errors.Is(err, tool.ErrNotFound) {
		return err
	}
	if err := c.takeEveryRole(ctx, login); err != nil {
		return err
	}
	tool.Warn(ctx, "the name "+string(login)+" loses its former roles", "The name %s had no account but still held the roles %s. They are taken away, so that the new account does not inherit them.", login, strings.Join(left, ", "))
	return nil
}

func (c *client) takeEveryRole(ctx context.Context, login tool.Login) error {
	for _, store := range c.roleStores() {
		listing, err := store.assignments(ctx)
		if err != nil {
			return err
		}
		for _, name := range listing.assignedTo(principalOf(login)) {
			names := []string{name}
			if store == c.projectRoles {
				names = withParked(strings.TrimSuffix(name, parkedSuffix))
			}
			if err := store.revoke(ctx, principalOf(login).has, names...); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	if account.Login.Is(c.self) {
		return fmt.Errorf("%w: %s is the provider's own account", tool.ErrRefused, account.Login)
	}
	if c.directory {
		return errDirectory
	}
	defer c.lockPrincipal(principalOf(account.Login))()
	defer c.records.ForgetAll()
	// The roles go first: once the account is gone, no read would lead to them.
	if err := c.takeEveryRole(ctx, account.Login); err != nil {
		return err
	}
	path := userURL(realmPath, account.Login) + "/doDelete"
	if _, err := c.wire.postForm(ctx, path, nil); err != nil && !isNotFound(err) {
		return err
	}
	left, err := c.findUser(ctx, realmPath, account.Login)
	if err == nil && left.ID != "" {
		return unproven(path, "the user %s still exists", account.Login)
	}
	return err
}
