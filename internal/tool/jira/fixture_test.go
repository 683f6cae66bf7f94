package jira_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
)

const (
	apiPrefix  = "/rest/api/2"
	schemeName = "DevOps Permission Scheme"
	password   = "s3cret-Sample"
)

type fixture struct {
	*simtest.Site
	*jirasim.Server
}

func start(t *testing.T, options jirasim.Options) *fixture {
	t.Helper()
	server := jirasim.New(options)
	return &fixture{Site: simtest.NewSite(t, jira.Kind(), jirasim.Spec(), server), Server: server}
}

// callOf writes a request as "GET /project/PAY".
func callOf(r *http.Request) string {
	return r.Method + " " + strings.TrimPrefix(r.URL.Path, apiPrefix)
}

// answer replaces the answer to every call that starts with prefix.
func (f *fixture) answer(prefix string, status int, body string) {
	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if !strings.HasPrefix(callOf(r), prefix) {
			return false
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
		return true
	})
}

// byHand calls the simulator as an administrator would, and returns the answer's body.
func (f *fixture) byHand(call, body string) []byte {
	f.Helper()
	method, path, _ := strings.Cut(call, " ")
	request := httptest.NewRequest(method, apiPrefix+path, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+jirasim.New(jirasim.Options{}).Credentials().Token)
	request.Header.Set("Content-Type", "application/json")
	if strings.Contains(path, "/attribute/") {
		request.Header.Set("Content-Type", "text/plain")
	}
	recorder := httptest.NewRecorder()
	f.ServeHTTP(recorder, request)
	require.Less(f, recorder.Code, 300, "%s: %s", call, recorder.Body)
	return recorder.Body.Bytes()
}

func inspect[T any](f *fixture, path string) (observed T) {
	f.Helper()
	require.NoError(f, json.Unmarshal(f.byHand("GET "+path, ""), &observed))
	return observed
}

type entity struct {
	ID          int
	Name        string
	Actors      []entity
	Permissions []struct {
		ID         int
		Permission string
	}
}

func (f *fixture) sharedSchemes() []entity {
	all := inspect[map[string][]entity](f, "/permissionscheme?expand=permissions")["permissionSchemes"]
	return slices.DeleteFunc(all, func(e entity) bool { return e.Name != schemeName })
}

func (f *fixture) schemePath() string {
	return fmt.Sprint("/permissionscheme/", f.sharedSchemes()[0].ID)
}

func (f *fixture) roleID(name string) int {
	roles := inspect[[]entity](f, "/role")
	return roles[slices.IndexFunc(roles, func(e entity) bool { return e.Name == name })].ID
}

func specOf(key string) tool.ProjectSpec {
	return tool.ProjectSpec{Key: model.Key(key), Name: tool.ProjectName(key), Title: "Project " + key}
}

var pay = specOf("PAY")

// handMadeProject makes PAY as Jira's own pages would.
func (f *fixture) handMadeProject(lead string) {
	f.byHand("POST /project", fmt.Sprintf(`{"key":"PAY","name":"Project PAY","lead":%q,"projectTypeKey":"software"}`, lead))
}

func (f *fixture) person(login string) tool.Account {
	f.Helper()
	require.NoError(f, f.AddAccount(login, "someone@example.com", "Sam Sample", password))
	return f.Account(tool.Login(login))
}

// drift returns the objects that differ from the wanted ones.
func (f *fixture) drift(spec tool.ProjectSpec) (tool.Objects, []tool.Grant) {
	f.Helper()
	wanted, project := f.Wanted(spec), f.Read(spec)
	differing := tool.Objects{}
	for key, value := range wanted {
		if project.Objects[key] != value {
			differing[key] = project.Objects[key]
		}
	}
	return differing, project.Excess
}

func (f *fixture) requireNoDrift(spec tool.ProjectSpec) {
	f.Helper()
	objects, excess := f.drift(spec)
	require.Empty(f, objects)
	require.Empty(f, excess)
}

func (f *fixture) content(spec tool.ProjectSpec) []string {
	f.Helper()
	observed, err := f.NewRun().Content(f.Context(), spec)
	require.NoError(f, err)
	return observed
}

func newAccount(login tool.Login) tool.NewAccount { return simtest.NewAccount(login, password) }

// able connects a new run, as a tool with that ability.
func able[Ability any](f *fixture) Ability {
	f.Helper()
	return as[Ability](f, f.NewRun())
}

func as[Ability any](f *fixture, client tool.Tool) Ability {
	f.Helper()
	ability, has := client.(Ability)
	require.True(f, has)
	return ability
}

func (f *fixture) logIn(login string) {
	f.Helper()
	request, recorder := httptest.NewRequest(http.MethodGet, apiPrefix+"/myself", nil), httptest.NewRecorder()
	request.SetBasicAuth(login, password)
	f.ServeHTTP(recorder, request)
	require.Equal(f, http.StatusOK, recorder.Code)
}
