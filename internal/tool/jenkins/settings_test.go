package jenkins_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestSettingsThatDefeatTheRoleModel(t *testing.T) {
	for name, c := range map[string]struct {
		options jenkinssim.Options
		want    []string
	}{
		"as the guide says": {want: []string{}},
		"as installed": {
			options: jenkinssim.Options{Executors: 2, WithoutPlugins: []string{"authorize-project"}},
			want:    []string{"built_in_node_executors", "builds_run_as_system"},
		},
		"plugin not set up": {jenkinssim.Options{NoBuildAuthorization: true}, []string{"builds_run_as_system"}},
		"naming strategy":   {jenkinssim.Options{RoleBasedNaming: true}, []string{"role_based_naming_strategy"}},
	} {
		f := start(t, c.options)
		risky, err := able[tool.SettingsChecker](f).RiskySettings(f.Ctx())
		require.NoError(t, err)
		assert.Equal(t, c.want, tool.Map(risky, func(s tool.RiskySetting) string { return s.Name }), name)
		assert.Empty(t, f.Warnings(), name)
	}
}

func TestASettingThatCannotBeReadIsNamed(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusForbidden} {
		f := start(t, jenkinssim.Options{Executors: 2})
		f.Answer(http.MethodGet, "/configure", status, "<html>Example Gateway</html>")
		risky, err := able[tool.SettingsChecker](f).RiskySettings(f.Ctx())
		require.NoError(t, err)
		assert.Len(t, risky, 1)
		assert.Contains(t, f.Warned(), "role_based_naming_strategy cannot be read")
	}
}
