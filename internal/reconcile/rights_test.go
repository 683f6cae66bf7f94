package reconcile_test

import (
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// office has one person for each column of the portal's table, named after it. Those with
// a project role hold it in OWN. The user "target" is a viewer there and in OTHER.
type office struct {
	*engine
	config
}

func person(column string) model.Username { return model.Username(strings.ReplaceAll(column, "_", "")) }

func newOffice(t *testing.T) office {
	t.Helper()
	e := start(t, "gitlab", "harbor")
	e.settings.Portal = &reconcile.PortalProject{Tool: "gitlab", Key: reconcile.DefaultPortalKey}
	c := config{
		users:    []spec.User{e.user("target"), e.user("spare")},
		projects: []spec.Project{e.project("OWN"), e.project("OTHER")},
		members:  []spec.Member{e.member("OWN", "target", model.Viewer), e.member("OTHER", "target", model.Viewer)},
	}
	for _, role := range []model.PortalRole{model.PortalUser, model.PortalCreator, model.PortalAdmin} {
		user := e.user(person("portal_" + string(role)))
		user.PortalRole = role
		c.users = append(c.users, user)
	}
	for _, role := range model.Roles() {
		username := person("project_" + string(role))
		c.users, c.members = append(c.users, e.user(username)), append(c.members, e.member("OWN", username, role))
	}
	e.converge(c)
	return office{e, c}
}

func (o office) edit(change func(*config)) config {
	c := config{users: slices.Clone(o.config.users), projects: slices.Clone(o.config.projects), members: slices.Clone(o.config.members)}
	change(&c)
	return c
}

func (c *config) userNamed(username model.Username) *spec.User {
	return &c.users[slices.IndexFunc(c.users, func(user spec.User) bool { return user.Username == username })]
}

// attempt is one row's action, by the run's acting user, concerning the project.
type attempt func(o office, p *reconcile.Reconciler, actor model.Username, key model.Key) error

func editUser(username model.Username, before, after func(*spec.User)) attempt {
	return func(o office, p *reconcile.Reconciler, actor model.Username, _ model.Key) error {
		name := username
		if name == "" {
			name = actor
		}
		from := o.engine.users.state[string(name)]
		to := from.written
		before(&from.written)
		after(&to)
		_, err := o.engine.users.plan(o.ctx, p, step[spec.User, spec.Accounts]{from: &from, after: &to})
		return err
	}
}

func createUser(change func(*spec.User)) attempt {
	return func(o office, p *reconcile.Reconciler, _ model.Username, _ model.Key) error {
		user := o.user("newcomer")
		change(&user)
		_, err := o.engine.users.plan(o.ctx, p, step[spec.User, spec.Accounts]{after: &user})
		return err
	}
}

func editProject(before, after func(*spec.Project)) attempt {
	return func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		from, to := o.project(key), o.project(key)
		before(&from)
		after(&to)
		entry := o.engine.projects.state[string(key)]
		entry.written = from
		_, err := p.PlanProject(o.ctx, projectChange(step[spec.Project, spec.Objects]{from: &entry, after: &to}))
		return err
	}
}

func same[T any](*T) {}

var errFilteredOut = errors.New("is refused the action, by a filter")

func listed(search func(model.Key) string) attempt {
	return func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		views, err := inspect.Inspector{Reconciler: p}.Projects(o.ctx, search(key), "")
		if err == nil && !slices.ContainsFunc(views, func(view inspect.ProjectView) bool { return view.Key == key }) {
			return errFilteredOut
		}
		return err
	}
}

func ignoreResult[T any](_ T, err error) error { return err }

