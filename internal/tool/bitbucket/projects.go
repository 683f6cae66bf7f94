package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// The keys of tool.Objects.
const (
	projectObject         = "project"
	defaultObject         = "default_permission"
	repositoriesObject    = "repositories"
	newRepositoriesObject = "new_repositories"
)

// project is also the body of a write. There, a key would rename an existing project.
type project struct {
	ID          int              `json:"id,omitempty"`
	Key         tool.ProjectName `json:"key,omitempty"`
	Name        string           `json:"name"`
	Description string           `json:"description"`
	Public      bool             `json:"public"`
	// Owner is set for a personal project.
	Owner *user `json:"owner,omitempty"`
}

func (p project) identity() string { return strconv.Itoa(p.ID) }

func (c *client) readProject(ctx context.Context, key tool.ProjectName) (project, error) {
	observed, err := rest.Get[project](ctx, c.api, projectScope(key).path, nil)
	if err == nil && !observed.Key.Is(key) {
		return project{}, &tool.RenamedError{To: string(observed.Key)}
	}
	return observed, c.asAbsence(ctx, err)
}

// project reads afresh, and spares the member list a request.
func (c *client) project(ctx context.Context, key tool.ProjectName) (project, error) {
	observed, err := c.readProject(ctx, key)
	if err != nil {
		c.projects.At(key).Forget()
		return project{}, err
	}
	c.projects.At(key).Set(observed)
	return observed, nil
}

func (c *client) knownProject(ctx context.Context, key tool.ProjectName) (project, error) {
	return c.projects.At(key).Get(func() (project, error) { return c.readProject(ctx, key) })
}

// ProjectByID goes through the listing, since no route takes an ID.
func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	observed, found, err := find(ctx, c.api, "/projects", nil, func(p project) bool { return p.identity() == id })
	if found || err != nil {
		return observed.Key, err
	}
	if err := c.confirmToken(ctx); err != nil {
		return "", err
	}
	return "", fmt.Errorf("the project with the ID %s: %w", id, tool.ErrNotFound)
}

func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	projects, err := list[project](ctx, c.api, "/projects", nil)
	if err != nil {
		return nil, err
	}
	var keys []tool.ProjectName
	for _, p := range projects {
		keys = append(keys, p.Key)
	}
	return keys, c.confirmToken(ctx)
}

func (c *client) DesiredLayout(_ context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	return desiredLayout(spec), nil
}

func desiredLayout(spec tool.ProjectSpec) tool.Layout {
	objects := tool.Objects{projectObject: "private", defaultObject: "none", repositoriesObject: "not retired"}
	if spec.KeepVisibility {
		objects[projectObject], objects[defaultObject] = "visibility kept", "read at most"
	}
	layout := tool.Layout{Objects: objects}
	if spec.Retired {
		objects[repositoriesObject] = "archived"
		layout.SetStillWritable(newRepositoriesObject, "still writable: masters and admins can create repositories")
	}
	return layout
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	observed, err := c.project(ctx, spec.Name)
	if err != nil {
		return tool.Project{}, err
	}
	var defaults []permission
	var state retirement
	err = tool.Together(
		func() (err error) { defaults, err = c.defaultPermissions(ctx, spec.Name); return err },
		func() (err error) { state, err = c.retirementOf(ctx, spec.Name); return err },
	)
	if err != nil {
		return tool.Project{}, c.asAbsence(ctx, err)
	}

	read := tool.Project{ID: observed.identity(), Title: &observed.Name, Description: &observed.Description, Retired: state.retired(), Layout: desiredLayout(spec)}
	if observed.Public && !spec.KeepVisibility {
		read.Objects[projectObject] = "public"
		read.Excess = append(read.Excess, publicAccess("the project"))
	}
	if excess := excessiveDefaults(spec, defaults); len(excess) > 0 {
		read.Objects[defaultObject] = string(excess[0])
		read.Excess = append(read.Excess, tool.Grant{
			Kind: tool.PublicAccess, Subject: "all users", Level: excess[0].role(), Detail: fmt.Sprintf("%s as the project's default permission", excess[0]),
		})
	}
	if spec.Retired && len(state.live) > 0 {
		err = c.describeUnarchived(ctx, state, &read.Layout)
	} else if !spec.Retired && len(state.marked) > 0 {
		read.Objects[repositoriesObject] = fmt.Sprintf("%d retired", len(state.marked))
	}
	return read, err
}

