package nexus

import (
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// describeLock goes by the user that is given roles. Beside a directory's, a disabled local user
// is a leftover, and must not be taken for a lock that could be lifted.
func (p person) describeLock(account *tool.Account) {
	switch source := p.directoryName(); {
	case p[0].local():
		if account.Locked = p[0].locked(); source != "" {
			account.LockGap = "also a user in " + source
		}
		return
	case p[0].locked():
		account.Deactivated = "disabled in " + source
	}
	if slices.ContainsFunc(p, func(u user) bool { return u.local() && !u.locked() }) {
		// The local user's password still works, and Lock can end that.
		account.Deactivated = ""
	} else {
		account.CannotLock = "comes from " + p[0].Source
	}
}

// Lock also stops tokens, since their realms check the status of their owner.
func (c *client) Lock(ctx context.Context, account tool.Account) error {
	var first user
	err := c.amend(ctx, userID(account.ID), func(p person) error {
		first = p[0]
		for i, u := range p {
			if u.local() && !u.locked() {
				p[i].Status = statusDisabled
			}
		}
		return nil
	})
	if err == nil && !first.local() {
		return fmt.Errorf("%w: user %s comes from %s, and can be locked only there", tool.ErrUnsupported, first.ID, first.Source)
	}
	return err
}

func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	return c.amend(ctx, userID(account.ID), func(p person) error {
		if p[0].local() && p[0].locked() {
			p[0].Status = statusActive
		}
		return nil
	})
}

// ResidualAccess names the open session, which Nexus neither lists nor ends, unless it would have no rights.
func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	found, err := c.findPerson(ctx, tool.Login(account.ID))
	if err != nil || len(tool.Without(found.roles(), []string{baseRole})) == 0 {
		return nil, tool.IgnoreAbsent(err)
	}
	return []string{"an open session in the web interface, if there is one, which keeps the account's roles until it times out: " +
		"remove the memberships, or restart Nexus"}, nil
}
