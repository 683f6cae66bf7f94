package reconcile

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/registry"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// ProjectPlan is what a change of a project leads to.
type ProjectPlan struct {
	Plan
	// Objects is nil where only the tools can tell what they will be.
	Objects spec.Objects
	// NewIDs is set if the apply can change the project's IDs.
	NewIDs bool
}

// projectStep is the change of a project in one tool that it stays in. The plan and the apply both go through it.
type projectStep struct {
	session *session.Session
	change  spec.ProjectChange
	stored  spec.ToolState
	// isFresh is set where state cannot tell what the tool has, as for a creation.
	isFresh bool
	// isSpared is set where a repair would give access that the acting user may not give.
	isSpared bool
}

type projectInTool struct {
	key  model.Key
	tool model.ToolName
}

func (r *Reconciler) projectSteps(ctx context.Context, change spec.ProjectChange) map[model.ToolName]*projectStep {
	_, after := change.Tools()
	steps := map[model.ToolName]*projectStep{}
	var giving []*projectStep
	for _, name := range after {
		s := r.Session(name)
		step := &projectStep{session: s, change: change.In(name), stored: change.Private.Tools[name].On(s.URL), isFresh: !change.Covers(name)}
		steps[name] = step
		if slices.ContainsFunc(step.stored.Objects.Repair, func(operation access.Operation) bool { return operation.Gives }) {
			giving = append(giving, step)
		}
	}
	if len(giving) == 0 {
		return steps
	}
	scope := projectScope{key: change.After.Key, tools: change.Before.Tools, private: change.Private}
	if !r.mayRepair(ctx, change.After.Object(), scope, model.ReactivateProject) {
		for _, step := range giving {
			step.isSpared = true
		}
	}
	return steps
}

// changesObjects reports whether the configuration changes what the project's objects are to be.
func (p *projectStep) changesObjects() bool {
	if p.isFresh {
		return true
	}
	before, after, name := p.change.Before, p.change.After, p.session.Name
	changesAccess := before.Retired != after.Retired || before.KeepVisibility.Has(name) != after.KeepVisibility.Has(name)
	return changesAccess || !before.Repositories.Equal(after.Repositories)
}

func (p *projectStep) isEdited() bool {
	return p.isFresh || !p.change.Before.SameInTools(*p.change.After)
}

func (p *projectStep) repairs() bool {
	return p.stored.Objects.NeedsRepair && !p.isSpared && !p.stored.Objects.Unproven
}

func (p *projectStep) hasWork() bool { return p.isEdited() || p.repairs() || p.stored.Unfinished }

// roleChanges lists the edits of the provider's roles that the step carries out.
func (p *projectStep) roleChanges() []access.RoleChange {
	if p.isFresh || !p.stored.Objects.NeedsRepair {
		return nil
	}
	return p.session.RoleChanges(p.stored.Roles)
}

// projectChanges says whether the step retires or reactivates the project.
func (p *projectStep) projectChanges() []access.ProjectChange {
	switch {
	case p.isFresh || p.change.Before.Retired == p.change.After.Retired:
		return nil
	case p.change.After.Retired:
		return []access.ProjectChange{{Tool: p.session.Name, Reason: access.Retired}}
	}
	return []access.ProjectChange{{Tool: p.session.Name, Reason: access.Reactivated}}
}

func projectNeeds(steps map[model.ToolName]*projectStep) (needs access.Needs) {
	for _, step := range steps {
		needs.When(step.hasWork(), model.RepairDrift)
		needs.When(len(step.roleChanges()) > 0, model.EditRoles)
	}
	return needs
}

