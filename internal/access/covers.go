package access

import "github.com/devops/terraform-provider-devops/internal/tool"

// Covers reports whether one of the roles allows all that an unmanaged role or a repository permission does.
// It is Diff's own rule, so that an audit reports just what a plan would revoke.
func Covers(table tool.RoleTable, roles []Binding, binding Binding) bool {
	return (&differ{roles: table}).covers(roles, binding)
}
