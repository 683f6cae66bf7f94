package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) CodeRepositories(ctx context.Context, key tool.ProjectName) ([]tool.CodeRepository, error) {
	c.repositoryLists.At(key).Forget()
	repositories, err := c.knownRepositories(ctx, key)
	return tool.Map(repositories, repository.code), err
}

func (c *client) CodeRepositoryByID(ctx context.Context, id string) (tool.CodeRepository, error) {
	r, err := c.repositoryByID(ctx, id)
	if err != nil {
		return tool.CodeRepository{}, err
	}
	return tool.CodeRepository{ID: id, Name: string(r.Project.Key) + "/" + r.Slug}, nil
}

// repositoryByID goes through the listing, since no route takes an ID.
func (c *client) repositoryByID(ctx context.Context, id string) (repository, error) {
	r, found, err := find(ctx, c.api, "/repos", url.Values{"archived": {"ALL"}}, func(r repository) bool { return r.identity() == id })
	if found || err != nil {
		return r, err
	}
	if err := c.confirmToken(ctx); err != nil {
		return repository{}, err
	}
	return repository{}, fmt.Errorf("the repository with the ID %s: %w", id, tool.ErrNotFound)
}

// locateRepository also finds one that has left the project.
func (c *client) locateRepository(ctx context.Context, key tool.ProjectName, wanted tool.CodeRepository) (repository, error) {
	r, err := c.findRepository(ctx, key, wanted)
	if errors.Is(err, tool.ErrNotFound) {
		return c.repositoryByID(ctx, wanted.ID)
	}
	return r, err
}

func (c *client) RepositoryMembers(ctx context.Context, key tool.ProjectName, wanted tool.CodeRepository) ([]tool.Member, error) {
	r, err := c.locateRepository(ctx, key, wanted)
	if err != nil {
		return nil, err
	}
	principals, err := list[userGrant](ctx, c.api, r.scope().usersPath(), nil)
	if errors.Is(err, errNoRepository) {
		return nil, fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	}
	if err != nil {
		return nil, c.asAbsence(ctx, err)
	}
	principals = slices.DeleteFunc(principals, func(observed userGrant) bool { return c.lingers(userPlace(r.scope(), observed.User.Name)) })
	return tool.Each(principals, func(observed userGrant) (tool.Member, error) {
		role := c.config.Roles.Lowest(func(native tool.NativeRole) bool { return native.OnRepository == string(observed.Permission) })
		marked, err := c.hasMark(ctx, markOf(r, observed.User.identity(), observed.Permission))
		// For credentials that cannot write a mark, its absence is no drift: no apply would mend it.
		lacksMark := !marked && c.administers
		return observed.User.member(tool.Assignment{Native: string(observed.Permission), Role: role, Modified: role != model.NoRole && lacksMark}), err
	})
}

// SetRepositoryRole has no use for the end date: Bitbucket's permissions do not expire.
func (c *client) SetRepositoryRole(
	ctx context.Context, key tool.ProjectName, wanted tool.CodeRepository, account tool.Account, role model.Role, _ model.Date,
) error {
	native, err := c.nativeRole(role)
	if err != nil {
		return err
	}
	r, err := c.findRepository(ctx, key, wanted)
	if err != nil {
		return err
	}
	level := permission(native.OnRepository)
	if err := c.grantTo(ctx, r.scope(), account, level); err != nil {
		return err
	}
	if err := c.confirmGrant(ctx, r.scope(), account.Login, level); err != nil {
		return err
	}
	if !c.administers {
		tool.Warn(ctx, fmt.Sprintf("the permission of %s on %s/%s has no mark", account.Login, key, r.Slug),
			"An HTTP access token cannot make the group that marks a declared repository permission. A demotion or removal of %s "+
				"in %s therefore revokes it, and the next apply gives it back.", account.Login, key)
		return nil
	}
	current := markOf(r, account.ID, level)
	isOfGrant := marksOfGrant(r.identity(), account.ID)
	if err := c.dropMarks(ctx, func(mark grantMark) bool { return isOfGrant(mark) && mark != current }); err != nil {
		return err
	}
	return c.addMark(ctx, current)
}

func (c *client) RemoveRepositoryMember(ctx context.Context, key tool.ProjectName, wanted tool.CodeRepository, account tool.Account) error {
	r, err := c.locateRepository(ctx, key, wanted)
	if errors.Is(err, tool.ErrNotFound) {
		return c.dropMarks(ctx, marksOfGrant(wanted.ID, account.ID))
	}
	if err != nil {
		return err
	}
	return c.revokeWithMark(ctx, r.scope(), account.Login, account.ID)
}
