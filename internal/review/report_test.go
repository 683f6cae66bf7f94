package review_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review/page"
)

func TestACellHasOneRoleAndItsMarks(t *testing.T) {
	developer := member("PAY", "ken", "developer")
	group := func(via string, tools ...string) []page.Row {
		return as(model.GroupPrincipal, rowsOf("PAY", "pay-devs", "developer", via, tools...))
	}
	inGroup := rowsOf("PAY", "ken", "developer", "group pay-devs", allTools[:7]...)
	expiring := edited(member("PAY", "ken", "developer", "nexus"), func(row *page.Row) { row.ExpiresAt = "2027-03-31" })
	widened := edited(member("PAY", "ken", "developer", "nexus"), func(row *page.Row) { row.Native += " (more than developer)" })
	releaser := edited(member("PAY", "ken", "releaser", "gitea"), func(row *page.Row) { row.BasedOn = model.Master })
	for name, c := range map[string]struct {
		rows [][]page.Row
		cell string
	}{
		"the tools agree":              {[][]page.Row{developer}, "developer"},
		"one tool gives more":          {[][]page.Row{developer, member("PAY", "ken", "admin", "gitea")}, "admin ≠"},
		"one tool gives nothing":       {[][]page.Row{developer[:7]}, "developer ≠"},
		"another spelling":             {[][]page.Row{developer[:7], member("PAY", "KEN", "developer", "nexus")}, "developer"},
		"a lower role besides":         {[][]page.Row{developer, member("PAY", "ken", "viewer", "gitea")}, "developer"},
		"a custom role":                {[][]page.Row{member("PAY", "ken", "triager")}, "triager"},
		"a custom role besides":        {[][]page.Row{developer, member("PAY", "ken", "releaser", "gitea")}, "developer +"},
		"a custom role above":          {[][]page.Row{developer, releaser}, "releaser ≠ +"},
		"a level that fits no role":    {[][]page.Row{developer[:7], member("PAY", "ken", "", "nexus")}, "developer ≠"},
		"a widened role":               {[][]page.Row{developer[:7], widened}, "developer +"},
		"a grant above the role":       {[][]page.Row{developer, rowsOf("PAY", "ken", "admin", "grant", "gitea")}, "developer +"},
		"a grant within the role":      {[][]page.Row{developer, rowsOf("PAY", "ken", "viewer", "grant", "gitea")}, "developer"},
		"only a grant":                 {[][]page.Row{rowsOf("PAY", "ken", "admin", "grant", "gitea")}, "admin in part"},
		"only a repository":            {[][]page.Row{rowsOf("PAY", "ken", "master", "repository api", "gitea")}, "master repository api"},
		"a repository besides":         {[][]page.Row{developer, rowsOf("PAY", "ken", "master", "repository api", "gitea")}, "developer + master on repository api"},
		"inherited":                    {[][]page.Row{rowsOf("PAY", "ken", "master", "inherited", "gitlab")}, "master not a member"},
		"a date in one tool":           {[][]page.Row{developer[:7], expiring}, "developer †"},
		"locked":                       {[][]page.Row{edited(slices.Clone(developer), lock)}, "developer locked"},
		"locked in some tools":         {[][]page.Row{edited(slices.Clone(developer[:7]), lock), developer[7:]}, "developer"},
		"a tool hides a group's users": {[][]page.Row{inGroup, group("membership")}, "developer"},
		"a tool lacks the group":       {[][]page.Row{inGroup, group("membership", allTools[:7]...)}, "developer ≠"},
		"a group with only a grant":    {[][]page.Row{inGroup[:1], group("grant", "bitbucket")}, "developer in part"},
	} {
		t.Run(name, func(t *testing.T) {
			access := accessOf(append(c.rows, member("PAY", "ada", "admin"))...)
			assert.Equal(t, []string{"ada Ada Example | admin", "ken Ken Example | " + c.cell}, tableRows(t, report(t, saved(t, access)), "matrix"))
		})
	}
}

func TestACellIsUnderItsOwnProject(t *testing.T) {
	var rows [][]page.Row
	for _, key := range strings.Fields("A B C D E F G H I J K") {
		rows = append(rows, member(key, "ada", "admin"))
	}
	markup := report(t, saved(t, accessOf(append(rows, member("D", "ken", "viewer"))...)))
	assert.Contains(t, markup, `<td colspan="3"></td><td><span class="role viewer">viewer</span></td><td colspan="6"></td>`)
	assert.Equal(t, "ada Ada Example | admin", tableRows(t, markup, "matrix")[2], "the second table has K, and only its people")
	assert.Len(t, tableRows(t, markup, "matrix"), 3)
}

