package reconcile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// membersStep is the change of a member list, or of a list of one, in one tool. The plan and the apply both go through it.
//
// It runs access.Diff twice. Against state, that gives the planned attributes, and says whose access the change is about.
// Against the tool, it gives the operations for those principals, with the repository permissions that go.
type membersStep struct {
	session *session.Session
	// before is nil where the resource is new to the tool, and after has no entries where it leaves the tool.
	before *spec.MemberList
	after  spec.MemberList
	stored spec.ToolState
	today  model.Date
	// leaves is set if the resource leaves the tool.
	leaves bool
	// isFresh is set where state cannot tell what the tool has, as for a creation.
	isFresh bool
	// withholdsRepairs is set if the acting user may not give access.
	withholdsRepairs bool

	fromState membersDiff
	// spared is this tool's part of Outcome.Spared.
	spared []access.Principal
}

// membersDiff is the inputs and the results of one access.Diff.
type membersDiff struct {
	observed   access.Observed
	desired    access.Desired
	operations []access.Operation
	notices    []access.Notice
	lowered    []access.Principal
}

func (r *Reconciler) newMembersStep(change spec.MemberListChange, name model.ToolName) *membersStep {
	before, after := change.Tools()
	step := &membersStep{
		session: r.Session(name), after: *change.Latest(), stored: change.Private.Tools[name], today: r.planDay(change.Private),
		leaves: !after.Has(name),
	}
	if before.Has(name) {
		step.before = change.Before
	}
	if step.leaves {
		// A list of one removes nobody whom the resource did not name.
		step.after = spec.MemberList{Single: change.Before.Type(), Key: change.Before.Key, Tools: model.Tools{name}}
	}
	readsMoreNow := step.after.Authority().Repositories && !step.stored.Members.AllRepositories && session.Can[tool.RepositoryMembers](step.session)
	step.isFresh = !change.Covers(name) || readsMoreNow
	step.diffState()
	return step
}

// diffState compares the configuration with what state has observed.
func (m *membersStep) diffState() {
	observed := m.stored.Members.Observed
	if !m.stored.NotCreated && m.before == nil {
		observed = access.Observed{}
	}
	if !session.Can[tool.Groups](m.session) {
		for _, group := range m.after.GroupNames() {
			observed = observed.With(access.Target{Principal: access.Group(group)}, access.ThroughPeople)
		}
	}
	m.fromState = m.diff(observed, m.desired(observed))
}

func (m *membersStep) diff(observed access.Observed, desired access.Desired) membersDiff {
	result := membersDiff{observed: observed, desired: desired}
	result.operations, result.notices = access.Diff(observed, desired, m.session.Roles, m.today)
	result.lowered = access.LoweredPrincipals(observed, desired, m.session.Roles, m.today)
	return result
}

// desired is what the configuration wants, given what was observed of its groups.
func (m *membersStep) desired(observed access.Observed) access.Desired {
	return access.Desired{
		Tool:            m.session.Name,
		Bindings:        m.bindingsOf(&m.after, observed),
		Previous:        m.previous(),
		Authority:       m.after.Authority(),
		Ignore:          tool.Map(m.after.Ignore, access.User),
		FormerRights:    m.session.FormerRights(m.stored.Roles),
		KeepsDates:      m.session.KeepsDates(),
		WithholdRepairs: m.withholdsRepairs,
	}
}

// previous lists what the resource has wanted before, and may still have in the tool.
func (m *membersStep) previous() []access.Binding {
	if m.before == nil {
		return m.stored.Members.Owed
	}
	return slices.Concat(m.bindingsOf(m.before, m.stored.Members.Observed), m.stored.Members.Owed, m.session.RemappedGroups(*m.before, m.stored))
}

