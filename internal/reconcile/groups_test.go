package reconcile_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// eachWithGroups runs a test on every stock server that has groups, with three accounts.
func eachWithGroups(t *testing.T, test func(t *testing.T, e *engine, server *sandbox.Server, stage sim.GroupStage, people []model.Username)) {
	t.Helper()
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		stage := part[sim.GroupStage](t, server)
		if errors.Is(stage.AddGroup("probe"), sim.ErrNoSuchThing) {
			t.Skip("a stock server has no groups")
		}
		_, _, people := e.sibling().crowd(3)
		test(t, e, server, stage, people)
	})
}

func TestAGroupHoldsItsRoleAndDriftIsRepaired(t *testing.T) {
	eachWithGroups(t, func(t *testing.T, e *engine, server *sandbox.Server, stage sim.GroupStage, people []model.Username) {
		project, insider, outsider := e.project(newKey()), string(people[0]), string(people[1])
		key := string(project.Key)
		require.NoError(t, stage.AddGroup("pay-devs", insider))
		c := config{projects: []spec.Project{project}, groups: []spec.Group{{Key: project.Key, Name: "pay-devs", Tools: e.Tools}}}
		for _, c.groups[0].Role = range model.Roles() {
			e.converge(c)
			assert.Equal(t, []sim.Role{sim.Role(c.groups[0].Role)}, stage.GroupRoles(key, "pay-devs"))
			assert.Equal(t, c.groups[0].Role != model.Viewer, server.CanWrite(key, insider))
			assert.False(t, server.CanRead(key, outsider))
		}
		imported, err := e.reports().ImportGroup(e.ctx, project.Key, "pay-devs", nil)
		require.NoError(t, err)
		assert.Equal(t, c.groups[0], imported)

		raised := c.groups[0]
		raised.Role = model.Admin
		other := e.sibling()
		other.converge(config{groups: []spec.Group{raised}})
		e.converge(c)
		assert.False(t, server.CanWrite(key, insider))
		c.groups = nil
		e.converge(c)
		assert.False(t, server.CanRead(key, insider))
	})
}

func TestAMemberListRemovesUnlistedGroupsOnlyOnceItManagesThem(t *testing.T) {
	eachWithGroups(t, func(t *testing.T, e *engine, server *sandbox.Server, stage sim.GroupStage, people []model.Username) {
		c, memberList, _ := e.crowd(0)
		key := string(memberList.Key)
		require.NoError(t, stage.AddGroup("old", string(people[0]), string(people[1])))
		e.sibling().converge(config{groups: []spec.Group{{Key: memberList.Key, Name: "old", Role: model.Developer, Tools: e.Tools}}})
		e.converge(c.with(memberList))
		assert.True(t, server.CanWrite(key, string(people[0])))

		memberList.Groups, memberList.MaxRemovals = map[model.Group]spec.ListedGroup{}, new(0)
		e.refusedUntouched(c.with(memberList), "the limit is 0")
		memberList.MaxRemovals = nil
		e.converge(c.with(memberList))
		assert.Contains(t, e.warned(), key+" loses old")
		assert.False(t, server.CanRead(key, string(people[0])))
	})
}

func TestAGroupsPeopleAreDirectMembersWhereAToolHasNoSuchGroup(t *testing.T) {
	e := start(t, sandbox.Gitea, "bitbucket", "harbor")
	c, memberList, people := e.crowd(6)
	key, bitbucket, lead := string(memberList.Key), e.Servers["bitbucket"], people[0]
	require.NoError(t, part[sim.GroupStage](t, bitbucket).AddGroup("pay-devs", tool.Map(people, func(u model.Username) string { return string(u) })...))
	devs := func(people ...model.Username) config {
		memberList.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Developer, People: people}}
		return c.with(memberList)
	}
	e.refusedUntouched(devs(), `"pay-devs" = { role = "developer", people = [...] }`)
	c.groups = []spec.Group{{Key: memberList.Key, Name: "pay-devs", Role: model.Developer, Tools: e.Tools}}
	e.refusedUntouched(c, `tools = ["bitbucket"]`)
	c.groups = nil

	memberList.Members = map[model.Username]model.Role{lead: model.Admin, people[1]: model.Viewer}
	e.converge(devs(people...))
	assert.Contains(t, e.warned(), string(people[1])+" is listed as viewer, but is in pay-devs")
	for _, server := range e.Servers {
		assert.Equal(t, []sim.Role{"admin"}, server.Roles(key, string(lead)))
		assert.True(t, server.CanWrite(key, string(people[1])) && server.CanWrite(key, string(people[5])))
	}
	assert.Empty(t, bitbucket.Roles(key, string(people[5])), "where the group has the role, its people have none")

	require.NoError(t, bitbucket.GiveRole(key, string(people[4]), "admin"))
	e.converge(devs(people[:5]...))
	assert.Empty(t, bitbucket.Roles(key, string(people[4])))
	assert.False(t, e.Gitea.CanRead(key, string(people[5])))
	memberList.Members = map[model.Username]model.Role{lead: model.Admin}
	e.refusedUntouched(devs(lead), "remove 4 of the 5 members")
}

