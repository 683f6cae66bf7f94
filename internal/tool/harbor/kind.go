// Package harbor keeps a project as a private Harbor project, and a role as one of Harbor's fixed roles.
package harbor

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Kind describes Harbor.
func Kind() tool.Kind {
	return tool.Kind{
		Name:          "harbor",
		Title:         "Harbor",
		Roles:         defaultRoles(),
		RoleEditor:    tool.RoleEditor{TakesLevel: true, Define: defineRole},
		APISuffixes:   []string{apiPath, "/api"},
		UniqueEmail:   true,
		ChosenSecrets: true,
		New:           newClient,
	}
}

// actions are the role model's description of the fixed roles.
var actions = []struct {
	roles []model.Role
	names []string
}{
	{[]model.Role{model.Admin, model.Master, model.Developer, model.Viewer}, []string{
		"See the project configurations", "See a list of project members", "See a list of repositories",
		"See a list of images", "Retag image", "Pull image", "See a list of image vulnerabilities",
		"See image build history", "See a list of helm charts", "Download helm charts",
		"See a list of helm chart versions", "Download helm chart versions", "See configured CVE allowlist",
		"See project quotas",
	}},
	{[]model.Role{model.Master, model.Developer, model.Viewer}, []string{"See a list of project logs"}},
	{[]model.Role{model.Admin, model.Master, model.Developer}, []string{
		"Create repositories", "Push image", "Create list of project vulnerabilities",
		"Read list of project vulnerabilities", "Export list of project vulnerabilities", "Add/Remove labels of image",
		"Upload helm charts", "Upload helm chart versions", "Add/Remove labels of helm chart version",
		"Create/delete tag retention rules", "Enable/deactivate tag retention rules",
	}},
	{[]model.Role{model.Admin, model.Master}, []string{
		"See a list of project replications", "See a list of project labels", "Create/edit/delete project labels",
		"Edit/delete repositories", "Scan/delete image", "Delete helm charts", "Delete helm chart versions",
		"See a list of project robots", "View webhook events", "Create/delete tag immutability rules",
		"Enable/deactivate tag immutability rules",
	}},
	{[]model.Role{model.Admin}, []string{
		"Edit the project configurations", "Create/edit/delete project members", "See a list of project replication jobs",
		"Edit scanners in projects", "Create/edit/delete project robots", "Create/edit/remove CVE allowlist",
		"Add new webhook events", "Enable/deactivate webhooks", "Delete Project",
	}},
}

func actionsOf(role model.Role) (allowed []string) {
	for _, group := range actions {
		if slices.Contains(group.roles, role) {
			allowed = append(allowed, group.names...)
		}
	}
	return allowed
}
