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

// ImportMember takes the highest role that gives the person nothing new. That is NoRole if there is none.
func (in Inspector) ImportMember(ctx context.Context, key model.Key, username model.Username, tools model.Tools) (spec.Member, error) {
	member := spec.Member{Key: key, Username: username}
	tools, err := in.projectToolsToImportFrom(ctx, member.Object(), key, tools, username)
	if err != nil {
		return member, err
	}
	found, err := in.readPrincipal(ctx, key, tools, access.User(username))
	if err != nil {
		return member, err
	}
	if len(found.access.assignedIn()) == 0 {
		return member, notice.Refuse(tool.FieldUsername, "No such member",
			"%s holds nothing in the project %s in %s. Check the ID, or apply without importing.", username, key, tools)
	}
	chosen, err := in.chooseMembership(ctx, member.Object(), member.ID(), found)
	member.Role = chosen.role
	member.Tools = chosen.tools
	member.ExpiresAt = found.access.end(chosen.tools)
	return member, err
}

// ImportGroup chooses the role as ImportMember does.
func (in Inspector) ImportGroup(ctx context.Context, key model.Key, name model.Group, tools model.Tools) (spec.Group, error) {
	group := spec.Group{Key: key, Name: name}
	tools, err := in.projectToolsToImportFrom(ctx, group.Object(), key, tools)
	if err != nil {
		return group, err
	}
	found, err := in.readPrincipal(ctx, key, tools, access.Group(name))
	if err != nil {
		return group, err
	}
	if len(found.access) == 0 {
		return group, notice.Refuse(tool.FieldGroup, "No such group",
			"%s holds nothing in the project %s in %s. Check the ID, or apply without importing.", name, key, tools)
	}
	chosen, err := in.chooseMembership(ctx, group.Object(), group.ID(), found)
	group.Role = chosen.role
	group.Tools = chosen.tools
	return group, err
}

// importedPrincipal is one user or group, with the snapshot that their access comes from.
type importedPrincipal struct {
	principal access.Principal
	access    principalAccess
	snap      snapshot
}

// readPrincipal reads a snapshot of one user or group. It uses only what a run reads once for the whole project, so
// that importing 500 members does not read the project 500 times.
func (in Inspector) readPrincipal(ctx context.Context, key model.Key, tools model.Tools, principal access.Principal) (importedPrincipal, error) {
	object := "project " + string(key)
	lists, failed := in.MemberLists(ctx, key, tools)
	if err := failed.AsReadError(object); err != nil {
		return importedPrincipal{}, err
	}
	snap := snapshot{key: key, projects: map[model.ToolName]tool.Project{}, members: session.MemberLists{}, roles: roleTables{}}
	for name, list := range lists {
		if list.Exists() {
			snap.projects[name] = tool.Project{}
			snap.roles[name] = in.Session(name).Roles
			snap.members[name] = onlyEntriesOf(list, principal)
		}
	}
	snap = in.readParts(ctx, snap, partEffectiveRoles)
	if err := snap.readError(); err != nil {
		return importedPrincipal{}, err
	}

	byTool, failed := session.Across(ctx, in.Set, snap.tools(), func(ctx context.Context, s *session.Session) (toolAccess, error) {
		v := evaluator{session: s, snap: snap}
		if principal.IsGroup() {
			return v.ofGroup(model.Group(principal.Name))
		}
		owners, err := s.Owners(ctx, key)
		if err != nil {
			return toolAccess{}, err
		}
		username := model.Username(principal.Name)
		return v.ofUser(ctx, username, slices.Contains(owners, username))
	})
	if err := failed.AsReadError(object); err != nil {
		return importedPrincipal{}, err
	}
	found := principalAccess(byTool)
	maps.DeleteFunc(found, func(_ model.ToolName, a toolAccess) bool { return !a.hasAssignment() && !a.owns })
	snap = in.readPartsIn(ctx, snap, in.toolsWithTeamRules(found.mayChangeIn()), partRules)
	return importedPrincipal{principal: principal, access: found, snap: snap}, snap.readError()
}

