package harbor_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) riskySettings() []string {
	f.Helper()
	risks, err := newRunAs[tool.SettingsChecker](f).RiskySettings(f.Ctx())
	require.NoError(f, err)
	return tool.Map(risks, func(risk tool.RiskySetting) string { return risk.Name })
}

func TestSettingsThatDefeatTheRoleModelAreNamed(t *testing.T) {
	const everyRisk = `{"self_registration":true,"ldap_group_search_filter":"","oidc_groups_claim":"","oidc_auto_onboard":false}`
	for mode, wanted := range map[harborsim.AuthMode][]string{
		harborsim.DatabaseAuth: {"self_registration"},
		harborsim.LDAPAuth:     {"empty_group_filter"},
		harborsim.OIDCAuth:     {"empty_groups_claim", "chosen_usernames"},
	} {
		f := start(t, harborsim.Options{AuthMode: mode})
		assert.Empty(t, f.riskySettings(), mode)
		f.byHand(http.MethodPut, "/configurations", everyRisk)
		assert.Equal(t, wanted, f.riskySettings(), mode)
		assert.Empty(t, f.Warned())
	}
}

func TestARobotNamesTheSettingsThatItCannotRead(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.byHand(http.MethodPut, "/configurations", `{"self_registration":true}`)
	assert.Equal(t, []string{"self_registration"}, f.riskySettings())
	assert.Empty(t, f.Warned())

	f = start(t, harborsim.Options{Robot: true, AuthMode: harborsim.LDAPAuth})
	assert.Empty(t, f.riskySettings())
	assert.Contains(t, f.Warned(), "ldap_group_search_filter")
}

func TestAListOfProjectsThatHarborFiltersWarns(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.Ensure(tool.ProjectSpec{Name: "web"})
	f.useRobotOn("pay", []string{"user list read", "quota list"}, append([]string{"label read"}, leastProjectRights...))
	f.byHand(http.MethodDelete, "/projects/library", "")
	names, err := f.NewRun().ListProjects(f.Ctx())
	require.NoError(t, err)
	assert.Equal(t, []tool.ProjectName{"pay"}, names)
	assert.Contains(t, f.Warned(), `"Project: list"`)
}
