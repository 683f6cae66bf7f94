package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Lookup is an account, or the reason why there is none.
type Lookup struct {
	tool.Account
	absence error
	// Replacement has the name of the known account, which is gone.
	Replacement *tool.Account
}

func (a Lookup) Exists() bool { return a.absence == nil }

func lookupOf(login tool.Login, account tool.Account, err error) (Lookup, error) {
	if errors.Is(err, tool.ErrNotFound) {
		return Lookup{Account: tool.Account{Login: login}, absence: err}, nil
	}
	return Lookup{Account: account}, err
}

// named reads whichever account has the name.
func (l *Session) named(ctx context.Context, username model.Username) (Lookup, error) {
	account, err := l.accounts.Get(ctx, username)
	if err == nil {
		l.firstAccounts.At(username).SetFirst(account)
	}
	return account, err
}

func (l *Session) readAccount(ctx context.Context, username model.Username) (Lookup, error) {
	account, err := l.Tool.Account(ctx, l.Login(username))
	return lookupOf(l.Login(username), account, err)
}

// forget makes the next look-up read afresh, by either name and by ID.
func (l *Session) forget(username model.Username, account tool.Account) {
	l.accounts.Forget(username)
	l.accounts.Forget(l.Username(account.Login))
	l.accountsByID.At(account.ID).Forget()
}

func (l *Session) forgetRostersOf(login tool.Login) {
	l.rosters.ForgetIf(func(r Roster) bool { return r.Members[l.Username(login)] != nil })
}

// ListAccounts lists afresh. Of logins that differ by case alone it keeps the exact spelling, or none.
func (l *Session) ListAccounts(ctx context.Context) (map[model.Username]Lookup, error) {
	accounts, err := l.Tool.ListAccounts(ctx)
	byName := make(map[model.Username]Lookup, len(accounts))
	ambiguous := map[model.Username]bool{}
	for _, account := range accounts {
		username := l.Username(account.Login)
		if other, twin := byName[username]; twin && other.Login == l.Login(username) {
			continue
		} else if twin {
			ambiguous[username] = account.Login != l.Login(username)
		}
		byName[username] = Lookup{Account: account}
	}
	for username, undecided := range ambiguous {
		if undecided {
			delete(byName, username)
		}
	}
	return byName, err
}

// StateOf compares the account with the profile, where the provider manages it and has one.
func (l *Session) StateOf(found Lookup, profile *tool.Profile) spec.AccountState {
	account := found.Account
	if found.Replacement != nil {
		account = *found.Replacement
	}
	state := spec.AccountState{
		Missing: !found.Exists() && found.Replacement == nil, Replaced: found.Replacement != nil, Unfinished: account.Unfinished,
		Locked: account.Locked, PartlyLocked: account.PartlyLocked, OwnLock: account.OwnLock,
		LockGap: cmp.Or(account.LockGap, l.server.LockGap), CannotLock: account.CannotLock, Deactivated: account.Deactivated,
		SystemAdmin: account.SystemAdmin, AdminThrough: account.AdminThrough,
	}
	if l.ManageUsers && profile != nil && found.Exists() {
		state.Differences, _ = differences(account, *profile)
	}
	return state
}

// ReadUser reads the state of the user's account, and claims it.
func (l *Session) ReadUser(ctx context.Context, user spec.User) (spec.AccountState, error) {
	if err := l.recognize(ctx, user); err != nil {
		return spec.AccountState{}, err
	}
	account, err := l.Account(ctx, user.Username)
	if err == nil && account.Exists() {
		l.SetClaim(user.Username, Claim{ID: account.ID})
	}
	return l.StateOf(account, &user.Profile), err
}

// differences says how an account departs from a profile, in what the tool can and cannot change.
func differences(account tool.Account, profile tool.Profile) (changeable, fixed []string) {
	note := func(differs, isFixed bool, format, value string) {
		switch {
		case differs && isFixed:
			fixed = append(fixed, fmt.Sprintf(format, value))
		case differs:
			changeable = append(changeable, fmt.Sprintf(format, value))
		}
	}
	keptApart := account.FirstName != "" && account.LastName != ""
	note(account.Email != "" && !strings.EqualFold(account.Email, profile.Email), account.FixedEmail, "e-mail is %s", account.Email)
	note(!model.SameText(account.FullName, profile.FullName()) || (keptApart && !model.SameText(account.LastName, profile.LastName)),
		account.FixedName, "name is %q", account.FullName)
	if account.Organization != nil && profile.Organization != nil {
		note(!model.SameText(*account.Organization, *profile.Organization), false, "organization is %q", *account.Organization)
	}
	return changeable, fixed
}
