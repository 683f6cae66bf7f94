package spec

import (
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// Needs is what an acting user must be allowed, to change the user's configuration in this way.
func (c UserChange) Needs(actor model.Username) (needs access.Needs) {
	before, after := c.Before, c.After
	if after == nil {
		return access.Needs{model.DeleteUser}
	}
	if before == nil {
		needs = access.Needs{model.CreateUser}
		needs.When(after.PortalRole != model.PortalUser, model.ChangePortalRole)
		needs.When(after.Locked, model.LockUser)
		needs.When(after.Invite, model.SendInvitation)
		needs.When(after.Adopt, model.Adopt)
		return needs
	}
	needs.When(before.PortalRole != after.PortalRole, model.ChangePortalRole)
	needs.When(c.Locks(), model.LockUser)
	needs.When(c.Unlocks(), model.UnlockUser)
	needs.When(c.Invites(), model.SendInvitation)
	needs.When(c.ResetsPassword(), model.ChangeOwnPassword)
	needs.When(c.ResetsPassword() && after.Username != actor, model.EditUser)
	needs.When(c.ChangesProfile() || c.Renames(), model.EditUser)
	needs.When(before.UserOptions != after.UserOptions || !slices.Equal(before.Tools, after.Tools), model.EditUser)
	return needs
}

// Needs is what an acting user must be allowed, to change the project's configuration in this way.
func (c ProjectChange) Needs() (needs access.Needs) {
	before, after := c.Before, c.After
	if after == nil {
		return access.Needs{model.DeleteProject}
	}
	if before == nil {
		needs = access.Needs{model.CreateProject}
		needs.When(after.Adopt, model.Adopt)
		return needs
	}
	needs.When(after.Retired && !before.Retired, model.RetireProject)
	needs.When(before.Retired && !after.Retired, model.ReactivateProject)
	needs.When(before.Title != after.Title || before.Description != after.Description, model.DescribeProject)
	needs.When(before.Adopt != after.Adopt || before.OnDestroy != after.OnDestroy, model.EditProject)
	needs.When(!slices.Equal(before.KeepVisibility, after.KeepVisibility), model.EditProject)
	needs.When(!slices.Equal(before.Tools, after.Tools) || !before.Repositories.Equal(after.Repositories), model.EditProject)
	return needs
}

// Needs is what an acting user must be allowed, to change the robot's configuration in this way.
func (c RobotChange) Needs() (needs access.Needs) {
	needs.When(!c.IsUpdate() || !c.Before.Equal(*c.After), model.ManageRobot)
	return needs
}

// MemberListNeeds is what an acting user must be allowed besides what the plan's operations need. A change can lead
// to no operation today and to one later: a new member may have no account yet, and ignore spares someone from now on.
func MemberListNeeds(c MemberListChange) (needs access.Needs) {
	before, after := c.Before, c.After
	if after == nil {
		return access.Needs{model.RemoveMember}
	}
	if before == nil {
		needs = access.Needs{model.AddMember}
		needs.When(after.IsAuthoritative(), model.RemoveMember)
		return needs
	}
	for username, role := range after.Members {
		needs.When(before.Members[username] != role, model.AddMember)
	}
	for _, username := range after.Everyone() {
		needs.When(before.ExpiresAt[username] != after.ExpiresAt[username], model.AddMember)
	}
	needs.When(!before.SameGroups(*after) || !before.SameRepositories(*after), model.AddMember)
	needs.When(len(after.Tools.Without(before.Tools)) > 0, model.AddMember)
	needs.When(len(before.Tools.Without(after.Tools)) > 0, model.RemoveMember)
	needs.When(!maps.Equal(before.Members, after.Members), model.RemoveMember)
	needs.When(!slices.Equal(before.Ignore, after.Ignore) || !model.SameValue(before.MaxRemovals, after.MaxRemovals), model.RemoveMember)
	return needs
}
