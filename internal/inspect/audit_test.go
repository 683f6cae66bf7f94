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
	inEachOffice(t, func(t *testing.T, o *office, name model.ToolName, server *sandbox.Server) {
		in := func(project, rest string) string { return fmt.Sprintf("%s %s %s", project, name, rest) }
		o.found("OPEN", map[model.Username]model.Role{"ada": model.Admin})
		_, hasRobot := o.addRobot(name)
		require.Empty(t, o.findings(expectPay()), "a clean estate")

		robots := expectPay()
		robots.Robots = map[model.Key][]model.RobotName{"PAY": {"ci"}}
		assert.Empty(t, o.findings(robots))
		if robots.Robots["PAY"] = nil; hasRobot {
			assert.Equal(t, []string{in("PAY", "unexpected_robot ci")}, o.findings(robots))
		}

		require.NoError(t, server.MakeSystemAdmin("sue"))
		assert.Contains(t, o.findings(expectPay(), "PAY"), in("", "system_admin sue"), "no member, and one project asked for")
		sue, err := o.reports().Person(t.Context(), "sue")
		require.NoError(t, err)
		assert.Equal(t, model.Tools{name}, sue.SystemAdminIn)
		o.settings.SystemAdmins = []model.Username{"sue"}
		assert.NotContains(t, o.findings(expectPay()), in("", "system_admin sue"))

		var planted []string
		for finding, err := range map[string]error{
			"unknown_level dennis": server.GiveOddLevel("PAY", "dennis"), "repository_grant linus": server.GrantBelow("PAY", "linus"),
			"system_admin ada": server.MakeSystemAdmin("ada"), "missing_member ken": server.TakeRoles("PAY", "ken"),
			"unexpected_member sue": server.GiveRole("PAY", "sue", "viewer"), "group_grant": server.GrantGroup("PAY", "contractors"),
		} {
			if o.did(err) {
				planted = append(planted, in("PAY", finding))
			}
		}
		if o.did(server.Widen("OPEN")) {
			planted = append(planted, in("OPEN", ""))
		}
		found := o.findings(expectPay())
		for _, wanted := range planted {
			assert.True(t, slices.ContainsFunc(found, func(f string) bool { return strings.HasPrefix(f, wanted) }), "%s is not among %q", wanted, found)
		}

		server.Proxy.Reset(proxy.Always(proxy.Unavailable))
		assert.Subset(t, o.findings(expectPay()), []string{in("", "unreadable projects"), in("", "unreadable accounts")})
	})
}

func TestTheAuditCoversGroupsAndDatesAcrossTheTools(t *testing.T) {
	t.Parallel()
	o := newOffice(t, sandbox.AllTools()...)
	var native model.Tools
	for _, name := range o.Tools {
		if o.addGroup(name, model.Developer, "dennis") {
			native = append(native, name)
		} else {
			require.NoError(t, o.Servers[name].GiveRole("PAY", "dennis", "developer"))
		}
	}
	each := func(tools model.Tools, rest string) []string {
		return tool.Map(tools, func(name model.ToolName) string { return fmt.Sprintf("PAY %s %s", name, rest) })
	}
	direct, expected := o.Tools.Without(native), expectPay()
	require.Subset(t, native, model.Tools{"bitbucket", "confluence", "gitlab", "jira"})
	assert.Subset(t, o.findings(expected), slices.Concat(each(native, "group_grant pay-devs"), each(direct, "unexpected_member dennis")))

	expect := func(role model.Role, people ...model.Username) inspect.Expected {
		expected.Groups = map[model.Key]map[model.Group]spec.ListedGroup{"PAY": {"Pay-Devs": {Role: role, People: people}}}
		return expected
	}
	assert.Empty(t, o.findings(expect(model.Developer, "dennis")))
	assert.Subset(t, o.findings(expect(model.Viewer, "dennis")), slices.Concat(each(native, "unexpected_role Pay-Devs"), each(direct, "unexpected_role dennis")))
	assert.Subset(t, o.findings(expect(model.Developer, "sue")),
		slices.Concat(each(model.Tools{"gitea", "jira"}, "unexpected_member dennis"), each(direct, "missing_member sue")))

	expect(model.Developer, "dennis")
	expected.ExpiresAt = map[model.Key]map[model.Username]model.Date{"PAY": {"ken": inDays(3)}}
	o.through("gitlab", func(l *session.Session) error {
		linus, err := l.Account(t.Context(), "linus")
		require.NoError(t, err)
		list, err := l.MemberList(t.Context(), "PAY")
		require.NoError(t, err)
		_, err = l.Tool.(tool.Expirer).SetRoleUntil(t.Context(), list.Name, linus.Account, list.Of("linus")[0].Assignments, model.Viewer, inDays(5))
		return err
	})
	o.waitDays(2)
	assert.Empty(t, o.findings(expected))
	o.waitDays(3)
	require.NoError(t, o.Gitea.TakeRoles("PAY", "ken"))
	ken := each(o.Tools.Without(model.Tools{"gitea"}), "overdue ken")
	assert.Equal(t, ken, o.findings(expected))
	o.waitDays(5)
	assert.Equal(t, slices.Concat(ken, each(o.Tools, "overdue linus")), o.findings(expected), "GitLab's date counts everywhere")

	o.waitDays(0)
	o.through("jira", func(l *session.Session) error {
		return l.Tool.(tool.Groups).RemoveGroup(t.Context(), "PAY", o.group(l, "pay-devs"))
	})
	require.NoError(t, o.Servers["harbor"].GiveRole("PAY", "grace", "admin"))
	require.NoError(t, o.Gitea.GiveRole("PAY", "linus", "master"))
	require.NoError(t, o.Servers["nexus"].SetLocked("sue", true))
	assert.Subset(t, o.findings(expected), []string{
		"PAY jira missing_group Pay-Devs", "PAY harbor role_differs grace", "PAY harbor unexpected_role grace", "PAY gitea several_roles linus", " gitea partly_locked sue",
	})
}

