package confluence_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestAnonymousAccessIsRepairedInAnArchivedSpace(t *testing.T) {
	for _, outcome := range []confluencesim.Outcome{confluencesim.Accepts, confluencesim.Refuses, confluencesim.Ignores} {
		f := start(t, confluencesim.Options{ArchivedWrites: outcome})
		f.Ensure(simtest.Retired(pay))
		require.NoError(t, f.Widen("PAY"))
		project, err := f.NewRun().ReadProject(f.Ctx(), pay)
		require.NoError(t, err)
		assert.Equal(t, "All: View, Comments: Add", project.Objects["anonymous"])
		assert.Len(t, project.WriteGaps(), 1)
		require.Len(t, project.Excess, 1)
		assert.Equal(t, tool.PublicAccess, project.Excess[0].Kind)

		f.Ensure(simtest.Retired(pay))
		assert.Empty(t, f.Space("PAY").Anonymous)
		assert.True(t, f.Space("PAY").Archived)
	}
}

func TestParallelChangesLeaveASpaceArchived(t *testing.T) {
	f := start(t, confluencesim.Options{ArchivedWrites: confluencesim.Refuses})
	f.Ensure(simtest.Retired(pay))
	var accounts []tool.Account
	for i := range 12 {
		accounts = append(accounts, f.addUser(fmt.Sprintf("user%d", i)))
	}
	client := f.NewRun()
	require.NoError(t, tool.Do(accounts, func(account tool.Account) error { return setRole(f.Ctx(), client, account, model.Master) }))
	for _, account := range accounts {
		assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", string(account.Login)))
	}
	assert.True(t, f.Space("PAY").Archived)
}

func TestAStatusThatCannotBeChangedStaysAsDrift(t *testing.T) {
	for cause, obstruct := range map[string]func(*confluencesim.Options){
		"only through the remote API": func(o *confluencesim.Options) { o.NoArchiveRoutes, o.RemoteAPIOff = true, true },
		"websudo":                     func(o *confluencesim.Options) { o.NoArchiveRoutes, o.WebSudo = true, true },
	} {
		for _, archived := range []bool{true, false} {
			t.Run(fmt.Sprint(cause, archived), func(t *testing.T) {
				f, observed, wanted := start(t, confluencesim.Options{}), pay, pay
				observed.Retired, wanted.Retired = archived, !archived
				f.Ensure(observed)
				ada := f.addUser("ada")
				require.NoError(t, f.Widen("PAY"))
				f.Reconfigure(obstruct)

				client := f.NewRun()
				require.NoError(t, client.EnsureProject(f.Ctx(), wanted))
				assert.Contains(t, f.Warned(), cause)
				assert.Empty(t, f.Space("PAY").Anonymous)
				assert.Equal(t, archived, f.Space("PAY").Archived)
				assert.False(t, f.IsAsWanted(wanted))
				assert.Len(t, f.Read(wanted).WriteGaps(), 1, "any other difference fails the read-back")
				require.NoError(t, setRole(f.Ctx(), client, ada, model.Viewer))
			})
		}
	}
}

func TestANameThatNeedsAnImpossibleRestoreIsAWarning(t *testing.T) {
	f, renamed := start(t, confluencesim.Options{ArchivedWrites: confluencesim.Refuses}), simtest.Retired(pay)
	f.Ensure(renamed)
	f.Reconfigure(func(o *confluencesim.Options) { o.NoArchiveRoutes, o.RemoteAPIOff = true, true })
	renamed.Title = "Another"
	require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), renamed))
	assert.Contains(t, f.Warned(), "refused the new name")
}

func TestAnInterruptedChangeArchivesTheSpaceAgain(t *testing.T) {
	f := start(t, confluencesim.Options{ArchivedWrites: confluencesim.Refuses})
	f.Ensure(simtest.Retired(pay))
	ada := f.addUser("ada")
	client := f.NewRun()
	ctx, interrupt := context.WithCancel(f.Ctx())
	defer interrupt()
	f.Watch(func(r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/grant") && !f.Space("PAY").Archived {
			interrupt()
		}
	})
	_, err := client.SetRole(ctx, pay.Name, ada, nil, model.Viewer)
	require.ErrorIs(t, err, context.Canceled)
	assert.True(t, f.Space("PAY").Archived)
}
