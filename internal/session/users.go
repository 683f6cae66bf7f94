package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// FindUser finds a devops_user's account. That is the remembered one if it still exists. Otherwise it is the account
// that the user may adopt, with the outcome identity.New. One that has the name and may not be adopted is the Replacement.
func (s *Session) FindUser(ctx context.Context, user spec.User, remembered identity.Object) (Lookup, error) {
	found, err := s.ResolveAccount(ctx, user.Username, remembered)
	if err != nil {
		return Lookup{}, err
	}
	if found.Identity.Unproven && isSamePerson(user, ownerOf(found.Account)) {
		found.Identity = identity.Result{Outcome: identity.Renamed, Remember: identityOf(found.Account)}
	}
	// An import, and release 0.1.0, knew the account by its name alone.
	wasAdoptedByName := remembered.ID == "" && remembered.Name != ""
	if found.Exists() && (found.Identity.Outcome != identity.New || wasAdoptedByName) {
		return found, nil
	}
	return s.findAdoptable(ctx, user, found)
}

func (s *Session) findAdoptable(ctx context.Context, user spec.User, found Lookup) (Lookup, error) {
	named := found.Replacement
	if found.Exists() {
		named = &found.Account
	}
	if named != nil && s.CheckAdoption(user, s.replacementState(*named)) == nil {
		return adopted(*named, found.Identity), nil
	}
	elsewhere, err := s.findUnderAnotherName(ctx, user)
	if err != nil {
		return Lookup{}, err
	}
	if elsewhere != nil {
		return adopted(*elsewhere, found.Identity), nil
	}
	if !found.Exists() {
		return found, nil
	}
	return rejected(*named), nil
}

// rejected is the look-up of a person who has no account, where that one has their name.
func rejected(other tool.Account) Lookup {
	return Lookup{
		Account: tool.Account{Login: other.Login}, absence: errReplaced, Replacement: &other,
		Identity: identity.Result{Outcome: identity.Replaced},
	}
}

func adopted(account tool.Account, former identity.Result) Lookup {
	return Lookup{Account: account, Identity: identity.Result{Outcome: identity.New, Remember: identityOf(account), IDReusedBy: former.IDReusedBy}}
}

// findUnderAnotherName is for accounts that the provider does not name. Under single sign-on, joe may have typed
// "joey" at his first log-in. The external ID is the better proof, so it goes before the e-mail address.
func (s *Session) findUnderAnotherName(ctx context.Context, user spec.User) (*tool.Account, error) {
	byExternalID := user.HasExternalID() && Can[tool.AccountLinker](s)
	byEmail := s.peopleChooseNames()
	if !byExternalID && !byEmail {
		return nil, nil
	}
	accounts, err := s.accounts.List(ctx)
	if err != nil {
		return nil, fmt.Errorf("looking for an account of %s under another name: %w", user.Username, err)
	}
	var sameEmail []tool.Account
	for _, account := range accounts {
		isOtherPerson := !account.Bot && !s.IsSelf(account.Login) && !account.Login.Is(s.Login(user.Username))
		switch {
		case !isOtherPerson:
		case byExternalID && identity.SameExternalID(account.ExternalID, user.ExternalID):
			return s.reread(ctx, account.Account)
		case s.isLinkedToAnother(user, ownerOf(account.Account)):
		case byEmail && strings.EqualFold(account.Email, user.Profile.Email):
			sameEmail = append(sameEmail, account.Account)
		}
	}
	// Two people can share a mailbox. An address proves something only where the tool allows it once.
	if len(sameEmail) != 1 || !s.Kind.UniqueEmail {
		return nil, nil
	}
	return s.reread(ctx, sameEmail[0])
}

// reread gives an account of the first listing as it is now, or nil if it is gone.
func (s *Session) reread(ctx context.Context, account tool.Account) (*tool.Account, error) {
	now, err := s.accountWithID(ctx, account.ID)
	if err != nil || !now.Exists() {
		return nil, err
	}
	return &now.Account, nil
}

// peopleChooseNames reports whether an account's name may be no proof of whose it is. Where a tool gives roles by name
// before the first log-in, the name is the directory's, and all that the tool itself goes by.
func (s *Session) peopleChooseNames() bool { return !s.ManageUsers && !s.server().GrantsAhead }

func ownerOf(account tool.Account) spec.AccountOwner {
	return spec.AccountOwner{Login: account.Login, Email: account.Email, FullName: account.FullName, ExternalID: account.ExternalID, Bot: account.Bot}
}

func isSamePerson(user spec.User, owner spec.AccountOwner) bool {
	return hasSameExternalID(user, owner) || strings.EqualFold(owner.Email, user.Profile.Email)
}

