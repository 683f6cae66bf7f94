package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// revokeOnly makes the part of the change that takes access: the lock, and the end of a system administrator's right.
// The lock is made even if the other fails.
func (u *accountUpdate) revokeOnly(ctx context.Context) error {
	var withdrawErr error
	if u.change.Observed.SystemAdmin && !u.change.Desired.SystemAdmin {
		withdrawErr = u.withdrawAdmin(ctx)
	}
	if !u.user.Locked {
		return withdrawErr
	}
	// A new lock is written even where one shows: in some tools the account's owner can forge that.
	isNew := u.change.IsNewIn(u.Name) || u.change.Locks() || u.change.Private.Tools[u.Name].Unfinished
	return errors.Join(withdrawErr, u.lock(ctx, isNew))
}

// ensureLockAndAdmin unlocks only once a system administrator's right that is to go has gone.
func (u *accountUpdate) ensureLockAndAdmin(ctx context.Context) error {
	if err := u.revokeOnly(ctx); err != nil || u.user.Locked {
		return err
	}
	return u.unlock(ctx)
}

func (w *accountWriter) lock(ctx context.Context, isNew bool) error {
	username, wrote := w.user.Username, false
	needs := func(account tool.Account) bool { return account.CannotLock == "" && (isNew || !account.Locked) }
	err := w.write(ctx, needs, func(account tool.Account) error {
		wrote = true
		if !account.Locked {
			w.lockedHere.At(account.ID).Set(true)
		}
		return w.Tool.Lock(ctx, account)
	})
	if errors.Is(err, tool.ErrUnsupported) {
		WarnIfOpen(ctx, username, err.Error())
		return nil
	}
	if err != nil {
		return err
	}
	account, err := w.read(ctx)
	if err != nil || !account.Exists() {
		return err
	}
	if !account.Locked && account.CannotLock == "" {
		return errors.New("the tool accepted the lock, but the account is still active")
	}
	WarnIfOpen(ctx, username, w.StateOf(account, nil).StaysOpen())
	if wrote || isNew {
		w.warnOfResidualAccess(ctx, account.Account)
	}
	return nil
}

// lockAhead locks or unlocks someone who has never logged in, and whose roles would apply from their first log-in on.
func (u *accountUpdate) lockAhead(ctx context.Context, account tool.Account) error {
	return u.retryIfUncertain(ctx, func() error {
		if !u.user.Locked {
			return u.Tool.Unlock(ctx, account, u.password())
		}
		WarnIfOpen(ctx, u.user.Username, u.server().LockGap)
		return u.Tool.Lock(ctx, account)
	})
}

// WarnIfOpen tells why a locked person can still get in, if there is a reason.
func WarnIfOpen(ctx context.Context, username model.Username, reason string) {
	if reason != "" {
		tool.Warn(ctx, string(username)+" can still log in", "%s can still log in: %s.", username, reason)
	}
}

func (w *accountWriter) warnOfResidualAccess(ctx context.Context, account tool.Account) {
	residual, err := w.Tool.ResidualAccess(ctx, account)
	if err != nil {
		residual = append(residual, fmt.Sprintf("whatever could not be read (%v)", err))
	}
	if len(residual) > 0 {
		tool.Warn(ctx, "what outlives the lock of "+string(w.user.Username),
			"The lock of %s does not end:\n%s", w.user.Username, notice.List(residual))
	}
}

// mayUnlock is true only for a lock that the plan showed, or that this run made. A new account can read as locked too.
func (u *accountUpdate) mayUnlock(account tool.Account) bool {
	wasShown := u.change.Observed.IsLockedAtAll() || u.change.Unlocks()
	isPlanned := wasShown && !u.change.Desired.IsLockedAtAll()
	return isPlanned || u.created || u.lockedHere.At(account.ID).Peek()
}

func (u *accountUpdate) unlock(ctx context.Context) error {
	username, wrote := u.user.Username, false
	needs := func(account tool.Account) bool {
		if !account.Locked && !account.PartlyLocked {
			return false
		}
		if !u.mayUnlock(account) && !u.change.Desired.IsLockedAtAll() {
			WarnOfLockAfterPlan(ctx, account.Login)
		}
		return u.mayUnlock(account)
	}
	err := u.write(ctx, needs, func(account tool.Account) error {
		wrote = true
		return u.Tool.Unlock(ctx, account, u.password())
	})
	if errors.Is(err, tool.ErrUnsupported) {
		tool.Warn(ctx, string(username)+" stays locked", "%s cannot be unlocked here: %v.", username, err)
		return nil
	}
	if err != nil || !wrote {
		return err
	}
	account, err := u.read(ctx)
	switch {
	case err != nil:
		return err
	case account.Locked || account.PartlyLocked:
		return errors.New("the tool accepted the unlock, but the account is still locked")
	case u.adopted:
		tool.Warn(ctx, string(username)+" is unlocked",
			"The existing account %s was locked, and is now unlocked. Set locked = true if it should stay so.",
			account.Login)
	}
	return nil
}

