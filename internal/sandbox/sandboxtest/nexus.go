package sandboxtest

import (
	"context"
	"os"
	"testing"

	"github.com/devops/terraform-provider-devops/internal/memo"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
	"github.com/devops/terraform-provider-devops/internal/sandbox/nexusserver"
)

var (
	sharedNexus memo.Value[*nexusserver.Server]
	// Read at start, since tests drop the DEVOPS_ variables before they run the provider.
	runningNexus = os.Getenv(nexusserver.AttachVariable)
)

// Nexus returns the real Nexus that the package's tests share, so they need names of their own, and TestMain
// must call StopShared. Without Java or Maven the test is skipped, unless DEVOPS_REQUIRE_SERVERS is set.
//
// A start costs about half a minute of CPU. To pay it once for many runs, keep this running:
//
//	go run ./internal/dev/task nexus-serve
//
// and export the DEVOPS_SANDBOX_NEXUS that it prints. The tests then use that server.
func Nexus(t testing.TB) *nexusserver.Server {
	t.Helper()
	skipIfShort(t, "Nexus")
	nexus, err := sharedNexus.Get(func() (*nexusserver.Server, error) {
		if runningNexus != "" {
			return nexusserver.Attach(runningNexus)
		}
		return nexusserver.Start(context.Background())
	})
	requireOrSkip(t, err)
	return nexus
}

// StartWithNexus is Start with the shared real Nexus beside those tools.
func StartWithNexus(t testing.TB, tools ...model.ToolName) *sandbox.Sandbox {
	t.Helper()
	nexus := Nexus(t)
	return start(t, sandbox.Options{Nexus: nexus, Gitea: giteaFor(t, tools)}, append(model.Tools{sandbox.Nexus}, tools...))
}
