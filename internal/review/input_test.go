package review_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/review"
)

const emptyAudit = `{"findings":[],"accepted_findings":[]}`

func assertRefused(t *testing.T, result outcome, status int, says string) {
	t.Helper()
	assert.Equal(t, status, result.status, says)
	assert.Contains(t, result.stderr, says)
	assert.Empty(t, result.stdout, says)
}

func TestEveryFormOfTheSameOutputGivesTheSamePage(t *testing.T) {
	value := jsonOf(t, accessOf(member("PAY", "zoë", "admin")))
	want := report(t, fileWith(t, value))
	output := `{"sensitive":false,"type":["object",{"rows":"list"}],"value":` + value + `}`
	forms := map[string]string{
		"all outputs":          `{"access":` + output + `,"other":{"value":3},"audit":{"value":` + emptyAudit + `}}`,
		"an output named rows": `{"rows":` + output + `}`,
		"one output":           output,
		"count":                "[" + value + "]",
		"count in all outputs": `{"access":{"value":[` + value + `]}}`,
	}
	for name, charset := range map[string]encoding.Encoding{
		"UTF-8 with a mark":     unicode.UTF8BOM,
		"UTF-16 LE":             unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 BE":             unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		encoded, err := charset.NewEncoder().String(value + "\r\n")
		require.NoError(t, err)
		forms[name] = encoded
	}
	for name, form := range forms {
		assert.Equal(t, outcome{stdout: want}, run(form, "report", "-"), name)
	}
	assert.Contains(t, run(forms["all outputs"], "report", "--audit", "-", "-").stdout, "no open findings")
}

func TestFilesOfRelease020Work(t *testing.T) {
	const csv = "\ufeffproject,tool,subject,kind,role,native,via,locked,expires_at,last_login,read_at\r\n" +
		"PAY,gitea,'007,person,admin,Admin,membership,false,,,2026-10-05T05:17:00Z\r\n"
	const whole = `{"projects":null,"read_at":"2026-10-05T05:17:00Z","unreadable":[],"rows":[{"project":"PAY","tool":"gitea","subject":"007",` +
		`"kind":"person","role":"admin","native":"Admin","via":"membership","locked":false,"expires_at":"","last_login":""}]}`
	ofTheExample := `{"read_at":"2026-10-05T05:17:00Z","unreadable":[],"markdown":"","csv":` + jsonOf(t, csv) + `}`
	now := saved(t, accessOf(member("PAY", "007", "admin", "gitea")))
	for _, old := range []string{whole, ofTheExample} {
		assert.Equal(t, []string{"007 | admin"}, tableRows(t, report(t, fileWith(t, old)), "matrix"))
	}
	for _, old := range []string{whole, ofTheExample, csv} {
		assert.Empty(t, tableRows(t, report(t, "--since", fileWith(t, old), now), "changes"))
	}
	assertRefused(t, run(csv, "report", "-"), 1, "only --since takes one")
	assertRefused(t, run(csv[:len(csv)-9], "report", "--since", "-", now), 1, "cut short")
}

func TestTheCSVOfThisReleaseIsReadBack(t *testing.T) {
	written := inspect.AccessReview{
		ReadAt:     time.Date(2026, 10, 5, 0, 0, 0, 0, time.UTC),
		Rows:       []inspect.AccessRow{{Project: "PAY", Tool: "gitea", Subject: "=ken", Kind: "person", Role: "viewer", Via: inspect.Via{Route: inspect.ViaMembership}, Name: "a;=b"}},
		Unreadable: []inspect.Finding{{Project: "WEB", Tool: "jira", Subject: "project", Detail: "503"}},
	}
	markup := report(t, "--since", fileWith(t, written.CSV()), saved(t, accessOf()))
	assert.Equal(t, []string{"=ken a;=b | Removed | PAY | viewer → no access | No longer viewer as a member in gitea"}, tableRows(t, markup, "changes"))
	assert.Contains(t, markup, "The earlier review was incomplete")
}

