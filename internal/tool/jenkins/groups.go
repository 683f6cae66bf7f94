package jenkins

import (
	"bytes"
	"context"
	"fmt"
	"net/url"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// FindGroup gives no ID: an entry knows a group only by its name.
func (c *client) FindGroup(_ context.Context, name tool.GroupName) (tool.Group, error) {
	switch {
	case entryForGroup(name).isPublic():
		return tool.Group{}, tool.BreaksRule(tool.FieldGroup, "the group %q means everyone: name a group of the directory", name)
	case !c.directory:
		return tool.Group{}, fmt.Errorf("%w: the built-in user database has no groups", tool.ErrUnsupported)
	}
	return tool.Group{Name: name}, nil
}

func (c *client) SetGroupRole(ctx context.Context, project tool.ProjectName, name tool.GroupName, _ []tool.Assignment, level model.Role) (tool.Assignment, error) {
	if _, err := c.FindGroup(ctx, name); err != nil {
		return tool.Assignment{}, err
	}
	c.warnOfUnknownGroup(ctx, name)
	assignment, err := c.assignRole(ctx, project, entryForGroup(name), level, place.makesMembers)
	if err != nil {
		return tool.Assignment{}, err
	}
	return assignment, c.dropUntyped(ctx, project, name, place.makesMembers)
}

func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, group tool.Group) error {
	return c.revokeGroupRoles(ctx, project, group.Name, place.makesMembers)
}

// revokeGroupRoles takes the typed entries last, since the member list shows the group by them.
func (c *client) revokeGroupRoles(ctx context.Context, project tool.ProjectName, name tool.GroupName, selects roleFilter) error {
	if err := c.dropUntyped(ctx, project, name, selects); err != nil {
		return err
	}
	return c.revokeRoles(ctx, project, entryForGroup(name).principal(), selects)
}

// dropUntyped takes the selected roles from the legacy entries of the group's name, unless a user has that name too.
func (c *client) dropUntyped(ctx context.Context, project tool.ProjectName, name tool.GroupName, selects roleFilter) error {
	defer c.shareProject(project)()
	who := principalOf(tool.Login(name))
	listing, err := c.projectRoles.assignments(ctx)
	if err != nil || len(listing.assignedTo(who)) == 0 {
		return err
	}
	if isGroup, err := c.mayBeGroup(ctx, entry{Type: eitherEntry, SID: string(name)}); !isGroup {
		return err
	}
	at, err := c.locate(ctx, project)
	if err != nil {
		return err
	}
	isUntyped := func(e entry) bool { return who.has(e) && e.Type == eitherEntry }
	return c.takeRoles(ctx, at, who, isUntyped, func(r role) bool { return selects(at, r) })
}

// mayBeGroup reports a typed group, and a legacy entry that names no user whom Jenkins knows.
func (c *client) mayBeGroup(ctx context.Context, e entry) (bool, error) {
	if e.Type != eitherEntry || e.isPublic() || !c.directory {
		return e.isGroup(), nil
	}
	login, err := c.accountNamed(ctx, e.SID)
	return login == "" && err == nil, err
}

// warnOfUnknownGroup uses a form's check, which is no stable API, so nothing depends on its answer.
func (c *client) warnOfUnknownGroup(ctx context.Context, name tool.GroupName) {
	const path = "/descriptorByName/com.michelin.cio.hudson.plugins.rolestrategy.RoleBasedAuthorizationStrategy/checkName"
	answer, err := c.wire.postForm(ctx, path, url.Values{"value": {fmt.Sprintf("[%s:%s]", groupEntry, name)}})
	if err == nil && bytes.Contains(answer.Body, []byte("rsp-entry-not-found")) {
		tool.Warn(ctx, fmt.Sprintf("the group %s is unknown", name), "The directory has no group %s, so its role lets nobody in. Check the spelling, or map it in group_names.", name)
	}
}
