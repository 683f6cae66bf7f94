package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ReadGroup reads what the tools hold.
func (p *Reconciler) ReadGroup(ctx context.Context, group spec.Group, last spec.Access, memory spec.PrivateState) (Reading[spec.Access], error) {
	p = p.knowing(group.Key, memory)
	held, failed := p.readGroup(ctx, group, last, memory)
	reading := Reading[spec.Access]{Held: held, Memory: p.memory(), Gone: p.gone(group.Tools, held.IsNone())}
	reading.Memory.Groups = p.groupsToRemember(ctx, group.Key, group.Tools, memory, group.Name)
	return reading, failed.Reading(group.Object())
}

// readGroup keeps the last known value for a tool that fails, or that hides its members.
func (p *Reconciler) readGroup(ctx context.Context, group spec.Group, last spec.Access, memory spec.PrivateState) (spec.Access, notice.Failures) {
	read, failed := p.Rosters(ctx, group.Key, group.Tools)
	fresh := spec.Access{}
	for name, r := range read {
		if r.Hidden && last[name] != "" {
			continue
		}
		held := r.Group(group.Name).Assignments
		for _, former := range formerGroups(p.Session(name), r, memory, group.Name) {
			held = append(held, tool.Assignment{Native: fmt.Sprintf("%s for the former group %s", session.Describe(former.Assignments), former.Name)})
		}
		fresh[name] = session.Describe(held)
	}
	return model.Overlay(last, fresh, group.Tools), failed
}

// groupsToRemember is Memory.Groups as the tools stand now.
func (p *Reconciler) groupsToRemember(ctx context.Context, key model.Key, tools model.Tools, memory spec.PrivateState, listed ...model.Group) map[model.ToolName][]tool.GroupName {
	fresh, _ := session.Across(ctx, p.Set, tools, func(ctx context.Context, l *session.Session) ([]tool.GroupName, error) {
		return l.GroupsToRemember(ctx, key, memory.Groups[l.Name], listed), nil
	})
	names := model.Overlay(memory.Groups, fresh, tools)
	maps.DeleteFunc(names, func(_ model.ToolName, inTool []tool.GroupName) bool { return len(inTool) == 0 })
	return names
}

// formerGroups are the entries that keep a role of the resource's, although group_names now leads elsewhere.
func formerGroups(l *session.Session, r session.Roster, memory spec.PrivateState, listed ...model.Group) (entries []tool.Group) {
	for _, former := range l.FormerGroups(memory.Groups[l.Name], listed) {
		if held := r.Unlisted(listed).Group(former); len(held.Assignments) > 0 {
			entries = append(entries, held)
		}
	}
	return entries
}

// planFormerGroups names what those entries lose. A destroy has no effects to show, so it warns too.
func (p *Reconciler) planFormerGroups(ctx context.Context, key model.Key, tools model.Tools, memory spec.PrivateState, listed ...model.Group) ([]spec.Effect, notice.Failures) {
	remapped := slices.DeleteFunc(tools.Within(p.Tools()), func(name model.ToolName) bool {
		return len(p.Session(name).FormerGroups(memory.Groups[name], listed)) == 0
	})
	found, failed := session.Across(ctx, p.Set, remapped, func(ctx context.Context, l *session.Session) (effects []spec.Effect, err error) {
		r, err := l.RosterAtStart(ctx, key)
		r = r.Unlisted(listed)
		for _, former := range l.FormerGroups(memory.Groups[l.Name], listed) {
			held := r.Group(former)
			if len(held.Assignments) > 0 {
				effects = append(effects, spec.Effect{Who: spec.WhoIs(former), Tool: l.Name, Before: session.Describe(held.Assignments)})
			} else if !r.Hidden {
				continue
			}
			tool.Warn(ctx, fmt.Sprintf("the group %s loses its role in %s", former, key), "%s was given its role in %s under a name that group_names no longer maps to it.", former, key)
			warnOfRemovedGroup(ctx, l, r, key, former)
		}
		return effects, err
	})
	return joined(found), failed
}

