package nexus_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) riskySettings() []string {
	risky, err := able[tool.SettingsChecker](f).RiskySettings(f.Ctx())
	require.NoError(f, err)
	return tool.Map(risky, func(s tool.RiskySetting) string { return s.Name })
}

func TestSettingsThatDefeatTheRoleModel(t *testing.T) {
	assert.Equal(t, []string{"anonymous_access"}, start(t, nexussim.Options{AnonymousAccess: true}).riskySettings())

	f := start(t, nexussim.Options{})
	assert.Empty(t, f.riskySettings())
	f.byHand(http.MethodPost, "/service/rest/v1/repositories/maven/proxy", `{"name":"mirror"}`)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"libraries","name":"x","privileges":["nx-repository-view-maven2-mirror-read"]}`)
	f.SetDefaultRole("libraries")
	assert.Empty(t, f.riskySettings())
	f.SetDefaultRole("nx-anonymous")
	assert.Equal(t, []string{"default_role"}, f.riskySettings())

	f = start(t, older)
	f.SetDefaultRole("nx-anonymous")
	assert.Empty(t, f.riskySettings())
	assert.Contains(t, f.Warned(), "does not name the default role")
}
