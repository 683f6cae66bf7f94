package gitea

import (
	"context"
	"fmt"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Lock prohibits log-in, which Gitea checks for every password, token, key and session, whatever the account's source.
// A directory sync leaves it alone.
func (c *client) Lock(ctx context.Context, account tool.Account) error {
	return c.edit(ctx, account, sdk.EditUserOption{ProhibitLogin: new(true)})
}

func (c *client) Unlock(ctx context.Context, account tool.Account, _ tool.Password) error {
	return c.edit(ctx, account, sdk.EditUserOption{ProhibitLogin: new(false)})
}

func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	user, err := c.userByID(ctx, account.ID)
	if err != nil || !user.IsAdmin {
		return err
	}
	if user.SourceID != 0 {
		tool.Warn(ctx, user.UserName+" may become a site administrator again",
			"%s logs in through an authentication source. If its admin filter or group covers them, the next log-in or sync gives the right back: take them out of it there.", user.UserName)
	}
	return c.editUser(ctx, user, sdk.EditUserOption{Admin: new(false)})
}

// ResidualAccess looks where the person can have added something: their forks, and the repositories that they
// administer as a collaborator in their organizations. Gitea does not tell who added a key, a hook, a mirror or a runner.
func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	user, err := c.userByID(ctx, account.ID)
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	var own []*sdk.Repository
	var keys []orgKey
	err = tool.Together(
		func() (err error) { own, err = c.repositoriesOfUser(ctx, user); return err },
		func() (err error) { keys, err = c.organizationsOf(ctx, user); return err },
	)
	if err != nil {
		return nil, err
	}
	administered, err := tool.Gather(keys, func(key orgKey) ([]*sdk.Repository, error) { return c.administeredBy(ctx, key, account) })
	if err != nil {
		return nil, err
	}
	forks := slices.DeleteFunc(own, func(repository *sdk.Repository) bool { return !repository.Fork })
	return tool.Gather(slices.Concat(administered, forks), func(repository *sdk.Repository) ([]string, error) {
		attached, err := c.leftIn(ctx, repository)
		return tool.Map(attached, func(grant tool.Grant) string {
			return fmt.Sprintf("the %s of %s, which they may have added: delete it in the repository's settings", grant.Subject, repository.FullName)
		}), err
	})
}
