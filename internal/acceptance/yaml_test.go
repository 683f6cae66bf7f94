package acceptance

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/proxy"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/yamlfile"
)

func yamlExample(t *testing.T, tools ...model.ToolName) *folder {
	t.Helper()
	f := example(t, alone(t, tools...), "yaml")
	f.setProvider("max_retries = 0")
	f.setEnv(`TF_VAR_passwords={"Ada": "` + password + `", "zoe": "` + password + `", "ken": "` + password + `"}`)
	return f
}

// yamlPerson is an entry of people who can log in at once.
func yamlPerson(login string, keys ...string) string {
	return "- {username: " + login + ", email: " + login + "@example.com, first_name: Sample, last_name: Person, " +
		"require_password_change: false, " + strings.Join(keys, ", ") + "}"
}

func TestTheYAMLExample(t *testing.T) {
	f := example(t, alone(t, sandbox.Gitea), "yaml")
	f.converge()
	f.everywhereHolds("PAY", "zoe", "developer")
	assert.JSONEq(t, `{
		"people": {
			"ada": {"email": "ada@example.com", "first_name": "Ada", "last_name": "Example", "locked": false},
			"zoe": {"email": "zoe@example.com", "first_name": "Zoë", "last_name": "Example", "locked": true}},
		"projects": {"PAY": {"name": "Payments", "description": "Cards, transfers and refunds", "retired": false,
			"members": {"ada": "admin", "zoe": "developer"}}}}`, f.ok("output", "-json", "estate"))

	original := f.read("estate.yaml")
	fromWindows, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(original, "\n", "\r\n"))
	require.NoError(t, err)
	require.NoError(t, f.Write("estate.yaml", fromWindows))
	assert.Contains(t, f.plan(), "No changes")

	f.write("estate.yaml", strings.Replace(original, "locked", "lockd", 1))
	f.ResetProxies()
	for _, target := range []string{"", `devops_user.person["ada"]`, `devops_project_members.project["PAY"]`} {
		arguments := []string{"apply", "-auto-approve"}
		if target != "" {
			arguments = append(arguments, "-target=module.estate."+target)
		}
		assert.Contains(t, f.fails(arguments...), `line 10, column 5: "lockd" is unknown`)
	}
	assert.Empty(t, f.Writes())

	require.NoError(t, os.Truncate(filepath.Join(f.Dir, "estate.yaml"), 2*yamlfile.MaxSize))
	refusal := f.fails("plan")
	require.Less(t, len(refusal), 2000, "the file's content is not printed")
	assert.Contains(t, refusal, "larger than 16 MiB")
}

func TestTheYAMLModuleSetsEveryAttribute(t *testing.T) {
	schema, err := provider.NewServer("test", "").GetProviderSchema(t.Context(), &tfprotov6.GetProviderSchemaRequest{})
	require.NoError(t, err)
	file, diags := hclsyntax.ParseConfig([]byte(exampleFiles(t, "yaml/modules/estate/main.tf")[0]), "main.tf", hcl.InitialPos)
	require.Empty(t, diags)
	body, ok := file.Body.(*hclsyntax.Body)
	require.True(t, ok)
	for _, block := range body.Blocks {
		if block.Type != "resource" {
			continue
		}
		for _, attribute := range schema.ResourceSchemas[block.Labels[0]].Block.Attributes {
			assert.Equal(t, attribute.Required || attribute.Optional, block.Body.Attributes[attribute.Name] != nil, "%s.%s", block.Labels[0], attribute.Name)
		}
	}
}

func TestTheYAMLGuidesFileIsRead(t *testing.T) {
	samples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(exampleFiles(t, "../templates/guides/yaml.md.tmpl")[0], -1)
	require.NotEmpty(t, samples)
	for _, sample := range samples {
		_, err := yamlfile.Read([]byte(sample[1]))
		assert.NoError(t, err)
	}
}

