package confluence_test

import (
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
)

func TestRolesEqualTheRoleModel(t *testing.T) {
	data, err := os.ReadFile("testdata/roles.json")
	require.NoError(t, err)
	var published map[model.Role][]string
	require.NoError(t, json.Unmarshal(data, &published))

	f := start(t, confluencesim.Options{})
	ada := f.addUser("ada")
	f.addUser("outsider")
	f.Ensure(pay)
	client, roles := f.NewRun(), append(model.Roles(), model.NoRole)
	for _, from := range roles {
		assert.Equal(t, published[from], confluence.Kind().Roles[from].Permissions)
		for _, to := range roles {
			require.NoError(t, setRole(f.Ctx(), client, ada, from))
			require.NoError(t, setRole(f.Ctx(), client, ada, to))
			assert.ElementsMatch(t, published[to], f.Permissions("PAY", "ada"), "from %q to %q", from, to)
		}
	}
	require.NoError(t, f.AddGroup("team", "ada"))
	for _, role := range model.Roles() {
		require.NoError(t, errorOf(able[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, "team", nil, role)))
		assert.ElementsMatch(t, published[role], f.Permissions("PAY", "ada"), "through a group")
	}
	assert.Empty(t, f.Permissions("PAY", "outsider"))
	assert.Empty(t, f.Permissions("PAY", ""), "anonymous")
}

func TestSetThatFitsNoRole(t *testing.T) {
	for native, granted := range map[string][]string{
		"Viewer (extra Space: Admin)":                        {"space/read", "space/administer"},
		"Developer (missing Comments: Add)":                  {"space/read", "space/delete_own", "page/create", "attachment/create"},
		"Developer (extra Pages: Delete; missing All: View)": {"space/delete_own", "page/create", "page/delete", "attachment/create", "comment/create"},
		"Viewer (extra Pages: Add, Comments: Add)":           {"space/read", "page/create", "comment/create"},
	} {
		f := start(t, confluencesim.Options{})
		ada := f.addUser("ada")
		f.Ensure(pay)
		f.byHand("PUT", "/space/PAY/permissions/user/"+ada.ID+"/grant", operations(granted...))
		member, err := memberOf(f.Ctx(), f.NewRun(), ada)
		require.NoError(t, err)
		require.Len(t, member.Assignments, 1)
		assert.Equal(t, native, member.Assignments[0].Native)
		assert.Equal(t, model.NoRole, member.Assignments[0].Role)

		require.NoError(t, setRole(f.Ctx(), f.NewRun(), ada, model.Developer))
		assert.Equal(t, []sim.Role{"developer"}, f.Roles("PAY", "ada"))
	}
}

func TestRowsThatNoRoleExplainsAreShown(t *testing.T) {
	f := start(t, confluencesim.Options{})
	f.Ensure(pay)
	f.Answer(simtest.AnyMethod, "/PAY/permissions", http.StatusOK, `[
		{"operation":{"targetType":"space","operationKey":"read"},"subject":{"type":"user","userKey":"feed"}},
		{"operation":{"targetType":"board","operationKey":"create"},"subject":{"type":"user","userKey":"feed"}},
		{"operation":{"targetType":"space","operationKey":"read"},"subject":{"type":"unlicensed"}},
		{"operation":{"targetType":"space","operationKey":"read"}}]`)
	client := f.NewRun()
	member, err := memberOf(f.Ctx(), client, tool.Account{ID: "feed"})
	require.NoError(t, err)
	assert.Equal(t, tool.Login("feed"), member.Login, "a user whom the server no longer knows goes by key")
	assert.Equal(t, "Viewer (extra board/create)", member.Assignments[0].Native)
	require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, member))
	assert.Contains(t, f.Warned(), "keeps its permissions in PAY")

	others, err := client.OtherGrants(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, []tool.Grant{{Kind: tool.PublicAccess, Subject: "unlicensed", Detail: "Viewer for unlicensed"}}, others)
	project, err := client.ReadProject(f.Ctx(), pay)
	require.NoError(t, err)
	assert.Equal(t, "All: View", project.Objects["anonymous"])
}

func TestOutdatedAssignmentsDoNotMislead(t *testing.T) {
	f := start(t, confluencesim.Options{})
	ada := f.addUser("ada")
	f.Ensure(pay)
	client := f.NewRun()
	viewer, err := client.SetRole(f.Ctx(), pay.Name, ada, nil, model.Viewer)
	require.NoError(t, err)
	observed := []tool.Assignment{viewer}

	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	require.NoError(t, errorOf(client.SetRole(f.Ctx(), pay.Name, ada, observed, model.Viewer)))
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
	require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
	require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, tool.Member{ID: ada.ID, Assignments: observed}))
	assert.Empty(t, f.Roles("PAY", "ada"))
}

