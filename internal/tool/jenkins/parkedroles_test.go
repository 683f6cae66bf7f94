package jenkins_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var threeMasters = map[string]model.Role{"ada": model.Master, "bob": model.Master, "cy": model.Master}

// beforeWrite calls act when the nth write arrives, with nothing intercepted from then on.
func (f *fixture) beforeWrite(n int64, act func(w http.ResponseWriter) bool) (happened *atomic.Bool) {
	var writes atomic.Int64
	happened = new(atomic.Bool)
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPost || writes.Add(1) != n {
			return false
		}
		f.StopIntercepting()
		happened.Store(true)
		return act(w)
	})
	return happened
}

func TestMembersCanChangeAfterACrashAndTheNextRunCanGoEitherWay(t *testing.T) {
	for _, next := range []tool.ProjectSpec{pay, retired} {
		for n := int64(1); ; n++ {
			f := startWithPay(t, jenkinssim.Options{}, threeMasters)
			crashed := f.beforeWrite(n, func(w http.ResponseWriter) bool { return proxyPage(w, http.StatusServiceUnavailable) })
			err := f.NewRun().EnsureProject(f.Ctx(), retired)
			if !crashed.Load() {
				require.Greater(t, n, int64(10))
				break
			}
			require.Error(t, err)
			assert.NotEqual(t, f.Wanted(retired), f.Read(retired).Objects, "write %d", n)
			assert.Equal(t, map[tool.Login][]string{"ada": {"master"}, "bob": {"master"}, "cy": {"master"}}, f.natives(), "write %d", n)

			client := f.NewRun()
			require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, member("bob")))
			f.setRole(client, known("cy"), model.Viewer)
			require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), next))
			assert.Equal(t, map[string][]storedEntry{
				"PAY-admin": {}, "PAY-master": {{"USER", "ada"}}, "PAY-developer": {}, "PAY-viewer": {{"USER", "cy"}},
			}, f.roles(project), "write %d", n)
			assert.Equal(t, !next.Retired, f.CanWrite("PAY", "ada"))
		}
	}
}

func TestALeaverWhomAnotherRunRemovesMeanwhileStaysOut(t *testing.T) {
	for n := int64(1); ; n++ {
		f := startWithPay(t, jenkinssim.Options{}, threeMasters)
		other := f.NewRun()
		_, err := other.MemberList(f.Ctx(), pay.Name)
		require.NoError(t, err)
		removed := f.beforeWrite(n, func(http.ResponseWriter) bool {
			assert.NoError(t, other.RemoveMember(f.Ctx(), pay.Name, member("bob")))
			return false
		})
		require.NoError(t, f.NewRun().EnsureProject(f.Ctx(), retired))
		if !removed.Load() {
			require.Greater(t, n, int64(10))
			return
		}
		assert.ElementsMatch(t, []storedEntry{{"USER", "ada"}, {"USER", "cy"}}, f.roles(project)["PAY-master"], "write %d", n)
	}
}

func TestParallelMemberChangesSurviveOverwrites(t *testing.T) {
	members := map[string]model.Role{}
	for i := range 10 {
		members[fmt.Sprint("leaves", i)] = model.Master
	}
	f := startWithPay(t, jenkinssim.Options{}, members)
	client := f.NewRun()
	var work []string
	for i := range 10 {
		work = append(work, fmt.Sprint("leaves", i), fmt.Sprint("joins", i))
	}
	require.NoError(t, tool.Do(append([]string{"project"}, work...), func(job string) error {
		if strings.HasPrefix(job, "leaves") {
			return client.RemoveMember(f.Ctx(), pay.Name, member(job))
		}
		if strings.HasPrefix(job, "joins") {
			return changeRole(f.Ctx(), client, pay.Name, known(job), model.Master)
		}
		for _, spec := range []tool.ProjectSpec{retired, pay, retired, pay} {
			if err := client.EnsureProject(f.Ctx(), spec); err != nil {
				return err
			}
		}
		return nil
	}))
	for i := range 10 {
		assert.Empty(t, f.Roles("PAY", fmt.Sprint("leaves", i)))
		assert.Equal(t, []sim.Role{"master"}, f.Roles("PAY", fmt.Sprint("joins", i)))
	}
}
