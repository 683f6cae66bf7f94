package jira

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// A project role and its grants serve all projects. So a deleted role is taken from one project's people at a time,
// and what is shared goes only once no project has anyone in it.

// What ReadProject says of a deleted role.
const (
	deletedWithMembers = "deleted, but has members"
	deletedAndUnused   = "deleted, but still defined"
)

// deletedRoles finds the project roles of spec.DeletedRoles that exist. Each has its former role set.
func (c *client) deletedRoles(ctx context.Context, spec tool.ProjectSpec) (deleted roleList, err error) {
	if len(spec.DeletedRoles) == 0 {
		return nil, nil
	}
	roles, err := c.allRoles(ctx)
	for _, role := range spec.DeletedRoles {
		i := roles.indexOf(roleName(role))
		if i < 0 || roles[i].role != model.NoRole || roles[i].unmanaged {
			continue
		}
		found := roles[i]
		found.role = role
		deleted = append(deleted, found)
	}
	return deleted, err
}

// readDeletedRoles adds to the project what EnsureProject would remove of them.
func (c *client) readDeletedRoles(ctx context.Context, spec tool.ProjectSpec, view projectView, read *tool.Project) error {
	deleted, err := c.deletedRoles(ctx, spec)
	if err != nil {
		return err
	}
	for _, r := range deleted {
		if members := view.actors.holdersOf(r, "the project role "+r.Name); len(members) > 0 {
			read.Objects[objectRole(r.role)] = deletedWithMembers
			read.Excess = append(read.Excess, members...)
			continue
		}
		if c.state(spec.Name).leftDeletedRoles.Load() {
			// If the role has become unused since PAY's repair, then WEB's repair is under way, and removes it.
			continue
		}
		removals, err := c.sharedRemovals(ctx, r)
		if err != nil {
			return err
		}
		if len(removals) > 0 {
			read.Objects[objectRole(r.role)] = deletedAndUnused
		}
	}
	return nil
}

// mayHaveDeletedRoles tells whether an archived project must be restored for them.
func (c *client) mayHaveDeletedRoles(ctx context.Context, p project, deleted roleList) (bool, error) {
	for _, r := range deleted {
		if inUse, err := c.mayHaveMembers(ctx, p, r); inUse || err != nil {
			return inUse, err
		}
	}
	return false, nil
}

// vacateRoles takes everyone in a live project out of the roles.
func (c *client) vacateRoles(ctx context.Context, key projectKey, deleted roleList) error {
	for _, r := range deleted {
		members, err := c.roleActors(ctx, key, r.ID.String())
		if err != nil {
			return err
		}
		for _, member := range members {
			if err := c.dropActor(ctx, key, r.ID.String(), member); err != nil {
				return err
			}
		}
		c.vacated.Store(rolePath(key, r.ID.String()), struct{}{})
	}
	return nil
}

// removeUnusedRoles removes the grants and the project role of each deleted role that nobody has any more.
func (c *client) removeUnusedRoles(ctx context.Context, deleted roleList) error {
	if len(deleted) == 0 {
		return nil
	}
	c.roleRemoval.Lock()
	defer c.roleRemoval.Unlock()
	for _, r := range deleted {
		if err := c.removeIfUnused(ctx, r); err != nil {
			return fmt.Errorf("removing the project role %s: %w", r.Name, err)
		}
	}
	return nil
}

func (c *client) removeIfUnused(ctx context.Context, r projectRole) error {
	if removals, err := c.sharedRemovals(ctx, r); err != nil || len(removals) == 0 {
		return err
	}
	// What this run remembers is enough to keep the role, but not to delete it.
	c.forgetActors()
	removals, err := c.sharedRemovals(ctx, r)
	if err != nil {
		return err
	}
	c.sharedWrites.Lock()
	defer c.sharedWrites.Unlock()
	defer c.roles.Forget()
	defer c.forgetSchemes()
	c.removedRoles.Store(r.ID.String(), struct{}{})
	for _, removal := range removals {
		// Jira's own 404 means that another run was quicker.
		if err := c.api.Do(ctx, removal); err != nil && !answered(err, http.StatusNotFound) {
			return err
		}
	}
	return nil
}

// sharedRemovals is empty while any project may have someone in the role. The project role itself stays
// if it was made by hand, or if a scheme that is not this configuration's grants it something.
func (c *client) sharedRemovals(ctx context.Context, r projectRole) (removals []rest.Request, err error) {
	if inUse, err := c.usedAnywhere(ctx, r); inUse || err != nil {
		return nil, err
	}
	schemes, err := c.listSchemes(ctx, url.Values{"expand": {"permissions"}})
	if err != nil {
		return nil, err
	}
	staysDefined := r.Description != roleDescription(r.role)
	for _, s := range schemes {
		for _, g := range s.grantsTo(r) {
			if c.isSharedScheme(s) {
				removals = append(removals, s.revocation(g))
			} else {
				staysDefined = true
			}
		}
	}
	if staysDefined {
		return removals, nil
	}
	return append(removals, rest.Request{Method: http.MethodDelete, Path: "/role/" + r.ID.String()}), nil
}

func (c *client) isSharedScheme(s scheme) bool {
	name, _, _ := strings.Cut(s.Name, audienceOpening)
	return strings.EqualFold(s.Name, c.schemeName) || strings.EqualFold(name, c.schemeName)
}

// usedAnywhere also looks in the projects that the provider does not manage.
func (c *client) usedAnywhere(ctx context.Context, r projectRole) (bool, error) {
	projects, err := c.listProjects(ctx)
	if err != nil {
		return false, err
	}
	inUse, err := tool.Each(projects, func(listed project) (bool, error) {
		// The gate keeps this run from archiving the project meanwhile, after which its roles could read as empty.
		state := c.state(tool.ProjectName(listed.Key))
		state.gate.RLock()
		defer state.gate.RUnlock()
		p, err := c.project(ctx, state)
		if err != nil {
			return false, tool.IgnoreAbsent(err)
		}
		p.Archived = p.Archived || listed.Archived
		return c.mayHaveMembers(ctx, p, r)
	})
	return slices.Contains(inUse, true), err
}

// mayHaveMembers is also true for an archived project that hides its members, unless this run has vacated the role there.
func (c *client) mayHaveMembers(ctx context.Context, p project, r projectRole) (bool, error) {
	if !p.Archived {
		members, err := c.roleActors(ctx, p.Key, r.ID.String())
		return len(members) > 0, err
	}
	if _, isVacated := c.vacated.Load(rolePath(p.Key, r.ID.String())); isVacated {
		return false, nil
	}
	actors, err := c.actorsOf(ctx, p)
	return actors.hidden || len(actors.holdersOf(r, "")) > 0, err
}
