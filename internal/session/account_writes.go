package session

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// AccountChange is a user's change in one tool, with the two states that its plan showed.
type AccountChange struct {
	spec.UserChange
	Observed spec.AccountState
	Desired  spec.AccountState
	// Remembered is the account that state knows, if any.
	Remembered identity.Object
}

// accountWriter changes one user's account.
type accountWriter struct {
	*Session
	user spec.User
	// identity leads to the account through every write. It is empty while the user has none.
	identity identity.Object
}

func (w *accountWriter) read(ctx context.Context) (Lookup, error) {
	return w.ResolveAccount(ctx, w.user.Username, w.identity)
}

// write calls write if the account exists and needs it. The next read then asks the tool again.
func (w *accountWriter) write(ctx context.Context, needs func(tool.Account) bool, write func(tool.Account) error) error {
	return w.retryIfUncertain(ctx, func() error {
		account, err := w.read(ctx)
		if err != nil || !account.Exists() || !needs(account.Account) {
			return err
		}
		defer w.forgetAccount(w.user.Username, account.Account)
		return write(account.Account)
	})
}

func always(tool.Account) bool { return true }

// accountUpdate is an accountWriter for a user who stays.
type accountUpdate struct {
	accountWriter
	change AccountChange
	// created and adopted tell how the account became the user's in this run.
	created bool
	adopted bool
}

func (u *accountUpdate) password() tool.Password {
	return tool.Password{Secret: u.change.Password, MustChange: u.user.MustChangePassword}
}

// EnsureAccount makes the change. What takes access goes first, and what gives it last.
// It returns what state must remember, also beside an error.
func (s *Session) EnsureAccount(ctx context.Context, change AccountChange) (identity.Object, error) {
	user := *change.After
	if err := s.CheckUsername(tool.FieldUsername, user.Username); err != nil {
		return change.Remembered, err
	}
	ctx = transport.WithSecret(ctx, change.Password)
	found, err := s.FindUser(ctx, user, change.Remembered)
	if err != nil {
		return change.Remembered, err
	}
	u := &accountUpdate{accountWriter: accountWriter{Session: s, user: user}, change: change}
	if found.Exists() && change.Desired.Replaced {
		// The plan left that account alone.
		return change.Remembered, nil
	}
	if !found.Exists() {
		if hasAccount, err := u.handleMissing(ctx, found); err != nil || !hasAccount {
			return u.rememberOr(change.Remembered), err
		}
	} else {
		u.identity, u.adopted = found.Identity.Remember, change.IsNewIn(s.Name)
	}
	s.ClaimUser(user.Username, Claim{Object: u.identity, ReachesApply: true})
	err = s.userWrites.keep(accountKey{id: u.identity.ID}, func() error { return u.update(ctx) })
	return u.identity, err
}

func (u *accountUpdate) rememberOr(former identity.Object) identity.Object {
	if u.identity.ID == "" {
		return former
	}
	return u.identity
}

// handleMissing makes the account if the plan said so, and otherwise says what its lack means.
func (u *accountUpdate) handleMissing(ctx context.Context, found Lookup) (hasAccount bool, err error) {
	user := u.user
	switch {
	case found.Replacement != nil:
		u.ClaimUser(user.Username, Claim{Rejected: true, ReachesApply: true})
		WarnOfReplacement(ctx, user, ownerOf(*found.Replacement))
		return false, nil
	case u.isToBeCreated():
		return u.createOrExcuse(ctx)
	case u.server().LocksAhead && (user.Locked || u.change.Unlocks()):
		return false, u.lockAhead(ctx, found.Account)
	case user.Locked:
		u.warnOfNothingToLock(ctx, found)
	case !u.MakesAccounts():
		tool.Warn(ctx, string(user.Username)+" has no account yet",
			"%s has no account yet: manage_users is false, so it must come from the directory or a first log-in.",
			found.Login)
	}
	return false, nil
}

// isToBeCreated is false for a leaver whose account has vanished: it is not made again only to be locked.
func (u *accountUpdate) isToBeCreated() bool {
	isLeaver := u.user.Locked && u.change.Covers(u.Name)
	return u.MakesAccounts() && u.change.Desired.IsOwn() && !isLeaver
}

