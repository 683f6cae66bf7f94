package harborsim

import "time"

type systemInfo struct {
	AuthMode         AuthMode `json:"auth_mode"`
	Banner           string   `json:"banner_message"`
	OIDCProvider     string   `json:"oidc_provider_name"`
	PrimaryAuthMode  bool     `json:"primary_auth_mode"`
	SelfRegistration bool     `json:"self_registration"`
	Version          string   `json:"harbor_version,omitempty"`
	*protectedInfo
}

type protectedInfo struct {
	Now                 time.Time `json:"current_time"`
	ExternalURL         string    `json:"external_url"`
	RegistryURL         string    `json:"registry_url"`
	HasCARoot           bool      `json:"has_ca_root"`
	Notifications       bool      `json:"notification_enable"`
	CreationRestriction string    `json:"project_creation_restriction"`
	ReadOnly            bool      `json:"read_only"`
	StorageProvider     string    `json:"registry_storage_provider_name"`
}

func (s *Server) getSystemInfo(c *call) (reply, error) {
	info := systemInfo{AuthMode: s.options.AuthMode, SelfRegistration: s.settings.selfRegistration}
	// Up to 2.12 anyone is told the version.
	if c.caller.known() || s.minor <= 12 {
		info.Version = s.options.Version
	}
	if c.caller.known() {
		info.protectedInfo = &protectedInfo{
			Now: s.now(), ExternalURL: "http://" + c.Host, RegistryURL: c.Host, Notifications: true,
			CreationRestriction: s.settings.creationRestriction, ReadOnly: s.settings.readOnly, StorageProvider: "filesystem",
		}
	}
	return document(info)
}

func (s *Server) getStatistics(c *call) (reply, error) {
	if err := c.caller.requireLogin(); err != nil {
		return reply{}, err
	}
	var statistics struct {
		PrivateProjects     int   `json:"private_project_count"`
		PrivateRepositories int   `json:"private_repo_count"`
		PublicProjects      int   `json:"public_project_count"`
		PublicRepositories  int   `json:"public_repo_count"`
		Projects            int   `json:"total_project_count"`
		Repositories        int   `json:"total_repo_count"`
		Storage             int64 `json:"total_storage_consumption"`
	}
	for _, p := range s.projects {
		switch {
		case p.public():
			statistics.PublicProjects++
			statistics.PublicRepositories += len(p.repositories)
		case s.can(c.caller, p, right{".", "read"}):
			statistics.PrivateProjects++
			statistics.PrivateRepositories += len(p.repositories)
		}
		if c.caller.sysadmin() {
			statistics.Projects++
			statistics.Repositories += len(p.repositories)
			statistics.Storage += p.used()
		}
	}
	return document(statistics)
}

type configItem[T any] struct {
	Value    T    `json:"value"`
	Editable bool `json:"editable"`
}

func (s *Server) getConfigurations(c *call) (reply, error) {
	if err := c.caller.requireInSystem("configuration", "read"); err != nil {
		return reply{}, err
	}
	return document(struct {
		AuthMode            configItem[AuthMode] `json:"auth_mode"`
		ReadOnly            configItem[bool]     `json:"read_only"`
		Quotas              configItem[bool]     `json:"quota_per_project_enable"`
		DefaultLimit        configItem[int64]    `json:"storage_per_project"`
		CreationRestriction configItem[string]   `json:"project_creation_restriction"`
		AdminGroupDN        configItem[string]   `json:"ldap_group_admin_dn"`
		SelfRegistration    configItem[bool]     `json:"self_registration"`
		GroupFilter         configItem[string]   `json:"ldap_group_search_filter"`
		GroupsClaim         configItem[string]   `json:"oidc_groups_claim"`
		AutoOnboard         configItem[bool]     `json:"oidc_auto_onboard"`
	}{
		configItem[AuthMode]{s.options.AuthMode, len(s.listedUsers) == 0},
		configItem[bool]{s.settings.readOnly, true},
		configItem[bool]{s.settings.quotas, true},
		configItem[int64]{s.settings.defaultLimit, true},
		configItem[string]{s.settings.creationRestriction, true},
		configItem[string]{s.settings.adminGroupDN, true},
		configItem[bool]{s.settings.selfRegistration, true},
		configItem[string]{s.settings.groupFilter, true},
		configItem[string]{s.settings.groupsClaim, true},
		configItem[bool]{s.settings.autoOnboard, true},
	})
}

func (s *Server) putConfigurations(c *call) (reply, error) {
	if err := c.caller.requireInSystem("configuration", "update"); err != nil {
		return reply{}, err
	}
	change, err := decode[struct {
		AuthMode            *AuthMode `json:"auth_mode"`
		ReadOnly            *bool     `json:"read_only"`
		Quotas              *bool     `json:"quota_per_project_enable"`
		DefaultLimit        *int64    `json:"storage_per_project"`
		CreationRestriction *string   `json:"project_creation_restriction"`
		AdminGroupDN        *string   `json:"ldap_group_admin_dn"`
		SelfRegistration    *bool     `json:"self_registration"`
		GroupFilter         *string   `json:"ldap_group_search_filter"`
		GroupsClaim         *string   `json:"oidc_groups_claim"`
		AutoOnboard         *bool     `json:"oidc_auto_onboard"`
	}](c, "configurations")
	if err != nil {
		return reply{}, err
	}
	if change.AuthMode != nil && *change.AuthMode != s.options.AuthMode && len(s.listedUsers) > 0 {
		return reply{}, badRequest("the auth mode cannot be modified as new users have been inserted into database")
	}
	assign(&s.options.AuthMode, change.AuthMode)
	assign(&s.settings.readOnly, change.ReadOnly)
	assign(&s.settings.quotas, change.Quotas)
	assign(&s.settings.defaultLimit, change.DefaultLimit)
	assign(&s.settings.creationRestriction, change.CreationRestriction)
	assign(&s.settings.adminGroupDN, change.AdminGroupDN)
	assign(&s.settings.selfRegistration, change.SelfRegistration)
	assign(&s.settings.groupFilter, change.GroupFilter)
	assign(&s.settings.groupsClaim, change.GroupsClaim)
	assign(&s.settings.autoOnboard, change.AutoOnboard)
	return done()
}

func assign[T any](target, value *T) {
	if value != nil {
		*target = *value
	}
}
