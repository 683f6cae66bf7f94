// Package keys finds misspelt keys in nested attributes. Terraform drops those before the provider sees them, so
// gitea = { manage_user = false } would make local accounts without a word.
package keys

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclparse"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// Unknown is a key that the provider's schema does not have.
type Unknown struct {
	File string
	Line int
	// In is the attribute that it is in, such as "gitea" or "groups.devs".
	In  string
	Key string
	// Nearest is the known key that was probably meant, if there is one.
	Nearest string
}

// Module is one folder of configuration.
type Module struct {
	Folder string
	// ProviderNames are the names by which its provider blocks refer to this provider.
	ProviderNames []string
}

var fileSchema = &hcl.BodySchema{Blocks: []hcl.BlockHeaderSchema{
	{Type: "provider", LabelNames: []string{"name"}},
	{Type: "resource", LabelNames: []string{"type", "name"}},
	{Type: "data", LabelNames: []string{"type", "name"}},
	{Type: "check", LabelNames: []string{"name"}},
	{Type: "variable", LabelNames: []string{"name"}},
	{Type: "locals"},
}}

// Check lists the module's unknown keys. It goes on after a file that it cannot read, and returns that error too.
func Check(module Module, schemas *tfprotov6.GetProviderSchemaResponse) ([]Unknown, error) {
	blocks, err := readBlocks(module.Folder)
	w := newWalker(blocks)
	for _, block := range blocks {
		var schema *tfprotov6.Schema
		switch {
		case block.Type == "provider" && slices.Contains(module.ProviderNames, block.Labels[0]):
			schema = schemas.Provider
		case block.Type == "resource":
			schema = schemas.ResourceSchemas[block.Labels[0]]
		case block.Type == "data":
			schema = schemas.DataSourceSchemas[block.Labels[0]]
		}
		if schema == nil {
			continue
		}
		for _, attribute := range schema.Block.Attributes {
			if valueType := attribute.ValueType(); hasKeys(valueType) {
				w.walk(expressionOf(block.Body, attribute.Name), valueType, attribute.Name)
			}
		}
	}
	slices.SortStableFunc(w.found, func(a, b Unknown) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Key, b.Key))
	})
	return slices.Compact(w.found), err
}

func hasKeys(valueType tftypes.Type) bool {
	if element := elementOf(valueType); element != nil {
		return hasKeys(element)
	}
	_, isObject := valueType.(tftypes.Object)
	return isObject
}

// elementOf is nil for a type that is no collection.
func elementOf(valueType tftypes.Type) tftypes.Type {
	switch collection := valueType.(type) {
	case tftypes.List:
		return collection.ElementType
	case tftypes.Set:
		return collection.ElementType
	case tftypes.Map:
		return collection.ElementType
	}
	return nil
}

// expressionOf is nil if the body lacks the attribute.
func expressionOf(body hcl.Body, name string) hcl.Expression {
	// Terraform itself reports a malformed block.
	content, _, _ := body.PartialContent(&hcl.BodySchema{Attributes: []hcl.AttributeSchema{{Name: name}}})
	if attribute := content.Attributes[name]; attribute != nil {
		return attribute.Expr
	}
	return nil
}

func readBlocks(folder string) (blocks hcl.Blocks, failed error) {
	paths, err := configurationFiles(folder)
	if err != nil {
		return nil, err
	}
	parser := hclparse.NewParser()
	for _, path := range paths {
		parse := parser.ParseHCLFile
		if strings.HasSuffix(path, ".json") {
			parse = parser.ParseJSONFile
		}
		file, problems := parse(path)
		if problems.HasErrors() {
			// The parser's message can quote the file, which may have a secret.
			failed = errors.Join(failed, fmt.Errorf("%s cannot be read as a configuration", path))
			continue
		}
		blocks = append(blocks, blocksIn(file.Body)...)
	}
	return blocks, failed
}

// blocksIn includes the data sources of check blocks.
func blocksIn(body hcl.Body) (blocks hcl.Blocks) {
	// Terraform itself reports a malformed block.
	content, _, _ := body.PartialContent(fileSchema)
	for _, block := range content.Blocks {
		blocks = append(blocks, block)
		if block.Type == "check" {
			blocks = append(blocks, blocksIn(block.Body)...)
		}
	}
	return blocks
}

func configurationFiles(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		extension := filepath.Ext(strings.TrimSuffix(entry.Name(), ".json"))
		isIgnored := entry.IsDir() || strings.HasPrefix(entry.Name(), ".")
		if !isIgnored && (extension == ".tf" || extension == ".tofu") {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("the folder %s has no configuration. Name the root module with --config", folder)
	}
	return paths, nil
}
