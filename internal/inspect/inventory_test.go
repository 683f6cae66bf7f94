package inspect_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-log/tflogtest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/reconcile"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// handMade is simulators that were set up by hand, in which ada and grace have accounts.
type handMade struct {
	*sandbox.Sandbox
	t *testing.T
}

func newHandMade(t *testing.T, tools ...model.ToolName) handMade {
	t.Helper()
	s := handMade{sandboxtest.Start(t, tools...), t}
	for _, name := range tools {
		s.account(name, "ada", "ada")
		s.account(name, "grace", "grace")
	}
	return s
}

func (s handMade) account(name model.ToolName, login, mailbox string) {
	require.NoError(s.t, s.Servers[name].AddAccount(login, mailbox+"@example.com", "Sample Person", "Correct-h0rse-battery"))
}

func (s handMade) project(name model.ToolName, key, founder, colleague string) {
	stock, _ := s.Servers[name].Backstage.(sim.Stock)
	require.NoError(s.t, stock.AddStockProject(key, founder, colleague))
}

func (s handMade) newRun() inspect.Inspector {
	var config reconcile.Config
	for _, kind := range catalog.Kinds() {
		if server := s.Servers[kind.Name]; server != nil {
			options := simtest.Options(server.URL, server.Credentials)
			options.ManageUsers = true
			client, err := kind.Open(options)
			require.NoError(s.t, err)
			config.Connections = append(config.Connections, session.Connection{Kind: kind, Tool: client, URL: server.URL, ManageUsers: true})
		}
	}
	return inspect.Inspector{Reconciler: reconcile.New(config)}
}

func (s handMade) inventory(keys ...model.Key) inspect.Inventory {
	inventory, err := s.newRun().Inventory(s.t.Context(), inspect.InventoryRequest{Keys: keys})
	require.NoError(s.t, err)
	return inventory
}

func memberships(inventory inspect.Inventory) []string {
	return tool.Map(inventory.Members, func(m inspect.Resource[spec.Member]) string {
		return fmt.Sprintf("%s %s in %s", m.Config.ID(), m.Config.Role, m.Config.Tools)
	})
}

func conflictOf(t *testing.T, inventory inspect.Inventory, name model.ToolName, kind inspect.FindingKind, subject string) string {
	t.Helper()
	i := slices.IndexFunc(inventory.Conflicts, func(f inspect.Finding) bool { return f.Tool == name && f.Kind == kind && f.Subject == subject })
	require.GreaterOrEqual(t, i, 0, "no %s of %s in %+v", kind, subject, inventory.Conflicts)
	return inventory.Conflicts[i].Detail
}

func collectingWarnings(ctx context.Context) (context.Context, *strings.Builder) {
	var text strings.Builder
	return notice.WithWarnings(ctx, func(warning notice.Warning) { text.WriteString(warning.Title + ": " + warning.Detail + "\n") }), &text
}

func TestALockInOneToolDoesNotSpread(t *testing.T) {
	for _, name := range []model.ToolName{"bitbucket", "jira"} {
		s := newHandMade(t, name, "harbor")
		require.NoError(t, errors.Join(s.Servers[name].SetLocked("ada", true), s.Servers[name].SetLocked("grace", true), s.Servers["harbor"].SetLocked("grace", true)))

		inventory := s.inventory()
		ada, grace := inventory.Users[0], inventory.Users[1]
		assert.False(t, ada.Config.Locked)
		assert.Equal(t, model.Tools{"harbor"}, ada.Config.Tools)
		assert.True(t, ada.Narrowed)
		assert.Contains(t, conflictOf(t, inventory, name, inspect.PartlyLocked, "ada"), s.Tools.Line())
		assert.True(t, grace.Config.Locked, "locked everywhere")

		imported, err := s.newRun().ImportUser(t.Context(), "ada", nil)
		require.NoError(t, err)
		assert.Equal(t, ada.Config, imported)
	}
}

