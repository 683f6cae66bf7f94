package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ensureStanding settles the lock and the system administrator's right. A lock goes on when the withdrawal
// fails, and an unlock does not.
func (l *Session) ensureStanding(ctx context.Context, step AccountStep, made bool) error {
	user := *step.After
	var err error
	if step.Held.SystemAdmin && !step.Wanted.SystemAdmin {
		err = l.withdrawAdmin(ctx, user.Username)
	}
	if user.Locked {
		// A new lock is written even where one shows: in some tools the account's owner can forge that.
		isNew := step.IsNewIn(l.Name) || !step.Before.Locked || step.Unfinished.Has(l.Name)
		return errors.Join(err, l.lock(ctx, user.Username, isNew))
	}
	if err != nil {
		return err
	}
	return l.unlock(ctx, step, made)
}

func (l *Session) lock(ctx context.Context, username model.Username, isNew bool) error {
	wrote := false
	needs := func(account tool.Account) bool { return account.CannotLock == "" && (isNew || !account.Locked) }
	err := l.writeAccount(ctx, username, needs, func(account tool.Account) error {
		wrote = true
		if !account.Locked {
			l.lockedHere.At(account.ID).Set(true)
		}
		return l.Tool.Lock(ctx, account)
	})
	if errors.Is(err, tool.ErrUnsupported) {
		WarnIfOpen(ctx, username, err.Error())
		return nil
	}
	if err != nil {
		return err
	}
	account, err := l.Account(ctx, username)
	switch {
	case err != nil || !account.Exists():
		return err
	case !account.Locked && account.CannotLock == "":
		return errors.New("the tool accepted the lock, but the account is still active")
	}
	WarnIfOpen(ctx, username, l.StateOf(account, nil).StaysOpen())
	if wrote || isNew {
		l.warnOfTraces(ctx, username, account.Account)
	}
	return nil
}

// lockAhead locks or unlocks someone who has never logged in, and whose roles would hold from their first log-in on.
func (l *Session) lockAhead(ctx context.Context, step AccountStep, account tool.Account) error {
	return l.settle(ctx, func() error {
		if !step.After.Locked {
			return l.Tool.Unlock(ctx, account, step.password())
		}
		WarnIfOpen(ctx, step.After.Username, l.server.LockGap)
		return l.Tool.Lock(ctx, account)
	})
}

// WarnIfOpen tells why a locked person can still get in, if there is a reason.
func WarnIfOpen(ctx context.Context, username model.Username, reason string) {
	if reason != "" {
		tool.Warn(ctx, string(username)+" can still log in", "%s can still log in: %s.", username, reason)
	}
}

func (l *Session) warnOfTraces(ctx context.Context, username model.Username, account tool.Account) {
	tracer, traces := l.Tool.(tool.ResidualAccessLister)
	if !traces {
		return
	}
	ways, err := tracer.ResidualAccess(ctx, account)
	if err != nil {
		ways = append(ways, fmt.Sprintf("whatever could not be read (%v)", err))
	}
	if len(ways) > 0 {
		tool.Warn(ctx, "what outlives the lock of "+string(username), "The lock of %s does not end:\n%s", username, notice.List(ways))
	}
}

// unlock undoes only a lock that the plan showed, or that this run made. An account that it has just made can read as locked.
func (l *Session) unlock(ctx context.Context, step AccountStep, made bool) error {
	username, wrote := step.After.Username, false
	planned := (step.Held.Locked || step.Held.PartlyLocked || step.Unlocks()) && !step.Wanted.Locked && !step.Wanted.PartlyLocked
	needs := func(account tool.Account) bool {
		locked, may := account.Locked || account.PartlyLocked, planned || made || l.lockedHere.At(account.ID).Peek()
		if locked && !may && !step.Wanted.Locked && !step.Wanted.PartlyLocked {
			tool.Warn(ctx, string(username)+" stays locked", "%s was locked after the plan was made, and stays so. The next plan shows it.", account.Login)
		}
		return locked && may
	}
	err := l.writeAccount(ctx, username, needs, func(account tool.Account) error {
		wrote = true
		return l.Tool.Unlock(ctx, account, step.password())
	})
	if errors.Is(err, tool.ErrUnsupported) {
		tool.Warn(ctx, string(username)+" stays locked", "%s cannot be unlocked here: %v.", username, err)
		return nil
	}
	if err != nil || !wrote {
		return err
	}
	account, err := l.Account(ctx, username)
	switch {
	case err != nil:
		return err
	case account.Locked || account.PartlyLocked:
		return errors.New("the tool accepted the unlock, but the account is still locked")
	case step.IsNewIn(l.Name) && !made:
		tool.Warn(ctx, string(username)+" is unlocked", "The existing account %s was locked, and is now unlocked. Set locked = true if it should stay so.", account.Login)
	}
	return nil
}

