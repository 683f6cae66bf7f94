package nexus_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) grants(key tool.ProjectName) (words []string) {
	f.Helper()
	grants, err := f.NewRun().OtherGrants(f.Ctx(), key)
	require.NoError(f, err)
	for _, grant := range grants {
		assert.NotEmpty(f, grant.Detail)
		word := string(grant.Kind) + " " + grant.Subject + string(grant.Login)
		if grant.Inherited {
			word += ", inherited"
		}
		words = append(words, word)
	}
	return words
}

func TestAccessThatBypassesTheRolesIsReported(t *testing.T) {
	for want, plant := range map[string]func(*fixture){
		"public_access anonymous, inherited": func(f *fixture) {
			f.byHand(http.MethodPut, security+"/anonymous", `{"enabled":true,"userId":"anonymous","realmName":"NexusAuthorizingRealm"}`)
		},
		"group_grant nx-anonymous, inherited": func(f *fixture) {
			f.addUser("ada")
			f.assignToAda("nx-anonymous")
		},
		"group_grant HR-admin, inherited": func(f *fixture) {
			f.setExpression("HR-docker", `path =~ ".*"`)
			f.byHand(http.MethodDelete, security+"/roles/HR-master", "")
			f.byHand(http.MethodDelete, security+"/roles/HR-developer", "")
			f.byHand(http.MethodDelete, security+"/roles/HR-viewer", "")
			f.join("HR", "ada", model.Admin)
		},
		"group_grant PAY-viewer": func(f *fixture) { require.NoError(f, f.AddDirectoryUser("ada", password, "PAY-viewer")) },
		"group_grant staff": func(f *fixture) {
			require.NoError(f, f.GrantGroup("PAY", "staff"))
			require.NoError(f, f.AddDirectoryUser("ada", password, "staff"))
		},
	} {
		t.Run(want, func(t *testing.T) {
			f := start(t, nexussim.Options{})
			f.ensure(dockerProject("PAY"))
			f.ensure(dockerProject("HR"))
			require.Empty(t, f.grants("PAY"))
			plant(f)
			require.True(t, f.CanRead("PAY", "ada"))
			assert.Equal(t, []string{want}, f.grants("PAY"))
			assert.Empty(t, f.memberList(f.NewRun(), "PAY"))
		})
	}
}

func TestALeaverLosesOnlyRolesThatGrantNothingElse(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.ensure(dockerProject("HR"))
	f.join("PAY", "ada", model.Admin)
	require.NoError(t, f.GrantBelow("PAY", "ada"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"readers","name":"x","privileges":["PAY-docker-viewer"]}`)
	f.byHand(http.MethodPost, security+"/roles", `{"id":"both","name":"x","privileges":["PAY-docker-viewer","HR-docker-viewer"]}`)
	f.assignToAda("readers", "both")
	const inner = registry + "/v2/pay/inner/manifests/1"

	f.setRole(f.NewRun(), "PAY", "ada", model.Viewer)
	require.True(t, f.may("ada", http.MethodPut, inner))
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), "PAY", account("ada"), model.Viewer))
	assert.False(t, f.may("ada", http.MethodPut, inner))
	assert.ElementsMatch(t, []string{"PAY-viewer", "readers", "both"}, f.user("ada").Roles)

	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), "PAY", account("ada"), model.NoRole))
	assert.ElementsMatch(t, []string{"PAY-viewer", "both"}, f.user("ada").Roles)
	assert.Contains(t, f.grants("PAY"), "group_grant both")
}

func TestARoleThatADirectoryGroupGivesIsTheGroupsGrant(t *testing.T) {
	for role, ofBob := range map[string][]string{"contractors": {"repository_grant bob"}, "PAY-ops": nil} {
		t.Run(role, func(t *testing.T) {
			f := start(t, nexussim.Options{})
			f.ensure(dockerProject("PAY"))
			f.byHand(http.MethodPost, security+"/roles", `{"id":"`+role+`","name":"x","privileges":["PAY-docker-master"]}`)
			require.NoError(t, f.AddDirectoryUser("ada", password, role))
			require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), "PAY", account("ada"), model.NoRole))
			require.True(t, f.CanWrite("PAY", "ada"))
			assert.Equal(t, []string{"group_grant " + role}, f.grants("PAY"))

			f.byHand(http.MethodPost, security+"/users",
				`{"userId":"bob","firstName":"B","lastName":"B","emailAddress":"bob@example.com","password":"`+password+`","status":"active","roles":["`+role+`"]}`)
			assert.ElementsMatch(t, append(ofBob, "group_grant "+role), f.grants("PAY"))
		})
	}
}

func TestGrantsOnPathsAreRevokedOneByOne(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.addUser("ada")
	require.NoError(t, f.GrantBelow("PAY", "ada"))
	require.NoError(t, f.AddDirectoryUser("bob", password, "staff"))
	f.byHand(http.MethodPost, security+"/roles", `{"id":"staff","name":"x","roles":["inner-of-PAY"],"privileges":["PAY-docker-viewer"]}`)
	reported, err := f.NewRun().OtherGrants(f.Ctx(), "PAY")
	require.NoError(t, err)
	const inner = registry + "/v2/pay/inner/manifests/1"

	revoker := f.NewRun()
	for login, c := range map[string]struct {
		grantee tool.Grantee
		levels  []model.Role
	}{
		"ada": {tool.Grantee{Account: account("ada")}, []model.Role{model.Admin}},
		"bob": {tool.Grantee{Group: "staff"}, []model.Role{model.Admin, model.Viewer}},
	} {
		grants, err := revoker.GrantsOf(f.Ctx(), "PAY", c.grantee)
		require.NoError(t, err)
		require.Equal(t, c.levels, tool.Map(grants, func(grant tool.Grant) model.Role { return grant.Level }))
		assert.Subset(t, reported, grants)
		assert.Equal(t, "docker-registry", grants[0].Repository.Name)
		require.True(t, f.may(login, http.MethodPut, inner))
		for range 2 {
			require.NoError(t, revoker.RevokeGrant(f.Ctx(), "PAY", grants[0]))
		}
		assert.False(t, f.may(login, http.MethodPut, inner))
	}
	assert.True(t, f.CanRead("PAY", "bob"))

	_, err = revoker.GrantsOf(f.Ctx(), "WEB", tool.Grantee{Account: account("ada")})
	require.ErrorIs(t, err, tool.ErrNotFound)
}