func TestMissingAccountsAndSpaces(t *testing.T) {
	f := start(t, confluencesim.Options{})
	ada, gone := f.addUser("ada"), f.addUser("gone")
	f.Ensure(pay)
	require.NoError(t, f.DeleteAccount("gone"))
	client, ctx := f.NewRun(), f.Ctx()
	for _, account := range []tool.Account{{Login: "unknown"}, gone} {
		require.ErrorIs(t, errorOf(client.SetRole(ctx, pay.Name, account, nil, model.Admin)), tool.ErrNoAccount)
		require.NoError(t, client.RemoveMember(ctx, pay.Name, tool.Member{ID: account.ID}))
	}
	assert.Empty(t, f.Space("PAY").Anonymous)
	require.ErrorIs(t, errorOf(client.SetRole(ctx, "NONE", ada, nil, model.Admin)), tool.ErrNotFound)
	require.NoError(t, client.RemoveMember(ctx, "NONE", tool.Member{ID: ada.ID}))
}

func TestLastAdminCanLeave(t *testing.T) {
	for _, protected := range []bool{true, false} {
		f := start(t, confluencesim.Options{ProtectLastAdmin: protected})
		ada := f.addUser("ada")
		require.NoError(t, f.AddSpace("PAY", "ada"))
		require.NoError(t, setRole(f.Ctx(), f.NewRun(), ada, model.NoRole))
		assert.Empty(t, f.Permissions("PAY", "ada"))
		assert.Equal(t, protected, len(f.Roles("PAY", confluencesim.AdminLogin)) > 0)
	}
}

func TestServerThatGrantsNothingToDeactivatedUsers(t *testing.T) {
	for _, outcome := range []confluencesim.Outcome{confluencesim.Refuses, confluencesim.Ignores} {
		f := start(t, confluencesim.Options{DeactivatedGrants: outcome})
		ada := f.addUser("ada")
		f.Ensure(pay)
		require.NoError(t, f.GiveRole("PAY", "ada", "master"))
		require.NoError(t, f.SetLocked("ada", true))
		client := f.NewRun()
		assert.Empty(t, f.SentWith("/enable", func() {
			require.ErrorContains(t, setRole(f.Ctx(), client, ada, model.Admin), "unlock it first")
		}))
		require.NoError(t, setRole(f.Ctx(), client, ada, model.Viewer))
		assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", "ada"))
		require.NoError(t, setRole(f.Ctx(), client, ada, model.NoRole))
		assert.Empty(t, f.Roles("PAY", "ada"))
	}
}

func TestAppraisalGivesNobodyMore(t *testing.T) {
	f := start(t, confluencesim.Options{})
	people := map[string]tool.Account{}
	for _, login := range []string{"founder", "colleague", "exporter", "keeper", "blind"} {
		people[login] = f.addUser(login)
	}
	require.NoError(t, f.AddStockProject("PAY", "founder", "colleague"))
	require.NoError(t, f.GiveOddLevel("PAY", "exporter"))
	f.byHand("PUT", "/space/PAY/permissions/user/"+people["keeper"].ID+"/grant", operations("space/read", "space/administer"))
	f.byHand("PUT", "/space/PAY/permissions/user/"+people["blind"].ID+"/grant", operations("page/create"))
	for login, expected := range map[string]tool.EffectiveRole{
		"founder": {Role: model.Admin}, "keeper": {Role: model.Admin}, "blind": {Exceeds: true},
		"colleague": {Role: model.Developer, Exceeds: true}, "exporter": {Role: model.Viewer, Exceeds: true},
	} {
		member, err := memberOf(f.Ctx(), f.NewRun(), people[login])
		require.NoError(t, err)
		worth, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, member.Assignments[0])
		require.NoError(t, err)
		expected.Allows = worth.Allows
		if login != "founder" {
			expected.Rights = tool.NewRightSet(strings.Split(worth.Allows, ", "))
		}
		assert.Equal(t, expected, worth, login)
	}
}

func TestMemberListHasTheSecondFacts(t *testing.T) {
	f := start(t, confluencesim.Options{Email: confluencesim.EmailEverywhere})
	f.Ensure(pay)
	f.addUser("ada")
	require.NoError(t, f.GiveRole("PAY", "ada", "viewer"))
	list, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(t, err)
	assert.Equal(t, pay.Title, list.ProjectTitle)
	assert.Equal(t, f.Read(pay).Created, list.ProjectCreated)
	assert.Regexp(t, `^\d{4}-.*Z$`, list.ProjectCreated)
	assert.Equal(t, "person@example.com", list.Members[0].Email)
}
