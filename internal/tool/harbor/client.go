package harbor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/systeminfo"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/user"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"
	"github.com/hashicorp/go-version"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/seen"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type client struct {
	api         api
	username    string
	manageUsers bool
	roles       tool.RoleTable

	// Connect sets these. selfID is zero for a robot.
	authMode authMode
	selfID   int64

	logins seen.Logins

	// A nil project and a zero quota stand for absence.
	projects     memo.Index[string, *models.Project]
	quotas       memo.Index[int64, storageQuota]
	projectCount memo.Value[int64]
	quotasOn     memo.Value[bool]
	// listings lets OtherGrants use the read of MemberList.
	listings memo.Map[string, listing]
	// These go by the ID of a project, a user or a group.
	retiredLabels memo.Map[int64, *models.Label]
	robots        memo.Map[int64, []*models.Robot]
	makers        memo.Map[int64, tool.Account]
	dnByGroup     memo.Index[int64, string]

	resolved     memo.Map[tool.GroupName, models.UserGroup]
	importing    memo.Locks[string]
	authSettings memo.Value[authSettings]
	// directoryFailed spares each further look-up of a person the wait for a directory that is down.
	directoryFailed atomic.Bool
}

var _ interface {
	tool.AccountFinder
	tool.ProjectFinder
	tool.Groups
	tool.Robots
	tool.SettingsChecker
} = (*client)(nil)

func newClient(config tool.Config) (tool.Tool, error) {
	if config.Username == "" {
		return nil, tool.BadSetting(tool.SettingUsername, "a token alone does not open Harbor's API: set username to a system administrator or a robot, such as robot$terraform")
	}
	api, err := newAPI(config.Client)
	if err != nil {
		return nil, err
	}
	c := &client{api: api, username: config.Username, manageUsers: config.ManageUsers, roles: config.Roles}
	listCost := func(ctx context.Context) (int, error) {
		count, err := c.countProjects(ctx)
		return pagesFor(count), err
	}
	c.projects.One, c.projects.All, c.projects.Cost = c.findProject, c.projectsByName, listCost
	c.quotas.One, c.quotas.All, c.quotas.Cost = c.findQuota, c.quotasByProject, listCost
	c.dnByGroup.One, c.dnByGroup.All, c.dnByGroup.Cost = c.groupDN, c.dnOfEachGroup, c.groupListCost
	return c, nil
}

// authMode is where Harbor's accounts come from.
type authMode string

const (
	databaseAuth authMode = "db_auth"
	ldapAuth     authMode = "ldap_auth"
	oidcAuth     authMode = "oidc_auth"
	proxyAuth    authMode = "http_auth"
)

func (c *client) isRobot() bool { return c.selfID == 0 }

// Earlier releases can hold Helm charts outside repositories, where Content would miss them.
var oldestVersion = version.Must(version.NewVersion("2.8.0"))

var errNotHarbor = errors.New("the answer is not that of Harbor 2: set url to the address of Harbor's web portal")

func (c *client) Connect(ctx context.Context) (tool.Server, error) {
	server, err := c.identify(ctx)
	switch status := transport.Status(err); {
	case errors.Is(err, errAnonymous):
		return server, fmt.Errorf("%w: %w", tool.ErrCredentials, err)
	case status == http.StatusNotFound, status/100 == 3:
		return server, tool.WrongServer("%w (%w)", errNotHarbor, err)
	case errors.Is(err, errNotHarbor):
		return server, &tool.SettingError{Setting: tool.SettingURL, Err: err}
	}
	return server, tool.BlameCredentials(err)
}

func (c *client) identify(ctx context.Context) (tool.Server, error) {
	info, err := c.systemInfo(ctx)
	if err != nil {
		return tool.Server{}, err
	}
	if err := checkVersion(info.HarborVersion); err != nil {
		return tool.Server{}, err
	}
	c.authMode = authMode(*info.AuthMode)
	// Only these two cannot look a person up before their first log-in.
	grantsAhead := c.authMode != databaseAuth && c.authMode != oidcAuth

	current, err := c.api.users.GetCurrentUserInfo(ctx, &user.GetCurrentUserInfoParams{})
	// Robots are told apart by this answer, because the prefix of their names can be configured.
	if refused(err, codePrecondition) {
		return tool.Server{Self: tool.Login(c.username), AlsoSelf: adminLogin, GrantsAhead: grantsAhead}, c.checkRobot(ctx)
	}
	if err != nil {
		return tool.Server{}, err
	}
	self := accountOf(current.Payload, c.authMode)
	if !self.SystemAdmin {
		return tool.Server{}, fmt.Errorf("%w: %s is not a system administrator: make it one, or use a system robot", tool.ErrCredentials, self.Login)
	}
	c.selfID = current.Payload.UserID
	return tool.Server{Self: self.Login, GrantsAhead: grantsAhead}, nil
}

// systemInfo also proves the log-in. Harbor answers wrong credentials as it does none, and then leaves out read_only.
func (c *client) systemInfo(ctx context.Context) (*models.GeneralInfo, error) {
	answer, err := c.api.system.GetSystemInfo(ctx, &systeminfo.GetSystemInfoParams{})
	switch {
	case err != nil:
		return nil, err
	case answer.Payload.AuthMode == nil:
		return nil, errNotHarbor
	case answer.Payload.ReadOnly == nil:
		return nil, errAnonymous
	}
	return answer.Payload, nil
}

// checkVersion lets a build through that names no release.
func checkVersion(reported *string) error {
	if reported == nil {
		return nil
	}
	release, _, _ := strings.Cut(*reported, "-")
	if parsed, err := version.NewVersion(release); err == nil && parsed.LessThan(oldestVersion) {
		return tool.WrongServer("version %s is not supported: upgrade Harbor to %s or later", release, oldestVersion)
	}
	return nil
}

// checkRobot tries the reads of everyday work, since Harbor reports nobody's rights on the system.
// A right to write there is left to the write's own refusal.
func (c *client) checkRobot(ctx context.Context) error {
	one := new(int64(1))
	return tool.Together(
		func() error { _, err := c.AccountListCost(ctx); return err },
		func() error { _, _, err := c.quotaPage(ctx, nil, one, one); return err },
		func() error {
			sample, total, err := c.projectPage(ctx, one, one)
			if err != nil || len(sample) == 0 || sample[0] == nil {
				return err
			}
			c.projectCount.Set(total)
			return c.requireRights(ctx, sample[0])
		},
	)
}

func (c *client) requireRights(ctx context.Context, p *models.Project) error {
	needed := []string{
		"project read", "project update", "project delete", "label list", "quota read",
		"member list", "member read", "member create", "member update", "member delete",
	}
	scope := "/project/" + formatID(projectID(p))
	observed, err := c.api.users.GetCurrentUserPermissions(ctx, &user.GetCurrentUserPermissionsParams{Scope: &scope, Relative: new(true)})
	if err != nil {
		return err
	}
	missing := slices.DeleteFunc(needed, func(right string) bool {
		return slices.ContainsFunc(observed.Payload, func(h *models.Permission) bool {
			// The resource "." is the project itself.
			return h != nil && strings.Replace(h.Resource, ".", "project", 1)+" "+h.Action == right
		})
	})
	if len(missing) > 0 {
		return fmt.Errorf("%w: the robot lacks these rights on all projects: %s. Grant them to a system robot (Harbor 2.12 or later), or use a system administrator",
			tool.ErrCredentials, strings.Join(missing, ", "))
	}
	return nil
}
