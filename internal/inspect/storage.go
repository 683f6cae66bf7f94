package inspect

import (
	"context"
	"errors"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Usage is one project's storage in one tool.
type Usage struct {
	Key  model.Key
	Tool model.ToolName
	// Bytes is nil if the tool cannot tell.
	Bytes *int64
}

// Storage measures the projects, or all of them if keys is nil.
func (in Inspector) Storage(ctx context.Context, keys []model.Key) ([]Usage, error) {
	d, failed := in.chooseProjects(ctx, keys)
	if err := failed.AsReadError("projects"); err != nil {
		return nil, err
	}
	in = in.withKeyless(ctx, d, model.ShowStorage, "are counted under the keys below")
	byName := keys != nil
	visible, err := in.Visible(ctx, model.ShowStorage, model.SortedKeys(d.tools), byName)
	if err != nil {
		return nil, err
	}
	return tool.Gather(visible, func(key model.Key) ([]Usage, error) {
		snap := in.readSnapshot(ctx, key, d.tools[key])
		if snap.isMissing() && !byName {
			// It was deleted since the listing.
			return nil, nil
		}
		if err := snap.complete(notice.FieldProjects, in.Tools()); err != nil {
			return nil, err
		}
		return in.measure(ctx, snap.declaration())
	})
}

func (in Inspector) measure(ctx context.Context, project spec.Project) ([]Usage, error) {
	byTool, failed := session.Across(ctx, in.Set, project.Tools, func(ctx context.Context, s *session.Session) (Usage, error) {
		bytes, err := s.Tool.Storage(ctx, s.Spec(project))
		if errors.Is(err, tool.ErrUnsupported) {
			return Usage{Key: project.Key, Tool: s.Name}, nil
		}
		return Usage{Key: project.Key, Tool: s.Name, Bytes: &bytes}, err
	})
	usage := tool.Map(model.ToolsOf(byTool), func(name model.ToolName) Usage { return byTool[name] })
	return usage, failed.AsReadError(project.Object())
}
