package nexus

import (
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

var (
	anonymousReads = tool.RiskySetting{
		Name:   "anonymous_access",
		Risk:   "Anonymous access is on with a role that opens whole repositories, so anyone reaches the projects in them without logging in.",
		Remedy: "Switch it off under Administration > Security > Anonymous Access, or take that role from the anonymous user.",
	}
	defaultRoleReads = tool.RiskySetting{
		Name:   "default_role",
		Risk:   "The default role opens whole repositories, so everyone who logs in reaches the projects in them.",
		Remedy: "Disable Default Role under Administration > System > Capabilities, or choose a role without such privileges there.",
	}
)

func (c *client) RiskySettings(ctx context.Context) (risky []tool.RiskySetting, err error) {
	known, err := c.readCatalog(ctx)
	if err != nil {
		return nil, err
	}
	all, err := c.readRepositories(ctx)
	if err != nil {
		return nil, err
	}
	opensRepository := func(roles ...string) bool {
		_, privileges := known.expand(roles...)
		return slices.ContainsFunc(privileges, all.bypassesSelectors)
	}
	visitors, err := c.visitorsRoles(ctx)
	if err != nil {
		return nil, err
	}
	if opensRepository(visitors...) {
		risky = append(risky, anonymousReads)
	}
	given, err := c.readDefaultRole(ctx)
	if err != nil {
		return nil, err
	}
	if given.active && given.id == "" {
		tool.Warn(ctx, "the setting default_role cannot be read",
			"This version's API does not name the default role. Check that it opens no repository, under Administration > System > Capabilities.")
	}
	if opensRepository(given.id) {
		risky = append(risky, defaultRoleReads)
	}
	return risky, nil
}

// bypassesSelectors reports a privilege on all of a hosted repository. One on a proxy, as of Maven Central, opens no project.
func (all repositories) bypassesSelectors(p privilege) bool {
	if p.Type != viewType && p.Type != wildcardType {
		return false
	}
	isHosted := func(name string) bool { return name == "*" || all[name].Type == hostedType }
	return slices.ContainsFunc(p.repositories(), func(name string) bool { return slices.ContainsFunc(all.behind(name), isHosted) })
}

// visitorsRoles are the anonymous user's, while anonymous access is on.
func (c *client) visitorsRoles(ctx context.Context) (roles []string, err error) {
	anonymous, err := c.readAnonymous(ctx)
	if err != nil || !anonymous.Enabled {
		return nil, err
	}
	err = c.readDirectory(ctx, func(d *directory) { roles = d.people[anonymous.User].roles() })
	return roles, err
}