func TestAnEmptyPlanCostsTheSameForALargerGroup(t *testing.T) {
	e := start(t, "bitbucket", "harbor")
	c, memberList, people := e.crowd(40)
	require.NoError(t, part[sim.GroupStage](t, e.Servers["bitbucket"]).AddGroup("pay-devs", tool.Map(people, func(u model.Username) string { return string(u) })...))
	requestsFor := func(size int) (requests int) {
		listed := slices.Clone(people[:size])
		for range size {
			listed = append(listed, newUsername())
		}
		slices.Sort(listed)
		memberList.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Developer, People: listed}}
		memberList.MaxRemovals = new(len(people))
		e.converge(c.with(memberList))
		e.ResetProxies()
		require.Empty(t, e.changes(c.with(memberList)))
		for _, server := range e.Servers {
			requests += len(server.Proxy.Requests())
		}
		return requests
	}
	assert.Equal(t, requestsFor(5), requestsFor(40), "half of whom have never logged in")
}

func TestARoleWaitsForTheFirstLogIn(t *testing.T) {
	inEveryTool(t, func(t *testing.T, e *engine, name model.ToolName, server *sandbox.Server) {
		e.adjust = func(c *session.Connection) { c.ManageUsers = c.Kind.Name != name }
		c, key, login := e.team(model.Developer)
		e.converge(c)
		if held := e.members.state[key+"/"+login].shown[name]; len(server.Roles(key, login)) == 0 {
			assert.Equal(t, access.Waiting.Describe(), held)
			assert.Contains(t, e.warned(), "must log in once")
		}
		require.NoError(t, server.AddAccount(login, login+"@example.com", "From Directory", password))
		e.converge(c)
		assert.True(t, server.CanWrite(key, login))
	})
}

func TestAMemberListThatStopsManagingGroupsRemovesThoseThatItListed(t *testing.T) {
	eachWithGroups(t, func(t *testing.T, e *engine, server *sandbox.Server, stage sim.GroupStage, people []model.Username) {
		c, memberList, _ := e.crowd(0)
		key := string(memberList.Key)
		require.NoError(t, errors.Join(stage.AddGroup("listed", string(people[0])), stage.AddGroup("other", string(people[1]))))
		memberList.Groups = map[model.Group]spec.ListedGroup{"listed": {Role: model.Developer}}
		e.converge(c.with(memberList))
		e.sibling().converge(config{groups: []spec.Group{{Key: memberList.Key, Name: "other", Role: model.Developer, Tools: e.Tools}}})

		memberList.Groups = nil
		e.changes(c.with(memberList))
		assert.Equal(t, []access.Principal{access.Group("listed")}, e.memberLists.plans[key+"/*"].removals)
		e.converge(c.with(memberList))
		assert.False(t, server.CanRead(key, string(people[0])))
		assert.True(t, server.CanWrite(key, string(people[1])))
	})
}

// useHarbor puts a Harbor with that auth mode in place of the stock one.
func (e *engine) useHarbor(t *testing.T, mode harborsim.AuthMode) *harborsim.Server {
	t.Helper()
	harbor := harborsim.New(harborsim.Options{AuthMode: mode})
	server := httptest.NewServer(harbor)
	t.Cleanup(server.Close)
	e.Servers["harbor"].URL = server.URL
	return harbor
}

