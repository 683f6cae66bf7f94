// Package gitlab maps a project onto a private group, and a role onto an access level in it.
package gitlab

import "github.com/devops/terraform-provider-devops/internal/tool"

const (
	settingParentGroup      tool.SettingName = "parent_group"
	settingIdentityProvider tool.SettingName = "identity_provider"
)

// Kind describes GitLab.
func Kind() tool.Kind {
	return tool.Kind{
		Name:              "gitlab",
		Title:             "GitLab",
		Roles:             defaultRoles(),
		RoleEditor:        tool.RoleEditor{TakesLevel: true, Define: defineRole},
		GroupsAreProjects: true,
		Settings: []tool.Setting{{
			Name:        settingParentGroup,
			Description: "Full path of an existing group to keep the projects' groups in, such as `platform/teams`. Without it they are top-level groups.",
		}, {
			Name: settingIdentityProvider,
			Description: "GitLab's name for a directory or an identity provider, such as `ldapmain`, `saml` or `openid_connect`. " +
				"New accounts are linked to it under their `external_id`, and get no password. It takes an administrator's token.",
		}},
		APISuffixes:     []string{apiPath, "/api"},
		Invites:         true,
		UniqueEmail:     true,
		PasswordWarning: passwordWarning,
		New:             newClient,
	}
}
