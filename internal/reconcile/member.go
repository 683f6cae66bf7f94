package reconcile

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// forMembers follows the project, and the accounts of those who held something.
func (p *Reconciler) forMembers(key model.Key, held spec.RosterAccess, memory spec.PrivateState) *Reconciler {
	p = p.knowing(key, memory)
	for username, access := range held {
		for _, name := range model.ToolsOf(access).Within(p.Tools()) {
			if spec.Holds(access[name]) {
				p.Session(name).ExpectProject()
				p.Session(name).Expect(username)
			}
		}
	}
	return p
}

// ReadMember reads what the tools hold.
func (p *Reconciler) ReadMember(ctx context.Context, member spec.Member, last spec.Access, memory spec.PrivateState) (Reading[spec.Access], error) {
	p = p.forMembers(member.Key, spec.RosterAccess{member.Username: last}, memory)
	held, failed := p.readMember(ctx, member, last)
	expired := member.ExpiresAt.HasCome(p.Today())
	if len(failed) == 0 && held.IsNone() && (!expired || last.HoldsAny()) {
		// Grants that are left below the project keep the member in state, so that a destroy still takes those.
		held, failed = session.Across(ctx, p.Set, member.Tools, func(ctx context.Context, l *session.Session) (string, error) {
			r, err := l.Roster(ctx, member.Key)
			if err != nil {
				return "", err
			}
			below, err := l.GrantsBelow(ctx, r, member.Username, model.NoRole)
			if slices.Sort(below); len(below) > 0 {
				return "no role, but " + model.JoinSome(below), err
			}
			return spec.NoAccess, err
		})
		held = model.Overlay(last, held, member.Tools)
	}
	reading := Reading[spec.Access]{Held: held, Memory: p.memory(member.Username), Gone: p.gone(member.Tools, held.IsNone() && !expired)}
	return reading, failed.Reading(member.Object())
}

// readMember keeps the last known value for a tool that fails, or that hides its members.
func (p *Reconciler) readMember(ctx context.Context, member spec.Member, last spec.Access) (spec.Access, notice.Failures) {
	fresh, failed := session.Across(ctx, p.Set, member.Tools, func(ctx context.Context, l *session.Session) (string, error) {
		r, err := l.Roster(ctx, member.Key)
		if err != nil {
			return "", err
		}
		if held := r.Of(member.Username); len(held) > 0 {
			l.Learn(member.Username, held)
		}
		p.warnOfExpiredReader(ctx, l, r, member, last[l.Name])
		return readSeat(ctx, l, r, member.Username, seatOf(&member, l.Name, p.Today()), last[l.Name])
	})
	maps.DeleteFunc(fresh, func(_ model.ToolName, held string) bool { return held == spec.Unknown })
	return model.Overlay(last, fresh, member.Tools), failed
}

// forMemberChange words a rename as if the person had always had the new name.
func (p *Reconciler) forMemberChange(change spec.MemberChange) (*Reconciler, spec.MemberChange) {
	member := *change.Latest()
	if change.Before != nil {
		before := *change.Before
		change.Memory.IDs = change.Memory.IDs.Renamed(spec.Renames{before.Username: member.Username})
		before.Username, change.Before = member.Username, &before
	}
	return p.forMembers(member.Key, spec.RosterAccess{member.Username: change.Held}, change.Memory), change
}

func (p *Reconciler) memberSeat(change spec.MemberChange, name model.ToolName) seatChange {
	before, after := change.Tools()
	day := p.planDay(change.Memory)
	return seatChange{
		Membership: change.Latest().Membership(), former: seatOf(change.Before, name, day), next: seatOf(change.After, name, day),
		held: change.Held[name], dated: change.Memory.Today != "", tools: before.With(after),
	}
}

