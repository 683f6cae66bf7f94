package inspect

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// titles puts the key last: a tool shows it where a project has no name.
func (s snapshot) titles() []string {
	titles := byFrequency(s.projects, func(project tool.Project) string { return model.ValueOf(project.Title) })
	named := slices.DeleteFunc(slices.Clone(titles), func(title string) bool { return strings.EqualFold(title, string(s.key)) })
	if len(named) > 0 {
		return named
	}
	return append(titles, string(s.key))[:1]
}

func (s snapshot) retiredIs(retired bool) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(s.projects), func(name model.ToolName) bool { return !model.SameValue(s.projects[name].Retired, &retired) })
}

// declaration comes closest to what stands. A project that is retired anywhere counts as retired.
func (s snapshot) declaration() spec.Project {
	project := spec.Project{
		Key: s.key, Title: s.titles()[0], Tools: model.ToolsOf(s.projects), Retired: len(s.retiredIs(true)) > 0,
		Description:  commonest(s.projects, func(project tool.Project) string { return model.ValueOf(project.Description) }),
		Repositories: tool.DefaultRepositories(), OnDestroy: spec.DeleteIfEmpty,
	}
	for _, found := range s.projects {
		if found.Repositories != nil {
			project.Repositories = found.Repositories
		}
	}
	return project
}

// directory says which tools have which project.
type directory struct {
	tools map[model.Key]model.Tools
	// keyless are the projects that no key leads to.
	keyless map[model.ToolName][]tool.ProjectName
}

// listProjects leaves out the reserved project.
func (e Inspector) listProjects(ctx context.Context) (directory, notice.Failures) {
	listed, failed := session.Across(ctx, e.Set, e.Tools(), func(ctx context.Context, l *session.Session) ([]tool.ProjectName, error) { return l.ListProjects(ctx) })
	d := directory{tools: map[model.Key]model.Tools{}, keyless: map[model.ToolName][]tool.ProjectName{}}
	for name, projects := range listed {
		for _, project := range projects {
			if key, fits := e.Session(name).Key(project); !fits {
				d.keyless[name] = append(d.keyless[name], project)
			} else if !e.IsPortalProject(key) {
				d.tools[key] = d.tools[key].With(model.Tools{name})
			}
		}
	}
	return d, failed
}

// choose lists every project if keys is nil, and else looks for each key in every tool.
func (e Inspector) choose(ctx context.Context, keys []model.Key) (directory, notice.Failures) {
	if keys == nil {
		return e.listProjects(ctx)
	}
	d := directory{tools: map[model.Key]model.Tools{}}
	for _, key := range keys {
		if d.tools[key] = e.Tools(); e.IsPortalProject(key) {
			d.tools[key] = nil
		}
	}
	return d, notice.Failures{}
}

// withKeyless enters the keyless projects in the directory under proposed keys, and returns the estate that knows
// those. Its warning names the ones that the acting user may see, and says what becomes of them.
func (e Inspector) withKeyless(ctx context.Context, d directory, action model.Action, fate string) Inspector {
	proposed := e.proposeKeys(d)
	e = e.adopting(ctx, proposals{keys: proposed})
	var lines []string
	for _, name := range model.ToolsOf(proposed) {
		// It is no error here to be a member of none.
		visible, _ := e.Visible(ctx, action, model.SortedKeys(proposed[name]), false)
		for _, key := range visible {
			lines = append(lines, fmt.Sprintf("%s: project_names = { %s = %q }", name, key, proposed[name][key]))
		}
	}
	if len(lines) > 0 {
		notice.Warn(ctx, "Projects without a key "+fate, "No key leads to these projects. Map them in the provider; devops_inventory's provider_hcl has all the lines.\n%s", notice.List(lines))
	}
	return e
}

func (e Inspector) surveyAll(ctx context.Context, d directory, keys []model.Key) []snapshot {
	surveys, _ := tool.Each(keys, func(key model.Key) (snapshot, error) { return e.readSnapshot(ctx, key, d.tools[key], partMembers), nil })
	return surveys
}

