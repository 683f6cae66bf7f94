package access_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

func TestARefusalNamesTheActionTheRolesAndWhoMay(t *testing.T) {
	actor := access.Actor{Username: "ada", PortalRole: model.PortalUser, Key: "PAY", ProjectRole: model.Master}
	require.NoError(t, actor.Check("project PAY", model.ListProjects, model.RepairDrift))
	assert.EqualError(t, actor.Check("project PAY", model.ListProjects, model.RetireProject),
		"ada (portal role: user; role in PAY: master) is refused the action 'Retire project' for project PAY. Who may: a portal admin or the project's admin.")
}
