package nexus_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (f *fixture) memberList(client tool.Tool, key tool.ProjectName) map[tool.Login][]string {
	f.Helper()
	memberList, err := client.MemberList(f.Ctx(), key)
	require.NoError(f, err)
	natives := map[tool.Login][]string{}
	for _, m := range memberList.Members {
		for _, assignment := range m.Assignments {
			natives[m.Login] = append(natives[m.Login], assignment.Native)
		}
	}
	return natives
}

func (f *fixture) addProjects(count int) (keys []string) {
	client := f.NewRun()
	for i := range count {
		keys = append(keys, fmt.Sprintf("P%d", i))
		require.NoError(f, client.EnsureProject(f.Ctx(), dockerProject(keys[i])))
	}
	return keys
}

func TestTwentyParallelMembershipsHoldAndOtherRolesStay(t *testing.T) {
	f := start(t, older)
	keys := f.addProjects(20)
	f.addUser("ada")
	f.byHand(http.MethodPost, security+"/roles", `{"id":"P0-search","name":"x","privileges":["nx-repository-view-raw-raw-hosted-read"]}`)
	f.assignToAda("P0-search")
	client := f.NewRun()

	var wanted []string
	var all sync.WaitGroup
	all.Go(func() { assert.NoError(t, client.Lock(f.Ctx(), account("ada"))) })
	for _, key := range keys {
		wanted = append(wanted, key+"-master")
		all.Go(func() {
			_, err := client.SetRole(f.Ctx(), tool.ProjectName(key), account("ada"), nil, model.Master)
			assert.NoError(t, err)
		})
	}
	all.Wait()
	assert.ElementsMatch(t, append(wanted, "P0-search"), f.user("ada").Roles)
	assert.Equal(t, "disabled", f.user("ada").Status)

	require.NoError(t, tool.Do(keys, func(key string) error { return client.RemoveMember(f.Ctx(), tool.ProjectName(key), member("ada")) }))
	assert.Equal(t, []string{"P0-search"}, f.user("ada").Roles)
}

// clash makes two runs read before either writes, and write before either reads back: one write is lost.
func (f *fixture) clash() {
	var writes atomic.Int32
	var arrived, written sync.WaitGroup
	arrived.Add(2)
	written.Add(2)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method != http.MethodPut || writes.Add(1) > 2 {
			server.ServeHTTP(w, r)
			return
		}
		arrived.Done()
		arrived.Wait()
		server.ServeHTTP(w, r)
		written.Done()
		written.Wait()
	})
}

func TestTwoRunsThatChangeOneUserLoseNothing(t *testing.T) {
	grant := func(key tool.ProjectName) func(*fixture, tool.Tool) error {
		return func(f *fixture, client tool.Tool) error {
			_, err := client.SetRole(f.Ctx(), key, account("ada"), nil, model.Viewer)
			return err
		}
	}
	for name, c := range map[string]struct {
		rival  func(*fixture, tool.Tool) error
		roles  []string
		status string
	}{
		"two grants": {grant("P2"), []string{"P0-admin", "P1-viewer", "P2-viewer"}, "active"},
		"a grant and a removal": {
			func(f *fixture, client tool.Tool) error { return client.RemoveMember(f.Ctx(), "P0", member("ada")) },
			[]string{"P1-viewer"}, "active",
		},
		"a grant and a lock": {
			func(f *fixture, client tool.Tool) error { return client.Lock(f.Ctx(), account("ada")) },
			[]string{"P0-admin", "P1-viewer"}, "disabled",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, nexussim.Options{})
			f.addProjects(3)
			f.join("P0", "ada", model.Admin)
			first, second := f.NewRun(), f.NewRun()
			f.clash()
			requests := f.Sent(func() {
				var both sync.WaitGroup
				both.Go(func() { assert.NoError(t, grant("P1")(f, first)) })
				both.Go(func() { assert.NoError(t, c.rival(f, second)) })
				both.Wait()
			})
			ada := f.user("ada")
			assert.ElementsMatch(t, c.roles, without(ada.Roles, "devops-account"))
			assert.Equal(t, c.status, ada.Status)
			assert.Equal(t, 3, strings.Count(strings.Join(requests, "\n"), "PUT "), "the loser alone writes again")
		})
	}
}

func TestARivalThatWritesALittleLaterIsCaught(t *testing.T) {
	const latency = 100 * time.Millisecond
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Admin)
	client, outdated := f.NewRun(), f.user("ada")
	var first sync.Once
	var rival sync.WaitGroup
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut {
			first.Do(func() {
				time.Sleep(2 * latency)
				rival.Go(func() {
					time.Sleep(latency / 5)
					f.putUser(outdated)
				})
			})
		}
		server.ServeHTTP(w, r)
	})
	require.NoError(t, client.RemoveMember(f.Ctx(), "PAY", member("ada")))
	rival.Wait()
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestAChangeThatNeverHoldsIsAnError(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Admin)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		server.ServeHTTP(w, r)
	})
	require.ErrorContains(t, f.NewRun().RemoveMember(f.Ctx(), "PAY", member("ada")), "undone 8 times")
}