func TestAnAdminGroupIsAnAdmin(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "bitbucket")
	require.NoError(t, o.Servers["bitbucket"].TakeRoles("PAY", "ada"))
	assert.Equal(t, []string{"PAY  no_admin PAY"}, o.findings(inspect.Expected{}))
	require.True(t, o.addGroup("bitbucket", model.Admin, "ada"))
	found := o.audit(inspect.Expected{}).Findings
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Detail, "(in it: ada)")
}

func TestTheAuditNamesWhatALeaverLeftInGitea(t *testing.T) {
	t.Parallel()
	o := newOffice(t, sandbox.Gitea)
	gitea := o.Gitea
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": "api", "private": true, "auto_init": true}))
	require.NoError(t, gitea.Do(http.MethodPost, "/repos/PAY/api/forks?sudo=ken", giteaserver.Fields{}))
	require.Empty(t, o.findings(inspect.Expected{}), "a member's fork")

	require.NoError(t, gitea.TakeRoles("PAY", "ken"))
	require.NoError(t, gitea.Join("PAY", "Owners", "sue"))
	require.NoError(t, gitea.Do(http.MethodPost, "/repos/PAY/api/hooks", giteaserver.Fields{
		"type": "gitea", "active": true, "events": []string{"push"}, "config": map[string]string{"url": gitea.URL + "/hook", "content_type": "json"},
	}))
	require.NoError(t, gitea.Do(http.MethodPost, "/orgs", giteaserver.Fields{"username": "web-shop"}))
	found := strings.Join(o.findings(inspect.Expected{}), "\n")
	for _, wanted := range []string{"PAY gitea fork ken", "PAY gitea fork webhook to ", "PAY gitea extra_owner sue", "WEBSHOP gitea public_access", "WEBSHOP  no_admin"} {
		assert.Contains(t, found, wanted)
	}
}

func TestAForeignRobotIsReportedWithItsMaker(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "harbor")
	harbor := o.Servers["harbor"]
	meddler, _ := harbor.Backstage.(sim.Meddler)
	for what, meddle := range meddler.Meddlings("PAY") {
		if strings.Contains(what, "robot") {
			meddle("ada", staffPassword)
		}
	}
	require.NoError(t, harbor.TakeRoles("PAY", "ada"))
	assert.Contains(t, fmt.Sprint(o.audit(inspect.Expected{}).Findings), "made by ada, who is no member")
}

