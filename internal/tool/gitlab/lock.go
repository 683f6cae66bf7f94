package gitlab

import (
	"cmp"
	"context"
	"fmt"
	"net/http"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// The states of an account that the provider switches between. The field Locked is another matter:
// a pause after failed log-ins.
const (
	stateActive  = "active"
	stateBlocked = "blocked"
	// stateDeactivated ends when its owner logs in, so such an account still has to be blocked.
	stateDeactivated = "deactivated"
)

// inactiveStates words each state but the active one.
var inactiveStates = map[string]string{
	stateBlocked:               "blocked",
	stateDeactivated:           "deactivated",
	"ldap_blocked":             "blocked by LDAP",
	"banned":                   "banned",
	"blocked_pending_approval": "awaiting approval",
}

func userRoute(id int) string { return fmt.Sprintf("users/%d", id) }

func withLock(account tool.Account, user *sdk.User) tool.Account {
	marked := lockMark.among(user.CustomAttributes)
	switch user.State {
	case stateBlocked:
		account.Locked, account.OwnLock = true, marked
	case stateActive, stateDeactivated:
		account.Deactivated, account.PartlyLocked = inactiveStates[user.State], marked
	default:
		account.Deactivated = cmp.Or(inactiveStates[user.State], user.State)
		account.CannotLock = "GitLab takes no block for an account that is " + account.Deactivated
	}
	return account
}

// Lock marks first: a block that lacked the mark would pass for one made by hand.
func (c *client) Lock(ctx context.Context, account tool.Account) error {
	if !c.admin {
		return fmt.Errorf("%w: %s", tool.ErrUnsupported, ownerCannotLock)
	}
	user, err := c.currentState(ctx, account)
	if err != nil || user.State == stateBlocked {
		return err
	}
	if reason := c.accountOf(user).CannotLock; reason != "" {
		return fmt.Errorf("%w: %s", tool.ErrUnsupported, reason)
	}
	if err := c.setMark(ctx, userRoute(user.ID), lockMark); transport.Passing(err) {
		return err
	} else if err != nil {
		tool.Warn(ctx, "The block of "+user.Username+" has no mark",
			"It will pass for a block made by hand, because GitLab refused the custom attribute %s: %v.", lockMark, err)
	}
	return c.setBlocked(ctx, user.ID, true)
}

func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	if !c.admin {
		return fmt.Errorf("%w: %s", tool.ErrUnsupported, ownerCannotLock)
	}
	user, err := c.currentState(ctx, account)
	if err == nil && user.State == stateBlocked {
		err = c.setBlocked(ctx, user.ID, false)
	}
	if err != nil || !lockMark.among(user.CustomAttributes) {
		return err
	}
	return c.clearMark(ctx, userRoute(user.ID), lockMark)
}

// setBlocked reads back, because GitLab answers 201 also where it did nothing.
func (c *client) setBlocked(ctx context.Context, id int, blocked bool) error {
	action := "unblock"
	if blocked {
		action = "block"
	}
	if err := c.send(ctx, http.MethodPost, userRoute(id)+"/"+action, nil); err != nil {
		return err
	}
	after, err := c.userByID(ctx, id)
	if err == nil && (after.State == stateBlocked) != blocked {
		return fmt.Errorf("GitLab answered with success, but the account is still %s: %s it in the Admin area to see why", after.State, action)
	}
	return err
}
