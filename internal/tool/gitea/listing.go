package gitea

import (
	"context"
	"slices"
	"strconv"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// list reads every page. It ends on a short page, not on X-Total-Count: for a team's
// members that is a counter which concurrent changes leave wrong.
func list[T any, ID comparable](c *client, id func(T) ID, fetch func(sdk.ListOptions) ([]T, *sdk.Response, error)) ([]T, error) {
	return tool.Pages(id, func(page int) ([]T, bool, error) {
		items, err := result(fetch(sdk.ListOptions{Page: page, PageSize: c.pageSize}))
		return items, len(items) >= c.pageSize, err
	})
}

// countedListing learns a listing's length from its first page, and keeps that page for the listing itself.
type countedListing[T any] struct {
	client *client
	id     func(T) int64
	fetch  func(*sdk.Client, sdk.ListOptions) ([]T, *sdk.Response, error)
	first  memo.Value[firstPage[T]]
}

type firstPage[T any] struct {
	items []T
	total int
}

func (l *countedListing[T]) firstPage(ctx context.Context) (firstPage[T], error) {
	return l.first.Get(func() (firstPage[T], error) {
		items, response, err := l.fetch(l.client.api(ctx), sdk.ListOptions{Page: 1, PageSize: l.client.pageSize})
		if err != nil {
			return firstPage[T]{}, explain(err)
		}
		// Without a count, the pages are read in turn.
		total, _ := strconv.Atoi(response.Header.Get("X-Total-Count"))
		return firstPage[T]{items: items, total: total}, nil
	})
}

// cost is the number of pages after the first.
func (l *countedListing[T]) cost(ctx context.Context) (int, error) {
	first, err := l.firstPage(ctx)
	return max(1, first.total/l.client.pageSize), err
}

// all reads the pages that the count promises side by side, and any further ones in turn.
func (l *countedListing[T]) all(ctx context.Context) ([]T, error) {
	first, err := l.firstPage(ctx)
	if err != nil {
		return nil, err
	}
	var promised []int
	for page := 2; page <= min(first.total/l.client.pageSize+1, tool.MaxPages); page++ {
		promised = append(promised, page)
	}
	later, err := tool.Each(promised, func(page int) ([]T, error) {
		return result(l.fetch(l.client.api(ctx), sdk.ListOptions{Page: page, PageSize: l.client.pageSize}))
	})
	if err != nil {
		return nil, err
	}
	pages := append([][]T{first.items}, later...)
	return list(l.client, l.id, func(options sdk.ListOptions) ([]T, *sdk.Response, error) {
		if options.Page > len(pages) {
			return l.fetch(l.client.api(ctx), options)
		}
		return pages[options.Page-1], nil, nil
	})
}

func (l *countedListing[T]) forget() { l.first.Forget() }

// filter returns a copy with the wanted items only, and so leaves a remembered listing as it is.
func filter[T any](items []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !wanted(item) })
}
