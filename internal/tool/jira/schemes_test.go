package jira_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
)

// keyOf gives Jira's key for a row of the role model. Most keys are the row's words.
func keyOf(row string) string {
	irregular := map[string]string{
		"Manage sprints": "MANAGE_SPRINTS_PERMISSION", "Service Desk Agent": "SERVICEDESK_AGENT",
		"View development tool": "VIEW_DEV_TOOLS", "View (read-only) workflow": "VIEW_READONLY_WORKFLOW",
		"Set issues security": "SET_ISSUE_SECURITY", "Manage watcher list": "MANAGE_WATCHERS",
	}
	if key, found := irregular[row]; found {
		return key
	}
	return strings.ToUpper(strings.ReplaceAll(row, " ", "_"))
}

func TestRolesEqualTheRoleModel(t *testing.T) {
	t.Parallel()
	data, err := os.ReadFile("testdata/role-model.json")
	require.NoError(t, err)
	var roleModel map[model.Role][]string
	require.NoError(t, json.Unmarshal(data, &roleModel))
	require.Len(t, roleModel, 4)

	for name, c := range map[string]struct {
		options jirasim.Options
		unknown []string
	}{
		"with Service Management": {options: jirasim.Options{ServiceManagement: true}},
		"stock":                   {unknown: []string{"SERVICEDESK_AGENT"}},
		"Core only":               {jirasim.Options{CoreOnly: true}, []string{"SERVICEDESK_AGENT", "MANAGE_SPRINTS_PERMISSION", "VIEW_DEV_TOOLS"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, c.options)
			f.Options.Settings = map[tool.SettingName]string{"project_type": "business"}
			f.Ensure(pay)
			for role, rows := range roleModel {
				_, err := f.NewRun().SetRole(t.Context(), "PAY", f.person(string(role)), nil, role)
				require.NoError(t, err)
				var wanted []string
				for _, row := range rows {
					if !slices.Contains(c.unknown, keyOf(row)) {
						wanted = append(wanted, keyOf(row))
					}
				}
				assert.ElementsMatch(t, wanted, f.Permissions("PAY", string(role)), role)

				group, person := "team-"+string(role), "in-"+string(role)
				f.person(person)
				require.NoError(t, f.AddGroup(group, person))
				_, err = able[tool.Groups](f).SetGroupRole(t.Context(), "PAY", tool.GroupName(group), nil, role)
				require.NoError(t, err)
				assert.ElementsMatch(t, wanted, f.Permissions("PAY", person), group)
				assert.ElementsMatch(t, rows, jira.Kind().Roles[role].Permissions, role)
			}
			f.person("outsider")
			f.person("sysadmin")
			require.NoError(t, f.MakeSystemAdmin("sysadmin"))
			for _, login := range []string{"outsider", "sysadmin", ""} {
				assert.Empty(t, f.Permissions("PAY", login), login)
			}
			assert.Equal(t, "true", inspect[map[string]string](f, f.schemePath()+extended)["value"])
		})
	}
}

const extended = "/attribute/ADMINISTER_PROJECTS.extended.enabled"

var keys = []string{"AA", "BB", "CC", "DD", "EE", "FF"}

func ensureAll(t *testing.T, client tool.Tool) {
	t.Helper()
	require.NoError(t, tool.Do(keys, func(key string) error { return client.EnsureProject(t.Context(), specOf(key)) }))
}

func TestSharedPartsAreMadeOnceAndOutliveProjects(t *testing.T) {
	f := start(t, jirasim.Options{AllowDuplicates: true})
	writes := f.Written(func() { ensureAll(t, f.NewRun()) })
	assert.Len(t, slices.DeleteFunc(writes, func(call string) bool { return strings.Contains(call, " "+apiPrefix+"/project") }), 4+1+1)
	assert.Empty(t, f.Written(func() { ensureAll(t, f.NewRun()) }))

	for _, key := range keys {
		require.NoError(t, f.NewRun().DeleteProject(t.Context(), specOf(key), false))
	}
	require.Len(t, f.sharedSchemes(), 1)
	assert.Len(t, f.sharedSchemes()[0].Permissions, 80)
	assert.Len(t, inspect[[]entity](f, "/role"), 5)
}

