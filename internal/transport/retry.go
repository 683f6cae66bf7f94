package transport

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/hashicorp/go-retryablehttp"
)

const (
	maxBackoff = 8 * time.Second
	// MaxRetryAfter is the longest Retry-After that is waited out.
	MaxRetryAfter = 2 * time.Minute
	// waitsInAMinute scales FirstWait to the period that rate limits usually count in.
	waitsInAMinute = 240
)

// Retry says how often, and how soon, a passing failure is tried again.
type Retry struct {
	Max int
	// FirstWait doubles with each try.
	FirstWait time.Duration
}

// Pause waits before the next try of an operation that failed with cause.
func (r Retry) Pause(ctx context.Context, tried int, cause error) error {
	var header http.Header
	if status, ok := errors.AsType[*StatusError](cause); ok {
		header = status.Header
	}
	select {
	case <-time.After(r.wait(tried, header)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r Retry) backoff(_, _ time.Duration, tried int, response *http.Response) time.Duration {
	if response == nil {
		return r.wait(tried, nil)
	}
	// A limit that names no time gets quick tries first, and the last one after its period has passed.
	if response.StatusCode == http.StatusTooManyRequests && response.Header.Get("Retry-After") == "" && tried == r.Max-1 {
		return min(cmp.Or(r.FirstWait, defaultRetryWait)*waitsInAMinute, time.Minute)
	}
	return r.wait(tried, response.Header)
}

func (r Retry) wait(tried int, header http.Header) time.Duration {
	wait := min(cmp.Or(r.FirstWait, defaultRetryWait)<<min(tried, 16), maxBackoff)
	wait += rand.N(wait/4 + 1) //nolint:gosec // Jitter, not a secret.
	return max(wait, min(retryAfter(header), MaxRetryAfter))
}

func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return time.Until(date)
	}
	return 0
}

// retryPolicy repeats a write only where it certainly had no effect. Any other failed
// write is Uncertain: its caller reads what the tool holds before trying again.
func retryPolicy(method string) retryablehttp.CheckRetry {
	return func(ctx context.Context, response *http.Response, err error) (bool, error) {
		switch {
		case ctx.Err() != nil:
			return false, ctx.Err()
		case errors.Is(err, errTimeout), errors.Is(err, errTooLarge), certificateRefused(err):
			return false, nil
		case err != nil:
			return isRead(method) || neverSent(err), nil // The client still returns err.
		case retryAfter(response.Header) > MaxRetryAfter:
			return false, nil
		}
		return response.StatusCode == http.StatusTooManyRequests || (isRead(method) && passing(response.StatusCode)), nil
	}
}

func isRead(method string) bool { return method == http.MethodGet || method == http.MethodHead }

func passing(status int) bool {
	return status >= http.StatusInternalServerError && status != http.StatusNotImplemented
}

func neverSent(err error) bool {
	operation, ok := errors.AsType[*net.OpError](err)
	return certificateRefused(err) || (ok && (operation.Op == "dial" || operation.Op == "proxyconnect"))
}
