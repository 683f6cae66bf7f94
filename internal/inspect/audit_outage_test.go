package inspect_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestNoReportPassesForCompleteDuringAnOutage(t *testing.T) {
	for cause, fault := range map[string]proxy.Fault{"down": proxy.Unavailable, "refuses the credentials": proxy.Forbidden} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, "bitbucket", "harbor")
			env.settings.ContinueOnOutage = true
			env.Servers["harbor"].Proxy.Reset(proxy.Always(fault))
			expected := expectPay()
			expected.Accepted = []inspect.Acceptance{
				{Finding: inspect.Finding{Kind: inspect.Unreadable}, Reason: "A robot cannot read the settings"},
				{Finding: inspect.Finding{Kind: inspect.SystemAdmin, Tool: "harbor"}, Reason: "She runs it"},
			}
			for _, keys := range [][]model.Key{nil, {"PAY"}} {
				report := env.audit(expected, keys...)
				require.NotEmpty(t, report.Findings)
				for _, finding := range report.Findings {
					assert.Equal(t, "harbor unreadable", fmt.Sprintf("%s %s", finding.Tool, finding.Kind))
				}
				assert.Empty(t, report.Accepted)
				assert.Empty(t, report.Unused, "their findings are only out of sight")

				review := env.review(keys...)
				assert.Equal(t, report.Findings, review.Unreadable)
				assert.Len(t, rowsOf(review, "ken"), 1, "Bitbucket's rows are there")

				_, err := env.inspector().Inventory(t.Context(), inspect.InventoryRequest{Keys: keys})
				assert.ErrorContains(t, err, "harbor")
			}
		})
	}
}

func TestAProjectIsNotCalledMissingWhileAToolIsDown(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "bitbucket", "harbor")
	env.Servers["harbor"].Proxy.Reset(proxy.Always(proxy.Unavailable))
	found := env.findings(inspect.Expected{Members: map[model.Key]map[model.Username]model.Role{"WEB": nil}})
	assert.Contains(t, found, "WEB harbor unreadable project")
	assert.NotContains(t, found, "WEB  missing_project WEB")
}

func TestRiskySettingsAreApartFromTheFindingsAlsoWhenTheyCannotBeRead(t *testing.T) {
	t.Parallel()
	env := envOn(t, "jenkins", jenkinssim.New(jenkinssim.Options{Executors: 2}))
	env.addAccounts("ada", "grace", "ken", "linus")
	env.addProject("PAY", payMembers)
	settings := func(report inspect.AuditReport) []string {
		return tool.Map(report.ServerFindings, func(f inspect.ServerFinding) string {
			assert.NotEmpty(t, f.Risk)
			assert.NotEmpty(t, f.Remedy)
			return string(f.Tool) + " " + f.Name
		})
	}
	report := env.audit(expectPay())
	assert.Empty(t, report.Findings)
	assert.Contains(t, settings(report), "jenkins built_in_node_executors")

	env.Servers["jenkins"].Proxy.Reset(func(_ int, request *http.Request) (fault proxy.Fault) {
		if strings.Contains(request.URL.RawQuery, "numExecutors") {
			fault = proxy.Forbidden
		}
		return fault
	})
	report = env.audit(expectPay())
	assert.Empty(t, report.Findings)
	assert.Contains(t, settings(report), "jenkins unreadable")
	assert.NotContains(t, settings(report), "jenkins built_in_node_executors")
}
