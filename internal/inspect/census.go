package inspect

import (
	"context"
	"maps"
	"slices"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// census is the accounts of all tools.
type census struct {
	// accounts has people, and those bots that were asked for by name.
	accounts map[model.Username]accountsByTool
	// admins has every system administrator, bots and the provider's own account included.
	admins map[model.ToolName][]tool.Account
}

// takeCensus lists the accounts, and looks up those of the usernames that a listing lacks.
func (e Inspector) takeCensus(ctx context.Context, usernames []model.Username) (census, findings) {
	type listing struct {
		accounts []tool.Account
		gaps     findings
	}
	listed, failed := session.Across(ctx, e.Set, e.Tools(), func(ctx context.Context, l *session.Session) (listing, error) {
		var gaps findings
		// The link's own listing drops logins that differ by case alone, and one of them could be an administrator.
		accounts, err := l.Tool.ListAccounts(gaps.fromWarnings(ctx, "", l.Name, "accounts"))
		tflog.Info(ctx, "Listed accounts", map[string]any{"tool": l.Name, "total": len(accounts)})
		return listing{accounts, gaps}, err
	})
	var gaps findings
	gaps.addUnreadable("", "accounts", failed)
	c := census{accounts: map[model.Username]accountsByTool{}, admins: map[model.ToolName][]tool.Account{}}
	for name, found := range listed {
		gaps = append(gaps, found.gaps...)
		for _, account := range found.accounts {
			c.add(e.Session(name), account)
		}
	}

	// A tool that refuses a listing may still tell of one account.
	down := slices.DeleteFunc(model.ToolsOf(failed), func(name model.ToolName) bool {
		return !transport.Passing(failed[name]) && !e.Session(name).IsDown(ctx)
	})
	gaps.addUnreadable("", "accounts", e.lookUpRest(ctx, c.accounts, usernames, e.Tools().Without(down)))
	c.addUnlistedAdmins()
	return c, gaps
}

func (c census) add(l *session.Session, account tool.Account) {
	if account.SystemAdmin {
		c.admins[l.Name] = append(c.admins[l.Name], account)
	}
	if account.Bot || l.IsSelf(account.Login) {
		return
	}
	username := l.Username(account.Login)
	if c.accounts[username] == nil {
		c.accounts[username] = accountsByTool{}
	}
	if _, twin := c.accounts[username][l.Name]; !twin || account.Login == l.Login(username) {
		c.accounts[username][l.Name] = account
	}
}

func (c census) addUnlistedAdmins() {
	for _, accounts := range c.accounts {
		for name, account := range accounts {
			if account.SystemAdmin && !slices.ContainsFunc(c.admins[name], func(listed tool.Account) bool { return listed.Login == account.Login }) {
				c.admins[name] = append(c.admins[name], account)
			}
		}
	}
}

// lookUpRest adds what accounts lacks of the usernames, since a listing can skip an account.
func (e Inspector) lookUpRest(ctx context.Context, accounts map[model.Username]accountsByTool, usernames []model.Username, tools model.Tools) notice.Failures {
	usernames = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(usernames))), func(username model.Username) bool {
		_, err := model.ParseUsername(string(username))
		return err != nil
	})
	type result struct {
		accounts accountsByTool
		failed   notice.Failures
	}
	results := eachLogged(ctx, "the members' accounts", usernames, func(username model.Username) (r result) {
		r.accounts, r.failed = e.readAccounts(ctx, username, tools.Without(model.ToolsOf(accounts[username])))
		return r
	})
	failed := notice.Failures{}
	for i, r := range results {
		maps.Copy(r.accounts, accounts[usernames[i]])
		maps.Copy(failed, r.failed)
		accounts[usernames[i]] = r.accounts
	}
	return failed
}
