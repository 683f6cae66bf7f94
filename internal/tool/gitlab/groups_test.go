package gitlab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) share(spec tool.ProjectSpec, name tool.GroupName, role model.Role) error {
	_, err := f.client.SetGroupRole(f.Ctx(), spec.Name, name, nil, role)
	return err
}

func TestGroupHoldsWhatTheRoleModelSays(t *testing.T) {
	f, facts := start(t, gitlabsim.Options{}), readRoleModel(t)
	spec, account, repository := f.project("PAY"), f.person("ada"), f.repository("PAY", "api")
	require.NoError(t, f.AddGroup("devs", "ada"))
	for role, native := range facts.Roles {
		require.NoError(t, f.share(spec, "DEVS", role))
		assert.Equal(t, facts.Levels[native], f.byHand("GET /projects/%d/members/all/%s", repository, account.ID).AccessLevel)
		assert.Empty(t, f.Written(func() { require.NoError(t, f.share(spec, "devs", role)) }))
	}
	assert.Empty(t, f.Warned())

	require.NoError(t, f.GiveRole("devs", "ada", "viewer"))
	require.NoError(t, f.share(spec, "devs", model.Developer))
	assert.False(t, f.CanWrite("PAY", "ada"))
	assert.Contains(t, f.Warned(), "the lower of the group's role and their own in group devs: ada (Reporter)")
}

func TestGroupRules(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform/teams"})
	for _, name := range []tool.GroupName{"cn=devs,dc=example,dc=com", "Platform", "platform/teams"} {
		simtest.RequireRule(t, simtest.GroupError(f.Ctx(), f.client, name), tool.FieldGroup)
	}
	require.ErrorIs(t, simtest.GroupError(f.Ctx(), f.client, "plat"), tool.ErrNotFound)
}

func TestGroupChangesInARetiredProject(t *testing.T) {
	for _, options := range []gitlabsim.Options{{}, {ArchiveKeepsShares: true}, {ArchiveBarsOnlyAdding: true}} {
		f := start(t, options)
		spec := f.project("PAY")
		require.NoError(t, f.AddGroup("devs"))
		devs := f.group("devs").ID
		f.byHand("POST /groups/PAY/share?group_id=%d&group_access=40&expires_at=2999-01-31", devs)
		f.byHand("POST /groups/%d/share?group_id=%d&group_access=50", f.subgroup("PAY", "inner"), devs)
		f.byHand("POST /projects/%d/share?group_id=%d&group_access=50", f.repository("PAY/inner", "api"), devs)
		memberList, err := f.client.MemberList(f.Ctx(), f.retire(spec).Name)
		require.NoError(t, err)
		assert.Equal(t, model.Date("2999-01-31"), memberList.Groups[0].Assignments[0].ExpiresAt)

		require.NoError(t, f.share(spec, "devs", model.Viewer))
		assert.Equal(t, []sim.Role{"viewer"}, f.GroupRoles("PAY", "devs"))
		require.NoError(t, simtest.RevokeGroupAbove(f.Ctx(), f.client, spec.Name, "devs", model.NoRole))
		require.NoError(t, f.client.RemoveGroup(f.Ctx(), spec.Name, memberList.Groups[0]))
		assert.Empty(t, f.grants(spec))
		assert.True(t, f.group("PAY").Archived)
	}
}

func TestLinksAreNamed(t *testing.T) {
	f := start(t, gitlabsim.Options{Enterprise: true})
	spec := f.project("PAY")
	account := f.member(spec, "ada", model.Viewer)
	require.NoError(t, f.AddGroup("devs"))
	f.byHand("POST /groups/PAY/ldap_group_links?cn=pay&provider=ldapmain&group_access=30")
	f.byHand("POST /groups/PAY/saml_group_links?saml_group_name=Leads&access_level=40")
	f.reconnect()

	memberList, err := f.client.MemberList(f.Ctx(), spec.Name)
	require.NoError(t, err)
	assert.Equal(t, "the LDAP link pay and the SAML link Leads", memberList.SyncedBy)
	assert.ElementsMatch(t, []tool.Grant{
		{Kind: tool.GroupGrant, Subject: "pay", Detail: "Developer on the group, through the LDAP link pay"},
		{Kind: tool.GroupGrant, Subject: "Leads", Detail: "Maintainer on the group, through the SAML link Leads"},
	}, f.grants(spec))
	require.ErrorContains(t, f.remove(spec, account), "remove the link")
	require.ErrorContains(t, f.share(spec, "devs", model.Viewer), "remove the link")
}

func TestShareIsFollowedThroughRenameAndDeletion(t *testing.T) {
	for name, change := range map[string]func(*fixture){
		"renamed, and its name taken": func(f *fixture) {
			require.NoError(f, f.RenameGroup("devs", "coders"))
			require.NoError(f, f.AddGroup("devs"))
		},
		"awaiting deletion": func(f *fixture) { f.byHand("DELETE /groups/devs") },
	} {
		f := start(t, gitlabsim.Options{})
		spec := f.project("PAY")
		f.person("ada")
		require.NoError(t, f.AddGroup("devs", "ada"))
		require.NoError(t, f.share(spec, "devs", model.Admin))
		found, err := f.client.FindGroup(f.Ctx(), "DEVS")
		require.NoError(t, err)
		members, err := f.client.MemberList(f.Ctx(), spec.Name)
		require.NoError(t, err)
		entry := members.Groups[0]
		assert.Equal(t, found.ID, entry.ID)

		change(f)
		f.reconnect()
		_, err = f.client.SetGroupRole(f.Ctx(), spec.Name, entry.Name, entry.Assignments, model.Viewer)
		require.NoError(t, err, name)
		assert.True(t, f.CanRead("PAY", "ada"), name)
		assert.False(t, f.CanWrite("PAY", "ada"), name)
		require.NoError(t, f.client.RemoveGroup(f.Ctx(), spec.Name, entry), name)
		assert.False(t, f.CanRead("PAY", "ada"), name)
	}
}
