package confluence

import (
	"context"
	"encoding/json"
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

type group struct {
	Name string `json:"name"`
}

func (g group) identity() string { return g.Name }

// fitsPath is false for a name that the servlet container refuses in a path, even when it is escaped.
func fitsPath[S ~string](name S) bool { return !strings.ContainsAny(string(name), `/\`) }

// listOfGroup reads a group's "member" or "groupmember". The routes that take the name in the query are not in 9.3 and 9.4.
func listOfGroup[T identified](ctx context.Context, api rest.API, name, what string, query url.Values) ([]T, error) {
	if fitsPath(name) {
		return list[T](ctx, api, rest.Path("/group/%s/%s", name, what), query)
	}
	query.Set("groupName", name)
	return list[T](ctx, api, "/group/"+what, query)
}

// groupMembers is empty for a group that does not exist.
func (c *client) groupMembers(ctx context.Context, name string) ([]user, error) {
	members, err := listOfGroup[user](ctx, c.api, name, "member", withStatus())
	if errors.Is(err, errAbsent) {
		return nil, nil
	}
	return members, err
}

func (c *client) groupsOf(ctx context.Context, key userKey) ([]string, error) {
	groups, err := list[group](ctx, c.api, "/user/memberof", url.Values{"key": {string(key)}})
	return tool.Map(groups, group.identity), err
}

// PeopleIn walks the nested groups itself, since nothing says that a group's members include theirs.
func (c *client) PeopleIn(ctx context.Context, name tool.GroupName) ([]tool.GroupMember, error) {
	var people []tool.Login
	for groups, next := []string{string(name)}, 0; next < len(groups); next++ {
		nested, err := listOfGroup[group](ctx, c.api, groups[next], "groupmember", url.Values{})
		switch {
		case errors.Is(err, errAbsent) && fitsPath(groups[next]):
			continue
		case errors.Is(err, errAbsent), lacksRoute(err):
			return nil, fmt.Errorf("%w: this version does not list the group %s (%w)", tool.ErrUnsupported, groups[next], err)
		case err != nil:
			return nil, err
		}
		members, err := c.groupMembers(ctx, groups[next])
		if err != nil {
			return nil, err
		}
		people = append(people, tool.Map(members, func(u user) tool.Login { return u.Login })...)
		groups = append(groups, tool.Without(tool.Map(nested, group.identity), groups)...)
	}
	slices.Sort(people)
	return tool.WithoutLimit(slices.Compact(people)), nil
}

// FindGroup gives no ID. Confluence knows a group by its name alone, so one that the directory renames is another group.
func (c *client) FindGroup(ctx context.Context, name tool.GroupName) (tool.Group, error) {
	if name.Is(defaultGroup) {
		return tool.Group{}, tool.BreaksRule(tool.FieldGroup,
			"every new user joins the group %s, so it means everyone: name a team's own group", name)
	}
	spelled, err := c.spelling(ctx, name)
	return tool.Group{Name: tool.GroupName(spelled)}, err
}

// spelling is the group's name as the server has it. A name that fits no path cannot be looked up in every version.
func (c *client) spelling(ctx context.Context, name tool.GroupName) (string, error) {
	if name == "" {
		return "", tool.BreaksRule(tool.FieldGroup, "a group's name cannot be empty")
	}
	if !fitsPath(name) {
		return string(name), nil
	}
	return c.groupNames.At(name).Get(func() (string, error) {
		answer, err := c.api.Send(ctx, rest.Request{Method: http.MethodGet, Path: rest.Path("/group/%s", name)})
		var found group
		// The spec names no answer for an unknown group, so an empty one counts as that too.
		if err == nil && len(answer.Body) > 0 {
			err = json.Unmarshal(answer.Body, &found)
		}
		if errors.Is(err, errAbsent) || (err == nil && !name.Is(tool.GroupName(found.Name))) {
			return "", fmt.Errorf("group %s: %w", name, tool.ErrNotFound)
		}
		return found.Name, err
	})
}

func (c *client) SetGroupRole(
	ctx context.Context, project tool.ProjectName, name tool.GroupName, observed []tool.Assignment, role model.Role,
) (tool.Assignment, error) {
	wanted, err := c.wantedFor(role)
	if err != nil {
		return tool.Assignment{}, err
	}
	spelled, err := c.spelling(ctx, name)
	if errors.Is(err, tool.ErrNotFound) && len(observed) > 0 {
		// The space still lists the group, so its permissions may yet be changed.
		spelled, err = string(name), nil
	}
	if err == nil {
		err = c.setPermissions(ctx, project, groupSubject(spelled), observedIn(observed), wanted)
	}
	if errors.Is(err, errAbsent) || errors.Is(err, tool.ErrNotFound) {
		err = c.explainMissingGroup(ctx, project, name, len(observed) > 0)
	}
	if err != nil {
		return tool.Assignment{}, err
	}
	return c.assignment(wanted), nil
}

// explainMissingGroup only warns of a group that the space lists: the directory has dropped it, which must stop no run.
func (c *client) explainMissingGroup(ctx context.Context, project tool.ProjectName, name tool.GroupName, listed bool) error {
	if _, err := c.getSpace(ctx, project, ""); err != nil {
		return err
	}
	if !listed {
		return fmt.Errorf("the group %s does not exist: synchronise the user directory, or map the name in group_names", name)
	}
	tool.Warn(ctx, fmt.Sprintf("the group %s no longer exists", name),
		"The group %s has left the user directory, so its permissions in %s stay as they are. "+
			"They let nobody in unless it comes back: remove them under Space tools > Permissions.", name, project)
	return nil
}

// RemoveGroup goes by the space's own spelling of the name: the group itself may be gone.
func (c *client) RemoveGroup(ctx context.Context, project tool.ProjectName, group tool.Group) error {
	grants, err := c.readGrants(ctx, project)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	for principal, observed := range grants.of {
		if principal.Type == subjectGroup && group.Name.Is(tool.GroupName(principal.Name)) {
			err = errors.Join(err, c.revokeAll(ctx, project, principal, principal.Name, observed))
		}
	}
	return err
}
