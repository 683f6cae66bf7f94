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

const portalRoleDiffers = ", portal role is "

// forUser follows the user's accounts.
func (p *Reconciler) forUser(change spec.UserChange) *Reconciler {
	p = p.knowing("", change.Memory)
	before, _ := change.Tools()
	for _, name := range before.Within(p.Tools()) {
		if change.Held[name] != "" && !change.State(name).Missing {
			p.Session(name).Expect(change.Before.Username)
		}
	}
	return p
}

// ReadUser reads what the tools hold. What a forgotten tool held stays as it was.
func (p *Reconciler) ReadUser(ctx context.Context, user spec.User, last spec.Accounts, memory spec.PrivateState) (Reading[spec.Accounts], error) {
	var change spec.UserChange
	change.Before, change.Held, change.Memory = &user, last, memory
	p = p.forUser(change)
	reading, failed := p.readUser(ctx, user, last, memory)
	// A leaver's account is not made again only to be locked, so they stay in state.
	missing, managed := !user.Locked, false
	for _, name := range user.Tools.Within(p.Tools()) {
		l, vanished := p.Session(name), reading.Held[name] == tool.Missing
		missing, managed = missing && vanished, managed || l.MakesAccounts()
		if vanished && last[name] != "" && last[name] != tool.Missing && !session.Can[tool.AccountFinder](l) {
			notice.Warn(ctx, fmt.Sprintf("%s: the account of %s has vanished", l.Kind.Title, user.Username),
				"%s: %s no longer shows. The tool keeps no lasting ID, so if the person goes on under another name, map that in the provider's usernames.", name, user.Username)
		}
	}
	if reading.Gone = p.gone(user.Tools, missing && managed); reading.Gone {
		// A create that fails holds up whatever waits for it, and an update only warns.
		crowded, _ := session.Across(ctx, p.Set, user.Tools, func(ctx context.Context, l *session.Session) (bool, error) { return l.IsCrowdedOut(ctx, user) })
		reading.Gone = !slices.Contains(slices.Collect(maps.Values(crowded)), true)
	}
	return reading, failed.Reading(user.Object())
}

// readUser keeps the last known state where a tool fails. A portal role that differs shows under the record's tool.
func (p *Reconciler) readUser(ctx context.Context, user spec.User, last spec.Accounts, memory spec.PrivateState) (Reading[spec.Accounts], notice.Failures) {
	states, failed := session.Across(ctx, p.Set, user.Tools, func(ctx context.Context, l *session.Session) (spec.AccountState, error) {
		return l.ReadUser(ctx, user)
	})
	fresh := spec.Accounts{}
	for name, state := range states {
		fresh[name] = state.Describe(user.Locked)
	}
	held := model.Overlay(last, fresh, user.Tools)
	if p.Record != nil && failed[p.Record.Tool] == nil && held[p.Record.Tool] != tool.Missing {
		if role, err := p.PortalRole(ctx, user.Username); err != nil {
			failed[p.Record.Tool] = err
		} else if role != user.PortalRole {
			held[p.Record.Tool] = cmp.Or(held[p.Record.Tool], "not managed") + portalRoleDiffers + string(role)
		}
	}
	reading := Reading[spec.Accounts]{Held: held, Memory: p.memory(user.Username)}
	reading.Memory.Accounts = model.Overlay(memory.Accounts, states, user.Tools)
	return reading, failed
}

// PlanUser checks a change, and returns the accounts that it leads to.
func (p *Reconciler) PlanUser(ctx context.Context, change spec.UserChange) (plan Plan[spec.Accounts], err error) {
	p = p.forUser(change)
	before, after := change.Tools()
	if err := p.CheckTools(ctx, before, after); err != nil {
		return plan, err
	}
	if err := p.register.UserFate(ctx, *change.Latest(), fateOf(userResource, change.Before == nil, change.After == nil)); err != nil {
		return plan, err
	}
	var steps map[model.ToolName]accountPlan
	if change.After != nil {
		if err := errors.Join(p.checkPortalRole(*change.After), p.checkAccounts(ctx, change), p.register.User(ctx, change)); err != nil {
			return plan, err
		}
		steps = p.planAccounts(ctx, change)
		plan = userPlanOf(change, steps)
		p.warnOfUserPlan(ctx, change, steps)
	}
	if err := p.register.Address(p.addressOf(change, steps)); err != nil {
		return plan, err
	}
	if err := p.authorizeUser(ctx, change, change.After != nil && !maps.Equal(plan.Held, change.Held)); err != nil {
		return plan, err
	}
	return plan, p.guardLastPortalAdmin(ctx, change, p.register.HasPortalAdmin())
}

func (p *Reconciler) checkAccounts(ctx context.Context, change spec.UserChange) error {
	user := *change.After
	return p.InEach(ctx, user.Tools, func(ctx context.Context, l *session.Session) error {
		if err := l.CheckUsername(tool.FieldUsername, user.Username); err != nil {
			return err
		}
		if change.Renames() && change.Covered(l.Name) {
			if err := l.CheckRename(ctx, change.Before.Username, user); err != nil {
				return err
			}
		}
		isNew := change.IsNewIn(l.Name) && (!user.Locked || !change.Covered(l.Name))
		account := tool.NewAccount{Login: l.Login(user.Username), Profile: user.Profile, Local: user.Technical}
		switch {
		case isNew && l.MakesAccounts(), change.ResetsPassword() && l.ManageUsers:
			account.Password.Secret = change.Password
		case !change.ChangesProfile() || !l.ManageUsers:
			return nil
		}
		_, mapped := l.Usernames[user.Username]
		err := l.Tool.CheckAccount(account)
		// A server that makes no accounts is no obstacle for one that it has.
		if _, makesNone := errors.AsType[*tool.SettingError](err); makesNone {
			return l.RuleProblem(err, isNew && l.AccountID(ctx, user.Username) == "")
		}
		return l.RuleProblem(err, isNew && !mapped)
	}).Problems()
}

