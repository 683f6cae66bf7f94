package reconcile_test

import (
	"flag"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

type membership struct {
	key      model.Key
	username model.Username
}

// world is a configuration under random change. The first project has member resources, the second a roster.
type world struct {
	*engine
	usernames []model.Username
	keys      []model.Key
	written   map[model.Username]spec.User
	projects  map[model.Key]spec.Project
	roles     map[model.Key]map[model.Username]model.Role
	dates     map[membership]model.Date
	// The second project's roster gives groupRole, if any, to a group of one, which only some tools have.
	grouped   model.Username
	group     model.Group
	groupRole model.Role
}

func (w *world) config() (c config) {
	c.users, c.projects = slices.Collect(maps.Values(w.written)), slices.Collect(maps.Values(w.projects))
	for username, role := range w.roles[w.keys[0]] {
		member := w.member(w.keys[0], username, role)
		member.ExpiresAt = w.dates[membership{member.Key, member.Username}]
		c.members = append(c.members, member)
	}
	roster := spec.MemberList{
		Key: w.keys[1], Members: maps.Clone(w.roles[w.keys[1]]), Tools: w.Tools,
		ExpiresAt: map[model.Username]model.Date{}, Groups: map[model.Group]spec.ListedGroup{},
	}
	for username := range roster.Members {
		roster.ExpiresAt[username] = w.dates[membership{roster.Key, username}]
	}
	if w.groupRole != model.NoRole {
		roster.Groups[w.group] = spec.ListedGroup{Role: w.groupRole, People: []model.Username{w.grouped}}
	}
	return c.with(roster)
}

// roleOf is the person's own role today.
func (w *world) roleOf(key model.Key, username model.Username) model.Role {
	if w.dates[membership{key, username}].HasCome(model.DateOf(time.Now())) {
		return model.NoRole
	}
	return w.roles[key][username]
}

func (w *world) change(t *rapid.T) {
	username, key := rapid.SampledFrom(w.usernames).Draw(t, "user"), rapid.SampledFrom(w.keys).Draw(t, "project")
	role := rapid.SampledFrom(model.Roles()).Draw(t, "role")
	server := w.Servers[rapid.SampledFrom(w.Tools).Draw(t, "tool")]
	user, project, login := w.written[username], w.projects[key], string(username)
	// A member resource does not touch those whom it does not name.
	_, isMember := w.roles[key][username]
	watched := (isMember || key == w.keys[1]) && server.HasProject(string(key)) && server.HasAccount(login)

	// The tool may refuse what is done by hand, as a retired project does. Then nothing has changed.
	changes := map[string]func(){
		"set role": func() { w.roles[key][username] = role },
		"remove":   func() { delete(w.roles[key], username) },
		"date": func() {
			w.dates[membership{key, username}] = rapid.SampledFrom([]model.Date{"", "2020-01-01", model.DateOf(time.Now()).Plus(30)}).Draw(t, "date")
		},
		"set group role": func() { w.groupRole = role },
		"remove group":   func() { w.groupRole = model.NoRole },
		"lock":           func() { user.Locked = !user.Locked },
		"rename":         func() { user.Profile.LastName += "x" },
		"retire":         func() { project.Retired = !project.Retired },
		"describe":       func() { project.Description += "x" },
		"hand lock":      func() { _ = server.SetLocked(login, !user.Locked) },
		"hand role": func() {
			if watched {
				_ = server.GiveRole(string(key), login, sim.Role(role))
			}
		},
		"hand odd level": func() {
			if watched && server.TakeRoles(string(key), login) == nil {
				_ = server.GiveOddLevel(string(key), login)
			}
		},
		"hand removal":        func() { _ = server.TakeRoles(string(key), login) },
		"hand widening":       func() { _ = server.Widen(string(key)) },
		"hand delete user":    func() { _ = server.DeleteAccount(login) },
		"hand delete project": func() { _ = server.DeleteProject(string(key)) },
	}
	if slices.Equal(w.Tools, model.Tools{"bitbucket"}) {
		// With no other tool the user leaves the state, and nothing tells that old grants will come back.
		delete(changes, "hand delete user")
	}
	changes[rapid.SampledFrom(slices.Sorted(maps.Keys(changes))).Draw(t, "change")]()
	w.written[username], w.projects[key] = user, project
}

func (w *world) check(t *rapid.T) {
	w.converge(w.config())
	for name, server := range w.Servers {
		server.HangUp()
		if key := w.keys[1]; !w.projects[key].Retired {
			require.Equal(t, w.groupRole != model.NoRole, server.CanRead(string(key), string(w.grouped)), "the group reads in %s", name)
			require.Equal(t, w.groupRole.Above(model.Viewer), server.CanWrite(string(key), string(w.grouped)), "the group writes in %s", name)
		}
		for _, username := range w.usernames {
			if !server.HasAccount(string(username)) {
				require.True(t, w.written[username].Locked, "only a locked person's account is not made again in %s", name)
				continue
			}
			require.Equal(t, !w.written[username].Locked, server.CanLogIn(string(username), password), "%s logs in to %s", username, name)
			for _, key := range w.keys {
				role := w.roleOf(key, username)
				require.Equal(t, string(role), model.Join(server.Roles(string(key), string(username))), "%s in %s in %s", username, key, name)
				if !w.projects[key].Retired {
					require.Equal(t, role != model.NoRole, server.CanRead(string(key), string(username)), "%s reads %s in %s", username, key, name)
					require.Equal(t, role.Above(model.Viewer), server.CanWrite(string(key), string(username)), "%s writes %s in %s", username, key, name)
				}
			}
		}
	}
}

// seed makes the runs repeatable, unless -rapid.seed or -rapid.checks ask for others.
func seed(t *testing.T) {
	t.Helper()
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"rapid.seed": "20260520", "rapid.checks": "8", "rapid.nofailfile": "true"} {
		if !given[name] {
			require.NoError(t, flag.Set(name, value))
		}
	}
}

func TestAnyChangesConvergeInOneApply(t *testing.T) {
	seed(t)
	groups := []model.Tools{sandboxtest.AllTools()}
	for _, name := range sandbox.AllTools() {
		groups = append(groups, model.Tools{name})
	}
	for _, tools := range groups {
		t.Run(tools.String(), func(t *testing.T) {
			t.Parallel()
			servers := sandboxtest.Start(t, tools...)
			rapid.Check(t, func(rt *rapid.T) {
				w := &world{
					engine: newEngine(t.Context(), rt, servers), usernames: []model.Username{newUsername(), newUsername()}, keys: []model.Key{newKey(), newKey()},
					written: map[model.Username]spec.User{}, projects: map[model.Key]spec.Project{}, roles: map[model.Key]map[model.Username]model.Role{},
				}
				w.dates, w.grouped = map[membership]model.Date{}, newUsername()
				w.group = model.Group("team-" + w.grouped)
				w.sibling().converge(config{users: []spec.User{w.user(w.grouped)}})
				for _, server := range w.Servers {
					if stage, has := server.Backstage.(sim.GroupStage); has {
						_ = stage.AddGroup(string(w.group), string(w.grouped))
					}
				}
				for i, key := range w.keys {
					username := w.usernames[i]
					w.written[username], w.projects[key], w.roles[key] = w.user(username), w.project(key), map[model.Username]model.Role{username: model.Admin}
				}
				w.check(rt)
				for range 4 {
					for range rapid.IntRange(1, 6).Draw(rt, "changes") {
						w.change(rt)
					}
					w.check(rt)
				}
			})
		})
	}
}