func hasSameExternalID(user spec.User, owner spec.AccountOwner) bool {
	return identity.SameExternalID(owner.ExternalID, user.ExternalID)
}

// isLinkedToAnother reports whether someone else logs in to the account, whatever its name and e-mail address say:
// liz became lizb, and a joiner got her former name and address. A link under the account's own name is only the default.
func (s *Session) isLinkedToAnother(user spec.User, owner spec.AccountOwner) bool {
	hasOwnID := owner.ExternalID != "" && !owner.Login.Is(tool.Login(owner.ExternalID))
	return hasOwnID && s.linksByExternalID(user) && !hasSameExternalID(user, owner)
}

// linksByExternalID reports whether the provider links the user's account here, under a configured external_id.
func (s *Session) linksByExternalID(user spec.User) bool {
	isLinkable := s.server().LinksAccounts && Can[tool.AccountLinker](s) && !user.Technical
	return isLinkable && user.HasExternalID()
}

// CheckAdoption refuses an account of the user's name that may be someone else's. It sends no request.
func (s *Session) CheckAdoption(user spec.User, account spec.AccountState) error {
	owner := account.Owner
	sameName := model.SameText(owner.FullName, user.Profile.FullName())
	refuse := func(evidence string) error {
		return notice.Refuse(tool.FieldUsername, "The account already exists",
			"%s: %s exists with %s, and may be someone else's. Nothing was changed. "+
				"If it is this person's, import it with the ID %q, or set adopt_existing = true.",
			s.Name, owner.Login, evidence, user.Username)
	}
	switch {
	case owner.Bot:
		return notice.Refuse(tool.FieldUsername, "The username is taken",
			"%s: %s is one of the tool's own accounts. Nothing was changed. Choose another username.", s.Name, owner.Login)
	case user.Adopt, account.Unfinished, hasSameExternalID(user, owner):
		return nil
	case s.isLinkedToAnother(user, owner):
		return refuse("the external ID " + owner.ExternalID)
	case account.Locked && !user.Locked && !sameName:
		// John Smith left as jsmith, and Jane Smythe gets his name and address. His password and tokens must not come back.
		return refuse(fmt.Sprintf("a lock and the name %q", owner.FullName))
	case strings.EqualFold(owner.Email, user.Profile.Email):
		return nil
	case !s.ManageUsers && s.trustsDirectoryName(user, owner):
		return nil
	case owner.Email != "":
		return refuse("the e-mail address " + owner.Email)
	case !sameName:
		return refuse(fmt.Sprintf("the name %q", owner.FullName))
	}
	return nil
}

// trustsDirectoryName reports whether the name of an account from a directory has to do, or is confirmed by the directory.
func (s *Session) trustsDirectoryName(user spec.User, owner spec.AccountOwner) bool {
	showsNothingElse := owner.Email == "" && owner.ExternalID == ""
	return !s.peopleChooseNames() || showsNothingElse || identity.SameExternalID(owner.ExternalID, user.LinkedAs())
}

// CheckNameIsFree refuses a username that the tool has given to something other than an account, such as an organization.
func (s *Session) CheckNameIsFree(found Lookup) error {
	if !errors.Is(found.absence, tool.ErrNameTaken) {
		return nil
	}
	return notice.Refuse(tool.FieldUsername, "The username is taken",
		"%s: %v. Nothing was changed. Choose another username, or map this one in the provider's usernames.",
		s.Name, found.absence)
}

// EmailOwner names the account that keeps a new one from getting the e-mail address, or is empty.
func (s *Session) EmailOwner(ctx context.Context, email string) (tool.Login, error) {
	if !s.Kind.UniqueEmail {
		return "", nil
	}
	if finder, finds := s.Tool.(tool.EmailFinder); finds {
		return finder.EmailOwner(ctx, email)
	}
	accounts, err := s.accounts.List(ctx)
	for _, account := range accounts {
		if strings.EqualFold(account.Email, email) {
			return account.Login, nil
		}
	}
	return "", err
}

// ListedEmailOwner is like EmailOwner, but looks only where that costs little: in a listing that the run has anyway.
func (s *Session) ListedEmailOwner(ctx context.Context, email string) (tool.Login, error) {
	if !s.Kind.UniqueEmail {
		return "", nil
	}
	for _, account := range s.accounts.Listed() {
		if !strings.EqualFold(account.Email, email) {
			continue
		}
		now, err := s.reread(ctx, account.Account)
		if err != nil || now == nil || !strings.EqualFold(now.Email, email) {
			return "", err
		}
		return now.Login, nil
	}
	return "", nil
}

