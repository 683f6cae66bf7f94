package jenkins_test

import (
	"maps"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/jenkins"
)

const tester model.Role = "tester"

func grant(names ...string) tool.RoleEdit  { return tool.RoleEdit{Grant: names} }
func revoke(names ...string) tool.RoleEdit { return tool.RoleEdit{Revoke: names} }

func define(role, base model.Role, edit tool.RoleEdit) (tool.NativeRole, error) {
	return jenkins.Kind().RoleEditor.Define(role, jenkins.Kind().Roles[base], edit)
}

// configure adds a role to the configuration of later runs, or edits one.
func (f *fixture) configure(role, base model.Role, edit tool.RoleEdit) tool.NativeRole {
	f.Helper()
	native, err := define(role, base, edit)
	require.NoError(f, err)
	roles := jenkins.Kind().Roles
	maps.Copy(roles, f.Options.Roles)
	roles[role] = native
	f.Options.Roles = roles
	return native
}

func TestWhatAnEditedRoleIs(t *testing.T) {
	for role, native := range jenkins.Kind().Roles {
		same, err := define(role, role, tool.RoleEdit{})
		require.NoError(t, err)
		assert.Equal(t, native, same)
	}

	builder, err := define(model.Developer, model.Developer, revoke("run/replay"))
	require.NoError(t, err)
	assert.True(t, builder.Writes)
	assert.False(t, builder.RunsJobs)
	assert.Equal(t, model.Viewer, builder.Covers)

	configurer, err := define(tester, model.Viewer, grant(jobConfigure))
	require.NoError(t, err)
	assert.Equal(t, []string{"Job/Configure", "Job/Discover", "Job/ExtendedRead", "Job/Read", "Run/Replay"}, configurer.Rights)
	assert.True(t, configurer.RunsJobs)
}

func TestEditsThatAreRefused(t *testing.T) {
	for reason, edit := range map[string]tool.RoleEdit{
		"The nearest are Job/Build":                   grant("Job/Biuld"),
		`"Overall/Administer" concerns the whole`:     grant("Overall/Administer"),
		`Hudson.RunScripts" concerns the whole`:       grant("hudson.model.Hudson.RunScripts"),
		"while the role has Job/Configure":            revoke("Run/Replay"),
		"without Job/Read cannot open the folder":     revoke("Job/Read"),
		"Job/Delete is both granted and revoked":      {Grant: []string{"Job/Delete"}, Revoke: []string{jobDelete}},
		"a Jenkins role has no level: use grant and ": {Level: "Maintainer"},
	} {
		_, err := define(model.Master, model.Master, edit)
		assert.ErrorContains(t, err, reason)
	}
}

func TestEditingARoleLosesNoMemberWhicheverRequestFails(t *testing.T) {
	for kind, fault := range faults {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			for n := int64(1); ; n++ {
				f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Developer, "bob": model.Developer})
				f.assign(project, "PAY-developer", "group", "staff")
				members, before := f.roles(project)["PAY-developer"], f.Permissions("PAY", "ada")
				after := f.configure(model.Developer, model.Developer, tool.RoleEdit{Grant: []string{"Job/Cancel"}, Revoke: []string{"Run/Replay"}}).Rights
				kept := tool.Without(before, []string{"Run/Replay"})
				f.Options.Transport.Retry.Max = 0
				client := f.NewRun()
				var requests atomic.Int64
				f.Intercept(func(w http.ResponseWriter, r *http.Request) bool { return requests.Add(1) == n && fault(f, w, r) })
				err := client.EnsureProject(f.Ctx(), pay)
				f.StopIntercepting()

				require.Len(t, f.GroupRoles("PAY", "staff"), 1, "request %d", n)
				for _, login := range []string{"ada", "bob"} {
					require.Subset(t, f.Permissions("PAY", login), kept, "request %d", n)
					require.Subset(t, slices.Concat(before, after), f.Permissions("PAY", login), "request %d", n)
				}
				if !f.IsAsWanted(pay) {
					require.Error(t, err, "false success at request %d", n)
					f.Ensure(pay)
				}
				require.ElementsMatch(t, members, f.roles(project)["PAY-developer"], "after request %d", n)
				require.Len(t, f.roles(project), 4, "after request %d", n)
				require.Equal(t, after, f.Permissions("PAY", "ada"), "after request %d", n)
				if requests.Load() < n {
					require.Greater(t, n, int64(20))
					return
				}
			}
		})
	}
}

