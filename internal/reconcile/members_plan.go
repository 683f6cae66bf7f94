package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// MembersPlan is what a change of a member list, or of a list of one, leads to.
type MembersPlan struct {
	Plan
	Shown Shown
	// PeopleUnknown is set where only the tool can tell whether a group's people get roles of their own.
	PeopleUnknown bool
	// Removals are those who leave an authoritative list's project.
	Removals []access.Principal
	// RemovalsUnknown is like EffectsUnknown.
	RemovalsUnknown bool
}

// membersChange is a change of a member list, with its step in each tool.
type membersChange struct {
	spec.MemberListChange
	list    spec.MemberList
	renames spec.Renames
	steps   map[model.ToolName]*membersStep
}

// newMembersChange treats each renamed person as if they had always had the new name.
func (r *Reconciler) newMembersChange(ctx context.Context, asWritten spec.MemberListChange) membersChange {
	c := membersChange{MemberListChange: asWritten, list: *asWritten.Latest(), steps: map[model.ToolName]*membersStep{}}
	if c.IsUpdate() {
		c.renames = r.RenamesIn(ctx, asWritten)
		c.Before = new(c.Before.Renamed(c.renames))
		c.Private = c.Private.Renamed(c.renames)
	}
	for _, name := range r.toolsOf(c) {
		c.steps[name] = r.newMembersStep(c.MemberListChange, name)
	}
	r.withholdRepairs(ctx, c)
	return c
}

// withholdRepairs leaves out the repairs that would give access, if the acting user may not give any.
func (r *Reconciler) withholdRepairs(ctx context.Context, c membersChange) {
	givesBack := func(operation access.Operation) bool { return operation.Reason == access.Drift && operation.Gives }
	if r.Actor == "" || !slices.ContainsFunc(c.stateOperations(), givesBack) {
		return
	}
	if r.mayRepair(ctx, c.list.Object(), r.scopeOf(c.list.Key, c, c.Private), model.AddMember) {
		return
	}
	for _, step := range c.steps {
		step.withholdsRepairs = true
		step.diffState()
	}
}

func (c membersChange) toolsWhere(test func(*membersStep) bool) model.Tools {
	return where(model.ToolsOf(c.steps), func(name model.ToolName) bool { return test(c.steps[name]) })
}

func (c membersChange) stateOperations() (operations []access.Operation) {
	for _, name := range model.ToolsOf(c.steps) {
		operations = append(operations, c.steps[name].fromState.operations...)
	}
	return operations
}

// journalKey is empty if no operation of the change can rest on a read of the tools.
func (c membersChange) journalKey(r *Reconciler) string {
	if c.After == nil || len(c.toolsWhere((*membersStep).needsJournal)) == 0 {
		return ""
	}
	configured := *c.After
	configured.MaxRemovals = nil
	return r.journalKey(configured.Tools, fmt.Sprint(configured))
}

// authorizeMembers checks the acting user, if there is one, against the change and its operations.
func (r *Reconciler) authorizeMembers(ctx context.Context, c membersChange) error {
	if r.Actor == "" {
		return nil
	}
	needs := append(spec.MemberListNeeds(c.MemberListChange), access.NeedsOf(c.stateOperations())...)
	needs.When(len(c.roleChanges()) > 0, model.EditRoles)
	return r.authorizeIn(ctx, c.list.Object(), r.scopeOf(c.list.Key, c, c.Private), needs)
}

// roleChanges lists the edits of the provider's roles that this change carries out.
func (c membersChange) roleChanges() (changes []access.RoleChange) {
	for _, name := range model.ToolsOf(c.steps) {
		if step := c.steps[name]; !step.isFresh && !step.leaves && len(step.fromState.operations) > 0 {
			changes = append(changes, step.session.RoleChanges(step.stored.Roles)...)
		}
	}
	return changes
}

// PlanMembers checks a change, and says what it leads to.
func (r *Reconciler) PlanMembers(ctx context.Context, asWritten spec.MemberListChange) (MembersPlan, error) {
	before, after := asWritten.Tools()
	if err := r.CheckTools(ctx, before, after); err != nil {
		return MembersPlan{}, err
	}
	c := r.newMembersChange(ctx, asWritten)
	r.registry.AddMemberLifeCycles(ctx, c.MemberListChange)
	if err := r.checkMemberList(ctx, c); err != nil {
		return MembersPlan{}, err
	}
	if err := r.authorizeMembers(ctx, c); err != nil {
		return MembersPlan{}, err
	}

	if c.After != nil && len(c.toolsWhere((*membersStep).needsTool)) > 0 {
		r.carryClaims(ctx, c.list.Object(), c.list.Key, c.list.Tools, c.list.Everyone())
	}
	live, failed := session.Across(ctx, r.Set, c.toolsWhere((*membersStep).needsTool), func(ctx context.Context, s *session.Session) (liveDiff, error) {
		diff, err := c.steps[s.Name].diffTool(ctx)
		if err != nil {
			return diff, err
		}
		diff.operations = r.withoutDeclaredGrants(c.list.Key, diff.operations)
		return diff, c.steps[s.Name].check(ctx, diff)
	})
	plan := c.plan(r, live)
	if err := checkOutages(ctx, r, c.list.Object(), c.MemberListChange, withGroupAdvice(c.list, failed), &plan.Record); err != nil {
		return MembersPlan{}, err
	}
	if err := r.checkRemovals(ctx, c, live, plan.Removals); err != nil {
		return MembersPlan{}, err
	}
	r.warnOfMembersPlan(ctx, c, live)
	if key := c.journalKey(r); key != "" {
		r.notePlan(ctx, key, c.operationsThatRestOnReads(live))
	}
	return plan, nil
}

