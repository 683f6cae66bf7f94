package nexus

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// A person's grant is a role that opens some of the project's content and nothing else. A group's is such a role, or
// such a privilege, in the role that maps the group. A grant's Ref starts with one of these.
const (
	roleRef      = "role:"
	privilegeRef = "privilege:"
)

func (c *client) GrantsOf(ctx context.Context, project tool.ProjectName, grantee tool.Grantee) ([]tool.Grant, error) {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return nil, err
	}
	if grantee.Group != "" {
		t, err := c.territoryOf(ctx, known, name)
		if err != nil {
			return nil, err
		}
		grants, _ := t.splitMapping(known.mappingOf(grantee.Group))
		return grants, nil
	}
	ways, err := c.accessPaths(ctx, known, name)
	if err != nil || !slices.ContainsFunc(ways, func(way accessPath) bool { return way.confined }) {
		return nil, err
	}
	var grants []tool.Grant
	err = c.readDirectory(ctx, func(d *directory) {
		p := d.people[userID(cmp.Or(grantee.Account.ID, string(grantee.Account.Login)))]
		for _, way := range ways {
			if way.confined && p.wasGiven(way.role) {
				grants = append(grants, way.grantOf(p))
			}
		}
	})
	return grants, err
}

// wasGiven leaves out a role that comes from a directory group, since no write to the user takes that.
func (p person) wasGiven(role string) bool {
	return slices.ContainsFunc(p, func(u user) bool { return slices.Contains(u.Roles, role) })
}

func (w accessPath) grantOf(p person) tool.Grant {
	return tool.Grant{
		Kind: tool.RepositoryGrant, Login: tool.Login(p.id()),
		Level: w.level(), Detail: w.detail(), Repository: w.repository(), Ref: roleRef + w.role,
	}
}

// repository names the artifact repositories that the role opens a part of.
func (w accessPath) repository() tool.CodeRepository {
	return tool.CodeRepository{Name: list(slices.Compact(slices.Sorted(slices.Values(w.repositories))))}
}

// splitMapping returns the grants that can be taken from the role that maps a group, and the role without them.
// A project's own role is no mapping.
func (t territory) splitMapping(id string) (grants []tool.Grant, rest role) {
	rest = t.roles[id]
	if t.isProjectRole(id) {
		return nil, rest
	}
	take := func(way accessPath, ref, what string) {
		grants = append(grants, tool.Grant{
			Kind: tool.GroupGrant, Subject: id, Group: tool.GroupName(id),
			Level: way.level(), Repository: way.repository(), Ref: ref,
			Detail: fmt.Sprintf("role %s allows %s through %s", id, list(way.actions), what),
		})
	}
	for _, nested := range slices.Sorted(slices.Values(rest.Roles)) {
		if way := t.wayOf(t.roles[nested]); way.confined && !t.isMemberRole(t.name)(nested) {
			take(way, roleRef+nested, "the role "+nested)
			rest.Roles = tool.Without(rest.Roles, []string{nested})
		}
	}
	for _, name := range slices.Sorted(slices.Values(rest.Privileges)) {
		if way := t.wayOf(role{Privileges: []string{name}}); way.confined {
			take(way, privilegeRef+name, "the privilege "+name)
			rest.Privileges = tool.Without(rest.Privileges, []string{name})
		}
	}
	return grants, rest
}

func (c *client) RevokeGrant(ctx context.Context, _ tool.ProjectName, grant tool.Grant) error {
	isRole := func(id string) bool { return grant.Ref == roleRef+id }
	isPrivilege := func(name string) bool { return grant.Ref == privilegeRef+name }
	if grant.Group == "" {
		return c.revoke(ctx, userID(grant.Login), isRole)
	}
	return c.amendRole(ctx, string(grant.Group), mappingMark, func(mapping *role) {
		mapping.Roles = slices.DeleteFunc(mapping.Roles, isRole)
		mapping.Privileges = slices.DeleteFunc(mapping.Privileges, isPrivilege)
	})
}
