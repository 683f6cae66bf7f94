package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// CheckRename refuses a rename that the tool cannot make. The resource knows the account under the former username.
func (l *Session) CheckRename(ctx context.Context, former model.Username, user spec.User) error {
	account, err := l.Account(tool.WithWarnings(ctx, func(string, string) {}), former)
	login := l.Login(user.Username)
	if err != nil || !account.Exists() || account.Login.Is(login) {
		return err
	}
	l.renaming.At(user.Username).Set(account.Login)
	way := fmt.Sprintf("To keep the account's name there, write this in the provider's %s block:\n\n  usernames = { %q = %q }", l.Name, user.Username, account.Login)
	if !l.ManageUsers || !Can[tool.Renamer](l) {
		return notice.Refuse(notice.FieldRenamedFrom, "A tool cannot rename the account", "%s: the provider cannot rename %s. %s", l.Name, account.Login, way)
	}
	taken, err := l.named(ctx, user.Username)
	if err == nil && (taken.Exists() || errors.Is(taken.absence, tool.ErrNameTaken)) {
		return notice.Refuse(notice.FieldRenamedFrom, "The username is taken", "%s: %s cannot become %s, which is taken. %s", l.Name, account.Login, login, way)
	}
	return cmp.Or(err, l.RuleProblem(l.Tool.CheckAccount(tool.NewAccount{Login: login, Profile: user.Profile}), true))
}

// Rename gives the account the user's new name, and files its ID under that.
func (l *Session) Rename(ctx context.Context, former model.Username, user spec.User) error {
	if err := l.CheckRename(ctx, former, user); err != nil {
		return err
	}
	login := l.Login(user.Username)
	renamer, _ := l.Tool.(tool.Renamer)
	// Under the former username the new name would pass for a rename by hand.
	ctx = tool.WithWarnings(ctx, func(string, string) {})
	err := l.writeAccount(ctx, former, func(account tool.Account) bool { return !account.Login.Is(login) }, func(account tool.Account) error {
		defer l.forgetRostersOf(account.Login)
		defer l.accounts.Forget(user.Username)
		return renamer.RenameAccount(ctx, account, login)
	})
	if err == nil {
		l.known.with(func(k *known) { k.accounts = spec.Rename(k.accounts, spec.Renames{former: user.Username}) })
	}
	return err
}

// beforeRenames files the members under the names that they had at the start of the run.
func (l *Session) beforeRenames(r Roster) Roster {
	renames := spec.Renames{}
	for username := range r.Members {
		if former := l.renaming.At(username).Peek(); former != "" {
			renames[username] = l.Username(former)
		}
	}
	r.Members = spec.Rename(r.Members, renames)
	return r
}
