package session

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var errNoProject = errors.New("the project does not exist here: declare it with devops_project, or leave the tool out of tools")

// ErrOtherProject tells that the resource's project was deleted, and that another has its name.
var ErrOtherProject = errors.New("the project was deleted, and another has its name")

// CheckExists is an error for a project that is not there to be joined.
func (r Roster) CheckExists() error {
	switch {
	case r.Exists:
		return nil
	case errors.Is(r.absence, errReplaced):
		return fmt.Errorf("%w: take %s over with adopt_existing on its devops_project, and if that is in another state, -replace this resource", ErrOtherProject, r.Name)
	}
	if renamed, ok := errors.AsType[*tool.RenamedError](r.absence); ok {
		return fmt.Errorf("the project %s is now named %s: map that in the provider's project_names", r.Name, renamed.To)
	}
	return errNoProject
}

// WarnOfOtherProject tells that a project is left alone. Its admins can delete it and make another, so that must not fail a run.
func WarnOfOtherProject(ctx context.Context, key model.Key, cause error) {
	tool.Warn(ctx, string(key)+" is another project", "Nothing is given or taken in %s, and whoever is in it stays: %s.", key, strings.TrimSuffix(cause.Error(), "."))
}

// changeRoster runs a step that returns what the member now holds, and keeps the cached roster true.
func (l *Session) changeRoster(ctx context.Context, m spec.Membership, step func(Roster) (Entries, error)) error {
	return l.settle(ctx, func() error {
		before, err := l.Roster(ctx, m.Key)
		if err != nil {
			return err
		}
		cached, held := l.rosters.At(refOf(before.Name)), before.Of(m.Username)
		after, err := step(before)
		if err != nil || before.bots[m.Username] != nil {
			cached.Forget()
			return err
		}
		if !before.Hidden && after.String() != held.String() {
			cached.Update(func(r Roster) Roster {
				r.Members = maps.Clone(r.Members)
				for _, member := range held {
					delete(r.Members, l.Username(member.Login))
				}
				if after != nil {
					r.Members[l.Username(after[0].Login)] = after
				}
				return r
			})
		}
		return nil
	})
}

// Joinable finds the account that a role would go to, or returns tool.ErrNoAccount.
func (l *Session) Joinable(ctx context.Context, username model.Username) (tool.Account, error) {
	account, err := l.Account(ctx, username)
	renamed, isRenamed := errors.AsType[*tool.RenamedError](account.absence)
	switch {
	case err != nil || account.Exists():
	case account.Replacement != nil:
		err = fmt.Errorf("%w: %s was deleted, and the account that has the name now may be someone else's", tool.ErrNoAccount, account.Login)
	case isRenamed:
		err = fmt.Errorf("%w as %s, which is now named %s: if that is this person, write usernames = { %q = %q }", tool.ErrNoAccount, account.Login, renamed.To, username, renamed.To)
	case !l.grantsAhead():
		err = fmt.Errorf("%w as %s: declare it with devops_user, map it in usernames if it has another name here, or leave the tool out of tools", tool.ErrNoAccount, account.Login)
	}
	return account.Account, err
}

// SetRole leaves the member with exactly that role, until end if the tool keeps a date.
// They were last declared with the role former, if any.
func (l *Session) SetRole(ctx context.Context, m spec.Membership, former, role model.Role, end model.Date) error {
	if err := l.CheckUsername(tool.FieldUsername, m.Username); err != nil {
		return err
	}
	var refused error
	err := l.memberships.keep(m, func() error {
		return l.changeRoster(ctx, m, func(r Roster) (Entries, error) {
			held := r.Of(m.Username)
			fits := held.String() == l.Native(role, end)
			if fits && !former.Above(role) {
				l.keepMember(m, held[0].ID)
				return held, nil
			}
			if err := r.CheckExists(); err != nil {
				return nil, err
			}
			account, err := l.Joinable(ctx, m.Username)
			if err != nil {
				return nil, err
			}
			l.keepMember(m, account.ID)
			if former.Above(role) || held.Exceeds(role) || r.Hidden {
				if refused, err = l.trim(ctx, r.Name, account, role); err != nil || fits {
					return held, err
				}
			}
			return l.grant(ctx, r.Name, account, held, role, end)
		})
	})
	return errors.Join(err, refused)
}

