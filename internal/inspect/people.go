package inspect

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Person is a username as the tools hold it.
type Person struct {
	// User is the declaration that comes closest to the accounts, over the tools that have one.
	spec.User
	Accounts spec.Accounts
	// SystemAdminIn has the tools in which they are a system administrator.
	SystemAdminIn model.Tools
}

// accountsByTool are the accounts that exist under one username.
type accountsByTool map[model.ToolName]tool.Account

func (e Inspector) readAccounts(ctx context.Context, username model.Username, tools model.Tools) (accountsByTool, notice.Failures) {
	found, failed := session.Across(ctx, e.Set, tools, func(ctx context.Context, l *session.Session) (session.Lookup, error) { return l.Account(ctx, username) })
	accounts := accountsByTool{}
	for name, account := range found {
		if account.Exists() {
			accounts[name] = account.Account
		}
	}
	return accounts, failed
}

// listAccounts leaves out bots and the provider's own accounts.
func (e Inspector) listAccounts(ctx context.Context) (map[model.Username]accountsByTool, notice.Failures) {
	listed, failed := session.Across(ctx, e.Set, e.Tools(), func(ctx context.Context, l *session.Session) (map[model.Username]session.Lookup, error) {
		return l.ListAccounts(ctx)
	})
	everyone := map[model.Username]accountsByTool{}
	for name, accounts := range listed {
		for username, account := range accounts {
			if account.Bot || e.Session(name).IsSelf(account.Login) {
				continue
			}
			if everyone[username] == nil {
				everyone[username] = accountsByTool{}
			}
			everyone[username][name] = account.Account
		}
	}
	return everyone, failed
}

// byFrequency lists the distinct values that are not empty, the most frequent first.
func byFrequency[V any](byTool map[model.ToolName]V, value func(V) string) (values []string) {
	counts := map[string]int{}
	for _, name := range model.ToolsOf(byTool) {
		if text := value(byTool[name]); text != "" {
			if counts[text]++; counts[text] == 1 {
				values = append(values, text)
			}
		}
	}
	slices.SortStableFunc(values, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	return values
}

func commonest[V any](byTool map[model.ToolName]V, value func(V) string) string {
	return cmp.Or(byFrequency(byTool, value)...)
}

func (a accountsByTool) emails() []string {
	return byFrequency(a, func(account tool.Account) string { return strings.ToLower(account.Email) })
}

func (a accountsByTool) where(test func(tool.Account) bool) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(a), func(name model.ToolName) bool { return !test(a[name]) })
}

func (a accountsByTool) locked() model.Tools {
	return a.where(func(account tool.Account) bool { return account.Locked })
}

// profile takes the commonest name that all the tools can hold.
func (e Inspector) profile(accounts accountsByTool) tool.Profile {
	base := tool.Profile{Email: cmp.Or(accounts.emails()...)}
	var candidates []tool.Profile
	for _, fullName := range append(byFrequency(accounts, func(account tool.Account) string { return account.FullName }), "") {
		profile := base
		profile.FirstName = fullName
		if space := strings.LastIndex(fullName, " "); space > 0 {
			profile.FirstName, profile.LastName = fullName[:space], fullName[space+1:]
		}
		for _, account := range accounts {
			if account.FullName == fullName && account.FirstName != "" && account.LastName != "" {
				profile.FirstName, profile.LastName = account.FirstName, account.LastName
			}
		}
		candidates = append(candidates, profile)
	}
	fitting := slices.IndexFunc(candidates[:len(candidates)-1], func(profile tool.Profile) bool {
		return !slices.ContainsFunc(model.ToolsOf(accounts), func(name model.ToolName) bool {
			l := e.Session(name)
			return l.ManageUsers && l.RuleProblem(l.Tool.CheckAccount(tool.NewAccount{Login: accounts[name].Login, Profile: profile}), false) != nil
		})
	})
	profile := candidates[max(fitting, 0)]
	if label := commonest(accounts, func(account tool.Account) string { return model.ValueOf(account.Organization) }); label != "" {
		profile.Organization = &label
	}
	return profile
}

// person counts as locked whoever is locked in any tool, so that going by the result lets nobody back in.
func (e Inspector) person(ctx context.Context, username model.Username, accounts accountsByTool) (Person, error) {
	person := Person{
		User: spec.User{
			Username: username, Profile: e.profile(accounts), Tools: model.ToolsOf(accounts), Locked: len(accounts.locked()) > 0,
			UserOptions: spec.UserOptions{MustChangePassword: true, OnDestroy: spec.LockAccount},
		},
		Accounts: spec.Accounts{}, SystemAdminIn: accounts.where(func(account tool.Account) bool { return account.SystemAdmin }),
	}
	for name, account := range accounts {
		person.Accounts[name] = e.Session(name).StateOf(session.Lookup{Account: account}, nil).Describe(false)
	}
	role, err := e.PortalRole(ctx, username)
	if err != nil {
		return Person{}, notice.Failures{e.Portal.Tool: err}.AsReadError(person.Object())
	}
	person.PortalRole = role
	return person, nil
}

func (e Inspector) findPerson(ctx context.Context, username model.Username, tools model.Tools) (Person, error) {
	accounts, failed := e.readAccounts(ctx, username, tools)
	if err := failed.AsReadError("user " + string(username)); err != nil {
		return Person{}, err
	}
	if len(accounts) == 0 {
		return Person{}, notice.Refuse(tool.FieldUsername, "No such user",
			"There is no account %q in %s. Check the spelling, or map the name in the provider's usernames.", username, tools)
	}
	return e.person(ctx, username, accounts)
}

// Person looks a username up in every tool.
func (e Inspector) Person(ctx context.Context, username model.Username) (Person, error) {
	if err := e.Authorize(ctx, "user "+string(username), model.SearchUsers); err != nil {
		return Person{}, err
	}
	person, err := e.findPerson(ctx, username, e.Tools())
	if err == nil {
		e.markMissing(person.Accounts)
	}
	return person, err
}

// People lists those whose username, address or name contains search, in order of username.
func (e Inspector) People(ctx context.Context, search string) ([]Person, error) {
	action := model.ListUsers
	if search != "" {
		action = model.SearchUsers
	}
	if err := e.Authorize(ctx, "users", action); err != nil {
		return nil, err
	}
	everyone, failed := e.listAccounts(ctx)
	if err := failed.AsReadError("users"); err != nil {
		return nil, err
	}
	var people []Person
	for _, username := range model.SortedKeys(everyone) {
		accounts := everyone[username]
		if len(accounts.where(func(a tool.Account) bool { return contains(search, string(username), a.Email, a.FullName) })) == 0 {
			continue
		}
		person, err := e.person(ctx, username, accounts)
		if err != nil {
			return nil, err
		}
		e.markMissing(person.Accounts)
		people = append(people, person)
	}
	return people, nil
}

func (e Inspector) markMissing(accounts spec.Accounts) {
	for _, name := range e.Tools().Without(model.ToolsOf(accounts)) {
		accounts[name] = tool.Missing
	}
}

func contains(search string, texts ...string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(search)) })
}
