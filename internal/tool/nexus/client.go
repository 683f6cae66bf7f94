package nexus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

var (
	_ tool.GroupReader     = (*client)(nil)
	_ tool.Groups          = (*client)(nil)
	_ tool.Robots          = (*client)(nil)
	_ tool.SettingsChecker = (*client)(nil)
)

type client struct {
	api         rest.API
	username    string
	manageUsers bool
	retry       transport.Retry
	roles       roleSet
	// self is set by Connect.
	self userID

	catalog      memo.Value[*catalog]
	repositories memo.Value[repositories]
	anonymous    memo.Value[anonymousAccess]
	realms       memo.Value[realms]
	defaultRole  memo.Value[defaultRole]
	licence      memo.Value[bool]
	baseRoleMade memo.Value[struct{}]
	assets       memo.Map[string, *census]
	assetLocks   memo.Locks[string]
	userLocks    memo.Locks[userID]
	edits        editQueue
	roleLocks    memo.Locks[string]
	directory    directory
	reservations reservations
	// selectorCache stands for the one in Nexus.
	selectorCache sync.RWMutex
	// silentDirectory tells that the first search of all sources timed out.
	silentDirectory memo.Value[bool]
}

func newClient(config tool.Config) (tool.Tool, error) {
	if config.Username == "" {
		return nil, tool.BadSetting(tool.SettingUsername,
			"the API takes no bearer token: set username and password, or a user token's name code as username and its pass code as token")
	}
	return &client{
		api:      rest.API{Client: config.Client, Prefix: apiPrefix, Explain: explain},
		username: config.Username, manageUsers: config.ManageUsers, retry: config.Retry,
		roles: newRoleSet(config.Roles),
	}, nil
}

// oldestMinor is the oldest supported release of Nexus 3.
const oldestMinor = 41

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	// The status routes need no log-in, so they would prove nothing. A local account needs no directory to answer.
	query := url.Values{"userId": {c.username}, "source": {localSource}}
	answer, err := c.api.Send(ctx, rest.Request{Method: http.MethodGet, Path: usersPath, Query: query})
	if err != nil {
		return tool.Server{}, connectFailure(err)
	}
	if err := checkVersion(answer.Header.Get("Server")); err != nil {
		return tool.Server{}, err
	}
	var found []user
	if json.Unmarshal(answer.Body, &found) != nil || found == nil {
		return tool.Server{}, wrongURL(errors.New("the answer is not a list of users"))
	}
	self, err := c.identify(ctx, found)
	if err != nil {
		return tool.Server{}, err
	}
	if !slices.Contains(self.roles(), adminRole) {
		known, err := c.readCatalog(ctx)
		if err != nil {
			return tool.Server{}, connectFailure(err)
		}
		if !known.grantsAll(self.roles()...) {
			return tool.Server{}, fmt.Errorf("%w: %s is no full administrator: give it the role %s", tool.ErrCredentials, self.id(), adminRole)
		}
	}
	c.self = self.id()
	return tool.Server{Self: tool.Login(c.self)}, nil
}

// identify finds the provisioning account, which a user token's name code does not name.
func (c *client) identify(ctx context.Context, local []user) (person, error) {
	self, err := c.pick(local, tool.Login(c.username))
	if err == nil && slices.Contains(self.roles(), adminRole) {
		return self, nil
	}
	self, err = c.findPerson(ctx, tool.Login(c.username))
	if !errors.Is(err, tool.ErrNotFound) {
		return self, err
	}
	owner, err := rest.Get[user](ctx, c.api, "/internal/ui/user", nil)
	if err == nil {
		self, err = c.findPerson(ctx, tool.Login(owner.ID))
	}
	if errors.Is(err, tool.ErrNotFound) || transport.Status(err)/100 == 4 && transport.Status(err) != http.StatusTooManyRequests {
		return nil, fmt.Errorf("%w: Nexus does not tell whose they are (%s): use the account's own username and password", tool.ErrCredentials, err.Error())
	}
	return self, err
}

// checkVersion passes a header that names no version, since proxies replace it.
func checkVersion(header string) error {
	var major, minor int
	if read, _ := fmt.Sscanf(header, "Nexus/%d.%d", &major, &minor); read == 2 && (major < 3 || major == 3 && minor < oldestMinor) {
		return wrongURL(fmt.Errorf("version %d.%d is not supported", major, minor))
	}
	return nil
}

// licencePending reports whether the Community Edition still refuses all content requests.
func (c *client) licencePending(ctx context.Context) (bool, error) {
	type eula struct {
		Accepted   bool   `json:"accepted"`
		Disclaimer string `json:"disclaimer"`
	}
	return c.licence.Get(func() (bool, error) {
		status, err := rest.Get[eula](ctx, c.api, "/v1/system/eula", nil)
		if transport.Status(err) == http.StatusNotFound {
			return false, nil
		}
		return status.Disclaimer != "" && !status.Accepted, err
	})
}

// warnOfServer names the server-wide settings that defeat a project's roles. They are the operator's to change.
func (c *client) warnOfServer(ctx context.Context) error {
	pending, err := c.licencePending(ctx)
	if err != nil {
		return err
	}
	if pending {
		tool.Warn(ctx, "the licence agreement is not accepted", "The Community Edition's licence agreement is not accepted, so nobody can read or write content. An administrator accepts it in the web interface.")
	}
	anonymous, err := c.readAnonymous(ctx)
	if anonymous.Enabled {
		tool.Warn(ctx, "anonymous access is on", "Anonymous access is on. With the stock role nx-anonymous, anyone can read every project's content: switch it off, or narrow the roles of the user %s.", anonymous.User)
	}
	return err
}
