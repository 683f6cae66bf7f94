package jira_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestWithdrawnAdminCanStillLogIn(t *testing.T) {
	t.Parallel()
	var ada tool.Account
	sweep(t,
		func(f *fixture) {
			ada = f.person("ada")
			require.NoError(f, f.MakeSystemAdmin("ada"))
			f.byHand("DELETE /group/user?groupname=jira-software-users&username=ada", "")
		},
		func(f *fixture, client tool.Tool) error {
			return client.WithdrawAdmin(f.Context(), ada)
		},
		func(f *fixture) { assert.True(f, f.CanLogIn("ada", password)) },
		func(f *fixture) { assert.False(f, f.IsSystemAdmin("ada")) })
}

func TestAdminThatCannotBeWithdrawnIsNamed(t *testing.T) {
	for group, options := range map[string]jirasim.Options{"ops": {}, "jira-administrators": {ReadOnlyDirectory: http.StatusForbidden}} {
		f := start(t, options)
		ada := f.person("ada")
		f.NestGroup("jira-administrators", "ops")
		require.NoError(t, f.AddGroup(group, "ada"))
		err := f.NewRun().WithdrawAdmin(f.Ctx(), ada)
		require.ErrorIs(t, err, tool.ErrUnsupported)
		require.ErrorContains(t, err, "stays in the group jira-administrators")
		assert.True(t, f.Account("ada").SystemAdmin)
	}
}
