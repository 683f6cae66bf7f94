package inspect_test

import (
	"bytes"
	"encoding/csv"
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
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func rowsOf(review inspect.AccessReview, subject string) []inspect.AccessRow {
	return slices.DeleteFunc(slices.Clone(review.Rows), func(row inspect.AccessRow) bool { return row.Subject != subject })
}

func TestTheReviewAgreesWithTheServers(t *testing.T) {
	inEachTool(t, func(t *testing.T, env *testEnv, name model.ToolName, server *sandbox.Server) {
		env.addAccounts("outsider", "guest")
		require.NoError(t, server.AddContent("PAY"))
		hasGroup, hasGrant := env.addGroup(name, model.Developer, "dennis"), env.supports(server.GrantBelow("PAY", "guest"))
		credential, hasRobot := env.addRobot(name)
		require.NoError(t, server.MakeSystemAdmin("sue"))
		require.NoError(t, server.SetLocked("ken", true))
		env.ResetProxies()
		review := env.review()
		t.Log(review.Markdown())
		assert.Empty(t, review.Unreadable)
		assert.Empty(t, env.Writes())
		only := func(subject string) inspect.AccessRow {
			rows := rowsOf(review, subject)
			require.Len(t, rows, 1, subject)
			return rows[0]
		}

		for username := range payMembers {
			login := string(username)
			row := only(login)
			assert.Equal(t, []sim.Role{sim.Role(row.Role)}, server.Roles("PAY", login), login)
			assert.Equal(t, server.CanWrite("PAY", login), row.Role.Above(model.Viewer), login)
			assert.Equal(t, !server.CanLogIn(login, staffPassword), row.Locked, login)
			assert.Equal(t, "PAY person membership", fmt.Sprintf("%s %s %s", row.Project, row.Kind, row.Via))
		}
		assert.Equal(t, server.CanRead("PAY", "outsider"), len(rowsOf(review, "outsider")) > 0)
		assert.Equal(t, server.HasGrantBelow("PAY", "guest"), hasGrant && only("guest").Via.Route == inspect.ViaGrant)
		assert.Equal(t, "system administrator", rowsOf(review, "sue")[0].Via.String())
		if hasGroup {
			assert.Equal(t, model.Developer, only("pay-devs").Role)
			if session.Can[tool.GroupReader](env.inspector().Session(name)) {
				assert.Equal(t, "group pay-devs", only("dennis").Via.String())
				assert.Equal(t, server.CanWrite("PAY", "dennis"), only("dennis").Role.Above(model.Viewer))
			}
		}
		if witness, _ := server.Backstage.(sim.RobotWitness); hasRobot {
			_, writes := witness.RobotCan("PAY", string(credential.Login), credential.Secret.Secret)
			assert.Equal(t, writes, only("ci").Role == model.Developer)
			assert.Equal(t, model.RobotPrincipal, only("ci").Kind)
		}

		if env.supports(server.Widen("PAY")) {
			widened := env.review("PAY")
			assert.NotEqual(t, review.Rows, widened.Rows)
			if server.CanRead("PAY", "outsider") {
				assert.True(t, slices.ContainsFunc(widened.Rows, func(row inspect.AccessRow) bool { return row.Kind == model.PublicPrincipal }), widened.Markdown())
			}
		}
		assert.Equal(t, []inspect.Finding{{Project: "NONE", Kind: inspect.Unreadable, Subject: "project", Detail: "no tool has this project"}}, env.review("NONE").Unreadable)
	})
}

func TestRowsSayWhoAPersonIs(t *testing.T) {
	env := newTestEnv(t, "gitlab", "harbor")
	env.addRobot("harbor")
	env.withSession("gitlab", func(s *session.Session) error {
		profile := tool.Profile{Email: "rob@example.com", FirstName: "Rob", LastName: "Example", Organization: new("Example Ltd")}
		_, err := s.Tool.CreateAccount(t.Context(), tool.NewAccount{Login: "rob", Profile: profile, Password: tool.Password{Secret: tool.RandomPassword()}})
		return err
	})
	require.NoError(t, env.Servers["harbor"].AddAccount("rob", "other@example.com", "Another Rob", staffPassword))
	for _, server := range env.Servers {
		require.NoError(t, server.GiveRole("PAY", "rob", "viewer"))
	}
	review := env.review()
	profile := func(row inspect.AccessRow) []string {
		return []string{string(row.Tool), row.Name, row.Email, row.Organization}
	}
	assert.Equal(t, [][]string{
		{"gitlab", "Rob Example", "rob@example.com", "Example Ltd"},
		{"harbor", "Another Rob", "other@example.com", "Example Ltd"},
	}, tool.Map(rowsOf(review, "rob"), profile))
	assert.Equal(t, [][]string{{"harbor", "", "", ""}}, tool.Map(rowsOf(review, "ci"), profile))
}

func TestAGroupsPeopleComeThroughItWhereTheyAreDirectMembersInItsPlace(t *testing.T) {
	env := newTestEnv(t, "bitbucket", "gitea")
	env.addAccounts("rob")
	require.True(t, env.addGroup("bitbucket", model.Developer, "dennis", "ken", "rob"))
	for login, role := range map[string]sim.Role{"dennis": "developer", "sue": "developer", "rob": "admin"} {
		require.NoError(t, env.Servers["gitea"].GiveRole("PAY", login, role))
	}
	review := env.review()
	require.Empty(t, review.Unreadable)
	inGitea := map[string]string{}
	for _, row := range review.Rows {
		if row.Tool == "gitea" {
			inGitea[row.Subject] = row.Via.String()
		}
	}
	assert.Equal(t, "group pay-devs", inGitea["dennis"])
	assert.Equal(t, "membership", inGitea["ken"], "he is a member in his own right")
	assert.Equal(t, "membership", inGitea["rob"], "the group does not explain his role")
	assert.Equal(t, "membership", inGitea["sue"], "she is not in the group")
}

func TestWhicheverRequestFailsTheReviewIsWholeOrSaysSo(t *testing.T) {
	inEachTool(t, func(t *testing.T, env *testEnv, name model.ToolName, server *sandbox.Server) {
		env.addGroup(name, model.Developer, "dennis")
		env.addRobot(name)
		env.supports(server.GrantBelow("PAY", "sue"))
		env.ResetProxies()
		whole := env.review()
		uris := tool.Map(server.Proxy.Requests(), func(request proxy.Request) string { return request.URI })
		for _, uri := range slices.Compact(slices.Sorted(slices.Values(uris))) {
			server.Proxy.Reset(func(_ int, request *http.Request) (fault proxy.Fault) {
				if request.URL.RequestURI() == uri {
					fault = proxy.Unavailable
				}
				return fault
			})
			if review := env.review(); len(review.Unreadable) == 0 {
				assert.Equal(t, whole.Rows, review.Rows, uri)
			} else {
				assert.Contains(t, review.CSV(), ",unreadable,", uri)
				assert.Contains(t, review.Markdown(), "incomplete", uri)
			}
		}
	})
}

func TestRequestsGrowNoFasterThanTheProjectsAndProgressIsLogged(t *testing.T) {
	inEachTool(t, func(t *testing.T, env *testEnv, _ model.ToolName, server *sandbox.Server) {
		var costs []int
		for step := range 3 {
			login := fmt.Sprintf("joiner%d", step)
			env.addAccounts(login)
			env.addProject(model.Key(fmt.Sprintf("NEW%c", 'A'+step)), map[model.Username]model.Role{"ada": model.Admin, model.Username(login): model.Viewer})
			env.ResetProxies()
			env.review()
			costs = append(costs, len(server.Proxy.Requests()))
		}
		assert.LessOrEqual(t, costs[2]-costs[1], costs[1]-costs[0], costs)

		var log bytes.Buffer
		_, err := env.inspector().Access(tflogtest.RootLogger(t.Context(), &log), nil)
		require.NoError(t, err)
		assert.Regexp(t, `"Reading projects".*"done":4,"total":4`, log.String())
	})
}

func TestASpreadsheetOpensEveryCellAsText(t *testing.T) {
	for subject, cell := range map[string]string{
		"=1+1": "'=1+1", "+x": "'+x", "-x": "'-x", "@SUM(A1)": "'@SUM(A1)", "\tx": "' x", "\r=x": "' =x", "  =x": "'  =x", "＝x": "'＝x", "'x": "''x",
		"007": "'007", "1e5": "'1e5", "3/4": "'3/4", "DEC2": "'DEC2", "true": "'true", "a;=1": "a;'=1", "a\n=1": "a =1",
		`Zoë "支払い", x`: `Zoë "支払い", x`, "ada@example.com": "ada@example.com", "u007": "u007", "mark2": "mark2",
	} {
		text, marked := strings.CutPrefix(inspect.AccessReview{Rows: []inspect.AccessRow{{Subject: subject, Native: subject, Name: subject, Email: subject, Organization: subject}}}.CSV(), "\ufeff")
		require.True(t, marked)
		lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, [][]string{
			{"project", "tool", "subject", "kind", "role", "native", "via", "locked", "expires_at", "last_login", "read_at", "name", "email", "organization"},
			{"", "", cell, "", "", cell, "", "false", "", "", "0001-01-01T00:00:00Z", cell, cell, cell},
		}, lines)
	}
}

func TestUsersTextStaysTextInMarkdown(t *testing.T) {
	for subject, cell := range map[string]string{
		"*Bob* ![away](/a.png) @all <b>": "`*Bob* ![away](/a.png) @all <b>`", "a|b": "`a\\|b`", "a\n# b": "`a # b`", "``x`": "``` ``x` ```", "a\u202eb": "`a b`",
	} {
		assert.Contains(t, inspect.AccessReview{Rows: []inspect.AccessRow{{Tool: "gitea", Subject: subject}}}.Markdown(), "\n|  | gitea | "+cell+" |  |")
	}
}
