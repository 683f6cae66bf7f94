package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// forProject follows the project, in the tools in which it was seen.
func (p *Reconciler) forProject(key model.Key, held spec.Objects, memory spec.PrivateState) *Reconciler {
	p = p.knowing(key, memory)
	for _, name := range model.ToolsOf(held).Within(p.Tools()) {
		if !session.AllMissing(held[name]) {
			p.Session(name).ExpectProject()
		}
	}
	return p
}

// ReadProject reads what the tools hold.
func (p *Reconciler) ReadProject(ctx context.Context, project spec.Project, last spec.Objects, memory spec.PrivateState) (Reading[spec.Objects], error) {
	p = p.forProject(project.Key, last, memory)
	reading, failed := p.readProject(ctx, project, last)
	reading.Gone = p.gone(project.Tools, !slices.ContainsFunc(project.Tools, func(name model.ToolName) bool { return !session.AllMissing(reading.Held[name]) }))
	return reading, failed.Reading(project.Object())
}

func (p *Reconciler) readProject(ctx context.Context, project spec.Project, last spec.Objects) (Reading[spec.Objects], notice.Failures) {
	type result struct {
		objects tool.Objects
		repair  []spec.Effect
	}
	results, failed := session.Across(ctx, p.Set, project.Tools, func(ctx context.Context, l *session.Session) (result, error) {
		objects, found, err := l.ReadObjects(ctx, project)
		if err != nil {
			return result{}, err
		}
		repair, err := repairEffects(ctx, l, project.Key, found)
		return result{objects, repair}, err
	})
	fresh, memory := spec.Objects{}, p.memory()
	for name, read := range results {
		fresh[name], memory.Repair = read.objects, append(memory.Repair, read.repair...)
	}
	memory.Repair = spec.SortEffects(memory.Repair)
	return Reading[spec.Objects]{Held: model.Overlay(last, fresh, project.Tools), Memory: memory}, failed
}

// PlanProject checks a change, and returns the objects that it leads to. It returns none if
// they change in a tool that is down, since only the tool can tell what it can hold.
func (p *Reconciler) PlanProject(ctx context.Context, change spec.ProjectChange) (plan Plan[spec.Objects], err error) {
	before, after := change.Tools()
	project := *change.Latest()
	p = p.forProject(project.Key, change.Held, change.Memory)
	if err := p.CheckTools(ctx, before, after); err != nil {
		return plan, err
	}
	p.register.Fate(ctx, project.Object(), fateOf(projectResource, change.Before == nil, change.After == nil))
	if change.Before != nil && change.After != nil {
		p.updates.At(project.Key).Set(change)
		p.claimProject(ctx, change)
	}
	if change.After != nil {
		if plan.Held, err = p.wantedObjects(ctx, change); err != nil {
			return plan, err
		}
	}
	drifted := change.After != nil && !maps.EqualFunc(plan.Held, change.Held, maps.Equal)
	if err := p.authorizeProject(ctx, change, drifted); err != nil {
		return plan, err
	}
	plan.NewIDs = !slices.Equal(before, after) || slices.ContainsFunc(after, func(name model.ToolName) bool { return session.AllMissing(change.Held[name]) })
	if drifted {
		spared := p.sparedTools(ctx, change)
		for _, name := range spared.Within(model.ToolsOf(plan.Held)) {
			plan.Held[name] = change.Held[name]
		}
		plan.Effects, plan.EffectsUnknown = p.projectEffects(ctx, change, after.Without(spared))
	}
	dropped := before.Without(after).Within(p.Tools())
	if len(dropped) > 0 && change.After != nil {
		notice.Warn(ctx, "A tool is taken out of "+string(project.Key), "%s leaves %s, so on_destroy = %q applies to the project there.", project.Key, dropped, project.OnDestroy)
	}
	if project.OnDestroy == spec.DeleteWithContent {
		p.warnOfContent(ctx, change, dropped)
	}
	p.warnOfEndedAccess(ctx, change, dropped)
	return plan, cmp.Or(p.checkRekeyed(ctx, change), p.checkEmpty(ctx, change).Problems())
}

// claimProject tells the run's other resources which project is meant, except where the apply will make one or take one over.
func (p *Reconciler) claimProject(ctx context.Context, change spec.ProjectChange) {
	key := change.After.Key
	// The check for a take-over learns what it finds, which only the apply may keep.
	p.forProject(key, change.Held, change.Memory).InEach(ctx, change.Before.Tools.Within(change.After.Tools), func(ctx context.Context, l *session.Session) error {
		if session.AllMissing(change.Held[l.Name]) {
			err := l.CheckUnused(ctx, *change.After, "", true, false)
			if !isSupplanted(change, l.Name, err) {
				return nil
			}
			session.WarnOfOtherProject(ctx, key, err)
		}
		l.ClaimKnownProject(key)
		return nil
	})
}

// isSupplanted reports whether the refusal tells that the project was deleted, and something else has its name.
func isSupplanted(change spec.ProjectChange, name model.ToolName, refusal error) bool {
	_, taken := errors.AsType[*notice.Problem](refusal)
	return taken && change.Before != nil && change.Before.Tools.Has(name) && change.Memory.IDs[name].Project != ""
}

