package inspect

import (
	"cmp"
	"context"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ServerFinding is a setting of a whole server that defeats the role model.
type ServerFinding struct {
	Tool model.ToolName
	tool.RiskySetting
}

// auditServers reports settings that it cannot read among its own findings. Among the access findings, they would
// fail a pipeline whose credentials have always been enough for the access.
func (in Inspector) auditServers(ctx context.Context) (found []ServerFinding) {
	type reading struct {
		risky []tool.RiskySetting
		gaps  gaps
	}
	tools := session.ToolsThatCan[tool.SettingsChecker](in.Set)
	readings, failed := session.Across(ctx, in.Set, tools, func(ctx context.Context, s *session.Session) (r reading, err error) {
		checker, _ := s.Tool.(tool.SettingsChecker)
		r.risky, err = checker.RiskySettings(r.gaps.collectWarnings(ctx, gap{tool: s.Name, part: partSettings}))
		return r, err
	})
	var unread gaps
	unread.addFailures("", partSettings, failed)
	for name, r := range readings {
		unread = append(unread, r.gaps...)
		for _, setting := range r.risky {
			found = append(found, ServerFinding{Tool: name, RiskySetting: setting})
		}
	}
	for _, g := range unread {
		found = append(found, ServerFinding{Tool: g.tool, RiskySetting: tool.RiskySetting{
			Name:   string(Unreadable),
			Risk:   "Not all settings could be checked: " + g.err.Error(),
			Remedy: "Check them by hand, or audit again when the server answers and the credentials may read them.",
		}})
	}
	slices.SortFunc(found, func(a, b ServerFinding) int {
		return cmp.Or(cmp.Compare(a.Tool, b.Tool), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Risk, b.Risk))
	})
	return found
}
