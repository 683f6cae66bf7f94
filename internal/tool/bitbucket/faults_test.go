package bitbucket_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// operation is prepared on a fresh server. Its check then runs on whatever the failed write left.
type operation func(t *testing.T, f *fixture) (write func(tool.Tool) error, check func())

// failEachWrite fails the first write request, then the second and so on, both before and after it takes effect.
func failEachWrite(t *testing.T, options bitbucketsim.Options, prepare operation) {
	t.Helper()
	for _, takesEffect := range []bool{false, true} {
		for n, reached := 1, true; reached; n++ {
			reached = false
			t.Run(fmt.Sprintf("write %d, effect %t", n, takesEffect), func(t *testing.T) {
				f := start(t, options)
				write, check := prepare(t, f)
				client := f.NewRun()
				came := f.FailNthWrite(n, takesEffect)
				err := write(client)
				reached = came()
				require.Equal(t, reached, transport.Uncertain(err), "%v", err)
				check()
			})
		}
	}
}

func TestCreatingAnAccountSurvivesFaults(t *testing.T) {
	failEachWrite(t, bitbucketsim.Options{}, func(t *testing.T, f *fixture) (func(tool.Tool) error, func()) {
		create := func(client tool.Tool) error {
			_, err := client.CreateAccount(f.Ctx(), newAccount("ada"))
			return err
		}
		return create, func() {
			account, err := f.NewRun().Account(f.Ctx(), "ada")
			if observed := f.User("ada").Password; err == nil && observed != password {
				assert.True(t, account.Unfinished)
				assert.False(t, f.CanLogIn("ada", observed))
			}
			if errors.Is(err, tool.ErrNotFound) || account.Unfinished {
				require.NoError(t, create(f.NewRun()))
			}
			assert.True(t, f.CanLogIn("ada", password))
			assert.Equal(t, "Ada Example", f.User("ada").DisplayName)
		}
	})
}

func TestLockAndUnlockSurviveFaults(t *testing.T) {
	t.Parallel()
	for _, locking := range []bool{true, false} {
		failEachWrite(t, contrary, func(t *testing.T, f *fixture) (func(tool.Tool) error, func()) {
			ada := f.addEntitledPerson()
			before := f.User("ada")
			set := func(client tool.Tool, locked bool) error {
				if locked {
					return client.Lock(f.Ctx(), ada)
				}
				return client.Unlock(f.Ctx(), ada, tool.Password{})
			}
			require.NoError(t, set(f.NewRun(), !locking))
			return func(client tool.Tool) error { return set(client, locking) }, func() {
				for _, locked := range []bool{locking, false} {
					if now := f.Account("ada"); now.Locked != locked || now.PartlyLocked {
						require.NoError(t, set(f.NewRun(), locked))
					}
					assert.Equal(t, !locked, f.CanLogIn("ada", password))
				}
				assert.Equal(t, before, f.User("ada"))
			}
		})
	}
}

func TestRetiringAndReactivatingSurviveFaults(t *testing.T) {
	for _, specs := range [][2]tool.ProjectSpec{{pay, retired}, {retired, pay}} {
		failEachWrite(t, contrary, func(t *testing.T, f *fixture) (func(tool.Tool) error, func()) {
			states := map[bool]map[string]bitbucketsim.Repository{false: f.addMixedProject(), true: retiredRepositories}
			require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), specs[0]))
			return func(client tool.Tool) error { return client.EnsureProject(f.Ctx(), specs[1]) }, func() {
				for _, spec := range []tool.ProjectSpec{specs[1], pay} {
					if !f.IsAsWanted(spec) {
						require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), spec))
					}
					assert.Equal(t, states[spec.Retired], f.Repositories("PAY"))
				}
			}
		})
	}
}
