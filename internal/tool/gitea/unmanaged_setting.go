package gitea

import (
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// unmanagedEntry is one entry of unmanaged_roles, in lower case: leads in every organization, or pay/leads in one.
type unmanagedEntry struct {
	// org is empty for every organization.
	org  orgKey
	team string
}

func entryFor(org orgKey, team string) unmanagedEntry {
	return unmanagedEntry{org: org, team: strings.ToLower(team)}
}

func parseUnmanagedEntry(text string) unmanagedEntry {
	org, team, hasOrg := strings.Cut(text, "/")
	if !hasOrg || org == "" {
		return entryFor("", text)
	}
	return entryFor(keyOf(tool.ProjectName(org)), team)
}

func (e unmanagedEntry) String() string {
	if e.org == "" {
		return e.team
	}
	return string(e.org) + "/" + e.team
}

// isReserved reports whether a team of that name is Gitea's own or the provider's, in whichever organization.
func (m roleMap) isReserved(team string) bool {
	role := m.roleNamed(team)
	isCustomRole := role != model.NoRole && !role.IsBuiltIn()
	isSpare := slices.Contains(tool.Map(model.Roles(), spareName), strings.ToLower(team))
	return isOwners(team) || robotRoleOf(team) != model.NoRole || isCustomRole || isSpare
}

func (m roleMap) checkUnmanaged() error {
	for _, entry := range m.unmanaged {
		switch {
		case entry.team == "" || strings.Contains(entry.team, "/"):
			return tool.BadSetting(settingUnmanagedRoles, `%q is no team: write "leads", or "pay/leads" for one organization`, entry)
		case m.isReserved(entry.team):
			return tool.BadSetting(settingUnmanagedRoles, "the provider manages the team %q: list only teams that were made by hand", entry)
		case entry.org == "" && m.roleNamed(entry.team) != model.NoRole:
			return tool.BadSetting(settingUnmanagedRoles,
				`the provider manages the team %q. If one organization has a team of that name that was made by hand, write "<organization>/%[1]s"`, entry)
		}
	}
	for _, role := range model.SortedKeys(m.table) {
		for _, team := range teamsNamedIn(m.table[role].Rights) {
			if !slices.ContainsFunc(m.unmanaged, func(entry unmanagedEntry) bool { return entry.team == team }) {
				return tool.BadSetting(settingUnmanagedRoles,
					"the role %s has %q, but no such team is listed here: add the team, or take the permission away", role, mayBeIn(team))
			}
		}
	}
	return nil
}

func (c *client) UnmanagedName(project tool.ProjectName, assignment tool.Assignment) string {
	switch {
	case c.roles.isReserved(assignment.Native):
		return ""
	case assignment.Role != model.NoRole:
		return entryFor(keyOf(project), assignment.Native).String()
	}
	return assignment.Native
}

func (c *client) WithUnmanagedRoles(names []string) (tool.Tool, error) {
	roles, err := newRoleMap(c.roles.table, names)
	return &client{connection: c.connection, roles: roles}, err
}
