package yamlfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
)

const maxFaults = 20

// Place is a position in the file, in characters from 1. The zero Place is the whole file.
type Place struct{ Line, Column int }

func placeOf(node *yaml.Node) Place { return Place{node.Line, node.Column} }

// placeAfter is the place of the character that follows the start of a file.
func placeAfter(start string) Place {
	lastLine := start[strings.LastIndexByte(start, '\n')+1:]
	return Place{strings.Count(start, "\n") + 1, utf8.RuneCountInString(lastLine) + 1}
}

// Fault is one reason to refuse a file.
type Fault struct {
	Place
	Message string
}

func (f Fault) String() string {
	if f.Line == 0 {
		return f.Message
	}
	return fmt.Sprintf("line %d, column %d: %s", f.Line, f.Column, f.Message)
}

// Faults are the first faults that were found, in the file's order.
type Faults []Fault

func (f Faults) Error() string {
	lines := make([]string, len(f))
	for i, fault := range f {
		lines[i] = fault.String()
	}
	if len(f) == maxFaults {
		lines = append(lines, "there may be more: mend these first")
	}
	return strings.Join(lines, "\n")
}

type report struct{ faults Faults }

func (r *report) isFull() bool { return len(r.faults) == maxFaults }

// add keeps one fault a place: a second follows from the first, or is the same one seen through an alias.
func (r *report) add(place Place, format string, arguments ...any) {
	if !r.isFull() && !slices.ContainsFunc(r.faults, func(f Fault) bool { return f.Place == place }) {
		r.faults = append(r.faults, Fault{place, fmt.Sprintf(format, arguments...)})
	}
}

// addFirst reports the first match of the pattern's group. It is a cause, so it replaces the other faults of its line.
func (r *report) addFirst(text string, pattern *regexp.Regexp, message string) {
	if match := pattern.FindStringSubmatchIndex(text); match != nil {
		place := placeAfter(text[:match[2]])
		r.faults = slices.DeleteFunc(r.faults, func(f Fault) bool { return f.Line == place.Line })
		r.add(place, "%s", message)
	}
}

func (r *report) sorted() Faults {
	return slices.SortedFunc(slices.Values(r.faults), func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
}
