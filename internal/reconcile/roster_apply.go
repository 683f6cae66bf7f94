package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ApplyRoster makes the change. In each tool it adds first, then removes those whom the plan named,
// also if an addition failed. Where it leaves a tool, it removes only what it listed.
func (p *Reconciler) ApplyRoster(ctx context.Context, asWritten spec.MemberListChange, removals Removals) (Outcome[spec.RosterHeld], error) {
	p, change, renames := p.forRosterChange(ctx, asWritten)
	before, after := change.Tools()
	listed := *change.Latest()
	nothing := untouched(change, asWritten.Held, asWritten.Memory)
	if err := p.authorizeChange(ctx, listed.Object(), listed.Key, change, access.ForRoster(change, true)); err != nil {
		return nothing, err
	}
	groups, err := p.planGroups(ctx, change)
	if err == nil && change.Before == nil {
		err = p.checkJoinable(ctx, listed.Key, after, func(name model.ToolName) []seatChange { return p.rosterSeats(change, groups, name) }).Reading(listed.Object())
	}
	if err != nil {
		return nothing, err
	}

	tried := before.With(after).Within(p.Tools())
	parts, failed := session.Across(ctx, p.Set, tried, func(ctx context.Context, l *session.Session) (rosterPart, error) {
		if !after.Has(l.Name) {
			return rosterPart{}, leaveRoster(ctx, l, change)
		}
		return p.writeRoster(ctx, l, change, groups, removals)
	})
	outcome := Outcome[spec.RosterHeld]{Tools: remaining(before, after, nil, failed), Held: assemble(parts, change.Held, after), Memory: p.memory(listed.Everyone()...)}
	if len(failed) > 0 && change.Before != nil {
		standing := *asWritten.Before
		standing.Tools = outcome.Tools
		p = p.forRoster(&standing, standing.Key, asWritten.Held, spec.PrivateState{IDs: p.IDs().Renamed(renames.Reversed())})
		outcome.Held, _, _ = p.readRoster(ctx, standing, asWritten.Held)
		outcome.Memory = p.memory(slices.Concat(standing.Everyone(), listed.Everyone())...)
	}
	outcome.Memory.Groups = p.groupsToRemember(ctx, listed.Key, outcome.Tools, change.Memory.GroupsIn(model.ToolsOf(failed)), listed.GroupNames()...)
	return outcome, failed.Writing(listed.Object(), tried)
}

func (p *Reconciler) writeRoster(ctx context.Context, l *session.Session, change spec.MemberListChange, groups spec.GroupAccess, removals Removals) (rosterPart, error) {
	listed := *change.After
	part := rosterPart{people: map[model.Username]string{}, groups: partOf(groups, l.Name)}
	groupErr := forEveryone(listed.GroupNames(), func(group model.Group) error {
		former, role := model.ValueOf(change.Before).Groups[group].Role, listed.Groups[group].Role
		if !writesGroup(change.Held.Groups[group][l.Name], part.groups[group], former, role) {
			return nil
		}
		return l.ChangeGroupRole(ctx, listed.Key, group, former, role)
	})
	seats := map[model.Username]seatChange{}
	for _, c := range p.rosterSeats(change, groups, l.Name) {
		seats[c.Username] = c
	}
	var mu sync.Mutex
	seatErr := forEveryone(model.SortedKeys(seats), func(username model.Username) error {
		held, err := p.applySeat(ctx, l, seats[username])
		mu.Lock()
		defer mu.Unlock()
		part.people[username] = held
		return err
	})

	leavers := slices.Clone(removals.People)
	r, readErr := l.RosterAtStart(ctx, listed.Key)
	for _, username := range listed.Everyone() {
		// One of a group's people needs no role of their own where the group has it.
		_, seated := seats[username]
		shown := spec.Holds(change.Held.People[username][l.Name]) || (readsAfresh(change, l.Name) && len(r.Members[username]) > 0 && r.SyncedBy == "")
		if !seated && shown && groupErr == nil {
			leavers = append(leavers, username)
		}
	}
	if r.SyncedBy != "" {
		leavers = slices.DeleteFunc(leavers, func(username model.Username) bool { return change.Before == nil || !change.Before.Accepts(username) })
	}
	if listed.Groups == nil {
		removals.Groups = slices.Concat(removals.Groups, l.FormerGroups(change.Memory.Groups[l.Name], removals.Groups))
	}
	return part, errors.Join(groupErr, seatErr, readErr, removeAll(ctx, l, listed.Key, Removals{People: leavers, Groups: removals.Groups}, listed.GroupNames()...))
}

func leaveRoster(ctx context.Context, l *session.Session, change spec.MemberListChange) error {
	groups := change.Before.GroupNames()
	groups = append(groups, l.FormerGroups(change.Memory.Groups[l.Name], groups)...)
	return removeAll(ctx, l, change.Before.Key, Removals{People: change.Before.Everyone(), Groups: groups})
}

// removeAll takes the groups first, so that they are not named among what remains of a person.
func removeAll(ctx context.Context, l *session.Session, key model.Key, removals Removals, listed ...model.Group) error {
	groupErr := forEveryone(removals.Groups, func(group model.Group) error { return l.RemoveGroup(ctx, key, group, listed...) })
	return errors.Join(groupErr, forEveryone(removals.People, func(username model.Username) error {
		return l.RemoveMember(ctx, spec.Membership{Key: key, Username: username})
	}))
}

// forEveryone goes on past failures, and names together those who failed for one reason.
func forEveryone[Name ~string](names []Name, step func(Name) error) error {
	outcomes, _ := tool.Each(names, func(name Name) (error, error) { return step(name), nil })
	var causes []error
	affected := map[string][]Name{}
	for i, err := range outcomes {
		if err == nil {
			continue
		}
		if affected[err.Error()] == nil {
			causes = append(causes, err)
		}
		affected[err.Error()] = append(affected[err.Error()], names[i])
	}
	for i, cause := range causes {
		causes[i] = fmt.Errorf("%s: %w", model.JoinSome(affected[cause.Error()]), cause)
	}
	return errors.Join(causes...)
}