// withdrawAdmin warns of a right that it cannot take.
func (l *Session) withdrawAdmin(ctx context.Context, username model.Username) error {
	withdrawer, can := l.Tool.(tool.AdminWithdrawer)
	err := l.writeAccount(ctx, username, func(account tool.Account) bool { return can && account.SystemAdmin },
		func(account tool.Account) error { return withdrawer.WithdrawAdmin(ctx, account) })
	if errors.Is(err, tool.ErrUnsupported) {
		tool.Warn(ctx, string(username)+" stays a system administrator", "The right of %s cannot be withdrawn here: %v.", username, err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("withdrawing the system administrator's right: %w", err)
	}
	account, err := l.Account(ctx, username)
	if err == nil && account.SystemAdmin {
		WarnOfLastingAdmin(ctx, username, account.AdminThrough)
	}
	return err
}

// WarnOfLastingAdmin names a system administrator's right that the provider cannot withdraw.
func WarnOfLastingAdmin(ctx context.Context, username model.Username, through string) {
	tool.Warn(ctx, string(username)+" stays a system administrator",
		"%s is a system administrator through %s, which the provider does not change. End it there.", username, cmp.Or(through, "the tool's own settings"))
}

// DisposeOfAccount locks or deletes the account, and withdraws a system administrator's right.
func (l *Session) DisposeOfAccount(ctx context.Context, user spec.User, how spec.UserDisposal) error {
	username := user.Username
	if l.IsSelf(l.Login(username)) {
		return l.CheckUsername(tool.FieldUsername, username)
	}
	if err := l.recognize(ctx, user); err != nil {
		return err
	}
	now, identities := l.guardKeys(ctx, username)
	return l.users.dropUnlessKeptAs(now, identities, func() error {
		account, err := l.Account(ctx, username)
		if err != nil {
			return err
		}
		if !account.Exists() && !l.acceptsReplacement(ctx, user, account) {
			return nil
		}
		withdrawErr := l.withdrawAdmin(ctx, username)
		if how == spec.DeleteAccount && l.ManageUsers {
			err := l.writeAccount(ctx, username, always, func(account tool.Account) error {
				l.warnOfTraces(ctx, username, account)
				defer l.forgetRostersOf(account.Login)
				return l.Tool.DeleteAccount(ctx, account)
			})
			if err == nil {
				return nil
			}
			if !isRefusal(err) {
				return errors.Join(err, withdrawErr, l.lock(ctx, username, true))
			}
			tool.Warn(ctx, string(username)+" is not deleted", "%s is locked instead of deleted: %v.", username, err)
		}
		return errors.Join(withdrawErr, l.lock(ctx, username, true))
	})
}

// acceptsReplacement goes on with an account that the same person made anew, and names what it leaves alone.
func (l *Session) acceptsReplacement(ctx context.Context, user spec.User, account Lookup) bool {
	switch {
	case errors.Is(account.absence, tool.ErrHidden):
		tool.Warn(ctx, string(user.Username)+" cannot be found", "The directory does not show %s, so nothing is locked. If it shows them again, they can log in.", account.Login)
	case account.Replacement == nil:
		if !l.ManageUsers {
			tool.Warn(ctx, string(user.Username)+" has no account to lock", "%s has never logged in, and has no tokens here. Only the directory keeps them from a first log-in.", account.Login)
		}
	case strings.EqualFold(account.Replacement.Email, user.Profile.Email):
		l.known.learn(user.Username, account.Replacement.ID)
		return true
	default:
		WarnOfReplacement(ctx, user.Username)
	}
	return false
}

// WarnOfReplacement tells that an account is left alone.
func WarnOfReplacement(ctx context.Context, username model.Username) {
	tool.Warn(ctx, string(username)+" is another account",
		"The account of %s was deleted, and the one that has the name now may be someone else's, so it is left alone and gets no role. "+
			"If it is the same person, set adopt_existing = true on their devops_user. Without one, take them out of the project and add them again.", username)
}
