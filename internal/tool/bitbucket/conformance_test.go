package bitbucket_test

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/bitbucketsim"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/bitbucket"
)

// contrary has the other outcome of everything that the vendor does not document.
var contrary = bitbucketsim.Options{
	NoUsernameHeader: true, CaseSensitive: true, ForgetsDeletedUsers: true, UnlicensedInactive: true, StrictRepeats: true,
	IgnoresUnknownUsers: true, TokenCreatesProjects: true, BadTokenIsAnonymous: true, HiddenIsMissing: true,
	OpenNewProjects: true, ImpliedDefaults: true, EmptyDescriptions: true, LongProjectNames: true,
	InstantDeletes: true, LabelsSkipArchived: true, NoSizes: true, TokensEverywhere: true, ListsDeletedUsers: true,
	LargePagesDropUsers: true, FormerKeys: bitbucketsim.Served, IgnoresUnknownGroups: true, TextDates: true, NoProjectWebhooks: true,
	InheritedRestrictions: true,
}

func onBothOutcomes(t *testing.T, test func(*testing.T, *fixture)) {
	t.Helper()
	for name, options := range map[string]bitbucketsim.Options{"stock": {}, "contrary": contrary} {
		t.Run(name, func(t *testing.T) { test(t, start(t, options)) })
	}
}

func TestConformance(t *testing.T) {
	t.Parallel()
	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		conformance.Run(t, conformance.Subject{Kind: bitbucket.Kind(), Options: f.Options, Backstage: f.Server})
	})
	t.Run("oldest, with small pages and a plain administrator", func(t *testing.T) {
		f := start(t, bitbucketsim.Options{Version: "8.2.0", PageCap: 7, PlainAdmin: true, FormerKeys: bitbucketsim.Forgotten})
		conformance.Run(t, conformance.Subject{Kind: bitbucket.Kind(), Options: f.Options, Backstage: plainAdministrator{f}})
	})
}

// plainAdministrator appoints nobody above the provisioning account, which could not change them.
type plainAdministrator struct{ *fixture }

func (p plainAdministrator) MakeSystemAdmin(login string) error {
	p.byHand("PUT /admin/permissions/users?permission=ADMIN&name=" + login)
	return nil
}

func TestRolesMatchTheRoleModel(t *testing.T) {
	data, err := os.ReadFile("testdata/roles.json")
	require.NoError(t, err)
	var allowed map[model.Role][]string
	require.NoError(t, json.Unmarshal(data, &allowed))
	require.Len(t, allowed, 4)

	onBothOutcomes(t, func(t *testing.T, f *fixture) {
		f.addProject("api")
		for _, role := range append(model.Roles(), model.NoRole) {
			login := "holds-" + string(role)
			account, err := f.NewRun().CreateAccount(f.Ctx(), newAccount(tool.Login(login)))
			require.NoError(t, err)
			if role != model.NoRole {
				f.setRole(account, role)
			}
			assert.ElementsMatch(t, allowed[role], f.Actions("PAY", "api", login), login)
			if role != model.NoRole {
				f.addPerson("in-" + login)
				require.NoError(t, f.AddGroup(login, "in-"+login))
				_, err = as[tool.Groups](f).SetGroupRole(f.Ctx(), pay.Name, tool.GroupName(login), nil, role)
				require.NoError(t, err)
				assert.ElementsMatch(t, allowed[role], f.Actions("PAY", "api", "in-"+login), "the group %s", login)
			}
			assert.ElementsMatch(t, allowed[role], bitbucket.Kind().Roles[role].Permissions, login)

			for _, try := range []struct{ action, route, body string }{
				{"Browse", "GET /projects/PAY/repos/api", ""},
				{"Create, browse, comment on pull request", "POST /projects/PAY/repos/api/pull-requests", `{"title":"Change"}`},
				{"Create repositories", "POST /projects/PAY/repos", `{"name":"` + login + `"}`},
				{"Edit settings / permissions", "PUT /projects/PAY", `{"description":"Changed"}`},
			} {
				status := f.send(sim.Credentials{Username: login}, try.route, try.body).Code
				assert.Equal(t, slices.Contains(allowed[role], try.action), status < http.StatusMultipleChoices, "%s: %s", login, try.action)
			}
		}
	})
}
