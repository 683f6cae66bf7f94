package bitbucket

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

type repository struct {
	ID       int     `json:"id"`
	Slug     string  `json:"slug"`
	Public   bool    `json:"public"`
	Archived bool    `json:"archived"`
	Project  project `json:"project"`
}

func (r repository) identity() string { return strconv.Itoa(r.ID) }

func (r repository) scope() scope {
	return scope{path: projectScope(r.Project.Key).path + rest.Path("/repos/%s", r.Slug), repositoryID: r.ID}
}

// repositories uses the search, the one listing that is documented to include archived repositories.
func (c *client) repositories(ctx context.Context, key tool.ProjectName) ([]repository, error) {
	found, err := list[repository](ctx, c.api, "/repos", url.Values{"projectkey": {string(key)}, "archived": {"ALL"}})
	found = slices.DeleteFunc(found, func(r repository) bool { return !r.Project.Key.Is(key) })
	if err == nil && len(found) == 0 {
		err = c.confirmToken(ctx)
	}
	return found, err
}

func (c *client) allRepositories(ctx context.Context) ([]repository, error) {
	return list[repository](ctx, c.api, "/repos", url.Values{"archived": {"ALL"}})
}

func countRepositories(repositories []repository) string {
	return tool.Count(len(repositories), "repository", "repositories")
}

func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	repositories, err := c.repositories(ctx, spec.Name)
	return tool.AppendNamed(nil, tool.Map(repositories, func(r repository) string { return r.Slug }), "repository", "repositories"), err
}

// Storage asks the route behind the repository settings page, as the REST API tells no sizes. Outside the API an
// access token counts as a wrong password, and a few of those put the account behind a CAPTCHA.
func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (total int64, err error) {
	unknown := fmt.Errorf("%w: the server does not tell these credentials the sizes of repositories", tool.ErrUnsupported)
	if !c.config.UsesPassword && !c.administers {
		return 0, unknown
	}
	repositories, err := c.repositories(ctx, spec.Name)
	if len(repositories) == 0 {
		return 0, err
	}
	tells, err := c.tellsSizes.Get(func() (bool, error) {
		_, err := c.size(ctx, repositories[0])
		if isUnavailable(err) {
			return false, nil
		}
		return true, err
	})
	if err != nil {
		return 0, err
	}
	if !tells {
		return 0, unknown
	}
	sizes, err := tool.Each(repositories, func(r repository) (int64, error) { return c.size(ctx, r) })
	if isUnavailable(err) {
		return 0, unknown
	}
	for _, size := range sizes {
		total += size
	}
	return total, err
}

func (c *client) size(ctx context.Context, r repository) (int64, error) {
	type sizes struct {
		Repository  int64 `json:"repository"`
		Attachments int64 `json:"attachments"`
	}
	observed, err := rest.Get[sizes](ctx, c.site, r.scope().path+"/sizes", nil)
	return observed.Repository + observed.Attachments, err
}