var attempts = map[string]attempt{
	"Change my password": editUser("", same, func(u *spec.User) { u.PasswordVersion = "2" }),
	"Display list of users": func(o office, p *reconcile.Reconciler, _ model.Username, _ model.Key) error {
		return ignoreResult(inspect.Inspector{Reconciler: p}.People(o.ctx, ""))
	},
	"Search for user": func(o office, p *reconcile.Reconciler, _ model.Username, _ model.Key) error {
		return ignoreResult(inspect.Inspector{Reconciler: p}.Person(o.ctx, "target"))
	},
	`Add or remove "Corporate Admin" role to user`: editUser("target", same, func(u *spec.User) { u.PortalRole = model.PortalAdmin }),
	"Create User": createUser(same),
	"Delete User": func(o office, p *reconcile.Reconciler, _ model.Username, _ model.Key) error {
		return ignoreResult(o.engine.users.plan(o.ctx, p, step[spec.User, spec.Accounts]{from: new(o.engine.users.state["spare"])}))
	},
	"Lock User":                            editUser("target", same, func(u *spec.User) { u.Locked = true }),
	"Unlock User":                          editUser("target", func(u *spec.User) { u.Locked = true }, same),
	"Send invitation mail for first login": createUser(func(u *spec.User) { u.Invite = true }),
	"Display list of projects":             listed(func(model.Key) string { return "" }),
	"Search for project":                   listed(func(key model.Key) string { return string(key) }),
	"Create project": func(o office, p *reconcile.Reconciler, _ model.Username, _ model.Key) error {
		return ignoreResult(p.PlanProject(o.ctx, spec.ProjectChange{Change: spec.Change[spec.Project]{After: new(o.project("NEW"))}}))
	},
	"Delete project": func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		return ignoreResult(p.PlanProject(o.ctx, spec.ProjectChange{Change: spec.Change[spec.Project]{Before: new(o.project(key))}}))
	},
	"Retire project":     editProject(same, func(p *spec.Project) { p.Retired = true }),
	"Reactivate project": editProject(func(p *spec.Project) { p.Retired = true }, same),
	"Add User to Project": func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		return ignoreResult(p.PlanMembers(o.ctx, memberChange(nil, new(o.member(key, "spare", model.Developer)))))
	},
	"Remove User from Project": func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		return ignoreResult(p.PlanMembers(o.ctx, memberChange(new(o.member(key, "target", model.Viewer)), nil)))
	},
	"Display used storage by project/tool or total": func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		return ignoreResult(inspect.Inspector{Reconciler: p}.Storage(o.ctx, []model.Key{key}))
	},
}

// row gives "yes", "no" or "own" for each column.
type row map[string]string

func (o office) check(t *testing.T, try attempt, cells row) {
	t.Helper()
	require.Len(t, cells, 7)
	for column, cell := range cells {
		for _, key := range []model.Key{"OWN", "OTHER"} {
			o.settings.Actor = person(column)
			err := try(o, o.newRun(), person(column), key)
			if cell == "yes" || (cell == "own" && key == "OWN") {
				assert.NoError(t, err, "%s in %s", column, key)
			} else {
				assert.ErrorContains(t, err, "is refused the action", "%s in %s", column, key)
			}
		}
	}
}

