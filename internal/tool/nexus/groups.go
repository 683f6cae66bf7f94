package nexus

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// A group is mapped by a role that has the group's name as its id, and contains a role of each project.
// Local users can be given that role too. It stays when it is empty, since deleting it would take it from them.

// mappingMark describes a mapping that the provider made, so that a group pay-admin is taken for no project.
const mappingMark = "Maps the directory group of this name. Made by the devops provider."

func (r role) mapsGroup() bool { return r.Description == mappingMark }

func (k *catalog) groupsOf(name projectName) (groups []tool.Group) {
	for id, r := range k.roles {
		var assignments []tool.Assignment
		for _, nested := range slices.Sorted(slices.Values(r.Roles)) {
			if assignment, own := k.assignment(name, nested); own {
				assignments = append(assignments, assignment)
			}
		}
		if len(assignments) > 0 && !k.isProjectRole(id) {
			groups = append(groups, tool.Group{Name: tool.GroupName(id), Assignments: assignments})
		}
	}
	slices.SortFunc(groups, func(a, b tool.Group) int { return cmp.Compare(a.Name, b.Name) })
	return groups
}

// mappingOf returns the role's id: the given spelling, else the only other that maps a group already.
func (k *catalog) mappingOf(name tool.GroupName) string {
	if _, exists := k.roles[string(name)]; exists {
		return string(name)
	}
	var spellings []string
	for id, r := range k.roles {
		if name.Is(tool.GroupName(id)) && len(r.Roles) > 0 && !k.isProjectRole(id) {
			spellings = append(spellings, id)
		}
	}
	if len(spellings) == 1 {
		return spellings[0]
	}
	return string(name)
}

// FindGroup gives no ID: a role maps a group by its name alone.
func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return tool.Group{}, err
	}
	id := known.mappingOf(name)
	if err := known.checkMapping(id); err != nil {
		return tool.Group{}, err
	}
	everyones, err := c.everyonesRoles(ctx, known)
	if err != nil {
		return tool.Group{}, err
	}
	if slices.Contains(everyones, id) {
		return tool.Group{}, tool.BreaksRule(tool.FieldGroup,
			"everyone has the role %s, through anonymous access or the Default Role capability: name a narrower group", id)
	}
	active, err := c.readRealms(ctx)
	if err != nil {
		return tool.Group{}, err
	}
	if _, exists := known.roles[id]; !exists && len(active.directories()) == 0 {
		return tool.Group{}, fmt.Errorf("%w: no LDAP, Crowd or single sign-on realm is active, and there is no role %s", tool.ErrUnsupported, id)
	}
	return tool.Group{Name: tool.GroupName(id)}, nil
}

func (k *catalog) checkMapping(id string) error {
	switch {
	case strings.TrimSpace(id) == "" || tool.JavaLength(id) > maxTextLength || id == "." || id == "..":
		return tool.BreaksRule(tool.FieldGroup, "a group's name has 1 to %d characters, and is more than dots", maxTextLength)
	case k.roles[id].BuiltIn, id == baseRole, isRobotMark(id), k.isProjectRole(id):
		return tool.BreaksRule(tool.FieldGroup, "a group is mapped by a role of its name, and %s is Nexus's or the provider's own: use another group", id)
	}
	return nil
}

// everyonesRoles returns those of anonymous visitors and of all who log in, with the roles in them.
func (c *client) everyonesRoles(ctx context.Context, known *catalog) ([]string, error) {
	given, err := c.readDefaultRole(ctx)
	if err != nil {
		return nil, err
	}
	visitors, err := c.visitorsRoles(ctx)
	roles, _ := known.expand(append(visitors, given.id)...)
	return roles, err
}

func (c *client) SetGroupRole(ctx context.Context, project tool.ProjectName, group tool.GroupName, _ []tool.Assignment, r model.Role) (tool.Assignment, error) {
	known, name, err := c.findProject(ctx, project)
	if err == nil {
		err = cmp.Or(known.checkMapping(known.mappingOf(group)), known.checkRole(name, r))
	}
	if err == nil {
		err = c.amendRole(ctx, known.mappingOf(group), mappingMark, func(mapping *role) {
			mapping.Roles = append(slices.DeleteFunc(mapping.Roles, known.isMemberRole(name)), name.role(r))
		})
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	assignment, _ := known.assignment(name, name.role(r))
	return assignment, nil
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, group tool.Group) error {
	known, name, err := c.findProject(ctx, project)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	id := known.mappingOf(group.Name)
	if known.isProjectRole(id) {
		// A project's own role is no mapping.
		return nil
	}
	return c.amendRole(ctx, id, mappingMark, func(mapping *role) {
		mapping.Roles = slices.DeleteFunc(mapping.Roles, known.isMemberRole(name))
	})
}

// PeopleIn is sure only of local users, and of an LDAP directory that is small enough to be listed whole.
func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.GroupMember, error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, err
	}
	active, err := c.readRealms(ctx)
	if err != nil {
		return nil, err
	}
	everyones, err := c.everyonesRoles(ctx, known)
	if err != nil {
		return nil, err
	}
	id, external := known.mappingOf(name), 0
	principals := []string{id}
	for outer := range known.roles {
		if roles, _ := known.expand(outer); slices.Contains(roles, id) {
			principals = append(principals, outer)
		}
	}
	var logins []tool.Login
	err = c.readDirectory(ctx, func(d *directory) {
		logins = tool.Map(d.withAnyRole(principals...), func(p person) tool.Login { return tool.Login(p.id()) })
		for _, p := range d.people {
			if p.directoryName() != "" {
				external++
			}
		}
	})
	directories := active.directories()
	listedWhole := slices.Equal(directories, realms{"LdapRealm"}) && external > 0 && external < directoryCap
	if err == nil && (len(directories) > 0 && !listedWhole || slices.Contains(everyones, id)) {
		return nil, fmt.Errorf("%w: Nexus does not list all who are in %s", tool.ErrUnsupported, name)
	}
	return tool.WithoutLimit(logins), err
}
