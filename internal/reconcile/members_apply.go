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
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// ApplyMembers makes the change. It goes on past a failure, in the other tools and for the other principals.
func (r *Reconciler) ApplyMembers(ctx context.Context, asWritten spec.MemberListChange) (Outcome, error) {
	c := r.newMembersChange(ctx, asWritten)
	object := c.list.Object()
	if err := r.authorizeMembers(ctx, c); err != nil {
		return untouched(asWritten), err
	}
	tools := c.toolsWhere((*membersStep).needsTool)
	failed := r.InEach(ctx, tools, func(ctx context.Context, s *session.Session) error {
		return c.steps[s.Name].prepare(ctx, c.Before == nil)
	})
	// A failed creation saves no state, so it must not begin what it cannot finish.
	if err := r.blocking(ctx, failed).AsReadError(object); err != nil && c.Before == nil {
		return untouched(asWritten), err
	}
	var earlier earlierPlan
	if key := c.journalKey(r); key != "" {
		earlier = r.takeEarlierPlan(ctx, key)
	}

	done := newApplied()
	for _, name := range model.ToolsOf(c.steps).Without(tools) {
		// Nothing is left there of what an earlier apply owed.
		state := c.Private.Tools[name]
		state.Members.Owed = nil
		done.set(name, state)
	}
	failed.Merge(r.InEach(ctx, tools.Without(model.ToolsOf(failed)), func(ctx context.Context, s *session.Session) error {
		run := &membersRun{membersStep: c.steps[s.Name], reconciler: r, earlier: earlier}
		state, err := run.apply(ctx)
		if err != nil {
			done.set(s.Name, state)
			return err
		}
		done.finish(s, state)
		return nil
	}))
	unfinished := model.ToolsOf(failed)
	r.postpone(ctx, object, done, c.Private, failed, func(name model.ToolName) bool {
		return c.After != nil && r.goesOnWithout(ctx, name, failed[name])
	})
	if len(failed) > 0 {
		// State goes back to the former configuration, so every tool must remember what this one may have added.
		unfinished = tools
	}
	for _, name := range unfinished {
		done.set(name, c.steps[name].withDebts(done.stateOf(name, c.Private), done.isSet(name)))
	}
	outcome := outcomeOf(r, c.MemberListChange, done.states, failed)
	for _, step := range c.steps {
		outcome.Spared = append(outcome.Spared, step.spared...)
	}
	if len(failed) > 0 {
		outcome.Private = outcome.Private.Renamed(c.renames.Reversed())
	}
	return outcome, failed.AsWriteError(object, r.toolsOf(c))
}

// withDebts adds all that the resource has wanted to what a later apply or destroy must settle in the tool.
func (m *membersStep) withDebts(state spec.ToolState, wasReached bool) spec.ToolState {
	owed := slices.Clone(state.Members.Owed)
	for _, binding := range slices.Concat(m.fromState.desired.Previous, m.fromState.desired.Bindings) {
		if !slices.Contains(owed, binding) {
			owed = append(owed, binding)
		}
	}
	state.Members.Owed = owed
	if m.before == nil && (state.Unfinished || !wasReached) {
		state.NotCreated = true
	}
	return state
}

// prepare reads the project, and tells the run what the resource keeps. For a creation it also looks for what the grants need.
func (m *membersStep) prepare(ctx context.Context, isCreation bool) error {
	project, err := m.read(ctx)
	if err != nil {
		return err
	}
	desired := m.desired(project.Observed)
	wanted := where(desired.Bindings, func(binding access.Binding) bool { return !binding.Until.HasCome(m.today) })
	project.Keep(wanted)
	if !isCreation {
		return nil
	}
	if err := project.List.CheckExists(); err != nil {
		return err
	}
	observed := project.Observed.Index()
	for _, binding := range wanted {
		username := model.Username(binding.Principal.Name)
		needsAccount := binding.Principal.IsUser() && !binding.Scope.Inherited && len(observed.At(binding.Target)) == 0
		if needsAccount && observed.StatusOf(binding.Target) == "" && !m.mayWaitFor(binding) {
			err = errors.Join(err, project.CheckAccountExists(username))
		}
	}
	return err
}

// mayWaitFor reports whether a role can wait for its account, and the lack of one is no failure.
func (m *membersStep) mayWaitFor(binding access.Binding) bool {
	claim := m.session.UserClaim(model.Username(binding.Principal.Name))
	return binding.Through != "" || !m.session.ManageUsers || claim.HasNoAccount()
}

// membersRun is the apply of one step.
type membersRun struct {
	*membersStep
	reconciler *Reconciler
	earlier    earlierPlan
	live       liveDiff
	// observed follows the operations that have been made.
	observed access.Observed
}

