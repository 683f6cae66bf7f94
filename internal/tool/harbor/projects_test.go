package harbor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestEnsureWritesNothingWhereNothingDiffers(t *testing.T) {
	for _, options := range []harborsim.Options{{}, {QuotasOff: true}} {
		f := start(t, options)
		for _, spec := range []tool.ProjectSpec{pay, simtest.Retired(pay)} {
			f.Ensure(spec)
			for _, request := range f.Sent(func() { f.Ensure(spec) }) {
				assert.Regexp(t, "^GET ", request)
			}
		}
	}
}

func TestEverySpellingOfPublicIsRepaired(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	for _, value := range []string{"true", "TRUE", "1", "yes"} {
		f.byHand(http.MethodPut, "/projects/pay", fmt.Sprintf(`{"metadata":{"public":%q,"auto_scan":"true"}}`, value))
		assert.False(t, f.inStep(pay), value)
		f.Ensure(pay)
		observed := parse[struct{ Metadata map[string]string }](t, f.byHand(http.MethodGet, "/projects/pay", ""))
		assert.Equal(t, map[string]string{"public": "false", "auto_scan": "true"}, observed.Metadata)
	}
}

func TestANameOfDigitsIsNotAnotherProjectsID(t *testing.T) {
	f := start(t, harborsim.Options{})
	one, client, ada := tool.ProjectSpec{Key: "ONE", Name: "1"}, f.NewRun(), f.addPerson("ada")
	require.NoError(t, client.DeleteProject(f.Ctx(), one, true))
	f.Ensure(one)
	require.NoError(t, f.Widen("1"))
	require.NoError(t, f.AddContent("1"))
	f.Ensure(one)
	for _, role := range []model.Role{model.Admin, model.Viewer} {
		_, err := client.SetRole(f.Ctx(), one.Name, ada, nil, role)
		require.NoError(t, err)
		assert.Equal(t, []sim.Role{sim.Role(role)}, f.Roles("1", "ada"))
	}
	bytes, err := client.Storage(f.Ctx(), one)
	require.NoError(t, err)
	assert.Positive(t, bytes)
	require.NoError(t, client.RemoveMember(f.Ctx(), one.Name, f.adaIn(one.Name)))
	assert.False(t, f.CanRead("1", "ada"))
	require.NoError(t, client.DeleteProject(f.Ctx(), one, true))

	assert.False(t, f.HasProject("1"))
	assert.True(t, f.CanRead("LIBRARY", "ada"), "library is there, and still public")
	assert.Empty(t, f.Roles("LIBRARY", "ada"))
}

func TestProjectNames(t *testing.T) {
	f := start(t, harborsim.Options{})
	client := f.NewRun()
	assert.EqualValues(t, "pay2", client.ProjectName("PAY2"))
	f.Ensure(tool.ProjectSpec{Name: "Team.Pay-2"})
	assert.True(t, f.HasProject("team.pay-2"))

	for _, name := range []tool.ProjectName{"", "..", "library/members", "a--b", tool.ProjectName(strings.Repeat("a", 256))} {
		spec := tool.ProjectSpec{Name: name}
		assert.Empty(t, f.Sent(func() {
			assert.ErrorAs(t, client.CheckProject(f.Ctx(), spec), new(*tool.RuleError))
			assert.ErrorAs(t, client.EnsureProject(f.Ctx(), spec), new(*tool.RuleError))
			assert.NoError(t, client.DeleteProject(f.Ctx(), spec, true))
			_, err := client.MemberList(f.Ctx(), name)
			assert.ErrorIs(t, err, tool.ErrNotFound)
		}))
	}
}

func TestTheStockProjectIsListedOnceItIsUsed(t *testing.T) {
	for name, use := range map[string]func(*harborsim.Server) error{
		"an image": func(s *harborsim.Server) error { return s.AddContent("LIBRARY") },
		"a member": func(s *harborsim.Server) error { return s.GiveRole("LIBRARY", "ada", "viewer") },
		"a group":  func(s *harborsim.Server) error { return s.GrantGroup("LIBRARY", "contractors") },
	} {
		f := start(t, harborsim.Options{})
		f.addPerson("ada")
		listed, err := f.NewRun().ListProjects(f.Ctx())
		require.NoError(t, err)
		assert.Empty(t, listed)

		require.NoError(t, use(f.Server))
		listed, err = f.NewRun().ListProjects(f.Ctx())
		require.NoError(t, err)
		assert.Equal(t, []tool.ProjectName{"library"}, listed, name)
	}
}

func TestAProxyCacheIsNeitherUnusedNorEmpty(t *testing.T) {
	f := start(t, harborsim.Options{})
	require.NoError(t, f.AddProxyCache("PAY"))
	assert.Equal(t, "a proxy cache", f.Read(pay).UnsupportedKind)
	content, err := f.NewRun().Content(f.Ctx(), pay)
	require.NoError(t, err)
	assert.Equal(t, []string{"the set-up of a proxy cache"}, content)
}

func TestARobotOnNamedProjectsCreatesNoneThatItCannotRead(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.useRobotOn("library", append([]string{"robot list"}, readingSystemRights...), leastProjectRights)
	assert.ErrorContains(t, f.NewRun().EnsureProject(f.Ctx(), pay), "Cover all projects")
	assert.False(t, f.HasProject("PAY"))
}
