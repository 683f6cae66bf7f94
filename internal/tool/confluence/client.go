package confluence

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"

	"github.com/hashicorp/go-version"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type client struct {
	api          rest.API
	pace         transport.Retry
	usesBasic    bool
	usesPassword bool
	manageUsers  bool
	roles        tool.RoleTable

	// Connect sets these.
	self    user
	version *version.Version

	stillKnown  atlassian.Confirmation
	contacts    memo.Index[userKey, contact]
	firstUsers  memo.Value[page[user]]
	siteAdmins  memo.Value[siteRights]
	groupNames  memo.Map[tool.GroupName, string]
	spaces      memo.Map[spaceID, space]
	grants      memo.Map[spaceID, spaceGrants]
	statusLocks memo.Locks[spaceID]
	// setsInOneStep tells whether the server has the route that replaces a user's permissions.
	setsInOneStep memo.Value[bool]
	// unlocking is held from counting the free seats until one is taken.
	unlocking sync.Mutex
	// restored has the spaces that this run took out of the archive, and has yet to put back.
	restored sync.Map
}

var (
	_ tool.AccountFinder = (*client)(nil)
	_ tool.GroupReader   = (*client)(nil)
	_ tool.Groups        = (*client)(nil)
	_ tool.ProjectFinder = (*client)(nil)
)

func newClient(config tool.Config) (tool.Tool, error) {
	if err := atlassian.RefuseCloud(product, config.Client.BaseURL); err != nil {
		return nil, err
	}
	c := &client{
		api:          rest.API{Client: config.Client, Prefix: apiPrefix, Header: atlassian.Header(), Explain: explain},
		pace:         config.Retry,
		usesBasic:    config.Username != "",
		usesPassword: config.UsesPassword,
		manageUsers:  config.ManageUsers,
		roles:        config.Roles,
	}
	c.contacts.One = c.contactOf
	c.contacts.All = c.allContacts
	c.contacts.Cost = c.contactListCost
	return c, nil
}

// superuserGroup sees every space. To anyone else a space without a grant looks deleted.
const superuserGroup = "confluence-administrators"

// The first versions that have each.
var (
	withSpacePermissions = version.Must(version.NewVersion("9.1"))
	withUserUpdates      = version.Must(version.NewVersion("9.3"))
	withCompleteUserList = version.Must(version.NewVersion("10.1"))
)

func (c *client) has(feature *version.Version) bool { return c.version.GreaterThanOrEqual(feature) }

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	self, err := c.currentUser(ctx)
	if err != nil {
		return tool.Server{}, c.explainLogIn(err)
	}
	c.self = self
	if err := tool.Together(func() error { return c.readVersion(ctx) }, func() error { return c.checkSuperuser(ctx) }); err != nil {
		return tool.Server{}, err
	}
	c.remember(self)
	return tool.Server{Self: self.Login}, nil
}

// currentUser proves that the server knows the caller. It serves one whom it does not know as a visitor.
func (c *client) currentUser(ctx context.Context) (user, error) {
	self, err := rest.Get[user](ctx, c.api, "/user/current", nil)
	switch {
	case err != nil:
		return user{}, err
	case self.CloudID != "":
		return user{}, atlassian.CloudError(product)
	case self.Type == "anonymous":
		return user{}, fmt.Errorf("%w: Confluence treats them as an anonymous visitor's, as it does an expired or revoked token: set a valid token", tool.ErrCredentials)
	case self.Type != "known" || self.Key == "":
		return user{}, notConfluence(errForeign)
	}
	return self, nil
}

func (c *client) readVersion(ctx context.Context) error {
	information, err := rest.Get[struct {
		Version string `json:"version"`
	}](ctx, c.api, "/server-information", nil)
	if transport.Status(err) == http.StatusNotFound {
		return notConfluence(err)
	}
	if err != nil {
		return err
	}
	found, err := version.NewVersion(information.Version)
	if err != nil {
		return notConfluence(err)
	}
	if c.version = found.Core(); !c.has(withSpacePermissions) {
		return tool.WrongServer("the server runs Confluence %s, which has no REST API for space permissions: upgrade to 9.1 or later", found)
	}
	return nil
}

func (c *client) checkSuperuser(ctx context.Context) error {
	groups, err := c.groupsOf(ctx, c.self.Key)
	if err == nil && !slices.Contains(groups, superuserGroup) {
		return fmt.Errorf("%w: %s is not in the group %s, so it cannot tell a hidden space from a deleted one: add it to that group",
			tool.ErrCredentials, c.self.Login, superuserGroup)
	}
	return err
}

// provenAbsent turns the server's 404 for a space into tool.ErrNotFound, unless the credentials
// have died since Connect: every private space is then a 404.
func (c *client) provenAbsent(ctx context.Context, name tool.ProjectName, err error) error {
	if !errors.Is(err, errAbsent) {
		return err
	}
	err = c.stillKnown.Confirm(func() error {
		_, err := c.currentUser(ctx)
		return err
	})
	if err != nil {
		return err
	}
	return fmt.Errorf("space %s: %w", name, tool.ErrNotFound)
}

// pageLimit is the most users that the server sends at once. It cuts the limit further for some listings.
const pageLimit = 200

type page[T any] struct {
	Results []T `json:"results"`
	// Limit is the one that the server applied.
	Limit int `json:"limit"`
	// Total is zero where the server does not count.
	Total int `json:"totalCount"`
	Links struct {
		Next string `json:"next"`
	} `json:"_links"`
}

// more goes by the link alone: a page can be short before the end.
func (p page[T]) more() bool { return p.Links.Next != "" }

// nextStart takes only the offset from the link, whose base may not be the URL that we reach.
func (p page[T]) nextStart(start int) int {
	if link, err := url.Parse(p.Links.Next); err == nil {
		if next, err := strconv.Atoi(link.Query().Get("start")); err == nil {
			return next
		}
	}
	return start + max(p.Limit, len(p.Results))
}

// firstPage reads one page. The query may set a limit of its own.
func firstPage[T any](ctx context.Context, api rest.API, path string, query url.Values) (page[T], error) {
	paged := url.Values{"limit": {strconv.Itoa(pageLimit)}}
	maps.Copy(paged, query)
	found, err := rest.Get[page[T]](ctx, api, path, paged)
	if err == nil && found.Results == nil {
		err = fmt.Errorf("GET %s: %w", path, errForeign)
	}
	return found, err
}

type identified interface{ identity() string }

func list[T identified](ctx context.Context, api rest.API, path string, query url.Values) ([]T, error) {
	start := 0
	return tool.Pages(T.identity, func(int) ([]T, bool, error) {
		from := url.Values{"start": {strconv.Itoa(start)}}
		maps.Copy(from, query)
		found, err := firstPage[T](ctx, api, path, from)
		start = found.nextStart(start)
		return found.Results, found.more(), err
	})
}