func TestBadInputGivesAnErrorAndNoPage(t *testing.T) {
	good := jsonOf(t, accessOf(member("PAY", "ada", "admin", "gitea")))
	changed := func(from, to string) string { return strings.Replace(good, from, to, 1) }
	for content, says := range map[string]string{
		" \r\n":                           "it is empty",
		"null":                            "no value of devops_access",
		"{}":                              "no value of devops_access",
		"[1, 2]":                          "not an object",
		emptyAudit:                        "no value of devops_access",
		`{"format_version":"1.2"}`:        "no value of devops_access",
		"Warning: No outputs found":       "line 1 is not valid JSON",
		good + "\n" + good:                "line 2 is not valid JSON",
		"PK\x03\x04\x14\x00":              "zip archive",
		"\xff\xfe{\x00\"":                 "cut short",
		changed("ada", "Zo\xeb"):          "Save it as UTF-8",
		changed("false", `"no"`):          "rows has a value of the wrong type",
		changed(`"via"`, `"other"`):       "row 1 lacks",
		changed("unreadable", "other"):    "may be incomplete",
		changed("2027-01-04", "04/01"):    "read_at is missing",
		`{"rows":null,"unreadable":[]}`:   "may be incomplete",
		`{"csv":"a,b\n","unreadable":[]}`: "lacks the column project",
		`{"a":{"value":` + good + `},"b":{"value":` + good + `}}`: "the outputs a and b",
	} {
		path := fileWith(t, content)
		assertRefused(t, run("", "report", path), 1, says)
		assertRefused(t, run(good, "report", "--since", path, "-"), 1, path)
	}
	for length := 1; length < len(good); length++ {
		assertRefused(t, run(good[:length], "report", "-"), 1, "standard input: the JSON ends too early")
	}
	for _, audit := range []string{good, `{"findings":null}`, `{"findings":[]}`, `{"findings":[{}],"accepted_findings":[]}`} {
		assertRefused(t, run(audit, "report", "--audit", "-", fileWith(t, good)), 1, "devops_audit")
	}
	assertRefused(t, run(good, "report", "--since", "-", saved(t, earlier(accessOf()))), 1, "Give --since the earlier review")
	assertRefused(t, run("", "report", t.TempDir()), 1, "it is a folder")
	assertRefused(t, run("", "report", filepath.Join(t.TempDir(), "absent.json")), 1, "absent.json: ")
}

func TestInputOver256MiBIsRefused(t *testing.T) {
	path := fileWith(t, "")
	require.NoError(t, os.Truncate(path, 256<<20+1))
	assertRefused(t, run("", "report", path), 1, "larger than 256 MiB")

	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	var output strings.Builder
	assert.Equal(t, 1, review.Run(review.Process{Stdin: file, Stdout: &output, Stderr: &output}, []string{"report", "-"}))
	assert.Contains(t, output.String(), "standard input: it is larger than 256 MiB")
}

func TestTheCommandLine(t *testing.T) {
	assert.False(t, review.IsCommand(nil), "Terraform starts the plugin server so")
	assert.False(t, review.IsCommand([]string{"-debug"}))
	for _, arguments := range [][]string{{"help"}, {"--help"}, {"report", "-h"}} {
		assert.True(t, review.IsCommand(arguments))
		result := run("", arguments...)
		assert.Zero(t, result.status)
		assert.Contains(t, result.stdout, "Usage:")
	}
	assertRefused(t, run("", "reprot"), 2, `there is no command "reprot"`)
	assertRefused(t, run("", "report"), 2, "report takes one ACCESS.json")
	assertRefused(t, run("", "report", "a.json", "b.json"), 2, "report takes one ACCESS.json")
	assertRefused(t, run("", "report", "--audit", "", "a.json"), 2, "give it one file")
	assertRefused(t, run("", "report", "--after", "b.json", "a.json"), 2, "-after")
}
