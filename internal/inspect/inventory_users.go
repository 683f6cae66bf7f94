package inspect

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// takenUser is what the inventory makes of one username.
type takenUser struct {
	accounts accountsByTool
	// tools are those in which the username is taken to be this person, and so those that their memberships may cover.
	tools model.Tools
	// narrowed is as in Found.
	narrowed bool
	// user is nil where no devops_user can be written.
	user      *spec.User
	conflicts findings
}

func (t *stocktaker) takeUsers(ctx context.Context, names namer, members map[model.Username]bool, everyone bool) error {
	wanted := maps.Clone(members)
	for username, accounts := range names.everyone {
		// A tool's own administrator is nobody's to lock by a destroy.
		if everyone && len(accounts.where(func(account tool.Account) bool { return !account.SystemAdmin })) > 0 {
			wanted[username] = true
		}
	}
	usernames := model.SortedKeys(wanted)
	advance := progress(ctx, "users", len(usernames))
	taken, err := tool.Each(usernames, func(username model.Username) (takenUser, error) {
		defer advance()
		return t.readUser(ctx, username, names.everyone[username])
	})
	t.users = map[model.Username]takenUser{}
	for i, one := range taken {
		username := usernames[i]
		t.users[username], t.conflicts = one, append(t.conflicts, one.conflicts...)
		if one.user != nil {
			t.inventory.Users = append(t.inventory.Users, Found[spec.User]{Declared: *one.user, Narrowed: one.narrowed})
		}
		if sharing := names.sharing[username]; sharing != nil {
			t.conflicts.add("", "", SharedAddress, string(username),
				"%s have one address, but cannot be one user. If they are one person, lock them all when that person leaves", model.JoinSome(sharing))
		}
	}
	return err
}

func (t *stocktaker) readUser(ctx context.Context, username model.Username, listed accountsByTool) (taken takenUser, err error) {
	if _, err := model.ParseUsername(string(username)); err != nil {
		taken.conflicts.add("", "", NameUnfit, string(username), "left out: %v; map it in usernames", err)
		return taken, nil
	}
	usable := slices.DeleteFunc(t.Tools(), func(name model.ToolName) bool { return t.Session(name).CheckUsername(notice.NoField, username) != nil })
	// A listing can skip an account, and has no bots.
	named, failed := t.readAccounts(ctx, username, usable.Without(model.ToolsOf(listed)))
	if err := failed.AsReadError("user " + string(username)); err != nil {
		return taken, err
	}
	maps.Copy(named, listed)
	taken.accounts = named.only(named.where(func(account tool.Account) bool { return !account.Bot }))

	accounts := taken.conflicts.withOneAddress(username, taken.accounts)
	accounts, locked := taken.conflicts.withOneLockState(username, accounts)
	taken.tools = model.ToolsOf(accounts)
	taken.narrowed = len(accounts) < len(named) || len(usable) < len(t.Tools())
	if len(accounts) == 0 {
		return taken, nil
	}
	person, err := t.person(ctx, username, accounts)
	person.Locked = locked
	switch {
	case err != nil:
	case model.CheckEmail(person.Profile.Email) != nil:
		taken.conflicts.add("", "", NoEmail, string(username), "no tool shows a usable address, so there is no devops_user: write one")
	case person.PortalRole != model.PortalUser && !person.Tools.Has(t.Portal.Tool):
		taken.conflicts.add("", t.Portal.Tool, NoAccount, string(username), "the portal role belongs to an account that is left out, so there is no devops_user")
	default:
		taken.user = &person.User
		t.noteNames(&taken, usable.Without(model.ToolsOf(named)))
	}
	return taken, err
}

func (a accountsByTool) only(tools model.Tools) accountsByTool { return model.Overlay(a, nil, tools) }

// withOneAddress leaves out an account with another address: it may be someone else's, whom overwriting it would rob.
func (f *findings) withOneAddress(username model.Username, accounts accountsByTool) accountsByTool {
	emails := accounts.emails()
	others := accounts.where(func(account tool.Account) bool {
		return account.Email != "" && !strings.EqualFold(account.Email, emails[0])
	})
	for _, name := range others {
		f.add("", name, EmailDiffers, string(username), "the address is %s here and %s elsewhere, so this account is left out. "+
			"If it is the same person's, correct the address in the tool", accounts[name].Email, emails[0])
	}
	return accounts.only(model.ToolsOf(accounts).Without(others))
}

// withOneLockState keeps the accounts that one value of locked leaves as they are, so that nobody is locked or let back in.
func (f *findings) withOneLockState(username model.Username, accounts accountsByTool) (_ accountsByTool, locked bool) {
	open := accounts.where(func(a tool.Account) bool { return !a.Locked && a.Deactivated == "" })
	locked = len(open) == 0 && len(accounts.locked()) > 0
	kept := accounts.where(func(a tool.Account) bool {
		if locked {
			return a.Locked || a.CannotLock != ""
		}
		return !a.Locked && !a.PartlyLocked
	})
	all := model.ToolsOf(accounts)
	for name, account := range accounts {
		switch {
		case !kept.Has(name) && locked:
			f.add("", name, PartlyLocked, string(username), "%s but not locked here, so this tool is left out. To lock them here too, write: %s", account.Deactivated, all.Line())
		case !kept.Has(name):
			f.add("", name, PartlyLocked, string(username), "locked or without a licence here, but not everywhere, so this tool is left out. "+
				"To let them in here, write %s, and to lock them everywhere, locked = true with it", all.Line())
		case !locked && account.Deactivated != "":
			f.add("", name, Deactivated, string(username), "is %s here, which stays so. If they have left, write: locked = true", account.Deactivated)
		}
	}
	return accounts.only(kept), locked
}

// noteNames tells of the names that applying changes, and of those that the tools without an account would refuse.
func (t *stocktaker) noteNames(taken *takenUser, without model.Tools) {
	user := taken.user
	for _, name := range t.Tools() {
		switch l, held := t.Session(name), taken.accounts[name].FullName; {
		case !l.ManageUsers:
		case without.Has(name):
			taken.conflicts.addUnfit("", l, string(user.Username), l.Tool.CheckAccount(tool.NewAccount{Login: l.Login(user.Username), Profile: user.Profile}))
		case user.Tools.Has(name) && !model.SameText(held, user.Profile.FullName()):
			taken.conflicts.add("", name, NameDiffers, string(user.Username), "the name is %q here, and %q is taken", held, user.Profile.FullName())
		}
	}
}

// addUnfit tells of a name that keeps an object from ever extending to a tool.
func (f *findings) addUnfit(key model.Key, l *session.Session, subject string, err error) {
	if rule, ok := errors.AsType[*tool.RuleError](err); ok && (rule.Field == tool.FieldUsername || rule.Field == tool.FieldKey) {
		f.add(key, l.Name, NameUnfit, subject, "it is not in this tool, and cannot be made there under this name: %s", rule.Rule)
	}
}
