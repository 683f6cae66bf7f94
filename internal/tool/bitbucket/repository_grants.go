package bitbucket

import (
	"context"
	"fmt"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// knownRepositories shares one read in a run. The search answers alike for a missing project and an empty one.
func (c *client) knownRepositories(ctx context.Context, key tool.ProjectName) ([]repository, error) {
	return c.repositoryLists.At(key).Get(func() ([]repository, error) {
		repositories, err := c.repositories(ctx, key)
		if err == nil && len(repositories) == 0 {
			_, err = c.knownProject(ctx, key)
		}
		return repositories, err
	})
}

// findRepository returns ErrNotFound for one that is no longer in the project. It looks again for one that may be
// newer than the run.
func (c *client) findRepository(ctx context.Context, key tool.ProjectName, wanted tool.CodeRepository) (repository, error) {
	for range 2 {
		repositories, err := c.knownRepositories(ctx, key)
		if err != nil {
			return repository{}, err
		}
		for _, r := range repositories {
			if r.identity() == wanted.ID {
				return r, nil
			}
		}
		c.repositoryLists.At(key).Forget()
	}
	return repository{}, fmt.Errorf("the repository %s in %s: %w", wanted.Name, key, tool.ErrNotFound)
}

func (c *client) GrantsOf(ctx context.Context, key tool.ProjectName, grantee tool.Grantee) ([]tool.Grant, error) {
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return nil, err
	}
	grants, err := readGrants(ctx, tool.Map(repositories, repository.place), func(ctx context.Context, at place) ([]tool.Grant, error) {
		if grantee.Group != "" {
			return c.grantsOfGroup(ctx, at, grantee.Group)
		}
		principals, err := c.principalsOf(ctx, at.scope)
		if observed, holds := principals[folded(grantee.Account.Login)]; holds {
			return c.userGrants(ctx, at, []userGrant{observed})
		}
		return nil, err
	})
	return grants, c.asAbsence(ctx, err)
}

func (c *client) grantsOfGroup(ctx context.Context, at place, name tool.GroupName) ([]tool.Grant, error) {
	principals, err := c.groupPrincipals.At(at.scope).Get(func() ([]groupGrant, error) {
		return list[groupGrant](ctx, c.api, at.groupsPath(), nil)
	})
	for _, observed := range principals {
		if observed.name().Is(name) && !c.lingers(groupPlace(at.scope, name)) {
			return []tool.Grant{at.groupGrant(observed)}, nil
		}
	}
	return nil, err
}

func (c *client) RevokeGrant(ctx context.Context, key tool.ProjectName, grant tool.Grant) error {
	r, err := c.findRepository(ctx, key, grant.Repository)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	if grant.Group != "" {
		return c.unlessGone(ctx, c.revokeGroup(ctx, r.scope(), grant.Group))
	}
	return c.revokeWithMark(ctx, r.scope(), grant.Login, grant.Ref)
}

// revokeWithMark ends a person's permission, and then the mark that it may have.
func (c *client) revokeWithMark(ctx context.Context, on scope, login tool.Login, userID string) error {
	if err := c.revoke(ctx, on, login); err != nil || on.repositoryID == 0 {
		return err
	}
	return c.dropMarks(ctx, marksOfGrant(strconv.Itoa(on.repositoryID), userID))
}
