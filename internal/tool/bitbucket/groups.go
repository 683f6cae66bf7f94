package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// defaultGroup is the one that every new user joins on a stock server.
const defaultGroup = "stash-users"

// groupName is an entry of the one listing of groups that is open to access tokens.
type groupName tool.GroupName

func (n groupName) identity() string { return string(n) }

// checkGroupName refuses the groups that cannot hold a role.
func checkGroupName(name tool.GroupName) error {
	switch {
	case name.Is(defaultGroup):
		return tool.BreaksRule(tool.FieldGroup, "%s is Bitbucket's group of all users: name a team's group", name)
	case strings.HasPrefix(strings.ToLower(string(name)), lockRecordPrefix):
		return tool.BreaksRule(tool.FieldGroup, "the groups named %s* hold the provider's records of locks: name a team's group", lockRecordPrefix)
	case strings.HasPrefix(strings.ToLower(string(name)), markPrefix):
		return tool.BreaksRule(tool.FieldGroup, "the groups named %s* mark the provider's repository members: name a team's group", markPrefix)
	}
	return nil
}

// FindGroup gives no ID: Bitbucket knows a group by its name alone, and cannot rename one.
func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	if err := checkGroupName(name); err != nil {
		return tool.Group{}, err
	}
	isMeant := func(n groupName) bool { return name.Is(tool.GroupName(n)) }
	spelling, found, err := find(ctx, c.api, "/groups", url.Values{"filter": {string(name)}}, isMeant)
	if err == nil && !found {
		err = noSuchGroup(name)
	}
	return tool.Group{Name: tool.GroupName(spelling)}, err
}

func noSuchGroup(name tool.GroupName) error {
	return fmt.Errorf("the group %s: %w: create it, or let Bitbucket synchronise its directory", name, tool.ErrNotFound)
}

func (c *client) groupsIn(ctx context.Context, key tool.ProjectName) (groups []tool.Group, err error) {
	grants, err := list[groupGrant](ctx, c.api, projectScope(key).groupsPath(), nil)
	for _, observed := range grants {
		if checkGroupName(observed.name()) == nil && !c.lingers(groupPlace(projectScope(key), observed.name())) {
			groups = append(groups, tool.Group{Name: observed.name(), Assignments: []tool.Assignment{c.assignment(observed.Permission)}})
		}
	}
	return groups, err
}

// groupGrantOf reads what one group holds directly. Its permission is empty for nothing.
func (c *client) groupGrantOf(ctx context.Context, on scope, name tool.GroupName) (groupGrant, error) {
	observed, _, err := find(ctx, c.api, on.groupsPath(), url.Values{"filter": {string(name)}}, func(g groupGrant) bool { return g.name().Is(name) })
	return observed, err
}

func (c *client) SetGroupRole(ctx context.Context, key tool.ProjectName, name tool.GroupName, _ []tool.Assignment, role model.Role) (tool.Assignment, error) {
	if err := checkGroupName(name); err != nil {
		return tool.Assignment{}, err
	}
	native, err := c.nativeRole(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	on := projectScope(key)
	wanted := permission(native.Name)
	err = c.api.Do(ctx, rest.Request{
		Method: http.MethodPut, Path: on.groupsPath(), Query: url.Values{"name": {string(name)}, "permission": {string(wanted)}},
	})
	if err != nil && !errors.Is(err, errNoGroup) {
		return tool.Assignment{}, c.asAbsence(ctx, err)
	}
	// The answer for an unknown group is not documented.
	switch observed, err := c.groupGrantOf(ctx, on, name); {
	case err != nil:
		return tool.Assignment{}, c.asAbsence(ctx, err)
	case observed.Permission == "":
		return tool.Assignment{}, noSuchGroup(name)
	case observed.Permission != wanted:
		if _, err := c.FindGroup(ctx, name); err != nil {
			return tool.Assignment{}, err
		}
		return tool.Assignment{}, notListed(wanted, observed.Permission)
	}
	return c.assignment(wanted), nil
}

func (c *client) RemoveGroup(ctx context.Context, key tool.ProjectName, group tool.Group) error {
	return c.unlessGone(ctx, c.revokeGroup(ctx, projectScope(key), group.Name))
}

// revokeGroup trusts the listing, as revokeAndConfirm does. It reads first, for the server's spelling of the name.
func (c *client) revokeGroup(ctx context.Context, on scope, name tool.GroupName) error {
	defer c.groupPrincipals.At(on).Forget()
	observed, err := c.groupGrantOf(ctx, on, name)
	if observed.Permission == "" {
		return err
	}
	refusal := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: on.groupsPath(), Query: url.Values{"name": {observed.Group.Name}}})
	if err := unless(refusal, http.StatusNotFound); err != nil {
		return err
	}
	if observed, err = c.groupGrantOf(ctx, on, name); observed.Permission == "" {
		return err
	}
	switch _, err := c.FindGroup(ctx, observed.name()); {
	case err == nil:
		return errors.Join(fmt.Errorf("the group %s still holds %s in %s: revoke it in Bitbucket", name, observed.Permission, on.path), refusal)
	case !errors.Is(err, tool.ErrNotFound):
		return err
	}
	c.lingering.Store(groupPlace(on, name), true)
	tool.Warn(ctx, fmt.Sprintf("the deleted group %s stays listed in %s", name, on.path),
		"Bitbucket lists %s for the deleted group %s until it cleans up, and does not revoke it. Give that name to no group until then.",
		observed.Permission, name)
	return nil
}

// PeopleIn answers only where no directory can nest groups: whether the listing has nested members is not documented.
func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.GroupMember, error) {
	unsure := fmt.Errorf("%w: Bitbucket may not list those who are in %s through a directory's nested group", tool.ErrUnsupported, name)
	if !c.administers {
		return nil, unsure
	}
	everyone, err := c.allUsers(ctx)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(everyone, user.isExternal) {
		return nil, unsure
	}
	people, err := list[user](ctx, c.api, groupsPath+"/more-members", url.Values{"context": {string(name)}})
	if errors.Is(err, errNoGroup) {
		return nil, noSuchGroup(name)
	}
	return tool.WithoutLimit(tool.Map(people, func(person user) tool.Login { return person.Name })), err
}

// createGroup makes one of the provider's own groups, unless it exists.
func (c *client) createGroup(ctx context.Context, name string) error {
	err := c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: groupsPath, Query: url.Values{"name": {name}}})
	return unless(err, http.StatusConflict)
}

func (c *client) deleteGroup(ctx context.Context, name string) error {
	err := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: groupsPath, Query: url.Values{"name": {name}}})
	if errors.Is(err, errNoGroup) {
		return nil
	}
	return err
}