// createOrExcuse lets a run go on past an account that the tool refuses to make, if nobody was to use it or the person
// had one before: anyone can delete their account, and take its e-mail address to another. Under single sign-on, anyone
// can take a joiner's name or address.
func (u *accountUpdate) createOrExcuse(ctx context.Context) (hasAccount bool, err error) {
	err = u.create(ctx)
	if err == nil {
		return true, nil
	}
	if !isRefusal(err) {
		return false, err
	}
	isExcusable := u.user.Locked || u.change.Remembered.ID != ""
	if !isExcusable && (u.ManageUsers || !u.isCrowdedOut(ctx)) {
		return false, err
	}
	if account, readErr := u.read(ctx); readErr != nil || account.Exists() {
		return false, errors.Join(err, readErr)
	}
	u.ClaimUser(u.user.Username, Claim{WillNotCreate: true, ReachesApply: true})
	tool.Warn(ctx, string(u.user.Username)+" gets no account",
		"%s has no account, and none could be made, so their roles wait: %v.", u.user.Username, err)
	return false, nil
}

// isCrowdedOut reports whether something else has the user's name or e-mail address.
// A failed read counts as no, so that the creation's own error is reported.
func (u *accountUpdate) isCrowdedOut(ctx context.Context) bool {
	if named, err := u.Account(ctx, u.user.Username); err == nil && u.CheckNameIsFree(named) != nil {
		return true
	}
	owner, err := u.EmailOwner(ctx, u.user.Profile.Email)
	return err == nil && owner != ""
}

// create makes the account, or finishes one whose creation was cut short.
func (u *accountUpdate) create(ctx context.Context) error {
	user := u.user
	wanted := tool.NewAccount{
		Login:      u.Login(user.Username),
		Profile:    user.Profile,
		Password:   u.password(),
		Invite:     user.Invite && u.Kind.Invites,
		Replaces:   u.change.Covers(u.Name),
		ExternalID: user.LinkedAs(),
		Local:      user.Technical,
	}
	if wanted.Password.Secret == "" {
		wanted.Password.Secret, wanted.RandomPassword = tool.RandomPassword(), true
		ctx = transport.WithSecret(ctx, wanted.Password.Secret)
	}
	u.created, u.adopted = true, false
	if err := u.retryIfUncertain(ctx, func() error { return u.tryToCreate(ctx, wanted) }); err != nil {
		return err
	}
	if user.Invite && !u.Kind.Invites {
		u.warnOfNoInvitation(ctx)
	}
	return nil
}

func (u *accountUpdate) tryToCreate(ctx context.Context, wanted tool.NewAccount) error {
	account, err := u.read(ctx)
	if err != nil {
		return err
	}
	if account.Exists() && !account.Unfinished {
		// An earlier try made it, and may have stopped short of its last step.
		u.identity = account.Identity.Remember
		defer u.forgetAccount(u.user.Username, account.Account)
		return u.Tool.UpdateAccount(ctx, account.Account, wanted.Profile)
	}
	created, err := u.Tool.CreateAccount(ctx, wanted)
	// Making an account can take away what a former one of that name left behind.
	u.forgetMemberListsWith(wanted.Login)
	if err != nil {
		u.forgetAccount(u.user.Username, account.Account)
		return err
	}
	u.accountsByID.At(created.ID).Forget()
	u.accounts.Set(u.user.Username, Lookup{Account: created})
	u.identity = identityOf(created)
	return nil
}

// update changes an account that exists.
func (u *accountUpdate) update(ctx context.Context) error {
	account, err := u.read(ctx)
	if err != nil {
		return err
	}
	if !account.Exists() {
		return fmt.Errorf("the account %s was deleted during this run: %w", account.Login, transport.ErrNotYet)
	}
	if account.Identity.Unproven {
		return u.revokeOnly(ctx)
	}
	if account.Unfinished && u.MakesAccounts() {
		if err := u.create(ctx); err != nil {
			return err
		}
	}
	if err := u.ensureLockAndAdmin(ctx); err != nil {
		return err
	}
	if err := u.ensureName(ctx); err != nil {
		return err
	}
	if err := u.ensureLink(ctx); err != nil || !u.ManageUsers {
		return err
	}
	return u.ensureDetails(ctx)
}

