//go:build !race

// The complete sweep makes some hundred thousand requests, which the race detector would slow tenfold.

package reconcile_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// scene is one tool with a project that holds content and a bystander, none of which a fault may harm.
type scene struct {
	*engine
	*sandbox.Server
	key                          model.Key
	subject, bystander, outsider string
	// bare is set for a scene without those.
	bare bool
}

// move is one direction of a change. A sweep goes back and forth, so each move sets the next one up.
type move struct {
	name   string
	config func() config
	// prepare runs before the move, safe after a faulty run, and reached after one that reports success.
	prepare, safe, reached func()
}

func newScene(t *testing.T, name model.ToolName) *scene {
	t.Helper()
	e := start(t, name)
	s := &scene{engine: e, Server: e.Servers[name], key: newKey(), subject: string(newUsername()), bystander: string(newUsername()), outsider: string(newUsername())}
	base := config{projects: []spec.Project{e.project(s.key)}, members: []spec.Member{e.member(s.key, model.Username(s.bystander), model.Developer)}}
	for _, login := range []string{s.subject, s.bystander, s.outsider} {
		base.users = append(base.users, e.user(model.Username(login)))
	}
	e.converge(base)
	require.NoError(t, s.AddContent(string(s.key)))
	// From here on, state holds only what a move changes.
	clear(e.users.state)
	clear(e.projects.state)
	clear(e.members.state)
	return s
}

func (s *scene) adoptProject() {
	project := s.project(s.key)
	project.Adopt = true
	s.converge(config{projects: []spec.Project{project}})
	s.converge(config{projects: []spec.Project{s.project(s.key)}})
}

func (s *scene) unharmed() {
	if s.bare {
		return
	}
	key := string(s.key)
	require.True(s.t, s.HasContent(key), "the content")
	require.Equal(s.t, []sim.Role{"developer"}, s.Roles(key, s.bystander), "the bystander")
}

func (s *scene) roleMove(name string, from, to model.Role) move {
	key := string(s.key)
	highest := from
	if to.Above(from) {
		highest = to
	}
	return move{
		name: name,
		config: func() config {
			if to == model.NoRole {
				return config{}
			}
			return config{members: []spec.Member{s.member(s.key, model.Username(s.subject), to)}}
		},
		prepare: func() {
			if from == model.Admin {
				if err := s.GrantBelow(key, s.subject); !errors.Is(err, sim.ErrNoSuchThing) {
					require.NoError(s.t, err)
				}
			}
		},
		safe: func() {
			for _, held := range s.Roles(key, s.subject) {
				require.False(s.t, model.Role(held).Above(highest), "holds %s", held)
			}
			require.True(s.t, highest.Above(model.Viewer) || !s.CanWrite(key, s.subject))
		},
		reached: func() {
			require.Equal(s.t, string(to), model.Join(s.Roles(key, s.subject)))
			require.False(s.t, s.HasGrantBelow(key, s.subject))
		},
	}
}

func (s *scene) lockMove(name string, locked bool) move {
	return move{
		name: name,
		config: func() config {
			user := s.user(model.Username(s.bystander))
			user.Locked = locked
			return config{users: []spec.User{user}}
		},
		reached: func() { require.Equal(s.t, !locked, s.CanLogIn(s.bystander, password)) },
	}
}

func (s *scene) retireMove(name string, retired bool) move {
	return move{
		name: name,
		config: func() config {
			project := s.project(s.key)
			project.Retired = retired
			return config{projects: []spec.Project{project}}
		},
		reached: func() {
			require.Empty(s.t, s.changes(config{projects: []spec.Project{s.projects.state[string(s.key)].written}}))
			excused := false
			for _, objects := range s.projects.state[string(s.key)].shown {
				excused = strings.Contains(fmt.Sprint(objects), "still writable")
			}
			if !excused {
				require.Equal(s.t, !retired, s.CanWrite(string(s.key), s.bystander))
			}
		},
	}
}

func (s *scene) projectMoves() []move {
	var key model.Key
	return []move{{
		name:    "create project",
		prepare: func() { key = newKey() },
		config:  func() config { return config{projects: []spec.Project{s.project(key)}} },
		safe:    func() { require.False(s.t, s.CanRead(string(key), s.outsider)) },
		reached: func() { require.True(s.t, s.HasProject(string(key))) },
	}, {
		name:    "destroy project",
		config:  func() config { return config{} },
		reached: func() { require.False(s.t, s.HasProject(string(key))) },
	}}
}

