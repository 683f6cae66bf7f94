package bitbucket

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// forks lists the copies of private repositories outside their project. Fork syncing keeps those up to date.
func (c *client) forks(ctx context.Context, repositories []repository) ([]tool.Grant, error) {
	return tool.Gather(repositories, func(origin repository) (grants []tool.Grant, err error) {
		if origin.Public || origin.Project.Public {
			return nil, nil
		}
		forks, err := list[repository](ctx, c.api, origin.scope().path+"/forks", nil)
		for _, fork := range forks {
			if fork.Project.Key.Is(origin.Project.Key) {
				continue
			}
			grant := tool.Grant{
				Kind: tool.Fork, Level: model.Viewer, Repository: origin.code(),
				Detail: fmt.Sprintf("the fork %s/%s of repository %s", fork.Project.Key, fork.Slug, origin.Slug),
			}
			if owner := fork.Project.Owner; owner != nil {
				grant.Login = owner.Name
			} else {
				grant.Subject, grant.PrincipalKind = "project "+string(fork.Project.Key), model.GroupPrincipal
			}
			grants = append(grants, grant)
		}
		return grants, c.unlessGone(ctx, err)
	})
}

type webhook struct {
	ID     int    `json:"id"`
	Name   string `json:"name"`
	URL    string `json:"url"`
	Active bool   `json:"active"`
}

func (w webhook) identity() string { return strconv.Itoa(w.ID) }

// host leaves out the rest of the URL, which often contains a secret.
func (w webhook) host() string {
	if address, err := url.Parse(w.URL); err == nil && address.Host != "" {
		return address.Host
	}
	return "another server"
}

func (c *client) webhooks(ctx context.Context, at place) (grants []tool.Grant, err error) {
	hooks, err := list[webhook](ctx, c.api, at.path+"/webhooks", nil)
	for _, hook := range hooks {
		if hook.Active {
			grants = append(grants, tool.Grant{
				Kind: tool.Fork, Subject: fmt.Sprintf("webhook %q", hook.Name), PrincipalKind: model.KeyPrincipal, Level: model.Viewer,
				Detail: fmt.Sprintf("events of %s sent to %s", at.name, hook.host()),
			})
		}
	}
	if at.isProject() && !isAbsence(err) {
		// A server without the route has no webhooks on projects.
		err = unless(err, http.StatusNotFound)
	}
	return grants, warnIfUnavailable(ctx, err, "webhooks")
}