// PlanProject checks a change, and says what it leads to.
func (r *Reconciler) PlanProject(ctx context.Context, change spec.ProjectChange) (ProjectPlan, error) {
	before, after := change.Tools()
	configured := *change.Latest()
	if err := r.CheckTools(ctx, before, after); err != nil {
		return ProjectPlan{}, err
	}
	r.registry.AddLifeCycle(ctx, configured.Object(), registry.LifeCycleOf(spec.ProjectResource, change.Change))
	if change.After != nil {
		if err := errors.Join(r.checkNotPortalProject(tool.FieldKey, configured.Key), r.registry.AddProject(configured.Key, after)); err != nil {
			return ProjectPlan{}, err
		}
	}
	if change.IsUpdate() {
		r.projectUpdates.At(configured.Key).Set(change)
	}
	steps := r.projectSteps(ctx, change)
	if err := r.authorizeProject(ctx, change, projectNeeds(steps)); err != nil {
		return ProjectPlan{}, err
	}

	plan := r.projectPlanOf(change, steps)
	byTool, failed := session.Across(ctx, r.Set, after, func(ctx context.Context, s *session.Session) ([]access.Operation, error) {
		return r.planProjectIn(ctx, steps[s.Name])
	})
	for name := range failed {
		byTool[name] = steps[name].stored.Objects.Repair
	}
	plan.Record.Operations = joined(byTool)
	if plan.EffectsUnknown {
		plan.Effects = effectsOf(plan.Record.Operations)
	}
	r.warnOfProjectOperations(notice.Recorded(ctx), configured.Key, plan.Record.Operations)
	r.warnOfSharedRoles(ctx, plan.Record)
	failed.Merge(r.planProjectDisposal(ctx, change, &plan.Record))
	if err := checkOutages(ctx, r, configured.Object(), change.Change, failed, &plan.Record); err != nil {
		return ProjectPlan{}, err
	}
	return plan, r.planObjects(ctx, configured, steps, &plan)
}

// planObjects adds the objects that the change makes. They stay unknown where the apply's own plan might find others:
// when a tool may be down for one of the two, and for a retired project, which names whoever can still write.
func (r *Reconciler) planObjects(ctx context.Context, configured spec.Project, steps map[model.ToolName]*projectStep, plan *ProjectPlan) error {
	changing := where(model.ToolsOf(steps), func(name model.ToolName) bool { return steps[name].changesObjects() })
	if len(changing) > 0 && (r.ContinueOnOutage || configured.Retired) {
		plan.Objects = nil
		return nil
	}
	wanted, failed := session.Across(ctx, r.Set, changing, func(ctx context.Context, s *session.Session) (tool.Objects, error) {
		return s.PlannedObjects(ctx, configured, steps[s.Name].stored.Project)
	})
	maps.Copy(plan.Objects, wanted)
	return failed.AsReadError(configured.Object())
}

// projectPlanOf renders the attributes from state and the configuration.
func (r *Reconciler) projectPlanOf(change spec.ProjectChange, steps map[model.ToolName]*projectStep) ProjectPlan {
	before, after := change.Tools()
	plan := ProjectPlan{Objects: spec.Objects{}, Plan: Plan{Record: r.newRecord(change.Latest().Key, change)}}
	plan.NewIDs = !slices.Equal(before, after)
	plan.HasWork = plan.NewIDs
	var repairs []access.Operation
	for _, name := range after {
		step := steps[name]
		plan.HasWork = plan.HasWork || step.hasWork()
		plan.NewIDs = plan.NewIDs || change.IsNewIn(name)
		plan.EffectsUnknown = plan.EffectsUnknown || step.changesObjects()
		plan.Record.RoleChanges = append(plan.Record.RoleChanges, step.roleChanges()...)
		plan.Record.ProjectChanges = append(plan.Record.ProjectChanges, step.projectChanges()...)
		plan.Objects[name] = change.Objects[name]
		if step.repairs() {
			plan.Objects[name] = step.stored.Objects.Repaired
			repairs = append(repairs, step.stored.Objects.Repair...)
		}
	}
	plan.Effects = effectsOf(repairs)
	return plan
}

// planProjectIn checks the step against the tool, claims the project, and says what the step does to people.
func (r *Reconciler) planProjectIn(ctx context.Context, step *projectStep) ([]access.Operation, error) {
	s, configured := step.session, *step.change.After
	if err := s.CheckKey(tool.FieldKey, configured.Key); err != nil {
		return nil, err
	}
	s.ClaimProject(configured.Key, session.Claim{Object: step.stored.Project, ReachesApply: step.hasWork()})
	if !step.hasWork() || step.isSpared {
		return nil, nil
	}
	// An edit of the roles needs the tool's check too: in Nexus, a new role's name can clash with another project's.
	isPlainRepair := !step.isEdited() && len(step.roleChanges()) == 0
	if isPlainRepair && !step.stored.Objects.Missing {
		session.WarnIfWritable(ctx, configured.Key, tool.Layout{Objects: step.stored.Objects.Repaired, StillWritable: step.stored.Objects.StillWritable})
		return step.stored.Objects.Repair, nil
	}
	project, isOwn, err := r.findProject(ctx, step)
	if err != nil || !isOwn {
		return nil, err
	}
	if err := step.check(ctx, project); err != nil {
		return nil, err
	}
	if step.isFresh {
		r.newProjects.At(projectInTool{configured.Key, s.Name}).Set(&project)
	}
	operations, err := step.operations(ctx, project)
	if founder := r.founderOf(step.change); founder != "" {
		role := access.Binding{Target: access.Target{Principal: access.User(founder)}, Role: model.Admin, Native: s.Roles[model.Admin].Name}
		operations = append(operations, access.Operation{Tool: s.Name, After: &role, Reason: access.Added, Gives: true})
	}
	return operations, err
}

