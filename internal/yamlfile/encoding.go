package yamlfile

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxSize is the size of the largest file, in bytes.
const MaxSize = 16 << 20

// Editors and web pages put these where YAML wants a space, and the parser's own message does not name them.
var (
	noBreakSpace = regexp.MustCompile(`(?m)^[ -]*(?:\w+:)?(\x{a0})`)
	indentingTab = regexp.MustCompile(`(?m)^[ -]*(\t)`)
)

// hiddenLine is live text to the library, as in YAML 1.1, and part of a comment to YAML 1.2 and to whoever reviews the file.
var hiddenLine = regexp.MustCompile(`(?m)(?:^|[ \t])#.*?([\x{85}\x{2028}\x{2029}])[ \t]*[^\s#]`)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// detectEncoding follows section 5.2 of the YAML specification: a mark, or else the zeros of an ASCII character.
func detectEncoding(content []byte) (string, encoding.Encoding) {
	has := func(offset int, part string) bool {
		return len(content) >= offset && bytes.HasPrefix(content[offset:], []byte(part))
	}
	switch {
	case has(0, "\x00\x00\xfe\xff"), has(0, "\x00\x00\x00"):
		return "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has(0, "\xff\xfe\x00\x00"), has(1, "\x00\x00\x00"):
		return "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return "UTF-8", unicode.UTF8
}

// decodeText gives UTF-8 with no mark and with plain line ends.
func decodeText(content []byte, report *report) (string, bool) {
	if len(content) > MaxSize {
		report.add(Place{}, "the file is larger than %d MiB: check that it is the right one, or split the estate into several files", MaxSize>>20)
		return "", false
	}
	name, charset := detectEncoding(content)
	valid, whole := validStart(content, charset)
	text := lineEnds.Replace(strings.TrimLeft(valid, "\ufeff"))
	if i := strings.IndexFunc(text, isForbidden); i >= 0 {
		character, _ := utf8.DecodeRuneInString(text[i:])
		report.add(placeAfter(text[:i]), "YAML does not allow the control character %U: delete it", character)
		return "", false
	}
	report.addFirst(text, hiddenLine, "this invisible line break ends the comment for some readers of YAML only: delete it, or start a new line")
	if !whole {
		report.add(placeAfter(text), "this is not %s, so the file is damaged or in a legacy code page. Save it as UTF-8", name)
	}
	return text, len(report.faults) == 0
}

// validStart decodes up to the first bytes that are no character. The decoders replace those
// silently, so it finds them by encoding the text again.
func validStart(content []byte, charset encoding.Encoding) (text string, whole bool) {
	decoded, _ := charset.NewDecoder().Bytes(content)
	again, _ := charset.NewEncoder().Bytes(decoded)
	if bytes.Equal(again, content) {
		return string(decoded), true
	}
	same := 0
	for same < min(len(again), len(content)) && again[same] == content[same] {
		same++
	}
	decoded, _ = charset.NewDecoder().Bytes(content[:same])
	return strings.TrimSuffix(string(decoded), string(utf8.RuneError)), false
}

// isForbidden follows section 5.1 of the specification.
func isForbidden(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' || r >= 0x7f && r < 0xa0 && r != 0x85 || r == 0xfffe || r == 0xffff
}
