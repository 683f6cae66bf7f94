package gitlab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
)

// define gives a role another level from the next run on. A built-in role is based on itself.
func (f *fixture) define(role, base model.Role, level string) {
	f.Helper()
	if f.Options.Roles == nil {
		f.Options.Roles = gitlab.Kind().Roles
	}
	native, err := gitlab.Kind().RoleEditor.Define(role, f.Options.Roles[base], tool.RoleEdit{Level: level})
	require.NoError(f, err)
	f.Options.Roles[role] = native
}

func TestEditedAndCustomRoles(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	former := f.member(spec, "max", model.Master)
	f.define("triager", model.Viewer, "planner")
	f.define("auditor", model.Viewer, "")
	f.define(model.Master, model.Master, "Developer")
	f.define(model.Viewer, model.Viewer, "Guest")
	f.reconnect()

	for role, wanted := range map[model.Role]struct {
		level   string
		readsAs model.Role
	}{
		"triager": {"Planner", "triager"}, "auditor": {"Reporter", "auditor"},
		model.Master: {"Developer", model.Developer}, model.Viewer: {"Guest", model.Viewer},
	} {
		login := "the-" + string(role)
		account := f.member(spec, login, role)
		assert.Equal(t, []string{wanted.level}, f.Permissions("PAY", login))
		assert.Equal(t, wanted.readsAs, f.memberList(spec)[account.ID].Assignments[0].Role)

		f.person("in-" + login)
		require.NoError(t, f.AddGroup(string(role), "in-"+login))
		require.NoError(t, f.share(spec, tool.GroupName(role), role))
		assert.Equal(t, []string{wanted.level}, f.Permissions("PAY", "in-"+login))
	}

	drift := f.memberList(spec)[former.ID].Assignments[0]
	assert.Equal(t, model.NoRole, drift.Role)
	worth, err := f.client.EffectiveRole(f.Ctx(), spec.Name, drift)
	require.NoError(t, err)
	assert.Equal(t, model.Master, worth.Role)
	assert.True(t, worth.Exceeds)

	assert.Equal(t, "read", f.robotCan(f.issue(spec, "ci", model.Viewer)), "a robot keeps the default level")
	assert.Equal(t, model.Viewer, f.onlyRobot(spec).Role)
	require.ErrorContains(t, f.give(spec, former, "deleted"), "has no level")
}

func TestRightsOfTheLevels(t *testing.T) {
	f := serve(t, gitlabsim.Options{Version: "17.6.0"})
	f.define("triager", model.Viewer, "Planner")
	roles := f.Options.Roles
	assert.True(t, roles.Includes(model.Admin, "triager"))
	assert.True(t, roles.Includes(model.Developer, model.Viewer))
	assert.False(t, roles.Includes(model.Viewer, "triager"), "a Planner edits wikis")
	assert.False(t, roles.Includes("triager", model.Viewer), "a Reporter reads packages")
	assert.False(t, roles["triager"].RunsJobs)
	require.ErrorContains(t, f.ConnectError(), "has no level Planner")
}

func TestRefusedRoleEdits(t *testing.T) {
	kind := gitlab.Kind()
	for message, edit := range map[string]tool.RoleEdit{
		"nearest are Planner": {Level: "Planer"}, "use Guest": {Level: "Minimal Access"}, "not a known": {Level: "Admin"},
		`based_on = "admin"`: {Level: "Owner"}, "set level": {Grant: []string{"read_code"}},
	} {
		_, err := kind.RoleEditor.Define("lead", kind.Roles[model.Master], edit)
		require.ErrorContains(t, err, message)
	}
}