// WarnOfLockAfterPlan tells why an account is not unlocked.
func WarnOfLockAfterPlan(ctx context.Context, login tool.Login) {
	tool.Warn(ctx, string(login)+" stays locked",
		"%s was locked after the plan was made, and stays so. The next plan shows it.", login)
}

// withdrawAdmin warns of a right that it cannot take.
func (w *accountWriter) withdrawAdmin(ctx context.Context) error {
	username := w.user.Username
	needs := func(account tool.Account) bool { return account.SystemAdmin }
	err := w.write(ctx, needs, func(account tool.Account) error { return w.Tool.WithdrawAdmin(ctx, account) })
	if errors.Is(err, tool.ErrUnsupported) {
		tool.Warn(ctx, string(username)+" stays a system administrator",
			"The right of %s cannot be withdrawn here: %v.", username, err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("withdrawing the system administrator's right: %w", err)
	}
	account, err := w.read(ctx)
	if err == nil && account.SystemAdmin {
		WarnOfLastingAdmin(ctx, username, account.AdminThrough)
	}
	return err
}

// WarnOfLastingAdmin names a system administrator's right that the provider cannot withdraw.
func WarnOfLastingAdmin(ctx context.Context, username model.Username, through string) {
	tool.Warn(ctx, string(username)+" stays a system administrator",
		"%s is a system administrator through %s, which the provider does not change. End it there.",
		username, cmp.Or(through, "the tool's own settings"))
}

// FindLeaver is FindUser for an account that is to be locked or deleted.
func (s *Session) FindLeaver(ctx context.Context, user spec.User, remembered identity.Object) (Lookup, error) {
	// adopt_existing spoke of the account that the user had then, and not of whoever has taken the name since.
	user.Adopt = false
	user.Locked = true
	return s.FindUser(ctx, user, remembered)
}

// Deletes reports whether disposing of the account in that way deletes it.
func (s *Session) Deletes(account Lookup, how spec.UserDisposal) bool {
	return how == spec.DeleteAccount && s.ManageUsers && !account.Identity.Unproven
}

// DisposeOfAccount locks or deletes the account, and withdraws a system administrator's right.
func (s *Session) DisposeOfAccount(ctx context.Context, user spec.User, remembered identity.Object, how spec.UserDisposal) error {
	found, err := s.FindLeaver(ctx, user, remembered)
	if err != nil {
		return err
	}
	w := &accountWriter{Session: s, user: user, identity: found.Identity.Remember}
	switch {
	case found.Replacement != nil:
		WarnOfReplacement(ctx, user, ownerOf(*found.Replacement))
		return nil
	case !found.Exists():
		w.warnOfNothingToLock(ctx, found)
		return nil
	case s.IsSelf(found.Login):
		return s.CheckUsername(tool.FieldUsername, s.Username(found.Login))
	}
	return s.userWrites.dropUnlessKept(keyOfAccount(found.Account), func() error {
		withdrawErr := w.withdrawAdmin(ctx)
		if !s.Deletes(found, how) {
			return errors.Join(withdrawErr, w.lock(ctx, true))
		}
		err := w.deleteAccount(ctx)
		if err == nil {
			return nil
		}
		if isRefusal(err) {
			tool.Warn(ctx, string(user.Username)+" is not deleted",
				"%s is locked instead of deleted: %v.", user.Username, err)
			err = nil
		}
		return errors.Join(err, withdrawErr, w.lock(ctx, true))
	})
}

func (w *accountWriter) deleteAccount(ctx context.Context) error {
	return w.write(ctx, always, func(account tool.Account) error {
		w.warnOfResidualAccess(ctx, account)
		defer w.forgetMemberListsWith(account.Login)
		return w.Tool.DeleteAccount(ctx, account)
	})
}

func (w *accountWriter) warnOfNothingToLock(ctx context.Context, found Lookup) {
	username := string(w.user.Username)
	if errors.Is(found.absence, tool.ErrHidden) {
		tool.Warn(ctx, username+" cannot be found",
			"The directory does not show %s, so nothing is locked. If it shows them again, they can log in.", found.Login)
		return
	}
	if w.ManageUsers {
		return
	}
	if others := w.listedWithEmail(); len(others) > 0 {
		tool.Warn(ctx, username+" may have an account under another name",
			"%s has the e-mail address of %s. That is no proof here, so nothing is locked. If it is the same person, "+
				"lock the account by hand.",
			model.Join(others), username)
		return
	}
	tool.Warn(ctx, username+" has no account to lock",
		"%s has never logged in, and has no tokens here. Only the directory keeps them from a first log-in.", found.Login)
}

// listedWithEmail names the unlocked accounts with the user's e-mail address, in the listing that FindUser has made.
func (w *accountWriter) listedWithEmail() (logins []tool.Login) {
	for _, account := range w.accounts.Listed() {
		if !account.Locked && strings.EqualFold(account.Email, w.user.Profile.Email) {
			logins = append(logins, account.Login)
		}
	}
	slices.Sort(logins)
	return logins
}
