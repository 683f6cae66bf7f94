// Package gitlab maps a project onto a private group, and a role onto an access level in it.
package gitlab

import (
	"fmt"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	settingParentGroup      tool.SettingName = "parent_group"
	settingIdentityProvider tool.SettingName = "identity_provider"
)

type accessLevel = sdk.AccessLevelValue

// levels are GitLab's access levels, lowest first.
var levels = []struct {
	level accessLevel
	name  string
	role  model.Role
}{
	{sdk.MinimalAccessPermissions, "Minimal Access", model.NoRole},
	{sdk.GuestPermissions, "Guest", model.NoRole},
	{15, "Planner", model.NoRole},
	{sdk.ReporterPermissions, "Reporter", model.Viewer},
	{25, "Security Manager", model.NoRole},
	{sdk.DeveloperPermissions, "Developer", model.Developer},
	{sdk.MaintainerPermissions, "Maintainer", model.Master},
	{sdk.OwnerPermissions, "Owner", model.Admin},
}

// Kind describes GitLab.
func Kind() tool.Kind {
	return tool.Kind{
		Name:  "gitlab",
		Title: "GitLab",
		Roles: tool.NewRoleTable(func(role model.Role) tool.NativeRole {
			name := levelName(levelOf(role))
			return tool.NativeRole{Name: name, Permissions: []string{name}}
		}),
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

func levelOf(role model.Role) accessLevel {
	for _, known := range levels {
		if known.role == role && role != model.NoRole {
			return known.level
		}
	}
	return sdk.NoPermissions
}

func describeLevel(level accessLevel) (name string, role model.Role) {
	for _, known := range levels {
		if known.level == level {
			return known.name, known.role
		}
	}
	return fmt.Sprintf("access level %d", level), model.NoRole
}

func levelName(level accessLevel) string {
	name, _ := describeLevel(level)
	return name
}

// coveringRole is the lowest role that ranks at or above the level.
func coveringRole(level accessLevel) model.Role {
	for _, known := range levels {
		if known.role != model.NoRole && known.level >= level {
			return known.role
		}
	}
	return model.NoRole
}

// coveredRole is the highest role that ranks at or below the level.
func coveredRole(level accessLevel) (role model.Role) {
	for _, known := range levels {
		if known.role != model.NoRole && known.level <= level {
			role = known.role
		}
	}
	return role
}
