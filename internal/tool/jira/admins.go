package jira

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// The API does not tell who holds a global permission, so these stock groups stand for it.
var administratorGroups = []string{"jira-administrators", "jira-system-administrators"}

func (c *client) systemAdmins(ctx context.Context) (map[userKey]bool, error) {
	return c.administrators.Get(func() (map[userKey]bool, error) {
		members, err := c.groupMembers(ctx, administratorGroups)
		keys := map[userKey]bool{}
		for _, member := range members {
			keys[member.Key] = true
		}
		return keys, err
	})
}

// WithdrawAdmin returns tool.ErrUnsupported for a place that comes from a read-only directory
// or through a nested group. Jira shows neither before it is tried.
func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	defer c.administrators.Forget()
	before, err := c.userWithGroups(ctx, account)
	observed := among(before.groups(), administratorGroups)
	if err != nil || len(observed) == 0 {
		return err
	}
	if err := c.keepApplicationAccess(ctx, before, observed); err != nil {
		return err
	}
	var refusal error
	for _, group := range observed {
		err := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: "/group/user", Query: url.Values{"groupname": {group}, "username": {string(before.Name)}}})
		if err != nil && !declined(err) {
			return err
		}
		refusal = cmp.Or(refusal, err)
	}
	after, err := c.userWithGroups(ctx, account)
	if left := among(after.groups(), administratorGroups); err == nil && len(left) > 0 {
		return fmt.Errorf("%w: %s stays in the group %s (%w): take them out of it in their directory, or out of the group that is nested in it",
			tool.ErrUnsupported, after.Name, strings.Join(left, " and "), cmp.Or(refusal, errNoEffect))
	}
	return err
}

// keepApplicationAccess is for someone who can log in only through the groups that they are about to leave.
func (c *client) keepApplicationAccess(ctx context.Context, u user, leaving []string) error {
	applications, err := c.applications(ctx)
	if err != nil {
		return err
	}
	for _, a := range seatsOf(leaving, applications) {
		if len(among(tool.Without(u.groups(), leaving), a.Groups)) > 0 {
			continue
		}
		ordinary := tool.Without(a.DefaultGroups, among(a.DefaultGroups, administratorGroups))
		refusal := errors.New("it has no default group")
		if len(ordinary) > 0 {
			refusal = c.api.Do(ctx, rest.Request{
				Method: http.MethodPost, Path: "/group/user", Query: url.Values{"groupname": ordinary[:1]}, Body: userChange{Name: u.Name},
			})
			if refusal != nil && !declined(refusal) {
				return refusal
			}
		}
		if refusal != nil {
			tool.Warn(ctx, fmt.Sprintf("%s loses access to %s", u.Name, a.Key),
				"%s could use %s only as an administrator, and was not given ordinary access: %v.", u.Name, a.Key, refusal)
		}
	}
	return nil
}
