package jira

import (
	"context"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// projectView is a project with all that decides who gets in.
type projectView struct {
	project
	shared sharedParts
	actors projectActors
	// scheme is the one assigned. For an archived project, where Jira does not tell, the shared one stands in.
	scheme scheme
}

func (v projectView) usesSharedScheme() bool {
	return v.shared.scheme.exists && v.scheme.ID == v.shared.scheme.ID
}

func (v projectView) diff() grantDiff {
	return v.shared.diffOf(v.scheme)
}

func (c *client) view(ctx context.Context, spec tool.ProjectSpec) (view projectView, err error) {
	state := c.state(spec.Name)
	state.gate.RLock()
	defer state.gate.RUnlock()
	if view.project, err = c.project(ctx, state); err != nil {
		return view, err
	}
	err = tool.Together(
		func() (err error) { view.shared, err = c.sharedParts(ctx, nil); return err },
		func() (err error) { view.actors, err = c.actorsOf(ctx, view.project); return err },
		func() (err error) {
			if !view.Archived {
				view.scheme, err = c.schemeOf(ctx, state)
			}
			return err
		},
	)
	if readers := c.keptAudience(spec, view.project, view.scheme); err == nil && len(readers) > 0 {
		view.shared, err = c.sharedParts(ctx, readers)
	}
	if view.usesSharedScheme() || view.Archived {
		view.scheme = view.shared.scheme.scheme
	}
	return view, err
}

const (
	objectProject  = "project"
	objectLead     = "lead"
	objectSelf     = "provisioning_account"
	objectScheme   = "scheme"
	objectGrants   = "scheme.grants"
	objectExtended = "scheme.extended_administration"

	live, archived = "live", "archived"
	ledBySelf      = "provisioning account"
	rolePresent    = "present"
)

func objectRole(role model.Role) string { return "role." + roleName(role) }

func (c *client) DesiredLayout(_ context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	objects := tool.Objects{objectProject: archived, objectLead: ledBySelf, objectGrants: grantsAsModelled, objectExtended: extendedOn}
	for role := range c.config.Roles {
		objects[objectRole(role)] = rolePresent
	}
	if !spec.Retired {
		maps.Copy(objects, tool.Objects{objectProject: live, objectScheme: c.schemeName, objectSelf: roleName(model.Admin)})
	}
	return tool.Layout{Objects: objects}, nil
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	view, err := c.view(ctx, spec)
	if err != nil {
		return tool.Project{}, err
	}
	objects := c.sharedObjects(view.shared)
	objects[objectLead] = string(view.Lead.Name)
	if view.Lead.Name.Is(c.self) {
		objects[objectLead] = ledBySelf
	}
	if view.Archived {
		objects[objectProject] = archived
	} else {
		maps.Copy(objects, c.liveObjects(view))
	}
	excess, err := c.excess(ctx, view)
	if err != nil {
		return tool.Project{}, err
	}
	read := tool.Project{
		ID: view.ID, Title: &view.Name, Description: &view.Description, Retired: &view.Archived,
		Layout: tool.Layout{Objects: objects}, Excess: excess, Shortfall: view.shortfall(), UnsupportedKind: view.oddity(),
	}
	err = c.readDeletedRoles(ctx, spec, view, &read)
	return read, err
}

func (c *client) liveObjects(view projectView) tool.Objects {
	objects := tool.Objects{objectProject: live, objectScheme: c.schemeName, objectSelf: tool.Missing}
	if view.unfinished() {
		objects[objectProject] = "unfinished"
	}
	if !view.usesSharedScheme() {
		objects[objectScheme] = view.scheme.Name
		if view.scheme.Name == c.schemeName {
			objects[objectScheme] += " (a duplicate)"
		}
	}
	if view.actors.hasRole(c.self, model.Admin) {
		objects[objectSelf] = roleName(model.Admin)
	}
	return objects
}

func (c *client) sharedObjects(p sharedParts) tool.Objects {
	objects := tool.Objects{objectGrants: tool.Missing, objectExtended: p.scheme.extended}
	if p.scheme.exists {
		objects[objectGrants] = p.diff.describe(p.roles)
	}
	for role := range c.config.Roles {
		objects[objectRole(role)] = rolePresent
	}
	for _, role := range c.missingRoles(p.roles) {
		objects[objectRole(role)] = tool.Missing
	}
	return objects
}
