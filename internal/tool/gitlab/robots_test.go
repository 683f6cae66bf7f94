package gitlab_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

var gitlabSlot = tool.Slot{Robot: "ci", Tool: "gitlab"}

func today() model.Date { return model.DateOf(time.Now()) }

func newStamp() tool.Stamp { return tool.NewStamp(today()) }

func robotSpec(spec tool.ProjectSpec, name model.RobotName, role model.Role) tool.RobotSpec {
	return tool.RobotSpec{Key: spec.Key, Project: spec.Name, Name: name, Role: role, Stamp: newStamp()}
}

func (f *fixture) issue(spec tool.ProjectSpec, name model.RobotName, role model.Role) tool.Credential {
	f.Helper()
	robot := robotSpec(spec, name, role)
	credential, err := f.client.IssueRobot(f.Ctx(), robot)
	require.NoError(f, err)
	require.NoError(f, f.client.RevokeOthers(f.Ctx(), robot))
	return credential
}

// onlyRobot reads in a new run.
func (f *fixture) onlyRobot(spec tool.ProjectSpec) tool.Robot {
	f.Helper()
	f.reconnect()
	robots, err := f.client.Robots(f.Ctx(), spec.Name)
	require.NoError(f, err)
	require.Len(f, robots, 1)
	return robots[0]
}

func (f *fixture) robotCan(credential tool.Credential) string {
	switch read, write := f.RobotCan("PAY", string(credential.Login), credential.Secret.Secret); {
	case write:
		return "read write"
	case read:
		return "read"
	}
	return "nothing"
}

func TestTokenFitsWhatTheServerOffers(t *testing.T) {
	f := start(t, gitlabsim.Options{NoRegistry: true})
	spec := f.project("PAY")
	robot := robotSpec(spec, "ci", model.Viewer)
	robot.ExpiresAt = today().Plus(800)
	credential, err := f.client.IssueRobot(f.Ctx(), robot)
	require.NoError(t, err)
	assert.Equal(t, "read", f.robotCan(credential))
	assert.Equal(t, today().Plus(365), f.onlyRobot(spec).ExpiresAt)

	robot.Secret.Secret = secret
	simtest.RequireRule(t, f.client.CheckRobot(robot), tool.FieldSecret)
}

func TestRobotSeesNoInternalProject(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.project("PAY")
	f.byHand("PUT /groups/PAY?visibility=internal")
	assert.Equal(t, "nothing", f.robotCan(f.issue(f.project("HR"), "ci", model.Developer)))
}

func TestRobotDrift(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	robot := robotSpec(spec, "ci", model.Developer)
	made := f.byHand("POST /groups/PAY/access_tokens?scopes[]=api&access_level=30&name=devops-robot+ci+%s", robot.Stamp)
	assert.Equal(t, []tool.Stamp{robot.Stamp}, f.onlyRobot(spec).Stamps)

	rotated := f.byHand("POST /groups/PAY/access_tokens/%d/rotate", made.ID)
	assert.Equal(t, []tool.Stamp{""}, f.onlyRobot(spec).Stamps, "someone else has its secret")
	assert.Len(t, f.grants(spec), 1)
	f.byHand("POST /users/%d/block", made.UserID)
	assert.Equal(t, "blocked", f.onlyRobot(spec).Disabled)
	f.byHand("POST /users/%d/unblock", made.UserID)

	f.issue(spec, "ci", model.Developer)
	assert.Equal(t, "nothing", f.robotCan(tool.Credential{Login: "any", Secret: tool.Password{Secret: rotated.Token}}))
	require.NoError(t, f.Expire("PAY", "ghost"))
	expired := f.onlyRobot(spec)
	assert.Equal(t, "expired", expired.Disabled)
	assert.Empty(t, expired.Stamps)

	f.byHand("POST /groups/PAY/access_tokens?scopes[]=api&access_level=50&name=devops-robot+ci+%s", newStamp())
	assert.Equal(t, model.NoRole, f.onlyRobot(spec).Role)
	assert.Len(t, f.grants(spec), 1)
}

func TestOtherTokensAreLeftAlone(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	f.byHand("POST /groups/PAY/access_tokens?scopes[]=api&name=ci")
	neighbour := f.issue(spec, "ci-2", model.Viewer)
	f.issue(spec, "ci", model.Viewer)
	require.NoError(t, f.client.DeleteRobot(f.Ctx(), spec.Name, "ci"))
	assert.Equal(t, 1, f.RobotSecrets("PAY", "ci"))
	assert.Equal(t, "read", f.robotCan(neighbour))
}

