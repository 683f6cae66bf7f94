package review

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// dataSource says how to recognize a data source's value among Terraform's outputs.
type dataSource struct {
	name string
	// marks are attributes of which its value has at least one.
	marks []string
}

// attributes are those of a JSON object, not yet decoded.
type attributes map[string]json.RawMessage

// findValue finds a data source's value in what "terraform output -json" prints, with or without an output's name.
func (in input) findValue(source dataSource) (attributes, error) {
	var top attributes
	if err := in.unlisted().decodeJSON(&top); err != nil {
		return nil, err
	}
	if source.fits(top) {
		return top, nil
	}
	found := map[string]attributes{}
	if value := objectIn(top["value"]); source.fits(value) {
		found["value"] = value
	}
	for name, output := range top {
		if value := objectIn(objectIn(output)["value"]); source.fits(value) {
			found[name] = value
		}
	}
	names := slices.Sorted(maps.Keys(found))
	switch len(names) {
	case 1:
		return found[names[0]], nil
	case 0:
		return nil, in.errorf(`it holds no value of %s. Make the whole data source an output, `+
			`and save "terraform output -json NAME". "terraform-provider-devops help" says which file goes where`, source.name)
	}
	return nil, in.errorf(`the outputs %s each hold a value of %s. Choose one with "terraform output -json NAME"`,
		strings.Join(names, " and "), source.name)
}

// fits tells an attribute from an output of the same name, which is an object.
func (s dataSource) fits(value attributes) bool {
	return slices.ContainsFunc(s.marks, func(mark string) bool {
		return len(value[mark]) > 0 && value[mark][0] != '{'
	})
}

// unlisted takes the value out of a list of one, which is what a data source with count is.
func (in input) unlisted() input {
	var list []json.RawMessage
	isList := bytes.HasPrefix(bytes.TrimSpace(in.text), []byte("["))
	if isList && json.Unmarshal(in.text, &list) == nil && len(list) == 1 {
		in.text = list[0]
	}
	return in
}

// objectIn is nil for anything but an object, since other outputs can be of any type.
func objectIn(value json.RawMessage) attributes {
	var object attributes
	if err := (input{text: value}).unlisted().decodeJSON(&object); err != nil {
		return nil
	}
	return object
}

// decodeAttributes decodes each attribute that the value has into the target of that name.
func (in input) decodeAttributes(value attributes, targets map[string]any) error {
	for _, name := range slices.Sorted(maps.Keys(targets)) {
		if len(value[name]) == 0 {
			continue
		}
		if err := json.Unmarshal(value[name], targets[name]); err != nil {
			return in.errorf("%s has a value of the wrong type. Give the file as Terraform wrote it", name)
		}
	}
	return nil
}
