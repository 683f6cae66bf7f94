package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// accountPlan is what a plan shows of one account.
type accountPlan struct {
	session.AccountStep
	// undecided is set where the account may or may not be there by the time of the apply.
	undecided bool
	// revives is set where a locked account is taken over and unlocked.
	revives bool
	// curbs is set where an account is taken over, and locked or made an ordinary one.
	curbs               bool
	withholdsPortalRole bool
}

// planAccounts asks a tool only of an account that is new to the resource, and gets by without one that is down.
func (p *Reconciler) planAccounts(ctx context.Context, change spec.UserChange) map[model.ToolName]accountPlan {
	user := *change.After
	steps, failed := session.Across(ctx, p.Set, user.Tools, func(ctx context.Context, l *session.Session) (accountPlan, error) {
		held, mine := change.State(l.Name), !change.IsNewIn(l.Name)
		var claim session.Claim
		if !change.Covered(l.Name) || held.Replaced {
			candidate, err := l.Candidate(ctx, user)
			if _, refused := errors.AsType[*notice.Problem](err); err != nil && !refused {
				return accountPlan{}, err
			}
			if mine = err == nil && candidate.Exists(); mine {
				claim.ID = candidate.ID
			}
			if mine || !held.Replaced {
				held = l.StateOf(candidate, &user.Profile)
			}
		}
		step := p.planAccount(ctx, l, change, held, mine)
		if change.IsNewIn(l.Name) {
			claim.Coming, claim.StaysAway = held.Missing && !step.Wanted.Missing, step.Wanted.Missing && l.MakesAccounts()
			claim.Replaced = step.Wanted.Replaced
			l.SetClaim(user.Username, claim)
		} else {
			l.ClaimKnown(user.Username)
		}
		return step, nil
	})
	for name := range failed {
		step := p.planAccount(ctx, p.Session(name), change, change.State(name), !change.IsNewIn(name))
		step.undecided = !change.Covered(name)
		steps[name] = step
	}
	return steps
}

// planAccount decides what becomes of an account. Mine tells that it exists, and is this user's to change.
func (p *Reconciler) planAccount(ctx context.Context, l *session.Session, change spec.UserChange, held spec.AccountState, mine bool) accountPlan {
	user, covered := *change.After, change.Covered(l.Name)
	step := accountPlan{AccountStep: session.AccountStep{UserChange: change, Held: held, Wanted: held}}
	what := fmt.Sprintf("account of %s in %s", user.Username, l.Name)
	switch {
	case mine:
		step.Wanted = p.wantedOfExisting(ctx, l, change, held, what)
		step.curbs = !covered && ((step.Wanted.Locked && !held.Locked) || (held.SystemAdmin && !step.Wanted.SystemAdmin))
		step.revives = change.IsNewIn(l.Name) && held.Locked && !held.Unfinished && !step.Wanted.Locked
	case !l.MakesAccounts(), held.Replaced:
		// Anyone can delete their account and register the name anew, so that must not fail the run.
		step.undecided = !covered
	case covered && (user.Locked || !p.mayRepair(ctx, what, "", nil, model.CreateUser)):
	default:
		step.Wanted = spec.AccountState{Locked: user.Locked, LockGap: l.StateOf(session.Lookup{}, nil).LockGap}
	}
	if p.Record != nil && l.Name == p.Record.Tool && covered && user.PortalRole != model.PortalUser {
		_, heldRole, differs := strings.Cut(change.Held[l.Name], portalRoleDiffers)
		raises := differs && heldRole != string(model.PortalAdmin) && change.Before.PortalRole == user.PortalRole
		step.withholdsPortalRole = step.Wanted.Missing || step.Wanted.Replaced ||
			(raises && !p.mayRepair(ctx, "portal role of "+string(user.Username), "", nil, model.ChangePortalRole))
	}
	return step
}

func (p *Reconciler) wantedOfExisting(ctx context.Context, l *session.Session, change spec.UserChange, held spec.AccountState, what string) spec.AccountState {
	user, takeOver, wanted := *change.After, change.IsNewIn(l.Name), held
	wanted.Differences, wanted.Unfinished = nil, held.Unfinished && !l.MakesAccounts()
	switch {
	case user.Locked:
		if held.CannotLock == "" {
			wanted.Locked, wanted.PartlyLocked = true, false
		}
	case !held.Locked && !held.PartlyLocked:
	case change.Unlocks(), held.Unfinished, takeOver && held.OwnLock,
		l.ManageUsers && !p.KeepLocks && p.mayRepair(ctx, what, "", nil, model.UnlockUser):
		wanted.Locked, wanted.PartlyLocked = false, false
	}
	revived := takeOver && held.Locked && !wanted.Locked
	unwanted := p.SystemAdmins != nil && !slices.Contains(p.SystemAdmins, user.Username)
	if (revived || unwanted) && held.AdminThrough == "" && session.Can[tool.AdminWithdrawer](l) {
		wanted.SystemAdmin = false
	}
	return wanted
}

