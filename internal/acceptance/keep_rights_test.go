package acceptance

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// outsider is in no team of any organization.
const outsider = "outsider"

// withExceptions adds what real set-ups have: teams with mixed units, outside collaborators and protected branches.
func (e handmade) withExceptions(seed uint64) handmade {
	random := rand.New(rand.NewPCG(seed, 2))
	e.people = append(e.people, outsider)
	for _, org := range e.orgs {
		teamNames := []string{"Owners"}
		for i, team := range org.teams {
			teamNames = append(teamNames, team.name)
			if team.chosen == nil && random.IntN(4) == 0 {
				org.teams[i].chosen = []string{pickOne(random, org.repositories...).name}
			}
			if team.access == "admin" {
				continue
			}
			org.teams[i].otherUnits = map[string]string{}
			if !team.codeOnly && random.IntN(2) == 0 {
				// So it is when a team is made in Gitea's pages.
				org.teams[i].otherUnits["repo.projects"] = team.access
			}
			if random.IntN(2) == 0 {
				continue
			}
			for _, unit := range pickSome(random, 1, 2, "issues", "pulls", "releases", "wiki", "packages", "projects") {
				org.teams[i].otherUnits["repo."+unit] = pickOne(random, "none", "read", "write")
			}
		}
		for i, repository := range org.repositories {
			if random.IntN(3) == 0 {
				repository.collaborators[outsider] = pickOne(random, "read", "write", "admin")
			}
			if random.IntN(2) == 0 {
				org.repositories[i].pushTeams = pickSome(random, 1, 2, teamNames...)
			}
		}
	}
	return e
}

// typicalOrg has each exception once. Its people are those of randomEstate.
func typicalOrg() handmadeOrg {
	return handmadeOrg{
		name: "typical", visibility: "private", owners: []string{"ada"},
		repositories: []handmadeRepository{
			{name: "api", private: true, pushTeams: []string{"leads"}, collaborators: map[string]string{outsider: "read"}},
			{name: "docs", private: true, collaborators: map[string]string{outsider: "write", "7up": "write"}},
		},
		teams: []handmadeTeam{
			// A team that is made in Gitea's pages has project boards, which none of the four roles has.
			{name: "leads", access: "write", otherUnits: map[string]string{"repo.projects": "write"}, members: []string{"Grace.H"}},
			{name: "devs", access: "write", members: []string{"Grace.H", "ken_t"}},
			{name: "qa", access: "read", otherUnits: map[string]string{"repo.issues": "write"}, members: []string{"7up"}},
			{name: "readers", access: "read", members: []string{"li-nus"}},
			{
				name: "writers", access: "write", otherUnits: map[string]string{"repo.projects": "write"},
				chosen: []string{"docs"}, members: []string{"li-nus", "dennis"},
			},
			{name: "testers", access: "read", otherUnits: map[string]string{"repo.wiki": "write"}, chosen: []string{"api"}, members: []string{"li-nus"}},
			{name: "developer", access: "write", chosen: []string{"api"}, members: []string{"7up"}},
		},
	}
}

// addFirstCommits keeps measuring from changing what it measures: an empty repository has no pull requests to read.
func (e handmade) addFirstCommits() {
	for _, org := range e.orgs {
		for i := range org.repositories {
			org.repositories[i].hasCommit = true
		}
	}
}

// measureClosely adds what everyone can do with real git, with packages, and with each unit of a repository.
func (e handmade) measureClosely(gitea *giteaserver.Server) measured {
	all := e.measure(gitea)
	for _, org := range e.orgs {
		for _, rights := range tool.All(e.people, func(login string) measured { return org.triedBy(gitea, login) }) {
			maps.Copy(all, rights)
		}
	}
	maps.DeleteFunc(all, func(_ right, may bool) bool { return !may })
	return all
}

