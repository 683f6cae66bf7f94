package bitbucket

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// revokeEverywhere looks through all projects and repositories: no route lists one person's grants.
func (c *client) revokeEverywhere(ctx context.Context, login tool.Login) error {
	var keys []tool.ProjectName
	var repositories []repository
	err := tool.Together(
		func() (err error) { keys, err = c.ListProjects(ctx); return err },
		func() (err error) { repositories, err = c.allRepositories(ctx); return err },
	)
	if err != nil {
		return err
	}
	scopes := append(tool.Map(repositories, repository.scope), tool.Map(keys, projectScope)...)
	return attemptAll(scopes, func(on scope) error {
		principals, err := c.principalsOf(ctx, on)
		if observed, holds := principals[folded(login)]; holds {
			return c.revokeWithMark(ctx, on, login, observed.User.identity())
		}
		return c.unlessGone(ctx, err)
	})
}

// place is a scope, and how a finding names it.
type place struct {
	scope
	name string
	// repository is empty for a project.
	repository repository
}

func projectPlace(key tool.ProjectName) place {
	return place{scope: projectScope(key), name: "project " + string(key)}
}

func (r repository) place() place {
	return place{scope: r.scope(), name: "repository " + r.Slug, repository: r}
}

func (r repository) code() tool.CodeRepository {
	return tool.CodeRepository{ID: r.identity(), Name: r.Slug}
}

type grantReader func(context.Context, place) ([]tool.Grant, error)

// readGrants runs every reader at every place. A repository that is deleted meanwhile has no grants.
func readGrants(ctx context.Context, places []place, readers ...grantReader) ([]tool.Grant, error) {
	return tool.Gather(places, func(at place) ([]tool.Grant, error) {
		return tool.Gather(readers, func(read grantReader) ([]tool.Grant, error) {
			grants, err := read(ctx, at)
			if errors.Is(err, errNoRepository) {
				return nil, nil
			}
			return grants, err
		})
	})
}

func (c *client) OtherGrants(ctx context.Context, key tool.ProjectName) ([]tool.Grant, error) {
	repositories, err := c.repositories(ctx, key)
	if err != nil {
		return nil, err
	}
	below := tool.Map(repositories, repository.place)
	var anywhere, personal, forks, public []tool.Grant
	err = tool.Together(
		func() (err error) {
			anywhere, err = readGrants(ctx, append([]place{projectPlace(key)}, below...), c.groupGrants, c.accessKeys, c.accessTokens, c.webhooks)
			return err
		},
		func() (err error) { personal, err = readGrants(ctx, below, c.personalGrants); return err },
		func() (err error) { forks, err = c.forks(ctx, repositories); return err },
	)
	if err != nil {
		return nil, c.asAbsence(ctx, err)
	}
	for _, r := range repositories {
		if r.Public {
			public = append(public, publicAccess(r.place().name))
		}
	}
	return slices.Concat(anywhere, personal, forks, public), nil
}

func publicAccess(to string) tool.Grant {
	return tool.Grant{Kind: tool.PublicAccess, Subject: "anonymous users", Detail: "public access to " + to}
}

func (at place) grant(kind tool.GrantKind, subject string, observed permission) tool.Grant {
	return tool.Grant{Kind: kind, Subject: subject, Level: observed.role(), Detail: fmt.Sprintf("%s on %s", observed, at.name)}
}

func (c *client) personalGrants(ctx context.Context, at place) ([]tool.Grant, error) {
	principals, err := list[userGrant](ctx, c.api, at.usersPath(), nil)
	if err != nil {
		return nil, err
	}
	return c.userGrants(ctx, at, slices.DeleteFunc(principals, func(observed userGrant) bool { return observed.User.Name.Is(c.self) }))
}

func (c *client) groupGrants(ctx context.Context, at place) ([]tool.Grant, error) {
	principals, err := list[groupGrant](ctx, c.api, at.groupsPath(), nil)
	return tool.Map(principals, at.groupGrant), err
}

// userGrants describes people's permissions on a repository.
func (c *client) userGrants(ctx context.Context, at place, principals []userGrant) ([]tool.Grant, error) {
	return tool.Each(principals, func(observed userGrant) (grant tool.Grant, err error) {
		grant = at.grant(tool.RepositoryGrant, "", observed.Permission)
		grant.Login = observed.User.Name
		grant.Repository = at.repository.code()
		grant.Ref = observed.User.identity()
		grant.Managed, err = c.hasMark(ctx, markOf(at.repository, observed.User.identity(), observed.Permission))
		return grant, err
	})
}

func (at place) groupGrant(observed groupGrant) tool.Grant {
	grant := at.grant(tool.GroupGrant, observed.Group.Name, observed.Permission)
	grant.Group = observed.name()
	if at.isProject() {
		grant.OnProject = checkGroupName(observed.name()) == nil
		return grant
	}
	grant.Repository = at.repository.code()
	grant.Ref = observed.Group.Name
	return grant
}

func warnIfUnavailable(ctx context.Context, err error, what string) error {
	if !isUnavailable(err) || isAbsence(err) {
		return err
	}
	tool.Warn(ctx, what+" are not checked", "The %s of projects and repositories are not checked: the feature is off, or these credentials may not list them.", what)
	return nil
}
