package gitea_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitea"
)

func grant(permissions ...string) tool.RoleEdit  { return tool.RoleEdit{Grant: permissions} }
func revoke(permissions ...string) tool.RoleEdit { return tool.RoleEdit{Revoke: permissions} }

func define(role, base model.Role, edit tool.RoleEdit) (tool.NativeRole, error) {
	return gitea.Kind().RoleEditor.Define(role, gitea.Kind().Roles[base], edit)
}

func TestTheDefaultRolesIncludeThoseBelow(t *testing.T) {
	roles := gitea.Kind().Roles
	for place, role := range model.Roles() {
		for _, lower := range model.Roles()[place:] {
			assert.True(t, roles.Includes(role, lower), "%s includes %s", role, lower)
		}
		unedited, err := define(role, role, tool.RoleEdit{})
		require.NoError(t, err)
		assert.Equal(t, roles[role], unedited)
	}
	assert.Equal(t, roles[model.Master].Rights, roles[model.Developer].Rights)
	assert.False(t, roles.Includes(model.Master, model.Admin))
}

func TestARoleIsWorthItsRights(t *testing.T) {
	for name, c := range map[string]struct {
		base, covers     model.Role
		edit             tool.RoleEdit
		writes, runsJobs bool
		onRepository     string
	}{
		"triager":     {base: model.Viewer, edit: grant("repo.issues:write"), covers: model.Viewer, writes: true},
		"publisher":   {base: model.Viewer, edit: grant("repo.packages:write"), covers: model.Viewer, writes: true, onRepository: "read"},
		"founder":     {base: model.Viewer, edit: grant("create_repositories"), covers: model.Viewer, writes: true, runsJobs: true, onRepository: "read"},
		"reporter":    {base: model.Viewer, edit: revoke("repo.code:read")},
		"no_wiki":     {base: model.Developer, edit: revoke("repo.wiki:write"), covers: model.Viewer, writes: true, runsJobs: true},
		"lead":        {base: model.Master, edit: grant("create_repositories"), covers: model.Admin, writes: true, runsJobs: true, onRepository: "write"},
		"maintainers": {base: model.Admin, edit: grant("admin"), covers: model.Admin, writes: true, runsJobs: true, onRepository: "admin"},
	} {
		role, err := define(model.Role(name), c.base, c.edit)
		require.NoError(t, err)
		assert.Equal(t, tool.NativeRole{
			Name: name, Permissions: role.Rights, Rights: role.Rights,
			Base: c.base, Covers: c.covers, Writes: c.writes, RunsJobs: c.runsJobs, OnRepository: c.onRepository,
		}, role)
	}
	role, err := define("no_wiki", model.Developer, revoke("repo.wiki:read"))
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{"repo.wiki:read", "repo.wiki:write"}, tool.Without(gitea.Kind().Roles[model.Developer].Rights, role.Rights))
}

func TestAnUnsafeOrMistypedEditIsRefused(t *testing.T) {
	for message, edit := range map[string]tool.RoleEdit{
		"The nearest are repo.issues:write": grant("repo.issue:write"),
		`"wiki" is not a known`:             revoke("wiki"),
		`"owner" is the administration`:     grant("owner"),
		`"is_admin" is the administration`:  grant("is_admin"),
		`based on "admin"`:                  grant("admin"),
		"download its packages":             revoke("repo.packages:read"),
		"use grant and revoke":              {Level: "write"},
		"cannot be revoked from a role":     {Grant: []string{"repo.wiki:write"}, Revoke: []string{"repo.wiki:read"}},
	} {
		_, err := define("triager", model.Master, edit)
		require.ErrorContains(t, err, message)
	}
	_, err := define("owners", model.Viewer, tool.RoleEdit{})
	require.ErrorContains(t, err, "another name")
}
