package bitbucket_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/bitbucket"
)

func TestEditedAndCustomRoles(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	f.setRole(f.addPerson("max"), model.Master)
	kind := bitbucket.Kind()
	f.Options.Roles = kind.Roles
	for role, base := range map[model.Role]model.Role{model.Master: model.Master, "writer": model.Viewer} {
		native, err := kind.RoleEditor.Define(role, kind.Roles[base], tool.RoleEdit{Level: "project_write"})
		require.NoError(t, err)
		assert.Equal(t, base, native.Base)
		assert.Equal(t, kind.Roles[model.Developer].Rights, native.Rights)
		assert.True(t, native.Writes)
		f.Options.Roles[role] = native

		assignment, err := f.NewRun().SetRole(f.Ctx(), pay.Name, f.addPerson("a-"+string(role)), nil, role)
		require.NoError(t, err)
		assert.Equal(t, tool.Assignment{Native: "PROJECT_WRITE", Role: model.Developer}, assignment)
		assert.Equal(t, []string{"PROJECT_WRITE"}, f.Permissions("PAY", "a-"+string(role)))
	}

	members, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	drift := members.Members[2].Assignments[0]
	assert.Equal(t, tool.Assignment{Native: "REPO_CREATE"}, drift)
	worth, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, drift)
	require.NoError(t, err)
	exact := &tool.ExactAccess{BasedOn: model.Master, Edit: tool.RoleEdit{Level: "REPO_CREATE"}}
	assert.Equal(t, tool.EffectiveRole{Role: model.Master, Exceeds: true, Exact: exact}, worth)
}

func TestRefusedRoleEdits(t *testing.T) {
	kind := bitbucket.Kind()
	for message, edit := range map[string]tool.RoleEdit{
		"nearest are PROJECT_WRITE": {Level: "PROJECT_WRIT"}, "global permission": {Level: "SYS_ADMIN"}, "not a known": {Level: "REPO_ADMIN"},
		`based_on = "admin"`: {Level: "PROJECT_ADMIN"}, "set level": {Revoke: []string{"Push"}},
	} {
		_, err := kind.RoleEditor.Define("lead", kind.Roles[model.Master], edit)
		require.ErrorContains(t, err, message)
	}
}
