package reconcile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/identity"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/notice"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/spec"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// check refuses what the tool shows to be impossible or unsafe.
func (m *membersStep) check(ctx context.Context, live liveDiff) error {
	if m.leaves {
		return nil
	}
	return cmp.Or(m.checkProject(live), m.checkNewUsers(live), m.checkGroups(ctx, live))
}

// checkProject refuses a new resource in a project whose name leads elsewhere. Terraform does not call an unchanged
// devops_project during the apply, which would then go by the name.
func (m *membersStep) checkProject(live liveDiff) error {
	s, key, list := m.session, m.after.Key, live.project.List
	claim := s.ProjectClaim(key)
	joinsOtherProject := m.before == nil && list.IsReplaced() && !claim.WillCreate
	applyGoesByName := m.stored.Project.ID == "" && !claim.ReachesApply
	wouldBeMisled := applyGoesByName && list.Identity.NameLeadsElsewhere()
	if !joinsOtherProject && !wouldBeMisled {
		return nil
	}
	advice := "Adopt this one with adopt_existing on the devops_project."
	if list.Identity.Outcome == identity.Renamed {
		advice = fmt.Sprintf("First write this in the provider's %s block:\n\n  project_names = { %s = %q }", s.Name, key, list.Name)
	}
	return notice.Refuse(notice.FieldProject, "The project has another name",
		"%s: %s is not the project that devops_project %s manages, which was renamed or deleted. %s",
		s.Name, s.ProjectName(key), key, advice)
}

func (m *membersStep) checkNewUsers(live liveDiff) error {
	newcomers := live.newcomers()
	var newUsers []model.Username
	namesByAccount := map[string][]model.Username{}
	for _, binding := range live.desired.Bindings {
		getsRole := binding.Principal.IsUser() && !binding.Scope.Inherited && !binding.Until.HasCome(m.today)
		if !getsRole {
			continue
		}
		username := model.Username(binding.Principal.Name)
		if id := live.project.AccountID(username); id != "" && !slices.Contains(namesByAccount[id], username) {
			namesByAccount[id] = append(namesByAccount[id], username)
		}
		if newcomers[binding.Target] || m.isFresh {
			newUsers = append(newUsers, username)
		}
	}
	for _, username := range newUsers {
		if err := live.project.CheckNewcomer(usernameField(m.after), username); err != nil {
			return err
		}
		if names := namesByAccount[live.project.AccountID(username)]; len(names) > 1 {
			return notice.Refuse(usernameField(m.after), "Two names for one person",
				"%s: %s are one account, and each apply would undo the other's role in %s. Write the person's present "+
					"username everywhere.",
				m.session.Name, model.Join(names), m.after.Key)
		}
	}
	return nil
}

// checkGroups refuses a new group that cannot have a role, and any gain of one that must not. A group that has left the
// directory since it got its role is only a warning.
func (m *membersStep) checkGroups(ctx context.Context, live liveDiff) error {
	field := notice.FieldGroups
	if !m.after.IsAuthoritative() {
		field = tool.FieldGroup
	}
	isRemapped := m.before != nil && len(m.session.RemappedGroups(*m.before, m.stored)) > 0
	for _, name := range m.after.GroupNames() {
		former, wasListed := model.ValueOf(m.before).Groups[name]
		losesPeople := former.People != nil && m.after.Groups[name].People == nil
		needsNewCheck := !wasListed || losesPeople || isRemapped
		isNew := m.isFresh || needsNewCheck
		gains := slices.ContainsFunc(live.operations, func(operation access.Operation) bool {
			return operation.Gives && operation.Principal() == access.Group(name)
		})
		if !isNew && !gains {
			continue
		}
		err := live.project.CheckGroup(ctx, field, name)
		if !errors.Is(err, session.ErrNoGroup) && err != nil {
			return err
		}
		hasRole := len(live.observed.Index().At(access.Target{Principal: access.Group(name)})) > 0
		reachesNobody := !hasRole && m.after.Groups[name].People == nil
		if err != nil && isNew && reachesNobody {
			return &groupWithoutPeopleError{group: name, cause: err}
		}
	}
	return nil
}

// groupWithoutPeopleError is a group that cannot have a role in one tool, and whose people are not given.
type groupWithoutPeopleError struct {
	group model.Group
	cause error
}

func (e *groupWithoutPeopleError) Error() string { return e.cause.Error() }

// withGroupAdvice makes one problem of all the tools that cannot give a group its role.
func withGroupAdvice(list spec.MemberList, failed notice.Failures) notice.Failures {
	var unable model.Tools
	var reasons []string
	var group model.Group
	for _, name := range model.ToolsOf(failed) {
		if cause, ok := errors.AsType[*groupWithoutPeopleError](failed[name]); ok {
			unable, group = append(unable, name), cause.group
			reasons = append(reasons, fmt.Sprintf("%s: %v", name, cause))
		}
	}
	if len(unable) == 0 {
		return failed
	}
	entry := fmt.Sprintf("%q = { role = %q, people = [...] }", group, list.Groups[group].Role)
	field, advice := notice.FieldGroups, "Give its people, who then become direct members there:\n\n  "+entry
	if !list.IsAuthoritative() {
		field, advice = notice.FieldTools, "Use devops_project_members, whose people become direct members there:\n\n  groups = { "+entry+" }"
		if able := list.Tools.Without(unable); len(able) > 0 {
			advice += "\n\nOr leave those tools out:\n\n  " + able.Line()
		}
	}
	failed[unable[0]] = notice.Refuse(field, "A tool cannot give this group a role",
		"%s\n\nIf it has another name there, map it in group_names. %s", notice.List(reasons), advice)
	return failed
}

