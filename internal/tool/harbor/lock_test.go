package harbor_test

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestALockLivesInHarborAndLasts(t *testing.T) {
	for _, options := range []harborsim.Options{{}, {Robot: true}} {
		f := start(t, options)
		ada := f.addPerson("ada")
		f.setComment(ada, "on call")
		f.wait(time.Hour)
		require.NoError(t, f.NewRun().Lock(f.Ctx(), ada))
		f.wait(time.Hour)
		require.NoError(t, f.NewRun().UpdateAccount(f.Ctx(), ada, newAccount("ada").Profile))
		f.wait(time.Hour)
		assert.True(t, f.Account("ada").Locked)
		assert.False(t, f.CanLogIn("ada", oldPassword))
		assert.Regexp(t, `^locked@\w+ on call$`, f.comment(ada))

		require.NoError(t, f.NewRun().Unlock(f.Ctx(), ada, tool.Password{Secret: newPassword}))
		assert.True(t, f.CanLogIn("ada", newPassword))
		assert.Equal(t, "on call", f.comment(ada))
		assert.Empty(t, f.Warned())
	}
}

func TestUnlockingWithoutAPasswordWarns(t *testing.T) {
	f := start(t, harborsim.Options{})
	ada := f.addPerson("ada")
	require.NoError(t, f.NewRun().Lock(f.Ctx(), ada))
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), ada, tool.Password{}))
	assert.Equal(t, ada, f.Account("ada"))
	assert.False(t, f.CanLogIn("ada", oldPassword))
	assert.Contains(t, f.Warned(), "ada needs a new password")
}

func TestUnlockingAnActiveAccountKeepsItsPassword(t *testing.T) {
	f := start(t, harborsim.Options{})
	require.NoError(t, f.NewRun().Unlock(f.Ctx(), f.addPerson("ada"), tool.Password{Secret: newPassword}))
	assert.True(t, f.CanLogIn("ada", oldPassword))
}

func TestAPasswordResetByHandEndsTheLock(t *testing.T) {
	f := start(t, harborsim.Options{})
	ada := f.addPerson("ada")
	lockAndReset := func() {
		require.NoError(t, f.NewRun().Lock(f.Ctx(), ada))
		assert.True(t, f.Account("ada").Locked)
		assert.False(t, f.CanLogIn("ada", oldPassword))
		f.wait(4 * time.Second)
		f.byHand(http.MethodPut, "/users/"+ada.ID+"/password", fmt.Sprintf(`{"new_password":%q}`, oldPassword))
		account := f.Account("ada")
		assert.False(t, account.Locked)
		assert.True(t, account.PartlyLocked)
	}
	lockAndReset()
	lockAndReset()

	require.NoError(t, f.NewRun().Unlock(f.Ctx(), ada, tool.Password{Secret: newPassword}))
	assert.Equal(t, ada, f.Account("ada"))
	assert.True(t, f.CanLogIn("ada", oldPassword), "the password set by hand stays")
	assert.Contains(t, f.Warned(), "the password is left alone")
}

func TestLockDoesNotTrustAMarkThatItFinds(t *testing.T) {
	f := start(t, harborsim.Options{})
	ada, bob := f.addPerson("ada"), f.addPerson("bob")
	require.NoError(t, f.NewRun().Lock(f.Ctx(), bob))
	f.setComment(ada, f.comment(bob))
	require.NoError(t, f.NewRun().Lock(f.Ctx(), ada))
	assert.False(t, f.CanLogIn("ada", oldPassword))
}

func TestALongCommentIsCutWithAWarning(t *testing.T) {
	const long = "xééééééééééééé"
	f := start(t, harborsim.Options{})
	ada := f.addPerson("ada")
	f.setComment(ada, long)
	require.NoError(t, f.NewRun().Lock(f.Ctx(), ada))
	assert.Regexp(t, `^locked@\w+ xé+$`, f.comment(ada))
	assert.Contains(t, f.Warned(), long)
}

func TestAMarkWithItsWholeToleranceAheadReadsAsLocked(t *testing.T) {
	f := start(t, harborsim.Options{})
	ada := f.addPerson("ada")
	created := parse[struct {
		At time.Time `json:"creation_time"`
	}](t, f.byHand(http.MethodGet, "/users/"+ada.ID, ""))
	f.wait(25 * time.Second)
	f.setComment(ada, "locked@"+strconv.FormatInt(created.At.Unix(), 36))
	account := f.Account("ada")
	assert.True(t, account.Locked && account.OwnLock)
}

