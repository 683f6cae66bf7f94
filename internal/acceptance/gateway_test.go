package acceptance

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/gateway"
)

func TestJoinersBehindARateLimit(t *testing.T) {
	t.Parallel()
	for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		t.Run(strconv.Itoa(status), func(t *testing.T) {
			f := open(t, sandbox.Gitea)
			gitea := f.Servers[sandbox.Gitea]
			limit := &gateway.RateLimit{PerSecond: 5, Status: status, Next: gitea.Proxy}
			front := httptest.NewServer(limit)
			t.Cleanup(front.Close)
			key := newKey()
			config := []string{project(key)}
			var joiners []string
			for range 25 {
				login := newLogin()
				joiners = append(joiners, login)
				config = append(config, user(login), member(key, login, "developer"))
			}

			f.setEnv("DEVOPS_GITEA_URL=" + front.URL)
			assert.NotContains(t, f.apply(config...), "Warning: Cannot")
			for _, login := range joiners {
				assert.Equal(t, "developer", roles(gitea, key, login), login)
				assert.True(t, gitea.CanLogIn(login, password), login)
			}
			passed, refused := limit.Counts()
			t.Logf("%d requests passed, and %d were refused", passed, refused)
			assert.Positive(t, refused)
			assert.Less(t, refused, passed/2)
		})
	}
}

func TestEveryToolBehindAGatewayThatDemandsACertificateAndAHeader(t *testing.T) {
	f := open(t, sandbox.AllTools()...)
	const secret = "gateway-s3cret"
	certificate := gateway.NewClientCertificate(t)
	var refused atomic.Int64
	var blocks strings.Builder
	for name, server := range f.Servers {
		url, ca := gateway.ServeTLS(t, certificate.Demand(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if sent := r.Header.Get("X-Gateway-Key"); sent != secret {
				refused.Add(1)
				http.Error(w, "unknown key "+sent, http.StatusBadRequest)
				return
			}
			server.Proxy.ServeHTTP(w, r)
		}))
		fmt.Fprintf(&blocks, "%s = merge(local.gateway, { url = %q, ca_cert_pem = %q })\n", name, url, ca)
	}
	use := func(settings ...string) {
		f.write("provider.tf", workspace.RequiredProviders, `provider "devops" {`, blocks.String(), "}",
			"locals {", "gateway = {", strings.Join(settings, "\n"), "}", "}")
	}
	cert := fmt.Sprintf("client_cert_pem = %q", certificate.CertPEM)
	privateKey := fmt.Sprintf("client_key_pem = %q", certificate.KeyPEM)
	header := func(value string) string { return fmt.Sprintf(`headers = { "X-Gateway-Key" = %q }`, value) }
	key, ada := newKey(), newLogin()
	f.write("main.tf", user(ada), project(key), member(key, ada, "developer"))

	use(header(secret))
	assert.Equal(t, len(f.Tools), strings.Count(f.fails("plan"), "set client_cert_pem and client_key_pem"))
	use(privateKey)
	assert.Contains(t, f.fails("plan"), "gitea.client_cert_pem: not a usable client certificate")
	use(`headers = { authorization = "Bearer other" }`)
	assert.Contains(t, f.fails("plan"), "gitea.headers: not a usable header: authorization would replace")

	f.setEnv("TF_LOG_PROVIDER=TRACE")
	f.setEnv("TF_LOG_PATH=provider.log")
	use(cert, privateKey, header("former-"+secret))
	failure := f.fails("plan")
	assert.Contains(t, failure, "unknown key [redacted]")

	refused.Store(0)
	use(cert, privateKey, header(secret), "max_requests_per_second = 200")
	output := f.converge()
	f.everywhereHolds(key, ada, "developer")
	assert.Zero(t, refused.Load(), "requests without the header")

	log := f.read("provider.log")
	assert.Contains(t, log, "Sent a request to a tool")
	keyLine := strings.Split(certificate.KeyPEM, "\n")[1]
	for name, text := range map[string]string{"error": failure, "output": output, "log": log, "state": f.read("terraform.tfstate")} {
		assert.False(t, strings.Contains(text, secret), "the header is in the %s", name)
		assert.False(t, strings.Contains(text, keyLine), "the key is in the %s", name)
	}
}