// EnsureProject closes the project before anything that could be refused.
func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	observed, err := c.project(ctx, spec.Name)
	if renamed, is := errors.AsType[*tool.RenamedError](err); is {
		// A new project under the former key would take over the remotes of the renamed one.
		return fmt.Errorf("the key %s leads to the project %s: map that key in project_names, or choose another key", spec.Name, renamed.To)
	}
	if errors.Is(err, tool.ErrNotFound) {
		return c.createProject(ctx, spec)
	}
	if err != nil {
		return err
	}
	if err := c.restrict(ctx, spec, observed); err != nil {
		return err
	}
	if err := c.writeDetails(ctx, spec, observed); err != nil {
		return err
	}
	if spec.Retired {
		return c.retire(ctx, spec.Name)
	}
	return c.reactivate(ctx, spec.Name)
}

// createProject has nothing to retire or reactivate, as a new project has no repositories.
func (c *client) createProject(ctx context.Context, spec tool.ProjectSpec) error {
	defer c.principals.At(projectScope(spec.Name)).Forget()
	defer c.repositoryLists.At(spec.Name).Forget()
	created := project{Key: spec.Name, Name: spec.Title, Description: spec.Description}
	if err := c.writeProject(ctx, http.MethodPost, "/projects", created); err != nil {
		return err
	}
	spec.KeepVisibility = false
	return c.restrict(ctx, spec, created)
}

func (c *client) writeDetails(ctx context.Context, spec tool.ProjectSpec, observed project) error {
	if model.SameText(observed.Name, spec.Title) && model.SameText(observed.Description, spec.Description) {
		return nil
	}
	wanted := project{Name: spec.Title, Description: spec.Description, Public: observed.Public && spec.KeepVisibility}
	defer c.projects.At(spec.Name).Forget()
	err := c.writeProject(ctx, http.MethodPut, projectScope(spec.Name).path, wanted)
	if tool.HasStatus(err, http.StatusBadRequest, http.StatusConflict) {
		tool.Warn(ctx, fmt.Sprintf("%s keeps its name and description", spec.Name), "The name and description of %s were refused: %v.", spec.Name, err)
		return nil
	}
	return err
}

func (c *client) writeProject(ctx context.Context, method, path string, body project) error {
	body.Name = strings.TrimSpace(body.Name)
	err := c.api.Do(ctx, rest.Request{Method: method, Path: path, Body: body})
	if transport.Status(err) == http.StatusConflict {
		return fmt.Errorf("%w: check that no other project is named %q", err, body.Name)
	}
	return err
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	// A former key can lead to the renamed project.
	doomed, err := c.project(ctx, spec.Name)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	// The marks go first: once the project is gone, a repeat could not learn its ID.
	if err := c.dropMarks(ctx, func(mark grantMark) bool { return mark.projectID == doomed.identity() }); err != nil {
		return err
	}
	defer c.projects.At(spec.Name).Forget()
	defer c.repositoryLists.At(spec.Name).Forget()
	// Repositories are removed in the background, and hold their project until then.
	return tool.Await(ctx, c.config.Retry, "deleting the project's repositories", func() (bool, error) {
		refusal := c.unlessGone(ctx, c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: projectScope(spec.Name).path}))
		if transport.Status(refusal) != http.StatusConflict {
			return true, refusal
		}
		repositories, err := c.repositories(ctx, spec.Name)
		if err != nil {
			return false, err
		}
		if len(repositories) > 0 && !withContent {
			return false, fmt.Errorf("%w: it holds %s now (%w)", tool.ErrRefused, countRepositories(repositories), refusal)
		}
		return false, tool.Do(repositories, func(r repository) error {
			return c.unlessGone(ctx, c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: r.scope().path}))
		})
	})
}
