package gitea_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestGrantsAreListedAndRevokedOneByOne(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := f.addMember(key, "Developer")
	for name, level := range map[string]string{"api": "admin", "web": "write"} {
		f.addRepository(key, name, true)
		f.addCollaborator(key, name, login, level)
	}
	client := f.NewRun()
	grants := f.grantsOf(client, spec, login)
	assert.ElementsMatch(t, grants, f.otherGrants(spec))
	byRepository := map[string]tool.Grant{}
	for _, grant := range grants {
		byRepository[grant.Repository.Name] = grant
	}
	assert.Equal(t, model.Admin, byRepository["api"].Level)
	assert.Equal(t, "write on repository web, as a collaborator", byRepository["web"].Detail)

	for _, run := range []tool.Tool{client, client, f.NewRun()} {
		require.NoError(t, run.RevokeGrant(f.Ctx(), spec.Name, byRepository["api"]))
	}
	assert.Equal(t, []tool.Grant{byRepository["web"]}, f.grantsOf(client, spec, login))

	require.NoError(t, client.RemoveMember(f.Ctx(), spec.Name, tool.Member{ID: f.account(login).ID, Login: tool.Login(login)}))
	assert.False(t, f.server.CanClone(key+"/api", login, password))
	assert.True(t, f.server.CanPush(key+"/web", login, password), "a grant outlives the membership")
}

func TestGrantsThatCannotBeReadAreAnError(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	f.addRepository(key, "api", true)
	ada := tool.Grantee{Account: f.account(f.addPerson())}
	for _, grantee := range []tool.Grantee{ada, {Group: "payments"}} {
		_, err := f.NewRun().GrantsOf(f.Ctx(), newSpec().Name, grantee)
		require.ErrorIs(t, err, tool.ErrNotFound)
	}
	f.Answer(http.MethodGet, "/collaborators", http.StatusServiceUnavailable, "")
	_, err := f.NewRun().GrantsOf(f.Ctx(), spec.Name, ada)
	assert.True(t, tool.HasStatus(err, http.StatusServiceUnavailable), err)
}

func TestAMemberListHasTheSecondFacts(t *testing.T) {
	f := start(t)
	spec, key := f.addProject()
	login := newLogin()
	f.do(http.MethodPost, "/admin/users", fields{
		"username": login, "email": login + "@example.com", "password": password, "created_at": "2020-03-01T12:00:00+02:00",
	})
	require.NoError(t, f.server.Join(key, "Viewer", login))
	member := f.member(f.NewRun(), spec, login)
	assert.Equal(t, "2020-03-01T10:00:00Z", f.account(login).Created)
	assert.Equal(t, "2020-03-01T10:00:00Z", member.Created)
	assert.Equal(t, login+"@example.com", member.Email)
	list, err := f.NewRun().MemberList(f.Ctx(), spec.Name)
	require.NoError(t, err)
	assert.Equal(t, spec.Title, list.ProjectTitle)
}
