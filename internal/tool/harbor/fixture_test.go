package harbor_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/harbor"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const (
	oldPassword = "Old-Example-1"
	newPassword = "New-Example-2"
)

var pay = tool.ProjectSpec{Key: "PAY", Name: "pay"}

// fixture is a simulated Harbor with a clock that only the test moves.
type fixture struct {
	*simtest.Site
	*harborsim.Server
	elapsed atomic.Int64
}

func start(t *testing.T, options harborsim.Options) *fixture {
	t.Helper()
	f, epoch := &fixture{}, time.Now()
	options.Now = func() time.Time { return epoch.Add(time.Duration(f.elapsed.Load())) }
	f.Server = harborsim.New(options)
	f.Site = simtest.NewSite(t, harbor.Kind(), harborsim.Spec(), f.Server)
	f.Watch(func(r *http.Request) { assert.NotEmpty(t, f.RouteOf(r), "no evidence for %s %s", r.Method, r.URL.Path) })
	return f
}

func (f *fixture) wait(d time.Duration) { f.elapsed.Add(int64(d)) }

// send reaches the simulator without the client.
func (f *fixture) send(login, password, method, path, body string) *httptest.ResponseRecorder {
	if !strings.HasPrefix(path, "/v2/") {
		path = "/api/v2.0" + path
	}
	request := httptest.NewRequest(method, path, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	request.SetBasicAuth(login, password)
	answer := httptest.NewRecorder()
	f.ServeHTTP(answer, request)
	return answer
}

var adminPassword = harborsim.New(harborsim.Options{}).Credentials().Password

func (f *fixture) byHand(method, path, body string) []byte {
	f.Helper()
	answer := f.send("admin", adminPassword, method, path, body)
	require.Less(f, answer.Code, 300, answer.Body.String())
	return answer.Body.Bytes()
}

func parse[T any](t testing.TB, data []byte) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(data, &value))
	return value
}

func (f *fixture) addPerson(login string) tool.Account {
	f.Helper()
	require.NoError(f, f.AddAccount(login, fmt.Sprintf("%x@example.com", login), "Ada Example", oldPassword))
	return f.Account(tool.Login(login))
}

func (f *fixture) comment(account tool.Account) string {
	return parse[struct{ Comment string }](f, f.byHand(http.MethodGet, "/users/"+account.ID, "")).Comment
}

func (f *fixture) setComment(account tool.Account, comment string) {
	f.byHand(http.MethodPut, "/users/"+account.ID, fmt.Sprintf(`{"email":%q,"realname":%q,"comment":%q}`, account.Email, account.FullName, comment))
}

// inStep reports whether a new run finds the project as declared.
func (f *fixture) inStep(spec tool.ProjectSpec) bool {
	f.Helper()
	wanted := f.Wanted(spec)
	project, err := f.NewRun().ReadProject(f.Ctx(), spec)
	if errors.Is(err, tool.ErrNotFound) {
		return false
	}
	require.NoError(f, err)
	return maps.Equal(wanted, project.Objects) && *project.Retired == spec.Retired
}

// addLimitedPay makes PAY with a storage limit, and with a quota whose ID is not the project's.
func (f *fixture) addLimitedPay() {
	require.Equal(f, http.StatusConflict, f.send("admin", adminPassword, http.MethodPost, "/projects", `{"project_name":"library"}`).Code)
	f.byHand(http.MethodPost, "/projects", fmt.Sprintf(`{"project_name":"pay","storage_limit":%d}`, payLimit))
}

const (
	payLimit  int64 = 5 << 30
	payQuota        = "/quotas/2"
	payLabels       = "/labels?scope=p&project_id=3"
)

func (f *fixture) limitOf(project string) int64 {
	type summary struct {
		Quota struct{ Hard struct{ Storage int64 } }
	}
	return parse[summary](f, f.byHand(http.MethodGet, "/projects/"+project+"/summary", "")).Quota.Hard.Storage
}

func (f *fixture) adaIn(project tool.ProjectName) tool.Member {
	f.Helper()
	memberList, err := f.NewRun().MemberList(f.Ctx(), project)
	require.NoError(f, err)
	for _, member := range memberList.Members {
		if member.Login == "ada" {
			return member
		}
	}
	return tool.Member{Login: "ada"}
}

// useRobot switches to a new system robot with the rights, each written as "resource action action...".
func (f *fixture) useRobot(system, allProjects []string) { f.useRobotOn("*", system, allProjects) }

func (f *fixture) useRobotOn(project string, system, inProject []string) {
	access := func(lines []string) string {
		var entries []string
		for _, line := range lines {
			words := strings.Fields(line)
			for _, action := range words[1:] {
				entries = append(entries, fmt.Sprintf(`{"resource":%q,"action":%q}`, words[0], action))
			}
		}
		return strings.Join(entries, ",")
	}
	robot := parse[struct{ Name, Secret string }](f, f.byHand(http.MethodPost, "/robots", fmt.Sprintf(
		`{"name":"limited","level":"system","duration":-1,"permissions":[`+
			`{"kind":"system","namespace":"/","access":[%s]},{"kind":"project","namespace":%q,"access":[%s]}]}`,
		access(system), project, access(inProject))))
	f.Options.Transport.Credentials = transport.Credentials{Username: robot.Name, Token: robot.Secret}
}

func newAccount(login tool.Login) tool.NewAccount { return simtest.NewAccount(login, oldPassword) }

// as is the client with one of its abilities.
func as[Ability any](f *fixture, client tool.Tool) Ability {
	f.Helper()
	ability, has := client.(Ability)
	require.True(f, has)
	return ability
}

func newRunAs[Ability any](f *fixture) Ability { return as[Ability](f, f.NewRun()) }

func (f *fixture) otherGrants() []tool.Grant {
	f.Helper()
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return grants
}

// addRobot makes a robot that lives a day, and may push and create robots: the project's own, or for "*" the system's.
func (f *fixture) addRobot(login, password, name, project, description string) tool.Credential {
	f.Helper()
	level := "project"
	if project == "*" {
		level = "system"
	}
	answer := f.send(login, password, http.MethodPost, "/robots", fmt.Sprintf(`{"name":%q,"level":%q,"description":%q,"duration":1,"permissions":[`+
		`{"kind":"project","namespace":%q,"access":[{"resource":"repository","action":"push"},{"resource":"robot","action":"create"}]}]}`,
		name, level, description, project))
	require.Equal(f, http.StatusCreated, answer.Code, answer.Body.String())
	robot := parse[struct{ Name, Secret string }](f, answer.Body.Bytes())
	return tool.Credential{Login: tool.Login(robot.Name), Secret: tool.Password{Secret: robot.Secret}}
}