// withoutDeclaredGrants leaves out the revocation of a grant that a devops_repository_member of this plan adopts. If ken's
// role on api is imported along with his demotion, the tool has no mark on it yet, but he keeps it.
func (r *Reconciler) withoutDeclaredGrants(key model.Key, operations []access.Operation) []access.Operation {
	return where(operations, func(operation access.Operation) bool {
		if operation.Reason != access.Lowered || !operation.Principal().IsUser() {
			return true
		}
		return !r.registry.HasRepositoryMember(spec.RepositoryMember{
			Key:        key,
			Repository: spec.Repository{Tool: operation.Tool, Name: operation.Target().Scope.Repository},
			Username:   model.Username(operation.Principal().Label()),
		})
	})
}

// PlanRemovals is the part of PlanMembers that goes by who is listed, for a list whose roles or dates are not known yet.
func (r *Reconciler) PlanRemovals(ctx context.Context, asWritten spec.MemberListChange) (MembersPlan, error) {
	before, after := asWritten.Tools()
	if err := r.CheckTools(ctx, before, after); err != nil {
		return MembersPlan{}, err
	}
	c := r.newMembersChange(ctx, asWritten)
	live, failed := session.Across(ctx, r.Set, model.ToolsOf(c.steps), func(ctx context.Context, s *session.Session) (liveDiff, error) {
		return c.steps[s.Name].diffTool(ctx)
	})
	plan := c.plan(r, live)
	plan.Record.Operations = where(plan.Record.Operations, func(operation access.Operation) bool {
		return slices.Contains(plan.Removals, operation.Principal())
	})
	plan.Record.EndDates, plan.Record.Waiting = nil, nil
	if err := checkOutages(ctx, r, c.list.Object(), c.MemberListChange, failed, &plan.Record); err != nil {
		return MembersPlan{}, err
	}
	warnOfUnlisted(ctx, c, plan.Record.Operations)
	return plan, r.checkRemovals(ctx, c, live, plan.Removals)
}

// operationsOf is what the change does in one tool: as read from the tool, or else as state foretells it.
func (c membersChange) operationsOf(name model.ToolName, live map[model.ToolName]liveDiff) []access.Operation {
	if diff, wasRead := live[name]; wasRead {
		return diff.operations
	}
	return c.steps[name].fromState.operations
}

func (c membersChange) operationsThatRestOnReads(live map[model.ToolName]liveDiff) (operations []access.Operation) {
	for _, name := range model.ToolsOf(live) {
		operations = append(operations, where(live[name].operations, func(operation access.Operation) bool {
			return c.steps[name].restsOnRead(operation, live[name])
		})...)
	}
	return operations
}

// plan renders the attributes and the record from the operations.
func (c membersChange) plan(r *Reconciler, live map[model.ToolName]liveDiff) MembersPlan {
	plan := MembersPlan{Shown: Shown{}, Plan: Plan{Record: r.newRecord(c.list.Key, c)}}
	plan.Record.RoleChanges = c.roleChanges()
	plan.Record.AdminRoles = where(tool.Without(r.RoleNames(), model.Roles()), r.isAdminRole)
	var certain, unshown []access.Operation
	for _, name := range model.ToolsOf(c.steps) {
		step := c.steps[name]
		step.showPlanned(plan.Shown, c.Private.Today != "")
		undecided := step.undecidedGroups()
		plan.HasWork = plan.HasWork || step.needsTool()
		plan.EffectsUnknown = plan.EffectsUnknown || step.isFresh
		plan.RemovalsUnknown = plan.RemovalsUnknown || step.isFresh || len(undecided) > 0
		plan.PeopleUnknown = plan.PeopleUnknown || slices.ContainsFunc(undecided, func(group model.Group) bool {
			return len(c.list.Groups[group].People) > 0
		})

		operations := step.fromState.operations
		if step.isFresh || len(undecided) > 0 {
			operations = c.operationsOf(name, live)
		}
		certain = append(certain, operations...)
		unshown = append(unshown, step.unshown(operations, live[name])...)
		step.addToRecord(&plan.Record, c.operationsOf(name, live), live[name])
	}
	plan.Effects = effectsOf(unshown)
	plan.EffectsUnknown = plan.EffectsUnknown || (plan.RemovalsUnknown && c.list.IsAuthoritative())
	plan.Removals = c.removalsAmong(certain)
	return plan
}

