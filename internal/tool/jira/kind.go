// Package jira maps the role model onto Jira Data Center: a global project role for each role,
// and one permission scheme that all projects share.
package jira

import (
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	product   = "Jira"
	apiPrefix = "/rest/api/2"

	settingScheme   tool.SettingName = "permission_scheme"
	settingType     tool.SettingName = "project_type"
	settingTemplate tool.SettingName = "project_template"
)

// Kind describes Jira Data Center.
func Kind() tool.Kind {
	return tool.Kind{
		Name:       "jira",
		Title:      product,
		Roles:      defaultRoles(),
		RoleEditor: tool.RoleEditor{Shared: true, Define: defineRole},
		Settings: []tool.Setting{
			{Name: settingScheme, Default: "DevOps Permission Scheme", Description: "Name of the permission scheme that all projects share. It is created if it is missing."},
			{Name: settingType, Default: "software", Description: "Type of new projects, such as `software` or `business`."},
			{Name: settingTemplate, Description: "Key of the template for new projects, such as `com.pyxis.greenhopper.jira:gh-kanban-template`."},
		},
		APISuffixes:       []string{"/rest/api/latest", apiPrefix, "/rest/api", "/rest"},
		Invites:           true,
		HasUnmanagedRoles: true,
		New:               newClient,
	}
}