func portalTable(t *testing.T) (table map[string]row) {
	t.Helper()
	data, err := os.ReadFile("testdata/portal.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &table))
	return table
}

func TestThePortalTable(t *testing.T) {
	leftToTheTools := []string{"Login to DevOps Portal", "Logout from DevOps Portal", "Reset forgotten password"}
	o := newOffice(t)
	o.ResetProxies()
	for action, cells := range portalTable(t) {
		if !slices.Contains(leftToTheTools, action) {
			t.Run(action, func(t *testing.T) {
				require.Contains(t, attempts, action)
				o.check(t, attempts[action], cells)
			})
		}
	}
	assert.Empty(t, o.Writes())
}

func TestWhatTheTableDoesNotList(t *testing.T) {
	o, table := newOffice(t), portalTable(t)
	portalAdmins, projectAdmins := table["Delete User"], table["Retire project"]
	for name, c := range map[string]struct {
		try   attempt
		cells row
	}{
		"edit an account":         {editUser("target", same, func(u *spec.User) { u.Profile.LastName = "Other" }), portalAdmins},
		"edit one's own address":  {editUser("", same, func(u *spec.User) { u.Profile.Email = "new@example.com" }), portalAdmins},
		"set another's password":  {editUser("target", same, func(u *spec.User) { u.PasswordVersion = "2" }), portalAdmins},
		"create over an account":  {createUser(func(u *spec.User) { u.Username, u.Adopt = "spare", true }), portalAdmins},
		"create a portal creator": {createUser(func(u *spec.User) { u.PortalRole = model.PortalCreator }), portalAdmins},
		"rename a project":        {editProject(same, func(p *spec.Project) { p.Title, p.Description = "New", "Text" }), projectAdmins},
		"change on_destroy":       {editProject(same, func(p *spec.Project) { p.OnDestroy = spec.DeleteWithContent }), portalAdmins},
		"create over a project": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			project := o.project(key)
			project.Adopt = true
			return ignoreResult(p.PlanProject(o.ctx, spec.ProjectChange{Change: spec.Change[spec.Project]{After: &project}}))
		}, portalAdmins},
		"own a member list": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			return ignoreResult(p.PlanMembers(o.ctx, spec.MemberListChange{After: &spec.MemberList{Key: key, Tools: o.Tools, MaxRemovals: new(9)}}))
		}, projectAdmins},
		"import": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			return ignoreResult(inspect.Inspector{Reconciler: p}.ImportProject(o.ctx, key, nil))
		}, portalAdmins},
		"audit": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			return ignoreResult(inspect.Inspector{Reconciler: p}.Audit(o.ctx, []model.Key{key}, inspect.Expected{}))
		}, portalAdmins},
		"review access": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			return ignoreResult(inspect.Inspector{Reconciler: p}.Access(o.ctx, []model.Key{key}))
		}, portalAdmins},
		"take inventory": {func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
			return ignoreResult(inspect.Inspector{Reconciler: p}.Inventory(o.ctx, inspect.InventoryRequest{Keys: []model.Key{key}}))
		}, portalAdmins},
	} {
		t.Run(name, func(t *testing.T) { o.check(t, c.try, c.cells) })
	}
}

func TestOnlyARepairThatGivesAccessNeedsARight(t *testing.T) {
	o := newOffice(t)
	for _, server := range o.Servers {
		require.NoError(t, server.TakeRoles("OTHER", "target"))
		require.NoError(t, server.SetLocked("spare", true))
		require.NoError(t, server.Widen("OWN"))
	}
	require.NoError(t, o.Servers["gitlab"].GiveRole("PORTALROLE", "target", "admin"))

	o.settings.Actor = "stranger"
	o.refusedUntouched(o.config, "an unknown person may do nothing")
	o.settings.Actor = "spare"
	o.refusedUntouched(o.config, "a locked person may do nothing")
	o.settings.Actor = "portaluser"
	o.converge(o.config)
	assert.Empty(t, o.Servers["gitlab"].Roles("PORTALROLE", "target"))
	warned := o.warned()
	assert.Contains(t, warned, "The member OTHER/target is not repaired")
	assert.Contains(t, warned, "The account of spare in gitlab is not repaired")
	for _, server := range o.Servers {
		assert.False(t, server.CanRead("OWN", "portaluser"), "the project is closed again")
		assert.Empty(t, server.Roles("OTHER", "target"))
		assert.False(t, server.CanLogIn("spare", password), "an emergency lock holds")
	}

	o.settings.Actor = "portaladmin"
	o.converge(o.config)
	assert.Equal(t, []sim.Role{"viewer"}, o.Servers["harbor"].Roles("OTHER", "target"))
	assert.True(t, o.Servers["gitlab"].CanLogIn("spare", password))
}

func TestARoleGivenByHandInOneToolConfersNothing(t *testing.T) {
	o := newOffice(t)
	require.NoError(t, o.Servers["harbor"].GiveRole("OWN", "projectdeveloper", "admin"))
	require.NoError(t, o.Servers["harbor"].GiveRole("OWN", "portaluser", "admin"))
	for _, o.settings.Actor = range []model.Username{"projectdeveloper", "portaluser"} {
		o.refusedUntouched(o.edit(func(c *config) { c.members[0].Role = model.Admin }), "Add User to Project")
	}
}

