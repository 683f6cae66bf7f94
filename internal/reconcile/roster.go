package reconcile

import (
	"context"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// forRoster follows the project and those whom the roster lists. Anyone else is removed by the name that they have.
func (p *Reconciler) forRoster(listed *spec.MemberList, key model.Key, held spec.RosterHeld, memory spec.PrivateState) *Reconciler {
	followed := spec.RosterAccess{}
	if listed != nil {
		for _, username := range listed.Everyone() {
			followed[username] = held.People[username]
		}
	}
	return p.forMembers(key, followed, memory)
}

// seatsIn says who has which seat in one tool on that day. A person's highest role holds.
func seatsIn(listed *spec.MemberList, groups spec.GroupAccess, name model.ToolName, day model.Date) map[model.Username]seat {
	seats := map[model.Username]seat{}
	if listed == nil || !listed.Tools.Has(name) {
		return seats
	}
	for username := range listed.Members {
		seats[username] = seatOf(new(listed.Member(username)), name, day)
	}
	for group, entry := range listed.Groups {
		if groups[group][name] != spec.ThroughPeople {
			continue
		}
		for _, username := range tool.Without(entry.People, listed.Ignore) {
			if !seats[username].role.Above(entry.Role) {
				seats[username] = seat{role: entry.Role, byGroup: true}
			}
		}
	}
	return seats
}

// ReadRoster reads what the tools hold. A roster is gone when its project is.
func (p *Reconciler) ReadRoster(ctx context.Context, listed spec.MemberList, last spec.RosterHeld, memory spec.PrivateState) (Reading[spec.RosterHeld], error) {
	p = p.forRoster(&listed, listed.Key, last, memory)
	held, exists, failed := p.readRoster(ctx, listed, last)
	reading := Reading[spec.RosterHeld]{Held: held, Memory: p.memory(listed.Everyone()...), Gone: p.gone(listed.Tools, !exists)}
	reading.Memory.Groups = p.groupsToRemember(ctx, listed.Key, listed.Tools, memory, listed.GroupNames()...)
	return reading, failed.Reading(listed.Object())
}

// rosterPart is one tool's part of a roster's maps.
type rosterPart struct {
	exists bool
	people map[model.Username]string
	groups map[model.Group]string
}

// partOf takes one tool's entries.
func partOf[Name comparable](everyone map[Name]spec.Access, name model.ToolName) map[Name]string {
	part := map[Name]string{}
	for who, access := range everyone {
		if held, has := access[name]; has {
			part[who] = held
		}
	}
	return part
}

// addPart is the reverse of partOf.
func addPart[Name comparable](everyone map[Name]spec.Access, name model.ToolName, part map[Name]string) {
	for who, held := range part {
		if everyone[who] == nil {
			everyone[who] = spec.Access{}
		}
		everyone[who][name] = held
	}
}

// assemble keeps the last known part of a tool that has none.
func assemble(parts map[model.ToolName]rosterPart, last spec.RosterHeld, tools model.Tools) spec.RosterHeld {
	held := spec.RosterHeld{People: spec.RosterAccess{}, Groups: spec.GroupAccess{}}
	for _, name := range tools {
		part, fresh := parts[name]
		if !fresh {
			part = rosterPart{people: partOf(last.People, name), groups: partOf(last.Groups, name)}
		}
		addPart(held.People, name, part.people)
		addPart(held.Groups, name, part.groups)
	}
	return held
}

func (p *Reconciler) readRoster(ctx context.Context, listed spec.MemberList, last spec.RosterHeld) (_ spec.RosterHeld, exists bool, _ notice.Failures) {
	parts, failed := session.Across(ctx, p.Set, listed.Tools, func(ctx context.Context, l *session.Session) (part rosterPart, err error) {
		r, err := l.Roster(ctx, listed.Key)
		if err != nil {
			return part, err
		}
		part.exists = r.Exists
		if part.groups, err = readGroups(ctx, l, r, listed, partOf(last.Groups, l.Name)); err != nil {
			return part, err
		}
		part.people, err = p.readPeople(ctx, l, r, listed, part.groups, partOf(last.People, l.Name))
		return part, err
	})
	for _, part := range parts {
		exists = exists || part.exists
	}
	return assemble(parts, last, listed.Tools), exists, failed
}

func (p *Reconciler) readPeople(ctx context.Context, l *session.Session, r session.Roster, listed spec.MemberList, groups map[model.Group]string, last map[model.Username]string) (map[model.Username]string, error) {
	inTool := spec.GroupAccess{}
	addPart(inTool, l.Name, groups)
	seats, people := seatsIn(&listed, inTool, l.Name, p.Today()), map[model.Username]string{}
	for _, username := range strangersIn(ctx, r, listed, seats) {
		people[username] = r.Of(username).String()
	}
	for username, held := range last {
		if r.Hidden && spec.Holds(held) && !listed.Ignores(username) {
			people[username] = held
		}
	}
	usernames := model.SortedKeys(seats)
	access, err := tool.Each(usernames, func(username model.Username) (string, error) {
		l.Learn(username, r.Of(username))
		if !runsJobs(listed.RoleByGroups(username)) {
			p.warnOfExpiredReader(ctx, l, r, listed.Member(username), last[username])
		}
		return readSeat(ctx, l, r, username, seats[username], last[username])
	})
	for i, held := range access {
		if held != spec.Unknown {
			people[usernames[i]] = held
		}
	}
	return people, err
}

// strangersIn lists the members who have no seat, apart from those whom a roster spares.
func strangersIn(ctx context.Context, r session.Roster, listed spec.MemberList, seats map[model.Username]seat) (strangers []model.Username) {
	var unsure []model.Username
	for _, username := range model.SortedKeys(r.Members) {
		switch _, seated := seats[username]; {
		case seated || listed.Ignores(username) || r.SyncedBy != "":
		case r.Members[username].MaybeGroup():
			unsure = append(unsure, username)
		default:
			strangers = append(strangers, username)
		}
	}
	if r.SyncedBy != "" {
		tool.Warn(ctx, "its own sync manages the members of "+string(listed.Key),
			"The members of %s are also set by %s, and the two would undo each other. The roster removes nobody there whom it did not list. "+
				"Move the link to a group of its own and give that a role, or leave the tool out of the roster's tools.", listed.Key, r.SyncedBy)
	}
	if len(unsure) > 0 {
		tool.Warn(ctx, "entries of "+string(listed.Key)+" may be groups",
			"%s may each be a person or a group, and so are not removed from %s. Declare them as members or groups, list them in ignore, or remove them by hand.",
			model.JoinSome(unsure), listed.Key)
	}
	return strangers
}
