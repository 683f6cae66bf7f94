package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// accountStep is the change of a user in one tool that they stay in. The plan and the apply both go through it.
type accountStep struct {
	session.AccountChange
	session *session.Session
	user    spec.User
	// isFresh is set where state cannot tell what the tool has, as for a creation.
	isFresh bool
	// isUnread is set if a fresh tool could not be read.
	isUnread bool
	// found is the account that was read, if one had to be.
	found session.Lookup
	// portalRole is the one that the person has, if it is another than the configured one.
	portalRole          model.PortalRole
	withholdsPortalRole bool
}

// planAccounts decides what becomes of each account. It reads only those that state does not know as the user's.
func (r *Reconciler) planAccounts(ctx context.Context, change spec.UserChange) (map[model.ToolName]*accountStep, notice.Failures) {
	steps := map[model.ToolName]*accountStep{}
	if change.After == nil {
		return steps, notice.Failures{}
	}
	var toRead model.Tools
	for _, name := range change.After.Tools {
		steps[name] = newAccountStep(ctx, r.Session(name), change)
		if steps[name].isFresh || steps[name].adopts() {
			toRead = append(toRead, name)
		}
	}
	failed := r.InEach(ctx, toRead, func(ctx context.Context, s *session.Session) error {
		return r.readAccountStep(ctx, steps[s.Name])
	})
	for name, step := range steps {
		step.isUnread = step.isFresh && failed[name] != nil
		r.decideAccount(ctx, step)
		step.claim()
	}
	return steps, failed
}

func newAccountStep(ctx context.Context, s *session.Session, change spec.UserChange) *accountStep {
	stored := change.Private.Tools[s.Name].On(s.URL).User
	step := &accountStep{
		AccountChange: session.AccountChange{UserChange: change.In(s.Name), Observed: stored.Account, Remembered: stored.Identity},
		session:       s, user: *change.After, isFresh: !change.Covers(s.Name), portalRole: stored.PortalRole,
	}
	// If a stranger has taken the name bob, bob can go on as robert.
	leavesTakenName := step.Observed.Replaced && step.Renames() && !step.Observed.Owner.Login.Is(s.Login(step.user.Username))
	if step.isFresh || leavesTakenName {
		step.Observed = spec.AccountState{Missing: true}
	}
	// What counts as proof depends on how the server is set up, which only a server that is up tells.
	if step.Observed.Replaced && !s.IsDown(ctx) && s.CheckAdoption(step.user, step.Observed) == nil {
		step.Observed.Replaced = false
	}
	return step
}

// adopts reports whether an account that state does not know becomes the user's.
func (a *accountStep) adopts() bool { return a.IsNewIn(a.session.Name) && a.Observed.IsOwn() }

func (a *accountStep) creates() bool { return a.Observed.Missing && !a.Desired.Missing }

// revives reports whether a locked account is adopted and unlocked.
func (a *accountStep) revives() bool {
	isLockedOnPurpose := a.Observed.Locked && !a.Observed.Unfinished
	return a.adopts() && isLockedOnPurpose && !a.Desired.Locked
}

// readAccountStep finds the account that the user would get, and refuses a creation that cannot succeed.
func (r *Reconciler) readAccountStep(ctx context.Context, step *accountStep) (err error) {
	s, user := step.session, step.user
	if step.found, err = s.FindUser(ctx, user, step.Remembered); err != nil || !step.isFresh {
		return err
	}
	found := step.found
	step.Observed = s.StateOf(found, &user)
	switch {
	case found.Exists():
		step.Observed.Locked = s.CandidateState(found).Locked
		if former := s.Username(found.Login); former != user.Username && identity.SameExternalID(found.ExternalID, user.ExternalID) {
			r.registry.AddRename(former, user.Username)
		}
		return nil
	case found.Replacement != nil && s.ManageUsers:
		return s.CheckAdoption(user, step.Observed)
	case !s.ManageUsers, !s.MakesAccounts(), user.Locked:
		// Under single sign-on anyone can take a name or an e-mail address, which must not fail the run.
		return nil
	}
	return cmp.Or(s.CheckNameIsFree(found), checkEmailIsFree(ctx, s, user))
}

func checkEmailIsFree(ctx context.Context, s *session.Session, user spec.User) error {
	owner, err := s.ListedEmailOwner(ctx, user.Profile.Email)
	if err != nil || owner == "" {
		return err
	}
	return notice.Refuse(tool.FieldEmail, "The e-mail address is taken",
		"%s: the account %s has %s, and the tool allows an address only once. Nothing was changed. If that is the same "+
			"person, write renamed_from, "+
			"or map the name in the provider's usernames. If not, first give that account another address.",
		s.Name, owner, user.Profile.Email)
}

