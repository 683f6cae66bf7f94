package simtest

import (
	"context"
	"errors"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// RevokeAbove revokes the account's repository grants that exceed ceiling, as the provider does before a demotion.
// With NoRole it revokes all of them. It goes on past one that is refused.
func RevokeAbove(ctx context.Context, client tool.Tool, project tool.ProjectName, account tool.Account, ceiling model.Role) error {
	return revokeAbove(ctx, client, project, tool.Grantee{Account: account}, ceiling)
}

// RevokeGroupAbove is RevokeAbove for a group.
func RevokeGroupAbove(ctx context.Context, client tool.Tool, project tool.ProjectName, group tool.GroupName, ceiling model.Role) error {
	return revokeAbove(ctx, client, project, tool.Grantee{Group: group}, ceiling)
}

func revokeAbove(ctx context.Context, client tool.Tool, project tool.ProjectName, grantee tool.Grantee, ceiling model.Role) error {
	grants, err := client.GrantsOf(ctx, project, grantee)
	failures := []error{tool.IgnoreAbsent(err)}
	for _, grant := range grants {
		if grant.Level == model.NoRole || grant.Level.Above(ceiling) {
			failures = append(failures, client.RevokeGrant(ctx, project, grant))
		}
	}
	return errors.Join(failures...)
}

// GroupError is FindGroup's verdict on a name.
func GroupError(ctx context.Context, groups tool.Groups, name tool.GroupName) error {
	_, err := groups.FindGroup(ctx, name)
	return err
}
