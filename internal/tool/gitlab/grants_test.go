package gitlab_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func TestRoleChangesKeepGrantsWithinTheNewRole(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec, neighbour := f.project("PAY"), f.project("HR")
	account := f.person("ada")
	subgroup, outside := f.subgroup("PAY", "inner"), f.repository(neighbour.Name, "outside")
	low, high := f.repository("PAY/inner", "low"), f.repository("PAY/inner", "high")
	for project, level := range map[int]int{low: 30, high: 40, outside: 50} {
		f.byHand("POST /projects/%d/members?user_id=%s&access_level=%d", project, account.ID, level)
	}
	f.byHand("POST /groups/%d/members?user_id=%s&access_level=50", subgroup, account.ID)
	require.NoError(t, f.give(spec, account, model.Admin))

	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.client, spec.Name, account, model.Developer))
	require.NoError(t, f.give(spec, account, model.Developer))
	assert.Equal(t, 30, f.byHand("GET /projects/%d/members/all/%s", high, account.ID).AccessLevel)
	assert.Equal(t, 30, f.byHand("GET /projects/%d/members/%s", low, account.ID).AccessLevel)

	require.NoError(t, f.TakeRoles("PAY", "ada"))
	require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.client, spec.Name, account, model.NoRole))
	assert.False(t, f.HasGrantBelow("PAY", "ada"))
	assert.True(t, f.HasGrantBelow("HR", "ada"))
}

func TestSubgroupThatAwaitsDeletionHoldsUpNoLeaver(t *testing.T) {
	for _, allowed := range []bool{true, false} {
		f := start(t, gitlabsim.Options{ArchiveBarsOnlyAdding: allowed})
		spec := f.project("PAY")
		account, subgroup := f.member(spec, "ada", model.Viewer), f.subgroup("PAY", "old")
		f.byHand("POST /groups/%d/members?user_id=%s&access_level=40", subgroup, account.ID)
		f.byHand("DELETE /groups/%d", subgroup)
		require.NoError(t, f.remove(spec, account))
		assert.False(t, f.CanRead("PAY", "ada"))
		assert.Equal(t, !allowed, f.HasGrantBelow("PAY", "ada"))
		assert.Equal(t, !allowed, strings.Contains(f.Warned(), "does not end the membership of ada"))
		assert.Equal(t, !allowed, len(f.grants(spec)) == 1)
	}
}

func TestLinkedSubgroupSavesNeitherTheRoleNorOtherGrants(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec, account := f.project("PAY"), f.person("bob")
	linked, other := f.subgroup("PAY", "linked"), f.subgroup("PAY", "other")
	for _, id := range []int{linked, other, f.group("PAY").ID} {
		f.byHand("POST /groups/%d/members?username=bob&access_level=40", id)
	}
	f.byHand("POST /groups/%d/ldap_group_links?cn=devs&provider=ldapmain&group_access=40", linked)

	err := f.remove(spec, account)
	require.ErrorContains(t, err, "group PAY/linked while it has the LDAP link devs")
	assert.False(t, transport.Passing(err))
	assert.False(t, f.CanRead("PAY", "bob"))
	assert.ElementsMatch(t, []tool.Grant{
		{Kind: tool.RepositoryGrant, Login: "bob", Level: model.Master, Detail: "Maintainer on subgroup PAY/linked", Repository: tool.CodeRepository{Name: "linked"}},
		{Kind: tool.GroupGrant, Subject: "devs", Detail: "Maintainer on subgroup PAY/linked, through the LDAP link devs"},
	}, f.described(spec))
}

func TestRetiredGroupShowsAllButItsInvitations(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	require.NoError(t, f.GrantGroup("PAY", "guild"))
	assert.Len(t, f.grants(f.retire(spec)), 1)
	assert.Contains(t, f.Warned(), "the invitations of the group")
}

