package bitbucket_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/atlassian"
	"github.com/devops/terraform-provider-devops/internal/tool/bitbucket"
)

func TestCloudIsRefusedBeforeAnyRequest(t *testing.T) {
	_, err := bitbucket.Kind().Open(simtest.Options("https://api.bitbucket.org", sim.Credentials{Token: "unused"}))
	simtest.RequireSetting(t, err, tool.SettingURL, "Bitbucket Cloud")
}

func TestVersionWithoutTheMastersPermissionIsRefused(t *testing.T) {
	_, err := start(t, bitbucketsim.Options{Version: "8.1.5"}).Connect()
	simtest.RequireSetting(t, err, tool.SettingURL, "8.2 or later")
}

func TestAnotherProductIsRefused(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.Answer(http.MethodGet, "/users", http.StatusNotFound, `{"message":"HTTP 404 Not Found"}`)
	_, err := f.Connect()
	simtest.RequireSetting(t, err, tool.SettingURL, "no Bitbucket API")
}

func TestServerThatIsDownIsNoFaultOfConfiguration(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.Answer(http.MethodGet, "/users", http.StatusServiceUnavailable, "")
	_, err := f.Connect()
	require.ErrorContains(t, err, "503")
	require.NotErrorIs(t, err, tool.ErrCredentials)
	assert.NotErrorAs(t, err, new(*tool.SettingError))
}

func TestContextPathAndPastedSuffixWork(t *testing.T) {
	simulator := bitbucketsim.New(bitbucketsim.Options{})
	server := httptest.NewServer(http.StripPrefix("/git", simtest.Checked(t, bitbucketsim.Spec(), simulator)))
	t.Cleanup(server.Close)
	client := simtest.Connect(t, bitbucket.Kind(), simtest.Options(server.URL+"/git/rest/api/1.0/", simulator.Credentials()))
	require.NoError(t, client.EnsureProject(t.Context(), pay))
	assert.True(t, simulator.HasProject("PAY"))
}

func TestPlatformRefusalsNameTheirCause(t *testing.T) {
	_, err := start(t, bitbucketsim.Options{BasicDisabled: true}).Connect()
	require.ErrorIs(t, err, tool.ErrCredentials)
	require.ErrorIs(t, err, atlassian.ErrBasicDisabled)
	require.ErrorContains(t, err, "OAuth 2.0")
	assert.NotContains(t, err.Error(), "access token", "which could not do the job")

	_, err = start(t, bitbucketsim.Options{WebSudo: true}).Connect()
	require.ErrorIs(t, err, atlassian.ErrWebSudo)
}

func TestWrongPasswordIsTriedOnceARunUntilTheCaptcha(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.Options.Transport.Credentials.Password = "mistyped"
	for range 5 {
		assert.Len(t, f.Sent(func() {
			_, err := f.Connect()
			require.ErrorIs(t, err, tool.ErrCredentials)
			require.ErrorContains(t, err, "Authentication failed")
		}), 1)
	}
	f.Options.Transport.Credentials.Password = f.Credentials().Password
	_, err := f.Connect()
	require.ErrorIs(t, err, atlassian.ErrCaptcha)
}

func TestAccountThatCannotSeeEveryProjectIsRefused(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addPerson("ada")
	f.byHand("PUT /admin/permissions/users?name=ada&permission=PROJECT_CREATE")
	f.Options.ManageUsers = false
	f.Options.Transport.Credentials.Username, f.Options.Transport.Credentials.Password = "ada", password
	_, err := f.Connect()
	require.ErrorIs(t, err, tool.ErrCredentials)
	assert.ErrorContains(t, err, "global permission Admin")
}

func TestTokenCannotManageUsers(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.useToken()
	f.Options.ManageUsers = true
	_, err := f.Connect()
	require.ErrorIs(t, err, tool.ErrCredentials)
	require.ErrorContains(t, err, "manage_users = false")
	assert.ErrorContains(t, err, "set username and password")
}

func TestTokenManagesTheMembershipsOfDirectoryUsers(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		f.addPerson("ada")
		require.NoError(t, f.MoveToDirectory("ada", false))
		f.useToken()

		server, err := f.Connect()
		require.NoError(t, err)
		assert.EqualValues(t, f.Credentials().Username, server.Self)
		ada := f.Account("ada")
		accounts, err := f.NewRun().ListAccounts(f.Ctx())
		require.NoError(t, err)
		assert.Contains(t, accounts, ada)
		f.setRole(ada, model.Master)
		assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", "ada"))
		require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
		assert.True(t, f.Repositories("PAY")["api"].Archived)

		_, err = f.NewRun().OtherGrants(f.Ctx(), pay.Name)
		require.NoError(t, err)
		require.NotEmpty(t, f.Warnings())
		assert.Contains(t, f.Warnings()[0], "HTTP access tokens")
	})
}

func TestTokenWhoseOwnerIsUnknownNeedsAUsername(t *testing.T) {
	f := start(t, bitbucketsim.Options{NoUsernameHeader: true})
	f.useToken()
	f.Answer(http.MethodGet, "/whoami", http.StatusNotFound, "")
	_, err := f.Connect()
	simtest.RequireSetting(t, err, tool.SettingUsername, "set username")
}

func TestTokenCreatesAProjectOrSaysWhatToChange(t *testing.T) {
	for _, allowed := range []bool{false, true} {
		f := start(t, bitbucketsim.Options{BasicDisabled: true, TokenCreatesProjects: allowed})
		f.useToken()
		if err := f.NewRun().EnsureProject(f.Ctx(), pay); allowed {
			require.NoError(t, err)
		} else {
			require.ErrorContains(t, err, "allow Basic authentication")
		}
		assert.Equal(t, allowed, f.HasProject("PAY"))
	}
}

func TestHiddenProjectIsNotTakenForGone(t *testing.T) {
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		f.useToken()
		client := f.NewRun()
		f.RevokeToken()

		_, readErr := client.ReadProject(f.Ctx(), pay)
		_, membersErr := client.MemberList(f.Ctx(), pay.Name)
		_, contentErr := client.Content(f.Ctx(), pay)
		_, listErr := client.ListProjects(f.Ctx())
		for _, err := range []error{readErr, membersErr, contentErr, listErr, client.DeleteProject(f.Ctx(), pay, false)} {
			require.ErrorContains(t, err, "check that the token is valid")
			require.NotErrorIs(t, err, tool.ErrNotFound)
		}
	})
}

func TestOnlyBitbucketsOwnAnswersAreBelieved(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	client := f.NewRun()

	f.Answer(http.MethodGet, "/projects/PAY", http.StatusNotFound, `{"message":"HTTP 404 Not Found","status-code":404}`)
	_, err := client.ReadProject(f.Ctx(), pay)
	require.ErrorContains(t, err, "404")
	require.NotErrorIs(t, err, tool.ErrNotFound)

	f.Answer(http.MethodGet, "/projects/PAY", http.StatusOK, `{"key":"BILLING","name":"Billing"}`)
	require.ErrorContains(t, client.EnsureProject(f.Ctx(), pay), "project_names")

	f.Answer(http.MethodGet, "/repos", http.StatusOK, `{"status":"maintenance"}`)
	_, err = client.Content(f.Ctx(), pay)
	require.ErrorContains(t, err, "not one of Bitbucket's pages")
}
