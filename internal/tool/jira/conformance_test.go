package jira_test

import (
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/jirasim"
	"github.com/devops/terraform-provider-devops/internal/tool/jira"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]jirasim.Options{
		"stock": {},
		"9.12": {
			Version: "9.12.4", Basic: true, ServiceManagement: true, Seats: 50, MaskEmails: true,
			ArchivedRoles: jirasim.ArchivedRolesShown, StrictActors: true, AllowDuplicates: true, SlowRestore: true,
		},
		"10.7": {
			Version: "10.7.1", BasicDisabled: true, BadTokenIsAnonymous: true, TemplateRequired: true, TemplateOverridesScheme: true,
			ArchivedRoles: jirasim.ArchivedRolesEmpty, ArchivedIsOpaque: true, RestoreSkipsIndex: true,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := start(t, options)
			conformance.Run(t, conformance.Subject{Kind: jira.Kind(), Options: f.Options, Backstage: f.Server})
		})
	}
}
