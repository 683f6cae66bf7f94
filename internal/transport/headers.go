package transport

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// ErrBadHeader is the cause for which New refuses Config.Headers.
var ErrBadHeader = errors.New("not a usable header")

const (
	authenticates = "would replace the tool's own authentication, which comes from token, or username and password: " +
		"have the gateway read another header, such as Proxy-Authorization"
	describesRequest = "is set by the provider for each request: leave it out"
)

// reservedHeaders says why each of these cannot be configured.
var reservedHeaders = map[string]string{
	"Authorization":     authenticates,
	"Private-Token":     authenticates, // GitLab
	"Job-Token":         authenticates, // GitLab
	"Sudo":              authenticates, // GitLab and Gitea
	"Jenkins-Crumb":     describesRequest,
	"X-Atlassian-Token": describesRequest,
	"Accept":            describesRequest,
	"Accept-Encoding":   describesRequest,
	"Connection":        describesRequest,
	"Content-Length":    describesRequest,
	"Content-Type":      describesRequest,
	"Transfer-Encoding": describesRequest,
	"Host":              "comes from url: write the host's name there",
}

// gatewayHeaders are added to every request. Their values are secrets.
type gatewayHeaders map[string]string

func parseHeaders(written map[string]string) (gatewayHeaders, error) {
	headers := gatewayHeaders{}
	for _, name := range slices.Sorted(maps.Keys(written)) {
		if !httpguts.ValidHeaderFieldName(name) {
			// The name is not quoted: it may be a whole line, such as "X-Api-Key: secret".
			return nil, fmt.Errorf("%w: a name is empty, or has a space, a colon or the like: "+
				`write each header like "X-Api-Key" = var.key`, ErrBadHeader)
		}
		canonical := http.CanonicalHeaderKey(name)
		// A secret read from a file ends in a line break.
		value := strings.TrimSpace(written[name])
		if objection := headers.objection(canonical, value); objection != "" {
			return nil, fmt.Errorf("%w: %s %s", ErrBadHeader, name, objection)
		}
		headers[canonical] = value
	}
	return headers, nil
}

// objection says why a header cannot be added, if it cannot.
func (h gatewayHeaders) objection(name, value string) string {
	switch {
	case h[name] != "":
		return "appears twice, ignoring case: set it once"
	case value == "":
		return "has no value: give it one, or leave it out"
	case !httpguts.ValidHeaderFieldValue(value):
		return "has a line break or another control character in its value: write the value on one line"
	}
	return reservedHeaders[name]
}

func (h gatewayHeaders) addTo(header http.Header) {
	for name, value := range h {
		// Jenkins's crumb is valid only with its session's cookie, so that is sent beside the gateway's.
		if own := header.Get(name); name == "Cookie" && own != "" {
			value = own + "; " + value
		}
		header.Set(name, value)
	}
}

// secrets lists the values, and the parts that a server may echo alone: the abc of "Bearer abc" or "session=abc".
func (h gatewayHeaders) secrets() (secrets []string) {
	for name, value := range h {
		secrets = append(secrets, value)
		if _, credentials, hasScheme := strings.Cut(value, " "); hasScheme {
			secrets = append(secrets, credentials)
		}
		if name != "Cookie" {
			continue
		}
		for cookie := range strings.SplitSeq(value, ";") {
			_, content, _ := strings.Cut(cookie, "=")
			secrets = append(secrets, strings.Trim(content, `" `))
		}
	}
	return secrets
}