func TestRightsAreThoseAtTheStartAndAreCheckedAgainAtApply(t *testing.T) {
	o := newOffice(t)
	o.settings.Actor = "projectadmin"
	handOver := o.edit(func(c *config) {
		c.members = slices.DeleteFunc(c.members, func(m spec.Member) bool { return m.Username == "projectadmin" })
		c.members[0].Role = model.Admin
	})
	_, apply, err := o.plan(o.newRun(), handOver)
	require.NoError(t, err)

	require.NoError(t, o.Servers["gitlab"].GiveRole("OWN", "projectadmin", "master"))
	o.ResetProxies()
	require.ErrorContains(t, apply(o.newRun()), "role in OWN: master")
	assert.Empty(t, o.Writes())

	require.NoError(t, o.Servers["gitlab"].GiveRole("OWN", "projectadmin", "admin"))
	require.NoError(t, o.try(handOver), "they leave first, and still appoint their successor")
	assert.Equal(t, []sim.Role{"admin"}, o.Servers["harbor"].Roles("OWN", "target"))
}

func TestACreatorRunsWhatTheyCreate(t *testing.T) {
	o := newOffice(t)
	o.settings.Actor = "portalcreator"
	o.converge(o.edit(func(c *config) {
		c.users, c.projects = append(c.users, o.user("newcomer")), append(c.projects, o.project("NEW"))
		c.members = append(c.members, o.member("NEW", "newcomer", model.Developer))
	}))
	for _, server := range o.Servers {
		assert.Equal(t, []sim.Role{"admin"}, server.Roles("NEW", "portalcreator"))
		assert.Equal(t, []sim.Role{"developer"}, server.Roles("NEW", "newcomer"))
	}
}

func TestTheLastPortalAdminStays(t *testing.T) {
	ways := map[string]func(*config, model.Username){
		"demote": func(c *config, username model.Username) { c.userNamed(username).PortalRole = model.PortalCreator },
		"lock":   func(c *config, username model.Username) { c.userNamed(username).Locked = true },
		"remove": func(c *config, username model.Username) {
			c.users = slices.DeleteFunc(c.users, func(user spec.User) bool { return user.Username == username })
		},
	}
	for name, leave := range ways {
		t.Run(name, func(t *testing.T) {
			o := newOffice(t)
			o.settings.Actor = "portaladmin"
			o.refusedUntouched(o.edit(func(c *config) { leave(c, "portaladmin") }), "leave no portal admin")

			o.config = o.edit(func(c *config) { c.userNamed("spare").PortalRole = model.PortalAdmin })
			o.converge(o.config)
			both := o.edit(func(c *config) { leave(c, "portaladmin"); leave(c, "spare") })
			o.refusedUntouched(both, "leave no portal admin")

			// Past the plan, and in parallel, one of the two still stays.
			o.settings.Actor = ""
			_, apply, err := o.plan(o.newRun(), both)
			require.NoError(t, err)
			assert.Contains(t, o.warned(), "is the last portal admin")
			o.settings.Actor = "portaladmin"
			require.ErrorContains(t, apply(o.newRun()), "leave no portal admin")
			gitlab := o.Servers["gitlab"]
			assert.True(t, slices.ContainsFunc([]string{"portaladmin", "spare"}, func(login string) bool {
				return model.Join(gitlab.Roles("PORTALROLE", login)) == "admin" && gitlab.CanLogIn(login, password)
			}))

			o.settings.Actor = ""
			o.converge(config{})
		})
	}
}

func TestAnyToolCanKeepThePortalRoles(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		record := newKey()
		user := e.user(newUsername())
		user.PortalRole = model.PortalAdmin
		c := config{users: []spec.User{user}}
		e.refusedUntouched(c, "needs the provider's setting portal")

		e.settings.Portal = &reconcile.PortalProject{Tool: name, Key: record}
		e.converge(c)
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(string(record), string(user.Username)))
		imported, err := e.reports().ImportUser(e.ctx, user.Username, nil)
		require.NoError(t, err)
		assert.Equal(t, model.PortalAdmin, imported.PortalRole)

		_, err = e.reports().Project(e.ctx, record)
		require.ErrorContains(t, err, "There is no project")
		e.refusedUntouched(config{users: c.users, projects: []spec.Project{e.project(record)}}, "has the portal roles")
		e.refusedUntouched(config{users: c.users, members: []spec.Member{e.member(record, user.Username, model.Admin)}}, "has the portal roles")

		e.converge(config{})
		assert.Empty(t, server.Roles(string(record), string(user.Username)))
	})
}
