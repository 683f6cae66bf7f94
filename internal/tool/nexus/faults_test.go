package nexus_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestEveryStepMayFail(t *testing.T) {
	t.Parallel()
	mavenAt := func(repository, path string) tool.Repositories {
		return tool.Repositories{"maven": {Name: repository, Path: path}}
	}
	pay := project("PAY", mavenAt("maven-releases", "com/example/pay"))
	moved, retired := project("PAY", mavenAt("maven-snapshots", "com/example/new")), pay
	retired.Retired = true
	const (
		ours = "/repository/maven-releases/com/example/pay/a.jar"
		// What a half-done move could open: the new path in the old repository, and the reverse.
		newInOld = "/repository/maven-releases/com/example/new/a.jar"
		oldInNew = "/repository/maven-snapshots/com/example/pay/a.jar"
	)
	for name, c := range map[string]struct {
		work func(*fixture, tool.Tool) error
		done func(*fixture) bool
	}{
		"create": {
			func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Ctx(), dockerProject("HR")) },
			func(f *fixture) bool {
				return f.GiveRole("HR", "ada", "viewer") == nil && f.CanRead("HR", "ada")
			},
		},
		"move": {
			func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Ctx(), moved) },
			func(f *fixture) bool { return !f.may("ada", http.MethodGet, ours) && f.CanWrite("PAY", "ada") },
		},
		"retire": {
			func(f *fixture, client tool.Tool) error { return client.EnsureProject(f.Ctx(), retired) },
			func(f *fixture) bool {
				return !f.CanWrite("PAY", "ada") && f.CanRead("PAY", "ada") && f.exists(ours)
			},
		},
		"change a role": {
			func(f *fixture, client tool.Tool) error {
				return changeRole(f.Ctx(), client, "PAY", account("ada"), model.Viewer)
			},
			func(f *fixture) bool {
				return assert.ObjectsAreEqual([]sim.Role{"viewer"}, f.Roles("PAY", "ada"))
			},
		},
		"remove": {
			func(f *fixture, client tool.Tool) error { return client.RemoveMember(f.Ctx(), "PAY", member("ada")) },
			func(f *fixture) bool { return !f.CanRead("PAY", "ada") },
		},
		"destroy": {
			func(f *fixture, client tool.Tool) error { return client.DeleteProject(f.Ctx(), pay, true) },
			func(f *fixture) bool { return !f.HasProject("PAY") && !f.exists(ours) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			for step, came := 0, true; came; step++ {
				f := start(t, older)
				f.Options.Transport.Retry.Max = 0
				client := f.NewRun()
				require.NoError(t, client.EnsureProject(f.Ctx(), pay))
				f.addUser("ada")
				require.NoError(t, f.GiveRole("PAY", "ada", "developer"))
				for _, path := range []string{ours, newInOld, oldInNew} {
					f.upload(path)
				}

				client = f.NewRun()
				failed := f.FailNth(step/2+1, step%2 == 1)
				err := c.work(f, client)
				came = failed()
				assert.Equal(t, came, err != nil, "step %d: %v", step, err)
				assert.False(t, f.may("ada", http.MethodDelete, ours))
				for _, path := range []string{newInOld, oldInNew} {
					assert.False(t, f.may("ada", http.MethodGet, path), "step %d opens %s", step, path)
					assert.True(t, f.exists(path))
				}

				// The same run may try again, or a new one.
				if step%4 < 2 {
					client = f.NewRun()
				}
				require.NoError(t, c.work(f, client), "step %d", step)
				assert.True(t, c.done(f), "step %d", step)
			}
		})
	}
}

func TestASelectorThatMissesTheCacheIsBroughtIn(t *testing.T) {
	f := start(t, nexussim.Options{StaleSelectors: 1})
	f.ensure(dockerProject("PAY"))
	f.join("PAY", "ada", model.Viewer)
	assert.True(t, f.CanRead("PAY", "ada"))
	assert.Len(t, observed[[]struct{ Name string }](f, "/content-selectors"), 1)
}

func TestASelectorIsWrittenWhileNoneIsLookedUp(t *testing.T) {
	f := start(t, nexussim.Options{})
	var underWay atomic.Int32
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method != http.MethodGet && !strings.Contains(r.URL.Path, "/roles") {
			underWay.Add(1)
			time.Sleep(time.Millisecond)
			if strings.Contains(r.URL.Path, "/content-selectors") {
				assert.EqualValues(t, 1, underWay.Load())
			}
			underWay.Add(-1)
		}
		server.ServeHTTP(w, r)
	})
	client := f.NewRun()
	require.NoError(t, tool.Do([]string{"AA", "BB", "CC", "DD"}, func(key string) error { return client.EnsureProject(f.Ctx(), dockerProject(key)) }))
}
