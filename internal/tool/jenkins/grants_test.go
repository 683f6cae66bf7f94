package jenkins_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestForeignPatterns(t *testing.T) {
	const (
		none      = "none"
		inherited = "inherited"
		own       = "own"
	)
	for pattern, want := range map[string]string{
		".*": inherited, "PAY.*": inherited, "(PAY|WEB)/.*": inherited, ".*/deploy": inherited,
		"PAY/deploy|WEB": inherited, "PA[XY]": inherited, "PAY?": inherited,
		"PAY/deploy-.*": own, "^PAY(/.*)?$": own, "(?i)pay/.*": own, "pay/.*": own, "PAY|PAY/.*": own, `\QPAY\E/a`: own,
		"PAY2(/.*)?": none, "pay.*": none, "WEB/PAY": none, "PA": none,
	} {
		t.Run(pattern, func(t *testing.T) {
			f := startWithPay(t, jenkinssim.Options{}, nil)
			f.addRole(project, "deployers", pattern, jobRead, jobBuild)
			f.assign(project, "deployers", "user", "ada")
			client := f.NewRun()
			grants, err := client.OtherGrants(f.Ctx(), pay.Name)
			require.NoError(t, err)
			if want == none {
				assert.Empty(t, grants)
			} else {
				require.Len(t, grants, 1)
				assert.Equal(t, tool.Login("ada"), grants[0].Login)
				assert.Equal(t, want == inherited, grants[0].Inherited)
			}

			require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, known("ada"), model.Developer))
			assert.Len(t, f.roles(project)["deployers"], 1, "a developer may build")
			require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, known("ada"), model.Viewer))
			assert.Equal(t, want == own, len(f.roles(project)["deployers"]) == 0)
		})
	}
}

func TestAPatternThatOnlyJavaReadsIsReportedAndLeftAlone(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	f.addRole(project, "most", "WEB", jobRead)
	f.assign(project, "most", "user", "ada")
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Get("roleName") != "most" {
			return false
		}
		fmt.Fprintf(w, `{"permissionIds":{%q:true},"pattern":"(?!WEB).*","sids":[{"type":"USER","sid":"ada"}],"template":""}`, jobRead)
		return true
	})
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	require.Len(t, grants, 1)
	assert.True(t, grants[0].Inherited)
	assert.Contains(t, grants[0].Detail, "could not be evaluated")
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), pay.Name, known("ada"), model.NoRole))
	assert.Len(t, f.roles(project)["most"], 1)
}

func TestGlobalRolesWithJobRightsAreInherited(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{AuthenticatedCanRead: true}, nil)
	f.addRole(global, "builders", "", overallRead, jobBuild)
	f.assign(global, "builders", "user", "ada")
	f.assign(global, "builders", "group", "staff")
	f.assign(global, "builders", "user", "anonymous")
	f.assign(global, "admin", "user", "bob")
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	const detail = "Job/Build through the global role builders"
	assert.Equal(t, []tool.Grant{
		{Kind: tool.WidenedRole, Login: "ada", Detail: detail, Inherited: true},
		{Kind: tool.GroupGrant, Subject: "staff", Group: "staff", Detail: detail, Inherited: true},
		{Kind: tool.PublicAccess, Subject: "anonymous", Detail: detail, Inherited: true},
	}, grants)

	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
	assert.Equal(t, []string{"still writable through the global role builders"}, f.DesiredLayout(retired).WriteGaps())
	assert.Equal(t, f.Wanted(retired), f.Read(retired).Objects)
}

func TestARetiredProjectNamesWhatLeavesItWritable(t *testing.T) {
	for _, c := range []struct{ roleType, pattern, as, who, want string }{
		{global, "", "sid", "all-devs", "still writable through the global role builders"},
		{project, ".*", "group", "authenticated", "still writable through the project role builders"},
		{project, "PAY/deploy", "group", "staff", "still writable through the project role builders"},
		{project, ".*", "sid", "ada", ""},
		{project, "WEB.*", "group", "staff", ""},
	} {
		f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
		f.addRole(c.roleType, "builders", c.pattern, jobBuild, jobConfigure)
		f.assign(c.roleType, "builders", c.as, c.who)
		f.Ensure(retired)
		assert.Equal(t, c.want, strings.Join(f.DesiredLayout(retired).WriteGaps(), ""), c)
		assert.True(t, f.IsAsWanted(retired), c)
	}
}

