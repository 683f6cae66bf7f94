package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// CanRename reports whether the provider renames accounts in this tool.
func (s *Session) CanRename() bool { return s.ManageUsers && Can[tool.Renamer](s) }

// CheckRename refuses a renamed_from that the tool cannot carry out.
func (s *Session) CheckRename(ctx context.Context, user spec.User, remembered identity.Object) error {
	account, err := s.ResolveAccount(ctx, user.Username, remembered)
	login := s.Login(user.Username)
	if err != nil || !account.Exists() || account.Login.Is(login) {
		return err
	}
	advice := fmt.Sprintf("To keep the account's name there, write this in the provider's %s block:\n\n  usernames = { %q = %q }", s.Name, user.Username, account.Login)
	if !s.CanRename() {
		return notice.Refuse(notice.FieldRenamedFrom, "A tool cannot rename the account",
			"%s: the provider cannot rename %s. %s", s.Name, account.Login, advice)
	}
	named, err := s.Account(ctx, user.Username)
	if err != nil {
		return err
	}
	if named.Exists() || errors.Is(named.absence, tool.ErrNameTaken) {
		return notice.Refuse(notice.FieldRenamedFrom, "The username is taken",
			"%s: %s cannot become %s, which is taken. %s", s.Name, account.Login, login, advice)
	}
	return s.RuleProblem(s.Tool.CheckAccount(tool.NewAccount{Login: login, Profile: user.Profile}), true)
}

// ensureName gives the account a username that the configuration has changed. A rename by hand is followed, not undone.
// A refusal is only a warning: state goes on following the account by its ID.
func (u *accountUpdate) ensureName(ctx context.Context) error {
	if !u.CanRename() || (!u.change.Renames() && !u.adopted) {
		return nil
	}
	renamer, _ := u.Tool.(tool.Renamer)
	login := u.Login(u.user.Username)
	needs := func(account tool.Account) bool { return !account.Login.Is(login) }
	err := u.write(ctx, needs, func(account tool.Account) error {
		defer u.forgetMemberListsWith(account.Login)
		return renamer.RenameAccount(ctx, account, login)
	})
	if isRefusal(err) {
		tool.Warn(ctx, fmt.Sprintf("the account of %s keeps its name", u.user.Username),
			"The account could not be renamed to %s: %v. Locks, removals and roles follow it under its present name.",
			login, err)
		return nil
	}
	return err
}
