package gitlab_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func ownerOptions() gitlabsim.Options {
	return gitlabsim.Options{NotAdmin: true, ParentGroup: "platform"}
}

func TestWhenAnOwnersTokenIsRefused(t *testing.T) {
	for name, change := range map[string]func(*fixture){
		"manages users":  func(f *fixture) { f.Options.ManageUsers = true },
		"links accounts": func(f *fixture) { f.Options.Settings["identity_provider"] = "saml" },
		"no parent":      func(f *fixture) { f.Options.Settings["parent_group"] = "" },
		"no Owner":       func(f *fixture) { require.NoError(t, f.GiveRole("", "root", "master")) },
	} {
		f := serve(t, ownerOptions())
		change(f)
		require.ErrorIs(t, f.ConnectError(), tool.ErrCredentials, name)
	}
}

func TestOwnerManagesAProjectsWholeLife(t *testing.T) {
	for _, version := range []string{"17.11.0", "19.0.0"} {
		options := ownerOptions()
		options.Version = version
		f := start(t, options)
		spec := f.project("PAY")
		leaver := f.member(spec, "ada", model.Master)
		require.NoError(t, f.GrantBelow("PAY", "ada"))
		require.NoError(t, f.AddGroup("devs"))
		require.NoError(t, f.share(spec, "devs", model.Viewer))
		credential := f.issue(spec, "ci", model.Developer)
		require.NoError(t, f.client.Deliver(f.Ctx(), spec.Name, gitlabSlot, credential, newStamp()))
		assert.Equal(t, "read write", f.robotCan(credential))
		assert.Len(t, f.grants(spec), 2)

		spec = f.retire(spec)
		require.NoError(t, simtest.RevokeAbove(f.Ctx(), f.client, spec.Name, leaver, model.Viewer))
		require.NoError(t, f.give(spec, leaver, model.Viewer))
		assert.False(t, f.HasGrantBelow("PAY", "ada"))
		require.NoError(t, f.remove(spec, leaver))
		assert.False(t, f.CanRead("PAY", "ada"))
		assert.True(t, f.IsAsWanted(spec))
		_, err := f.client.Storage(f.Ctx(), spec)
		require.ErrorIs(t, err, tool.ErrUnsupported)

		require.NoError(t, f.client.DeleteProject(f.Ctx(), spec, true))
		assert.False(t, f.HasProject("PAY"))
		assert.Zero(t, f.requests("custom_attributes/"))
	}
}

func TestOwnerSeesLittleOfAccounts(t *testing.T) {
	f := start(t, ownerOptions())
	spec := f.project("PAY")
	account := f.member(spec, "ada", model.Viewer)
	f.person("stranger")
	assert.NotEmpty(t, account.CannotLock)
	require.ErrorIs(t, f.client.Lock(f.Ctx(), account), tool.ErrUnsupported)
	listed, err := f.client.ListAccounts(f.Ctx())
	require.NoError(t, err)
	assert.Equal(t, []tool.Account{f.account("root"), account}, listed)

	require.NoError(t, f.SetLocked("ada", true))
	_, err = f.client.Account(f.Ctx(), "ada")
	require.ErrorIs(t, err, tool.ErrHidden)
	blocked, err := f.client.AccountByID(f.Ctx(), account.ID)
	require.NoError(t, err)
	assert.Equal(t, "blocked", blocked.Deactivated)
	require.NoError(t, f.client.RemoveMember(f.Ctx(), spec.Name, tool.Member{Login: "ada"}))
	assert.Empty(t, f.Roles("PAY", "ada"))
}

func TestOwnerTakesNoHiddenGroupForGone(t *testing.T) {
	f := start(t, ownerOptions())
	_, err := f.client.ReadProject(f.Ctx(), f.spec("PAY"))
	require.ErrorIs(t, err, tool.ErrNotFound)
	_, err = f.client.ReadProject(f.Ctx(), tool.ProjectSpec{Key: "OLD", Name: "platform-old/shop"})
	require.ErrorContains(t, err, "or hidden")
	assert.NotErrorIs(t, err, tool.ErrNotFound)
}

func TestPeopleOfAHiddenGroupAreReported(t *testing.T) {
	f := start(t, ownerOptions())
	spec := f.project("PAY")
	f.member(spec, "ada", model.Viewer)
	for _, login := range []string{"eve", "bob", "cy"} {
		f.person(login)
	}
	require.NoError(t, f.GiveRole("", "cy", "viewer"))
	for group, logins := range map[string][]string{"friends": {"ada", "eve"}, "others": {"bob"}, "shown": {"cy"}} {
		require.NoError(t, f.AddGroup(group, logins...))
	}
	f.byHand("POST /groups/%d/share?group_id=%d&group_access=50", f.group(spec.Name).ID, f.group("friends").ID)
	f.byHand("POST /groups/%d/share?group_id=%d&group_access=30", f.group(spec.Name).ID, f.group("shown").ID)
	f.byHand("POST /projects/%d/share?group_id=%d&group_access=30", f.repository(spec.Name, "api"), f.group("others").ID)
	for _, group := range []string{"friends", "others"} {
		f.byHand("DELETE /groups/%s/members/1", group)
	}

	const through = ", through an invited group that the token does not see"
	assert.ElementsMatch(t, []tool.Grant{
		{Kind: tool.GroupGrant, Login: "ada", Detail: "Owner on the group" + through},
		{Kind: tool.GroupGrant, Login: "eve", Detail: "Owner on the group" + through},
		{Kind: tool.GroupGrant, Login: "bob", Detail: "Developer on project " + string(spec.Name) + "/api" + through},
	}, slices.DeleteFunc(f.grants(spec), func(grant tool.Grant) bool { return grant.Inherited || grant.OnProject }))
}

func TestForksThatAnOwnerCannotSeeAreAWarning(t *testing.T) {
	f := start(t, ownerOptions())
	spec := f.project("PAY")
	f.repository(spec.Name, "api")
	f.member(spec, "ada", model.Viewer)
	f.meddle("ada", "fork")
	assert.Empty(t, f.grants(spec))
	assert.Contains(t, f.Warned(), "1 fork of project")
}
