// Package transport carries every request to a tool: TLS, credentials, limits, retries and logging.
//
// Any answer other than 2xx comes back as a *StatusError, also through a vendor's SDK. That keeps
// the tool's own message, which SDKs drop, and means that no redirect is ever followed.
package transport

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hashicorp/go-cleanhttp"
)

// Defaults for the zero fields of Config.
const (
	DefaultTimeout       = 30 * time.Second
	DefaultMaxConcurrent = 10
	defaultRetryWait     = 250 * time.Millisecond
)

// Causes for which New refuses a Config.
var (
	ErrBadURL    = errors.New("not a usable URL")
	ErrBadCACert = errors.New("no PEM certificate found: pass the CA's certificate, such as file(\"ca.pem\")")
)

// Credentials authenticate the provisioning account: Basic with a username, else a bearer token.
type Credentials struct {
	Username string
	Password string
	Token    string
}

// Config describes the way to one tool.
type Config struct {
	URL string
	// APISuffixes are the API paths that users paste after the URL, longest first.
	APISuffixes        []string
	Credentials        Credentials
	CACertPEM          string
	InsecureSkipVerify bool
	// ClientCertPEM, ClientKeyPEM and Headers are for a gateway in front of the tool.
	ClientCertPEM string
	ClientKeyPEM  string
	Headers       map[string]string
	// MaxRequestsPerSecond is zero for no limit.
	MaxRequestsPerSecond float64
	UserAgent            string
	Timeout              time.Duration
	MaxConcurrent        int
	Retry                Retry
}

// Client is the way to one tool.
type Client struct {
	// BaseURL has the context path, and neither an API suffix nor a trailing slash.
	BaseURL string
	// HTTP adds the credentials itself: give an SDK none.
	HTTP *http.Client
}

// New checks config and builds its client. It sends nothing.
func New(config Config) (*Client, error) {
	base, err := parseBaseURL(config.URL, config.APISuffixes)
	if err != nil {
		return nil, err
	}
	if config.Timeout == 0 {
		config.Timeout = DefaultTimeout
	}
	if config.MaxConcurrent == 0 {
		config.MaxConcurrent = DefaultMaxConcurrent
	}
	headers, err := parseHeaders(config.Headers)
	if err != nil {
		return nil, err
	}
	certificate, err := parseClientCertificate(config, base)
	if err != nil {
		return nil, err
	}
	wire := cleanhttp.DefaultPooledTransport()
	wire.MaxIdleConnsPerHost = config.MaxConcurrent
	if wire.TLSClientConfig, err = tlsConfig(config); err != nil {
		return nil, err
	}
	wire.TLSClientConfig.GetClientCertificate = certificate.present
	once := &attempt{
		config:      config,
		wire:        wire,
		headers:     headers,
		certificate: certificate,
		slots:       make(chan struct{}, config.MaxConcurrent),
		throttle:    newThrottle(config),
	}
	return &Client{
		BaseURL: base.String(),
		HTTP:    &http.Client{Transport: &exchange{config: config, base: base, headers: headers, once: once}},
	}, nil
}

func parseBaseURL(text string, apiSuffixes []string) (*url.URL, error) {
	// The text is not quoted in errors: it may hold a password.
	base, err := url.Parse(strings.TrimSpace(text))
	switch {
	case err != nil, base.Scheme != "http" && base.Scheme != "https", base.Hostname() == "":
		return nil, fmt.Errorf("%w: write it like https://tool.example.com", ErrBadURL)
	case base.User != nil:
		return nil, fmt.Errorf("%w: move the credentials out of it, into username and password", ErrBadURL)
	case base.RawQuery != "" || base.Fragment != "":
		return nil, fmt.Errorf("%w: leave out the part from \"?\" or \"#\"", ErrBadURL)
	}
	base.Path, base.RawPath, base.ForceQuery = strings.TrimRight(base.Path, "/"), "", false
	base.Host = strings.TrimSuffix(base.Host, ":")
	for _, suffix := range apiSuffixes {
		if trimmed, found := strings.CutSuffix(base.Path, suffix); found {
			base.Path = trimmed
			break
		}
	}
	return base, nil
}

func tlsConfig(config Config) (*tls.Config, error) {
	settings := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: config.InsecureSkipVerify, //nolint:gosec // Only on the operator's explicit word.
	}
	if config.CACertPEM == "" {
		return settings, nil
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM([]byte(config.CACertPEM)) {
		return nil, ErrBadCACert
	}
	settings.RootCAs = roots
	return settings, nil
}
