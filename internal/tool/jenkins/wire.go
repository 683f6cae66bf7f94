package jenkins

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// wire sends requests the way Jenkins needs them.
type wire struct {
	api          rest.API
	usesPassword bool
	// useCrumbs is set by Connect.
	useCrumbs bool
	crumb     memo.Value[crumb]
	// serialRoles is set by Connect where Configuration as Code may have loaded roles. Jenkins keeps
	// the members of those in sets that are not thread-safe, so roleWrites then serialises all changes.
	serialRoles bool
	roleWrites  sync.Mutex
}

// crumb is only valid together with the session that it was issued to.
type crumb struct {
	Field   string `json:"crumbRequestField"`
	Value   string `json:"crumb"`
	cookies []*http.Cookie
}

func newWire(config tool.Config) *wire {
	return &wire{api: rest.API{Client: config.Client, Explain: explain, ServesHTML: true}, usesPassword: config.UsesPassword}
}

func tree(fields string) url.Values { return url.Values{"tree": {fields}} }

func (w *wire) document(ctx context.Context, path string) ([]byte, error) {
	answer, err := w.api.Send(ctx, rest.Request{Method: http.MethodGet, Path: path, Header: http.Header{"Accept": {"*/*"}}})
	return answer.Body, err
}

func (w *wire) postForm(ctx context.Context, path string, fields url.Values) (rest.Answer, error) {
	return w.post(ctx, rest.Request{Path: path, Body: rest.Form(fields)})
}

// post returns a 302 as an answer. No answer proves that the write was made.
func (w *wire) post(ctx context.Context, request rest.Request) (rest.Answer, error) {
	request.Method = http.MethodPost
	answer, err := w.sendWithCrumb(ctx, request)
	if errors.Is(err, errNoCrumb) && w.usesPassword {
		// The session has expired, and the write certainly had no effect.
		w.crumb.Forget()
		answer, err = w.sendWithCrumb(ctx, request)
	}
	status, ok := errors.AsType[*transport.StatusError](err)
	if ok && status.Method == http.MethodPost && status.Status == http.StatusFound && !errors.Is(err, tool.ErrCredentials) {
		return rest.Answer{Status: status.Status, Header: status.Header}, nil
	}
	return answer, err
}

// postForNothing is for an action that answers 200 with no body, which tells its answer from a proxy's page.
func (w *wire) postForNothing(ctx context.Context, request rest.Request) error {
	answer, err := w.post(ctx, request)
	if err == nil && (answer.Status != http.StatusOK || len(answer.Body) > 0) {
		return unproven(request.Path, "the answer is not that of Jenkins")
	}
	return err
}

func (w *wire) sendWithCrumb(ctx context.Context, request rest.Request) (rest.Answer, error) {
	if !w.usesPassword || !w.useCrumbs {
		return w.api.Send(ctx, request)
	}
	issued, err := w.crumb.Get(func() (crumb, error) { return w.readCrumb(ctx) })
	if err != nil {
		return rest.Answer{}, err
	}
	var cookies []string
	for _, cookie := range issued.cookies {
		cookies = append(cookies, cookie.Name+"="+cookie.Value)
		ctx = transport.WithSecret(ctx, cookie.Value)
	}
	request.Header = http.Header{issued.Field: {issued.Value}, "Cookie": {strings.Join(cookies, "; ")}}
	return w.api.Send(transport.WithSecret(ctx, issued.Value), request)
}

func (w *wire) readCrumb(ctx context.Context) (crumb, error) {
	const path = "/crumbIssuer/api/json"
	answer, err := w.api.Send(ctx, rest.Request{Method: http.MethodGet, Path: path})
	if err != nil {
		return crumb{}, err
	}
	var issued crumb
	if json.Unmarshal(answer.Body, &issued) != nil || issued.Field == "" {
		return crumb{}, foreignAnswer(path)
	}
	issued.cookies = (&http.Response{Header: answer.Header}).Cookies()
	return issued, nil
}
