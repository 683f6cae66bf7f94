package harbor

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/project"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func projectID(p *models.Project) int64 { return int64(p.ProjectID) }

// project reads the project afresh.
func (c *client) project(ctx context.Context, name string) (*models.Project, error) {
	answer, err := inProject(ctx, c, name, func() (*project.GetProjectOK, error) {
		return c.api.projects.GetProject(ctx, &project.GetProjectParams{ProjectNameOrID: name, XIsResourceName: asName})
	})
	if err != nil {
		return nil, err
	}
	if answer.Payload.Name != name {
		return nil, fmt.Errorf("asked for the project %q, but got %q: check that no proxy drops the header X-Is-Resource-Name", name, answer.Payload.Name)
	}
	return answer.Payload, nil
}

// findProject returns nil for a missing project.
func (c *client) findProject(ctx context.Context, name string) (*models.Project, error) {
	p, err := c.project(ctx, name)
	return p, tool.IgnoreAbsent(err)
}

// knownProject shares its read with the rest of the run.
func (c *client) knownProject(ctx context.Context, name string) (*models.Project, error) {
	p, err := c.projects.Get(ctx, name)
	if err == nil && p == nil {
		return nil, missingProject(name)
	}
	return p, err
}

// ProjectByID searches, because a robot that reads a missing project gets 403.
func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	number, err := strconv.ParseInt(id, 10, 32)
	if err != nil {
		return "", missingProject("with the ID " + id)
	}
	answer, err := c.api.projects.ListProjects(ctx, &project.ListProjectsParams{Q: new("project_id=" + formatID(number))})
	if err != nil {
		return "", err
	}
	for _, p := range answer.Payload {
		if p != nil && projectID(p) == number {
			return tool.ProjectName(p.Name), nil
		}
	}
	// An anonymous caller finds no private project either.
	if _, err := c.systemInfo(ctx); err != nil {
		return "", err
	}
	return "", missingProject("with the ID " + id)
}

func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	projects, err := list(projectID, func(page, size *int64) ([]*models.Project, int64, error) {
		projects, total, err := c.projectPage(ctx, page, size)
		// An anonymous caller is shown the public projects, with no error.
		if err == nil && !anyPrivate(projects) {
			_, err = c.systemInfo(ctx)
		}
		return projects, total, err
	})
	if err != nil {
		return nil, err
	}
	if err := c.warnIfFiltered(ctx, len(projects)); err != nil {
		return nil, err
	}
	var names []tool.ProjectName
	for _, p := range projects {
		if unused, err := c.isUnusedStock(ctx, p); err != nil {
			return nil, err
		} else if !unused {
			names = append(names, tool.ProjectName(p.Name))
		}
	}
	return names, nil
}

// warnIfFiltered notices a robot that is shown only the projects that it has rights on. Harbor does not filter the
// list of quotas, and a project has one at most.
func (c *client) warnIfFiltered(ctx context.Context, listed int) error {
	if !c.isRobot() {
		return nil
	}
	_, quotas, err := c.quotaPage(ctx, nil, new(int64(1)), new(int64(1)))
	if quotas > int64(listed) {
		tool.Warn(ctx, "Not every project is listed",
			`Harbor lists %d projects to the provider's robot, but has quotas for %d. Give the robot "Project: list" on the system.`,
			listed, quotas)
	}
	return err
}

// isUnusedStock recognises the public project that every Harbor starts with, while it has no image and no member.
func (c *client) isUnusedStock(ctx context.Context, p *models.Project) (bool, error) {
	const stockID, stockName = 1, "library"
	if p.ProjectID != stockID || p.Name != stockName || p.RepoCount > 0 {
		return false, nil
	}
	memberships, _, err := c.memberships(ctx, p.Name, "")
	return !slices.ContainsFunc(memberships, func(m *models.ProjectMemberEntity) bool { return m.EntityType != userEntity || m.EntityID != adminID }), err
}

func anyPrivate(projects []*models.Project) bool {
	for _, p := range projects {
		if p != nil && !isPublic(p) {
			return true
		}
	}
	return false
}

// projectsByName may be incomplete: the index confirms what it lacks.
func (c *client) projectsByName(ctx context.Context) (map[string]*models.Project, error) {
	projects, err := list(projectID, func(page, size *int64) ([]*models.Project, int64, error) { return c.projectPage(ctx, page, size) })
	byName := make(map[string]*models.Project, len(projects))
	for _, p := range projects {
		byName[p.Name] = p
	}
	return byName, err
}

func (c *client) countProjects(ctx context.Context) (int64, error) {
	return c.projectCount.Get(func() (int64, error) {
		_, total, err := c.projectPage(ctx, new(int64(1)), new(int64(1)))
		return total, err
	})
}

func (c *client) projectPage(ctx context.Context, page, size *int64) ([]*models.Project, int64, error) {
	answer, err := c.api.projects.ListProjects(ctx, &project.ListProjectsParams{Page: page, PageSize: size})
	if err != nil {
		return nil, 0, err
	}
	return answer.Payload, answer.XTotalCount, nil
}