// PlanMember checks a change, and returns the access that it leads to.
func (p *Reconciler) PlanMember(ctx context.Context, asWritten spec.MemberChange) (plan Plan[spec.Access], err error) {
	p, change := p.forMemberChange(asWritten)
	before, after := change.Tools()
	member := *change.Latest()
	if err := p.CheckTools(ctx, before, after); err != nil {
		return plan, err
	}
	if former := model.ValueOf(asWritten.Before).Username; former != "" && former != member.Username {
		if err := p.checkRenames(ctx, tool.FieldUsername, after, spec.Renames{former: member.Username}); err != nil {
			return plan, err
		}
	}
	p.register.MemberFate(ctx, member.Membership(), fateOf(memberResource, change.Before == nil, change.After == nil))
	if change.After != nil {
		if err := cmp.Or(p.CheckNames(ctx, member.Key, after, tool.FieldUsername, []model.Username{member.Username}), p.register.Member(ctx, member)); err != nil {
			return plan, err
		}
		plan.Held = spec.Access{}
		for _, name := range after {
			plan.Held[name] = p.planSeat(ctx, p.Session(name), p.memberSeat(change, name))
		}
	}
	if err := p.authorizeChange(ctx, member.Object(), member.Key, change, access.ForMember(change, !maps.Equal(plan.Held, change.Held))); err != nil {
		return plan, err
	}
	effects, failed := session.Across(ctx, p.Set, before.With(after), func(ctx context.Context, l *session.Session) ([]spec.Effect, error) {
		c := p.memberSeat(change, l.Name)
		if p.stopsReading(c) {
			warnOfKnownSecrets(ctx, l, c.Key, string(c.Username))
		}
		if warnOfGrantsBelow(ctx, l, c); before.Has(l.Name) {
			return nil, nil
		}
		r, err := l.RosterAtStart(ctx, member.Key)
		if err = cmp.Or(err, l.CheckNewcomer(ctx, tool.FieldUsername, member.Username)); err != nil {
			return nil, err
		}
		return seatEffects(ctx, l, r, member.Username, member.Role)
	})
	plan.Effects, plan.EffectsUnknown = spec.SortEffects(joined(effects)), len(model.ToolsOf(failed).Without(before)) > 0
	if change.Before != nil && change.Before.Role == model.Admin && (change.After == nil || member.Role != model.Admin || member.ExpiresAt.HasCome(p.Today())) {
		p.warnIfLastAdmin(ctx, member.Key, before, []model.Username{member.Username})
	}
	return plan, failed.Problems()
}

// CheckNames refuses a project and people that member resources may not touch.
func (p *Reconciler) CheckNames(ctx context.Context, key model.Key, tools model.Tools, field tool.Field, usernames []model.Username) error {
	if err := p.checkNotRecord(notice.FieldProject, key); err != nil {
		return err
	}
	return p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		err := cmp.Or(l.CheckKey(notice.FieldProject, key), l.CheckOwnProject(ctx, key))
		for _, username := range usernames {
			err = errors.Join(err, l.CheckUsername(field, username))
		}
		return err
	}).Problems()
}

func (p *Reconciler) warnIfLastAdmin(ctx context.Context, key model.Key, tools model.Tools, leavers []model.Username) {
	read, _ := p.RostersAtStart(ctx, key, tools)
	admins := read.Admins()
	for _, r := range read {
		if len(holders(session.Roster{Groups: r.Groups}, func(holding tool.Assignment) bool { return holding.Role == model.Admin })) > 0 {
			return
		}
	}
	for _, leaver := range leavers {
		if slices.Contains(admins, leaver) && !p.register.StepDown(spec.Membership{Key: key, Username: leaver}, admins) && !p.register.HasAdmin(key, p.Today()) {
			notice.Warn(ctx, "The project "+string(key)+" loses its last admin", "%s is the last admin of %s. Unless the project goes too, give someone else the role admin.", leaver, key)
		}
	}
}

// ApplyMember makes the change. A revocation goes on in the other tools when one fails.
func (p *Reconciler) ApplyMember(ctx context.Context, asWritten spec.MemberChange) (Outcome[spec.Access], error) {
	p, change := p.forMemberChange(asWritten)
	before, after := change.Tools()
	member := *change.Latest()
	nothing := untouched(change, change.Held, asWritten.Memory)
	if err := p.authorizeChange(ctx, member.Object(), member.Key, change, access.ForMember(change, true)); err != nil {
		return nothing, err
	}
	if change.Before == nil {
		refused := p.checkJoinable(ctx, member.Key, after, func(name model.ToolName) []seatChange { return []seatChange{p.memberSeat(change, name)} })
		if err := refused.Reading(member.Object()); err != nil {
			return nothing, err
		}
	}

	tried := before.With(after).Within(p.Tools())
	done, failed := session.Across(ctx, p.Set, tried, func(ctx context.Context, l *session.Session) (string, error) {
		if !after.Has(l.Name) {
			return spec.NoAccess, l.RemoveMember(ctx, member.Membership())
		}
		return p.applySeat(ctx, l, p.memberSeat(change, l.Name))
	})
	outcome := Outcome[spec.Access]{Tools: remaining(before, after, nil, failed)}
	left := member
	left.Tools = model.ToolsOf(failed)
	read, _ := p.readMember(ctx, left, change.Held)
	outcome.Held, outcome.Memory = model.Overlay(read, done, outcome.Tools), p.memory(member.Username)
	if len(failed) > 0 && change.Before != nil {
		outcome.Memory.IDs = outcome.Memory.IDs.Renamed(spec.Renames{member.Username: asWritten.Before.Username})
	}
	return outcome, failed.Writing(member.Object(), tried)
}

// checkJoinable looks for the project and the accounts, before a first write.
func (p *Reconciler) checkJoinable(ctx context.Context, key model.Key, tools model.Tools, seats func(model.ToolName) []seatChange) notice.Failures {
	return p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		r, err := l.Roster(ctx, key)
		if err = cmp.Or(err, r.CheckExists()); err != nil {
			return err
		}
		return tool.Do(seats(l.Name), func(c seatChange) error { return checkSeat(ctx, l, c) })
	})
}