func (o handmadeOrg) triedBy(gitea *giteaserver.Server, login string) measured {
	caller, who := giteaserver.Caller{Login: login, Password: password}, strings.ToLower(login)
	browser := gitea.SignIn(login, password)
	tried := measured{{who, o.name, "", "publish packages"}: gitea.CanPublish(o.name, login, password)}
	for _, repository := range o.repositories {
		fullName := o.name + "/" + repository.name
		// Gitea checks the right before the body, so an empty one tells without changing anything.
		isAllowed := func(method, path string) bool {
			status := gitea.Status(caller, method, "/repos/"+fullName+path, nil)
			return status != http.StatusForbidden && status != http.StatusNotFound
		}
		for action, may := range map[string]bool{
			"see its name":   isAllowed(http.MethodGet, ""),
			"git clone":      gitea.CanClone(fullName, login, password),
			"git push":       gitea.CanPush(fullName, login, password),
			"read releases":  isAllowed(http.MethodGet, "/releases"),
			"write releases": isAllowed(http.MethodPost, "/releases"),
			"write wiki":     isAllowed(http.MethodPost, "/wiki/new"),
			"write labels":   isAllowed(http.MethodPost, "/labels"),
			"transfer":       isAllowed(http.MethodPost, "/transfer"),
			// The API has no project boards.
			"read boards":  browser.CanOpen("/" + fullName + "/projects"),
			"write boards": browser.CanOpen("/" + fullName + "/projects/new"),
		} {
			tried[right{who, o.name, repository.name, action}] = may
		}
	}
	// A search also finds a repository in which the person may open nothing.
	found := giteaserver.Seen[struct {
		Data []struct {
			FullName string `json:"full_name"`
		}
	}](gitea, caller, "/repos/search?limit=50")
	for _, repository := range found.Data {
		if name, isOwn := strings.CutPrefix(repository.FullName, o.name+"/"); isOwn {
			tried[right{who, o.name, name, "see its name"}] = true
		}
	}
	return tried
}

func isAmong(logins []string, who string) bool {
	return slices.ContainsFunc(logins, func(login string) bool { return strings.EqualFold(login, who) })
}

// auditAgainstState audits the projects in state, and expects the members and repository members in state.
func (f *folder) auditAgainstState() []finding {
	f.t.Helper()
	var state struct {
		Values struct {
			RootModule struct {
				Resources []struct {
					Type   string
					Values struct{ Key, Project, Tool, Repository, Username, Role string }
				}
			} `json:"root_module"`
		}
	}
	require.NoError(f.t, json.Unmarshal([]byte(f.ok("show", "-json")), &state))
	members, repositoryMembers := map[string][]string{}, map[string]map[string][]string{}
	for _, resource := range state.Values.RootModule.Resources {
		v := resource.Values
		entry := fmt.Sprintf("%q = %q", v.Username, v.Role)
		switch resource.Type {
		case "devops_project":
			members[v.Key] = append([]string{}, members[v.Key]...)
		case "devops_project_member":
			members[v.Project] = append(members[v.Project], entry)
		case "devops_repository_member":
			if repositoryMembers[v.Project] == nil {
				repositoryMembers[v.Project] = map[string][]string{}
			}
			repository := v.Tool + "/" + v.Repository
			repositoryMembers[v.Project][repository] = append(repositoryMembers[v.Project][repository], entry)
		}
	}
	var keys, byProject []string
	for key := range members {
		keys = append(keys, fmt.Sprintf("%q", key))
		byProject = append(byProject, fmt.Sprintf("%q = %s", key, mapsHCL(repositoryMembers[key])))
	}
	audit := emptyFolder(f.t, f.Sandbox)
	audit.write("provider.tf", f.read("provider.tf"))
	audit.ok("init")
	audit.apply(`data "devops_audit" "all" {`,
		"projects = ["+strings.Join(keys, ", ")+"]",
		"expected = "+mapsHCL(members),
		"expected_repositories = { "+strings.Join(byProject, ", ")+" }",
		"}", `output "findings" { value = data.devops_audit.all.findings }`)
	return output[[]finding](audit, "findings")
}

