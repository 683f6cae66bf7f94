package jira

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// FindGroup gives no ID. Jira knows a group by its name alone, so one that the directory renames is another group.
func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	everyone, err := c.defaultGroups.Get(func() (groups []string, err error) {
		applications, err := c.applications(ctx)
		for _, a := range applications {
			groups = append(groups, a.DefaultGroups...)
		}
		return groups, err
	})
	if err != nil {
		return tool.Group{}, err
	}
	if len(among([]string{string(name)}, everyone)) > 0 {
		return tool.Group{}, tool.BreaksRule(tool.FieldGroup,
			"every new user joins the group %s, so it means everyone: name a team's own group", name)
	}
	// Jira has no exact look-up of a group.
	_, err = rest.Get[userPage](ctx, c.api, "/group/member", url.Values{"groupname": {string(name)}, "maxResults": {"1"}})
	if err != nil {
		return tool.Group{}, c.absence(ctx, err)
	}
	return tool.Group{Name: name}, nil
}

func (c *client) SetGroupRole(
	ctx context.Context, name tool.ProjectName, group tool.GroupName, observed []tool.Assignment, role model.Role,
) (tool.Assignment, error) {
	return c.setRole(ctx, name, groupActor(group), observed, role, func(key projectKey, target projectRole) (bool, error) {
		listed, err := c.addActor(ctx, key, target.ID, groupActor(group))
		isGone := answered(err, http.StatusGone)
		switch {
		case listed:
			return true, nil
		case isGone && len(observed) > 0:
			tool.Warn(ctx, fmt.Sprintf("the group %s no longer exists", group),
				"The group %s has left the user directory, so it did not get the role %s in %s.", group, target.Name, key)
			return false, nil
		case isGone:
			return false, fmt.Errorf("the group %s does not exist: let Jira synchronise its user directory, "+
				"or map the name in group_names (%w)", group, err)
		}
		return false, fmt.Errorf("adding the group %s to the project role %s: %w", group, target.Name, cmp.Or(err, errNoEffect))
	})
}

func (c *client) RemoveGroup(ctx context.Context, name tool.ProjectName, group tool.Group) error {
	return c.removeActor(ctx, name, groupActor(group.Name), group.Assignments)
}

// PeopleIn counts the members of nested groups too, as Jira's listing does.
func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.GroupMember, error) {
	members, err := c.groupMembers(ctx, []string{string(name)})
	return tool.WithoutLimit(tool.Map(members, func(u user) tool.Login { return u.Name })), err
}

// among returns those of the groups that are also in others, in whatever case.
func among(groups, others []string) []string {
	return slices.DeleteFunc(slices.Clone(groups), func(group string) bool {
		return !slices.ContainsFunc(others, func(other string) bool { return strings.EqualFold(group, other) })
	})
}

// groupMembers passes over groups that do not exist.
func (c *client) groupMembers(ctx context.Context, groups []string) ([]user, error) {
	return tool.Gather(groups, func(group string) ([]user, error) {
		all := url.Values{"groupname": {group}, "includeInactiveUsers": {"true"}}
		return byOffset(user.id, all, func(query url.Values) ([]user, bool, error) {
			page, err := rest.Get[userPage](ctx, c.api, "/group/member", query)
			if answered(err, http.StatusNotFound) {
				return nil, false, nil
			}
			return page.Values, !page.IsLast, err
		})
	})
}
