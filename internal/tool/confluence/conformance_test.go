package confluence_test

import (
	"testing"

	"github.com/devops/terraform-provider-devops/internal/sandbox/conformance"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim/confluencesim"
	"github.com/devops/terraform-provider-devops/internal/tool/confluence"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]confluencesim.Options{
		"stock": {},
		"9.1":   {Version: "9.1.0", NoArchiveRoutes: true, NoBulkPermissions: true, NoTotalCount: true, Email: confluencesim.EmailNowhere},
		"9.2":   {Version: "9.2.21", RevokingViewDropsAll: true, ArchivedWrites: confluencesim.Ignores, NoDescriptions: true},
		"9.5":   {Version: "9.5.4", Email: confluencesim.EmailEverywhere, EffectiveUserReads: true, ArchivedWrites: confluencesim.Ignores},
		"strict": {
			BasicDisabled: true, DeadTokenIsAnonymous: true, CaseSensitive: true, TakenKeyConflicts: true, MissingSpaceFails: true,
			ViewRequired: true, ProtectLastAdmin: true, ArchivedWrites: confluencesim.Refuses,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := start(t, options)
			conformance.Run(t, conformance.Subject{Kind: confluence.Kind(), Options: f.Options, Backstage: f.Server})
		})
	}
}
