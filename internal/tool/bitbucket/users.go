package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const adminUsersPath = "/admin/users"

// user has the fields from Directory on only where it comes from adminUsersPath.
type user struct {
	ID          int        `json:"id"`
	Name        tool.Login `json:"name"`
	Slug        string     `json:"slug"`
	DisplayName string     `json:"displayName"`
	Email       string     `json:"emailAddress"`
	Active      bool       `json:"active"`
	Type        string     `json:"type"`

	Directory      string  `json:"directoryName"`
	Deletable      bool    `json:"deletable"`
	MutableDetails bool    `json:"mutableDetails"`
	MutableGroups  bool    `json:"mutableGroups"`
	Created        float64 `json:"createdTimestamp"`
	LastLogIn      float64 `json:"lastAuthenticationTimestamp"`
}

func (u user) identity() string { return strconv.Itoa(u.ID) }

func (u user) isBot() bool { return u.Type == "SERVICE" }

func (u user) isExternal() bool {
	return !u.isBot() && !strings.HasSuffix(u.Directory, " Internal Directory")
}

// created is empty for a directory's user. The time is then that of Bitbucket's copy, which is not known to outlast
// the person's absence from the directory, as their ID and permissions do.
func (u user) created() string {
	if u.Created == 0 || u.isExternal() {
		return ""
	}
	return time.UnixMilli(int64(u.Created)).UTC().Format(time.RFC3339Nano)
}

func (u user) member(assignment tool.Assignment) tool.Member {
	return tool.Member{ID: u.identity(), Login: u.Name, Email: u.Email, Bot: u.isBot(), Assignments: []tool.Assignment{assignment}}
}

func (u user) readOnlyError() error {
	return fmt.Errorf("%s comes from %q, and %w", u.Name, u.Directory, errReadOnly)
}

// usersPath avoids the admin routes for credentials that cannot use them.
func (c *client) usersPath() string {
	if c.administers {
		return adminUsersPath
	}
	return "/users"
}

func (c *client) searchUser(ctx context.Context, path string, login tool.Login, query url.Values) (user, bool, error) {
	query.Set("filter", string(login))
	return find(ctx, c.api, path, query, func(u user) bool { return u.Name.Is(login) })
}

var notInSlug = regexp.MustCompile(`[^a-z0-9._-]`)

func (c *client) user(ctx context.Context, login tool.Login) (user, error) {
	person, found, err := c.searchUser(ctx, c.usersPath(), login, url.Values{})
	if found || err != nil {
		return person, err
	}
	// The filter may respect case. The likely slug then leads to the server's spelling, or to someone else.
	slug := notInSlug.ReplaceAllString(folded(login), "_")
	person, err = rest.Get[user](ctx, c.api, rest.Path("/users/%s", slug), nil)
	if err == nil && person.Name.Is(login) {
		person, found, err = c.searchUser(ctx, c.usersPath(), person.Name, url.Values{})
	}
	if found {
		return person, nil
	}
	if err = unless(err, http.StatusNotFound); err != nil {
		return user{}, err
	}
	return user{}, fmt.Errorf("the user %s: %w", login, tool.ErrNotFound)
}

// userToChange reads what the directory allows just before a write, whose refusal would not say why.
func (c *client) userToChange(ctx context.Context, login tool.Login) (user, error) {
	if !c.config.ManageUsers {
		return user{}, errUnmanaged
	}
	return c.user(ctx, login)
}

var errUnmanaged = errors.New("accounts are not written while manage_users is false")

func (c *client) isLicensed(ctx context.Context, login tool.Login) (bool, error) {
	_, licensed, err := c.searchUser(ctx, "/users", login, url.Values{"permission": {string(licensedUser)}})
	return licensed, err
}

// usersWith lists those who have a global permission, directly or through groups.
func (c *client) usersWith(ctx context.Context, observed permission) ([]user, error) {
	return list[user](ctx, c.api, "/users", url.Values{"permission": {string(observed)}})
}

func (c *client) groupsOf(ctx context.Context, login tool.Login) ([]named, error) {
	return list[named](ctx, c.api, adminUsersPath+"/more-members", url.Values{"context": {string(login)}})
}

// allUsers is read once a run.
func (c *client) allUsers(ctx context.Context) ([]user, error) {
	return c.everyone.Get(func() ([]user, error) {
		people, pages, err := listUntil(ctx, c.api, c.usersPath(), nil, func(user) bool { return false })
		for _, person := range people {
			c.logins.Add(person.Name)
		}
		// Between two pages a user can be skipped.
		if err == nil && pages == 1 {
			c.logins.Complete()
		}
		return people, err
	})
}

// userByID goes through the listing, since no route takes an ID.
func (c *client) userByID(ctx context.Context, id string) (user, error) {
	for range 2 {
		people, err := c.allUsers(ctx)
		if err != nil {
			return user{}, err
		}
		place := slices.IndexFunc(people, func(u user) bool { return u.identity() == id })
		if place < 0 {
			return user{}, c.vanished(id)
		}
		person, err := c.user(ctx, people[place].Name)
		if person.identity() == id || tool.IgnoreAbsent(err) != nil {
			return person, err
		}
		c.everyone.Forget()
	}
	return user{}, fmt.Errorf("the user with the ID %s is listed under a name that is not theirs: %w", id, transport.ErrNotYet)
}

// vanished allows for a directory, whose users get their permissions back if they return within a week.
func (c *client) vanished(id string) error {
	absence := tool.ErrNotFound
	if !c.config.ManageUsers {
		absence = tool.ErrHidden
	}
	return fmt.Errorf("the user with the ID %s: %w", id, absence)
}
