package jenkins

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	authorizeProjectPlugin  = "authorize-project"
	roleBasedNamingStrategy = "org.jenkinsci.plugins.rolestrategy.RoleBasedProjectNamingStrategy"
	// defaultAuthenticator decides for every job. The plugin's other authenticator leaves it to each job's configuration.
	defaultAuthenticator = "org.jenkinsci.plugins.authorizeproject.GlobalQueueItemAuthenticator"
)

var errNoForm = errors.New("the page does not show the setting")

// settingCheck finds one server setting that defeats the role model.
type settingCheck struct {
	tool.RiskySetting
	applies func(*client, context.Context) (bool, error)
}

var settingChecks = []settingCheck{
	{
		RiskySetting: tool.RiskySetting{
			Name: "built_in_node_executors",
			Risk: "Builds can run on the controller, so whoever can configure or replay a job gets a shell there, " +
				"and with it every folder's credentials.",
			Remedy: "Set the number of executors to 0 under Manage Jenkins > Nodes > Built-In Node > Configure, and build on agents.",
		},
		applies: (*client).buildsOnController,
	},
	{
		RiskySetting: tool.RiskySetting{
			Name: "builds_run_as_system",
			Risk: "Builds run as SYSTEM, so whoever can configure or replay a pipeline can start other projects' jobs.",
			Remedy: "Install the Authorize Project plugin, and add Project default Build Authorization " +
				"under Manage Jenkins > Security > Access Control for Builds.",
		},
		applies: (*client).buildsRunAsSystem,
	},
	{
		RiskySetting: tool.RiskySetting{
			Name: "role_based_naming_strategy",
			Risk: "Job/Create in one project counts in every folder, so an admin of one project can move a job " +
				"into another that they can only read, next to its credentials.",
			Remedy: "Choose another strategy than Role-Based Strategy under Manage Jenkins > System > Restrict project naming.",
		},
		applies: (*client).namesByRole,
	},
}

func (c *client) RiskySettings(ctx context.Context) ([]tool.RiskySetting, error) {
	return tool.Gather(settingChecks, func(check settingCheck) ([]tool.RiskySetting, error) {
		applies, err := check.applies(c, ctx)
		switch {
		case isRefusal(err):
			tool.Warn(ctx, "the setting "+check.Name+" cannot be read",
				"The setting %s cannot be read (%v), so check it by hand. %s", check.Name, err, check.Remedy)
		case err != nil:
			return nil, fmt.Errorf("the setting %s: %w", check.Name, err)
		case applies:
			return []tool.RiskySetting{check.RiskySetting}, nil
		}
		return nil, nil
	})
}

func (c *client) buildsOnController(ctx context.Context) (bool, error) {
	const path = "/api/json"
	root, err := rest.Get[struct {
		Executors *int `json:"numExecutors"`
	}](ctx, c.wire.api, path, tree("numExecutors"))
	if err != nil {
		return false, err
	}
	if root.Executors == nil {
		return false, foreignAnswer(path)
	}
	return *root.Executors > 0, nil
}

func (c *client) buildsRunAsSystem(ctx context.Context) (bool, error) {
	if !c.hasPlugin(authorizeProjectPlugin) {
		return true, nil
	}
	form, err := c.wire.page(ctx, "/configureSecurity/")
	if err != nil {
		return false, err
	}
	configured, isShown := form.listItems("authenticators")
	if !isShown {
		return false, errNoForm
	}
	return !slices.Contains(configured, defaultAuthenticator), nil
}

func (c *client) namesByRole(ctx context.Context) (bool, error) {
	form, err := c.wire.page(ctx, "/configure")
	if err != nil {
		return false, err
	}
	isChosen, isShown := form.radioOf(roleBasedNamingStrategy)
	if !isShown {
		return false, errNoForm
	}
	return isChosen, nil
}
