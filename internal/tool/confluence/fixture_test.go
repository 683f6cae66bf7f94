package confluence_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
)

const password = "Sample-pass-w0rd"

var pay = tool.ProjectSpec{Key: "PAY", Name: "PAY", Title: "Payments"}

type fixture struct {
	*simtest.Site
	*confluencesim.Server
}

func start(t *testing.T, options confluencesim.Options) *fixture {
	t.Helper()
	server := confluencesim.New(options)
	f := &fixture{Site: simtest.NewSite(t, confluence.Kind(), confluencesim.Spec(), server), Server: server}
	f.Watch(func(r *http.Request) {
		// These are the requests that can grant to the anonymous user, in any test.
		assert.NotRegexp(t, `/anonymous/grant$`, r.URL.Path)
		if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/permissions") {
			body, err := io.ReadAll(r.Body)
			assert.NoError(t, err)
			assert.Regexp(t, `^\[\{"(groupName|userKey)":"[^"]`, string(body))
			r.Body = io.NopCloser(strings.NewReader(string(body)))
		}
	})
	return f
}

// byHand calls the simulator's API as an administrator, and returns the id in the answer, if any.
func (f *fixture) byHand(method, path, body string) string {
	f.Helper()
	request := httptest.NewRequest(method, "/rest/api"+path, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+f.Credentials().Token)
	request.Header.Set("Content-Type", "application/json")
	recorder := httptest.NewRecorder()
	f.ServeHTTP(recorder, request)
	require.Less(f, recorder.Code, 300, recorder.Body.String())
	var answer struct {
		ID       json.Number
		Homepage struct{ ID string }
	}
	_ = json.Unmarshal(recorder.Body.Bytes(), &answer)
	if answer.Homepage.ID != "" {
		return answer.Homepage.ID
	}
	return answer.ID.String()
}

// operations writes permissions such as "page/delete" as the API takes them.
func operations(names ...string) string {
	for i, name := range names {
		target, key, _ := strings.Cut(name, "/")
		names[i] = fmt.Sprintf(`{"targetType":%q,"operationKey":%q}`, target, key)
	}
	return "[" + strings.Join(names, ",") + "]"
}

func (f *fixture) addUser(login string) tool.Account {
	f.Helper()
	require.NoError(f, f.AddAccount(login, "person@example.com", "Sample Person", password))
	return tool.Account{ID: f.User(login).Key, Login: tool.Login(login)}
}

func (f *fixture) addUsers(count int) {
	for i := range count {
		f.addUser(fmt.Sprintf("user%d", i))
	}
}

func memberOf(ctx context.Context, client tool.Tool, account tool.Account) (tool.Member, error) {
	memberList, err := client.MemberList(ctx, pay.Name)
	if i := slices.IndexFunc(memberList.Members, func(m tool.Member) bool { return m.ID == account.ID }); i >= 0 {
		return memberList.Members[i], nil
	}
	return tool.Member{ID: account.ID, Login: account.Login}, err
}

// setRole does as the provider does in PAY: it reads the member list, then gives the role or removes the member.
func setRole(ctx context.Context, client tool.Tool, account tool.Account, role model.Role) error {
	member, err := memberOf(ctx, client, account)
	switch {
	case err != nil:
	case role == model.NoRole:
		err = client.RemoveMember(ctx, pay.Name, member)
	default:
		_, err = client.SetRole(ctx, pay.Name, account, member.Assignments, role)
	}
	return err
}

func newAccount(login tool.Login) tool.NewAccount { return simtest.NewAccount(login, password) }

// able connects a new run, as a tool with that ability.
func able[Ability any](f *fixture) Ability {
	f.Helper()
	ability, has := f.NewRun().(Ability)
	require.True(f, has)
	return ability
}
