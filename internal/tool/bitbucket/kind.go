// Package bitbucket is the client of Bitbucket Data Center.
package bitbucket

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	product = "Bitbucket"
	apiPath = "/rest/api/latest"
)

// Kind describes Bitbucket Data Center.
func Kind() tool.Kind {
	return tool.Kind{
		Name:        "bitbucket",
		Title:       product,
		Roles:       defaultRoles(),
		RoleEditor:  tool.RoleEditor{TakesLevel: true, Define: defineRole},
		APISuffixes: []string{apiPath, "/rest/api/1.0", "/rest/api", "/rest"},
		New:         newClient,
	}
}

// permission is a level of access to the server, a project or a repository.
type permission string

const (
	licensedUser  permission = "LICENSED_USER"
	projectCreate permission = "PROJECT_CREATE"
	globalAdmin   permission = "ADMIN"
	systemAdmin   permission = "SYS_ADMIN"

	projectRead  permission = "PROJECT_READ"
	projectWrite permission = "PROJECT_WRITE"
	repoCreate   permission = "REPO_CREATE"
	projectAdmin permission = "PROJECT_ADMIN"
)

var globalPermissions = []permission{licensedUser, projectCreate, globalAdmin, systemAdmin}

// exceeds compares global permissions. Each of them exceeds the empty one.
func (p permission) exceeds(other permission) bool {
	return slices.Index(globalPermissions, p) > slices.Index(globalPermissions, other)
}

func (p permission) administers() bool { return p.exceeds(projectCreate) }
