package reconcile

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ReadMembers refreshes a member list, or a list of one.
func (r *Reconciler) ReadMembers(ctx context.Context, list spec.MemberList, private spec.PrivateState) (Reading, error) {
	private.Today = r.Today()
	unchanged := spec.MemberListChange{Before: &list, After: &list, Private: private}
	var staysInState atomic.Bool
	refreshed, err := r.refresh(ctx, list.Object(), list.Tools, private, func(ctx context.Context, s *session.Session, stored spec.ToolState) (spec.ToolState, error) {
		project, err := s.ReadAccess(ctx, session.AccessRequest{
			List: list, Previous: slices.Concat(stored.Members.Owed, s.RemappedGroups(list, stored)), Stored: stored, Today: private.Today,
		})
		if err != nil {
			return stored, err
		}
		project.WarnOfIdentities(ctx)
		if project.NameLeadsElsewhere() || project.HasLockedUser() {
			staysInState.Store(true)
		}
		r.readLeftovers(ctx, s, project, list, stored)
		return r.withAppliedRoles(s, unchanged, project.State()), nil
	})
	isGone := !staysInState.Load() && r.mayLeaveState(list.Tools, refreshed) && r.hasNothingLeft(list, refreshed)
	return Reading{Private: refreshed, Gone: isGone}, err
}

// withAppliedRoles takes an edit of the provider's roles as applied, if it leaves this resource nothing to do.
func (r *Reconciler) withAppliedRoles(s *session.Session, unchanged spec.MemberListChange, state spec.ToolState) spec.ToolState {
	if len(s.RoleChanges(state.Roles)) == 0 {
		return state
	}
	unchanged.Private = unchanged.Private.With(map[model.ToolName]spec.ToolState{s.Name: state})
	if len(r.newMembersStep(unchanged, s.Name).fromState.operations) == 0 {
		state.Roles = s.EditedRoles()
	}
	return state
}

// readLeftovers keeps the repository permissions of a member whose role has ended without the provider: by hand, or because
// the tool let it expire. They keep the member in state, so that the expiry or a destroy still revokes them.
func (r *Reconciler) readLeftovers(ctx context.Context, s *session.Session, project *session.ProjectAccess, list spec.MemberList, stored spec.ToolState) {
	last, now := stored.Members.Observed.Index(), project.Observed.Index()
	var without []access.Principal
	for _, username := range model.SortedKeys(list.Members) {
		target := access.Target{Principal: access.User(username)}
		hadSomething := len(last.At(target)) > 0 || len(last.RepositoryGrants(target.Principal)) > 0 || last.Has(target, access.GrantsUnreadable)
		if !hadSomething || len(now.At(target)) > 0 || now.StatusOf(target) != "" {
			continue
		}
		without = append(without, target.Principal)
		wasEndedByTool := len(last.At(target)) > 0 && list.ExpiresAt[username].HasCome(r.Today())
		if wasEndedByTool && s.Roles[list.Members[username]].RunsJobs && !runsJobsThroughGroup(s, list, username) {
			warnOfKnownSecrets(ctx, s, list.Key, stored, []access.Principal{target.Principal})
		}
	}
	for principal, err := range project.ReadRepositoryGrants(ctx, without) {
		tool.Warn(ctx, principal.String()+" may have repository permissions in "+string(list.Key),
			"%s no longer has a role in %s, and their repository permissions could not be read: %v.",
			principal, list.Key, err)
	}
	project.Observed.Bindings = slices.DeleteFunc(project.Observed.Bindings, func(binding access.Binding) bool {
		return binding.Managed
	})
}

func runsJobsThroughGroup(s *session.Session, list spec.MemberList, username model.Username) bool {
	for _, group := range list.Groups {
		if s.Roles[group.Role].RunsJobs && slices.Contains(group.People, username) {
			return true
		}
	}
	return false
}

// hasNothingLeft reports whether the resource has nothing in any tool. For a member list, that is when its project is gone.
// So it is for a repository member, whose mark outlives a grant that was ended by hand, and goes with the destroy.
// A member who has expired stays, since creating them again would give nothing either.
func (r *Reconciler) hasNothingLeft(list spec.MemberList, private spec.PrivateState) bool {
	for _, date := range list.ExpiresAt {
		if !list.IsAuthoritative() && date.HasCome(r.Today()) {
			return false
		}
	}
	return !slices.ContainsFunc(list.Tools, func(name model.ToolName) bool {
		observed := private.Tools[name].Members.Observed
		if list.IsAuthoritative() || len(list.Repositories) > 0 {
			return observed.Status != access.NoProject
		}
		return len(observed.Bindings) > 0 || len(observed.Statuses) > 0 || observed.Status == access.Hidden
	})
}
