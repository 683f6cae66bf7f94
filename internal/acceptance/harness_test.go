package acceptance

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"
	"github.com/hashicorp/terraform-plugin-testing/terraform"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

const password = "Correct-h0rse-battery"

func newKey() string   { return conformance.UniqueName() }
func newLogin() string { return strings.ToLower(conformance.UniqueName()) }

// The builders label each resource with its name in lower case, and take further lines.

func user(login string, lines ...string) string {
	return fmt.Sprintf(`
resource "devops_user" %[1]q {
  username    = %[1]q
  email       = "%[1]s@example.com"
  first_name  = "Sample"
  last_name   = "Person"
  password_wo = %[2]q
  require_password_change = false
  %[3]s
}`, login, password, strings.Join(lines, "\n"))
}

func project(key string, lines ...string) string {
	return fmt.Sprintf(`
resource "devops_project" %q {
  key  = %q
  name = "Project %[2]s"
  %[3]s
}`, strings.ToLower(key), key, strings.Join(lines, "\n"))
}

func member(key, login, role string, lines ...string) string {
	return fmt.Sprintf(`
resource "devops_project_member" "%[1]s_%[2]s" {
  project  = devops_project.%[1]s.key
  username = devops_user.%[2]s.username
  role     = %[3]q
  %[4]s
}`, strings.ToLower(key), login, role, strings.Join(lines, "\n"))
}

// listOf takes logins and roles in turn.
func listOf(key string, seats ...string) string {
	var entries strings.Builder
	for i := 0; i < len(seats); i += 2 {
		fmt.Fprintf(&entries, "(devops_user.%s.username) = %q, ", seats[i], seats[i+1])
	}
	return fmt.Sprintf(`
resource "devops_project_members" %[1]q {
  project = devops_project.%[1]s.key
  members = { %[2]s }
}`, strings.ToLower(key), entries.String())
}

// inlineProvider names the servers itself: parallel tests share this process's environment.
func inlineProvider(tools *sandbox.Sandbox) string {
	var block strings.Builder
	for _, name := range tools.Tools {
		server := tools.Servers[name]
		fmt.Fprintf(&block, "  %s = { url = %q, token = %q, username = %q, password = %q }\n",
			name, server.URL, server.Credentials.Token, server.Credentials.Username, server.Credentials.Password)
	}
	return "provider \"devops\" {\n" + block.String() + "}\n"
}

// runSteps runs the steps with the provider in this process. The plan after each apply must be empty.
func runSteps(t *testing.T, tools *sandbox.Sandbox, test resource.TestCase) {
	t.Helper()
	for i, step := range test.Steps {
		if step.Config != "" {
			test.Steps[i].Config = inlineProvider(tools) + step.Config
		}
	}
	test.ProtoV6ProviderFactories = map[string]func() (tfprotov6.ProviderServer, error){
		"devops": func() (tfprotov6.ProviderServer, error) { return provider.NewServer("test", ""), nil }, //nolint:unparam // The library's signature.
	}
	resource.Test(t, test)
}

// inspect runs assertions against the tools as a step's check.
func inspect(check func()) func(*terraform.State) error {
	return func(*terraform.State) error {
		check()
		return nil
	}
}

// folder is a root module that uses the provider's binary, for tests that read what the CLI prints.
type folder struct {
	workspace.Workspace
	*sandbox.Sandbox
	t *testing.T
}

func emptyFolder(t *testing.T, tools *sandbox.Sandbox) *folder {
	t.Helper()
	env := append(tools.Env(), "TF_CLI_CONFIG_FILE="+cliConfig)
	// Each command starts the provider several times, so a test mostly pays for short-lived processes.
	// They get by with little garbage collection, and without new keys for the socket between them.
	// The tests of an installed provider keep the defaults.
	env = append(env, "GOGC=400", "TF_DISABLE_PLUGIN_TLS=1")
	return &folder{workspace.Workspace{CLI: cli, Dir: t.TempDir(), Env: env}, tools, t}
}

func folderOn(t *testing.T, tools *sandbox.Sandbox, settings ...string) *folder {
	t.Helper()
	f := emptyFolder(t, tools)
	f.setProvider(settings...)
	f.ok("init")
	return f
}

// open starts a parallel test on the shared Gitea and fresh simulators.
func open(t *testing.T, tools ...model.ToolName) *folder {
	t.Helper()
	t.Parallel()
	return folderOn(t, sandboxtest.Start(t, tools...))
}

// alone starts a parallel test that has a Gitea to itself.
func alone(t *testing.T, tools ...model.ToolName) *sandbox.Sandbox {
	t.Helper()
	t.Parallel()
	return sandboxtest.StartAlone(t, giteaserver.Options{}, tools...)
}

func example(t *testing.T, tools *sandbox.Sandbox, name string) *folder {
	t.Helper()
	f := emptyFolder(t, tools)
	require.NoError(t, f.CopyExample(name))
	f.ok("init")
	return f
}

func (f *folder) write(name string, parts ...string) {
	f.t.Helper()
	require.NoError(f.t, f.Write(name, strings.Join(parts, "\n")+"\n"))
}

func (f *folder) read(name string) string {
	f.t.Helper()
	content, err := os.ReadFile(filepath.Join(f.Dir, name))
	require.NoError(f.t, err)
	return string(content)
}

func (f *folder) setProvider(settings ...string) {
	f.write("provider.tf", workspace.RequiredProviders, f.ProviderBlock(settings...))
}

func (f *folder) setEnv(variable string) { f.Workspace.Env = append(f.Workspace.Env, variable) }

// oneLine undoes the CLI's wrapping and alignment.
func oneLine(output string) string { return strings.Join(strings.Fields(output), " ") }

func (f *folder) ok(arguments ...string) string {
	f.t.Helper()
	output, err := f.Run(f.t.Context(), arguments...)
	require.NoError(f.t, err)
	return output
}

func (f *folder) fails(arguments ...string) string {
	f.t.Helper()
	result, err := f.Try(f.t.Context(), arguments...)
	require.NoError(f.t, err)
	require.Equal(f.t, 1, result.Code, result.Output)
	return oneLine(result.Output)
}

func (f *folder) plan() string {
	f.t.Helper()
	return oneLine(f.ok("plan"))
}

// apply writes main.tf, if there are parts, and applies.
func (f *folder) apply(parts ...string) string {
	f.t.Helper()
	if len(parts) > 0 {
		f.write("main.tf", parts...)
	}
	return oneLine(f.ok("apply", "-auto-approve"))
}

// converge also checks that the next plan is empty.
func (f *folder) converge(parts ...string) string {
	f.t.Helper()
	output := f.apply(parts...)
	f.ok("plan", "-detailed-exitcode")
	return output
}

// refused expects an apply to fail without a single write.
func (f *folder) refused(parts ...string) string {
	f.t.Helper()
	f.write("main.tf", parts...)
	f.ResetProxies()
	output := f.fails("apply", "-auto-approve")
	require.Empty(f.t, f.Writes(), output)
	return output
}

func output[T any](f *folder, name string) (value T) {
	f.t.Helper()
	require.NoError(f.t, json.Unmarshal([]byte(f.ok("output", "-json", name)), &value))
	return value
}

// roles joins what a tool holds.
func roles(server *sandbox.Server, key, login string) string {
	return model.Join(server.Roles(key, login))
}

func (f *folder) everywhereHolds(key, login, role string) {
	f.t.Helper()
	for name, server := range f.Servers {
		require.Equal(f.t, role, roles(server, key, login), "%s in %s", login, name)
	}
}