func TestAcceptedFindingsMoveAndUselessEntriesArePointedOut(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "harbor")
	require.NoError(t, o.Servers["harbor"].GiveRole("PAY", "sue", "viewer"))
	expected := expectPay()
	entry := func(f inspect.Finding) inspect.Acceptance {
		f.Kind = inspect.UnexpectedMember
		return inspect.Acceptance{Finding: f, Reason: "an auditor"}
	}
	known := entry(inspect.Finding{Subject: "SUE", Detail: "Guest"})
	known.Until = inDays(1)
	misses := tool.Map([]inspect.Finding{{Project: "WEB"}, {Tool: "gitea"}, {Subject: "su"}, {Detail: "Maintainer"}}, entry)
	expected.Accepted = append(slices.Clone(misses), known)

	o.waitDays(1)
	report := o.audit(expected)
	assert.Empty(t, report.Findings)
	require.Len(t, report.Accepted, 1)
	assert.Equal(t, inspect.Acceptance{Reason: "an auditor", Until: known.Until, Finding: inspect.Finding{
		Project: "PAY", Tool: "harbor", Kind: inspect.UnexpectedMember, Subject: "sue", Detail: "holds Guest, and is not expected",
	}}, report.Accepted[0])
	assert.Equal(t, misses, tool.Map(report.Unused, func(u inspect.UnusedAcceptance) inspect.Acceptance { return u.Acceptance }))

	o.waitDays(2)
	report = o.audit(expected)
	assert.Len(t, report.Findings, 1)
	assert.Empty(t, report.Accepted)
	assert.Equal(t, "unexpected_member SUE (an auditor): its last day was "+string(known.Until), report.Unused[len(misses)].String())
}

func TestAnAcceptedDetailMatchesWholeWords(t *testing.T) {
	t.Parallel()
	o := newOffice(t, sandbox.Gitea)
	for _, name := range []string{"docs", "docs-secret", "docs.old", "docs2", "my-docs"} {
		require.NoError(t, o.Gitea.Do(http.MethodPost, "/orgs/PAY/repos", giteaserver.Fields{"name": name, "private": true}))
		require.NoError(t, o.Gitea.Do(http.MethodPut, "/repos/PAY/"+name+"/collaborators/sue", giteaserver.Fields{"permission": "read"}))
	}
	for detail, wanted := range map[string]int{"read on repository docs": 1, "docs": 1, " docs ": 1, "docs-secret": 1, "doc": 0, "read on": 5, "": 5} {
		entry := inspect.Acceptance{Finding: inspect.Finding{Kind: inspect.FindingKind(tool.RepositoryGrant), Detail: detail}}
		assert.Len(t, o.audit(inspect.Expected{Accepted: []inspect.Acceptance{entry}}).Accepted, wanted, detail)
	}
}

func TestASecondSecretOfARobotIsReported(t *testing.T) {
	for _, name := range (model.Tools{"bitbucket", "gitea", "gitlab"}) {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			o := newOffice(t, name)
			o.addRobot(name)
			o.through(name, func(l *session.Session) error {
				robots, _ := l.Tool.(tool.Robots)
				_, err := robots.IssueRobot(t.Context(), tool.RobotSpec{Key: "PAY", Project: l.ProjectName("PAY"), Name: "ci", Role: model.Developer, Stamp: tool.NewStamp(inDays(0))})
				return err
			})
			expected := expectPay()
			expected.Robots = map[model.Key][]model.RobotName{"PAY": {"ci"}}
			assert.Equal(t, []string{fmt.Sprintf("PAY %s unexpected_robot ci", name)}, o.findings(expected))
			assert.Contains(t, waysOf(o.review(), "ci")[0].Native, "with 2 secrets")
		})
	}
}

func TestAGroupThatAwaitsDeletionIsAGapThatCanBeAccepted(t *testing.T) {
	t.Parallel()
	o := newOffice(t, "gitlab")
	o.through("gitlab", func(l *session.Session) error {
		return l.Tool.DeleteProject(t.Context(), l.Spec(spec.Project{Key: "PAY"}), true)
	})
	found := o.audit(inspect.Expected{}).Findings
	require.Len(t, found, 1)
	assert.Regexp(t, `^{PAY gitlab unreadable PAY\S* was deleted, `, fmt.Sprint(found[0]))
	assert.Equal(t, found, o.review().Unreadable)
	entry := inspect.Acceptance{Finding: inspect.Finding{Kind: inspect.Unreadable, Project: "PAY", Detail: "was deleted"}}
	assert.Empty(t, o.findings(inspect.Expected{Accepted: []inspect.Acceptance{entry}}))

	o.found("PAY", payMembers)
	o.found("WEB", payMembers)
	assert.Len(t, o.findings(inspect.Expected{}, "PAY"), 1, "a new group of that name does not end the old one")
	assert.Empty(t, o.findings(inspect.Expected{}, "WEB"))
}

func TestARobotsOnlySecretMustBeTheProviders(t *testing.T) {
	t.Parallel()
	o := newOffice(t, sandbox.Gitea)
	o.through(sandbox.Gitea, func(l *session.Session) error {
		_, err := o.issue(l, "by-hand")
		return err
	})
	assert.Equal(t, []string{"PAY gitea unexpected_robot ci"}, o.findings(expectPay()))
}
