package harbor

import (
	"cmp"
	"context"
	"fmt"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/usergroup"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupTypes has the auth modes that know groups, with Harbor's number for each.
var groupTypes = map[authMode]int64{ldapAuth: 1, proxyAuth: 2, oidcAuth: 3}

// FindGroup asks the directory under LDAP, so Alias is the DN that the group has now. Elsewhere Harbor takes any name.
func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	row, err := c.resolveGroup(ctx, name)
	// This refuses the one group, so that an inventory goes on. ErrUnsupported would make its people direct members.
	if refused(err, codeForbidden) {
		return tool.Group{}, tool.BreaksRule(tool.FieldGroup,
			`to look a group up, the provider's robot needs "User group: list" and "LDAP user: list" on the system: %v`, err)
	}
	if err != nil {
		return tool.Group{}, err
	}
	return groupOf(row), c.warnIfGroupsGiveNothing(ctx)
}

// resolveGroup returns Harbor's row for the group. For one that Harbor has yet to import, that is the row to come,
// without an ID.
func (c *client) resolveGroup(ctx context.Context, name tool.GroupName) (models.UserGroup, error) {
	if groupTypes[c.authMode] == 0 {
		return models.UserGroup{}, fmt.Errorf("%w: Harbor has no groups in the auth mode %s", tool.ErrUnsupported, c.authMode)
	}
	if name == "" || len([]rune(name)) > maxNameBytes {
		return models.UserGroup{}, tool.BreaksRule(tool.FieldGroup, "a group's name has 1 to %d characters", maxNameBytes)
	}
	return c.resolved.At(name).Get(func() (models.UserGroup, error) {
		if c.authMode == ldapAuth {
			return c.resolveLDAPGroup(ctx, string(name))
		}
		return c.resolveClaim(ctx, string(name))
	})
}

// resolveClaim uses the search, which needs no right on groups. It lists the shortest names first.
func (c *client) resolveClaim(ctx context.Context, name string) (models.UserGroup, error) {
	row := models.UserGroup{GroupName: name, GroupType: groupTypes[c.authMode]}
	query := &usergroup.SearchUserGroupsParams{Groupname: name, PageSize: new(pageSize)}
	answer, err := c.api.groups.SearchUserGroups(ctx, query)
	if err != nil {
		return models.UserGroup{}, err
	}
	for _, hit := range answer.Payload {
		if hit != nil && hit.GroupName == name && hit.GroupType == row.GroupType {
			row.ID = hit.ID
		}
	}
	return row, nil
}

// groupOf names an LDAP group by its DN unless Harbor's name for it agrees with the DN. Whoever first adds a group to
// a project can choose that name, and so pass cn=guests off as "devs".
func groupOf(row models.UserGroup) tool.Group {
	group := tool.Group{Name: tool.GroupName(row.GroupName), Alias: tool.GroupName(row.LdapGroupDn)}
	if row.ID != 0 {
		group.ID = formatID(row.ID)
	}
	if row.LdapGroupDn != "" && !namesGroup(row.GroupName, row.LdapGroupDn) {
		group.Name = group.Alias
	}
	return group
}

// groupsAmong asks Harbor for the DNs of LDAP groups, but never the directory, whose outage must not stop a removal.
func (c *client) groupsAmong(ctx context.Context, memberships []*models.ProjectMemberEntity) (groups []tool.Group, err error) {
	for _, m := range memberships {
		if m.EntityType == userEntity {
			continue
		}
		row := models.UserGroup{ID: m.EntityID, GroupName: m.EntityName}
		if c.authMode == ldapAuth {
			if row.LdapGroupDn, err = c.dnByGroup.Get(ctx, m.EntityID); err != nil {
				return nil, err
			}
		}
		group := groupOf(row)
		group.Assignments = []tool.Assignment{c.assignment(levelOf(m), m.ID)}
		groups = append(groups, group)
	}
	return groups, nil
}

// groupMemberships reads the IDs of the memberships that the group has now.
func (c *client) groupMemberships(ctx context.Context, project string, wanted tool.Group) (ids []int64, err error) {
	memberships, _, err := c.memberships(ctx, project, "")
	if err != nil {
		return nil, err
	}
	groups, err := c.groupsAmong(ctx, memberships)
	for _, listed := range groups {
		if c.isSameGroup(listed, wanted) {
			ids = append(ids, membershipIDs(listed.Assignments)...)
		}
	}
	return ids, err
}

// isSameGroup goes by the surest fact that is known of the wanted group.
func (c *client) isSameGroup(listed, wanted tool.Group) bool {
	switch {
	case wanted.ID != "":
		return listed.ID == wanted.ID
	case wanted.Alias != "":
		return listed.Alias.Is(wanted.Alias)
	case c.authMode == ldapAuth:
		return listed.Name.Is(wanted.Name) || listed.Alias.Is(wanted.Name)
	}
	// Outside LDAP, names that differ in case are different groups.
	return listed.Name == wanted.Name
}

func (c *client) SetGroupRole(ctx context.Context, project tool.ProjectName, name tool.GroupName, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	return c.setLevel(ctx, spell(project), observed, role, principal{
		add: func(wanted level) (int64, error) { return c.addGroup(ctx, spell(project), name, wanted) },
		find: func() ([]int64, error) {
			group, err := c.FindGroup(ctx, name)
			if err != nil {
				return nil, err
			}
			return c.groupMemberships(ctx, spell(project), group)
		},
	})
}

func (c *client) addGroup(ctx context.Context, project string, name tool.GroupName, wanted level) (int64, error) {
	row, err := c.resolveGroup(ctx, name)
	if err != nil {
		return 0, err
	}
	if row.ID == 0 {
		// The first membership imports the group, and Harbor fails if two do so at once.
		defer c.importing.Lock("group " + cmp.Or(row.LdapGroupDn, row.GroupName))()
		defer c.resolved.ForgetIf(func(other models.UserGroup) bool { return other == row })
	}
	request := &models.ProjectMember{RoleID: wanted.id, MemberGroup: reference(row)}
	id, err := c.createMembership(ctx, project, request, func(refusal error) error {
		if refused(refusal, codeNotFound) && c.requireProject(ctx, project) == nil {
			// The refusal is quoted, not wrapped: its 404 must not pass for a missing project.
			return fmt.Errorf("the group %s has left the directory (%s)", name, refusal.Error())
		}
		if row.ID == 0 {
			return c.blameDirectory(refusal)
		}
		return refusal
	})
	if err != nil {
		c.resolved.At(name).Forget()
	}
	return id, err
}

// reference names a group for a new membership. A DN or a name makes Harbor import the group.
func reference(row models.UserGroup) *models.UserGroup {
	switch {
	case row.ID != 0:
		return &models.UserGroup{ID: row.ID}
	case row.LdapGroupDn != "":
		return &models.UserGroup{LdapGroupDn: row.LdapGroupDn}
	}
	return &row
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, group tool.Group) error {
	return c.dropMemberships(ctx, spell(project), group.Assignments, func() ([]int64, error) {
		return c.groupMemberships(ctx, spell(project), group)
	})
}