func TestTwoStatesRaceForTheSharedParts(t *testing.T) {
	t.Parallel()
	for _, duplicates := range []bool{false, true} {
		for _, overtakenAt := range []string{"POST /role", "POST /permissionscheme"} {
			t.Run(fmt.Sprint(overtakenAt, " ", duplicates), func(t *testing.T) {
				f := start(t, jirasim.Options{AllowDuplicates: duplicates})
				rival := f.NewRun()
				f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
					if callOf(r) == overtakenAt {
						f.StopIntercepting()
						assert.NoError(t, rival.EnsureProject(t.Context(), specOf("RIVAL")))
					}
					return false
				})
				f.Ensure(pay)
				f.requireNoDrift(pay)
				f.requireNoDrift(specOf("RIVAL"))
				assert.Equal(t, inspect[entity](f, "/project/RIVAL/permissionscheme"), inspect[entity](f, "/project/PAY/permissionscheme"))
				assert.Len(t, inspect[[]entity](f, "/role"), 5)
			})
		}
	}
}

func TestWidenedSchemeIsDriftEverywhereAndRepairedOnce(t *testing.T) {
	f := start(t, jirasim.Options{})
	ensureAll(t, f.NewRun())
	f.person("outsider")
	path := f.schemePath()
	f.byHand("POST "+path+"/permission", `{"permission":"BROWSE_PROJECTS","holder":{"type":"anyone"}}`)
	f.byHand("POST "+path+"/permission", `{"permission":"ARCHIVE_ISSUES","holder":{"type":"group","parameter":"jira-administrators"}}`)
	f.byHand(fmt.Sprintf("DELETE %s/permission/%d", path, f.sharedSchemes()[0].Permissions[0].ID), "")
	f.byHand("PUT "+path+extended, "false")

	for _, key := range keys {
		objects, excess := f.drift(specOf(key))
		assert.Equal(t, tool.Objects{
			"scheme.grants":                  "extra for anyone: Browse projects; missing for role Admin: Administer projects",
			"scheme.extended_administration": "off",
		}, objects)
		require.Len(t, excess, 1)
		assert.Equal(t, tool.PublicAccess, excess[0].Kind)
	}
	assert.Len(t, f.Written(func() { ensureAll(t, f.NewRun()) }), 3)
	f.requireNoDrift(specOf("AA"))
	assert.False(t, f.CanRead("AA", "outsider"))
	assert.Contains(t, f.Permissions("AA", "provisioner"), "ARCHIVE_ISSUES", "a permission outside the role model stays")

	grants, err := f.NewRun().OtherGrants(t.Context(), "AA")
	require.NoError(t, err)
	require.Len(t, grants, 1)
	assert.True(t, grants[0].Inherited)
}

func TestTwoStatesRaceToRepair(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.byHand("POST "+f.schemePath()+"/permission", `{"permission":"EDIT_ISSUES","holder":{"type":"applicationRole"}}`)
	f.byHand(fmt.Sprintf("DELETE %s/permission/%d", f.schemePath(), f.sharedSchemes()[0].Permissions[0].ID), "")
	rival := f.NewRun()
	f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodDelete {
			f.StopIntercepting()
			assert.NoError(t, rival.EnsureProject(t.Context(), pay))
		}
		return false
	})
	f.Ensure(pay)
	assert.Len(t, f.sharedSchemes()[0].Permissions, 80)
}

func TestDeletedSchemeIsDrift(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(pay)
	f.person("outsider")
	f.byHand("DELETE "+f.schemePath(), "")
	require.True(t, f.CanWrite("PAY", "outsider"))

	objects, excess := f.drift(pay)
	assert.Equal(t, "Default Permission Scheme", objects["scheme"])
	assert.Equal(t, tool.Missing, objects["scheme.grants"])
	assert.NotEmpty(t, excess)
	f.Ensure(pay)
	assert.Empty(t, f.Permissions("PAY", "outsider"))
}

func TestSchemeSetting(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Options.Settings = map[tool.SettingName]string{"permission_scheme": "R&D / Shared"}
	f.Ensure(pay)
	assert.Equal(t, "R&D / Shared", inspect[entity](f, "/project/PAY/permissionscheme").Name)

	f.Options.Settings["permission_scheme"] = "default Software scheme"
	_, err := jira.Kind().Open(f.Options)
	simtest.RequireSetting(t, err, "permission_scheme")

	f.Options.Settings["permission_scheme"] = "Standardschema"
	f.answer("GET /permissionscheme", http.StatusOK, `{"permissionSchemes":[{"id":0,"name":"Standardschema"}]}`)
	assert.Empty(t, f.Written(func() { require.ErrorAs(t, f.NewRun().EnsureProject(t.Context(), pay), new(*tool.SettingError)) }))
}
