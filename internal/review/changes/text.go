package changes

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// printable turns control characters, line ends and the marks that reorder text into spaces.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, text)
}

// code puts anyone's text in a code span, where it makes no link, image, mention or markup.
func code[S ~string](value S) string {
	text, fence := printable(string(value)), "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if fence == "`" && text != "" {
		return fence + text + fence
	}
	return fence + " " + text + " " + fence
}

var plainWord = regexp.MustCompile(`^[a-z0-9-]+$`)

// word is for a role, a tool or a date, which needs no code span unless the input was tampered with.
func word[S ~string](value S) string {
	if plainWord.MatchString(string(value)) {
		return string(value)
	}
	return code(value)
}

// Renderers disagree on a backslash before an escaped pipe, so the two are set apart.
var cellEscaper = strings.NewReplacer(`\|`, `\ \|`, `|`, `\|`)

func joinEach[T any](items []T, separator string, describe func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = describe(item)
	}
	return strings.Join(texts, separator)
}

func count(n int, one, several string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, several)
}