func userPlanOf(change spec.UserChange, steps map[model.ToolName]accountPlan) Plan[spec.Accounts] {
	user := *change.After
	plan := Plan[spec.Accounts]{Held: spec.Accounts{}, NewIDs: change.Renames() || change.Before == nil || !slices.Equal(change.Before.Tools, user.Tools)}
	for name, step := range steps {
		plan.Held[name], plan.NewIDs = step.Wanted.Describe(user.Locked), plan.NewIDs || change.IsNewIn(name)
		if _, role, differs := strings.Cut(change.Held[name], portalRoleDiffers); differs && step.withholdsPortalRole {
			plan.Held[name] += portalRoleDiffers + role
		}
		if step.undecided {
			plan.Held[name], plan.EffectsUnknown = spec.Unknown, plan.EffectsUnknown || user.Locked
		}
		// People edit their own profiles, also between the two plans.
		held := step.Held
		held.Differences = nil
		effect := spec.Effect{Who: string(user.Username), Tool: name, Before: held.Describe(false)}
		if step.revives {
			effect.After = plan.Held[name] + ", with " + comesBack
		}
		if step.revives || step.curbs {
			plan.Effects = append(plan.Effects, effect)
		}
	}
	plan.Effects = spec.SortEffects(plan.Effects)
	return plan
}

const comesBack = "whatever password, tokens, keys and memberships it kept"

func (p *Reconciler) warnOfUserPlan(ctx context.Context, change spec.UserChange, steps map[model.ToolName]accountPlan) {
	user := *change.After
	p.InEach(ctx, user.Tools, func(ctx context.Context, l *session.Session) error {
		p.warnOfAccountPlan(ctx, l, steps[l.Name])
		return nil
	})
	name := string(user.Username)
	if change.Before == nil {
		if user.Technical && change.Password == "" {
			notice.Warn(ctx, "The technical user "+name+" has no known password", "%s gets a random password that nobody knows. Set password_wo to use the account by API.", name)
		}
		return
	}
	if dropped := change.Before.Tools.Without(user.Tools).Within(p.Tools()); len(dropped) > 0 {
		notice.Warn(ctx, "A tool is taken out of "+name, "%s leaves %s, so on_destroy = %q applies to the account there.", name, dropped, user.OnDestroy)
	}
	if change.ResetsPassword() && change.Password == "" && user.PasswordVersion != "" {
		notice.Warn(ctx, "The password of "+name+" stays", "password_wo_version of %s changes, but there is no password_wo to set.", name)
	}
}

func (p *Reconciler) warnOfAccountPlan(ctx context.Context, l *session.Session, step accountPlan) {
	user, held, wanted := *step.After, step.Held, step.Wanted
	name := string(user.Username)
	switch {
	case wanted.Replaced:
		session.WarnOfReplacement(ctx, user.Username)
	case wanted.Missing:
	case step.revives:
		tool.Warn(ctx, "the locked account "+name+" is revived", "%s exists and is locked. Applying unlocks it, with %s. Set locked = true if it should stay so.", name, comesBack)
	case user.Locked && !l.ManageUsers && wanted.Locked && !held.Locked && !held.Missing:
		tool.Warn(ctx, name+" will be locked",
			"%s comes from a directory, and applying locks the account in the tool itself, since tokens and keys bypass the directory.", name)
	case !user.Locked && wanted.Locked && (p.KeepLocks || !l.ManageUsers):
		tool.Warn(ctx, name+" stays locked", "The configuration did not lock %s, so it does not unlock them. To do so, apply locked = true and then false.", name)
	case !user.Locked && wanted.Deactivated != "":
		tool.Warn(ctx, name+" cannot log in", "%s is %s, which the provider does not undo. Change that where it was done.", name, wanted.Deactivated)
	}
	if user.Locked && (wanted.CannotLock != "" || !held.Locked) {
		session.WarnIfOpen(ctx, user.Username, wanted.StaysOpen())
	}
	switch {
	case !wanted.SystemAdmin || wanted.Replaced || slices.Contains(p.SystemAdmins, user.Username):
	case p.SystemAdmins == nil && wanted.AdminThrough == "":
		tool.Warn(ctx, name+" is a system administrator",
			"%s is a system administrator, which outranks every project role. Set the provider's system_admins to those who may be: an apply withdraws it from all others.", name)
	default:
		session.WarnOfLastingAdmin(ctx, user.Username, wanted.AdminThrough)
	}
}