func TestANewMemberListKeepsAGroupThatItListsByItsDN(t *testing.T) {
	e := start(t, "harbor")
	harbor := e.useHarbor(t, harborsim.LDAPAuth)
	require.NoError(t, errors.Join(harbor.AddAccount("ada", "ada@example.com", "Ada Sample", password), harbor.AddGroup("pay-devs", "ada")))
	c, memberList, _ := e.crowd(0)
	e.converge(c)
	e.sibling().converge(config{groups: []spec.Group{{Key: memberList.Key, Name: "pay-devs", Role: model.Viewer, Tools: e.Tools}}})

	memberList.Groups = map[model.Group]spec.ListedGroup{"cn=pay-devs,ou=groups,dc=example,dc=com": {Role: model.Developer}}
	e.converge(c.with(memberList))
	assert.True(t, harbor.CanWrite(string(memberList.Key), "ada"))
}

// groupStyles are the two ways to give one group a role in the configuration's project.
var groupStyles = map[string]func(c config, name model.Group, role model.Role) config{
	"group": func(c config, name model.Group, role model.Role) config {
		c.groups = []spec.Group{{Key: c.projects[0].Key, Name: name, Role: role, Tools: c.projects[0].Tools}}
		return c
	},
	"member list": func(c config, name model.Group, role model.Role) config {
		return c.with(spec.MemberList{Key: c.projects[0].Key, Tools: c.projects[0].Tools, Groups: map[model.Group]spec.ListedGroup{name: {Role: role}}})
	},
}

func (e *engine) mapPayDevs(theirs tool.GroupName) {
	e.adjust = func(c *session.Connection) { c.GroupNames = map[model.Group]tool.GroupName{"pay-devs": theirs} }
}

func TestAGroupKeepsItsRoleWhenItsDNIsRewrittenAsItsName(t *testing.T) {
	const dn = "cn=pay-devs,ou=groups,dc=example,dc=com"
	e := start(t, "harbor")
	harbor := e.useHarbor(t, harborsim.LDAPAuth)
	require.NoError(t, errors.Join(harbor.AddAccount("ada", "ada@example.com", "Ada Sample", password), harbor.AddGroup("pay-devs", "ada")))
	c, memberList, _ := e.crowd(0)
	for _, name := range []model.Group{dn, "pay-devs", dn} {
		e.converge(groupStyles["member list"](c, name, model.Developer))
		assert.True(t, harbor.CanWrite(string(memberList.Key), "ada"))
		assert.NotContains(t, e.warned(), "will be removed")
	}

	run := e.newRun()
	for _, change := range []spec.MemberListChange{
		{After: new(groupStyles["group"](c, "pay-devs", model.Developer).groups[0].AsList())},
		{Before: new(groupStyles["group"](c, dn, model.Developer).groups[0].AsList())},
	} {
		_, err := run.ApplyMembers(e.ctx, change)
		require.NoError(t, err)
	}
	assert.True(t, harbor.CanWrite(string(memberList.Key), "ada"), "created before the other is destroyed")
}

func TestGroupsThatDifferInCaseAreTwoOnlyWhereTheToolSaysSo(t *testing.T) {
	for name, style := range groupStyles {
		t.Run(name, func(t *testing.T) {
			e := start(t, "harbor", "bitbucket")
			harbor, bitbucket := e.useHarbor(t, harborsim.OIDCAuth), part[sim.GroupStage](t, e.Servers["bitbucket"])
			require.NoError(t, bitbucket.AddGroup("pay-devs"))
			c, memberList, _ := e.crowd(0)
			key := string(memberList.Key)
			roles := func() [][]sim.Role {
				return [][]sim.Role{harbor.GroupRoles(key, "Pay-Devs"), harbor.GroupRoles(key, "pay-devs"), bitbucket.GroupRoles(key, "pay-devs")}
			}
			e.converge(style(c, "Pay-Devs", model.Developer))
			e.converge(style(c, "pay-devs", model.Developer))
			assert.Equal(t, [][]sim.Role{nil, {"developer"}, {"developer"}}, roles())
			if name != "member list" {
				return
			}
			for range 2 {
				require.NoError(t, harbor.GrantGroup(key, "Pay-Devs"))
				e.converge(style(c, "pay-devs", model.Developer))
				assert.Equal(t, [][]sim.Role{nil, {"developer"}, {"developer"}}, roles())
				e.mapPayDevs("pay-devs")
			}
		})
	}
}

