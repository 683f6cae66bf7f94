// Package confluence is the client for Confluence Data Center. A project is a private space,
// and a role is a set of space permissions granted to the user.
package confluence

import (
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	product   = "Confluence"
	apiPrefix = "/rest/api"
)

// Kind describes Confluence.
func Kind() tool.Kind {
	return tool.Kind{
		Name:        "confluence",
		Title:       product,
		Roles:       defaultRoles(),
		RoleEditor:  tool.RoleEditor{Define: defineRole},
		APISuffixes: []string{apiPrefix, "/rest"},
		Invites:     true,
		New:         newClient,
	}
}

// operation is a permission as the API names it.
type operation struct {
	Target string `json:"targetType"`
	Key    string `json:"operationKey"`
}

var (
	viewSpace       = operation{"space", "read"}
	exportSpace     = operation{"space", "export"}
	administerSpace = operation{"space", "administer"}
)

type permission struct {
	operation operation
	label     string
	// lowest is the lowest role that has the permission by default. Each role includes those below it.
	lowest model.Role
}

// spacePermissions starts with View, which the others may depend on.
var spacePermissions = []permission{
	{viewSpace, "All: View", model.Viewer},
	{operation{"space", "delete_own"}, "All: Delete Own", model.Developer},
	{operation{"page", "create"}, "Pages: Add", model.Developer},
	{operation{"page", "delete"}, "Pages: Delete", model.Admin},
	{operation{"blogpost", "create"}, "Blog: Add", model.Master},
	{operation{"blogpost", "delete"}, "Blog: Delete", model.Admin},
	{operation{"attachment", "create"}, "Attachments: Add", model.Developer},
	{operation{"attachment", "delete"}, "Attachments: Delete", model.Admin},
	{operation{"comment", "create"}, "Comments: Add", model.Developer},
	{operation{"comment", "delete"}, "Comments: Delete", model.Master},
	{operation{"space", "restrict"}, "Restrictions: Add/Delete", model.Master},
	{operation{"space", "delete_mail"}, "Mail: Delete", model.Admin},
	{exportSpace, "Space: Export", model.Master},
	{administerSpace, "Space: Admin", model.Admin},
}

var roleNames = map[model.Role]string{
	model.Admin: "Admin", model.Master: "Master", model.Developer: "Developer", model.Viewer: "Viewer",
}

func defaultPermissions(role model.Role) (set permissionSet) {
	for _, p := range spacePermissions {
		if !p.lowest.Above(role) {
			set = append(set, p.operation)
		}
	}
	return set
}
