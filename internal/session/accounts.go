package session

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// errReplaced is the absence of an object whose name another has taken.
var errReplaced = fmt.Errorf("%w: it was deleted, and another of that name was made", tool.ErrNotFound)

// Lookup is an account, or the reason why there is none.
type Lookup struct {
	tool.Account
	absence error
	// Identity is set by ResolveAccount.
	Identity identity.Result
	// Replacement is another account that has the person's name.
	Replacement *tool.Account
}

// Exists reports whether the person has an account.
func (a Lookup) Exists() bool { return a.absence == nil }

func lookupOf(login tool.Login, account tool.Account, err error) (Lookup, error) {
	if errors.Is(err, tool.ErrNotFound) {
		return Lookup{Account: tool.Account{Login: login}, absence: err}, nil
	}
	return Lookup{Account: account}, err
}

func identityOf(account tool.Account) identity.Object {
	return identity.Object{ID: account.ID, Name: string(account.Login), Created: account.Created, Label: strings.ToLower(account.Email)}
}

func (a Lookup) evidence() *identity.Object {
	if !a.Exists() {
		return nil
	}
	return new(identityOf(a.Account))
}

// Account reads whichever account has the name.
func (s *Session) Account(ctx context.Context, username model.Username) (Lookup, error) {
	return s.accounts.Get(ctx, username)
}

func (s *Session) readAccount(ctx context.Context, username model.Username) (Lookup, error) {
	account, err := s.Tool.Account(ctx, s.Login(username))
	return lookupOf(s.Login(username), account, err)
}

// accountWithID goes by the login in a tool that has no lasting IDs, where the login is the ID.
func (s *Session) accountWithID(ctx context.Context, id string) (Lookup, error) {
	return s.accountsByID.At(id).Get(func() (Lookup, error) {
		if finder, hasIDs := s.Tool.(tool.AccountFinder); hasIDs {
			account, err := finder.AccountByID(ctx, id)
			return lookupOf("", account, err)
		}
		account, err := s.Tool.Account(ctx, tool.Login(id))
		return lookupOf(tool.Login(id), account, err)
	})
}

// ResolveAccount reads the account that state remembers for the person, whatever it is called now.
func (s *Session) ResolveAccount(ctx context.Context, username model.Username, remembered identity.Object) (Lookup, error) {
	if remembered.Name == "" && !Can[tool.AccountFinder](s) {
		remembered.Name = remembered.ID
	}
	named, nameErr := s.Account(ctx, username)
	if nameErr != nil && (!isRefusal(nameErr) || remembered.ID == "") {
		return Lookup{}, nameErr
	}
	if nameErr != nil {
		// Anyone can make a name ambiguous by registering another spelling. The ID still leads to the account.
		named = Lookup{Account: tool.Account{Login: s.Login(username)}, absence: tool.ErrNotFound}
	}
	withID, err := s.followAccount(ctx, remembered, named)
	if err != nil {
		return Lookup{}, err
	}
	if _, isMapped := s.Usernames[username]; isMapped && !Can[tool.AccountFinder](s) && !withID.Exists() {
		// Without IDs, a line in usernames is the only way to follow someone who goes on under another name.
		remembered = identity.Object{}
	}
	result := identity.Resolve(remembered, identity.Evidence{Name: string(s.Login(username)), Named: named.evidence(), WithID: withID.evidence()})
	found := named
	switch {
	case result.Found() && result.Outcome != identity.New:
		found = withID
	case nameErr != nil:
		return Lookup{}, nameErr
	case result.Outcome == identity.Replaced:
		found = Lookup{Account: tool.Account{Login: named.Login}, absence: errReplaced, Replacement: &named.Account}
	}
	found.Identity = result
	return found, nil
}