func TestEveryRowIsInASection(t *testing.T) {
	expiring := edited(member("PAY", "ken", "developer"), func(row *page.Row) {
		if row.Tool == "gitlab" {
			row.ExpiresAt = "2027-03-31"
		}
	})
	markup := report(t, saved(t, accessOf(
		member("PAY", "ada", "admin"), expiring, rowsOf("WEB", "ken", "master", "repository api", "gitea"),
		edited(rowsOf("", "sue", "admin", "system administrator", "gitea", "jira"), func(row *page.Row) { row.Native = row.Via }),
		as(model.RobotPrincipal, rowsOf("PAY", "ci", "developer", "the provider's robot", "harbor")),
		as(model.KeyPrincipal, rowsOf("PAY", "deploy key docs", "viewer", "grant", "gitea")),
		as(model.GroupPrincipal, member("PAY", "leads", "admin", "jira")),
		as(model.PublicPrincipal, rowsOf("WEB", "everyone", "viewer", "visibility", "gitea")),
	)))
	assert.Equal(t, []string{
		"sue Sue Example system admin | every project | admin | admin as a system administrator in gitea, jira",
		"PAY | ada , leads group",
		"WEB | none found",
	}, tableRows(t, markup, "admins"))
	assert.Equal(t, []string{"ken Ken Example | WEB | master repository api | master on the repository api in gitea"}, tableRows(t, markup, "outsiders"))
	assert.Equal(t, []string{"everyone public | WEB | viewer | viewer by visibility in gitea: native viewer"}, tableRows(t, markup, "public"))
	assert.Equal(t, []string{"leads group | PAY | admin | admin as a member in jira"}, tableRows(t, markup, "groups"))
	assert.Equal(t, []string{
		"ci robot | PAY | developer | developer as a managed robot in harbor",
		"deploy key docs key | PAY | viewer in part | viewer by a grant in gitea: native viewer",
	}, tableRows(t, markup, "robots"))
	assert.Contains(t, tableRows(t, markup, "people"), "PAY | developer † | developer as a member in all 8 tools | Expires 2027-03-31 in gitlab")
	assert.Contains(t, textOf(section(t, markup, "people")), "ken Ken Example ken@example.com Example Ltd")
	for _, absent := range []string{"unreadable", "findings", "changes"} {
		assert.Nil(t, section(t, markup, absent), absent)
	}
}

func TestWhatCouldNotBeReadComesFirst(t *testing.T) {
	access := accessOf(member("PAY", "ada", "admin"))
	access.Unreadable = []page.Gap{{Project: "PAY", Tool: "jira", Subject: "grants", Detail: "403"}, {Project: "WEB", Tool: "jira", Subject: "grants", Detail: "403"}}
	audit := auditValue{Findings: []page.Finding{}, Accepted: []page.Finding{{Tool: "nexus", Kind: "unreadable", Subject: "accounts", Detail: "503", Reason: "Known"}}}
	markup := report(t, "--audit", saved(t, audit), saved(t, access))
	assert.Equal(t, []string{"jira | grants | PAY, WEB | 403", "nexus | accounts | any | 503"}, tableRows(t, markup, "unreadable"))
	assert.Less(t, strings.Index(markup, "This report is incomplete"), strings.Index(markup, `class="totals"`))
	assert.NotContains(t, markup, "Nothing was unreadable")
}

func TestOneWrongMemberIsOneFinding(t *testing.T) {
	audit := auditValue{
		Accepted:       []page.Finding{{Project: "WEB", Tool: "gitea", Kind: "public_access", Subject: "everyone", Detail: "read", Reason: "Open source", Until: "2027-06-30"}},
		ServerFindings: []page.ServerFinding{{Tool: "gitea", Setting: "Open registration", Risk: "Anyone can join", Remedy: "Close it"}},
		Drift:          []page.Drift{{Address: "devops_project_members.pay", Actions: []string{"update"}}},
	}
	add := func(project, kind, subject, detail string, tools ...string) {
		for _, tool := range tools {
			audit.Findings = append(audit.Findings, page.Finding{Project: project, Tool: tool, Kind: kind, Subject: subject, Detail: detail})
		}
	}
	add("PAY", "unexpected_member", "eve", "is not expected", "gitea", "jira")
	add("PAY", "role_differs", "eve", "differs", "harbor", "nexus")
	add("PAY", "role_differs", "ken", "differs", "harbor")
	add("PAY", "unexpected_role", "linus", "is admin", "harbor")
	add("PAY", "several_roles", "linus", "has two", "gitea")
	add("PAY", "role_differs", "linus", "differs", "jira")
	add("PAY", "system_admin", "sue", "outranks", "gitea")
	add("WEB", "system_admin", "sue", "outranks", "gitea")
	add("PAY", "of_a_later_release", "eve", "new", "jira")
	assert.Equal(t, []string{
		"eve | of_a_later_release | PAY | jira: new",
		"sue | System administrator | PAY, WEB | PAY, WEB · gitea: outranks",
		"eve | Unexpected member | PAY | gitea, jira: is not expected harbor, nexus: differs",
		"linus | Unexpected role | PAY | In gitea, harbor harbor: is admin gitea: has two jira: differs",
		"ken | Role differs between tools | PAY | harbor: differs",
		"devops_project_members.pay | update",
		"gitea | Open registration | Anyone can join | Close it",
		"everyone | Public access | WEB | gitea: read Accepted: Open source Until: 2027-06-30",
	}, tableRows(t, report(t, saved(t, accessOf()), "--audit", saved(t, audit)), "findings"))
}

