package nexus

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const assetsPath = "/v1/assets"

type asset struct {
	ID    string `json:"id"`
	Path  string `json:"path"`
	Bytes int64  `json:"fileSize"`
}

// assetPager goes through a whole repository: Nexus cannot list one folder, and its search lags behind
// uploads and misses assets that belong to no component. Other teams decide how many pages that takes,
// so there is no limit to them.
type assetPager struct {
	repository string
	token      string
	pages      int
	done       bool
}

func (p *assetPager) next(ctx context.Context, api rest.API) ([]asset, error) {
	type page struct {
		Items []asset `json:"items"`
		Next  string  `json:"continuationToken"`
	}
	query := url.Values{"repository": {p.repository}}
	if p.token != "" {
		query.Set("continuationToken", p.token)
	}
	read, err := rest.Get[page](ctx, api, assetsPath, query)
	switch {
	case err != nil:
	case read.Items == nil:
		err = errors.New("the answer is not a list of assets")
	case read.Next != "" && read.Next == p.token:
		err = errors.New("the same page comes again: check for a proxy that drops the query")
	}
	if err != nil {
		return nil, fmt.Errorf("listing the repository %s: %w", p.repository, err)
	}
	p.token, p.done, p.pages = read.Next, read.Next == "", p.pages+1
	for i, a := range read.Items {
		// Some versions leave out the leading slash.
		read.Items[i].Path = "/" + strings.TrimPrefix(a.Path, "/")
	}
	return read.Items, nil
}

// tally sums up assets.
type tally struct {
	assets int
	bytes  int64
	// partial is set if the listing has not ended.
	partial bool
	// lastFolder is where the listing has got to, in any share. It is never the root.
	lastFolder string
}

func (t *tally) add(more tally) { t.assets, t.bytes = t.assets+more.assets, t.bytes+more.bytes }

// census is a repository's listing as far as it has come, summed up by folder to keep it small.
type census struct {
	assetPager
	started    time.Time
	folders    map[string]tally
	lastFolder string
}

// count sums up the share from a listing that began after since, which callers that wait together share.
// It stops once enough says so of the pages read and of what was on them.
func (c *client) count(ctx context.Context, s share, since time.Time, enough func(pages int, found tally) bool) (found tally, err error) {
	all, err := c.readRepositories(ctx)
	if err != nil || !all.stores(s) {
		return found, err
	}
	defer c.assetLocks.Lock(s.repository)()
	listing, _ := c.assets.At(s.repository).Get(func() (*census, error) { return &census{}, nil })
	if !listing.started.After(since) {
		*listing = census{assetPager: assetPager{repository: s.repository}, started: time.Now(), folders: map[string]tally{}}
	}
	for folder, sum := range listing.folders {
		if s.contains(span{path: folder}) {
			found.add(sum)
		}
	}
	for !listing.done && !enough(listing.pages, found) {
		assets, err := listing.next(ctx, c.api)
		if err != nil {
			return tally{}, err
		}
		for _, a := range assets {
			folder, one := a.Path[:strings.LastIndex(a.Path, "/")+1], tally{assets: 1, bytes: a.Bytes}
			sum := listing.folders[folder]
			sum.add(one)
			listing.folders[folder] = sum
			if folder != "/" {
				listing.lastFolder = folder
			}
			if s.contains(span{path: folder}) {
				found.add(one)
			}
		}
	}
	found.partial = !listing.done
	found.lastFolder = listing.lastFolder
	return found, nil
}

// assetsIn lists the share afresh.
func (c *client) assetsIn(ctx context.Context, s share) (found []asset, err error) {
	for pager := (assetPager{repository: s.repository}); !pager.done; {
		assets, err := pager.next(ctx, c.api)
		if err != nil {
			return nil, err
		}
		found = append(found, slices.DeleteFunc(assets, func(a asset) bool { return !s.contains(span{path: a.Path}) })...)
	}
	return found, nil
}

func (c *client) deleteAsset(ctx context.Context, a asset) error {
	err := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: rest.Path(assetsPath+"/%s", a.ID)})
	// One asset can take others with it. This 404 has no body, so the listing afterwards is the proof.
	if transport.Status(err) == http.StatusNotFound {
		return nil
	}
	return err
}