func TestOneEmailAddressIsOneUserUnlessAToolHasItTwice(t *testing.T) {
	s := newHandMade(t, "jira", "harbor")
	s.account("jira", "tom", "tom")
	s.account("harbor", "tom@example.com", "tom")
	s.account("jira", "ada-admin", "ada")
	s.account("jira", "Mary Ann", "mary")
	s.project("harbor", "PAY", "tom@example.com", "grace")

	inventory := s.inventory()
	assert.Equal(t, []model.Username{"ada", "ada-admin", "grace", "mary.ann", "tom"},
		tool.Map(inventory.Users, func(user inspect.Resource[spec.User]) model.Username { return user.Config.Username }))
	assert.Equal(t, s.Tools, inventory.Users[4].Config.Tools)
	assert.Equal(t, map[model.Username]tool.Login{"tom": "tom@example.com"}, inventory.Names["harbor"].Usernames)
	assert.Equal(t, map[model.Username]tool.Login{"mary.ann": "Mary Ann"}, inventory.Names["jira"].Usernames)
	assert.Contains(t, conflictOf(t, inventory, "harbor", inspect.NameMapped, "tom"), `usernames = { "tom" = "tom@example.com" }`)
	assert.Contains(t, conflictOf(t, inventory, "", inspect.SharedAddress, "ada"), "ada-admin")
	assert.Contains(t, memberships(inventory), "PAY/tom admin in harbor")

	portion := s.inventory("PAY")
	assert.Equal(t, memberships(inventory), memberships(portion))
	assert.Empty(t, portion.Names["jira"].Usernames)
}

func TestEveryProjectGetsAKeyOfItsOwn(t *testing.T) {
	s := newHandMade(t, "harbor", "gitlab")
	for _, name := range []string{"web-shop", "web.shop", "3d"} {
		s.project("harbor", name, "ada", "grace")
	}
	s.project("gitlab", "web_shop", "ada", "grace")

	inventory := s.inventory()
	assert.Equal(t, map[model.Key]tool.ProjectName{"P3D": "3d", "WEBSHOP": "web-shop", "WEBSHOP2": "web.shop"}, inventory.Names["harbor"].Projects)
	assert.Equal(t, map[model.Key]tool.ProjectName{"WEBSHOP": "web_shop"}, inventory.Names["gitlab"].Projects)
	assert.Equal(t, []string{"WEBSHOP/ada admin in gitlab, harbor", "WEBSHOP/grace developer in gitlab, harbor"}, memberships(s.inventory("WEBSHOP")))
}

func TestNoReportDropsAKeylessProjectSilently(t *testing.T) {
	s := newHandMade(t, "harbor")
	for _, name := range []string{"shop", "team-a"} {
		s.project("harbor", name, "ada", "grace")
		require.NoError(t, s.Servers["harbor"].AddContent(name))
	}
	ctx, warnings := collectingWarnings(t.Context())
	usage, err := s.newRun().Storage(ctx, nil)
	require.NoError(t, err)
	require.Len(t, usage, 2)
	assert.Equal(t, inspect.Usage{Key: "TEAMA", Tool: "harbor", Bytes: usage[0].Bytes}, usage[1])
	assert.Positive(t, *usage[1].Bytes)

	warnings.Reset()
	views, err := s.newRun().Projects(ctx, "", "")
	require.NoError(t, err)
	assert.Len(t, views, 1)
	assert.Contains(t, warnings.String(), `harbor: project_names = { TEAMA = "team-a" }`)
}

func TestAPublicProjectStaysSoAndAProxyCacheIsLeftOut(t *testing.T) {
	s := newHandMade(t, "harbor", "gitlab")
	harbor, _ := s.Servers["harbor"].Backstage.(*harborsim.Server)
	s.project("harbor", "BASE", "ada", "grace")
	s.project("gitlab", "MIRROR", "ada", "grace")
	require.NoError(t, errors.Join(harbor.Widen("BASE"), harbor.AddProxyCache("MIRROR"), harbor.AddProxyCache("HUB")))

	inventory := s.inventory()
	require.Len(t, inventory.Projects, 2)
	base, mirror := inventory.Projects[0], inventory.Projects[1]
	assert.Equal(t, model.Tools{"harbor"}, base.Config.KeepVisibility)
	assert.Contains(t, conflictOf(t, inventory, "harbor", inspect.StaysPublic, "anyone"), "keep_visibility")
	assert.Equal(t, model.Tools{"gitlab"}, mirror.Config.Tools)
	assert.True(t, mirror.Narrowed, "or applying would delete the cache")
	assert.Contains(t, conflictOf(t, inventory, "harbor", inspect.OddProject, "HUB"), "proxy cache")

	imported, err := s.newRun().ImportProject(t.Context(), "BASE", nil)
	require.NoError(t, err)
	assert.Equal(t, base.Config, imported)
}