// unshown picks the operations that no access attribute shows: what principals had before the resource came to the tool,
// what a group loses that group_names no longer leads to, and what those lose whom the list has so far left alone.
func (m *membersStep) unshown(operations []access.Operation, live liveDiff) (unshown []access.Operation) {
	for _, operation := range operations {
		isRemapped := operation.Principal().IsGroup() && operation.Principal().OnlyIn != "" && !m.after.Authority().Groups
		isUnknownToState := m.isFresh && live.project != nil
		isUnshown := isRemapped || isUnknownToState || m.endsExemption(operation)
		if operation.Before != nil && !operation.Precaution && isUnshown {
			operation.After = nil
			unshown = append(unshown, operation)
		}
	}
	return unshown
}

// endsExemption reports whether the operation removes a user who was ignored, or a group while groups were not managed.
func (m *membersStep) endsExemption(operation access.Operation) bool {
	if operation.Reason != access.Unlisted || m.before == nil {
		return false
	}
	principal := operation.Principal()
	if principal.IsGroup() {
		return !m.before.Authority().Groups
	}
	return m.before.Ignores(model.Username(principal.Name))
}

// checkMemberList refuses what is wrong with the configuration itself.
func (r *Reconciler) checkMemberList(ctx context.Context, c membersChange) error {
	if c.After == nil {
		return nil
	}
	list, field := c.list, usernameField(c.list)
	if err := cmp.Or(r.checkRoles(list), r.checkRepositories(list), r.checkRenames(ctx, c)); err != nil {
		return err
	}
	return cmp.Or(r.CheckNames(ctx, list.Key, list.Tools, field, list.Everyone()), r.registry.AddMemberList(ctx, list))
}

func usernameField(list spec.MemberList) tool.Field {
	if list.IsAuthoritative() {
		return notice.FieldMembers
	}
	return tool.FieldUsername
}

// RoleNames lists the roles that the provider knows: the four built-in ones, and then the custom ones.
func (r *Reconciler) RoleNames() []model.Role {
	roles := model.Roles()
	for _, name := range r.Tools() {
		roles = append(roles, tool.Without(model.SortedKeys(r.Session(name).Roles), roles)...)
	}
	return roles
}

// CheckRole refuses a role that the provider does not have.
func (r *Reconciler) CheckRole(field tool.Field, role model.Role) error {
	if known := r.RoleNames(); !slices.Contains(known, role) {
		return notice.Refuse(field, "No such role",
			"%q is not a role: use one of %s, or add it to the provider's roles. A role can be deleted only once nothing "+
				"uses it.", role, model.Join(known))
	}
	return nil
}

func (r *Reconciler) checkRoles(list spec.MemberList) error {
	field := notice.FieldRole
	if list.IsAuthoritative() {
		field = notice.NoField
	}
	for _, role := range list.Roles() {
		if err := r.CheckRole(field, role); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reconciler) checkRepositories(list spec.MemberList) error {
	field := notice.FieldRepository
	if list.IsAuthoritative() {
		field = notice.FieldRepositoryMembers
	}
	for _, member := range list.RepositoryMembers() {
		name := member.Repository.Tool
		able := session.ToolsThatCan[tool.RepositoryMembers](r.Set).Within(list.Tools)
		if !able.Has(name) {
			return notice.Refuse(field, "A tool has no repository members",
				"%s is not among this resource's tools that can give a role on one repository. Those are: %s.",
				name, cmp.Or(able.String(), "none"))
		}
		if r.Session(name).Roles[member.Role].OnRepository == "" {
			return notice.Refuse(field, "The role cannot be given on a repository",
				"%s has no level for one repository that allows just what the role %s does. Give %s another role on %s, "+
					"or this one in the whole project.",
				name, member.Role, member.Username, member.Repository.Name)
		}
	}
	return nil
}

// CheckNames refuses a project and people that member resources may not touch.
func (r *Reconciler) CheckNames(ctx context.Context, key model.Key, tools model.Tools, field tool.Field, usernames []model.Username) error {
	if err := r.checkNotPortalProject(notice.FieldProject, key); err != nil {
		return err
	}
	failed := notice.Failures{}
	for _, name := range tools.Within(r.Tools()) {
		s := r.Session(name)
		if s.IsDown(ctx) {
			continue
		}
		err := s.CheckKey(notice.FieldProject, key)
		for _, username := range usernames {
			err = errors.Join(err, s.CheckUsername(field, username))
		}
		failed[name] = err
	}
	return failed.Problems()
}
