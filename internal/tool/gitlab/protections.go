package gitlab

import (
	"context"
	"fmt"
	"net/http"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// protection is a protected branch or tag. From Premium on, each of its lists can name groups.
type protection struct {
	Name      string    `json:"name"`
	Push      []allowed `json:"push_access_levels"`
	Merge     []allowed `json:"merge_access_levels"`
	Unprotect []allowed `json:"unprotect_access_levels"`
	Create    []allowed `json:"create_access_levels"`
}

type allowed struct {
	GroupID int `json:"group_id"`
}

func (p protection) name() string { return p.Name }

func (c *client) Rules(ctx context.Context, project tool.ProjectName) ([]tool.Rule, error) {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil || !c.enterprise {
		return nil, err
	}
	below, err := c.knownTree(ctx, g)
	if err != nil {
		return nil, err
	}
	return tool.Gather(below.withoutDeleted().repositories, func(r repository) ([]tool.Rule, error) {
		at := g.place(r.part())
		return tool.Gather([]string{"protected_branches", "protected_tags"}, func(route string) ([]tool.Rule, error) {
			protections, err := list(ctx, c, at.route(route), listQuery{}, protection.name)
			if tool.HasStatus(err, http.StatusForbidden) {
				tool.Warn(ctx, "The protections of "+at.String()+" cannot be read",
					"GitLab does not show the protected branches and tags of %s, as happens where its repository is switched off.", at)
				return nil, nil
			}
			if err != nil {
				return nil, ignoreAbsent(err, noProject)
			}
			return tool.Gather(protections, func(p protection) ([]tool.Rule, error) { return c.rulesOf(ctx, p, at) })
		})
	})
}

func (c *client) rulesOf(ctx context.Context, p protection, at place) (rules []tool.Rule, err error) {
	actions := map[string][]allowed{"push to": p.Push, "merge into": p.Merge, "unprotect": p.Unprotect, "create the tag": p.Create}
	for _, action := range model.SortedKeys(actions) {
		groups, err := tool.Gather(actions[action], func(a allowed) ([]tool.GroupName, error) { return c.nameOfGroup(ctx, a.GroupID) })
		if err != nil {
			return nil, err
		}
		if len(groups) > 0 {
			rules = append(rules, tool.Rule{Description: fmt.Sprintf("%s %s in %s", action, p.Name, at.repository.Name), Groups: groups})
		}
	}
	return rules, nil
}

// nameOfGroup has no name for the ID zero, nor for a group that the token does not see, and so cannot have invited.
func (c *client) nameOfGroup(ctx context.Context, id int) ([]tool.GroupName, error) {
	if id == 0 {
		return nil, nil
	}
	return c.groupNames.At(id).Get(func() ([]tool.GroupName, error) {
		named, err := c.groupAt(ctx, strconv.Itoa(id))
		if err != nil {
			return nil, tool.IgnoreAbsent(err)
		}
		return []tool.GroupName{tool.GroupName(named.FullPath)}, nil
	})
}
