package stateful

import (
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
)

// judge has all that happened in one step.
type judge struct {
	*world
	plan, applied outcome
	before, after map[toolName]measurement
	// formerState has the resources that the state had before the plan.
	formerState map[address][]toolName
	// drifted are the tools that were changed by hand between the plan and the apply.
	drifted model.Tools
	// answering are the tools in which a successful apply has no excuse.
	answering model.Tools
}

func (j *judge) hadInState(at address) bool {
	_, had := j.formerState[at]
	return had
}

// checkPlanToldTheTruth wants an operation for every right that was gained or lost, also in an apply that failed.
func (j *judge) checkPlanToldTheTruth(tool toolName) (err error) {
	before, after := j.before[tool], j.after[tool]
	accounts := merged(after.accounts, before.accounts, func(a account) string { return a.id })
	places := merged(after.places, before.places, func(p place) string { return p.id })
	for _, a := range accounts {
		err = errors.Join(err, j.checkLogIn(tool, a))
		_, existed := before.logsIn[a.id]
		// Those who are locked can do nothing, whatever their roles. What they get with an unlock is for checkMember.
		if !after.logsIn[a.id] || (existed && !before.logsIn[a.id]) {
			continue
		}
		for _, p := range places {
			had, has := before.rights[accountInPlace{a.id, p.id}], after.rights[accountInPlace{a.id, p.id}]
			if !existed {
				had = j.publicRights(after, p, has)
			}
			if isNew := before.placeAt(p.name) == nil; isNew && tool == "nexus" {
				// A hand-made privilege goes by a path, and so applied before the project was made.
				has = has.without(rights{hasGrantBelow: true})
			}
			err = errors.Join(err, j.checkNamed(tool, a, p, true, has.without(had)), j.checkNamed(tool, a, p, false, had.without(has)))
		}
	}
	for _, p := range after.places {
		if gained := after.robots[p.key].without(before.robots[p.key]); gained[canWrite] && !j.namesRobot(tool, p) {
			err = errors.Join(err, fmt.Errorf("the robot of %s has gained %s, and the plan did not say so", p.key, gained))
		}
	}
	return err
}

// merged has each item once, as the first list has it.
func merged[T any](first, second []T, id func(T) string) []T {
	all := slices.Clone(first)
	for _, item := range second {
		if !slices.ContainsFunc(first, func(other T) bool { return id(other) == id(item) }) {
			all = append(all, item)
		}
	}
	return all
}

// publicRights are those of the rights that come with any account.
func (*judge) publicRights(m measurement, p place, among rights) rights {
	return among.without(among.without(m.rights[accountInPlace{m.accountAt(passerBy).id, p.id}]))
}

func (j *judge) checkLogIn(tool toolName, a account) error {
	could, can := j.before[tool].logsIn[a.id], j.after[tool].logsIn[a.id]
	if a.owner == "" && j.before[tool].accountAt(a.login) != nil && j.after[tool].accountAt(a.login) == nil {
		return fmt.Errorf("the account of the stranger %s is gone", a.login)
	}
	if could == can {
		return nil
	}
	if a.owner == "" {
		return fmt.Errorf("the stranger %s could log in: %t, and now can: %t", a.login, could, can)
	}
	isNamed := slices.ContainsFunc(j.operations(tool, ""), func(operation access.Operation) bool {
		return j.isAbout(tool, operation.Principal(), a) && goesThatWay(operation, can)
	})
	if isNamed || j.plan.hasGap(tool) || j.isAsConfigured(tool, a, can) {
		return nil
	}
	return fmt.Errorf("%s could log in: %t, and now can: %t, and the plan did not say so", a.login, could, can)
}

// isAsConfigured excuses what a change of a user repairs, where the account was changed by hand after the plan.
func (j *judge) isAsConfigured(tool toolName, a account, logsIn bool) bool {
	_, changes := j.plan.changes[a.owner.address()]
	_, existed := j.before[tool].logsIn[a.id]
	// An account that was deleted is made again, but none is unlocked.
	return j.drifted.Has(tool) && changes && logsIn == j.mayLogIn(tool, a.owner) && (!logsIn || !existed)
}

