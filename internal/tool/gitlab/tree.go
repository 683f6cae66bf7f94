package gitlab

import (
	"context"
	"path"
	"slices"
	"strconv"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// tree is everything below a group, at any depth.
type tree struct {
	subgroups    []group
	repositories []repository
}

func (c *client) subgroups(ctx context.Context, g group, statistics bool) ([]group, error) {
	return list(ctx, c, g.route("descendant_groups"), listQuery{AllAvailable: true, Statistics: statistics}, group.id)
}

func (c *client) repositories(ctx context.Context, g group) ([]repository, error) {
	return list(ctx, c, g.route("projects"), listQuery{IncludeSubgroups: true, WithShared: new(false)}, repository.id)
}

func (c *client) treeOf(ctx context.Context, g group) (below tree, err error) {
	err = tool.Together(
		func() (err error) { below.subgroups, err = c.subgroups(ctx, g, false); return err },
		func() (err error) { below.repositories, err = c.repositories(ctx, g); return err },
	)
	return below, groupError(err)
}

// knownTree shares one read in a run.
func (c *client) knownTree(ctx context.Context, g group) (tree, error) {
	return c.trees.At(g.source()).Get(func() (tree, error) { return c.treeOf(ctx, g) })
}

// withoutDeleted leaves out what awaits deletion, by itself or with a subgroup.
func (t tree) withoutDeleted() tree {
	marked := map[groupPath]bool{}
	for _, subgroup := range t.subgroups {
		marked[subgroup.FullPath] = subgroup.DeletionOn != ""
	}
	deleted := func(path groupPath) bool {
		for path != "" && !marked[path] {
			path = path.parent()
		}
		return path != ""
	}
	return tree{
		subgroups:    slices.DeleteFunc(slices.Clone(t.subgroups), func(g group) bool { return deleted(g.FullPath) }),
		repositories: slices.DeleteFunc(slices.Clone(t.repositories), func(r repository) bool { return r.DeletionOn != "" || deleted(r.FullPath) }),
	}
}

// source is what a membership is in. Groups and projects are numbered apart.
type source struct {
	isProject bool
	id        int
}

func sourceOf(membership *sdk.UserMembership) source {
	return source{isProject: membership.SourceType == "Project", id: membership.SourceID}
}

// route leads to something of the group or project, or to itself.
func (s source) route(below string) string {
	collection := "groups"
	if s.isProject {
		collection = "projects"
	}
	return path.Join(collection, strconv.Itoa(s.id), below)
}

// handle is CodeRepository.ID: a project's number, or "groups/7" for a subgroup.
func (s source) handle() string {
	if s.isProject {
		return strconv.Itoa(s.id)
	}
	return s.route("")
}

// part is a subgroup or a project below a group.
type part struct {
	source
	path    groupPath
	created string
}

func (p part) String() string {
	if p.isProject {
		return "project " + string(p.path)
	}
	return "subgroup " + string(p.path)
}

func (g group) source() source { return source{id: g.ID} }
func (g group) part() part     { return part{g.source(), g.FullPath, createdAt(g.CreatedAt)} }

func (r repository) part() part {
	return part{source{isProject: true, id: r.ID}, r.FullPath, createdAt(r.CreatedAt)}
}

func (t tree) parts() (parts []part) {
	for _, r := range t.repositories {
		parts = append(parts, r.part())
	}
	for _, subgroup := range t.subgroups {
		parts = append(parts, subgroup.part())
	}
	return parts
}
