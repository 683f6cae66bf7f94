package jenkins_test

import (
	"net/http"
	"net/url"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAGroupHoldsWhatTheRoleModelSays(t *testing.T) {
	table, ids := readFacts[map[string][]string](t, "role-model.json"), readFacts[map[string]string](t, "permission-ids.json")
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole, "pay devs": model.NoRole})
	require.NoError(t, f.AddGroup("pay devs", "ada"))
	delete(ids, "Job/ExtendedRead")
	for _, role := range model.Roles() {
		f.giveGroup("pay devs", role)
		assignment := tool.Assignment{Native: string(role), Role: role, Ref: "PAY-" + string(role)}
		assert.Equal(t, tool.MemberList{ProjectTitle: pay.Title, Groups: []tool.Group{{Name: "pay devs", Assignments: []tool.Assignment{assignment}}}}, f.memberList())
		for label, id := range ids {
			assert.Equal(t, slices.Contains(table[string(role)], label), f.Holds("ada", id, "PAY/job"), "%s has %s", role, label)
			assert.False(t, f.Holds("ada", id, "PAY2") || f.Holds("pay devs", id, "PAY"))
		}
		assert.Equal(t, http.StatusOK, f.opensPay("ada", password))
	}
	assert.Equal(t, []tool.Grant{{Kind: tool.GroupGrant, Subject: "pay devs", Group: "pay devs", OnProject: true, Detail: "the role PAY-viewer"}}, f.otherGrants())

	f.Ensure(retired)
	f.giveGroup("pay devs", model.Admin)
	assert.True(t, f.CanRead("PAY", "ada") && !f.CanWrite("PAY", "ada"))
	assert.Empty(t, f.DesiredLayout(retired).WriteGaps())
	f.Ensure(pay)
	assert.True(t, f.CanWrite("PAY", "ada"))
	assert.Empty(t, f.Warnings())
}

func TestAGroupHasOverallReadWhileItIsAMember(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
	require.NoError(t, f.AddGroup("staff", "ada"))
	others := []tool.ProjectSpec{{Name: "WEB"}, {Name: "OPS"}}
	client := f.NewRun()
	for _, spec := range others {
		f.Ensure(spec)
		_, err := able[tool.Groups](f).SetGroupRole(f.Ctx(), spec.Name, "staff", nil, model.Viewer)
		require.NoError(t, err)
	}
	f.assign(project, "PAY-master", "group", "Staff")
	f.addRole(project, "deployers", "PAY/deploy", jobRead, jobBuild)
	f.assign(project, "deployers", "group", "staff")
	require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), client, pay.Name, "staff", model.NoRole))
	require.NoError(t, as[tool.Groups](f, client).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: "staff"}))
	assert.False(t, f.Holds("ada", jobRead, "PAY") || f.Holds("ada", jobRead, "PAY/deploy"))

	f.giveGroup("staff", model.Viewer)
	f.strategy(http.MethodPost, "deleteGroup", url.Values{"type": {global}, "group": {"staff"}})
	assert.Equal(t, "viewer without Overall/Read", f.memberList().Groups[0].Assignments[0].Native)
	assert.True(t, f.memberList().Groups[0].Assignments[0].Modified)
	f.giveGroup("staff", model.Viewer)
	require.NoError(t, able[tool.Groups](f).RemoveGroup(f.Ctx(), pay.Name, tool.Group{Name: "staff"}))
	assert.True(t, f.CanLogIn("ada", password), "still a member of others")

	client = f.NewRun()
	require.NoError(t, tool.Do(others, func(spec tool.ProjectSpec) error { return client.DeleteProject(f.Ctx(), spec, false) }))
	assert.False(t, f.CanLogIn("ada", password))
}

func TestTheProvidersOwnGroupsHideNoMemberWhoIsShutOut(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.Viewer})
	f.giveGroup("staff", model.Viewer)
	f.strategy(http.MethodPost, "deleteUser", url.Values{"type": {global}, "user": {"ada"}})
	assert.Equal(t, []string{"viewer without Overall/Read"}, f.natives()["ada"])
}

func TestGroupRules(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, nil)
	groups := able[tool.Groups](f)
	for _, name := range []tool.GroupName{"authenticated", "Anonymous", "ROLE_EVERYONE"} {
		_, err := groups.SetGroupRole(f.Ctx(), pay.Name, name, nil, model.Viewer)
		simtest.RequireRule(t, err, tool.FieldGroup)
	}
	assert.Empty(t, f.Sent(func() { require.NoError(t, simtest.GroupError(f.Ctx(), groups, "/team/pay")) }))
	f.giveGroup("/team/pay", model.Viewer)
	assert.Contains(t, f.Warned(), "The directory has no group /team/pay")
}

func TestAnUntypedEntryMayBeAGroup(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
	f.assign(project, "PAY-admin", "sid", "ada")
	f.assign(project, "PAY-admin", "sid", "Domain Users")
	members := f.memberList().Members
	require.Len(t, members, 2)
	assert.True(t, members[0].MaybeGroup && members[1].MaybeGroup)
	assert.Equal(t, []tool.Grant{{
		Kind: tool.GroupGrant, Subject: "Domain Users", Group: "Domain Users", Detail: "the role PAY-admin, by an untyped entry that names no known user",
	}}, f.otherGrants())

	f.setRole(f.NewRun(), known("ada"), model.Admin)
	f.giveGroup("Domain Users", model.Viewer)
	assert.Equal(t, []storedEntry{{"USER", "ada"}}, f.roles(project)["PAY-admin"])
	assert.False(t, f.memberList().Members[0].MaybeGroup)

	f = startWithPay(t, jenkinssim.Options{}, nil)
	f.assign(project, "PAY-admin", "sid", "ada")
	assert.False(t, f.memberList().Members[0].MaybeGroup, "the built-in user database has no groups")
}

func TestAGroupsGrantIsRevokedAlone(t *testing.T) {
	f := startDirectory(t, jenkinssim.Options{}, map[string]model.Role{"ada": model.NoRole})
	require.NoError(t, f.AddGroup("staff", "ada"))
	f.giveGroup("staff", model.Viewer)
	f.addRole(project, "deployers", "PAY/deploy", jobRead, jobBuild)
	f.addRole(project, "readers", "PAY/docs", jobRead)
	f.assign(project, "deployers", "group", "staff")
	f.assign(project, "readers", "group", "staff")
	require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), f.NewRun(), pay.Name, "staff", model.Viewer))
	assert.False(t, f.Holds("ada", jobBuild, "PAY/deploy"))
	assert.Len(t, f.roles(project)["readers"], 1)
	assert.Equal(t, http.StatusOK, f.opensPay("ada", password))
}
