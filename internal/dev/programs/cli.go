package programs

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/hashicorp/go-version"
)

// ProviderSource is the address under which a local build of the provider is found.
const ProviderSource = "terraform.local/devops/devops"

// Write-only attributes need it.
var oldestCLI = version.Must(version.NewVersion("1.11"))

// CLI finds Terraform or OpenTofu: TF_ACC_TERRAFORM_PATH, else one on PATH that is recent
// enough, else the pinned OpenTofu.
func CLI(ctx context.Context) (string, error) {
	if chosen := os.Getenv("TF_ACC_TERRAFORM_PATH"); chosen != "" {
		return exec.LookPath(chosen)
	}
	for _, name := range []string{"terraform", "tofu"} {
		if path, err := exec.LookPath(name); err == nil {
			if found, err := CLIVersion(ctx, path); err == nil && found.Core().GreaterThanOrEqual(oldestCLI) {
				return path, nil
			}
		}
	}
	return OpenTofu.Path(ctx)
}

// CLIVersion asks Terraform or OpenTofu for its version.
func CLIVersion(ctx context.Context, path string) (*version.Version, error) {
	command := exec.CommandContext(ctx, path, "version", "-json")
	command.Env = append(os.Environ(), "CHECKPOINT_DISABLE=1")
	output, err := command.Output()
	if err != nil {
		return nil, err
	}
	var answer struct {
		Version string `json:"terraform_version"`
	}
	if err := json.Unmarshal(output, &answer); err != nil {
		return nil, err
	}
	return version.NewVersion(answer.Version)
}

// BuildInto builds the provider into a filesystem mirror, and returns the binary's path.
func BuildInto(ctx context.Context, mirror, providerVersion string) (string, error) {
	return buildInto(ctx, Root(), mirror, providerVersion)
}

func buildInto(ctx context.Context, source, mirror, providerVersion string) (string, error) {
	binary := filepath.Join(mirror, ProviderSource, providerVersion, runtime.GOOS+"_"+runtime.GOARCH, "terraform-provider-devops_v"+providerVersion)
	_, err := goCommand(ctx, source, withoutC, "build", "-ldflags", "-s -w -X main.version="+providerVersion, "-o", binary, ".")
	return binary, err
}

// BuildProvider builds the provider below folder, and returns a CLI
// configuration file under which init finds that build with no network.
func BuildProvider(ctx context.Context, folder string) (cliConfig string, err error) {
	mirror := filepath.Join(folder, "mirror")
	if _, err := BuildInto(ctx, mirror, "0.3.0"); err != nil {
		return "", err
	}
	return WriteCLIConfig(folder, mirror)
}

// WriteCLIConfig writes a CLI configuration that installs providers from the mirror alone.
func WriteCLIConfig(folder, mirror string) (string, error) {
	path := filepath.Join(folder, "terraformrc")
	content := fmt.Sprintf("disable_checkpoint = true\n\nprovider_installation {\n  filesystem_mirror {\n    path = %q\n  }\n}\n", mirror)
	return path, os.WriteFile(path, []byte(content), 0o644)
}