func (m *membersStep) bindingsOf(list *spec.MemberList, observed access.Observed) []access.Binding {
	if len(list.Groups) == 0 {
		return list.Bindings(spec.BindingContext{Tool: m.session.Name, Roles: m.session.Roles, Today: m.today})
	}
	index := observed.Index()
	needsOwnRole := func(name model.Group, username model.Username) bool {
		group := access.Target{Principal: access.Group(name)}
		// Where the acting user may not give the group its role, moving ada's own role to the group would shut her out.
		groupStaysWithout := m.withholdsRepairs && len(index.At(group)) == 0
		hasOwnRole := len(index.At(access.Target{Principal: access.User(username)})) > 0
		return index.Has(group, access.ThroughPeople) || (groupStaysWithout && hasOwnRole)
	}
	return list.Bindings(spec.BindingContext{Tool: m.session.Name, Roles: m.session.Roles, Today: m.today, NeedsOwnRole: needsOwnRole})
}

// newcomers has the targets that the resource wants for the first time.
func (d membersDiff) newcomers() map[access.Target]bool {
	newcomers := map[access.Target]bool{}
	for _, binding := range d.desired.Bindings {
		newcomers[binding.Target] = true
	}
	for _, binding := range d.desired.Previous {
		delete(newcomers, binding.Target)
	}
	return newcomers
}

func (m *membersStep) hasNewcomers() bool { return m.isFresh || len(m.fromState.newcomers()) > 0 }

// undecidedGroups lists those of which state cannot tell whether they get the role, or their people do.
func (m *membersStep) undecidedGroups() []model.Group {
	if !session.Can[tool.Groups](m.session) {
		return nil
	}
	return where(m.after.GroupNames(), func(name model.Group) bool {
		former, wasListed := model.ValueOf(m.before).Groups[name]
		return m.isFresh || !wasListed || (former.People == nil) != (m.after.Groups[name].People == nil)
	})
}

// needsTool reports whether the step has anything to read or to write. An unchanged resource has not.
func (m *membersStep) needsTool() bool {
	state := m.fromState
	hasOperations := len(state.operations) > 0 || len(state.lowered) > 0
	isUnsettled := m.isFresh || m.leaves || m.stored.Unfinished
	hasNewcomers := len(state.newcomers()) > 0 || len(m.undecidedGroups()) > 0
	return isUnsettled || hasOperations || hasNewcomers
}

// read reads the project as the changed configuration sees it.
func (m *membersStep) read(ctx context.Context) (*session.ProjectAccess, error) {
	return m.session.ReadAccess(ctx, session.AccessRequest{List: m.after, Previous: m.fromState.desired.Previous, Stored: m.stored, Today: m.today})
}

// liveDiff is a step's Diff against the tool.
type liveDiff struct {
	membersDiff
	project *session.ProjectAccess
	// unreadable has the cause for each principal whose repository permissions could not be read.
	unreadable map[access.Principal]error
}

// diffTool compares the configuration with what the tool has now, for the principals that the change is about.
func (m *membersStep) diffTool(ctx context.Context) (liveDiff, error) {
	project, err := m.read(ctx)
	if err != nil {
		return liveDiff{}, err
	}
	desired := m.desired(project.Observed)
	isPlanned := m.plannedTargets()
	first := where(access.LoweredPrincipals(project.Observed, desired, m.session.Roles, m.today), func(principal access.Principal) bool {
		return isPlanned(access.Operation{Before: &access.Binding{Target: access.Target{Principal: principal}}, Reason: access.Lowered})
	})
	bystanders, err := m.addPeopleOfLoweredGroups(ctx, project, first, &desired)
	if err != nil {
		return liveDiff{}, err
	}
	all := access.LoweredPrincipals(project.Observed, desired, m.session.Roles, m.today)
	concerned := where(all, func(principal access.Principal) bool {
		return slices.Contains(first, principal) || bystanders[principal]
	})

	live := liveDiff{project: project, unreadable: project.ReadRepositoryGrants(ctx, concerned)}
	live.membersDiff = m.diff(project.Observed, desired)
	live.lowered = concerned
	live.operations = where(live.operations, func(operation access.Operation) bool {
		isBystanders := bystanders[operation.Principal()] && (operation.Reason == access.Lowered || !operation.Writes())
		return isBystanders || isPlanned(operation)
	})
	return live, nil
}

