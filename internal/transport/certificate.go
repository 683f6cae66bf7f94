package transport

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
)

// Causes for which New refuses a client certificate.
var (
	ErrBadClientCert = errors.New("not a usable client certificate")
	ErrBadClientKey  = errors.New("not a usable private key")
)

// ErrClientCertRefused marks a request that a gateway turned away for its client certificate, or for lack of one.
var ErrClientCertRefused = errors.New("the server demands a client certificate")

// clientCertificate answers a server's request for a certificate, and explains the failures that follow from it.
type clientCertificate struct {
	// pair is empty if no certificate is configured.
	pair tls.Certificate
	// asked is set once the server has asked for a certificate, and admitted once it has answered a request.
	asked, admitted atomic.Bool
}

func parseClientCertificate(config Config, base *url.URL) (*clientCertificate, error) {
	certPEM, keyPEM := config.ClientCertPEM, config.ClientKeyPEM
	switch {
	case certPEM == "" && keyPEM == "":
		return &clientCertificate{}, nil
	case certPEM == "":
		return nil, fmt.Errorf("%w: it is empty, but client_key_pem is set: set both, or neither", ErrBadClientCert)
	case keyPEM == "":
		return nil, fmt.Errorf("%w: it is empty, but client_cert_pem is set: set both, or neither", ErrBadClientKey)
	case !x509.NewCertPool().AppendCertsFromPEM([]byte(certPEM)):
		return nil, fmt.Errorf(`%w: no PEM certificate found: pass the file's content, such as file("client.pem")`,
			ErrBadClientCert)
	case base.Scheme != "https":
		return nil, fmt.Errorf("%w: it is only sent over TLS: start url with https://", ErrBadClientCert)
	}
	if err := checkPrivateKey(keyPEM); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(certPEM), []byte(keyPEM))
	if err != nil {
		// With a PEM key found, the library's errors quote nothing of it.
		return nil, fmt.Errorf("%w: %w: pass the key of the first certificate in client_cert_pem", ErrBadClientKey, err)
	}
	return &clientCertificate{pair: pair}, nil
}

func checkPrivateKey(keyPEM string) error {
	for block, rest := pem.Decode([]byte(keyPEM)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "" {
			return fmt.Errorf("%w: it has a passphrase: decrypt it with openssl pkey", ErrBadClientKey)
		}
		if strings.HasSuffix(block.Type, "PRIVATE KEY") {
			return nil
		}
	}
	return fmt.Errorf(`%w: no PEM private key found: pass the file's content, such as file("client.key")`, ErrBadClientKey)
}

// present sends the certificate whichever CAs the server lists, as curl does.
func (c *clientCertificate) present(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	c.asked.Store(true)
	return &c.pair, nil
}

// explainFault names the settings in the error of a request that got no answer, if they may be its cause.
func (c *clientCertificate) explainFault(err error) error {
	if !c.asked.Load() || c.admitted.Load() {
		return err
	}
	if operation, ok := errors.AsType[*net.OpError](err); ok && operation.Op == "remote error" {
		return c.refusal(operation)
	}
	// In TLS 1.3 the server's alert comes after the handshake, and is lost if the connection is reset first.
	return fmt.Errorf("%w (the server asked for a client certificate: check client_cert_pem and client_key_pem)", err)
}

// checkAnswer recognises the refusal of nginx, which completes the handshake and then answers 400 with a page
// that says "No required SSL certificate was sent" or "The SSL certificate error".
func (c *clientCertificate) checkAnswer(response *http.Response, body []byte) error {
	isErrorPage := response.StatusCode == http.StatusBadRequest && isWebPage(response.Header, body)
	if isErrorPage && c.asked.Load() && bytes.Contains(body, []byte("SSL certificate")) {
		return c.refusal(errors.New("400 Bad Request"))
	}
	c.admitted.Store(true)
	return nil
}

func (c *clientCertificate) refusal(cause error) error {
	if len(c.pair.Certificate) == 0 {
		return fmt.Errorf("%w (%w): set client_cert_pem and client_key_pem", ErrClientCertRefused, cause)
	}
	return fmt.Errorf("%w, and refused this one (%w): set client_cert_pem and client_key_pem to one that has not "+
		"expired, from a CA that the server trusts", ErrClientCertRefused, cause)
}
