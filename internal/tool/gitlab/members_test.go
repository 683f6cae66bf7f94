package gitlab_test

import (
	"encoding/json"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func (f *fixture) memberList(spec tool.ProjectSpec) map[string]tool.Member {
	f.Helper()
	memberList, err := f.client.MemberList(f.Ctx(), spec.Name)
	require.NoError(f, err)
	byID := map[string]tool.Member{}
	for _, member := range memberList.Members {
		byID[member.ID] = member
	}
	return byID
}

type roleFacts struct {
	Roles  map[model.Role]string `json:"roles"`
	Levels map[string]int        `json:"access_levels"`
}

func readRoleModel(t *testing.T) (facts roleFacts) {
	t.Helper()
	data, err := os.ReadFile("testdata/roles.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &facts))
	require.Len(t, facts.Roles, 4)
	return facts
}

func TestRolesEqualTheRoleModel(t *testing.T) {
	f, facts := start(t, gitlabsim.Options{}), readRoleModel(t)
	spec := f.project("PAY")
	repository := f.repository("PAY", "api")
	for role, native := range facts.Roles {
		login := "the-" + string(role)
		account := f.member(spec, login, role)
		assert.Equal(t, facts.Levels[native], f.byHand("GET /groups/PAY/members/%s", account.ID).AccessLevel)
		assert.Equal(t, facts.Levels[native], f.byHand("GET /projects/%d/members/all/%s", repository, account.ID).AccessLevel)
		assert.Equal(t, role != model.Viewer, f.CanWrite("PAY", login))
		assert.False(t, f.byHand("GET /users/%s", account.ID).IsAdmin)
		assert.Equal(t, native, gitlab.Kind().Roles[role].Name)
		assert.Equal(t, []string{native}, gitlab.Kind().Roles[role].Permissions)
	}
	f.person("outsider")
	assert.False(t, f.CanRead("PAY", "outsider") || f.CanWrite("PAY", "outsider"))
}

func TestStaleAssignments(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	_, err := f.client.SetRole(f.Ctx(), f.project("PAY").Name, f.person("ada"), []tool.Assignment{{Native: "Owner"}}, model.Viewer)
	require.NoError(t, err)
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
}

func TestExpiryAndCustomRolesAreDrift(t *testing.T) {
	for _, keeps := range []bool{false, true} {
		f := start(t, gitlabsim.Options{Enterprise: true, KeepsExpiry: keeps})
		spec, account := f.project("PAY"), f.person("ada")
		f.byHand("POST /groups/PAY/members?username=ada&access_level=30&expires_at=2999-01-31&member_role_id=7")
		assert.Equal(t, []tool.Assignment{{Native: "Developer with custom role Custom 7", Ref: "30", ExpiresAt: "2999-01-31"}}, f.memberList(spec)[account.ID].Assignments)
		if err := f.give(spec, account, model.Developer); keeps {
			require.ErrorContains(t, err, "Developer until 2999-01-31")
		} else {
			require.NoError(t, err)
			assert.Empty(t, f.byHand("GET /groups/PAY/members/%s", account.ID).ExpiresAt)
		}
	}
}

func TestTokenBotsAreLeftAlone(t *testing.T) {
	for _, opaque := range []bool{false, true} {
		f := start(t, gitlabsim.Options{OpaqueBotNames: opaque})
		spec := f.project("PAY")
		id := strconv.Itoa(f.byHand("POST /groups/PAY/access_tokens?name=ci&scopes[]=api").UserID)
		namesake := f.member(spec, "group_1_bot_ada", model.Viewer)
		memberList := f.memberList(spec)
		assert.Equal(t, !opaque, memberList[id].Bot)
		assert.False(t, memberList[namesake.ID].Bot)
		require.ErrorContains(t, f.client.RemoveMember(f.Ctx(), spec.Name, memberList[id]), "revoke the token")
		assert.Equal(t, 40, f.byHand("GET /groups/PAY/members/%s", id).AccessLevel)
	}
}

func TestServiceAccountsAreBotsThatCanBeManaged(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	accounts := []tool.Account{
		f.member(spec, "service_account_group_6_ab", model.Viewer), f.member(spec, "deployer", model.Viewer), f.member(spec, "group_1_bot_ab", model.Viewer),
	}
	for _, account := range accounts {
		require.NoError(t, f.MakeServiceAccount(string(account.Login)))
	}
	memberList := f.memberList(spec)
	for _, account := range accounts {
		assert.True(t, memberList[account.ID].Bot, account.Login)
		assert.Contains(t, f.grants(spec), tool.Grant{
			Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Login: account.Login, Level: model.Viewer, Detail: "Reporter on the group",
		})
		require.NoError(t, f.client.RemoveMember(f.Ctx(), spec.Name, memberList[account.ID]))
		assert.False(t, f.CanRead("PAY", string(account.Login)))
	}
}

func TestOwnerWhoLosesARaceIsTriedAgain(t *testing.T) {
	f := start(t, gitlabsim.Options{OwnerRemovalLosesRace: true})
	spec := f.project("PAY")
	err := f.remove(spec, f.member(spec, "ada", model.Admin))
	require.ErrorContains(t, err, "still Owner")
	assert.True(t, transport.Passing(err))
}

func TestLastOwnerIsDemoted(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	account := f.member(spec, "ada", model.Admin)
	f.meddle("ada", "provisioning account removed")
	require.Empty(t, f.Roles("PAY", "root"))
	require.NoError(t, f.give(spec, account, model.Viewer))
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
}

func TestNothingThatAnAdminDoesKeepsThemIn(t *testing.T) {
	for _, options := range []gitlabsim.Options{{}, {Version: "17.0.0"}, {NotAdmin: true, ParentGroup: "platform"}} {
		f := start(t, options)
		spec := f.project("PAY")
		account, login := f.member(spec, "ada", model.Admin), "ada"
		meddlings := f.Meddlings("PAY")
		// In this order the group is archived last.
		for _, name := range slices.Concat(tool.Without(model.SortedKeys(meddlings), []string{"archived group"}), []string{"archived group"}) {
			login = meddlings[name](login, secret)
		}
		require.True(t, f.HasGrantBelow("PAY", login))
		f.reconnect()
		require.NoError(t, f.remove(spec, account))
		assert.False(t, f.CanRead("PAY", login) || f.HasGrantBelow("PAY", login))
		assert.Equal(t, f.requests("/unarchive"), f.requests("/archive"))
	}
}

func TestPassedDateHoldsUpNoChange(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	account := f.member(spec, "ada", model.Master)
	require.NoError(t, f.Expire("PAY", "ada"))
	require.NoError(t, f.give(spec, account, model.Viewer))
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
}

func TestAppraisal(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec, account := f.project("PAY"), f.person("ada")
	require.NoError(t, f.give(spec, account, model.Viewer))
	for terms, wanted := range map[string]tool.EffectiveRole{
		"10":                  {Exceeds: true, Exact: &tool.ExactAccess{BasedOn: model.Viewer, Edit: tool.RoleEdit{Level: "Guest"}}},
		"25":                  {Role: model.Viewer, Exceeds: true, Exact: &tool.ExactAccess{BasedOn: model.Viewer, Edit: tool.RoleEdit{Level: "Security Manager"}}},
		"50":                  {Role: model.Admin},
		"30&member_role_id=7": {Role: model.Developer, Exceeds: true},
	} {
		f.byHand("PUT /groups/PAY/members/%s?access_level=%s", account.ID, terms)
		assignment := f.memberList(spec)[account.ID].Assignments[0]
		worth, err := f.client.EffectiveRole(f.Ctx(), spec.Name, assignment)
		require.NoError(t, err)
		wanted.Allows = assignment.Native + " on the group and all in it"
		assert.Equal(t, wanted, worth)
	}
}

func TestInheritedMembers(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec, account := f.project("PAY"), f.person("ada")
	f.byHand("POST /groups/platform/members?username=ada&access_level=30")
	assert.NotContains(t, f.memberList(spec), account.ID)
	require.ErrorContains(t, f.give(spec, account, model.Viewer), "inherited membership from group platform")

	require.NoError(t, f.give(spec, account, model.Master))
	require.NoError(t, f.remove(spec, account))
	assert.Empty(t, f.Roles("PAY", "ada"))
	assert.Equal(t, []tool.Grant{{Kind: tool.GroupGrant, Login: "ada", Inherited: true, Detail: "Developer inherited from group platform"}}, f.grants(spec))
}