// apply returns what the tool has afterwards, also beside an error.
func (m *membersRun) apply(ctx context.Context) (_ spec.ToolState, err error) {
	if m.live, err = m.diffTool(ctx); err != nil {
		return m.stored, err
	}
	if err := m.check(ctx, m.live); err != nil {
		return m.stored, err
	}
	if m.live.observed.Status == access.OtherProject {
		session.WarnOfOtherProject(ctx, m.after.Key, m.live.project.List.CheckExists())
	}
	m.observed = m.live.observed
	m.warnOfWaiting(ctx)

	var errs []error
	changes := m.changesByStage(ctx)
	for stage := access.ChangeGroups; stage <= access.ChangeRepositories; stage++ {
		err := m.applyStage(ctx, changes[stage])
		if err != nil && stage == access.ChangeGroups {
			// Their group has not got its role, so they keep their own.
			changes[access.RemoveUsers] = slices.DeleteFunc(changes[access.RemoveUsers], movesToGroup)
		}
		errs = append(errs, err)
	}
	state, readErr := m.stateAfter(ctx, len(changes[access.ChangeGroups])+len(changes[access.RemoveGroups]) > 0)
	return state, errors.Join(append(errs, readErr)...)
}

func movesToGroup(change session.TargetChange) bool {
	return slices.ContainsFunc(change.Operations, func(operation access.Operation) bool {
		return operation.Reason == access.MovedToGroup
	})
}

// changesByStage gathers the operations by target, and leaves out those that the reviewed plan did not show.
func (m *membersRun) changesByStage(ctx context.Context) map[access.Stage][]session.TargetChange {
	desired := map[access.Target]*access.Binding{}
	for _, binding := range m.live.desired.Bindings {
		if !binding.Until.HasCome(m.today) {
			desired[binding.Target] = &binding
		}
	}
	var targets []access.Target
	operations := map[access.Target][]access.Operation{}
	add := func(target access.Target, more ...access.Operation) {
		if _, isListed := operations[target]; !isListed {
			targets = append(targets, target)
		}
		operations[target] = append(operations[target], more...)
	}
	for _, operation := range where(m.live.operations, access.Operation.Writes) {
		if m.restsOnRead(operation, m.live) && !m.wasReviewed(operation) {
			tool.Warn(ctx, fmt.Sprintf("%s is left as they are in %s", operation.Principal(), m.after.Key),
				"%s appeared in the tool after the plan was made, which therefore did not name them. The next plan does.",
				operation.Principal())
			m.spared = append(m.spared, operation.Principal())
			continue
		}
		add(operation.Owner(), operation)
	}
	for principal := range m.live.unreadable {
		add(access.Target{Principal: principal})
	}
	changes := map[access.Stage][]session.TargetChange{}
	for _, target := range targets {
		stage := access.StageOf(target, desired[target] != nil)
		changes[stage] = append(changes[stage], session.TargetChange{Target: target, Desired: desired[target], Operations: operations[target]})
	}
	return changes
}

// wasReviewed also looks under a former username, since the plan saw ada's account before this apply renamed it.
func (m *membersRun) wasReviewed(operation access.Operation) bool {
	target := operation.Owner()
	if m.earlier.showed(operation.Tool, target) {
		return true
	}
	former := m.reconciler.registry.RenamedFrom(model.Username(target.Principal.Label()))
	if !target.Principal.IsUser() || former == "" {
		return false
	}
	target.Principal = access.User(former)
	return m.earlier.showed(operation.Tool, target)
}

// changeResult is how one target's change went.
type changeResult struct {
	// done are the operations that have been made, and status says why others were not, if that is no failure.
	done   []access.Operation
	status access.Status
	err    error
}

// applyStage names together those who failed for one reason.
func (m *membersRun) applyStage(ctx context.Context, changes []session.TargetChange) error {
	results := tool.All(changes, func(change session.TargetChange) changeResult { return m.applyChange(ctx, change) })
	var done []access.Operation
	var causes []error
	affected := map[string][]string{}
	for i, result := range results {
		done = append(done, result.done...)
		if result.status != "" {
			m.observed = m.observed.With(changes[i].Target, result.status)
		}
		if result.err == nil {
			continue
		}
		if affected[result.err.Error()] == nil {
			causes = append(causes, result.err)
		}
		affected[result.err.Error()] = append(affected[result.err.Error()], changes[i].Principal.String())
	}
	m.observed = m.observed.After(done)
	if cmp.Or(m.before, &m.after).IsAuthoritative() {
		for i, cause := range causes {
			causes[i] = fmt.Errorf("%s: %w", model.JoinSome(affected[cause.Error()]), cause)
		}
	}
	return errors.Join(causes...)
}