func TestMachinesAndCopiesAreReported(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec := f.project("PAY")
	id := f.repository("PAY", "api")
	f.member(spec, "ada", model.Admin)
	f.meddle("ada", "fork", "group access token")
	for _, item := range []string{
		"deploy_keys?title=laptop&can_push=true", "deploy_tokens?name=cluster", "invitations?email=eve@example.com&access_level=50",
		"hooks?url=https://chat.example.com/s3cret", "remote_mirrors?enabled=true&url=https://ada:s3cret@git.example.com/api",
		"remote_mirrors?url=https://off.example.com",
	} {
		f.byHand("POST /projects/%d/%s", id, item)
	}
	f.byHand("DELETE /groups/PAY/access_tokens/%d", f.byHand("POST /groups/PAY/access_tokens?name=old&scopes[]=api").ID)
	assert.ElementsMatch(t, []tool.Grant{
		{
			Kind: tool.RepositoryGrant, PrincipalKind: model.RobotPrincipal, Subject: "spare", Maker: "ada", Level: model.Admin,
			ExpiresAt: today().Plus(365), Detail: "an access token as Owner on the group",
		},
		{Kind: tool.RepositoryGrant, PrincipalKind: model.KeyPrincipal, Subject: "laptop", Level: model.Developer, Detail: "a deploy key that pushes to project PAY/api"},
		{Kind: tool.RepositoryGrant, PrincipalKind: model.KeyPrincipal, Subject: "cluster", Detail: "a deploy token of project PAY/api"},
		{Kind: tool.GroupGrant, PrincipalKind: model.UserPrincipal, Subject: "eve@example.com", Detail: "an open invitation to project PAY/api as Owner"},
		{Kind: tool.Fork, PrincipalKind: model.KeyPrincipal, Subject: "chat.example.com", Detail: "a webhook of project PAY/api"},
		{Kind: tool.Fork, PrincipalKind: model.KeyPrincipal, Subject: "git.example.com", Detail: "a push mirror of project PAY/api"},
		{Kind: tool.Fork, Login: "ada", Detail: "the fork ada/fork1 of project PAY/api", Repository: tool.CodeRepository{Name: "api"}},
	}, f.described(spec))
}

func TestShareOnAProjectReachesInheritedMembers(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	f.person("ada")
	require.NoError(t, f.AddGroup("teams", "ada"))
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=30", f.repository("PAY", "api"), f.subgroup("teams", "devs"))
	assert.Contains(t, f.grants(spec), tool.Grant{
		Kind: tool.GroupGrant, Login: "ada", Detail: "Developer on project PAY/api, as an inherited member of group teams/devs",
	})
}

func TestOtherGrants(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec, neighbour := f.project("PAY"), f.project("HR")
	id, subgroup, repository := f.group(spec.Name).ID, f.subgroup(spec.Name, "inner"), f.repository(spec.Name, "api")
	guild, auditors := f.byHand("POST /groups?name=guild&path=guild").ID, f.byHand("POST /groups?name=auditors&path=auditors").ID
	f.member(spec, "direct", model.Viewer)
	for login, grant := range map[string]string{
		"heir": "groups/platform/members?access_level=40", "minimal": "groups/platform/members?access_level=5",
		"auditor": "groups/auditors/members?access_level=50", "guest": "groups/guild/members?access_level=50",
		"sub":  fmt.Sprintf("groups/%d/members?access_level=15", subgroup),
		"repo": fmt.Sprintf("projects/%d/members?access_level=40", repository),
	} {
		f.person(login)
		f.byHand("POST /%s&username=%s", grant, login)
	}
	f.byHand("POST /groups/platform/share?group_id=%d&group_access=20", auditors)
	f.byHand("POST /groups/%d/share?group_id=%d&group_access=30", id, guild)
	f.byHand("POST /groups/%d/share?group_id=%d&group_access=40", subgroup, guild)
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=20", repository, guild)
	f.byHand("POST /groups/%d/invitations?email=eve@example.com&access_level=30", id)

	inherited := []tool.Grant{
		{Kind: tool.GroupGrant, Login: "heir", Detail: "Maintainer inherited from group platform", Inherited: true},
		{Kind: tool.GroupGrant, Login: "auditor", Detail: "Reporter inherited from group platform", Inherited: true},
	}
	grants, err := f.client.OtherGrants(f.Ctx(), neighbour.Name)
	require.NoError(t, err)
	assert.ElementsMatch(t, inherited, grants)

	assert.ElementsMatch(t, append([]tool.Grant{
		{Kind: tool.GroupGrant, Subject: "guild", Group: "guild", OnProject: true, Detail: "up to Developer on the group, for the members of group guild"},
		{Kind: tool.GroupGrant, Subject: "guild", Group: "guild", Level: model.Master, Detail: "up to Maintainer on subgroup platform/PAY/inner, for the members of group guild", Repository: tool.CodeRepository{Name: "inner"}},
		{Kind: tool.GroupGrant, Subject: "guild", Group: "guild", Level: model.Viewer, Detail: "up to Reporter on project platform/PAY/api, for the members of group guild", Repository: tool.CodeRepository{Name: "api"}},
		{Kind: tool.GroupGrant, PrincipalKind: model.UserPrincipal, Subject: "eve@example.com", Detail: "an open invitation to the group as Developer"},
		{Kind: tool.RepositoryGrant, Login: "sub", Level: model.Viewer, Detail: "Planner on subgroup platform/PAY/inner", Repository: tool.CodeRepository{Name: "inner"}},
		{Kind: tool.RepositoryGrant, Login: "repo", Level: model.Master, Detail: "Maintainer on project platform/PAY/api", Repository: tool.CodeRepository{Name: "api"}},
	}, inherited...), f.described(spec))
	assert.Equal(t, 1, f.requests("/groups/1/members/all"), "the parent's members are read once for all its groups")
	people, err := f.client.PeopleIn(f.Ctx(), "guild")
	require.NoError(t, err)
	assert.Equal(t, []tool.GroupMember{{Login: "guest", Limit: model.Admin}}, people)
}