func TestEachToolKeepsAnAdmin(t *testing.T) {
	s := newHandMade(t, "harbor", "gitlab", "jira")
	s.project("harbor", "PAY", "ada", "grace")
	s.project("gitlab", "PAY", "grace", "ada")
	s.project("jira", "WEB", "ada", "grace")
	s.project("harbor", "WEB", "grace", "ada")

	inventory := s.inventory("PAY", "WEB")
	assert.Equal(t, []string{"PAY/ada admin in harbor", "PAY/grace admin in gitlab", "WEB/ada admin in jira", "WEB/grace admin in harbor"}, memberships(inventory))
	assert.True(t, inventory.Members[0].Narrowed)
	assert.Contains(t, conflictOf(t, inventory, "gitlab", inspect.RoleDiffers, "ada"), `tools = ["gitlab", "harbor"]`)
	imported, err := s.newRun().ImportMember(t.Context(), "WEB", "ada", nil)
	require.NoError(t, err)
	assert.Equal(t, inventory.Members[2].Config, imported)
}

func TestALeadWithoutARoleBecomesAnAdminOrTheProjectWaits(t *testing.T) {
	s := newHandMade(t, "harbor", "jira")
	s.project("jira", "OLD", "grace", "ada")
	require.NoError(t, s.Servers["jira"].TakeRoles("OLD", "grace"))
	inventory := s.inventory()
	assert.Equal(t, []string{"OLD/ada developer in jira", "OLD/grace admin in jira"}, memberships(inventory))
	assert.True(t, inventory.Members[1].New)

	require.NoError(t, s.Servers["jira"].SetLocked("grace", true))
	// Jira's own administrators are in every stock project, and would count as its admins.
	inventory, err := s.newRun().Inventory(t.Context(), inspect.InventoryRequest{Choices: inspect.RoleChoices{"administrators": model.Viewer}})
	require.NoError(t, err)
	assert.Empty(t, inventory.Projects)
	assert.Contains(t, conflictOf(t, inventory, "jira", inspect.NoAdmin, "OLD"), "grace")
}

func TestRolesOverrideTheChoiceOfRole(t *testing.T) {
	s := newHandMade(t, "harbor")
	s.account("harbor", "ken", "ken")
	for _, key := range []string{"PAY", "WEB"} {
		s.project("harbor", key, "ada", "grace")
		require.NoError(t, s.Servers["harbor"].GiveOddLevel(key, "ken"))
	}
	assert.Contains(t, conflictOf(t, s.inventory(), "harbor", inspect.UnknownLevel, "ken"), `roles = { "PAY/Limited Guest" = "viewer" }`)

	ctx, warnings := collectingWarnings(t.Context())
	inventory, err := s.newRun().Inventory(ctx, inspect.InventoryRequest{Choices: inspect.RoleChoices{"limited guest": model.Viewer, "web/limited guest": model.Master, "typo": model.Admin}})
	require.NoError(t, err)
	assert.Subset(t, memberships(inventory), []string{"PAY/ken viewer in harbor", "WEB/ken master in harbor"})
	assert.Contains(t, warnings.String(), "Nobody in this inventory holds typo.")
}

func TestRequestsGrowNoFasterThanTheProjects(t *testing.T) {
	requests := func(size int) map[model.ToolName]int {
		s := newHandMade(t, sandbox.AllTools().Without(model.Tools{sandbox.Gitea})...)
		for _, name := range s.Tools {
			for i := range size {
				login := fmt.Sprint("user", i)
				s.account(name, login, login)
				s.project(name, fmt.Sprintf("KEY%c", 'A'+i), "ada", login)
			}
		}
		var log bytes.Buffer
		inventory, err := s.newRun().Inventory(tflogtest.RootLogger(t.Context(), &log), inspect.InventoryRequest{})
		require.NoError(t, err)
		require.Len(t, inventory.Projects, size, inventory.Conflicts)
		assert.Contains(t, log.String(), fmt.Sprintf(`"done":%d,"total":%[1]d`, size))
		counts := map[model.ToolName]int{}
		for name, server := range s.Servers {
			counts[name] = len(server.Proxy.Requests())
		}
		return counts
	}
	small, large := requests(4), requests(12)
	for name := range small {
		assert.LessOrEqual(t, large[name], 3*small[name], name)
	}
}

func groupRoles(inventory inspect.Inventory) []string {
	return tool.Map(inventory.Groups, func(g inspect.Resource[spec.Group]) string {
		return fmt.Sprintf("%s %s in %s", g.Config.Name, g.Config.Role, g.Config.Tools)
	})
}

