package giteaserver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

func TestARestoredServerHandsIDsOutAgain(t *testing.T) {
	t.Parallel()
	gitea := sandboxtest.StartAlone(t, giteaserver.Options{}, sandbox.Gitea).Gitea
	const password = "Correct-h0rse-battery"
	add := func(login string) int64 {
		require.NoError(t, gitea.AddAccount(login, login+"@example.com", "Sample Person", password))
		account, err := giteaserver.Get[struct{ ID int64 }](gitea, "/users/"+login)
		require.NoError(t, err)
		return account.ID
	}
	add("ada")
	add("ken")
	require.NoError(t, gitea.AddStockProject("PAY", "ada", "ken"))
	require.NoError(t, gitea.AddContent("PAY"))
	backup, err := gitea.Backup(t.Context())
	require.NoError(t, err)
	bob := add("bob")
	require.NoError(t, gitea.DeleteProject("PAY"))

	require.NoError(t, gitea.Restore(t.Context(), backup))
	assert.False(t, gitea.HasAccount("bob"))
	assert.True(t, gitea.CanLogIn("ada", password))
	assert.True(t, gitea.HasContent("PAY"))
	assert.Equal(t, bob, add("stranger"))
}
