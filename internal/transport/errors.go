package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

const maxQuotedRunes = 400

// Call names a request. It leaves out the query, which can hold a secret.
type Call struct {
	Method string
	Path   string
}

func (c Call) String() string { return c.Method + " " + c.Path }

// StatusError is an answer other than 2xx. Credentials are removed from its header and body.
type StatusError struct {
	Call
	Status int
	Header http.Header
	Body   []byte
	// Message is the tool's own message, for a client to set once it has decoded Body.
	Message string

	// gatewaySecrets are removed from the error's text alone. A header's value can be an ordinary word, and with
	// "X-Route" = "bitbucket" a client must still find com.atlassian.bitbucket.user.NoSuchUserException in Body.
	gatewaySecrets []string
}

func (e *StatusError) Error() string {
	status, detail := fmt.Sprintf("%d %s", e.Status, http.StatusText(e.Status)), e.detail()
	switch {
	case detail == "":
		return fmt.Sprintf("%s: %s", e.Call, status)
	case strings.HasPrefix(detail, strconv.Itoa(e.Status)+" "):
		// The tool's message starts with the status itself.
		return fmt.Sprintf("%s: %s", e.Call, detail)
	}
	return fmt.Sprintf("%s: %s: %s", e.Call, status, detail)
}

func (e *StatusError) detail() string {
	detail := e.Message
	redact := newRedactor(e.gatewaySecrets)
	switch {
	case detail != "":
	case e.Status/100 == 3:
		target, _, _ := strings.Cut(redact.Replace(e.Header.Get("Location")), "?")
		return fmt.Sprintf("redirected to %s, which is not followed: set url to the tool's final address, past any log-in page", target)
	case isWebPage(e.Header, e.Body):
		return "a web page"
	default:
		detail = string(e.Body)
	}
	runes := []rune(strings.Join(strings.Fields(redact.Replace(detail)), " "))
	if len(runes) > maxQuotedRunes {
		return string(runes[:maxQuotedRunes]) + "…"
	}
	return string(runes)
}

// FaultError is a request that got no usable answer.
type FaultError struct {
	Call
	Cause  error
	unsent bool
}

func (e *FaultError) Error() string { return fmt.Sprintf("%s: %v", e.Call, e.Cause) }
func (e *FaultError) Unwrap() error { return e.Cause }

// Cause strips what net/http and SDKs wrap around an error: that text holds the whole URL.
func Cause(err error) error {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return status
	}
	if fault, ok := errors.AsType[*FaultError](err); ok {
		return fault
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}

// Status returns the HTTP status behind err, or 0.
func Status(err error) int {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return status.Status
	}
	return 0
}

// Uncertain reports whether err is a passing failure of a write that may have taken effect.
func Uncertain(err error) bool {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return !isRead(status.Method) && passing(status.Status)
	}
	fault, ok := errors.AsType[*FaultError](err)
	return ok && !isRead(fault.Method) && !fault.unsent
}

// TimedOut reports whether the request got no answer in time, from the server or from a proxy in front of it.
func TimedOut(err error) bool {
	return errors.Is(err, errTimeout) || Status(err) == http.StatusGatewayTimeout
}

// Untrusted reports whether the server's certificate was refused.
func Untrusted(err error) bool {
	var verification *tls.CertificateVerificationError
	return errors.As(err, &verification)
}

// certificateRefused reports whether either side refused the other's certificate, so that the tool saw no request.
func certificateRefused(err error) bool {
	return Untrusted(err) || errors.Is(err, ErrClientCertRefused)
}

// Passing reports whether the same request may well succeed later: the server was down or busy,
// or something else answered in its place.
func Passing(err error) bool {
	if status, ok := errors.AsType[*StatusError](err); ok {
		return passing(status.Status) || status.Status == http.StatusTooManyRequests || (status.Status == http.StatusNotFound && isWebPage(status.Header, status.Body))
	}
	_, unanswered := errors.AsType[*FaultError](err)
	return (unanswered && !certificateRefused(err)) || errors.Is(err, ErrNotYet) || errors.Is(err, context.Canceled)
}

// ErrNotYet marks a failure as Passing where no answer shows that, such as a background task that takes long.
var ErrNotYet = errors.New("the tool is not done yet")
