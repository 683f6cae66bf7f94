package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RosterPlan is what a change of a roster leads to.
type RosterPlan struct {
	Plan[spec.RosterHeld]
	Removals Removals
}

// forRosterChange words each rename as if the person had always had the new name.
func (p *Reconciler) forRosterChange(ctx context.Context, change spec.MemberListChange) (*Reconciler, spec.MemberListChange, spec.Renames) {
	renames := spec.Renames{}
	if change.Before != nil && change.After != nil {
		were, are := change.Before.Everyone(), change.After.Everyone()
		renames = p.RenamesAmong(ctx, change.Memory, tool.Without(were, are), tool.Without(are, were))
	}
	if len(renames) > 0 {
		change.Before, change.Held.People = new(change.Before.Renamed(renames)), spec.Rename(change.Held.People, renames)
		change.Memory.IDs = change.Memory.IDs.Renamed(renames)
	}
	return p.forRoster(change.Before, change.Latest().Key, change.Held, change.Memory), change, renames
}

// rosterSeats lists the change of everyone who has a seat in the tool afterwards.
func (p *Reconciler) rosterSeats(change spec.MemberListChange, groups spec.GroupAccess, name model.ToolName) []seatChange {
	next := seatsIn(change.After, groups, name, p.planDay(change.Memory))
	kept := p.keptSeats(change, groups, name, next)
	maps.Copy(next, kept)
	changes := p.seatChanges(change, name, next, model.SortedKeys(next))
	for i, c := range changes {
		if s, isKept := kept[c.Username]; isKept {
			changes[i].former = s
		}
	}
	return changes
}

// keptSeats are those of a group's people who hold something, where the acting user may not give the group its role.
// Moving the role from them to the group would shut them out.
func (p *Reconciler) keptSeats(change spec.MemberListChange, groups spec.GroupAccess, name model.ToolName, own map[model.Username]seat) map[model.Username]seat {
	kept := map[model.Username]seat{}
	for group, entry := range model.ValueOf(change.After).Groups {
		if wanted := groups[group][name]; wanted == spec.Unknown || wanted == spec.ThroughPeople || wanted == p.Session(name).Native(entry.Role, "") {
			continue
		}
		for _, username := range tool.Without(entry.People, change.After.Ignore) {
			if spec.Holds(change.Held.People[username][name]) && entry.Role.Above(own[username].role) && entry.Role.Above(kept[username].role) {
				kept[username] = seat{role: entry.Role, byGroup: true}
			}
		}
	}
	return kept
}

func (p *Reconciler) seatChanges(change spec.MemberListChange, name model.ToolName, next map[model.Username]seat, usernames []model.Username) []seatChange {
	before, after := change.Tools()
	former, tools := seatsIn(change.Before, change.Held.Groups, name, p.planDay(change.Memory)), before.With(after)
	return tool.Map(usernames, func(username model.Username) seatChange {
		return seatChange{
			Membership: spec.Membership{Key: change.Latest().Key, Username: username}, former: former[username], next: next[username],
			held: change.Held.People[username][name], dated: change.Memory.Today != "", tools: tools,
		}
	})
}

// PlanRoster checks a change, and names everyone whom it removes.
func (p *Reconciler) PlanRoster(ctx context.Context, asWritten spec.MemberListChange) (plan RosterPlan, err error) {
	p, change, renames := p.forRosterChange(ctx, asWritten)
	before, after := change.Tools()
	listed := *change.Latest()
	if err := cmp.Or(p.CheckTools(ctx, before, after), p.checkRenames(ctx, notice.FieldMembers, after, renames)); err != nil {
		return plan, err
	}
	p.registerFates(ctx, change)
	if change.After != nil {
		if plan.Held, err = p.wantedRoster(ctx, change); err != nil {
			return plan, err
		}
	}
	drifted := !plan.Held.Equal(change.Held)
	if err := p.authorizeChange(ctx, listed.Object(), listed.Key, change, access.ForRoster(change, drifted)); err != nil {
		return plan, err
	}
	p.warnOfLeavers(ctx, change, plan.Held.Groups)
	if change.Before != nil {
		p.warnOfRemovedGrants(ctx, listed.Key, before.Without(after), Removals{People: change.Before.Everyone(), Groups: change.Before.GroupNames()})
		// Where the roster goes on managing groups, a former one is among the removals like any that it does not list.
		unmanaged := before
		if listed.Groups != nil {
			unmanaged = before.Without(after)
		}
		var unread notice.Failures
		plan.Effects, unread = p.planFormerGroups(ctx, listed.Key, unmanaged, change.Memory, change.Before.GroupNames()...)
		plan.EffectsUnknown = len(unread) > 0
	}
	if change.After == nil {
		p.warnIfLastAdmin(ctx, listed.Key, before, model.SortedKeys(listed.Members))
		return plan, nil
	}
	present, err := p.presentIn(ctx, change, plan.Held.Groups)
	if err != nil {
		return plan, err
	}
	plan.Effects, plan.Removals = spec.SortEffects(append(plan.Effects, present.effects...)), p.removalsAmong(ctx, present, listed)
	p.warnOfRemovedGrants(ctx, listed.Key, after, plan.Removals, listed.GroupNames()...)
	for _, name := range listed.GroupNames() {
		group := spec.Group{Key: listed.Key, Name: name, Role: listed.Groups[name].Role, Tools: after}
		p.warnOfLoweredGroup(ctx, group, model.ValueOf(change.Before).Groups[name].Role, change.Held.Groups[name], plan.Held.Groups[name])
	}
	p.warnOfExpiredNewcomers(ctx, change, plan.Held.Groups)
	if drifted && !p.register.HasAdmin(listed.Key, p.Today()) {
		p.warnIfLastAdmin(ctx, listed.Key, after, present.people)
	}
	if p.register.IsFounded(listed.Key) && !listed.Accepts(p.Actor) {
		notice.Warn(ctx, "The roster of "+string(listed.Key)+" lacks its founder",
			"%s creates %s and so becomes its admin, but the roster does not list them, and its next plan removes them.", p.Actor, listed.Key)
	}
	return plan, p.checkRemovals(ctx, change, plan.Removals, len(present.people))
}

