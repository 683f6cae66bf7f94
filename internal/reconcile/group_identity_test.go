package reconcile_test

import (
	"errors"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

// groupDirectory is a server whose groups can come and go.
type groupDirectory interface {
	sim.Backstage
	sim.GroupStage
	DeleteGroup(group string) error
}

type groupRenamer interface {
	RenameGroup(group, newName string) error
}

// grantedGroup is a project in which pay-devs, with ada in it, are developers, and ken is a viewer.
type grantedGroup struct {
	*engine
	server groupDirectory
	key    string
	// declare gives the configuration with or without the group, and with or without ken.
	declare func(withGroup, withKen bool) config
}

func startWithGroups(t *testing.T, name model.ToolName) (*engine, groupDirectory) {
	t.Helper()
	e := start(t, name)
	e.leaveUsersToTheDirectory()
	switch name {
	case "harbor":
		return e, e.useHarbor(t, harborsim.LDAPAuth)
	case "jenkins":
		jenkins := jenkinssim.New(jenkinssim.Options{Directory: true})
		listener := httptest.NewServer(jenkins)
		t.Cleanup(listener.Close)
		e.Servers[name].URL, e.Servers[name].Credentials = listener.URL, jenkins.Credentials()
		return e, jenkins
	}
	return e, part[groupDirectory](t, e.Servers[name])
}

func newGrantedGroup(t *testing.T, name model.ToolName, asList bool) grantedGroup {
	t.Helper()
	e, server := startWithGroups(t, name)
	require.NoError(t, errors.Join(
		server.AddAccount("ada", "ada@example.com", "Sample Person", password),
		server.AddAccount("ken", "ken@example.com", "Sample Person", password),
		server.AddGroup("pay-devs", "ada"),
	))
	project := e.project(newKey())
	declare := func(withGroup, withKen bool) config {
		c := config{projects: []spec.Project{project}}
		groups := map[model.Group]spec.ListedGroup{}
		if withKen {
			c.members = []spec.Member{e.member(project.Key, "ken", model.Viewer)}
		}
		if withGroup {
			c.groups = []spec.Group{{Key: project.Key, Name: "pay-devs", Role: model.Developer, Tools: e.Tools}}
			groups["pay-devs"] = spec.ListedGroup{Role: model.Developer}
		}
		if asList {
			c = c.asMemberList()
			c.groups = nil
			c.memberLists[0].Groups = groups
		}
		return c
	}
	g := grantedGroup{engine: e, server: server, key: string(project.Key), declare: declare}
	g.converge(declare(true, true))
	require.True(t, server.CanWrite(g.key, "ada"))
	e.warned()
	return g
}

// toolsWithGroups are all but Gitea, where a group's people are direct members.
var toolsWithGroups = model.Tools{"bitbucket", "confluence", "gitlab", "harbor", "jenkins", "jira", "nexus"}

var toolsWithGroupNamesOnly = model.Tools{"jenkins", "nexus"}

// eachGrantedGroup runs a test with the group as a resource of its own, and in a member list.
func eachGrantedGroup(t *testing.T, tools model.Tools, test func(t *testing.T, g grantedGroup)) {
	t.Helper()
	for _, name := range tools {
		for style, asList := range map[string]bool{"group": false, "list": true} {
			t.Run(string(name)+"/"+style, func(t *testing.T) {
				t.Parallel()
				test(t, newGrantedGroup(t, name, asList))
			})
		}
	}
}

func (g grantedGroup) renameToPayments() {
	renamer, renames := g.server.(groupRenamer)
	require.True(g.t, renames)
	require.NoError(g.t, renamer.RenameGroup("pay-devs", "payments"))
}

// requireThatKenCanLeave shows that the group's trouble blocks nothing.
func (g grantedGroup) requireThatKenCanLeave() {
	g.converge(g.declare(true, false))
	require.False(g.t, g.server.CanRead(g.key, "ken"))
}

func TestARenamedGroupLosesItsRoleWithItsBlock(t *testing.T) {
	eachGrantedGroup(t, model.Tools{"gitlab", "harbor"}, func(t *testing.T, g grantedGroup) {
		g.renameToPayments()
		g.converge(g.declare(false, true))
		assert.False(t, g.server.CanRead(g.key, "ada"))
	})
}

func TestARenamedGroupKeepsItsRoleAndBlocksNothing(t *testing.T) {
	eachGrantedGroup(t, model.Tools{"gitlab", "harbor"}, func(t *testing.T, g grantedGroup) {
		g.renameToPayments()
		g.requireThatKenCanLeave()
		assert.True(t, g.server.CanWrite(g.key, "ada"))

		g.converge(g.declare(false, false))
		assert.False(t, g.server.CanRead(g.key, "ada"))
	})
}

func TestAGroupThatTakesARenamedGroupsNameGetsNoRole(t *testing.T) {
	eachGrantedGroup(t, model.Tools{"gitlab"}, func(t *testing.T, g grantedGroup) {
		g.renameToPayments()
		require.NoError(t, g.server.AddGroup("pay-devs", "ken"))
		g.requireThatKenCanLeave()
		assert.Contains(t, g.warned(), `group_names = { "pay-devs" = "payments" }`)

		g.mapPayDevs("payments")
		g.converge(g.declare(true, false))
		assert.NotContains(t, g.warned(), "pay-devs")
		assert.True(t, g.server.CanWrite(g.key, "ada"))
	})
}

func TestAGroupThatTakesADeletedGroupsNameGetsNoRole(t *testing.T) {
	eachGrantedGroup(t, model.Tools{"gitlab"}, func(t *testing.T, g grantedGroup) {
		require.NoError(t, errors.Join(g.server.DeleteGroup("pay-devs"), g.server.AddGroup("pay-devs", "ken")))
		g.requireThatKenCanLeave()
		assert.Contains(t, g.warned(), "pay-devs is another group")
	})
}

func TestAVanishedGroupWarnsAndBlocksNothing(t *testing.T) {
	eachGrantedGroup(t, toolsWithGroups, func(t *testing.T, g grantedGroup) {
		require.NoError(t, g.server.DeleteGroup("pay-devs"))
		g.requireThatKenCanLeave()
		// Jenkins and Nexus take any name for a group, so they cannot tell.
		if !toolsWithGroupNamesOnly.Has(g.Tools[0]) {
			assert.Contains(t, g.warned(), "the group pay-devs no longer exists")
		}

		g.converge(g.declare(false, false))
		require.NoError(t, g.server.AddGroup("pay-devs", "ken"))
		assert.False(t, g.server.CanRead(g.key, "ken"), "nothing is left for a later group of that name")
	})
}

func TestAGroupThatIsKnownByNameAloneIsFollowedThroughGroupNames(t *testing.T) {
	eachGrantedGroup(t, toolsWithGroupNamesOnly, func(t *testing.T, g grantedGroup) {
		g.renameToPayments()
		g.requireThatKenCanLeave()

		g.mapPayDevs("payments")
		g.converge(g.declare(true, false))
		assert.True(t, g.server.CanWrite(g.key, "ada"))
		assert.Empty(t, g.server.GroupRoles(g.key, "pay-devs"))
	})
}

func TestAGroupThatMovedInTheDirectoryWarnsWithTheLineThatMovesItsRole(t *testing.T) {
	const movedDN = "cn=pay-devs,ou=eu,ou=groups,dc=example,dc=com"
	eachGrantedGroup(t, model.Tools{"harbor"}, func(t *testing.T, g grantedGroup) {
		harbor, isHarbor := g.server.(*harborsim.Server)
		require.True(t, isHarbor)
		require.NoError(t, harbor.MoveGroup("pay-devs", "eu"))
		g.requireThatKenCanLeave()
		assert.False(t, harbor.CanRead(g.key, "ada"))
		assert.Contains(t, g.warned(), `group_names = { "pay-devs" = "`+movedDN+`" }`)

		g.mapPayDevs(movedDN)
		g.converge(g.declare(true, false))
		assert.True(t, harbor.CanWrite(g.key, "ada"))
		g.converge(g.declare(false, false))
		assert.False(t, harbor.CanRead(g.key, "ada"))
	})
}
