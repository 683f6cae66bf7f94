package transport_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/gateway"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func TestBadHeadersAreRefusedWithoutQuotingThem(t *testing.T) {
	for wanted, headers := range map[string]map[string]string{
		"has a space, a colon":                {"X-Key: hunter2": "1"},
		"a name is empty":                     {"": "hunter2"},
		"X-Key has a line break":              {"X-Key": "hunter2\r\nX-Other: 1"},
		"X-Key has no value":                  {"X-Key": " "},
		"x-key appears twice":                 {"X-Key": "hunter2", "x-key": "hunter2"},
		"authorization would replace":         {"authorization": "Bearer hunter2"},
		"PRIVATE-TOKEN would replace":         {"PRIVATE-TOKEN": "hunter2"},
		"Content-Type is set by the provider": {"Content-Type": "hunter2"},
		"Host comes from url":                 {"Host": "hunter2"},
	} {
		_, err := transport.New(transport.Config{URL: "https://git.example.com", Headers: headers})
		require.ErrorIs(t, err, transport.ErrBadHeader, wanted)
		assert.ErrorContains(t, err, wanted)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestBadClientCertificatesAreRefused(t *testing.T) {
	own, other := gateway.NewClientCertificate(t), gateway.NewClientCertificate(t)
	encrypted := strings.ReplaceAll(own.KeyPEM, "PRIVATE KEY", "ENCRYPTED PRIVATE KEY")
	for wanted, c := range map[string]struct {
		scheme, cert, key string
		cause             error
	}{
		"but client_key_pem is set":  {"https", "", own.KeyPEM, transport.ErrBadClientCert},
		"but client_cert_pem is set": {"https", own.CertPEM, "", transport.ErrBadClientKey},
		"no PEM certificate found":   {"https", own.KeyPEM, own.CertPEM, transport.ErrBadClientCert},
		"no PEM private key found":   {"https", own.CertPEM, "client.key", transport.ErrBadClientKey},
		"it has a passphrase":        {"https", own.CertPEM, encrypted, transport.ErrBadClientKey},
		"does not match":             {"https", other.CertPEM, own.KeyPEM, transport.ErrBadClientKey},
		"only sent over TLS":         {"http", own.CertPEM, own.KeyPEM, transport.ErrBadClientCert},
	} {
		_, err := transport.New(transport.Config{URL: c.scheme + "://git.example.com", ClientCertPEM: c.cert, ClientKeyPEM: c.key})
		require.ErrorIs(t, err, c.cause, wanted)
		assert.ErrorContains(t, err, wanted)
		assert.NotContains(t, err.Error(), strings.Split(own.KeyPEM, "\n")[1])
	}
}

func TestADemandForACertificateNamesTheSettings(t *testing.T) {
	own, other := gateway.NewClientCertificate(t), gateway.NewClientCertificate(t)
	older := own.Demand()
	older.MaxVersion = tls.VersionTLS12
	likeNginx := own.Demand()
	likeNginx.ClientAuth = tls.VerifyClientCertIfGiven
	for name, settings := range map[string]*tls.Config{"TLS 1.3": own.Demand(), "TLS 1.2": older, "a page": likeNginx} {
		t.Run(name, func(t *testing.T) {
			url, ca := gateway.ServeTLS(t, settings, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if len(r.TLS.PeerCertificates) == 0 {
					w.WriteHeader(http.StatusBadRequest)
					_, _ = io.WriteString(w, "<html><body>No required SSL certificate was sent</body></html>")
				}
			}))
			get := func(with gateway.ClientCertificate) error {
				client, err := transport.New(transport.Config{
					URL: url, CACertPEM: ca, ClientCertPEM: with.CertPEM, ClientKeyPEM: with.KeyPEM,
					Retry: transport.Retry{Max: 8, FirstWait: time.Millisecond},
				})
				require.NoError(t, err)
				return (&site{Client: client}).get(t.Context())
			}
			require.NoError(t, get(own))
			require.ErrorContains(t, get(other), "refused this one")
			err := get(gateway.ClientCertificate{})
			require.ErrorIs(t, err, transport.ErrClientCertRefused)
			assert.ErrorContains(t, err, "set client_cert_pem and client_key_pem")
			assert.False(t, transport.Passing(err))
		})
	}
}

func TestEchoedHeadersAreRedacted(t *testing.T) {
	config := transport.Config{Headers: map[string]string{
		"X-Key": "hunter2/a&b\n", "Proxy-Authorization": "Bearer hunter2-bearer", "Cookie": "a=1; gate=hunter2-cookie",
	}}
	for name, echo := range map[string]http.HandlerFunc{
		"whole": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, fmt.Sprint(r.Header), http.StatusForbidden)
		},
		"in parts": func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `hunter2-bearer hunter2-cookie hunter2\/a&b hunter2%2Fa%26b`, http.StatusForbidden)
		},
		"where the message is cut": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, strings.Repeat("x", 390)+r.Header.Get("X-Key"), http.StatusForbidden)
		},
		"in a redirect": func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "/login/"+r.Header.Get("X-Key"), http.StatusFound)
		},
		"in place of HTTP": func(w http.ResponseWriter, r *http.Request) {
			connection, _, err := http.NewResponseController(w).Hijack()
			if assert.NoError(t, err) {
				fmt.Fprintln(connection, r.Header.Get("X-Key"))
				assert.NoError(t, connection.Close())
			}
		},
	} {
		err := serve(t, config, echo).get(t.Context())
		require.ErrorContains(t, err, "[redacted]", name)
		assert.NotContains(t, err.Error(), "hunter2", name)
	}
}

func TestAHeaderThatIsAnOrdinaryWordLeavesTheAnswerReadable(t *testing.T) {
	const exception = "com.atlassian.bitbucket.user.NoSuchUserException"
	config := transport.Config{Headers: map[string]string{"X-Route": "bitbucket"}}
	s := serve(t, config, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, exception, http.StatusNotFound) })
	var answer *transport.StatusError
	require.ErrorAs(t, s.get(t.Context()), &answer)
	assert.Contains(t, string(answer.Body), exception)
}

func TestAGatewaysCookieJoinsTheToolsOwnOnEachTry(t *testing.T) {
	config := transport.Config{Headers: map[string]string{"cookie": "gate=1"}}
	s := serve(t, config, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "JSESSIONID=2; gate=1", r.Header.Get("Cookie"))
		w.WriteHeader(http.StatusBadGateway)
	})
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.BaseURL, nil)
	require.NoError(t, err)
	request.Header.Set("Cookie", "JSESSIONID=2")
	_, err = s.HTTP.Do(request) //nolint:bodyclose // An error comes without an answer.
	assert.Equal(t, http.StatusBadGateway, transport.Status(err))
	assert.EqualValues(t, 3, s.requests.Load())
}
