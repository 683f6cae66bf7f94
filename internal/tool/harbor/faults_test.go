package harbor_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func webPage(status int) simtest.Middleware {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(status)
		fmt.Fprint(w, "<html>proxy</html>")
	}
}

var faults = map[string]simtest.Middleware{
	"503":           webPage(http.StatusServiceUnavailable),
	"page with 200": webPage(http.StatusOK),
	"page with 404": webPage(http.StatusNotFound),
	"lost answer": func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		server.ServeHTTP(httptest.NewRecorder(), r)
		w.WriteHeader(http.StatusBadGateway)
	},
}

// scenario is an operation to interrupt. Its check runs after the fault, and must finish the work.
type scenario struct {
	mode    harborsim.AuthMode
	prepare func(*fixture)
	work    func(*fixture, tool.Tool) error
	check   func(f *fixture, failed bool)
}

// sweep fails each request of the scenario in turn, with each fault, for an administrator and for a robot.
func sweep(t *testing.T, s scenario) {
	for name, fault := range faults {
		for _, robot := range []bool{false, true} {
			for failing, reached := int64(1), true; reached; failing++ {
				reached = false
				t.Run(fmt.Sprintf("%s at %d, robot %t", name, failing, robot), func(t *testing.T) {
					f := start(t, harborsim.Options{Robot: robot, AuthMode: s.mode})
					f.Options.Transport.Retry.Max = 0
					s.prepare(f)
					f.wait(time.Hour)
					client := f.NewRun()
					var count atomic.Int64
					f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
						if count.Add(1) == failing {
							fault(w, r, server)
						} else {
							server.ServeHTTP(w, r)
						}
					})
					err := s.work(f, client)
					f.StopIntercepting()
					reached = count.Load() >= failing
					assert.NotErrorIs(t, err, tool.ErrNotFound)
					assert.True(t, reached || err == nil, err)
					s.check(f, err != nil)
				})
			}
		}
	}
}

// firstPerson is the first account made on a fresh server.
var firstPerson = tool.Account{ID: "3", Login: "ada"}

func addLockedAda(f *fixture) { require.NoError(f, f.NewRun().Lock(f.Ctx(), f.addPerson("ada"))) }

func TestAnInterruptedLockNeverSaysLockedTooEarly(t *testing.T) {
	t.Parallel()
	sweep(t, scenario{
		prepare: func(f *fixture) { f.addPerson("ada") },
		work:    func(f *fixture, client tool.Tool) error { return client.Lock(f.Ctx(), firstPerson) },
		check: func(f *fixture, failed bool) {
			assert.False(f, strings.HasPrefix(f.comment(firstPerson), "locked") && f.CanLogIn("ada", oldPassword))
			if !f.Account("ada").Locked {
				assert.True(f, failed)
				require.NoError(f, f.NewRun().Lock(f.Ctx(), firstPerson))
			}
			assert.False(f, f.CanLogIn("ada", oldPassword))
		},
	})
}

func TestAnInterruptedUnlockShowsAndNeverSaysLockedTooLong(t *testing.T) {
	t.Parallel()
	unlock := func(f *fixture, client tool.Tool) error {
		return client.Unlock(f.Ctx(), firstPerson, tool.Password{Secret: oldPassword})
	}
	sweep(t, scenario{
		prepare: addLockedAda,
		work:    unlock,
		check: func(f *fixture, failed bool) {
			assert.False(f, strings.HasPrefix(f.comment(firstPerson), "locked") && f.CanLogIn("ada", oldPassword))
			if account := f.Account("ada"); account.Locked || account.PartlyLocked {
				assert.True(f, failed)
				require.NoError(f, unlock(f, f.NewRun()))
			}
			assert.True(f, f.CanLogIn("ada", oldPassword))
			assert.Empty(f, f.comment(firstPerson))
		},
	})
}

func TestAnInterruptedProfileChangeKeepsTheLock(t *testing.T) {
	t.Parallel()
	sweep(t, scenario{
		prepare: addLockedAda,
		work: func(f *fixture, client tool.Tool) error {
			return client.UpdateAccount(f.Ctx(), firstPerson, newAccount("ada").Profile)
		},
		check: func(f *fixture, _ bool) { assert.True(f, f.Account("ada").Locked) },
	})
}

func addRetiredPay(f *fixture) {
	f.addLimitedPay()
	require.NoError(f, f.AddContent("PAY"))
	f.Ensure(simtest.Retired(pay))
}

func TestInterruptedRetiringAndReactivatingKeepTheLimit(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*fixture)
		spec    tool.ProjectSpec
		limit   int64
	}{
		"create":     {func(*fixture) {}, simtest.Retired(pay), -1},
		"retire":     {(*fixture).addLimitedPay, simtest.Retired(pay), payLimit},
		"reactivate": {addRetiredPay, pay, payLimit},
	} {
		t.Run(name, func(t *testing.T) {
			sweep(t, scenario{
				prepare: c.prepare,
				work:    func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Ctx(), c.spec) },
				check: func(f *fixture, failed bool) {
					assert.False(f, f.CanRead("PAY", "outsider"))
					if !f.inStep(c.spec) {
						assert.True(f, failed)
						f.Ensure(c.spec)
					}
					assert.Equal(f, c.spec.Retired, f.limitOf("pay") == 1)
					f.Ensure(pay)
					assert.Equal(f, c.limit, f.limitOf("pay"))
				},
			})
		})
	}
}

func TestAnInterruptedDeletionKeepsTheRecordOfAProjectThatSurvives(t *testing.T) {
	t.Parallel()
	sweep(t, scenario{
		prepare: addRetiredPay,
		work:    func(f *fixture, client tool.Tool) error { return client.DeleteProject(f.Ctx(), pay, true) },
		check: func(f *fixture, failed bool) {
			if f.HasProject("PAY") {
				assert.True(f, failed)
				f.Ensure(pay)
				assert.Equal(f, payLimit, f.limitOf("pay"))
			}
		},
	})
}

func TestOnlyHarborsOwnAnswerProvesAbsence(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	ada := f.addPerson("ada")
	for name, answer := range map[string]simtest.Middleware{
		"a plain 404":  func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) },
		"an empty 200": func(http.ResponseWriter, *http.Request, http.Handler) {},
		"a 403, then a page with 404": func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method == http.MethodHead {
				webPage(http.StatusNotFound)(w, r, server)
				return
			}
			http.Error(w, `{"errors":[{"code":"FORBIDDEN","message":"forbidden"}]}`, http.StatusForbidden)
		},
	} {
		f.StopIntercepting()
		client := f.NewRun()
		f.Wrap(answer)
		_, accountErr := client.Account(f.Ctx(), ada.Login)
		_, projectErr := client.ReadProject(f.Ctx(), pay)
		_, listErr := client.MemberList(f.Ctx(), pay.Name)
		_, contentErr := client.Content(f.Ctx(), pay)
		for _, err := range []error{accountErr, projectErr, listErr, contentErr, client.RemoveMember(f.Ctx(), pay.Name, tool.Member{Login: "ada"})} {
			require.Error(t, err, name)
			assert.NotErrorIs(t, err, tool.ErrNotFound, name)
		}
	}
}
