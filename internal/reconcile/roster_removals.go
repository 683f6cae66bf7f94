package reconcile

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Removals are the only people and groups whom a roster's apply may remove without listing them.
type Removals struct {
	People []model.Username
	Groups []model.Group
}

// PlanRemovals is the part of PlanRoster that goes by who is listed, whatever their roles and dates turn out to be.
func (p *Reconciler) PlanRemovals(ctx context.Context, change spec.MemberListChange) (Removals, error) {
	p, change, _ = p.forRosterChange(ctx, change)
	groups, err := p.planGroups(ctx, change)
	if err != nil {
		return Removals{}, err
	}
	present, err := p.presentIn(ctx, change, groups)
	if err != nil {
		return Removals{}, err
	}
	removals := p.removalsAmong(ctx, present, *change.After)
	return removals, p.checkRemovals(ctx, change, removals, len(present.people))
}

// readsAfresh reports whether state cannot tell who is in the tool: the roster did not cover it, or ignored someone.
func readsAfresh(change spec.MemberListChange, name model.ToolName) bool {
	return change.Before == nil || !change.Before.Tools.Has(name) || len(tool.Without(change.Before.Ignore, change.After.Ignore)) > 0
}

// presence is who has a role before a roster's change, and what state does not show of that.
type presence struct {
	people  []model.Username
	groups  []model.Group
	effects []spec.Effect
}

// removalsAmong keeps a group among the removals if it is none of the listed in some tool. The apply spares it in the others.
func (p *Reconciler) removalsAmong(ctx context.Context, present presence, listed spec.MemberList) Removals {
	names := listed.GroupNames()
	removals := Removals{People: slices.DeleteFunc(slices.Clone(present.people), listed.Accepts), Groups: tool.Without(present.groups, names)}
	if len(removals.Groups) == 0 || len(names) == 0 {
		return removals
	}
	read, _ := p.RostersAtStart(ctx, listed.Key, listed.Tools)
	removals.Groups = slices.DeleteFunc(removals.Groups, func(group model.Group) bool {
		isListed := slices.ContainsFunc(names, group.Is)
		for _, r := range read {
			if len(r.Unlisted(names).Group(group).Assignments) > 0 {
				return false
			}
			isListed = isListed || len(r.Group(group).Assignments) > 0
		}
		return isListed
	})
	return removals
}

// presentIn goes by state where that can tell, and elsewhere by the tool as it was at the start of the run.
// Terraform plans again before it applies, and both plans must name the same people.
func (p *Reconciler) presentIn(ctx context.Context, change spec.MemberListChange, groups spec.GroupAccess) (present presence, err error) {
	listed := *change.After
	newGroups := listed.Groups != nil && (change.Before == nil || change.Before.Groups == nil)
	asked := slices.DeleteFunc(slices.Clone(listed.Tools), func(name model.ToolName) bool { return !newGroups && !readsAfresh(change, name) })
	found, failed := session.Across(ctx, p.Set, asked, func(ctx context.Context, l *session.Session) (presence, error) {
		return p.presentInTool(ctx, l, change, groups)
	})
	for _, part := range found {
		present.people, present.groups = append(present.people, part.people...), append(present.groups, part.groups...)
		present.effects = append(present.effects, part.effects...)
	}
	for username, access := range change.Held.People {
		if model.Overlay(access, nil, listed.Tools).HoldsAny() || change.Before.Members[username] != model.NoRole {
			present.people = append(present.people, username)
		}
	}
	if listed.Groups != nil {
		present.groups = append(present.groups, model.SortedKeys(change.Held.Groups)...)
	}
	if change.Before != nil {
		// The listed groups also go when the roster stops managing groups: no state would know their roles.
		present.people, present.groups = append(present.people, change.Before.Everyone()...), append(present.groups, change.Before.GroupNames()...)
	}
	present.people = slices.Compact(slices.Sorted(slices.Values(tool.Without(present.people, listed.Ignore))))
	present.groups, present.effects = slices.Compact(slices.Sorted(slices.Values(present.groups))), spec.SortEffects(present.effects)
	return present, failed.Reading(listed.Object())
}

