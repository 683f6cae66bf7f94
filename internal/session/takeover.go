package session

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Candidate is the account that a user who is new to the tool would get, as it was at the start of the run.
// It returns a *notice.Problem if that may be someone else's.
func (l *Session) Candidate(ctx context.Context, user spec.User) (Lookup, error) {
	if _, err := l.named(ctx, user.Username); err != nil {
		return Lookup{}, err
	}
	account := l.firstAccounts.At(user.Username).Peek()
	return account, l.checkCandidate(user, account)
}

// CheckTakeOver refuses an account that may be someone else's. One that passes is the user's from then on.
func (l *Session) CheckTakeOver(ctx context.Context, user spec.User) error {
	if err := l.CheckUsername(tool.FieldUsername, user.Username); err != nil {
		return err
	}
	own, _ := l.known.account(user.Username)
	account, err := l.Account(ctx, user.Username)
	// Anyone can take the name of an account that was deleted, so that must not fail the run.
	if err != nil || (account.Exists() && account.ID == own) || (own != "" && errors.Is(account.absence, tool.ErrNameTaken)) {
		return err
	}
	if account.Replacement != nil {
		account = Lookup{Account: *account.Replacement}
	}
	l.known.learn(user.Username, own)
	if err = l.checkCandidate(user, account); err == nil && account.Exists() {
		l.known.learn(user.Username, account.ID)
	}
	return err
}

// IsCrowdedOut reports whether something else has the name or the address of a user's vanished account, so that none can be made.
func (l *Session) IsCrowdedOut(ctx context.Context, user spec.User) (bool, error) {
	if named, err := l.named(ctx, user.Username); err != nil || errors.Is(named.absence, tool.ErrNameTaken) || !l.Kind.UniqueEmail {
		return errors.Is(named.absence, tool.ErrNameTaken), err
	}
	holder, err := l.holderOf(ctx, user.Profile.Email)
	if holder != "" {
		tool.Warn(ctx, fmt.Sprintf("the address of %s is now that of %s", user.Username, holder),
			"The account of %s is gone, and %s has its address. If that is the same person, write usernames = { %[1]q = %[2]q } in the provider's %s block.", user.Username, holder, l.Name)
	}
	return holder != "", err
}

func (l *Session) holderOf(ctx context.Context, email string) (tool.Login, error) {
	if finder, finds := l.Tool.(tool.AddressFinder); finds {
		return finder.HolderOf(ctx, email)
	}
	accounts, err := l.accounts.List(ctx)
	for _, account := range accounts {
		if strings.EqualFold(account.Email, email) {
			return account.Login, nil
		}
	}
	return "", err
}

// recognize finds the user's account after the tool's address has changed. It may be the same server or
// another, so neither the stored ID nor the name is enough by itself.
func (l *Session) recognize(ctx context.Context, user spec.User) error {
	var former string
	l.known.with(func(k *known) {
		if k.stored.Server != l.Address && k.accounts[user.Username] == "" {
			former = k.stored.Accounts[user.Username]
		}
	})
	if former == "" || !Can[tool.AccountFinder](l) {
		return nil
	}
	named, err := l.named(ctx, user.Username)
	if err != nil || (named.Exists() && (named.ID == former || l.checkCandidate(user, named) == nil)) {
		return err
	}
	switch found, err := l.withID(ctx, former); {
	case err != nil:
		return err
	case found.Exists() && strings.EqualFold(found.Email, user.Profile.Email):
		l.known.learn(user.Username, former)
	case named.Exists():
		l.known.learn(user.Username, lostAccount)
	}
	return nil
}

