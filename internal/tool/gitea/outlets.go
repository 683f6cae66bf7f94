package gitea

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// outletsOf lists the ways to a project's content that need no membership: keys, hooks, mirrors, forks and offered transfers.
func (c *client) outletsOf(ctx context.Context, org *sdk.Organization) ([]tool.Grant, error) {
	key := keyOfOrg(org)
	return c.memory(key).outlets.Get(func() ([]tool.Grant, error) {
		return gatherGrants(
			func() ([]tool.Grant, error) {
				hooks, err := list(c, hookID, func(page sdk.ListOptions) ([]*sdk.Hook, *sdk.Response, error) {
					return c.api(ctx).ListOrgHooks(org.Name, sdk.ListHooksOptions{ListOptions: page})
				})
				return describeHooks(hooks, "all repositories", err)
			},
			func() ([]tool.Grant, error) {
				repositories, err := c.knownRepositories(ctx, key)
				if err != nil {
					return nil, err
				}
				return tool.Gather(repositories, func(repository *sdk.Repository) ([]tool.Grant, error) {
					return gatherGrants(
						func() ([]tool.Grant, error) { return c.attachedTo(ctx, repository) },
						func() ([]tool.Grant, error) { return c.copiesOf(ctx, org, repository) },
					)
				})
			},
		)
	})
}

func gatherGrants(reads ...func() ([]tool.Grant, error)) ([]tool.Grant, error) {
	return tool.Gather(reads, func(read func() ([]tool.Grant, error)) ([]tool.Grant, error) { return read() })
}

// attachedTo lists what a repository's administrator can add that works without them. No counter shows any of it.
func (c *client) attachedTo(ctx context.Context, repository *sdk.Repository) ([]tool.Grant, error) {
	return c.attachments.At(repository.ID).Get(func() ([]tool.Grant, error) {
		return gatherGrants(
			func() ([]tool.Grant, error) { return c.deployKeys(ctx, repository) },
			func() ([]tool.Grant, error) {
				hooks, err := listBelow(ctx, c, repository, hookID, func(owner, name string, page sdk.ListOptions) ([]*sdk.Hook, *sdk.Response, error) {
					return c.api(ctx).ListRepoHooks(owner, name, sdk.ListHooksOptions{ListOptions: page})
				})
				return describeHooks(hooks, "repository "+repository.Name, err)
			},
			func() ([]tool.Grant, error) { return c.pushMirrors(ctx, repository) },
		)
	})
}

// leftIn is for a repository whose administrator goes. It adds the runners, which get the code and every secret
// of a job, rotated ones too. Audits leave them out, since they would cost each plan a request a repository.
func (c *client) leftIn(ctx context.Context, repository *sdk.Repository) ([]tool.Grant, error) {
	return gatherGrants(
		func() ([]tool.Grant, error) { return c.attachedTo(ctx, repository) },
		func() ([]tool.Grant, error) { return c.runners(ctx, repository) },
	)
}

func (c *client) runners(ctx context.Context, repository *sdk.Repository) ([]tool.Grant, error) {
	runners, err := listBelow(ctx, c, repository, func(runner *sdk.ActionRunner) int64 { return runner.ID },
		func(owner, name string, page sdk.ListOptions) ([]*sdk.ActionRunner, *sdk.Response, error) {
			listed, response, err := c.api(ctx).ListRepoActionRunners(owner, name, sdk.ListActionRunnersOptions{ListOptions: page})
			if err != nil {
				return nil, response, err
			}
			return listed.Runners, response, nil
		})
	// Older servers lack the route.
	if tool.HasStatus(err, http.StatusNotFound) {
		return nil, nil
	}
	return tool.Map(runners, func(runner *sdk.ActionRunner) tool.Grant {
		return tool.Grant{Kind: tool.Fork, Subject: "Actions runner " + runner.Name, PrincipalKind: model.KeyPrincipal, Detail: "the jobs of repository " + repository.Name}
	}), err
}

func (c *client) deployKeys(ctx context.Context, repository *sdk.Repository) ([]tool.Grant, error) {
	keys, err := listBelow(ctx, c, repository, func(key *sdk.DeployKey) int64 { return key.ID },
		func(owner, name string, page sdk.ListOptions) ([]*sdk.DeployKey, *sdk.Response, error) {
			return c.api(ctx).ListDeployKeys(owner, name, sdk.ListDeployKeysOptions{ListOptions: page})
		})
	return tool.Map(keys, func(key *sdk.DeployKey) tool.Grant {
		access := sdk.AccessModeWrite
		if key.ReadOnly {
			access = sdk.AccessModeRead
		}
		return tool.Grant{
			Kind: tool.RepositoryGrant, Subject: "deploy key " + key.Title, PrincipalKind: model.KeyPrincipal,
			Detail: fmt.Sprintf("%s on repository %s", access, repository.Name),
		}
	}), err
}

