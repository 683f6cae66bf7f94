package inspect

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// foundUser is what the inventory makes of one username.
type foundUser struct {
	accounts accountsByTool
	// tools are those in which the username is taken to be this person, and so those that their memberships may cover.
	tools model.Tools
	// narrowed is as in Resource.
	narrowed bool
	// config is nil where no devops_user can be written.
	config    *spec.User
	conflicts findings
}

func (u foundUser) canLogIn(name model.ToolName) bool {
	account, exists := u.accounts[name]
	return exists && isActive(account)
}

func isActive(account tool.Account) bool { return !account.Locked && account.Deactivated == "" }

// usernamesToRead lists the projects' people, and everyone else too if the inventory covers all projects.
func (b *inventoryBuilder) usernamesToRead(listed map[model.Username]accountsByTool, projects []foundProject) []model.Username {
	wanted := map[model.Username]bool{}
	for _, project := range projects {
		for _, username := range project.usernames() {
			wanted[username] = true
		}
	}
	for username, accounts := range listed {
		// A tool's own administrator stays out of the configuration, where a destroy would lock the account.
		ordinary := accounts.where(func(account tool.Account) bool { return !account.SystemAdmin })
		if b.request.Keys == nil && len(ordinary) > 0 {
			wanted[username] = true
		}
	}
	return model.SortedKeys(wanted)
}

func (b *inventoryBuilder) addUsers(ctx context.Context, names usernameProposer, projects []foundProject) error {
	usernames := b.usernamesToRead(names.accounts, projects)
	advance := progress(ctx, "users", len(usernames))
	users, err := tool.Each(usernames, func(username model.Username) (foundUser, error) {
		defer advance()
		return b.readUser(ctx, username, names.accounts[username])
	})
	if err != nil {
		return err
	}
	b.users = map[model.Username]foundUser{}
	for i, user := range users {
		username := usernames[i]
		b.users[username] = user
		b.conflicts = append(b.conflicts, user.conflicts...)
		if user.config != nil {
			b.inventory.Users = append(b.inventory.Users, Resource[spec.User]{Config: *user.config, Narrowed: user.narrowed})
		}
		if sharing := names.sharing[username]; sharing != nil {
			b.conflicts.add("", "", SharedAddress, string(username),
				"%s have one e-mail address, but cannot be one user. If they are one person, lock them all when that "+
					"person leaves",
				model.JoinSome(sharing))
		}
	}
	return nil
}

func (b *inventoryBuilder) readUser(ctx context.Context, username model.Username, listed accountsByTool) (user foundUser, _ error) {
	if _, invalid := model.ParseUsername(string(username)); invalid != nil {
		user.conflicts.add("", "", NameUnfit, string(username), "left out: %v; map it in usernames", invalid)
		return user, nil
	}
	usable := slices.DeleteFunc(b.Tools(), func(name model.ToolName) bool {
		return b.Session(name).CheckUsername(notice.NoField, username) != nil
	})
	// A listing can skip an account, and has no bots.
	all, failed := b.readAccounts(ctx, username, usable.Without(model.ToolsOf(listed)))
	if err := failed.AsReadError("user " + string(username)); err != nil {
		return user, err
	}
	maps.Copy(all, listed)
	user.accounts = all.only(all.where(func(account tool.Account) bool { return !account.Bot }))

	lock := commonLock(username, user.withOneEmail(username))
	user.conflicts = append(user.conflicts, lock.conflicts...)
	user.tools = lock.tools
	user.narrowed = len(user.tools) < len(all) || len(usable) < len(b.Tools())
	if len(user.tools) == 0 {
		return user, nil
	}
	person, err := b.person(ctx, username, user.accounts.only(user.tools))
	if err != nil {
		return user, err
	}
	person.Locked = lock.locked
	switch {
	case model.CheckEmail(person.Profile.Email) != nil:
		user.conflicts.add("", "", NoEmail, string(username), "no tool shows a usable e-mail address, so there is no devops_user: write one")
	case person.PortalRole != model.PortalUser && !person.Tools.Has(b.Portal.Tool):
		user.conflicts.add("", b.Portal.Tool, NoAccount, string(username),
			"the portal role belongs to an account that is left out, so there is no devops_user")
	default:
		user.config = &person.User
		b.noteNames(&user, usable.Without(model.ToolsOf(all)))
	}
	return user, nil
}

func (a accountsByTool) only(tools model.Tools) accountsByTool { return model.Overlay(a, nil, tools) }

// withOneEmail leaves out an account with another e-mail address. It may be someone else's, who would lose it.
func (u *foundUser) withOneEmail(username model.Username) accountsByTool {
	commonest := cmp.Or(u.accounts.emails()...)
	others := u.accounts.where(func(account tool.Account) bool {
		return account.Email != "" && !strings.EqualFold(account.Email, commonest)
	})
	for _, name := range others {
		u.conflicts.add("", name, EmailDiffers, string(username),
			"the e-mail address is %s here and %s elsewhere, so this account is left out. "+
				"If it is the same person's, correct the address in the tool", u.accounts[name].Email, commonest)
	}
	return u.accounts.only(model.ToolsOf(u.accounts).Without(others))
}

// lockChoice is a value of locked, with the tools in which it changes nothing.
type lockChoice struct {
	locked    bool
	tools     model.Tools
	conflicts findings
}

// commonLock chooses so that nobody is locked, and nobody is let back in.
func commonLock(username model.Username, accounts accountsByTool) (choice lockChoice) {
	choice.locked = len(accounts.where(isActive)) == 0 && len(accounts.locked()) > 0
	choice.tools = accounts.where(func(account tool.Account) bool {
		if choice.locked {
			return account.Locked || account.CannotLock != ""
		}
		return !account.Locked && !account.PartlyLocked
	})
	allTools := model.ToolsOf(accounts).Line()
	for name, account := range accounts {
		isLeftOut := !choice.tools.Has(name)
		switch {
		case isLeftOut && choice.locked:
			choice.conflicts.add("", name, PartlyLocked, string(username),
				"%s but not locked here, so this tool is left out. To lock them here too, write: %s",
				account.Deactivated, allTools)
		case isLeftOut:
			choice.conflicts.add("", name, PartlyLocked, string(username),
				"locked or without a licence here, but not everywhere, so this tool is left out. "+
					"To let them in here, write %s, and to lock them everywhere, locked = true with it", allTools)
		case !choice.locked && account.Deactivated != "":
			choice.conflicts.add("", name, Deactivated, string(username),
				"is %s here, which stays so. If they have left, write: locked = true", account.Deactivated)
		}
	}
	return choice
}

// noteNames tells of the names that applying changes, and of those that the tools without an account would refuse.
func (b *inventoryBuilder) noteNames(user *foundUser, withoutAccount model.Tools) {
	username, profile := user.config.Username, user.config.Profile
	for _, name := range b.Tools() {
		s := b.Session(name)
		if !s.ManageUsers {
			continue
		}
		if withoutAccount.Has(name) {
			refusal := s.Tool.CheckAccount(tool.NewAccount{Login: s.Login(username), Profile: profile})
			user.conflicts.addUnfitName("", name, string(username), refusal)
		} else if observed := user.accounts[name].FullName; user.tools.Has(name) && !model.SameText(observed, profile.FullName()) {
			user.conflicts.add("", name, NameDiffers, string(username), "the name is %q here, and %q is taken", observed, profile.FullName())
		}
	}
}
