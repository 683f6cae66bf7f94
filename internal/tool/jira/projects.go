package jira

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// unfinishedMark is a new project's description until its set-up is complete. It tells a later run
// that the project's default actors are Jira's doing, and that nobody has used the project yet.
const unfinishedMark = "Terraform has not finished setting up this project."

type project struct {
	ID          string     `json:"id"`
	Key         projectKey `json:"key"`
	Name        string     `json:"name"`
	Description string     `json:"description"`
	Lead        user       `json:"lead"`
	Type        string     `json:"projectTypeKey"`
	Assignee    string     `json:"assigneeType"`
	Archived    bool       `json:"archived"`
	Components  []struct{} `json:"components"`
	Versions    []struct{} `json:"versions"`
}

func (p project) unfinished() bool { return model.SameText(p.Description, unfinishedMark) }

// projectState is what a run knows of one project.
type projectState struct {
	key projectKey
	// gate is held exclusively to change the project itself, so that nothing sees it briefly restored.
	gate sync.RWMutex
	// staysArchived outlives a failed attempt to archive again, so that a repeat finishes it.
	staysArchived bool
	// leftDeletedRoles is set once this run has taken the deleted roles from the project.
	leftDeletedRoles atomic.Bool

	record memo.Value[project]
	scheme memo.Value[schemeID]
}

func (c *client) state(name tool.ProjectName) *projectState {
	key := keyOf(name)
	// Making the state cannot fail.
	state, _ := c.projects.At(key).Get(func() (*projectState, error) { return &projectState{key: key}, nil })
	return state
}

func (c *client) forget(state *projectState) {
	state.record.Forget()
	state.scheme.Forget()
	c.actorsByRole.At(state.key).Forget()
	c.actors.At(state.key).Forget()
}

func (c *client) project(ctx context.Context, state *projectState) (project, error) {
	return state.record.Get(func() (project, error) { return c.fetchProject(ctx, state.key) })
}

func (c *client) freshProject(ctx context.Context, state *projectState) (project, error) {
	state.record.Forget()
	return c.project(ctx, state)
}

func (c *client) fetchProject(ctx context.Context, key projectKey) (project, error) {
	found, err := rest.Get[project](ctx, c.api, key.path(), nil)
	switch {
	case err != nil:
		return project{}, c.absence(ctx, err)
	case found.Key == "":
		return project{}, fmt.Errorf("the answer for the project %s is no project", key)
	case found.Key != key:
		return project{}, fmt.Errorf("%w: %s is a former key of a project, and %w", tool.ErrNameTaken, key, &tool.RenamedError{To: string(found.Key)})
	}
	return found, nil
}

func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	found, err := rest.Get[project](ctx, c.api, rest.Path("/project/%s", id), nil)
	if err == nil && found.ID != id {
		return "", fmt.Errorf("the answer for the project with the ID %s is another project's", id)
	}
	return tool.ProjectName(found.Key), c.absence(ctx, err)
}

func (c *client) ListProjects(ctx context.Context) (names []tool.ProjectName, err error) {
	titles, err := c.listTitles(ctx)
	if err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(titles)) {
		names = append(names, tool.ProjectName(key))
	}
	return names, nil
}

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	deleted, err := c.deletedRoles(ctx, spec)
	if err != nil {
		return err
	}
	if err := c.ensureProject(ctx, spec, deleted); err != nil || len(deleted) == 0 {
		return err
	}
	if err := c.removeUnusedRoles(ctx, deleted); err != nil {
		return err
	}
	c.state(spec.Name).leftDeletedRoles.Store(true)
	// This takes the removed roles out of the scheme's ledger.
	_, err = c.ensureShared(ctx, nil)
	return err
}

func (c *client) ensureProject(ctx context.Context, spec tool.ProjectSpec, deleted roleList) (err error) {
	shared, err := c.ensureShared(ctx, nil)
	if err != nil {
		return err
	}
	state := c.state(spec.Name)
	state.gate.Lock()
	defer state.gate.Unlock()
	details := projectDetails{Name: strings.TrimSpace(spec.Title), Description: spec.Description, Lead: c.self}
	defer func() { c.noteTitle(state.key, details.Name, err) }()

	c.forget(state)
	p, err := c.project(ctx, state)
	if errors.Is(err, tool.ErrNotFound) && !errors.Is(err, tool.ErrNameTaken) {
		p, err = c.createProject(ctx, state, details, shared.scheme.scheme)
	}
	if err != nil {
		return err
	}
	repair := func() error {
		if err := c.vacateRoles(ctx, state.key, deleted); err != nil {
			return err
		}
		return c.repair(ctx, spec, details)
	}
	switch {
	case !spec.Retired:
		state.staysArchived = false
		if err := c.restore(ctx, state, p); err != nil {
			return err
		}
		if p.Archived {
			tool.Warn(ctx, fmt.Sprintf("%s may need re-indexing", p.Key), "The project %s is restored. If searches miss its issues, re-index it in its settings.", p.Key)
		}
		return repair()
	case p.Archived:
		hasDeletedRoles, err := c.mayHaveDeletedRoles(ctx, p, deleted)
		if err != nil || (details.match(p) && !hasDeletedRoles) {
			return err
		}
		return c.whileLive(ctx, state, p, repair)
	}
	if err := repair(); err != nil {
		return err
	}
	if err := c.takeCensus(ctx, state); err != nil {
		return err
	}
	return c.archive(ctx, state)
}

// repair works on a live project.
func (c *client) repair(ctx context.Context, spec tool.ProjectSpec, details projectDetails) error {
	state := c.state(spec.Name)
	p, err := c.project(ctx, state)
	if err != nil {
		return err
	}
	assigned, err := c.schemeOf(ctx, state)
	if err != nil {
		return err
	}
	shared, err := c.ensureShared(ctx, c.keptAudience(spec, p, assigned))
	if err != nil {
		return err
	}
	if assigned.ID != shared.scheme.ID {
		if p.Type == serviceProject {
			if err := c.keepPortal(ctx, assigned, shared); err != nil {
				return err
			}
		}
		if err := c.assignScheme(ctx, state, shared.scheme.scheme); err != nil {
			return err
		}
	}
	if err := c.repairActors(ctx, p, shared.roles); err != nil {
		return err
	}
	return c.writeDetails(ctx, p, details)
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	if err := c.deleteProject(ctx, spec, withContent); err != nil {
		return err
	}
	deleted, err := c.deletedRoles(ctx, spec)
	if err != nil {
		return err
	}
	return c.removeUnusedRoles(ctx, deleted)
}

func (c *client) deleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) (err error) {
	state := c.state(spec.Name)
	state.gate.Lock()
	defer state.gate.Unlock()
	defer c.forget(state)
	defer func() { c.noteTitle(state.key, "", err) }()

	p, err := c.freshProject(ctx, state)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	return c.whileLive(ctx, state, p, func() error {
		if !withContent && (p.Archived || p.unfinished()) {
			if err := c.confirmEmpty(ctx, state); err != nil {
				return err
			}
		}
		deleteErr := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: state.key.path()})
		if deleteErr != nil && !declined(deleteErr) {
			return deleteErr
		}
		if _, err := c.fetchProject(ctx, state.key); !errors.Is(err, tool.ErrNotFound) {
			return cmp.Or(deleteErr, err, errNoEffect)
		}
		return nil
	})
}
