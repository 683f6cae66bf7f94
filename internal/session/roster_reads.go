package session

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Roster reads the project's members, each under the username by which the resource knows them.
func (l *Session) Roster(ctx context.Context, key model.Key) (Roster, error) {
	r, err := l.findRoster(ctx, key)
	if err != nil {
		return r, err
	}
	return l.asKnown(ctx, r)
}

// RosterAtStart is what a plan and its apply agree on, in whatever order the apply goes.
func (l *Session) RosterAtStart(ctx context.Context, key model.Key) (Roster, error) {
	r, err := l.findRoster(ctx, key)
	if err != nil || errors.Is(r.absence, errReplaced) {
		return r, err
	}
	return l.asKnown(ctx, l.firstRosters.At(refOf(r.Name)).Peek())
}

func (l *Session) findRoster(ctx context.Context, key model.Key) (Roster, error) {
	r, err := follow(ctx, l, key, func(name tool.ProjectName) (Roster, string, error) {
		r, err := l.rosters.At(refOf(name)).Get(func() (Roster, error) { return l.readRoster(ctx, name) })
		return r, r.id, cmp.Or(err, r.absence)
	})
	if errors.Is(err, tool.ErrNotFound) {
		return Roster{Name: l.ProjectName(key), absence: err}, nil
	}
	return r, err
}

func (l *Session) readRoster(ctx context.Context, name tool.ProjectName) (Roster, error) {
	read, err := l.Tool.MemberList(ctx, name)
	if tool.IgnoreAbsent(err) != nil {
		return Roster{}, err
	}
	r := Roster{
		Name: name, Exists: err == nil, Hidden: read.Hidden, SyncedBy: read.SyncedBy, id: read.ProjectID, absence: err,
		Members: map[model.Username]Entries{}, bots: map[model.Username]Entries{}, Groups: map[model.Group]tool.Group{},
		groups: groupEntries{link: l, all: read.Groups, exact: read.ExactGroups},
	}
	for _, member := range read.Members {
		switch username := l.Username(member.Login); {
		case l.IsSelf(member.Login):
		case member.Bot:
			r.bots[username] = append(r.bots[username], member)
		default:
			r.Members[username] = append(r.Members[username], member)
		}
	}
	for _, group := range read.Groups {
		ours := r.groups.ourGroup(group)
		if other, twin := r.Groups[ours]; twin {
			group.Assignments = slices.Concat(other.Assignments, group.Assignments)
		}
		r.Groups[ours] = group
	}
	l.firstRosters.At(refOf(name)).SetFirst(l.beforeRenames(r))
	return r, nil
}

// asKnown files a known account under its username whatever it is called now, and another account of that name apart.
func (l *Session) asKnown(ctx context.Context, r Roster) (Roster, error) {
	var ids map[model.Username]string
	l.known.with(func(k *known) { ids = maps.Clone(k.accounts) })
	misfiled := map[model.Username]string{}
	for username, id := range ids {
		if !r.Exists || r.Members[username].has(id) {
			continue
		}
		if held := r.Members[username]; len(held) == 1 && (id == "" || !Can[tool.AccountFinder](l)) {
			l.known.learn(username, held[0].ID)
			continue
		}
		if Can[tool.AccountFinder](l) && (id == "" || len(r.Members[username]) > 0) {
			// It may be an account that the user has taken over, or one that the tool redirects.
			if _, err := l.Account(ctx, username); err != nil {
				return r, err
			}
			id, _ = l.known.account(username)
		}
		if id != "" && !r.Members[username].has(id) {
			misfiled[username] = id
		}
	}
	if len(misfiled) > 0 {
		r.Members = l.refile(ctx, r.Members, misfiled)
	}
	return r, nil
}

func (l *Session) refile(ctx context.Context, members map[model.Username]Entries, ids map[model.Username]string) map[model.Username]Entries {
	owners := map[string]model.Username{}
	for username, id := range ids {
		owners[id] = username
	}
	refiled := map[model.Username]Entries{}
	for username, entries := range members {
		for _, member := range entries {
			owner, isKnown := owners[member.ID]
			switch {
			case isKnown && owner != l.Username(member.Login) && l.Login(owner).Is(member.Login):
			case isKnown:
				l.noteRename(ctx, owner, member.Login)
			case ids[username] != "":
				owner = l.namesake(username)
			default:
				owner = username
			}
			refiled[owner] = append(refiled[owner], member)
		}
	}
	return refiled
}

func (e Entries) has(id string) bool {
	return id != "" && slices.ContainsFunc(e, func(member tool.Member) bool { return member.ID == id })
}

// Access words what someone who is to have a role holds. Last is what they held before, if that is known.
// Patient is set if their role can wait for an account.
func (l *Session) Access(ctx context.Context, r Roster, username model.Username, last string, patient bool) (string, error) {
	if held := r.Of(username); len(held) > 0 || !r.Exists {
		return held.String(), nil
	}
	claim := l.claimOn(username)
	// A large group's people who have never logged in would cost a request each.
	if patient && last == spec.Waiting && !claim.Coming && l.accounts.Unlisted(ctx, username) {
		return last, nil
	}
	account, err := l.Account(ctx, username)
	switch {
	case err != nil:
		return last, err
	case account.Replacement != nil:
		WarnOfReplacement(ctx, username)
		return spec.Withheld, nil
	case account.Exists() && r.Hidden && (last == spec.Unknown || spec.Holds(last)):
		return last, nil
	case account.Exists(), claim.Coming:
		return spec.NoAccess, nil
	case errors.Is(account.absence, tool.ErrHidden) && spec.Holds(last):
		return spec.Unseen, nil
	case claim.StaysAway, (patient || !l.ManageUsers) && (!l.grantsAhead() || last == spec.Waiting):
		return spec.Waiting, nil
	}
	return spec.NoAccess, nil
}

func (l *Session) grantsAhead() bool { return l.server.GrantsAhead && !l.ManageUsers }
