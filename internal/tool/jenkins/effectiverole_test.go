package jenkins_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) worthOf(login string) tool.EffectiveRole {
	f.Helper()
	members := f.memberList().Members
	at := slices.IndexFunc(members, func(m tool.Member) bool { return m.ID == login })
	require.GreaterOrEqual(f, at, 0)
	worth, err := f.NewRun().EffectiveRole(f.Ctx(), pay.Name, members[at].Assignments[0])
	require.NoError(f, err)
	return worth
}

func TestAnAssignmentIsWorthWhatItAllows(t *testing.T) {
	f := start(t, jenkinssim.Options{})
	require.NoError(t, f.AddStockProject("PAY", "founder", "colleague"))
	f.addRole(project, "PAY-admin", "PAY(/.*)?", jobRead, jobBuild)
	f.assign(project, "PAY-admin", "user", "titled")
	f.addRole(project, "PAY-developer", "PAY|PAY/app.*", jobRead)
	f.assign(project, "PAY-developer", "user", "contractor")
	for login, want := range map[string]tool.EffectiveRole{
		"founder": {Role: model.Admin}, "colleague": {Role: model.Developer},
		"titled":     {Role: model.Viewer, Exceeds: true, Rights: tool.NewRightSet([]string{"Job/Read", "Job/Discover", "Job/Build"})},
		"contractor": {Exceeds: true},
	} {
		worth := f.worthOf(login)
		assert.Contains(t, worth.Allows, "Job/Read")
		worth.Allows = ""
		assert.Equal(t, want, worth, login)
	}

	var gains []string
	for _, grant := range f.Read(pay).Shortfall {
		gains = append(gains, string(grant.Role)+": "+grant.Detail)
	}
	require.Len(t, gains, 3)
	assert.Regexp(t, "^admin: Credentials/Create.*Job/Delete", gains[0])
	assert.Regexp(t, "^developer: Credentials/View, Job/Build, Job/Workspace", gains[1])
	assert.Regexp(t, "^developer: .*whole folder", gains[2])

	for _, spec := range []tool.ProjectSpec{pay, retired} {
		f.Ensure(spec)
		assert.Empty(t, f.Read(spec).Shortfall)
		assert.Equal(t, model.Admin, f.worthOf("titled").Role)
	}
}

func TestKeptVisibilityLeavesThePublicReadingOnly(t *testing.T) {
	f := startWithPay(t, jenkinssim.Options{}, nil)
	f.assign(project, "PAY-developer", "group", "authenticated")
	kept := pay
	kept.KeepVisibility = true
	assert.Len(t, f.Read(kept).Excess, 1)
	f.Ensure(kept)
	assert.True(t, f.CanRead("PAY", "outsider") && !f.CanWrite("PAY", "outsider"))
	assert.True(t, f.IsAsWanted(kept))
	f.Ensure(pay)
	assert.False(t, f.CanRead("PAY", "outsider"))
}
