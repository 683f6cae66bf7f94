package bitbucket_test

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestNoMeddlingKeepsALeaverIn(t *testing.T) {
	for _, managed := range []bool{true, false} {
		f := start(t, bitbucketsim.Options{})
		f.addProject("api")
		f.setRole(f.addPerson("ada"), model.Admin)
		meddlings := f.Meddlings("PAY")
		for _, name := range slices.Sorted(maps.Keys(meddlings)) {
			meddlings[name]("ada", password)
		}
		require.True(t, f.HasGrantBelow("PAY", "ada"))
		f.Options.ManageUsers = managed

		f.Ensure(pay)
		assert.True(t, f.IsAsWanted(pay))
		f.lock("ada")
		assert.False(t, f.CanLogIn("ada", password))
		client, ada := f.NewRun(), f.Account("ada")
		require.NoError(t, simtest.RevokeAbove(f.Ctx(), client, pay.Name, ada, model.NoRole))
		require.NoError(t, client.RemoveMember(f.Ctx(), pay.Name, tool.Member{ID: ada.ID, Login: ada.Login}))
		assert.False(t, f.CanRead("PAY", "ada"))
	}
}

func TestKeysThatALeaverCanHaveMadeAreNamed(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	f.addProject("api")
	f.setRole(f.addPerson("ada"), model.Admin)
	f.setRole(f.addPerson("bob"), model.Developer)
	f.asPerson("ada", "PUT /rest/access-tokens/latest/projects/PAY", `{"name":"mine","permissions":["REPO_READ"]}`)
	f.asPerson("bob", "POST /projects/PAY/repos/api", "{}")
	f.asPerson("bob", "POST /rest/keys/latest/projects/~bob/repos/api/ssh", `{"key":{"text":"ssh-ed25519 AAAA home"},"permission":"REPO_READ"}`)
	for login, way := range map[tool.Login]string{
		"ada": `HTTP access token "mine" with access to project PAY`,
		"bob": `SSH access key "home" with REPO_READ on repository ~bob/api`,
	} {
		f.lock(login)
		ways, err := f.NewRun().ResidualAccess(f.Ctx(), f.Account(login))
		require.NoError(t, err)
		require.Len(t, ways, 1)
		assert.Contains(t, ways[0], way)
	}
}

func TestPersonalRepositoriesThatCannotBeReadAreAWarning(t *testing.T) {
	f := start(t, bitbucketsim.Options{})
	ada := f.addPerson("ada")
	f.Answer(http.MethodGet, "/projects/~ada/repos", http.StatusUnauthorized, "")
	_, err := f.NewRun().ResidualAccess(f.Ctx(), ada)
	require.NoError(t, err)
	assert.Contains(t, f.Warned(), "personal repositories of ada")
}
