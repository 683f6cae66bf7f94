// Package bitbucket is the client of Bitbucket Data Center.
package bitbucket

import (
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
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
		Roles:       roleTable(),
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

	projectRead permission = "PROJECT_READ"
	repoCreate  permission = "REPO_CREATE"
)

var globalPermissions = []permission{licensedUser, projectCreate, globalAdmin, systemAdmin}

// exceeds compares global permissions. Each of them exceeds the empty one.
func (p permission) exceeds(other permission) bool {
	return slices.Index(globalPermissions, p) > slices.Index(globalPermissions, other)
}

func (p permission) administers() bool { return p.exceeds(projectCreate) }

type projectLevel struct {
	role       model.Role
	permission permission
	// onRepository is the repository permission for which this is the lowest level that includes it.
	onRepository permission
	// adds is what the level allows beyond the one before it.
	adds []string
}

var projectLevels = []projectLevel{
	{model.Viewer, projectRead, "REPO_READ", []string{"Browse", "Clone / Pull", "Create, browse, comment on pull request"}},
	{model.Developer, "PROJECT_WRITE", "REPO_WRITE", []string{"Merge pull request", "Push"}},
	{model.Master, repoCreate, "", []string{"Create repositories"}},
	{model.Admin, "PROJECT_ADMIN", "REPO_ADMIN", []string{"Edit settings / permissions"}},
}

func roleTable() tool.RoleTable {
	table := tool.RoleTable{}
	var allowed []string
	for _, level := range projectLevels {
		allowed = slices.Concat(allowed, level.adds)
		table[level.role] = tool.NativeRole{Name: string(level.permission), Permissions: allowed}
	}
	return table
}

// role is the lowest role that includes a project or repository permission, or NoRole.
func (p permission) role() model.Role {
	for _, level := range projectLevels {
		if p != "" && (p == level.permission || p == level.onRepository) {
			return level.role
		}
	}
	return model.NoRole
}

func (p permission) holding() tool.Assignment {
	return tool.Assignment{Native: string(p), Role: p.role()}
}

func permissionOf(role model.Role) permission {
	for _, level := range projectLevels {
		if level.role == role {
			return level.permission
		}
	}
	return ""
}