func TestAClusterThatLagsIsWaitedFor(t *testing.T) {
	f := start(t, nexussim.Options{StaleReads: 3})
	f.addProjects(2)
	f.join("P0", "ada", model.Admin)
	f.setRole(f.NewRun(), "P1", "ada", model.Viewer)
	assert.True(t, f.CanWrite("P0", "ada"))
	assert.True(t, f.CanRead("P1", "ada"))
}

func TestARoleDeletedBetweenReadAndWrite(t *testing.T) {
	f := start(t, nexussim.Options{})
	f.addProjects(2)
	f.join("P0", "ada", model.Admin)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut {
			assert.NoError(t, f.DeleteProject("P0"))
		}
		server.ServeHTTP(w, r)
	})
	f.setRole(f.NewRun(), "P1", "ada", model.Viewer)
	assert.Equal(t, []string{"P1-viewer"}, f.user("ada").Roles)

	f.byHand(http.MethodDelete, security+"/roles/P1-master", "")
	_, err := f.NewRun().SetRole(f.Ctx(), "P1", account("ada"), nil, model.Master)
	require.ErrorContains(t, err, "apply the project first")
	assert.Equal(t, []sim.Role{"viewer"}, f.Roles("P1", "ada"))
}

func TestAProjectMadeAgainHasNoMembers(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec := f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Admin)
	client := f.NewRun()
	require.Len(t, f.memberList(client, "PAY"), 1)
	require.NoError(t, client.DeleteProject(f.Ctx(), spec, false))
	require.NoError(t, client.EnsureProject(f.Ctx(), spec))
	assert.Empty(t, f.memberList(client, "PAY"))
	assert.False(t, f.CanRead("PAY", "ada"))
}

func TestRequestsAtScale(t *testing.T) {
	t.Parallel()
	f := start(t, nexussim.Options{})
	keys := f.addProjects(200)
	for i := range 5000 {
		login := fmt.Sprintf("u%04d", i)
		f.addUser(login)
		require.NoError(t, f.GiveRole(keys[i%len(keys)], login, "developer"))
	}
	var client tool.Tool
	requests := f.Sent(func() {
		client = f.NewRun()
		_, err := client.Account(f.Ctx(), "u0007")
		require.NoError(t, err)
	})
	assert.NotContains(t, requests, "GET "+security+"/users", "one account lists nobody")

	assert.Len(t, f.Sent(func() {
		require.NoError(t, tool.Do(keys, func(key string) error {
			assert.Len(t, f.memberList(client, tool.ProjectName(key)), 25)
			assert.NoError(t, client.CheckProject(f.Ctx(), dockerProject(key)))
			_, err := client.ReadProject(f.Ctx(), dockerProject(key))
			return err
		}))
	}), 1, "all member lists come from one listing")

	assert.Len(t, f.Sent(func() {
		require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, "P1", account("u0007"), model.Viewer))
		f.setRole(client, "P1", "u0007", model.Viewer)
		assert.Len(t, f.memberList(client, "P1"), 26)
	}), 4, "the repositories once a run, then read, write, read back")
}

func TestWaitingChangesToOneUserShareTheirRequestsButNotTheirErrors(t *testing.T) {
	f := start(t, nexussim.Options{})
	keys := f.addProjects(10)
	f.addUser("ada")
	f.Proxy.SetDelay(20 * time.Millisecond)
	client := f.NewRun()
	giveAll := func(role model.Role) []error {
		failures, err := tool.Each(keys, func(key string) (error, error) {
			return changeRole(f.Ctx(), client, tool.ProjectName(key), account("ada"), role), nil
		})
		require.NoError(t, err)
		return failures
	}
	sent := f.SentWith("ada", func() { require.NoError(t, errors.Join(giveAll(model.Viewer)...)) })
	assert.Less(t, len(sent), 2*len(keys))
	assert.Len(t, without(f.user("ada").Roles, "devops-account"), len(keys))

	f.byHand(http.MethodDelete, security+"/roles/P5-master", "")
	failures := giveAll(model.Master)
	require.ErrorContains(t, failures[5], "apply the project first")
	require.NoError(t, errors.Join(slices.Delete(failures, 5, 6)...))
	assert.Equal(t, []sim.Role{"master"}, f.Roles("P6", "ada"))
}
