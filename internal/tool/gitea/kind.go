// Package gitea maps a project onto a private organization, and a role onto one of its teams.
package gitea

import (
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	settingAuthSource     tool.SettingName = "auth_source_id"
	settingUnmanagedRoles tool.SettingName = "unmanaged_roles"
)

const (
	ownersTeam = "Owners"
	findSource = "use the number under Site Administration, Authentication Sources"
)

func isOwners(team string) bool { return strings.EqualFold(team, ownersTeam) }

// Kind describes Gitea.
func Kind() tool.Kind {
	return tool.Kind{
		Name:       "gitea",
		Title:      "Gitea",
		Roles:      tool.NewRoleTable(defaultRole),
		RoleEditor: tool.RoleEditor{Define: defineRole},
		Settings: []tool.Setting{{
			Name: settingAuthSource,
			Description: "The ID of an authentication source, such as an LDAP directory. New accounts are linked to it and get no password, " +
				"so that a joiner has their roles at the first log-in.",
		}},
		APISuffixes: []string{"/api/v1", "/api"},
		// Each project's member list is five requests that can go side by side.
		MaxConcurrent:     16,
		Invites:           true,
		UniqueEmail:       true,
		HasUnmanagedRoles: true,
		New:               newClient,
	}
}
