package gitea

import (
	"context"
	"errors"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RiskySettings tries one repository, since the API shows none of the security settings themselves.
func (c *client) RiskySettings(ctx context.Context) ([]tool.RiskySetting, error) {
	firstOnly := sdk.SearchRepoOptions{ListOptions: sdk.ListOptions{Page: 1, PageSize: 1}}
	repositories, err := result(c.api(ctx).SearchRepos(firstOnly))
	if err != nil || len(repositories) == 0 {
		return nil, err
	}
	err = c.onRepository(ctx, repositories[0], func(owner, name string) error {
		_, err := result(c.api(ctx).GetRepo(owner, name))
		return err
	})
	if !errors.Is(err, errNoSecondFactor) {
		return nil, tool.IgnoreAbsent(err)
	}
	return []tool.RiskySetting{{
		Name: "provisioning_account_without_second_factor",
		Risk: "The server enforces two-factor log-in and hides every repository from the provisioning account, " +
			"so a removed member stays a collaborator and retiring archives nothing.",
		Remedy: "Log in as the provisioning account, and enrol a second factor under Settings, Security. Its token stays valid.",
	}}, nil
}
