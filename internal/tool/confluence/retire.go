package confluence

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

type spaceStatus string

const (
	live     spaceStatus = "current"
	archived spaceStatus = "archived"
)

func statusOf(spec tool.ProjectSpec) spaceStatus {
	if spec.Retired {
		return archived
	}
	return live
}

func (c *client) setStatus(ctx context.Context, name tool.ProjectName, status spaceStatus) error {
	defer c.spaces.At(idOf(name)).Forget()
	route := "/space/%s/restore"
	if status == archived {
		route = "/space/%s/archive"
	}
	err := c.write(ctx, rest.Request{Method: http.MethodPut, Path: rest.Path(route, name)})
	if !lacksRoute(err) {
		return err
	}
	err = c.setStatusRemotely(ctx, name, status)
	if _, unanswered := errors.AsType[*transport.FaultError](err); err == nil || unanswered || transport.Uncertain(err) || ctx.Err() != nil {
		return err
	}
	return because(errNeedsRemoteAPI, err)
}

// statusStays reports a failure of setStatus that no repeat changes, and that left the space as it was.
func statusStays(err error) bool { return errors.Is(err, errNeedsRemoteAPI) || refused(err) }

// ensureStatus leaves a refusal as drift: a space's admins can change the status, and it gives or takes no access.
func (c *client) ensureStatus(ctx context.Context, name tool.ProjectName, status spaceStatus) error {
	err := c.setStatus(ctx, name, status)
	if !statusStays(err) {
		return err
	}
	tool.Warn(ctx, fmt.Sprintf("%s keeps its status", name), "The space %s could not be made %s, and stays as drift: %v. Its admins can also change that in the space's settings.", name, status, err)
	return nil
}

type remoteCall struct {
	Version string   `json:"jsonrpc"`
	ID      int      `json:"id"`
	Method  string   `json:"method"`
	Params  []string `json:"params"`
}

type remoteAnswer struct {
	Result bool `json:"result"`
	Error  *struct {
		Message string `json:"message"`
	} `json:"error"`
}

// setStatusRemotely uses JSON-RPC, whose failures come with status 200.
func (c *client) setStatusRemotely(ctx context.Context, name tool.ProjectName, status spaceStatus) error {
	remote := rest.API{Client: c.api.Client, Prefix: "/rpc/json-rpc", Header: c.api.Header}
	answer, err := rest.Call[remoteAnswer](ctx, remote, rest.Request{
		Method: http.MethodPost, Path: "/confluenceservice-v2",
		Body: remoteCall{Version: "2.0", ID: 1, Method: "setSpaceStatus", Params: []string{string(name), strings.ToUpper(string(status))}},
	})
	switch {
	case err != nil:
		return err
	case answer.Error != nil && strings.Contains(answer.Error.Message, "WebSudoRequiredException"):
		return atlassian.ErrWebSudo
	case answer.Error != nil:
		return errors.New(answer.Error.Message)
	case !answer.Result:
		return errIgnored
	}
	return nil
}

// despiteArchive makes a change that an archived space may turn down. It then restores the space
// for the change and archives it again. That opens nothing, because archiving takes no access away,
// and a crash in between shows as a project that is not retired.
func (c *client) despiteArchive(ctx context.Context, name tool.ProjectName, change func() error) error {
	id := idOf(name)
	err := change()
	if _, owed := c.restored.Load(id); !owed && !refused(err) {
		return err
	}
	defer c.statusLocks.Lock(id)()
	if refused(err) {
		found, readErr := c.readSpace(ctx, name)
		if readErr != nil {
			return errors.Join(readErr, err)
		}
		if found.Status == archived {
			c.restored.Store(id, struct{}{})
			restoreErr := c.setStatus(ctx, name, live)
			if statusStays(restoreErr) {
				c.restored.Delete(id)
				// Only the change's own refusal is wrapped: a remote API that is off answers 401.
				return fmt.Errorf("%w; the space is archived, and could not be restored for the change: %s", err, restoreErr.Error())
			}
			if err = restoreErr; err == nil {
				err = change()
			}
		}
	}
	if _, owed := c.restored.Load(id); owed {
		// An interrupted run must not leave the space out of the archive.
		if archiveErr := c.setStatus(context.WithoutCancel(ctx), name, archived); archiveErr != nil {
			return errors.Join(fmt.Errorf("the space was restored for a change, and is not archived again: %w", archiveErr), err)
		}
		c.restored.Delete(id)
	}
	return err
}
