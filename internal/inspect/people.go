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

// Person is a username as the tools have it.
type Person struct {
	// User is the configuration that comes closest to the accounts, over the tools that have one.
	spec.User
	Accounts spec.Accounts
	// SystemAdminIn has the tools in which they are a system administrator.
	SystemAdminIn model.Tools
}

// profile takes the commonest name that all the tools accept, or else the commonest.
func (in Inspector) profile(accounts accountsByTool) tool.Profile {
	fullNames := byFrequency(accounts, func(account tool.Account) string { return account.FullName })
	profile := accounts.profileNamed(cmp.Or(fullNames...))
	for _, fullName := range fullNames {
		if candidate := accounts.profileNamed(fullName); in.allToolsAccept(accounts, candidate) {
			profile = candidate
			break
		}
	}
	if organization := accounts.organization(); organization != "" {
		profile.Organization = &organization
	}
	return profile
}

// profileNamed splits the name as a tool does that keeps its parts apart, or else at the last space.
func (a accountsByTool) profileNamed(fullName string) tool.Profile {
	profile := tool.Profile{Email: cmp.Or(a.emails()...), FirstName: fullName}
	if space := strings.LastIndex(fullName, " "); space > 0 {
		profile.FirstName, profile.LastName = fullName[:space], fullName[space+1:]
	}
	for _, name := range model.ToolsOf(a) {
		account := a[name]
		hasParts := account.FirstName != "" && account.LastName != ""
		if hasParts && account.FullName == fullName {
			profile.FirstName, profile.LastName = account.FirstName, account.LastName
		}
	}
	return profile
}

func (in Inspector) allToolsAccept(accounts accountsByTool, profile tool.Profile) bool {
	for name, account := range accounts {
		s := in.Session(name)
		refusal := s.Tool.CheckAccount(tool.NewAccount{Login: account.Login, Profile: profile})
		if s.ManageUsers && s.RuleProblem(refusal, false) != nil {
			return false
		}
	}
	return true
}

// person counts as locked whoever is locked in any tool, so that going by the result lets nobody back in.
func (in Inspector) person(ctx context.Context, username model.Username, accounts accountsByTool) (Person, error) {
	person := Person{
		User: spec.User{
			Username:    username,
			Profile:     in.profile(accounts),
			Tools:       model.ToolsOf(accounts),
			Locked:      len(accounts.locked()) > 0,
			UserOptions: spec.UserOptions{MustChangePassword: true, OnDestroy: spec.LockAccount},
		},
		Accounts:      spec.Accounts{},
		SystemAdminIn: accounts.where(func(account tool.Account) bool { return account.SystemAdmin }),
	}
	for name, account := range accounts {
		person.Accounts[name] = in.Session(name).StateOf(session.Lookup{Account: account}, nil).Describe(false)
	}
	role, err := in.PortalRole(ctx, username)
	if err != nil {
		return Person{}, notice.Failures{in.Portal.Tool: err}.AsReadError(person.Object())
	}
	person.PortalRole = role
	return person, nil
}

func (in Inspector) findPerson(ctx context.Context, username model.Username, tools model.Tools) (Person, error) {
	accounts, failed := in.readAccounts(ctx, username, tools)
	if err := failed.AsReadError("user " + string(username)); err != nil {
		return Person{}, err
	}
	if len(accounts) == 0 {
		return Person{}, notice.Refuse(tool.FieldUsername, "No such user",
			"There is no account %q in %s. Check the spelling, or map the name in the provider's usernames.",
			username, tools)
	}
	return in.person(ctx, username, accounts)
}

// Person looks a username up in every tool.
func (in Inspector) Person(ctx context.Context, username model.Username) (Person, error) {
	if err := in.Authorize(ctx, "user "+string(username), model.SearchUsers); err != nil {
		return Person{}, err
	}
	person, err := in.findPerson(ctx, username, in.Tools())
	if err == nil {
		in.markMissing(person.Accounts)
	}
	return person, err
}

// People lists those whose username, e-mail address or name contains search, in order of username.
func (in Inspector) People(ctx context.Context, search string) ([]Person, error) {
	action := model.ListUsers
	if search != "" {
		action = model.SearchUsers
	}
	if err := in.Authorize(ctx, "users", action); err != nil {
		return nil, err
	}
	everyone, failed := in.listAccounts(ctx)
	if err := failed.AsReadError("users"); err != nil {
		return nil, err
	}
	var people []Person
	for _, username := range model.SortedKeys(everyone) {
		accounts := everyone[username]
		matches := func(account tool.Account) bool {
			return contains(search, string(username), account.Email, account.FullName)
		}
		if len(accounts.where(matches)) == 0 {
			continue
		}
		person, err := in.person(ctx, username, accounts)
		if err != nil {
			return nil, err
		}
		in.markMissing(person.Accounts)
		people = append(people, person)
	}
	return people, nil
}

func (in Inspector) markMissing(accounts spec.Accounts) {
	for _, name := range in.Tools().Without(model.ToolsOf(accounts)) {
		accounts[name] = tool.Missing
	}
}

func contains(search string, texts ...string) bool {
	return slices.ContainsFunc(texts, func(text string) bool {
		return strings.Contains(strings.ToLower(text), strings.ToLower(search))
	})
}
