package reconcile

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// objectsByTool collects the objects attribute while the tools are read side by side.
type objectsByTool struct {
	mu    sync.Mutex
	fresh spec.Objects
}

func (o *objectsByTool) set(name model.ToolName, objects tool.Objects) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.fresh == nil {
		o.fresh = spec.Objects{}
	}
	o.fresh[name] = objects
}

// ReadProject refreshes a project. It returns the objects attribute too, in which a tool that was not read keeps its last.
func (r *Reconciler) ReadProject(ctx context.Context, configured spec.Project, last spec.Objects, private spec.PrivateState) (Reading, spec.Objects, error) {
	var objects objectsByTool
	var nameLeadsElsewhere atomic.Bool
	refreshed, err := r.refresh(ctx, configured.Object(), configured.Tools, private, func(ctx context.Context, s *session.Session, stored spec.ToolState) (spec.ToolState, error) {
		if stored.NotCreated {
			return stored, nil
		}
		project, err := s.ResolveProject(ctx, configured, stored)
		if err != nil {
			return stored, err
		}
		s.WarnOfProjectIdentity(ctx, configured.Key, project.Location)
		if project.Identity.NameLeadsElsewhere() {
			nameLeadsElsewhere.Store(true)
		}
		state, shown, err := projectState(ctx, s, project, stored)
		if err != nil {
			return stored, err
		}
		objects.set(s.Name, shown)
		if project.Exists() {
			s.ClaimProject(configured.Key, session.Claim{Object: state.Project})
		}
		return state, nil
	})
	exists := slices.ContainsFunc(configured.Tools, func(name model.ToolName) bool {
		return !refreshed.Tools[name].Objects.Missing
	})
	isGone := !exists && !nameLeadsElsewhere.Load() && r.mayLeaveState(configured.Tools, refreshed)
	return Reading{Private: refreshed, Gone: isGone}, model.Overlay(last, objects.fresh, configured.Tools), err
}

// projectState works out whether the project needs a repair, and what that would do, so that a plan need not ask again.
func projectState(ctx context.Context, s *session.Session, project session.Project, stored spec.ToolState) (spec.ToolState, tool.Objects, error) {
	wanted, err := project.DesiredLayout(ctx)
	if err != nil {
		return stored, nil, s.RuleProblem(err, false)
	}
	state, shown := stored, project.Objects(wanted.Objects)
	state.Project = project.Identity.Remember
	state.Objects = spec.ObjectsState{Missing: !project.Exists(), Unproven: project.Identity.Unproven, Applied: stored.Objects.Applied}
	if project.Exists() {
		state.Objects.ID = cmp.Or(project.Found.ID, string(project.Name))
	}
	// What is left of a deleted role need not show in the objects. In Jira it goes with the last project that had it.
	hasDeletedRoles := len(project.Spec.DeletedRoles) > 0
	if project.Exists() && maps.Equal(shown, wanted.Objects) && !hasDeletedRoles {
		state.Roles = s.EditedRoles()
		return state, shown, nil
	}
	state.Objects.NeedsRepair = true
	state.Objects.Repaired, state.Objects.StillWritable = wanted.Objects, wanted.StillWritable
	state.Objects.Repair, err = repairOperations(ctx, s, project)
	return state, shown, err
}

// ShowProjectIDs renders the project_ids attribute.
func ShowProjectIDs(project spec.Project, private spec.PrivateState) map[model.ToolName]string {
	ids := map[model.ToolName]string{}
	for _, name := range project.Tools {
		if id := private.Tools[name].Objects.ID; id != "" {
			ids[name] = id
		}
	}
	return ids
}
