package acceptance

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/changes"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

var estates = flag.Uint64("estates", 1, "the number of random estates to import")

// takeOver follows the guide with examples/import-estate up to the plan, and returns the conflicts. It takes lines for the inventory.
func takeOver(t *testing.T, tools *sandbox.Sandbox, lines ...string) (*folder, []finding) {
	t.Helper()
	f := example(t, tools, "import-estate")
	f.setProvider()
	f.write("inventory.tf", strings.Replace(f.read("inventory.tf"), `"all" {`, `"all" {`+"\n"+strings.Join(lines, "\n"), 1))
	f.apply()
	var outputs struct {
		HCL         struct{ Value string }
		ProviderHCL struct{ Value string } `json:"provider_hcl"`
		Conflicts   struct{ Value []finding }
	}
	require.NoError(t, json.Unmarshal([]byte(f.ok("output", "-json")), &outputs))
	f.write("provider.tf", workspace.RequiredProviders, outputs.ProviderHCL.Value)
	require.NoError(t, f.Write("estate.tf", outputs.HCL.Value))
	require.NoError(t, os.Remove(filepath.Join(f.Dir, "inventory.tf")))
	f.ok("fmt", "-check", "estate.tf")
	return f, outputs.Conflicts.Value
}

// witnessed is who can read and write in which project, by each server's own account. Repository holds the tool.
func witnessed(tools *sandbox.Sandbox, keys []string, logins ...string) measured {
	rights := measured{}
	for name, server := range tools.Servers {
		for _, key := range keys {
			for _, login := range logins {
				for action, may := range map[string]bool{"read": server.CanRead(key, login), "write": server.CanWrite(key, login)} {
					if may {
						rights[right{login, key, string(name), action}] = true
					}
				}
			}
		}
	}
	return rights
}

// keyOf is the key that the inventory gives an organization of randomEstate.
func keyOf(org string) string {
	key := strings.ToUpper(strings.NewReplacer("-", "", ".", "", "_", "").Replace(org))
	if _, err := model.ParseKey(key); err != nil {
		return "P" + key
	}
	return key
}

func TestImportingRandomEstatesPromotesNobody(t *testing.T) {
	for seed := range *estates {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			tools := alone(t, sandbox.Gitea)
			estate := randomEstate(seed, 10, "")
			estate.build(t, tools.Gitea)
			before := estate.measure(tools.Gitea)

			f, conflicts := takeOver(t, tools)
			repairs := []string{"apply", "-auto-approve", "-state=repairs.tfstate"}
			var taken []handmadeOrg
			for _, org := range estate.orgs {
				leftOut := slices.ContainsFunc(conflicts, func(c finding) bool { return c.Project == keyOf(org.name) && c.Kind == "would_promote" })
				require.Equal(t, !leftOut, strings.Contains(f.read("estate.tf"), fmt.Sprintf("id = %q", keyOf(org.name))), org.name)
				if !leftOut {
					taken, repairs = append(taken, org), append(repairs, "-target=devops_project."+strings.ToLower(keyOf(org.name)))
				}
			}
			require.NotEmpty(t, taken)
			rows := f.typedReview().Rows
			// The plan's first half, from a state of its own, shows the moment between the repairs and the members.
			f.ok(repairs...)
			assert.Empty(t, estate.measure(tools.Gitea).beyond(before), "gains before the members have moved")
			f.ok("apply", "plan")
			f.ok("plan", "-detailed-exitcode")

			after := estate.measure(tools.Gitea)
			assert.Empty(t, after.beyond(before), "gains")
			for _, lost := range before.beyond(after) {
				assert.True(t, slices.Contains(conflicts, finding{keyOf(lost.org), "gitea", "loses_access", lost.who}), "no conflict names the loss of %+v", lost)
				assert.True(t, slices.ContainsFunc(rows, func(row changes.Row) bool {
					return row.Principal.Name == lost.who && string(row.Project) == keyOf(lost.org) && row.Takes
				}), "the review table lacks the loss of %+v", lost)
			}
			for _, org := range taken {
				for _, owner := range org.owners {
					assert.True(t, after[right{strings.ToLower(owner), org.name, "", "create repositories"}], "%s, who owned %s", owner, org.name)
				}
			}
		})
	}
}

func TestOrdinaryTeamsNeedNoMembershipWrittenByHand(t *testing.T) {
	tools := alone(t, sandbox.Gitea)
	estate := handmade{people: []string{"ada", "grace", "ken", "linus", "contractor"}}
	repositories := []handmadeRepository{{name: "app", private: true}, {name: "secret", private: true}}
	for i, name := range []string{"pay", "ops", "shop", "web-shop", "data.lake", "ML_ops"} {
		estate.orgs = append(estate.orgs, handmadeOrg{name: name, visibility: "private", owners: []string{estate.people[i%4]}, repositories: repositories[:1], teams: []handmadeTeam{
			{name: "devs", access: "write", members: []string{estate.people[(i+1)%4]}}, {name: "readers", access: "read", members: []string{estate.people[(i+2)%4]}},
		}})
	}
	ordinary := slices.Clone(estate.orgs)
	for _, name := range []string{"undecided", "decided"} {
		estate.orgs = append(estate.orgs, handmadeOrg{name: name, visibility: "private", owners: []string{"ada"}, repositories: repositories, teams: []handmadeTeam{
			{name: "developer", access: "write", chosen: []string{"app"}, members: []string{"contractor"}},
		}})
	}
	estate.build(t, tools.Gitea)
	require.NoError(t, errors.Join(
		tools.Gitea.AddAccount("newcomer", "newcomer@example.com", "", password), tools.Gitea.EditAccount("newcomer", giteaserver.Fields{"active": false})))

	f, conflicts := takeOver(t, tools, `roles = { "DECIDED/Developer" = "developer" }`)
	assertFound(t, conflicts, finding{"UNDECIDED", "gitea", "would_promote", "contractor"}, finding{"", "gitea", "deactivated", "newcomer"})
	f.converge()
	assert.False(t, tools.Gitea.CanLogIn("newcomer", password))
	for _, org := range ordinary {
		f.everywhereHolds(org.name, org.owners[0], "admin")
		f.everywhereHolds(org.name, org.teams[0].members[0], "developer")
		f.everywhereHolds(org.name, org.teams[1].members[0], "viewer")
	}
	rights := handmade{[]string{"contractor"}, estate.orgs[len(ordinary):]}.measure(tools.Gitea)
	assert.False(t, rights[right{"contractor", "undecided", "secret", "pull"}])
	assert.True(t, rights[right{"contractor", "decided", "secret", "push"}])
}

