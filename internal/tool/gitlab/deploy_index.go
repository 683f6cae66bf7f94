package gitlab

import (
	"context"
	"net/http"
	"slices"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// deployIndex is what two listings of the whole server, which only an administrator has, tell about deploy keys and
// tokens. It spares an audit the listings that would be empty. The zero value rules nothing out.
type deployIndex struct {
	noTokens bool
	// keyed has the ID of every project with a key. It is nil where that is not known.
	keyed map[int]bool
}

func (i deployIndex) mayHaveKeys(r repository) bool { return i.keyed == nil || i.keyed[r.ID] }

func (c *client) knownDeployIndex(ctx context.Context) (deployIndex, error) {
	if !c.admin {
		return deployIndex{}, nil
	}
	return c.deploys.Get(func() (index deployIndex, err error) {
		err = tool.Together(
			func() (err error) { index.noTokens, err = c.lacksDeployTokens(ctx); return err },
			func() (err error) { index.keyed, err = c.projectsWithKeys(ctx); return err },
		)
		if withheld(err) {
			// Each group and project is asked instead.
			return deployIndex{}, nil
		}
		return index, err
	})
}

// lacksDeployTokens is all that the listing is good for, since it does not tell whose a token is.
func (c *client) lacksDeployTokens(ctx context.Context) (bool, error) {
	query := listQuery{ListOptions: sdk.ListOptions{PerPage: 1}, Active: true}
	tokens, err := result(call[[]deployToken](ctx, c, http.MethodGet, "deploy_tokens", query))
	return len(tokens) == 0, err
}

// projectsWithKeys gives up on a server with more than a page of keys, which could cost more than it saves.
func (c *client) projectsWithKeys(ctx context.Context) (map[int]bool, error) {
	type key struct {
		Writable []repository `json:"projects_with_write_access"`
		Readable []repository `json:"projects_with_readonly_access"`
	}
	keys, response, err := call[[]key](ctx, c, http.MethodGet, "deploy_keys", sdk.ListOptions{PerPage: pageSize})
	if err != nil {
		return nil, done(response, err)
	}
	keyed := map[int]bool{}
	complete := len(keys) < pageSize && response.NextPage == 0
	for _, k := range keys {
		complete = complete && k.Writable != nil && k.Readable != nil
		for _, r := range slices.Concat(k.Writable, k.Readable) {
			keyed[r.ID] = true
		}
	}
	if !complete {
		keyed = nil
	}
	return keyed, nil
}
