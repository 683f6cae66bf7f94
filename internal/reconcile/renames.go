package reconcile

import (
	"context"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RenamesIn finds those whom an update takes out under one username and puts in under another.
func (r *Reconciler) RenamesIn(ctx context.Context, change spec.MemberListChange) spec.Renames {
	were, are := change.Before.Everyone(), change.After.Everyone()
	formers, nexts := tool.Without(were, are), tool.Without(are, were)
	renames := spec.Renames{}
	if len(formers) == 0 || len(nexts) == 0 {
		return renames
	}
	// A tool that cannot be read shows no rename. The person then counts as removed and added, and Keep spares their account.
	byTool, _ := session.Across(ctx, r.Set, model.ToolsOf(change.Private.Tools), func(ctx context.Context, s *session.Session) (spec.Renames, error) {
		return renamesInTool(ctx, s, change.Private.Tools[s.Name].On(s.URL).Members.Accounts, formers, nexts)
	})
	for _, name := range model.ToolsOf(byTool) {
		for former, next := range byTool[name] {
			if _, isDecided := renames[former]; !isDecided || next == "" {
				renames[former] = next
			}
		}
	}
	maps.DeleteFunc(renames, func(_, next model.Username) bool { return next == "" })
	for _, former := range formers {
		if next := r.registry.RenamedTo(former); slices.Contains(nexts, next) {
			renames[former] = next
		}
	}
	return renames
}

// renamesInTool maps a former username to the next one that leads to the same account, or to none where the tool rules a rename out.
func renamesInTool(ctx context.Context, s *session.Session, remembered map[model.Username]identity.Object, formers, nexts []model.Username) (spec.Renames, error) {
	accounts, err := tool.Each(nexts, func(next model.Username) (session.Lookup, error) {
		return s.ResolveAccount(ctx, next, s.UserClaim(next).Object)
	})
	if err != nil {
		return nil, err
	}
	renames := spec.Renames{}
	for _, former := range formers {
		if remembered[former].ID == "" {
			continue
		}
		i := slices.IndexFunc(accounts, func(account session.Lookup) bool {
			return isSameAccount(remembered[former], account)
		})
		if i >= 0 {
			renames[former] = nexts[i]
		} else if !session.Can[tool.AccountFinder](s) {
			// The former account is still there under its own name, and its role must go.
			renames[former] = ""
		}
	}
	return renames, nil
}

func isSameAccount(remembered identity.Object, account session.Lookup) bool {
	if !account.Exists() {
		return false
	}
	found := account.Identity.Remember
	result := identity.Resolve(remembered, identity.Evidence{Name: found.Name, Named: &found})
	return result.Outcome == identity.Same
}

// checkRenames refuses a new username that is someone else's in one of the tools.
func (r *Reconciler) checkRenames(ctx context.Context, c membersChange) error {
	if len(c.renames) == 0 {
		return nil
	}
	return r.InEach(ctx, c.list.Tools, func(ctx context.Context, s *session.Session) error {
		for _, former := range model.SortedKeys(c.renames) {
			next := c.renames[former]
			remembered := c.Private.Tools[s.Name].On(s.URL).Members.Accounts[next]
			own, err := s.ResolveAccount(ctx, next, remembered)
			if err != nil {
				return err
			}
			if own.Identity.Outcome == identity.Renamed && s.UserClaim(next).Object.ID != own.ID && s.HasAccountNamed(ctx, next) {
				return notice.Refuse(usernameField(c.list), "One name for two people",
					"%s: %s is another account than that of %s, while elsewhere %[3]s was renamed to %[2]s, so one of "+
						"them would get the other's role. "+
						"Rename one of the accounts, or map the names in the provider's usernames.", s.Name, next, former)
			}
		}
		return nil
	}).Problems()
}
