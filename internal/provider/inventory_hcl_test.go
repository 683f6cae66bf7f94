package provider

import (
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/unicode/norm"
	"pgregory.net/rapid"

	"github.com/devops/terraform-provider-devops/internal/inspect"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func parseBlocks(t require.TestingT, source string) hclsyntax.Blocks {
	file, diags := hclsyntax.ParseConfig([]byte(source), "generated.tf", hcl.InitialPos)
	require.False(t, diags.HasErrors(), "%v in\n%s", diags, source)
	body, _ := file.Body.(*hclsyntax.Body)
	return body.Blocks
}

func TestAnyTextSurvivesGeneratedHCL(t *testing.T) {
	pieces := rapid.OneOf(rapid.SampledFrom([]string{"$", "%", "{", "}", "${", "%{", "$${", "%%{", `"`, `\`, "\n", "\r", "~", "支払い", "u0024"}), rapid.StringN(0, 3, -1))
	rapid.Check(t, func(t *rapid.T) {
		for range 20 {
			description := "a" + strings.Join(rapid.SliceOfN(pieces, 0, 6).Draw(t, "pieces"), "")
			project := spec.Project{Key: "PAY", Description: description, Repositories: tool.DefaultRepositories()}
			source := inventoryHCL(inspect.Inventory{Projects: []inspect.Resource[spec.Project]{{Config: project}}}, nil, nil)
			value, diags := parseBlocks(t, source)[1].Body.Attributes["description"].Expr.Value(nil)
			require.False(t, diags.HasErrors(), "%v in\n%s", diags, source)
			require.Equal(t, norm.NFC.String(description), value.AsString(), source)
		}
	})
}

func TestLabelsAreValidAndDistinct(t *testing.T) {
	var inventory inspect.Inventory
	for _, username := range []model.Username{"a.b", "a_b", "a@b", "7up", "ада"} {
		inventory.Users = append(inventory.Users, inspect.Resource[spec.User]{Config: spec.User{Username: username, PortalRole: model.PortalUser}})
	}
	var labels []string
	for _, block := range parseBlocks(t, inventoryHCL(inventory, nil, nil)) {
		if block.Type == "resource" {
			labels = append(labels, block.Labels[1])
		}
	}
	assert.Equal(t, []string{"a_b", "a_b_2", "a_b_3", "_7up", "_"}, labels)
}

func TestEveryRepositoryOfAProjectIsWritten(t *testing.T) {
	project := spec.Project{Key: "PAY", Repositories: tool.Repositories{"maven": {Name: "maven-releases", Extra: []string{"maven-public"}}}}
	source := inventoryHCL(inspect.Inventory{Projects: []inspect.Resource[spec.Project]{{Config: project}}}, nil, nil)
	assert.Contains(t, source, `extra_repositories = ["maven-public"]`)
}

func TestOneNameInTwoSpellingsIsRefusedInRoles(t *testing.T) {
	_, err := roleChoicesOf(mapOf(map[string]string{"devs": "viewer", "Devs": "admin"}))
	assert.ErrorContains(t, err, `"devs" is listed twice`)
}
