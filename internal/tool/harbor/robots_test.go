package harbor_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// firstRobot is the path of the first robot on a server whose credentials are admin's.
const firstRobot = "/robots/1"

func today() model.Date { return model.DateOf(time.Now()) }

func ci() tool.RobotSpec {
	return tool.RobotSpec{Key: pay.Key, Project: pay.Name, Name: "ci", Role: model.Developer, Stamp: tool.NewStamp(today())}
}

func (f *fixture) issue(spec tool.RobotSpec) tool.Credential {
	f.Helper()
	credential, err := newRunAs[tool.Robots](f).IssueRobot(f.Ctx(), spec)
	require.NoError(f, err)
	return credential
}

func (f *fixture) robotsOfPay() []tool.Robot {
	f.Helper()
	robots, err := newRunAs[tool.Robots](f).Robots(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return robots
}

func (f *fixture) pushes(credential tool.Credential) bool {
	_, writes := f.RobotCan("PAY", string(credential.Login), credential.Secret.Secret)
	return writes
}

func (f *fixture) editFirstRobot(old, replacement string) {
	f.Helper()
	before := string(f.byHand(http.MethodGet, firstRobot, ""))
	require.Contains(f, before, old)
	f.byHand(http.MethodPut, firstRobot, strings.Replace(before, old, replacement, 1))
}

func TestARobotTakesAChosenSecret(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	spec := ci()
	for _, spec.Secret.Secret = range []string{oldPassword, newPassword, newPassword} {
		assert.Equal(t, tool.Credential{Login: "robot$pay+ci", Secret: spec.Secret}, f.issue(spec))
		assert.True(t, f.pushes(tool.Credential{Login: "robot$pay+ci", Secret: spec.Secret}))
	}
	spec.Secret.Secret = "no-capitals-1"
	simtest.RequireRule(t, newRunAs[tool.Robots](f).CheckRobot(spec), tool.FieldSecret, "upper-case")
}

func TestAnEchoedSecretIsRedacted(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.issue(ci())
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method != http.MethodPatch {
			server.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(http.StatusBadRequest)
		_, _ = io.Copy(w, r.Body)
	})
	_, err := newRunAs[tool.Robots](f).IssueRobot(f.Ctx(), ci())
	assert.ErrorContains(t, err, `"secret":"[redacted]"`)
}

func TestAnExpiredRobotIsRevivedUntilTheWantedDay(t *testing.T) {
	const age = 40 * 24 * time.Hour
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	spec := ci()
	spec.ExpiresAt = today().Plus(-10)
	f.wait(-age)
	f.issue(spec)
	f.wait(age)
	assert.Equal(t, "expired", f.robotsOfPay()[0].Disabled)

	for _, days := range []struct{ last, firstWithout model.Date }{{today().Plus(30), today().Plus(31)}, {}} {
		spec.ExpiresAt = days.last
		assert.True(t, f.pushes(f.issue(spec)))
		assert.Equal(t, []tool.Robot{{Name: "ci", Login: "robot$pay+ci", Role: model.Developer, Stamps: []tool.Stamp{spec.Stamp}, ExpiresAt: days.firstWithout}}, f.robotsOfPay())
	}
}

func TestAChangeToARobotByHandShowsAndIsMended(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*fixture)
		read   tool.Robot
	}{
		"new secret": {func(f *fixture) { f.byHand(http.MethodPatch, firstRobot, "{}") }, tool.Robot{Role: model.Developer}},
		"disabled":   {func(f *fixture) { f.editFirstRobot(`"disable":false`, `"disable":true`) }, tool.Robot{Role: model.Developer, Disabled: "disabled"}},
		"widened":    {func(f *fixture) { f.editFirstRobot(`"list"`, `"delete"`) }, tool.Robot{}},
		"note added": {func(f *fixture) { f.editFirstRobot("Managed by", "Ask ada. Managed by") }, tool.Robot{Role: model.Developer}},
	} {
		f := start(t, harborsim.Options{})
		f.Ensure(pay)
		old := f.issue(ci())
		f.wait(4 * time.Second)
		c.change(f)
		c.read.Name, c.read.Login = "ci", old.Login
		c.read.Stamps = []tool.Stamp{""}
		assert.Equal(t, []tool.Robot{c.read}, f.robotsOfPay(), name)
		assert.True(t, f.pushes(f.issue(ci())), name)
		assert.False(t, f.pushes(old), name)
	}
}