func (p *Reconciler) registerFates(ctx context.Context, change spec.MemberListChange) {
	if change.Before != nil && change.After != nil {
		return
	}
	listed, fate := change.Latest(), fateOf(rosterResource, change.Before == nil, change.After == nil)
	for _, username := range listed.Everyone() {
		p.register.MemberFate(ctx, spec.Membership{Key: listed.Key, Username: username}, fate)
	}
	for name := range listed.Groups {
		p.register.Fate(ctx, spec.Group{Key: listed.Key, Name: name}.Object(), fate)
	}
}

func (p *Reconciler) wantedRoster(ctx context.Context, change spec.MemberListChange) (wanted spec.RosterHeld, err error) {
	listed := *change.After
	if err := cmp.Or(p.CheckNames(ctx, listed.Key, listed.Tools, notice.FieldMembers, listed.Everyone()), p.register.Roster(ctx, listed)); err != nil {
		return wanted, err
	}
	if wanted.Groups, err = p.planGroups(ctx, change); err != nil {
		return wanted, err
	}
	wanted.People = spec.RosterAccess{}
	for _, name := range listed.Tools {
		for _, c := range p.rosterSeats(change, wanted.Groups, name) {
			addPart(wanted.People, name, map[model.Username]string{c.Username: p.planSeat(ctx, p.Session(name), c)})
		}
	}
	warnOfOutrankedRoles(ctx, listed)
	return wanted, p.InEach(ctx, listed.Tools, func(ctx context.Context, l *session.Session) (err error) {
		for _, username := range listed.Everyone() {
			if _, seated := wanted.People[username][l.Name]; seated && !spec.Holds(change.Held.People[username][l.Name]) {
				err = cmp.Or(err, l.CheckNewcomer(ctx, notice.FieldMembers, username))
			}
		}
		return err
	}).Problems()
}

func warnOfOutrankedRoles(ctx context.Context, listed spec.MemberList) {
	for _, name := range listed.GroupNames() {
		group := listed.Groups[name]
		for _, username := range group.People {
			if own := listed.Members[username]; own != model.NoRole && group.Role.Above(own) {
				notice.Warn(ctx, fmt.Sprintf("%s holds more in %s than their own role", username, listed.Key),
					"%s is listed as %s, but is in %s, which is %s. Tools add rights up, so the higher role holds.", username, own, name, group.Role)
			}
		}
	}
}

func (p *Reconciler) warnOfLeavers(ctx context.Context, change spec.MemberListChange, groups spec.GroupAccess) {
	before, _ := change.Tools()
	p.InEach(ctx, before, func(ctx context.Context, l *session.Session) error {
		next := seatsIn(change.After, groups, l.Name, p.planDay(change.Memory))
		maps.Copy(next, p.keptSeats(change, groups, l.Name, next))
		for _, c := range p.seatChanges(change, l.Name, next, affectedIn(change, l.Name)) {
			warnOfGrantsBelow(ctx, l, c)
		}
		warnOfKnownSecrets(ctx, l, change.Before.Key, p.lostReaders(change, l.Name)...)
		return nil
	})
}

// affectedIn lists those who can lose something in a tool that the roster has covered.
func affectedIn(change spec.MemberListChange, name model.ToolName) []model.Username {
	listed := change.Before.Everyone()
	if _, after := change.Tools(); !after.Has(name) {
		return listed
	}
	return tool.Without(append(listed, tool.Without(model.SortedKeys(change.Held.People), listed)...), change.After.Ignore)
}
