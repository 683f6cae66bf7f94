package gitlab_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

const secret = "Corr3ct-h0rse+staple"

// fixture keeps one run, in client, until reconnect starts the next.
type fixture struct {
	*simtest.Site
	*gitlabsim.Server
	client *gitlab.Client
}

func serve(t *testing.T, options gitlabsim.Options) *fixture {
	t.Helper()
	server := gitlabsim.New(options)
	f := &fixture{Site: simtest.NewSite(t, gitlab.Kind(), gitlabsim.Spec(), server), Server: server}
	f.Options.Settings = map[tool.SettingName]string{"parent_group": options.ParentGroup}
	f.Options.ManageUsers = !options.NotAdmin
	return f
}

func start(t *testing.T, options gitlabsim.Options) *fixture {
	f := serve(t, options)
	f.reconnect()
	return f
}

func (f *fixture) reconnect() {
	f.Proxy.Reset(nil)
	var able bool
	f.client, able = f.NewRun().(*gitlab.Client)
	require.True(f, able)
	f.Proxy.Reset(nil)
}

// answer has the fields that tests look at, of any object.
type answer struct {
	ID             int    `json:"id"`
	UserID         int    `json:"user_id"`
	Name           string `json:"name"`
	Email          string `json:"email"`
	State          string `json:"state"`
	Organization   string `json:"organization"`
	Visibility     string `json:"visibility"`
	FullPath       string `json:"full_path"`
	Archived       bool   `json:"archived"`
	IsAdmin        bool   `json:"is_admin"`
	CanCreateGroup bool   `json:"can_create_group"`
	AccessLevel    int    `json:"access_level"`
	ExpiresAt      string `json:"expires_at"`
	Token          string `json:"token"`
	Identities     []struct {
		Provider string `json:"provider"`
		Name     string `json:"extern_uid"`
	} `json:"identities"`
	Attributes []struct {
		Key string `json:"key"`
	} `json:"custom_attributes"`
}

// byHand calls the API as an administrator would, such as with "PUT /groups/PAY?visibility=public".
func (f *fixture) byHand(format string, args ...any) (got answer) {
	f.Helper()
	method, target, _ := strings.Cut(fmt.Sprintf(format, args...), " ")
	request, recorder := httptest.NewRequest(method, "/api/v4"+target, nil), httptest.NewRecorder()
	request.Header.Set("PRIVATE-TOKEN", f.Credentials().Token)
	f.ServeHTTP(recorder, request)
	require.Less(f, recorder.Code, http.StatusMultipleChoices, "%s %s: %s", method, target, recorder.Body)
	if bytes.HasPrefix(recorder.Body.Bytes(), []byte("{")) {
		require.NoError(f, json.Unmarshal(recorder.Body.Bytes(), &got))
	}
	return got
}

func (f *fixture) group(path tool.ProjectName) answer {
	f.Helper()
	return f.byHand("GET /groups/%s?with_custom_attributes=true", url.PathEscape(string(path)))
}

func (f *fixture) subgroup(parent tool.ProjectName, path string) int {
	f.Helper()
	return f.byHand("POST /groups?name=%[1]s&path=%[1]s&parent_id=%d", path, f.group(parent).ID).ID
}

func (f *fixture) repository(in tool.ProjectName, path string) int {
	f.Helper()
	return f.byHand("POST /projects?name=%s&namespace_id=%d", path, f.group(in).ID).ID
}

func (f *fixture) spec(key model.Key) tool.ProjectSpec {
	return tool.ProjectSpec{Key: key, Name: f.client.ProjectName(key), Title: "Project " + string(key)}
}

func (f *fixture) ensure(spec tool.ProjectSpec) tool.ProjectSpec {
	f.Helper()
	require.NoError(f, f.client.EnsureProject(f.Ctx(), spec))
	return spec
}

func (f *fixture) project(key model.Key) tool.ProjectSpec { return f.ensure(f.spec(key)) }

func (f *fixture) retire(spec tool.ProjectSpec) tool.ProjectSpec {
	return f.ensure(simtest.Retired(spec))
}

func (f *fixture) read(spec tool.ProjectSpec) tool.Project {
	f.Helper()
	project, err := f.client.ReadProject(f.Ctx(), spec)
	require.NoError(f, err)
	return project
}

func (f *fixture) account(login tool.Login) tool.Account {
	f.Helper()
	account, err := f.client.Account(f.Ctx(), login)
	require.NoError(f, err)
	return account
}

func (f *fixture) person(login string) tool.Account {
	f.Helper()
	require.NoError(f, f.AddAccount(login, login+"@example.com", "Ada Sample", secret))
	return f.account(tool.Login(login))
}

func (f *fixture) give(spec tool.ProjectSpec, account tool.Account, role model.Role) error {
	_, err := f.client.SetRole(f.Ctx(), spec.Name, account, nil, role)
	return err
}

func (f *fixture) member(spec tool.ProjectSpec, login string, role model.Role) tool.Account {
	f.Helper()
	account := f.person(login)
	require.NoError(f, f.give(spec, account, role))
	return account
}

// remove takes the role also where a grant below stays, as the provider does.
func (f *fixture) remove(spec tool.ProjectSpec, account tool.Account) error {
	err := simtest.RevokeAbove(f.Ctx(), f.client, spec.Name, account, model.NoRole)
	if transport.Passing(err) {
		return err
	}
	return errors.Join(err, f.client.RemoveMember(f.Ctx(), spec.Name, tool.Member{ID: account.ID, Login: account.Login}))
}

func (f *fixture) grants(spec tool.ProjectSpec) []tool.Grant {
	f.Helper()
	grants, err := f.client.OtherGrants(f.Ctx(), spec.Name)
	require.NoError(f, err)
	return grants
}

// described is grants without the handles, which the tests of GrantsOf cover.
func (f *fixture) described(spec tool.ProjectSpec) []tool.Grant {
	f.Helper()
	return tool.Map(f.grants(spec), func(grant tool.Grant) tool.Grant {
		grant.Repository = tool.CodeRepository{Name: grant.Repository.Name}
		grant.Ref = ""
		return grant
	})
}

// meddle has the person do those things in PAY, and starts a new run.
func (f *fixture) meddle(login string, names ...string) {
	for _, name := range names {
		f.Meddlings("PAY")[name](login, secret)
	}
	f.reconnect()
}

// requests counts those since the last reset whose method and path contain text.
func (f *fixture) requests(text string) (count int) {
	for _, request := range f.Proxy.Requests() {
		if strings.Contains(request.Method+" "+request.URI, text) {
			count++
		}
	}
	return count
}

func (f *fixture) failWhere(method, suffix string, fault proxy.Fault) {
	f.Proxy.Reset(func(_ int, request *http.Request) proxy.Fault {
		if request.Method == method && strings.HasSuffix(request.URL.Path, suffix) {
			return fault
		}
		return proxy.None
	})
}

// ada has a last name that is not in her address, as GitLab refuses a password with either.
func ada() tool.NewAccount {
	account := simtest.NewAccount("ada", secret)
	account.Profile.LastName = "Sample"
	return account
}
