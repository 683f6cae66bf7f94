package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
	"go.yaml.in/yaml/v4/plugin/loaderlimits"
)

const maxDepth = 32

// The library accepts only the directive of YAML 1.1. Values are typed here, the same way under both.
var version12 = regexp.MustCompile(`\A((?:[ \t]*(?:#.*)?\n|%.*\n)*%YAML[ \t]+1\.)2`)

// layoutFault matches the library's messages that name no way on.
var layoutFault = regexp.MustCompile(`not allowed in this context|not find expected|cannot start any token`)

var knownTags = map[yaml.Kind][]string{
	yaml.ScalarNode:   {"!!str", "!!bool", "!!int", "!!float", "!!null", "!!timestamp", "!!merge"},
	yaml.SequenceNode: {"!!seq"},
	yaml.MappingNode:  {"!!map"},
}

var nullWords = []string{"", "~", "null", "Null", "NULL"}

// parse gives the file's one document if it is safe to walk, and else nil.
func parse(text string, report *report) *yaml.Node {
	root, err := load(version12.ReplaceAllString(text, "${1}1"))
	if err != nil {
		place, message := explain(err)
		report.add(place, "%s", message)
		report.addFirst(text, indentingTab, "this is a tab: indent with spaces")
		return nil
	}
	if root == nil {
		report.add(Place{1, 1}, `the file is empty: write "people: []" and "projects: []" if there are none`)
		return nil
	}
	inspector := inspector{report: report, sizes: map[*yaml.Node]int{}}
	if inspector.inspect(root); len(report.faults) > 0 {
		return nil
	}
	return root
}

func load(text string) (root *yaml.Node, err error) {
	limits := loaderlimits.New(loaderlimits.DepthFunc(func(depth int, _ *yaml.DepthContext) error {
		if depth > maxDepth {
			return fmt.Errorf("this is nested more than %d levels deep", maxDepth)
		}
		return nil
	}))
	loader, err := yaml.NewLoader(strings.NewReader(text), yaml.WithPlugin(limits))
	for err == nil {
		var document yaml.Node
		if err = loader.Load(&document); err != nil || isBlank(document.Content[0]) {
			continue
		}
		if root != nil {
			return nil, &yaml.LoadError{
				Mark:    yaml.Mark{Line: document.Line, Column: document.Column},
				Message: `a second document starts here: join the two, and delete the "---"`,
			}
		}
		root = document.Content[0]
	}
	if errors.Is(err, io.EOF) {
		return root, nil
	}
	return nil, err
}

func explain(err error) (Place, string) {
	failure, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return Place{}, err.Error()
	}
	message := failure.Message
	if failure.ContextMsg != "" && failure.ContextMark.Line != failure.Mark.Line {
		message += fmt.Sprintf(" %s from line %d", failure.ContextMsg, failure.ContextMark.Line)
	}
	if layoutFault.MatchString(message) {
		message += `: check the indentation and the dashes, and put text that has ": " or starts with a sign in quotes`
	}
	return Place{failure.Mark.Line, max(failure.Mark.Column, 1)}, message
}

// inspector checks what holds for every node, whatever it means. It never follows an alias.
type inspector struct {
	report *report
	// sizes has about how many bytes each finished anchor takes with its aliases written out.
	sizes map[*yaml.Node]int
	// repeated is the sum of those sizes over all aliases so far.
	repeated int
}

func (i *inspector) inspect(node *yaml.Node) (size int) {
	if i.repeated > MaxSize || i.report.isFull() {
		return 0
	}
	if node.Kind == yaml.AliasNode {
		return i.inspectAlias(node)
	}
	if node.Style&yaml.TaggedStyle != 0 && !slices.Contains(knownTags[node.Kind], node.Tag) {
		i.report.add(placeOf(node), "the tag %.60q has no meaning here: delete it, or put text that starts with ! in quotes", node.Tag)
	}
	if node.Tag == "!!null" && !slices.Contains(nullWords, node.Value) {
		i.report.add(placeOf(node), "%.60q is not null: delete it, or the tag", node.Value)
	}
	if node.Kind == yaml.MappingNode {
		i.inspectKeys(node)
	}
	size = len(node.Value) + len(", ")
	for _, child := range node.Content {
		size += i.inspect(child)
	}
	if node.Anchor != "" {
		i.sizes[node] = size
	}
	return size
}

func (i *inspector) inspectAlias(alias *yaml.Node) int {
	size, finished := i.sizes[alias.Alias]
	if !finished {
		i.report.add(placeOf(alias), "*%.60s stands inside its own anchor, so it has no end", alias.Value)
	}
	if i.repeated += size; i.repeated > MaxSize {
		i.report.add(placeOf(alias), "the aliases up to here repeat more than %d MiB: use fewer, or a group for people who are in many projects", MaxSize>>20)
	}
	return size
}

func (i *inspector) inspectKeys(mapping *yaml.Node) {
	lines := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key := resolved(pair[0])
		switch first, repeated := lines[key.Value]; {
		case key.Kind != yaml.ScalarNode:
			i.report.add(placeOf(pair[0]), "a key must be a word: put text that starts with { or [ in quotes")
		case repeated:
			i.report.add(placeOf(pair[0]), "%.60q is already on line %d: keep one, or put a dash before a new entry", key.Value, first)
		default:
			lines[key.Value] = pair[0].Line
		}
	}
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// isBlank reports whether nothing at all is written, not even null.
func isBlank(node *yaml.Node) bool { return node.Tag == "!!null" && node.Value == "" }
