package reconcile

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// OutageAdvice ends the error of a run that a tool's outage has stopped.
const OutageAdvice = `To go on in the other tools meanwhile, set the provider's on_outage = "continue", or DEVOPS_ON_OUTAGE=continue.`

// isOutage reports whether the tool was unusable from the start, or has failed in a way that may pass.
func (r *Reconciler) isOutage(ctx context.Context, name model.ToolName, err error) bool {
	if _, isProblem := errors.AsType[*notice.Problem](err); isProblem {
		return false
	}
	return r.Session(name).IsDown(ctx) || transport.Passing(err)
}

// goesOnWithout reports whether on_outage lets the run go on past this failure.
func (r *Reconciler) goesOnWithout(ctx context.Context, name model.ToolName, err error) bool {
	return r.ContinueOnOutage && r.isOutage(ctx, name, err)
}

// refresh reads each tool. During an outage that the run goes on past, the tool keeps its last state, and nothing is taken for gone.
func (r *Reconciler) refresh(ctx context.Context, object string, tools model.Tools, private spec.PrivateState,
	read func(context.Context, *session.Session, spec.ToolState) (spec.ToolState, error),
) (spec.PrivateState, error) {
	states, failed := session.Across(ctx, r.Set, tools, func(ctx context.Context, s *session.Session) (spec.ToolState, error) {
		state, err := read(ctx, s, private.Tools[s.Name].On(s.URL))
		state.Unreachable = false
		return state, err
	})
	for name, err := range failed {
		if !r.goesOnWithout(ctx, name, err) {
			continue
		}
		state := private.Tools[name]
		state.Unreachable = true
		states[name] = state
		delete(failed, name)
		r.warnOfOutage(ctx, name)
	}
	refreshed := private.With(states)
	refreshed.Today = r.Today()
	return refreshed, failed.AsReadError(object)
}

// warnOfOutage has one text for all resources, so that a run shows it once.
func (r *Reconciler) warnOfOutage(ctx context.Context, name model.ToolName) {
	outlook := "a change that needs it fails. " + OutageAdvice
	if r.ContinueOnOutage {
		outlook = "its part of each change waits, and the resource's unfinished names it until a later apply has finished it."
	}
	notice.Warn(ctx, r.Session(name).Kind.Title+" could not be read",
		"This plan goes by what %[1]s last showed, so it sees no change that was made there by hand. If %[1]s is still "+
			"down at the apply, %s",
		name, outlook)
}

// checkOutages deals with the tools that a plan could not read. Each becomes a gap in the record. The plan fails only if
// its apply is sure to: where the resource is to be created in a tool that is down, and the run may not go on without it.
func checkOutages[R spec.Resource](ctx context.Context, r *Reconciler, object string, change spec.Change[R], failed notice.Failures, record *access.Record) error {
	if err := failed.Problems(); err != nil {
		return err
	}
	before, after := change.Tools()
	for _, name := range r.toolsOf(change) {
		isDown := r.Session(name).IsDown(ctx)
		mayPostpone := change.After != nil && r.ContinueOnOutage
		switch {
		case isDown && !before.Has(name) && !r.ContinueOnOutage:
			cause := notice.Failures{name: r.Session(name).ConnectError(ctx)}.AsReadError(object)
			return fmt.Errorf("%w %s", cause, OutageAdvice)
		case isDown && !after.Has(name) && !mayPostpone:
			warnOfFailingDestroy(ctx, name)
		case isDown:
			r.warnOfOutage(ctx, name)
		case failed[name] != nil:
			notice.Warn(ctx, fmt.Sprintf("%s: the plan of the %s is incomplete", r.Session(name).Kind.Title, object),
				"%s: %v\n\nThe apply may revoke or change more there than this plan names. Plan again once the tool answers.",
				name, failed[name])
		}
		if isDown || failed[name] != nil || change.Private.Tools[name].Unreachable {
			record.Gaps = append(record.Gaps, access.Gap{Tool: name, What: "the tool could not be read"})
		}
	}
	return nil
}

func warnOfFailingDestroy(ctx context.Context, name model.ToolName) {
	notice.Warn(ctx, "A destroy will fail in "+string(name),
		"%s cannot be used, and a destroy must not forget what is there. It does what it can in the other tools and "+
			"fails, and Terraform then "+
			"skips what waits for it, which can be a lock or a removal. To shut someone out now, keep their blocks: set "+
			"locked = true, "+
			`take them out of each member list, give each devops_project_member a past expires_at, and set on_outage = "continue".`, name)
}

// applied collects what an apply leaves in each tool, also in one where it failed.
type applied struct {
	mu     sync.Mutex
	states map[model.ToolName]spec.ToolState
}

func newApplied() *applied { return &applied{states: map[model.ToolName]spec.ToolState{}} }

func (a *applied) set(name model.ToolName, state spec.ToolState) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.states[name] = state
}

// finish records a tool that has got the whole change.
func (a *applied) finish(s *session.Session, state spec.ToolState) {
	state.Server = s.URL
	state.Roles = s.EditedRoles()
	state.Unfinished, state.NotCreated, state.Unreachable = false, false, false
	state.Members.Owed, state.User.Applied, state.Objects.Applied = nil, nil, nil
	a.set(s.Name, state)
}

// isSet reports whether the apply has come far enough in the tool to leave something.
func (a *applied) isSet(name model.ToolName) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	_, isSet := a.states[name]
	return isSet
}

// stateOf is what the apply has left in the tool, or else what state had.
func (a *applied) stateOf(name model.ToolName, private spec.PrivateState) spec.ToolState {
	a.mu.Lock()
	defer a.mu.Unlock()
	if state, isSet := a.states[name]; isSet {
		return state
	}
	return private.Tools[name]
}

// postpone takes outages out of an apply's failures, and marks those tools as unfinished. Terraform would otherwise skip
// everything that depends on the resource, removals in the tools that answer included. A destroy cannot be postponed,
// since nothing would remember it.
func (r *Reconciler) postpone(ctx context.Context, object string, done *applied, private spec.PrivateState, failed notice.Failures, mayWait func(model.ToolName) bool) {
	for name, err := range failed {
		if !mayWait(name) {
			continue
		}
		state := done.stateOf(name, private)
		state.Unfinished = true
		done.set(name, state)
		delete(failed, name)
		notice.Warn(ctx, fmt.Sprintf("%s: a change is unfinished", r.Session(name).Kind.Title),
			"%s cannot be used, so the %s stays as it was there, and a lock or a removal does not apply there yet. "+
				"The resource's unfinished names the tool until an apply has reached it. The cause: %v", name, object, err)
	}
}

// mayWaitForUserOrProject also lets an update wait without on_outage, where the tool was down from the start of the run:
// every membership depends on its user and its project.
func mayWaitForUserOrProject[R spec.Resource](ctx context.Context, r *Reconciler, change spec.Change[R], failed notice.Failures) func(model.ToolName) bool {
	before, after := change.Tools()
	return func(name model.ToolName) bool {
		staysInDownTool := before.Has(name) && after.Has(name) && r.Session(name).IsDown(ctx)
		return change.After != nil && (staysInDownTool || r.goesOnWithout(ctx, name, failed[name]))
	}
}

// blocking returns the failures that on_outage does not let the run go on past.
func (r *Reconciler) blocking(ctx context.Context, failed notice.Failures) notice.Failures {
	rest := notice.Failures{}
	for name, err := range failed {
		if !r.goesOnWithout(ctx, name, err) {
			rest[name] = err
		}
	}
	return rest
}