// followAccount reads the account that has the remembered ID, or to which the tool redirects the remembered name.
func (s *Session) followAccount(ctx context.Context, remembered identity.Object, named Lookup) (Lookup, error) {
	redirect, isRedirected := errors.AsType[*tool.RenamedError](named.absence)
	switch {
	case named.Exists() && named.ID == remembered.ID:
		return named, nil
	case !Can[tool.AccountFinder](s) && named.Login.Is(tool.Login(remembered.ID)):
		return named, nil
	case remembered.ID != "":
		return s.accountWithID(ctx, remembered.ID)
	case remembered.Name != "" && isRedirected:
		account, err := s.Tool.Account(ctx, tool.Login(redirect.To))
		return lookupOf(named.Login, account, err)
	}
	return Lookup{absence: tool.ErrNotFound}, nil
}

// forgetAccount makes the next look-up read afresh, by either name and by ID.
func (s *Session) forgetAccount(username model.Username, account tool.Account) {
	s.accounts.Forget(username)
	s.accounts.Forget(s.Username(account.Login))
	s.accountsByID.At(account.ID).Forget()
}

func (s *Session) forgetMemberListsWith(login tool.Login) {
	s.memberLists.ForgetIf(func(list MemberList) bool { return list.Members[s.Username(login)] != nil })
}

// ListAccounts lists afresh. Of logins that differ by case alone it keeps the exact spelling, or none.
func (s *Session) ListAccounts(ctx context.Context) (map[model.Username]Lookup, error) {
	accounts, err := s.Tool.ListAccounts(ctx)
	spellings := make(map[model.Username][]tool.Account, len(accounts))
	for _, account := range accounts {
		username := s.Username(account.Login)
		spellings[username] = append(spellings[username], account)
	}
	byName := make(map[model.Username]Lookup, len(accounts))
	for username, twins := range spellings {
		for _, account := range twins {
			if len(twins) == 1 || account.Login == s.Login(username) {
				byName[username] = Lookup{Account: account}
			}
		}
	}
	return byName, err
}

// WarnOfAccountIdentity tells of an account whose name and ID no longer lead to the same person.
func (s *Session) WarnOfAccountIdentity(ctx context.Context, username model.Username, result identity.Result, login tool.Login) {
	configured := s.Login(username)
	line := func(name any) string { return fmt.Sprintf("\n\n  usernames = { %q = %q }", username, name) }
	_, isMapped := s.Usernames[username]
	switch {
	case result.IDReusedBy != "":
		tool.Warn(ctx, fmt.Sprintf("the ID of %s now belongs to %s", username, result.IDReusedBy),
			"The account of %s is gone, and its ID is now that of %s, which looks like someone else's. That happens when "+
				"a server is restored "+
				"from a backup. %[2]s is left alone. If it is the same person after all, write this in the provider's %s "+
				"block:%s",
			username, result.IDReusedBy, s.Name, line(result.IDReusedBy))
	case result.Outcome != identity.Renamed, s.UserClaim(username).WillRename:
	case result.Unproven:
		tool.Warn(ctx, fmt.Sprintf("%s may now be named %s", username, login),
			"The ID that state has for %s belongs to %s, and nothing else shows that it is the same person. Locks and "+
				"removals follow the ID, "+
				"but the account is given nothing. If it is the same person, write this in the provider's %s block:%s",
			username, login, s.Name, line(login))
	case isMapped && s.HasAccountNamed(ctx, username):
		tool.Warn(ctx, fmt.Sprintf("%s stays the account %s", username, login),
			"usernames maps %s to %s, but their account so far is %s, and locks, removals and roles follow that. "+
				"To lock it and go on with %[2]s, -replace the user and their memberships. If %[3]s is theirs, write:%s",
			username, configured, login, line(login))
	default:
		tool.Warn(ctx, fmt.Sprintf("%s is now named %s", username, login),
			"The account of %s is named %s. Locks, removals and roles follow the account. To keep the name, write this "+
				"in the provider's %s block:%s",
			username, login, s.Name, line(login))
	}
}

// HasAccountNamed only chooses between two messages, so a failed read counts as no.
func (s *Session) HasAccountNamed(ctx context.Context, username model.Username) bool {
	named, err := s.Account(ctx, username)
	return err == nil && named.Exists()
}
