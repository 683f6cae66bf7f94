package confluence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

func (c *client) Lock(ctx context.Context, account tool.Account) error {
	return c.setLocked(ctx, account, "/admin/user/%s/disable", true)
}

// Unlock counts the seats first. The server does not, and turns read-only once it is over its licence.
func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	c.unlocking.Lock()
	defer c.unlocking.Unlock()
	before, err := c.getUser(ctx, "key", account.ID)
	if err != nil || before.Status != statusDeactivated {
		return err
	}
	if err := c.requireSeat(ctx, before.Login); err != nil {
		return err
	}
	return c.setLocked(ctx, account, "/admin/user/%s/enable", false)
}

func (c *client) requireSeat(ctx context.Context, login tool.Login) error {
	licence := c.api
	licence.Prefix = "/rest/license/1.0"
	free, err := rest.Get[struct {
		Count *int `json:"count"`
	}](ctx, licence, "/license/remainingSeats", nil)
	switch {
	case err != nil && !refused(err) && !tool.HasStatus(err, http.StatusNotFound):
		return err
	case free.Count == nil:
		tool.Warn(ctx, fmt.Sprintf("%s is unlocked without counting the seats", login),
			"The server does not tell how many seats are free. Over its licence Confluence turns read-only: check Administration > License Details.")
	case *free.Count <= 0:
		return errNoSeat
	}
	return nil
}

func (c *client) setLocked(ctx context.Context, account tool.Account, route string, locked bool) error {
	refusal := c.write(ctx, rest.Request{Method: http.MethodPut, Path: rest.Path(route, account.Login)})
	if refusal != nil && !refused(refusal) && !failedInside(refusal) && !errors.Is(refusal, errAbsent) {
		return refusal
	}
	after, err := c.getUser(ctx, "key", account.ID)
	switch {
	case err != nil:
		return err
	case (after.Status == statusDeactivated) == locked, after.Status == statusUnsynced:
		warnIfUnlicensed(ctx, after)
		return nil
	}
	refusal = cmp.Or(refusal, errIgnored)
	if c.manageUsers || !fromDirectory(refusal) {
		return blameDirectory(refusal)
	}
	// The cause is only quoted: as a server's failure it would count as passing.
	return fmt.Errorf("%w: Confluence cannot change an account of a read-only directory (%s). Change it there and synchronise: "+
		"its personal access tokens follow only then", tool.ErrUnsupported, refusal.Error())
}

// ResidualAccess finds none: Confluence has no robots or keys that a person could leave behind.
func (*client) ResidualAccess(context.Context, tool.Account) ([]string, error) { return nil, nil }
