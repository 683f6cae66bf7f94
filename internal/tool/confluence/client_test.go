package confluence_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func TestConnectNamesWhyCredentialsFail(t *testing.T) {
	basic := transport.Credentials{Username: confluencesim.AdminLogin, Password: confluencesim.AdminPassword}
	token := confluencesim.New(confluencesim.Options{}).Credentials().Token
	for cause, c := range map[string]struct {
		options     confluencesim.Options
		credentials transport.Credentials
	}{
		"Basic authentication switched off": {confluencesim.Options{BasicDisabled: true}, basic},
		"CAPTCHA":                           {confluencesim.Options{CaptchaLocked: true}, basic},
		"leave out username":                {credentials: transport.Credentials{Username: confluencesim.AdminLogin, Token: token}},
		"anonymous visitor":                 {confluencesim.Options{DeadTokenIsAnonymous: true, TokenRevoked: true}, transport.Credentials{Token: token}},
		"401":                               {confluencesim.Options{TokenRevoked: true}, transport.Credentials{Token: token}},
	} {
		t.Run(cause, func(t *testing.T) {
			f := start(t, c.options)
			f.Options.Transport.Credentials = c.credentials
			requests := f.Sent(func() {
				err := f.ConnectError()
				require.ErrorIs(t, err, tool.ErrCredentials)
				assert.ErrorContains(t, err, cause)
			})
			assert.Len(t, requests, 1, "bad credentials are tried once")
		})
	}
}

func TestConnectNeedsAnAccountThatSeesEverySpace(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.addUser("ada")
	f.byHand("PUT", "/permissions/user/ada/grant", operations("system/administer"))
	f.Options.Transport.Credentials = transport.Credentials{Username: "ada", Password: password}
	err := f.ConnectError()
	require.ErrorIs(t, err, tool.ErrCredentials)
	require.ErrorContains(t, err, "confluence-administrators")

	require.NoError(t, f.MakeSystemAdmin("ada"))
	f.Options.Transport.URL += "/rest/api/"
	require.NoError(t, f.ConnectError())
}

func TestConnectRefusesOtherServers(t *testing.T) {
	for _, c := range []struct {
		name, version, cause, body string
		status                     int
	}{
		{name: "8.5", version: "8.5.20", cause: "upgrade to 9.1"},
		{name: "9.0", version: "9.0.3", cause: "upgrade to 9.1"},
		{name: "Cloud on its own domain", cause: "Confluence Cloud", status: 200, body: `{"type":"known","accountId":"5b10"}`},
		{name: "another product", cause: "context path", status: 404, body: `{"error":"no"}`},
		{name: "another API", cause: "context path", status: 200, body: `{}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := start(t, confluencesim.Options{Version: c.version})
			if c.status != 0 {
				f.Answer(simtest.AnyMethod, "/user/current", c.status, c.body)
			}
			simtest.RequireSetting(t, f.ConnectError(), tool.SettingURL, c.cause)
		})
	}
}

func TestCloudURLIsRefusedBeforeAnyRequest(t *testing.T) {
	_, err := confluence.Kind().Open(tool.Options{Transport: transport.Config{URL: "https://example.atlassian.net/wiki"}})
	var setting *tool.SettingError
	require.ErrorAs(t, err, &setting)
	assert.ErrorContains(t, err, "Confluence Cloud")
}

func TestServerThatIsDownIsNoFaultOfConfiguration(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Answer(simtest.AnyMethod, "/server-information", http.StatusServiceUnavailable, "")
	err := f.ConnectError()
	assert.Equal(t, http.StatusServiceUnavailable, transport.Status(err))
	assert.NotErrorIs(t, err, tool.ErrCredentials)
	assert.NotErrorAs(t, err, new(*tool.SettingError))
}

func TestHiddenIsNotGone(t *testing.T) {
	f := start(t, confluencesim.Options{DeadTokenIsAnonymous: true})
	ada := f.addUser("ada")
	f.Ensure(pay)
	require.NoError(t, f.GiveRole("PAY", "ada", "viewer"))
	client, ctx := f.NewRun(), f.Ctx()
	f.Reconfigure(func(o *confluencesim.Options) { o.TokenRevoked = true })

	for name, err := range map[string]error{
		"ReadProject":   errorOf(client.ReadProject(ctx, pay)),
		"MemberList":    errorOf(client.MemberList(ctx, pay.Name)),
		"Content":       errorOf(client.Content(ctx, pay)),
		"Storage":       errorOf(client.Storage(ctx, pay)),
		"ListProjects":  errorOf(client.ListProjects(ctx)),
		"DeleteProject": client.DeleteProject(ctx, pay, true),
		"RemoveMember":  client.RemoveMember(ctx, pay.Name, tool.Member{ID: ada.ID}),
	} {
		assert.ErrorIs(t, err, tool.ErrCredentials, name)
		assert.NotErrorIs(t, err, tool.ErrNotFound, name)
	}
	_, err := client.Account(ctx, "ada")
	require.Error(t, err)
	assert.NotErrorIs(t, err, tool.ErrNotFound)
}

func errorOf[T any](_ T, err error) error { return err }

func TestOnlyTheServersOwnAnswersCount(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	for body, status := range map[string]int{
		`{"statusCode":404,"message":"Resource not found"}`: 404,
		`{"status-code":404,"message":"null for uri"}`:      404,
		`<html>Not found</html>`:                            404,
		``:                                                  404,
		`{}`:                                                200,
	} {
		for path, read := range map[string]func(tool.Tool) error{
			"/space/PAY":    func(c tool.Tool) error { return errorOf(c.ReadProject(f.Ctx(), pay)) },
			"/api/user":     func(c tool.Tool) error { return errorOf(c.Account(f.Ctx(), "ada")) },
			"/content/page": func(c tool.Tool) error { return errorOf(c.Content(f.Ctx(), pay)) },
		} {
			f.Answer(simtest.AnyMethod, path, status, body)
			err := read(f.NewRun())
			require.Error(t, err, "%s: %s", path, body)
			assert.NotErrorIs(t, err, tool.ErrNotFound, "%s: %s", path, body)
		}
	}
}
