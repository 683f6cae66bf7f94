package nexus_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

const cleaner model.Role = "cleaner"

var grantDelete = tool.RoleEdit{Grant: []string{"DELETE"}}

func rolesWith(t *testing.T, role, base model.Role, edit tool.RoleEdit) tool.RoleTable {
	t.Helper()
	kind := nexus.Kind()
	native, err := kind.RoleEditor.Define(role, kind.Roles[base], edit)
	require.NoError(t, err)
	kind.Roles[role] = native
	return kind.Roles
}

func TestWhatAnEditedRoleIs(t *testing.T) {
	for _, role := range model.Roles() {
		assert.Equal(t, nexus.Kind().Roles, rolesWith(t, role, role, tool.RoleEdit{}))
		assert.Equal(t, role, nexus.Kind().Roles[role].Covers)
	}
	roles := rolesWith(t, model.Developer, model.Developer, grantDelete)
	assert.Equal(t, roles[model.Admin].Rights, roles[model.Developer].Rights)
	assert.Equal(t, model.Admin, roles[model.Developer].Covers)

	downloader := rolesWith(t, "downloader", model.Viewer, tool.RoleEdit{Revoke: []string{"browse"}})["downloader"]
	assert.Equal(t, tool.NativeRole{Name: "downloader", Permissions: []string{"read"}, Rights: []string{"read"}, Base: model.Viewer}, downloader)
}

func TestEditsThatAreRefused(t *testing.T) {
	kind := nexus.Kind()
	for reason, edit := range map[string]tool.RoleEdit{
		"The nearest are delete":   {Grant: []string{"delte"}},
		`"ALL" may allow more`:     {Grant: []string{"ALL"}},
		`"nx-all" may allow more`:  {Grant: []string{"nx-all"}},
		"needs browse or read":     {Revoke: []string{"browse", "read"}},
		"both granted and revoked": {Grant: []string{"add"}, Revoke: []string{"ADD"}},
		"has no level":             {Level: "Guest"},
	} {
		_, err := kind.RoleEditor.Define(model.Master, kind.Roles[model.Master], edit)
		require.ErrorContains(t, err, reason)
	}
	for _, name := range []model.Role{"account", "robot_viewer"} {
		_, err := kind.RoleEditor.Define(name, kind.Roles[model.Viewer], tool.RoleEdit{})
		require.ErrorContains(t, err, "choose another name")
	}
}

func TestACustomRoleIsMadeRetiredAndDeleted(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(project("PAY", stockMaven))
	f.Options.Roles = rolesWith(t, cleaner, model.Viewer, grantDelete)
	assert.Equal(t, tool.Missing, f.Read(spec).Objects["role.cleaner"])
	f.ensure(spec)
	f.join("PAY", "ada", cleaner)
	require.NoError(t, f.AddGroup("staff"))
	f.setGroupRole(able[tool.Groups](f), "staff", cleaner)
	assert.Equal(t, []string{"browse", "delete", "read"}, f.Permissions("PAY", "ada"))
	effective, err := f.NewRun().EffectiveRole(f.Ctx(), "PAY", tool.Assignment{Role: cleaner, Ref: "PAY-cleaner"})
	require.NoError(t, err)
	assert.Equal(t, cleaner, effective.Role)

	assert.True(t, *f.Read(f.ensure(simtest.Retired(spec))).Retired)
	assert.Equal(t, []string{"browse", "read"}, f.Permissions("PAY", "ada"))
	f.ensure(spec)

	f.Options.Roles = nil
	spec.DeletedRoles = []model.Role{cleaner}
	assert.Contains(t, f.Read(spec).Objects, "privilege.maven.cleaner.maven-snapshots")
	assert.Equal(t, []tool.Grant{
		{Kind: tool.WidenedRole, Role: cleaner, Subject: "staff", Group: "staff", Detail: "the deleted role PAY-cleaner"},
		{Kind: tool.WidenedRole, Role: cleaner, Login: "ada", Detail: "the deleted role PAY-cleaner"},
	}, f.Read(spec).Excess)
	client := f.NewRun()
	require.NoError(t, client.EnsureProject(f.Ctx(), spec))
	assert.Empty(t, f.Written(func() { require.NoError(t, client.EnsureProject(f.Ctx(), spec)) }))
	assert.True(t, f.IsAsWanted(spec))
	assert.Empty(t, f.Permissions("PAY", "ada"))
	assert.False(t, f.exists(security+"/privileges/PAY-maven-cleaner-in-maven-public"))
}

func TestAnEditShowsWhatMembersGainAndLose(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.Options.Roles = rolesWith(t, model.Master, model.Master, tool.RoleEdit{Grant: []string{"delete"}, Revoke: []string{"add"}})
	found := f.Read(spec)
	require.Len(t, found.Excess, 1)
	require.Len(t, found.Shortfall, 1)
	assert.Equal(t, model.Master, found.Excess[0].Role)
	assert.Equal(t, model.Master, found.Shortfall[0].Role)
	assert.Equal(t, "delete under /v2/pay/ in docker-registry", found.Shortfall[0].Detail)
}

func TestARobotKeepsItsRightsThroughAnEditWhicheverWriteFails(t *testing.T) {
	const image = registry + "/v2/pay/app/manifests/1"
	edited := rolesWith(t, model.Developer, model.Developer, grantDelete)
	for _, change := range [][]tool.RoleTable{{nil, edited}, {edited, nil}} {
		for n, reached := 1, true; reached; n++ {
			f := start(t, nexussim.Options{})
			f.Options.Roles, f.Options.Transport.Retry.Max = change[0], 0
			spec := f.ensure(dockerProject("PAY"))
			robot := newRobot(spec, model.Developer)
			robot.Secret.Secret = password
			_, err := able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
			require.NoError(t, err)
			readsAsDeveloper := func() bool {
				robots, err := able[tool.Robots](f).Robots(f.Ctx(), "PAY")
				require.NoError(t, err)
				return slices.ContainsFunc(robots, func(r tool.Robot) bool { return r.Role == model.Developer })
			}

			f.Options.Roles = change[1]
			require.True(t, readsAsDeveloper(), "the plan leaves the robot alone")
			client, failed := f.NewRun(), f.FailNthWrite(n, n%2 == 0)
			err = client.EnsureProject(f.Ctx(), spec)
			reached = failed()
			require.Equal(t, reached, err != nil, "write %d", n)
			require.True(t, f.may("robot.pay.ci", http.MethodPut, image), "write %d", n)
			require.False(t, f.may("robot.pay.ci", http.MethodDelete, image), "write %d", n)

			f.ensure(spec)
			require.True(t, readsAsDeveloper(), "after write %d", n)
			require.Equal(t, []string{"add", "browse", "edit", "read"}, f.Permissions("PAY", "robot.pay.ci"), "after write %d", n)
		}
	}
}