func TestYAMLWithSecretsGroupsRobotsAndARename(t *testing.T) {
	const secret = "Rob0t-secret-of-ours"
	f := yamlExample(t, sandbox.Gitea, "nexus")
	f.setEnv(`TF_VAR_robot_secrets={"PAY/ci": "` + secret + `"}`)
	f.setEnv(`TF_VAR_group_people={"Pay-Devs": ["ken"]}`)
	write := func(adasEntry, adasName string) {
		f.write("estate.yaml", "people:", adasEntry, yamlPerson("ken"), yamlPerson("zoe"), yamlPerson("grace"), `projects:
- key: PAY
  name: Payments
  nexus_repositories: {docker: {path: payments}}
  member_tools: [gitea]
  members:
  - {username: `+adasName+`, role: admin}
  - {username: grace, role: viewer, expires_at: 2020-01-01}
  groups:
  - {name: pay-devs, role: developer, people: [zoe]}
  - {name: nobody, role: viewer, people: []}
  robots: [{name: ci, role: developer, tools: [nexus], secret_wo_version: 1}]
- {key: WEB, name: Web, tools: [gitea], groups: [], members: [{username: ken, role: admin}]}`)
	}
	write(yamlPerson("ada", "tools: [gitea]"), "ada")
	f.converge()
	gitea, nexus := f.Servers[sandbox.Gitea], f.Servers["nexus"]
	assert.True(t, gitea.CanLogIn("ada", password))
	assert.False(t, gitea.CanLogIn("grace", password))
	for login, role := range map[string]string{"ada": "admin", "ken": "developer", "zoe": "developer", "grace": ""} {
		assert.Equal(t, role, roles(gitea, "PAY", login), login)
	}
	assert.False(t, nexus.HasAccount("ada") || nexus.HasProject("WEB"))
	state := f.read("terraform.tfstate")
	assert.NotContains(t, state, password)
	assert.NotContains(t, state, secret)
	robot := regexp.MustCompile(`"logins":\s*{\s*"nexus":\s*"([^"]+)"`).FindStringSubmatch(state)
	require.NotNil(t, robot)
	assert.True(t, nexus.CanLogIn(robot[1], secret))

	write(yamlPerson("ada.example", "tools: [gitea]", "renamed_from: ada"), "ada.example")
	f.write("moved.tf", `moved {
  from = module.estate.devops_user.person["ada"]
  to   = module.estate.devops_user.person["ada.example"]
}`)
	assert.Contains(t, f.converge(), "0 added")
	assert.True(t, gitea.CanLogIn("ada.example", password))
	assert.Equal(t, "admin", roles(gitea, "PAY", "ada.example"))
}

func TestYAMLLeaversWhileSomethingFails(t *testing.T) {
	f := yamlExample(t, "gitlab", "nexus")
	gitlab, nexus := f.Servers["gitlab"], f.Servers["nexus"]
	write := func(name, members string, people ...string) {
		f.write("estate.yaml", "people:", yamlPerson("ada"), strings.Join(people, "\n"), "projects:",
			"- {key: PAY, name: "+name+", member_tools: [gitlab], members: [{username: ada, role: admin}, "+members+"]}")
	}
	write("Payments", "{username: ken, role: viewer}, {username: grace, role: viewer}", yamlPerson("ken"), yamlPerson("zoe"), yamlPerson("grace"))
	f.apply()

	// A tool is down: the lock and the member list go on, and the apply fails at its end.
	write("Cards", "{username: grace, role: viewer}", yamlPerson("ken", "locked: true"), yamlPerson("zoe"), yamlPerson("grace"))
	nexus.Proxy.Reset(proxy.Always(proxy.PageNotFound))
	failure := f.fails("apply", "-auto-approve", "-refresh=false")
	assert.Contains(t, failure, "Apply again when it is back. project PAY: nexus user ken: nexus")
	assert.Equal(t, 1, strings.Count(failure, "Error:"), failure)
	assert.False(t, gitlab.CanLogIn("ken", password))
	assert.Empty(t, roles(gitlab, "PAY", "ken"))
	assert.Contains(t, f.ok("plan", "-refresh=false"), "2 to change")
	nexus.Proxy.Reset(nil)
	require.True(t, nexus.CanLogIn("ken", password))
	f.converge()
	assert.False(t, nexus.CanLogIn("ken", password))

	// A destroy fails: a colleague is removed all the same.
	write("Cards", "", yamlPerson("ken", "locked: true"), yamlPerson("grace"))
	nexus.Proxy.Reset(func(_ int, request *http.Request) (fault proxy.Fault) {
		if request.Method != http.MethodGet {
			return proxy.PageNotFound
		}
		return fault
	})
	assert.Contains(t, f.fails("apply", "-auto-approve"), "zoe")
	assert.Empty(t, roles(gitlab, "PAY", "grace"))
	nexus.Proxy.Reset(nil)
	f.converge()
	assert.False(t, nexus.CanLogIn("zoe", password))
}

