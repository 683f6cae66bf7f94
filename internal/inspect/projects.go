package inspect

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ProjectView is a project with its members, as the tools have it.
type ProjectView struct {
	spec.Project
	// Members has each one's lowest role. Those whose levels fit no role are only in Access.
	Members map[model.Username]model.Role
	Access  map[model.Username]map[model.ToolName]string
}

// Project looks a key up in every tool.
func (in Inspector) Project(ctx context.Context, key model.Key) (ProjectView, error) {
	if _, err := in.Visible(ctx, model.SearchProjects, []model.Key{key}, true); err != nil {
		return ProjectView{}, err
	}
	snap := in.readSnapshot(ctx, key, in.toolsToSearch(key), partMembers)
	if err := snap.complete(tool.FieldKey, in.Tools()); err != nil {
		return ProjectView{}, err
	}
	return snap.view(), nil
}

// Projects lists those whose key, name or description contains search, and that the member is in, if one is given.
func (in Inspector) Projects(ctx context.Context, search string, member model.Username) (views []ProjectView, err error) {
	action := model.ListProjects
	if search != "" || member != "" {
		action = model.SearchProjects
	}
	d, failed := in.listProjects(ctx)
	if err := failed.AsReadError("projects"); err != nil {
		return nil, err
	}
	keys, err := in.Visible(ctx, action, model.SortedKeys(d.tools), false)
	if err != nil {
		return nil, err
	}
	in.withKeyless(ctx, directory{tools: maps.Clone(d.tools), keyless: d.keyless}, action, "are not listed")
	snapshots := tool.All(keys, func(key model.Key) snapshot {
		return in.readSnapshot(ctx, key, d.tools[key], partMembers)
	})
	for _, snap := range snapshots {
		if err := snap.readError(); err != nil {
			return nil, err
		}
		view := snap.view()
		matches := contains(search, string(view.Key), view.Title, view.Description)
		hasMember := member == "" || view.Access[member] != nil
		if matches && hasMember && !snap.isMissing() {
			views = append(views, view)
		}
	}
	return views, nil
}

func (snap snapshot) view() ProjectView {
	view := ProjectView{
		Project: snap.declaration(),
		Members: map[model.Username]model.Role{},
		Access:  map[model.Username]map[model.ToolName]string{},
	}
	for _, username := range snap.members.Usernames() {
		view.Access[username] = snap.accessOf(username)
		if role := snap.roleOfUser(username); role != model.NoRole {
			view.Members[username] = role
		}
	}
	return view
}

// accessOf describes what the person has in each tool that shows its members.
func (snap snapshot) accessOf(username model.Username) map[model.ToolName]string {
	byTool := map[model.ToolName]string{}
	for name, list := range snap.members {
		if !list.Hidden {
			byTool[name] = list.Of(username).String()
		}
	}
	return byTool
}

// declaration is the configuration that comes closest to the project. One that is retired anywhere counts as retired.
func (snap snapshot) declaration() spec.Project {
	project := spec.Project{
		Key:   snap.key,
		Title: snap.titles()[0],
		Description: commonest(snap.projects, func(project tool.Project) string {
			return model.ValueOf(project.Description)
		}),
		Tools:        snap.tools(),
		Retired:      len(snap.retiredIs(true)) > 0,
		Repositories: tool.DefaultRepositories(),
		OnDestroy:    spec.DeleteIfEmpty,
	}
	for _, found := range snap.projects {
		if found.Repositories != nil {
			project.Repositories = found.Repositories
		}
	}
	return project
}

// titles lists the project's names, the commonest first. The key counts only where no tool has another name, since a
// tool shows it for a project without one.
func (snap snapshot) titles() []string {
	titles := byFrequency(snap.projects, func(project tool.Project) string { return model.ValueOf(project.Title) })
	isKey := func(title string) bool { return strings.EqualFold(title, string(snap.key)) }
	if named := slices.DeleteFunc(slices.Clone(titles), isKey); len(named) > 0 {
		return named
	}
	return []string{cmp.Or(cmp.Or(titles...), string(snap.key))}
}

// retiredIs lists the tools that show the project as retired, or as live.
func (snap snapshot) retiredIs(retired bool) model.Tools {
	return slices.DeleteFunc(snap.tools(), func(name model.ToolName) bool {
		return !model.SameValue(snap.projects[name].Retired, &retired)
	})
}
