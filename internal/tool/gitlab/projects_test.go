package gitlab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestGroupIsPrivateFromTheStart(t *testing.T) {
	f := start(t, gitlabsim.Options{DefaultVisibility: "public"})
	spec := f.project("PAY")
	assert.Equal(t, "private", f.group("PAY").Visibility)
	f.ensure(spec)
	assert.Len(t, f.Proxy.Writes(), 1)
}

func TestProjectRules(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	for _, name := range []tool.ProjectName{"A", "API", "team/a--b", "team//pay", "pay?x"} {
		simtest.RequireRule(t, f.client.CheckProject(f.Ctx(), tool.ProjectSpec{Name: name, Title: "Payments"}), tool.FieldKey)
	}
	for _, title := range []string{"R&D", "a/b", "(Payments)"} {
		spec := tool.ProjectSpec{Name: "PAY", Title: title}
		simtest.RequireRule(t, f.client.CheckProject(f.Ctx(), spec), tool.FieldTitle)
		require.ErrorContains(t, f.client.EnsureProject(f.Ctx(), spec), "can contain only")
	}
	require.NoError(t, f.client.CheckProject(f.Ctx(), tool.ProjectSpec{Name: "team/API", Title: "支払い 🚀 (v2.0)"}))
}

func TestNestedPaths(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform/teams"})
	f.project("PAY")
	assert.Equal(t, "platform/teams/PAY", f.group("platform/teams/pay").FullPath)
	f.subgroup("platform/teams/PAY", "inner")
	names, err := f.client.ListProjects(f.Ctx())
	require.NoError(t, err)
	assert.Equal(t, []tool.ProjectName{"platform/teams/PAY"}, names)

	mapped := f.ensure(tool.ProjectSpec{Key: "OLD", Name: "platform/old.shop", Title: "Shop"})
	account := f.member(mapped, "ada", model.Master)
	assert.Equal(t, 40, f.byHand("GET /groups/%d/members/%s", f.group(mapped.Name).ID, account.ID).AccessLevel)

	require.ErrorContains(t, f.client.EnsureProject(f.Ctx(), tool.ProjectSpec{Name: "nowhere/pay", Title: "Pay"}), "no group nowhere")
	require.ErrorContains(t, f.client.EnsureProject(f.Ctx(), tool.ProjectSpec{Name: "platform/shop", Title: "Shop"}), "siblings")
}

func TestPathOfDigitsIsNoID(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.project("PAY")
	digits := tool.ProjectSpec{Name: "01", Title: "Digits"}
	require.NoError(t, f.client.DeleteProject(f.Ctx(), digits, true))
	assert.Equal(t, "Digits", *f.read(f.ensure(digits)).Title)
	assert.Equal(t, "Project PAY", f.group("PAY").Name)
}

func TestPublicContentIsMadePrivateFirst(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	require.NoError(t, f.Widen("PAY"))
	f.byHand("PUT /groups/%d?visibility=public", f.subgroup("PAY", "aa"))
	f.byHand("PUT /groups/%d?visibility=internal", f.subgroup("PAY/aa", "bb"))
	repository := f.byHand("PUT /projects/%d?visibility=internal", f.repository("PAY/aa/bb", "api"))
	f.byHand("POST /groups/PAY/archive")

	f.retire(spec)
	assert.Equal(t, "private", f.byHand("GET /projects/%d", repository.ID).Visibility)
	assert.Equal(t, "private", f.group("PAY").Visibility)
	assert.True(t, f.group("PAY").Archived)
}

func TestGroupThatAwaitsDeletionIsMadeAgain(t *testing.T) {
	for _, options := range []gitlabsim.Options{{}, {Version: "18.1.0"}, {Version: "17.5.0-ee", Enterprise: true, ParentGroup: "platform"}} {
		f := start(t, options)
		spec := f.project("PAY")
		f.member(spec, "ada", model.Admin)
		old, repository := f.group(spec.Name).ID, f.repository(spec.Name, "api")
		require.NoError(t, f.client.DeleteProject(f.Ctx(), spec, true))
		_, err := f.client.MemberList(f.Ctx(), spec.Name)
		require.ErrorIs(t, err, tool.ErrNotFound)

		f.ensure(spec)
		assert.True(t, f.HasProject("PAY"))
		assert.False(t, f.HasContent("PAY") || f.CanRead("PAY", "ada"))
		f.byHand("POST /groups/%d/restore", old)
		f.byHand("GET /projects/%d", repository)
	}
}

