package nexus_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) setGroupRole(client tool.Groups, group tool.GroupName, role model.Role) {
	f.Helper()
	_, err := client.SetGroupRole(f.Ctx(), "PAY", group, nil, role)
	require.NoError(f, err)
}

func TestAGroupHoldsWhatTheRoleModelSays(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(project("PAY", allTypes))
	require.NoError(t, f.AddDirectoryUser("ada", password, "cn=pay devs,ou=a/b"))
	for role, want := range roleModel(t) {
		f.setGroupRole(able[tool.Groups](f), "cn=pay devs,ou=a/b", role)
		for _, sample := range samples {
			assert.ElementsMatch(t, want.Actions, f.actions("ada", sample.repository, sample.path), role)
		}
	}
	grants, err := f.NewRun().OtherGrants(f.Ctx(), "PAY")
	require.NoError(t, err)
	require.Len(t, grants, 1)
	assert.True(t, grants[0].OnProject)
	assert.EqualValues(t, "cn=pay devs,ou=a/b", grants[0].Group)
}

func TestAGroupLosesOnlyWhatLiesInTheProject(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.ensure(dockerProject("HR"))
	f.addUser("bob")
	require.NoError(t, f.GrantBelow("PAY", "bob"))
	require.NoError(t, f.AddDirectoryUser("ada", password, "Staff"))
	f.byHand(http.MethodPost, security+"/roles",
		`{"id":"Staff","name":"Staff","roles":["HR-viewer","PAY-admin","inner-of-PAY"],"privileges":["PAY-docker-master","HR-docker-master"]}`)

	f.setGroupRole(able[tool.Groups](f), "staff", model.Viewer)
	left, err := f.NewRun().GrantsOf(f.Ctx(), "PAY", tool.Grantee{Group: "staff"})
	require.NoError(t, err)
	refs := tool.Map(left, func(grant tool.Grant) string { return grant.Ref })
	assert.Equal(t, []string{"role:inner-of-PAY", "privilege:PAY-docker-master"}, refs, "a role alone takes nothing below")
	require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), f.NewRun(), "PAY", "staff", model.Viewer))
	assert.False(t, f.CanWrite("PAY", "ada") || f.may("ada", http.MethodPut, registry+"/v2/pay/inner/manifests/1"))
	require.NoError(t, able[tool.Groups](f).RemoveGroup(f.Ctx(), "PAY", tool.Group{Name: "Staff"}))
	assert.False(t, f.CanRead("PAY", "ada"))
	assert.True(t, f.CanWrite("HR", "ada"))
	assert.Equal(t, []sim.Role{"viewer"}, f.GroupRoles("HR", "Staff"))
}

func TestAGroupsDemotionInARetiredProjectOutlastsReactivation(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddDirectoryUser("ada", password, "Staff"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"Staff","name":"Staff","roles":["PAY-viewer"],"privileges":["PAY-docker-developer"]}`)
	f.ensure(simtest.Retired(spec))
	require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), f.NewRun(), "PAY", "Staff", model.Viewer))
	f.ensure(spec)
	assert.True(t, f.CanRead("PAY", "ada"))
	assert.False(t, f.CanWrite("PAY", "ada"))
}

func TestTwoRunsThatChangeOneGroupLoseNothing(t *testing.T) {
	for _, mapped := range []bool{false, true} {
		f := start(t, nexussim.Options{})
		keys := f.addProjects(3)
		if mapped {
			require.NoError(t, f.GrantGroup(keys[2], "staff"))
		}
		runs := map[string]tool.Groups{keys[0]: able[tool.Groups](f), keys[1]: able[tool.Groups](f)}
		if mapped {
			f.clash()
		}
		require.NoError(t, tool.Do(keys[:2], func(key string) error {
			_, err := runs[key].SetGroupRole(f.Ctx(), tool.ProjectName(key), "staff", nil, model.Viewer)
			return err
		}))
		assert.Len(t, slices.Concat(f.GroupRoles(keys[0], "staff"), f.GroupRoles(keys[1], "staff")), 2)
	}
}

func TestGroupsThatAreRefused(t *testing.T) {
	f := start(t, nexussim.Options{AnonymousAccess: true})
	f.ensure(dockerProject("PAY"))
	require.ErrorIs(t, simtest.GroupError(f.Ctx(), able[tool.Groups](f), "staff"), tool.ErrUnsupported, "nobody could ever hold the role")
	require.NoError(t, f.AddGroup("staff"))
	require.NoError(t, simtest.GroupError(f.Ctx(), able[tool.Groups](f), "staff"))

	require.NoError(t, f.AddGroup("visitors", "anonymous"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"all","name":"x"}`)
	f.SetDefaultRole("all")
	for _, name := range []tool.GroupName{"nx-admin", "nx-anonymous", "devops-account", "PAY-admin", "robot.pay.ci.mark", "visitors", "all", " ", ".."} {
		simtest.RequireRule(t, simtest.GroupError(f.Ctx(), able[tool.Groups](f), name), tool.FieldGroup)
	}
}

func TestAGroupNamedLikeARoleIsNoProject(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	require.NoError(t, f.AddDirectoryUser("ada", password, "pay-admin", "HR-admin"))
	for _, group := range []tool.GroupName{"pay-admin", "HR-admin"} {
		f.setGroupRole(able[tool.Groups](f), group, model.Viewer)
	}
	assert.False(t, f.CanWrite("PAY", "ada"))
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, false))
	f.ensure(spec)
	assert.False(t, f.CanRead("PAY", "ada"))
	simtest.RequireRule(t, f.NewRun().CheckProject(f.Ctx(), dockerProject("HR")), tool.FieldKey, "maps the group")
}

func TestAGroupsPeopleAreNamedOnlyIfAllAreListed(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addUser("ada")
	require.NoError(t, f.AddDirectoryUser("bob", password))
	require.NoError(t, f.AddGroup("staff", "ada", "bob"))
	people, err := able[tool.GroupReader](f).PeopleIn(f.Ctx(), "staff")
	require.NoError(t, err)
	assert.Equal(t, tool.WithoutLimit([]tool.Login{"ada", "bob"}), people)

	for i := range 100 {
		require.NoError(t, f.AddDirectoryUser(fmt.Sprintf("al%d", i), password))
	}
	_, err = able[tool.GroupReader](f).PeopleIn(f.Ctx(), "staff")
	require.ErrorIs(t, err, tool.ErrUnsupported)
}
