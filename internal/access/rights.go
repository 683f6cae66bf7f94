// Package access decides who may do what, from a person's standing and a change. It does no I/O.
package access

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// Standing is what the acting user holds.
type Standing struct {
	Actor  model.Username
	Portal model.PortalRole
	// Key is the project concerned, if any, and InProject their role in it.
	Key       model.Key
	InProject model.Role
	// Hint may say why that role is lower than they expect.
	Hint string
}

// Needs are the actions that a change consists of.
type Needs []model.Action

func (n *Needs) when(applies bool, actions ...model.Action) {
	if applies {
		*n = append(*n, actions...)
	}
}

// Check refuses the first action that the standing does not allow.
func (s Standing) Check(object string, needs ...model.Action) error {
	for _, action := range needs {
		if !action.Allows(s.Portal, s.InProject) {
			roles := "portal role: " + string(s.Portal)
			if s.Key != "" {
				roles += fmt.Sprintf("; role in %s: %s", s.Key, cmp.Or(string(s.InProject), spec.NoAccess))
			}
			return Refuse("%s (%s) is refused the action '%s' for %s. Who may: %s.%s", s.Actor, roles, action, object, action.Who(), s.Hint)
		}
	}
	return nil
}

// Refuse words a refusal of the acting user.
func Refuse(format string, args ...any) error {
	return notice.Refuse(notice.NoField, "The acting user may not do this", format, args...)
}

// ForUser is what a change of a user needs.
func ForUser(change spec.UserChange, actor model.Username, drifted bool) (n Needs) {
	switch before, after := change.Before, change.After; {
	case after == nil:
		n = Needs{model.DeleteUser}
	case before == nil:
		n = Needs{model.CreateUser}
		n.when(after.PortalRole != model.PortalUser, model.ChangePortalRole)
		n.when(after.Locked, model.LockUser)
		n.when(after.Invite, model.SendInvitation)
		n.when(after.Adopt, model.Adopt)
	default:
		n.when(drifted, model.RepairDrift)
		n.when(before.PortalRole != after.PortalRole, model.ChangePortalRole)
		n.when(after.Locked && !before.Locked, model.LockUser)
		n.when(before.Locked && !after.Locked, model.UnlockUser)
		n.when(after.Invite && !before.Invite, model.SendInvitation)
		n.when(change.ResetsPassword(), model.ChangeOwnPassword)
		n.when(change.ResetsPassword() && after.Username != actor, model.EditUser)
		n.when(change.ChangesProfile() || change.Renames() || before.UserOptions != after.UserOptions || !slices.Equal(before.Tools, after.Tools), model.EditUser)
	}
	return n
}

// ForProject is what a change of a project needs.
func ForProject(change spec.ProjectChange, drifted bool) (n Needs) {
	switch before, after := change.Before, change.After; {
	case after == nil:
		n = Needs{model.DeleteProject}
	case before == nil:
		n = Needs{model.CreateProject}
		n.when(after.Adopt, model.Adopt)
	default:
		n.when(drifted, model.RepairDrift)
		n.when(after.Retired && !before.Retired, model.RetireProject)
		n.when(before.Retired && !after.Retired, model.ReactivateProject)
		n.when(before.Title != after.Title || before.Description != after.Description, model.DescribeProject)
		n.when(before.Adopt != after.Adopt || before.OnDestroy != after.OnDestroy ||
			!slices.Equal(before.KeepVisibility, after.KeepVisibility) ||
			!slices.Equal(before.Tools, after.Tools) || !before.Repositories.Equal(after.Repositories), model.EditProject)
	}
	return n
}

// ForMember is what a change of a membership needs.
func ForMember(change spec.MemberChange, drifted bool) (n Needs) {
	before, after := change.Tools()
	n.when(len(after.Without(before)) > 0 || (len(before) > 0 && (change.Before.Role != change.Latest().Role || change.Before.ExpiresAt != change.Latest().ExpiresAt)), model.AddMember)
	n.when(len(before.Without(after)) > 0, model.RemoveMember)
	n.when(drifted, model.RepairDrift)
	return n
}

// ForRoster is what a change of a roster needs.
func ForRoster(change spec.MemberListChange, drifted bool) (n Needs) {
	switch before, after := change.Before, change.After; {
	case after == nil:
		n = Needs{model.RemoveMember}
	case before == nil:
		n = Needs{model.AddMember, model.RemoveMember}
	default:
		for username, role := range after.Members {
			n.when(before.Members[username] != role || before.ExpiresAt[username] != after.ExpiresAt[username], model.AddMember)
		}
		n.when(!maps.Equal(before.Members, after.Members) || !slices.Equal(before.Ignore, after.Ignore) || !model.SameValue(before.MaxRemovals, after.MaxRemovals), model.RemoveMember)
		n.when(!slices.Equal(before.Tools, after.Tools) || !before.SameGroups(*after), model.AddMember, model.RemoveMember)
		n.when(drifted, model.RepairDrift)
	}
	return n
}

// ForGroup is what a change of a group's role needs: the same as a person's.
func ForGroup(change spec.GroupChange, drifted bool) Needs {
	asMember := func(group *spec.Group) *spec.Member {
		if group == nil {
			return nil
		}
		return &spec.Member{Role: group.Role, Tools: group.Tools}
	}
	return ForMember(spec.MemberChange{Before: asMember(change.Before), After: asMember(change.After)}, drifted)
}

// ForRobot is what a change of a robot needs. A rotation that is due is a repair.
func ForRobot(change spec.RobotChange, drifted bool) (n Needs) {
	n.when(change.Before == nil || change.After == nil || !change.Before.Equal(*change.After), model.ManageRobot)
	n.when(drifted, model.RepairDrift)
	return n
}
