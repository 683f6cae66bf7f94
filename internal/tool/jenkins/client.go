package jenkins

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

var (
	_ tool.CredentialStore = (*client)(nil)
	_ tool.Groups          = (*client)(nil)
	_ tool.SettingsChecker = (*client)(nil)
)

type client struct {
	wire            *wire
	manageUsers     bool
	usernamePattern *regexp.Regexp
	roles           tool.RoleTable
	// levels are the names of the roles: the built-in ones, highest first, and then the custom ones.
	levels []model.Role

	// spellings are the logins that the operator has spelled out.
	spellings map[principal]tool.Login

	globalRoles, projectRoles, agentRoles *roleStore
	// items has each folder's items by name, under the folder's path.
	items memo.Map[string, map[string]item]
	// records has what a name in a role's entry leads to.
	records memo.Map[tool.Login, user]

	// A project's lock is taken before a principal's.
	projectLocks   gates[string]
	principalLocks gates[principal]

	// Connect sets these.
	self    tool.Login
	plugins map[string]string
	// directory tells a directory or single sign-on from the built-in user database.
	directory bool
}

func newClient(config tool.Config) (tool.Tool, error) {
	if config.Username == "" {
		return nil, tool.BadSetting(tool.SettingUsername, "an API token only works together with its user: set username")
	}
	pattern, err := regexp.Compile("^(?:" + config.Settings[settingUsernamePattern] + ")$")
	if err != nil {
		return nil, tool.BadSetting(settingUsernamePattern, "write a regular expression in RE2 syntax: %w", err)
	}
	spellings := map[principal]tool.Login{}
	for _, login := range config.MappedLogins {
		spellings[principalOf(login)] = login
	}
	w := newWire(config)
	return &client{
		wire:            w,
		manageUsers:     config.ManageUsers,
		usernamePattern: pattern,
		roles:           config.Roles,
		levels:          append(model.Roles(), tool.Without(slices.Sorted(maps.Keys(config.Roles)), model.Roles())...),
		spellings:       spellings,
		globalRoles:     &roleStore{wire: w, roleType: "globalRoles"},
		projectRoles:    &roleStore{wire: w, roleType: "projectRoles"},
		agentRoles:      &roleStore{wire: w, roleType: "slaveRoles"},
	}, nil
}

// Releases of Role Strategy.
const (
	// oldestRoleStrategy is the first that tells users from groups.
	oldestRoleStrategy = 657
	// caseBlindRoleStrategy is the first that compares names as the realm does. Before it, case always counts.
	caseBlindRoleStrategy = 689
)

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	server, err := c.connect(ctx)
	return server, tool.BlameCredentials(err)
}

func (c *client) connect(ctx context.Context) (tool.Server, error) {
	var err error
	c.self, err = c.whoAmI(ctx)
	if errors.Is(err, tool.ErrCredentials) {
		return tool.Server{}, err
	}
	if _, notJSON := errors.AsType[*json.SyntaxError](err); notJSON || isNotFound(err) || transport.Status(err)/100 == 3 {
		return tool.Server{}, tool.WrongServer("no Jenkins answers here; give its address with the context path, if it has one: %w", err)
	}
	if err != nil {
		return tool.Server{}, err
	}
	// The order is that of the errors: a missing plugin explains the failures after it.
	err = tool.Together(
		func() error { return c.readPlugins(ctx) },
		func() error { return c.checkStrategy(ctx) },
		func() error { return c.readCrumbUse(ctx) },
		func() error { return c.readRealm(ctx) },
		func() error { _, err := c.globalRoles.assignedTo(ctx, manyPeople); return err },
	)
	if err != nil {
		return tool.Server{}, err
	}
	c.wire.serialRoles = c.hasPlugin(configAsCodePlugin)
	open, err := c.sharedEntrance(ctx)
	return tool.Server{Self: c.self, LockGap: open.gap, GrantsAhead: !c.manageUsers, LocksAhead: !c.manageUsers}, err
}

func (c *client) whoAmI(ctx context.Context) (tool.Login, error) {
	const path = "/whoAmI/api/json"
	caller, err := rest.Get[struct {
		Name      tool.Login `json:"name"`
		Anonymous bool       `json:"anonymous"`
	}](ctx, c.wire.api, path, tree("name,anonymous"))
	switch {
	case err != nil:
		return "", err
	case caller.Anonymous:
		return "", fmt.Errorf("%w: the server takes the caller for anonymous: check that security is on, and that a proxy passes on the Authorization header", tool.ErrCredentials)
	case caller.Name == "":
		return "", foreignAnswer(path)
	}
	return caller.Name, nil
}

func (c *client) readPlugins(ctx context.Context) error {
	manager, err := rest.Get[struct {
		Plugins []struct {
			ShortName string `json:"shortName"`
			Version   string `json:"version"`
			Active    bool   `json:"active"`
		} `json:"plugins"`
	}](ctx, c.wire.api, "/pluginManager/api/json", tree("plugins[shortName,version,active]"))
	if err != nil {
		return err
	}
	c.plugins = map[string]string{}
	for _, plugin := range manager.Plugins {
		if plugin.Active {
			c.plugins[plugin.ShortName] = plugin.Version
		}
	}
	for _, needed := range []string{folderPlugin, roleStrategyPlugin} {
		if !c.hasPlugin(needed) {
			return tool.WrongServer("the plugin %s is not active on this server: install and enable it", needed)
		}
	}
	switch version := c.plugins[roleStrategyPlugin]; {
	case c.roleStrategyIsBefore(oldestRoleStrategy):
		return tool.WrongServer("the plugin %s has version %s: update it to %d or later", roleStrategyPlugin, version, oldestRoleStrategy)
	case c.roleStrategyIsBefore(caseBlindRoleStrategy):
		tool.Warn(ctx, "the plugin "+roleStrategyPlugin+" is old",
			"With %s %s a role works only if its holder's name is spelled in the same case as their account. Update the plugin to %d or later.",
			roleStrategyPlugin, version, caseBlindRoleStrategy)
	}
	return nil
}

func (c *client) hasPlugin(name string) bool {
	_, active := c.plugins[name]
	return active
}

func (c *client) roleStrategyIsBefore(release int) bool {
	major, _, _ := strings.Cut(c.plugins[roleStrategyPlugin], ".")
	installed, err := strconv.Atoi(major)
	return err == nil && installed < release
}

// checkStrategy uses the plugin's only read that Overall/SystemRead is not enough for.
func (c *client) checkStrategy(ctx context.Context) error {
	_, err := rest.Get[struct{}](ctx, c.wire.api, strategyPath+"getMatchingJobs", url.Values{"pattern": {"^$"}, "maxJobs": {"1"}})
	if isNotFound(err) {
		return tool.WrongServer("choose Role-Based Strategy under Manage Jenkins > Security > Authorization: %w", err)
	}
	return err
}

func (c *client) readCrumbUse(ctx context.Context) error {
	if !c.wire.usesPassword {
		return nil
	}
	root, err := rest.Get[struct {
		UseCrumbs bool `json:"useCrumbs"`
	}](ctx, c.wire.api, "/api/json", tree("useCrumbs"))
	c.wire.useCrumbs = root.UseCrumbs
	return err
}
