package stateful

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type role string

const (
	viewer    role = "viewer"
	developer role = "developer"
	master    role = "master"
	admin     role = "admin"
	// triager is the role that the configuration can add. It is based on viewer.
	triager role = "triager"
)

// builtInRoles are in rising order.
var builtInRoles = []role{viewer, developer, master, admin}

// roleEdits is the provider's roles setting.
type roleEdits struct {
	hasTriager, editsTriager, editsDeveloper bool
}

// edit is one role's entry for one tool. It has a level, or else a permission that is granted or revoked.
type edit struct {
	level, grant, revoke string
	// seenAs is the server's own name of the permission, if that is another.
	seenAs string
}

var edits = map[toolName]map[role]edit{
	"bitbucket":  {triager: {level: "PROJECT_WRITE"}, developer: {level: "REPO_CREATE"}},
	"confluence": {triager: {grant: "comment/create", seenAs: "Comments: Add"}, developer: {revoke: "attachment/create", seenAs: "Attachments: Add"}},
	"gitea":      {triager: {grant: "repo.issues:write"}, developer: {grant: "create_repositories"}},
	"gitlab":     {triager: {level: "Developer"}, developer: {level: "Reporter"}},
	"harbor":     {triager: {level: "Developer"}, developer: {level: "Maintainer"}},
	"jenkins":    {triager: {grant: "Job/Cancel"}, developer: {grant: "Job/Delete"}},
	"jira":       {triager: {grant: "CLOSE_ISSUES"}, developer: {revoke: "CREATE_ATTACHMENTS"}},
	"nexus":      {triager: {grant: "add"}, developer: {grant: "delete"}},
}

// levels are in rising order. Each includes those before it.
var levels = map[toolName][]string{
	"bitbucket": {"PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN"},
	"gitlab":    {"Guest", "Planner", "Reporter", "Developer", "Maintainer", "Owner"},
	"harbor":    {"Limited Guest", "Guest", "Developer", "Maintainer", "Project Admin"},
}

// withLowerLevels makes a level comparable as a set of rights.
func withLowerLevels(tool toolName, permissions []string) rights {
	all := rights{}
	for _, permission := range permissions {
		all.add(permission)
		all.add(levels[tool][:slices.Index(levels[tool], permission)+1]...)
	}
	return all
}

func (r roleEdits) changes(given role) bool {
	return (given == triager && r.editsTriager) || (given == developer && r.editsDeveloper)
}

func (r roleEdits) setting(tools model.Tools) object {
	entries := object{}
	if r.hasTriager {
		entry := r.entry(triager, tools)
		entry["based_on"] = viewer
		entries[string(triager)] = entry
	}
	if r.editsDeveloper {
		entries[string(developer)] = r.entry(developer, tools)
	}
	return entries
}

func (r roleEdits) entry(given role, tools model.Tools) object {
	entry := object{}
	if !r.changes(given) {
		return entry
	}
	for _, tool := range tools {
		switch change := edits[tool][given]; {
		case change.level != "":
			entry[string(tool)] = object{"level": change.level}
		case change.grant != "":
			entry[string(tool)] = object{"grant": []string{change.grant}}
		default:
			entry[string(tool)] = object{"revoke": []string{change.revoke}}
		}
	}
	return entry
}

// permissionsOf is what a role is to allow: what the built-in role allowed before any edit, and the edit.
func (w *world) permissionsOf(tool toolName, given role) rights {
	base := given
	if given == triager {
		base = viewer
	}
	permissions := w.builtIn[tool][base].union(nil)
	if !w.config.roles.changes(given) {
		return permissions
	}
	change := edits[tool][given]
	name := change.seenAs
	if name == "" {
		name = change.grant + change.revoke
	}
	switch {
	case change.level != "":
		return withLowerLevels(tool, []string{change.level})
	case change.grant != "":
		permissions.add(name)
	default:
		delete(permissions, name)
	}
	return permissions
}
