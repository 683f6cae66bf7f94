package reconcile

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ApplyProject makes the change, and returns the objects attribute too. It looks in every tool before its first write.
func (r *Reconciler) ApplyProject(ctx context.Context, change spec.ProjectChange) (Outcome, spec.Objects, error) {
	configured, steps := *change.Latest(), r.projectSteps(ctx, change)
	object := configured.Object()
	if err := r.authorizeProject(ctx, change, append(projectNeeds(steps), model.RepairDrift)); err != nil {
		return untouched(change.Change), change.Objects, err
	}
	leaving, unread := r.findLeaving(ctx, change)
	// Content in one tool saves the project in all, so a tool that cannot be asked stops the deletion everywhere.
	if err := unread.AsReadError(object); err != nil && configured.OnDestroy == spec.DeleteIfEmpty {
		return untouched(change.Change), change.Objects, err
	}
	writing := where(model.ToolsOf(steps), func(name model.ToolName) bool {
		return steps[name].hasWork() && !steps[name].isSpared
	})
	staying, failed := session.Across(ctx, r.Set, writing, func(ctx context.Context, s *session.Session) (*session.Project, error) {
		return r.projectToWrite(ctx, steps[s.Name])
	})
	// A failed creation saves no state, so it must not begin what it cannot finish.
	if err := r.blocking(ctx, failed).AsReadError(object); err != nil && change.Before == nil {
		return untouched(change.Change), change.Objects, err
	}

	done, objects := newApplied(), &objectsByTool{}
	before, after := change.Tools()
	for _, name := range before.Without(after).Within(r.Tools()) {
		if !change.Covers(name) {
			// The tool was down when the project was to be made, so there is nothing to dispose of.
			done.finish(r.Session(name), spec.ToolState{})
		}
	}
	ready := model.ToolsOf(staying).With(model.ToolsOf(leaving))
	failed.Merge(unread).Merge(r.InEach(ctx, ready, func(ctx context.Context, s *session.Session) error {
		if project, leaves := leaving[s.Name]; leaves {
			return disposeOfProject(ctx, s, project, configured.OnDestroy, done)
		}
		return r.writeProject(ctx, steps[s.Name], staying[s.Name], done, objects)
	}))
	for name := range failed {
		state := done.stateOf(name, change.Private)
		state.NotCreated = !change.Covers(name) && !done.isSet(name)
		if change.Covers(name) {
			state.Objects.Applied = change.In(name).Before
		}
		done.set(name, state)
	}
	r.postpone(ctx, object, done, change.Private, failed, mayWaitForUserOrProject(ctx, r, change.Change, failed))
	outcome := outcomeOf(r, change.Change, done.states, failed)
	return outcome, model.Overlay(change.Objects, objects.fresh, outcome.Tools), failed.AsWriteError(object, r.toolsOf(change))
}

// projectToWrite is nil where the project is left alone. Terraform has just planned a creation, so that need not read again.
func (r *Reconciler) projectToWrite(ctx context.Context, step *projectStep) (*session.Project, error) {
	planned := r.newProjects.At(projectInTool{step.change.After.Key, step.session.Name})
	defer planned.Forget()
	if project := planned.Peek(); project != nil && step.isFresh {
		return project, nil
	}
	project, isOwn, err := r.findProject(ctx, step)
	if err != nil || !isOwn {
		return nil, err
	}
	return &project, nil
}

func (r *Reconciler) writeProject(ctx context.Context, step *projectStep, project *session.Project, done *applied, objects *objectsByTool) error {
	s := step.session
	if project == nil {
		done.finish(s, step.stored)
		return nil
	}
	written, err := project.Ensure(ctx)
	if err != nil {
		if step.isFresh {
			// Part of it may exist now. The next refresh tells.
			done.set(s.Name, spec.ToolState{Server: s.URL, Project: written.Identity.Remember, Objects: spec.ObjectsState{NeedsRepair: true}})
		}
		return err
	}
	state, shown, err := projectState(ctx, s, written, step.stored)
	if err != nil {
		return err
	}
	objects.set(s.Name, shown)
	done.finish(s, state)
	if founder := r.founderOf(step.change); founder != "" {
		return r.appointFounder(ctx, s, spec.Member{Key: step.change.After.Key, Username: founder, Role: model.Admin}, state)
	}
	return nil
}

func (r *Reconciler) appointFounder(ctx context.Context, s *session.Session, founder spec.Member, project spec.ToolState) error {
	err := r.setRole(ctx, s, founder, spec.ToolState{Server: s.URL, Project: project.Project})
	if errors.Is(err, tool.ErrNoAccount) {
		tool.Warn(ctx, fmt.Sprintf("%s is no admin of %s", founder.Username, founder.Key),
			"%s has no account there, and so does not become an admin of %s there.", founder.Username, founder.Key)
		return nil
	}
	return err
}
