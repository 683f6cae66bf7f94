package confluence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func layoutOf(status spaceStatus, anonymous permissionSet, spec tool.ProjectSpec) tool.Layout {
	layout := tool.Layout{Objects: tool.Objects{"space": string(status), "anonymous": anonymous.String()}}
	switch {
	case status == archived:
		layout.SetStillWritable("space", "still writable: archived, which only hides it from search and lists")
	case spec.Retired:
		layout.SetStillWritable("space", "still writable: not archived")
	}
	return layout
}

// anonymousExcess is what anonymous users hold and are not to keep.
func anonymousExcess(grants spaceGrants, spec tool.ProjectSpec) permissionSet {
	if spec.KeepVisibility {
		return tool.Without(grants.of[anonymous], permissionSet{viewSpace})
	}
	return grants.of[anonymous]
}

func (*client) DesiredLayout(_ context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	return layoutOf(statusOf(spec), nil, spec), nil
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	found, grants, err := c.readSpaceAndGrants(ctx, spec.Name)
	if err != nil {
		return tool.Project{}, err
	}
	open := anonymousExcess(grants, spec)
	project := tool.Project{
		ID: found.Number.String(), Created: found.created(),
		Title: &found.Name, Description: found.description(), Retired: new(found.Status == archived),
		Layout: layoutOf(found.Status, open, spec),
	}
	if len(open) > 0 {
		project.Excess = []tool.Grant{{Kind: tool.PublicAccess, Subject: "anonymous users", Detail: "anonymous access with " + open.String()}}
	}
	return project, nil
}

func (c *client) listSpaces(ctx context.Context, types ...string) ([]space, error) {
	listings, err := tool.Gather([]spaceStatus{live, archived}, func(status spaceStatus) ([]space, error) {
		return list[space](ctx, c.api, "/space", url.Values{"type": types, "status": {string(status)}})
	})
	if err == nil {
		// A visitor is given a shorter list, not an error.
		_, err = c.currentUser(ctx)
	}
	return listings, err
}

// ProjectByID tells a space that is gone from a namesake. A key itself never changes.
func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	spaces, err := c.listSpaces(ctx)
	if i := slices.IndexFunc(spaces, func(s space) bool { return s.Number.String() == id }); i >= 0 {
		return spaces[i].Key, nil
	}
	return "", cmp.Or(err, fmt.Errorf("the space with the ID %s: %w", id, tool.ErrNotFound))
}

func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	listings, err := c.listSpaces(ctx, "global")
	if err != nil {
		return nil, err
	}
	var names []tool.ProjectName
	for _, listed := range listings {
		names = append(names, listed.Key)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	c.forgetSpace(spec.Name)
	found, grants, err := c.readSpaceAndGrants(ctx, spec.Name)
	if errors.Is(err, tool.ErrNotFound) {
		return c.createSpace(ctx, spec)
	}
	if err != nil {
		return err
	}
	if !spec.Retired {
		// Whatever an earlier write left to do, the space is not to be archived again.
		c.restored.Delete(idOf(spec.Name))
	}
	if found.Status == archived && !spec.Retired {
		if err := c.ensureStatus(ctx, found.Key, live); err != nil {
			return err
		}
	}
	if observed, open := grants.of[anonymous], anonymousExcess(grants, spec); len(open) > 0 {
		if err := c.setPermissions(ctx, found.Key, anonymous, observed, tool.Without(observed, open)); err != nil {
			return err
		}
	}
	if found.shownDetailsDiffer(spec) || found.description() == nil {
		err := c.despiteArchive(ctx, found.Key, func() error { return c.updateSpace(ctx, found, spec) })
		if _, leftLive := c.restored.Load(idOf(spec.Name)); refused(err) && !leftLive {
			tool.Warn(ctx, fmt.Sprintf("%s keeps its name and description", found.Key), "Confluence refused the new name or description of %s: %v.", found.Key, err)
		} else if err != nil {
			return err
		}
	}
	if found.Status != archived && spec.Retired {
		return c.ensureStatus(ctx, found.Key, archived)
	}
	return nil
}

// createSpace uses the private route. The ordinary one lets every user in until the defaults are revoked.
func (c *client) createSpace(ctx context.Context, spec tool.ProjectSpec) error {
	defer c.forgetSpace(spec.Name)
	err := c.write(ctx, rest.Request{Method: http.MethodPost, Path: "/space/_private", Body: detailsOf(spec.Name, spec)})
	switch {
	case refused(err) && transport.Status(err) != http.StatusForbidden:
		return fmt.Errorf("%w. If the key is taken, wait until that space is deleted, or give its spelling in project_names", err)
	case err != nil:
		return blameLicence(err)
	case spec.Retired:
		return c.ensureStatus(ctx, spec.Name, archived)
	}
	return nil
}

func (c *client) updateSpace(ctx context.Context, found space, spec tool.ProjectSpec) error {
	defer c.spaces.At(idOf(found.Key)).Forget()
	err := c.write(ctx, rest.Request{Method: http.MethodPut, Path: rest.Path("/space/%s", found.Key), Body: detailsOf(found.Key, spec)})
	if err != nil || found.Status != archived {
		return blameLicence(err)
	}
	after, err := c.getSpace(ctx, found.Key, "description.plain")
	if err == nil && after.shownDetailsDiffer(spec) {
		return errIgnored
	}
	return err
}

// blameLicence gives the cause of a bare 403 to a superuser.
func blameLicence(err error) error {
	if refused(err) && transport.Status(err) == http.StatusForbidden {
		return fmt.Errorf("%w. Confluence refuses this while its licence has expired or has too many users: renew it, or deactivate users", err)
	}
	return err
}

// DeleteProject needs no step for the content, which goes with the space.
func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, _ bool) error {
	defer c.forgetSpace(spec.Name)
	return c.deleteAndWait(ctx, "deleting the space "+string(spec.Name), rest.Path("/space/%s", spec.Name), func() error {
		_, err := c.getSpace(ctx, spec.Name, "")
		return err
	})
}
