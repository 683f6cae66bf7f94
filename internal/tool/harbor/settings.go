package harbor

import (
	"context"
	"strings"

	"github.com/goharbor/go-client/pkg/sdk/v2.0/client/configure"
	"github.com/goharbor/go-client/pkg/sdk/v2.0/models"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const authenticationPage = "Administration > Configuration > Authentication"

var (
	selfRegistration = tool.RiskySetting{
		Name:   "self_registration",
		Risk:   "Anyone who reaches Harbor can make an account, under the name and e-mail address of someone who has none yet.",
		Remedy: "Switch off " + authenticationPage + " > Allow Self-Registration.",
	}
	emptyGroupFilter = tool.RiskySetting{
		Name:   "empty_group_filter",
		Risk:   "Without a group filter Harbor looks up nobody's groups, so a group's role gives its people nothing.",
		Remedy: "Set " + authenticationPage + " > LDAP Group Filter, for example to objectclass=groupOfNames.",
	}
	emptyGroupsClaim = tool.RiskySetting{
		Name:   "empty_groups_claim",
		Risk:   "Without a group claim Harbor learns nobody's groups, so a group's role gives its people nothing.",
		Remedy: "Set " + authenticationPage + " > Group Claim Name, for example to groups.",
	}
	chosenUsernames = tool.RiskySetting{
		Name:   "chosen_usernames",
		Risk:   "People choose their own username at their first log-in, also that of someone who has not logged in yet.",
		Remedy: "Switch on " + authenticationPage + " > Automatic onboarding, and set Username Claim.",
	}
)

// authSettings are the settings of the directory or identity provider that bear on access.
type authSettings struct {
	// adminGroups are the groups whose people are system administrators.
	adminGroups []string
	// withoutGroups is set if log-ins bring no groups.
	withoutGroups   *tool.RiskySetting
	chosenUsernames bool
}

// The keys that authSettings is read from, for a warning that they cannot be read.
var (
	adminGroupKeys = map[authMode]string{
		ldapAuth:  "ldap_group_admin_dn",
		oidcAuth:  "oidc_admin_group",
		proxyAuth: "http_authproxy_admin_groups",
	}
	riskyKeys = map[authMode]string{
		ldapAuth: "ldap_group_search_filter",
		oidcAuth: "oidc_groups_claim and oidc_auto_onboard",
	}
)

// readAuthSettings is empty for a robot: the right to read the configuration cannot be granted.
func (c *client) readAuthSettings(ctx context.Context) (authSettings, error) {
	if c.authMode == databaseAuth || c.isRobot() {
		return authSettings{}, nil
	}
	return c.authSettings.Get(func() (authSettings, error) {
		answer, err := c.api.settings.GetConfigurations(ctx, &configure.GetConfigurationsParams{})
		if err != nil {
			return authSettings{}, err
		}
		return authSettingsIn(answer.Payload, c.authMode), nil
	})
}

func authSettingsIn(all *models.ConfigurationsResponse, mode authMode) (settings authSettings) {
	var adminGroups []string
	switch mode {
	case ldapAuth:
		adminGroups = []string{textOf(all.LdapGroupAdminDn)}
		if textOf(all.LdapGroupSearchFilter) == "" {
			settings.withoutGroups = &emptyGroupFilter
		}
	case oidcAuth:
		adminGroups = []string{textOf(all.OIDCAdminGroup)}
		if textOf(all.OIDCGroupsClaim) == "" {
			settings.withoutGroups = &emptyGroupsClaim
		}
		settings.chosenUsernames = all.OIDCAutoOnboard == nil || !all.OIDCAutoOnboard.Value
	case proxyAuth:
		adminGroups = strings.Split(textOf(all.HTTPAuthproxyAdminGroups), ",")
	case databaseAuth:
	}
	settings.adminGroups = tool.Without(tool.Map(adminGroups, strings.TrimSpace), []string{""})
	return settings
}

func textOf(setting *models.StringConfigItem) string {
	if setting == nil {
		return ""
	}
	return setting.Value
}

func (c *client) RiskySettings(ctx context.Context) (risks []tool.RiskySetting, err error) {
	if c.authMode == databaseAuth {
		return c.riskOfSelfRegistration(ctx)
	}
	if keys := riskyKeys[c.authMode]; keys != "" && c.isRobot() {
		tool.Warn(ctx, "Harbor's settings are not checked",
			"Harbor lets no robot read %s. Look under %s, or audit as a system administrator.", keys, authenticationPage)
	}
	settings, err := c.readAuthSettings(ctx)
	if settings.withoutGroups != nil {
		risks = append(risks, *settings.withoutGroups)
	}
	if settings.chosenUsernames {
		risks = append(risks, chosenUsernames)
	}
	return risks, err
}

func (c *client) riskOfSelfRegistration(ctx context.Context) ([]tool.RiskySetting, error) {
	info, err := c.systemInfo(ctx)
	if err != nil || info.SelfRegistration == nil || !*info.SelfRegistration {
		return nil, err
	}
	return []tool.RiskySetting{selfRegistration}, nil
}

// warnIfGroupsGiveNothing does not refuse: the group's role starts to work as soon as the setting is made.
func (c *client) warnIfGroupsGiveNothing(ctx context.Context) error {
	settings, err := c.readAuthSettings(ctx)
	if risk := settings.withoutGroups; risk != nil {
		tool.Warn(ctx, "Groups give nothing", "%s %s", risk.Risk, risk.Remedy)
	}
	return err
}
