package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

// outageAfter is the number of requests in a row that may go unanswered before the tool
// counts as down. Otherwise each of a thousand resources would wait out its own time-out.
const outageAfter = 3

var errWebPage = errors.New("a web page answered in place of the API: check the url, and any proxy or log-in page in front of it")

type pageKey struct{}

// ExpectPage marks requests that the tool itself answers with a web page. For any other request, a page
// is taken for the answer of a proxy or a log-in form.
func ExpectPage(ctx context.Context) context.Context { return context.WithValue(ctx, pageKey{}, true) }

// exchange carries a request through its retries and turns the outcome into an answer or an error.
type exchange struct {
	config  Config
	base    *url.URL
	headers gatewayHeaders
	once    http.RoundTripper

	mu         sync.Mutex
	unanswered int
	lastFault  error
	lastFaulty time.Time
}

func (e *exchange) RoundTrip(request *http.Request) (*http.Response, error) {
	call := Call{Method: request.Method, Path: request.URL.Path}
	if request.URL.Scheme != e.base.Scheme || request.URL.Host != e.base.Host {
		return nil, fmt.Errorf("%s: refusing to send credentials to %s, which is not the configured url", call, request.URL.Host)
	}
	if cause := e.outage(); cause != nil {
		return nil, &FaultError{Call: call, Cause: fmt.Errorf("not sent, because the tool has stopped answering: %w", cause), unsent: true}
	}
	ctx := request.Context()
	response, err := e.retry(request)
	if err != nil {
		// net/http quotes an answer that it cannot parse.
		redact := newRedactor(slices.Concat(e.config.Credentials.secrets(ctx), e.headers.secrets()))
		err = redactedError{cause: err, text: redact.Replace(err.Error())}
	}
	e.record(ctx, err)
	if err != nil {
		return nil, &FaultError{Call: call, Cause: err, unsent: neverSent(err)}
	}

	var body []byte
	if buffered, ok := response.Body.(bufferedBody); ok {
		body = buffered.data
	}
	succeeded := response.StatusCode/100 == 2
	if ctx.Value(pageKey{}) == nil && (succeeded || response.StatusCode == http.StatusNotFound) && isWebPage(response.Header, body) {
		return nil, &FaultError{Call: call, Cause: fmt.Errorf("status %d, but %w", response.StatusCode, errWebPage)}
	}
	if !succeeded {
		redact := newRedactor(e.config.Credentials.secrets(ctx))
		for _, values := range response.Header {
			for i := range values {
				values[i] = redact.Replace(values[i])
			}
		}
		return nil, &StatusError{
			Call: call, Status: response.StatusCode, Header: response.Header, Body: []byte(redact.Replace(string(body))),
			gatewaySecrets: e.headers.secrets(),
		}
	}
	return response, nil
}

func (e *exchange) retry(request *http.Request) (*http.Response, error) {
	repeatable, err := retryablehttp.FromRequest(request.Clone(request.Context()))
	if err != nil {
		return nil, err
	}
	client := retryablehttp.Client{
		HTTPClient: &http.Client{
			Transport:     e.once,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		RetryMax:     e.config.Retry.Max,
		CheckRetry:   retryPolicy(request.Method),
		Backoff:      e.config.Retry.backoff,
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	response, err := client.Do(repeatable)
	return response, Cause(err)
}

func (e *exchange) outage() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.unanswered >= outageAfter && time.Since(e.lastFaulty) < e.config.Timeout {
		return e.lastFault
	}
	return nil
}

func (e *exchange) record(ctx context.Context, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case err == nil:
		e.unanswered = 0
	case ctx.Err() == nil && (errors.Is(err, errTimeout) || neverSent(err)):
		e.unanswered++
		e.lastFault, e.lastFaulty = err, time.Now()
	}
}

func isWebPage(header http.Header, body []byte) bool {
	return len(body) > 0 && (strings.HasPrefix(header.Get("Content-Type"), "text/html") ||
		strings.HasPrefix(http.DetectContentType(body), "text/html"))
}
