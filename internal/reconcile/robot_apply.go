package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// ApplyRobot makes the change. It issues no secret that it could not deliver, and revokes wherever a tool answers.
func (r *Reconciler) ApplyRobot(ctx context.Context, change spec.RobotChange) (Outcome, error) {
	robot := *change.Latest()
	object := robot.Object()
	if err := r.authorizeRobot(ctx, change, true); err != nil {
		return untouched(change.Change), err
	}
	rotates := r.robotPlanOf(ctx, change).Rotates
	if lacksSecret(change) {
		rotates = nil
	}
	unready := r.checkRotation(ctx, change, rotates).Merge(r.checkProjectsExist(ctx, change, rotates))
	// A failed creation saves no state, so it must not begin what it cannot finish.
	if err := r.blocking(ctx, unready).AsReadError(object); err != nil && change.Before == nil {
		return untouched(change.Change), err
	}

	done := newApplied()
	revokeFailed := r.revokeRobot(ctx, change, done)
	failed := r.rotateAll(ctx, change, rotates, unready, done)
	for name := range failed {
		state := done.stateOf(name, change.Private)
		state.NotCreated = !change.Covers(name) && unready[name] != nil
		done.set(name, state)
	}
	r.postpone(ctx, object, done, change.Private, failed, func(name model.ToolName) bool {
		return r.goesOnWithout(ctx, name, failed[name])
	})
	failed.Merge(revokeFailed)
	outcome := outcomeOf(r, change.Change, done.states, failed)
	if change.After != nil {
		// A tool that only stores the credentials keeps its ID of the project too.
		stores := robot.DeliverTo.Without(model.ToolsOf(outcome.Private.Tools))
		outcome.Private = outcome.Private.With(model.Overlay(change.Private.Tools, nil, stores))
	}
	if len(failed) > 0 {
		before, _ := change.Tools()
		outcome.Tools = outcome.Tools.With(before)
		return outcome, failed.AsWriteError(object, r.toolsOf(change))
	}
	if change.After == nil {
		return outcome, nil
	}
	var err error
	outcome.Private, err = r.readRotated(ctx, robot, outcome.Private)
	return outcome, err
}

// readRotated reads the robot in the tools that the apply has reached.
func (r *Reconciler) readRotated(ctx context.Context, robot spec.Robot, private spec.PrivateState) (spec.PrivateState, error) {
	isUp := func(name model.ToolName) bool { return !r.Session(name).IsDown(ctx) }
	robot.Tools, robot.DeliverTo = where(robot.Tools, isUp), where(robot.DeliverTo, isUp)
	refreshed, _, err := r.readRobot(ctx, robot, private)
	return refreshed, err
}

func (r *Reconciler) robotsOf(ctx context.Context, s *session.Session, change spec.RobotChange) (session.ProjectRobots, error) {
	return s.RobotsOf(ctx, change.Latest().Key, change.Private.Tools[s.Name].On(s.URL).Project)
}

func (r *Reconciler) checkProjectsExist(ctx context.Context, change spec.RobotChange, rotates model.Tools) notice.Failures {
	if len(rotates) == 0 {
		return nil
	}
	return r.InEach(ctx, rotates.With(change.After.DeliverTo), func(ctx context.Context, s *session.Session) error {
		project, err := r.robotsOf(ctx, s, change)
		return cmp.Or(err, project.CheckExists())
	})
}

// revokeRobot ends what the configuration no longer has. That cannot wait for a tool, since nothing would remember it.
func (r *Reconciler) revokeRobot(ctx context.Context, change spec.RobotChange, done *applied) notice.Failures {
	if change.Before == nil {
		return nil
	}
	before, after := change.Tools()
	name, routes := change.Before.Name, change.Before.Routes()
	if change.After != nil {
		routes = tool.Without(routes, change.After.Routes())
	}
	failed := r.InEach(ctx, before.Without(after), func(ctx context.Context, s *session.Session) error {
		project, err := r.robotsOf(ctx, s, change)
		if err = cmp.Or(err, project.Delete(ctx, name)); err == nil {
			done.finish(s, spec.ToolState{Project: project.Identity.Remember})
		}
		return err
	})
	for _, route := range routes {
		failed.Merge(r.InEach(ctx, model.Tools{route.Store}, func(ctx context.Context, s *session.Session) error {
			project, err := r.robotsOf(ctx, s, change)
			if err != nil {
				return err
			}
			return project.Undeliver(ctx, tool.Slot{Robot: name, Tool: route.Tool})
		}))
	}
	return failed
}

// rotateAll issues a secret in each tool that is ready, provided that every tool that is to store it is ready too.
func (r *Reconciler) rotateAll(ctx context.Context, change spec.RobotChange, rotates model.Tools, unready notice.Failures, done *applied) notice.Failures {
	failed := notice.Failures{}
	for _, name := range rotates {
		if unready[name] != nil {
			failed[name] = unready[name]
			continue
		}
		for _, store := range change.After.DeliverTo.Within(model.ToolsOf(unready)) {
			failed[name] = errors.Join(failed[name], &storeError{store: store, cause: unready[store], isOutage: r.isOutage(ctx, store, unready[store])})
		}
	}
	return failed.Merge(r.InEach(ctx, rotates.Without(model.ToolsOf(failed)), func(ctx context.Context, s *session.Session) error {
		project, err := r.robotsOf(ctx, s, change)
		if err != nil {
			return err
		}
		native := r.robotSpec(change)
		deliver := func(credential tool.Credential) error {
			return r.deliver(ctx, change, s.Name, credential, native.Stamp)
		}
		if err := project.Rotate(ctx, native, deliver); err != nil {
			return err
		}
		done.finish(s, change.Private.Tools[s.Name].On(s.URL))
		return nil
	}))
}

func (r *Reconciler) deliver(ctx context.Context, change spec.RobotChange, source model.ToolName, credential tool.Credential, stamp tool.Stamp) (err error) {
	failed := r.InEach(ctx, change.After.DeliverTo, func(ctx context.Context, s *session.Session) error {
		project, err := r.robotsOf(ctx, s, change)
		if err != nil {
			return err
		}
		return project.Deliver(ctx, tool.Slot{Robot: change.After.Name, Tool: source}, credential, stamp)
	})
	for _, store := range model.ToolsOf(failed) {
		err = errors.Join(err, &storeError{store: store, cause: failed[store], isOutage: r.isOutage(ctx, store, failed[store])})
	}
	return err
}

// storeError is a rotation that failed because of the tool that is to store the secret.
type storeError struct {
	store    model.ToolName
	cause    error
	isOutage bool
}

func (e *storeError) Error() string { return fmt.Sprintf("delivering to %s: %v", e.store, e.cause) }

// Unwrap makes the store's outage count as one that may pass, also where its credentials were refused.
func (e *storeError) Unwrap() []error {
	if e.isOutage {
		return []error{transport.ErrNotYet, e.cause}
	}
	return []error{e.cause}
}