// mapsHCL writes a map of maps, given the inner entries.
func mapsHCL(entries map[string][]string) string {
	var outer []string
	for key, inner := range entries {
		outer = append(outer, fmt.Sprintf("%q = { %s }", key, strings.Join(inner, ", ")))
	}
	return "{ " + strings.Join(outer, ", ") + " }"
}

func TestKeepRightsChangesNobodysRights(t *testing.T) {
	for seed := range *estates {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			tools := alone(t, sandbox.Gitea)
			// Real git is slow. The first seed has the typical organization, and so gets fewer random ones.
			estate := randomEstate(seed, 5, "").withExceptions(seed)
			if seed == 0 {
				estate.orgs = append(estate.orgs[:2], typicalOrg())
			}
			estate.addFirstCommits()
			estate.build(t, tools.Gitea)
			// A restricted account reads a repository that is not private only through a team or as a collaborator.
			require.NoError(t, tools.Gitea.EditAccount("dennis", giteaserver.Fields{"restricted": seed%2 == 1}))
			before := estate.measureClosely(tools.Gitea)

			f, conflicts := takeOver(t, tools, "keep_rights = true")
			assert.NotContains(t, f.converge(), "loses grants below TYPICAL")
			after := estate.measureClosely(tools.Gitea)
			for _, org := range estate.orgs {
				org.assertRightsKept(t, before, after, conflicts)
				assert.Contains(t, f.read("estate.tf"), fmt.Sprintf("id = %q", keyOf(org.name)))
			}
			for _, found := range f.auditAgainstState() {
				assert.Equal(t, "public_access", found.Kind, "the audit finds %+v", found)
			}
			if seed == 0 {
				assertTypicalOrgIsDeclared(t, f, after, conflicts)
			}
			if t.Failed() {
				t.Logf("%+v\n%+v\n%s", estate, conflicts, f.read("provider.tf"))
			}
		})
	}
}

func (o handmadeOrg) assertRightsKept(t *testing.T, before, after measured, conflicts []finding) {
	t.Helper()
	hasConflict := func(kind, who string) bool {
		return slices.Contains(conflicts, finding{keyOf(o.name), "gitea", kind, who})
	}
	for _, gained := range after.beyond(before) {
		// An owner becomes an admin, whose team a rule may name.
		isOwnersPush := isAmong(o.owners, gained.who) && gained.action == "git push" && hasConflict("named_by_rule", gained.who)
		assert.True(t, gained.org != o.name || isOwnersPush, "a gain: %+v", gained)
	}
	for _, lost := range before.beyond(after) {
		if lost.org != o.name {
			continue
		}
		assert.True(t, isAmong(o.owners, lost.who), "a loss: %+v", lost)
		assert.True(t, hasConflict("loses_access", lost.who), "no conflict names the loss of %+v", lost)
	}
}

func assertTypicalOrgIsDeclared(t *testing.T, f *folder, after measured, conflicts []finding) {
	t.Helper()
	for one, may := range map[right]bool{
		{"grace.h", "typical", "api", "git push"}:     true,
		{"ken_t", "typical", "api", "git push"}:       false,
		{"ken_t", "typical", "docs", "git push"}:      true,
		{"7up", "typical", "api", "write labels"}:     true,
		{"7up", "typical", "api", "write releases"}:   true,
		{"7up", "typical", "api", "write boards"}:     false,
		{"grace.h", "typical", "api", "write boards"}: true,
		{"li-nus", "typical", "api", "write wiki"}:    true,
		{"li-nus", "typical", "api", "write labels"}:  false,
		{"7up", "typical", "docs", "write wiki"}:      true,
		{"li-nus", "typical", "docs", "git push"}:     true,
		{"dennis", "typical", "api", "git clone"}:     false,
		{outsider, "typical", "api", "git clone"}:     true,
	} {
		assert.Equal(t, may, after[one], one)
	}
	assert.ElementsMatch(t, []finding{
		{"TYPICAL", "gitea", "loses_access", "ada"},
		{"TYPICAL", "gitea", "named_by_rule", "team leads"},
		{"TYPICAL", "gitea", "team_kept", "team testers"},
		{"TYPICAL", "gitea", "team_kept", "team typical/developer"},
		{"TYPICAL", "gitea", "several_roles", "7up"},
		{"TYPICAL", "gitea", "several_roles", "grace.h"},
		{"TYPICAL", "gitea", "several_roles", "li-nus"},
	}, slices.DeleteFunc(conflicts, func(c finding) bool { return c.Project != "TYPICAL" }))
	assert.Empty(t, f.Gitea.Members("typical", "writers"), "repository members stand in for the team")
	assert.True(t, after[right{"dennis", "typical", "", "publish packages"}], "his role keeps him in the organization")
}