func onlyEntriesOf(list session.MemberList, principal access.Principal) session.MemberList {
	if principal.IsUser() {
		username := model.Username(principal.Name)
		list.Members = map[model.Username]session.Memberships{username: list.Members[username]}
		list.Groups = nil
		return list
	}
	group := model.Group(principal.Name)
	own := list.Group(group)
	list.Members = nil
	list.Groups = maps.Clone(list.Groups)
	maps.DeleteFunc(list.Groups, func(name model.Group, entry tool.Group) bool {
		return !name.Is(group) && entry.Name != own.Name
	})
	return list
}

// chooseMembership leaves out the tools that have an obstacle, or in which the role would be a promotion.
// It has no role if every role would be one everywhere.
func (in Inspector) chooseMembership(ctx context.Context, object, id string, found importedPrincipal) (membership, error) {
	current := found.access
	blocked := current.where(toolAccess.isBlocked)
	tools := model.ToolsOf(current).Without(blocked)
	notes := tool.Map(blocked, func(name model.ToolName) string {
		return fmt.Sprintf("%s is left out, since %s. %s", name, current[name].obstacle.reason, current[name].obstacle.remedy)
	})
	if len(current.assignedIn().Within(tools)) == 0 {
		return membership{}, notice.Refuse(notice.NoField, "Nothing is left to import",
			"No tool can take the %s:\n%s", object, notice.List(notes))
	}
	chosen := current.defaultMembership(tools)
	if chosen.role == model.NoRole {
		chosen = membership{tools: tools}
	} else if len(current.assignedIn().Within(chosen.tools)) == 0 {
		// Leading a project is nothing that a refresh could find.
		chosen = current.commonMembership(tools)
	}
	for _, name := range tools.Without(chosen.tools) {
		notes = append(notes, fmt.Sprintf("%s is left out, since %s allows more than %s", name, chosen.role, current[name]))
	}
	warnOfImport(ctx, object, slices.Concat(notes, found.demotionNotes(id, chosen), in.ruleNotes(found, chosen)))
	return chosen, nil
}

// demotionNotes tell of the tools in which an admin is lowered, who may be the last one there who can log in.
func (p importedPrincipal) demotionNotes(id string, chosen membership) []string {
	lowered := p.access.where(func(a toolAccess) bool { return a.isAdmin() && a.roles[chosen.role].Base != model.Admin })
	lowered = lowered.Within(chosen.tools)
	if len(lowered) == 0 || chosen.role == model.NoRole {
		return nil
	}
	narrowerID := id + "?tools=" + strings.ReplaceAll(lowered.String(), " ", "")
	return []string{fmt.Sprintf("%s is an admin in %s, and would become a %s there, the lowest of their roles. "+
		"To raise the others instead, write the role admin. To leave the other tools alone, import with the ID %q",
		p.principal, lowered, chosen.role, narrowerID)}
}

// ruleNotes tell what the principal loses or gains because a branch rule names a team that they leave or join.
func (in Inspector) ruleNotes(p importedPrincipal, chosen membership) (notes []string) {
	if chosen.role == model.NoRole {
		return nil
	}
	for _, name := range chosen.tools {
		s := in.Session(name)
		differ := importDiffer{session: s, details: p.snap.details[name], today: in.Today(), roles: s.Roles}
		change := differ.diff(p.principal, p.access[name], chosen.role, nil)
		for _, rule := range change.lostRules {
			note := fmt.Sprintf("%s would leave a team that a rule in %s names, and could no longer %s", p.principal, name, rule.Description)
			if team := unlistedTeamNamedBy(rule, s, p.snap.key, change.replaced); team != "" {
				note += ". To keep them in it, write this in the provider: " + unmanagedRolesLine(name, team)
			}
			notes = append(notes, note)
		}
		for _, rule := range change.gainedRules {
			notes = append(notes, fmt.Sprintf("%s would join a team that a rule in %s names, and could then %s", p.principal, name, rule.Description))
		}
	}
	return notes
}