// findProject reads the project that the step is to write. Where that is not the remembered one, it must be free to adopt.
// IsOwn is false where another project has taken the name, which its admins can bring about, and so must not fail a run.
func (r *Reconciler) findProject(ctx context.Context, step *projectStep) (_ session.Project, isOwn bool, _ error) {
	s, configured := step.session, *step.change.After
	project, err := s.ResolveProject(ctx, configured, step.stored)
	if err != nil {
		return project, false, err
	}
	if project.Identity.Unproven {
		return project, false, nil
	}
	isKnownByName := !step.change.IsNewIn(s.Name) && project.Identity.Outcome == identity.New
	if project.Exists() && (project.Identity.Outcome != identity.New || isKnownByName) {
		return project, true, nil
	}
	project, err = project.Adopt(ctx, session.Adoption{Requested: configured.Adopt, WasManaged: !step.isFresh, Founder: r.founderOf(step.change)})
	if _, isInUse := errors.AsType[*notice.Problem](err); isInUse && !step.isFresh && step.stored.Project.ID != "" {
		session.WarnOfOtherProject(ctx, configured.Key, err)
		s.ClaimProject(configured.Key, session.Claim{Object: step.stored.Project})
		return project, false, nil
	}
	if err == nil {
		s.ClaimProject(configured.Key, session.Claim{Object: project.Identity.Remember, WillCreate: true, ReachesApply: true})
	}
	return project, err == nil, err
}

// check refuses what the tool's rules do not allow, and warns of a retirement that leaves a way to write.
func (p *projectStep) check(ctx context.Context, project session.Project) error {
	s := p.session
	_, isMapped := s.ProjectNames[project.Spec.Key]
	if err := s.RuleProblem(s.Tool.CheckProject(ctx, project.Spec), !project.Exists() && !isMapped); err != nil {
		return err
	}
	wanted, err := project.DesiredLayout(ctx)
	if err == nil && p.changesObjects() {
		session.WarnIfWritable(ctx, project.Spec.Key, wanted)
	}
	return s.RuleProblem(err, false)
}

// operations says what writing the project does to people.
func (p *projectStep) operations(ctx context.Context, project session.Project) (_ []access.Operation, err error) {
	s, after := p.session, *p.change.After
	if !project.Exists() {
		return nil, nil
	}
	if p.isFresh || !p.changesObjects() {
		if after.Retired {
			project.Found.Shortfall = nil
		}
		return repairOperations(ctx, s, project)
	}
	// Read as it stands, or every writer would count as an excess of the retired project.
	before, standing := p.change.Before, after
	standing.Retired, standing.Repositories = before.Retired, before.Repositories
	if project, err = s.ResolveProject(ctx, standing, p.stored); err != nil {
		return nil, err
	}
	if after.Retired {
		project.Found.Shortfall = nil
	}
	if before.Retired == after.Retired {
		return repairOperations(ctx, s, project)
	}
	repairs, err := grantRepairs(ctx, s, project)
	if err != nil {
		return nil, err
	}
	retirement, err := retirementOperations(ctx, s, project, after.Retired)
	return append(repairs, retirement...), err
}

// warnOfSharedRoles tells that an edit or a repair of a role reaches projects that this configuration may not have.
func (r *Reconciler) warnOfSharedRoles(ctx context.Context, record access.Record) {
	warn := func(name model.ToolName, role model.Role) {
		if s := r.Session(name); s.Kind.RoleEditor.Shared && role != model.NoRole {
			tool.WarnOfSharedRole(s.WithWarnings(ctx), role)
		}
	}
	for _, change := range record.RoleChanges {
		if !change.Added {
			warn(change.Tool, change.Role)
		}
	}
	for _, operation := range record.Operations {
		if operation.Reason == access.Repaired {
			warn(operation.Tool, cmp.Or(operation.Before, operation.After).Role)
		}
	}
}

// founderOf is the acting user who becomes the new project's admin, if there is one.
func (r *Reconciler) founderOf(change spec.ProjectChange) model.Username {
	if change.Before == nil && r.registry.IsCreatedByActor(change.After.Key) {
		return r.Actor
	}
	return ""
}
