package tool

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agext/levenshtein"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// UnknownName is the error for a misspelt name, such as a permission or a level. It suggests the nearest known names.
func UnknownName(what, written string, known []string) error {
	const suggestions = 3
	similarity := func(name string) float64 {
		return levenshtein.Similarity(strings.ToLower(written), strings.ToLower(name), nil)
	}
	nearest := slices.SortedStableFunc(slices.Values(known), func(a, b string) int {
		return cmp.Compare(similarity(b), similarity(a))
	})
	return fmt.Errorf("%q is not a known %s. The nearest are %s", written, what, model.Join(nearest[:min(len(nearest), suggestions)]))
}
