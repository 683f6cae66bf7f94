package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Spec is the project in the tool's terms.
func (l *Session) Spec(project spec.Project) tool.ProjectSpec {
	return tool.ProjectSpec{
		Key: project.Key, Name: l.ProjectName(project.Key), Title: project.Title, Description: project.Description,
		Retired: project.Retired, Repositories: project.Repositories, KeepVisibility: project.KeepVisibility.Has(l.Name),
	}
}

func (l *Session) readProject(ctx context.Context, project spec.Project) (tool.Project, error) {
	return follow(ctx, l, project.Key, func(name tool.ProjectName) (tool.Project, string, error) {
		spec := l.Spec(project)
		spec.Name = name
		found, err := l.Tool.ReadProject(ctx, spec)
		if err == nil && !Can[tool.ProjectFinder](l) {
			found.ID = cmp.Or(found.ID, string(name))
		}
		return found, found.ID, err
	})
}

// FindProject returns nil for a project that does not exist.
func (l *Session) FindProject(ctx context.Context, project spec.Project) (*tool.Project, error) {
	found, err := l.readProject(ctx, project)
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	return &found, nil
}

// ListProjects also looks for the mapped names, which may lie outside of what the tool lists.
func (l *Session) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	names, err := l.Tool.ListProjects(ctx)
	for key, mapped := range l.ProjectNames {
		if err == nil && !slices.ContainsFunc(names, mapped.Is) {
			var found *tool.Project
			if found, err = l.FindProject(ctx, spec.Project{Key: key}); found != nil {
				names = append(slices.Clip(names), mapped)
			}
		}
	}
	return names, err
}

// The objects that appear only where they differ. They give no access.
const (
	titleObject       = "name"
	descriptionObject = "description"
)

// ReadObjects describes the resource's own project, and claims it. Found is nil if it does not exist.
func (l *Session) ReadObjects(ctx context.Context, project spec.Project) (_ tool.Objects, found *tool.Project, err error) {
	if found, err = l.FindProject(ctx, project); err != nil {
		return nil, nil, err
	}
	if found == nil {
		wanted, err := l.Tool.WantedObjects(ctx, l.Spec(project))
		missing := tool.Objects{}
		for name := range wanted {
			missing[name] = tool.Missing
		}
		return missing, nil, err
	}
	l.projectClaims.At(project.Key).Set(found.ID)
	objects := maps.Clone(found.Objects)
	if found.Title != nil && !model.SameText(*found.Title, project.Title) {
		objects[titleObject] = "differs: " + *found.Title
	}
	if found.Description != nil && !model.SameText(*found.Description, project.Description) {
		objects[descriptionObject] = "differs: " + *found.Description
	}
	return objects, found, nil
}

// AllMissing reports whether no part of the project exists.
func AllMissing(objects tool.Objects) bool {
	for _, value := range objects {
		if value != tool.Missing {
			return false
		}
	}
	return true
}

// EnsureProject writes the project and reads it back.
func (l *Session) EnsureProject(ctx context.Context, project spec.Project) error {
	return l.projects.keep(project.Key, func() error { return l.writeProject(ctx, project) })
}

func (l *Session) writeProject(ctx context.Context, project spec.Project) error {
	spec := l.Spec(project)
	err := l.settle(ctx, func() error { return l.Tool.EnsureProject(ctx, spec) })
	l.rosters.At(refOf(spec.Name)).Forget()
	if err != nil {
		return err
	}
	wanted, err := l.Tool.WantedObjects(ctx, spec)
	if err != nil {
		return err
	}
	held, _, err := l.ReadObjects(ctx, project)
	if err != nil {
		return err
	}
	var differences []string
	for _, name := range model.SortedKeys(held) {
		switch {
		case held[name] == wanted[name]:
		case strings.HasPrefix(held[name], tool.StillWritable):
			if project.Retired {
				WarnIfWritable(ctx, project.Key, held)
			}
		case name == titleObject || name == descriptionObject:
			tool.Warn(ctx, fmt.Sprintf("the %s of %s stays", name, project.Key), "The %s of %s was not changed, and stays as drift. It %s", name, project.Key, held[name])
		default:
			differences = append(differences, fmt.Sprintf("%s reads as %q", name, held[name]))
		}
	}
	if len(differences) > 0 {
		return fmt.Errorf("the tool accepted the change, but %s", strings.Join(differences, ", "))
	}
	WarnIfWritable(ctx, project.Key, wanted)
	return nil
}

// WarnIfWritable names what leaves a retired project open to writes.
func WarnIfWritable(ctx context.Context, key model.Key, objects tool.Objects) {
	if gaps := objects.StillWritable(); len(gaps) > 0 {
		tool.Warn(ctx, string(key)+" is still writable", "The retired project %s is %s.", key, strings.Join(gaps, "; "))
	}
}

// Content describes what deleting the project would lose.
func (l *Session) Content(ctx context.Context, project spec.Project) ([]string, error) {
	found, err := l.FindProject(ctx, project)
	if err != nil || found == nil {
		return nil, err
	}
	content, err := l.Tool.Content(ctx, l.Spec(project))
	if err != nil {
		// A deletion that was under way may have ended meanwhile.
		if found, readErr := l.FindProject(ctx, project); readErr == nil && found == nil {
			return nil, nil
		}
	}
	return content, err
}

// CheckEmpty refuses to delete content.
func (l *Session) CheckEmpty(ctx context.Context, project spec.Project) error {
	if l.projects.isKept(l.KeyNow(ctx, project)) {
		return nil
	}
	content, err := l.Content(ctx, project)
	if err != nil || len(content) == 0 {
		return err
	}
	return notice.Refuse(notice.NoField, "The project is not empty",
		"%s: %s holds %s, so it is not deleted. If only its block is renamed, write a moved block. For another key, map the new one to this project in "+
			"project_names, and drop the old block with a removed block. To end the project, move or delete the content, or first apply "+
			`on_destroy = "retire" to keep it, or on_destroy = "delete" to lose it.`, l.Name, project.Key, model.JoinSome(content))
}

// DisposeOfProject follows CheckEmpty where that applies.
func (l *Session) DisposeOfProject(ctx context.Context, project spec.Project) error {
	return l.projects.dropUnlessKept(l.KeyNow(ctx, project), func() error {
		_, err := l.readProject(ctx, project)
		switch {
		case tool.IgnoreAbsent(err) != nil:
			return err
		case errors.Is(err, errReplaced), err != nil && project.OnDestroy == spec.RetireProject:
			return nil
		case project.OnDestroy == spec.RetireProject:
			project.Retired = true
			return l.writeProject(ctx, project)
		}
		native, repeated := l.Spec(project), false
		defer l.rosters.At(refOf(native.Name)).Forget()
		defer l.projectsByID.ForgetAll()
		return l.settle(ctx, func() error {
			if repeated && project.OnDestroy == spec.DeleteIfEmpty {
				if err := l.CheckEmpty(ctx, project); err != nil {
					return err
				}
			}
			repeated = true
			return l.Tool.DeleteProject(ctx, native, project.OnDestroy == spec.DeleteWithContent)
		})
	})
}
