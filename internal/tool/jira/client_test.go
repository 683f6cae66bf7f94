package jira_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func TestUnsupportedServers(t *testing.T) {
	simtest.RequireSetting(t, start(t, jirasim.Options{Version: "8.20.1"}).ConnectError(), tool.SettingURL, "8.20.1")
	simtest.RequireSetting(t, start(t, jirasim.Options{Cloud: true}).ConnectError(), tool.SettingURL, "Cloud")

	// Open sends no request.
	_, err := jira.Kind().Open(tool.Options{Transport: transport.Config{URL: "https://example.atlassian.net"}})
	simtest.RequireSetting(t, err, tool.SettingURL, "Cloud")

	other := start(t, jirasim.Options{})
	other.answer("GET", http.StatusNotFound, "{}")
	simtest.RequireSetting(t, other.ConnectError(), tool.SettingURL, "context path")
}

func TestPastedAPIPath(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Options.Transport.URL += "/rest/api/2/"
	require.NoError(t, f.ConnectError())
}

func TestRefusalsNameTheirCause(t *testing.T) {
	require.ErrorIs(t, start(t, jirasim.Options{Basic: true, BasicDisabled: true}).ConnectError(), atlassian.ErrBasicDisabled)
	require.ErrorIs(t, start(t, jirasim.Options{WebSudo: true}).NewRun().EnsureProject(t.Context(), pay), atlassian.ErrWebSudo)

	f := start(t, jirasim.Options{Basic: true})
	f.person("ada")
	f.Options.Transport.Credentials = transport.Credentials{Username: "ada", Password: password}
	err := f.ConnectError()
	require.ErrorIs(t, err, tool.ErrCredentials)
	require.ErrorContains(t, err, "Jira Administrators")

	f.Options.Transport.Credentials.Password = "not-the-password"
	for range 3 {
		assert.Len(t, f.Sent(func() { require.ErrorIs(t, f.ConnectError(), tool.ErrCredentials) }), 1)
	}
	require.ErrorIs(t, f.ConnectError(), atlassian.ErrCaptcha)
}

func TestHiddenIsNotGone(t *testing.T) {
	for name, hide := range map[string]func(*fixture){
		"the token dies": func(f *fixture) {
			f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
				r.Header.Del("Authorization")
				return false
			})
		},
		"the account is demoted": func(f *fixture) {
			require.NoError(f, f.TakeRoles("PAY", "provisioner"))
			f.byHand("DELETE /group/user?groupname=jira-administrators&username=provisioner", "")
		},
		"a gateway answers": func(f *fixture) { f.answer("GET", http.StatusNotFound, `{"message":"no route"}`) },
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, jirasim.Options{})
			f.Ensure(pay)
			client, ctx := f.NewRun(), t.Context()
			hide(f)
			_, readErr := client.ReadProject(ctx, pay)
			_, membersErr := client.MemberList(ctx, "PAY")
			_, contentErr := client.Content(ctx, pay)
			_, listErr := client.ListProjects(ctx)
			_, accountErr := client.Account(ctx, "ada")
			for _, err := range []error{readErr, membersErr, contentErr, listErr, accountErr, client.DeleteProject(ctx, pay, true)} {
				require.Error(t, err)
				require.NotErrorIs(t, err, tool.ErrNotFound)
			}
		})
	}
}
