// Package nexus maps the role model onto Sonatype Nexus Repository 3.
//
// Nexus has no projects. One is made of a content selector for each repository type, a privilege
// for each type and role, and four roles. Its content is a path in repositories that all share.
package nexus

import (
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const apiPrefix = "/service/rest"

// Kind describes Nexus.
func Kind() tool.Kind {
	return tool.Kind{
		Name: "nexus", Title: "Nexus Repository",
		Roles:         defaultRoles(),
		RoleEditor:    tool.RoleEditor{Define: defineRole},
		APISuffixes:   []string{apiPrefix + "/v1", apiPrefix},
		SharedContent: true, ChosenSecrets: true,
		New: newClient,
	}
}