func (s *scene) userMoves() []move {
	var user spec.User
	return []move{{
		name: "create user",
		prepare: func() {
			user = s.user(newUsername())
			user.OnDestroy = spec.DeleteAccount
		},
		config:  func() config { return config{users: []spec.User{user}} },
		safe:    func() { require.False(s.t, s.CanRead(string(s.key), string(user.Username))) },
		reached: func() { require.True(s.t, s.CanLogIn(string(user.Username), password)) },
	}, {
		name:    "destroy user",
		config:  func() config { return config{} },
		reached: func() { require.False(s.t, s.HasAccount(string(user.Username))) },
	}}
}

// renameMoves rename the bystander there and back, by renamed_from.
func (s *scene) renameMoves() []move {
	original, other := model.Username(s.bystander), newUsername()
	user := s.user(original)
	s.converge(config{users: []spec.User{user}})
	to := func(former, next model.Username) move {
		return move{
			name: "rename",
			config: func() config {
				user.Username, user.RenamedFrom = next, former
				return config{users: []spec.User{user}}
			},
			reached: func() {
				s.bystander = string(next)
				require.True(s.t, s.CanLogIn(s.bystander, password))
			},
		}
	}
	return []move{to(original, other), to(other, original)}
}

func (s *scene) groupMove(stage sim.GroupStage, role model.Role) move {
	key := string(s.key)
	return move{
		name: "group as " + string(role),
		config: func() config {
			if role == model.NoRole {
				return config{}
			}
			return config{groups: []spec.Group{{Key: s.key, Name: "pay-devs", Role: role, Tools: s.Tools}}}
		},
		reached: func() {
			require.Equal(s.t, string(role), model.Join(stage.GroupRoles(key, "pay-devs")))
			require.Equal(s.t, role.Above(model.Viewer), s.CanWrite(key, s.subject))
		},
	}
}

// expiryMoves give the subject a role until a date that lies ahead, and then one that is past.
func (s *scene) expiryMoves() []move {
	moves := []move{s.roleMove("extend", model.NoRole, model.Admin), s.roleMove("expire", model.Admin, model.NoRole)}
	for i, days := range []int{30, -1} {
		member := s.member(s.key, model.Username(s.subject), model.Admin)
		member.ExpiresAt = model.DateOf(time.Now()).Plus(days)
		moves[i].config = func() config { return config{members: []spec.Member{member}} }
	}
	return moves
}

// memberListMoves take an authoritative member list through its life. It ignores the bystander.
func (s *scene) memberListMoves() []move {
	key := string(s.key)
	subject := model.Username(s.subject)
	successor := newUsername()
	s.sibling().converge(config{users: []spec.User{s.user(successor)}})

	listing := func(m move, members map[model.Username]model.Role) move {
		list := spec.MemberList{Key: s.key, Tools: s.Tools, Members: members}
		list.Ignore = []model.Username{model.Username(s.bystander)}
		m.config = func() config { return config{}.with(list) }
		return m
	}
	asAdmin := map[model.Username]model.Role{subject: model.Admin}
	asViewer := map[model.Username]model.Role{subject: model.Viewer}
	successorOnly := map[model.Username]model.Role{successor: model.Developer}

	replace := listing(s.roleMove("replace a member", model.Admin, model.NoRole), successorOnly)
	subjectIsOut := replace.reached
	replace.reached = func() {
		subjectIsOut()
		require.Equal(s.t, []sim.Role{"developer"}, s.Roles(key, string(successor)))
	}

	evict := listing(s.roleMove("remove someone added by hand", model.Viewer, model.NoRole), successorOnly)
	evict.prepare = func() {
		require.NoError(s.t, s.GiveRole(key, s.subject, "viewer"))
		require.NoError(s.t, s.refresh(s.newRun()))
	}

	return []move{
		listing(s.roleMove("create the list", model.NoRole, model.Admin), asAdmin),
		listing(s.roleMove("demote", model.Admin, model.Viewer), asViewer),
		listing(s.roleMove("promote", model.Viewer, model.Admin), asAdmin),
		replace,
		evict,
		{
			name:    "destroy the list",
			config:  func() config { return config{} },
			reached: func() { require.Empty(s.t, s.Roles(key, string(successor))) },
		},
	}
}

func call(check func()) {
	if check != nil {
		check()
	}
}

