package jira_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestArchivedMemberList(t *testing.T) {
	t.Parallel()
	for answer, hidden := range map[jirasim.ArchivedRoles]bool{
		jirasim.ArchivedRolesFail: true, jirasim.ArchivedRolesEmpty: true, jirasim.ArchivedRolesShown: false,
	} {
		f := start(t, jirasim.Options{ArchivedRoles: answer})
		f.Ensure(simtest.Retired(pay))
		assert.Empty(t, f.Written(func() {
			f.requireNoDrift(simtest.Retired(pay))
			memberList, err := f.NewRun().MemberList(t.Context(), "PAY")
			require.NoError(t, err)
			assert.Equal(t, hidden, memberList.Hidden)
		}))
		assert.Empty(t, f.Written(func() { f.Ensure(simtest.Retired(pay)) }))
	}
}

func TestParallelChangesLeaveAProjectArchived(t *testing.T) {
	f := start(t, jirasim.Options{SlowRestore: true})
	f.Ensure(pay)
	var people []tool.Account
	for i := range 8 {
		people = append(people, f.person(fmt.Sprint("person", i)))
		require.NoError(t, f.GiveRole("PAY", fmt.Sprint("person", i), "admin"))
	}
	f.Ensure(simtest.Retired(pay))
	client := f.NewRun()
	require.NoError(t, tool.Do(people, func(account tool.Account) error {
		if err := giveRole(t, client, account, model.Viewer); err != nil {
			return err
		}
		project, err := client.ReadProject(t.Context(), pay)
		assert.Equal(t, new(true), project.Retired, "no read sees it restored")
		return err
	}))
	assert.True(t, f.IsArchived("PAY"))
	for _, account := range people {
		assert.Equal(t, []sim.Role{"viewer"}, f.Roles("PAY", string(account.Login)))
	}
}

func TestRepeatArchivesWhatAFailureLeftLive(t *testing.T) {
	f := start(t, jirasim.Options{})
	f.Ensure(simtest.Retired(pay))
	ada, client := f.person("ada"), f.NewRun()
	f.answer("PUT /project/PAY/archive", http.StatusServiceUnavailable, "")
	require.ErrorContains(t, giveRole(t, client, ada, model.Viewer), "may still be live")
	objects, _ := f.drift(simtest.Retired(pay))
	assert.Equal(t, tool.Objects{"project": "live"}, objects)

	f.StopIntercepting()
	require.NoError(t, giveRole(t, client, ada, model.Viewer))
	assert.True(t, f.IsArchived("PAY"))
}
