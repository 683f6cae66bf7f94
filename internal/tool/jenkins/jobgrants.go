package jenkins

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// isBelow reports a role that applies only in the folder, and that is no part of the member list.
func (p place) isBelow(r role) bool { return !p.makesMembers(r) && p.confines(r) }

// jobGrant is what a role that isBelow gives. Its repository is the pattern of the jobs: "deploy-.*" for PAY/deploy-.*.
func (p place) jobGrant(r role) tool.Grant {
	return tool.Grant{
		Kind:       tool.RepositoryGrant,
		Level:      r.permissions.level(),
		Detail:     r.detail(),
		Repository: tool.CodeRepository{Name: strings.TrimPrefix(r.pattern.text, regexp.QuoteMeta(p.path)+"/")},
		Ref:        r.name,
	}
}

func (r role) detail() string {
	return fmt.Sprintf("%s through the role %s on %q", r.permissions, r.name, r.pattern.text)
}

func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, grantee tool.Grantee) ([]tool.Grant, error) {
	defer c.shareProject(project)()
	at, _, err := c.findProject(ctx, project)
	if err != nil {
		return nil, err
	}
	if grantee.Group != "" {
		return c.jobGrantsOfGroup(ctx, at, grantee.Group)
	}
	roles, err := c.rolesBelow(ctx, at, principalOf(grantee.Account.Login))
	if err != nil {
		return nil, err
	}
	return tool.Map(roles, func(r role) tool.Grant {
		grant := at.jobGrant(r)
		grant.Login = grantee.Account.Login
		return grant
	}), nil
}

func (c *client) rolesBelow(ctx context.Context, at place, who principal) ([]role, error) {
	roles, err := c.projectRoles.assignedTo(ctx, who)
	return slices.DeleteFunc(roles, func(r role) bool { return !at.isBelow(r) }), err
}

// jobGrantsOfGroup also counts a legacy entry of the group's name, unless a user has that name too.
func (c *client) jobGrantsOfGroup(ctx context.Context, at place, name tool.GroupName) ([]tool.Grant, error) {
	var ways []way
	for _, e := range []entry{entryForGroup(name), {Type: eitherEntry, SID: string(name)}} {
		roles, err := c.rolesBelow(ctx, at, e.principal())
		if err != nil {
			return nil, err
		}
		isSame := func(other entry) bool { return other.Type == e.Type && e.principal().has(other) }
		for _, r := range roles {
			if slices.ContainsFunc(r.shared, isSame) {
				ways = append(ways, way{entry: e, grant: at.jobGrant(r)})
			}
		}
	}
	grants, err := tool.Gather(ways, func(w way) ([]tool.Grant, error) { return c.grantOf(ctx, w) })
	return slices.DeleteFunc(grants, func(grant tool.Grant) bool { return grant.Group == "" }), err
}

func (c *client) RevokeGrant(ctx context.Context, project tool.ProjectName, grant tool.Grant) error {
	isGranted := func(at place, r role) bool { return r.name == grant.Ref && at.isBelow(r) }
	if grant.Group != "" {
		return c.revokeGroupRoles(ctx, project, grant.Group, isGranted)
	}
	return c.revokeRoles(ctx, project, principalOf(grant.Login), isGranted)
}
