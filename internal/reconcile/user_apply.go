package reconcile

import (
	"context"
	"errors"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// ApplyUser makes the change. A lock goes on in the other tools when one fails.
func (r *Reconciler) ApplyUser(ctx context.Context, change spec.UserChange) (Outcome, error) {
	object := change.Latest().Object()
	if err := r.authorizeUser(ctx, change, true); err != nil {
		return untouched(change.Change), err
	}
	steps, failed := r.planAccounts(ctx, change)
	// A failed creation saves no state, so it must not begin what it cannot finish.
	if err := r.blocking(ctx, failed).AsReadError(object); err != nil && change.Before == nil {
		return untouched(change.Change), err
	}
	if err := r.checkLastPortalAdmin(ctx, change, false); err != nil {
		return untouched(change.Change), err
	}
	if key := r.userJournalKey(change, steps); key != "" {
		keepUnplannedLocks(ctx, steps, r.takeEarlierPlan(ctx, key))
	}

	tools, done := r.userTools(r.toolsOf(change)), newApplied()
	failed.Merge(r.InEach(ctx, tools.Without(model.ToolsOf(failed)), func(ctx context.Context, s *session.Session) error {
		if step, stays := steps[s.Name]; stays {
			return r.applyAccount(ctx, step, done)
		}
		return r.leaveTool(ctx, s, change, done)
	}))
	for name := range failed {
		done.set(name, withUserDebt(change, name, done.stateOf(name, change.Private), steps[name]))
	}
	if r.Portal != nil && !r.toolsOf(change).Has(r.Portal.Tool) && r.goesOnWithout(ctx, r.Portal.Tool, failed[r.Portal.Tool]) {
		// The user has no account there. The next refresh finds a portal role that was given by hand.
		delete(failed, r.Portal.Tool)
	}
	r.postpone(ctx, object, done, change.Private, failed, mayWaitForUserOrProject(ctx, r, change.Change, failed))
	return outcomeOf(r, change.Change, done.states, failed), failed.AsWriteError(object, r.toolsOf(change))
}

// keepUnplannedLocks leaves an account locked that was not so, or not there, when the reviewed plan was made.
func keepUnplannedLocks(ctx context.Context, steps map[model.ToolName]*accountStep, earlier earlierPlan) {
	for _, step := range steps {
		if !step.isFresh || step.Observed.Unfinished {
			continue
		}
		for _, operation := range step.operations() {
			if operation.Reason == access.Unlocked && !earlier.showed(operation.Tool, operation.Owner()) {
				step.Desired.Locked, step.Desired.PartlyLocked = step.Observed.Locked, step.Observed.PartlyLocked
				session.WarnOfLockAfterPlan(step.session.WithWarnings(ctx), step.found.Login)
			}
		}
	}
}

// withUserDebt records what a later apply needs to know of a tool in which this one did not finish.
func withUserDebt(change spec.UserChange, name model.ToolName, state spec.ToolState, step *accountStep) spec.ToolState {
	if change.Covers(name) {
		state.User.Applied = change.In(name).Before
		return state
	}
	// A revival that was cut short starts afresh, or the next apply would take it for a plain unlock, which leaves a
	// system administrator's right.
	state.NotCreated = step != nil && (state.User.Identity.ID == "" || step.revives())
	return state
}

// applyAccount takes a portal role before the account changes, and gives one afterwards.
func (r *Reconciler) applyAccount(ctx context.Context, step *accountStep, done *applied) error {
	s, user := step.session, step.user
	state := step.Private.Tools[s.Name].On(s.URL)
	var revokeErr error
	if r.keepsPortalRoles(s.Name) && user.PortalRole == model.PortalUser && step.Observed.IsOwn() {
		revokeErr = r.setPortalRole(ctx, s, user.Username, step.Remembered, model.PortalUser)
	}
	var err error
	state.User.Identity, err = s.EnsureAccount(ctx, step.AccountChange)
	if err = errors.Join(revokeErr, err); err != nil {
		if step.isFresh {
			state.User.Account = step.Observed
		}
		done.set(s.Name, state)
		return err
	}
	hasAccount := s.UserClaim(user.Username).Object.ID != ""
	getsPortalRole := user.PortalRole != model.PortalUser && !step.withholdsPortalRole
	if r.keepsPortalRoles(s.Name) && hasAccount && getsPortalRole {
		err = r.setPortalRole(ctx, s, user.Username, state.User.Identity, user.PortalRole)
	}
	state.User.Account = step.Desired
	claim := s.UserClaim(user.Username)
	read, _, readErr := r.readAccount(ctx, s, user, state)
	s.ClaimUser(user.Username, claim)
	if err = errors.Join(err, readErr); err != nil {
		done.set(s.Name, read)
		return err
	}
	done.finish(s, read)
	return nil
}

// leaveTool takes the portal role, and then locks or deletes the account. The tool that keeps the portal roles comes here
// also for a user who never had an account in it.
func (r *Reconciler) leaveTool(ctx context.Context, s *session.Session, change spec.UserChange, done *applied) error {
	remembered := change.Private.Tools[s.Name].On(s.URL).User.Identity
	var err error
	if r.keepsPortalRoles(s.Name) {
		err = r.setPortalRole(ctx, s, change.Latest().Username, remembered, model.PortalUser)
	}
	if change.Covers(s.Name) {
		err = errors.Join(err, s.DisposeOfAccount(ctx, *change.In(s.Name).Before, remembered, change.Latest().OnDestroy))
	}
	if err == nil {
		done.finish(s, spec.ToolState{})
	}
	return err
}
