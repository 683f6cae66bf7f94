package seen_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/tool/seen"
)

func TestOnlyACompleteListingRulesOutALogin(t *testing.T) {
	t.Parallel()
	var logins seen.Logins
	logins.Add("Ada")
	require.False(t, logins.RulesOut("bob"))

	logins.Complete()
	require.False(t, logins.RulesOut("ada"))
	require.True(t, logins.RulesOut("bob"))

	logins.Add("bob")
	require.False(t, logins.RulesOut("Bob"))
}
