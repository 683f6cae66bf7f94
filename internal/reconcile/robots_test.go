package reconcile_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// robotTools are those that have robots.
var robotTools = model.Tools{"bitbucket", "gitea", "gitlab", "harbor", "nexus"}

// pipeline is a project in one tool with robots, and in a Jenkins that gets their credentials.
type pipeline struct {
	*engine
	config
	key    string
	source model.ToolName
}

func newPipeline(t *testing.T, source model.ToolName) *pipeline {
	t.Helper()
	e, key := start(t, source, "jenkins"), newKey()
	robot := spec.Robot{Key: key, Name: "ci", Role: model.Developer, Tools: model.Tools{source}, DeliverTo: model.Tools{"jenkins"}, RotateAfter: 60}
	return &pipeline{engine: e, config: config{projects: []spec.Project{e.project(key)}, robots: []spec.Robot{robot}}, key: string(key), source: source}
}

func eachPipeline(t *testing.T, test func(t *testing.T, p *pipeline)) {
	t.Helper()
	for _, name := range robotTools {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			test(t, newPipeline(t, name))
		})
	}
}

func (p *pipeline) delivered() (login, secret string) {
	jenkins, _ := p.Servers["jenkins"].Backstage.(sim.DeliveryWitness)
	return jenkins.Delivered(p.key, "ci", string(p.source))
}

func (p *pipeline) witness() sim.RobotWitness {
	witness, _ := p.Servers[p.source].Backstage.(sim.RobotWitness)
	return witness
}

// can says what a credential is good for.
func (p *pipeline) can(login, secret string) string {
	reads, writes := p.witness().RobotCan(p.key, login, secret)
	return map[[2]bool]string{{false, false}: "nothing", {true, false}: "read", {true, true}: "write", {false, true}: "write only"}[[2]bool{reads, writes}]
}

// requireOneDeliveredSecret is what every clean run must leave.
func (p *pipeline) requireOneDeliveredSecret() {
	require.Equal(p.t, 1, p.witness().RobotSecrets(p.key, "ci"))
	require.Equal(p.t, "write", p.can(p.delivered()))
}

func TestARobotRotatesWhenItIsDue(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		p.converge(p.config)
		p.requireOneDeliveredSecret()
		login, old := p.delivered()
		assert.NotContains(t, fmt.Sprint(p.engine.robots.state), old)

		p.goTo(59)
		require.Empty(t, p.changes(p.config))
		p.goTo(60)
		p.converge(p.config)
		p.requireOneDeliveredSecret()
		assert.Equal(t, "nothing", p.can(login, old))

		p.config.robots[0].Role = model.Viewer
		p.converge(p.config)
		assert.Equal(t, "read", p.can(p.delivered()))

		login, old = p.delivered()
		p.converge(config{projects: p.config.projects})
		assert.Equal(t, "nothing", p.can(login, old))
		_, left := p.delivered()
		assert.Empty(t, left)
	})
}

// robotsIn is for changes behind the provider's back.
func (p *pipeline) robotsIn(sessions session.Set, name model.ToolName) session.ProjectRobots {
	robots, err := sessions.Session(name).RobotsOf(p.ctx, model.Key(p.key), identity.Object{})
	require.NoError(p.t, err)
	return robots
}

func TestAMissingRobotOrDeliveryIsDrift(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		p.converge(p.config)
		for _, byHand := range []func(session.Set) error{
			func(c session.Set) error { return p.robotsIn(c, p.source).Delete(p.ctx, "ci") },
			func(c session.Set) error {
				return p.robotsIn(c, "jenkins").Undeliver(p.ctx, tool.Slot{Robot: "ci", Tool: p.source})
			},
		} {
			other := p.newRun()
			require.Empty(t, other.Connect(p.ctx))
			require.NoError(t, byHand(other.Set))
			require.Equal(t, []string{p.key + "/ci"}, p.changes(p.config))
			p.converge(p.config)
			p.requireOneDeliveredSecret()
		}
		imported, err := p.reports().ImportRobot(p.ctx, model.Key(p.key), "ci", nil)
		require.NoError(t, err)
		imported.RotateAfter = 60
		assert.Equal(t, p.config.robots[0], imported)
	})
}

func TestAMemberListLeavesRobotsAloneAndALeaverCallsForARotation(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		user := p.user(newUsername())
		memberList := spec.MemberList{Key: model.Key(p.key), Tools: p.Tools, Members: map[model.Username]model.Role{user.Username: model.Developer}}
		p.config.users = []spec.User{user}
		p.converge(p.with(memberList))
		p.warned()
		memberList.Members = nil
		p.converge(p.with(memberList))
		assert.Contains(t, p.warned(), "raise secret_wo_version")
		p.requireOneDeliveredSecret()
	})
}

