package tool

import (
	"fmt"
	"slices"
	"unicode/utf16"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// Count words a number of things, as Content does: "1 repository", "2 repositories".
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

// AppendCount adds the Count to what a project contains, unless there are none.
func AppendCount(observed []string, n int, one, many string) []string {
	if n == 0 {
		return observed
	}
	return append(observed, Count(n, one, many))
}

// AppendNamed is AppendCount with the first few names, for what a reviewer should recognize: "2 repositories (api, web)".
func AppendNamed[Name ~string](observed []string, names []Name, one, many string) []string {
	if len(names) == 0 {
		return observed
	}
	return append(observed, fmt.Sprintf("%s (%s)", Count(len(names), one, many), model.JoinSome(slices.Sorted(slices.Values(names)))))
}

// JavaLength counts characters as a server written in Java does, in UTF-16 units.
func JavaLength(text string) int { return len(utf16.Encode([]rune(text))) }