// checkCandidate trusts a directory with a name that it gives for the first time.
func (l *Session) checkCandidate(user spec.User, account Lookup) error {
	own, _ := l.known.account(user.Username)
	evidence := "the address " + account.Email
	switch {
	case !l.ManageUsers && (own == "" || !account.Exists()), account.Exists() && account.ID == own:
		return nil
	case errors.Is(account.absence, tool.ErrNameTaken):
		return notice.Refuse(tool.FieldUsername, "The username is taken",
			"%s: %v. Nothing was changed. Choose another username, or map this one in the provider's usernames.", l.Name, account.absence)
	case account.Bot:
		return notice.Refuse(tool.FieldUsername, "The username is taken",
			"%s: %s is one of the tool's own accounts. Nothing was changed. Choose another username.", l.Name, account.Login)
	case !account.Exists(), account.Unfinished, user.Adopt, strings.EqualFold(account.Email, user.Profile.Email):
		return nil
	case account.Email == "" && model.SameText(account.FullName, user.Profile.FullName()):
		return nil
	case account.Email == "":
		evidence = fmt.Sprintf("the name %q", account.FullName)
	}
	return notice.Refuse(tool.FieldUsername, "The account already exists",
		"%s: %s exists with %s, and may be someone else's. Nothing was changed. "+
			"If it is this person's, import it with the ID %q, or set adopt_existing = true.", l.Name, account.Login, evidence, user.Username)
}

// CheckUnused refuses a project that is someone's. One that passes is the resource's from then on.
// Covered tells that the resource already had the tool, and seen that the project was there at the last read.
// Founder is a member whom the provider itself adds.
func (l *Session) CheckUnused(ctx context.Context, project spec.Project, founder model.Username, covered, seen bool) error {
	own := l.known.projectID(project.Key)
	found, err := l.readProject(ctx, project)
	if err == nil && (seen || (!covered && own != "" && own == found.ID)) {
		return nil
	}
	// From here on it is whatever has the name.
	byName := &Session{shared: l.shared}
	if errors.Is(err, errReplaced) {
		found, err = byName.readProject(ctx, project)
	}
	exists := err == nil
	switch {
	case errors.Is(err, tool.ErrNameTaken):
		return notice.Refuse(tool.FieldKey, "The key is taken",
			"%s: %v. Nothing was changed. Choose another key, or map this one in the provider's project_names.", l.Name, err)
	case errors.Is(err, tool.ErrNotFound):
		l.firstRosters.At(refOf(l.ProjectName(project.Key))).SetFirst(Roster{})
	case err != nil:
		return err
	}
	// Content that outlived the project is the resource's own if it was managed here before.
	var signs []string
	if err = nil; !project.Adopt && (exists || (!covered && l.Kind.SharedContent)) {
		signs, err = byName.signsOfUse(ctx, project, found, exists, founder)
	}
	if err == nil && len(signs) > 0 {
		err = notice.Refuse(tool.FieldKey, "The project already exists",
			"%s: %s is in use: it has %s. Nothing was changed. If it is this project, import it with the ID %q, or set adopt_existing = true.",
			l.Name, l.ProjectName(project.Key), model.JoinSome(signs), project.Key)
	}
	l.known.with(func(k *known) {
		if k.project = own; err == nil && k.key == project.Key {
			k.project, k.projectExpected = found.ID, false
		}
	})
	return err
}

func (l *Session) signsOfUse(ctx context.Context, project spec.Project, found tool.Project, exists bool, except model.Username) ([]string, error) {
	signs, err := l.Tool.Content(ctx, l.Spec(project))
	if err != nil || !exists {
		return signs, err
	}
	if found.UnsupportedKind != "" {
		signs = append(signs, "been made "+found.UnsupportedKind)
	}
	r, err := l.Roster(ctx, project.Key)
	if err != nil || r.Hidden {
		return append(signs, "been retired, which hides its members"), err
	}
	for _, username := range model.SortedKeys(r.Members) {
		if username != except {
			signs = append(signs, "the member "+string(username))
		}
	}
	for _, grant := range found.Excess {
		if grant.Kind == tool.PublicAccess && !grant.Inherited {
			signs = append(signs, "public access ("+grant.Detail+")")
		}
	}
	grants, err := l.Tool.OtherGrants(ctx, r.Name)
	for _, grant := range grants {
		if !grant.Inherited {
			signs = append(signs, "a grant to "+l.Subject(grant))
		}
	}
	return signs, err
}
