package acceptance

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// onRelease is a folder on eight tools that runs the release's own binary, with those files of testdata/released.
func onRelease(t *testing.T, release programs.Release, files ...string) *folder {
	t.Helper()
	f := emptyFolder(t, alone(t, sandbox.AllTools()...))
	mirror, err := release.Mirror(t.Context())
	if errors.Is(err, programs.ErrNoHistory) {
		t.Skip(err)
	}
	require.NoError(t, err)
	releaseConfig, err := programs.WriteCLIConfig(t.TempDir(), mirror)
	require.NoError(t, err)

	f.setProvider(`portal = { tool = "gitea" }`)
	for _, name := range files {
		config, err := os.ReadFile(filepath.Join("testdata/released", name))
		require.NoError(t, err)
		f.write(name, string(config))
	}
	f.useBuild(releaseConfig)
	return f
}

// useBuild switches the folder to another build of the provider.
func (f *folder) useBuild(cliConfig string) {
	f.t.Helper()
	require.NoError(f.t, errors.Join(os.RemoveAll(filepath.Join(f.Dir, ".terraform")), os.RemoveAll(filepath.Join(f.Dir, ".terraform.lock.hcl"))))
	f.setEnv("TF_CLI_CONFIG_FILE=" + cliConfig)
	f.ok("init")
}

// upgradeChangesNothing switches to today's build, which must find nothing to do.
func (f *folder) upgradeChangesNothing() {
	f.t.Helper()
	f.useBuild(cliConfig)
	f.ResetProxies()
	f.ok("plan", "-detailed-exitcode", "-refresh=false")
	f.ok("plan", "-detailed-exitcode")
	assert.Contains(f.t, f.converge(), "0 added, 0 changed, 0 destroyed")
	require.Empty(f.t, f.Writes())
}

func TestWhatRelease010AppliedPlansEmptyAndIsDestroyed(t *testing.T) {
	f := onRelease(t, programs.Release010, "main.tf")
	f.apply()
	f.upgradeChangesNothing()
	f.everywhereHolds("PAY", "ada", "admin")

	// That empty apply has saved the IDs. Only they lead to someone whose name another has taken.
	assert.Regexp(t, `"account_ids":\s*{[^}]*"gitea":\s*"`+f.giteaID("/users/ada")+`"`, f.read("terraform.tfstate"))
	assert.Regexp(t, `"project_ids":\s*{[^}]*"gitea":\s*"`+f.giteaID("/orgs/PAY")+`"`, f.read("terraform.tfstate"))
	require.NoError(t, f.Gitea.RenameAccount("ada", "ada2"))
	require.NoError(t, f.Gitea.AddAccount("ada", "other@example.com", "Someone Else", password))

	f.ok("destroy", "-auto-approve")
	assert.True(t, f.Gitea.CanLogIn("ada", password), "the other account is left alone")
	require.NoError(t, f.Gitea.DeleteAccount("ada"))
	require.NoError(t, f.Gitea.RenameAccount("ada2", "ada"))
	f.everywhereHolds("OLD", "ada", "")
	for name, server := range f.Servers {
		assert.False(t, server.HasProject("PAY"), "%s deletes an empty project", name)
		assert.True(t, server.HasProject("OLD"), "%s keeps a retired one", name)
		assert.False(t, server.HasAccount("robot"), "%s deletes the technical user", name)
		assert.True(t, server.HasAccount("ada"), "%s keeps the person's account", name)
		assert.False(t, server.CanLogIn("ada", password), "%s locks it", name)
	}
}

// The tools that take a group in the sandbox, and those that have robots.
var (
	releasedGroupTools = model.Tools{"bitbucket", "confluence", "gitlab", "jira", "nexus"}
	releasedRobotTools = model.Tools{"bitbucket", "gitea", "gitlab", "harbor", "nexus"}
)