func TestARobotThatSomeoneElseMadeIsLeftAlone(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	theirs, robots := f.addRobot("admin", adminPassword, "ci", "pay", ""), newRunAs[tool.Robots](f)
	assert.Empty(t, f.Written(func() {
		_, err := robots.IssueRobot(f.Ctx(), ci())
		assert.ErrorIs(t, err, tool.ErrNameTaken)
		assert.NoError(t, robots.DeleteRobot(f.Ctx(), pay.Name, "ci"))
	}))
	assert.Empty(t, f.robotsOfPay())
	assert.True(t, f.pushes(theirs))
	assert.Contains(t, f.Warned(), "so it is not deleted")
}

func TestARobotIsReplacedWhereItCannotBeUpdated(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	f.Wrap(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut || r.Method == http.MethodPatch {
			http.Error(w, `{"errors":[{"code":"FORBIDDEN","message":"forbidden"}]}`, http.StatusForbidden)
			return
		}
		server.ServeHTTP(w, r)
	})
	old, spec := f.issue(ci()), ci()
	fresh := f.issue(spec)
	assert.False(t, f.pushes(old))
	assert.Equal(t, []tool.Stamp{spec.Stamp}, f.robotsOfPay()[0].Stamps)

	spec.Secret.Secret = newPassword
	_, err := newRunAs[tool.Robots](f).IssueRobot(f.Ctx(), spec)
	require.ErrorContains(t, err, "the rights that the Harbor guide lists")
	assert.True(t, f.pushes(fresh), "a secret that cannot be set ends no other")
}

func TestARobotThatLacksARightCannotHandItOut(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.useRobot(readingSystemRights, append([]string{"robot create list"}, leastProjectRights...))
	_, err := newRunAs[tool.Robots](f).IssueRobot(f.Ctx(), ci())
	assert.ErrorContains(t, err, "the rights that the Harbor guide lists")
}

func TestARetiredProjectsRobotCannotEvenRetag(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	credential := f.issue(ci())
	tag := func(name int) int {
		return f.send(string(credential.Login), credential.Secret.Secret, http.MethodPut, fmt.Sprint("/v2/pay/app/manifests/", name), "{}").Code
	}
	require.Equal(t, http.StatusCreated, tag(1))
	f.wait(time.Hour)
	f.Ensure(simtest.Retired(pay))
	assert.Equal(t, http.StatusForbidden, tag(2))
	credential = f.issue(ci())
	assert.Equal(t, http.StatusForbidden, tag(2))
	f.wait(time.Hour)
	f.Ensure(pay)
	assert.Equal(t, http.StatusCreated, tag(2))
	assert.Len(t, f.robotsOfPay()[0].Stamps, 1)
}

