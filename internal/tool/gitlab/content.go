package gitlab

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// collection is something that a group holds itself, apart from subgroups and projects.
type collection struct {
	route, one, many string
	query            listQuery
	// paid marks what answers 403 or 404 without a licence.
	paid bool
}

var (
	variables   = collection{route: "variables", one: "CI/CD variable", many: "CI/CD variables"}
	collections = []collection{
		variables,
		{route: "milestones", one: "milestone", many: "milestones"},
		{route: "labels", one: "label", many: "labels", query: listQuery{IncludeAncestorGroups: new(false)}},
		{route: "epics", one: "epic", many: "epics", paid: true},
		{route: "wikis", one: "wiki page", many: "wiki pages", paid: true},
	}
)

// entry identifies an item of any collection. A variable's value is never decoded.
type entry struct {
	ID          int    `json:"id"`
	Key         string `json:"key"`
	Scope       string `json:"environment_scope"`
	Description string `json:"description"`
	Masked      bool   `json:"masked"`
	Raw         bool   `json:"raw"`
}

func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	g, err := c.freshGroup(ctx, groupPath(spec.Name))
	if err != nil {
		return nil, err
	}
	return c.contentOf(ctx, g)
}

func (c *client) contentOf(ctx context.Context, g group) (observed []string, err error) {
	var (
		below  tree
		counts []int
	)
	err = tool.Together(
		func() (err error) { below, err = c.treeOf(ctx, g); return err },
		func() (err error) {
			counts, err = tool.Each(collections, func(of collection) (int, error) { return c.count(ctx, g, of) })
			return groupError(err)
		},
	)
	if err != nil {
		return nil, err
	}
	below = below.withoutDeleted()
	observed = tool.AppendNamed(observed, tool.Map(below.repositories, func(r repository) groupPath { return r.FullPath }), "project", "projects")
	observed = tool.AppendNamed(observed, tool.Map(below.subgroups, func(g group) groupPath { return g.FullPath }), "subgroup", "subgroups")
	for i, of := range collections {
		observed = tool.AppendCount(observed, counts[i], of.one, of.many)
	}
	return observed, nil
}

func (c *client) count(ctx context.Context, g group, of collection) (int, error) {
	if of.paid && !c.enterprise {
		return 0, nil
	}
	entries, err := c.entries(ctx, g, of)
	switch {
	case of.paid && tool.HasStatus(err, http.StatusForbidden, http.StatusNotFound):
		return 0, nil
	case of.route == variables.route && g.Archived && tool.HasStatus(err, http.StatusForbidden):
		tool.Warn(ctx, "The variables of group "+string(g.FullPath)+" are hidden", "Group %s is archived, which hides its CI/CD variables, so they do not count as content. "+
			"A deleted group can be restored until GitLab removes it.", g.FullPath)
		return 0, nil
	}
	return len(slices.DeleteFunc(entries, func(e entry) bool { return e.delivered() || e.isMemberMark() })), err
}

func (c *client) entries(ctx context.Context, g group, of collection) ([]entry, error) {
	if of.route == "wikis" {
		// This listing has no pages.
		return result(call[[]entry](ctx, c, http.MethodGet, g.route(of.route), of.query))
	}
	return list(ctx, c, g.route(of.route), of.query, itself[entry])
}

// Storage adds up the tree, because a group's figure covers only the projects directly in it.
// The total that GitLab keeps lags, and exists only at the top level.
func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (int64, error) {
	g, err := live(c.listedGroup(ctx, groupPath(spec.Name)))
	if err != nil {
		return 0, err
	}
	subgroups, err := c.subgroups(ctx, g, true)
	if err != nil {
		return 0, groupError(err)
	}
	var bytes int64
	for _, part := range slices.Concat(subgroups, []group{g}) {
		if part.Statistics == nil {
			return 0, fmt.Errorf("%w: GitLab gives no statistics for group %s", tool.ErrUnsupported, part.FullPath)
		}
		bytes += part.Statistics.StorageSize
	}
	return bytes, nil
}