func TestPathPinnedByImagesIsExplained(t *testing.T) {
	for _, version := range []string{"18.6.0", "19.0.0"} {
		f := start(t, gitlabsim.Options{Version: version})
		spec := f.project("PAY")
		require.NoError(t, f.AddContainerImage("PAY"))
		require.NoError(t, f.client.DeleteProject(f.Ctx(), spec, true))
		require.ErrorContains(t, f.client.EnsureProject(f.Ctx(), spec), "awaits deletion")
		assert.False(t, f.HasProject("PAY"))
	}
}

func TestEmptyPlanAndFirstApplyAreCheap(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec, account := f.project("PAY"), f.person("ada")
	f.reconnect()
	_, err := f.client.DesiredLayout(f.Ctx(), spec)
	require.NoError(t, err)
	require.NoError(t, f.client.CheckProject(f.Ctx(), spec))
	f.read(spec)
	_, err = f.client.MemberList(f.Ctx(), spec.Name)
	require.NoError(t, err)
	assert.Len(t, f.Proxy.Requests(), 2)
	require.NoError(t, f.give(spec, account, model.Viewer))
	assert.Len(t, f.Proxy.Requests(), 3)

	for _, colleague := range f.people(3) {
		require.NoError(t, f.give(spec, colleague, model.Viewer))
	}
	f.issue(spec, "ci", model.Viewer)
	f.issue(spec, "cd", model.Viewer)
	f.reconnect()
	f.memberList(spec)
	assert.Len(t, f.Proxy.Requests(), 4, "the group, its members, its tokens, and once a run the service accounts")
}

func TestArchivedContentIsMadePrivateToo(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	require.NoError(t, f.Widen("PAY"))
	subgroup := f.byHand("PUT /groups/%d?visibility=public", f.subgroup("PAY", "aa")).ID
	repository := f.byHand("PUT /projects/%d?visibility=public", f.repository("PAY/aa", "api")).ID
	f.byHand("POST /projects/%d/archive", repository)
	f.byHand("POST /groups/%d/archive", subgroup)

	assert.True(t, f.IsAsWanted(f.ensure(spec)))
	f.byHand("POST /groups/%d/unarchive", subgroup)
	assert.True(t, f.byHand("GET /projects/%d", repository).Archived)
}

func TestPublicContentThatAwaitsDeletionIsAWarning(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	require.NoError(t, f.Widen("PAY"))
	f.byHand("DELETE /projects/%d", f.byHand("PUT /projects/%d?visibility=public", f.repository("PAY", "api")).ID)
	assert.False(t, f.IsAsWanted(f.ensure(spec)))
	assert.Contains(t, f.Warned(), "delete it permanently")
}

func TestRefusedNameHoldsUpNoRepair(t *testing.T) {
	f := start(t, gitlabsim.Options{ParentGroup: "platform"})
	spec := f.project("PAY")
	spec.Title = f.project("HR").Title
	require.NoError(t, f.Widen("PAY"))
	assert.True(t, f.IsAsWanted(f.ensure(spec)))
	assert.Contains(t, f.Warned(), "already been taken")
}

func TestAccountThatCannotCreateGroupsFailsAtPlan(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	existing := f.project("PAY")
	f.byHand("PUT /users/1?can_create_group=false")
	f.reconnect()
	require.NoError(t, f.client.CheckProject(f.Ctx(), existing))
	require.ErrorContains(t, f.client.CheckProject(f.Ctx(), f.spec("HR")), "Can create top-level group")

	nested := tool.ProjectSpec{Key: "HR", Name: "PAY/HR", Title: "People"}
	require.NoError(t, f.client.CheckProject(f.Ctx(), nested))
	f.ensure(nested)
}

func TestDailyLimitOfNewGroupsIsExplained(t *testing.T) {
	f := start(t, gitlabsim.Options{Version: "19.3.0", GroupsADay: 1})
	f.project("PAY")
	require.ErrorContains(t, f.client.EnsureProject(f.Ctx(), f.spec("HR")), "groups that one account creates in a day")
}
