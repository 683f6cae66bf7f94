package confluence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// defaultGroup is the one that new users join on a stock server.
const defaultGroup = "confluence-users"

// userKey is the handle that outlasts a change of username.
type userKey string

type userStatus string

const (
	statusDeactivated userStatus = "deactivated"
	statusUnsynced    userStatus = "externallyDeleted"
	statusUnlicensed  userStatus = "unlicensed"
)

type user struct {
	Type     string     `json:"type"`
	Key      userKey    `json:"userKey"`
	Login    tool.Login `json:"username"`
	FullName string     `json:"displayName"`
	Email    string     `json:"email"`
	Status   userStatus `json:"status"`
	// CloudID is set only by Confluence Cloud.
	CloudID string `json:"accountId"`
}

func (u user) identity() string { return string(u.Key) }

// deactivations are the statuses that keep a person out, and that activating them does not end.
var deactivations = map[userStatus]string{statusUnsynced: "deleted in the directory", statusUnlicensed: "unlicensed"}

func withStatus() url.Values { return url.Values{"expand": {"status"}} }

// getUser needs no proof of identity for its 404: a visitor is refused, or told the truth.
func (c *client) getUser(ctx context.Context, by, value string) (user, error) {
	query := withStatus()
	query.Set(by, value)
	found, err := rest.Get[user](ctx, c.api, "/user", query)
	switch {
	case errors.Is(err, errAbsent), err == nil && (found.Type == "unknown" || found.Type == "anonymous"):
		return user{}, fmt.Errorf("user %s: %w", value, tool.ErrNotFound)
	case err == nil && (found.Key == "" || found.Login == ""):
		return user{}, fmt.Errorf("user %s: %w", value, errForeign)
	}
	return found, err
}

func (c *client) userNamed(ctx context.Context, login tool.Login) (user, error) {
	found, err := c.getUser(ctx, "username", string(login))
	if lower := strings.ToLower(string(login)); errors.Is(err, tool.ErrNotFound) && lower != string(login) {
		found, err = c.getUser(ctx, "username", lower)
	}
	if err != nil {
		return user{}, err
	}
	// A database's collation can match more than case, such as "zoe" for "zoë".
	if !found.Login.Is(login) {
		return user{}, fmt.Errorf("user %s: %w by %s", login, tool.ErrNameTaken, found.Login)
	}
	c.remember(found)
	return found, nil
}

func distinct(users []user) []user {
	seen := map[userKey]bool{}
	return slices.DeleteFunc(users, func(u user) bool {
		repeat := seen[u.Key]
		seen[u.Key] = true
		return repeat
	})
}

// usersThatListsMiss makes up for CONFSERVER-95999, as far as the default group reaches.
func (c *client) usersThatListsMiss(ctx context.Context) ([]user, error) {
	if c.has(withCompleteUserList) {
		return nil, nil
	}
	return c.groupMembers(ctx, defaultGroup)
}

// sampleUsers shows how many users there are, and what the listing tells of each.
func (c *client) sampleUsers(ctx context.Context) (page[user], error) {
	return c.firstUsers.Get(func() (page[user], error) {
		return firstPage[user](ctx, c.api, "/user/list", url.Values{"limit": {"10"}})
	})
}

// listLacksEmails reports whether the server shows addresses for single users, but not in its list.
func (c *client) listLacksEmails(sample page[user]) bool {
	return c.self.Email != "" && !slices.ContainsFunc(sample.Results, func(u user) bool { return u.Email != "" })
}

// usersWithEmails reads the one listing that always has addresses, where that is needed and possible.
func (c *client) usersWithEmails(ctx context.Context) ([]user, error) {
	sample, err := c.sampleUsers(ctx)
	if err != nil || !c.listLacksEmails(sample) || !c.has(withUserUpdates) {
		return nil, err
	}
	return list[user](ctx, c.api, "/admin/users/list/active", nil)
}

// withEmails gives listed users the address that a single read shows, and drops those deleted meanwhile.
func (c *client) withEmails(ctx context.Context, users, active []user) ([]user, error) {
	sample, err := c.sampleUsers(ctx)
	if err != nil || !c.listLacksEmails(sample) {
		return users, err
	}
	emails := map[userKey]string{}
	for _, u := range active {
		emails[u.Key] = u.Email
	}
	users, err = tool.Each(users, func(listed user) (user, error) {
		if listed.Email = emails[listed.Key]; listed.Email != "" {
			return listed, nil
		}
		return c.userOrNobody(ctx, listed.Key)
	})
	return slices.DeleteFunc(users, func(u user) bool { return u.Key == "" }), err
}

func (c *client) userOrNobody(ctx context.Context, key userKey) (user, error) {
	found, err := c.getUser(ctx, "key", string(key))
	return found, tool.IgnoreAbsent(err)
}

// userCount is an estimate where the server does not count.
func userCount(sample page[user]) int {
	switch {
	case !sample.more():
		return len(sample.Results)
	case sample.Total > len(sample.Results):
		return sample.Total
	}
	return tool.UnknownListCost * pageLimit
}

func pagesFor(users int) int { return max(1, (users+pageLimit-1)/pageLimit) }

// contact is what a member list tells of a user beside the key, which is all that space permissions show.
// Confluence does not tell when an account was made.
type contact struct {
	login tool.Login
	// email is empty where the answer that named the user lacked it.
	email string
}

// remember spares a member list the look-up of a user who has just been read.
func (c *client) remember(u user) { c.contacts.Set(u.Key, contact{login: u.Login, email: u.Email}) }

// contactOf names a user whom the server no longer knows by their key, so that the grants still show.
func (c *client) contactOf(ctx context.Context, key userKey) (contact, error) {
	found, err := c.userOrNobody(ctx, key)
	return contact{login: cmp.Or(found.Login, tool.Login(key)), email: found.Email}, err
}

func (c *client) allContacts(ctx context.Context) (map[userKey]contact, error) {
	users, err := list[user](ctx, c.api, "/user/list", nil)
	contacts := make(map[userKey]contact, len(users))
	for _, listed := range users {
		contacts[listed.Key] = contact{login: cmp.Or(listed.Login, tool.Login(listed.Key)), email: listed.Email}
	}
	return contacts, err
}

func (c *client) contactListCost(ctx context.Context) (int, error) {
	sample, err := c.sampleUsers(ctx)
	return pagesFor(userCount(sample)), err
}
