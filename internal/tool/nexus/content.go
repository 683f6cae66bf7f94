package nexus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// countedPages is how far Content goes on counting once it knows that the project is not empty.
const countedPages = 50

// Content looks both where the project is and where it is declared to be, which a new project would open.
func (c *client) Content(ctx context.Context, spec tool.ProjectSpec) ([]string, error) {
	asked := time.Now()
	shares, err := declaredShares(spec)
	if err != nil {
		return nil, err
	}
	known, name, err := c.findProject(ctx, spec.Name)
	if err != nil && !errors.Is(err, tool.ErrNotFound) {
		return nil, err
	}
	for _, s := range known.observedShares(name) {
		if !slices.ContainsFunc(shares, func(other share) bool { return other.String() == s.String() }) {
			shares = append(shares, s)
		}
	}
	enough := func(pages int, found tally) bool { return found.assets > 0 && pages >= countedPages }
	tallies, err := tool.Each(shares, func(s share) (tally, error) {
		if isEmpty, err := c.isEmptyInTree(ctx, s, asked); isEmpty || err != nil {
			return tally{}, err
		}
		return c.count(ctx, s, asked, enough)
	})
	var content []string
	for i, found := range tallies {
		words := tool.Count(found.assets, "asset", "assets") + " under " + shares[i].String()
		if found.partial {
			words = "at least " + words
		}
		if found.assets > 0 {
			content = append(content, words)
		}
	}
	return content, err
}

// Storage leaves out docker layers, which Nexus keeps once for the whole repository.
func (c *client) Storage(ctx context.Context, spec tool.ProjectSpec) (bytes int64, err error) {
	known, name, err := c.findProject(ctx, spec.Name)
	if err != nil {
		return 0, err
	}
	shares := known.observedShares(name)
	if len(slices.DeleteFunc(slices.Clone(shares), func(s share) bool { return s.extra })) < len(known.partsOf(name).selectors) {
		return 0, fmt.Errorf("%w: a content selector of %s is not one folder of one repository", tool.ErrUnsupported, name)
	}
	never := func(int, tally) bool { return false }
	tallies, err := tool.Each(shares, func(s share) (tally, error) { return c.count(ctx, s, time.Time{}, never) })
	for i, found := range tallies {
		if bytes += found.bytes; shares[i].layout == docker && found.assets > 0 {
			tool.Warn(ctx, "storage leaves out docker layers", "Storage counts the manifests of docker images but not their layers, which projects share.")
		}
	}
	return bytes, err
}

// deleteContent goes by the declaration alone: a selector may have been pointed elsewhere by hand.
func (c *client) deleteContent(ctx context.Context, known *catalog, name projectName, spec tool.ProjectSpec) error {
	shares, err := declaredShares(spec)
	if err != nil {
		return err
	}
	all, err := c.readRepositories(ctx)
	if err != nil {
		return err
	}
	defer c.assets.ForgetAll()
	for _, s := range shares {
		isEmpty, err := c.isEmptyInTree(ctx, s, time.Now())
		if err != nil {
			return err
		}
		if isEmpty || !all.stores(s) {
			continue
		}
		others := known.othersClaims(name, s.layout)
		own, err := c.unclaimedAssets(ctx, s, others, all)
		if err != nil {
			return err
		}
		if len(own) == 0 {
			continue
		}
		if err := tool.Do(own, func(a asset) error { return c.deleteAsset(ctx, a) }); err != nil {
			return err
		}
		if own, err = c.unclaimedAssets(ctx, s, others, all); err != nil {
			return err
		}
		if len(own) > 0 {
			return fmt.Errorf("deleting left %s under %s, where uploads may go on: %w", tool.Count(len(own), "asset", "assets"), s, transport.ErrNotYet)
		}
	}
	return nil
}

// unclaimedAssets reads the share afresh, and spares what another project claims too.
func (c *client) unclaimedAssets(ctx context.Context, s share, others map[projectName][]share, all repositories) ([]asset, error) {
	assets, err := c.assetsIn(ctx, s)
	for other, claims := range others {
		for _, claim := range claims {
			if before := len(assets); claim.overlaps(s, all) {
				if assets = slices.DeleteFunc(assets, func(a asset) bool { return claim.contains(span{path: a.Path}) }); len(assets) < before {
					tool.Warn(ctx, claim.String()+" is kept", "The content under %s is kept: it is project %s's too.", claim, other)
				}
			}
		}
	}
	return assets, err
}
