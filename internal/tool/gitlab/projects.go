package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The keys of Objects, and the values of objectState.
const (
	objectVisibility = "group.visibility"
	objectState      = "group.state"

	groupActive     = "active"
	groupArchived   = "archived"
	groupLeftOpen   = "retired, but not archived"
	groupOnlyMarked = "still writable: archiving a group takes GitLab 18.9"
)

func (c *client) retiredState() string {
	if c.canArchive {
		return groupArchived
	}
	return groupOnlyMarked
}

// showsRetirement is false where there is neither an archive nor a mark.
func (c *client) showsRetirement() bool { return c.canArchive || c.admin }

func (c *client) stateOf(g group, spec tool.ProjectSpec) string {
	switch {
	case c.leftOpen(g):
		return groupLeftOpen
	case g.Archived || g.markedRetired() || (spec.Retired && !c.showsRetirement()):
		return c.retiredState()
	}
	return groupActive
}

func (c *client) DesiredLayout(_ context.Context, spec tool.ProjectSpec) (tool.Layout, error) {
	state := groupActive
	if spec.Retired {
		state = c.retiredState()
	}
	return layoutOf(spec, sdk.PrivateVisibility, state), nil
}

func layoutOf(spec tool.ProjectSpec, visibility sdk.VisibilityValue, state string) tool.Layout {
	layout := tool.Layout{Objects: tool.Objects{objectState: state}}
	if state == groupOnlyMarked {
		layout.SetStillWritable(objectState, state)
	}
	if !spec.KeepVisibility {
		layout.Objects[objectVisibility] = string(visibility)
	}
	return layout
}

func (c *client) ReadProject(ctx context.Context, spec tool.ProjectSpec) (tool.Project, error) {
	path := groupPath(spec.Name)
	// A member change may have the group open just now.
	defer c.archiveLocks.Lock(path.key())()
	g, err := c.freshGroup(ctx, path)
	if absent(err, noGroup) && path.parent() == "" {
		err = c.absence(ctx, string(path), "a user")
	}
	if err != nil {
		return tool.Project{}, err
	}
	state := c.stateOf(g, spec)
	project := tool.Project{
		ID: strconv.Itoa(g.ID), Created: createdAt(g.CreatedAt), Title: &g.Name, Description: &g.Description,
		Layout: layoutOf(spec, g.Visibility, state),
	}
	if c.showsRetirement() {
		project.Retired = new(state == c.retiredState())
	}
	if tooVisible(g, spec) {
		project.Excess = []tool.Grant{publicAccess(g)}
	}
	return project, nil
}

func (c *client) ProjectByID(ctx context.Context, id string) (tool.ProjectName, error) {
	if _, err := strconv.Atoi(id); err != nil {
		return "", fmt.Errorf("%w: %q is no ID of a group", tool.ErrNotFound, id)
	}
	g, err := live(c.groupAt(ctx, id))
	return tool.ProjectName(g.FullPath), err
}

// ListProjects names the groups where ProjectName puts them. Deeper ones are those groups' content.
func (c *client) ListProjects(ctx context.Context) ([]tool.ProjectName, error) {
	groups, err := c.children(ctx, c.parent, listQuery{})
	var names []tool.ProjectName
	for _, g := range groups {
		if g.DeletionOn == "" {
			names = append(names, tool.ProjectName(g.FullPath))
		}
	}
	return names, err
}

// AwaitingDeletion has the groups that ListProjects leaves out, each with the path that it had before it was marked.
func (c *client) AwaitingDeletion(ctx context.Context) (map[tool.ProjectName]tool.ProjectName, error) {
	groups, err := c.children(ctx, c.parent, listQuery{})
	former := map[tool.ProjectName]tool.ProjectName{}
	for _, g := range groups {
		if g.DeletionOn != "" {
			former[tool.ProjectName(g.FullPath)] = tool.ProjectName(strings.TrimSuffix(string(g.FullPath), g.deletionSuffix()))
		}
	}
	return former, err
}

func (g group) deletionSuffix() string { return fmt.Sprintf("-deletion_scheduled-%d", g.ID) }

func (c *client) EnsureProject(ctx context.Context, spec tool.ProjectSpec) error {
	path := groupPath(spec.Name)
	defer c.archiveLocks.Lock(path.key())()
	defer c.groups.At(path.key()).Forget()
	defer c.memberMarks.ForgetIf(func(marks memberMarks) bool { return marks.hidden })

	g, err := c.findGroup(ctx, path)
	switch {
	case err == nil && g.DeletionOn != "":
		if err = c.moveAside(ctx, g); err == nil {
			g, err = c.createGroup(ctx, spec)
		}
	case errors.Is(err, tool.ErrNotFound):
		g, err = c.createGroup(ctx, spec)
	}
	if err != nil {
		return err
	}

	repair := func() error { return c.repair(ctx, g, spec) }
	switch {
	case !spec.Retired:
		if err := c.reactivate(ctx, g); err != nil {
			return err
		}
		return repair()
	case g.Archived && (tooVisible(g, spec) || detailsToChange(g, spec) != groupDetails{}):
		return c.whileUnarchived(ctx, g, repair)
	}
	if err := repair(); err != nil {
		return err
	}
	return c.retire(ctx, g)
}

