package bitbucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// restriction is a branch permission. The groups that it names are exempt from it.
type restriction struct {
	ID      int              `json:"id"`
	Type    string           `json:"type"`
	Groups  []tool.GroupName `json:"groups"`
	Matcher struct {
		DisplayID string `json:"displayId"`
	} `json:"matcher"`
	Scope struct {
		Type string `json:"type"`
	} `json:"scope"`
}

func (r restriction) identity() string { return strconv.Itoa(r.ID) }

// reservedActions word what each type of restriction leaves to those who are exempt.
var reservedActions = map[string]string{
	"read-only":         "push to",
	"pull-request-only": "push without a pull request to",
	"fast-forward-only": "rewrite the history of",
	"no-deletes":        "delete",
	"no-creates":        "create",
}

func (c *client) Rules(ctx context.Context, key tool.ProjectName) ([]tool.Rule, error) {
	repositories, err := c.knownRepositories(ctx, key)
	if err != nil {
		return nil, err
	}
	places := append([]place{projectPlace(key)}, tool.Map(repositories, repository.place)...)
	rules, err := tool.Gather(places, func(at place) ([]tool.Rule, error) { return c.rulesAt(ctx, at) })
	return rules, c.asAbsence(ctx, err)
}

func (c *client) rulesAt(ctx context.Context, at place) (rules []tool.Rule, err error) {
	restrictions, err := list[restriction](ctx, c.site, "/rest/branch-permissions/latest"+at.path+"/restrictions", nil)
	if errors.Is(err, errNoRepository) {
		return nil, nil
	}
	for _, r := range restrictions {
		inherited := !at.isProject() && r.Scope.Type == "PROJECT"
		if inherited || len(r.Groups) == 0 {
			continue
		}
		action := cmp.Or(reservedActions[r.Type], "pass the restriction "+r.Type+" on")
		where := cmp.Or(at.repository.Slug, "every repository")
		rules = append(rules, tool.Rule{Description: fmt.Sprintf("%s %s in %s", action, r.Matcher.DisplayID, where), Groups: r.Groups})
	}
	return rules, warnIfUnavailable(ctx, err, "branch permissions")
}
