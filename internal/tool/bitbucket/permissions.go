package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// scope is what permissions are granted on: the server, a project or a repository.
type scope struct {
	path string
	// repositoryID tells a repository from an earlier one of the same slug.
	repositoryID int
}

var serverScope = scope{path: "/admin"}

func projectScope(key tool.ProjectName) scope { return scope{path: rest.Path("/projects/%s", key)} }

func (s scope) isProject() bool { return s != serverScope && s.repositoryID == 0 }

func (s scope) usersPath() string  { return s.path + "/permissions/users" }
func (s scope) groupsPath() string { return s.path + "/permissions/groups" }

type userGrant struct {
	User       user       `json:"user"`
	Permission permission `json:"permission"`
}

func (g userGrant) identity() string { return g.User.identity() }

type groupGrant struct {
	Group      named      `json:"group"`
	Permission permission `json:"permission"`
}

func (g groupGrant) identity() string { return g.Group.Name }

func (g groupGrant) name() tool.GroupName { return tool.GroupName(g.Group.Name) }

// grantOf reads afresh what one person holds directly. It is empty for nothing.
func (c *client) grantOf(ctx context.Context, on scope, login tool.Login) (permission, error) {
	observed, _, err := find(ctx, c.api, on.usersPath(), url.Values{"filter": {string(login)}}, func(g userGrant) bool { return g.User.Name.Is(login) })
	return observed.Permission, err
}

// principalsOf maps folded logins to what they hold directly. It is read once a run.
func (c *client) principalsOf(ctx context.Context, on scope) (map[string]userGrant, error) {
	return c.principals.At(on).Get(func() (map[string]userGrant, error) {
		grants, err := list[userGrant](ctx, c.api, on.usersPath(), nil)
		principals := make(map[string]userGrant, len(grants))
		for _, observed := range grants {
			principals[folded(observed.User.Name)] = observed
		}
		return principals, err
	})
}

// grant promotes or demotes in one step: a person has one permission in a scope.
func (c *client) grant(ctx context.Context, on scope, login tool.Login, level permission) error {
	defer c.principals.At(on).Forget()
	c.lingering.Delete(userPlace(on, login))
	return c.api.Do(ctx, rest.Request{
		Method: http.MethodPut, Path: on.usersPath(), Query: url.Values{"name": {string(login)}, "permission": {string(level)}},
	})
}

func (c *client) revoke(ctx context.Context, on scope, login tool.Login) error {
	if err := c.unlessGone(ctx, c.revokeAndConfirm(ctx, on, login)); err != nil {
		c.principals.At(on).Forget()
		return err
	}
	c.principals.At(on).Update(func(principals map[string]userGrant) map[string]userGrant { return without(principals, folded(login)) })
	return nil
}

// revokeAndConfirm trusts the listing, since neither 204 nor 404 is documented for someone who holds nothing.
func (c *client) revokeAndConfirm(ctx context.Context, on scope, login tool.Login) error {
	refusal := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: on.usersPath(), Query: url.Values{"name": {string(login)}}})
	if err := unless(refusal, http.StatusNotFound); err != nil {
		return err
	}
	observed, err := c.grantOf(ctx, on, login)
	if observed == "" {
		return err
	}
	switch _, err := c.user(ctx, login); {
	case err == nil:
		return errors.Join(fmt.Errorf("%s still holds %s in %s: revoke it in Bitbucket", login, observed, on.path), refusal)
	case !errors.Is(err, tool.ErrNotFound):
		return err
	}
	c.lingering.Store(userPlace(on, login), true)
	tool.Warn(ctx, fmt.Sprintf("the deleted user %s stays listed in %s", login, on.path),
		"Bitbucket keeps %s for the deleted user %s for up to seven days, and does not revoke it. Give that name to nobody until then.", observed, login)
	return nil
}

// grantPlace is where one person's or one group's grant is. Names are in lower case.
type grantPlace struct {
	on    scope
	login string
	group string
}

func userPlace(on scope, login tool.Login) grantPlace {
	return grantPlace{on: on, login: folded(login)}
}

func groupPlace(on scope, name tool.GroupName) grantPlace {
	return grantPlace{on: on, group: strings.ToLower(string(name))}
}

func (c *client) lingers(at grantPlace) bool {
	_, marked := c.lingering.Load(at)
	return marked
}

func without[M ~map[string]V, V any](entries M, key string) M {
	entries = maps.Clone(entries)
	delete(entries, key)
	return entries
}
