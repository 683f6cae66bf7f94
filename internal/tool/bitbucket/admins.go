package bitbucket

import (
	"context"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

type administrator struct {
	login tool.Login
	level permission
}

// administrators are keyed by folded login.
type administrators map[string]administrator

func (c *client) administrators(ctx context.Context) (administrators, error) {
	return c.admins.Get(func() (administrators, error) {
		levels := []permission{globalAdmin, systemAdmin}
		principals, err := tool.Each(levels, func(level permission) ([]user, error) { return c.usersWith(ctx, level) })
		admins := administrators{}
		for i, people := range principals {
			for _, person := range people {
				admins[folded(person.Name)] = administrator{login: person.Name, level: levels[i]}
			}
		}
		return admins, err
	})
}

// outranksSelf foresees the documented refusal to change someone with a higher global permission.
func (c *client) outranksSelf(admins administrators, login tool.Login) bool {
	return admins[folded(login)].level.exceeds(admins[folded(c.self)].level)
}

func (c *client) isAdminGroup(name string) bool {
	return slices.ContainsFunc(c.adminGroups, func(group string) bool { return strings.EqualFold(group, name) })
}

// suspendsAdmin reports whether undoing the record would make an administrator.
func (c *client) suspendsAdmin(taken lockRecord) bool {
	return taken.permission.administers() || c.isAdminGroup(taken.group)
}

// adminThrough names what WithdrawAdmin cannot take from an administrator. Bitbucket has no stock group for them.
func (c *client) adminThrough(ctx context.Context, admins administrators, login tool.Login) (string, error) {
	switch {
	case !c.administers:
		return "a global permission that these credentials cannot change", nil
	case c.outranksSelf(admins, login):
		return "the permission System admin, which the provisioning account lacks", nil
	case len(c.adminGroups) == 0:
		return "", nil
	}
	groups, err := c.groupsOf(ctx, login)
	if err != nil {
		return "", err
	}
	var ways []string
	for _, group := range groups {
		if c.isAdminGroup(group.Name) {
			ways = append(ways, "the group "+group.Name)
		}
	}
	if len(ways) > 0 {
		return strings.Join(ways, " and "), nil
	}
	direct, err := c.grantOf(ctx, serverScope, login)
	if err != nil || direct.administers() {
		return "", err
	}
	return "a group that is nested in " + strings.Join(c.adminGroups, " or "), nil
}

// WithdrawAdmin leaves a bare licence, both of what the person has and of what an unlock would give back.
func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	if account.Login.Is(c.self) {
		return errOwnAccount
	}
	admins, err := c.administrators(ctx)
	if err != nil || !c.administers || c.outranksSelf(admins, account.Login) {
		return err
	}
	observed, err := c.entitlementsOf(ctx, account.Login)
	if err != nil {
		return err
	}
	defer c.forgetStandings()
	if observed.direct.administers() {
		if err := c.grant(ctx, serverScope, observed.person.Name, licensedUser); err != nil {
			return err
		}
	}
	suspended := slices.DeleteFunc(slices.Clone(observed.records), func(taken lockRecord) bool { return !c.suspendsAdmin(taken) })
	if len(suspended) == 0 {
		return nil
	}
	if err := c.addRecords(ctx, observed, []string{permissionEntry(licensedUser)}); err != nil {
		return err
	}
	return c.dropRecords(ctx, observed.person, suspended)
}