func TestYAMLWithRolesRepositoriesAndItsAudit(t *testing.T) {
	if _, err := exec.LookPath("jq"); err != nil {
		t.Skip("The audit's script needs jq.")
	}
	f := yamlExample(t, "gitlab", "harbor")
	f.setProvider("max_retries = 0", `roles = { triager = { based_on = "viewer", gitlab = { level = "Planner" } } }`)
	f.write("audit.sh", exampleFiles(t, "scheduled-audit/audit.sh")[0])
	write := func(role string) {
		f.writeYAML([]string{yamlPerson("ada"), yamlPerson("ken"), yamlPerson("zoe")}, `- key: PAY
  name: Payments
  members: [{username: ada, role: admin}, {username: zoe, role: `+role+`}]
  repositories: {gitlab/api: {ken: developer}}
  expires_at: {ken: 2099-03-31}
  groups: []
  robots: [{name: ci, role: viewer, deliver_to: [gitlab]}]
- {key: WEB, name: Web, members: [{username: ada, role: admin}]}`)
	}
	write("trager")
	assert.Contains(t, f.fails("plan"), `"trager" is not a role: use one of admin, master, developer, viewer, triager`)
	write("Triager")
	f.apply()
	gitlab := ability[*gitlabsim.Server](f, "gitlab")
	assert.Equal(t, []string{"Planner"}, gitlab.Permissions("PAY", "zoe"))

	// The audit is not put off by the role that waits for its repository.
	require.NoError(t, gitlab.AddRepository("PAY", "api"))
	result := f.runScript("audit.sh")
	assert.Equal(t, 2, result.Code, result.Output)
	f.apply()
	_, writes, _ := gitlab.CanOnRepository("PAY", "api", "ken")
	assert.True(t, writes)
	result = f.runScript("audit.sh")
	assert.Equal(t, 0, result.Code, result.Output)

	f.breakTool("harbor", false)
	require.NoError(t, gitlab.GrantBelow("WEB", "zoe"))
	result = f.runScript("audit.sh", "DEVOPS_ON_OUTAGE=continue")
	assert.Equal(t, 3, result.Code, result.Output)
	assert.Contains(t, result.Output, "repository_grant: WEB gitlab: zoe")
	assert.Regexp(t, "unreadable: .*harbor", result.Output)
}

func TestACopyOfTheReleasedYAMLModuleWorksAndCanBeReplaced(t *testing.T) {
	f := yamlExample(t, "gitlab")
	require.NoError(t, os.Remove(filepath.Join(f.Dir, "audit.tf")))
	files := []string{"file.tf", "main.tf", "outputs.tf", "variables.tf"}
	for _, name := range files {
		path := "modules/estate/" + name
		released, err := exec.CommandContext(t.Context(), "git", "-C", programs.Root(), "show",
			programs.Release020.Commit+":examples/yaml/"+path).Output()
		if err != nil {
			t.Skip(programs.ErrNoHistory, err)
		}
		f.write(path, string(released))
	}
	f.writeYAML([]string{yamlPerson("ada"), yamlPerson("ken")}, `- key: PAY
  name: Payments
  members: [{username: ada, role: admin, expires_at: 2099-03-31}]
  groups: [{name: pay-devs, role: developer, people: [ken]}]
  robots: [{name: ci, role: viewer, deliver_to: [gitlab]}]`)
	f.converge()
	f.everywhereHolds("PAY", "ken", "developer")

	for _, name := range files {
		f.write("modules/estate/"+name, exampleFiles(t, "yaml/modules/estate/"+name)[0])
	}
	f.ok("plan", "-detailed-exitcode")
}
