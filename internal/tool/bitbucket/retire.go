package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// retiredLabel tells the repositories that retiring archived from those that were archived before.
// It goes on before archiving and comes off after restoring, so a crash never loses it.
const retiredLabel = "devops-retired"

// retirement is how far a project's repositories are retired. One in between is both live and marked.
type retirement struct {
	live, marked []repository
}

// retired is nil for a project that retiring would not change: one with nothing live and nothing to restore.
func (r retirement) retired() *bool {
	if len(r.live) == 0 && len(r.marked) == 0 {
		return nil
	}
	return new(len(r.live) == 0)
}

func (c *client) retirementOf(ctx context.Context, key tool.ProjectName) (state retirement, err error) {
	repositories, err := c.repositories(ctx, key)
	if len(repositories) == 0 {
		return state, err
	}
	labeled, err := c.labeled.Get(func() (labeledRepositories, error) { return c.readLabeled(ctx) })
	if err != nil {
		return state, err
	}
	marked, err := tool.Each(repositories, func(r repository) (bool, error) {
		if labeled.ids[r.ID] || !r.Archived || labeled.includesArchived {
			return labeled.ids[r.ID], nil
		}
		return c.isMarked(ctx, r)
	})
	if err != nil {
		return state, err
	}
	for i, r := range repositories {
		if !r.Archived {
			state.live = append(state.live, r)
		}
		if marked[i] {
			state.marked = append(state.marked, r)
		}
	}
	return state, nil
}

// labeledRepositories carry retiredLabel, in all projects.
type labeledRepositories struct {
	ids map[int]bool
	// includesArchived is proof that the listing does not leave archived repositories out, as others do.
	includesArchived bool
}

func (c *client) readLabeled(ctx context.Context) (labeledRepositories, error) {
	found, err := list[repository](ctx, c.api, rest.Path("/labels/%s/labeled", retiredLabel), url.Values{"type": {"REPOSITORY"}})
	if err != nil && !errors.Is(err, errNoLabel) {
		return labeledRepositories{}, err
	}
	labeled := labeledRepositories{ids: map[int]bool{}, includesArchived: slices.ContainsFunc(found, func(r repository) bool { return r.Archived })}
	for _, r := range found {
		labeled.ids[r.ID] = true
	}
	return labeled, nil
}

func (c *client) isMarked(ctx context.Context, r repository) (bool, error) {
	_, marked, err := find(ctx, c.api, r.scope().path+"/labels", nil, func(label named) bool { return label.Name == retiredLabel })
	return marked, err
}

func (c *client) retire(ctx context.Context, key tool.ProjectName) error {
	repositories, err := c.repositories(ctx, key)
	live := slices.DeleteFunc(repositories, func(r repository) bool { return r.Archived })
	if len(live) == 0 {
		return err
	}
	defer c.labeled.Forget()
	return attemptAll(live, func(r repository) error {
		unmarked := c.mark(ctx, r)
		if unmarked != nil && !tool.HasStatus(unmarked, http.StatusBadRequest) {
			return unmarked
		}
		switch err := c.setArchived(ctx, r, true); {
		case transport.Status(err) == http.StatusForbidden:
			// Any viewer can open a pull request, so this must not stop the run.
			tool.Warn(ctx, fmt.Sprintf("%s/%s is not archived", key, r.Slug),
				"The repository %s is not archived: merge or decline its open pull requests (%v).", r.Slug, err)
		case err != nil:
			return err
		case unmarked != nil:
			tool.Warn(ctx, fmt.Sprintf("%s/%s is archived without a label", key, r.Slug),
				"The repository %s does not take the label %s, so reactivating will not unarchive it: %v.", r.Slug, retiredLabel, unmarked)
		}
		return nil
	})
}

// describeUnarchived tells the live repositories that retiring would archive from those that it cannot.
func (c *client) describeUnarchived(ctx context.Context, state retirement, layout *tool.Layout) error {
	for _, r := range state.live {
		open, err := readPage[struct{}](ctx, c.api, r.scope().path+"/pull-requests", nil, 0, 1)
		if err != nil || len(open.Values) == 0 {
			layout.Objects[repositoriesObject] = fmt.Sprintf("%d not archived", len(state.live))
			return c.unlessGone(ctx, err)
		}
	}
	layout.SetStillWritable(repositoriesObject, "still writable: "+countRepositories(state.live)+" with open pull requests")
	return nil
}

func (c *client) mark(ctx context.Context, r repository) error {
	refusal := c.api.Do(ctx, rest.Request{Method: http.MethodPost, Path: r.scope().path + "/labels", Body: named{Name: retiredLabel}})
	if transport.Status(refusal) != http.StatusBadRequest {
		return refusal
	}
	// A label that is there already gets the same answer as one that cannot be added.
	if marked, err := c.isMarked(ctx, r); marked || err != nil {
		return err
	}
	return refusal
}

func (c *client) reactivate(ctx context.Context, key tool.ProjectName) error {
	state, err := c.retirementOf(ctx, key)
	if len(state.marked) == 0 {
		return err
	}
	defer c.labeled.Forget()
	return attemptAll(state.marked, func(r repository) error {
		if r.Archived {
			if err := c.setArchived(ctx, r, false); err != nil {
				return err
			}
		}
		err := c.api.Do(ctx, rest.Request{Method: http.MethodDelete, Path: r.scope().path + rest.Path("/labels/%s", retiredLabel)})
		if errors.Is(err, errNoLabel) {
			return nil
		}
		return err
	})
}

func (c *client) setArchived(ctx context.Context, r repository, archived bool) error {
	type update struct {
		Archived bool `json:"archived"`
	}
	updated, err := rest.Call[repository](ctx, c.api, rest.Request{Method: http.MethodPut, Path: r.scope().path, Body: update{archived}})
	if err == nil && (updated.ID != r.ID || updated.Archived != archived) {
		return fmt.Errorf("the repository %s did not change to archived = %t: check that the licence allows archiving", r.Slug, archived)
	}
	return err
}
