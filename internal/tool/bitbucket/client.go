package bitbucket

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/hashicorp/go-version"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/tool/seen"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type client struct {
	config tool.Config
	api    rest.API
	// site reaches what lies outside the core API.
	site rest.API
	self tool.Login
	// administers is set where the credentials reach the admin routes, which an HTTP access token never does.
	administers bool
	// adminGroups make their members administrators. They are known only where administers is set.
	adminGroups []string

	everyone   memo.Value[[]user]
	logins     seen.Logins
	newestID   memo.Value[int]
	records    memo.Value[lockRecords]
	projects   memo.Map[tool.ProjectName, project]
	tellsSizes memo.Value[bool]
	admins     memo.Value[administrators]
	labeled    memo.Value[labeledRepositories]
	marks      memo.Value[[]grantMark]
	// principals, groupPrincipals and repositoryLists serve the revocations of a run, which look through the same scopes
	// for many grantees.
	principals      memo.Map[scope, map[string]userGrant]
	groupPrincipals memo.Map[scope, []groupGrant]
	repositoryLists memo.Map[tool.ProjectName, []repository]
	// present has the ID of each user that this run has read, by folded login.
	present sync.Map
	// lingering marks the grants of deleted users and groups that Bitbucket has refused to revoke in this run.
	lingering sync.Map
}

var (
	_ tool.AccountFinder     = (*client)(nil)
	_ tool.ProjectFinder     = (*client)(nil)
	_ tool.Renamer           = (*client)(nil)
	_ tool.Groups            = (*client)(nil)
	_ tool.RepositoryMembers = (*client)(nil)
	_ tool.GroupReader       = (*client)(nil)
	_ tool.Robots            = (*client)(nil)
)

func newClient(config tool.Config) (tool.Tool, error) {
	if err := atlassian.RefuseCloud(product, config.Client.BaseURL); err != nil {
		return nil, err
	}
	c := &client{config: config}
	c.site = rest.API{Client: config.Client, Header: atlassian.Header(), Explain: c.explain}
	c.api = c.site
	c.api.Prefix = apiPath
	return c, nil
}

// callerHeader is undocumented, so nothing depends on it alone.
const callerHeader = "X-AUSERNAME"

// oldestVersion is the first with REPO_CREATE, which is the master's role.
var oldestVersion = version.Must(version.NewVersion("8.2"))

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	err := c.connect(ctx)
	return tool.Server{Self: c.self}, tool.BlameCredentials(err)
}

func (c *client) connect(ctx context.Context) error {
	// This goes first and alone: each request with a wrong password counts towards a CAPTCHA.
	caller, err := c.proveLogIn(ctx)
	if transport.Status(err) == http.StatusNotFound {
		return tool.WrongServer("there is no Bitbucket API at this address: set url to the server's base URL, with its context path (%w)", err)
	}
	if err != nil {
		return err
	}
	if err := c.checkVersion(ctx); err != nil {
		return err
	}
	if caller == "" {
		if caller, err = c.askWhoAmI(ctx); err != nil {
			return err
		}
	}
	return c.checkRights(ctx, caller)
}

// proveLogIn reads a route that is closed to anonymous users. It returns the caller's name where that is known.
func (c *client) proveLogIn(ctx context.Context) (tool.Login, error) {
	answer, err := c.api.Send(ctx, rest.Request{Method: http.MethodGet, Path: "/users", Query: url.Values{"limit": {"1"}}})
	if err != nil {
		return "", err
	}
	if caller := callerOf(answer.Header); caller != "" {
		return caller, nil
	}
	return tool.Login(c.config.Username), nil
}

func callerOf(header http.Header) tool.Login {
	name, err := url.QueryUnescape(header.Get(callerHeader))
	if err != nil {
		return ""
	}
	return tool.Login(name)
}

func (c *client) askWhoAmI(ctx context.Context) (tool.Login, error) {
	answer, err := c.site.Send(ctx, rest.Request{
		Method: http.MethodGet, Path: "/plugins/servlet/applinks/whoami", Header: http.Header{"Accept": {"text/plain"}},
	})
	if err != nil && !isUnavailable(err) {
		return "", err
	}
	if name := strings.TrimSpace(string(answer.Body)); name != "" {
		return tool.Login(name), nil
	}
	return "", tool.BadSetting(tool.SettingUsername, "the server does not tell whose token this is: set username as well")
}

func (c *client) checkVersion(ctx context.Context) error {
	type properties struct {
		Version string `json:"version"`
	}
	server, err := rest.Get[properties](ctx, c.api, "/application-properties", nil)
	if err != nil {
		return err
	}
	running, err := version.NewVersion(server.Version)
	switch {
	case err != nil:
		return tool.WrongServer("the server names no Bitbucket version: set url to a Bitbucket Data Center server (%w)", err)
	case running.Core().LessThan(oldestVersion):
		return tool.WrongServer("version %s has no project permission %s for the master role: upgrade Bitbucket to %s or later",
			server.Version, repoCreate, oldestVersion.Original())
	}
	return nil
}

// checkRights demands a global administrator, since anyone else cannot tell a hidden project from a deleted one.
func (c *client) checkRights(ctx context.Context, caller tool.Login) error {
	admins, err := c.administrators(ctx)
	if err != nil {
		return err
	}
	self, isAdmin := admins[folded(caller)]
	if !isAdmin {
		return fmt.Errorf("%w: %s cannot see every project: give that account the global permission Admin", tool.ErrCredentials, caller)
	}
	c.self = self.login
	return c.probeAdminRoutes(ctx)
}

func (c *client) probeAdminRoutes(ctx context.Context) error {
	granted, err := list[groupGrant](ctx, c.api, serverScope.groupsPath(), nil)
	switch {
	case isUnavailable(err) && !c.config.ManageUsers:
		return nil
	case transport.Status(err) == http.StatusUnauthorized:
		return fmt.Errorf("these credentials cannot manage users; set manage_users = false if they need not: %w", err)
	case err != nil:
		return err
	}
	c.administers, c.adminGroups = true, nil
	for _, grant := range granted {
		if grant.Permission.administers() {
			c.adminGroups = append(c.adminGroups, grant.Group.Name)
		}
	}
	return nil
}

// confirmToken follows a listing that is open to anonymous users, as whom an expired token may be served.
func (c *client) confirmToken(ctx context.Context) (err error) {
	if c.config.Username == "" {
		_, err = c.proveLogIn(ctx)
	}
	return err
}
