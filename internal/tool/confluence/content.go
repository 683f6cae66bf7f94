package confluence

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

// The types of content.
const (
	typePage       = "page"
	typeBlogPost   = "blogpost"
	typeAttachment = "attachment"
	typeComment    = "comment"
)

type content struct {
	ID      string `json:"id"`
	Version struct {
		Number int    `json:"number"`
		When   string `json:"when"`
	} `json:"version"`
	Children struct {
		Attachments *page[content] `json:"attachment"`
	} `json:"children"`
	Extensions struct {
		Bytes int64 `json:"fileSize"`
	} `json:"extensions"`
}

func (c content) identity() string { return c.ID }

// cameWith reports whether the page is the untouched home page that the server makes for a new space.
func (c content) cameWith(s space) bool {
	if s.Homepage == nil || s.Homepage.ID != c.ID || c.Version.Number != 1 {
		return false
	}
	// Only newer versions tell when the space was made.
	made, madeErr := time.Parse(time.RFC3339, s.Created)
	written, writtenErr := time.Parse(time.RFC3339, c.Version.When)
	return madeErr != nil || writtenErr != nil || written.Sub(made).Abs() < time.Minute
}

// tally counts one sort of content, from the first page of its listing alone.
type tally struct {
	one, many string
	read      func() (page[content], error)
}

func (t tally) describe() (string, error) {
	found, err := t.read()
	switch {
	case err != nil:
		return "", err
	case found.more():
		return "at least " + tool.Count(max(1, len(found.Results)), t.one, t.many), nil
	case len(found.Results) > 0:
		return tool.Count(len(found.Results), t.one, t.many), nil
	}
	return "", nil
}

// Content reads the database's listings. Search goes by an index, which lags.
func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	found, err := c.getSpace(ctx, spec.Name, "homepage")
	if err != nil {
		return nil, err
	}
	listing := func(path string) func() (page[content], error) {
		return func() (page[content], error) { return firstPage[content](ctx, c.api, path, nil) }
	}
	tallies := []tally{
		{"page", "pages", func() (page[content], error) { return c.writtenPages(ctx, found) }},
		{"blog post", "blog posts", listing(contentPath(found.Key, typeBlogPost))},
		{"item in the trash", "items in the trash", func() (page[content], error) { return c.trash(ctx, found.Key) }},
	}
	if home := found.Homepage; home != nil {
		tallies = append(tallies,
			tally{"attachment on the home page", "attachments on the home page", listing(childPath(*home, typeAttachment))},
			tally{"comment on the home page", "comments on the home page", listing(childPath(*home, typeComment))})
	}
	observed, err := tool.Each(tallies, tally.describe)
	if errors.Is(err, errAbsent) {
		// A deletion under way can end between the reads. Only the space itself tells that from a missing home page.
		_, spaceErr := c.getSpace(ctx, spec.Name, "")
		return nil, cmp.Or(spaceErr, err)
	}
	return slices.DeleteFunc(observed, func(text string) bool { return text == "" }), err
}

func contentPath(name tool.ProjectName, contentType string) string {
	return rest.Path("/space/%s/content/%s", string(name), contentType)
}

func childPath(parent content, contentType string) string {
	return rest.Path("/content/%s/child/%s", parent.ID, contentType)
}

func (c *client) writtenPages(ctx context.Context, s space) (page[content], error) {
	pages, err := firstPage[content](ctx, c.api, contentPath(s.Key, typePage), url.Values{"expand": {"version"}})
	pages.Results = slices.DeleteFunc(pages.Results, func(p content) bool { return p.cameWith(s) })
	return pages, err
}

// trash has only pages and blog posts on a server without the route for it.
func (c *client) trash(ctx context.Context, name tool.ProjectName) (page[content], error) {
	all, err := firstPage[content](ctx, c.api, rest.Path("/space/%s/trash", name), nil)
	if !lacksRoute(err) {
		return all, err
	}
	for _, contentType := range []string{typePage, typeBlogPost} {
		trashed, err := firstPage[content](ctx, c.api, "/content", url.Values{"spaceKey": {string(name)}, "type": {contentType}, "status": {"trashed"}})
		if err != nil {
			return all, err
		}
		all.Results = append(all.Results, trashed.Results...)
		if trashed.more() {
			all.Links = trashed.Links
		}
	}
	return all, nil
}

// Storage adds up the current versions of the attachments: the API gives no other size.
func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (int64, error) {
	containers, err := tool.Gather([]string{typePage, typeBlogPost}, func(contentType string) ([]content, error) {
		return list[content](ctx, c.api, contentPath(spec.Name, contentType), url.Values{"expand": {"children.attachment"}})
	})
	if err != nil {
		return 0, c.provenAbsent(ctx, spec.Name, err)
	}
	attachments, err := tool.Gather(containers, func(container content) ([]content, error) {
		// An expanded collection does not always link to its next page.
		if shown := container.Children.Attachments; shown != nil && !shown.more() && len(shown.Results) < shown.Limit {
			return shown.Results, nil
		}
		return list[content](ctx, c.api, childPath(container, typeAttachment), nil)
	})
	var bytes int64
	for _, attachment := range attachments {
		bytes += attachment.Extensions.Bytes
	}
	return bytes, err
}
