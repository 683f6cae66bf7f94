package acceptance

import (
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
)

// giteaObject is a user or an organization.
type giteaObject struct {
	ID       int64  `json:"id"`
	Email    string `json:"email"`
	FullName string `json:"full_name"`
	Locked   bool   `json:"prohibit_login"`
}

func (f *folder) giteaObjects(names ...string) (objects []giteaObject) {
	for _, name := range names {
		object, err := giteaserver.Get[giteaObject](f.Gitea, "/users/"+name)
		require.NoError(f.t, err)
		objects = append(objects, object)
	}
	return objects
}

func TestOneApplyMendsAGiteaThatWasRestoredFromABackup(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.Gitea))
	gitea := f.Servers[sandbox.Gitea]
	f.apply(user("ada"), user("ken"), project("PAY"), listOf("PAY", "ada", "admin", "ken", "developer"))
	backup, err := f.Gitea.Backup(t.Context())
	require.NoError(t, err)

	// After the backup, ken leaves, and bob joins with a project of his own.
	current := []string{
		user("ada"), user("bob"), project("PAY"), listOf("PAY", "ada", "admin", "bob", "admin"),
		project("WEB", "depends_on = [devops_user.bob]"), member("WEB", "bob", "master"),
	}
	f.apply(current...)
	lost := f.giteaObjects("bob", "WEB")
	// Gitea shows creation times to the second.
	nextSecond := time.After(time.Second)

	require.NoError(t, f.Gitea.Restore(t.Context(), backup))
	<-nextSecond
	require.NoError(t, errors.Join(
		f.Gitea.AddAccount("eve", "eve@example.com", "Someone Else", password),
		f.Gitea.Do(http.MethodPost, "/admin/users/eve/orgs", giteaserver.Fields{"username": "theirs", "full_name": "Another team"}),
	))
	strangers := f.giteaObjects("eve", "theirs")
	require.Equal(t, []int64{lost[0].ID, lost[1].ID}, []int64{strangers[0].ID, strangers[1].ID})
	teams := f.Gitea.Teams("theirs")

	warnings := f.converge(current...)
	assert.Contains(t, warnings, "The account of bob is gone, and its ID is now that of eve")
	assert.Contains(t, warnings, "The project WEB is gone, and its ID is now that of theirs")
	assert.True(t, gitea.CanLogIn("bob", password))
	assert.Equal(t, "admin", roles(gitea, "PAY", "ada"))
	assert.Equal(t, "admin", roles(gitea, "PAY", "bob"))
	assert.Equal(t, "master", roles(gitea, "WEB", "bob"))
	assert.Empty(t, roles(gitea, "PAY", "eve")+roles(gitea, "WEB", "eve")+roles(gitea, "theirs", "bob"))
	assert.Equal(t, strangers, f.giteaObjects("eve", "theirs"))
	assert.Equal(t, teams, f.Gitea.Teams("theirs"))
	assert.Equal(t, []string{"eve"}, f.Gitea.Members("theirs", "Owners"))

	// The restore has brought ken back. The member list takes his role, but nothing in state names his account.
	assert.Empty(t, roles(gitea, "PAY", "ken"))
	require.True(t, gitea.CanLogIn("ken", password))
	f.apply(append(current, user("ken", "locked = true"))...)
	assert.False(t, gitea.CanLogIn("ken", password))
}
