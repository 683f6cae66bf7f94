package review_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	tabKey    = 9
	escapeKey = 27
)

func pageURL(t *testing.T, arguments ...string) string {
	path := filepath.Join(t.TempDir(), "report.html")
	require.NoError(t, os.WriteFile(path, []byte(report(t, arguments...)), 0o600))
	return "file://" + path
}

// visible joins the texts of the elements that the page shows.
func (b *browser) visible(selector string) string {
	return b.evaluate(`[...document.querySelectorAll("` + selector + `")].filter((e) => !e.closest("[hidden]")).map((e) => e.textContent).join(" ")`)
}

func TestThePageInABrowser(t *testing.T) {
	b := startBrowser(t)
	small := pageURL(t, saved(t, accessOf(member("PAY", "ada", "admin"), member("PAY", "ken", "viewer"), member("WEB", "zoë", "master"))))

	b.open(small)
	assert.Equal(t, "ada ken zoë", b.visible("#matrix a"))
	assert.Equal(t, "fixed", b.evaluate(`getComputedStyle(document.querySelector("table")).tableLayout`), "the style sheet applies")
	b.typeKeys("/ZOE@example")
	assert.Equal(t, "zoë", b.visible("#matrix a"))
	assert.Equal(t, "WEB", b.visible("#people th"))
	assert.Equal(t, "Filtered by ZOE@example: 1 of 3 people", b.visible("#status"))
	b.press("Escape", escapeKey)
	assert.Equal(t, "ada ken zoë", b.visible("#matrix a"))
	b.press("Tab", tabKey)
	b.typeKeys("P")
	assert.Equal(t, "ada ken", b.visible("#matrix a"), "the list of projects has PAY chosen")
	assert.Equal(t, []string{small}, b.requests)

	markupAsText := pageURL(t, withTextEverywhere(t, `"'><b id="made">`)...)
	b.open(markupAsText)
	b.typeKeys("/made")
	assert.Empty(t, b.visible("#made"))
	assert.Equal(t, `"'><b id="made">`, b.visible("#matrix a"))
	assert.Equal(t, []string{markupAsText}, b.requests)

	b.open(pageURL(t, saved(t, largeAccess())))
	b.typeKeys("/0999")
	assert.Equal(t, "user0999 user0999 user0999 user0999 user0999", b.visible("#matrix a"))
	assert.Empty(t, b.console)

	b.call("Emulation.setScriptExecutionDisabled", params{"value": true})
	b.open(small)
	assert.Equal(t, "ada ken zoë", b.visible("#matrix a"))
	assert.Empty(t, b.visible("#project"), "a filter that cannot work is not shown")
}
