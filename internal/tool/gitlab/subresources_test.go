package gitlab_test

import (
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) grantsOf(spec tool.ProjectSpec, grantee tool.Grantee) []tool.Grant {
	f.Helper()
	grants, err := f.client.GrantsOf(f.Ctx(), spec.Name, grantee)
	require.NoError(f, err)
	return grants
}

func TestGrantsOfAgreeWithTheAuditAndEndOneByOne(t *testing.T) {
	for _, options := range []gitlabsim.Options{{Enterprise: true}, {Enterprise: true, NotAdmin: true, ParentGroup: "platform"}} {
		f := start(t, options)
		spec, account := f.project("PAY"), f.person("ada")
		require.NoError(t, f.AddGroup("devs"))
		subgroup, api := f.subgroup(spec.Name, "inner"), f.repository(spec.Name+"/inner", "api")
		f.byHand("POST /projects/%d/members?username=ada&access_level=20&member_role_id=7", api)
		f.byHand("POST /groups/%d/members?username=ada&access_level=40", subgroup)
		f.byHand("POST /projects/%d/share?group_id=%d&group_access=30", api, f.group("devs").ID)
		f.byHand("POST /groups/%d/share?group_id=%d&group_access=50", subgroup, f.group("devs").ID)
		both := func() []tool.Grant {
			return slices.Concat(f.grantsOf(spec, tool.Grantee{Account: account}), f.grantsOf(spec, tool.Grantee{Group: "Devs"}))
		}

		grants := both()
		assert.ElementsMatch(t, f.grants(spec), grants)
		assert.Equal(t, []string{"inner/api ", "inner master", "inner admin", "inner/api developer"},
			tool.Map(grants, func(grant tool.Grant) string { return grant.Repository.Name + " " + string(grant.Level) }))
		assert.Empty(t, f.Sent(func() { f.grantsOf(spec, tool.Grantee{Account: tool.Account{ID: "99"}}) }))
		for i := len(grants) - 1; i >= 0; i-- {
			require.NoError(t, f.client.RevokeGrant(f.Ctx(), spec.Name, grants[i]))
			require.NoError(t, f.client.RevokeGrant(f.Ctx(), spec.Name, grants[i]))
			assert.ElementsMatch(t, grants[:i], both())
			assert.ElementsMatch(t, grants[:i], f.grants(spec))
		}
	}
}

func TestGrantsOfALargeGroupCostFewRequests(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec, account := f.project("PAY"), f.person("ada")
	for range 50 {
		require.NoError(t, f.AddContent("PAY"))
	}
	require.NoError(t, f.GrantBelow("PAY", "ada"))
	f.reconnect()
	assert.Len(t, f.grantsOf(spec, tool.Grantee{Account: account}), 1)
	assert.Len(t, f.Proxy.Requests(), 5)
}

func TestGrantsOfFailsWhereItCannotRead(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec, grantee := f.project("PAY"), tool.Grantee{Account: f.person("ada")}
	require.NoError(t, f.GrantBelow("PAY", "ada"))
	_, err := f.client.GrantsOf(f.Ctx(), "HR", grantee)
	require.ErrorIs(t, err, tool.ErrNotFound)
	f.failWhere(http.MethodGet, "/members", proxy.Forbidden)
	_, err = f.client.GrantsOf(f.Ctx(), spec.Name, grantee)
	assert.True(t, tool.HasStatus(err, http.StatusForbidden))
}

func TestRemovalKeepsRepositoryGrantsAndOtherwiseEndsInvitations(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	contractor, leaver := f.member(spec, "ken", model.Viewer), f.member(spec, "ada", model.Admin)
	require.NoError(t, f.GrantBelow("PAY", "ken"))
	f.meddle("ada", "invitation")
	require.Len(t, f.grants(spec), 2)
	for _, account := range []tool.Account{contractor, leaver} {
		require.NoError(t, f.client.RemoveMember(f.Ctx(), spec.Name, tool.Member{ID: account.ID, Login: account.Login}))
		assert.Empty(t, f.Roles("PAY", string(account.Login)))
	}
	assert.Equal(t, []tool.Login{"ken"}, tool.Map(f.grants(spec), func(grant tool.Grant) tool.Login { return grant.Login }))
}