func TestLiveTokensOfOtherGroupsAreReported(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec := f.project("PAY")
	f.issue(spec, "ci", model.Developer)
	require.NoError(t, f.AddGroup("teams"))
	repository := f.repository(spec.Name, "api")
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=30", repository, f.subgroup("teams", "devs"))
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=30", repository, f.subgroup(spec.Name, "inner"))
	for _, group := range []string{"platform", "teams"} {
		create := "POST /groups/%s/access_tokens?scopes[]=api&access_level=50&name=spare"
		f.byHand("POST /groups/%s/access_tokens/%d/rotate", group, f.byHand(create, group).ID)
		f.byHand("DELETE /groups/%s/access_tokens/%d", group, f.byHand(create, group).ID)
	}
	robots := func() (details []string) {
		for _, grant := range f.grants(spec) {
			if grant.PrincipalKind == model.RobotPrincipal {
				details = append(details, grant.Detail)
			}
		}
		return details
	}
	live := []string{
		"Owner inherited from group platform",
		"Developer on project platform/PAY/api, as an inherited member of group teams/devs",
		"Developer on project platform/PAY/api, as an inherited member of group platform/PAY/inner",
	}
	f.reconnect()
	assert.ElementsMatch(t, live, robots())

	f.reconnect()
	f.failWhere(http.MethodGet, fmt.Sprintf("/groups/%d/access_tokens", f.group("teams").ID), proxy.Forbidden)
	assert.ElementsMatch(t, append(live, live[1]), robots(), "a token that cannot be read is not proven dead")
}

func TestDeployKeysAndTokensCountThroughTheirLastDay(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	id := f.repository("PAY", "api")
	for _, item := range []string{"deploy_keys?title", "deploy_tokens?name"} {
		f.byHand("POST /projects/%d/%s=noon&expires_at=2999-01-30T12:00:00Z", id, item)
		f.byHand("POST /projects/%d/%s=midnight&expires_at=2999-01-31T00:00:00Z", id, item)
		f.byHand("POST /projects/%d/%s=west&expires_at=2999-01-29T23:00:00.000-05:00", id, item)
	}
	f.byHand("POST /projects/%d/deploy_keys?title=over&expires_at=%s", id, time.Now().UTC().Add(-time.Second).Format(time.RFC3339))
	ends := tool.Map(f.grants(spec), func(grant tool.Grant) model.Date { return grant.ExpiresAt })
	assert.Equal(t, slices.Repeat([]model.Date{"2999-01-31"}, 6), ends)
}

func TestRefusedWebhooksOfAGroupAreAWarning(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec := f.project("PAY")
	f.failWhere(http.MethodGet, "/hooks", proxy.Forbidden)
	assert.Empty(t, f.grants(spec))
	assert.Contains(t, f.Warned(), "the hooks of the group")
}

func TestAuditSkipsOnlyListingsThatAreProvenEmpty(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	for range 9 {
		require.NoError(t, f.AddContent("PAY"))
	}
	keyed := f.repository("PAY", "api")
	f.byHand("POST /projects/%d/deploy_keys?title=reader", keyed)
	f.reconnect()
	assert.Len(t, f.grants(spec), 1)
	assert.Equal(t, 10*4+1, f.requests("/api/v4/projects/"))

	f.reconnect()
	f.failWhere(http.MethodGet, "/v4/deploy_keys", proxy.Forbidden)
	assert.Len(t, f.grants(spec), 1)

	f.project("HR")
	crowded := f.repository("HR", "crowded")
	for range 100 {
		f.byHand("POST /projects/%d/deploy_keys?title=other", crowded)
	}
	f.byHand("POST /projects/%d/deploy_keys?title=last", f.repository("PAY", "web"))
	f.reconnect()
	assert.Len(t, f.grants(spec), 2)
}