// addressOf says where the user's address is held after the run, in the tools that want it unique.
func (p *Reconciler) addressOf(change spec.UserChange, steps map[model.ToolName]accountPlan) spec.Address {
	user := change.Latest()
	address := spec.Address{Username: user.Username, Email: user.Profile.Email, Leaves: change.After == nil}
	for _, name := range user.Tools.Within(p.Tools()) {
		l, step := p.Session(name), steps[name]
		switch {
		case !l.Kind.UniqueEmail || !l.ManageUsers, step.Wanted.Missing:
		case address.Leaves && (user.OnDestroy == spec.DeleteAccount || change.IsNewIn(name)):
		case step.Held.Missing || change.ChangesEmail():
			address.Holds, address.Takes = append(address.Holds, name), append(address.Takes, name)
		default:
			address.Holds = append(address.Holds, name)
		}
	}
	return address
}

// ApplyUser makes the change. A lock goes on in the other tools when one fails.
func (p *Reconciler) ApplyUser(ctx context.Context, change spec.UserChange) (Outcome[spec.Accounts], error) {
	p = p.forUser(change)
	before, after := change.Tools()
	nothing := untouched(change, change.Held, change.Memory)
	if err := p.authorizeUser(ctx, change, true); err != nil {
		return nothing, err
	}
	user := *change.Latest()
	var steps map[model.ToolName]accountPlan
	if change.After != nil {
		steps = p.planAccounts(ctx, change)
	}
	refused := p.InEach(ctx, after, func(ctx context.Context, l *session.Session) error { return admit(ctx, l, steps[l.Name]) })
	if err := refused.Reading(user.Object()); err != nil && change.Before == nil {
		return nothing, err
	}
	if err := p.guardLastPortalAdmin(ctx, change, false); err != nil {
		return nothing, err
	}

	tried := before.With(after).Within(p.Tools())
	failed := p.writeUser(ctx, change, steps, tried.Without(model.ToolsOf(refused))).Merge(refused)
	outcome := Outcome[spec.Accounts]{Tools: remaining(before, after, refused, failed).Without(p.unrevived(ctx, user.Username, steps, model.ToolsOf(failed).Without(before)))}
	// No refresh would find these again.
	if !change.Renames() && !change.ResetsPassword() && !change.Unlocks() && !change.Invites() {
		outcome.Unfinished = p.postpone(ctx, user.Object(), failed, before.Within(after))
	}
	if change.After == nil && len(failed) == 0 {
		return outcome, nil
	}
	if len(failed) > 0 && change.Before != nil {
		p = p.knowing("", spec.PrivateState{IDs: p.IDs().Renamed(spec.Renames{user.Username: change.Before.Username})})
		user = *change.Before
	}
	user.Tools = outcome.Tools
	reading, _ := p.readUser(ctx, user, change.Held, change.Memory)
	outcome.Held, outcome.Memory = reading.Held, reading.Memory
	return outcome, failed.Writing(user.Object(), tried)
}

// unrevived lists the tools in which an account that was to be taken over is still locked. They stay out of state,
// since the next apply would else take the revival for a plain unlock, which leaves a system administrator's right.
func (p *Reconciler) unrevived(ctx context.Context, username model.Username, steps map[model.ToolName]accountPlan, failed model.Tools) model.Tools {
	return slices.DeleteFunc(failed, func(name model.ToolName) bool {
		if !steps[name].revives {
			return true
		}
		account, err := p.Session(name).Account(ctx, username)
		return err == nil && !account.Locked
	})
}

// admit settles which account is the user's, before anything else is written.
func admit(ctx context.Context, l *session.Session, step accountPlan) error {
	if step.Renames() && step.Covered(l.Name) {
		if err := l.Rename(ctx, step.Before.Username, *step.After); err != nil {
			return err
		}
	}
	if !step.IsNewIn(l.Name) || step.Wanted.Replaced || (step.Wanted.Missing && l.ManageUsers && !step.After.Locked) {
		return nil
	}
	return l.CheckTakeOver(ctx, *step.After)
}

// writeUser takes a portal role before the account goes, and gives one after the account is made.
func (p *Reconciler) writeUser(ctx context.Context, change spec.UserChange, steps map[model.ToolName]accountPlan, tools model.Tools) notice.Failures {
	user, role, failed := *change.Latest(), model.PortalUser, notice.Failures{}
	if change.After != nil {
		role = user.PortalRole
	}
	if role == model.PortalUser {
		failed.Merge(p.setPortalRole(ctx, user.Username, role))
	}
	failed.Merge(p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		if step, stays := steps[l.Name]; stays {
			return l.EnsureAccount(ctx, step.AccountStep)
		}
		return l.DisposeOfAccount(ctx, *change.Before, user.OnDestroy)
	}))
	if role != model.PortalUser && tools.Has(p.Record.Tool) && failed[p.Record.Tool] == nil && !steps[p.Record.Tool].withholdsPortalRole {
		failed.Merge(p.setPortalRole(ctx, user.Username, role))
	}
	return failed
}
