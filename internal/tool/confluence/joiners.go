package confluence

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

type userEntry struct {
	Key        userKey       `json:"userKey"`
	Operations permissionSet `json:"operations"`
}

// addInOneStep gives a new member exactly wanted with one request, where setPermissions takes two.
// It reports false where the caller must use setPermissions, which also explains a refusal.
//
// The route replaces all of a user's permissions, so the outcome does not depend on what they had. Only the run's
// first use is read back, to learn whether this server has the route. What a server does with a grant in an archived
// space or to a deactivated account is not documented, so those never come this way.
func (c *client) addInOneStep(ctx context.Context, name tool.ProjectName, account tool.Account, wanted permissionSet) (bool, error) {
	isActive := !account.Locked && account.Deactivated == ""
	_, isOwedToArchive := c.restored.Load(idOf(name))
	isLive := c.spaces.At(idOf(name)).Peek().Status == live && !isOwedToArchive
	if !isActive || !isLive {
		return false, nil
	}
	defer c.grants.At(idOf(name)).Forget()
	key := userKey(account.ID)
	request := rest.Request{Method: http.MethodPost, Path: permissionsPath(name), Body: []userEntry{{key, wanted}}}

	wasFirstUse := false
	works, err := c.setsInOneStep.Get(func() (bool, error) {
		wasFirstUse = true
		if err := c.api.Do(ctx, request); err != nil {
			return false, unlessDeclined(err)
		}
		after, err := c.getGrants(ctx, permissionsPath(name))
		return slices.Equal(after.of[userSubject(key)], wanted), err
	})
	if wasFirstUse || !works {
		return works, err
	}
	err = c.api.Do(ctx, request)
	return err == nil, unlessDeclined(err)
}

// unlessDeclined drops the server's own refusal, which setPermissions meets again if it is not the route's.
func unlessDeclined(err error) error {
	if refused(err) || errors.Is(err, errAbsent) {
		return nil
	}
	if lacksRoute(err) || failedInside(err) || tool.HasStatus(err, http.StatusNotImplemented) {
		return nil
	}
	return err
}