func TestWhatARobotCannotBeIsRefusedAtPlan(t *testing.T) {
	p := newPipeline(t, "gitlab")
	for says, edit := range map[string]func(*spec.RobotChange){
		`type = "technical"`:          func(c *spec.RobotChange) { c.After.Tools = p.Tools },
		"Set either deliver_to":       func(c *spec.RobotChange) { c.After.DeliverTo = nil },
		"to choose the secret":        func(c *spec.RobotChange) { c.Secret = password },
		"Leave rotate_after_days out": func(c *spec.RobotChange) { c.Secret, c.After.DeliverTo = password, nil },
		"makes a robot's secret itself": func(c *spec.RobotChange) {
			c.Secret, c.After.DeliverTo, c.After.RotateAfter = password, nil, 0
		},
	} {
		var change spec.RobotChange
		change.After = new(p.config.robots[0])
		edit(&change)
		_, err := p.newRun().PlanRobot(p.ctx, change)
		assert.ErrorContains(t, err, says)
	}
}

func TestAServerThatWithholdsRobotsIsNamedBeforeAnySecretIsMade(t *testing.T) {
	for name, tokens := range map[model.ToolName]string{"bitbucket": "/access-tokens/", "gitlab": "/access_tokens"} {
		p := newPipeline(t, name)
		p.converge(config{projects: p.config.projects})
		p.Servers[name].Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
			if strings.Contains(request.URL.Path, tokens) {
				return proxy.Forbidden
			}
			return proxy.None
		})
		_, _, err := p.plan(p.newRun(), p.config)
		assert.ErrorContains(t, err, "leave the tool out of the robot's tools", name)
		_, delivered := p.delivered()
		assert.Empty(t, delivered)
		assert.Zero(t, p.witness().RobotSecrets(p.key, "ci"))
	}
}

func TestRobotsAreForTheProjectsAdmins(t *testing.T) {
	o := newOffice(t)
	o.check(t, func(o office, p *reconcile.Reconciler, _ model.Username, key model.Key) error {
		var change spec.RobotChange
		change.After = &spec.Robot{Key: key, Name: "ci", Role: model.Viewer, Tools: model.Tools{"harbor"}, DeliverTo: model.Tools{"gitlab"}}
		return ignoreResult(p.PlanRobot(o.ctx, change))
	}, portalTable(t)["Retire project"])
}

func TestARobotRotatesWhereARetiredProjectHidesItsDeliveries(t *testing.T) {
	p := newPipeline(t, "gitlab")
	p.config.robots[0].DeliverTo = model.Tools{"gitlab"}
	p.converge(p.config)
	p.config.projects[0].Retired = true
	p.converge(p.config)
	keeper, _ := p.Servers["gitlab"].Backstage.(sim.DeliveryWitness)
	login, old := keeper.Delivered(p.key, "ci", "gitlab")

	p.goTo(60)
	p.converge(p.config)
	assert.Equal(t, "nothing", p.can(login, old))
	assert.Equal(t, "read", p.can(keeper.Delivered(p.key, "ci", "gitlab")))
}

func TestARetiredProjectsRobotRotatesButCannotWrite(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		p.converge(p.config)
		require.NoError(t, p.Servers[p.source].AddContent(p.key))
		p.config.projects[0].Retired = true
		p.converge(p.config)
		assert.Equal(t, "read", p.can(p.delivered()))
		p.goTo(60)
		p.converge(p.config)
		assert.Equal(t, "read", p.can(p.delivered()))
		p.config.projects[0].Retired = false
		p.converge(p.config)
		p.requireOneDeliveredSecret()
	})
}

func TestARobotThatIsLeftUnrepairedKeepsNoOtherToolDue(t *testing.T) {
	e := start(t, "harbor", "nexus", "jenkins")
	e.settings.Portal = &reconcile.PortalProject{Tool: "harbor", Key: reconcile.DefaultPortalKey}
	c, memberList, people := e.crowd(1)
	c.robots = []spec.Robot{{Key: memberList.Key, Name: "ci", Role: model.Developer, Tools: model.Tools{"harbor", "nexus"}, DeliverTo: model.Tools{"jenkins"}, RotateAfter: 60}}
	e.converge(c)
	secret := func() string {
		_, secret := part[sim.DeliveryWitness](t, e.Servers["jenkins"]).Delivered(string(memberList.Key), "ci", "harbor")
		return secret
	}
	old := secret()
	require.NoError(t, e.Servers["nexus"].SetLocked(e.robots.state[c.robots[0].ID()].shown.Logins["nexus"], true))
	e.settings.Actor = people[0]
	e.goTo(60)
	e.converge(c)
	assert.NotEqual(t, old, secret())
}

func TestARobotThatVanishesWarnsOfItsSecret(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		const warning = "its old secret may still work"
		p.converge(p.config)
		assert.NotContains(t, p.warned(), warning)
		login, _ := p.delivered()
		other := p.newRun()
		require.Empty(t, other.Connect(p.ctx))
		require.NoError(t, p.robotsIn(other.Set, p.source).Delete(p.ctx, "ci"))
		p.converge(p.config)
		warned := p.warned()
		assert.Contains(t, warned, warning)
		assert.Contains(t, warned, login)
		require.Empty(t, p.changes(p.config))
		assert.NotContains(t, p.warned(), warning)
	})
}
