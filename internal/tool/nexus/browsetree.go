package nexus

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// probedPages is how much of a repository is listed before its browse tree is asked.
const probedPages = 10

// isEmptyInTree spares the listing of a large repository, if the tree of the web interface lacks the share's folder.
// The tree follows an upload within about two seconds. It is believed only if it has a folder that the listing showed,
// and is not being rebuilt. A failed look at it proves nothing, so that the listing decides.
func (c *client) isEmptyInTree(ctx context.Context, s share, since time.Time) (bool, error) {
	// Maven's tree shows the folder com/ex.ample as com/ex/ample. Those of docker and npm are not known to follow the paths.
	followsPath := s.layout == raw || s.layout == maven && !strings.Contains(s.path, ".")
	if !followsPath {
		return false, nil
	}
	found, err := c.count(ctx, s, since, func(pages int, _ tally) bool { return pages >= probedPages })
	if err != nil || !found.partial || found.assets > 0 {
		return false, err
	}
	isMissing := tool.HasStatus(c.browse(ctx, s.repository, s.prefix()), http.StatusNotFound)
	return isMissing && c.isTreeSound(ctx, s.repository, found.lastFolder), nil
}

func (c *client) browse(ctx context.Context, repository, folder string) error {
	path := rest.Path("/repository/browse/%s", repository) + strings.Join(tool.Map(strings.Split(folder, "/"), url.PathEscape), "/")
	return c.api.Do(transport.ExpectPage(ctx), rest.Request{Method: http.MethodGet, Path: path, Header: http.Header{"Accept": {"text/html"}}})
}

func (c *client) isTreeSound(ctx context.Context, repository, listedFolder string) bool {
	if listedFolder == "" || c.browse(ctx, repository, listedFolder) != nil {
		return false
	}
	type task struct {
		State string `json:"currentState"`
	}
	rebuilds, err := rest.Get[struct {
		Items []task `json:"items"`
	}](ctx, c.api, "/v1/tasks", url.Values{"type": {"create.browse.nodes"}})
	// A state can go on with the progress.
	return err == nil && !slices.ContainsFunc(rebuilds.Items, func(t task) bool { return strings.HasPrefix(t.State, "RUNNING") })
}