// moveAside frees the path of a group that awaits deletion, as newer versions do themselves.
// The group can still be restored.
func (c *client) moveAside(ctx context.Context, g group) error {
	suffix := g.deletionSuffix()
	options := &sdk.UpdateGroupOptions{Path: new(g.FullPath.leaf() + suffix), Name: new(g.Name + suffix)}
	_, err := result(c.api.Groups.UpdateGroup(g.ID, options, sdk.WithContext(ctx)))
	if tool.HasStatus(err, http.StatusBadRequest, http.StatusForbidden) {
		return fmt.Errorf("group %s awaits deletion since %s and cannot give up its path, as happens when it holds container images (%w): "+
			"in GitLab, delete it permanently, or restore it and import it", g.FullPath, g.DeletionOn, err)
	}
	return err
}

func (c *client) createGroup(ctx context.Context, spec tool.ProjectSpec) (group, error) {
	path := groupPath(spec.Name)
	options := sdk.CreateGroupOptions{
		Name: new(strings.TrimSpace(spec.Title)), Path: new(path.leaf()), Description: &spec.Description,
		Visibility: new(sdk.PrivateVisibility), RequestAccessEnabled: new(false),
	}
	if path.parent() != "" {
		parent, err := c.knownGroup(ctx, path.parent())
		if errors.Is(err, tool.ErrNotFound) {
			return group{}, fmt.Errorf("there is no group %s to make %s in: create it first, or correct project_names", path.parent(), path.leaf())
		}
		if err != nil {
			return group{}, err
		}
		options.ParentID = &parent.ID
	}
	created, err := result(call[group](ctx, c, http.MethodPost, "groups", options))
	if rejected(err, "already been taken") {
		err = fmt.Errorf("%w: a path must differ from that of every user, group and project beside it, and a subgroup's name from its siblings'", err)
	}
	if tool.HasStatus(err, http.StatusTooManyRequests) {
		err = fmt.Errorf("%w: from 19.3 GitLab can limit the groups that one account creates in a day: apply again later", err)
	}
	return created, err
}

// groupDetails has only what is to change.
type groupDetails struct {
	Name        *string `json:"name,omitempty"`
	Description *string `json:"description,omitempty"`
}

func detailsToChange(g group, spec tool.ProjectSpec) (details groupDetails) {
	if !model.SameText(g.Name, spec.Title) {
		details.Name = new(strings.TrimSpace(spec.Title))
	}
	if !model.SameText(g.Description, spec.Description) {
		details.Description = &spec.Description
	}
	return details
}

func (c *client) repair(ctx context.Context, g group, spec tool.ProjectSpec) error {
	if tooVisible(g, spec) {
		if err := c.hide(ctx, g); err != nil {
			return err
		}
	}
	details := detailsToChange(g, spec)
	if details == (groupDetails{}) {
		return nil
	}
	err := c.send(ctx, http.MethodPut, g.route(""), details)
	if refused(err) {
		tool.Warn(ctx, "Group "+string(g.FullPath)+" keeps its name and description",
			"GitLab refused the change: %v. Groups in one parent need different names.", err)
		return nil
	}
	return err
}

func (c *client) DeleteProject(ctx context.Context, spec tool.ProjectSpec, withContent bool) error {
	path := groupPath(spec.Name)
	defer c.archiveLocks.Lock(path.key())()
	defer c.groups.At(path.key()).Forget()

	g, err := c.freshGroup(ctx, path)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if !withContent {
		// GitLab has no delete that spares content, so this is the last moment to look.
		observed, err := c.contentOf(ctx, g)
		if err != nil {
			return tool.IgnoreAbsent(err)
		}
		if len(observed) > 0 {
			return fmt.Errorf("%w: the group holds %s", tool.ErrRefused, strings.Join(observed, ", "))
		}
	}
	if err := c.revokeAll(ctx, g); err != nil {
		return err
	}
	err = done(c.api.Groups.DeleteGroup(g.ID, nil, sdk.WithContext(ctx)))
	if err != nil && !rejected(err, "already marked for deletion") {
		return ignoreAbsent(err, noGroup)
	}
	return tool.Await(ctx, c.retry, "deleting the group", func() (bool, error) {
		_, err := c.ProjectByID(ctx, strconv.Itoa(g.ID))
		return errors.Is(err, tool.ErrNotFound), tool.IgnoreAbsent(err)
	})
}
