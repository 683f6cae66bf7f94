package gitea

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"

	sdk "code.gitea.io/sdk/gitea"
	"github.com/hashicorp/go-version"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// Older servers do not show an account's login_name, which every edit must send back.
var oldestVersion = version.Must(version.NewVersion("1.22"))

// usualPageSize is the cap of a server with default settings.
const usualPageSize = 50

// orgKey is an organization's name in lower case.
type orgKey string

func keyOf(name tool.ProjectName) orgKey { return orgKey(strings.ToLower(string(name))) }

func keyOfOrg(org *sdk.Organization) orgKey { return keyOf(tool.ProjectName(org.Name)) }

type client struct {
	*connection
	roles roleMap
}

// connection is the server, and what the run has read from it. Nothing in it depends on the roles.
type connection struct {
	wire *transport.Client
	// rest serves the few calls that the SDK lacks.
	rest rest.API
	// source is the authentication source that new accounts are linked to, or 0.
	source       int64
	managesUsers bool

	// Set by Connect.
	self     *sdk.User
	pageSize int

	users      countedListing[*sdk.User]
	orgListing countedListing[*sdk.Organization]
	orgs       memo.Index[orgKey, *sdk.Organization]
	memories   memo.Map[orgKey, *orgMemory]
	headCounts memo.Map[orgKey, *sync.RWMutex]
	// people are the IDs that are known to be users. Users and organizations share the IDs and the route /users/{name}.
	people memo.Map[int64, bool]
	// attachments go by the repository's ID.
	attachments memo.Map[int64, []tool.Grant]
	// singleSignOn tells whether the server may have an OAuth2 source.
	singleSignOn memo.Value[bool]
}

var _ interface {
	tool.AccountFinder
	tool.AccountLinker
	tool.EmailFinder
	tool.RepositoryMembers
	tool.SettingsChecker
	tool.ProjectFinder
	tool.Renamer
	tool.Inviter
	tool.Robots
	tool.TeamKeeper
	tool.CredentialStore
} = (*client)(nil)

func newClient(config tool.Config) (tool.Tool, error) {
	roles, err := newRoleMap(config.Roles, config.UnmanagedRoles)
	if err != nil {
		return nil, err
	}
	c := &client{connection: &connection{wire: config.Client, managesUsers: config.ManageUsers, pageSize: usualPageSize}, roles: roles}
	if text := config.Settings[settingAuthSource]; text != "" {
		if c.source, err = strconv.ParseInt(text, 10, 64); err != nil || c.source <= 0 {
			return nil, tool.BadSetting(settingAuthSource, "%q is not the ID of an authentication source: %s", text, findSource)
		}
	}
	c.rest = rest.API{Client: config.Client, Prefix: "/api/v1", Explain: func(answer *transport.StatusError) error { return explain(answer) }}
	c.users = countedListing[*sdk.User]{client: c, id: userID, fetch: fetchUsers}
	c.orgListing = countedListing[*sdk.Organization]{client: c, id: orgID, fetch: fetchOrgs}
	c.orgs = memo.Index[orgKey, *sdk.Organization]{One: c.readOrg, All: c.readOrgs, Cost: c.orgListing.cost}
	return c, nil
}

// api returns the SDK bound to ctx. The SDK keeps the context in its client, so each call gets its own.
func (c *client) api(ctx context.Context) *sdk.Client {
	// With the version check off, NewClient sends nothing and cannot fail.
	api, _ := sdk.NewClient(c.wire.BaseURL, sdk.SetGiteaVersion(""), sdk.SetHTTPClient(c.wire.HTTP), sdk.SetContext(ctx))
	return api
}

// Connect reads the caller first and alone, so that wrong credentials are tried once.
func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	self, err := result(c.api(ctx).GetMyUserInfo())
	if err != nil {
		return tool.Server{}, explainRefusal(err)
	}
	if self.UserName == "" {
		return tool.Server{}, tool.WrongServer("the answer is not Gitea's: set url to Gitea's own address")
	}
	if !self.IsAdmin {
		return tool.Server{}, fmt.Errorf("%w: %s is not a site administrator; use an administrator's token", tool.ErrCredentials, self.UserName)
	}
	c.self = self
	var pageSize int
	err = tool.Together(
		func() error { return c.checkVersion(ctx) },
		func() (err error) { pageSize, err = c.readPageSize(ctx); return err },
		// These prove the token's admin scope, and the pages serve the listings.
		func() error {
			first, err := c.users.firstPage(ctx)
			c.notePeople(first.items...)
			return err
		},
		func() error { _, err := c.orgListing.firstPage(ctx); return err },
	)
	if pageSize != c.pageSize {
		c.pageSize = pageSize
		c.users.forget()
		c.orgListing.forget()
	}
	return tool.Server{Self: tool.Login(self.UserName), LinksAccounts: c.source != 0}, explainRefusal(err)
}

func (c *client) checkVersion(ctx context.Context) error {
	text, err := result(c.api(ctx).ServerVersion())
	if err != nil {
		return err
	}
	// A development build has no version number, and is taken to be current.
	if found, err := version.NewVersion(text); err == nil && found.Core().LessThan(oldestVersion) {
		return tool.WrongServer("this server is version %s: upgrade it to %s or later", text, oldestVersion.Original())
	}
	return nil
}

func (c *client) readPageSize(ctx context.Context) (int, error) {
	const largestUseful = 200
	settings, err := result(c.api(ctx).GetGlobalAPISettings())
	if err != nil {
		return usualPageSize, err
	}
	return max(1, min(settings.MaxResponseItems, largestUseful)), nil
}

func userID(user *sdk.User) int64       { return user.ID }
func orgID(org *sdk.Organization) int64 { return org.ID }
