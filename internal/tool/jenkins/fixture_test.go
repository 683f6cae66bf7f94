package jenkins_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jenkinssim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/jenkins"
)

const (
	password     = "s3cret & safe"
	overallRead  = "hudson.model.Hudson.Read"
	administer   = "hudson.model.Hudson.Administer"
	jobRead      = "hudson.model.Item.Read"
	jobBuild     = "hudson.model.Item.Build"
	jobConfigure = "hudson.model.Item.Configure"
	jobDelete    = "hudson.model.Item.Delete"
	global       = "globalRoles"
	project      = "projectRoles"
	folderXML    = "<com.cloudbees.hudson.plugins.folder.Folder/>"
)

var (
	pay     = tool.ProjectSpec{Key: "PAY", Name: "PAY", Title: "Payments"}
	retired = tool.ProjectSpec{Key: "PAY", Name: "PAY", Title: "Payments", Retired: true}
)

type fixture struct {
	*simtest.Site
	*jenkinssim.Server
	// secret is for a test to carry from its set-up to its check.
	secret string
}

func start(t *testing.T, options jenkinssim.Options) *fixture {
	t.Helper()
	server := jenkinssim.New(options)
	return &fixture{Site: simtest.NewSite(t, jenkins.Kind(), jenkinssim.Spec(), server), Server: server}
}

// startWithPay has the project PAY with those members.
func startWithPay(t *testing.T, options jenkinssim.Options, members map[string]model.Role) *fixture {
	f := start(t, options)
	client := f.NewRun()
	require.NoError(t, client.EnsureProject(f.Ctx(), pay))
	for login, role := range members {
		f.addAccount(login)
		f.assign(project, "PAY-"+string(role), "user", login)
	}
	return f
}

func proxyPage(w http.ResponseWriter, status int) bool {
	w.Header().Set("Content-Type", "text/html")
	w.WriteHeader(status)
	_, _ = w.Write([]byte("<html><body>Example Gateway</body></html>"))
	return true
}

// distinctWarnings has each text once, as a run shows it.
func (f *fixture) distinctWarnings() []string {
	return slices.Compact(slices.Sorted(slices.Values(f.Warnings())))
}

func known(login string) tool.Account { return tool.Account{ID: login, Login: tool.Login(login)} }

func member(login string) tool.Member { return tool.Member{ID: login, Login: tool.Login(login)} }

func (f *fixture) addAccount(login string) {
	f.Helper()
	require.NoError(f, f.AddAccount(login, login+"@example.com", "Sample "+login, password))
}

func (f *fixture) setRole(client tool.Tool, account tool.Account, role model.Role) {
	f.Helper()
	err := changeRole(f.Ctx(), client, pay.Name, account, role)
	require.NoError(f, err)
}

// byHand sends an administrator's request straight to the simulator.
func (f *fixture) byHand(method, target, xmlBody string) string {
	f.Helper()
	request := httptest.NewRequest(method, target, strings.NewReader(xmlBody))
	request.Header.Set("Content-Type", "application/xml; charset=UTF-8")
	admin := jenkinssim.New(jenkinssim.Options{}).Credentials()
	request.SetBasicAuth(admin.Username, admin.Token)
	answer := httptest.NewRecorder()
	f.ServeHTTP(answer, request)
	require.Less(f, answer.Code, http.StatusBadRequest, "%s %s", method, target)
	return answer.Body.String()
}

func (f *fixture) strategy(method, action string, fields url.Values) string {
	f.Helper()
	return f.byHand(method, "/role-strategy/strategy/"+action+"?"+fields.Encode(), "")
}

func (f *fixture) addRole(roleType, name, pattern string, permissions ...string) {
	f.strategy(http.MethodPost, "addRole", url.Values{
		"type": {roleType}, "roleName": {name}, "pattern": {pattern}, "permissionIds": {strings.Join(permissions, ",")}, "overwrite": {"true"},
	})
}

// assign takes "user", "group", or "sid" for the legacy type of entry.
func (f *fixture) assign(roleType, name, as, who string) {
	action := map[string]string{"user": "assignUserRole", "group": "assignGroupRole", "sid": "assignRole"}[as]
	f.strategy(http.MethodPost, action, url.Values{"type": {roleType}, "roleName": {name}, as: {who}})
}

type storedEntry struct{ Type, SID string }

func (f *fixture) roles(roleType string) (all map[string][]storedEntry) {
	require.NoError(f, json.Unmarshal([]byte(f.strategy(http.MethodGet, "getAllRoles", url.Values{"type": {roleType}})), &all))
	return all
}

func newAccount(login tool.Login) tool.NewAccount { return simtest.NewAccount(login, password) }

func (f *fixture) addCredential() { f.addCredentialWith(credentialBody) }

func (f *fixture) addCredentialWith(body string) {
	const class = "com.cloudbees.plugins.credentials.impl.UsernamePasswordCredentialsImpl"
	f.byHand(http.MethodPost, "/job/PAY/credentials/store/folder/domain/_/createCredentials", fmt.Sprintf("<%[1]s>%[2]s</%[1]s>", class, body))
}

// startDirectory has the project PAY, and accounts from single sign-on that hold those roles.
func startDirectory(t *testing.T, options jenkinssim.Options, members map[string]model.Role) *fixture {
	options.Directory = true
	f := startWithPay(t, options, nil)
	f.Options.ManageUsers = false
	for login, role := range members {
		f.addAccount(login)
		if role != model.NoRole {
			f.setRole(f.NewRun(), known(login), role)
		}
	}
	return f
}

// able is a new run's client, as one that has the ability.
func able[Ability any](f *fixture) Ability { return as[Ability](f, f.NewRun()) }

func as[Ability any](f *fixture, client tool.Tool) Ability {
	f.Helper()
	ability, has := client.(Ability)
	require.True(f, has)
	return ability
}

func (f *fixture) token(login string) string {
	token, err := f.AddToken(login)
	require.NoError(f, err)
	return token
}

// opensPay is the status that the person gets for the project's folder.
func (f *fixture) opensPay(login, secret string) int {
	request := httptest.NewRequest(http.MethodGet, "/job/PAY/api/json", nil)
	request.SetBasicAuth(login, secret)
	answer := httptest.NewRecorder()
	f.ServeHTTP(answer, request)
	return answer.Code
}

func (f *fixture) memberList() tool.MemberList {
	memberList, err := f.NewRun().MemberList(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return memberList
}

func (f *fixture) otherGrants() []tool.Grant {
	grants, err := f.NewRun().OtherGrants(f.Ctx(), pay.Name)
	require.NoError(f, err)
	return grants
}

func (f *fixture) lock(login tool.Login) {
	f.Helper()
	require.NoError(f, f.NewRun().Lock(f.Ctx(), f.Account(login)))
}

func (f *fixture) giveGroup(name tool.GroupName, role model.Role) {
	f.Helper()
	_, err := able[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, name, nil, role)
	require.NoError(f, err)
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
