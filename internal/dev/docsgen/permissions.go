package docsgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const permissionsIntroduction = `---
page_title: "Default permissions"
subcategory: "Reference"
---

# Default permissions

The role model is that of T-Systems' DevOps-as-a-Service ("Users and roles", 2026-05-20).
These tables are generated from those that the provider uses, before any [edits](roles.md).
Each tool's page says where the tool falls short of its table.
`

func permissionsPage(kinds []tool.Kind) string {
	var page strings.Builder
	page.WriteString(permissionsIntroduction)
	for _, kind := range kinds {
		fmt.Fprintf(&page, "\n## %s\n\n", kind.Title)
		rows := permissionRows(kind)
		if len(rows) == 0 {
			fmt.Fprintf(&page, "Each role is one of %s's [own levels](concepts.md#roles).\n", kind.Title)
			continue
		}
		page.WriteString("| Roles | Permissions |\n|---|---|\n")
		for _, row := range rows {
			fmt.Fprintf(&page, "| %s | %s |\n", row.roles, strings.Join(row.permissions, "; "))
		}
	}
	return page.String()
}

// permissionRow has the permissions that the same roles have.
type permissionRow struct {
	roles       string
	permissions []string
}

// permissionRows begins with the viewer's permissions, and ends with those that only an admin has.
func permissionRows(kind tool.Kind) []permissionRow {
	var rows []permissionRow
	for _, role := range slices.Backward(model.Roles()) {
		for _, permission := range kind.Roles[role].Permissions {
			if permission == kind.Roles[role].Name {
				continue
			}
			roles := rolesWith(kind, permission)
			at := slices.IndexFunc(rows, func(row permissionRow) bool { return row.roles == roles })
			if at < 0 {
				rows = append(rows, permissionRow{roles: roles, permissions: []string{permission}})
			} else if !slices.Contains(rows[at].permissions, permission) {
				rows[at].permissions = append(rows[at].permissions, permission)
			}
		}
	}
	return rows
}

func rolesWith(kind tool.Kind, permission string) string {
	var roles []string
	for _, role := range model.Roles() {
		if slices.Contains(kind.Roles[role].Permissions, permission) {
			roles = append(roles, string(role))
		}
	}
	return strings.Join(roles, ", ")
}
