package jira

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
)

type permissionKey string

const (
	browseProjects     permissionKey = "BROWSE_PROJECTS"
	administerProjects permissionKey = "ADMINISTER_PROJECTS"
	serviceDeskAgent   permissionKey = "SERVICEDESK_AGENT"
)

// permission is a project permission that a role can have.
type permission struct {
	title string
	key   permissionKey
	// lowest and all roles above it have the permission by default. It is NoRole for one outside the role model.
	lowest model.Role
}

var permissions = []permission{
	{"Administer projects", administerProjects, model.Admin},
	{"Browse projects", browseProjects, model.Viewer},
	{"Manage sprints", "MANAGE_SPRINTS_PERMISSION", model.Master},
	{"Service Desk Agent", serviceDeskAgent, model.Developer},
	{"View development tool", "VIEW_DEV_TOOLS", model.Viewer},
	{"View (read-only) workflow", "VIEW_READONLY_WORKFLOW", model.Viewer},
	{"Assign issues", "ASSIGN_ISSUES", model.Developer},
	{"Assignable user", "ASSIGNABLE_USER", model.Developer},
	{"Close issues", "CLOSE_ISSUES", model.Master},
	{"Create issues", "CREATE_ISSUES", model.Developer},
	{"Delete issues", "DELETE_ISSUES", model.Admin},
	{"Edit issues", "EDIT_ISSUES", model.Developer},
	{"Link issues", "LINK_ISSUES", model.Developer},
	{"Modify reporter", "MODIFY_REPORTER", model.Master},
	{"Move issues", "MOVE_ISSUES", model.Master},
	{"Resolve issues", "RESOLVE_ISSUES", model.Developer},
	{"Schedule issues", "SCHEDULE_ISSUES", model.Master},
	{"Set issues security", "SET_ISSUE_SECURITY", model.Admin},
	{"Transition issues", "TRANSITION_ISSUES", model.Developer},
	{"Manage watcher list", "MANAGE_WATCHERS", model.Master},
	{"View voters and watchers", "VIEW_VOTERS_AND_WATCHERS", model.Developer},
	{"Add comments", "ADD_COMMENTS", model.Developer},
	{"Delete all comments", "DELETE_ALL_COMMENTS", model.Admin},
	{"Delete own comments", "DELETE_OWN_COMMENTS", model.Developer},
	{"Edit all comments", "EDIT_ALL_COMMENTS", model.Admin},
	{"Edit own comments", "EDIT_OWN_COMMENTS", model.Developer},
	{"Create attachments", "CREATE_ATTACHMENTS", model.Developer},
	{"Delete all attachments", "DELETE_ALL_ATTACHMENTS", model.Admin},
	{"Delete own attachments", "DELETE_OWN_ATTACHMENTS", model.Developer},
	{"Work on issues", "WORK_ON_ISSUES", model.Developer},
	{"Delete all worklogs", "DELETE_ALL_WORKLOGS", model.Admin},
	{"Delete own worklogs", "DELETE_OWN_WORKLOGS", model.Developer},
	{"Edit all worklogs", "EDIT_ALL_WORKLOGS", model.Admin},
	{"Edit own worklogs", "EDIT_OWN_WORKLOGS", model.Developer},
	{"Start/Complete sprints", "START_STOP_SPRINTS_PERMISSION", model.NoRole},
	{"Edit sprints", "EDIT_SPRINT_NAME_AND_GOAL_PERMISSION", model.NoRole},
	{"Archive issues", "ARCHIVE_ISSUES", model.NoRole},
	{"Restore issues", "RESTORE_ISSUES", model.NoRole},
	{"Browse archive", "BROWSE_ARCHIVE", model.NoRole},
}

var readOnlyPermissions = []permissionKey{
	browseProjects, "BROWSE_ARCHIVE", "VIEW_DEV_TOOLS", "VIEW_READONLY_WORKFLOW", "VIEW_VOTERS_AND_WATCHERS",
}

// permissionsWhere lists keys in the order of the table.
func permissionsWhere(matches func(permission) bool) (keys []permissionKey) {
	for _, row := range permissions {
		if matches(row) {
			keys = append(keys, row.key)
		}
	}
	return keys
}

func defaultPermissions(role model.Role) []permissionKey {
	return permissionsWhere(func(row permission) bool { return row.lowest != model.NoRole && !row.lowest.Above(role) })
}

// row is made up for a permission that the table lacks, such as an app's.
func (k permissionKey) row() permission {
	if i := slices.IndexFunc(permissions, func(row permission) bool { return row.key == k }); i >= 0 {
		return permissions[i]
	}
	return permission{title: string(k), key: k}
}

// inRoleModel tells a permission of which the shared scheme has no grants but the provider's.
func (k permissionKey) inRoleModel() bool { return k.row().lowest != model.NoRole }

// label is how a grant names the permission: by its key outside the role model.
func (k permissionKey) label() string {
	if !k.inRoleModel() {
		return string(k)
	}
	return k.row().title
}
