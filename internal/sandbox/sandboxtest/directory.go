package sandboxtest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox/ldapserver"
)

// Directory starts an empty OpenLDAP of the test's own. Put it behind a Gitea from StartAlone.
// Without slapd the test is skipped, unless DEVOPS_REQUIRE_SERVERS is set.
func Directory(t testing.TB) *ldapserver.Server {
	t.Helper()
	skipIfShort(t, "OpenLDAP")
	directory, err := ldapserver.Start(t.Context())
	requireOrSkip(t, err)
	t.Cleanup(directory.Stop)
	return directory
}

func requireOrSkip(t testing.TB, err error) {
	t.Helper()
	if programs.MaySkip(err) {
		t.Skip(err)
	}
	require.NoError(t, err)
}
