package session

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// AccountStep is a user's change in one tool, with the two states that its plan showed.
type AccountStep struct {
	spec.UserChange
	Held, Wanted spec.AccountState
}

func (s AccountStep) password() tool.Password {
	return tool.Password{Secret: s.Password, MustChange: s.After.MustChangePassword}
}

// changeAccount runs a step on what the tool holds. Unless the step says otherwise, the next look-up reads afresh.
func (l *Session) changeAccount(ctx context.Context, username model.Username, step func(Lookup) (stillTrue bool, err error)) error {
	return l.settle(ctx, func() error {
		account, err := l.Account(ctx, username)
		if err != nil {
			return err
		}
		stillTrue, err := step(account)
		if err != nil || !stillTrue {
			l.forget(username, account.Account)
		}
		return err
	})
}

// writeAccount is changeAccount for a write that an account needs only if it exists and the test holds.
func (l *Session) writeAccount(ctx context.Context, username model.Username, needs func(tool.Account) bool, write func(tool.Account) error) error {
	return l.changeAccount(ctx, username, func(account Lookup) (bool, error) {
		if !account.Exists() || !needs(account.Account) {
			return true, nil
		}
		return false, write(account.Account)
	})
}

func always(tool.Account) bool { return true }

// EnsureAccount makes the change. What takes access goes first, and what gives it last.
func (l *Session) EnsureAccount(ctx context.Context, step AccountStep) error {
	user := *step.After
	if err := cmp.Or(l.CheckUsername(tool.FieldUsername, user.Username), l.recognize(ctx, user)); err != nil {
		return err
	}
	ctx = transport.WithSecret(ctx, step.Password)
	return l.users.keep(user.Username, func() error {
		made, err := l.createIfMissing(ctx, step)
		if err != nil {
			return l.excuseUnmade(ctx, user, err)
		}
		account, err := l.Account(ctx, user.Username)
		if err != nil {
			return err
		}
		switch {
		case account.Exists():
		case l.server.LocksAhead && (user.Locked || step.Unlocks()):
			return l.lockAhead(ctx, step, account.Account)
		case account.Replacement == nil && !user.Locked && l.MakesAccounts():
			return nil
		case account.Replacement == nil && !user.Locked:
			tool.Warn(ctx, string(user.Username)+" has no account yet",
				"%s has no account yet: manage_users is false, so it must come from the directory or a first log-in.", account.Login)
			return nil
		case !l.acceptsReplacement(ctx, user, account):
			return nil
		}
		id, _ := l.known.account(user.Username)
		l.SetClaim(user.Username, Claim{ID: id})
		l.users.mark(byID(id))
		if err := l.ensureStanding(ctx, step, made); err != nil || !l.ManageUsers {
			return err
		}
		return l.ensureDetails(ctx, step, made)
	})
}

// excuseUnmade lets a run go on past an account that the tool refuses to make, if nobody was to use it or the person
// had one before: anyone can delete their account, and take its address to another.
func (l *Session) excuseUnmade(ctx context.Context, user spec.User, err error) error {
	former, _ := l.known.account(user.Username)
	if account, readErr := l.Account(ctx, user.Username); (!user.Locked && former == "") || !isRefusal(err) || readErr != nil || account.Exists() {
		return err
	}
	l.SetClaim(user.Username, Claim{StaysAway: true})
	tool.Warn(ctx, string(user.Username)+" gets no account", "%s has no account, and none could be made, so their roles wait: %v.", user.Username, err)
	return nil
}

