package gitea

import (
	"context"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) EmailOwner(ctx context.Context, email string) (tool.Login, error) {
	found, err := list(c, func(e *sdk.Email) string { return e.Email }, func(page sdk.ListOptions) ([]*sdk.Email, *sdk.Response, error) {
		return c.api(ctx).SearchAdminEmails(sdk.SearchAdminEmailsOptions{ListOptions: page, Query: email})
	})
	for _, address := range found {
		if strings.EqualFold(address.Email, email) {
			return tool.Login(address.Username), nil
		}
	}
	return "", err
}