func TestRotationInARetiredProject(t *testing.T) {
	for _, version := range []string{"18.0.0", "19.0.0"} {
		f := start(t, gitlabsim.Options{Version: version})
		spec := f.project("PAY")
		retired := f.retire(spec)
		credential := f.issue(spec, "ci", model.Developer)
		require.NoError(t, f.client.Deliver(f.Ctx(), spec.Name, gitlabSlot, credential, newStamp()))
		assert.NotContains(t, f.robotCan(credential), "write")
		assert.True(t, f.IsAsWanted(retired))
		_, err := f.client.Deliveries(f.Ctx(), spec.Name)
		assert.Equal(t, version == "19.0.0", errors.Is(err, tool.ErrUnsupported))

		require.NoError(t, f.client.Undeliver(f.Ctx(), spec.Name, gitlabSlot))
		_, delivered := f.Delivered("PAY", "ci", "gitlab")
		assert.Empty(t, delivered)
		f.ensure(spec)
		assert.Equal(t, "read write", f.robotCan(credential))
	}
}

func TestRotationSurvivesEveryFault(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	f.Options.Transport.Retry.Max = 0
	spec := f.project("PAY")
	rotate := func() error {
		robot := robotSpec(spec, "ci", model.Developer)
		credential, err := f.client.IssueRobot(f.Ctx(), robot)
		if err == nil {
			err = f.client.Deliver(f.Ctx(), spec.Name, gitlabSlot, credential, robot.Stamp)
		}
		if err == nil {
			err = f.client.RevokeOthers(f.Ctx(), robot)
		}
		return err
	}
	deliveredWorks := func() bool {
		login, delivered := f.Delivered("PAY", "ci", "gitlab")
		_, writes := f.RobotCan("PAY", login, delivered)
		return writes
	}
	f.reconnect()
	require.NoError(t, rotate())
	for _, takesEffect := range []bool{false, true} {
		for n, reached := 1, true; reached; n++ {
			wasReached := f.FailNthWrite(n, takesEffect)
			err := rotate()
			reached = wasReached()
			require.Equal(t, reached, transport.Passing(err), "write %d: %v", n, err)
			require.True(t, deliveredWorks(), "write %d left pipelines without a secret", n)
			require.NoError(t, rotate())
			require.True(t, deliveredWorks())
			require.Equal(t, 1, f.RobotSecrets("PAY", "ci"))
		}
	}
}

func TestASecondTokenHidesNothingOfTheFirst(t *testing.T) {
	f := start(t, gitlabsim.Options{})
	spec := f.project("PAY")
	f.issue(spec, "ci", model.Developer)
	second := f.byHand("POST /groups/PAY/access_tokens?scopes[]=api&access_level=20&expires_at=%s&name=devops-robot+ci+%s", today().Plus(2), newStamp())
	f.byHand("POST /users/%d/block", second.UserID)
	robot := f.onlyRobot(spec)
	assert.Len(t, robot.Stamps, 2)
	assert.Equal(t, tool.Robot{Name: "ci", Login: "devops-ci", Stamps: robot.Stamps, ExpiresAt: today().Plus(365)}, robot)
}

func TestNoRobotOutlivesItsDeletedGroup(t *testing.T) {
	for _, retired := range []bool{false, true} {
		f := start(t, gitlabsim.Options{})
		spec := f.project("PAY")
		id := f.group("PAY").ID
		credential := f.issue(spec, "ci", model.Developer)
		if retired {
			spec = f.retire(spec)
		}
		f.Proxy.Reset(func(_ int, request *http.Request) (fault proxy.Fault) {
			if request.Method == http.MethodDelete && request.URL.Path != fmt.Sprintf("/api/v4/groups/%d", id) {
				fault = proxy.Forbidden
			}
			return fault
		})
		require.ErrorContains(t, f.client.DeleteProject(f.Ctx(), spec, true), "revoke them in GitLab")

		f.reconnect()
		require.NoError(t, f.client.DeleteProject(f.Ctx(), spec, true))
		f.byHand("POST /groups/%d/restore", id)
		assert.Equal(t, "nothing", f.robotCan(credential))
	}
}

func TestTokenGetsTheLongestLifeThatTheServerAllows(t *testing.T) {
	for _, version := range []string{"17.0.0", "18.4.0", "19.0.0"} {
		for limit, days := range map[int]int{0: 365, 30: 30} {
			for _, asked := range []model.Date{"", today().Plus(372)} {
				f := start(t, gitlabsim.Options{Version: version, Enterprise: true, MaxTokenDays: limit})
				spec := f.project("PAY")
				robot := robotSpec(spec, "ci", model.Viewer)
				robot.ExpiresAt = asked
				_, err := f.client.IssueRobot(f.Ctx(), robot)
				require.NoError(t, err, version)
				assert.LessOrEqual(t, f.requests("POST /api/v4/groups/1/access_tokens"), 2)
				assert.Equal(t, today().Plus(days), f.onlyRobot(spec).ExpiresAt)
			}
		}
	}
}
