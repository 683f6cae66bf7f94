package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// errReplaced is absence where another has the name.
var errReplaced = fmt.Errorf("%w: it was deleted, and another of that name was made", tool.ErrNotFound)

// Account reads the person's account. Where its ID is known and the tool's IDs last, it goes by that.
func (l *Session) Account(ctx context.Context, username model.Username) (Lookup, error) {
	named, nameErr := l.named(ctx, username)
	if nameErr != nil && !isRefusal(nameErr) {
		return Lookup{}, nameErr
	}
	if nameErr != nil {
		// Anyone can make a name ambiguous by registering another spelling. The ID still leads to the account.
		named = Lookup{Account: tool.Account{Login: l.Login(username)}, absence: tool.ErrNotFound}
	}
	account, err := l.identify(ctx, username, named)
	switch {
	case nameErr != nil && (err != nil || !account.Exists()):
		return Lookup{}, nameErr
	case err != nil:
		return Lookup{}, err
	case account.Replacement != nil:
		l.known.displace()
	case account.Exists():
		l.known.learn(username, account.ID)
		l.noteRename(ctx, username, account.Login)
	}
	return account, nil
}

func (l *Session) identify(ctx context.Context, username model.Username, named Lookup) (Lookup, error) {
	own, expected := l.known.account(username)
	renamed, redirected := errors.AsType[*tool.RenamedError](named.absence)
	switch {
	case !Can[tool.AccountFinder](l):
		return named, nil
	case own == "" && expected && redirected:
		account, err := l.Tool.Account(ctx, tool.Login(renamed.To))
		return lookupOf(named.Login, account, err)
	case own == "":
		return named, nil
	}
	for _, id := range slices.Compact([]string{own, cmp.Or(l.claimOn(username).ID, own)}) {
		if named.Exists() && named.ID == id {
			return named, nil
		}
		if found, err := l.withID(ctx, id); err != nil || found.Exists() {
			return found, err
		}
	}
	if named.Exists() {
		return Lookup{Account: tool.Account{Login: named.Login}, absence: errReplaced, Replacement: &named.Account}, nil
	}
	return named, nil
}

// lostAccount stands for the ID of an account that is known to be gone, and whose own ID may now be another's.
const lostAccount = "lost"

func (l *Session) withID(ctx context.Context, id string) (Lookup, error) {
	finder, lasting := l.Tool.(tool.AccountFinder)
	if !lasting || id == lostAccount {
		return Lookup{absence: tool.ErrNotFound}, nil
	}
	return l.accountsByID.At(id).Get(func() (Lookup, error) {
		account, err := finder.AccountByID(ctx, id)
		return lookupOf("", account, err)
	})
}

func (l *Session) noteRename(ctx context.Context, username model.Username, login tool.Login) {
	if l.known == nil || login.Is(l.Login(username)) || login.Is(l.renaming.At(username).Peek()) {
		return
	}
	l.known.displace()
	if _, mapped := l.Usernames[username]; mapped && l.AccountID(ctx, username) != "" {
		tool.Warn(ctx, fmt.Sprintf("%s stays the account %s", username, login),
			"usernames maps %s to %s, but their account so far is %s, and locks, removals and roles follow that. If it is theirs, write usernames = { %[1]q = %[3]q }. "+
				"To lock it and go on with %[2]s, -replace the user and their memberships.", username, l.Login(username), login)
		return
	}
	tool.Warn(ctx, fmt.Sprintf("%s is now named %s", username, login),
		"%s is now %s. Locks, removals and roles follow the account. To keep the name, write this in the provider's %s block:\n\n  usernames = { %q = %q }",
		l.Login(username), login, l.Name, username, login)
}

// CheckSamePerson refuses a new username for a known account, if that name is someone else's here.
func (l *Session) CheckSamePerson(ctx context.Context, field tool.Field, former, next model.Username) error {
	account, err := l.Account(tool.WithWarnings(ctx, func(string, string) {}), next)
	if id := l.AccountID(ctx, next); err != nil || !account.Exists() || id == "" || id == account.ID {
		return err
	}
	return notice.Refuse(field, "One name for two people",
		"%s: %s is another account than that of %s, while elsewhere %[3]s was renamed to %[2]s, so one of them would get the other's role. "+
			"Rename one of the accounts, or map the names in the provider's usernames.", l.Name, next, former)
}

// CheckNewcomer refuses a new role for a name that has passed from the declared user to someone else.
// A new membership has no ID to go by.
func (l *Session) CheckNewcomer(ctx context.Context, field tool.Field, username model.Username) error {
	claim := l.claimOn(username)
	switch own, _ := l.known.account(username); {
	case own == "" && claim.Replaced:
		return notice.Refuse(field, "The name is now someone else's",
			"%s: the account of %s was deleted, and another has taken that name. If it is the same person, set adopt_existing = true on their devops_user.", l.Name, username)
	case own != "" || claim.ID == "" || !Can[tool.AccountFinder](l):
		return nil
	}
	named, err := l.named(ctx, username)
	if err != nil || !named.Exists() || named.ID == claim.ID {
		return err
	}
	return notice.Refuse(field, "The name is now someone else's",
		"%s: the user %s was renamed, and another account has taken that name. Map the new name in the provider's usernames before giving a new role.", l.Name, username)
}

// AccountID is that of whichever account has the name. It is empty if there is none, or the tool fails.
func (l *Session) AccountID(ctx context.Context, username model.Username) string {
	named, _ := l.named(ctx, username)
	return named.ID
}
