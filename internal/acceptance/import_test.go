package acceptance

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/tfversion"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

// everyResource declares one of each, and maps their addresses to their IDs.
func everyResource() (config string, ids map[string]string) {
	key, other, ada := newKey(), newKey(), newLogin()
	label, otherLabel := strings.ToLower(key), strings.ToLower(other)
	config = user(ada) + project(key, `description = "Text"`, `nexus_repositories = { raw = { repository = "raw-hosted", path = "docs" } }`) +
		member(key, ada, "master") + project(other) + listOf(other, ada, "admin")
	return config, map[string]string{
		"devops_user." + ada: ada, "devops_project." + label: key, "devops_project." + otherLabel: other,
		"devops_project_member." + label + "_" + ada: key + "/" + ada, "devops_project_members." + otherLabel: other,
	}
}

func TestImportByID(t *testing.T) {
	t.Parallel()
	config, ids := everyResource()
	steps := []resource.TestStep{{Config: config}}
	for address := range ids {
		steps = append(steps, resource.TestStep{
			ResourceName: address, ImportState: true, ImportStateVerify: true, ImportStateVerifyIgnore: []string{"require_password_change"},
		})
	}
	runSteps(t, sandboxtest.Start(t, sandbox.AllTools()...), resource.TestCase{Steps: steps})
}

func TestImportByIdentity(t *testing.T) {
	t.Parallel()
	config, ids := everyResource()
	steps := []resource.TestStep{{Config: config}}
	for address := range ids {
		steps = append(steps, resource.TestStep{ResourceName: address, ImportState: true, ImportStateKind: resource.ImportBlockWithResourceIdentity})
	}
	runSteps(t, sandboxtest.Start(t, sandbox.Gitea, "nexus"), resource.TestCase{
		TerraformVersionChecks: []tfversion.TerraformVersionCheck{tfversion.SkipBelow(tfversion.Version1_12_0)},
		Steps:                  steps,
	})
}

func TestImportPlansAsEmpty(t *testing.T) {
	f := open(t, sandbox.AllTools()...)
	config, ids := everyResource()
	f.apply(config)
	var imports strings.Builder
	for address, id := range ids {
		fmt.Fprintf(&imports, "import {\n  to = %s\n  id = %q\n  provider = devops\n}\n", address, id)
	}
	f.ResetProxies()

	matching := folderOn(t, f.Sandbox)
	respelled := strings.NewReplacer("@example.com", "@Example.com", `"master"`, `"Master"`, `"admin"`, `"ADMIN"`).Replace(config)
	applied := matching.converge(respelled, strings.ReplaceAll(imports.String(), "provider = devops", ""))
	assert.Contains(t, applied, "5 imported, 0 added, 0 changed, 0 destroyed")
	assert.NotContains(t, applied, "Warning")

	generated := folderOn(t, f.Sandbox)
	generated.write("main.tf", imports.String())
	assert.Contains(t, oneLine(generated.ok("plan", "-generate-config-out=generated.tf")), "pinned to today's tools")
	generated.write("main.tf", strings.ReplaceAll(imports.String(), "provider = devops", ""))
	assert.Contains(t, generated.converge(), "5 imported, 0 added, 0 changed, 0 destroyed")
	assert.Empty(t, f.Writes())

	generated.write("more.tf", `resource "devops_project_member" "x" {`, `project = "NONE"`, `username = "nobody"`, `role = "viewer"`, "}")
	assert.Contains(t, generated.fails("import", "devops_project_member.x", "NONE"), "Write it like PAY/ada")
	assert.Contains(t, generated.fails("import", "devops_project_member.x", "NONE/nobody"), "nobody holds nothing")
}

func TestAPlainImportKeepsTheOwnerAndThePublic(t *testing.T) {
	f := open(t, sandbox.Gitea)
	key, founder, colleague := newKey(), newLogin(), newLogin()
	for _, login := range []string{founder, colleague} {
		require.NoError(t, f.Gitea.AddAccount(login, login+"@example.com", "Sample Person", password))
	}
	require.NoError(t, f.Gitea.AddStockProject(key, founder, colleague))
	imports := func(line string) string {
		return fmt.Sprintf("import {\n to = devops_project.it\n id = %[1]q\n %[2]s\n}\nimport {\n to = devops_project_members.it\n id = %[1]q\n %[2]s\n}\n", key, line)
	}
	f.write("main.tf", imports("provider = devops"))
	f.ok("plan", "-generate-config-out=generated.tf")
	// Generated resources do not refer to each other, and the roles need the project's teams.
	f.write("generated.tf", regexp.MustCompile(`(?m)^  project +=.*$`).ReplaceAllString(f.read("generated.tf"), "  project = devops_project.it.key"))

	f.converge(imports(""), user(founder, `external_id = "uid-1"`), fmt.Sprintf("import {\n to = devops_user.%s\n id = %[1]q\n}", founder))
	f.everywhereHolds(key, founder, "admin")
	f.everywhereHolds(key, colleague, "developer")
	assert.Equal(t, http.StatusOK, f.Gitea.Status(giteaserver.Caller{}, http.MethodGet, "/orgs/"+key, nil), "an anonymous visitor")
}
