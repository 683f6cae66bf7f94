package nexus_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func rawAt(path string) tool.Repositories {
	return tool.Repositories{"raw": {Name: "raw-hosted", Path: path}}
}

func (f *fixture) setExpression(selector, expression string) {
	f.byHand(http.MethodPut, security+"/content-selectors/"+selector, fmt.Sprintf(`{"expression":%q}`, expression))
}

func TestRepositoryRules(t *testing.T) {
	client := start(t, nexussim.Options{}).NewRun()
	for _, c := range []struct {
		kind       tool.RepositoryType
		name, path string
		rule       string
	}{
		{"pypi", "pypi-hosted", "", "not a repository type"},
		{"raw", "", "", "needs repository"},
		{"npm", "*", "", "needs repository"},
		{"maven", "maven-releases", "", "needs path"},
		{"maven", "maven-releases", "com", "not a safe"},
		{"maven", "maven-public", "com/example/pay", "is a group repository"},
		{"raw", "npm-hosted", "", "has the format npm"},
		{"docker", "", "Pay", "not a safe"},
		{"docker", "", "-", "not a safe"},
		{"npm", "npm-hosted", "@pay/api", "not a safe"},
		{"raw", "raw-hosted", "/", "not a safe"},
		{"raw", "raw-hosted", "pay/../hr", "not a safe"},
		{"raw", "raw-hosted", "pay%", "not a safe"},
		{"raw", "raw-hosted", "pay\n", "not a safe"},
		{"raw", "raw-hosted", `pay" or path =^ "`, "not a safe"},
	} {
		spec := project("PAY", tool.Repositories{c.kind: {Name: c.name, Path: c.path}})
		simtest.RequireRule(t, client.CheckProject(t.Context(), spec), tool.FieldRepositories, c.rule)
		simtest.RequireRule(t, client.EnsureProject(t.Context(), spec), tool.FieldRepositories, c.rule)
	}
}

func TestOverlappingPathsAreRefused(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(project("HR", rawAt("teams/h_r")))
	for _, path := range []string{"teams", "teams/h_r", "teams/h_r/pay", "teams/hxr"} {
		simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), project("PAY", rawAt(path))), tool.FieldRepositories, "project HR's")
	}
	client := f.NewRun()
	require.NoError(t, client.CheckProject(f.Ctx(), project("PAY", rawAt("teams/h_rx"))))
	simtest.RequireRule(t, client.CheckProject(f.Ctx(), project("OPS", rawAt("teams/h_rx/ops"))), tool.FieldRepositories, "project PAY's")

	f.byHand(http.MethodPost, "/service/rest/v1/repositories/raw/hosted", `{"name":"raw-two"}`)
	f.ensure(project("PAY", tool.Repositories{"raw": {Name: "raw-two", Path: "teams"}}))
}

func TestNexusOwnRolesAreNoProject(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addUser("ada")
	f.byHand(http.MethodPost, security+"/roles", `{"id":"ldap-admin","name":"x","roles":["nx-admin"]}`)
	client := f.NewRun()
	simtest.RequireRule(t, client.CheckProject(f.Ctx(), dockerProject("NX")), tool.FieldKey, "nx-admin")
	simtest.RequireRule(t, client.CheckProject(f.Ctx(), dockerProject("a b")), tool.FieldKey, "letters")
	_, err := client.SetRole(f.Ctx(), "nx", account("ada"), nil, model.Admin)
	require.ErrorIs(t, err, tool.ErrNotFound)
	assert.Empty(t, f.user("ada").Roles)
	names, err := client.ListProjects(f.Ctx())
	require.NoError(t, err)
	assert.Empty(t, names)
	assert.Equal(t, []string{"group_grant ldap-admin"}, f.grants("LDAP"), "a new project must not take the role over")
}

func TestAProjectKeepsItsSpelling(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := dockerProject("PAY")
	spec.Name = "Pay-Team.eu"
	f.ensure(spec)
	spec.Name, spec.Retired = "PAY-TEAM.EU", true
	f.ensure(spec)
	f.join("PAY-TEAM.EU", "ada", model.Viewer)
	assert.Equal(t, []string{"Pay-Team.eu-viewer"}, f.user("ada").Roles)
	assert.False(t, f.HasProject("PAY-TEAM.EU"))
	assert.True(t, f.may("ada", http.MethodGet, registry+"/v2/pay/api/manifests/1"))
}

func TestASelectorThatDiffersByCaseIsALeak(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Viewer)
	for _, name := range []string{"pay-docker", "pay-raw"} {
		f.byHand(http.MethodPost, security+"/content-selectors", `{"name":"`+name+`","expression":"path =^ '/v2/hr/'"}`)
	}
	require.True(t, f.CanRead("HR", "ada"))
	assert.Equal(t, []string{"widened_role content selector pay-docker"}, f.grants("PAY"))
	simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), project("PAY", rawAt(""))), tool.FieldKey, "pay-raw")
	require.ErrorIs(t, f.NewRun().DeleteProject(f.Ctx(), spec, false), tool.ErrRefused)
}

