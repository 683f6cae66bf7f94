package gitea

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func repositoryID(repository *sdk.Repository) int64 { return repository.ID }

// withID returns nil if there is no such repository.
func withID(repositories []*sdk.Repository, id int64) *sdk.Repository {
	for _, repository := range repositories {
		if repository.ID == id {
			return repository
		}
	}
	return nil
}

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

// errNoSecondFactor is no ErrNotFound, although Gitea answers 404.
var errNoSecondFactor = errors.New("the server lists the repository but hides it from the provisioning account, " +
	"as it does where TWO_FACTOR_AUTH is enforced and the account has no second factor")

const enrolSecondFactor = "log in as the provisioning account and enrol one under Settings, Security; its token stays valid"

// onRepository follows a repository that was renamed since it was listed. One that has left its owner is not found.
// A 404 counts only once the look-up by ID, which two-factor enforcement does not cover, agrees with it.
func (c *client) onRepository(ctx context.Context, repository *sdk.Repository, call func(owner, name string) error) error {
	callErr := call(repository.Owner.UserName, repository.Name)
	moved := tool.HasStatus(callErr, http.StatusMovedPermanently, http.StatusTemporaryRedirect)
	if !moved && !errors.Is(callErr, tool.ErrNotFound) {
		return callErr
	}
	now, err := result(c.api(ctx).GetRepoByID(repository.ID))
	switch {
	case err != nil:
		return err
	case now.Owner.ID != repository.Owner.ID:
		return fmt.Errorf("%w: the repository is now %s", tool.ErrNotFound, now.FullName)
	case now.FullName != repository.FullName:
		return c.onRepository(ctx, now, call)
	}
	// The repository is in place, so what is missing is either something in it or the right to see it.
	if err := c.checkVisible(ctx, now); err != nil {
		return err
	}
	return callErr
}

// checkVisible is for a repository that is known to exist.
func (c *client) checkVisible(ctx context.Context, repository *sdk.Repository) error {
	_, err := result(c.api(ctx).GetRepo(repository.Owner.UserName, repository.Name))
	if errors.Is(err, tool.ErrNotFound) {
		return fmt.Errorf("%s: %w: %s", repository.FullName, errNoSecondFactor, enrolSecondFactor)
	}
	return err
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
