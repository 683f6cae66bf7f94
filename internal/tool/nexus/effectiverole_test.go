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

func (f *fixture) worths() map[tool.Login]tool.EffectiveRole {
	f.Helper()
	memberList, err := f.NewRun().MemberList(f.Ctx(), "PAY")
	require.NoError(f, err)
	worths := map[tool.Login]tool.EffectiveRole{}
	for _, m := range memberList.Members {
		worths[m.Login], err = f.NewRun().EffectiveRole(f.Ctx(), "PAY", m.Assignments[0])
		require.NoError(f, err)
	}
	return worths
}

func TestAHandMadeProjectImportsWithNoGainOrLoss(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addUser("ada")
	f.addUser("bob")
	require.NoError(t, f.AddStockProject("PAY", "ada", "bob"))
	assert.Equal(t, map[tool.Login]tool.EffectiveRole{
		"ada": {Role: model.Admin, Allows: "browse, read, add, edit, delete in docker-registry"},
		"bob": {Role: model.Developer, Allows: "browse, read, add, edit in docker-registry"},
	}, f.worths())
	found := f.Read(dockerProject("PAY"))
	assert.Equal(t, tool.DefaultRepositories(), found.Repositories)
	assert.Empty(t, slices.Concat(found.Excess, found.Shortfall))
	f.ensure(dockerProject("PAY"))
	assert.True(t, f.CanWrite("PAY", "ada") && f.CanWrite("PAY", "bob"))
}

func TestARoleIsWorthWhatItAllows(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.join("PAY", "narrowed", model.Admin)
	f.join("PAY", "sound", model.Master)
	f.addUser("odd")
	require.NoError(t, f.GiveOddLevel("PAY", "odd"))
	f.byHand(http.MethodPut, security+"/privileges/repository-content-selector/PAY-docker-admin",
		`{"name":"PAY-docker-admin","actions":["BROWSE","READ","ADD"],"format":"docker","repository":"docker-registry","contentSelector":"PAY-docker"}`)
	assert.Equal(t, map[tool.Login]tool.EffectiveRole{
		"narrowed": {
			Role: model.Viewer, Exceeds: true, Allows: "browse, read, add in docker-registry", Rights: tool.NewRightSet([]string{"browse", "read", "add"}),
		},
		"sound": {Role: model.Master, Allows: "browse, read, add, edit in docker-registry"},
		"odd":   {Role: model.Viewer, Allows: "browse, read in docker-registry"},
	}, f.worths())
	assert.Equal(t, []tool.Grant{{
		Kind: tool.NarrowedRole, Role: model.Admin, Subject: "role PAY-admin", Detail: "edit, delete under /v2/pay/ in docker-registry",
	}}, f.Read(spec).Shortfall)

	f.ensure(simtest.Retired(spec))
	assert.Equal(t, model.Viewer, f.worths()["odd"].Role, "that all roles only read promotes nobody")
	require.NoError(t, f.Widen("PAY"))
	assert.Equal(t, model.Viewer, f.Read(spec).Excess[0].Role)

	f.ensure(spec)
	f.setExpression("PAY-docker", `path =^ "/v2/pay/" and path =~ ".*/public/.*"`)
	assert.Len(t, f.Read(spec).Shortfall, 4, "a pattern may match less than the folder")
	assert.Equal(t, model.NoRole, f.worths()["sound"].Role)
}
