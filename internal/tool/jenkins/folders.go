package jenkins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	folderClass = "com.cloudbees.hudson.plugins.folder.Folder"
	itemFields  = "name,displayName,description"
)

// item is a folder or a job. The zero item stands for none.
type item struct {
	Class       string `json:"_class"`
	Name        string `json:"name"`
	DisplayName string `json:"displayName"`
	Description string `json:"description"`
}

// place is where a project's folder is, or would be.
type place struct {
	// path is spelled as Jenkins does: look-ups ignore case, but the patterns of roles do not.
	path string
	item item
	// levels are the configured roles, each of which has a project role here.
	levels []model.Role
}

func (p place) hasFolder() bool { return p.item.Class == folderClass }

// taken is the error for an item of another kind in the folder's place.
func (p place) taken() error {
	if p.item.Class == "" || p.hasFolder() {
		return nil
	}
	return fmt.Errorf("%w: %s is a %s, not a plain folder: rename it, or map the key to another name in project_names", tool.ErrNameTaken, p.path, p.item.Class)
}

func splitPath(path string) (parent, name string) {
	slash := strings.LastIndex(path, "/")
	return path[:max(slash, 0)], path[slash+1:]
}

// itemURL is empty for the root.
func itemURL(path string) string {
	if path == "" {
		return ""
	}
	parent, name := splitPath(path)
	return itemURL(parent) + rest.Path("/job/%s", name)
}

// locate finds the item in its parent's listing, which proves absence as a 404 page cannot.
func (c *client) locate(ctx context.Context, path tool.ProjectName) (place, error) {
	parentPath, name := splitPath(string(path))
	prefix := ""
	if parentPath != "" {
		parent, err := c.locate(ctx, tool.ProjectName(parentPath))
		if parentPath, prefix = parent.path, parent.path+"/"; err != nil || parent.item.Class == "" {
			return place{path: prefix + name, levels: c.levels}, err
		}
	}
	siblings, err := c.itemsIn(ctx, parentPath)
	found := named(siblings, name)
	return place{path: prefix + cmp.Or(found.Name, name), item: found, levels: c.levels}, err
}

// named prefers the exact spelling, since inside a folder two items can differ in case alone.
// Otherwise it takes the only other spelling.
func named(items map[string]item, name string) (found item) {
	if exact, exists := items[name]; exists {
		return exact
	}
	for other, candidate := range items {
		if !strings.EqualFold(other, name) {
			continue
		}
		if found.Name != "" {
			return item{}
		}
		found = candidate
	}
	return found
}

// relocate is locate without what the run remembers of the folder.
func (c *client) relocate(ctx context.Context, path tool.ProjectName) (place, error) {
	c.items.ForgetAll()
	return c.locate(ctx, path)
}

func (c *client) itemsIn(ctx context.Context, path string) (map[string]item, error) {
	return c.items.At(path).Get(func() (map[string]item, error) { return c.listItems(ctx, path) })
}

func (c *client) listItems(ctx context.Context, path string) (map[string]item, error) {
	address := itemURL(path) + "/api/json"
	listing, err := rest.Get[struct {
		Class string `json:"_class"`
		Jobs  []item `json:"jobs"`
	}](ctx, c.wire.api, address, tree("jobs["+itemFields+"]"))
	if err != nil {
		return nil, err
	}
	if listing.Class == "" {
		return nil, foreignAnswer(address)
	}
	items := make(map[string]item, len(listing.Jobs))
	for _, job := range listing.Jobs {
		items[job.Name] = job
	}
	return items, nil
}

func (i item) shows(spec tool.ProjectSpec) (title, description bool) {
	// A folder without a display name shows its name.
	untitled := strings.TrimSpace(spec.Title) == "" && i.DisplayName == i.Name
	return untitled || model.SameText(i.DisplayName, spec.Title), model.SameText(i.Description, spec.Description)
}

func (c *client) createFolder(ctx context.Context, path string, spec tool.ProjectSpec) error {
	parent, name := splitPath(path)
	if parent != "" {
		above, err := c.locate(ctx, tool.ProjectName(parent))
		if err == nil && above.item.Class == "" {
			above, err = c.relocate(ctx, tool.ProjectName(parent))
		}
		if err != nil {
			return err
		}
		if above.item.Class == "" {
			return fmt.Errorf("the folder %s has no parent: make the folder %s first", path, parent)
		}
	}
	request := rest.Request{Path: itemURL(parent) + "/createItem", Query: url.Values{"name": {name}}, Body: newFolderXML(spec)}
	_, err := c.wire.post(ctx, request)
	if err == nil {
		_, err = c.confirmFolder(ctx, path)
	}
	if err != nil {
		c.items.ForgetAll()
	}
	return err
}

// relabel sets the display name and the description. What Jenkins refuses stays as drift.
func (c *client) relabel(ctx context.Context, at place, spec tool.ProjectSpec) error {
	if title, description := at.item.shows(spec); title && description {
		return nil
	}
	folder, err := at.item, c.writeLabels(ctx, at.path, spec)
	if err == nil {
		folder, err = c.confirmFolder(ctx, at.path)
	}
	if title, description := folder.shows(spec); err == nil && (!title || !description) {
		err = errors.New("the folder shows other ones than were written")
	}
	if err != nil {
		c.items.ForgetAll()
	}
	if isRefusal(err) {
		tool.Warn(ctx, "the folder "+at.path+" keeps its labels", "The display name and description of %s could not be set: %v. Change them on the folder's Configure page.", at.path, err)
		return nil
	}
	return err
}

// confirmFolder reads and remembers a folder that has just been written.
func (c *client) confirmFolder(ctx context.Context, path string) (item, error) {
	folder, err := rest.Get[item](ctx, c.wire.api, itemURL(path)+"/api/json", tree(itemFields))
	if err != nil && !isNotFound(err) {
		return item{}, err
	}
	if folder.Class != folderClass {
		return item{}, unproven(itemURL(path), "no folder %s shows", path)
	}
	parent, name := splitPath(path)
	c.items.At(parent).Update(func(items map[string]item) map[string]item {
		items = maps.Clone(items)
		items[name] = folder
		return items
	})
	return folder, nil
}

// inFolder acts on the folder, or returns ErrNotFound. A 404 counts only if the parent's listing bears it out.
func (c *client) inFolder(ctx context.Context, name tool.ProjectName, act func(path string) error) error {
	at, err := c.locate(ctx, name)
	if err != nil {
		return err
	}
	if at.hasFolder() {
		if err := act(at.path); !isNotFound(err) {
			return err
		}
	}
	if at, err = c.relocate(ctx, name); err != nil {
		return err
	}
	if !at.hasFolder() {
		return fmt.Errorf("the folder %s: %w", name, tool.ErrNotFound)
	}
	return act(at.path)
}

func (c *client) deleteFolder(ctx context.Context, path string) error {
	address := itemURL(path) + "/doDelete"
	if _, err := c.wire.postForm(ctx, address, nil); err != nil && !isNotFound(err) {
		c.items.ForgetAll()
		return err
	}
	after, err := c.relocate(ctx, tool.ProjectName(path))
	if err == nil && after.hasFolder() {
		return unproven(address, "the folder %s still exists", path)
	}
	return err
}
