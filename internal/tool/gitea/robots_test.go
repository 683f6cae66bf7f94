package gitea_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func newStamp() tool.Stamp { return tool.NewStamp(model.DateOf(time.Now())) }

func (f fixture) issue(spec tool.ProjectSpec) (robot tool.RobotSpec, login, secret string) {
	f.Helper()
	robot = tool.RobotSpec{Key: spec.Key, Project: spec.Name, Name: "ci", Role: model.Developer, Stamp: newStamp()}
	credential, err := able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
	require.NoError(f, err)
	return robot, string(credential.Login), credential.Secret.Secret
}

func (f fixture) robots(spec tool.ProjectSpec) []tool.Robot {
	f.Helper()
	robots, err := able[tool.Robots](f).Robots(f.Ctx(), spec.Name)
	require.NoError(f, err)
	return robots
}

func TestARobotHasNoMoreThanThePublicElsewhere(t *testing.T) {
	f := start(t)
	spec, _ := f.addProject()
	_, other := f.addProject()
	f.addRepository(other, "open", false)
	f.addRepository(other, "secret", true)
	_, login, secret := f.issue(spec)
	for _, visibility := range []string{"private", "limited", "public"} {
		f.do(http.MethodPatch, "/orgs/"+other, fields{"visibility": visibility})
		assert.Equal(t, visibility == "public", f.server.CanClone(other+"/open", login, secret), visibility)
		assert.False(t, f.server.CanClone(other+"/secret", login, secret), visibility)
	}
	assert.False(t, f.server.CanPush(other+"/open", login, secret))

	robot := giteaserver.Caller{Login: login, Password: secret}
	for path, body := range map[string]fields{
		"/users/" + login + "/tokens": {"name": "more", "scopes": []string{"all"}},
		"/user/keys":                  {"title": "more", "key": giteaserver.PublicKey()},
		"/orgs":                       {"username": newLogin()},
		"/user/repos":                 {"name": "more"},
	} {
		assert.GreaterOrEqual(t, f.server.Status(robot, http.MethodPost, path, body), http.StatusBadRequest, path)
	}
	assert.True(t, f.account(login).Bot)
}

func TestARobotChangedByHandShowsAndIsMended(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	_, login, _ := f.issue(spec)
	for name, change := range map[string]func() error{
		"locked":          func() error { return f.server.SetLocked(login, true) },
		"unrestricted":    func() error { return f.server.EditAccount(login, fields{"restricted": false}) },
		"administrator":   func() error { return f.server.MakeSystemAdmin(login) },
		"out of teams":    func() error { return f.server.TakeRoles(key, login) },
		"in a second one": func() error { return f.server.Join(key, "Admin", login) },
	} {
		require.NoError(t, change())
		robot := f.robots(spec)[0]
		assert.True(t, robot.Role == model.NoRole || robot.Disabled != "", name)
		issued, _, _ := f.issue(spec)
		require.NoError(t, able[tool.Robots](f).RevokeOthers(f.Ctx(), issued))
		assert.Equal(t, []tool.Robot{{Name: "ci", Login: tool.Login(login), Role: model.Developer, Stamps: []tool.Stamp{issued.Stamp}}}, f.robots(spec), name)
	}
}

func TestNobodyPassesForARobot(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := "robot-" + f.Read(spec).ID + "-ci"
	require.NoError(t, f.server.RenameAccount(f.addMember(key, "Developer"), login))
	assert.False(t, f.member(f.NewRun(), spec, login).Bot)
	assert.Empty(t, f.robots(spec))
	_, err := able[tool.Robots](f).IssueRobot(f.Ctx(), tool.RobotSpec{Project: spec.Name, Name: "ci", Role: model.Viewer, Stamp: newStamp()})
	require.ErrorIs(t, err, tool.ErrNameTaken)
	require.NoError(t, able[tool.Robots](f).DeleteRobot(f.Ctx(), spec.Name, "ci"))
	assert.True(t, f.server.CanLogIn(login, password))

	other, _ := f.addProject()
	_, login, _ = f.issue(other)
	require.NoError(t, f.server.Join(key, "Viewer", login))
	assert.False(t, f.member(f.NewRun(), spec, login).Bot, "another project's robot")
}

func TestARobotThatCannotBeDeletedIsOutAllTheSame(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	_, login, _ := f.issue(spec)
	require.NoError(t, f.server.AddPackage(login))
	require.NoError(t, f.server.GrantBelow(key, login))
	require.NoError(t, able[tool.Robots](f).DeleteRobot(f.Ctx(), spec.Name, "ci"))
	assert.Contains(t, f.Warned(), "its account stays")
	assert.Zero(t, f.server.RobotSecrets(key, "ci"))
	assert.Empty(t, f.server.Roles(key, login))
	assert.False(t, f.server.HasGrantBelow(key, login))
}

func TestIssuingIsRepeatableFromAnyPoint(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	for n, reached := 1, true; reached; n++ {
		robot := tool.RobotSpec{Project: spec.Name, Name: model.RobotName(fmt.Sprint("ci", n)), Role: model.Viewer, Stamp: newStamp()}
		robots := able[tool.Robots](f)
		failed := f.FailNthWrite(n, true)
		_, _ = robots.IssueRobot(f.Ctx(), robot)
		reached = failed()
		credential, err := robots.IssueRobot(f.Ctx(), robot)
		require.NoError(t, err)
		assert.Equal(t, 1, f.server.RobotSecrets(key, string(robot.Name)))
		assert.Equal(t, http.StatusOK, f.server.Status(giteaserver.Caller{Token: credential.Secret.Secret}, http.MethodGet, "/packages/"+key, nil))
	}
}

func TestAPromotionThatWasCutShortShows(t *testing.T) {
	f := start(t)
	spec, _ := f.addProject()
	robot := tool.RobotSpec{Project: spec.Name, Name: "ci", Role: model.Viewer, Stamp: newStamp()}
	_, err := able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
	require.NoError(t, err)
	require.Equal(t, model.Viewer, f.robots(spec)[0].Role)

	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPost {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		server.ServeHTTP(w, r)
	})
	robot.Role, robot.Stamp = model.Developer, newStamp()
	_, err = able[tool.Robots](f).IssueRobot(f.Ctx(), robot)
	require.Error(t, err)
	assert.Equal(t, model.NoRole, f.robots(spec)[0].Role, "its only token cannot push")
}

func TestARobotThatAdministersARepositoryIsReported(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	_, login, secret := f.issue(spec)
	require.NoError(t, f.server.GrantBelow(key, login))
	repository := "/repos/" + key + "/sample"
	f.Ensure(simtest.Retired(spec))
	require.Equal(t, http.StatusOK, f.server.Status(giteaserver.Caller{Token: secret}, http.MethodPatch, repository, fields{"archived": false}))
	revocable := f.grantsOf(f.NewRun(), spec, login)[0]
	assert.Equal(t, []tool.Grant{{
		Kind: tool.RepositoryGrant, Login: tool.Login(login), PrincipalKind: model.RobotPrincipal, Level: model.Admin, Detail: "admin on repository sample, as a collaborator",
		Repository: revocable.Repository, Ref: revocable.Ref,
	}}, f.otherGrants(spec))

	f.do(http.MethodPut, repository+"/collaborators/"+login, fields{"permission": "write"})
	assert.Empty(t, f.otherGrants(spec), "no more than a robot's role")
}