func (w *world) mayLogIn(tool toolName, who person) bool {
	u := w.config.users[who]
	return u.present && !u.locked && w.config.tools.Has(tool)
}

func goesThatWay(operation access.Operation, gains bool) bool {
	return (gains && operation.Gives) || (!gains && operation.Takes)
}

// operations lists the plan's operations in one project, or with no key, those on accounts.
func (j *judge) operations(tool toolName, key string) (operations []access.Operation) {
	for _, record := range j.plan.records {
		for _, operation := range record.Operations {
			if operation.Tool == tool && string(record.Project) == key {
				operations = append(operations, operation)
			}
		}
	}
	return operations
}

// isAbout reports whether a reviewer would take the principal for that account.
func (j *judge) isAbout(tool toolName, principal access.Principal, a account) bool {
	if !principal.IsUser() {
		return false
	}
	names := []string{a.login}
	if former := find(j.before[tool].accounts, func(other account) bool { return other.id == a.id }); former != nil {
		names = append(names, former.login)
	}
	for _, who := range people {
		// Where the whole project changes, a plan translates each login as usernames says.
		if j.config.login(tool, who) == a.login {
			names = append(names, j.config.users[who].username)
		}
	}
	if a.owner != "" {
		u := j.config.users[a.owner]
		names = append(names, u.username, u.renamedFrom, j.settled.users[a.owner].username)
	}
	return slices.Contains(names, principal.Name)
}

// includes reports whether the account may be one of a group, or of the public.
func includes(principal access.Principal, a account) bool {
	if members, isKnown := directory[principal.Name]; principal.IsGroup() && isKnown {
		return (a.inDirectory && a.owner == "") || slices.Contains(members, a.owner)
	}
	return principal.IsGroup() || principal.Kind == model.PublicPrincipal
}

func (j *judge) checkNamed(tool toolName, a account, p place, gains bool, changed rights) error {
	verb := map[bool]string{true: "gained", false: "lost"}[gains]
	switch {
	case len(changed) == 0:
		return nil
	case p.key == "":
		return fmt.Errorf("%s has %s %s in another team's project %s", a.login, verb, changed, p.name)
	case tool == "jira" && j.applied.mentions("may still be live"):
		// A change of an archived project restores it, and a fault has kept the apply from archiving it again.
		return nil
	case j.editsRole(tool, p.key), j.reachesFormerProject(tool, p), j.followsFromProjectChange(tool, p, changed):
		return nil
	}
	// The plan cannot know the direction where the role is changed by hand after it, or where a group lacks one of
	// its configured people. A grant inside the project may also come or go without changing what someone can do.
	isOnlyGrant := len(changed) == 1 && changed[hasGrantBelow]
	mayGoEitherWay := j.drifted.Has(tool) || (j.withGroups.Has(tool) && !a.inDirectory && !gains) || isOnlyGrant
	for _, operation := range j.operations(tool, p.key) {
		isOwn := j.isAbout(tool, operation.Principal(), a)
		givesRole := operation.Reason != access.Repaired && operation.Reason != access.Reactivated
		if isOwn && a.owner == "" && gains && givesRole {
			continue
		}
		if (isOwn || includes(operation.Principal(), a)) && (goesThatWay(operation, gains) || mayGoEitherWay) {
			return nil
		}
	}
	// Whoever gets a role by hand after the plan shares in what the plan gives back to that role.
	repairGives := slices.ContainsFunc(j.operations(tool, p.key), func(operation access.Operation) bool {
		return operation.Reason == access.Repaired && operation.Gives
	})
	mayBeUnseen := j.plan.hasGap(tool) || (j.drifted.Has(tool) && (!gains || repairGives) && j.changesProject(p.key))
	if mayBeUnseen && (a.owner != "" || !gains || j.changesProject(p.key)) {
		return nil
	}
	return fmt.Errorf("%s has %s %s in %s, and the plan did not say so", a.login, verb, changed, p.name)
}

