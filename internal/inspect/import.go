package inspect

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// importScope checks the right to import, and returns the tools to look in: those given, or else all.
func (e Inspector) importScope(ctx context.Context, object string, tools model.Tools) (model.Tools, error) {
	if err := e.CheckTools(ctx, nil, tools); err != nil {
		return nil, err
	}
	if len(tools) == 0 {
		tools = e.Tools()
	}
	return tools, e.Authorize(ctx, object, model.Adopt)
}

// ImportUser declares what exists, over the tools that have it, apart from those that would spread a lock. No import writes.
func (e Inspector) ImportUser(ctx context.Context, username model.Username, tools model.Tools) (spec.User, error) {
	object := "user " + string(username)
	tools, err := e.importScope(ctx, object, tools)
	if err == nil {
		err = e.InEach(ctx, tools, func(_ context.Context, l *session.Session) error { return l.CheckUsername(notice.NoField, username) }).Problems()
	}
	if err != nil {
		return spec.User{}, err
	}
	person, err := e.findPerson(ctx, username, tools)
	if err != nil {
		return spec.User{}, err
	}
	accounts, failed := e.readAccounts(ctx, username, person.Tools)
	var notes findings
	if kept, locked := notes.withOneLockState(username, accounts); len(kept) > 0 {
		person.Tools, person.Locked = model.ToolsOf(kept), locked
		warnOfImport(ctx, object, tool.Map(notes.sorted(), func(note Finding) string { return fmt.Sprintf("%s: %s", note.Tool, note.Detail) }))
	}
	return person.User, failed.AsReadError(object)
}

func warnOfImport(ctx context.Context, object string, notes []string) {
	if len(notes) > 0 {
		notice.Warn(ctx, "The imported "+object+" does not fit everywhere", "%s", notice.List(notes))
	}
}

// ImportProject is like ImportUser. A public project stays so.
func (e Inspector) ImportProject(ctx context.Context, key model.Key, tools model.Tools) (spec.Project, error) {
	s, err := e.surveyForImport(ctx, key, tools)
	if err != nil {
		return spec.Project{}, err
	}
	project := s.declaration()
	project.KeepVisibility = s.public()
	var notes []string
	for _, name := range project.Tools {
		if oddity := s.projects[name].UnsupportedKind; oddity != "" {
			notes = append(notes, fmt.Sprintf("%s: it is %s, which the role model does not fit", name, oddity))
		} else if project.Retired && s.retiredIs(false).Has(name) {
			notes = append(notes, fmt.Sprintf("%s: it is live here, and taken as retired, as it is in %s", name, s.retiredIs(true)))
		}
	}
	warnOfImport(ctx, project.Object(), notes)
	return project, nil
}

func (e Inspector) surveyForImport(ctx context.Context, key model.Key, tools model.Tools, parts ...part) (snapshot, error) {
	tools, err := e.importScope(ctx, "project "+string(key), tools)
	if err == nil {
		err = e.CheckNames(ctx, key, tools, notice.NoField, nil)
	}
	if err != nil {
		return snapshot{}, err
	}
	s := e.readSnapshot(ctx, key, tools, parts...)
	return s, s.complete(notice.NoField, tools)
}

// standingsOf appraises one person or group, at a cost that does not grow with the project.
func (e Inspector) standingsOf(ctx context.Context, key model.Key, tools model.Tools, username model.Username, group model.Group) (standings, notice.Failures) {
	byTool, failed := session.Across(ctx, e.Set, tools, func(ctx context.Context, l *session.Session) (standing, error) {
		r, err := l.MemberList(ctx, key)
		if err != nil || !r.Exists() {
			return standing{}, err
		}
		if group != "" {
			return newValuer(l, key, nil).ofGroup(ctx, r, group)
		}
		owners, err := l.Owners(ctx, key)
		if err != nil {
			return standing{}, err
		}
		return newValuer(l, key, nil).ofPerson(ctx, r, username, slices.Contains(owners, username))
	})
	all := standings(byTool)
	return model.Overlay(all, nil, all.where(func(one standing) bool { return len(one.held) > 0 || one.owns })), failed
}

// importSeat leaves out the tools that are barred, or in which the role would be a promotion. It has no role if any would be one everywhere.
func importSeat(ctx context.Context, object, id, who string, held standings) (seat, error) {
	barred := held.where(standing.isBarred)
	tools := model.ToolsOf(held).Without(barred)
	notes := tool.Map(barred, func(name model.ToolName) string {
		return fmt.Sprintf("%s is left out, since %s. %s", name, held[name].bar.reason, held[name].bar.way)
	})
	if len(held.holding().Within(tools)) == 0 {
		return seat{}, notice.Refuse(notice.NoField, "Nothing is left to import", "No tool can take the %s:\n%s", object, notice.List(notes))
	}
	chosen := held.seat(tools)
	if chosen.role == model.NoRole {
		chosen = seat{tools: tools}
	} else if len(held.holding().Within(chosen.tools)) == 0 {
		// Leading a project is nothing that a refresh could find.
		chosen = held.common(tools)
	}
	for _, name := range tools.Without(chosen.tools) {
		notes = append(notes, fmt.Sprintf("%s is left out, since %s allows more than %s", name, chosen.role, held[name]))
	}
	warnOfImport(ctx, object, append(notes, demotion(id, who, held, chosen)...))
	return chosen, nil
}

