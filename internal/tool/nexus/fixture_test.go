package nexus_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

const (
	password = "a sample password"
	security = "/service/rest/v1/security"
	registry = "/repository/docker-registry"
)

var (
	older = nexussim.Options{Version: "3.89.0-09"}

	allTypes = tool.Repositories{
		"docker": {},
		"maven":  {Name: "maven-releases", Path: "com/example/pay"},
		"npm":    {Name: "npm-hosted"},
		"raw":    {Name: "raw-hosted"},
	}
)

type fixture struct {
	*simtest.Site
	*nexussim.Server
}

func start(t *testing.T, options nexussim.Options) *fixture {
	t.Helper()
	server := nexussim.New(options)
	return &fixture{Site: simtest.NewSite(t, nexus.Kind(), nexussim.Spec(), server), Server: server}
}

func project(key string, repositories tool.Repositories) tool.ProjectSpec {
	return tool.ProjectSpec{Key: model.Key(key), Name: tool.ProjectName(key), Repositories: repositories}
}

func dockerProject(key string) tool.ProjectSpec { return project(key, tool.DefaultRepositories()) }

func account(login string) tool.Account { return tool.Account{ID: login, Login: tool.Login(login)} }

func member(login string) tool.Member { return tool.Member{ID: login, Login: tool.Login(login)} }

func (f *fixture) ensure(spec tool.ProjectSpec) tool.ProjectSpec {
	f.Helper()
	f.Ensure(spec)
	require.Equal(f, f.Wanted(spec), f.Read(spec).Objects)
	return spec
}

func (f *fixture) addUser(login string) {
	f.Helper()
	require.NoError(f, f.AddAccount(login, "someone@example.com", "Ada Example", password))
}

func (f *fixture) setRole(client tool.Tool, key, login string, role model.Role) {
	f.Helper()
	err := changeRole(f.Ctx(), client, tool.ProjectName(key), account(login), role)
	require.NoError(f, err)
}

func (f *fixture) join(key, login string, role model.Role) {
	f.Helper()
	f.addUser(login)
	f.setRole(f.NewRun(), key, login, role)
}

// as sends a request straight to the simulator. With no login it is anonymous.
func (f *fixture) as(login, method, path, body string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, path, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	if admin := f.Credentials(); login == admin.Username {
		request.SetBasicAuth(login, admin.Password)
	} else if login != "" {
		request.SetBasicAuth(login, password)
	}
	answer := httptest.NewRecorder()
	f.ServeHTTP(answer, request)
	return answer
}

func (f *fixture) may(login, method, path string) bool {
	status := f.as(login, method, path, "data").Code
	return status != http.StatusUnauthorized && status != http.StatusForbidden
}

func (f *fixture) byHand(method, path, body string) {
	f.Helper()
	answer := f.as("admin", method, path, body)
	require.Less(f, answer.Code, 300, answer.Body.String())
}

func (f *fixture) upload(path string) { f.byHand(http.MethodPut, path, "12345") }

func (f *fixture) exists(path string) bool {
	return f.as("admin", http.MethodGet, path, "").Code == http.StatusOK
}

func observed[T any](f *fixture, path string) (object T) {
	f.Helper()
	answer := f.as("admin", http.MethodGet, security+path, "")
	require.Equal(f, http.StatusOK, answer.Code, path)
	require.NoError(f, json.Unmarshal(answer.Body.Bytes(), &object))
	return object
}

type observedUser struct {
	UserID       string   `json:"userId"`
	FirstName    string   `json:"firstName"`
	LastName     string   `json:"lastName"`
	EmailAddress string   `json:"emailAddress"`
	Source       string   `json:"source"`
	Status       string   `json:"status"`
	Roles        []string `json:"roles"`
}

func (f *fixture) user(login string) observedUser {
	f.Helper()
	found := observed[[]observedUser](f, "/users?userId="+login)
	return found[slices.IndexFunc(found, func(u observedUser) bool { return u.UserID == login })]
}

func (f *fixture) putUser(u observedUser) {
	f.Helper()
	body, err := json.Marshal(u)
	require.NoError(f, err)
	f.byHand(http.MethodPut, security+"/users/"+u.UserID, string(body))
}

func (f *fixture) assignToAda(roles ...string) {
	f.Helper()
	u := f.user("ada")
	u.Roles = append(u.Roles, roles...)
	f.putUser(u)
}

func without(items []string, unwanted string) []string {
	return slices.DeleteFunc(items, func(item string) bool { return item == unwanted })
}

func newAccount(login tool.Login) tool.NewAccount { return simtest.NewAccount(login, password) }

// able is a new run, as one that has the ability.
func able[Ability any](site interface {
	require.TestingT
	NewRun() tool.Tool
},
) Ability {
	ability, has := site.NewRun().(Ability)
	require.True(site, has)
	return ability
}

func newRobot(in tool.ProjectSpec, role model.Role) tool.RobotSpec {
	return tool.RobotSpec{Key: in.Key, Project: in.Name, Name: "ci", Role: role, Stamp: tool.NewStamp("2027-03-31")}
}

// changeRole gives SetRole the assignments that the member list shows, as the provider does.
func changeRole(ctx context.Context, client tool.Tool, name tool.ProjectName, who tool.Account, role model.Role) error {
	list, err := client.MemberList(ctx, name)
	if err != nil {
		return err
	}
	var assignments []tool.Assignment
	for _, m := range list.Members {
		if m.Login.Is(who.Login) {
			assignments = m.Assignments
		}
	}
	_, err = client.SetRole(ctx, name, who, assignments, role)
	return err
}