func TestARemappedGroupIsCheckedAndTheFormerLosesItsRole(t *testing.T) {
	for name, style := range groupStyles {
		t.Run(name, func(t *testing.T) {
			e := start(t, "jira")
			c, memberList, _ := e.crowd(0)
			jira, key, declaring := part[sim.GroupStage](t, e.Servers["jira"]), string(memberList.Key), style(c, "pay-devs", model.Developer)
			require.NoError(t, errors.Join(jira.AddGroup("pay-devs"), jira.AddGroup("second"), jira.AddGroup("third")))
			holders := func() []string {
				return slices.DeleteFunc([]string{"pay-devs", "second", "third"}, func(group string) bool { return len(jira.GroupRoles(key, group)) == 0 })
			}
			e.converge(declaring)

			e.mapPayDevs("jira-software-users")
			e.refusedUntouched(declaring, "it means everyone")
			require.NoError(t, e.Servers["jira"].GrantGroup(key, "jira-software-users"))
			e.refusedUntouched(style(c, "pay-devs", model.Admin), "it means everyone")

			e.mapPayDevs("PAY-DEVS")
			e.converge(declaring)
			assert.Equal(t, []string{"pay-devs"}, holders(), "another spelling of the same")

			e.mapPayDevs("second")
			require.NotEmpty(t, e.changes(declaring))
			if name == "group" {
				assert.Equal(t, []reconcile.Effect{{Who: "group PAY-DEVS (in jira)", Tool: "jira", Before: e.newRun().Session("jira").Roles[model.Developer].Name}}, e.groups.plans[key+"/pay-devs"].Effects)
			}
			e.converge(declaring)
			assert.Equal(t, []string{"second"}, holders())

			e.mapPayDevs("third")
			e.sibling().converge(config{groups: groupStyles["group"](c, "pay-devs", model.Developer).groups})
			e.converge(declaring)
			assert.Equal(t, []string{"third"}, holders(), "also where the next has the role already")

			e.adjust = nil
			e.warned()
			e.converge(c)
			assert.Contains(t, e.warned(), "third loses its role in "+key)
			assert.Empty(t, holders())
		})
	}
}

func TestADemotedGroupLosesItsHigherGrantsBelow(t *testing.T) {
	for name, style := range groupStyles {
		t.Run(name, func(t *testing.T) {
			const loses = "group pay-devs loses grants below"
			e := start(t, "gitlab")
			c, memberList, people := e.crowd(1)
			gitlab, key, ada := part[*gitlabsim.Server](t, e.Servers["gitlab"]), string(memberList.Key), string(people[0])
			require.NoError(t, errors.Join(gitlab.AddGroup("pay-devs", ada), gitlab.ShareBelow(key, "pay-devs")))
			sharesBelow := func() int {
				grants, err := session.InOne(e.ctx, e.newRun().Set, "gitlab", func(ctx context.Context, l *session.Session) ([]tool.Grant, error) {
					return l.Tool.OtherGrants(ctx, l.ProjectName(memberList.Key))
				})
				require.NoError(t, err)
				return len(slices.DeleteFunc(grants, func(g tool.Grant) bool { return g.Group == "" || g.OnProject }))
			}
			for _, role := range []model.Role{model.Viewer, model.Admin, model.Master} {
				e.converge(style(c, "pay-devs", role))
				assert.NotContains(t, e.warned(), loses)
				assert.Equal(t, 1, sharesBelow(), role)
			}
			require.NotEmpty(t, e.changes(style(c, "pay-devs", model.Viewer)))
			assert.Regexp(t, loses+".*\n.*up to Maintainer", e.warned())
			e.converge(style(c, "pay-devs", model.Viewer))
			assert.Zero(t, sharesBelow())

			require.NoError(t, gitlab.ShareBelow(key, "pay-devs"))
			e.sibling().converge(config{groups: groupStyles["group"](c, "pay-devs", model.Admin).groups})
			e.warned()
			e.converge(style(c, "pay-devs", model.Viewer))
			assert.Contains(t, e.warned(), loses, "the repair of a role that is too high")
			assert.Zero(t, sharesBelow())
		})
	}
}

