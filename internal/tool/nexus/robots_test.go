package nexus_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const robotLogin = "robot.pay.ci"

func (f *fixture) issue(robot tool.RobotSpec) string {
	f.Helper()
	credential, err := able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
	require.NoError(f, err)
	return credential.Secret.Secret
}

func (f *fixture) robots() []tool.Robot {
	f.Helper()
	robots, err := able[tool.Robots](f).Robots(f.Ctx(), "PAY")
	require.NoError(f, err)
	return robots
}

func TestARobotCannotShedItsMarkAndIsMended(t *testing.T) {
	f := start(t, older)
	f.Options.ManageUsers = false
	robot := newRobot(f.ensure(dockerProject("PAY")), model.Viewer)
	f.ensure(dockerProject("HR"))
	old := f.issue(robot)
	for _, meddle := range f.Meddlings("PAY") {
		meddle(robotLogin, old)
	}
	sound := []tool.Robot{{Name: "ci", Login: robotLogin, Role: model.Viewer, Stamps: []tool.Stamp{robot.Stamp}}}
	assert.Equal(t, sound, f.robots())
	assert.True(t, f.Account(robotLogin).Bot)

	require.NoError(t, errors.Join(f.GiveRole("HR", robotLogin, "admin"), f.SetLocked(robotLogin, true)))
	assert.Equal(t, []tool.Robot{{Name: "ci", Login: robotLogin, Disabled: "disabled", Stamps: sound[0].Stamps}}, f.robots())
	memberList, err := f.NewRun().MemberList(f.Ctx(), "HR")
	require.NoError(t, err)
	assert.False(t, memberList.Members[0].Bot, "another project's member list does not spare it")

	robot.Secret.Secret = password
	f.issue(robot)
	assert.Equal(t, sound, f.robots())
	assert.True(t, f.CanLogIn(robotLogin, password))
	assert.False(t, f.CanLogIn(robotLogin, old) || f.CanRead("HR", robotLogin))
}

func TestAUserWithARobotsNameIsLeftAlone(t *testing.T) {
	f := start(t, nexussim.Options{})
	robot := newRobot(f.ensure(dockerProject("PAY")), model.Developer)
	f.addUser(robotLogin)
	_, err := able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
	require.ErrorIs(t, err, tool.ErrNameTaken)
	require.NoError(t, able[tool.Robots](f).DeleteRobot(f.Ctx(), "PAY", "ci"))
	assert.True(t, f.CanLogIn(robotLogin, password))
	assert.Empty(t, f.robots())
}

func TestRobotsGoWithTheirOwnProjectEvenIfItsRolesAreGone(t *testing.T) {
	f := start(t, nexussim.Options{})
	spec, dotted := f.ensure(dockerProject("PAY")), dockerProject("EU")
	dotted.Name = "PAY.eu"
	f.issue(newRobot(spec, model.Viewer))
	f.issue(newRobot(f.ensure(dotted), model.Viewer))
	require.NoError(t, f.DeleteProject("PAY"))
	require.NoError(t, f.NewRun().DeleteProject(f.Ctx(), spec, false))
	assert.False(t, f.HasAccount(robotLogin) || f.exists(security+"/roles/robot.pay.ci.mark"))
	assert.True(t, f.HasAccount("robot.pay.eu.ci"))
}

func TestEveryStepOfARobotMayFail(t *testing.T) {
	for _, rotates := range []bool{false, true} {
		for step, came := 0, true; came; step++ {
			f := start(t, older)
			f.Options.Transport.Retry.Max = 0
			spec := f.ensure(dockerProject("PAY"))
			robot, old := newRobot(spec, model.Developer), ""
			if rotates {
				old = f.issue(newRobot(spec, model.Viewer))
			}
			client := able[tool.Robots](f)
			reached := f.FailNthWrite(step/2+1, step%2 == 1)
			_, err := client.IssueRobot(f.Ctx(), robot)
			came = reached()
			assert.Equal(t, came, err != nil, "step %d", step)
			if f.CanLogIn(robotLogin, old) {
				assert.False(t, f.CanWrite("PAY", robotLogin), "the old secret gains nothing")
			} else if rotates {
				assert.Equal(t, []tool.Stamp{robot.Stamp}, f.robots()[0].Stamps, "the dead secret shows")
			}

			credential, err := client.IssueRobot(f.Ctx(), robot)
			require.NoError(t, err, "step %d", step)
			_, writes := f.RobotCan("PAY", robotLogin, credential.Secret.Secret)
			assert.True(t, writes)

			reached = f.FailNthWrite(step/2+1, step%2 == 1)
			err = client.DeleteRobot(f.Ctx(), "PAY", "ci")
			assert.Equal(t, reached(), err != nil, "step %d", step)
			require.NoError(t, client.DeleteRobot(f.Ctx(), "PAY", "ci"))
			assert.False(t, f.HasAccount(robotLogin))
		}
	}
}
