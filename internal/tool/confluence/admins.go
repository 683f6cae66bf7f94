package confluence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

var (
	// siteAdministration is the global permissions System Administrator and Confluence Administrator.
	siteAdministration = []operation{{"system", "administer"}, {"application", "administer"}}
	useSite            = operation{"application", "use"}
)

// adminRight is how someone administers the site.
type adminRight struct {
	own    []operation
	groups []string
}

// siteRights is what the global permissions say. Rows is empty where the server does not list them.
type siteRights struct {
	rows   []grantRow
	admins map[userKey]adminRight
}

// administrators finds everyone who administers the site, directly or through a group.
// A server that does not list its global permissions shows only the superusers.
func (c *client) administrators(ctx context.Context) (siteRights, error) {
	return c.siteAdmins.Get(func() (siteRights, error) {
		rows, err := rest.Get[[]grantRow](ctx, c.api, "/permissions", nil)
		if err != nil && !lacksRoute(err) {
			return siteRights{}, err
		}
		admins, groups := map[userKey]adminRight{}, []string{superuserGroup}
		for _, row := range rows {
			switch principal := row.Subject; {
			case !slices.Contains(siteAdministration, row.Operation):
			case principal.UserKey != "":
				admins[principal.UserKey] = adminRight{own: append(admins[principal.UserKey].own, row.Operation)}
			case principal.Type == subjectGroup && !slices.Contains(groups, principal.Name):
				groups = append(groups, principal.Name)
			}
		}
		members, err := tool.Each(groups, func(name string) ([]user, error) { return c.groupMembers(ctx, name) })
		for i, inGroup := range members {
			for _, member := range inGroup {
				right := admins[member.Key]
				right.groups = append(right.groups, groups[i])
				admins[member.Key] = right
			}
		}
		return siteRights{rows, admins}, err
	})
}

// adminThrough names what WithdrawAdmin leaves.
func (c *client) adminThrough(right adminRight) string {
	ways := tool.Map(tool.Without(right.groups, []string{superuserGroup}), func(name string) string { return "the group " + name })
	if len(right.own) > 0 && !c.has(withUserUpdates) {
		ways = append(ways, "a global permission of their own, which the API revokes only from Confluence 9.3")
	}
	slices.Sort(ways)
	return strings.Join(ways, " and ")
}

// WithdrawAdmin returns tool.ErrUnsupported for a place among the superusers that comes from a read-only
// directory or through a nested group. Confluence shows neither before it is tried.
func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	defer c.siteAdmins.Forget()
	key := userKey(account.ID)
	site, err := c.administrators(ctx)
	if err != nil {
		return err
	}
	right := site.admins[key]
	if len(right.own) > 0 && c.has(withUserUpdates) {
		if err := c.write(ctx, rest.Request{Method: http.MethodPut, Path: rest.Path("/permissions/user/%s/revoke", key), Body: siteAdministration}); err != nil {
			return err
		}
	}
	if !slices.Contains(right.groups, superuserGroup) {
		return nil
	}
	if err := c.keepUse(ctx, account, site); err != nil {
		return err
	}
	refusal := c.write(ctx, rest.Request{Method: http.MethodDelete, Path: membershipPath(account.Login, superuserGroup)})
	if refusal != nil && !refused(refusal) && !failedInside(refusal) {
		return refusal
	}
	groups, err := c.groupsOf(ctx, key)
	if err == nil && slices.Contains(groups, superuserGroup) {
		return fmt.Errorf("%w: %s stays in the group %s (%s): take them out of it in their directory, or out of the group that is nested in it",
			tool.ErrUnsupported, account.Login, superuserGroup, cmp.Or(refusal, errIgnored).Error())
	}
	return err
}

func membershipPath(login tool.Login, group string) string {
	return rest.Path("/user/%s/group/%s", string(login), group)
}

// keepUse is for someone who can log in only as a superuser. Where it can, it grants
// "Can use" itself, because the default group may open spaces to them.
func (c *client) keepUse(ctx context.Context, account tool.Account, site siteRights) error {
	key := userKey(account.ID)
	groups, err := c.groupsOf(ctx, key)
	groups = tool.Without(groups, []string{superuserGroup})
	letsIn := func(row grantRow) bool {
		return row.Operation == useSite && (row.Subject.UserKey == key || slices.Contains(groups, row.Subject.Name))
	}
	if err != nil || slices.ContainsFunc(site.rows, letsIn) || (len(site.rows) == 0 && len(groups) > 0) {
		return err
	}
	request := rest.Request{Method: http.MethodPut, Path: membershipPath(account.Login, defaultGroup)}
	if c.has(withUserUpdates) {
		request.Path, request.Body = rest.Path("/permissions/user/%s/grant", key), []operation{useSite}
	}
	if err = c.write(ctx, request); refused(err) || failedInside(err) || errors.Is(err, errAbsent) {
		tool.Warn(ctx, fmt.Sprintf("%s cannot log in", account.Login),
			"%s could use Confluence only as an administrator, and was not given ordinary access: %v.", account.Login, err)
		return nil
	}
	return err
}
