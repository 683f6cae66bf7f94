package reconcile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/spec"
)

func (e *engine) planError(c config) error {
	_, _, err := e.planWith(e.newRun(), c, true)
	return err
}

func TestAJoinerWhoCannotBeCreatedFailsThePlan(t *testing.T) {
	eachAlone(t, func(t *testing.T, e *engine, server *sandbox.Server) {
		dee := e.user(newUsername())
		login := string(dee.Username)
		require.NoError(t, server.AddAccount(login, "other-"+login+"@example.com", "Someone Else", password))

		assert.ErrorContains(t, e.planError(config{users: []spec.User{dee}}), "adopt_existing")
	})
}

func TestAPasswordThatAToolRefusesFailsThePlan(t *testing.T) {
	e := start(t, "harbor")
	change := spec.UserChange{Change: spec.Change[spec.User]{After: new(e.user("dee"))}, Password: "short"}

	_, err := e.newRun().PlanUser(e.ctx, change)

	assert.ErrorContains(t, err, "password")
}

// Another state may create the account before this one is applied, so the plan cannot refuse.
func TestAMisspeltMemberIsAWarningAtPlan(t *testing.T) {
	e := start(t, "gitlab")
	c, list, _ := e.crowd(0)
	list.Members["adda"] = model.Viewer

	require.NoError(t, e.planError(c.with(list)))

	assert.Contains(t, e.warned(), "adda has no account")
}

func TestARobotsSecretIsAskedForOnlyWhenItIsWritten(t *testing.T) {
	p := newPipeline(t, "harbor")
	p.config.robots[0].DeliverTo, p.config.robots[0].RotateAfter = nil, 0
	p.config.robots[0].SecretVersion = "1"
	require.ErrorContains(t, p.planError(p.config), "secret_wo")
	p.robotSecret = "A-l0ng-secret-for-ci"
	p.converge(p.config)

	p.robotSecret = ""
	assert.Empty(t, p.changes(p.config))

	p.config.robots[0].SecretVersion = "2"
	assert.ErrorContains(t, p.planError(p.config), "secret_wo")
}

func TestRaisingTheVersionRotatesADeliveredRobot(t *testing.T) {
	eachPipeline(t, func(t *testing.T, p *pipeline) {
		p.converge(p.config)
		login, old := p.delivered()

		p.config.robots[0].SecretVersion = "1"
		p.converge(p.config)

		assert.Equal(t, "nothing", p.can(login, old))
		p.requireOneDeliveredSecret()
	})
}

func TestALeaverWhoStaysInAGroupsPeopleIsAWarning(t *testing.T) {
	e := start(t, "harbor")
	c, list, people := e.crowd(1)
	list.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Developer, People: people}}
	e.converge(c.with(list))
	e.warned()

	c.users = nil
	require.NoError(t, e.planError(c.with(list)))

	assert.Regexp(t, string(people[0])+".*"+string(list.Key), e.warned())
}

func TestAMisspeltNameInAGroupsPeopleIsAWarning(t *testing.T) {
	e := start(t, "harbor")
	c, list, _ := e.crowd(0)
	list.Groups = map[model.Group]spec.ListedGroup{"pay-devs": {Role: model.Developer, People: []model.Username{"ivna"}}}

	e.converge(c.with(list))

	assert.Contains(t, e.warned(), "ivna: no account in harbor")
}
