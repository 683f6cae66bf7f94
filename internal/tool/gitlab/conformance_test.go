package gitlab_test

import (
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/gitlabsim"
	"github.com/devops/terraform-provider-devops/internal/tool/gitlab"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]gitlabsim.Options{
		"stock":             {},
		"17 Free":           {Version: "17.0.8", HidesOwnAdminFlag: true, RefusesUnknownEmail: true, DefaultVisibility: "public"},
		"17 paid, nested":   {Version: "17.11.2-ee", Enterprise: true, ParentGroup: "platform"},
		"18.4 with flag":    {Version: "18.4.0", ArchiveFlag: true, HidesTotals: true},
		"18.9, nested":      {Version: "18.9.0-ee", Enterprise: true, AdminMode: true, ParentGroup: "Platform/dev.teams"},
		"late 19, throttle": {Version: "19.6.0-pre", ArchiveBarsOnlyAdding: true, AnnouncesThrottle: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := serve(t, options)
			conformance.Run(t, conformance.Subject{Kind: gitlab.Kind(), Options: f.Options, Backstage: f.Server})
		})
	}
}
