package reconcile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// CheckReplacement refuses a -replace whose destroy would be refused, or would lose something. Terraform plans that
// as an update and then as a creation, and shows no warning of the latter, so no plan could name the loss.
func (p *Reconciler) CheckReplacement(ctx context.Context, key model.Key) error {
	change := p.updates.At(key).Peek()
	if change.Before == nil {
		return nil
	}
	change.After = nil
	p = p.forProject(key, change.Held, change.Memory)
	if err := p.checkEmpty(ctx, change).Problems(); err != nil || change.Before.OnDestroy == spec.RetireProject {
		return err
	}
	return p.InEach(ctx, change.Before.Tools, func(ctx context.Context, l *session.Session) error {
		lost, err := l.Content(ctx, *change.Before)
		r, rosterErr := l.RosterAtStart(ctx, key)
		if who := holders(r, func(tool.Assignment) bool { return true }); len(who) > 0 {
			lost = append(lost, "the roles of "+model.JoinSome(slices.Sorted(slices.Values(who))))
		}
		if len(lost) == 0 {
			return cmp.Or(err, rosterErr)
		}
		return notice.Refuse(notice.NoField, "A replacement would lose something",
			"%s: %s would lose %s. To start it afresh, run destroy with -target on it, whose plan names what goes, and then apply.", l.Name, key, model.Join(lost))
	}).Problems()
}

func (p *Reconciler) warnOfContent(ctx context.Context, change spec.ProjectChange, tools model.Tools) {
	p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		content, err := l.Content(ctx, *change.Before)
		if err != nil {
			content = []string{fmt.Sprintf("content that cannot be read (%v)", err)}
		}
		if len(content) > 0 {
			tool.Warn(ctx, "the content of "+string(change.Before.Key)+" will be deleted", "%s holds %s, which applying deletes for good.", change.Before.Key, model.Join(content))
		}
		return nil
	})
}

// disposed is the project as it stands in the tools that it leaves.
func disposed(change spec.ProjectChange) spec.Project {
	project := *change.Before
	project.OnDestroy = change.Latest().OnDestroy
	return project
}

func (p *Reconciler) checkEmpty(ctx context.Context, change spec.ProjectChange) notice.Failures {
	before, after := change.Tools()
	if change.Before == nil || change.Latest().OnDestroy != spec.DeleteIfEmpty {
		return nil
	}
	return p.InEach(ctx, before.Without(after), func(ctx context.Context, l *session.Session) error { return l.CheckEmpty(ctx, disposed(change)) })
}

// warnOfEndedAccess names by person what goes with a project that is deleted with its content, or retired, in the tools
// that it leaves. A destroyed resource has no effects, so the review table reads this title and list.
func (p *Reconciler) warnOfEndedAccess(ctx context.Context, change spec.ProjectChange, tools model.Tools) {
	if len(tools) == 0 || change.Latest().OnDestroy == spec.DeleteIfEmpty {
		return
	}
	p.InEach(ctx, tools, func(ctx context.Context, l *session.Session) error {
		effects, err := disposalEffects(ctx, l, disposed(change))
		var losses []string
		for _, effect := range spec.SortEffects(effects) {
			if effect.Before != "" {
				losses = append(losses, effect.Who+": "+effect.Before)
			}
		}
		if len(losses) > 0 {
			tool.Warn(ctx, "access ends with the project "+string(change.Before.Key), "Applying takes this away in %s:\n%s", change.Before.Key, notice.List(losses))
		}
		return err
	})
}

func disposalEffects(ctx context.Context, l *session.Session, project spec.Project) (effects []spec.Effect, err error) {
	if project.OnDestroy == spec.RetireProject {
		retired := project
		retired.Retired = true
		return changeEffects(ctx, l, spec.ProjectChange{Before: &project, After: &retired})
	}
	r, err := l.RosterAtStart(ctx, project.Key)
	if err != nil {
		return nil, err
	}
	for username, held := range r.Members {
		effects = append(effects, spec.Effect{Who: string(username), Before: held.String()})
	}
	for name, group := range r.Groups {
		effects = append(effects, spec.Effect{Who: spec.WhoIs(name), Before: session.Describe(group.Assignments)})
	}
	grants, err := l.GrantsAtStart(ctx, r)
	for _, grant := range grants {
		if !grant.OnProject && grant.Kind != tool.Fork {
			for _, who := range holdersOf(l, r, grant) {
				effects = append(effects, spec.Effect{Who: who, Before: grant.Detail})
			}
		}
	}
	return effects, err
}

// checkRekeyed refuses to destroy a project that the run also declares under another key.
func (p *Reconciler) checkRekeyed(ctx context.Context, change spec.ProjectChange) error {
	if change.After != nil {
		return nil
	}
	return p.InEach(ctx, change.Before.Tools, func(ctx context.Context, l *session.Session) error {
		if now := l.KeyNow(ctx, *change.Before); now != change.Before.Key {
			return p.register.Rekeyed(change.Before.Key, now, l.Name)
		}
		return nil
	}).Problems()
}
