package stateful

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/dev/workspace"
)

// cli is the real Terraform or OpenTofu, with the provider's binary.
type cli struct{ workspace.Workspace }

func newCLI(ctx context.Context, buildFolder, rootFolder string) (*cli, error) {
	program, err := programs.CLI(ctx)
	if err != nil {
		return nil, err
	}
	settings, err := programs.BuildProvider(ctx, buildFolder)
	if err != nil {
		return nil, err
	}
	env := []string{"TF_CLI_CONFIG_FILE=" + settings, "TF_DISABLE_PLUGIN_TLS=1", "GOGC=400", access.RecordVariable + "=1"}
	c := &cli{workspace.Workspace{CLI: program, Dir: rootFolder, Env: env}}
	if err := c.Write("versions.tf", workspace.RequiredProviders); err != nil {
		return nil, err
	}
	_, err = c.Run(ctx, "init")
	return c, err
}

func (c *cli) plan(ctx context.Context, root module) (outcome, error) {
	resources := map[string]object{}
	for at, configured := range root.blocks {
		values := maps.Clone(configured.values)
		values["depends_on"] = append([]address{}, configured.dependsOn...)
		values["lifecycle"] = object{"create_before_destroy": configured.createBeforeDestroy}
		if resources[at.kind()] == nil {
			resources[at.kind()] = object{}
		}
		resources[at.kind()][at.name()] = values
	}
	file := object{"provider": object{"devops": root.provider}}
	if len(resources) > 0 {
		file["resource"] = resources
	}
	if err := c.Write("main.tf.json", string(must(json.Marshal(file)))); err != nil {
		return outcome{}, err
	}
	return c.run(ctx, "plan", "-json", "-out=saved.tfplan")
}

func (c *cli) apply(ctx context.Context) (outcome, error) {
	return c.run(ctx, "apply", "-json", "saved.tfplan")
}

// message is one line of the CLI's machine-readable output.
type message struct {
	Type       string
	Diagnostic struct{ Severity, Summary, Detail string }
	Change     struct {
		Action   action
		Resource struct{ Addr address }
	}
}

func (c *cli) run(ctx context.Context, arguments ...string) (outcome, error) {
	result, err := c.Try(ctx, arguments...)
	said := outcome{changes: map[address]action{}}
	for line := range strings.Lines(result.Output) {
		var one message
		if json.Unmarshal([]byte(line), &one) != nil {
			return said, fmt.Errorf("the CLI has printed: %s", result.Output)
		}
		err = errors.Join(err, said.addMessage(one))
	}
	if result.Code != 0 && !said.failed() {
		err = errors.Join(err, fmt.Errorf("the CLI has ended with %d, and no error", result.Code))
	}
	return said, err
}

func (o *outcome) addMessage(one message) error {
	said := diagnostic{one.Diagnostic.Summary, one.Diagnostic.Detail}
	switch {
	case one.Type == "planned_change" && one.Change.Action == "delete":
		o.changes[one.Change.Resource.Addr] = destroy
	case one.Type == "planned_change":
		o.changes[one.Change.Resource.Addr] = one.Change.Action
	case one.Type != "diagnostic":
	case one.Diagnostic.Severity == "warning":
		return o.addWarning(said)
	case strings.Contains(said.detail, "bug in the provider"):
		return fmt.Errorf("%s: %s", said.title, said.detail)
	default:
		o.errors = append(o.errors, said)
	}
	return nil
}

func (c *cli) unfinished() (map[address][]toolName, error) {
	data, err := os.ReadFile(filepath.Join(c.Dir, "terraform.tfstate"))
	if err != nil {
		return nil, err
	}
	var state struct {
		Resources []struct {
			Type, Name string
			Instances  []struct {
				Attributes struct{ Unfinished []toolName }
			}
		}
	}
	err = json.Unmarshal(data, &state)
	all := map[address][]toolName{}
	for _, resource := range state.Resources {
		for _, stored := range resource.Instances {
			all[address(resource.Type+"."+resource.Name)] = stored.Attributes.Unfinished
		}
	}
	return all, err
}
