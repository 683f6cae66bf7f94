package harbor

import (
	"context"
	"fmt"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// groupTypes has the auth modes that know groups, with Harbor's number for each.
var groupTypes = map[authMode]int64{ldapAuth: 1, proxyAuth: 2, oidcAuth: 3}

func (c *client) CheckGroup(ctx context.Context, name tool.GroupName) error {
	_, err := c.resolveGroup(ctx, name)
	return err
}

// resolveGroup returns the group as a new membership names it. Outside LDAP, Harbor takes any name.
func (c *client) resolveGroup(ctx context.Context, name tool.GroupName) (*models.UserGroup, error) {
	switch {
	case groupTypes[c.authMode] == 0:
		return nil, fmt.Errorf("%w: Harbor has no groups in the auth mode %s", tool.ErrUnsupported, c.authMode)
	case name == "" || len([]rune(name)) > maxNameBytes:
		return nil, tool.BreaksRule(tool.FieldGroup, "a group's name has 1 to %d characters", maxNameBytes)
	case c.authMode == ldapAuth:
		return c.resolved.At(name).Get(func() (*models.UserGroup, error) { return c.resolveLDAPGroup(ctx, string(name)) })
	}
	return &models.UserGroup{GroupName: string(name), GroupType: groupTypes[c.authMode]}, nil
}

// groupsAmong asks Harbor for the DNs of LDAP groups, but never the directory, whose outage must not stop a removal.
func (c *client) groupsAmong(ctx context.Context, memberships []*models.ProjectMemberEntity) (groups []tool.Group, err error) {
	for _, m := range memberships {
		if m.EntityType == userEntity {
			continue
		}
		group := tool.Group{Name: tool.GroupName(m.EntityName), Assignments: []tool.Assignment{levelOf(m).holding(m.ID)}}
		if c.authMode == ldapAuth {
			dn, err := c.dnByGroup.Get(ctx, m.EntityID)
			if err != nil {
				return nil, err
			}
			// Whoever adds a group to a project first can choose Harbor's name for it. Such a name is not believed.
			if group.Alias = tool.GroupName(dn); dn != "" && !namesGroup(m.EntityName, dn) {
				group.Name = group.Alias
			}
		}
		groups = append(groups, group)
	}
	return groups, nil
}

// groupMemberships reads the IDs of what the group holds now.
func (c *client) groupMemberships(ctx context.Context, project string, name tool.GroupName) (ids []int64, err error) {
	memberships, _, err := c.memberships(ctx, project, "")
	if err != nil {
		return nil, err
	}
	groups, err := c.groupsAmong(ctx, memberships)
	for _, group := range groups {
		// Outside LDAP, names that differ in case are different groups.
		if group.Name == name || (c.authMode == ldapAuth && (group.Name.Is(name) || group.Alias.Is(name))) {
			ids = append(ids, membershipIDs(group.Assignments)...)
		}
	}
	return ids, err
}

func (c *client) SetGroupRole(ctx context.Context, project tool.ProjectName, name tool.GroupName, held []tool.Assignment, role model.Role) (tool.Assignment, error) {
	return c.setLevel(ctx, spell(project), held, role, holder{
		add:  func(wanted level) (int64, error) { return c.addGroup(ctx, spell(project), name, wanted) },
		find: func() ([]int64, error) { return c.groupMemberships(ctx, spell(project), name) },
	})
}

func (c *client) addGroup(ctx context.Context, project string, name tool.GroupName, wanted level) (int64, error) {
	// The first membership imports the group, and Harbor fails if two do so at once.
	defer c.importing.Lock(strings.ToLower(string(name)))()
	group, err := c.resolveGroup(ctx, name)
	if err != nil {
		return 0, err
	}
	id, err := c.createMembership(ctx, project, &models.ProjectMember{RoleID: wanted.id, MemberGroup: group}, func(refusal error) error {
		if refused(refusal, codeNotFound) && c.requireProject(ctx, project) == nil {
			// The refusal is quoted, not wrapped: its 404 must not pass for a missing project.
			return fmt.Errorf("the group %s has left the directory (%s)", name, refusal.Error())
		}
		return refusal
	})
	if err != nil {
		c.resolved.At(name).Forget()
	}
	return id, err
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, group tool.Group) error {
	return c.dropMemberships(ctx, spell(project), group.Assignments, func() ([]int64, error) {
		return c.groupMemberships(ctx, spell(project), group.Name)
	})
}
