package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/hashicorp/go-version"
	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/seen"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	apiPath      = "/api/v4"
	neededRights = "use an administrator's personal access token with the scope api, and admin_mode if Admin Mode is on. " +
		"That of an Owner of parent_group is enough with manage_users = false and no identity_provider"
)

var (
	oldestSupported  = version.Must(version.NewVersion("17.0"))
	firstToArchive   = version.Must(version.NewVersion("18.9"))
	firstWithPlanner = version.Must(version.NewVersion("17.7"))
	// firstToListBots is known to have the filter exclude_humans. A server without it would list everyone.
	firstToListBots = version.Must(version.NewVersion("17.9"))
)

type client struct {
	api              *sdk.Client //nolint:staticcheck // The deprecated library is required, and stays in this package.
	retry            transport.Retry
	roles            tool.RoleTable
	parent           groupPath
	manageUsers      bool
	identityProvider string
	logins           seen.Logins

	// Connect sets these.
	selfID int
	// admin is false for an Owner of the parent group.
	admin       bool
	canArchive  bool
	canListBots bool
	// canCreateGroup is about top-level groups. Administrators need it too.
	canCreateGroup bool
	enterprise     bool

	groups memo.Map[groupPath, group]
	// invited are the groups whose members reach a project, by a share or as its parent.
	invited memo.Map[groupPath, group]
	// groupNames are those that protected branches and tags name, by ID.
	groupNames memo.Map[int, []tool.GroupName]
	// heirs are, for a group, all who reach what is in it.
	heirs  memo.Map[groupPath, []*sdk.GroupMember]
	tokens memo.Map[source, []accessToken]
	// trees, partMembers and subgroupShares serve GrantsOf, which looks through the same parts for many grantees.
	trees          memo.Map[source, tree]
	partMembers    memo.Map[source, []*sdk.GroupMember]
	subgroupShares memo.Map[source, []share]
	memberMarks    memo.Map[source, memberMarks]
	// memberLocks keep a person's removal from a group from ending a membership that is just being made below it.
	memberLocks memo.Locks[membership]
	deploys     memo.Value[deployIndex]
	// suspects are the accounts that are named like bots.
	suspects        memo.Map[int, bot]
	allBots         memo.Value[[]bot]
	serviceAccounts memo.Value[[]bot]
	// archiveLocks guard a group's archived state, and waiting holds the changes that need it open.
	archiveLocks memo.Locks[groupPath]
	waiting      changeQueues
}

var _ interface {
	tool.AccountFinder
	tool.ProjectFinder
	tool.Renamer
	tool.Expirer
	tool.LateDeleter
	tool.AccountLinker
	tool.RepositoryMembers
	tool.Groups
	tool.GroupReader
	tool.Robots
	tool.CredentialStore
} = (*client)(nil)

// noLimiter replaces the library's limiter, which would slow a run to a fraction of the server's limit.
type noLimiter struct{}

func (noLimiter) Wait(context.Context) error { return nil }

func newClient(config tool.Config) (tool.Tool, error) {
	if config.Username != "" {
		return nil, tool.BadSetting(tool.SettingUsername,
			"GitLab's API takes no username or password: leave both out, and set token to a personal access token")
	}
	parent := groupPath(strings.Trim(config.Settings[settingParentGroup], "/ "))
	if parent != "" && !fullPathPattern.MatchString(string(parent)) {
		return nil, tool.BadSetting(settingParentGroup,
			"parent_group is not a group's full path: write it as in the group's address, like platform/teams")
	}
	// The transport adds the token and repeats what is safe to repeat. Without a base URL the
	// library would talk to gitlab.com.
	api, err := sdk.NewOAuthClient("", //nolint:staticcheck // The deprecated library is required, and stays in this package.
		sdk.WithBaseURL(config.Client.BaseURL+apiPath),
		sdk.WithHTTPClient(config.Client.HTTP),
		sdk.WithoutRetries(),
		sdk.WithCustomLimiter(noLimiter{}),
	)
	if err != nil {
		return nil, &tool.SettingError{Setting: tool.SettingURL, Err: err}
	}
	return &client{
		api: api, retry: config.Retry, roles: config.Roles, parent: parent, manageUsers: config.ManageUsers,
		identityProvider: strings.TrimSpace(config.Settings[settingIdentityProvider]),
	}, nil
}

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	self, err := result(c.api.Users.CurrentUser(sdk.WithContext(ctx)))
	switch {
	case tool.HasStatus(err, http.StatusUnauthorized, http.StatusForbidden):
		return tool.Server{}, weakToken(err)
	case tool.HasStatus(err, http.StatusNotFound):
		return tool.Server{}, notGitLab(err)
	case err != nil:
		return tool.Server{}, err
	case self == nil || self.ID == 0:
		return tool.Server{}, notGitLab(errors.New("its answer names no user"))
	}
	c.selfID = self.ID
	c.canCreateGroup = self.CanCreateGroup
	err = tool.Together(
		func() error { return c.checkVersion(ctx) },
		func() error { return c.checkScopes(ctx) },
		func() error { return c.checkAdministrator(ctx) },
	)
	if err != nil {
		return tool.Server{}, err
	}
	return tool.Server{Self: tool.Login(self.Username), LinksAccounts: c.identityProvider != ""}, c.checkParent(ctx)
}

