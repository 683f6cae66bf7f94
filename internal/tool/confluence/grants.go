package confluence

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// GrantsOf finds none: page restrictions only take away what the space grants.
func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, _ tool.Grantee) ([]tool.Grant, error) {
	_, err := c.knownSpace(ctx, project)
	return nil, err
}

// RevokeGrant refuses every grant, since none can have come from GrantsOf.
func (*client) RevokeGrant(_ context.Context, _ tool.ProjectName, grant tool.Grant) error {
	return fmt.Errorf("%w: Confluence has no grants on a part of a space, such as %s", tool.ErrUnsupported, grant.Detail)
}

func (c *client) OtherGrants(ctx context.Context, project tool.ProjectName) ([]tool.Grant, error) {
	grants, err := c.readGrants(ctx, project)
	var others []tool.Grant
	for principal, observed := range grants.of {
		switch {
		case principal.UserKey != "", principal == anonymous:
		case principal.Type == subjectGroup:
			others = append(others, tool.Grant{
				Kind: tool.GroupGrant, Subject: principal.Name, Group: tool.GroupName(principal.Name), OnProject: true,
				Detail: observed.name() + " for the group " + principal.Name,
			})
		default:
			// Such as the unlicensed users whom a service desk lets into its knowledge base.
			who := strings.TrimSpace(principal.Type + " " + principal.Name)
			others = append(others, tool.Grant{Kind: tool.PublicAccess, Subject: who, Detail: observed.name() + " for " + who})
		}
	}
	slices.SortFunc(others, func(a, b tool.Grant) int { return cmp.Compare(a.Subject, b.Subject) })
	return others, err
}