func TestWhatRelease020AppliedPlansEmptyChangesAndIsDestroyed(t *testing.T) {
	f := onRelease(t, programs.Release020, "main.tf", "0.2.0.tf")
	f.addAccounts("grace")
	for _, name := range releasedGroupTools {
		require.NoError(t, ability[sim.GroupStage](f, name).AddGroup("web-devs", "grace"))
		require.NoError(t, ability[sim.GroupStage](f, name).AddGroup("app-devs", "grace"))
	}
	f.apply()
	releasedState := f.read("terraform.tfstate")
	require.Contains(t, releasedState, `"private":`)
	secrets := map[model.ToolName]credential{}
	for _, name := range releasedRobotTools {
		secrets[name] = f.delivered("jenkins", "WEB", name)
	}

	f.upgradeChangesNothing()
	f.everywhereHolds("PAY", "ada", "admin")
	f.hasRolesOf020("ken", "developer")
	for name, secret := range secrets {
		assert.Equal(t, "write", f.robotCan(name, "WEB", secret), "the release's secret for %s", name)
	}

	// The role changes straight from the release's state. Only the IDs in its private state lead to the renamed ken.
	f.write("terraform.tfstate", releasedState)
	require.NoError(t, f.Gitea.RenameAccount("ken", "ken2"))
	f.write("terraform.tfvars", `role = "viewer"`)
	assert.Contains(t, f.converge(), "0 added, 4 changed, 0 destroyed")
	f.hasRolesOf020("ken2", "viewer")
	for _, name := range releasedRobotTools {
		secrets[name] = f.delivered("jenkins", "WEB", name)
		assert.Equal(t, "read", f.robotCan(name, "WEB", secrets[name]), name)
		assert.Equal(t, 1, ability[sim.RobotWitness](f, name).RobotSecrets("WEB", "ci"), name)
	}

	require.NoError(t, f.Gitea.AddAccount("ken", "other@example.com", "Someone Else", password))
	f.ok("destroy", "-auto-approve")
	assert.True(t, f.Gitea.CanLogIn("ken", password), "the other account is left alone")
	require.NoError(t, f.Gitea.DeleteAccount("ken"))
	require.NoError(t, f.Gitea.RenameAccount("ken2", "ken"))
	f.everywhereHolds("OLD", "ada", "")
	for name, server := range f.Servers {
		for _, key := range []string{"PAY", "WEB", "APP"} {
			assert.False(t, server.HasProject(key), "%s deletes %s", name, key)
		}
		assert.False(t, server.CanLogIn("ken", password), "%s locks ken", name)
		assert.True(t, server.HasAccount("grace"), "%s keeps an account that was never declared", name)
	}
	for _, name := range releasedRobotTools {
		assert.Zero(t, ability[sim.RobotWitness](f, name).RobotSecrets("WEB", "ci"), name)
	}
}

// hasRolesOf020 checks in the tools what 0.2.0.tf declares, with role as its variable.
func (f *folder) hasRolesOf020(kenInGitea, role string) {
	f.t.Helper()
	writes := role == "developer"
	for name, server := range f.Servers {
		ken := "ken"
		if name == sandbox.Gitea {
			ken = kenInGitea
		}
		for _, key := range []string{"WEB", "APP"} {
			assert.Equal(f.t, role, roles(server, key, ken), "ken in %s of %s", key, name)
			assert.Empty(f.t, roles(server, key, "ada"), "ada's role in %s of %s has expired", key, name)
		}
		if !releasedGroupTools.Has(name) {
			assert.Equal(f.t, role, roles(server, "APP", "grace"), "%s has the group's people in its place", name)
			continue
		}
		for key, group := range map[string]string{"WEB": "web-devs", "APP": "app-devs"} {
			groupRoles := ability[sim.GroupStage](f, name).GroupRoles(key, group)
			assert.Equal(f.t, role, model.Join(groupRoles), "%s in %s", group, name)
			assert.True(f.t, server.CanRead(key, "grace"), "grace in %s of %s", key, name)
			assert.Equal(f.t, writes, server.CanWrite(key, "grace"), "grace in %s of %s", key, name)
		}
	}
}
