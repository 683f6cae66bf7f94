package harbor

import (
	"slices"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// The rights of the provider's robots. They are few, because a robot can hand out only those that it has itself.
var (
	pullRights = []string{"repository list", "repository pull"}
	pushRights = []string{"repository push"}
	// artifactRights let a pipeline list images and read their scan reports, as a Guest may.
	artifactRights = []string{"artifact list", "artifact read", "artifact-addition read"}
)

// robotAccess is what one of the provider's robots may do.
type robotAccess struct {
	role model.Role
	// readsArtifacts is settled when the robot is created: by whether the provisioning account can hand that out.
	readsArtifacts bool
}

// accessOf keeps what the robot may do with artifacts, so that neither a rotation nor reactivating adds a right.
func accessOf(r *models.Robot, project string, role model.Role) robotAccess {
	return robotAccess{role: role, readsArtifacts: len(tool.Without(artifactRights, rightsIn(r, project))) == 0}
}

// rights are sorted. A retired project's robots do not push: its quota alone lets them retag, and may be switched off.
func (a robotAccess) rights(retired bool) []string {
	rights := slices.Clone(pullRights)
	if a.role == model.Developer && !retired {
		rights = append(rights, pushRights...)
	}
	if a.readsArtifacts {
		rights = append(rights, artifactRights...)
	}
	slices.Sort(rights)
	return rights
}

// hasRightsOf reports whether the robot may do just what the role gives a robot.
func hasRightsOf(r *models.Robot, project string, role model.Role, retired bool) bool {
	return slices.Equal(rightsIn(r, project), accessOf(r, project, role).rights(retired))
}
