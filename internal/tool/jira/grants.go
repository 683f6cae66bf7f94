package jira

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// GrantsOf finds none: Jira grants nothing on a part of a project, and a security level only takes access away.
func (c *client) GrantsOf(ctx context.Context, name tool.ProjectName, _ tool.Grantee) ([]tool.Grant, error) {
	_, err := c.project(ctx, c.state(name))
	return nil, err
}

// RevokeGrant refuses every grant, since none can have come from GrantsOf.
func (*client) RevokeGrant(_ context.Context, _ tool.ProjectName, grant tool.Grant) error {
	return fmt.Errorf("%w: Jira has no grants on a part of a project, such as %s", tool.ErrUnsupported, grant.Detail)
}

func (c *client) OtherGrants(ctx context.Context, name tool.ProjectName) (grants []tool.Grant, err error) {
	view, err := c.view(ctx, tool.ProjectSpec{Name: name})
	if err != nil {
		return nil, err
	}
	for _, s := range view.actors.seats {
		if s.isUser() && !view.isCustomer(s) {
			continue
		}
		grant := s.grant()
		if view.isCustomer(s) {
			// The seat is the portal's, and no change of a membership takes it.
			grant.Inherited = true
		} else {
			grant.OnProject = true
			if grant.Inherited, err = c.isDefaultActor(ctx, s); err != nil {
				return nil, err
			}
		}
		grants = append(grants, grant)
	}
	ways, err := c.accessPaths(ctx, view, view.diff().unrelated)
	for _, way := range ways {
		way.Inherited = true
		grants = append(grants, way)
	}
	return grants, err
}

// excess is what a repair takes away: the lead's place, the grants that the shared scheme lacks, and default actors.
func (c *client) excess(ctx context.Context, view projectView) ([]tool.Grant, error) {
	diff := view.diff()
	lost := diff.extra
	if !view.usesSharedScheme() {
		for _, g := range slices.Concat(diff.unrelated, diff.spared) {
			if g.Holder.Type != portalHolder && !slices.ContainsFunc(view.shared.scheme.Grants, g.sameAs) {
				lost = append(lost, g)
			}
		}
	}
	excess, err := c.accessPaths(ctx, view, lost)
	if !view.Lead.Name.Is(c.self) {
		excess = append(excess, tool.Grant{Kind: tool.ExtraOwner, Login: view.Lead.Name, Subject: "the project lead", Detail: "leading the project"})
	}
	return append(excess, tool.Map(view.actors.leftovers, seat.grant)...), err
}

// accessPaths reports grants of the project's scheme by who holds them there.
func (c *client) accessPaths(ctx context.Context, view projectView, grants []grant) ([]tool.Grant, error) {
	return tool.Gather(byHolder(grants), func(observed []grant) ([]tool.Grant, error) {
		h := observed[0].Holder
		kind, subject := h.describe(view.shared.roles)
		way := tool.Grant{Kind: kind, Subject: subject, Detail: fmt.Sprintf("%s in the permission scheme %q", titlesOf(keysOf(observed)), view.scheme.Name)}
		switch r, isRole := view.shared.roles.behind(h); {
		case isRole && r.role == model.NoRole:
			if ways := view.actors.holdersOf(r, way.Detail+", through the role "+r.Name); len(ways) > 0 {
				return ways, nil
			}
		case isRole:
			way.Role = r.role
		case kind == tool.GroupGrant:
			way.Group = tool.GroupName(h.Parameter)
		case h.Type == leadHolder && !view.Lead.Name.Is(c.self):
			way.Login = view.Lead.Name
		case h.Type == userHolder:
			// The parameter is a key or, in some versions, a name.
			found, err := c.getUser(ctx, byKey(h.Parameter))
			way.Login = cmp.Or(found.Name, tool.Login(h.Parameter))
			return []tool.Grant{way}, tool.IgnoreAbsent(err)
		}
		return []tool.Grant{way}, nil
	})
}
