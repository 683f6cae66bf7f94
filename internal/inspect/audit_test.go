package inspect_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func TestTheAuditFindsWhatIsPlanted(t *testing.T) {
	inEachTool(t, func(t *testing.T, env *testEnv, name model.ToolName, server *sandbox.Server) {
		in := func(project, rest string) string { return fmt.Sprintf("%s %s %s", project, name, rest) }
		env.addProject("OPEN", map[model.Username]model.Role{"ada": model.Admin})
		_, hasRobot := env.addRobot(name)
		require.Empty(t, env.findings(expectPay()), "nothing is wrong yet")

		robots := expectPay()
		robots.Robots = map[model.Key][]model.RobotName{"PAY": {"ci"}}
		assert.Empty(t, env.findings(robots))
		if robots.Robots["PAY"] = nil; hasRobot {
			assert.Equal(t, []string{in("PAY", "unexpected_robot ci")}, env.findings(robots))
		}

		require.NoError(t, server.MakeSystemAdmin("sue"))
		assert.Contains(t, env.findings(expectPay(), "PAY"), in("", "system_admin sue"), "no member, and one project asked for")
		sue, err := env.inspector().Person(t.Context(), "sue")
		require.NoError(t, err)
		assert.Equal(t, model.Tools{name}, sue.SystemAdminIn)
		env.settings.SystemAdmins = []model.Username{"sue"}
		assert.NotContains(t, env.findings(expectPay()), in("", "system_admin sue"))

		var planted []string
		for finding, err := range map[string]error{
			"unknown_level dennis": server.GiveOddLevel("PAY", "dennis"), "repository_grant linus": server.GrantBelow("PAY", "linus"),
			"system_admin ada": server.MakeSystemAdmin("ada"), "missing_member ken": server.TakeRoles("PAY", "ken"),
			"unexpected_member sue": server.GiveRole("PAY", "sue", "viewer"), "group_grant": server.GrantGroup("PAY", "contractors"),
		} {
			if env.supports(err) {
				planted = append(planted, in("PAY", finding))
			}
		}
		if env.supports(server.Widen("OPEN")) {
			planted = append(planted, in("OPEN", ""))
		}
		found := env.findings(expectPay())
		for _, wanted := range planted {
			assert.True(t, slices.ContainsFunc(found, func(f string) bool { return strings.HasPrefix(f, wanted) }), "%s is not among %q", wanted, found)
		}

		server.Proxy.Reset(proxy.Always(proxy.Unavailable))
		assert.Subset(t, env.findings(expectPay()), []string{in("", "unreadable projects"), in("", "unreadable accounts")})
	})
}

func TestTheAuditCoversGroupsAndDatesAcrossTheTools(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.AllTools()...)
	var native model.Tools
	for _, name := range env.Tools {
		if env.addGroup(name, model.Developer, "dennis") {
			native = append(native, name)
		} else {
			require.NoError(t, env.Servers[name].GiveRole("PAY", "dennis", "developer"))
		}
	}
	each := func(tools model.Tools, rest string) []string {
		return tool.Map(tools, func(name model.ToolName) string { return fmt.Sprintf("PAY %s %s", name, rest) })
	}
	direct, expected := env.Tools.Without(native), expectPay()
	require.Subset(t, native, model.Tools{"bitbucket", "confluence", "gitlab", "jira"})
	assert.Subset(t, env.findings(expected), slices.Concat(each(native, "group_grant pay-devs"), each(direct, "unexpected_member dennis")))

	expect := func(role model.Role, people ...model.Username) inspect.Expected {
		expected.Groups = map[model.Key]map[model.Group]spec.ListedGroup{"PAY": {"Pay-Devs": {Role: role, People: people}}}
		return expected
	}
	assert.Empty(t, env.findings(expect(model.Developer, "dennis")))
	assert.Subset(t, env.findings(expect(model.Viewer, "dennis")), slices.Concat(each(native, "unexpected_role Pay-Devs"), each(direct, "unexpected_role dennis")))
	assert.Subset(t, env.findings(expect(model.Developer, "sue")),
		slices.Concat(each(model.Tools{"gitea", "jira"}, "unexpected_member dennis"), each(direct, "missing_member sue")))

	expect(model.Developer, "dennis")
	expected.ExpiresAt = map[model.Key]map[model.Username]model.Date{"PAY": {"ken": inDays(3)}}
	env.withSession("gitlab", func(s *session.Session) error {
		linus, err := s.Account(t.Context(), "linus")
		require.NoError(t, err)
		list, err := s.MemberList(t.Context(), "PAY")
		require.NoError(t, err)
		_, err = ability[tool.Expirer](t, s).SetRoleUntil(t.Context(), list.Name, linus.Account, list.Of("linus")[0].Assignments, model.Viewer, inDays(5))
		return err
	})
	env.waitDays(2)
	assert.Empty(t, env.findings(expected))
	env.waitDays(3)
	require.NoError(t, env.Gitea.TakeRoles("PAY", "ken"))
	ken := each(env.Tools.Without(model.Tools{"gitea"}), "overdue ken")
	assert.Equal(t, ken, env.findings(expected))
	env.waitDays(5)
	assert.Equal(t, slices.Concat(ken, each(env.Tools, "overdue linus")), env.findings(expected), "GitLab's date counts everywhere")

	env.waitDays(0)
	env.withSession("jira", func(s *session.Session) error {
		return ability[tool.Groups](t, s).RemoveGroup(t.Context(), "PAY", env.group(s, "pay-devs"))
	})
	require.NoError(t, env.Servers["harbor"].GiveRole("PAY", "grace", "admin"))
	require.NoError(t, env.Gitea.GiveRole("PAY", "linus", "master"))
	require.NoError(t, env.Servers["nexus"].SetLocked("sue", true))
	assert.Subset(t, env.findings(expected), []string{
		"PAY jira missing_group Pay-Devs", "PAY harbor role_differs grace", "PAY harbor unexpected_role grace", "PAY gitea several_roles linus", " gitea partly_locked sue",
	})
}

