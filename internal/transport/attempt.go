package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/hashicorp/terraform-plugin-log/tflog"
)

// MaxAnswerBytes bounds one answer, after decompression.
const MaxAnswerBytes = 32 << 20

var (
	errTooLarge = fmt.Errorf("the answer is longer than the limit of %d MiB", MaxAnswerBytes>>20)
	errTimeout  = errors.New("no complete answer within request_timeout")
)

// attempt sends a request once and reads its whole answer, within the limits.
type attempt struct {
	config      Config
	wire        http.RoundTripper
	headers     gatewayHeaders
	certificate *clientCertificate
	slots       chan struct{}
	throttle    *throttle
}

// bufferedBody lets the exchange inspect an answer without copying it.
type bufferedBody struct {
	io.Reader
	data []byte
}

func (bufferedBody) Close() error { return nil }

func (a *attempt) RoundTrip(request *http.Request) (*http.Response, error) {
	select {
	case a.slots <- struct{}{}:
		defer func() { <-a.slots }()
	case <-request.Context().Done():
		return nil, request.Context().Err()
	}
	if err := a.throttle.wait(request.Context()); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(request.Context(), a.config.Timeout, errTimeout)
	defer cancel()

	started := time.Now()
	response, err := a.send(request.Clone(ctx))
	a.throttle.observe(started, response)
	if err != nil && errors.Is(context.Cause(ctx), errTimeout) {
		err = fmt.Errorf("%w (%s)", errTimeout, a.config.Timeout)
	}
	// Queries, headers and bodies can hold secrets, so none of them is logged.
	fields := map[string]any{
		"method": request.Method, "host": request.URL.Host, "path": request.URL.Path,
		"duration_ms": time.Since(started).Milliseconds(),
	}
	if err == nil {
		fields["status"] = response.StatusCode
	}
	tflog.Debug(ctx, "Sent a request to a tool", fields)
	return response, err
}

func (a *attempt) send(request *http.Request) (*http.Response, error) {
	request.Header.Set("Authorization", a.config.Credentials.header(request.Context()))
	if a.config.UserAgent != "" {
		request.Header.Set("User-Agent", a.config.UserAgent)
	}
	a.headers.addTo(request.Header)
	response, err := a.wire.RoundTrip(request)
	if err != nil {
		return nil, a.certificate.explainFault(err)
	}
	stream := response.Body
	defer stream.Close()
	data, err := io.ReadAll(io.LimitReader(stream, MaxAnswerBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxAnswerBytes {
		return nil, errTooLarge
	}
	if err := a.certificate.checkAnswer(response, data); err != nil {
		return nil, err
	}
	response.Body = bufferedBody{Reader: bytes.NewReader(data), data: data}
	return response, nil
}