// writesGroup reports whether the apply sets a group's role. A demotion that was already made by hand still takes the grants below.
func writesGroup(held, wanted string, former, role model.Role) bool {
	return wanted != spec.ThroughPeople && (wanted != held || former.Above(role))
}

// changingTools are those in which the apply writes.
func changingTools(change spec.GroupChange, wanted spec.Access) model.Tools {
	before, after := change.Tools()
	return slices.DeleteFunc(before.With(after), func(name model.ToolName) bool {
		return after.Has(name) && !writesGroup(change.Held[name], wanted[name], model.ValueOf(change.Before).Role, change.After.Role)
	})
}

// planGroupRole words what the group holds after the change. Repairs tells that its declared role is the same as before.
func (p *Reconciler) planGroupRole(ctx context.Context, l *session.Session, group spec.Group, held string, repairs bool) string {
	gives := held != spec.Unknown && !holdsAtLeast(l, held, seat{role: group.Role})
	if repairs && gives && !p.mayRepair(ctx, group.Object(), group.Key, group.Tools, model.AddMember) {
		return held
	}
	return l.Native(group.Role, "")
}

func (p *Reconciler) wantedOfGroup(ctx context.Context, change spec.GroupChange) spec.Access {
	wanted := spec.Access{}
	for _, name := range change.After.Tools {
		wanted[name] = p.planGroupRole(ctx, p.Session(name), *change.After, change.Held[name], change.Before != nil && change.Before.Role == change.After.Role)
	}
	return wanted
}

// PlanGroup checks a change, and returns the access that it leads to.
func (p *Reconciler) PlanGroup(ctx context.Context, change spec.GroupChange) (plan Plan[spec.Access], err error) {
	before, after := change.Tools()
	group := *change.Latest()
	p = p.knowing(group.Key, change.Memory)
	if err := p.CheckTools(ctx, before, after); err != nil {
		return plan, err
	}
	p.register.Fate(ctx, group.Object(), fateOf(groupResource, change.Before == nil, change.After == nil))
	if change.After != nil {
		plan.Held = p.wantedOfGroup(ctx, change)
		if err := cmp.Or(p.CheckNames(ctx, group.Key, after, notice.NoField, nil), p.checkGroup(ctx, change, plan.Held).Problems(), p.register.Group(ctx, group)); err != nil {
			return plan, err
		}
		p.warnOfLoweredGroup(ctx, group, model.ValueOf(change.Before).Role, change.Held, plan.Held)
	}
	p.InEach(ctx, before, func(ctx context.Context, l *session.Session) error {
		if runsJobs(change.Before.Role) && spec.Holds(change.Held[l.Name]) && (!after.Has(l.Name) || !runsJobs(group.Role)) {
			warnOfKnownSecrets(ctx, l, group.Key, spec.WhoIs(group.Name))
		}
		return nil
	})
	p.warnOfRemovedGrants(ctx, group.Key, before.Without(after), Removals{Groups: []model.Group{group.Name}})
	read, failed := p.RostersAtStart(ctx, group.Key, after.Without(before))
	for name, r := range read {
		if held := r.Group(group.Name).Assignments; len(held) > 0 {
			plan.Effects = append(plan.Effects, spec.Effect{Who: spec.WhoIs(group.Name), Tool: name, Before: session.Describe(held)})
		}
	}
	formers, unread := p.planFormerGroups(ctx, group.Key, changingTools(change, plan.Held), change.Memory, group.Name)
	plan.Effects, plan.EffectsUnknown = spec.SortEffects(append(plan.Effects, formers...)), len(failed)+len(unread) > 0
	return plan, p.authorizeChange(ctx, group.Object(), group.Key, change, access.ForGroup(change, !maps.Equal(plan.Held, change.Held)))
}

