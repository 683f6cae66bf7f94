package nexus

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (k *catalog) grantsAll(roles ...string) bool {
	_, privileges := k.expand(roles...)
	return slices.ContainsFunc(privileges, privilege.grantsAll)
}

func (p privilege) grantsAll() bool {
	return p.Type == wildcardType && slices.Contains([]string{"", "nexus"}, strings.TrimRight(p.Pattern, ":*"))
}

// withdrawable spares a project's role that was widened: it is a membership, and the project's repair narrows it.
func (k *catalog) withdrawable(role string) bool { return k.grantsAll(role) && !k.isProjectRole(role) }

func (k *catalog) adminThrough(p person) string {
	var ways []string
	for _, u := range p {
		for _, group := range u.Groups {
			if k.grantsAll(group) {
				ways = append(ways, "the group "+group)
			}
		}
		for _, role := range u.Roles {
			if k.grantsAll(role) && !k.withdrawable(role) {
				ways = append(ways, "the project role "+role)
			}
		}
	}
	slices.Sort(ways)
	return list(slices.Compact(ways))
}

func (c *client) WithdrawAdmin(ctx context.Context, account tool.Account) error {
	if userID(account.ID) == c.self {
		return fmt.Errorf("%s is the provisioning account, which needs the role %s", c.self, adminRole)
	}
	known, err := c.readCatalog(ctx)
	if err != nil {
		return err
	}
	return c.revoke(ctx, userID(account.ID), known.withdrawable)
}
