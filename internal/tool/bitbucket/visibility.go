package bitbucket

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

func defaultPermissionPath(key tool.ProjectName, level permission) string {
	return projectScope(key).path + rest.Path("/permissions/%s/all", level)
}

// defaultPermissions lists what all users are given, highest first. Each level has a switch of its own.
func (c *client) defaultPermissions(ctx context.Context, key tool.ProjectName) ([]permission, error) {
	type setting struct {
		Permitted bool `json:"permitted"`
	}
	granted, err := tool.Each([]permission{projectAdmin, repoCreate, projectWrite, projectRead}, func(level permission) (permission, error) {
		answer, err := rest.Get[setting](ctx, c.api, defaultPermissionPath(key, level), nil)
		switch {
		case answer.Permitted:
			return level, nil
		case level == repoCreate:
			// It is younger than this route, which may not know it.
			return "", unless(err, http.StatusBadRequest)
		}
		return "", err
	})
	return slices.DeleteFunc(granted, func(level permission) bool { return level == "" }), err
}

func excessiveDefaults(spec tool.ProjectSpec, defaults []permission) []permission {
	if spec.KeepVisibility {
		return tool.Without(defaults, []permission{projectRead})
	}
	return defaults
}

// restrict takes away what the public and all users have, or all but reading where visibility is kept.
func (c *client) restrict(ctx context.Context, spec tool.ProjectSpec, observed project) error {
	if observed.Public && !spec.KeepVisibility {
		if err := c.writeProject(ctx, http.MethodPut, projectScope(spec.Name).path, project{Name: observed.Name, Description: observed.Description}); err != nil {
			return err
		}
	}
	defaults, err := c.defaultPermissions(ctx, spec.Name)
	if err != nil {
		return err
	}
	set := func(level permission, allow bool) error {
		return c.api.Do(ctx, rest.Request{
			Method: http.MethodPost, Path: defaultPermissionPath(spec.Name, level), Query: url.Values{"allow": {strconv.FormatBool(allow)}},
		})
	}
	excess := excessiveDefaults(spec, defaults)
	if spec.KeepVisibility && len(excess) > 0 {
		if err := set(projectRead, true); err != nil {
			return err
		}
	}
	return attemptAll(excess, func(level permission) error { return set(level, false) })
}
