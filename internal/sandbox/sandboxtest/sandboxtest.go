// Package sandboxtest runs a sandbox for the length of a test.
// Under -short, it skips each test that asks for a real server: Gitea, Nexus, OpenLDAP or Keycloak.
package sandboxtest

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/giteaserver"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/sandbox/speccheck"
)

var sharedGitea memo.Value[*giteaserver.Server]

// AllTools lists every tool. Under -short it leaves out Gitea, which has no simulator, so that the test still runs.
func AllTools() model.Tools {
	if testing.Short() {
		return sandbox.AllTools().Without(model.Tools{sandbox.Gitea})
	}
	return sandbox.AllTools()
}

func skipIfShort(t testing.TB, server string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("-short leaves out the real %s", server)
	}
}

// Start starts fresh simulators behind the spec check. Gitea is shared by the package's
// tests, so they need names of their own, and TestMain must call StopShared.
func Start(t testing.TB, tools ...model.ToolName) *sandbox.Sandbox {
	t.Helper()
	return start(t, sandbox.Options{Gitea: giteaFor(t, tools)}, tools)
}

// giteaFor returns the shared Gitea, if it is among the tools.
func giteaFor(t testing.TB, tools model.Tools) *giteaserver.Server {
	t.Helper()
	if !tools.Has(sandbox.Gitea) {
		return nil
	}
	skipIfShort(t, "Gitea")
	gitea, err := sharedGitea.Get(func() (*giteaserver.Server, error) {
		return giteaserver.Start(context.Background(), giteaserver.Options{QuickPasswords: true})
	})
	require.NoError(t, err)
	return gitea
}

// StartAlone is Start with a Gitea of the test's own.
func StartAlone(t testing.TB, options giteaserver.Options, tools ...model.ToolName) *sandbox.Sandbox {
	t.Helper()
	if !model.Tools(tools).Has(sandbox.Gitea) {
		return start(t, sandbox.Options{}, tools)
	}
	skipIfShort(t, "Gitea")
	options.QuickPasswords = true
	gitea, err := giteaserver.Start(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(gitea.Stop)
	return start(t, sandbox.Options{Gitea: gitea}, tools)
}

func start(t testing.TB, options sandbox.Options, tools model.Tools) *sandbox.Sandbox {
	t.Helper()
	options.Tools = model.NewTools(tools...)
	options.Wrap = func(spec speccheck.Spec, next http.Handler) http.Handler { return simtest.Checked(t, spec, next) }
	s, err := sandbox.Start(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(s.Stop)
	return s
}

// StopShared ends the shared servers that were started.
func StopShared() {
	sharedGitea.Update(stop)
	sharedNexus.Update(stop)
	sharedKeycloak.Update(stop)
}

func stop[Server interface{ Stop() }](server Server) Server {
	server.Stop()
	return server
}
