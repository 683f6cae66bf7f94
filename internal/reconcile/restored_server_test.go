package reconcile_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// restoration is a simulator that went back to an empty backup after bob became the admin of PAY.
// Since then another team has made eve and WEB, which got their IDs.
type restoration struct {
	*engine
	ours   config
	server *sandbox.Server
	// strangers is the other team's state, and theirs its configuration.
	strangers *engine
	theirs    config
}

func (e *engine) teamOf(key model.Key, username model.Username, role model.Role) config {
	return config{
		users:    []spec.User{e.user(username)},
		projects: []spec.Project{e.project(key)},
		members:  []spec.Member{e.member(key, username, role)},
	}
}

// eachRestored calls beforehand on the state that the first apply left.
func eachRestored(t *testing.T, beforehand func(*engine), test func(t *testing.T, r restoration)) {
	t.Helper()
	for _, name := range sandbox.AllTools().Without(model.Tools{sandbox.Gitea}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e := start(t, name)
			e.adjust = func(connection *session.Connection) { connection.URL = "https://tool.example.com" }
			r := restoration{engine: e, ours: e.teamOf("PAY", "bob", model.Admin), theirs: e.teamOf("WEB", "eve", model.Viewer)}
			e.converge(r.ours)
			beforehand(e)

			// Creation times must differ, also where a tool shows them to the second only.
			time.Sleep(time.Second)
			e.Sandbox = sandboxtest.Start(t, name)
			r.server, r.strangers = e.Servers[name], e.sibling()
			r.strangers.converge(r.theirs)
			test(t, r)
		})
	}
}

func (r restoration) assertStrangersAreUntouched() {
	assert.Empty(r.t, r.strangers.changes(r.theirs))
	assert.True(r.t, r.server.CanLogIn("eve", password))
	assert.False(r.t, r.server.CanRead("PAY", "eve"))
	assert.False(r.t, r.server.CanRead("WEB", "bob"))
}

func TestAfterARestoreOneApplyMakesEverythingAgain(t *testing.T) {
	eachRestored(t, same, func(t *testing.T, r restoration) {
		r.converge(r.ours)
		assert.Equal(t, []sim.Role{"admin"}, r.server.Roles("PAY", "bob"))
		assert.True(t, r.server.CanLogIn("bob", password))
		r.assertStrangersAreUntouched()
	})
}

func TestAfterARestoreADestroyTouchesNoStranger(t *testing.T) {
	eachRestored(t, same, func(_ *testing.T, r restoration) {
		r.converge(config{})
		r.assertStrangersAreUntouched()
	})
}