// decideAccount sets the desired state.
func (r *Reconciler) decideAccount(ctx context.Context, step *accountStep) {
	s, user := step.session, step.user
	what := fmt.Sprintf("account of %s in %s", user.Username, s.Name)
	step.Desired = step.Observed
	switch {
	case step.Observed.IsOwn():
		r.decideExisting(ctx, step, what)
	case step.Observed.Replaced, awaitsAccounts(ctx, s):
	case step.isFresh:
		step.Desired = s.NewAccountState(user)
	case !user.Locked && s.MakesAccounts() && r.mayRepair(ctx, what, projectScope{}, model.CreateUser):
		step.Desired = s.NewAccountState(user)
	}
	if r.keepsPortalRoles(s.Name) && !step.isFresh && user.PortalRole != model.PortalUser {
		step.withholdsPortalRole = !step.Desired.IsOwn() || step.Observed.Unproven || !r.mayRestorePortalRole(ctx, step)
	}
}

// awaitsAccounts reports whether accounts come only from the directory or a first log-in. It asks the server first, since
// the plan before an apply may be the first in its run to need the answer.
func awaitsAccounts(ctx context.Context, s *session.Session) bool {
	return !s.ManageUsers && !s.IsDown(ctx) && !s.MakesAccounts()
}

func (r *Reconciler) mayRestorePortalRole(ctx context.Context, step *accountStep) bool {
	wasLoweredByHand := step.portalRole != "" && step.portalRole != model.PortalAdmin && step.Before.PortalRole == step.user.PortalRole
	return !wasLoweredByHand || r.mayRepair(ctx, "portal role of "+string(step.user.Username), projectScope{}, model.ChangePortalRole)
}

func (r *Reconciler) decideExisting(ctx context.Context, step *accountStep, what string) {
	s, user, observed, desired := step.session, step.user, step.Observed, &step.Desired
	if user.Locked && observed.CannotLock == "" {
		desired.Locked, desired.PartlyLocked = true, false
	}
	if !observed.Unproven {
		desired.Differences, desired.OtherExternalID = nil, false
		desired.Unfinished = observed.Unfinished && !s.MakesAccounts()
		desired.Unlinked = observed.Unlinked && !step.asksForLink()
		if !user.Locked && observed.IsLockedAtAll() && r.mayUnlock(ctx, step, what) {
			desired.Locked, desired.PartlyLocked = false, false
		}
	}
	isUnwantedAdmin := r.SystemAdmins != nil && !slices.Contains(r.SystemAdmins, user.Username)
	isRevived := step.adopts() && observed.Locked && !desired.Locked
	if (isUnwantedAdmin || isRevived) && observed.AdminThrough == "" {
		desired.SystemAdmin = false
	}
}

// asksForLink reports whether the configuration says that a local account is to be linked, which ends its password.
func (a *accountStep) asksForLink() bool {
	namesIdentity := a.user.HasExternalID() && (a.ChangesExternalID() || a.adopts())
	return !a.user.Technical && (a.user.Adopt || namesIdentity)
}

// mayUnlock reports whether a lock that the configuration does not want is the provider's to undo.
func (r *Reconciler) mayUnlock(ctx context.Context, step *accountStep, what string) bool {
	isReturningLeaver := step.adopts() && step.Observed.OwnLock
	if step.Unlocks() || step.Observed.Unfinished || isReturningLeaver {
		return true
	}
	return step.session.ManageUsers && !r.KeepLocks && r.mayRepair(ctx, what, projectScope{}, model.UnlockUser)
}

// claim tells the run's memberships which account is the user's.
func (a *accountStep) claim() {
	claim := session.Claim{
		WillCreate:    a.creates(),
		WillNotCreate: a.Desired.Missing && a.session.MakesAccounts(),
		Rejected:      a.Desired.Replaced,
		WillRename:    a.Renames() || (a.adopts() && a.session.CanRename()),
		ReachesApply:  !a.IsUpdate() || a.isFresh || a.hasWork(),
	}
	switch {
	case a.found.Exists() && a.found.ID != "" && a.Desired.IsOwn():
		claim.Object = a.found.Identity.Remember
	case a.Observed.IsOwn() && !a.adopts():
		claim.Object = a.Remembered
	}
	a.session.ClaimUser(a.user.Username, claim)
}

// hasWork reports whether the apply has something to do in the tool.
func (a *accountStep) hasWork() bool {
	isUnsettled := a.isFresh || a.adopts() || a.Private.Tools[a.session.Name].Unfinished
	restoresPortalRole := a.portalRole != "" && !a.withholdsPortalRole
	changesAccount := a.Renames() || !reflect.DeepEqual(a.Observed, a.Desired)
	return isUnsettled || restoresPortalRole || changesAccount
}

