package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// projectEffects says by person what a project's change does. A plain repair goes by the last refresh, so that its
// two plans agree whatever happens between them. Any other change has to ask the tools.
func (p *Reconciler) projectEffects(ctx context.Context, change spec.ProjectChange, tools model.Tools) (effects []spec.Effect, unknown bool) {
	before, after := change.Before, *change.After
	asked := slices.DeleteFunc(slices.Clone(tools), func(name model.ToolName) bool {
		return before != nil && before.Tools.Has(name) && before.Retired == after.Retired && before.KeepVisibility.Has(name) == after.KeepVisibility.Has(name)
	})
	byTool, failed := session.Across(ctx, p.Set, asked, func(ctx context.Context, l *session.Session) ([]spec.Effect, error) {
		return changeEffects(ctx, l, change)
	})
	effects = joined(byTool)
	for _, effect := range change.Memory.Repair {
		if tools.Has(effect.Tool) && !asked.Has(effect.Tool) {
			effects = append(effects, effect)
		}
	}
	if before == nil || before.Retired == after.Retired {
		p.warnOfRepair(ctx, after.Key, spec.SortEffects(effects))
	}
	if founder := p.founderOf(change); founder != "" {
		for _, name := range tools {
			effects = append(effects, spec.Effect{Who: string(founder), Tool: name, After: p.Session(name).Native(model.Admin, "")})
		}
	}
	return spec.SortEffects(effects), len(failed) > 0
}

func changeEffects(ctx context.Context, l *session.Session, change spec.ProjectChange) ([]spec.Effect, error) {
	after, standing := *change.After, *change.After
	covered := change.Before != nil && change.Before.Tools.Has(l.Name)
	if covered {
		standing.Retired, standing.Repositories = change.Before.Retired, change.Before.Repositories
	}
	found, err := l.FindProject(ctx, standing)
	if err != nil || found == nil {
		return nil, err
	}
	if after.Retired {
		found.Shortfall = nil
	}
	effects, err := repairEffects(ctx, l, after.Key, found)
	if err != nil || standing.Retired == after.Retired {
		return effects, err
	}
	retiring, err := retireEffects(ctx, l, after)
	return append(effects, retiring...), err
}

// repairEffects is what EnsureProject takes and gives in a project that may be nil.
func repairEffects(ctx context.Context, l *session.Session, key model.Key, found *tool.Project) (effects []spec.Effect, err error) {
	if found == nil || len(found.Excess)+len(found.Shortfall) == 0 {
		return nil, nil
	}
	r, err := l.RosterAtStart(ctx, key)
	for _, grant := range found.Excess {
		for _, who := range holdersOf(l, r, grant) {
			effects = append(effects, spec.Effect{Who: who, Tool: l.Name, Before: grant.Detail})
		}
	}
	for _, grant := range found.Shortfall {
		for _, who := range holdersOf(l, r, grant) {
			effects = append(effects, spec.Effect{Who: who, Tool: l.Name, After: grant.Detail})
		}
	}
	return effects, err
}

func holdersOf(l *session.Session, r session.Roster, grant tool.Grant) []string {
	switch {
	case grant.Login != "":
	case grant.Group != "":
		return []string{spec.WhoIs(l.GroupOf(tool.Group{Name: grant.Group}))}
	case grant.Role != model.NoRole && !r.Hidden:
		return holders(r, func(holding tool.Assignment) bool { return holding.Role == grant.Role })
	}
	return []string{l.Subject(grant)}
}

// holders names the people and groups who hold something that passes the test.
func holders(r session.Roster, test func(tool.Assignment) bool) (who []string) {
	for username, held := range r.Members {
		if slices.ContainsFunc(held.Assignments(), test) {
			who = append(who, string(username))
		}
	}
	for name, group := range r.Groups {
		if slices.ContainsFunc(group.Assignments, test) {
			who = append(who, spec.WhoIs(name))
		}
	}
	return who
}

// retireEffects names those who stop or start writing.
func retireEffects(ctx context.Context, l *session.Session, project spec.Project) (effects []spec.Effect, err error) {
	r, err := l.RosterAtStart(ctx, project.Key)
	if err != nil {
		return nil, err
	}
	writers := holders(r, func(holding tool.Assignment) bool { return holding.Role != model.Viewer })
	if r.Hidden {
		writers = []string{"every member"}
	}
	grants, err := l.GrantsAtStart(ctx, r)
	if err != nil {
		return nil, err
	}
	for _, grant := range grants {
		if grant.Kind == tool.RepositoryGrant && grant.Level != model.Viewer {
			writers = append(writers, holdersOf(l, r, grant)...)
		}
	}
	retired := project
	retired.Retired = true
	objects, err := l.Tool.WantedObjects(ctx, l.Spec(retired))
	live, closed := "write", cmp.Or(strings.Join(objects.StillWritable(), "; "), "no write")
	for _, who := range writers {
		effect := spec.Effect{Who: who, Tool: l.Name, Before: live, After: "retired: " + closed}
		if !project.Retired {
			effect.Before, effect.After = effect.After, effect.Before
		}
		effects = append(effects, effect)
	}
	return effects, err
}

func (p *Reconciler) warnOfRepair(ctx context.Context, key model.Key, effects []spec.Effect) {
	losses, gains := map[model.ToolName][]string{}, map[model.ToolName][]string{}
	for _, effect := range effects {
		if effect.After == "" {
			losses[effect.Tool] = append(losses[effect.Tool], effect.Who+": "+effect.Before)
		} else {
			gains[effect.Tool] = append(gains[effect.Tool], effect.Who+": "+effect.After)
		}
	}
	for _, name := range model.ToolsOf(losses) {
		notice.Warn(ctx, fmt.Sprintf("%s: Applying takes access away in %s", p.Session(name).Kind.Title, key),
			"%s: %s gives more than the role model, and whoever relies on this will lose it:\n%s", name, key, notice.List(losses[name]))
	}
	for _, name := range model.ToolsOf(gains) {
		notice.Warn(ctx, fmt.Sprintf("%s: Applying gives access in %s", p.Session(name).Kind.Title, key),
			"%s: a role in %s allows less than the role model, and its holders will gain:\n%s", name, key, notice.List(gains[name]))
	}
}