// ProjectView is a project with its members, as the tools hold it.
type ProjectView struct {
	spec.Project
	// Members has the lowest role that each holds. Those whose levels fit no role are only in Access.
	Members map[model.Username]model.Role
	Access  map[model.Username]map[model.ToolName]string
}

func (s snapshot) view() ProjectView {
	view := ProjectView{Project: s.declaration(), Members: map[model.Username]model.Role{}, Access: map[model.Username]map[model.ToolName]string{}}
	for _, username := range s.members.Usernames() {
		view.Access[username] = s.accessOf(username)
		if role := s.members.LowestRole(username); role != model.NoRole {
			view.Members[username] = role
		}
	}
	return view
}

// accessOf describes what the person has in each tool that shows its members.
func (s snapshot) accessOf(username model.Username) map[model.ToolName]string {
	byTool := map[model.ToolName]string{}
	for name, list := range s.members {
		if !list.Hidden {
			byTool[name] = list.Of(username).String()
		}
	}
	return byTool
}

// Project looks a key up in every tool.
func (e Inspector) Project(ctx context.Context, key model.Key) (ProjectView, error) {
	if _, err := e.Visible(ctx, model.SearchProjects, []model.Key{key}, true); err != nil {
		return ProjectView{}, err
	}
	d, _ := e.choose(ctx, []model.Key{key})
	s := e.readSnapshot(ctx, key, d.tools[key], partMembers)
	if err := s.complete(tool.FieldKey, e.Tools()); err != nil {
		return ProjectView{}, err
	}
	return s.view(), nil
}

// Projects lists those whose key, name or description contains search, and that the member is in, if one is given.
func (e Inspector) Projects(ctx context.Context, search string, member model.Username) (views []ProjectView, err error) {
	action := model.ListProjects
	if search != "" || member != "" {
		action = model.SearchProjects
	}
	d, failed := e.listProjects(ctx)
	if err := failed.AsReadError("projects"); err != nil {
		return nil, err
	}
	keys, err := e.Visible(ctx, action, model.SortedKeys(d.tools), false)
	if err != nil {
		return nil, err
	}
	e.withKeyless(ctx, directory{tools: maps.Clone(d.tools), keyless: d.keyless}, action, "are not listed")
	for _, s := range e.surveyAll(ctx, d, keys) {
		if err := s.readError(); err != nil {
			return nil, err
		}
		view := s.view()
		if len(view.Tools) > 0 && contains(search, string(view.Key), view.Title, view.Description) && (member == "" || view.Access[member] != nil) {
			views = append(views, view)
		}
	}
	return views, nil
}

// Usage is one project's storage in one tool.
type Usage struct {
	Key  model.Key
	Tool model.ToolName
	// Bytes is nil if the tool cannot tell.
	Bytes *int64
}

// Storage measures the projects, or all of them if keys is nil.
func (e Inspector) Storage(ctx context.Context, keys []model.Key) ([]Usage, error) {
	d, failed := e.choose(ctx, keys)
	if err := failed.AsReadError("projects"); err != nil {
		return nil, err
	}
	e = e.withKeyless(ctx, d, model.ShowStorage, "are counted under the keys below")
	visible, err := e.Visible(ctx, model.ShowStorage, model.SortedKeys(d.tools), keys != nil)
	if err != nil {
		return nil, err
	}
	byProject, err := tool.Each(visible, func(key model.Key) (usage []Usage, err error) {
		s := e.readSnapshot(ctx, key, d.tools[key])
		if err := s.complete(notice.FieldProjects, e.Tools()); err != nil && (keys != nil || len(s.gaps) > 0) {
			return nil, err
		}
		project := s.declaration()
		sizes, failed := session.Across(ctx, e.Set, project.Tools, func(ctx context.Context, l *session.Session) (*int64, error) {
			bytes, err := l.Tool.Storage(ctx, l.Spec(project))
			if errors.Is(err, tool.ErrUnsupported) {
				return nil, nil
			}
			return &bytes, err
		})
		for _, name := range model.ToolsOf(sizes) {
			usage = append(usage, Usage{Key: key, Tool: name, Bytes: sizes[name]})
		}
		return usage, failed.AsReadError(project.Object())
	})
	return slices.Concat(byProject...), err
}
