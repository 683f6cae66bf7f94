package inspect

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// directory says which tools have which project.
type directory struct {
	tools map[model.Key]model.Tools
	// keyless are the projects that no key leads to.
	keyless map[model.ToolName][]tool.ProjectName
}

// listProjects leaves out the reserved project.
func (in Inspector) listProjects(ctx context.Context) (directory, notice.Failures) {
	listed, failed := session.Across(ctx, in.Set, in.Tools(), func(ctx context.Context, s *session.Session) ([]tool.ProjectName, error) {
		return s.ListProjects(ctx)
	})
	d := directory{tools: map[model.Key]model.Tools{}, keyless: map[model.ToolName][]tool.ProjectName{}}
	for name, projects := range listed {
		for _, project := range projects {
			key, hasKey := in.Session(name).Key(project)
			if !hasKey {
				d.keyless[name] = append(d.keyless[name], project)
			} else if !in.IsPortalProject(key) {
				d.tools[key] = d.tools[key].With(model.Tools{name})
			}
		}
	}
	return d, failed
}

// chooseProjects lists every project if keys is nil, and otherwise looks for each key in every tool.
func (in Inspector) chooseProjects(ctx context.Context, keys []model.Key) (directory, notice.Failures) {
	if keys == nil {
		return in.listProjects(ctx)
	}
	d := directory{tools: map[model.Key]model.Tools{}}
	for _, key := range keys {
		d.tools[key] = in.toolsToSearch(key)
	}
	return d, nil
}

// toolsToSearch is empty for the reserved project, which no report shows.
func (in Inspector) toolsToSearch(key model.Key) model.Tools {
	if in.IsPortalProject(key) {
		return nil
	}
	return in.Tools()
}

// withKeyless enters the keyless projects in the directory under proposed keys, and returns an Inspector that knows
// those keys. Its warning names the projects that the acting user may see, and its title ends in treatment.
func (in Inspector) withKeyless(ctx context.Context, d directory, action model.Action, treatment string) Inspector {
	proposed := in.proposeKeys(d)
	in = in.adopting(ctx, proposals{keys: proposed})
	var lines []string
	for _, name := range model.ToolsOf(proposed) {
		visible, err := in.Visible(ctx, action, model.SortedKeys(proposed[name]), false)
		// A refusal only means that the acting user is a member of none of them.
		if _, isRefusal := errors.AsType[*notice.Problem](err); err != nil && !isRefusal {
			lines = append(lines, fmt.Sprintf("%s: not named, since the acting user's roles could not be read", name))
		}
		for _, key := range visible {
			lines = append(lines, fmt.Sprintf("%s: project_names = { %s = %q }", name, key, proposed[name][key]))
		}
	}
	if len(lines) > 0 {
		notice.Warn(ctx, "Projects without a key "+treatment,
			"No key leads to these projects. Map them in the provider; devops_inventory's provider_hcl has all the lines.\n%s",
			notice.List(lines))
	}
	return in
}