// plannedTargets returns the test for what the apply may touch. Someone who was added by hand after the refresh is left to
// the next plan, since this one did not name them.
func (m *membersStep) plannedTargets() func(access.Operation) bool {
	if m.isFresh || m.leaves {
		return func(access.Operation) bool { return true }
	}
	named := m.fromState.newcomers()
	for _, operation := range m.fromState.operations {
		named[operation.Owner()] = true
	}
	undecided := map[access.Target]bool{}
	for _, name := range m.undecidedGroups() {
		named[access.Target{Principal: access.Group(name)}] = true
		for _, username := range m.after.Groups[name].People {
			undecided[access.Target{Principal: access.User(username)}] = true
		}
	}
	lowered := map[access.Target]bool{}
	for _, principal := range m.fromState.lowered {
		lowered[access.Target{Principal: principal}] = true
	}
	return func(operation access.Operation) bool {
		target := operation.Owner()
		lowersFurther := lowered[target] && !operation.Gives
		followsFromGroup := undecided[target] && operation.Reason != access.Drift
		return target.Scope.Inherited || named[target] || lowersFurther || followsFromGroup
	}
}

// addPeopleOfLoweredGroups lets the people of a group be lowered with it, where the configuration does not list them and
// the tool knows who they are. Each keeps what their own role and their other groups allow.
func (m *membersStep) addPeopleOfLoweredGroups(ctx context.Context, project *session.ProjectAccess, lowered []access.Principal, desired *access.Desired) (map[access.Principal]bool, error) {
	observed, bystanders := project.Observed.Index(), map[access.Principal]bool{}
	groups := where(lowered, func(principal access.Principal) bool {
		hasRole := len(observed.At(access.Target{Principal: principal})) > 0
		return principal.IsGroup() && hasRole && model.ValueOf(m.before).Groups[model.Group(principal.Name)].People == nil
	})
	for _, group := range groups {
		people, err := project.PeopleIn(ctx, group)
		if tool.IgnoreAbsent(err) != nil && !errors.Is(err, tool.ErrUnsupported) {
			return nil, fmt.Errorf("reading who is in the %s: %w", group, err)
		}
		target := access.Target{Principal: group}
		isOfGroup := func(binding access.Binding) bool { return binding.Target == target }
		before := slices.Concat(observed.At(target), where(desired.Previous, isOfGroup))
		after := where(desired.Bindings, isOfGroup)
		for _, person := range people {
			bystanders[person] = true
			desired.Bystanders = append(desired.Bystanders, person)
			desired.Previous = append(slices.Clip(desired.Previous), inheritedBy(person, group, before)...)
			desired.Bindings = append(slices.Clip(desired.Bindings), inheritedBy(person, group, after)...)
		}
	}
	if len(bystanders) == 0 {
		return nil, nil
	}
	others, err := project.RolesBesides(ctx, desired.Bystanders, groups)
	desired.OtherRoles = others
	return bystanders, err
}

func inheritedBy(person, group access.Principal, bindings []access.Binding) []access.Binding {
	return tool.Map(bindings, func(binding access.Binding) access.Binding {
		return access.Binding{
			Target: access.Target{Principal: person, Scope: access.Scope{Inherited: true}},
			Role:   binding.Role, Through: model.Group(group.Name),
		}
	})
}

// restsOnRead reports whether state could not have foretold the operation, and it does something that nobody may have
// reviewed: it removes someone who is merely unlisted, or gives a role to an account that the provider did not make.
func (m *membersStep) restsOnRead(operation access.Operation, live liveDiff) bool {
	if operation.Reason == access.Lowered {
		return slices.ContainsFunc(live.operations, func(other access.Operation) bool {
			return other.Reason == access.Unlisted && other.Owner() == operation.Owner() && m.isFresh
		})
	}
	if operation.Reason == access.Unlisted {
		return m.isFresh
	}
	isFirstRole := operation.Reason == access.Added && operation.Principal().IsUser() && operation.Writes()
	return isFirstRole && !m.session.ManageUsers
}

// needsJournal reports whether restsOnRead can be true for one of the step's operations.
func (m *membersStep) needsJournal() bool {
	mayRemoveUnlisted := m.isFresh && m.after.IsAuthoritative()
	mayGrantToStranger := !m.session.ManageUsers && m.hasNewcomers()
	return mayRemoveUnlisted || mayGrantToStranger
}
