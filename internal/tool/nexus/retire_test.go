package nexus_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
)

func TestRetiringWarnsOfRolesThatStillWrite(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.GrantGroup("PAY", "staff"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"ci","name":"ci","privileges":["nx-repository-view-docker-docker-registry-edit"]}`)
	spec.Retired = true
	f.ensure(spec)
	assert.Contains(t, f.Warned(), "can still write its content: ci.")
}

func TestRetiringWarnsOfAFifthRoleThatStillWrites(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.addUser("ada")
	f.byHand(http.MethodPost, security+"/privileges/repository-content-selector",
		`{"name":"pushing","actions":["ADD","EDIT"],"format":"docker","repository":"docker-registry","contentSelector":"PAY-docker"}`)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"PAY-deployer","name":"x","privileges":["pushing"]}`)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"PAY-ops","name":"x","privileges":["PAY-docker-admin"]}`)
	f.assignToAda("PAY-deployer")
	spec.Retired = true
	f.ensure(spec)
	require.True(t, f.CanWrite("PAY", "ada"))
	assert.Contains(t, f.Warned(), "can still write its content: PAY-deployer.")
}

func TestADemotionInARetiredProjectOutlastsReactivation(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Developer)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"pushers","name":"x","privileges":["PAY-docker-developer"]}`)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"readers","name":"x","privileges":["PAY-docker-viewer"]}`)
	f.assignToAda("pushers", "readers")
	f.ensure(simtest.Retired(spec))
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), "PAY", account("ada"), model.Viewer))
	f.setRole(f.NewRun(), "PAY", "ada", model.Viewer)
	f.ensure(spec)
	assert.False(t, f.CanWrite("PAY", "ada"))
	assert.ElementsMatch(t, []string{"PAY-viewer", "readers"}, f.user("ada").Roles)
}
