package gitea

import (
	"context"
	"fmt"
	"net/http"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func repositoryID(repository *sdk.Repository) int64 { return repository.ID }

func toCodeRepository(repository *sdk.Repository) tool.CodeRepository {
	return tool.CodeRepository{
		ID:      formatID(repository.ID),
		Created: formatCreated(repository.Created),
		Name:    repository.Name,
		Ref:     repository.FullName,
	}
}

// repositories reads afresh.
func (c *client) repositories(ctx context.Context, key orgKey) ([]*sdk.Repository, error) {
	return list(c, repositoryID, func(page sdk.ListOptions) ([]*sdk.Repository, *sdk.Response, error) {
		return c.api(ctx).ListOrgRepos(string(key), sdk.ListOrgReposOptions{ListOptions: page})
	})
}

// knownRepositories lists once a run.
func (c *client) knownRepositories(ctx context.Context, key orgKey) ([]*sdk.Repository, error) {
	return c.memory(key).repositories.Get(func() ([]*sdk.Repository, error) { return c.repositories(ctx, key) })
}

// onRepository follows a repository that was renamed since it was listed. One that has left its owner is not found.
func (c *client) onRepository(ctx context.Context, repository *sdk.Repository, call func(owner, name string) error) error {
	err := call(repository.Owner.UserName, repository.Name)
	if !tool.HasStatus(err, http.StatusMovedPermanently, http.StatusTemporaryRedirect) {
		return err
	}
	now, err := result(c.api(ctx).GetRepoByID(repository.ID))
	switch {
	case err != nil:
		return err
	case now.Owner.ID != repository.Owner.ID:
		return fmt.Errorf("%w: the repository is now %s", tool.ErrNotFound, now.FullName)
	}
	return call(now.Owner.UserName, now.Name)
}

// listBelow reads one of a repository's listings. A repository that is gone meanwhile holds nothing.
func listBelow[T any, ID comparable](ctx context.Context, c *client, repository *sdk.Repository, id func(T) ID,
	fetch func(owner, name string, page sdk.ListOptions) ([]T, *sdk.Response, error),
) (items []T, err error) {
	err = c.onRepository(ctx, repository, func(owner, name string) (err error) {
		items, err = list(c, id, func(page sdk.ListOptions) ([]T, *sdk.Response, error) { return fetch(owner, name, page) })
		return err
	})
	return items, tool.IgnoreAbsent(err)
}
