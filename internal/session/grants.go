package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// GrantsAtStart lists the project's other ways in, as they were before the run first took any.
func (l *Session) GrantsAtStart(ctx context.Context, r Roster) ([]tool.Grant, error) {
	if !r.Exists || r.Hidden {
		return nil, nil
	}
	return l.firstGrants.At(refOf(r.Name)).Get(func() ([]tool.Grant, error) { return l.Tool.OtherGrants(ctx, r.Name) })
}

// loginIn is the name that the person has in the tool now.
func (l *Session) loginIn(ctx context.Context, r Roster, username model.Username) tool.Login {
	if held := r.Of(username); len(held) > 0 {
		return held[0].Login
	}
	if account, err := l.Account(ctx, username); err == nil && account.Exists() {
		return account.Login
	}
	return ""
}

// GrantsBelow words the person's direct grants below the project that exceed ceiling; with NoRole, all of them.
func (l *Session) GrantsBelow(ctx context.Context, r Roster, username model.Username, ceiling model.Role) (details []string, err error) {
	grants, err := l.GrantsAtStart(ctx, r)
	if len(grants) == 0 {
		return nil, err
	}
	login := l.loginIn(ctx, r, username)
	for _, grant := range grants {
		if login != "" && grant.Login.Is(login) && grant.GoesWith(ceiling) {
			if grant.Masked && ceiling != model.NoRole {
				grant.Detail += ", unless its own level fits the role"
			}
			details = append(details, grant.Detail)
		}
	}
	return details, err
}

// remainsOf words the ways in that a removal leaves. What cannot be read is named too, and stops nothing.
func (l *Session) remainsOf(ctx context.Context, m spec.Membership) (ways []string) {
	r, err := l.Roster(ctx, m.Key)
	if err != nil || !r.Exists || !isUsername(m.Username) {
		return nil
	}
	account, err := l.Account(ctx, m.Username)
	if err == nil && account.SystemAdmin {
		ways = append(ways, "their right as a system administrator, which opens every project")
	}
	grants, grantsErr := l.GrantsAtStart(ctx, r)
	for _, grant := range grants {
		switch what := cmp.Or(grant.Subject, string(grant.Login)) + ": " + grant.Detail; {
		case grant.Maker.Is(account.Login):
			ways = append(ways, what+", which they made")
		case grant.Login.Is(account.Login) && (grant.Kind == tool.Fork || grant.Inherited):
			ways = append(ways, grant.Detail)
		case grant.Login != "" || grant.Maker != "":
		case grant.Group != "" || grant.Kind == tool.GroupGrant:
			if in, sure := l.isIn(ctx, grant.Group, account.Login); in {
				ways = append(ways, what+", which they are in")
			} else if !sure {
				ways = append(ways, what+", if they are in it")
			}
		case grant.Holder == model.KeyPrincipal || grant.Holder == model.RobotPrincipal || grant.Kind == tool.Fork:
			ways = append(ways, what+", if it is theirs")
		}
	}
	if err := errors.Join(err, grantsErr); err != nil {
		ways = append(ways, fmt.Sprintf("whatever could not be read (%v)", err))
	}
	return ways
}

func (l *Session) isIn(ctx context.Context, group tool.GroupName, login tool.Login) (in, sure bool) {
	people, err := l.PeopleIn(ctx, group)
	return slices.ContainsFunc(people, login.Is), err == nil
}