func (p *Reconciler) wantedObjects(ctx context.Context, change spec.ProjectChange) (spec.Objects, error) {
	project := *change.After
	if err := errors.Join(p.checkNotRecord(tool.FieldKey, project.Key), p.register.Project(project.Key, project.Tools)); err != nil {
		return nil, err
	}
	edited := change.Before == nil || !change.Before.SameInTools(project)
	wanted, failed := session.Across(ctx, p.Set, project.Tools, func(ctx context.Context, l *session.Session) (tool.Objects, error) {
		if err := l.CheckKey(tool.FieldKey, project.Key); err != nil {
			return nil, err
		}
		held := change.Held[l.Name]
		if isNew := session.AllMissing(held); isNew || edited {
			// This finds the name that the project has now.
			if _, err := l.FindProject(ctx, project); err != nil && !isNew {
				return nil, err
			}
			_, mapped := l.ProjectNames[project.Key]
			if err := l.RuleProblem(l.Tool.CheckProject(ctx, l.Spec(project)), isNew && !mapped); err != nil {
				return nil, err
			}
		}
		objects, err := l.Tool.WantedObjects(ctx, l.Spec(project))
		if err == nil && !maps.Equal(objects, held) {
			session.WarnIfWritable(ctx, project.Key, objects)
		}
		return objects, l.RuleProblem(err, false)
	})
	if err := failed.Problems(); err != nil {
		return nil, err
	}
	for name := range failed {
		if edited || change.Held[name] == nil {
			return nil, nil
		}
		wanted[name] = change.Held[name]
	}
	return wanted, nil
}

// sparedTools are those in which a repair would give access that the acting user may not give.
func (p *Reconciler) sparedTools(ctx context.Context, change spec.ProjectChange) (tools model.Tools) {
	for _, effect := range change.Memory.Repair {
		if effect.After != "" {
			tools = tools.With(model.Tools{effect.Tool})
		}
	}
	if len(tools) == 0 || p.mayRepair(ctx, change.Latest().Object(), change.Latest().Key, change.Before.Tools, model.ReactivateProject) {
		return nil
	}
	return tools
}

// ApplyProject makes the change. It looks in every tool before its first write.
func (p *Reconciler) ApplyProject(ctx context.Context, change spec.ProjectChange) (Outcome[spec.Objects], error) {
	before, after := change.Tools()
	project := *change.Latest()
	p = p.forProject(project.Key, change.Held, change.Memory)
	nothing := untouched(change, change.Held, change.Memory)
	if err := cmp.Or(p.authorizeProject(ctx, change, true), p.checkEmpty(ctx, change).Reading(project.Object())); err != nil {
		return nothing, err
	}
	founder := p.founderOf(change)
	refused := p.InEach(ctx, after, func(ctx context.Context, l *session.Session) error {
		if err := l.CheckUnused(ctx, project, founder, before.Has(l.Name), !session.AllMissing(change.Held[l.Name])); err != nil {
			return err
		}
		return noteStart(ctx, l, project)
	})
	if err := refused.Reading(project.Object()); err != nil && change.Before == nil {
		return nothing, err
	}

	supplanted := slices.DeleteFunc(model.ToolsOf(refused), func(name model.ToolName) bool { return !isSupplanted(change, name, refused[name]) })
	p.InEach(ctx, supplanted, func(ctx context.Context, l *session.Session) error {
		session.WarnOfOtherProject(ctx, project.Key, refused[l.Name])
		return nil
	})
	maps.DeleteFunc(refused, func(name model.ToolName, _ error) bool { return supplanted.Has(name) })

	tried := before.With(after).Within(p.Tools())
	spared := p.sparedTools(ctx, change).Within(after).With(supplanted)
	failed := p.InEach(ctx, tried.Without(model.ToolsOf(refused)).Without(spared), func(ctx context.Context, l *session.Session) error {
		if !after.Has(l.Name) {
			return l.DisposeOfProject(ctx, disposed(change))
		}
		if err := l.EnsureProject(ctx, project); err != nil || founder == "" {
			return err
		}
		return appointFounder(ctx, l, spec.Membership{Key: project.Key, Username: founder})
	}).Merge(refused)

	outcome := Outcome[spec.Objects]{Tools: remaining(before, after, refused, failed), Memory: p.memory()}
	outcome.Unfinished = p.postpone(ctx, project.Object(), failed, before.Within(after))
	switch {
	case len(failed) == 0:
		outcome.Held, failed = session.Across(ctx, p.Set, after.Without(outcome.Unfinished).Without(spared), func(ctx context.Context, l *session.Session) (tool.Objects, error) {
			return l.Tool.WantedObjects(ctx, l.Spec(project))
		})
		outcome.Held = model.Overlay(change.Held, outcome.Held, after)
	case change.Before != nil:
		standing := *change.Before
		standing.Tools = outcome.Tools
		reading, _ := p.readProject(ctx, standing, change.Held)
		outcome.Held, outcome.Memory = reading.Held, reading.Memory
	}
	return outcome, failed.Writing(project.Object(), tried)
}

// noteStart reads what the members' plans go by, before a repair changes it.
func noteStart(ctx context.Context, l *session.Session, project spec.Project) error {
	found, err := l.FindProject(ctx, project)
	if err != nil || found == nil {
		return err
	}
	r, err := l.RosterAtStart(ctx, project.Key)
	if err == nil && len(found.Excess)+len(found.Shortfall) > 0 {
		// Whoever needs them meets the error again.
		_, _ = l.GrantsAtStart(ctx, r)
	}
	return err
}

// founderOf is the acting user who becomes the new project's admin, if there is one.
func (p *Reconciler) founderOf(change spec.ProjectChange) model.Username {
	if change.Before == nil && p.register.IsFounded(change.After.Key) {
		return p.Actor
	}
	return ""
}

func appointFounder(ctx context.Context, l *session.Session, founder spec.Membership) error {
	err := l.SetRole(ctx, founder, model.NoRole, model.Admin, "")
	if errors.Is(err, tool.ErrNoAccount) {
		tool.Warn(ctx, fmt.Sprintf("%s is no admin of %s", founder.Username, founder.Key),
			"%s has no account there, and so does not become an admin of %s there.", founder.Username, founder.Key)
		return nil
	}
	return err
}