func (p *Reconciler) presentInTool(ctx context.Context, l *session.Session, change spec.MemberListChange, groups spec.GroupAccess) (present presence, err error) {
	listed := *change.After
	r, err := l.RosterAtStart(ctx, listed.Key)
	if err != nil {
		return present, err
	}
	for name, group := range groupsAsListed(r, listed) {
		if _, shown := change.Held.Groups[name][l.Name]; listed.Groups != nil && !shown {
			present.groups = append(present.groups, name)
			present.effects = append(present.effects, spec.Effect{Who: spec.WhoIs(name), Tool: l.Name, Before: session.Describe(group.Assignments)})
		}
	}
	if !readsAfresh(change, l.Name) {
		return present, nil
	}
	// The seats are those of no day, so that midnight changes nothing here.
	seats := seatsIn(&listed, groups, l.Name, "")
	for _, username := range slices.Concat(strangersIn(ctx, r, listed, seats), model.SortedKeys(seats)) {
		if _, shown := change.Held.People[username][l.Name]; shown || len(r.Members[username]) == 0 {
			continue
		}
		effects, err := seatEffects(ctx, l, r, username, seats[username].role)
		if err != nil {
			return present, err
		}
		present.people, present.effects = append(present.people, username), append(present.effects, effects...)
	}
	return present, nil
}

func (p *Reconciler) checkRemovals(ctx context.Context, change spec.MemberListChange, removals Removals, present int) error {
	const leastLimit, share = 3, 4
	listed := *change.After
	counted := slices.DeleteFunc(slices.Clone(removals.People), func(username model.Username) bool {
		return change.Before != nil && change.Before.ExpiresAt[username].HasCome(p.planDay(change.Memory))
	})
	others := p.othersIn(ctx, change, removals)
	counted, present = append(counted, others...), present+len(others)
	limit := max(leastLimit, present/share)
	if listed.MaxRemovals != nil {
		limit = *listed.MaxRemovals
	}
	if len(counted) > limit {
		return notice.Refuse(notice.FieldMaxRemovals, "Too many removals",
			"This would remove %d of the %d members of %s, and the limit is %d: %s. Nothing was changed. If that is meant, set max_removals = %d.",
			len(counted), present, listed.Key, limit, model.Join(counted), len(counted))
	}
	if len(removals.People) > 0 {
		notice.Warn(ctx, "Members will be removed from "+string(listed.Key), "%s loses %s. To keep someone, list them in members or ignore.", listed.Key, model.Join(removals.People))
	}
	if len(removals.Groups) > 0 {
		notice.Warn(ctx, "Groups will be removed from "+string(listed.Key), "%s loses %s. To keep one, list it in groups.", listed.Key, model.Join(removals.Groups))
	}
	return nil
}

// othersIn names who else goes with the groups whose people were not given. One that no tool can list counts once.
func (p *Reconciler) othersIn(ctx context.Context, change spec.MemberListChange, removals Removals) (others []model.Username) {
	for _, group := range removals.Groups {
		if change.Before != nil && change.Before.Groups[group].People != nil {
			continue
		}
		found, _ := session.Across(ctx, p.Set, change.After.Tools, func(ctx context.Context, l *session.Session) ([]model.Username, error) {
			r, err := l.RosterAtStart(ctx, change.After.Key)
			if err != nil {
				return nil, err
			}
			logins, err := l.PeopleIn(ctx, cmp.Or(r.Group(group).Name, l.GroupName(group)))
			return tool.Map(logins, l.Username), err
		})
		if others = append(others, joined(found)...); len(found) == 0 {
			others = append(others, model.Username(spec.WhoIs(group)))
		}
	}
	others = slices.DeleteFunc(tool.Without(others, removals.People), change.After.Accepts)
	return slices.Compact(slices.Sorted(slices.Values(others)))
}