// giveGroup gives the role to exactly that spelling.
func (env *testEnv) giveGroup(name model.ToolName, group tool.GroupName, role model.Role) {
	stage, _ := env.Servers[name].Backstage.(sim.GroupStage)
	require.NoError(env.t, stage.AddGroup(string(group), "sue"))
	env.withSession(name, func(s *session.Session) error {
		groups, _ := s.Tool.(tool.Groups)
		_, err := groups.SetGroupRole(env.t.Context(), s.ProjectName("PAY"), group, nil, role)
		return err
	})
}

func (env *testEnv) inventory() inspect.Inventory {
	inventory, err := env.inspector().Inventory(env.t.Context(), inspect.InventoryRequest{Keys: []model.Key{"PAY"}})
	require.NoError(env.t, err)
	return inventory
}

func TestGroupsThatDifferByCaseGetNoResourceInThatTool(t *testing.T) {
	env := newTestEnv(t, "jira", "nexus")
	env.giveGroup("nexus", "Devs", model.Viewer)
	env.giveGroup("nexus", "devs", model.Admin)
	inventory := env.inventory()
	assert.Empty(t, inventory.Groups)
	assert.Contains(t, conflictOf(t, inventory, "nexus", inspect.CaseTwins, "group Devs"), "Devs, devs")
	assert.Contains(t, conflictOf(t, inventory, "nexus", inspect.CaseTwins, "group devs"), "Devs, devs")
	_, err := env.inspector().ImportGroup(t.Context(), "PAY", "DEVS", nil)
	require.ErrorContains(t, err, "differ by case alone")

	env.giveGroup("jira", "DEVS", model.Master)
	inventory = env.inventory()
	require.Equal(t, []string{"DEVS master in jira"}, groupRoles(inventory))
	assert.True(t, inventory.Groups[0].Narrowed)
	imported, err := env.inspector().ImportGroup(t.Context(), "PAY", "DEVS", nil)
	require.NoError(t, err)
	assert.Equal(t, inventory.Groups[0].Config, imported)
}

func TestNobodyGetsTheRoleOfALoginThatDiffersByCase(t *testing.T) {
	env := newTestEnv(t, "harbor")
	harbor := env.Servers["harbor"]
	for _, login := range []string{"Linus", "Sue"} {
		require.NoError(t, harbor.AddAccount(login, "other."+login+"@example.com", "Sample Person", staffPassword))
		require.NoError(t, harbor.GiveRole("PAY", login, sim.Role(model.Admin)))
	}
	inventory := env.inventory()
	assert.Equal(t, []string{"PAY/ada admin in harbor", "PAY/grace master in harbor", "PAY/ken developer in harbor"}, memberships(inventory))
	assert.Contains(t, conflictOf(t, inventory, "harbor", inspect.CaseTwins, "linus"), "Linus, linus")
	assert.Contains(t, conflictOf(t, inventory, "harbor", inspect.CaseTwins, "sue"), "Sue, sue")

	_, err := env.inspector().ImportMember(t.Context(), "PAY", "linus", nil)
	require.ErrorContains(t, err, "differ by case alone")
	ctx, warnings := collectingWarnings(t.Context())
	list, err := env.inspector().ImportMemberList(ctx, "PAY", nil)
	require.NoError(t, err)
	assert.Equal(t, []model.Username{"ada", "grace", "ken"}, model.SortedKeys(list.Members))
	assert.Contains(t, warnings.String(), "Linus, linus differ by case alone")
}

// shareUntil gives the group Developer in PAY with a date, which no resource can.
func shareUntil(t *testing.T, gitlab *sandbox.Server, group string, end model.Date) {
	t.Helper()
	call := func(method, path, body string) (answer struct{ ID int }) {
		request, err := http.NewRequestWithContext(t.Context(), method, gitlab.URL+"/api/v4/groups/"+path, strings.NewReader(body))
		require.NoError(t, err)
		request.Header = http.Header{"Content-Type": {"application/json"}, "Private-Token": {gitlab.Credentials.Token}}
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		require.NoError(t, errors.Join(json.NewDecoder(response.Body).Decode(&answer), response.Body.Close()))
		require.Less(t, response.StatusCode, http.StatusMultipleChoices)
		return answer
	}
	stage, _ := gitlab.Backstage.(sim.GroupStage)
	require.NoError(t, stage.AddGroup(group, "sue"))
	call(http.MethodPost, "PAY/share", fmt.Sprintf(`{"group_id": %d, "group_access": 30, "expires_at": %q}`, call(http.MethodGet, group, "").ID, end))
}

