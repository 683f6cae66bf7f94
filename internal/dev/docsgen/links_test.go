package docsgen

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
)

var (
	// tfplugindocs writes these before each nested schema.
	htmlAnchor = regexp.MustCompile(`<a id="([^"]+)">`)
	// GitHub and the registries drop these from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\p{L}\p{N}_ -]`)
)

// references is what a page points to, and what can be pointed to in it.
type references struct {
	links   []string
	anchors []string
}

func readReferences(t *testing.T, files fs.FS, page string) references {
	t.Helper()
	source, err := fs.ReadFile(files, page)
	require.NoError(t, err)
	var found references
	for _, match := range htmlAnchor.FindAllSubmatch(source, -1) {
		found.anchors = append(found.anchors, string(match[1]))
	}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	require.NoError(t, ast.Walk(document, func(node ast.Node, _ bool) (ast.WalkStatus, error) {
		switch node := node.(type) {
		case *ast.Link:
			found.links = append(found.links, string(node.Destination))
		case *ast.Image:
			found.links = append(found.links, string(node.Destination))
		case *ast.Heading:
			heading := notInAnchor.ReplaceAllString(strings.ToLower(string(node.Lines().Value(source))), "")
			found.anchors = append(found.anchors, strings.ReplaceAll(heading, " ", "-"))
		case *ast.CodeSpan:
			// Pages name examples by their path from the root, which a registry could not follow as a link.
			if code, isText := node.FirstChild().(*ast.Text); isText && strings.HasPrefix(string(code.Value(source)), "examples/") {
				found.links = append(found.links, "/"+string(code.Value(source)))
			}
		}
		return ast.WalkContinue, nil
	}))
	slices.Sort(found.links)
	found.links = slices.Compact(found.links)
	return found
}

// brokenLinks asks no server, so it passes over links to other sites.
func brokenLinks(t *testing.T, files fs.FS, page string) (broken []string) {
	t.Helper()
	for _, link := range readReferences(t, files, page).links {
		parsed, err := url.Parse(link)
		require.NoError(t, err, page)
		if parsed.IsAbs() {
			continue
		}
		target := linkTarget(page, parsed.Path)
		if _, err := fs.Stat(files, target); err != nil {
			broken = append(broken, link+": no such file")
		} else if parsed.Fragment != "" && !slices.Contains(readReferences(t, files, target).anchors, parsed.Fragment) {
			broken = append(broken, fmt.Sprintf("%s: no such heading in %s", link, target))
		}
	}
	return broken
}

func linkTarget(page, link string) string {
	switch {
	case link == "":
		return page
	case path.IsAbs(link):
		return path.Clean(link[1:])
	}
	return path.Join(path.Dir(page), link)
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	files := os.DirFS(programs.Root())
	for _, pattern := range []string{"*.md", "contributing/*.md", "docs/*.md", "docs/*/*.md"} {
		pages, err := fs.Glob(files, pattern)
		require.NoError(t, err)
		require.NotEmpty(t, pages, pattern)
		for _, page := range pages {
			assert.Empty(t, brokenLinks(t, files, page), page)
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	files := fstest.MapFS{
		"examples/yaml/main.tf": {},
		"docs/b.md":             {Data: []byte("## A tool's `own` sync\n\n```shell\n# Comment\n```\n")},
		"docs/a.md": {Data: []byte("# Top\n\n[1](#top) [2](b.md#a-tools-own-sync) [3](https://example.com) `examples/yaml`\n\n" +
			"| x |\n|---|\n| [4](b.md#comment) |\n\n![5](gone.png) `examples/gone` `[6](code.md)`\n")},
	}
	assert.Equal(t, []string{
		"/examples/gone: no such file",
		"b.md#comment: no such heading in docs/b.md",
		"gone.png: no such file",
	}, brokenLinks(t, files, "docs/a.md"))
}
