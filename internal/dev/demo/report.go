package demo

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/review"
)

const auditConfiguration = `
data "devops_access" "all" {}

data "devops_audit" "all" {
  expected = {
    PAY = { ada = "admin", grace = "master", ken = "developer", linus = "viewer" }
    WEB = { grace = "admin", linus = "developer" }
  }
}

output "access" { value = data.devops_access.all }
output "audit" { value = data.devops_audit.all }
`

// auditor reads the tools from a folder of its own, so that its applies repair nothing.
type auditor struct{ workspace.Workspace }

func (s show) newAuditor(ctx context.Context) (auditor, error) {
	a := auditor{s.Workspace}
	a.Dir = filepath.Join(filepath.Dir(s.Dir), "audit")
	if err := os.Mkdir(a.Dir, 0o755); err != nil {
		return a, err
	}
	var tools strings.Builder
	for _, name := range s.tools.Tools {
		fmt.Fprintf(&tools, "  %s = {}\n", name)
	}
	provider := "provider \"devops\" {\n" + tools.String() + "}\n"
	if err := a.Write("main.tf", workspace.RequiredProviders+provider+auditConfiguration); err != nil {
		return a, err
	}
	_, err := a.Run(ctx, "init")
	return a, err
}

// read saves both outputs in one file, and returns its path.
func (a auditor) read(ctx context.Context, name string) (string, error) {
	if _, err := a.Run(ctx, "apply", "-auto-approve"); err != nil {
		return "", err
	}
	outputs, err := a.Run(ctx, "output", "-json")
	if err != nil {
		return "", err
	}
	return filepath.Join(a.Dir, name), a.Write(name, outputs)
}

// writePage leaves the page in the checkout, since the demo's folder is deleted.
func (a auditor) writePage(ctx context.Context, before string) (string, error) {
	now, err := a.read(ctx, "now.json")
	if err != nil {
		return "", err
	}
	var page, problem bytes.Buffer
	process := review.Process{Version: "dev", Stdout: &page, Stderr: &problem}
	if review.Run(process, []string{"report", "--since", before, "--audit", now, now}) != 0 {
		return "", fmt.Errorf("the report failed: %s", &problem)
	}
	path := filepath.Join(programs.Root(), "demo-report.html")
	return path, os.WriteFile(path, page.Bytes(), 0o644)
}