func TestChangesSinceTheLastReview(t *testing.T) {
	before := accessOf(
		member("PAY", "ada", "admin"), member("PAY", "grace", "developer"), member("PAY", "ken", "master"), member("PAY", "linus", "viewer"),
		member("PAY", "dennis", "viewer"), member("PAY", "sue", "viewer"), member("PAY", "rob", "viewer"),
	)
	after := accessOf(
		member("PAY", "ada", "admin"), member("PAY", "grace", "master"), member("PAY", "ken", "viewer"),
		member("PAY", "linus", "viewer"), member("PAY", "linus", "admin", "gitea"),
		edited(member("PAY", "sue", "viewer"), lock), member("WEB", "ada", "viewer", "jira"),
		edited(member("PAY", "rob", "viewer"), func(row *page.Row) { row.Email = "other@example.com" }),
	)
	assert.Equal(t, []string{
		"linus Linus Example | New admin | PAY | viewer → admin | Now admin as a member in gitea",
		"ada Ada Example | New access | WEB | no access → viewer | Now viewer as a member in jira",
		"grace Grace Example | Raised | PAY | developer → master | Now master as a member in all 8 tools No longer developer as a member in all 8 tools",
		"rob Rob Example | Other e-mail | every project |  | Was rob@example.com, and is now other@example.com. Check that this is the same person",
		"ken Ken Example | Lowered | PAY | master → viewer | Now viewer as a member in all 8 tools No longer master as a member in all 8 tools",
		"sue Sue Example | Locked | every project |  | The account is now locked in " + strings.Join(allTools, ", "),
		"dennis Dennis Example | Removed | PAY | viewer → no access | No longer viewer as a member in all 8 tools",
	}, tableRows(t, report(t, "--since", saved(t, earlier(before)), saved(t, after)), "changes"))
	assert.Empty(t, tableRows(t, report(t, "--since", saved(t, earlier(after)), saved(t, after)), "changes"))
}

func TestWhatWasNotReadDoesNotPassForARemoval(t *testing.T) {
	before := saved(t, earlier(accessOf(member("PAY", "ken", "viewer", "jira"), member("WEB", "ken", "viewer", "jira"))))
	after := accessOf()
	after.Projects = []string{"pay"}
	after.Unreadable = []page.Gap{{Project: "PAY", Tool: "jira", Subject: "project", Detail: "503"}}
	markup := report(t, "--since", before, saved(t, after))
	changes := tableRows(t, markup, "changes")
	require.Len(t, changes, 1)
	assert.Contains(t, changes[0], "Not certain")
	assert.Contains(t, markup, "only one of the reviews covers them: WEB.")
	assert.Contains(t, markup, "It covers selected projects only")
}

// withTextEverywhere puts the same text into every attribute that people can choose.
func withTextEverywhere(t *testing.T, text string) (arguments []string) {
	access := accessOf([]page.Row{{
		Project: text, Tool: text, Subject: text, Kind: model.UserPrincipal, Role: model.Role(text), Native: text, Via: "repository " + text,
		ExpiresAt: text, LastLogin: text, Name: text, Email: text, Organization: text,
	}})
	access.Unreadable = []page.Gap{{Project: text, Tool: text, Subject: text, Detail: text}}
	findings := []page.Finding{{Project: text, Tool: text, Kind: text, Subject: text, Detail: text, Reason: text, Until: text}}
	audit := auditValue{Findings: findings, Accepted: findings, ServerFindings: []page.ServerFinding{{Tool: text, Setting: text, Risk: text, Remedy: text}}}
	return []string{"--since", saved(t, earlier(accessOf())), "--audit", saved(t, audit), saved(t, access)}
}

func TestUsersTextStaysText(t *testing.T) {
	const text = `"></pre><marquee>Zoë & 支払い`
	markup := report(t, withTextEverywhere(t, text+"\u202e")...)
	assert.NotContains(t, markup, "<marquee")
	for _, id := range []string{"unreadable", "findings", "changes", "matrix", "outsiders", "people"} {
		assert.Contains(t, textOf(section(t, markup, id)), text+"[U+202E]", id)
	}
	assert.Equal(t, -1, strings.IndexFunc(markup, func(r rune) bool { return r > '~' }), "the page is ASCII")
}

func TestALargePageStaysSmall(t *testing.T) {
	markup := report(t, saved(t, largeAccess()))
	elements := strings.Count(markup, "<") - strings.Count(markup, "</")
	assert.Less(t, elements, 120_000, "one cell for each person and project would be 200,000")
	assert.Equal(t, 2*5000, strings.Count(markup, `<td><span class="role`)+strings.Count(markup, `<td class="w-m"><span class="role`))
}

func BenchmarkALargeReport(b *testing.B) {
	path := saved(b, largeAccess())
	for b.Loop() {
		report(b, "--since", path, path)
	}
}
