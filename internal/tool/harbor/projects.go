package harbor

import (
	"context"
	"fmt"
	"slices"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/project"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The keys of a project's objects.
const (
	objectProject = "project"
	objectPushes  = "pushes"
	objectImages  = "images"
)

const proxyCache = "a proxy cache"

// isPublic errs towards public: Harbor stores any text, and takes "1" and "TRUE" for true.
func isPublic(p *models.Project) bool {
	return p.Metadata != nil && p.Metadata.Public != "" && p.Metadata.Public != "false"
}

func soundLayout(spec tool.ProjectSpec, retired, quotasOn bool) tool.Layout {
	objects := tool.Objects{objectProject: "private", objectPushes: "allowed"}
	if spec.KeepVisibility {
		objects[objectProject] = "visibility kept"
	}
	layout := tool.Layout{Objects: objects}
	switch {
	case retired && quotasOn:
		layout.Objects[objectPushes] = "stopped"
		layout.SetStillWritable(objectImages, "still writable: existing images can be retagged and deleted")
	case retired:
		layout.SetStillWritable(objectPushes, "still writable: project quotas are switched off")
	}
	return layout
}

func (c *client) DesiredLayout(ctx context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	if !spec.Retired {
		return soundLayout(spec, false, false), nil
	}
	quotasOn, err := c.quotasEnforced(ctx)
	if err != nil {
		return tool.Layout{}, err
	}
	return soundLayout(spec, true, quotasOn), nil
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	p, err := c.knownProject(ctx, spell(spec.Name))
	if err != nil {
		return tool.Project{}, err
	}
	state, err := c.readRetirement(ctx, p)
	if err != nil {
		return tool.Project{}, err
	}
	retired := state.retired()
	read := tool.Project{
		ID:      formatID(projectID(p)),
		Created: formatCreated(p.CreationTime),
		Retired: &retired,
		Layout:  soundLayout(spec, retired, state.quotasOn),
	}
	if p.RegistryID != 0 {
		read.UnsupportedKind = proxyCache
	}
	if !retired && state.label != nil {
		read.Objects[objectPushes] = "allowed, but labelled retired"
	}
	if isPublic(p) && !spec.KeepVisibility {
		read.Objects[objectProject] = "public"
		read.Excess = []tool.Grant{{Kind: tool.PublicAccess, Subject: "anyone", Detail: "pull from every repository without logging in"}}
	}
	return read, nil
}

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	name := spell(spec.Name)
	if err := checkProjectName(name); err != nil {
		return err
	}
	c.projects.Forget(name)
	p, err := c.findProject(ctx, name)
	if err != nil {
		return err
	}
	if p != nil {
		return c.repairProject(ctx, p, spec)
	}
	if p, err = c.createProject(ctx, name); err != nil {
		c.projects.Forget(name)
		return err
	}
	if spec.Retired || isPublic(p) {
		return c.repairProject(ctx, p, spec)
	}
	// Labels go by the project's ID, so a new project has none.
	c.projects.Set(name, p)
	c.retiredLabels.At(projectID(p)).Set(nil)
	return nil
}

func (c *client) repairProject(ctx context.Context, p *models.Project, spec tool.ProjectSpec) error {
	defer c.projects.Forget(p.Name)
	if isPublic(p) && !spec.KeepVisibility {
		_, err := c.api.projects.UpdateProject(ctx, &project.UpdateProjectParams{
			ProjectNameOrID: p.Name, XIsResourceName: asName, Project: &models.ProjectReq{Metadata: private()},
		})
		if err != nil {
			return err
		}
	}
	c.quotas.Forget(projectID(p))
	c.retiredLabels.At(projectID(p)).Forget()
	defer c.retiredLabels.At(projectID(p)).Forget()
	state, err := c.readRetirement(ctx, p)
	if err != nil {
		return err
	}
	if spec.Retired {
		return c.retire(ctx, state)
	}
	return c.reactivate(ctx, state)
}

func private() *models.ProjectMetadata { return &models.ProjectMetadata{Public: "false"} }

// createProject fails on a conflict: a project that has appeared since it was looked for may be someone else's.
func (c *client) createProject(ctx context.Context, name string) (*models.Project, error) {
	if err := c.requireAllProjects(ctx); err != nil {
		return nil, err
	}
	_, err := c.api.projects.CreateProject(ctx, &project.CreateProjectParams{Project: &models.ProjectReq{ProjectName: name, Metadata: private()}})
	if err != nil {
		return nil, err
	}
	return c.project(ctx, name)
}

// requireAllProjects keeps a robot whose rights are on named projects from creating one that it could neither read nor delete.
// Only a robot that may list the system's robots can see that beforehand.
func (c *client) requireAllProjects(ctx context.Context) error {
	if !c.isRobot() {
		return nil
	}
	robots, err := c.robotAccounts(ctx, wholeSystem)
	if slices.ContainsFunc(robots, func(r *models.Robot) bool { return r.Name == c.username && len(rightsIn(r, allProjects)) == 0 }) {
		return fmt.Errorf("%s has rights on named projects only, so it could not use a new one: choose \"Cover all projects\" for it in Harbor", c.username)
	}
	return unlessForbidden(err)
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	name := spell(spec.Name)
	defer c.projects.Forget(name)
	defer c.listings.At(name).Forget()
	p, err := c.findProject(ctx, name)
	if err != nil || p == nil {
		return err
	}
	record, err := c.findRetiredLabel(ctx, p)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if withContent && p.RepoCount > 0 {
		if err := c.deleteRepositories(ctx, name); err != nil {
			return err
		}
	}
	_, err = inProject(ctx, c, name, func() (*project.DeleteProjectOK, error) {
		return c.api.projects.DeleteProject(ctx, &project.DeleteProjectParams{ProjectNameOrID: name, XIsResourceName: asName})
	})
	if refused(err, codePrecondition) {
		return fmt.Errorf("%w: %w: empty the project, or stop what pushes to it", tool.ErrRefused, err)
	}
	if err := tool.IgnoreAbsent(err); err != nil {
		return err
	}
	// The label goes last, since a project that survives needs it. By then it is out of a robot's reach.
	if err := c.deleteLabel(ctx, record); err != nil && !refused(err, codeForbidden) {
		tool.Warn(ctx, "A label of "+name+" remains", "The project %s is deleted, but its label %s remains in Harbor's database, where it has no effect: %v.", name, retiredLabel, err)
	}
	return nil
}
