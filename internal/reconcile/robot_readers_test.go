package reconcile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func TestWhoeverRanJobsThroughAGroupCallsForARotation(t *testing.T) {
	const knows = " may know the robots' secrets"
	e := start(t, "gitlab")
	c, memberList, people := e.crowd(2)
	ada, ken := people[0], people[1]
	require.NoError(t, part[sim.GroupStage](t, e.Servers["gitlab"]).AddGroup("pay-devs", string(ada), string(ken)))
	c.robots = []spec.Robot{{Key: memberList.Key, Name: "ci", Role: model.Developer, Tools: e.Tools, DeliverTo: e.Tools}}
	warningsOf := func(c config) string {
		e.converge(c)
		return e.warned()
	}
	devs := func(role model.Role, people ...model.Username) config {
		memberList.Members, memberList.Groups = nil, map[model.Group]spec.ListedGroup{"pay-devs": {Role: role, People: people}}
		return c.with(memberList)
	}
	memberList.Members = map[model.Username]model.Role{ada: model.Developer}
	warningsOf(c.with(memberList))
	assert.NotContains(t, warningsOf(devs(model.Developer, people...)), knows, "the group gives what the own role gave")
	assert.Contains(t, warningsOf(devs(model.Developer, ada)), string(ken)+knows)
	assert.Contains(t, warningsOf(devs(model.Viewer, ada)), string(ada)+knows)
	assert.NotContains(t, warningsOf(devs(model.Developer)), knows)
	assert.Contains(t, warningsOf(devs(model.Viewer)), "group pay-devs"+knows)

	warningsOf(c)
	c.groups = []spec.Group{{Key: memberList.Key, Name: "pay-devs", Role: model.Master, Tools: e.Tools}}
	assert.NotContains(t, warningsOf(c), knows)
	c.groups = nil
	assert.Contains(t, warningsOf(c), "group pay-devs"+knows)
}

func TestAMemberWhomTheToolItselfExpiresCallsForARotation(t *testing.T) {
	for _, style := range styles {
		for role, warns := range map[model.Role]bool{model.Developer: true, model.Viewer: false} {
			e := start(t, "gitlab")
			c, key, login := e.team(role)
			c.members[0].ExpiresAt = e.goTo(10)
			c = style(c)
			c.robots = []spec.Robot{{Key: model.Key(key), Name: "ci", Role: model.Developer, Tools: e.Tools, DeliverTo: e.Tools}}
			e.goTo(0)
			e.converge(c)
			require.NoError(t, e.Servers["gitlab"].TakeRoles(key, login))
			e.goTo(10)
			require.Empty(t, e.changes(c))
			assert.Equal(t, warns, strings.Contains(e.warned(), login+" may know the robots' secrets"), role)
			require.Empty(t, e.changes(c))
			assert.Empty(t, e.warned(), "once")
		}
	}
}