func TestAStockProjectOfEachToolKeepsItsPeople(t *testing.T) {
	t.Parallel()
	tools := sandboxtest.Start(t, sandbox.AllTools().Without(model.Tools{sandbox.Gitea})...)
	people, keys := []string{"ada", "grace", "ken"}, []string{"SHARED"}
	for name, server := range tools.Servers {
		key, stock := strings.ToUpper(string(name)), server.Backstage.(sim.Stock) //nolint:forcetypeassert // Every server has it.
		keys = append(keys, key)
		for _, login := range people {
			require.NoError(t, server.AddAccount(login, login+"@example.com", "Sample Person", password))
		}
		require.NoError(t, errors.Join(stock.AddStockProject(key, "ada", "grace"), stock.AddStockProject("SHARED", "ada", "grace")), name)
	}
	before := witnessed(tools, keys, people...)

	f, _ := takeOver(t, tools)
	f.converge()
	after := witnessed(tools, keys, people...)
	assert.Empty(t, after.beyond(before), "gains")
	for name, server := range tools.Servers {
		for _, key := range []string{strings.ToUpper(string(name)), "SHARED"} {
			assert.Equal(t, "admin", roles(server, key, "ada"), "%s in %s", key, name)
			assert.Contains(t, []string{"developer", "master"}, roles(server, key, "grace"), "%s in %s", key, name)
			assert.True(t, after[right{"ada", key, string(name), "write"}] && after[right{"grace", key, string(name), "write"}], "%s in %s", key, name)
		}
	}
}

func TestGroupsRobotsDatesAndOtherNamesImportUnchanged(t *testing.T) {
	f := open(t, "gitlab", "bitbucket", "harbor")
	require.NoError(t, f.Servers["bitbucket"].Backstage.(sim.GroupStage).AddGroup("pay-devs")) //nolint:forcetypeassert // Bitbucket has groups.
	f.write("provider.tf", workspace.RequiredProviders, `provider "devops" {
  gitlab    = {}
  bitbucket = {}
  harbor    = { usernames = { ada = "ada@example.com" }, project_names = { PAY = "p-a-y" } }
}`)
	f.apply(project("PAY"), user("ada"), user("ken", `tools = ["gitlab"]`), member("PAY", "ada", "admin"),
		member("PAY", "ken", "developer", `tools = ["gitlab"]`, `expires_at = "2099-01-31"`), `
resource "devops_project_group" "devs" {
  project = devops_project.pay.key
  group   = "pay-devs"
  role    = "developer"
  tools   = ["bitbucket"]
}
resource "devops_project_robot" "ci" {
  project    = devops_project.pay.key
  name       = "ci"
  role       = "viewer"
  tools      = ["harbor"]
  deliver_to = ["gitlab"]
}`)
	f.ResetProxies()

	again, conflicts := takeOver(t, f.Sandbox)
	assert.ElementsMatch(t, []finding{{"", "harbor", "name_mapped", "ada"}, {"PAY", "harbor", "name_mapped", "p-a-y"}}, conflicts)
	assert.Contains(t, again.read("estate.tf"), `expires_at = "2099-01-31"`)
	assert.Contains(t, again.plan(), "7 to import, 0 to add, 0 to change, 0 to destroy")
	assert.Empty(t, f.Writes())
}

func TestTheMeasureSeesWhatATeamAllows(t *testing.T) {
	t.Parallel()
	gitea := sandboxtest.Start(t, sandbox.Gitea).Gitea
	estate := randomEstate(1, 2, newLogin())
	owner, writer, org := newLogin(), newLogin(), newLogin()
	estate.people = append(estate.people, owner, writer)
	estate.orgs = append(estate.orgs, handmadeOrg{
		name: org, visibility: "private", owners: []string{owner},
		repositories: []handmadeRepository{{name: "app", private: true}, {name: "secret", private: true}},
		teams:        []handmadeTeam{{name: "devs", access: "write", chosen: []string{"app"}, members: []string{writer}}},
	})
	estate.build(t, gitea)
	rights := estate.measure(gitea)
	for one, held := range map[right]bool{
		{owner, org, "", "own"}: true, {owner, org, "secret", "admin"}: true, {writer, org, "app", "push"}: true, {writer, org, "app", "read issues"}: true,
		{writer, org, "secret", "pull"}: false, {writer, org, "", "create repositories"}: false, {"", org, "app", "pull"}: false,
	} {
		assert.Equal(t, held, rights[one], one)
	}
}
