package identity

import (
	"regexp"
	"strings"
)

var paddedSeparator = regexp.MustCompile(` *([,=]) *`)

// FoldExternalID gives the spellings of one external ID the same form.
// GitLab stores the DN "CN=Ada, DC=example" as "cn=ada,dc=example".
func FoldExternalID(id string) string {
	return paddedSeparator.ReplaceAllString(strings.ToLower(id), "$1")
}

// SameExternalID reports whether both are given, and name one person.
func SameExternalID(a, b string) bool { return a != "" && FoldExternalID(a) == FoldExternalID(b) }
