package nexus

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const maxTextLength = 200

var errUnmanaged = errors.New("manage_users is false, so no account is written")

func (p person) account(known *catalog) tool.Account {
	u := p[0]
	account := tool.Account{
		ID: string(u.ID), Login: tool.Login(u.ID), Email: u.Email, FirstName: u.FirstName, LastName: u.LastName,
		FullName:    tool.Profile{FirstName: u.FirstName, LastName: u.LastName}.FullName(),
		SystemAdmin: known.grantsAll(p.roles()...), AdminThrough: known.adminThrough(p), Bot: p.builtIn() || p.isRobot(),
		BuiltIn: p.builtIn() && p.id() == "admin",
	}
	p.describeLock(&account)
	return account
}

func (c *client) Account(ctx context.Context, login tool.Login) (tool.Account, error) {
	if c.manageUsers && c.directory.rulesOut(login) {
		return tool.Account{}, c.maybeHidden(ctx, userID(login), absence(nil, userID(login)))
	}
	found, err := c.findPerson(ctx, login)
	if err != nil {
		return tool.Account{}, c.maybeHidden(ctx, userID(login), err)
	}
	known, err := c.readCatalog(ctx)
	if err != nil {
		return tool.Account{}, err
	}
	return found.account(known), nil
}

func (c *client) ListAccounts(ctx context.Context) (accounts []tool.Account, err error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, err
	}
	err = c.readDirectory(ctx, func(d *directory) {
		for _, id := range slices.Sorted(maps.Keys(d.people)) {
			accounts = append(accounts, d.people[id].account(known))
		}
	})
	return accounts, err
}

// AccountListCost cannot be 1: the one request has no bound, and asks a directory about each of its members.
func (c *client) AccountListCost(context.Context) (int, error) { return tool.UnknownListCost, nil }

func (c *client) CreateAccount(ctx context.Context, account tool.NewAccount) (tool.Account, error) {
	if !c.manageUsers {
		return tool.Account{}, errUnmanaged
	}
	if err := c.ensureBaseRole(ctx); err != nil {
		return tool.Account{}, err
	}
	id, profile := userID(account.Login), account.Profile
	defer c.userLocks.Lock(id)()
	made, err := c.createUser(ctx, user{
		ID: id, FirstName: profile.FirstName, LastName: profile.LastName, Email: profile.Email, Status: statusActive, Roles: []string{baseRole},
	}, account.Password)
	if err != nil {
		return tool.Account{}, err
	}
	return person{made}.account(&catalog{}), nil
}

func (c *client) createUser(ctx context.Context, u user, password tool.Password) (user, error) {
	body := struct {
		user
		Password string `json:"password"`
	}{u, password.Secret}
	made, err := rest.Call[user](transport.WithSecret(ctx, body.Password), c.api, rest.Request{Method: http.MethodPost, Path: usersPath, Body: body})
	if err == nil && made.ID != u.ID {
		err = fmt.Errorf("the answer does not show the new user %s: %w", u.ID, transport.ErrNotYet)
	}
	if err != nil {
		c.baseRoleMade.Forget()
		c.directory.forget()
		return user{}, err
	}
	c.directory.record(u.ID, person{made})
	return made, nil
}

// writable refuses an account that is not Nexus's own, for which a write would succeed and do nothing.
func (c *client) writable(p person) error {
	if !c.manageUsers {
		return errUnmanaged
	}
	if !p[0].local() {
		return fmt.Errorf("user %s comes from %s, where Nexus cannot change it: set manage_users = false", p.id(), p[0].Source)
	}
	return nil
}

func (c *client) UpdateAccount(ctx context.Context, account tool.Account, profile tool.Profile) error {
	return c.amend(ctx, userID(account.ID), func(p person) error {
		p[0].FirstName, p[0].LastName, p[0].Email = profile.FirstName, profile.LastName, profile.Email
		return c.writable(p)
	})
}

func (c *client) SetPassword(ctx context.Context, account tool.Account, password tool.Password) error {
	// Nexus reads and rewrites the whole user for this too.
	defer c.userLocks.Lock(userID(account.ID))()
	found, err := c.findPerson(ctx, tool.Login(account.ID))
	if err != nil {
		return err
	}
	if err := c.writable(found); err != nil {
		return err
	}
	return c.changePassword(ctx, found.id(), password)
}

func (c *client) changePassword(ctx context.Context, id userID, password tool.Password) error {
	return c.api.Do(transport.WithSecret(ctx, password.Secret), rest.Request{
		Method: http.MethodPut, Path: rest.Path(usersPath+"/%s/change-password", id),
		Body: rest.Raw{ContentType: "text/plain; charset=UTF-8", Data: []byte(password.Secret)},
	})
}

func (c *client) DeleteAccount(ctx context.Context, account tool.Account) error {
	if !c.manageUsers {
		return errUnmanaged
	}
	id := userID(account.ID)
	defer c.userLocks.Lock(id)()
	found, err := c.search(ctx, id)
	if err != nil {
		return err
	}
	if observed := c.gather(found)[id]; observed != nil {
		if err := c.deletable(ctx, observed); err != nil {
			return err
		}
		return c.deleteUser(ctx, observed[0])
	}
	if err := absence(found, id); !errors.Is(err, tool.ErrNotFound) {
		return err
	}
	c.directory.record(id, nil)
	return nil
}

// deleteUser first takes all roles but the kept ones: an open session outlives its user, with the rights that it had.
func (c *client) deleteUser(ctx context.Context, u user, kept ...string) (err error) {
	if len(tool.Without(u.Roles, append(kept, baseRole))) > 0 {
		u.Roles = kept
		err = c.replaceUser(ctx, u)
	}
	if err == nil {
		err = c.api.Do(ctx, rest.Request{
			Method: http.MethodDelete, Path: rest.Path(usersPath+"/%s", u.ID), Query: url.Values{"realm": {"NexusAuthenticatingRealm"}},
		})
	}
	if err = unlessGone(err); err != nil {
		c.directory.forget()
		return err
	}
	c.directory.record(u.ID, nil)
	return nil
}

// deletable foresees the refusals that Nexus words as a 500, which would pass for a fault.
func (c *client) deletable(ctx context.Context, p person) error {
	if source := p.directoryName(); source != "" {
		return fmt.Errorf("%w: user %s comes from %s: remove it there, and set manage_users = false", tool.ErrRefused, p.id(), source)
	}
	anonymous, err := c.readAnonymous(ctx)
	switch {
	case err != nil:
		return err
	case p.id() == c.self:
		return fmt.Errorf("%w: %s is the provisioning account", tool.ErrRefused, p.id())
	case anonymous.Enabled && p.id() == anonymous.User:
		return fmt.Errorf("%w: anonymous access runs as %s", tool.ErrRefused, p.id())
	}
	return nil
}
