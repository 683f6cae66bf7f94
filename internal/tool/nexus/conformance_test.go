package nexus_test

import (
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/nexussim"
	"github.com/devops/terraform-provider-devops/internal/tool/nexus"
)

func TestConformance(t *testing.T) {
	for name, options := range map[string]nexussim.Options{
		"stock":             {},
		"3.89":              older,
		"3.41":              {Version: "3.41.1-01", RelativeAssetPaths: true},
		"behind a proxy":    {HideVersion: true, RateLimitLogins: true, DockerRESTByName: true},
		"licence left open": {EULAPending: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := start(t, options)
			conformance.Run(t, conformance.Subject{Kind: nexus.Kind(), Options: f.Options, Backstage: f.Server})
		})
	}
}
