package sandboxtest

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/sandbox/keycloakserver"
)

var sharedKeycloak memo.Value[*keycloakserver.Server]

// Keycloak returns an empty realm of the test's own, in the real Keycloak that the package's tests share, so
// TestMain must call StopShared. Without Java or Maven the test is skipped, unless DEVOPS_REQUIRE_SERVERS is set.
func Keycloak(t testing.TB) *keycloakserver.Realm {
	t.Helper()
	skipIfShort(t, "Keycloak")
	keycloak, err := sharedKeycloak.Get(func() (*keycloakserver.Server, error) {
		return keycloakserver.Start(context.Background())
	})
	requireOrSkip(t, err)
	realm, err := keycloak.AddRealm()
	require.NoError(t, err)
	return realm
}
