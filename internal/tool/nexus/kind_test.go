package nexus_test

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

type modelRole struct {
	Role      string
	Privilege string
	Selector  string `json:"content_selector"`
	Actions   []string
}

var samples = map[string]struct{ repository, format, path string }{
	"docker": {"docker-registry", "docker", "/v2/pay/api/manifests/1"},
	"maven":  {"maven-releases", "maven2", "/com/example/pay/api/1/api-1.jar"},
	"npm":    {"npm-hosted", "npm", "/@pay/api"},
	"raw":    {"raw-hosted", "raw", "/pay/api.zip"},
}

// actions finds out by trying what a user can do to an asset.
func (f *fixture) actions(login, repository, path string) (allowed []string) {
	address := "/repository/" + repository + path
	f.upload(address)
	if strings.Contains(f.as(login, http.MethodGet, "/service/rest/v1/assets?repository="+repository, "").Body.String(), path) {
		allowed = append(allowed, "browse")
	}
	for action, method := range map[string]string{"read": http.MethodGet, "add": http.MethodPost, "edit": http.MethodPut, "delete": http.MethodDelete} {
		if f.may(login, method, address) {
			allowed = append(allowed, action)
		}
	}
	return allowed
}

func roleModel(t *testing.T) map[model.Role]modelRole {
	t.Helper()
	data, err := os.ReadFile("testdata/roles.json")
	require.NoError(t, err)
	var table map[model.Role]modelRole
	require.NoError(t, json.Unmarshal(data, &table))
	require.Len(t, table, 4)
	return table
}

func TestRolesEqualTheRoleModel(t *testing.T) {
	table := roleModel(t)
	f := start(t, nexussim.Options{})
	spec := f.ensure(project("PAY", allTypes))
	for role, want := range table {
		login := "our-" + string(role)
		f.join("PAY", login, role)
		assert.ElementsMatch(t, want.Actions, nexus.Kind().Roles[role].Permissions)
		assert.Equal(t, string(role), nexus.Kind().Roles[role].Name)

		var privileges []string
		for kind, sample := range samples {
			named := strings.NewReplacer("KEY", "PAY", "TYPE", kind).Replace
			privileges = append(privileges, named(want.Privilege))
			got := observed[struct {
				Type, Format, Repository, ContentSelector string
				Actions                                   []string
			}](f, "/privileges/"+named(want.Privilege))
			assert.Equal(t, []string{"repository-content-selector", sample.format, sample.repository, named(want.Selector)},
				[]string{got.Type, got.Format, got.Repository, got.ContentSelector})
			assert.ElementsMatch(t, want.Actions, strings.Fields(strings.ToLower(strings.Join(got.Actions, " "))))
			assert.ElementsMatch(t, want.Actions, f.actions(login, sample.repository, sample.path), "%s in %s", role, kind)
		}
		id := strings.Replace(want.Role, "KEY", "PAY", 1)
		got := observed[struct {
			Name              string
			Privileges, Roles []string
		}](f, "/roles/"+id)
		assert.Equal(t, id, got.Name)
		assert.ElementsMatch(t, privileges, got.Privileges)
		assert.Empty(t, got.Roles)
		assert.Equal(t, []string{id}, f.user(login).Roles)
		assert.False(t, f.may(login, http.MethodGet, security+"/users"))
	}

	_, err := f.NewRun().CreateAccount(f.Ctx(), newAccount("outsider"))
	require.NoError(t, err)
	spec.Retired = true
	for _, sample := range samples {
		assert.Empty(t, f.actions("outsider", sample.repository, sample.path))
		assert.Empty(t, f.actions("", sample.repository, sample.path))
	}
	f.ensure(spec)
	for _, sample := range samples {
		assert.ElementsMatch(t, table[model.Viewer].Actions, f.actions("our-admin", sample.repository, sample.path), "retired")
	}
}

func TestAProjectDoesNotReachOneWithALongerName(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(project("PAY", allTypes))
	f.join("PAY", "ada", model.Admin)
	for _, sample := range samples {
		assert.Empty(t, f.actions("ada", sample.repository, strings.Replace(sample.path, "pay/", "payroll/", 1)))
	}
	assert.Empty(t, f.actions("ada", "maven-snapshots", samples["maven"].path), "the same path in another repository")
}

func TestDockerLogsInAndSeesOnlyItsImages(t *testing.T) {
	for _, byName := range []bool{false, true} {
		f := start(t, nexussim.Options{DockerRESTByName: byName})
		f.ensure(dockerProject("AB"))
		f.join("AB", "ada", model.Viewer)
		assert.True(t, f.may("ada", http.MethodGet, registry+"/v2/"))
		assert.True(t, slices.Contains(f.actions("ada", "docker-registry", "/v2/ab/api/manifests/1"), "browse"))
		for _, path := range []string{"/v2/abc/api/manifests/1", "/v2/_catalog", "/v2/-/blobs/sha256:0a"} {
			assert.Empty(t, f.actions("ada", "docker-registry", path), path)
		}
	}
}