func TestAnAdminGroupIsAnAdmin(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "bitbucket")
	require.NoError(t, env.Servers["bitbucket"].TakeRoles("PAY", "ada"))
	assert.Equal(t, []string{"PAY  no_admin PAY"}, env.findings(inspect.Expected{}))
	require.True(t, env.addGroup("bitbucket", model.Admin, "ada"))
	found := env.audit(inspect.Expected{}).Findings
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Detail, "(in it: ada)")
}

func TestTheAuditNamesWhatALeaverLeftInGitea(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	gitea := env.Gitea
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": "api", "private": true, "auto_init": true}))
	require.NoError(t, gitea.Do(http.MethodPost, "/repos/PAY/api/forks?sudo=ken", giteaserver.Fields{}))
	require.Empty(t, env.findings(inspect.Expected{}), "a member's fork")

	require.NoError(t, gitea.TakeRoles("PAY", "ken"))
	require.NoError(t, gitea.Join("PAY", "Owners", "sue"))
	require.NoError(t, gitea.Do(http.MethodPost, "/repos/PAY/api/hooks", giteaserver.Fields{
		"type": "gitea", "active": true, "events": []string{"push"}, "config": map[string]string{"url": gitea.URL + "/hook", "content_type": "json"},
	}))
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": "web-shop"}))
	found := strings.Join(env.findings(inspect.Expected{}), "\n")
	for _, wanted := range []string{"PAY gitea fork ken", "PAY gitea fork webhook to ", "PAY gitea extra_owner sue", "WEBSHOP gitea public_access", "WEBSHOP  no_admin"} {
		assert.Contains(t, found, wanted)
	}
}

func TestAForeignRobotIsReportedWithItsMaker(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "harbor")
	harbor := env.Servers["harbor"]
	meddler, _ := harbor.Backstage.(sim.Meddler)
	for what, meddle := range meddler.Meddlings("PAY") {
		if strings.Contains(what, "robot") {
			meddle("ada", staffPassword)
		}
	}
	require.NoError(t, harbor.TakeRoles("PAY", "ada"))
	assert.Contains(t, fmt.Sprint(env.audit(inspect.Expected{}).Findings), "made by ada, who is no member")
}

