package provider_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/provider"
)

const snapshotFile = "testdata/schema.txt"

var recordSchema = flag.Bool("record-schema", false, "add what is new in the schema to "+snapshotFile)

// describeAttributes gives one line for each attribute, with all that configuration and state depend on.
func describeAttributes(owner string, attributes []*tfprotov6.SchemaAttribute) (lines []string) {
	for _, attribute := range attributes {
		name := owner + "." + attribute.Name
		line := fmt.Sprint(name, " ", attribute.Type)
		if nested := attribute.NestedType; nested != nil {
			line = fmt.Sprint(name, " nested ", nested.Nesting)
			lines = append(lines, describeAttributes(name, nested.Attributes)...)
		}
		for _, trait := range []struct {
			holds bool
			word  string
		}{
			{attribute.Required, "required"}, {attribute.Optional, "optional"}, {attribute.Computed, "computed"},
			{attribute.Sensitive, "sensitive"}, {attribute.WriteOnly, "write-only"},
		} {
			if trait.holds {
				line += " " + trait.word
			}
		}
		lines = append(lines, strings.ReplaceAll(line, "tftypes.", ""))
	}
	return lines
}

func describeSchema(t *testing.T) []string {
	t.Helper()
	server := provider.NewServer("test", "")
	schema, err := server.GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{})
	require.NoError(t, err)
	require.Empty(t, schema.Diagnostics)
	identities, err := server.GetResourceIdentitySchemas(t.Context(), &tfprotov6.GetResourceIdentitySchemasRequest{})
	require.NoError(t, err)

	lines := describeAttributes("provider", schema.Provider.Block.Attributes)
	for name, resource := range schema.ResourceSchemas {
		lines = append(lines, describeAttributes("resource "+name, resource.Block.Attributes)...)
		for _, part := range identities.IdentitySchemas[name].IdentityAttributes {
			lines = append(lines, fmt.Sprintf("identity %s.%s", name, part.Name))
		}
	}
	for name, source := range schema.DataSourceSchemas {
		lines = append(lines, describeAttributes("data "+name, source.Block.Attributes)...)
	}
	for name, function := range schema.Functions {
		var parameters []string
		for _, parameter := range function.Parameters {
			parameters = append(parameters, parameter.Type.String())
		}
		signature := fmt.Sprintf("function %s(%s) %s", name, strings.Join(parameters, ", "), function.Return.Type)
		lines = append(lines, strings.ReplaceAll(signature, "tftypes.", ""))
	}
	return lines
}

func TestTheSchemaKeepsAllThatWasReleased(t *testing.T) {
	snapshot, err := os.ReadFile(snapshotFile)
	require.NoError(t, err)
	released, current := strings.FieldsFunc(string(snapshot), func(r rune) bool { return r == '\n' }), describeSchema(t)
	if *recordSchema {
		released = slices.Compact(slices.Sorted(slices.Values(slices.Concat(released, current))))
		require.NoError(t, os.WriteFile(snapshotFile, []byte(strings.Join(released, "\n")+"\n"), 0o644))
	}
	lacking := func(these, those []string) []string {
		return slices.DeleteFunc(slices.Clone(these), func(line string) bool { return slices.Contains(those, line) })
	}
	assert.Empty(t, lacking(released, current), "gone or changed, which breaks released configuration or state")
	assert.Empty(t, lacking(current, released), "new: it must be optional or computed. Record it with go test ./internal/provider -record-schema")
}
