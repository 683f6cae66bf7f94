package nexus

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	// maxWrites bounds the tries to make one change to a user hold.
	maxWrites = 8
	maxSettle = time.Second
	// baseRole grants nothing. It is for users who would have no role, which Nexus refuses before 3.94.
	baseRole = "devops-account"
	// noAddress stands where Nexus demands an address and there is none.
	noAddress = "unknown@example.com"
)

// rewrite needs the user's lock. Nexus can only replace a user whole, roles and status together, and
// the last writer wins. So each write starts from a fresh read, and is repeated until a later read
// shows it. That read-back catches the writers of other runs.
func (c *client) rewrite(ctx context.Context, id userID, change edit) (err error) {
	var observed person
	writes := 0
	defer func() {
		if err == nil {
			c.directory.record(id, observed)
		} else if writes > 0 {
			c.directory.forget()
		}
	}()
	for {
		started := time.Now()
		var changed []user
		if observed, changed, err = c.readAndEdit(ctx, id, change); err != nil || len(changed) == 0 {
			return err
		}
		if writes == maxWrites {
			return undone("user " + string(id))
		}
		writes++
		err = c.replaceUsers(ctx, changed)
		// A role that was deleted since the read is gone from the next one.
		if role, unknown := unknownRole(err); unknown && slices.Contains(observed.roles(), role) {
			continue
		}
		if err == nil {
			err = c.settle(ctx, time.Since(started), writes)
		}
		if err != nil {
			return err
		}
	}
}

func undone(what string) error {
	return fmt.Errorf("the change to %s was undone %d times, since something else keeps writing it: %w", what, maxWrites, transport.ErrNotYet)
}

func (c *client) readAndEdit(ctx context.Context, id userID, change edit) (observed person, changed []user, err error) {
	found, err := c.search(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	if observed = c.gather(found)[id]; observed == nil {
		return nil, nil, absence(found, id)
	}
	wanted := slices.Clone(observed)
	for i := range wanted {
		wanted[i].Roles = slices.Clone(wanted[i].Roles)
	}
	if err := change(wanted); err != nil {
		return nil, nil, err
	}
	for i, u := range wanted {
		if was := observed[i]; u.FirstName != was.FirstName || u.LastName != was.LastName || u.Email != was.Email ||
			u.Status != was.Status || !sameSet(u.Roles, was.Roles) {
			changed = append(changed, u)
		}
	}
	return observed, changed, nil
}

// settle waits before the read-back. A rival that read just before our write needs about as long
// for its own as we took; an earlier look would miss it. After a clash, back-off parts the two.
func (c *client) settle(ctx context.Context, took time.Duration, writes int) error {
	if err := (transport.Retry{FirstWait: min(took, maxSettle) + 1}).Pause(ctx, 0, nil); err != nil || writes == 1 {
		return err
	}
	return c.retry.Pause(ctx, writes-2, nil)
}

func (c *client) replaceUsers(ctx context.Context, users []user) error {
	for _, u := range users {
		if err := c.replaceUser(ctx, u); err != nil {
			return err
		}
	}
	return nil
}

// replaceUser fills in what Nexus demands on every write. An external user's profile is validated and then
// ignored, and a local one that a script made may have gaps, which must not hold up a lock or a removal.
func (c *client) replaceUser(ctx context.Context, u user) error {
	if len(u.Roles) == 0 {
		if err := c.ensureBaseRole(ctx); err != nil {
			return err
		}
		u.Roles = []string{baseRole}
	}
	u.FirstName, u.LastName, u.Groups = cmp.Or(u.FirstName, "-"), cmp.Or(u.LastName, "-"), nil
	if u.Email == "" || !u.local() {
		u.Email = noAddress
	}
	err := c.api.Do(ctx, rest.Request{Method: http.MethodPut, Path: rest.Path(usersPath+"/%s", u.ID), Body: u})
	if err != nil {
		c.baseRoleMade.Forget()
	}
	return err
}

func sameSet(a, b []string) bool { return len(tool.Without(a, b)) == 0 && len(tool.Without(b, a)) == 0 }