func TestAnInterruptedIssueNeverShowsAStampWhoseSecretFails(t *testing.T) {
	withSecret := func(secret string) tool.RobotSpec {
		spec := ci()
		spec.Secret.Secret = secret
		return spec
	}
	old, fresh := withSecret(oldPassword), withSecret(newPassword)
	secrets := map[tool.Stamp]tool.Password{old.Stamp: old.Secret, fresh.Stamp: fresh.Secret}
	for name, prepare := range map[string]func(*fixture){
		"create": func(f *fixture) { f.Ensure(pay) },
		"rotate": func(f *fixture) { f.Ensure(pay); f.issue(old) },
	} {
		t.Run(name, func(t *testing.T) {
			sweep(t, scenario{
				prepare: prepare,
				work: func(f *fixture, client tool.Tool) error {
					_, err := as[tool.Robots](f, client).IssueRobot(f.Ctx(), fresh)
					return err
				},
				check: func(f *fixture, _ bool) {
					for _, robot := range f.robotsOfPay() {
						for _, stamp := range robot.Stamps {
							assert.True(f, f.pushes(tool.Credential{Login: robot.Login, Secret: secrets[stamp]}))
						}
					}
					assert.True(f, f.pushes(f.issue(fresh)))
				},
			})
		})
	}
}

func TestRetiringDoesNotHideASecretThatWasSetByHand(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.issue(ci())
	f.wait(time.Minute)
	f.byHand(http.MethodPatch, firstRobot, "{}")
	f.Ensure(simtest.Retired(pay))
	assert.Equal(t, []tool.Stamp{""}, f.robotsOfPay()[0].Stamps)
}

func TestRobotsCannotBeToldWithoutTheRightToListThem(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	f.useRobot(readingSystemRights, leastProjectRights)
	_, err := newRunAs[tool.Robots](f).Robots(f.Ctx(), pay.Name)
	require.ErrorIs(t, err, tool.ErrUnsupported)
	assert.ErrorContains(t, err, `"Robot: list" on all projects`)
}

func TestARobotThatLostItsDescriptionIsKnownByItsMaker(t *testing.T) {
	const path = "/robots/2"
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	credential := f.issue(ci())
	edited := regexp.MustCompile(`Managed by[^"]*`).ReplaceAllString(string(f.byHand(http.MethodGet, path, "")), "for the build")
	f.byHand(http.MethodPut, path, edited)
	// The same rights and no mark, but another maker.
	f.byHand(http.MethodPost, "/robots", strings.Replace(edited, string(credential.Login), "theirs", 1))

	assert.Equal(t, []tool.Robot{{Name: "ci", Login: credential.Login, Role: model.Developer, Stamps: []tool.Stamp{""}}}, f.robotsOfPay())
	robots := newRunAs[tool.Robots](f)
	require.NoError(t, robots.DeleteRobot(f.Ctx(), pay.Name, "ci"))
	require.NoError(t, robots.DeleteRobot(f.Ctx(), pay.Name, "theirs"))
	assert.False(t, f.pushes(credential))
	assert.Equal(t, 1, f.RobotSecrets("PAY", "theirs"))
}

func (f *fixture) rightsOfRobot(credential tool.Credential) []string {
	return f.rightsWith(string(credential.Login), credential.Secret.Secret, "/project/2")
}

func TestANewRobotReadsArtifactsAndTheirScanReports(t *testing.T) {
	f := start(t, harborsim.Options{Robot: true})
	f.Ensure(pay)
	spec := ci()
	spec.Role = model.Viewer
	assert.ElementsMatch(t,
		[]string{"artifact list", "artifact read", "artifact-addition read", "repository list", "repository pull"},
		f.rightsOfRobot(f.issue(spec)))
}

func TestARobotGoesWithoutArtifactsIfItsMakerDoes(t *testing.T) {
	f := start(t, harborsim.Options{})
	f.Ensure(pay)
	admin := f.Options.Transport.Credentials
	f.useRobot(readingSystemRights, append([]string{"robot create read list delete", "repository list pull push"}, leastProjectRights...))
	wanted := []string{"repository list", "repository pull", "repository push"}
	assert.ElementsMatch(t, wanted, f.rightsOfRobot(f.issue(ci())))

	f.Options.Transport.Credentials = admin
	assert.Equal(t, model.Developer, f.robotsOfPay()[0].Role, "it is no drift")
	assert.ElementsMatch(t, wanted, f.rightsOfRobot(f.issue(ci())), "a rotation adds no right")
}
