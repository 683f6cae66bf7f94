package reconcile

import (
	"cmp"
	"context"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// findLeaving reads the project in each tool that it leaves. It refuses a deletion that the tool would, and with
// on_destroy = "delete_if_empty" one of content.
func (r *Reconciler) findLeaving(ctx context.Context, change spec.ProjectChange) (map[model.ToolName]session.Project, notice.Failures) {
	before, after := change.Tools()
	return session.Across(ctx, r.Set, where(before.Without(after), change.Covers), func(ctx context.Context, s *session.Session) (session.Project, error) {
		leaving := change.Leaving(s.Name)
		project, err := s.ResolveProject(ctx, leaving, change.Private.Tools[s.Name].On(s.URL))
		if err != nil || leaving.OnDestroy == spec.RetireProject || project.Identity.Unproven {
			return project, err
		}
		if err := project.CheckDeletable(); err != nil || leaving.OnDestroy == spec.DeleteWithContent {
			return project, err
		}
		return project, project.CheckEmpty(ctx)
	})
}

func disposeOfProject(ctx context.Context, s *session.Session, project session.Project, how spec.ProjectDisposal, done *applied) error {
	if err := project.Dispose(ctx, how); err != nil {
		return err
	}
	done.finish(s, spec.ToolState{})
	return nil
}

// disposal is what leaving one tool does.
type disposal struct {
	operations []access.Operation
	content    []string
	// outcome is Retired or ProjectDeleted, and empty if the project is already gone or retired.
	outcome access.Reason
}

// planProjectDisposal adds to the record what goes with the project in the tools that it leaves, and warns of it.
func (r *Reconciler) planProjectDisposal(ctx context.Context, change spec.ProjectChange, record *access.Record) notice.Failures {
	leaving, failed := r.findLeaving(ctx, change)
	key, how := change.Latest().Key, change.Latest().OnDestroy
	if dropped := model.ToolsOf(leaving).With(model.ToolsOf(failed)); len(dropped) > 0 && change.After != nil {
		notice.Warn(ctx, "A tool is taken out of "+string(key),
			"%s leaves %s, so on_destroy = %q applies to the project there.", key, dropped, how)
	}
	disposals, unread := session.Across(ctx, r.Set, model.ToolsOf(leaving), func(ctx context.Context, s *session.Session) (disposal, error) {
		project := leaving[s.Name]
		if now := project.Key(); now != key && change.After == nil {
			if err := r.registry.AddFormerKey(key, now, s.Name); err != nil {
				return disposal{}, err
			}
		}
		planned, err := planDisposal(ctx, s, project, how)
		warnOfLostContent(s.WithWarnings(notice.Recorded(ctx)), key, how, planned.content, err)
		return planned, err
	})
	var operations []access.Operation
	for _, name := range model.ToolsOf(disposals) {
		operations = append(operations, disposals[name].operations...)
		if outcome := disposals[name].outcome; outcome != "" {
			record.ProjectChanges = append(record.ProjectChanges, access.ProjectChange{Tool: name, Reason: outcome})
		}
		for _, description := range disposals[name].content {
			record.LostContent = append(record.LostContent, access.Content{Tool: name, Description: description})
		}
	}
	record.Operations = append(record.Operations, operations...)
	if how != spec.DeleteIfEmpty {
		r.warnOfProjectOperations(notice.Recorded(ctx), key, operations)
	}
	return failed.Merge(unread)
}

func planDisposal(ctx context.Context, s *session.Session, project session.Project, how spec.ProjectDisposal) (planned disposal, err error) {
	if !project.Exists() || project.Identity.Unproven {
		return planned, nil
	}
	if how == spec.RetireProject {
		project.Found.Shortfall = nil
		if project.Spec.Retired {
			planned.operations, err = repairOperations(ctx, s, project)
			return planned, err
		}
		if planned.operations, err = grantRepairs(ctx, s, project); err != nil {
			return planned, err
		}
		planned.outcome = access.Retired
		retirement, err := retirementOperations(ctx, s, project, true)
		planned.operations = append(planned.operations, retirement...)
		return planned, err
	}
	planned.outcome = access.ProjectDeleted
	if how == spec.DeleteWithContent {
		if planned.content, err = project.Content(ctx); err != nil {
			return planned, err
		}
	}
	planned.operations, err = deletionOperations(ctx, s, project)
	return planned, err
}

// warnOfLostContent is silent for an empty project. Copies of the review script of release 0.2.0 read the title and
// the sentence, so those must stay as they are.
func warnOfLostContent(ctx context.Context, key model.Key, how spec.ProjectDisposal, content []string, err error) {
	if how == spec.DeleteWithContent && err != nil && len(content) == 0 {
		content = []string{fmt.Sprintf("content that cannot be read (%v)", err)}
	}
	if len(content) > 0 {
		tool.Warn(ctx, "the content of "+string(key)+" will be deleted",
			"%s holds %s, which applying deletes for good.", key, model.Join(content))
	}
}

// CheckReplacement refuses a -replace whose destroy would be refused, or would lose something. Terraform plans that
// as an update and then as a creation, and shows no warning of the latter, so no plan could name the loss.
func (r *Reconciler) CheckReplacement(ctx context.Context, key model.Key) error {
	change := r.projectUpdates.At(key).Peek()
	if change.Before == nil {
		return nil
	}
	change.After = nil
	leaving, failed := r.findLeaving(ctx, change)
	if err := failed.Problems(); err != nil || change.Before.OnDestroy == spec.RetireProject {
		return err
	}
	return r.InEach(ctx, model.ToolsOf(leaving), func(ctx context.Context, s *session.Session) error {
		lost, contentErr := leaving[s.Name].Content(ctx)
		members, membersErr := leaving[s.Name].MemberListAtStart(ctx)
		if who := tool.Map(members.Bindings(), func(binding access.Binding) string { return binding.Principal.String() }); len(who) > 0 {
			lost = append(lost, "the roles of "+model.JoinSome(distinct(who)))
		}
		if len(lost) == 0 {
			return cmp.Or(contentErr, membersErr)
		}
		return notice.Refuse(notice.NoField, "A replacement would lose something",
			"%s: %s would lose %s. To start it afresh, run destroy with -target on it, whose plan names what goes, and "+
				"then apply.", s.Name, key, model.Join(lost))
	}).Merge(failed).AsReadError(change.Before.Object())
}
