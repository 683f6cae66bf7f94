// Package demo shows the provider at work in the sandbox.
package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// What the demo uses of examples/complete.
const (
	project = "PAY"
	viewer  = "linus"
	robot   = "ci"
)

// Run applies examples/complete, tries its robot, promotes someone by hand, writes an access report, and repairs that.
func Run(ctx context.Context, out io.Writer) error {
	folder, err := os.MkdirTemp("", "devops-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	cli, err := programs.CLI(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "==> Building the provider: about 2 min the first time")
	cliConfig, err := programs.BuildProvider(ctx, folder)
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "==> Starting the real Gitea and seven simulators on loopback")
	tools, err := sandbox.Start(ctx, sandbox.Options{Tools: sandbox.AllTools()})
	if err != nil {
		return err
	}
	defer tools.Stop()

	w := workspace.Workspace{CLI: cli, Dir: filepath.Join(folder, "complete"), Env: append(tools.Env(), "TF_CLI_CONFIG_FILE="+cliConfig)}
	if err := w.CopyExample("complete"); err != nil {
		return err
	}
	if _, err := w.Run(ctx, "init"); err != nil {
		return err
	}
	return show{w, tools, out}.play(ctx)
}

type show struct {
	workspace.Workspace
	tools *sandbox.Sandbox
	out   io.Writer
}

func (s show) play(ctx context.Context) error {
	if err := s.apply(ctx, "Applying examples/complete with "+filepath.Base(s.CLI)); err != nil {
		return err
	}
	if err := s.printAccess(ctx); err != nil {
		return err
	}
	if err := s.printRobot(); err != nil {
		return err
	}

	auditor, err := s.newAuditor(ctx)
	if err != nil {
		return err
	}
	before, err := auditor.read(ctx, "before.json")
	if err != nil {
		return err
	}

	fmt.Fprintf(s.out, "\n==> Promoting %s to admin of %s by hand, in Gitea and Harbor\n", viewer, project)
	for _, name := range []model.ToolName{"gitea", "harbor"} {
		if err := s.tools.Servers[name].GiveRole(project, viewer, "admin"); err != nil {
			return err
		}
	}
	plan, err := s.Run(ctx, "plan")
	if err != nil {
		return err
	}
	_, changes, found := strings.Cut(plan, "will perform the following actions:")
	if !found {
		return fmt.Errorf("the plan missed the promotion:\n%s", plan)
	}
	changes, _, _ = strings.Cut(changes, "Plan:")
	fmt.Fprintf(s.out, "\n==> The next plan catches it\n%s", changes)

	page, err := auditor.writePage(ctx, before)
	if err != nil {
		return err
	}
	fmt.Fprintf(s.out, "==> The access report shows it too. Open it in a browser:\n    %s\n\n", page)

	if err := s.apply(ctx, "Repairing it"); err != nil {
		return err
	}
	if _, err := s.Run(ctx, "plan", "-detailed-exitcode"); err != nil {
		return err
	}
	fmt.Fprintf(s.out, "The plan is empty again. Gitea holds %s as %v, and Harbor as %v.\n\n==> Stopping the sandbox\n",
		viewer, s.tools.Servers["gitea"].Roles(project, viewer), s.tools.Servers["harbor"].Roles(project, viewer))
	return nil
}

func (s show) apply(ctx context.Context, heading string) error {
	fmt.Fprintln(s.out, "==> "+heading)
	output, err := s.Run(ctx, "apply", "-auto-approve")
	for line := range strings.Lines(output) {
		if strings.HasPrefix(line, "Apply complete!") {
			fmt.Fprint(s.out, line)
		}
	}
	return err
}

// printAccess refreshes first, so that the table is what the tools hold and not what was planned.
func (s show) printAccess(ctx context.Context) error {
	_, refreshErr := s.Run(ctx, "apply", "-refresh-only", "-auto-approve")
	output, err := s.Run(ctx, "output", "-json", "access")
	var access map[string]map[model.ToolName]string
	if err := cmp.Or(errors.Join(refreshErr, err), json.Unmarshal([]byte(output), &access)); err != nil {
		return err
	}
	fmt.Fprint(s.out, "\n==> Who holds what\n\n")
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "member\t"+strings.ReplaceAll(s.tools.Tools.String(), ", ", "\t"))
	for _, member := range slices.Sorted(maps.Keys(access)) {
		row := []string{member}
		for _, name := range s.tools.Tools {
			row = append(row, cmp.Or(access[member][name], "-"))
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	return table.Flush()
}