// attempt makes a move under a rule, and returns the requests of its apply.
func (s *scene) attempt(m move, retries int, rule proxy.Rule) []proxy.Request {
	defer s.HangUp()
	call(m.prepare)
	c := m.config()
	usual := s.settings.Retry
	s.settings.Retry.Max = retries
	faulty := s.newRun()
	s.settings.Retry = usual
	require.Empty(s.t, faulty.Connect(s.ctx))
	_, apply, err := s.plan(faulty, c)
	require.NoError(s.t, err)

	s.Proxy.Reset(rule)
	err = apply(faulty)
	requests := s.Proxy.Requests()
	s.Proxy.Reset(nil)
	call(m.safe)
	require.False(s.t, !s.bare && s.CanRead(string(s.key), s.outsider), "the outsider")

	// Where the run reported success, this one must find nothing left to do.
	clean := s.newRun()
	changed, apply, planErr := s.planWith(clean, c, true)
	require.NoError(s.t, planErr, "the plan after: %v", err)
	if err == nil {
		require.Empty(s.t, changed, "the plan after a success")
	} else {
		require.Zero(s.t, retries, "a passing fault is outlasted: %v", err)
		require.NoError(s.t, apply(clean), "the clean run after: %v", err)
	}
	m.reached()
	s.unharmed()
	return requests
}

// nthWrite leaves the reads alone: retrying those is the transport's business.
func nthWrite(target int, fault proxy.Fault) proxy.Rule {
	writes := make(chan int, 1)
	writes <- 0
	return func(_ int, request *http.Request) proxy.Fault {
		if request.Method == http.MethodGet || request.Method == http.MethodHead {
			return proxy.None
		}
		n := <-writes + 1
		writes <- n
		return proxy.Nth(target, fault)(n, request)
	}
}

// injection is one way to disturb an apply.
type injection struct {
	fault proxy.Fault
	// With retries, only writes fail, and the apply must outlast the fault.
	retries int
}

func injections() (all []injection) {
	for _, fault := range proxy.Faults() {
		all = append(all, injection{fault: fault})
	}
	return append(all, injection{proxy.LostAnswer, 3}, injection{proxy.Unavailable, 3})
}

func (i injection) at(n int) proxy.Rule {
	if i.retries > 0 {
		return nthWrite(n, i.fault)
	}
	return proxy.Nth(n, i.fault)
}

// targets counts the requests that the injection can fail.
func (i injection) targets(requests []proxy.Request) (count int) {
	for _, request := range requests {
		isRead := request.Method == http.MethodGet || request.Method == http.MethodHead
		if i.retries == 0 || !isRead {
			count++
		}
	}
	return count
}

// inject makes a move whose nth request fails, and reports whether that request came.
func (s *scene) inject(t *testing.T, m move, i injection, n int) bool {
	s.t = labelled{t, fmt.Sprintf("%s, %s at request %d, %d retries", m.name, i.fault, n, i.retries)}
	return i.targets(s.attempt(m, i.retries, i.at(n))) >= n
}

func (s *scene) sweep(t *testing.T, moves []move) {
	t.Helper()
	if !*sweepAll {
		s.sweepSample(t, moves)
		return
	}
	runs := 0
	for _, i := range injections() {
		for n, more := 1, true; more; n++ {
			more = false
			for _, m := range moves {
				if s.inject(t, m, i, n) {
					more = true
					runs++
				}
			}
		}
	}
	t.Logf("%d faulty runs", runs)
}

// sweepSample makes the moves once without a fault, to learn which requests there are to choose from.
func (s *scene) sweepSample(t *testing.T, moves []move) {
	t.Helper()
	requests := make([][]proxy.Request, len(moves))
	for index, m := range moves {
		s.t = labelled{t, m.name + ", without a fault"}
		requests[index] = s.attempt(m, s.settings.Retry.Max, nil)
	}
	random := seededFor(t)
	for _, i := range sample(random, injections()) {
		for index, m := range moves {
			targets := max(1, i.targets(requests[index]))
			s.inject(t, m, i, 1+random.IntN(targets))
		}
	}
}

// labelled says which fault a failure came from.
type labelled struct {
	*testing.T
	label string
}

func (l labelled) Errorf(format string, args ...any) { l.T.Errorf(l.label+": "+format, args...) }

