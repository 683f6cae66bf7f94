package jira

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// userKey is the handle that outlasts a change of username.
type userKey string

type groupRef struct {
	Name string `json:"name"`
}

type user struct {
	Key          userKey    `json:"key"`
	Name         tool.Login `json:"name"`
	Email        string     `json:"emailAddress"`
	DisplayName  string     `json:"displayName"`
	Active       bool       `json:"active"`
	Deleted      bool       `json:"deleted"`
	LastLogin    string     `json:"lastLoginTime"`
	Applications struct {
		Size int `json:"size"`
	} `json:"applicationRoles"`
	Groups struct {
		Items []groupRef `json:"items"`
	} `json:"groups"`
}

// userChange leaves alone the fields that are empty.
type userChange struct {
	Name         tool.Login `json:"name,omitempty"`
	Email        string     `json:"emailAddress,omitempty"`
	DisplayName  string     `json:"displayName,omitempty"`
	Password     string     `json:"password,omitempty"`
	Notification string     `json:"notification,omitempty"`
	Active       *bool      `json:"active,omitempty"`
	Applications []string   `json:"applicationKeys,omitempty"`
}

func (u user) id() string { return string(u.Key) }

func (u user) groups() []string {
	return tool.Map(u.Groups.Items, func(g groupRef) string { return g.Name })
}

func (u user) account(administrators map[userKey]bool) tool.Account {
	account := tool.Account{ID: u.id(), Login: u.Name, FullName: u.DisplayName, Locked: !u.Active, SystemAdmin: administrators[u.Key]}
	if moment, err := time.Parse("2006-01-02T15:04:05Z0700", u.LastLogin); err == nil {
		account.LastLogin = model.DateOf(moment)
	}
	account.Email = u.visibleEmail()
	return account
}

// visibleEmail is empty where Jira is set to mask addresses, as "ada at example dot com".
func (u user) visibleEmail() string {
	if !strings.Contains(u.Email, "@") {
		return ""
	}
	return u.Email
}

func byUsername(login tool.Login) url.Values { return url.Values{"username": {string(login)}} }

func byKey(id string) url.Values { return url.Values{"key": {id}} }

// getUser returns a user whom Jira remembers as deleted together with the error.
func (c *client) getUser(ctx context.Context, query url.Values) (user, error) {
	query.Set("includeDeleted", "true")
	found, err := rest.Get[user](ctx, c.api, "/user", query)
	isUnlisted := query.Has("username") && c.logins.RulesOut(tool.Login(query.Get("username")))
	switch {
	case isUnlisted && answered(err, http.StatusNotFound):
		// The listing confirms this 404.
		return user{}, fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	case err != nil:
		return user{}, c.absence(ctx, err)
	case found.Key == "":
		return user{}, errors.New("the answer for a user has no key: check url, and any proxy in front of Jira")
	case found.Deleted && c.config.ManageUsers:
		return found, fmt.Errorf("the user %s is deleted: %w", found.Name, tool.ErrNotFound)
	case found.Deleted:
		return found, fmt.Errorf("the user %s: %w", found.Name, tool.ErrHidden)
	}
	c.remember(found)
	return found, nil
}

func (c *client) user(ctx context.Context, login tool.Login) (user, error) {
	found, err := c.getUser(ctx, byUsername(login))
	if err == nil && !found.Name.Is(login) {
		return user{}, fmt.Errorf("asked for the user %q, Jira answered with %q", login, found.Name)
	}
	return found, err
}

func (c *client) userWithGroups(ctx context.Context, account tool.Account) (user, error) {
	query := byKey(account.ID)
	query.Set("expand", "groups")
	return c.getUser(ctx, query)
}

// identity is what a member list tells of a user beside the name, which is all that a role's actors show.
// Jira does not tell when an account was made.
type identity struct {
	key   userKey
	email string
}

func (u user) identity() identity { return identity{key: u.Key, email: u.visibleEmail()} }

func folded(login tool.Login) tool.Login { return tool.Login(strings.ToLower(string(login))) }

// remember spares a member list the look-up of a user who has just been read.
func (c *client) remember(u user) {
	c.logins.Add(u.Name)
	c.identities.Set(folded(u.Name), u.identity())
}

// identityOf lets the name stand in for the key of a user whom the server has forgotten, so that their roles still show.
func (c *client) identityOf(ctx context.Context, login tool.Login) (identity, error) {
	found, err := rest.Get[user](ctx, c.api, "/user", url.Values{"username": {string(login)}, "includeDeleted": {"true"}})
	found.Key = cmp.Or(found.Key, userKey(login))
	return found.identity(), tool.IgnoreAbsent(c.absence(ctx, err))
}

func (c *client) allIdentities(ctx context.Context) (map[tool.Login]identity, error) {
	users, _, err := c.allUsers(ctx)
	identities := make(map[tool.Login]identity, len(users))
	for _, u := range users {
		identities[folded(u.Name)] = u.identity()
	}
	return identities, err
}

// allUsers is capped if the server ended its search early.
func (c *client) allUsers(ctx context.Context) (users []user, capped bool, err error) {
	users, err = c.listUsers(ctx)
	// The route came with 11.0 and was ported back to late releases of 10.3 only.
	if tool.HasStatus(err, http.StatusNotFound, http.StatusMethodNotAllowed) {
		users, capped, err = c.searchUsers(ctx)
	}
	return slices.DeleteFunc(users, func(u user) bool { return u.Deleted }), capped, err
}

// searchCaps are the numbers of hits at which one version or another ends a user search without saying so.
// A search without any hit is cut short too, since it must at least find the provisioning account.
var searchCaps = []int{0, 100, 1000}

type userPage struct {
	Values []user `json:"values"`
	IsLast bool   `json:"isLast"`
	// NextCursor is a number or a string.
	NextCursor json.RawMessage `json:"nextCursor"`
}

func (c *client) listUsers(ctx context.Context) ([]user, error) {
	query := url.Values{"maxResults": {pageSize}}
	return tool.Pages(user.id, func(int) ([]user, bool, error) {
		page, err := rest.Get[userPage](ctx, c.api, "/user/list", query)
		query.Set("cursor", strings.Trim(string(page.NextCursor), `"`))
		return page.Values, !page.IsLast, err
	})
}

func (c *client) searchUsers(ctx context.Context) (users []user, capped bool, err error) {
	// The dot matches every e-mail address.
	everyone := url.Values{"username": {"."}, "includeInactive": {"true"}}
	found, err := byOffset(user.id, everyone, func(query url.Values) ([]user, bool, error) {
		page, err := rest.Get[[]user](ctx, c.api, "/user/search", query)
		return page, len(page) > 0, err
	})
	if err != nil || !slices.Contains(searchCaps, len(found)) {
		return found, false, err
	}
	applications, err := c.applications(ctx)
	if err != nil {
		return nil, false, err
	}
	var groups []string
	for _, a := range applications {
		groups = append(groups, a.Groups...)
	}
	slices.Sort(groups)
	licensed, err := c.groupMembers(ctx, slices.Compact(groups))
	return append(found, licensed...), true, err
}
