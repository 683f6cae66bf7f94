// Package jenkins maps a project onto a folder, and a role onto a project role of the Role Strategy plugin.
//
// Jenkins answers most writes with an empty page or a redirect, also where it did nothing, and
// its error pages look like a proxy's. So writes and absence are proven by reading JSON.
package jenkins

import (
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const settingUsernamePattern tool.SettingName = "username_pattern"

// Kind describes Jenkins.
func Kind() tool.Kind {
	return tool.Kind{
		Name:       "jenkins",
		Title:      "Jenkins",
		Roles:      defaultRoles(),
		RoleEditor: tool.RoleEditor{Define: defineRole},
		Settings: []tool.Setting{{
			Name:        settingUsernamePattern,
			Description: "The regular expression that new usernames must match. Set it if the server's `hudson.security.HudsonPrivateSecurityRealm.ID_REGEX` is set.",
			Default:     `^[\w-]+$`,
		}},
		APISuffixes: []string{"/api/json", "/api/xml", "/api"},
		New:         newClient,
	}
}

type permissionID string

const (
	administer  permissionID = "hudson.model.Hudson.Administer"
	overallRead permissionID = "hudson.model.Hudson.Read"
	genericRead permissionID = genericGroup + "GenericRead"
	jobRead     permissionID = jobGroup + "Read"
	jobCreate   permissionID = jobGroup + "Create"
	runReplay   permissionID = runGroup + "Replay"

	jobGroup         = "hudson.model.Item."
	runGroup         = "hudson.model.Run."
	scmGroup         = "hudson.scm.SCM."
	credentialsGroup = "com.cloudbees.plugins.credentials.CredentialsProvider." //nolint:gosec // A class name.
	genericGroup     = "hudson.security.Permission."

	folderPlugin       = "cloudbees-folder"
	credentialsPlugin  = "credentials"
	pipelinePlugin     = "workflow-cps"
	roleStrategyPlugin = "role-strategy"
	mailerPlugin       = "mailer"
	gitLabPlugin       = "gitlab-plugin"
	configAsCodePlugin = "configuration-as-code"
)

type permission struct {
	label string
	id    permissionID
	// from is the lowest role that has it by default, or NoRole if none does.
	from   model.Role
	plugin string
}

var permissionTable = []permission{
	{"Credentials/Create", credentialsGroup + "Create", model.Master, credentialsPlugin},
	{"Credentials/Delete", credentialsGroup + "Delete", model.Admin, credentialsPlugin},
	{"Credentials/Manage Domains", credentialsGroup + "ManageDomains", model.Admin, credentialsPlugin},
	{"Credentials/Update", credentialsGroup + "Update", model.Master, credentialsPlugin},
	{"Credentials/View", credentialsGroup + "View", model.Developer, credentialsPlugin},
	{"Job/Build", jobGroup + "Build", model.Developer, ""},
	{"Job/Cancel", jobGroup + "Cancel", model.Master, ""},
	{"Job/Configure", jobGroup + "Configure", model.Master, ""},
	{"Job/Create", jobGroup + "Create", model.Master, ""},
	{"Job/Delete", jobGroup + "Delete", model.Admin, ""},
	{"Job/Discover", jobGroup + "Discover", model.Viewer, ""},
	{"Job/ExtendedRead", jobGroup + "ExtendedRead", model.NoRole, ""},
	{"Job/Move", jobGroup + "Move", model.Admin, folderPlugin},
	{"Job/Read", jobGroup + "Read", model.Viewer, ""},
	{"Job/Workspace", jobGroup + "Workspace", model.Developer, ""},
	{"Run/Delete", runGroup + "Delete", model.Admin, ""},
	{"Run/Replay", runGroup + "Replay", model.Developer, pipelinePlugin},
	{"Run/Update", runGroup + "Update", model.Developer, ""},
	{"SCM/Tag", scmGroup + "Tag", model.Master, ""},
}

func defaultPermissions(role model.Role) (ids permissions) {
	for _, p := range permissionTable {
		if p.from != model.NoRole && !p.from.Above(role) {
			ids = append(ids, p.id)
		}
	}
	return ids
}
