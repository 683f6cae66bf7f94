package bitbucket

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// pageSize is the server's usual cap. It sends less where an administrator has lowered that.
const pageSize = 1000

// permissionPageSize is for a search by permission, which is reported to drop users from larger pages (BSERV-11884).
const permissionPageSize = 500

var errNotAPage = errors.New("the answer is not one of Bitbucket's pages")

type page[T any] struct {
	Values        []T   `json:"values"`
	IsLastPage    *bool `json:"isLastPage"`
	NextPageStart int   `json:"nextPageStart"`
}

type entry interface{ identity() string }

// named is a group or a label.
type named struct {
	Name string `json:"name"`
}

func (n named) identity() string { return n.Name }

func readPage[T any](ctx context.Context, api rest.API, path string, query url.Values, start, limit int) (page[T], error) {
	paged := url.Values{"start": {strconv.Itoa(start)}, "limit": {strconv.Itoa(limit)}}
	maps.Copy(paged, query)
	result, err := rest.Get[page[T]](ctx, api, path, paged)
	if err == nil && result.IsLastPage == nil {
		err = &transport.FaultError{Call: transport.Call{Method: http.MethodGet, Path: api.Prefix + path}, Cause: errNotAPage}
	}
	return result, err
}

func list[T entry](ctx context.Context, api rest.API, path string, query url.Values) ([]T, error) {
	entries, _, err := listUntil(ctx, api, path, query, func(T) bool { return false })
	return entries, err
}

func listUntil[T entry](ctx context.Context, api rest.API, path string, query url.Values, enough func(T) bool) (entries []T, pages int, err error) {
	start, limit := 0, pageSize
	if query.Has("permission") {
		limit = permissionPageSize
	}
	entries, err = tool.Pages(T.identity, func(int) ([]T, bool, error) {
		pages++
		result, err := readPage[T](ctx, api, path, query, start, limit)
		if err != nil {
			return nil, false, err
		}
		start = result.NextPageStart
		return result.Values, !*result.IsLastPage && !slices.ContainsFunc(result.Values, enough), nil
	})
	return entries, pages, err
}

// find pages through a listing until the entry that is meant turns up: every filter matches substrings.
func find[T entry](ctx context.Context, api rest.API, path string, query url.Values, meant func(T) bool) (match T, found bool, err error) {
	entries, _, err := listUntil(ctx, api, path, query, meant)
	if i := slices.IndexFunc(entries, meant); i >= 0 {
		return entries[i], true, nil
	}
	return match, false, err
}

// attemptAll works on every item whatever happens to the others, and returns all that went wrong.
func attemptAll[T any](items []T, work func(T) error) error {
	failures, err := tool.Each(items, func(item T) (error, error) { return work(item), nil })
	return errors.Join(append(failures, err)...)
}
