package confluence_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestRoleChangesInAnArchivedSpaceSurviveAFaultAtAnyPoint(t *testing.T) {
	t.Parallel()
	for _, role := range []model.Role{model.Admin, model.Viewer, model.NoRole} {
		for _, takesEffect := range []bool{true, false} {
			for _, sameRun := range []bool{true, false} {
				for n := 1; changeRoleWithFault(t, role, n, takesEffect, sameRun); {
					n++
				}
			}
		}
	}
}

func changeRoleWithFault(t *testing.T, role model.Role, n int, takesEffect, sameRun bool) (faulted bool) {
	t.Helper()
	f := start(t, confluencesim.Options{ArchivedWrites: confluencesim.Refuses, ViewRequired: true})
	f.Options.Transport.Retry.Max = 0
	ada := f.addUser("ada")
	f.Ensure(simtest.Retired(pay))
	require.NoError(t, f.GiveRole("PAY", "ada", "master"))
	var wanted []sim.Role
	if role != model.NoRole {
		wanted = []sim.Role{sim.Role(role)}
	}

	client := f.NewRun()
	reached := f.FailNth(n, takesEffect)
	err := setRole(f.Ctx(), client, ada, role)
	faulted = reached()
	assert.Contains(t, [][]sim.Role{wanted, {"master"}}, f.Roles("PAY", "ada"))
	if err != nil {
		if !sameRun {
			f.Ensure(simtest.Retired(pay))
			client = f.NewRun()
		}
		require.NoError(t, setRole(f.Ctx(), client, ada, role))
	}
	assert.Equal(t, wanted, f.Roles("PAY", "ada"), "%q, request %d", role, n)
	assert.True(t, f.Space("PAY").Archived, "%q, request %d", role, n)
	return faulted
}

func TestLifeCycleSurvivesAFaultAtAnyPoint(t *testing.T) {
	t.Parallel()
	steps := []struct {
		work func(*fixture, tool.Tool) error
		done func(*fixture) bool
	}{
		{
			func(f *fixture, c tool.Tool) error { return errorOf(c.CreateAccount(f.Ctx(), newAccount("ada"))) },
			func(f *fixture) bool { return f.CanLogIn("ada", password) },
		},
		{
			func(f *fixture, c tool.Tool) error { return c.EnsureProject(f.Ctx(), simtest.Retired(pay)) },
			func(f *fixture) bool { return f.Space("PAY").Archived },
		},
		{
			func(f *fixture, c tool.Tool) error {
				return c.Lock(f.Ctx(), tool.Account{ID: f.User("ada").Key, Login: "ada"})
			},
			func(f *fixture) bool { return f.User("ada").Deactivated },
		},
		{
			func(f *fixture, c tool.Tool) error { return c.DeleteProject(f.Ctx(), pay, false) },
			func(f *fixture) bool { return f.Space("PAY").Name == "" },
		},
		{
			func(f *fixture, c tool.Tool) error { return c.DeleteAccount(f.Ctx(), tool.Account{Login: "ada"}) },
			func(f *fixture) bool { return !f.HasAccount("ada") },
		},
	}
	for _, takesEffect := range []bool{true, false} {
		for n, faulted := 1, true; faulted; n++ {
			faulted = false
			f := start(t, confluencesim.Options{})
			f.Options.Transport.Retry.Max = 0
			for i, step := range steps {
				client := f.NewRun()
				reached := f.FailNth(n, takesEffect)
				err := step.work(f, client)
				faulted = reached() || faulted
				assert.False(t, f.CanRead("PAY", "ada"))
				if err != nil {
					require.NoError(t, step.work(f, f.NewRun()))
				}
				assert.True(t, step.done(f), "step %d, request %d", i, n)
			}
		}
	}
}