func (c *client) checkVersion(ctx context.Context) error {
	metadata, err := result(c.api.Metadata.GetMetadata(sdk.WithContext(ctx)))
	if tool.HasStatus(err, http.StatusNotFound) {
		return notGitLab(err)
	}
	if err != nil {
		return err
	}
	release, err := version.NewVersion(metadata.Version)
	if err != nil || release.Core().LessThan(oldestSupported) {
		return notGitLab(fmt.Errorf("the server's version is %q", metadata.Version))
	}
	if role := c.roleAt(plannerLevel); role != model.NoRole && release.Core().LessThan(firstWithPlanner) {
		return tool.WrongServer("GitLab %s has no level Planner, which came with %s: give the role %s another level",
			metadata.Version, firstWithPlanner.Original(), role)
	}
	c.canArchive, c.enterprise = release.Core().GreaterThanOrEqual(firstToArchive), metadata.Enterprise
	c.canListBots = release.Core().GreaterThanOrEqual(firstToListBots)
	return nil
}

func (c *client) checkScopes(ctx context.Context) error {
	token, err := result(c.api.PersonalAccessTokens.GetSinglePersonalAccessToken(sdk.WithContext(ctx)))
	switch {
	case tool.HasStatus(err, http.StatusBadRequest, http.StatusNotFound):
		// An OAuth token cannot describe itself.
		return nil
	case tool.HasStatus(err, http.StatusForbidden):
		return weakToken(err)
	case err == nil && !slices.Contains(token.Scopes, "api"):
		return weakToken(fmt.Errorf("the token's scopes are %s", strings.Join(token.Scopes, ", ")))
	}
	return err
}

// checkAdministrator tries a route that is for administrators only, since is_admin says nothing of Admin Mode.
// To anyone else a hidden group answers like a missing one, except below a group that they own.
func (c *client) checkAdministrator(ctx context.Context) error {
	options := &sdk.GetUserMembershipOptions{ListOptions: sdk.ListOptions{PerPage: 1}}
	_, err := result(c.api.Users.GetUserMemberships(c.selfID, options, sdk.WithContext(ctx)))
	c.admin = err == nil
	switch {
	case !tool.HasStatus(err, http.StatusForbidden):
		return err
	case c.parent == "" || c.manageUsers || c.identityProvider != "":
		return weakToken(err)
	}
	return nil
}

// checkParent keeps a mistyped parent_group from reading as the loss of every project.
func (c *client) checkParent(ctx context.Context) error {
	if c.parent == "" {
		return nil
	}
	parent, err := c.knownGroup(ctx, c.parent)
	if errors.Is(err, tool.ErrNotFound) {
		return tool.BadSetting(settingParentGroup,
			"the token sees no group %s, or it awaits deletion: create or restore it, or correct parent_group", c.parent)
	}
	if err != nil || c.admin {
		return err
	}
	self, err := c.member(ctx, parent.route("members/all"), c.selfID)
	if err == nil && !isOwner(self) {
		return weakToken(fmt.Errorf("the account is neither an administrator nor an Owner of group %s", c.parent))
	}
	return err
}
