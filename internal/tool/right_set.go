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

// Rights lists the set in order.
func (s RightSet) Rights() []string {
	if s == "" {
		return nil
	}
	return strings.Split(string(s), rightSeparator)
}

// IsWithin reports whether the role has every right of the set.
func (s RightSet) IsWithin(role NativeRole) bool { return len(Without(s.Rights(), role.Rights)) == 0 }
