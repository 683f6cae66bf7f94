package provider

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// refusalOfRoles configures the provider with one tool, and returns its one error. Roles is the setting in JSON.
func refusalOfRoles(t *testing.T, toolName, roles string) string {
	t.Helper()
	listener := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		t.Errorf("%s was asked for %s, although the roles are invalid: %s", toolName, request.URL, roles)
	}))
	defer listener.Close()
	credentials := `"username": "provisioner", "password": "a-password"`
	if toolName == "gitlab" {
		credentials = `"token": "a-token"`
	}
	config := fmt.Sprintf(`{%q: {"url": %q, %s}, "roles": %s}`, toolName, listener.URL, credentials, roles)
	resp, err := NewServer("test", "").ConfigureProvider(t.Context(), &tfprotov6.ConfigureProviderRequest{
		Config: &tfprotov6.DynamicValue{JSON: []byte(config)},
	})
	require.NoError(t, err)
	require.Len(t, resp.Diagnostics, 1, roles)
	require.Equal(t, tfprotov6.DiagnosticSeverityError, resp.Diagnostics[0].Severity)
	return resp.Diagnostics[0].Detail
}

func TestAnUnsafeOrUnknownEditOfARoleIsRefused(t *testing.T) {
	for _, c := range []struct{ tool, basedOn, edit, says string }{
		// System administration, also for an admin.
		{"bitbucket", "admin", `{"level": "SYS_ADMIN"}`, "is a global permission"},
		{"confluence", "admin", `{"grant": ["system/administer"]}`, "applies to the whole site"},
		{"gitea", "admin", `{"grant": ["owner"]}`, "no role can have"},
		{"gitlab", "admin", `{"level": "Admin"}`, "is not a known GitLab level"},
		{"harbor", "admin", `{"level": "sysadmin_flag"}`, "is not a known level"},
		{"jenkins", "admin", `{"grant": ["hudson.model.Hudson.Administer"]}`, "concerns the whole server"},
		{"jira", "admin", `{"grant": ["SYSTEM_ADMIN"]}`, "is a global permission"},
		{"nexus", "admin", `{"grant": ["ALL"]}`, "may allow more than actions on the project's content"},

		// Managing members. No project role does that in Jenkins or Nexus.
		{"bitbucket", "master", `{"level": "PROJECT_ADMIN"}`, `based_on = "admin"`},
		{"confluence", "master", `{"grant": ["space/administer"]}`, `based_on = "admin"`},
		{"gitea", "master", `{"grant": ["admin"]}`, `based on "admin"`},
		{"gitlab", "master", `{"level": "Owner"}`, `based_on = "admin"`},
		{"harbor", "master", `{"level": "Project Admin"}`, `based_on = "admin"`},
		{"jira", "master", `{"grant": ["ADMINISTER_PROJECTS"]}`, `based_on = "admin"`},

		{"bitbucket", "viewer", `{"level": "PROJECT_WRIT"}`, "The nearest are PROJECT_WRITE"},
		{"confluence", "viewer", `{"grant": ["page/creat"]}`, "The nearest are page/create"},
		{"gitea", "viewer", `{"grant": ["repo.issue:write"]}`, "The nearest are repo.issues:write"},
		{"gitlab", "viewer", `{"level": "Planer"}`, "The nearest are Planner"},
		{"harbor", "viewer", `{"level": "Limited"}`, "The nearest are Limited Guest"},
		{"jenkins", "viewer", `{"grant": ["Job/Biuld"]}`, "The nearest are Job/Build"},
		{"jira", "viewer", `{"revoke": ["CLOSE_ISSUE"]}`, "The nearest are CLOSE_ISSUES"},
		{"nexus", "viewer", `{"grant": ["delet"]}`, "The nearest are delete"},

		{"gitea", "viewer", `{"level": "write"}`, "write grant and revoke"},
		{"gitlab", "viewer", `{"grant": ["read_code"]}`, "write level"},
	} {
		refusal := refusalOfRoles(t, c.tool, fmt.Sprintf(`{"lead": {"based_on": %q, %q: %s}}`, c.basedOn, c.tool, c.edit))
		assert.Contains(t, refusal, "roles.lead."+c.tool+": ")
		assert.Contains(t, refusal, c.says)
	}
}

func TestOnlyANewRoleIsBasedOnAnother(t *testing.T) {
	for roles, says := range map[string]string{
		`{"devloper": {}}`:                           "devloper is a new role, so it needs one of the four",
		`{"developer": {"based_on": "admin"}}`:       "Leave based_on out",
		`{"Developer": {}, "developer": {}}`:         "developer is listed twice",
		`{"master": {"gitlab": {"level": "Owner"}}}`: `based_on = "admin"`,
	} {
		assert.Contains(t, refusalOfRoles(t, "gitlab", roles), says)
	}
}
