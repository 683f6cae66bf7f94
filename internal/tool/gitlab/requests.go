package gitlab

import (
	"context"
	"net/http"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const pageSize = 100

// listQuery has the parameters of the listings that are read without the library's types.
type listQuery struct {
	sdk.ListOptions
	AllAvailable          bool   `url:"all_available,omitempty"`
	TopLevelOnly          bool   `url:"top_level_only,omitempty"`
	Statistics            bool   `url:"statistics,omitempty"`
	Search                string `url:"search,omitempty"`
	IncludeSubgroups      bool   `url:"include_subgroups,omitempty"`
	WithShared            *bool  `url:"with_shared,omitempty"`
	IncludeAncestorGroups *bool  `url:"include_ancestor_groups,omitempty"`
	State                 string `url:"state,omitempty"`
	Active                bool   `url:"active,omitempty"`
	UserID                int    `url:"user_id,omitempty"`
	UserIDs               []int  `url:"user_ids[],omitempty"`
}

// call sends a request for which the library has no method, or one that drops part of the answer.
// The options go into the query of a GET, and else into the body.
func call[Answer, Options any](ctx context.Context, c *client, method, path string, options Options, more ...sdk.RequestOptionFunc) (Answer, *sdk.Response, error) {
	var answer Answer
	request, err := c.api.NewRequest(method, path, options, append(more, sdk.WithContext(ctx)))
	if err != nil {
		return answer, nil, err
	}
	response, err := c.api.Do(request, &answer)
	return answer, response, err
}

// send is call for an answer that does not matter. The options may be nil.
func (c *client) send(ctx context.Context, method, path string, options any) error {
	request, err := c.api.NewRequest(method, path, options, []sdk.RequestOptionFunc{sdk.WithContext(ctx)})
	if err != nil {
		return err
	}
	return done(c.api.Do(request, nil))
}

// pages follows the next page, because large listings have no totals.
func pages[T any, ID comparable](id func(T) ID, fetch func(sdk.ListOptions) ([]T, *sdk.Response, error)) ([]T, error) {
	return tool.Pages(id, func(page int) ([]T, bool, error) {
		items, response, err := fetch(sdk.ListOptions{Page: page, PerPage: pageSize})
		if err != nil {
			return nil, false, done(response, err)
		}
		// Where a proxy strips the paging headers, a full page is the only sign of another.
		return items, response.NextPage != 0 || (response.CurrentPage == 0 && len(items) == pageSize), nil
	})
}

func list[T any, ID comparable](ctx context.Context, c *client, path string, query listQuery, id func(T) ID) ([]T, error) {
	return pages(id, func(page sdk.ListOptions) ([]T, *sdk.Response, error) {
		query.ListOptions = page
		return call[[]T](ctx, c, http.MethodGet, path, query)
	})
}

func itself[T comparable](item T) T { return item }