// kindsOfChange gives each kind's moves, or nil where the tool has no such change.
func kindsOfChange() map[string]func(*scene) []move {
	return map[string]func(*scene) []move{
		"user":    (*scene).userMoves,
		"project": (*scene).projectMoves,
		"member": func(s *scene) []move {
			return []move{
				s.roleMove("join", model.NoRole, model.Admin), s.roleMove("demote", model.Admin, model.Viewer),
				s.roleMove("promote", model.Viewer, model.Admin), s.roleMove("remove", model.Admin, model.NoRole),
			}
		},
		"lock": func(s *scene) []move { return []move{s.lockMove("lock", true), s.lockMove("unlock", false)} },
		"retire": func(s *scene) []move {
			s.adoptProject()
			return []move{s.retireMove("retire", true), s.retireMove("reactivate", false)}
		},
		"renamed_from": func(s *scene) []move {
			if !session.Can[tool.Renamer](s.newRun().Session(s.Tools[0])) {
				return nil
			}
			return s.renameMoves()
		},
		"leaver who was renamed by hand": func(s *scene) []move {
			renamer, renames := s.Backstage.(sim.AccountRenamer)
			if !renames {
				return nil
			}
			moves, login := []move{s.roleMove("join", model.NoRole, model.Viewer), s.roleMove("remove", model.Viewer, model.NoRole)}, s.subject
			moves[1].prepare = func() {
				s.subject = string(newUsername())
				require.NoError(s.t, renamer.RenameAccount(login, s.subject))
			}
			moves[0].prepare = func() { login = s.subject }
			return moves
		},
		"group": func(s *scene) []move {
			stage, has := s.Backstage.(sim.GroupStage)
			if !has || errors.Is(stage.AddGroup("pay-devs", s.subject), sim.ErrNoSuchThing) {
				return nil
			}
			return []move{s.groupMove(stage, model.Admin), s.groupMove(stage, model.Viewer), s.groupMove(stage, model.NoRole)}
		},
		"expiry":      (*scene).expiryMoves,
		"member list": (*scene).memberListMoves,
		// Some tools open a retired project to change a member.
		"leaver of a retired project": func(s *scene) []move {
			s.adoptProject()
			moves := []move{s.roleMove("join", model.NoRole, model.Viewer), s.roleMove("remove", model.Viewer, model.NoRole)}
			retired := s.retireMove("", true).config()
			s.converge(retired)
			for i, m := range moves {
				moves[i].config = func() config { return config{projects: retired.projects, members: m.config().members} }
			}
			return moves
		},
	}
}

func eachKindOfChange(t *testing.T, test func(*scene, *testing.T, []move)) {
	t.Helper()
	for _, name := range sandbox.AllTools() {
		for what, moves := range kindsOfChange() {
			t.Run(string(name)+"/"+what, func(t *testing.T) {
				t.Parallel()
				s := newScene(t, name)
				possible := moves(s)
				if possible == nil {
					t.Skip("the tool has no such change")
				}
				test(s, t, possible)
			})
		}
	}
}

func TestSweep(t *testing.T) {
	t.Parallel()
	eachKindOfChange(t, (*scene).sweep)
}

// Whichever request of a creation, a rotation or a destroy fails, in the robot's tool or in the one that it is
// delivered to, one clean run leaves one working secret, and that is the delivered one.
func TestSweepRobots(t *testing.T) {
	t.Parallel()
	for _, source := range robotTools {
		for _, faulty := range []model.ToolName{source, "jenkins"} {
			if faulty == "jenkins" && source != "gitlab" && source != "harbor" {
				// These two stand for a tool with several secrets, and for one with a single secret.
				continue
			}
			t.Run(string(source)+"/"+string(faulty), func(t *testing.T) {
				t.Parallel()
				p := newPipeline(t, source)
				project := config{projects: p.config.projects}
				p.converge(project)
				// Without a repository, each check of a secret would make and delete one.
				require.NoError(t, p.Servers[source].AddContent(p.key))
				s := &scene{engine: p.engine, Server: p.Servers[faulty], bare: true}
				p.config.robots[0].RotateAfter = 1
				s.sweep(t, []move{
					{name: "create", prepare: func() { p.goTo(0) }, config: func() config { return p.config }, reached: p.requireOneDeliveredSecret},
					{name: "rotate", prepare: func() { p.goTo(1); require.NoError(s.t, p.refresh(p.newRun())) }, config: func() config { return p.config }, reached: p.requireOneDeliveredSecret},
					{name: "destroy", config: func() config { return project }, reached: func() {
						_, left := p.delivered()
						require.Empty(s.t, left)
						require.Zero(s.t, p.witness().RobotSecrets(p.key, "ci"))
					}},
				})
			})
		}
	}
}

// A refresh either fails or tells the truth, from its first request on: nothing is ever taken for gone.
func TestSweepRefresh(t *testing.T) {
	t.Parallel()
	for _, name := range sandbox.AllTools() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			e, key, username := start(t, name), newKey(), newUsername()
			c := config{users: []spec.User{e.user(username)}, projects: []spec.Project{e.project(key)}, members: []spec.Member{e.member(key, username, model.Master)}}
			e.converge(c)
			e.settings.Retry.Max = 0
			front := e.Servers[name].Proxy
			front.Reset(nil)
			require.NoError(t, e.refresh(e.newRun()))
			for _, point := range faultPoints(seededFor(t), len(front.Requests())) {
				front.Reset(point.rule())
				_ = e.refresh(e.newRun()) // It may fail. What it has left in state is checked below.
				front.Reset(nil)
				changed, _, err := e.plan(e.newRun(), c)
				require.NoError(t, err, point)
				require.Empty(t, changed, point)
				e.Servers[name].HangUp()
			}
		})
	}
}
