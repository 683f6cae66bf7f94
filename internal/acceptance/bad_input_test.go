package acceptance

import (
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
)

type diagnostic struct {
	Severity, Summary, Detail string
	Snippet                   struct{ Code string }
}

func (f *folder) planErrors() (found []diagnostic) {
	result, err := f.Try(f.t.Context(), "plan", "-json")
	require.NoError(f.t, err)
	for line := range strings.Lines(result.Output) {
		var message struct{ Diagnostic diagnostic }
		// Terraform adds this one itself to any provider's error.
		if json.Unmarshal([]byte(line), &message) == nil && message.Diagnostic.Severity == "error" && message.Diagnostic.Summary != "Invalid provider configuration" {
			found = append(found, message.Diagnostic)
		}
	}
	return found
}

func TestBadInputGetsOneClearError(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, ada, plain, server := newKey(), newLogin(), newLogin(), f.Servers[sandbox.Gitea]
	require.NoError(t, f.Gitea.AddAccount(plain, plain+"@example.com", "No Admin", password))
	plainToken, err := f.Gitea.NewToken(plain, password, "all")
	require.NoError(t, err)
	narrowToken, err := f.Gitea.NewToken(giteaserver.Admin, f.Gitea.AdminPassword, "read:user")
	require.NoError(t, err)
	secure := httptest.NewUnstartedServer(server.Proxy)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	closed := httptest.NewServer(nil)
	closed.Close()
	f.setEnv("DEVOPS_GITEA_URL=")
	f.setEnv("DEVOPS_GITEA_TOKEN=")

	gitea := func(url, token string, lines ...string) string {
		return fmt.Sprintf("gitea = {\n url = %q\n token = %q\n %s\n}", url, token, strings.Join(lines, "\n"))
	}
	good, team := gitea(server.URL, server.Credentials.Token), user(ada)+project(key)
	for _, c := range []struct{ provider, resources, attribute, says string }{
		{good, team + member(key, ada, "owner"), "role", "use one of admin, master, developer, viewer"},
		{good, project("API"), "key", `gitea: the name "API" is reserved. Choose another`},
		{good, project("PAY-1"), "key", "use a letter followed by letters and digits"},
		{good, user("a--b"), "username", "with single - . or _ between them"},
		{good, strings.Replace(user(ada), "@example.com", "", 1), "email", "write it like ada@example.com"},
		{good, user(giteaserver.Admin), "username", "never changes that account"},
		{good, project(key, `tools = ["harbor"]`), "tools", "Add it to the provider block"},
		{good, project(key, `tools = ["github"]`), "tools", "use one of bitbucket"},
		{good, user(ada, `portal_role = "admin"`), "portal_role", `portal = { tool = "gitea" }`},
		{good, user(ada, `type = "technical"`, "send_invitation = true"), "send_invitation", "A technical user has no invitation"},
		{good, team + member(key, ada, "admin") + strings.Replace(member(key, ada, "viewer"), `_member" "`, `_member" "again_`, 1), "role", "keep one of the two"},
		{good, team + member(key, ada, "admin") + listOf(key, ada, "admin"), "project", "Keep one kind"},
		{gitea(server.URL, ""), team, "gitea = {", "DEVOPS_GITEA_TOKEN"},
		{gitea(server.URL, "wrong-token"), team, "gitea = {", "Set gitea.token"},
		{gitea(server.URL, plainToken), team, "gitea = {", "is not a site administrator"},
		{gitea(server.URL, narrowToken), team, "gitea = {", "read and write on admin"},
		{gitea("", "token"), team, "gitea = {", "DEVOPS_GITEA_URL"},
		{gitea("git.example.com", "token"), team, "gitea = {", "write it like https://"},
		{gitea(closed.URL, "token") + "\nmax_retries = 0", team, "gitea = {", "that the server is up"},
		{gitea(secure.URL, "token"), team, "gitea = {", "set gitea.ca_cert_pem"},
		{gitea(secure.URL, "token", `ca_cert_pem = "ca.pem"`), team, "gitea = {", "gitea.ca_cert_pem: no PEM certificate"},
		{good + "\nrequest_timeout = \"soon\"", team, "request_timeout", `write it like "45s"`},
		{good + "\nacting_user = \"ada\"", team, "provider", "Set portal ="},
	} {
		f.write("provider.tf", workspace.RequiredProviders, `provider "devops" {`, c.provider, "}")
		f.write("main.tf", c.resources)
		if found := f.planErrors(); assert.Len(t, found, 1, c.says) {
			assert.Contains(t, found[0].Detail, c.says)
			assert.Contains(t, found[0].Snippet.Code, c.attribute, c.says)
		}
	}
	assert.Empty(t, f.Writes())

	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})
	for _, way := range []string{fmt.Sprintf("ca_cert_pem = %q", authority), "insecure_skip_verify = true"} {
		f.write("provider.tf", workspace.RequiredProviders, `provider "devops" {`, gitea(secure.URL+"/api/v1/", server.Credentials.Token+"\n", way), "request_timeout = 20\n}")
		assert.Contains(t, f.plan(), "2 to add")
	}
}