// removalsAmong names those who lose something, and whom an authoritative list no longer has at that scope.
func (c membersChange) removalsAmong(operations []access.Operation) (removals []access.Principal) {
	if c.After == nil || !c.list.IsAuthoritative() {
		return nil
	}
	inProject := c.list
	inProject.Repositories = nil
	members, anywhere := inProject.Everyone(), c.list.Everyone()
	for _, operation := range operations {
		principal := operation.Principal()
		if operation.After != nil || (operation.Reason != access.Removed && operation.Reason != access.Unlisted) {
			continue
		}
		isListed := slices.Contains(members, model.Username(principal.Label()))
		switch {
		case principal.IsGroup():
			_, isListed = c.list.Groups[model.Group(principal.Label())]
		case operation.Target().Scope.Repository != "":
			isListed = slices.Contains(anywhere, model.Username(principal.Label()))
		case operation.Target().Scope.Inherited:
			isListed = isListed || c.list.Ignores(model.Username(principal.Name))
		}
		if !isListed && c.list.Tools.Has(operation.Tool) && !c.isBystander(operation) {
			removals = append(removals, principal)
		}
	}
	slices.SortFunc(removals, access.Principal.Compare)
	return slices.Compact(removals)
}

// isBystander reports whether the operation is that of a group's person whom only the tool has named.
func (c membersChange) isBystander(operation access.Operation) bool {
	return !operation.Writes() && model.ValueOf(c.Before).Groups[operation.Before.Through].People == nil
}

// checkRemovals enforces max_removals. A group counts as its people, and those who have expired do not count.
func (r *Reconciler) checkRemovals(ctx context.Context, c membersChange, live map[model.ToolName]liveDiff, removals []access.Principal) error {
	const leastLimit, share = 3, 4
	if len(removals) == 0 {
		return nil
	}
	counted := where(removals, func(principal access.Principal) bool {
		hasExpired := model.ValueOf(c.Before).ExpiresAt[model.Username(principal.Name)].HasCome(r.planDay(c.Private))
		return principal.IsUser() && !hasExpired
	})
	others := tool.Without(c.peopleOfGroups(ctx, live, where(removals, access.Principal.IsGroup)), removals)
	counted = append(counted, others...)
	present := c.countPresent(live) + len(others)
	limit := max(leastLimit, present/share)
	if c.list.MaxRemovals != nil {
		limit = *c.list.MaxRemovals
	}
	if len(counted) <= limit {
		return nil
	}
	return notice.Refuse(notice.FieldMaxRemovals, "Too many removals",
		"This would remove %d of the %d members of %s, and the limit is %d: %s. Nothing was changed. If that is meant, "+
			"set max_removals = %d.",
		len(counted), present, c.list.Key, limit, model.Join(tool.Map(counted, access.Principal.String)), len(counted))
}

// peopleOfGroups names who goes with the groups whose people were not given. A group that no tool can list counts as one.
func (c membersChange) peopleOfGroups(ctx context.Context, live map[model.ToolName]liveDiff, groups []access.Principal) (people []access.Principal) {
	for _, group := range groups {
		if model.ValueOf(c.Before).Groups[model.Group(group.Name)].People != nil {
			continue
		}
		isListed := false
		for _, diff := range live {
			// A failed read has already failed the tool's diff, so an error here means that the tool cannot tell.
			if inTool, err := diff.project.PeopleIn(ctx, group); err == nil {
				people, isListed = append(people, inTool...), true
			}
		}
		if !isListed {
			people = append(people, access.Principal{Kind: model.UserPrincipal, Name: group.String()})
		}
	}
	staying := tool.Map(slices.Concat(c.list.Everyone(), c.list.Ignore), access.User)
	slices.SortFunc(people, access.Principal.Compare)
	return tool.Without(slices.Compact(people), staying)
}

// countPresent counts the users who have a role before the change, or were configured to.
func (c membersChange) countPresent(live map[model.ToolName]liveDiff) int {
	present := map[access.Principal]bool{}
	for name, step := range c.steps {
		observed := step.fromState.observed
		if step.isFresh {
			observed = live[name].observed
		}
		for _, binding := range slices.Concat(observed.Bindings, step.fromState.desired.Previous) {
			if binding.Principal.IsUser() && !c.list.Ignores(model.Username(binding.Principal.Name)) {
				present[binding.Principal] = true
			}
		}
	}
	return len(present)
}
