// Package docsgen generates docs/ from the schema, templates/, examples/ and the tools' role tables.
package docsgen

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
	"github.com/devops/terraform-provider-devops/internal/tool/catalog"
)

// Generate rewrites docs/.
func Generate(ctx context.Context) error {
	folder, err := os.MkdirTemp("", "devops-docs-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	schemaFile, err := writeSchema(ctx, folder)
	if err != nil {
		return err
	}
	generator, err := programs.Docs.Path(ctx)
	if err != nil {
		return err
	}
	command := exec.CommandContext(ctx, generator, "generate", "--provider-name", "devops", "--providers-schema", schemaFile)
	command.Dir = programs.Root()
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("tfplugindocs: %w\n%s", err, output)
	}
	page := permissionsPage(catalog.Kinds())
	return os.WriteFile(filepath.Join(programs.Root(), "docs/guides/permissions.md"), []byte(page), 0o644)
}

// writeSchema asks the CLI at hand. Left to itself, tfplugindocs would download Terraform.
func writeSchema(ctx context.Context, folder string) (string, error) {
	cli, cliErr := programs.CLI(ctx)
	cliConfig, buildErr := programs.BuildProvider(ctx, folder)
	w := workspace.Workspace{CLI: cli, Dir: folder, Env: []string{"TF_CLI_CONFIG_FILE=" + cliConfig}}
	if err := errors.Join(cliErr, buildErr, w.Write("main.tf", workspace.RequiredProviders)); err != nil {
		return "", err
	}
	if _, err := w.Run(ctx, "init"); err != nil {
		return "", err
	}
	schema, err := w.Run(ctx, "providers", "schema", "-json")
	if err != nil {
		return "", err
	}
	return filepath.Join(folder, "schema.json"), w.Write("schema.json", strings.Replace(schema, programs.ProviderSource, "devops", 1))
}
