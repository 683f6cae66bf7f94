package harbor_test

import (
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/harborsim"
	"github.com/devops/terraform-provider-devops/internal/sandbox/simtest"
	"github.com/devops/terraform-provider-devops/internal/tool/harbor"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]harborsim.Options{
		"stock":                   {},
		"robot":                   {Robot: true},
		"robot on 2.12":           {Robot: true, Version: "v2.12.0-9da38ae0"},
		"2.8":                     {Version: "v2.8.2-d4c34dcc"},
		"2.8 hiding missing ones": {Version: "v2.8.2-d4c34dcc", HidesMissingProjects: true},
		"quotas off":              {QuotasOff: true},
		"robot with quotas off":   {Robot: true, QuotasOff: true},
		"LDAP":                    {AuthMode: harborsim.LDAPAuth},
		"robot with LDAP":         {AuthMode: harborsim.LDAPAuth, Robot: true},
		"robot with OIDC":         {AuthMode: harborsim.OIDCAuth, Robot: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := harborsim.New(options)
			conformance.Run(t, conformance.Subject{
				Kind: harbor.Kind(), Backstage: server, Directory: options.AuthMode != "",
				Options: simtest.Serve(t, harborsim.Spec(), server, server.Credentials()),
			})
		})
	}
}