func TestEveryNameForThePublicIsPublicAccess(t *testing.T) {
	for who, as := range map[string]string{"anonymous": "group", "role_everyone": "sid", "authenticated": "sid"} {
		f := startWithPay(t, jenkinssim.Options{}, nil)
		f.assign(project, "PAY-developer", as, who)
		excess := f.Read(pay).Excess
		require.Len(t, excess, 1)
		assert.Equal(t, tool.PublicAccess, excess[0].Kind)
		assert.Equal(t, tool.MemberList{ProjectTitle: pay.Title}, f.memberList())
		f.Ensure(pay)
		assert.Empty(t, f.roles(project)["PAY-developer"])
	}
}

func TestRevokingGoesOnPastARefusal(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	for _, name := range []string{"a", "b"} {
		f.addRole(project, name, "PAY/"+name, jobRead)
		f.assign(project, name, "user", "ada")
	}
	var writes atomic.Int64
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		return r.Method == http.MethodPost && writes.Add(1) == 1 && proxyPage(w, http.StatusForbidden)
	})
	require.ErrorContains(t, simtest.RevokeAbove(f.Ctx(), f.NewRun(), pay.Name, known("ada"), model.NoRole), "the role a:")
	assert.Empty(t, f.roles(project)["b"])
}

func TestAGrantOnAJobOutlivesTheMembershipUntilItIsRevoked(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer})
	f.addRole(project, "deployers", "PAY/deploy", jobRead, jobBuild)
	f.addRole(project, "wipers", "PAY/old-.*", jobRead, "hudson.model.Item.ExtendedRead")
	f.assign(project, "deployers", "user", "ada")
	f.assign(project, "wipers", "user", "ada")
	require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, member("ada")))
	require.True(t, f.CanLogIn("ada", password))

	revoker := f.NewRun()
	grants, err := revoker.GrantsOf(f.Ctx(), pay.Name, tool.Grantee{Account: known("ada")})
	require.NoError(t, err)
	require.Len(t, grants, 2)
	assert.Equal(t, f.otherGrants(), grants)
	assert.Equal(t, "deploy", grants[0].Repository.Name)
	assert.Equal(t, model.Developer, grants[0].Level)
	assert.Equal(t, model.NoRole, grants[1].Level)

	for range 2 {
		require.NoError(t, revoker.RevokeGrant(f.Ctx(), pay.Name, grants[1]))
	}
	assert.False(t, f.Holds("ada", jobRead, "PAY/old-api"))
	assert.True(t, f.Holds("ada", jobBuild, "PAY/deploy"))
	require.NoError(t, revoker.RevokeGrant(f.Ctx(), pay.Name, grants[0]))
	assert.False(t, f.CanLogIn("ada", password), "Overall/Read goes with the last role")

	_, err = revoker.GrantsOf(f.Ctx(), "WEB", tool.Grantee{Account: known("ada")})
	require.ErrorIs(t, err, tool.ErrNotFound)
}

func TestAGroupsGrantOnAJobIsRevokedWhateverItsEntrysType(t *testing.T) {
	for _, as := range []string{"group", "sid"} {
		f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
		require.NoError(t, f.AddGroup("staff", "ada"))
		f.addRole(project, "deployers", "PAY/deploy", jobRead, jobBuild)
		f.assign(project, "deployers", as, "staff")
		revoker := f.NewRun()
		grants, err := revoker.GrantsOf(f.Ctx(), pay.Name, tool.Grantee{Group: "staff"})
		require.NoError(t, err)
		require.Len(t, grants, 1)
		assert.Equal(t, f.otherGrants(), grants)
		require.NoError(t, revoker.RevokeGrant(f.Ctx(), pay.Name, grants[0]))
		assert.False(t, f.Holds("ada", jobBuild, "PAY/deploy"), as)
	}
}