func hookID(hook *sdk.Hook) int64 { return hook.ID }

func describeHooks(hooks []*sdk.Hook, scope string, err error) (grants []tool.Grant, _ error) {
	// So answers a server with DISABLE_WEBHOOKS, which sends none.
	if isSwitchedOff(err, http.StatusForbidden) {
		return nil, nil
	}
	for _, hook := range hooks {
		if hook.Active {
			grants = append(grants, tool.Grant{
				Kind: tool.Fork, Subject: "webhook to " + hostOf(hook.Config["url"]), PrincipalKind: model.KeyPrincipal, Detail: "the events of " + scope,
			})
		}
	}
	return grants, err
}

func (c *client) pushMirrors(ctx context.Context, repository *sdk.Repository) ([]tool.Grant, error) {
	mirrors, err := listBelow(ctx, c, repository, func(mirror *sdk.PushMirrorResponse) string { return mirror.RemoteName }, c.api(ctx).ListPushMirrors)
	// So answers a server with mirrors switched off.
	if isSwitchedOff(err, http.StatusBadRequest) {
		return nil, nil
	}
	return tool.Map(mirrors, func(mirror *sdk.PushMirrorResponse) tool.Grant {
		return tool.Grant{
			Kind: tool.Fork, Subject: "push mirror to " + hostOf(mirror.RemoteAddress), PrincipalKind: model.KeyPrincipal,
			Detail: "every commit of repository " + repository.Name,
		}
	}), err
}

// hostOf leaves out the rest of a URL, which often contains a secret.
func hostOf(address string) string {
	if parsed, err := url.Parse(address); err == nil && parsed.Host != "" {
		return parsed.Host
	}
	return "an unreadable address"
}

// copiesOf names who can take a repository, or go on reading one that is not open to all:
// "Sync fork" does not ask whether they may still read the original.
func (c *client) copiesOf(ctx context.Context, org *sdk.Organization, repository *sdk.Repository) ([]tool.Grant, error) {
	var grants []tool.Grant
	var err error
	if repository.Private || org.Visibility != string(sdk.VisibleTypePublic) {
		grants, err = c.forksOf(ctx, repository, repository)
	}
	if transfer := repository.RepoTransfer; err == nil && transfer != nil && transfer.Recipient != nil {
		var offer tool.Grant
		offer, err = c.grantTo(ctx, transfer.Recipient, "an offer to take over repository "+repository.Name)
		grants = append(grants, offer)
	}
	return grants, err
}

// forksOf includes the forks of forks.
func (c *client) forksOf(ctx context.Context, original, parent *sdk.Repository) ([]tool.Grant, error) {
	if parent.Forks == 0 {
		return nil, nil
	}
	forks, err := listBelow(ctx, c, parent, repositoryID, func(owner, name string, page sdk.ListOptions) ([]*sdk.Repository, *sdk.Response, error) {
		return c.api(ctx).ListForks(owner, name, sdk.ListForksOptions{ListOptions: page})
	})
	if err != nil {
		return nil, err
	}
	forks = slices.DeleteFunc(forks, func(fork *sdk.Repository) bool { return fork.Owner.ID == original.Owner.ID })
	return tool.Gather(forks, func(fork *sdk.Repository) ([]tool.Grant, error) {
		grant, err := c.grantTo(ctx, fork.Owner, fmt.Sprintf("new commits of repository %s, through the fork %s", original.Name, fork.FullName))
		if err != nil {
			return nil, err
		}
		grant.Level = model.Viewer
		grant.Repository = toCodeRepository(original)
		further, err := c.forksOf(ctx, original, fork)
		return append([]tool.Grant{grant}, further...), err
	})
}

// grantTo names a repository's owner, who may be an organization.
func (c *client) grantTo(ctx context.Context, owner *sdk.User, detail string) (tool.Grant, error) {
	org, err := c.orgs.Get(ctx, keyOf(tool.ProjectName(owner.UserName)))
	if org != nil {
		return tool.Grant{Kind: tool.Fork, Subject: "organization " + org.Name, PrincipalKind: model.GroupPrincipal, Detail: detail}, err
	}
	return tool.Grant{Kind: tool.Fork, Login: tool.Login(owner.UserName), Detail: detail}, err
}
