package access_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func TestARefusalNamesTheActionTheStandingAndWhoMay(t *testing.T) {
	standing := access.Standing{Actor: "ada", Portal: model.PortalUser, Key: "PAY", InProject: model.Master}
	require.NoError(t, standing.Check("project PAY", model.ListProjects, model.RepairDrift))
	assert.EqualError(t, standing.Check("project PAY", model.ListProjects, model.RetireProject),
		"ada (portal role: user; role in PAY: master) is refused the action 'Retire project' for project PAY. Who may: a portal admin or the project's admin.")
}

func TestOnlyAnothersPasswordIsAnEditOfTheirAccount(t *testing.T) {
	var change spec.UserChange
	change.Before, change.After = &spec.User{Username: "ada"}, &spec.User{Username: "ada", PasswordVersion: "2"}
	assert.Equal(t, access.Needs{model.ChangeOwnPassword}, access.ForUser(change, "ada", false))
	assert.Equal(t, access.Needs{model.ChangeOwnPassword, model.EditUser}, access.ForUser(change, "ken", false))
}

func TestAMemberWhoChangesToolsIsAddedAndRemoved(t *testing.T) {
	in := func(name model.ToolName) *spec.Member {
		return &spec.Member{Role: model.Viewer, Tools: model.Tools{name}}
	}
	assert.Empty(t, access.ForMember(spec.MemberChange{Before: in("gitea"), After: in("gitea")}, false))
	assert.Equal(t, access.Needs{model.AddMember, model.RemoveMember}, access.ForMember(spec.MemberChange{Before: in("gitea"), After: in("jira")}, false))
}