// demotion tells of the tools in which the seat lowers an admin, who may be the last one there who can log in.
func demotion(id, who string, held standings, chosen seat) []string {
	lowered := held.asAdmin(chosen.tools).tools
	if len(lowered) == 0 || chosen.role == model.Admin || chosen.role == model.NoRole {
		return nil
	}
	return []string{fmt.Sprintf("%s is an admin in %s, and would become a %s there, the lowest of their roles. To raise the others instead, write the role admin. "+
		"To leave the other tools alone, import with the ID %q", who, lowered, chosen.role, id+"?tools="+strings.Join(tool.Map(lowered, func(name model.ToolName) string { return string(name) }), ","))}
}

// ImportMember takes the highest role that gives the person nothing new. That is NoRole if there is none.
func (e Inspector) ImportMember(ctx context.Context, key model.Key, username model.Username, tools model.Tools) (spec.Member, error) {
	member := spec.Member{Key: key, Username: username}
	tools, err := e.importScope(ctx, member.Object(), tools)
	if err == nil {
		err = e.CheckNames(ctx, key, tools, notice.NoField, []model.Username{username})
	}
	if err != nil {
		return member, err
	}
	held, failed := e.standingsOf(ctx, key, tools, username, "")
	if err := failed.AsReadError(member.Object()); err != nil {
		return member, err
	}
	if len(held.holding()) == 0 {
		return member, notice.Refuse(tool.FieldUsername, "No such member", "%s holds nothing in the project %s in %s. Check the ID, or apply without importing.", username, key, tools)
	}
	chosen, err := importSeat(ctx, member.Object(), member.ID(), string(username), held)
	member.Role, member.Tools, member.ExpiresAt = chosen.role, chosen.tools, held.end(chosen.tools)
	return member, err
}

// ImportRoster lists everyone whom some role gives nothing new, with the highest such role.
func (e Inspector) ImportRoster(ctx context.Context, key model.Key, tools model.Tools) (spec.MemberList, error) {
	s, err := e.surveyForImport(ctx, key, tools, partMembers)
	if err != nil {
		return spec.MemberList{}, err
	}
	found, err := e.appraise(ctx, s, nil)
	roster := spec.MemberList{Key: key, Tools: model.ToolsOf(s.projects), Members: map[model.Username]model.Role{}, ExpiresAt: map[model.Username]model.Date{}}
	shown := slices.DeleteFunc(slices.Clone(roster.Tools), func(name model.ToolName) bool { return s.members[name].Hidden })
	var notes []string
	var hadAdmin model.Tools
	for _, username := range model.SortedKeys(found.people) {
		held := found.people[username]
		hadAdmin = hadAdmin.With(held.where(standing.isAdmin))
		if barred := held.where(standing.isBarred); len(barred) > 0 {
			bar := held[barred[0]].bar
			notes = append(notes, fmt.Sprintf("%s is not listed, since in %s %s. %s, or name them in ignore", username, barred[0], bar.reason, bar.way))
			continue
		}
		common := held.common(roster.Tools)
		if common.role == model.NoRole || !isUsable(username) {
			notes = append(notes, fmt.Sprintf("%s is not listed (%s): give them a role, or name them in ignore", username, held))
			continue
		}
		if gains := shown.Without(common.tools); len(gains) > 0 {
			notes = append(notes, fmt.Sprintf("%s would become a %s in %s too: a roster has the same members in all its tools", username, common.role, gains))
		}
		notes = append(notes, demotion(string(key), string(username), held, common)...)
		roster.Members[username] = common.role
		if end := held.end(common.tools); end != "" {
			roster.ExpiresAt[username] = end
		}
	}
	// The imported roster leaves groups alone, so one that is an admin stays so.
	for _, held := range found.groups {
		hadAdmin = hadAdmin.Without(held.where(standing.isAdmin))
	}
	if len(hadAdmin) > 0 && !slices.Contains(slices.Collect(maps.Values(roster.Members)), model.Admin) {
		notes = slices.Insert(notes, 0, fmt.Sprintf("the project would have no admin left in %s", hadAdmin))
	}
	warnOfImport(ctx, "roster of "+string(key), notes)
	return roster, err
}

// ImportGroup chooses the role as ImportMember does.
func (e Inspector) ImportGroup(ctx context.Context, key model.Key, name model.Group, tools model.Tools) (spec.Group, error) {
	group := spec.Group{Key: key, Name: name}
	tools, err := e.importScope(ctx, group.Object(), tools)
	if err == nil {
		err = e.CheckNames(ctx, key, tools, notice.NoField, nil)
	}
	if err != nil {
		return group, err
	}
	held, failed := e.standingsOf(ctx, key, tools, "", name)
	if err := failed.AsReadError(group.Object()); err != nil {
		return group, err
	}
	if len(held) == 0 {
		return group, notice.Refuse(tool.FieldGroup, "No such group", "%s holds nothing in the project %s in %s. Check the ID, or apply without importing.", name, key, tools)
	}
	chosen, err := importSeat(ctx, group.Object(), group.ID(), access.Group(name).String(), held)
	group.Role, group.Tools = chosen.role, chosen.tools
	return group, err
}

// ImportRobot finds one that the provider made.
func (e Inspector) ImportRobot(ctx context.Context, key model.Key, name model.RobotName, tools model.Tools) (spec.Robot, error) {
	tools, err := e.importScope(ctx, spec.Robot{Key: key, Name: name}.Object(), tools)
	if err != nil {
		return spec.Robot{}, err
	}
	return e.FindRobot(ctx, key, name, tools)
}
