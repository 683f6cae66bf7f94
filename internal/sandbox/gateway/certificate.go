package gateway

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// ClientCertificate is a self-signed certificate with its key.
type ClientCertificate struct {
	CertPEM string
	KeyPEM  string
}

// NewClientCertificate makes one that lasts a day.
func NewClientCertificate(t testing.TB) ClientCertificate {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "terraform.example.com"},
		NotAfter:    time.Now().Add(24 * time.Hour),
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	return ClientCertificate{CertPEM: encode("CERTIFICATE", certificate), KeyPEM: encode("PRIVATE KEY", key)}
}

// Demand returns the settings of a server that takes this certificate alone.
func (c ClientCertificate) Demand() *tls.Config {
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(c.CertPEM))
	return &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: trusted}
}

// ServeTLS serves handler on loopback for the length of the test.
func ServeTLS(t testing.TB, settings *tls.Config, handler http.Handler) (url, caCertPEM string) {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	server.TLS = settings
	// Tests fail handshakes on purpose.
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL, encode("CERTIFICATE", server.Certificate().Raw)
}

func encode(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}