// checkGroup refuses the tools that cannot give the group what is new there. A group that has left
// the directory fails only its own apply, so that it holds up no other change.
func (p *Reconciler) checkGroup(ctx context.Context, change spec.GroupChange, wanted spec.Access) notice.Failures {
	group := *change.After
	before, _ := change.Tools()
	failed := p.InEach(ctx, changingTools(change, wanted).Within(group.Tools), func(ctx context.Context, l *session.Session) error {
		isNew := !before.Has(l.Name) || len(l.FormerGroups(change.Memory.Groups[l.Name], []model.Group{group.Name})) > 0
		if !isNew && holdsAtLeast(l, change.Held[l.Name], seat{role: group.Role}) {
			return nil
		}
		if err := l.CheckGroup(ctx, tool.FieldGroup, group.Name); isNew || !errors.Is(err, session.ErrNoGroup) {
			return err
		}
		return nil
	})
	unable := slices.DeleteFunc(model.ToolsOf(failed), func(name model.ToolName) bool { return !errors.Is(failed[name], session.ErrNoGroup) })
	if len(unable) == 0 {
		return failed
	}
	reasons := tool.Map(unable, func(name model.ToolName) string { return fmt.Sprintf("%s: %v", name, failed[name]) })
	way := fmt.Sprintf("Use a roster, whose people become direct members there:\n\n  groups = { %q = { role = %q, people = [...] } }", group.Name, group.Role)
	if able := group.Tools.Without(unable); len(able) > 0 {
		way += "\n\nOr leave those tools out:\n\n  " + able.Line()
	}
	failed[unable[0]] = notice.Refuse(notice.FieldTools, "A tool cannot give this group a role", "%s\n\nIf it has another name there, map it in group_names. %s", notice.List(reasons), way)
	return failed
}

// ApplyGroup makes the change. A revocation goes on in the other tools when one fails.
func (p *Reconciler) ApplyGroup(ctx context.Context, change spec.GroupChange) (Outcome[spec.Access], error) {
	before, after := change.Tools()
	group := *change.Latest()
	p = p.knowing(group.Key, change.Memory)
	err := p.authorizeChange(ctx, group.Object(), group.Key, change, access.ForGroup(change, true))
	var wanted spec.Access
	if err == nil && change.After != nil {
		wanted = p.wantedOfGroup(ctx, change)
	}
	if err == nil && change.Before == nil {
		err = p.checkJoinable(ctx, group.Key, after, func(model.ToolName) []seatChange { return nil }).Merge(p.checkGroup(ctx, change, wanted)).Reading(group.Object())
	}
	if err != nil {
		return untouched(change, change.Held, change.Memory), err
	}
	tried, changing := before.With(after).Within(p.Tools()), changingTools(change, wanted)
	failed := p.InEach(ctx, tried, func(ctx context.Context, l *session.Session) error {
		formers := l.FormerGroups(change.Memory.Groups[l.Name], []model.Group{group.Name})
		switch {
		case !changing.Has(l.Name):
			return nil
		case !after.Has(l.Name):
			return removeAll(ctx, l, group.Key, Removals{Groups: append(formers, group.Name)})
		}
		err := l.ChangeGroupRole(ctx, group.Key, group.Name, model.ValueOf(change.Before).Role, group.Role)
		return errors.Join(err, removeAll(ctx, l, group.Key, Removals{Groups: formers}, group.Name))
	})
	outcome := Outcome[spec.Access]{Held: wanted, Tools: remaining(before, after, nil, failed), Memory: p.memory()}
	unsettled := change.Memory.GroupsIn(tried.Without(changing).With(model.ToolsOf(failed)))
	outcome.Memory.Groups = p.groupsToRemember(ctx, group.Key, outcome.Tools, unsettled, group.Name)
	if len(failed) > 0 {
		left := group
		left.Tools = model.ToolsOf(failed)
		read, _ := p.readGroup(ctx, left, change.Held, change.Memory)
		outcome.Held = model.Overlay(wanted, read, outcome.Tools)
	}
	return outcome, failed.Writing(group.Object(), tried)
}
