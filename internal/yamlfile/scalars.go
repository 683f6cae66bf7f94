package yamlfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/devops/terraform-provider-devops/internal/model"
)

// value is a node under the name that messages give it.
type value struct {
	name string
	node *yaml.Node
	// place is that of the alias, if the node is reached through one.
	place  Place
	report *report
}

func newValue(name string, node *yaml.Node, report *report) value {
	return value{name: name, node: resolved(node), place: placeOf(node), report: report}
}

func (v value) child(name string, node *yaml.Node) value { return newValue(name, node, v.report) }

func (v value) refuse(format string, arguments ...any) { v.report.add(v.place, format, arguments...) }

func (v value) isNull() bool { return v.node.Tag == "!!null" }

// isBare reports whether the value is a scalar whose type YAML has to guess.
func (v value) isBare() bool { return v.node.Kind == yaml.ScalarNode && v.node.Style == 0 }

// flagWords are those of YAML 1.1, which Terraform's yamldecode follows.
var flagWords = map[string]bool{
	"true": true, "True": true, "TRUE": true, "yes": true, "Yes": true, "YES": true, "y": true, "Y": true, "on": true, "On": true, "ON": true,
	"false": false, "False": false, "FALSE": false, "no": false, "No": false, "NO": false, "n": false, "N": false, "off": false, "Off": false, "OFF": false,
}

// numberPattern has the numbers of YAML 1.2's core schema.
var numberPattern = regexp.MustCompile(`^(0o[0-7]+|0x[0-9a-fA-F]+|[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$`)

func flag(v value) bool {
	set, known := flagWords[v.node.Value]
	if !known || !v.isBare() && v.node.Tag != "!!bool" {
		v.refuse("%s must be true or false, without quotes", v.name)
	}
	return set
}

func count(v value) int64 {
	number, err := strconv.ParseInt(v.node.Value, 10, 64)
	if err != nil || number < 0 || v.node.Tag != "!!int" || strconv.FormatInt(number, 10) != v.node.Value {
		v.refuse("%s must be a whole number such as 4, without quotes or a leading zero", v.name)
	}
	return number
}

// spelling is a scalar as it is written, whatever type YAML gives it.
func spelling(v value) string {
	switch {
	case v.node.Kind != yaml.ScalarNode:
		v.refuse(`%s must be one value: put text that has ": " or starts with { or [ in quotes`, v.name)
	case isBlank(v.node):
		v.refuse("%s has no value: write one, and put text that starts with # in quotes", v.name)
	}
	// Terraform normalises too, so names that differ only in that are the same.
	return norm.NFC.String(strings.TrimSpace(v.node.Value))
}

// text refuses what another reader of YAML would not give back as it is written.
func text(v value) string {
	written := spelling(v)
	if other := otherMeaning(v); other != "" {
		v.refuse("%s reads as %s: put %.60q in quotes", v.name, other, written)
	}
	return written
}

func otherMeaning(v value) string {
	written := v.node.Value
	set, isFlag := flagWords[written]
	switch {
	case !v.isBare() && v.node.Tag == "!!str":
		return ""
	case v.isNull():
		return "no value"
	case isFlag:
		return strconv.FormatBool(set)
	case numberPattern.MatchString(written):
		if number, err := strconv.ParseFloat(written, 64); err != nil || strconv.FormatFloat(number, 'f', -1, 64) != written {
			return "a number"
		}
	case v.node.Tag == "!!timestamp":
		if moment, err := time.Parse(time.RFC3339, written); err != nil || moment.Format(time.RFC3339) != written {
			return "a date"
		}
	}
	return ""
}

// parsed reads a scalar and applies one of the model's rules to it.
func parsed[T any](read func(value) string, parse func(string) (T, error)) func(value) T {
	return func(v value) T {
		result, err := parse(read(v))
		if err != nil {
			v.refuse("%s: %.400s", v.name, err)
		}
		return result
	}
}

// oneOf reads a choice, ignoring case.
func oneOf[S ~string](choices ...S) func(value) S {
	return func(v value) S {
		choice := S(strings.ToLower(spelling(v)))
		if !slices.Contains(choices, choice) {
			v.refuse("%s cannot be %.60q: use one of %s", v.name, choice, model.Join(choices))
		}
		return choice
	}
}

// given tells a value that is written from one that is left out.
func given[T any](read func(value) T) func(value) *T {
	return func(v value) *T { return new(read(v)) }
}