func TestRepositoriesAreReadForImport(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(project("PAY", tool.Repositories{
		"docker": {Name: "docker-registry", Path: "/pay/"},
		"maven":  {Name: "maven-releases", Path: "com.example.pay"},
		"npm":    {Name: "npm-hosted", Path: "@pay"},
		"raw":    {Name: "raw-hosted"},
	}))
	assert.Equal(t, allTypes, f.Read(project("PAY", nil)).Repositories)
	for _, request := range f.Sent(func() { f.ensure(project("PAY", allTypes)) }) {
		assert.True(t, strings.HasPrefix(request, "GET "), request)
	}

	f.setExpression("PAY-docker", `path == '/v2/' || (path =^ '/v2/shop/pay/' && format == 'docker')`)
	found := f.Read(project("PAY", nil))
	assert.Equal(t, tool.Repository{Path: "shop/pay"}, found.Repositories["docker"])
	assert.Empty(t, f.Read(project("PAY", found.Repositories)).Excess, "other words for the same folder")
	assert.Equal(t, tool.Repositories{}, f.Read(f.ensure(project("BARE", nil))).Repositories)
}

func TestADroppedTypeGoesAndItsContentStays(t *testing.T) {
	f := start(t, older)
	f.ensure(project("PAY", allTypes))
	f.join("PAY", "ada", model.Admin)
	const file = "/repository/raw-hosted/pay/a.zip"
	f.upload(file)
	assert.NotEmpty(t, f.Read(dockerProject("PAY")).Excess)

	f.ensure(dockerProject("PAY"))
	assert.False(t, f.exists(security+"/content-selectors/PAY-raw"))
	assert.False(t, f.exists(security+"/privileges/PAY-raw-admin"))
	assert.False(t, f.may("ada", http.MethodGet, file))
	assert.True(t, f.exists(file))
	assert.True(t, f.CanWrite("PAY", "ada"))
}

func TestChangesByHandShowAndAreRepaired(t *testing.T) {
	expression := func(text string) func(*fixture) { return func(f *fixture) { f.setExpression("PAY-docker", text) } }
	for name, widen := range map[string]func(*fixture){
		"every image":     expression(`path =^ "/v2/"`),
		"no final slash":  expression(`path =^ "/v2/pay"`),
		"or, not and":     expression(`format == "docker" or path =^ "/v2/pay/"`),
		"a second folder": expression(`path =^ "/v2/pay/" or path =^ "/v2/payroll/"`),
		"a pattern":       expression(`path =~ "/v2/pay.*"`),
		"a nested role": func(f *fixture) {
			f.byHand(http.MethodPut, security+"/roles/PAY-viewer", `{"id":"PAY-viewer","name":"Readers","roles":["nx-anonymous"]}`)
		},
		"a privilege of another type": func(f *fixture) {
			f.byHand(http.MethodDelete, security+"/privileges/PAY-docker-viewer", "")
			f.byHand(http.MethodPost, security+"/privileges/repository-view", `{"name":"PAY-docker-viewer","actions":["read"],"format":"*","repository":"*"}`)
			f.byHand(http.MethodPut, security+"/roles/PAY-viewer", `{"id":"PAY-viewer","name":"PAY-viewer","privileges":["PAY-docker-viewer"]}`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, nexussim.Options{})
			spec := f.ensure(dockerProject("PAY"))
			f.join("PAY", "ada", model.Viewer)
			before := f.Read(spec).Objects
			widen(f)
			require.True(t, f.CanRead("PAYROLL", "ada"))
			assert.NotEqual(t, before, f.Read(spec).Objects)
			assert.NotEmpty(t, f.Read(spec).Excess)

			f.ensure(spec)
			assert.False(t, f.CanRead("PAYROLL", "ada"))
			assert.True(t, f.CanRead("PAY", "ada"))
			assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
		})
	}
}

func TestARepairNamesThoseWhoHaveAPrivilegeThroughAHandMadeRole(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddAccount("eve", "eve@example.com", "Eve Sample", "Sample-password-1"))
	require.NoError(t, f.GiveOddLevel("PAY", "eve"))
	require.Empty(t, f.Read(spec).Excess)

	require.NoError(t, f.Widen("PAY"))

	require.True(t, f.CanWrite("PAY", "eve"))
	assert.Contains(t, f.Read(spec).Excess, tool.Grant{
		Kind: tool.WidenedRole, Login: "eve", Detail: "add, edit, delete through the privilege PAY-docker-viewer in the role PAY-auditor",
	})
}

func TestASelectorInUseStopsADeletionBeforeItsFirstWrite(t *testing.T) {
	f := start(t, older)
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddContent("PAY"))
	f.byHand(http.MethodPost, security+"/privileges/repository-content-selector",
		`{"name":"mirror","actions":["READ"],"format":"docker","repository":"docker-registry","contentSelector":"PAY-docker"}`)
	before := f.Read(spec)

	err := f.NewRun().DeleteProject(f.Ctx(), spec, true)
	require.ErrorIs(t, err, tool.ErrRefused)
	require.ErrorContains(t, err, "delete mirror first")
	require.ErrorContains(t, f.NewRun().EnsureProject(f.Ctx(), project("PAY", nil)), "delete mirror first")
	assert.Equal(t, before, f.Read(spec))
	assert.True(t, f.HasContent("PAY"))
}

func TestServerSettingsThatDefeatTheRolesAreWarnedOf(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	assert.Empty(t, f.Warned())

	f = start(t, nexussim.Options{EULAPending: true, AnonymousAccess: true})
	f.ensure(dockerProject("PAY"))
	assert.Contains(t, f.Warned(), "licence agreement")
	assert.Contains(t, f.Warned(), "Anonymous access")
	assert.False(t, f.may("admin", http.MethodGet, registry+"/v2/"), "accepting is left to the operator")
}
