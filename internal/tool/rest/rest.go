// Package rest is the small HTTP helper of the tools that have no SDK.
package rest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"

	"github.com/devops/terraform-provider-devops/internal/transport"
)

// API is one tool's REST interface.
type API struct {
	Client *transport.Client
	// Prefix is the API's path below the base URL.
	Prefix string
	// Header is sent with every request.
	Header http.Header
	// Explain turns an answer other than 2xx into the tool's error: it sets the Message,
	// and wraps the answer with its meaning and the way on.
	Explain func(*transport.StatusError) error
	// ServesHTML is for an API whose own answers are web pages, which otherwise count as a proxy's.
	ServesHTML bool
}

// Raw is a request body that is not JSON.
type Raw struct {
	ContentType string
	Data        []byte
}

// Form encodes a form body.
func Form(fields url.Values) Raw {
	return Raw{ContentType: "application/x-www-form-urlencoded; charset=UTF-8", Data: []byte(fields.Encode())}
}

// Request is one call.
type Request struct {
	Method string
	// Path is already escaped: build it with Path.
	Path   string
	Query  url.Values
	Header http.Header
	// Body is sent as JSON, unless it is nil or a Raw.
	Body any
}

// Answer is a 2xx answer.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
}

// Path fills each %s of format with one escaped path segment.
func Path[S ~string](format string, segments ...S) string {
	escaped := make([]any, len(segments))
	for i, segment := range segments {
		escaped[i] = url.PathEscape(string(segment))
	}
	return fmt.Sprintf(format, escaped...)
}

// Get reads a JSON document.
func Get[T any](ctx context.Context, api API, path string, query url.Values) (T, error) {
	return Call[T](ctx, api, Request{Method: http.MethodGet, Path: path, Query: query})
}

// Call sends a request and decodes its JSON answer.
func Call[T any](ctx context.Context, api API, request Request) (T, error) {
	var result T
	answer, err := api.Send(ctx, request)
	if err != nil {
		return result, err
	}
	if err := json.Unmarshal(answer.Body, &result); err != nil {
		call := transport.Call{Method: request.Method, Path: api.Prefix + request.Path}
		return result, &transport.FaultError{Call: call, Cause: fmt.Errorf("the answer is not the tool's JSON: %w", err)}
	}
	return result, nil
}

// Do sends a request whose answer does not matter beyond its success.
func (api API) Do(ctx context.Context, request Request) error {
	_, err := api.Send(ctx, request)
	return err
}

// Send sends a request and returns its answer undecoded.
func (api API) Send(ctx context.Context, request Request) (Answer, error) {
	if api.ServesHTML {
		ctx = transport.ExpectPage(ctx)
	}
	outgoing, err := api.build(ctx, request)
	if err != nil {
		return Answer{}, transport.Cause(err)
	}
	response, err := api.Client.HTTP.Do(outgoing)
	if status, ok := errors.AsType[*transport.StatusError](err); ok && api.Explain != nil {
		return Answer{}, api.Explain(status)
	}
	if err != nil {
		return Answer{}, transport.Cause(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return Answer{Status: response.StatusCode, Header: response.Header, Body: body}, err
}

func (api API) build(ctx context.Context, request Request) (*http.Request, error) {
	body, isRaw := request.Body.(Raw)
	if !isRaw && request.Body != nil {
		data, err := json.Marshal(request.Body)
		if err != nil {
			return nil, err
		}
		body = Raw{ContentType: "application/json", Data: data}
	}
	address := api.Client.BaseURL + api.Prefix + request.Path
	if len(request.Query) > 0 {
		address += "?" + request.Query.Encode()
	}
	outgoing, err := http.NewRequestWithContext(ctx, request.Method, address, bytes.NewReader(body.Data))
	if err != nil {
		return nil, err
	}
	outgoing.Header.Set("Accept", "application/json")
	maps.Copy(outgoing.Header, api.Header.Clone())
	maps.Copy(outgoing.Header, request.Header.Clone())
	if body.ContentType != "" {
		outgoing.Header.Set("Content-Type", body.ContentType)
	}
	return outgoing, nil
}
