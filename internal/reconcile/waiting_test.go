package reconcile_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// lockstep is a server so distant that only waiting counts. It holds requests back until the
// client has nothing more to send, and then answers them all: that is one round trip.
type lockstep struct {
	patience time.Duration

	mu         sync.Mutex
	held       []chan struct{}
	unanswered int
	silence    *time.Timer
	roundTrips int
}

func (l *lockstep) hold(_ int, request *http.Request) proxy.Fault {
	turn := make(chan struct{})
	l.note(func() { l.held = append(l.held, turn) })
	<-turn
	context.AfterFunc(request.Context(), func() { l.note(func() { l.unanswered-- }) })
	return proxy.None
}

func (l *lockstep) note(event func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if event(); l.silence != nil {
		l.silence.Stop()
	}
	l.silence = time.AfterFunc(l.patience, l.release)
}

func (l *lockstep) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.unanswered > 0 || len(l.held) == 0 {
		return
	}
	for _, turn := range l.held {
		close(turn)
	}
	l.roundTrips, l.unanswered, l.held = l.roundTrips+1, len(l.held), nil
}

// reads are the refreshes of a table's resources, in the order of their IDs.
func (t *table[D, H]) reads(ctx context.Context, p *reconcile.Reconciler) (reads []func() error) {
	for _, id := range model.SortedKeys(t.state) {
		reads = append(reads, func() error {
			_, _, err := t.read(ctx, p, t.state[id])
			return err
		})
	}
	return reads
}

// roundTripsOfRefresh reads as Terraform does: with ten workers, users and projects in any order, and memberships after them.
func (e *engine) roundTripsOfRefresh(patience time.Duration) int {
	server, p := &lockstep{patience: patience}, e.newRun()
	e.Servers[sandbox.Gitea].Proxy.Reset(server.hold)
	require.Empty(e.t, p.Connect(e.ctx))
	owners := slices.Concat(e.users.reads(e.ctx, p), e.projects.reads(e.ctx, p))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(owners), func(i, j int) { owners[i], owners[j] = owners[j], owners[i] })
	var workers errgroup.Group
	workers.SetLimit(10)
	for _, read := range slices.Concat(owners, e.members.reads(e.ctx, p), e.memberLists.reads(e.ctx, p)) {
		workers.Go(read)
	}
	require.NoError(e.t, workers.Wait())
	server.mu.Lock()
	defer server.mu.Unlock()
	return server.roundTrips
}

func TestAnEmptyPlanOnGiteaWaitsForFewRoundTrips(t *testing.T) {
	const maxRequests = 135
	e := newEngine(t.Context(), t, sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea))
	var c config
	for i := range 100 {
		c.users = append(c.users, e.user(model.Username(fmt.Sprintf("user%d", i))))
	}
	// Half of the projects have each style. Up to a page, a team's size changes no request.
	for i := range 20 {
		key, roles := model.Key(fmt.Sprintf("P%d", i)), map[model.Username]model.Role{}
		c.projects = append(c.projects, e.project(key))
		for j, role := range model.Roles() {
			if username := c.users[5*i+j].Username; i%2 == 0 {
				c.members = append(c.members, e.member(key, username, role))
			} else {
				roles[username] = role
			}
		}
		if len(roles) > 0 {
			c.memberLists = append(c.memberLists, spec.MemberList{Key: key, Members: roles, Tools: e.Tools})
		}
	}
	require.NoError(t, e.try(c))

	e.ResetProxies()
	require.Empty(t, e.changes(c))
	assert.LessOrEqual(t, len(e.Servers[sandbox.Gitea].Proxy.Requests()), maxRequests)

	for _, limit := range []struct{ concurrent, roundTrips int }{{concurrent: 0, roundTrips: 12}, {concurrent: 40, roundTrips: 8}} {
		e.maxConcurrent = limit.concurrent
		// A busy machine can split a round trip in two, and more patience mends only that.
		var roundTrips int
		for _, patience := range []time.Duration{50 * time.Millisecond, 250 * time.Millisecond, time.Second} {
			if roundTrips = e.roundTripsOfRefresh(patience); roundTrips <= limit.roundTrips {
				break
			}
		}
		assert.LessOrEqual(t, roundTrips, limit.roundTrips, "with max_concurrent_requests %d", limit.concurrent)
	}
}

func TestMembersThatCannotBeReadAheadFailOnlyWhoNeedsThem(t *testing.T) {
	e := start(t, sandbox.Gitea)
	key, username := newKey(), newUsername()
	e.converge(config{
		users: []spec.User{e.user(username)}, projects: []spec.Project{e.project(key)}, members: []spec.Member{e.member(key, username, model.Viewer)},
	})
	viewers := e.Gitea.TeamPath(string(key), "Viewer") + "/members"
	e.Servers[sandbox.Gitea].Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
		if strings.HasSuffix(request.URL.Path, viewers) {
			return proxy.Forbidden
		}
		return proxy.None
	})
	p := e.newRun()
	require.NoError(t, e.projects.refresh(e.ctx, p))
	require.ErrorContains(t, e.members.refresh(e.ctx, p), "403")
}