func (l *Session) keepMember(m spec.Membership, id string) {
	if id != "" {
		l.known.learn(m.Username, id)
		l.memberships.mark(spec.Membership{Key: m.Key, Username: byID(id)})
	}
}

// grant also removes other accounts whose names differ from this one's by case alone.
func (l *Session) grant(ctx context.Context, project tool.ProjectName, account tool.Account, held Entries, role model.Role, end model.Date) (_ Entries, err error) {
	var own []tool.Assignment
	for _, member := range held {
		if member.ID == account.ID || member.ID == "" || account.ID == "" {
			own = append(own, member.Assignments...)
		} else if err := l.expel(ctx, project, member); err != nil {
			return nil, err
		}
	}
	var holding tool.Assignment
	if expirer, expires := l.Tool.(tool.Expirer); expires && end != "" {
		holding, err = expirer.SetRoleUntil(ctx, project, account, own, role, end)
	} else {
		holding, err = l.Tool.SetRole(ctx, project, account, own, role)
	}
	return Entries{{ID: account.ID, Login: account.Login, Assignments: []tool.Assignment{holding}}}, err
}

// trim goes before the role does: while that stands, a passing failure shows as drift.
// A refusal is returned apart, since waiting for it would save the role for ever.
func (l *Session) trim(ctx context.Context, project tool.ProjectName, account tool.Account, ceiling model.Role) (refused, err error) {
	if err = l.Tool.TrimGrants(ctx, project, account, ceiling); isRefusal(err) {
		return fmt.Errorf("grants below the project remain, and must be ended in the tool: %w", err), nil
	}
	return nil, err
}

func (l *Session) expel(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	refused, err := l.trim(ctx, project, tool.Account{ID: member.ID, Login: member.Login}, model.NoRole)
	if err != nil {
		return err
	}
	return errors.Join(l.Tool.RemoveMember(ctx, project, member), refused)
}

// RemoveMember takes all that the person holds in and below the project, and names the ways in that remain.
func (l *Session) RemoveMember(ctx context.Context, m spec.Membership) error {
	if l.IsSelf(l.Login(m.Username)) {
		return l.CheckUsername(tool.FieldUsername, m.Username)
	}
	now, identities := l.guardKeys(ctx, m.Username)
	of := func(username model.Username) spec.Membership {
		return spec.Membership{Key: m.Key, Username: username}
	}
	return l.memberships.dropUnlessKeptAs(of(now), tool.Map(identities, of), func() error {
		remains := l.remainsOf(ctx, m)
		err := l.changeRoster(ctx, m, func(r Roster) (_ Entries, err error) {
			if errors.Is(r.absence, errReplaced) {
				WarnOfOtherProject(ctx, m.Key, r.CheckExists())
			}
			held := r.Of(m.Username)
			for _, member := range held {
				err = errors.Join(err, l.expel(ctx, r.Name, member))
			}
			if len(held) > 0 || !r.Exists || !isUsername(m.Username) {
				return nil, err
			}
			return nil, l.removeUnlisted(ctx, r, m)
		})
		if len(remains) > 0 {
			tool.Warn(ctx, fmt.Sprintf("what remains of %s in %s", m.Username, m.Key),
				"Taking %s out of %s does not end:\n%s", m.Username, m.Key, notice.List(remains))
		}
		return err
	})
}

// removeUnlisted is for someone whom the roster does not show.
func (l *Session) removeUnlisted(ctx context.Context, r Roster, m spec.Membership) error {
	account, err := l.Account(ctx, m.Username)
	switch {
	case err != nil:
		return err
	case errors.Is(account.absence, tool.ErrHidden):
		if err = l.Tool.RemoveMember(ctx, r.Name, tool.Member{Login: account.Login}); errors.Is(err, tool.ErrHidden) {
			tool.Warn(ctx, fmt.Sprintf("%s may keep a role in %s", m.Username, m.Key),
				"The directory does not show %s, so a role in %s cannot be removed, and holds again if they come back. A roster or the audit then finds it.", account.Login, m.Key)
			return nil
		}
		return err
	case !account.Exists():
		return nil
	case r.Hidden:
		return l.expel(ctx, r.Name, tool.Member{ID: account.ID, Login: account.Login})
	}
	return l.Tool.TrimGrants(ctx, r.Name, account.Account, model.NoRole)
}

// isUsername is false for a name that has no account to look up.
func isUsername(username model.Username) bool {
	_, err := model.ParseUsername(string(username))
	return err == nil
}
