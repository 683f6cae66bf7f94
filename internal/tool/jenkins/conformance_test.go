package jenkins_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool/jenkins"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]jenkinssim.Options{
		"stock":              {},
		"password and crumb": {PasswordAuth: true, OverwriteKeepsMembers: true, SecuritySections: 3},
		"old releases":       {OldLTS: true, RoleStrategyVersion: 657, PasswordAuth: true, NoCrumbs: true, HideMailAddress: true},
		"few plugins":        {WithoutPlugins: []string{"workflow-cps", "mailer", "metrics"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := start(t, options)
			conformance.Run(t, conformance.Subject{Kind: jenkins.Kind(), Options: f.Options, Backstage: f.Server})
		})
	}
}

func TestConformanceWithADirectory(t *testing.T) {
	t.Parallel()
	f := start(t, jenkinssim.Options{Directory: true})
	f.Options.ManageUsers = false
	conformance.Run(t, conformance.Subject{Kind: jenkins.Kind(), Options: f.Options, Backstage: f.Server, Directory: true})
}

func readFacts[T any](t *testing.T, name string) (facts T) {
	data, err := os.ReadFile("testdata/" + name)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &facts))
	return facts
}

func TestRolesEqualTheRoleModel(t *testing.T) {
	table := readFacts[map[string][]string](t, "role-model.json")
	ids := readFacts[map[string]string](t, "permission-ids.json")
	require.ElementsMatch(t, slices.Concat(table["admin"], table["left_blank"]), slices.Collect(maps.Keys(ids)))

	f := startWithPay(t, jenkinssim.Options{}, nil)
	client := f.NewRun()
	for _, role := range model.Roles() {
		name := string(role)
		f.addAccount(name)
		f.setRole(client, known(name), role)
		assert.ElementsMatch(t, table[name], jenkins.Kind().Roles[role].Permissions)

		var stored struct{ PermissionIDs map[string]bool }
		answer := f.strategy(http.MethodGet, "getRole", url.Values{"type": {project}, "roleName": {"PAY-" + name}})
		require.NoError(t, json.Unmarshal([]byte(answer), &stored))
		assert.Len(t, stored.PermissionIDs, len(table[name]))
		for label, id := range ids {
			granted := slices.Contains(table[name], label)
			assert.Equal(t, granted, stored.PermissionIDs[id], "%s is given %s", name, label)
			// Jenkins lets whoever may configure a job read its configuration.
			effective := granted || (label == "Job/ExtendedRead" && slices.Contains(table[name], "Job/Configure"))
			for _, item := range []string{"PAY", "PAY/sub/job"} {
				assert.Equal(t, effective, f.Holds(name, id, item), "%s has %s on %s", name, label, item)
			}
			for _, item := range []string{"", "PAY2", "PAY2/job", "XPAY", "OTHER/PAY"} {
				assert.False(t, f.Holds(name, id, item), "%s has %s on %q", name, label, item)
			}
		}
		assert.False(t, f.Holds(name, administer, ""))
	}

	_, err := client.CreateAccount(f.Ctx(), newAccount("outsider"))
	require.NoError(t, err)
	for label, id := range ids {
		for _, who := range []string{"outsider", "anonymous", "prometheus"} {
			assert.False(t, f.Holds(who, id, "PAY"), "%s has %s", who, label)
		}
	}

	require.NoError(t, client.EnsureProject(f.Ctx(), retired))
	for label, id := range ids {
		for _, role := range model.Roles() {
			assert.Equal(t, slices.Contains(table["viewer"], label), f.Holds(string(role), id, "PAY/job"), "retired, %s has %s", role, label)
		}
	}
}