func TestAnImportLeavesAProtectedBranchToItsTeam(t *testing.T) {
	tools := alone(t, sandbox.Gitea)
	estate := handmade{people: []string{"ada", "grace", "ken"}, orgs: []handmadeOrg{{
		name: "pay", visibility: "private", owners: []string{"ada"},
		repositories: []handmadeRepository{{name: "api", private: true, pushTeams: []string{"leads"}}},
		teams: []handmadeTeam{
			{name: "leads", access: "write", members: []string{"grace"}},
			{name: "devs", access: "write", members: []string{"ken"}},
		},
	}}}
	estate.build(t, tools.Gitea)

	f, conflicts := takeOver(t, tools)
	assert.ElementsMatch(t, []finding{{"PAY", "gitea", "loses_access", "ada"}, {"PAY", "gitea", "named_by_rule", "team leads"}}, conflicts)
	f.converge()
	assert.True(t, tools.Gitea.CanPush("pay/api", "grace", password))
	assert.False(t, tools.Gitea.CanPush("pay/api", "ken", password))
	assert.Empty(t, tools.Gitea.Members("pay", "devs"))
}

func TestKeepRightsKeepsRolesThatDifferBetweenTools(t *testing.T) {
	f := open(t, sandbox.AllTools().Without(model.Tools{sandbox.Gitea})...)
	people := []string{"ada", "grace", "ken", "linus"}
	f.apply(project("PAY"), user("ada"), user("grace"), user("ken"), user("linus"), member("PAY", "ada", "admin"))
	for i, name := range f.Tools {
		// In each tool one of the two is above their lowest role, and the other is below their highest.
		server, alternating := f.Servers[name], []sim.Role{"developer", "viewer"}
		require.NoError(t, errors.Join(server.GiveRole("PAY", "grace", alternating[i%2]), server.GiveRole("PAY", "ken", alternating[1-i%2])))
	}
	gitlab, bitbucket := f.Servers["gitlab"], f.Servers["bitbucket"]
	require.NoError(t, errors.Join(
		gitlab.GiveOddLevel("PAY", "linus"), f.Servers["harbor"].GiveOddLevel("PAY", "linus"),
		gitlab.GrantBelow("PAY", "ken"), bitbucket.GrantBelow("PAY", "linus"),
	))
	before := witnessed(f.Sandbox, []string{"PAY"}, people...)

	again, conflicts := takeOver(t, f.Sandbox, "keep_rights = true")
	assert.ElementsMatch(t, []finding{
		{"", "", "role_proposed", "developer_imported"}, {"", "", "role_proposed", "developer_imported2"}, {"", "", "role_proposed", "viewer_guest"},
	}, conflicts)
	again.converge()
	assert.Equal(t, before, witnessed(f.Sandbox, []string{"PAY"}, people...))
	assert.True(t, gitlab.HasGrantBelow("PAY", "ken"))
	assert.True(t, bitbucket.HasGrantBelow("PAY", "linus"))
	assert.Equal(t, 2, strings.Count(again.read("estate.tf"), `resource "devops_repository_member"`))
}

