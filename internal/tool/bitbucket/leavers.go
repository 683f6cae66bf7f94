package bitbucket

import (
	"context"
	"fmt"
	"net/http"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// maxTracedProjects bounds the requests of a run that locks someone: finding a project's admins takes one each.
const maxTracedProjects = 200

// ResidualAccess names the keys and tokens that the person can have made, since Bitbucket does not tell who did.
func (c *client) ResidualAccess(ctx context.Context, account tool.Account) ([]string, error) {
	person, err := c.user(ctx, account.Login)
	if err != nil {
		return nil, tool.IgnoreAbsent(err)
	}
	places, err := c.personalPlaces(ctx, person)
	if err != nil {
		return nil, err
	}
	keys, err := c.ListProjects(ctx)
	if err != nil {
		return nil, err
	}
	var ways []string
	if len(keys) > maxTracedProjects {
		keys = nil
		ways = append(ways, "any access key or token that they added to a project (there are too many projects to search: devops_audit lists them)")
	}
	administered, err := tool.Gather(keys, func(key tool.ProjectName) ([]place, error) {
		principals, err := c.principalsOf(ctx, projectScope(key))
		if principals[folded(person.Name)].Permission.role() != model.Admin {
			return nil, c.unlessGone(ctx, err)
		}
		return []place{projectPlace(key)}, nil
	})
	if err != nil {
		return nil, err
	}
	grants, err := readGrants(ctx, append(places, administered...), c.accessKeys, c.accessTokens)
	for _, grant := range grants {
		ways = append(ways, fmt.Sprintf("the %s with %s, if they made it (delete it in the settings there)", grant.Subject, grant.Detail))
	}
	return ways, err
}

// personalPlaces are the person's own repositories, among them their forks.
func (c *client) personalPlaces(ctx context.Context, person user) ([]place, error) {
	key := tool.ProjectName("~" + person.Slug)
	repositories, err := list[repository](ctx, c.api, projectScope(key).path+"/repos", nil)
	if tool.HasStatus(err, http.StatusNotFound) {
		// The person has no personal project.
		return nil, nil
	}
	if isUnavailable(err) {
		tool.Warn(ctx, fmt.Sprintf("the repositories of %s are not checked", person.Name),
			"Bitbucket does not show the personal repositories of %s, so their access keys and tokens are not named: %v.", person.Name, err)
		return nil, nil
	}
	return tool.Map(repositories, func(r repository) place {
		return place{scope: r.scope(), name: fmt.Sprintf("repository %s/%s", key, r.Slug)}
	}), err
}