func TestAGroupKeepsItsEndDate(t *testing.T) {
	env, end := newTestEnv(t, "gitlab", "jira"), inDays(30)
	shareUntil(t, env.Servers["gitlab"], "contractors", end)
	_, err := env.inspector().ImportGroup(t.Context(), "PAY", "contractors", nil)
	require.ErrorContains(t, err, string(end))

	env.giveGroup("jira", "contractors", model.Developer)
	inventory := env.inventory()
	require.Equal(t, []string{"contractors developer in jira"}, groupRoles(inventory))
	assert.True(t, inventory.Groups[0].Narrowed)
	assert.Contains(t, conflictOf(t, inventory, "gitlab", inspect.Expires, "group contractors"), end)
	assert.Len(t, inventory.Conflicts, 1)

	ctx, warnings := collectingWarnings(t.Context())
	imported, err := env.inspector().ImportGroup(ctx, "PAY", "contractors", nil)
	require.NoError(t, err)
	assert.Equal(t, inventory.Groups[0].Config, imported)
	assert.Contains(t, warnings.String(), "gitlab is left out, since the grant ends on "+string(end))
}

func TestALockedAdminDoesNotStandInForOneWhoCanLogIn(t *testing.T) {
	s := newHandMade(t, "harbor", "bitbucket")
	for _, name := range s.Tools {
		s.account(name, "old", "old")
		s.project(name, "PAY", "old", "ada")
		s.project(name, "WEB", "old", "grace")
	}
	require.NoError(t, errors.Join(s.Servers["harbor"].TakeRoles("PAY", "ada"), s.Servers["harbor"].GiveRole("PAY", "ada", sim.Role(model.Admin))))
	require.NoError(t, errors.Join(s.Servers["harbor"].SetLocked("old", true), s.Servers["bitbucket"].SetLocked("old", true)))

	assert.Subset(t, memberships(s.inventory()), []string{"PAY/ada admin in harbor", "PAY/old admin in bitbucket, harbor", "WEB/old admin in bitbucket, harbor"})
}

func TestProjectsOfOneNameGetOneKey(t *testing.T) {
	s := newHandMade(t, "harbor", "gitlab")
	for name, projects := range map[model.ToolName][]string{"gitlab": {"Web-Shop", "data_lake"}, "harbor": {"web-shop", "webshop", "data-lake", "data_lake"}} {
		for _, project := range projects {
			s.project(name, project, "ada", "grace")
		}
	}
	inventory := s.inventory()
	assert.Equal(t, map[model.Key]tool.ProjectName{"WEBSHOP2": "Web-Shop", "DATALAKE2": "data_lake"}, inventory.Names["gitlab"].Projects)
	assert.Equal(t, map[model.Key]tool.ProjectName{"WEBSHOP2": "web-shop", "DATALAKE": "data-lake", "DATALAKE2": "data_lake"}, inventory.Names["harbor"].Projects)
}

func TestAPlainImportWarnsOfAnAdminWhomItLowers(t *testing.T) {
	s := newHandMade(t, "harbor", "bitbucket")
	s.project("harbor", "PAY", "ada", "grace")
	s.project("bitbucket", "PAY", "grace", "ada")

	ctx, warnings := collectingWarnings(t.Context())
	list, err := s.newRun().ImportMemberList(ctx, "PAY", nil)
	require.NoError(t, err)
	assert.Equal(t, model.Developer, list.Members["ada"])
	assert.Contains(t, warnings.String(), "ada is an admin in harbor, and would become a developer there")
	assert.Contains(t, warnings.String(), `"PAY?tools=harbor"`)
	assert.Contains(t, warnings.String(), "the project would have no admin left in bitbucket, harbor")

	warnings.Reset()
	_, err = s.newRun().ImportMember(ctx, "PAY", "ada", nil)
	require.NoError(t, err)
	assert.Contains(t, warnings.String(), `"PAY/ada?tools=harbor"`)

	warnings.Reset()
	list, err = s.newRun().ImportMemberList(ctx, "PAY", model.Tools{"harbor"})
	require.NoError(t, err)
	assert.Equal(t, model.Admin, list.Members["ada"])
	assert.Empty(t, warnings.String())
}
