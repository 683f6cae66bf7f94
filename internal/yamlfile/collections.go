package yamlfile

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// mergeKey merges even in quotes, as it does for Terraform's yamldecode.
const mergeKey = "<<"

// pair is a key of a mapping with its value.
type pair struct{ key, value value }

// pairs lists a mapping with its merge keys applied: its own keys win, then the earlier merge.
func (v value) pairs() (pairs []pair) {
	seen := map[string]bool{}
	var collect func(mapping value)
	collect = func(mapping value) {
		if mapping.node.Kind != yaml.MappingNode {
			mapping.refuse(`%s must have keys with values, as in "key: value"`, mapping.name)
			return
		}
		var merged []*yaml.Node
		for nodes := range slices.Chunk(mapping.node.Content, 2) {
			key, content := resolved(nodes[0]), resolved(nodes[1])
			switch {
			case key.Value == mergeKey && content.Kind == yaml.SequenceNode:
				merged = content.Content
			case key.Value == mergeKey:
				merged = nodes[1:]
			case !seen[key.Value]:
				seen[key.Value] = true
				pairs = append(pairs, pair{v.child("a key of "+v.name, nodes[0]), v.child(key.Value, nodes[1])})
			}
		}
		for _, node := range merged {
			collect(v.child("what << merges", node))
		}
	}
	collect(v)
	return pairs
}

// entries lists a sequence.
func (v value) entries() []value {
	if v.node.Kind != yaml.SequenceNode {
		v.refuse(`%s must be a list, with a dash and a space before each entry. Write "%[1]s: []" for none`, v.name)
		return nil
	}
	entries := make([]value, len(v.node.Content))
	for i, node := range v.node.Content {
		entries[i] = v.child("an entry of "+v.name, node)
	}
	return entries
}

// setOf reads a list of names, each of which may stand there once.
func setOf[S ~string](read func(value) S) func(value) []S {
	return func(v value) []S {
		names := byName(v, func(entry value) (S, bool) { return read(entry), true })
		return append([]S{}, model.SortedKeys(names)...)
	}
}

// byName reads a list whose entries each have a name of their own, ignoring case.
func byName[S ~string, T any](list value, read func(value) (S, T)) map[S]T {
	result, lines := map[S]T{}, map[string]int{}
	for _, entry := range list.entries() {
		if list.report.isFull() {
			break
		}
		name, content := read(entry)
		folded := strings.ToLower(string(name))
		if first, repeated := lines[folded]; repeated && name != "" {
			entry.refuse("%s lists %.60s twice, first on line %d: keep one entry", list.name, name, first)
			continue
		}
		result[name], lines[folded] = content, entry.place.Line
	}
	return result
}

func listOf[S ~string, T any](read func(value) (S, T)) func(value) map[S]T {
	return func(v value) map[S]T { return byName(v, read) }
}

// mapOf reads a mapping whose keys are names, each of which may stand there once. readName folds their case.
func mapOf[S ~string, T any](readName func(value) S, read func(value) T) func(value) map[S]T {
	return func(v value) map[S]T {
		result, lines := map[S]T{}, map[S]int{}
		for _, pair := range v.pairs() {
			name := readName(pair.key)
			if first, repeated := lines[name]; repeated {
				pair.key.refuse("%.60s lists %.60s twice, also on line %d: keep one entry", v.name, name, first)
				continue
			}
			result[name] = read(pair.value)
			lines[name] = pair.key.place.Line
		}
		return result
	}
}

// field is a key that an entry may have.
type field struct {
	name     string
	required bool
	read     func(value)
}

func required[T any](name string, target *T, read func(value) T) field {
	return field{name: name, required: true, read: func(v value) { *target = read(v) }}
}

// optional takes a written null for left out. A key with nothing after it may be a slip, so it is refused.
func optional[T any](name string, target *T, read func(value) T) field {
	return field{name: name, read: func(v value) {
		if isBlank(v.node) {
			v.refuse("%s has no value: write one ([] for an empty list, {} for no keys), or delete the line", name)
		} else if !v.isNull() {
			*target = read(v)
		}
	}}
}

var secretKeys = []string{"password", "password_wo", "secret", "secret_wo"}

// readFields reads a mapping that has no other keys than these, apart from those that skip accepts.
func (v value) readFields(skip func(key string) bool, fields ...field) {
	found := make([]bool, len(fields))
	for _, pair := range v.pairs() {
		key := pair.value.name
		switch i := slices.IndexFunc(fields, func(f field) bool { return f.name == key }); {
		case i >= 0:
			found[i] = true
			fields[i].read(pair.value)
		case slices.Contains(secretKeys, key):
			pair.key.refuse("%s must not stand in the file: pass it in the module's passwords or robot_secrets", key)
		case !skip(key):
			pair.key.refuse("%.60q is unknown in %s: check its indentation, or use one of %s", key, v.name, namesOf(fields))
		}
	}
	var missing []field
	for i, field := range fields {
		if field.required && !found[i] {
			missing = append(missing, field)
		}
	}
	if len(missing) > 0 {
		v.refuse("%s lacks %s", v.name, namesOf(missing))
	}
}

func (v value) read(fields ...field) { v.readFields(func(string) bool { return false }, fields...) }

func namesOf(fields []field) string {
	return strings.Join(tool.Map(fields, func(f field) string { return f.name }), ", ")
}
