package inspect

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

var columns = []string{"project", "tool", "subject", "kind", "role", "native", "via", "locked", "expires_at", "last_login"}

// profileColumns come last, so that programs which read the earlier columns by position keep working.
var profileColumns = []string{"name", "email", "organization"}

func (row AccessRow) profileCells(asText func(string) string) []string {
	return []string{asText(row.Name), asText(row.Email), asText(row.Organization)}
}

// cells passes what users can choose through asText.
func (row AccessRow) cells(asText func(string) string) []string {
	return []string{
		asText(string(row.Project)), string(row.Tool), asText(row.Subject), string(row.Kind), string(row.Role),
		asText(row.Native), asText(row.Via.String()), strconv.FormatBool(row.Locked), string(row.ExpiresAt), string(row.LastLogin),
	}
}

// Time is ReadAt as RFC 3339 writes it.
func (r AccessReview) Time() string { return r.ReadAt.Format(time.RFC3339) }

// CSV begins with a byte-order mark, without which Excel takes UTF-8 for the system's code page.
// What could not be read comes first, so that the file does not pass for complete.
func (r AccessReview) CSV() string {
	var text strings.Builder
	text.WriteString("\ufeff")
	file := csv.NewWriter(&text)
	file.UseCRLF = true
	// A strings.Builder takes every write.
	_ = file.Write(slices.Concat(columns, []string{"read_at"}, profileColumns))
	gapRows := tool.Map(r.Unreadable, func(f Finding) AccessRow {
		return AccessRow{Project: f.Project, Tool: f.Tool, Subject: f.Subject, Kind: model.PrincipalKind(Unreadable), Native: f.Detail}
	})
	readAt := []string{r.Time()}
	for _, row := range slices.Concat(gapRows, r.Rows) {
		_ = file.Write(slices.Concat(row.cells(spreadsheetText), readAt, row.profileCells(spreadsheetText)))
	}
	file.Flush()
	return text.String()
}

const (
	formulaSign = `[=+\-@＝＋－＠]`
	month       = `(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)`
)

var (
	// misread fits what a spreadsheet takes for a formula, a number, a date or a truth value, and the guard itself.
	misread = regexp.MustCompile(`(?i)^([\t\r\n']|[\s\pZ]*(` + formulaSign + `|([\pP\pS\s]*\d[\d\pP\pS\s]*(e[+-]?\d+)?|` +
		month + `[-./ ]?\d+|\d+[-./ ]?` + month + `|true|false)$))`)
	// laterFormula would begin a cell of its own where the spreadsheet splits at semicolons.
	laterFormula = regexp.MustCompile(`;([\s"]*` + formulaSign + `)`)
)

func spreadsheetText(text string) string {
	plain := laterFormula.ReplaceAllString(oneLine(text), ";'$1")
	if misread.MatchString(text) || misread.MatchString(plain) {
		return "'" + plain
	}
	return plain
}

// oneLine also blanks out what would hide or reorder the text around it.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, text)
}

// Markdown is a table, after the time and what could not be read.
func (r AccessReview) Markdown() string {
	var text strings.Builder
	line := func(cells ...string) { fmt.Fprintf(&text, "| %s |\n", strings.Join(cells, " | ")) }
	header := func(names ...string) {
		line(names...)
		text.WriteString(strings.Repeat("|---", len(names)) + "|\n")
	}
	fmt.Fprintf(&text, "Read at %s.\n\n", r.Time())
	if len(r.Unreadable) > 0 {
		text.WriteString("**This review is incomplete.** These could not be read:\n\n")
		header("project", "tool", "what", "why")
		for _, f := range r.Unreadable {
			line(codeSpan(string(f.Project)), string(f.Tool), codeSpan(f.Subject), codeSpan(f.Detail))
		}
		text.WriteString("\n")
	}
	header(slices.Concat(columns, profileColumns)...)
	for _, row := range r.Rows {
		line(slices.Concat(row.cells(codeSpan), row.profileCells(codeSpan))...)
	}
	return text.String()
}

// codeSpan keeps text as it is in a table. Escapes alone would leave links, mentions and emoji to the renderer.
func codeSpan(text string) string {
	if text = strings.TrimSpace(oneLine(text)); text == "" {
		return ""
	}
	fence := "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if len(fence) > 1 {
		text = " " + text + " "
	}
	return fence + strings.ReplaceAll(text, "|", `\|`) + fence
}
