package inspect_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func expectPayDevs(people ...model.Username) inspect.Expected {
	expected := expectPay()
	expected.Groups = map[model.Key]map[model.Group]spec.ListedGroup{"PAY": {"pay-devs": {Role: model.Developer, People: people}}}
	return expected
}

func usersOfPay() map[model.Username]inspect.ExpectedUser {
	users := map[model.Username]inspect.ExpectedUser{}
	for username := range payMembers {
		users[username] = inspect.ExpectedUser{Email: string(username) + "@Example.com"}
	}
	return users
}

func TestAGroupThatWasDeletedIsMissing(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "bitbucket")
	require.True(t, env.addGroup("bitbucket", model.Developer, "dennis"))
	require.Empty(t, env.findings(expectPayDevs()))
	bitbucket, _ := env.Servers["bitbucket"].Backstage.(*bitbucketsim.Server)
	require.NoError(t, bitbucket.DeleteGroup("pay-devs"))
	assert.Equal(t, []string{"PAY bitbucket missing_group pay-devs"}, env.findings(expectPayDevs()))
}

func TestAHarborGroupThatNoLongerMatchesTheDirectoryIsMissing(t *testing.T) {
	for says, change := range map[string]func(*harborsim.Server) error{
		"it was renamed":    func(harbor *harborsim.Server) error { return harbor.RenameGroup("pay-devs", "payers") },
		"has moved":         func(harbor *harborsim.Server) error { return harbor.MoveGroup("pay-devs", "teams") },
		"has no such group": func(harbor *harborsim.Server) error { return harbor.DeleteGroup("pay-devs") },
	} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			harbor := harborsim.New(harborsim.Options{AuthMode: harborsim.LDAPAuth})
			env := envOn(t, "harbor", harbor)
			require.True(t, env.addGroup("harbor", model.Admin))
			expected := inspect.Expected{Groups: map[model.Key]map[model.Group]spec.ListedGroup{"PAY": {"pay-devs": {Role: model.Admin}}}}
			require.Empty(t, env.findings(expected, "PAY"))

			require.NoError(t, change(harbor))
			found := env.audit(expected, "PAY").Findings
			found = slices.DeleteFunc(found, func(f inspect.Finding) bool { return f.Kind != inspect.MissingGroup })
			require.Len(t, found, 1)
			assert.Contains(t, found[0].Detail, says)
		})
	}
}

func TestANamesakeAndAnUnlinkedAccountAreReported(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab")
	expected := expectPay()
	expected.Users = usersOfPay()
	require.Empty(t, env.findings(expected))

	expected.Users["ken"] = inspect.ExpectedUser{Email: "ken.thompson@example.com", ExternalID: "7f3e"}
	found := env.audit(expected).Findings
	assert.Equal(t, []inspect.Finding{{
		Tool: "gitlab", Kind: inspect.Namesake, Subject: "ken",
		Detail: `the account may be someone else's: its e-mail address is "ken@example.com", and not "ken.thompson@example.com"`,
	}}, found)

	env.configure = func(_ tool.Kind, options *tool.Options) {
		options.Settings = map[tool.SettingName]string{"identity_provider": "saml"}
	}
	env.withSession("gitlab", func(s *session.Session) error {
		ken, err := s.Account(t.Context(), "ken")
		require.NoError(t, err)
		linker, _ := s.Tool.(tool.AccountLinker)
		return linker.LinkAccount(t.Context(), ken.Account, "7f3e")
	})
	expected.Users["grace"] = inspect.ExpectedUser{Technical: true}
	require.NoError(t, env.Servers["gitlab"].SetLocked("linus", true))
	assert.Equal(t, []string{" gitlab unlinked_account ada"}, env.findings(expected), "ken's external ID agrees")
	assert.Empty(t, env.findings(expectPay()), "a released configuration gets no new finding")
	assert.Contains(t, rowsOf(env.review(), "ada")[0].Native, "a local account")
	assert.NotContains(t, rowsOf(env.review(), "ken")[0].Native, "a local account")
}

func TestALeaverOrAMisspeltNameAmongAGroupsPeopleIsReported(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "bitbucket")
	require.True(t, env.addGroup("bitbucket", model.Developer, "dennis", "sue"))
	require.NoError(t, env.Servers["bitbucket"].SetLocked("dennis", true))
	expected := expectPayDevs("dennis", "keen", "sue")
	expected.Users = usersOfPay()
	assert.Equal(t, []string{"PAY  unknown_user dennis", "PAY  unknown_user keen"}, env.findings(expected))
}
