package jira_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func losers(excess []tool.Grant) []string {
	return tool.Map(excess, func(g tool.Grant) string {
		return string(g.Kind) + " " + cmp.Or(string(g.Login), string(g.Role), g.Subject)
	})
}

func (f *fixture) worth(login tool.Login) tool.EffectiveRole {
	f.Helper()
	memberList, err := f.NewRun().MemberList(f.Ctx(), "PAY")
	require.NoError(f, err)
	member := memberList.Members[slices.IndexFunc(memberList.Members, func(m tool.Member) bool { return m.Login == login })]
	worth, err := f.NewRun().EffectiveRole(f.Ctx(), "PAY", member.Assignments[0])
	require.NoError(f, err)
	return worth
}

func TestStockProjectImportsWithItsPeople(t *testing.T) {
	f := start(t, jirasim.Options{ServiceManagement: true})
	ada, bob := f.person("ada"), f.person("bob")
	require.NoError(t, f.AddStockProject("PAY", "ada", "bob"))
	before := f.Permissions("PAY", "bob")
	require.Equal(t, model.Admin, f.worth("ada").Role)
	require.Equal(t, model.Developer, f.worth("bob").Role)
	assert.True(t, f.worth("bob").Exceeds)
	assert.Contains(t, losers(f.Read(pay).Excess), "extra_owner ada")

	f.Ensure(pay)
	assert.Equal(t, tool.EffectiveRole{Allows: "nothing"}, f.worth("ada"), "the shared scheme gives Administrators nothing")
	require.NoError(t, giveRole(t, f.NewRun(), ada, model.Admin))
	require.NoError(t, giveRole(t, f.NewRun(), bob, model.Developer))
	assert.Contains(t, f.Permissions("PAY", "ada"), "ADMINISTER_PROJECTS")
	assert.True(t, f.CanWrite("PAY", "bob"))
	assert.Equal(t, []string{"SERVICEDESK_AGENT"}, tool.Without(f.Permissions("PAY", "bob"), before), "which only a service project uses")
	assert.Equal(t, model.Developer, f.worth("bob").Role)
	assert.False(t, f.worth("bob").Exceeds)
}

func TestChangeOfSchemeNamesEveryGainAndLoss(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.person("ada")
	bob := f.person("bob")
	f.Ensure(pay)
	require.NoError(t, f.GiveRole("PAY", "ada", "master"))
	assert.Empty(t, f.Read(pay).Shortfall)

	var own entity
	require.NoError(t, json.Unmarshal(f.byHand("POST /permissionscheme", fmt.Sprintf(`{"name":"Ours","permissions":[
		{"permission":"BROWSE_PROJECTS","holder":{"type":"projectRole","parameter":"%[1]d"}},
		{"permission":"DELETE_ISSUES","holder":{"type":"projectRole","parameter":"%[1]d"}},
		{"permission":"ARCHIVE_ISSUES","holder":{"type":"user","parameter":%[2]q}},
		{"permission":"EDIT_ISSUES","holder":{"type":"group","parameter":"ops"}}]}`, f.roleID("Master"), bob.ID)), &own))
	f.byHand("PUT /project/PAY/permissionscheme", fmt.Sprintf(`{"id":%d}`, own.ID))

	project := f.Read(pay)
	assert.Equal(t, []string{"group_grant group ops", "widened_role master", "widened_role bob"}, losers(project.Excess))
	assert.Equal(t, tool.GroupName("ops"), project.Excess[0].Group)
	assert.Contains(t, losers(project.Shortfall), "narrowed_role master")
	rights := tool.NewRightSet([]string{"Browse projects", "Delete issues"})
	assert.Equal(t, tool.EffectiveRole{Exceeds: true, Allows: "Browse projects, Delete issues", Rights: rights}, f.worth("ada"), "the name Master promotes nobody")
}