// unlistedTeamNamedBy is the entry of unmanaged_roles for a hand-made team that the rule names, or empty.
func unlistedTeamNamedBy(rule tool.Rule, s *session.Session, key model.Key, assignments []evaluated) string {
	for _, e := range assignments {
		team := s.UnmanagedName(key, e.Assignment)
		if team != "" && e.isNamedBy(rule) && e.Role == model.NoRole && !e.Unmanaged {
			return team
		}
	}
	return ""
}

// ImportMemberList lists everyone whom some role gives nothing new, with the highest such role.
func (in Inspector) ImportMemberList(ctx context.Context, key model.Key, tools model.Tools) (spec.MemberList, error) {
	snap, err := in.readProjectToImport(ctx, key, tools, partEffectiveRoles)
	if err != nil {
		return spec.MemberList{}, err
	}
	everyone, err := in.evaluateEveryone(ctx, snap, nil)
	if err != nil {
		return spec.MemberList{}, err
	}
	snap = in.readPartsIn(ctx, snap, in.toolsWithTeamRules(everyone.mayChangeIn()), partRules)
	if err := snap.readError(); err != nil {
		return spec.MemberList{}, err
	}

	list := spec.MemberList{
		Key: key, Tools: snap.tools(),
		Members: map[model.Username]model.Role{}, ExpiresAt: map[model.Username]model.Date{},
	}
	var notes []string
	for _, username := range model.SortedKeys(everyone.users) {
		found := importedPrincipal{principal: access.User(username), access: everyone.users[username], snap: snap}
		notes = append(notes, in.addToList(&list, found)...)
	}
	if orphaned := in.toolsLeftWithoutAdmin(list, everyone); len(orphaned) > 0 {
		notes = slices.Insert(notes, 0, fmt.Sprintf("the project would have no admin left in %s", orphaned))
	}
	warnOfImport(ctx, "member list of "+string(key), notes)
	return list, nil
}

// addToList lists the user if a role fits them, and returns what the operator should know of that.
func (in Inspector) addToList(list *spec.MemberList, found importedPrincipal) (notes []string) {
	username := model.Username(found.principal.Name)
	if blocked := found.access.where(toolAccess.isBlocked); len(blocked) > 0 {
		obstacle := found.access[blocked[0]].obstacle
		return []string{fmt.Sprintf("%s is not listed, since in %s %s. %s, or name them in ignore",
			username, blocked[0], obstacle.reason, obstacle.remedy)}
	}
	common := found.access.commonMembership(list.Tools)
	if common.role == model.NoRole || !isUsable(username) {
		return []string{fmt.Sprintf("%s is not listed (%s): give them a role, or name them in ignore", username, found.access)}
	}
	list.Members[username] = common.role
	if end := found.access.end(common.tools); end != "" {
		list.ExpiresAt[username] = end
	}

	isHidden := func(name model.ToolName) bool { return found.snap.members[name].Hidden }
	if gained := slices.DeleteFunc(list.Tools.Without(common.tools), isHidden); len(gained) > 0 {
		notes = append(notes, fmt.Sprintf("%s would become a %s in %s too: a member list has the same members in all its tools",
			username, common.role, gained))
	}
	return slices.Concat(notes, found.demotionNotes(string(list.Key), common), in.ruleNotes(found, common))
}

func (in Inspector) toolsLeftWithoutAdmin(list spec.MemberList, everyone everyonesAccess) (orphaned model.Tools) {
	for _, role := range list.Members {
		if in.Session(list.Tools[0]).Roles[role].Base == model.Admin {
			return nil
		}
	}
	for _, user := range everyone.users {
		orphaned = orphaned.With(user.where(toolAccess.isAdmin))
	}
	// An imported list leaves groups alone, so one that is an admin stays so.
	for _, group := range everyone.groups {
		orphaned = orphaned.Without(group.where(toolAccess.isAdmin))
	}
	return orphaned
}