func TestPeopleKeepTheirRolesUntilTheirGroupHasOne(t *testing.T) {
	e := start(t, "gitlab")
	e.settings.Portal = &reconcile.PortalProject{Tool: "gitlab", Key: reconcile.DefaultPortalKey}
	c, memberList, people := e.crowd(4)
	gitlab, key, ada, ken, late := e.Servers["gitlab"], string(memberList.Key), string(people[1]), string(people[2]), string(people[3])
	memberList.Members[people[2]] = model.Viewer
	memberList.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Developer, People: people[1:]}}
	e.converge(c.with(memberList))
	require.NoError(t, errors.Join(gitlab.TakeRoles(key, late), part[sim.GroupStage](t, gitlab).AddGroup("pay-devs", ada, ken, late)))

	e.settings.Actor = people[0]
	assert.Empty(t, e.changes(c.with(memberList)))
	require.NoError(t, gitlab.GiveRole(key, ada, "admin"))
	e.converge(c.with(memberList))
	assert.Equal(t, [][]sim.Role{{"developer"}, {"developer"}}, [][]sim.Role{gitlab.Roles(key, ada), gitlab.Roles(key, ken)})
	assert.False(t, gitlab.CanRead(key, late))

	e.settings.Actor = ""
	e.converge(c.with(memberList))
	assert.Empty(t, gitlab.Roles(key, ada))
	assert.True(t, gitlab.CanWrite(key, ada))
}

func TestAnActingUserHasTheRoleOfTheirGroup(t *testing.T) {
	e := start(t, "gitlab", "bitbucket", "harbor")
	harbor := e.useHarbor(t, harborsim.OIDCAuth)
	e.settings.Portal = &reconcile.PortalProject{Tool: "gitlab", Key: reconcile.DefaultPortalKey}
	const lead, guest, claimant = "ada", "bob", "eve"
	c := config{projects: []spec.Project{e.project(newKey())}}
	for _, login := range []string{lead, guest, claimant} {
		for _, hand := range []sim.Hand{harbor, e.Servers["gitlab"], e.Servers["bitbucket"]} {
			require.NoError(t, hand.AddAccount(login, login+"@example.com", "Sample Person", password))
		}
	}
	for _, name := range []model.ToolName{"gitlab", "bitbucket"} {
		require.NoError(t, part[sim.GroupStage](t, e.Servers[name]).AddGroup("leads", lead, guest))
	}
	require.NoError(t, e.Servers["gitlab"].GiveRole("leads", guest, "viewer"))
	key := c.projects[0].Key
	e.converge(c.with(spec.MemberList{
		Key: key, Tools: e.Tools, Members: map[model.Username]model.Role{guest: model.Viewer},
		Groups: map[model.Group]spec.ListedGroup{"leads": {Role: model.Admin, People: []model.Username{lead, guest, claimant}}},
	}))
	adds := func(actor model.Username, tools ...model.ToolName) error {
		e.settings.Actor = actor
		return ignoreResult(e.newRun().PlanMembers(e.ctx, memberChange(nil, &spec.Member{Key: key, Username: claimant, Role: model.Viewer, Tools: tools})))
	}
	require.NoError(t, adds(lead, "bitbucket", "gitlab"))
	require.NoError(t, adds(guest, "bitbucket"), "above their own role")
	require.ErrorContains(t, adds(guest, "gitlab"), ": viewer) is refused", "a share gives no more than they have in the group")
	require.ErrorContains(t, adds(claimant, "bitbucket", "gitlab"), "is refused", "the configuration's people prove nothing")
	require.ErrorContains(t, adds(lead, e.Tools...), "harbor cannot tell who is in a group")

	visible, err := e.newRun().Visible(e.ctx, model.ListProjects, []model.Key{key}, true)
	require.NoError(t, err)
	assert.Equal(t, []model.Key{key}, visible)
}
