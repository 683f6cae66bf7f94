package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// group stands in for the library's type, which does not know that groups can be archived.
type group struct {
	ID          int                 `json:"id"`
	Name        string              `json:"name"`
	FullPath    groupPath           `json:"full_path"`
	CreatedAt   *time.Time          `json:"created_at"`
	Description string              `json:"description"`
	Visibility  sdk.VisibilityValue `json:"visibility"`
	Archived    bool                `json:"archived"`
	DeletionOn  string              `json:"marked_for_deletion_on"`
	LDAPLinks   []ldapLink          `json:"ldap_group_links"`
	SAMLLinks   []samlLink          `json:"saml_group_links"`
	// Listings have neither Shares nor Attributes, and only they have Statistics.
	Shares     []share                `json:"shared_with_groups"`
	Attributes []*sdk.CustomAttribute `json:"custom_attributes"`
	Statistics *struct {
		StorageSize int64 `json:"storage_size"`
	} `json:"statistics"`
}

// repository is what GitLab calls a project.
type repository struct {
	ID         int                 `json:"id"`
	FullPath   groupPath           `json:"path_with_namespace"`
	CreatedAt  *time.Time          `json:"created_at"`
	Visibility sdk.VisibilityValue `json:"visibility"`
	DeletionOn string              `json:"marked_for_deletion_on"`
	Shares     []share             `json:"shared_with_groups"`
	Archived   bool                `json:"archived"`
	Forks      int                 `json:"forks_count"`
	Namespace  struct {
		Kind string `json:"kind"`
	} `json:"namespace"`
}

// createdAt is in UTC, since GitLab answers in the server's time zone, which can change.
func createdAt(at *time.Time) string {
	if at == nil {
		return ""
	}
	return at.UTC().Format(time.RFC3339Nano)
}

func (g group) id() int      { return g.ID }
func (r repository) id() int { return r.ID }

func (g group) route(below string) string { return g.part().route(below) }

// knownGroup shares one read in a run. It is for the group's ID: writes decide on a fresh read.
func (c *client) knownGroup(ctx context.Context, path groupPath) (group, error) {
	return c.groups.At(path.key()).Get(func() (group, error) { return live(c.findGroup(ctx, path)) })
}

func (c *client) freshGroup(ctx context.Context, path groupPath) (group, error) {
	c.groups.At(path.key()).Forget()
	return c.knownGroup(ctx, path)
}

// live takes a group that awaits deletion for gone.
func live(g group, err error) (group, error) {
	if err == nil && g.DeletionOn != "" {
		return group{}, fmt.Errorf("%w: group %s awaits deletion", tool.ErrNotFound, g.FullPath)
	}
	return g, err
}

// findGroup is for a project's group and what is around it, where absence must be proven.
func (c *client) findGroup(ctx context.Context, path groupPath) (group, error) {
	found, err := c.visibleGroup(ctx, path)
	if errors.Is(err, tool.ErrNotFound) && !c.provesAbsence(path) {
		return group{}, fmt.Errorf("group %s is missing, or hidden from this token, which can tell the two apart only below %s: "+
			"make the account an Owner of it, correct project_names, or use an administrator's token", path, c.parent)
	}
	return found, err
}

func (c *client) visibleGroup(ctx context.Context, path groupPath) (group, error) {
	reference := sdk.PathEscape(string(path))
	if path.readsAsID() {
		listed, err := c.listedGroup(ctx, path)
		if err != nil {
			return group{}, err
		}
		reference = strconv.Itoa(listed.ID)
	}
	found, err := c.groupAt(ctx, reference)
	if err != nil || found.FullPath.key() == path.key() {
		return found, err
	}
	if _, err := live(found, nil); err != nil {
		return group{}, err
	}
	return group{}, fmt.Errorf("group %s: %w", path, &tool.RenamedError{To: string(found.FullPath)})
}

// groupAt takes an ID or an escaped path.
func (c *client) groupAt(ctx context.Context, reference string) (group, error) {
	options := sdk.GetGroupOptions{WithProjects: new(false), WithCustomAttributes: new(true)}
	found, err := result(call[group](ctx, c, http.MethodGet, "groups/"+reference, options))
	if err == nil && found.ID == 0 {
		return group{}, fmt.Errorf("the answer for group %s is not a group: check the url, and any proxy in front of it", reference)
	}
	return found, groupError(err)
}

func groupError(err error) error {
	if absent(err, noGroup) {
		return fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	}
	return err
}

// children lists the groups directly in parent, or at the top level.
func (c *client) children(ctx context.Context, parent groupPath, query listQuery) ([]group, error) {
	query.AllAvailable = true
	if parent == "" {
		query.TopLevelOnly = true
		return list(ctx, c, "groups", query, group.id)
	}
	g, err := c.knownGroup(ctx, parent)
	if err != nil {
		return nil, err
	}
	return list(ctx, c, g.route("subgroups"), query, group.id)
}

// listedGroup picks a group, with its statistics, from the results of a fuzzy search.
func (c *client) listedGroup(ctx context.Context, path groupPath) (group, error) {
	similar, err := c.children(ctx, path.parent(), listQuery{Search: path.leaf(), Statistics: true})
	if err != nil {
		return group{}, err
	}
	if i := slices.IndexFunc(similar, func(g group) bool { return g.FullPath.key() == path.key() }); i >= 0 {
		return similar[i], nil
	}
	return group{}, fmt.Errorf("group %s: %w", path, tool.ErrNotFound)
}
