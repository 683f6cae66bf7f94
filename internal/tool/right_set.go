package tool

import (
	"slices"
	"strings"
)

// RightSet is a set of NativeRole.Rights. It is a string so that an Assignment can be compared and be a map's key.
type RightSet string

const rightSeparator = "\n"

// NewRightSet makes equal values of equal sets.
func NewRightSet(rights []string) RightSet {
	return RightSet(strings.Join(slices.Compact(slices.Sorted(slices.Values(rights))), rightSeparator))
}

// IsWithin reports whether the role has every right of the set.
func (s RightSet) IsWithin(role NativeRole) bool {
	return s == "" || len(Without(strings.Split(string(s), rightSeparator), role.Rights)) == 0
}