func TestAcceptedFindingsMoveAndUselessEntriesArePointedOut(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "harbor")
	require.NoError(t, env.Servers["harbor"].GiveRole("PAY", "sue", "viewer"))
	expected := expectPay()
	entry := func(f inspect.Finding) inspect.Acceptance {
		f.Kind = inspect.UnexpectedMember
		return inspect.Acceptance{Finding: f, Reason: "an auditor"}
	}
	known := entry(inspect.Finding{Subject: "SUE", Detail: "Guest"})
	known.Until = inDays(1)
	misses := tool.Map([]inspect.Finding{{Project: "WEB"}, {Tool: "gitea"}, {Subject: "su"}, {Detail: "Maintainer"}}, entry)
	expected.Accepted = append(slices.Clone(misses), known)

	env.waitDays(1)
	report := env.audit(expected)
	assert.Empty(t, report.Findings)
	require.Len(t, report.Accepted, 1)
	assert.Equal(t, inspect.Acceptance{Reason: "an auditor", Until: known.Until, Finding: inspect.Finding{
		Project: "PAY", Tool: "harbor", Kind: inspect.UnexpectedMember, Subject: "sue", Detail: "holds Guest, and is not expected",
	}}, report.Accepted[0])
	assert.Equal(t, misses, tool.Map(report.Unused, func(u inspect.UnusedAcceptance) inspect.Acceptance { return u.Acceptance }))

	env.waitDays(2)
	report = env.audit(expected)
	assert.Len(t, report.Findings, 1)
	assert.Empty(t, report.Accepted)
	assert.Equal(t, "unexpected_member SUE (an auditor): its last day was "+string(known.Until), report.Unused[len(misses)].String())
}

func TestAnAcceptedDetailMatchesWholeWords(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	for _, name := range []string{"docs", "docs-secret", "docs.old", "docs2", "my-docs"} {
		require.NoError(t, env.Gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": name, "private": true}))
		require.NoError(t, env.Gitea.Do(http.MethodPut, "/repos/PAY/"+name+"/collaborators/sue", giteaserver.Fields{"permission": "read"}))
	}
	for detail, wanted := range map[string]int{"read on repository docs": 1, "docs": 1, " docs ": 1, "docs-secret": 1, "doc": 0, "read on": 5, "": 5} {
		entry := inspect.Acceptance{Finding: inspect.Finding{Kind: inspect.FindingKind(tool.RepositoryGrant), Detail: detail}}
		assert.Len(t, env.audit(inspect.Expected{Accepted: []inspect.Acceptance{entry}}).Accepted, wanted, detail)
	}
}

func TestASecondSecretOfARobotIsReported(t *testing.T) {
	for _, name := range (model.Tools{"bitbucket", "gitea", "gitlab"}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			env := newTestEnv(t, name)
			env.addRobot(name)
			env.withSession(name, func(s *session.Session) error {
				robots, _ := s.Tool.(tool.Robots)
				_, err := robots.IssueRobot(t.Context(), tool.RobotSpec{Key: "PAY", Project: s.ProjectName("PAY"), Name: "ci", Role: model.Developer, Stamp: tool.NewStamp(inDays(0))})
				return err
			})
			expected := expectPay()
			expected.Robots = map[model.Key][]model.RobotName{"PAY": {"ci"}}
			assert.Equal(t, []string{fmt.Sprintf("PAY %s unexpected_robot ci", name)}, env.findings(expected))
			assert.Contains(t, rowsOf(env.review(), "ci")[0].Native, "with 2 secrets")
		})
	}
}

func TestAGroupThatAwaitsDeletionIsAGapThatCanBeAccepted(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, "gitlab")
	env.withSession("gitlab", func(s *session.Session) error {
		return s.Tool.DeleteProject(t.Context(), s.Spec(spec.Project{Key: "PAY"}), true)
	})
	found := env.audit(inspect.Expected{}).Findings
	require.Len(t, found, 1)
	assert.Regexp(t, `^{PAY gitlab unreadable PAY\S* was deleted, `, fmt.Sprint(found[0]))
	assert.Equal(t, found, env.review().Unreadable)
	entry := inspect.Acceptance{Finding: inspect.Finding{Kind: inspect.Unreadable, Project: "PAY", Detail: "was deleted"}}
	assert.Empty(t, env.findings(inspect.Expected{Accepted: []inspect.Acceptance{entry}}))

	env.addProject("PAY", payMembers)
	env.addProject("WEB", payMembers)
	assert.Len(t, env.findings(inspect.Expected{}, "PAY"), 1, "a new group of that name does not end the old one")
	assert.Empty(t, env.findings(inspect.Expected{}, "WEB"))
}

func TestARobotsOnlySecretMustBeTheProviders(t *testing.T) {
	t.Parallel()
	env := newTestEnv(t, sandbox.Gitea)
	env.withSession(sandbox.Gitea, func(s *session.Session) error {
		_, err := env.issue(s, "by-hand")
		return err
	})
	assert.Equal(t, []string{"PAY gitea unexpected_robot ci"}, env.findings(expectPay()))
}
