package acceptance

import (
	"debug/buildinfo"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/dev/release"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sandboxtest"
)

var recordState = flag.String("record-state", "", "save the released configuration's state under this name in testdata/released")

func TestReleasedStateStillPlansAsEmpty(t *testing.T) {
	f := folderOn(t, alone(t, sandbox.AllTools()...), `portal = { tool = "gitea" }`)
	config, err := os.ReadFile("testdata/released/main.tf")
	require.NoError(t, err)
	f.converge(string(config))
	if *recordState != "" {
		require.NoError(t, os.WriteFile(filepath.Join("testdata/released", *recordState+".state.json"), []byte(f.read("terraform.tfstate")), 0o644))
	}

	states, err := filepath.Glob("testdata/released/*.state.json")
	require.NoError(t, err)
	require.NotEmpty(t, states)
	for _, path := range states {
		state, err := os.ReadFile(path)
		require.NoError(t, err)
		f.write("terraform.tfstate", string(state))
		f.ok("plan", "-detailed-exitcode")
		f.ok("plan", "-detailed-exitcode", "-refresh=false")
	}
}

func run(t *testing.T, folder string, env []string, name string, arguments ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, arguments...)
	command.Dir, command.Env = folder, append(os.Environ(), env...)
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return strings.TrimSpace(string(output))
}

func installsAndApplies(t *testing.T, variables ...string) {
	t.Helper()
	f, key, ada := emptyFolder(t, sandboxtest.Start(t, sandbox.Gitea)), newKey(), newLogin()
	f.Workspace.Env = append(f.Sandbox.Env(), variables...)
	f.setProvider()
	f.ok("init")
	f.apply(user(ada), project(key), member(key, ada, "developer"))
	f.everywhereHolds(key, ada, "developer")
}

func TestMakeInstallFromAClone(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(filepath.Join(programs.Root(), ".git")); err != nil {
		t.Skip("this is no git checkout")
	}
	clone, home := t.TempDir(), t.TempDir()
	run(t, "", nil, "git", "clone", "--quiet", "file://"+programs.Root(), clone)
	env := []string{"HOME=" + home}
	for _, name := range []string{"GOCACHE", "GOMODCACHE", "GOENV"} {
		env = append(env, name+"="+run(t, "", nil, "go", "env", name))
	}
	run(t, clone, env, "make", "install")
	installsAndApplies(t, "HOME="+home)
}

func TestThePackageInAMirror(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	packages := filepath.Join(folder, "mirror", programs.ProviderSource)
	archive, err := release.Package(t.Context(), "0.3.0", packages)
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(packages, "terraform-provider-devops_0.3.0_SHA256SUMS"))
	require.NoError(t, err)
	assert.Contains(t, string(sums), "  "+filepath.Base(archive))
	config, err := programs.WriteCLIConfig(folder, filepath.Join(folder, "mirror"))
	require.NoError(t, err)
	installsAndApplies(t, "TF_CLI_CONFIG_FILE="+config)
}

func TestTheBinaryHoldsNoSandbox(t *testing.T) {
	t.Parallel()
	packages := run(t, programs.Root(), nil, "go", "list", "-deps", ".")
	require.Contains(t, packages, "internal/tool/gitea")
	assert.NotContains(t, packages, "internal/sandbox")
	assert.NotContains(t, packages, "internal/dev")

	binaries, err := filepath.Glob(filepath.Join(filepath.Dir(cliConfig), "mirror", programs.ProviderSource, "*/*/*"))
	require.NoError(t, err)
	info, err := buildinfo.ReadFile(binaries[0])
	require.NoError(t, err)
	assert.NotContains(t, info.String(), "terraform-plugin-testing")
	assert.NotContains(t, info.String(), "kin-openapi")
}