// StateOf describes an account. With a user, it also says how the account differs from their configuration.
func (s *Session) StateOf(found Lookup, user *spec.User) spec.AccountState {
	if found.Replacement != nil {
		return s.replacementState(*found.Replacement)
	}
	state := s.stateOf(found.Account)
	state.Missing = !found.Exists()
	state.Unproven = found.Identity.Unproven
	if user == nil || !found.Exists() {
		return state
	}
	if s.ManageUsers {
		state.Differences, _ = differences(found.Account, user.Profile)
	}
	if s.hasOtherExternalID(found.Account, *user) && !found.Unlinked {
		state.OtherExternalID = true
		state.Differences = append(state.Differences, fmt.Sprintf("external ID is %q", found.ExternalID))
	}
	return state
}

func (s *Session) stateOf(account tool.Account) spec.AccountState {
	return spec.AccountState{
		Unfinished:     account.Unfinished,
		Locked:         account.Locked,
		PartlyLocked:   account.PartlyLocked,
		OwnLock:        account.OwnLock,
		LockGap:        cmp.Or(account.LockGap, s.server().LockGap),
		CannotLock:     account.CannotLock,
		Deactivated:    account.Deactivated,
		ReturnsAtLogIn: account.ReturnsAtLogIn,
		SystemAdmin:    account.SystemAdmin,
		AdminThrough:   account.AdminThrough,
		Unlinked:       account.Unlinked,
	}
}

// NewAccountState is the state of an account that has just been made for the user.
func (s *Session) NewAccountState(user spec.User) spec.AccountState {
	return spec.AccountState{Locked: user.Locked, LockGap: s.server().LockGap}
}

// CandidateState describes an account that FindUser would adopt as one that is not yet the user's.
func (s *Session) CandidateState(found Lookup) spec.AccountState {
	return s.replacementState(found.Account)
}

// replacementState does not count a lock that this run has just made, as the destroy of a -replace does.
func (s *Session) replacementState(account tool.Account) spec.AccountState {
	state := s.stateOf(account)
	state.Replaced = true
	state.Owner = ownerOf(account)
	state.Locked = state.Locked && !s.lockedHere.At(account.ID).Peek()
	return state
}

// hasOtherExternalID reports whether the provider links accounts here, and this one lacks the configured external_id.
func (s *Session) hasOtherExternalID(account tool.Account, user spec.User) bool {
	return s.linksByExternalID(user) && !identity.SameExternalID(account.ExternalID, user.ExternalID)
}

// differences says how an account departs from a profile, in what the tool can and cannot change.
func differences(account tool.Account, profile tool.Profile) (changeable, fixed []string) {
	add := func(isFixed bool, format, value string) {
		if isFixed {
			fixed = append(fixed, fmt.Sprintf(format, value))
		} else {
			changeable = append(changeable, fmt.Sprintf(format, value))
		}
	}
	if account.Email != "" && !strings.EqualFold(account.Email, profile.Email) {
		add(account.FixedEmail, "e-mail is %s", account.Email)
	}
	keepsNamesApart := account.FirstName != "" && account.LastName != ""
	splitsElsewhere := keepsNamesApart && !model.SameText(account.LastName, profile.LastName)
	if splitsElsewhere || !model.SameText(account.FullName, profile.FullName()) {
		add(account.FixedName, "name is %q", account.FullName)
	}
	hasOrganization := account.Organization != nil && profile.Organization != nil
	if hasOrganization && !model.SameText(*account.Organization, *profile.Organization) {
		add(false, "organization is %q", *account.Organization)
	}
	return changeable, fixed
}

// WarnOfReplacement tells that an account of the user's name is left alone, and shows whose it seems to be.
func WarnOfReplacement(ctx context.Context, user spec.User, owner spec.AccountOwner) {
	describe := func(name, email, externalID string) string {
		parts := tool.Without([]string{name, email}, []string{""})
		if externalID != "" {
			parts = append(parts, "external ID "+externalID)
		}
		return strings.Join(parts, ", ")
	}
	tool.Warn(ctx, string(user.Username)+" is another account",
		"The account %[1]s may be someone else's, so it is left alone, and the roles of %[2]s wait.\n%[3]s\n"+
			"If it is the same person, set adopt_existing = true on their devops_user. "+
			"If not, rename or delete that account, or give %[2]s another name in the provider's usernames.",
		owner.Login, user.Username, notice.List([]string{
			"the account has: " + describe(owner.FullName, owner.Email, owner.ExternalID),
			"the user has: " + describe(user.Profile.FullName(), user.Profile.Email, user.ExternalID),
		}))
}
