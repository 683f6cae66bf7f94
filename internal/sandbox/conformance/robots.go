package conformance

import (
	"slices"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func newStamp() tool.Stamp { return tool.NewStamp(model.DateOf(time.Now())) }

func (t *trial) expectRobotRights(spec tool.ProjectSpec, credential tool.Credential, read, write bool) {
	t.Helper()
	if t.Backstage != nil {
		reads, writes := stage[sim.RobotWitness](t).RobotCan(string(spec.Key), string(credential.Login), credential.Secret.Secret)
		assert.Equal(t, []bool{read, write}, []bool{reads, writes}, "%s reads and writes %s", credential.Login, spec.Key)
	}
}

// expectNoSignOfUse checks that the provider's own robots and deliveries are no sign of use.
func (t *trial) expectNoSignOfUse(spec tool.ProjectSpec) {
	t.Helper()
	client := t.newRun()
	content, err := client.Content(t.ctx, spec)
	require.NoError(t, err)
	assert.Empty(t, content)
	grants, err := client.OtherGrants(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.Empty(t, grants)
	t.ensure(spec)
}

func robotLifeCycle(t *trial) {
	robots, key := able[tool.Robots](t), UniqueName()
	spec, neighbour := t.addProject(key), t.addProject(key+"X")
	robot := tool.RobotSpec{Key: spec.Key, Project: spec.Name, Name: "ci-2", ExpiresAt: model.DateOf(time.Now()).Plus(90)}
	var credential tool.Credential
	for _, role := range []model.Role{model.Viewer, model.Developer, model.Developer, model.Viewer, model.Developer} {
		robot.Role, robot.Stamp = role, newStamp()
		require.NoError(t, robots.CheckRobot(robot))
		former := credential
		for range 2 {
			var err error
			credential, err = robots.IssueRobot(t.ctx, robot)
			require.NoError(t, err)
		}
		require.NoError(t, robots.RevokeOthers(t.ctx, robot))
		listed, err := robots.Robots(t.ctx, spec.Name)
		require.NoError(t, err)
		require.Len(t, listed, 1)
		assert.Equal(t, tool.Robot{Name: robot.Name, Login: credential.Login, Role: role, Stamps: []tool.Stamp{robot.Stamp}, ExpiresAt: listed[0].ExpiresAt}, listed[0])
		t.expectRobotRights(spec, credential, true, role == model.Developer)
		t.expectRobotRights(neighbour, credential, false, false)
		if former.Login != "" {
			t.expectRobotRights(spec, former, false, false)
		}
	}
	t.expectNoSignOfUse(spec)
	memberList, err := t.newRun().MemberList(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.False(t, slices.ContainsFunc(memberList.Members, func(m tool.Member) bool { return m.Login.Is(credential.Login) && !m.Bot }), "it counts as a bot")

	for range 2 {
		require.NoError(t, robots.DeleteRobot(t.ctx, spec.Name, robot.Name))
	}
	listed, err := robots.Robots(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.Empty(t, listed)
	t.expectRobotRights(spec, credential, false, false)
}

func robotOfARetiredProject(t *trial) {
	robots := able[tool.Robots](t)
	spec := t.addProject(UniqueName())
	robot := tool.RobotSpec{Key: spec.Key, Project: spec.Name, Name: "ci", Role: model.Developer, Stamp: newStamp()}
	credential, err := robots.IssueRobot(t.ctx, robot)
	require.NoError(t, err)
	require.NoError(t, t.Backstage.AddContent(string(spec.Key)))
	for _, spec.Retired = range []bool{true, false} {
		t.ensure(spec)
		_, writes := stage[sim.RobotWitness](t).RobotCan(string(spec.Key), string(credential.Login), credential.Secret.Secret)
		assert.Equal(t, !spec.Retired, writes)
		listed, err := robots.Robots(t.ctx, spec.Name)
		require.NoError(t, err)
		require.Len(t, listed, 1)
		assert.Equal(t, tool.Robot{Name: "ci", Login: credential.Login, Role: model.Developer, Stamps: []tool.Stamp{robot.Stamp}, ExpiresAt: listed[0].ExpiresAt}, listed[0], "retiring is no drift")
	}
	require.NoError(t, t.client.DeleteProject(t.ctx, spec, true))
	assert.Zero(t, stage[sim.RobotWitness](t).RobotSecrets(string(spec.Key), "ci"))
}

func deliveries(t *trial) {
	keeper := able[tool.CredentialStore](t)
	spec := t.addProject(UniqueName())
	slot := tool.Slot{Robot: "ci-2", Tool: "harbor"}
	assert.NotEmpty(t, keeper.SlotName(slot))
	for range 2 {
		stamp, credential := newStamp(), tool.Credential{Login: "robot$pay+ci-2", Secret: tool.Password{Secret: tool.RandomPassword()}}
		require.NoError(t, keeper.Deliver(t.ctx, spec.Name, slot, credential, stamp))
		listed, err := keeper.Deliveries(t.ctx, spec.Name)
		require.NoError(t, err)
		assert.Equal(t, []tool.Delivery{{Slot: slot, Stamp: stamp}}, listed)
		if witness, reads := t.Backstage.(sim.DeliveryWitness); reads {
			login, secret := witness.Delivered(string(spec.Key), string(slot.Robot), string(slot.Tool))
			assert.Equal(t, []string{string(credential.Login), credential.Secret.Secret}, []string{login, secret})
		}
	}
	t.expectNoSignOfUse(spec)
	for range 2 {
		require.NoError(t, keeper.Undeliver(t.ctx, spec.Name, slot))
	}
	listed, err := keeper.Deliveries(t.ctx, spec.Name)
	require.NoError(t, err)
	assert.Empty(t, listed)
}