func TestKeepRightsProposesARoleForPermissionsThatWereChosenByHand(t *testing.T) {
	type witness interface {
		Permissions(key, login string) []string
	}
	oddLevel := func(server *sandbox.Server) error { return server.GiveOddLevel("PAY", "ken") }
	widenedRole := func(server *sandbox.Server) error {
		return errors.Join(server.GiveRole("PAY", "ken", "viewer"), server.Widen("PAY"))
	}
	ownScheme := func(server *sandbox.Server) error {
		stock, hasStock := server.Backstage.(sim.Stock)
		require.True(t, hasStock)
		return errors.Join(server.DeleteProject("PAY"), stock.AddStockProject("PAY", "ada", "ken"))
	}
	for name, byHand := range map[model.ToolName]func(*sandbox.Server) error{
		"confluence": oddLevel, "jenkins": oddLevel, "nexus": widenedRole, "jira": ownScheme,
	} {
		t.Run(string(name), func(t *testing.T) {
			f := folderOn(t, alone(t, name))
			f.apply(project("PAY"), user("ada"), user("ken"), member("PAY", "ada", "admin"))
			server := f.Servers[name]
			require.NoError(t, byHand(server))
			sees, isWitness := server.Backstage.(witness)
			require.True(t, isWitness)
			before := sees.Permissions("PAY", "ken")

			again, conflicts := takeOver(t, f.Sandbox, "keep_rights = true")
			again.converge()
			assert.ElementsMatch(t, before, sees.Permissions("PAY", "ken"))
			assert.Contains(t, again.read("estate.tf"), `"PAY/ken"`)
			assert.Contains(t, again.read("provider.tf"), "based_on")
			isAboutKen := func(found finding) bool { return found.Subject == "ken" }
			assert.False(t, slices.ContainsFunc(slices.Concat(conflicts, again.auditAgainstState()), isAboutKen), "%+v", conflicts)
		})
	}
}

func TestKeepRightsLeavesARoleItsTeamWhereAnotherWouldDoHarm(t *testing.T) {
	for name, c := range map[string]struct{ projectLine, robot, kept string }{
		"retired": {projectLine: "retired = true", kept: "retired = true"},
		"with a robot": {kept: `resource "devops_project_robot"`, robot: `
resource "devops_project_robot" "ci" {
  project    = devops_project.pay.key
  name       = "ci"
  role       = "developer"
  deliver_to = ["gitea"]
}`},
	} {
		t.Run(name, func(t *testing.T) {
			f := folderOn(t, alone(t, sandbox.Gitea))
			people := user("ada") + user("ken") + member("PAY", "ada", "admin") + member("PAY", "ken", "developer") + c.robot
			f.apply(project("PAY"), people)
			require.NoError(t, errors.Join(
				f.Gitea.AddRepository("PAY", "api"),
				f.Gitea.Do(http.MethodPost, "/repos/PAY/api/branch_protections", giteaserver.Fields{
					"rule_name": "main", "enable_push": true, "enable_push_whitelist": true, "push_whitelist_teams": []string{"Developer"},
				}),
			))
			f.apply(project("PAY", c.projectLine), people)
			require.NoError(t, f.Gitea.Join("PAY", "Developer", "ada"))
			before := f.Gitea.Members("PAY", "Developer")

			again, conflicts := takeOver(t, f.Sandbox, "keep_rights = true")
			assert.Contains(t, oneLine(again.read("estate.tf")), c.kept)
			assert.Contains(t, conflicts, finding{"PAY", "gitea", "left_as_is", "ada"})
			again.converge()
			assert.Equal(t, before, f.Gitea.Members("PAY", "Developer"))
			assert.Equal(t, []string{"ada"}, f.Gitea.Members("PAY", "Admin"))
		})
	}
}
