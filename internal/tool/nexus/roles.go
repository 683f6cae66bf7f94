package nexus

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (c *client) ensureBaseRole(ctx context.Context) error {
	_, err := c.baseRoleMade.Get(func() (struct{}, error) {
		path := rolesPath + "/" + baseRole
		observed, err := rest.Get[role](ctx, c.api, path, nil)
		if isGone(err) {
			wanted := role{ID: baseRole, Name: baseRole, Description: "Grants nothing. For users who have no other role."}
			err = c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: rolesPath, Body: wanted})
			if transport.Status(err) == http.StatusBadRequest {
				// Another run may have made it just now.
				if other, again := rest.Get[role](ctx, c.api, path, nil); again == nil {
					observed, err = other, nil
				}
			}
		}
		if granted := slices.Concat(observed.Privileges, observed.Roles); len(granted) > 0 {
			err = fmt.Errorf("the role %s must grant nothing, but has %q: move those to another role", baseRole, granted)
		}
		return struct{}{}, err
	})
	return err
}

// amendRole is amend for a role that is no part of a project, and that other runs may write too.
// A missing one is made with that description, unless the change leaves it empty.
func (c *client) amendRole(ctx context.Context, id, description string, change func(*role)) (err error) {
	defer c.roleLocks.Lock(id)()
	defer func() {
		if err != nil {
			c.catalog.Forget()
		}
	}()
	for writes := 0; ; {
		started := time.Now()
		observed, err := rest.Get[role](ctx, c.api, rest.Path(rolesPath+"/%s", id), nil)
		exists := err == nil
		if isGone(err) {
			observed = role{ID: id, Name: id, Description: description}
		} else if err != nil {
			return err
		}
		wanted := observed
		wanted.Roles, wanted.Privileges = slices.Clone(observed.Roles), slices.Clone(observed.Privileges)
		if change(&wanted); sameSet(observed.Roles, wanted.Roles) && sameSet(observed.Privileges, wanted.Privileges) {
			if exists {
				c.recordRole(observed)
			}
			return nil
		}
		if writes == maxWrites {
			return undone("role " + id)
		}
		writes++
		err = c.api.Do(ctx, save(rolesPath, id, exists, wanted))
		// Another run may have made the role, or deleted one in it, since the read.
		if writes == 1 && tool.HasStatus(err, http.StatusBadRequest) {
			continue
		}
		if err == nil {
			err = c.settle(ctx, time.Since(started), writes)
		}
		if err != nil {
			return err
		}
	}
}

func (c *client) recordRole(r role) {
	c.catalog.Update(func(known *catalog) *catalog { return known.withRoles(nil, map[string]role{r.ID: r}) })
}
