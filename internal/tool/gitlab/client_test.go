package gitlab_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
)

func TestWeakTokensAreRefused(t *testing.T) {
	for name, options := range map[string]gitlabsim.Options{
		"no administrator": {NotAdmin: true},
		"read only":        {Scopes: []string{"read_api"}},
		"no API scope":     {Scopes: []string{"read_repository"}},
		"Admin Mode":       {AdminMode: true, Scopes: []string{"api"}},
	} {
		err := serve(t, options).ConnectError()
		require.ErrorIs(t, err, tool.ErrCredentials, name)
		assert.ErrorContains(t, err, "admin_mode")
	}
}

func TestWrongTokenIsTriedOnce(t *testing.T) {
	f := serve(t, gitlabsim.Options{})
	f.Options.Transport.Credentials.Token = "not-the-token"
	require.ErrorIs(t, f.ConnectError(), tool.ErrCredentials)
	assert.Len(t, f.Proxy.Requests(), 1)
}

func TestFaultySettingsAreNamed(t *testing.T) {
	simtest.RequireSetting(t, serve(t, gitlabsim.Options{Version: "16.11.0"}).ConnectError(), tool.SettingURL)

	f := serve(t, gitlabsim.Options{})
	f.Wrap(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) })
	simtest.RequireSetting(t, f.ConnectError(), tool.SettingURL)
	f.StopIntercepting()
	for _, parent := range []string{"missing", "https://git.example.com/platform"} {
		f.Options.Settings["parent_group"] = parent
		simtest.RequireSetting(t, f.ConnectError(), "parent_group")
	}
	f.Options.Transport.Credentials.Username = "root"
	simtest.RequireSetting(t, f.ConnectError(), tool.SettingUsername)
}

func TestServerThatIsDownIsNoFaultOfSettings(t *testing.T) {
	f := serve(t, gitlabsim.Options{})
	f.Proxy.Reset(proxy.Always(proxy.Unavailable))
	err := f.ConnectError()
	require.ErrorContains(t, err, "503")
	assert.NotErrorIs(t, err, tool.ErrCredentials)
	assert.NotErrorAs(t, err, new(*tool.SettingError))
	assert.Len(t, f.Proxy.Requests(), 1+f.Options.Transport.Retry.Max, "the library adds no retries to the transport's")
}

func TestContextPathAndPastedSuffix(t *testing.T) {
	server := gitlabsim.New(gitlabsim.Options{ParentGroup: "a.b/teams"})
	handler := http.StripPrefix("/git", simtest.Checked(t, gitlabsim.Spec(), server))
	options := simtest.Serve(t, speccheck.Spec{}, handler, server.Credentials())
	options.Transport.URL += "/git/api/v4/"
	options.Settings = map[tool.SettingName]string{"parent_group": "/a.b/teams/"}
	client := simtest.Connect(t, gitlab.Kind(), options)
	require.NoError(t, client.EnsureProject(t.Context(), tool.ProjectSpec{Name: client.ProjectName("PAY"), Title: "Payments"}))
	assert.True(t, server.HasProject("PAY"))
}

func TestLibraryRepeatsNoWrite(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.Proxy.Reset(proxy.Always(proxy.Unavailable))
	_, err := f.client.CreateAccount(f.Ctx(), ada())
	require.Error(t, err)
	assert.Len(t, f.Proxy.Requests(), 1)
}

func TestLibraryDoesNotThrottle(t *testing.T) {
	f := start(t, gitlabsim.Options{AnnouncesThrottle: true})
	began := time.Now()
	for range 20 {
		f.account("root")
	}
	assert.Less(t, time.Since(began), 10*time.Second, "the library's limiter would take 15 s")
}

func TestOnlyGitLabsOwnAnswerIsAbsence(t *testing.T) {
	for body, status := range map[string]int{
		`{"error":"404 Not Found"}`: http.StatusNotFound, `{"message":"no route"}`: http.StatusNotFound,
		"not found": http.StatusNotFound, "{}": http.StatusOK, "ok": http.StatusOK,
	} {
		f := start(t, gitlabsim.Options{})
		spec := f.project("PAY")
		account := f.member(spec, "ada", "viewer")
		front := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !strings.Contains(r.URL.Path, "/groups/NEW") && !strings.Contains(r.URL.Path, "/members/") {
				f.ServeHTTP(w, r)
				return
			}
			w.WriteHeader(status)
			fmt.Fprint(w, body)
		})
		f.Options = simtest.Serve(t, gitlabsim.Spec(), front, f.Credentials())
		f.reconnect()
		_, err := f.client.ReadProject(f.Ctx(), f.spec("NEW"))
		require.Error(t, err, body)
		assert.NotErrorIs(t, err, tool.ErrNotFound, body)
		assert.Error(t, f.remove(spec, account), body)
	}
}

func TestRateLimitWithoutRetryAfterIsWaitedOut(t *testing.T) {
	t.Parallel()
	f := serve(t, gitlabsim.Options{Version: "18.4.0", ArchiveFlag: true, LimitPeriod: time.Second})
	f.Options.Transport.Retry.FirstWait = 5 * time.Millisecond
	f.reconnect()
	spec := f.project("PAY")
	for range 29 {
		f.byHand("POST /groups/PAY/archive")
		f.byHand("POST /groups/PAY/unarchive")
	}
	f.byHand("POST /groups/PAY/archive")
	require.NoError(t, f.give(spec, f.person("ada"), model.Viewer))
	assert.True(t, f.group("PAY").Archived)
}

func TestGuideCountsTheEvidence(t *testing.T) {
	guide, err := os.ReadFile("../../../contributing/testing.md")
	require.NoError(t, err)
	routes := gitlabsim.New(gitlabsim.Options{Enterprise: true}).Routes()
	line := fmt.Sprintf("%d are read in GitLab's source and %d are documented", routes[gitlabsim.InSource], routes[gitlabsim.Documented])
	assert.True(t, bytes.Contains(guide, []byte(line)), "the guide lacks %q", line)
}