// createIfMissing reports whether it has begun to make the account.
func (l *Session) createIfMissing(ctx context.Context, step AccountStep) (made bool, err error) {
	user := *step.After
	if !l.MakesAccounts() || step.Wanted.Missing || step.Wanted.Replaced {
		return false, nil
	}
	wanted := tool.NewAccount{
		Login: l.Login(user.Username), Profile: user.Profile, Password: step.password(), Invite: user.Invite && l.Kind.Invites,
		Replaces: step.Covered(l.Name), ExternalID: cmp.Or(user.ExternalID, string(user.Username)), Local: user.Technical,
	}
	if step.Password == "" {
		wanted.Password.Secret, wanted.RandomPassword = tool.RandomPassword(), true
		ctx = transport.WithSecret(ctx, wanted.Password.Secret)
	}
	err = l.changeAccount(ctx, user.Username, func(account Lookup) (bool, error) {
		if made && account.Replacement != nil {
			account = Lookup{Account: *account.Replacement}
			l.known.learn(user.Username, account.ID)
		}
		switch {
		case account.Exists() && !account.Unfinished && made:
			// An earlier try made it, and may have stopped short of its last step.
			return false, l.Tool.UpdateAccount(ctx, account.Account, user.Profile)
		case account.Exists() && !account.Unfinished, account.Replacement != nil, user.Locked && step.Covered(l.Name) && !account.Exists():
			return true, nil
		}
		made = true
		created, err := l.Tool.CreateAccount(ctx, wanted)
		// Making an account can take away what a former one of that name left behind.
		l.forgetRostersOf(wanted.Login)
		if err == nil {
			l.accounts.Set(user.Username, Lookup{Account: created})
			l.known.learn(user.Username, created.ID)
		}
		return true, err
	})
	if made && err == nil && user.Invite && !l.Kind.Invites {
		warnOfNoMail(ctx, user.Username)
	}
	return made, err
}

func warnOfNoMail(ctx context.Context, username model.Username) {
	tool.Warn(ctx, string(username)+" gets no invitation",
		"It has no first-log-in mail, so send_invitation sends %s none from it. Set password_wo, or point them to its own way to get a password.", username)
}

// ensureDetails writes the profile and the password, and invites.
func (l *Session) ensureDetails(ctx context.Context, step AccountStep, made bool) error {
	user, takeOver := *step.After, step.IsNewIn(l.Name) && !made
	if err := l.ensureProfile(ctx, step, made); isRefusal(err) {
		tool.Warn(ctx, "the profile of "+string(user.Username)+" stays", "The name or address of %s was not changed, and stays as drift: %v.", user.Username, err)
	} else if err != nil {
		return err
	}
	if takeOver && (step.Password != "" || user.Invite) {
		tool.Warn(ctx, string(user.Username)+" keeps the password",
			"%s already had an account, so it keeps its password and gets no invitation. Raise password_wo_version to set the password.", user.Username)
	}
	if takeOver || made {
		return nil
	}
	if step.ResetsPassword() && step.Password != "" {
		err := l.writeAccount(ctx, user.Username, always, func(account tool.Account) error { return l.Tool.SetPassword(ctx, account, step.password()) })
		if err != nil {
			return err
		}
	}
	if step.Invites() {
		return l.invite(ctx, user.Username)
	}
	return nil
}

// ensureProfile also writes where no read shows a difference: a new address that the tool
// hides, and an account that is taken over, whose hidden rights the update resets.
func (l *Session) ensureProfile(ctx context.Context, step AccountStep, made bool) error {
	user := *step.After
	needs := func(account tool.Account) bool {
		changeable, fixed := differences(account, user.Profile)
		unseen := step.ChangesEmail() && account.Email == ""
		if unseen && account.FixedEmail {
			fixed = append(fixed, "the address")
		}
		if len(fixed) > 0 {
			tool.Warn(ctx, "the profile of "+string(user.Username)+" stays",
				"Its API cannot change this part of the account %s: %s. Change it there by hand.", account.Login, strings.Join(fixed, ", "))
		}
		return len(changeable) > 0 || ((unseen || step.IsNewIn(l.Name)) && !made && !account.FixedEmail)
	}
	if err := l.writeAccount(ctx, user.Username, needs, func(account tool.Account) error { return l.Tool.UpdateAccount(ctx, account, user.Profile) }); err != nil {
		return err
	}
	account, err := l.Account(ctx, user.Username)
	if left := l.StateOf(account, &user.Profile).Differences; err == nil && len(left) > 0 {
		return fmt.Errorf("the %s", strings.Join(left, ", "))
	}
	return err
}

func (l *Session) invite(ctx context.Context, username model.Username) error {
	inviter, invites := l.Tool.(tool.Inviter)
	if !invites {
		warnOfNoMail(ctx, username)
		return nil
	}
	err := l.writeAccount(ctx, username, always, func(account tool.Account) error { return inviter.Invite(ctx, account) })
	if isRefusal(err) {
		tool.Warn(ctx, string(username)+" gets no invitation", "%s was not invited: %v.", username, err)
		return nil
	}
	return err
}