// ensureLink writes a corrected external_id. A local account is linked only on request, since its password then stops working.
func (u *accountUpdate) ensureLink(ctx context.Context) error {
	linker, links := u.Tool.(tool.AccountLinker)
	if !links || !u.server().LinksAccounts || u.user.Technical {
		return nil
	}
	needs := func(account tool.Account) bool {
		if account.Unlinked {
			return !u.change.Desired.Unlinked
		}
		return u.hasOtherExternalID(account, u.user)
	}
	err := u.write(ctx, needs, func(account tool.Account) error {
		return linker.LinkAccount(ctx, account, u.user.LinkedAs())
	})
	if isRefusal(err) {
		tool.Warn(ctx, "the external ID of "+string(u.user.Username)+" stays",
			"The external ID of %s was not changed, and stays as drift: %v.", u.user.Username, err)
		return nil
	}
	return err
}

// ensureDetails writes the profile and the password, and invites.
func (u *accountUpdate) ensureDetails(ctx context.Context) error {
	username := u.user.Username
	err := u.ensureProfile(ctx)
	if isRefusal(err) {
		tool.Warn(ctx, "the profile of "+string(username)+" stays",
			"The name or e-mail address of %s was not changed, and stays as drift: %v.", username, err)
	} else if err != nil {
		return err
	}
	if u.adopted && (u.change.Password != "" || u.user.Invite) {
		tool.Warn(ctx, string(username)+" keeps the password",
			"%s already had an account, so it keeps its password and gets no invitation. Raise password_wo_version to "+
				"set the password.", username)
	}
	if u.adopted || u.created {
		return nil
	}
	if u.change.ResetsPassword() && u.change.Password != "" {
		if err := u.write(ctx, always, func(account tool.Account) error { return u.Tool.SetPassword(ctx, account, u.password()) }); err != nil {
			return err
		}
	}
	if u.change.Invites() {
		return u.invite(ctx)
	}
	return nil
}

// ensureProfile also writes where no read shows a difference: a new e-mail address that the tool hides, and an adopted
// account, whose hidden rights the update resets.
func (u *accountUpdate) ensureProfile(ctx context.Context) error {
	profile := u.user.Profile
	needs := func(account tool.Account) bool {
		changeable, fixed := differences(account, profile)
		hidesNewEmail := u.change.ChangesEmail() && account.Email == ""
		if hidesNewEmail && account.FixedEmail {
			fixed = append(fixed, "the e-mail address")
		}
		if len(fixed) > 0 {
			tool.Warn(ctx, "the profile of "+string(u.user.Username)+" stays",
				"Its API cannot change this part of the account %s: %s. Change it there by hand.",
				account.Login, strings.Join(fixed, ", "))
		}
		mayDifferUnseen := (hidesNewEmail || u.adopted) && !u.created
		return len(changeable) > 0 || (mayDifferUnseen && !account.FixedEmail)
	}
	if err := u.write(ctx, needs, func(account tool.Account) error { return u.Tool.UpdateAccount(ctx, account, profile) }); err != nil {
		return err
	}
	account, err := u.read(ctx)
	if err != nil || !account.Exists() {
		return err
	}
	if left, _ := differences(account.Account, profile); len(left) > 0 {
		return fmt.Errorf("the %s", strings.Join(left, ", "))
	}
	return nil
}

func (u *accountUpdate) invite(ctx context.Context) error {
	inviter, invites := u.Tool.(tool.Inviter)
	if !invites {
		u.warnOfNoInvitation(ctx)
		return nil
	}
	err := u.write(ctx, always, func(account tool.Account) error { return inviter.Invite(ctx, account) })
	if isRefusal(err) {
		tool.Warn(ctx, string(u.user.Username)+" gets no invitation", "%s was not invited: %v.", u.user.Username, err)
		return nil
	}
	return err
}

func (u *accountUpdate) warnOfNoInvitation(ctx context.Context) {
	tool.Warn(ctx, string(u.user.Username)+" gets no invitation",
		"It has no first-log-in mail, so send_invitation sends %s none from it. Set password_wo, or point them to its "+
			"own way to get a password.", u.user.Username)
}
