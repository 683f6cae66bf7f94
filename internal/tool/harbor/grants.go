package harbor

import (
	"context"
	"errors"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// GrantsOf finds none: Harbor grants nothing below a project.
func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, _ tool.Grantee) ([]tool.Grant, error) {
	_, err := c.knownProject(ctx, spell(project))
	return nil, err
}

// RevokeGrant has nothing to end, since GrantsOf lists nothing.
func (c *client) RevokeGrant(context.Context, tool.ProjectName, tool.Grant) error { return nil }

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) ([]tool.Grant, error) {
	p, err := c.knownProject(ctx, spell(project))
	if err != nil {
		return nil, err
	}
	type source func() ([]tool.Grant, error)
	return tool.Gather([]source{
		func() ([]tool.Grant, error) { return c.memberListGrants(ctx, p.Name) },
		func() ([]tool.Grant, error) { return c.robotGrants(ctx, p.Name, projectID(p)) },
		func() ([]tool.Grant, error) { return c.robotGrants(ctx, p.Name, wholeSystem) },
		func() ([]tool.Grant, error) { return c.adminGroupGrants(ctx) },
	}, func(read source) ([]tool.Grant, error) { return read() })
}

// memberListGrants are the groups, and the members that Harbor counts but does not list.
func (c *client) memberListGrants(ctx context.Context, project string) ([]tool.Grant, error) {
	listed, err := c.allMemberships(ctx, project)
	if err != nil {
		return nil, err
	}
	groups, err := c.groupsAmong(ctx, listed.rows)
	grants := tool.Map(groups, func(g tool.Group) tool.Grant {
		observed := g.Assignments[0]
		return tool.Grant{Kind: tool.GroupGrant, Subject: string(g.Name), Group: g.Name, OnProject: true, Detail: observed.Native + " of the project"}
	})
	if listed.unlisted > 0 {
		grants = append(grants, tool.Grant{
			Kind: tool.RepositoryGrant, PrincipalKind: model.UserPrincipal, Subject: tool.Count(listed.unlisted, "unlisted member", "unlisted members"),
			Detail: "a role that Harbor counts but does not list, which may allow pulling",
		})
	}
	return grants, err
}

// robotGrants lists those robots of the project, or of the system, that get into the project.
func (c *client) robotGrants(ctx context.Context, project string, place int64) (grants []tool.Grant, err error) {
	robots, err := c.visibleRobots(ctx, place)
	if err != nil {
		return nil, err
	}
	for _, r := range robots {
		rights := rightsIn(r, project)
		if len(rights) == 0 || whyShutOut(r) != "" || r.Name == c.username {
			continue
		}
		maker, err := c.makerOf(ctx, r)
		if err != nil {
			return nil, err
		}
		own, err := c.asOwn(ctx, r, project)
		if err != nil {
			return nil, err
		}
		// A project's admin can copy the provider's mark, but not its account.
		madeByMember := r.CreatorType == madeByUser && !maker.SystemAdmin
		if own != nil && place != wholeSystem && !madeByMember {
			continue
		}
		kind := "robot account"
		if place == wholeSystem {
			kind = "system robot"
		}
		if r.CreatorType == madeByUser && maker.ID == "" {
			kind += " of a deleted user,"
		}
		grants = append(grants, tool.Grant{
			Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Subject: r.Name, Maker: maker.Login, ExpiresAt: expiryOf(r),
			Detail: kind + " with " + strings.Join(rights, ", "), Inherited: place == wholeSystem,
		})
	}
	return grants, nil
}

// visibleRobots is robotAccounts for reports, which go on without the right to list robots.
func (c *client) visibleRobots(ctx context.Context, place int64) ([]*models.Robot, error) {
	robots, err := c.robotAccounts(ctx, place)
	switch {
	case !refused(err, codeForbidden):
		return robots, err
	case place == wholeSystem:
		tool.Warn(ctx, "System robots are not checked", "The system's robot accounts are not checked. Give the provider's robot the right to list robots on the system.")
	default:
		tool.Warn(ctx, "Project robots are not checked", "The robot accounts of projects are not checked. Give the provider's robot the right to list robots in all projects.")
	}
	return nil, nil
}

// makerOf is empty unless a user who still exists made the robot.
func (c *client) makerOf(ctx context.Context, r *models.Robot) (tool.Account, error) {
	if r.CreatorType != madeByUser {
		return tool.Account{}, nil
	}
	return c.makers.At(r.CreatorRef).Get(func() (tool.Account, error) {
		account, err := c.AccountByID(ctx, formatID(r.CreatorRef))
		if errors.Is(err, tool.ErrNotFound) {
			return tool.Account{}, nil
		}
		return account, err
	})
}

// adminGroupGrants names the directory's groups whose people are system administrators. Harbor shows that right
// to nobody but that person, and the setting to no robot.
func (c *client) adminGroupGrants(ctx context.Context) (grants []tool.Grant, err error) {
	if key := adminGroupKeys[c.authMode]; key != "" && c.isRobot() {
		tool.Warn(ctx, "The directory's administrators are not checked",
			"Harbor lets no robot read %s, so a group whose people are system administrators is not shown. "+
				"To see it, read as a system administrator.", key)
	}
	settings, err := c.readAuthSettings(ctx)
	for _, name := range settings.adminGroups {
		grants = append(grants, tool.Grant{
			Kind: tool.GroupGrant, Subject: name, Group: tool.GroupName(name), Inherited: true,
			Detail: "system administrator, with every right in every project",
		})
	}
	return grants, err
}
