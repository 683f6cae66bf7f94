package review_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/review"
	"github.com/devops/terraform-provider-devops/internal/review/page"
)

var allTools = []string{"bitbucket", "confluence", "gitea", "gitlab", "harbor", "jenkins", "jira", "nexus"}

// accessValue is what Terraform prints of devops_access.
type accessValue struct {
	Projects   []string   `json:"projects"`
	ReadAt     string     `json:"read_at"`
	Rows       []page.Row `json:"rows"`
	Unreadable []page.Gap `json:"unreadable"`
}

type auditValue struct {
	Findings       []page.Finding       `json:"findings"`
	Accepted       []page.Finding       `json:"accepted_findings"`
	ServerFindings []page.ServerFinding `json:"server_findings,omitempty"`
	Drift          []page.Drift         `json:"drift,omitempty"`
}

func accessOf(rows ...[]page.Row) accessValue {
	return accessValue{ReadAt: "2027-01-04T05:17:00Z", Rows: append([]page.Row{}, slices.Concat(rows...)...), Unreadable: []page.Gap{}}
}

func earlier(access accessValue) accessValue {
	access.ReadAt = "2026-10-05T05:17:00Z"
	return access
}

// rowsOf gives a person one row in each of the tools, or in all eight.
func rowsOf(project, username string, role model.Role, via string, tools ...string) (rows []page.Row) {
	if len(tools) == 0 {
		tools = allTools
	}
	for _, tool := range tools {
		rows = append(rows, page.Row{
			Project: project, Tool: tool, Subject: username, Kind: model.UserPrincipal, Role: role, Native: "native " + string(role), Via: via,
			Name: strings.ToUpper(username[:1]) + username[1:] + " Example", Email: username + "@example.com", Organization: "Example Ltd",
		})
	}
	return rows
}

func member(project, username string, role model.Role, tools ...string) []page.Row {
	return rowsOf(project, username, role, "membership", tools...)
}

func edited(rows []page.Row, edit func(*page.Row)) []page.Row {
	for i := range rows {
		edit(&rows[i])
	}
	return rows
}

func as(kind model.PrincipalKind, rows []page.Row) []page.Row {
	return edited(rows, func(row *page.Row) { row.Kind = kind })
}

func lock(row *page.Row) { row.Locked = true }

// largeAccess has 1,000 people, each in five of 200 projects in eight tools.
func largeAccess() accessValue {
	var rows [][]page.Row
	for person := range 1000 {
		for i := range 5 {
			project := fmt.Sprintf("P%03d", (person*7+i*41)%200)
			rows = append(rows, member(project, fmt.Sprintf("user%04d", person), model.Roles()[(person/200+i)%4]))
		}
	}
	return accessOf(rows...)
}

func jsonOf(t testing.TB, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

func fileWith(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input.json")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func saved(t testing.TB, value any) string { return fileWith(t, jsonOf(t, value)) }

type outcome struct {
	status int
	stdout string
	stderr string
}

func run(stdin string, arguments ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := review.Run(review.Process{Version: "test", Stdin: strings.NewReader(stdin), Stdout: &stdout, Stderr: &stderr}, arguments)
	return outcome{status, stdout.String(), stderr.String()}
}

func report(t testing.TB, arguments ...string) string {
	t.Helper()
	result := run("", append([]string{"report"}, arguments...)...)
	require.Zero(t, result.status, result.stderr)
	return result.stdout
}

func textOf(node *html.Node) string {
	var words []string
	for inner := range node.Descendants() {
		if inner.Type == html.TextNode {
			words = append(words, strings.Fields(inner.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func attribute(node *html.Node, key string) string {
	for _, a := range node.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

// section is nil if the page has no element with the ID.
func section(t *testing.T, markup, id string) *html.Node {
	t.Helper()
	document, err := html.Parse(strings.NewReader(markup))
	require.NoError(t, err)
	for node := range document.Descendants() {
		if attribute(node, "id") == id {
			return node
		}
	}
	return nil
}

// tableRows words each row of a section's tables as "ada | PAY | admin".
func tableRows(t *testing.T, markup, id string) (rows []string) {
	t.Helper()
	within := section(t, markup, id)
	require.NotNil(t, within, id)
	for node := range within.Descendants() {
		if node.Data != "tr" || node.Parent.Data != "tbody" {
			continue
		}
		var cells []string
		for cell := range node.ChildNodes() {
			if cell.Type == html.ElementNode {
				cells = append(cells, textOf(cell))
			}
		}
		rows = append(rows, strings.Join(cells, " | "))
	}
	return rows
}
