package docsgen

import (
	"fmt"
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

func readTemplate(t *testing.T, name string) string {
	t.Helper()
	content, err := fs.ReadFile(os.DirFS(programs.Root()), "templates/"+name+".md.tmpl")
	require.NoError(t, err)
	return string(content)
}

// The page is written by hand, since the generator would repeat the shared settings for each tool.
func TestTheProviderPageNamesEverySetting(t *testing.T) {
	schemas, err := provider.NewServer("test", "").GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{})
	require.NoError(t, err)
	page := readTemplate(t, "index")
	var check func([]*tfprotov6.SchemaAttribute)
	check = func(attributes []*tfprotov6.SchemaAttribute) {
		for _, attribute := range attributes {
			assert.True(t, strings.Contains(page, "`"+attribute.Name+"`"), "the page lacks %s", attribute.Name)
			if attribute.NestedType != nil {
				check(attribute.NestedType.Attributes)
			}
		}
	}
	require.NotEmpty(t, schemas.Provider.Block.Attributes)
	check(schemas.Provider.Block.Attributes)
}

func TestTheConceptsPageHasEachToolsRoles(t *testing.T) {
	page := readTemplate(t, "guides/concepts")
	for _, kind := range catalog.Kinds() {
		row := fmt.Sprintf("(%s.md) |", kind.Name)
		for _, role := range model.Roles() {
			row += fmt.Sprintf(" %s |", kind.Roles[role].Name)
		}
		assert.True(t, strings.Contains(page, row), "the page lacks %s", row)
	}
}

func TestQuotedMessagesAndValuesAreInTheCode(t *testing.T) {
	literals := productLiterals(t)
	codeSpan := regexp.MustCompile("`([^`]+)`")
	for page, column := range map[string]int{"guides/troubleshooting": 1, "guides/statuses": 2} {
		var quotes [][]string
		for line := range strings.Lines(readTemplate(t, page)) {
			if cells := strings.Split(line, "|"); len(cells) > column {
				quotes = append(quotes, codeSpan.FindAllStringSubmatch(cells[column], -1)...)
			}
		}
		require.NotEmpty(t, quotes, page)
		for _, quote := range quotes {
			// The dots stand for a name.
			for part := range strings.SplitSeq(quote[1], "…") {
				assert.True(t, strings.Contains(literals, strings.TrimSpace(part)), "%s quotes %q, which the code does not say", page, quote[1])
			}
		}
	}
}

// productLiterals returns the strings of the code that enters the binary, one on each line.
func productLiterals(t *testing.T) string {
	t.Helper()
	files := os.DirFS(programs.Root())
	var literals strings.Builder
	require.NoError(t, fs.WalkDir(files, "internal", func(name string, _ fs.DirEntry, err error) error {
		if name == "internal/dev" || name == "internal/sandbox" {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(files, name)
		require.NoError(t, err)
		var tokens scanner.Scanner
		tokens.Init(token.NewFileSet().AddFile(name, -1, len(source)), source, nil, 0)
		for _, kind, literal := tokens.Scan(); kind != token.EOF; _, kind, literal = tokens.Scan() {
			if kind == token.STRING {
				value, err := strconv.Unquote(literal)
				require.NoError(t, err)
				literals.WriteString(value + "\n")
			}
		}
		return nil
	}))
	return literals.String()
}
