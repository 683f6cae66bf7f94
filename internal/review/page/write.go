package page

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

var (
	//go:embed page.html.tmpl
	markup string
	//go:embed page.css
	styleSheet string
	//go:embed filter.js
	script string
)

// Write renders the page.
func Write(out io.Writer, report Report) error {
	// A checkout on Windows has other line ends than a browser hashes.
	css := strings.ReplaceAll(styleSheet, "\r", "")
	js := strings.ReplaceAll(script, "\r", "")
	policy := fmt.Sprintf("default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; style-src %s; script-src %s", hash(css), hash(js))

	page, err := template.New("page").Funcs(template.FuncMap{
		"policy":     func() string { return policy },
		"styleSheet": func() template.CSS { return template.CSS(css) }, //nolint:gosec // It is embedded, and holds no input.
		"script":     func() template.JS { return template.JS(js) },    //nolint:gosec // It is embedded, and holds no input.
	}).Parse(markup)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := page.Execute(&html, viewOf(report)); err != nil {
		return err
	}
	_, err = out.Write(toASCII(html.Bytes()))
	return err
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// toASCII writes other characters as references, which survive PowerShell's ">" in any code page.
// One that would hide or reorder the text around it is spelt out, so that a name cannot pass for another.
func toASCII(html []byte) []byte {
	ascii := make([]byte, 0, len(html))
	for _, r := range string(html) {
		switch {
		case r == '\n', r >= ' ' && r < utf8.RuneSelf-1:
			ascii = utf8.AppendRune(ascii, r)
		case r == '\r', r == '\t':
			ascii = append(ascii, ' ')
		case unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control), r == '\u200b', r == '\ufeff':
			ascii = fmt.Appendf(ascii, "[%U]", r)
		default:
			ascii = fmt.Appendf(ascii, "&#%d;", r)
		}
	}
	return ascii
}
