package stateful

import (
	"errors"
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// checkResult compares what everyone can do with the configuration, after an apply that has succeeded.
func (j *judge) checkResult(tool toolName) (err error) {
	for _, who := range people {
		err = errors.Join(err, j.checkUser(tool, who))
	}
	known := j.truth[tool]
	for _, p := range j.config.projects {
		if !j.config.toolsOf(p).Has(tool) || j.lacksOwn(tool, p.key) {
			continue
		}
		at := known.placeOf(p.key)
		if at == nil {
			return fmt.Errorf("the project %s does not exist", p.key)
		}
		err = errors.Join(err, j.checkRobot(tool, p, *at))
		for _, a := range known.accounts {
			err = errors.Join(err, j.checkMember(tool, p, *at, a))
		}
	}
	return err
}

func (j *judge) checkUser(tool toolName, who person) error {
	own, mayLogIn := j.truth[tool].accountOf(who), j.mayLogIn(tool, who)
	if own == nil {
		if mayLogIn && j.truth[tool].accountAt(j.config.login(tool, who)) == nil {
			return fmt.Errorf("%s has no account", who)
		}
		return nil
	}
	logsIn := j.after[tool].logsIn[own.id]
	isConfigured := j.config.users[who].present && j.config.tools.Has(tool)
	isLeaver := j.hadInState(who.address()) && j.wasCovered(tool, who)
	switch {
	case mayLogIn && !logsIn:
		return fmt.Errorf("%s cannot log in as %s", who, own.login)
	case !mayLogIn && logsIn && (isConfigured || isLeaver):
		return fmt.Errorf("%s is locked or has left, and still logs in as %s", who, own.login)
	}
	return nil
}

// wasCovered reports whether a lock is surely still owed. One that an unfinished apply has made may have been undone by hand.
func (j *judge) wasCovered(tool toolName, who person) bool {
	return j.settled.users[who].present && j.settled.tools.Has(tool) && !j.meddledSince
}

func (c config) project(key string) project {
	if p := find(c.projects[:], func(p project) bool { return p.key == key }); p != nil {
		return *p
	}
	return project{}
}

func (w *world) groupRoles(who person, key string) (roles []role) {
	return w.config.project(key).groupRoles(who)
}

func (p project) groupRoles(who person) (roles []role) {
	for group, given := range p.groups {
		if slices.Contains(directory[group], who) {
			roles = append(roles, given)
		}
	}
	return roles
}

// rolesOf lists the roles that the account must have, and those that it may have.
func (j *judge) rolesOf(tool toolName, p project, a account) (least, most []role) {
	if own := p.members[a.owner].today(); own != "" {
		least = []role{own}
	}
	throughGroups := p.groupRoles(a.owner)
	switch {
	case j.withGroups.Has(tool) && a.inDirectory && a.owner == "":
		// It was a person's account once.
		return least, slices.Concat(p.groupRoles("ada"), p.groupRoles("cy"))
	case j.withGroups.Has(tool) && !a.inDirectory:
		// Some tools put a new account in the groups of a deleted one of that name.
		return least, slices.Concat(least, throughGroups)
	case j.withGroups.Has(tool), p.hasList && j.config.users[a.owner].present:
		least = append(least, throughGroups...)
	}
	return least, least
}

// answersFor reports whether the configuration decides the account's own role. Single members leave all others alone.
func (j *judge) answersFor(tool toolName, p project, a account) bool {
	if p.hasList || p.members[a.owner].role != "" || a.login == passerBy {
		return true
	}
	former := j.settled.project(p.key)
	wasMember := former.members[a.owner].role != "" && j.settled.toolsOf(former).Has(tool)
	return wasMember && j.hadInState(p.memberAddress(a.owner)) && !j.meddledSince
}

func (j *judge) checkMember(tool toolName, p project, at place, a account) error {
	least, most := j.rolesOf(tool, p, a)
	answers := j.answersFor(tool, p, a)
	roles := j.Servers[tool].Roles(at.name, a.login)
	if tool == "nexus" && at.isRemade {
		// A hand-made role outlives the project whose privilege it had, and then allows nothing.
		roles = slices.DeleteFunc(roles, func(role sim.Role) bool { return role == "auditor" })
	}
	// Jira hides an archived project's roles, also those that a backup has brought back.
	mayBeHidden := tool == "jira" && p.retired && j.hasOrphans
	if answers && !mayBeHidden && (len(roles) > 1 || len(roles) > len(most)) {
		return fmt.Errorf("%s has %s in %s, and is to have %s", a.login, roles, at.name, most)
	}
	if !j.after[tool].logsIn[a.id] {
		return nil
	}
	can := j.after[tool].rights[accountInPlace{a.id, at.id}]
	if p.retired {
		return j.checkRetired(tool, at, a, can)
	}
	has := j.permissions(tool, at.name, a.login)
	if missing := j.permissionsOfAll(tool, least, true).without(has); len(missing) > 0 {
		return fmt.Errorf("%s is %s in %s, and lacks %s", a.login, least, at.name, missing)
	}
	if err := j.checkRepositoryRole(tool, p, at, a, can); err != nil || !answers {
		return err
	}
	if excess := has.without(j.permissionsOfAll(tool, most, false)); len(excess) > 0 && !can[hasGrantBelow] && !j.mayHaveOtherGroup(p) {
		return fmt.Errorf("%s is %s in %s, and also has %s", a.login, most, at.name, excess)
	}
	if len(most) == 0 && can[canRead] && !can[hasGrantBelow] && !j.mayHaveOtherGroup(p) {
		return fmt.Errorf("%s has no role in %s, and can %s", a.login, at.name, can)
	}
	return j.checkLowering(tool, p, a, can)
}

// mayHaveOtherGroup is true where a group's role may be left that no resource answers for, as after a failed creation.
func (j *judge) mayHaveOtherGroup(p project) bool { return !p.hasList && j.hasOrphans }

// permissionsOfAll adds the roles up. A tool without groups gives a person only one of their roles, so with isLeast it
// returns what the roles have in common there.
func (j *judge) permissionsOfAll(tool toolName, roles []role, isLeast bool) (all rights) {
	for i, given := range roles {
		one := j.permissionsOf(tool, given)
		areUnordered := len(one.without(all)) > 0 && len(all.without(one)) > 0
		if i > 0 && isLeast && areUnordered && !j.withGroups.Has(tool) {
			return all.without(all.without(one))
		}
		all = all.union(one)
	}
	return all
}

// staysWritable are the tools that cannot take every write from a retired project's members, as the plan warns.
// In Bitbucket a master still creates repositories.
var staysWritable = []toolName{"bitbucket", "confluence"}

func (*judge) checkRetired(tool toolName, at place, a account, can rights) error {
	if can[canPush] || (can[canWrite] && !slices.Contains(staysWritable, tool)) {
		return fmt.Errorf("%s is retired, and %s can %s", at.name, a.login, can)
	}
	return nil
}

func (j *judge) checkRepositoryRole(tool toolName, p project, at place, a account, can rights) error {
	given := p.repositoryRole(personIn{tool, a.owner})
	if given == "" || !at.hasRepository || j.waitsForNextApply(tool, p) {
		return nil
	}
	writes := given == admin || (given == developer && !j.config.roles.editsDeveloper)
	if !can[canClone] || (writes && !can[canPush]) || (given == admin && !can[canAdministerRepos]) {
		return fmt.Errorf("%s is %s on %s/%s, and can %s", a.login, given, at.name, repository, can)
	}
	_, most := j.rolesOf(tool, p, a)
	if len(most) == 0 && j.answersFor(tool, p, a) && !j.mayHaveOtherGroup(p) && given == viewer && can[canPush] {
		return fmt.Errorf("%s is only %s on %s/%s, and can %s", a.login, given, at.name, repository, can)
	}
	return nil
}

// waitsForNextApply is the limit that GitLab's guide states: it refuses a role on a repository that is below the one in
// the group, and a single repository member is not applied again when another resource lowers that.
func (j *judge) waitsForNextApply(tool toolName, p project) bool {
	return tool == "gitlab" && !p.hasList && slices.ContainsFunc(j.operations(tool, p.key), func(operation access.Operation) bool {
		return operation.Takes && operation.Target().Scope.IsProject()
	})
}

func rank(roles ...role) (highest int) {
	for _, given := range roles {
		if given == triager {
			given = viewer
		}
		highest = max(highest, slices.Index(builtInRoles, given)+1)
	}
	return highest
}

// checkLowering wants the administrator's grant that GrantBelow made to go when its owner's highest role falls.
func (j *judge) checkLowering(tool toolName, p project, a account, can rights) error {
	former := j.settled.project(p.key)
	isComparable := j.settled.toolsOf(former).Has(tool) && !j.meddledSince && j.settled.roles == roleEdits{} && j.config.roles == roleEdits{}
	isDeclared := p.repositoryMembers[personIn{tool, a.owner}] != ""
	if !isComparable || isDeclared || !can[hasGrantBelow] || !j.settled.users[a.owner].present {
		return nil
	}
	highest := func(p project) int {
		if p.hasList {
			return rank(append(p.groupRoles(a.owner), p.members[a.owner].today())...)
		}
		return rank(p.members[a.owner].today())
	}
	if now := highest(p); now < highest(former) && now <= rank(developer) && (p.hasList || len(p.groupRoles(a.owner)) == 0) {
		return fmt.Errorf("%s was lowered in %s, and keeps a grant inside it", a.login, p.key)
	}
	return nil
}
