package jira

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/tool/seen"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type client struct {
	api        rest.API
	config     tool.Config
	schemeName string

	// Connect sets these.
	self    tool.Login
	version []int

	stillAdministrator atlassian.Confirmation
	logins             seen.Logins

	identities     memo.Index[tool.Login, identity]
	administrators memo.Value[map[userKey]bool]
	defaultGroups  memo.Value[[]string]
	// licence is the applications as last read, less the seats that this run has taken since.
	licence memo.Value[[]application]
	// lastSeats is held while one of the licence's last seats is being taken.
	lastSeats sync.Mutex

	// sharedWrites is held while the roles or the scheme are being made or repaired.
	sharedWrites     sync.Mutex
	roles            memo.Value[roleList]
	defaultActors    memo.Map[roleID, []actor]
	knownPermissions memo.Value[map[permissionKey]permissionState]
	shared           memo.Map[string, sharedScheme]
	schemes          memo.Map[schemeID, scheme]

	titles     memo.Value[map[projectKey]string]
	titleLimit memo.Value[int]
	projects   memo.Map[projectKey, *projectState]
	actors     memo.Map[projectKey, projectActors]
	// actorsByRole is what actors is put together from, so that a write to one role costs no read of the others.
	actorsByRole memo.Map[projectKey, *memo.Map[string, []actor]]
	// actorWrites keeps writes to one role of a project apart, so that neither can undo the other.
	actorWrites memo.Locks[string]

	// roleRemoval is held from finding a deleted role unused until it is gone. It is taken before any project's gate.
	roleRemoval sync.Mutex
	// vacated has the path of each deleted role that this run has emptied in a project.
	vacated sync.Map
	// removedRoles has the ID of each project role that this run has begun to remove.
	removedRoles sync.Map
}

var (
	_ tool.AccountFinder = (*client)(nil)
	_ tool.GroupReader   = (*client)(nil)
	_ tool.Groups        = (*client)(nil)
	_ tool.ProjectFinder = (*client)(nil)
	_ tool.Renamer       = (*client)(nil)
)

func newClient(config tool.Config) (tool.Tool, error) {
	if err := atlassian.RefuseCloud(product, config.Client.BaseURL); err != nil {
		return nil, err
	}
	schemeName := strings.TrimSpace(config.Settings[settingScheme])
	if slices.Contains([]string{"", "default permission scheme", "default software scheme"}, strings.ToLower(schemeName)) {
		return nil, unfitScheme(schemeName)
	}
	if err := checkUnmanagedRoles(config); err != nil {
		return nil, err
	}
	c := &client{
		api:        rest.API{Client: config.Client, Prefix: apiPrefix, Header: atlassian.Header(), Explain: explain},
		config:     config,
		schemeName: schemeName,
	}
	c.identities.One = c.identityOf
	c.identities.All = c.allIdentities
	c.identities.Cost = c.AccountListCost
	return c, nil
}

const oldestMajor, newestMajor = 9, 11

type permissionState struct {
	Held bool `json:"havePermission"`
}

type permissionList struct {
	Permissions map[permissionKey]permissionState `json:"permissions"`
}

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	// This goes first and alone: each request with a wrong password counts towards a CAPTCHA.
	me, err := rest.Get[user](ctx, c.api, "/myself", nil)
	switch status := transport.Status(err); {
	case status == http.StatusForbidden && !errors.Is(err, tool.ErrCredentials):
		return tool.Server{}, fmt.Errorf("%w: check that the account has application access (%w)", tool.ErrCredentials, err)
	case status == http.StatusNotFound, status/100 == 3:
		return tool.Server{}, tool.WrongServer("no Jira API answers at this address: check url and its context path (%w)", err)
	case err != nil:
		return tool.Server{}, err
	}
	if err := c.checkVersion(ctx); err != nil {
		return tool.Server{}, err
	}
	if me.Name == "" {
		return tool.Server{}, tool.WrongServer("the server does not name the provisioning account: check that url is a Jira Data Center")
	}
	c.self = me.Name
	c.remember(me)
	return tool.Server{Self: c.self}, c.confirmAdministrator(ctx)
}

func (c *client) checkVersion(ctx context.Context) error {
	info, err := rest.Get[struct {
		Version    string `json:"version"`
		Numbers    []int  `json:"versionNumbers"`
		Deployment string `json:"deploymentType"`
	}](ctx, c.api, "/serverInfo", nil)
	switch {
	case err != nil:
		return err
	case info.Deployment == "Cloud":
		return atlassian.CloudError(product)
	case len(info.Numbers) == 0 || info.Numbers[0] < oldestMajor:
		return tool.WrongServer("version %q is not supported: use Jira Data Center %d or later", info.Version, oldestMajor)
	case info.Numbers[0] > newestMajor:
		tool.Warn(ctx, fmt.Sprintf("version %s is newer than the provider", info.Version),
			"Version %s is newer than the supported versions %d to %d.", info.Version, oldestMajor, newestMajor)
	}
	c.version = info.Numbers
	return nil
}

// confirmAdministrator proves that what Jira left out of an answer is not merely hidden:
// it serves a token that has died as the anonymous user.
func (c *client) confirmAdministrator(ctx context.Context) error {
	observed, err := c.holds(ctx, "ADMINISTER", nil)
	if err == nil && !observed {
		return fmt.Errorf("%w: Jira does not treat them as an administrator's: give %s the global permission Jira Administrators, "+
			"and check that the token has not expired", tool.ErrCredentials, c.self)
	}
	return err
}

func (c *client) holds(ctx context.Context, key permissionKey, scope url.Values) (bool, error) {
	mine, err := rest.Get[permissionList](ctx, c.api, "/mypermissions", scope)
	return mine.Permissions[key].Held, err
}

// absence turns Jira's own 404, to a confirmed administrator, into tool.ErrNotFound. Other errors pass.
func (c *client) absence(ctx context.Context, err error) error {
	if !answered(err, http.StatusNotFound) {
		return err
	}
	if err := c.stillAdministrator.Confirm(func() error { return c.confirmAdministrator(ctx) }); err != nil {
		return err
	}
	return fmt.Errorf("%w: %w", tool.ErrNotFound, err)
}

const pageSize = "1000"

// byOffset collects a listing whose pages can be shorter than asked for.
func byOffset[T any](id func(T) string, query url.Values, fetch func(url.Values) (items []T, more bool, err error)) ([]T, error) {
	offset := 0
	query.Set("maxResults", pageSize)
	return tool.Pages(id, func(int) ([]T, bool, error) {
		query.Set("startAt", strconv.Itoa(offset))
		items, more, err := fetch(query)
		offset += len(items)
		return items, more, err
	})
}

type keyValue[V any] struct {
	Key   string `json:"key"`
	Value V      `json:"value"`
}
