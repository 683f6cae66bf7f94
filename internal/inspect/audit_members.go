package inspect

import (
	"context"
	"errors"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// checkGroups compares the expected groups with one tool. It returns the roles of those whom they make direct members there.
func (a *projectAudit) checkGroups(ctx context.Context, l *session.Session, r session.MemberList) map[model.Username]model.Role {
	direct := map[model.Username]model.Role{}
	for group, wanted := range a.expected.Groups[a.key] {
		if len(r.Group(group).Assignments) > 0 {
			a.checkHeldGroup(l, r, group, wanted)
			continue
		}
		err := l.CheckGroup(ctx, notice.NoField, l.GroupName(group))
		_, refused := errors.AsType[*notice.Problem](err)
		switch {
		case errors.Is(err, session.ErrNoGroup):
			for _, username := range wanted.People {
				direct[username] = model.Higher(direct[username], wanted.Role)
			}
		case err == nil || refused:
			a.report(l.Name, MissingGroup, string(group), "holds nothing, and is expected as %s", wanted.Role)
		default:
			a.report(l.Name, Unreadable, "group "+string(group), "%v", err)
		}
	}
	return direct
}

func (a *projectAudit) checkHeldGroup(l *session.Session, r session.MemberList, group model.Group, wanted spec.ListedGroup) {
	entry := r.Group(group)
	if held := entriesOf(entry); !held.Has(wanted.Role) || held.Exceeds(wanted.Role) {
		a.report(l.Name, UnexpectedRole, string(group), "the group holds %s, and is expected as %s", held, wanted.Role)
	}
	for _, login := range a.ways[l.Name].people[entry.Name] {
		username := l.Username(login)
		if _, listed := slices.BinarySearch(wanted.People, username); listed {
			continue
		}
		if end := a.endOf(username); end.HasCome(a.today) {
			a.report(l.Name, Overdue, string(username), "is in the group %s, though their access ended on %s", group, end)
		} else if wanted.People != nil {
			a.report(l.Name, UnexpectedMember, string(username), "is in the group %s, and is not among its expected people", group)
		}
	}
}

// endOf is the member's first day without access: the expected one, or else the earliest that a tool keeps.
func (a *projectAudit) endOf(username model.Username) (end model.Date) {
	if expected := a.expected.ExpiresAt[a.key][username]; expected != "" {
		return expected
	}
	for _, r := range a.members {
		for _, holding := range r.Of(username).Assignments() {
			if holding.ExpiresAt != "" && (end == "" || holding.ExpiresAt < end) {
				end = holding.ExpiresAt
			}
		}
	}
	return end
}

// wantedIn is the role that the person is expected to hold directly.
func (a *projectAudit) wantedIn(name model.ToolName, username model.Username) model.Role {
	if a.endOf(username).HasCome(a.today) {
		return a.throughGroups[name][username]
	}
	return model.Higher(a.expected.Members[a.key][username], a.throughGroups[name][username])
}

func (a *projectAudit) checkMembers() {
	inGroups := map[model.Username]bool{}
	for _, group := range a.expected.Groups[a.key] {
		for _, username := range group.People {
			inGroups[username] = true
		}
	}
	for _, username := range a.members.Usernames() {
		var found findings
		found.addRoleFindings(a.projectReading.snapshot, username, a.accounts[username])
		// One of a group's people is a direct member in some tools only, and whoever is overdue is reported as that.
		a.found = append(a.found, slices.DeleteFunc(found, func(f Finding) bool {
			asExpected := inGroups[username] && a.members[f.Tool].Of(username).Role() == a.wantedIn(f.Tool, username)
			return f.Kind == RoleDiffers && (asExpected || a.endOf(username).HasCome(a.today))
		})...)
	}
	everyone := slices.Concat(a.members.Usernames(), a.expected.people(a.key))
	slices.Sort(everyone)
	for _, username := range slices.Compact(everyone) {
		for name := range a.throughGroups {
			a.checkMember(name, username, inGroups[username])
		}
	}
}

func (a *projectAudit) checkMember(name model.ToolName, username model.Username, inGroup bool) {
	held, wanted, end := a.members[name].Of(username), a.wantedIn(name, username), a.endOf(username)
	_, closed := a.expected.Members[a.key]
	switch {
	case len(held) == 0:
		// Someone without an account in a tool is not missed there, unless they are missed everywhere.
		// The role of one of a group's people waits for their account.
		_, hasAccount := a.accounts[username][name]
		if wanted != model.NoRole && (hasAccount || (!inGroup && len(a.members.ToolsWith(username)) == 0)) {
			a.report(name, MissingMember, string(username), "holds nothing, and is expected as %s", wanted)
		}
	case end.HasCome(a.today) && held.Exceeds(wanted):
		a.report(name, Overdue, string(username), "holds %s, though their access ended on %s", held, end)
	case !closed:
	case wanted == model.NoRole:
		a.report(name, UnexpectedMember, string(username), "holds %s, and is not expected", held)
	case !held.Has(wanted):
		a.report(name, UnexpectedRole, string(username), "holds %s, and is expected as %s", held, wanted)
	}
}