func TestAnEditShowsWhatMembersGainAndLose(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Developer})
	f.configure(model.Developer, model.Developer, tool.RoleEdit{Grant: []string{"Job/Cancel"}, Revoke: []string{"Run/Replay"}})
	found := f.Read(pay)
	assert.Equal(t, "developer rights", found.Objects["role.developer"])
	assert.Equal(t, "developer rights plus Job/Cancel without Run/Replay", f.Wanted(pay)["role.developer"])
	assert.Equal(t, []tool.Grant{
		{Kind: tool.WidenedRole, Subject: "PAY-developer", Role: model.Developer, Detail: "the role PAY-developer also has Run/Replay"},
		{Kind: tool.NarrowedRole, Subject: "PAY-developer", Role: model.Developer, Detail: "Job/Cancel in the folder"},
	}, slices.Concat(found.Excess, found.Shortfall))
}

func TestACustomRoleIsMadeRetiredAndDeleted(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole, "bob": model.NoRole, "cy": model.Viewer})
	builds := f.configure(tester, model.Viewer, grant("Job/Build"))
	looks := f.configure("auditor", model.Viewer, grant("Job/Workspace"))
	f.Ensure(pay)
	f.setRole(f.NewRun(), known("ada"), tester)
	f.setRole(f.NewRun(), known("bob"), "auditor")
	assert.Equal(t, builds.Rights, f.Permissions("PAY", "ada"))
	assignment := f.memberList().Members[0].Assignments[0]
	assert.Equal(t, tool.Assignment{Native: "tester", Role: tester, Ref: "PAY-tester"}, assignment)
	effective, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, assignment)
	require.NoError(t, err)
	assert.Equal(t, tester, effective.Role)
	assert.False(t, effective.Exceeds)
	assert.Empty(t, f.otherGrants())

	f.Ensure(retired)
	assert.True(t, f.IsAsWanted(retired) && *f.Read(retired).Retired)
	assert.False(t, f.CanWrite("PAY", "ada"))
	assert.Equal(t, looks.Rights, f.Permissions("PAY", "bob"), "a role that only reads is left as it is")
	f.Ensure(pay)
	assert.Equal(t, builds.Rights, f.Permissions("PAY", "ada"))

	f.assign(project, "PAY-tester", "user", "cy")
	delete(f.Options.Roles, tester)
	spec := pay
	spec.DeletedRoles = []model.Role{tester}
	assert.False(t, f.IsAsWanted(spec))
	assert.Equal(t, []tool.Login{"ada", "cy"}, tool.Map(f.Read(spec).Excess, func(g tool.Grant) tool.Login { return g.Login }))
	f.Ensure(spec)
	assert.True(t, f.IsAsWanted(spec))
	assert.NotContains(t, f.roles(project), "PAY-tester")
	assert.False(t, f.CanLogIn("ada", password), "Overall/Read goes with the last role")
	assert.True(t, f.CanLogIn("cy", password))
}

func TestThePublicGainsNothingFromAnEditedViewer(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	f.assign(project, "PAY-viewer", "user", "anonymous")
	f.configure(model.Viewer, model.Viewer, grant("Job/Build"))
	spec := pay
	spec.KeepVisibility = true
	assert.Len(t, f.Read(spec).Excess, 1)
	f.Ensure(spec)
	assert.Empty(t, f.Permissions("PAY", "anonymous"))
}