func (m *membersRun) applyChange(ctx context.Context, change session.TargetChange) changeResult {
	key, project := m.after.Key, m.live.project
	// A failure that may pass leaves the role, so that the next plan finds the work again. A refusal must not save it.
	var unread error
	if err := m.live.unreadable[change.Principal]; err != nil && change.Scope.IsProject() {
		unread = fmt.Errorf("repository permissions may remain, since they could not be read: %w", err)
		if transport.Passing(err) {
			return changeResult{err: unread}
		}
	}
	if change.Desired != nil && change.Desired.Until.HasCome(m.reconciler.Today()) {
		return m.applyOverdue(ctx, change)
	}
	var residual []string
	if isRemoval(change) {
		residual = project.ResidualAccess(ctx, change.Principal)
	}
	err := project.Apply(ctx, change)
	if len(residual) > 0 {
		tool.Warn(ctx, fmt.Sprintf("what remains of %s in %s", change.Principal, key),
			"Taking %s out of %s does not end:\n%s", change.Principal, key, notice.List(residual))
	}
	switch {
	case errors.Is(err, tool.ErrNoAccount) && change.Desired != nil && m.mayWaitFor(*change.Desired):
		m.warnThatRoleWaits(ctx, *change.Desired)
		return changeResult{status: access.Waiting}
	case errors.Is(err, session.ErrNoGroup):
		return changeResult{status: access.Vanished}
	case errors.Is(err, tool.ErrCovered):
		return changeResult{status: access.Covered}
	case err != nil:
		return changeResult{err: errors.Join(err, unread)}
	}
	return changeResult{done: change.Operations, err: unread}
}

// isRemoval reports whether the change takes a user out of the project.
func isRemoval(change session.TargetChange) bool {
	endsRole := slices.ContainsFunc(change.Operations, func(operation access.Operation) bool {
		return operation.Reason != access.Lowered && operation.Reason != access.MovedToGroup
	})
	isMember := change.Principal.IsUser() && change.Scope.IsProject()
	return isMember && change.Desired == nil && endsRole
}

// applyOverdue is for a role whose date has come since the plan. It is not given, and what the plan was to lower ends.
func (m *membersRun) applyOverdue(ctx context.Context, change session.TargetChange) changeResult {
	if !slices.ContainsFunc(change.Operations, func(operation access.Operation) bool { return operation.Takes }) {
		tool.Warn(ctx, fmt.Sprintf("the role of %s in %s has expired", change.Principal, m.after.Key),
			"The date of %s in %s has come since the plan, so nothing is given. The next plan ends the access.",
			change.Principal, m.after.Key)
		return changeResult{}
	}
	change.Desired = nil
	change.Operations = where(change.Operations, func(operation access.Operation) bool { return operation.Before != nil })
	for i := range change.Operations {
		change.Operations[i].After = nil
	}
	return m.applyChange(ctx, change)
}

func (m *membersRun) warnOfWaiting(ctx context.Context) {
	observed, newcomers := m.live.observed.Index(), m.live.newcomers()
	for _, binding := range m.live.desired.Bindings {
		if newcomers[binding.Target] && observed.Has(binding.Target, access.Waiting) {
			m.warnThatRoleWaits(ctx, binding)
		}
	}
}

func (m *membersRun) warnThatRoleWaits(ctx context.Context, binding access.Binding) {
	if binding.Through == "" && !m.session.ManageUsers {
		tool.Warn(ctx, fmt.Sprintf("the role of %s in %s waits", binding.Principal, m.after.Key),
			"%s has no account yet, and must log in once or come with the directory's next sync. The first apply after "+
				"that gives the role.", binding.Principal)
	}
}

// stateAfter reads again only after a group has changed, since a group's ID may exist only once it has a role.
func (m *membersRun) stateAfter(ctx context.Context, groupsChanged bool) (spec.ToolState, error) {
	state := m.live.project.State()
	state.Members.Observed = m.observed
	state.Members.Observed.Bindings = slices.DeleteFunc(m.observed.Bindings, access.Binding.IsRepositoryGrant)
	state.Members.Observed.Statuses = slices.DeleteFunc(m.observed.Statuses, func(entry access.TargetStatus) bool {
		return entry.Status == access.GrantsUnreadable
	})
	if !groupsChanged || m.leaves {
		return state, nil
	}
	project, err := m.session.ReadAccess(ctx, session.AccessRequest{List: m.after, Stored: state, Today: m.today})
	if err != nil {
		return state, err
	}
	state.Members.Groups = project.State().Members.Groups
	return state, nil
}

// setRole gives one person one role in a project, or with NoRole takes theirs. It is for roles that no member resource
// has: a project's founder, and the portal roles. It returns tool.ErrNoAccount if the tool does not know them.
func (r *Reconciler) setRole(ctx context.Context, s *session.Session, member spec.Member, stored spec.ToolState) error {
	member.Tools = model.Tools{s.Name}
	change := spec.MemberListChange{After: new(member.AsList())}
	if member.Role == model.NoRole {
		member.Role = model.Viewer
		change = spec.MemberListChange{Before: new(member.AsList())}
	}
	change.Private = spec.PrivateState{Tools: map[model.ToolName]spec.ToolState{s.Name: stored}}
	run := &membersRun{membersStep: r.newMembersStep(change, s.Name), reconciler: r}
	if err := run.prepare(ctx, change.After != nil); err != nil {
		return err
	}
	_, err := run.apply(ctx)
	return err
}
