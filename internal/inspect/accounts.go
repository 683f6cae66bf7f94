package inspect

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// accountsByTool are the accounts that exist under one username.
type accountsByTool map[model.ToolName]tool.Account

func (a accountsByTool) where(test func(tool.Account) bool) model.Tools {
	return slices.DeleteFunc(model.ToolsOf(a), func(name model.ToolName) bool { return !test(a[name]) })
}

func (a accountsByTool) locked() model.Tools {
	return a.where(func(account tool.Account) bool { return account.Locked })
}

func (a accountsByTool) emails() []string {
	return byFrequency(a, func(account tool.Account) string { return strings.ToLower(account.Email) })
}

func (a accountsByTool) organization() string {
	return commonest(a, func(account tool.Account) string { return model.ValueOf(account.Organization) })
}

// byFrequency lists the distinct values that are not empty, the most frequent first.
func byFrequency[V any](byTool map[model.ToolName]V, value func(V) string) (values []string) {
	counts := map[string]int{}
	for _, name := range model.ToolsOf(byTool) {
		text := value(byTool[name])
		if text != "" && counts[text] == 0 {
			values = append(values, text)
		}
		counts[text]++
	}
	slices.SortStableFunc(values, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	return values
}

func commonest[V any](byTool map[model.ToolName]V, value func(V) string) string {
	return cmp.Or(byFrequency(byTool, value)...)
}

// readAccounts looks one username up in the tools.
func (in Inspector) readAccounts(ctx context.Context, username model.Username, tools model.Tools) (accountsByTool, notice.Failures) {
	found, failed := session.Across(ctx, in.Set, tools, func(ctx context.Context, s *session.Session) (session.Lookup, error) {
		return s.Account(ctx, username)
	})
	accounts := accountsByTool{}
	for name, account := range found {
		if account.Exists() {
			accounts[name] = account.Account
		}
	}
	return accounts, failed
}

// accountIndex is the accounts of all tools.
type accountIndex struct {
	// byUsername has people, and those bots that were asked for by name.
	byUsername map[model.Username]accountsByTool
	// byLogin has every account, also bots, the provisioning account, and logins that differ by case alone.
	byLogin map[model.ToolName]map[tool.Login]tool.Account
	gaps    gaps
}

// readAccountIndex lists every tool's accounts.
func (in Inspector) readAccountIndex(ctx context.Context) accountIndex {
	type listing struct {
		accounts []tool.Account
		gaps     gaps
	}
	listings, failed := session.Across(ctx, in.Set, in.Tools(), func(ctx context.Context, s *session.Session) (l listing, err error) {
		l.accounts, err = s.Tool.ListAccounts(l.gaps.collectWarnings(ctx, gap{tool: s.Name, part: partAccounts}))
		tflog.Info(ctx, "Listed accounts", map[string]any{"tool": s.Name, "total": len(l.accounts)})
		return l, err
	})
	index := accountIndex{byUsername: map[model.Username]accountsByTool{}, byLogin: map[model.ToolName]map[tool.Login]tool.Account{}}
	index.gaps.addFailures("", partAccounts, failed)
	for _, name := range in.Tools() {
		index.byLogin[name] = map[tool.Login]tool.Account{}
		index.gaps = append(index.gaps, listings[name].gaps...)
		index.addListing(in.Session(name), listings[name].accounts)
	}
	return index
}

// addListing takes the exact spelling where a tool has both Ada and ada, and neither where it has only Ada and ADA.
func (index accountIndex) addListing(s *session.Session, accounts []tool.Account) {
	spellings := map[model.Username]int{}
	for _, account := range accounts {
		index.byLogin[s.Name][account.Login] = account
		spellings[s.Username(account.Login)]++
	}
	for _, account := range accounts {
		username := s.Username(account.Login)
		isPerson := !account.Bot && !s.IsSelf(account.Login)
		if isPerson && (spellings[username] == 1 || account.Login == s.Login(username)) {
			index.add(s.Name, username, account)
		}
	}
}

func (index accountIndex) add(name model.ToolName, username model.Username, account tool.Account) {
	if index.byUsername[username] == nil {
		index.byUsername[username] = accountsByTool{}
	}
	index.byUsername[username][name] = account
	index.byLogin[name][account.Login] = account
}

// accountOf finds the account with that login, which a member list may spell differently.
func (index accountIndex) accountOf(s *session.Session, login tool.Login) tool.Account {
	if account, isListed := index.byLogin[s.Name][login]; isListed {
		return account
	}
	return index.byUsername[s.Username(login)][s.Name]
}

// systemAdmins includes bots and the provisioning account.
func (index accountIndex) systemAdmins(name model.ToolName) []tool.Account {
	accounts := slices.Collect(maps.Values(index.byLogin[name]))
	return slices.DeleteFunc(accounts, func(account tool.Account) bool { return !account.SystemAdmin })
}

// listAccounts is the index's people, for a caller that cannot go on without them. It passes the tools' warnings on.
func (in Inspector) listAccounts(ctx context.Context) (map[model.Username]accountsByTool, notice.Failures) {
	index := in.readAccountIndex(ctx)
	for _, g := range index.gaps {
		if g.withheld {
			tool.Warn(in.Session(g.tool).WithWarnings(ctx), "the list of accounts is incomplete", "%v", g.err)
		}
	}
	return index.byUsername, index.gaps.failures()
}

// lookUpUnlisted adds the accounts of those usernames that the listings lack. Paging can skip an account, and a tool
// that refuses a listing may still tell of one.
func (in Inspector) lookUpUnlisted(ctx context.Context, index *accountIndex, usernames []model.Username) {
	usernames = slices.Compact(slices.Sorted(slices.Values(usernames)))
	usernames = slices.DeleteFunc(usernames, func(username model.Username) bool { return !isUsable(username) })
	answering := in.Tools().Without(in.toolsInOutage(ctx, index.gaps))
	found, failed := session.Across(ctx, in.Set, answering, func(ctx context.Context, s *session.Session) ([]lookup, error) {
		unlisted := index.unlisted(s, usernames)
		return eachLogged(ctx, "the members' accounts", unlisted, func(username model.Username) lookup {
			// The session's own look-up would list all accounts once more.
			account, err := s.Tool.Account(ctx, s.Login(username))
			return lookup{username, account, err}
		}), nil
	})
	for name, lookups := range found {
		for _, one := range lookups {
			if one.err == nil {
				index.add(name, one.username, one.account)
			} else if !errors.Is(one.err, tool.ErrNotFound) {
				failed[name] = one.err
			}
		}
	}
	index.gaps.addFailures("", partAccounts, failed)
}

type lookup struct {
	username model.Username
	account  tool.Account
	err      error
}

// unlisted picks the usernames that the tool's listing has in no spelling, or only as a bot.
func (index accountIndex) unlisted(s *session.Session, usernames []model.Username) []model.Username {
	listed := map[model.Username]bool{}
	for login, account := range index.byLogin[s.Name] {
		if !account.Bot {
			listed[s.Username(login)] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(usernames), func(username model.Username) bool { return listed[username] })
}
