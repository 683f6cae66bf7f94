package nexus_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func mavenWith(repository, path string, extra ...string) tool.Repositories {
	return tool.Repositories{"maven": {Name: repository, Path: path, Extra: extra}}
}

var stockMaven = mavenWith("maven-releases", "com/example/pay", "maven-public", "maven-snapshots")

func TestExtraRepositoriesAreMadeReadRetiredAndDropped(t *testing.T) {
	const jar, snapshot = "/com/example/pay/a.jar", "/repository/maven-snapshots/com/example/pay/a.jar"
	f := start(t, nexussim.Options{})
	plain := f.ensure(project("PAY", mavenWith("maven-releases", "com/example/pay")))
	f.join("PAY", "ada", model.Admin)
	spec := project("PAY", stockMaven)
	assert.Len(t, f.Read(spec).Shortfall, 8, "each role gains in both")

	found := f.Read(f.ensure(spec))
	assert.Equal(t, "browse, read in maven-public", found.Objects["privilege.maven.admin.maven-public"])
	assert.Equal(t, stockMaven, f.Read(project("PAY", nil)).Repositories)
	assert.Empty(t, slices.Concat(found.Excess, found.Shortfall))
	assert.False(t, *found.Retired)
	assert.Empty(t, f.grants("PAY"))
	assert.Len(t, f.actions("ada", "maven-snapshots", jar), 5)
	f.upload(snapshot)
	assert.Equal(t, http.StatusOK, f.as("ada", http.MethodGet, "/repository/maven-public"+jar, "").Code)
	assert.False(t, f.may("ada", http.MethodGet, "/repository/maven-public/com/example/payroll/a.jar"))
	content, err := f.NewRun().Content(f.Ctx(), spec)
	require.NoError(t, err)
	assert.Equal(t, []string{"1 asset under /com/example/pay/ in maven-snapshots"}, content)

	assert.True(t, *f.Read(f.ensure(simtest.Retired(spec))).Retired)
	assert.False(t, f.may("ada", http.MethodPut, snapshot))

	assert.NotEmpty(t, f.Read(plain).Excess)
	f.ensure(plain)
	assert.False(t, f.may("ada", http.MethodGet, snapshot) || f.may("ada", http.MethodGet, "/repository/maven-public"+jar))
	assert.True(t, f.exists(snapshot))
}

func TestExtraRepositoryRules(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.byHand(http.MethodPost, "/service/rest/v1/repositories/maven/proxy", `{"name":"mirror"}`)
	for extra, rule := range map[string]string{
		"maven-releases": "twice", "*": "not a repository's name", "nowhere": "does not exist", "raw-hosted": "has the format raw", "mirror": "is a proxy",
	} {
		simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), project("PAY", mavenWith("maven-releases", "pay", extra))), tool.FieldRepositories, rule)
	}
}

func TestAGroupRepositoryOpensNoOtherProject(t *testing.T) {
	reader, neighbour := project("PAY", mavenWith("maven-releases", "shop", "maven-public")), project("HR", mavenWith("maven-snapshots", "shop/hr"))
	for _, order := range [][]tool.ProjectSpec{{reader, neighbour}, {neighbour, reader}} {
		f := start(t, nexussim.Options{})
		f.ensure(order[0])
		simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), order[1]), tool.FieldRepositories, "overlaps")
	}
}

func TestTheAuditFollowsGroupRepositories(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(project("HR", mavenWith("maven-snapshots", "com/example/hr", "maven-public")))
	spec := f.ensure(project("PAY", mavenWith("maven-releases", "com/example/pay")))
	f.byHand(http.MethodPost, "/service/rest/v1/repositories/maven/group", `{"name":"outer","group":{"memberNames":["maven-public"]}}`)
	f.byHand(http.MethodPost, "/service/rest/v1/repositories/maven/group", `{"name":"apart","group":{"memberNames":["maven-snapshots"]}}`)
	for _, name := range []string{"maven-public", "outer", "apart"} {
		f.byHand(http.MethodPost, security+"/roles", `{"id":"`+name+`","name":"x","privileges":["nx-repository-view-maven2-`+name+`-*"]}`)
	}
	assert.Equal(t, []string{"group_grant maven-public, inherited", "group_grant outer, inherited"}, f.grants("PAY"))
	f.ensure(simtest.Retired(spec))
	assert.Empty(t, f.Warned(), "a group takes no uploads")
}

func TestTheAuditSeesTheDefaultRole(t *testing.T) {
	for _, options := range []nexussim.Options{{}, older} {
		f := start(t, options)
		f.ensure(dockerProject("PAY"))
		f.addUser("ada")
		f.SetDefaultRole("nx-anonymous")
		require.True(t, f.CanRead("PAY", "ada"))
		assert.Equal(t, []string{"public_access everyone who logs in, inherited"}, f.grants("PAY"))
	}
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"harmless","name":"x"}`)
	f.SetDefaultRole("harmless")
	assert.Empty(t, f.grants("PAY"))
}

func TestAMissingRepositoryFailsThePlanOnlyIfNobodyNamedIt(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec, client := project("PAY", mavenWith("pay-releases", "pay")), f.NewRun()
	require.NoError(t, client.CheckProject(f.Ctx(), spec))
	assert.Contains(t, f.Warned(), "pay-releases does not exist")
	assert.Empty(t, f.Written(func() {
		simtest.RequireRule(t, client.EnsureProject(f.Ctx(), spec), tool.FieldRepositories, "pay-releases does not exist")
	}))
	f.byHand(http.MethodPost, "/service/rest/v1/repositories/maven/hosted", `{"name":"pay-releases"}`)
	require.NoError(t, client.EnsureProject(f.Ctx(), spec))

	f.Answer(http.MethodGet, "/repositorySettings", http.StatusOK, "[]")
	simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), dockerProject("HR")), tool.FieldRepositories, "docker-registry does not exist")
}

func TestAReleasedMavenSelectorIsNoDrift(t *testing.T) {
	const released = `format == "maven2" and path =^ "/com/example/pay/"`
	f := start(t, nexussim.Options{})
	spec := f.ensure(project("PAY", stockMaven))
	f.ensure(project("HR", mavenWith("maven-releases", "com/example/hr")))
	assert.Empty(t, f.grants("PAY"), "the folders that both projects see hold no content")
	expression := func() string {
		return observed[struct{ Expression string }](f, "/content-selectors/PAY-maven").Expression
	}
	current := expression()

	f.setExpression("PAY-maven", released)
	assert.Equal(t, "/com/example/pay/", f.Read(spec).Objects["selector.maven"])
	assert.Empty(t, f.Written(func() { f.ensure(spec) }))
	f.ensure(simtest.Retired(spec))
	assert.Equal(t, released, expression())

	f.setExpression("PAY-maven", "("+released+")")
	f.ensure(spec)
	assert.Equal(t, current, expression())
}