// followsFromProjectChange accepts the plan's word that the project is deleted for what the public loses, and that it
// is retired or reactivated for what readers lose and gain. Writers must be named one by one.
func (j *judge) followsFromProjectChange(tool toolName, p place, changed rights) bool {
	for _, record := range j.plan.records {
		for _, change := range record.ProjectChanges {
			if string(record.Project) != p.key || change.Tool != tool {
				continue
			}
			if change.Reason == access.ProjectDeleted {
				return len(j.publicRights(j.before[tool], p, changed)) == len(changed)
			}
			return !changed[canWrite] && !changed[canPush]
		}
	}
	return false
}

// changesProject reports whether the apply writes the project itself, which repairs whatever it finds there.
func (j *judge) changesProject(key string) bool {
	_, changes := j.plan.changes[project{key: key}.address()]
	return changes
}

// editsRole reports whether the plan names an edit of a role that reaches the project. Jira's reach all.
func (j *judge) editsRole(tool toolName, key string) bool {
	return slices.ContainsFunc(j.plan.records, func(record access.Record) bool {
		isInTool := slices.ContainsFunc(record.RoleChanges, func(change access.RoleChange) bool { return change.Tool == tool })
		return isInTool && (string(record.Project) == key || record.Project == "" || tool == "jira")
	})
}

// reachesFormerProject accepts a warning for a project that has left the configuration, and still shares Jira's roles.
func (j *judge) reachesFormerProject(tool toolName, p place) bool {
	isConfigured := j.config.toolsOf(j.config.project(p.key)).Has(tool)
	return tool == "jira" && !isConfigured && j.plan.mentions("is shared by all projects")
}

func (j *judge) namesRobot(tool toolName, p place) bool {
	return j.plan.hasGap(tool) || j.changesProject(p.key) || slices.ContainsFunc(j.operations(tool, p.key), func(operation access.Operation) bool {
		return operation.Principal().Kind == model.RobotPrincipal && operation.After != nil
	})
}

// checkPlanWasKept wants every lock, unlock and role that the plan named to show in what the person can do.
func (j *judge) checkPlanWasKept(tool toolName) error {
	for _, a := range j.after[tool].accounts {
		for _, operation := range j.operations(tool, "") {
			isOwn := a.owner != "" && j.isAbout(tool, operation.Principal(), a)
			if isOwn && operation.Gives != operation.Takes && j.after[tool].logsIn[a.id] != operation.Gives {
				return fmt.Errorf("the plan said %q, and %s can log in: %t", describe(operation), a.login, !operation.Gives)
			}
		}
		for _, p := range j.after[tool].places {
			if err := j.checkRoleOperations(tool, a, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *judge) checkRoleOperations(tool toolName, a account, p place) error {
	if p.key == "" || a.owner == "" || !j.after[tool].logsIn[a.id] {
		return nil
	}
	roles := j.Servers[tool].Roles(p.name, a.login)
	for _, operation := range j.operations(tool, p.key) {
		isOwnRole := operation.Principal() == access.User(model.Username(j.config.users[a.owner].username)) && operation.Target().Scope.IsProject()
		switch {
		case !isOwnRole:
		case operation.After != nil && operation.Reason == access.Added && len(roles) == 0:
			return fmt.Errorf("the plan said %q, and %s has no role in %s", describe(operation), a.login, p.name)
		case operation.After == nil && operation.Reason == access.Expired && len(roles) > 0 && len(j.groupRoles(a.owner, p.key)) == 0:
			return fmt.Errorf("the plan said %q, and %s has %s in %s", describe(operation), a.login, roles, p.name)
		}
	}
	return nil
}

func describe(operation access.Operation) string {
	target := operation.Target()
	said := fmt.Sprintf("%s: %s %s, %q -> %q", operation.Tool, target.Principal, operation.Reason,
		model.ValueOf(operation.Before).Describe(), model.ValueOf(operation.After).Describe())
	if !target.Scope.IsProject() {
		said += fmt.Sprintf(" at %+v", target.Scope)
	}
	if operation.Gives {
		said += ", gives"
	}
	if operation.Takes {
		said += ", takes"
	}
	return said
}
