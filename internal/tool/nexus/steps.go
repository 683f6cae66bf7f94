package nexus

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// run turns the project's parts into the wanted ones.
func (c *client) run(ctx context.Context, name projectName, observed, wanted parts) error {
	lostRoles := dropped(observed.roles, wanted.roles)
	for _, step := range stepsBetween(observed, wanted) {
		if err := c.send(ctx, step); err != nil {
			c.catalog.Forget()
			if len(lostRoles) > 0 {
				c.directory.forget()
			}
			return err
		}
	}
	for _, id := range lostRoles {
		c.directory.dropRole(id)
	}
	c.catalog.Update(func(known *catalog) *catalog { return known.with(name, observed, wanted) })
	return nil
}

// send keeps a selector's write apart from all else that looks a selector up. Nexus caches the selectors,
// and a look-up during a write can leave the old ones in the cache until the next write.
func (c *client) send(ctx context.Context, step rest.Request) error {
	onSelector := strings.HasPrefix(step.Path, selectorsPath)
	if onSelector {
		c.selectorCache.Lock()
		defer c.selectorCache.Unlock()
	} else if strings.HasPrefix(step.Path, privilegesPath) {
		c.selectorCache.RLock()
		defer c.selectorCache.RUnlock()
	}
	switch err := c.api.Do(ctx, step); {
	case step.Method == http.MethodDelete:
		return unlessGone(err)
	case step.Method == http.MethodPost && onSelector && isGone(err):
		// The selector is stored, but someone else's request has left the cache without it.
		return c.refreshSelectors(ctx)
	default:
		return err
	}
}

// refreshSelectors empties the cache in the only way there is: by writing a selector, here one that no privilege uses.
func (c *client) refreshSelectors(ctx context.Context) error {
	scratch := selector{Name: "devops-refresh", Expression: `path == "/devops-refresh"`}
	// One that an earlier try left behind is refused, and deleting it serves as well.
	err := c.api.Do(ctx, save(selectorsPath, scratch.Name, false, scratch))
	if err == nil || tool.HasStatus(err, http.StatusBadRequest) {
		err = c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: selectorsPath + "/" + scratch.Name})
	}
	if isGone(err) {
		return fmt.Errorf("%w: %w", err, transport.ErrNotYet)
	}
	return err
}

// stepsBetween orders the writes from observed to wanted, so that stopping
// after any of them opens nothing that neither of the two opens.
func stepsBetween(observed, wanted parts) (steps []rest.Request) {
	remove := func(collection string, names ...string) {
		for _, name := range names {
			steps = append(steps, rest.Request{Method: http.MethodDelete, Path: rest.Path(collection+"/%s", name)})
		}
	}
	remove(rolesPath, dropped(observed.roles, wanted.roles)...)
	kept := maps.Clone(observed.privileges)
	maps.DeleteFunc(kept, func(name string, p privilege) bool {
		want, declared := wanted.privileges[name]
		// The new path must never meet the old repository, where it may be another project's.
		moves := p.Repository != want.Repository && !wanted.selectors[want.Selector].isMetBy(observed.selectors[want.Selector])
		return !declared || moves || p.Type != selectorType
	})
	gone := dropped(observed.privileges, kept)
	remove(privilegesPath, gone...)

	for _, name := range slices.Sorted(maps.Keys(wanted.selectors)) {
		was, exists := observed.selectors[name]
		if want := wanted.selectors[name]; !want.isMetBy(was) {
			if want.Description = was.Description; exists {
				want.Name = ""
			}
			steps = append(steps, save(selectorsPath, name, exists, want))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(wanted.privileges)) {
		was, exists := kept[name]
		if want := wanted.privileges[name]; was.Repository != want.Repository || was.Selector != want.Selector || !sameSet(was.allows(), want.allows()) {
			want.Type, want.Description = "", was.Description
			steps = append(steps, save(privilegesPath+"/"+selectorType, name, exists, want))
		}
	}
	// A role is replaced in place: deleting it would take it from its members.
	for _, id := range slices.Sorted(maps.Keys(wanted.roles)) {
		was, exists := observed.roles[id]
		if want := wanted.roles[id]; was.Name != want.Name || len(was.Roles) > 0 || !sameSet(tool.Without(was.Privileges, gone), want.Privileges) {
			want.Description = was.Description
			steps = append(steps, save(rolesPath, id, exists, want))
		}
	}
	remove(selectorsPath, dropped(observed.selectors, wanted.selectors)...)
	return steps
}

func save[T role | privilege | selector](collection, name string, exists bool, body T) rest.Request {
	if exists {
		return rest.Request{Method: http.MethodPut, Path: rest.Path(collection+"/%s", name), Body: body}
	}
	return rest.Request{Method: http.MethodPost, Path: collection, Body: body}
}