func TestASlowServerIsLockedAllTheSame(t *testing.T) {
	for delay, outcome := range map[time.Duration]error{6 * time.Second: nil, time.Minute: tool.ErrUnsupported} {
		f := start(t, harborsim.Options{})
		ada, client := f.addPerson("ada"), f.NewRun()
		f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			f.wait(delay)
			server.ServeHTTP(w, r)
		})
		require.ErrorIs(t, client.Lock(f.Ctx(), ada), outcome)
		assert.False(t, f.CanLogIn("ada", oldPassword))
		assert.Equal(t, outcome == nil, f.Account("ada").Locked)
	}
}

func TestALockHoldsWhateverAProjectsAdminDid(t *testing.T) {
	for name := range harborsim.New(harborsim.Options{}).Meddlings("PAY") {
		f := start(t, harborsim.Options{Robot: true})
		f.Options.ManageUsers = false
		f.Ensure(pay)
		ada := f.addPerson("ada")
		require.NoError(t, f.GiveRole("PAY", "ada", "admin"))
		f.Meddlings("PAY")[name]("ada", oldPassword)

		require.NoError(t, f.NewRun().Lock(f.Ctx(), ada), name)
		require.NoError(t, f.NewRun().RemoveMember(f.Ctx(), pay.Name, f.adaIn(pay.Name)), name)
		f.Ensure(pay)
		assert.True(t, f.Account("ada").Locked && f.inStep(pay), name)
		assert.False(t, f.CanLogIn("ada", oldPassword) || f.CanRead("PAY", "ada"), name)
	}
}

func TestARobotThatManagesNoUsersMayLackTheRightToLock(t *testing.T) {
	f := start(t, harborsim.Options{})
	ada := f.addPerson("ada")
	f.useRobot(readingSystemRights, leastProjectRights)
	assert.ErrorContains(t, f.NewRun().Lock(f.Ctx(), ada), "the rights that the Harbor guide lists")
	f.Options.ManageUsers = false
	assert.ErrorIs(t, f.NewRun().Lock(f.Ctx(), ada), tool.ErrUnsupported)
}

func TestWhatOutlivesALockIsNamed(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	require.NoError(t, f.MakeSystemAdmin("ada"))
	f.addRobot("admin", adminPassword, "unrelated", "pay", "")
	f.addRobot("ada", oldPassword, "everywhere", "*", "")
	hers := f.addRobot("ada", oldPassword, "hers", "pay", "")
	f.addRobot(string(hers.Login), hers.Secret.Secret, "child", "pay", "")

	ways, err := f.NewRun().ResidualAccess(f.Ctx(), ada)
	require.NoError(t, err)
	require.Len(t, ways, 4)
	for i, way := range []string{"web session", "robot$everywhere", "robot$pay+hers", "robot$pay+child"} {
		assert.Contains(t, ways[i], way)
	}
}

func TestWithdrawingAnAdministratorKeepsAnOldLock(t *testing.T) {
	t.Parallel()
	sweep(t, scenario{
		prepare: func(f *fixture) {
			ada := f.addPerson("ada")
			require.NoError(f, f.MakeSystemAdmin("ada"))
			require.NoError(f, f.NewRun().Lock(f.Ctx(), ada))
		},
		work: func(f *fixture, client tool.Tool) error {
			return client.WithdrawAdmin(f.Ctx(), firstPerson)
		},
		check: func(f *fixture, failed bool) {
			assert.True(f, f.Account("ada").Locked)
			if !failed {
				assert.False(f, f.IsSystemAdmin("ada"))
				assert.Contains(f, f.Warned(), "a web session that is open")
			}
		},
	})
}

func TestADirectoryUsersFlagIsWithdrawnToo(t *testing.T) {
	f := start(t, harborsim.Options{AuthMode: harborsim.LDAPAuth, Robot: true})
	ada := f.addPerson("ada")
	require.NoError(t, f.MakeSystemAdmin("ada"))
	require.NoError(t, f.NewRun().WithdrawAdmin(f.Ctx(), ada))
	assert.False(t, f.IsSystemAdmin("ada"))
	assert.ErrorIs(t, f.NewRun().WithdrawAdmin(f.Ctx(), f.Account("admin")), tool.ErrUnsupported)
}
