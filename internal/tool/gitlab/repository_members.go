package gitlab

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	sdk "github.com/xanzy/go-gitlab"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (c *client) CodeRepositories(ctx context.Context, project tool.ProjectName) ([]tool.CodeRepository, error) {
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return nil, err
	}
	c.trees.At(g.source()).Forget()
	below, err := c.knownTree(ctx, g)
	return tool.Map(below.withoutDeleted().repositories, func(r repository) tool.CodeRepository { return g.place(r.part()).repository }), err
}

func (c *client) CodeRepositoryByID(ctx context.Context, id string) (tool.CodeRepository, error) {
	r, err := c.repositoryByID(ctx, id)
	if err != nil {
		return tool.CodeRepository{}, err
	}
	if r.DeletionOn != "" {
		return tool.CodeRepository{}, fmt.Errorf("%w: project %s awaits deletion", tool.ErrNotFound, r.FullPath)
	}
	return tool.CodeRepository{ID: id, Created: createdAt(r.CreatedAt), Name: string(r.FullPath)}, nil
}

func repositorySource(id string) (source, error) {
	number, err := strconv.Atoi(id)
	if err != nil {
		return source{}, fmt.Errorf("%w: %q is no ID of a GitLab project", tool.ErrNotFound, id)
	}
	return source{isProject: true, id: number}, nil
}

func repositoryError(err error) error {
	if absent(err, noProject) {
		return fmt.Errorf("%w: %w", tool.ErrNotFound, err)
	}
	return err
}

func (c *client) repositoryByID(ctx context.Context, id string) (repository, error) {
	wanted, err := repositorySource(id)
	if err != nil {
		return repository{}, err
	}
	r, err := result(call[repository](ctx, c, http.MethodGet, wanted.route(""), struct{}{}))
	return r, repositoryError(err)
}

func (c *client) RepositoryMembers(ctx context.Context, project tool.ProjectName, repository tool.CodeRepository) ([]tool.Member, error) {
	in, err := repositorySource(repository.ID)
	if err != nil {
		return nil, err
	}
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return nil, err
	}
	direct, err := c.members(ctx, in.route(membersRoute))
	if err != nil {
		return nil, repositoryError(err)
	}
	return tool.Each(direct, func(member *sdk.GroupMember) (tool.Member, error) {
		marks, err := c.marksOf(ctx, g)
		if err != nil {
			return tool.Member{}, err
		}
		assignment := c.assignment(termsOf(member))
		// A mark that is hidden is not known to be missing, and writing it again would not make it show.
		lacksMark := !marks.hidden && !marks.cover(in, member)
		assignment.Modified = assignment.Role != model.NoRole && lacksMark
		isBot, err := c.isBot(ctx, member)
		return memberOf(member, isBot, assignment), err
	})
}

func (c *client) SetRepositoryRole(
	ctx context.Context, project tool.ProjectName, repository tool.CodeRepository, account tool.Account, role model.Role, until model.Date,
) error {
	id, wanted, err := c.membershipFor(account, role, until)
	if err != nil {
		return err
	}
	g, err := c.knownGroup(ctx, groupPath(project))
	if err != nil {
		return err
	}
	defer c.memberLocks.Lock(membership{g.source(), id})()
	_, p, err := c.findPart(ctx, g, repository)
	if err != nil {
		return err
	}
	member, err := c.member(ctx, p.route(membersRoute), id)
	if err != nil {
		return repositoryError(err)
	}
	if member == nil || termsOf(member) != wanted {
		if member, err = c.putMemberBelow(ctx, g, p, id, member, wanted); err != nil {
			return err
		}
	}
	return c.markMember(ctx, g, p.source, member)
}

// putMemberBelow changes the present membership, or makes one if that is nil.
func (c *client) putMemberBelow(
	ctx context.Context, g group, p part, id int, present *sdk.GroupMember, wanted terms,
) (member *sdk.GroupMember, err error) {
	defer c.partMembers.At(p.source).Forget()
	err = c.change(ctx, g, c.reaching(ctx, g, p, func() (err error) {
		member, err = c.putMember(ctx, p.source, id, wanted, present != nil)
		return err
	}))
	switch {
	case err == nil:
		return member, confirmTerms(member, wanted)
	case absent(err, noUser):
		return nil, fmt.Errorf("%w: %w", tool.ErrNoAccount, err)
	case tool.HasStatus(err, http.StatusForbidden):
		return nil, fmt.Errorf("%w: see that no group above %s is archived, or forbids adding members to its projects", err, p)
	case !rejected(err, belowInherited):
		return nil, repositoryError(err)
	}
	if present != nil {
		// Ken is Developer of the group and Maintainer here, and is to be Reporter here. He must not stay Maintainer.
		if err := c.change(ctx, g, c.reaching(ctx, g, p, func() error { return c.leave(ctx, p.source, id) })); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("%w: %w", tool.ErrCovered, err)
}

// RemoveRepositoryMember also reaches a repository that has left the group, or has outlasted it.
func (c *client) RemoveRepositoryMember(ctx context.Context, project tool.ProjectName, repository tool.CodeRepository, account tool.Account) error {
	if account.ID == "" {
		return nil
	}
	id, err := userID(account.ID)
	if err != nil {
		return err
	}
	in, err := repositorySource(repository.ID)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	g, err := c.knownGroup(ctx, groupPath(project))
	if errors.Is(err, tool.ErrNotFound) {
		return c.leaveElsewhere(ctx, repository, id)
	}
	if err != nil {
		return err
	}
	below, p, err := c.findPart(ctx, g, repository)
	if errors.Is(err, tool.ErrNotFound) {
		err = c.leaveElsewhere(ctx, repository, id)
	} else if err == nil {
		err = c.endBelow(ctx, g, below, p, "the membership of "+string(account.Login), func() error { return c.leave(ctx, in, id) })
	}
	if err != nil {
		return err
	}
	return c.unmarkMember(ctx, g, membership{in, id})
}

// leaveElsewhere ends a membership in a GitLab project outside the group. It unarchives nothing there.
func (c *client) leaveElsewhere(ctx context.Context, moved tool.CodeRepository, id int) error {
	r, err := c.repositoryByID(ctx, moved.ID)
	if err != nil {
		return tool.IgnoreAbsent(err)
	}
	err = c.leave(ctx, r.part().source, id)
	if barred(err) {
		return fmt.Errorf("%w: %s is no longer in the project's group: end the membership there", err, r.part())
	}
	return err
}