// operations says what the step does to the person's access.
func (a *accountStep) operations() (operations []access.Operation) {
	observed := a.Observed
	// People edit their own profiles, which changes nobody's access.
	observed.Differences = nil
	before, after := observed.Describe(false), a.Desired.Describe(a.user.Locked)
	for _, reason := range a.reasons() {
		operation := accountOperation(a.session.Name, a.user.Username, reason, before, after)
		switch reason {
		case access.AccountCreated:
			operation.Gives = !a.user.Locked
		case access.Unlocked:
			operation.Gives = true
		case access.Locked, access.AdminWithdrawn:
			operation.Takes = true
		case access.AccountLinked:
			operation.Gives, operation.Takes = true, true
		case access.AccountRenamed:
			operation.Before.Principal = access.User(a.Before.Username)
		default:
		}
		operations = append(operations, operation)
	}
	return operations
}

// reasons lists what happens to the account.
func (a *accountStep) reasons() (reasons []access.Reason) {
	observed, desired := a.Observed, a.Desired
	if a.creates() {
		return []access.Reason{access.AccountCreated}
	}
	if !observed.IsOwn() {
		return nil
	}
	if a.adopts() {
		reasons = append(reasons, access.AccountAdopted)
	}
	if a.Renames() {
		reasons = append(reasons, access.AccountRenamed)
	}
	if desired.Locked && !observed.Locked {
		reasons = append(reasons, access.Locked)
	}
	if observed.IsLockedAtAll() && !desired.IsLockedAtAll() {
		reasons = append(reasons, access.Unlocked)
	}
	if observed.SystemAdmin && !desired.SystemAdmin {
		reasons = append(reasons, access.AdminWithdrawn)
	}
	if a.replacesPassword() {
		reasons = append(reasons, access.PasswordSet)
	}
	if a.relinks() {
		reasons = append(reasons, access.AccountLinked)
	}
	return reasons
}

// replacesPassword is false for an account that is being adopted, which keeps its own.
func (a *accountStep) replacesPassword() bool {
	wasAlreadyOwn := a.Observed.IsOwn() && !a.adopts()
	return wasAlreadyOwn && a.ResetsPassword() && a.session.ManageUsers
}

// mailOperations change no right, but whoever gets the account's mail can set its password.
func (a *accountStep) mailOperations() (operations []access.Operation) {
	s, user := a.session, a.user
	if !a.Observed.IsOwn() || !s.ManageUsers {
		return nil
	}
	if a.ChangesEmail() {
		operations = append(operations, accountOperation(s.Name, user.Username, access.EmailChanged, a.Before.Profile.Email, user.Profile.Email))
	}
	if a.Invites() && session.Can[tool.Inviter](s) {
		operations = append(operations, accountOperation(s.Name, user.Username, access.Invited, "", ""))
	}
	return operations
}

// relinks reports whether another identity will log in to the account.
func (a *accountStep) relinks() bool {
	if a.Observed.Unlinked {
		return !a.Desired.Unlinked
	}
	isLinkable := a.session.LinksAccounts() && !a.user.Technical
	correctsID := isLinkable && a.ChangesExternalID() && a.user.HasExternalID()
	return (correctsID || a.Observed.OtherExternalID) && !a.Observed.Unproven
}

func accountOperation(name model.ToolName, username model.Username, reason access.Reason, before, after string) access.Operation {
	target := access.Target{Principal: access.User(username)}
	return access.Operation{Tool: name, Reason: reason, Before: &access.Binding{Target: target, Native: before}, After: &access.Binding{Target: target, Native: after}}
}

// check refuses what the tool's rules do not allow.
func (a *accountStep) check(ctx context.Context) error {
	s, user := a.session, a.user
	if err := s.CheckUsername(tool.FieldUsername, user.Username); err != nil {
		return err
	}
	if a.Renames() && user.RenamedFrom == a.Before.Username && !a.isFresh {
		if err := s.CheckRename(ctx, user, a.Remembered); err != nil {
			return err
		}
	}
	account := tool.NewAccount{Login: s.Login(user.Username), Profile: user.Profile, Local: user.Technical}
	switch {
	case a.creates(), a.ResetsPassword() && s.ManageUsers:
		account.Password.Secret = a.Password
	case !s.ManageUsers, !a.ChangesProfile() && !a.adopts():
		return nil
	}
	_, isMapped := s.Usernames[user.Username]
	err := s.Tool.CheckAccount(account)
	// A server that makes no accounts is no obstacle for one that it has.
	if _, makesNone := errors.AsType[*tool.SettingError](err); makesNone {
		return s.RuleProblem(err, a.creates())
	}
	return s.RuleProblem(err, a.creates() && !isMapped)
}
