package inspect

import (
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/access"
	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (t *toolAudit) checkGrants() {
	for _, grant := range t.activeGrants(t.session, t.today) {
		// The project's repair takes its excess away, whoever declared that.
		isExcess := slices.Contains(t.projects[t.session.Name].Excess, grant)
		switch {
		case !isExcess && t.isExpectedOnRepository(grant):
			// checkRepositoryMembers judges it.
		case !isExcess && grant.Managed:
			t.checkUnlistedRepositoryMember(grant)
		case !t.isExplained(grant):
			t.report(FindingKind(grant.Kind), t.session.Subject(grant), "%s", t.describeGrant(grant))
		}
	}
}

func (t *toolAudit) describeGrant(grant tool.Grant) string {
	detail := grant.Detail
	if grant.Kind == tool.Fork && grant.Login != "" {
		detail += ", whose owner is no member"
	}
	if grant.Maker != "" {
		maker := t.session.Username(grant.Maker)
		detail += ", made by " + string(maker)
		isMember := len(t.members.ToolsWith(maker)) > 0 || len(t.inherited[maker]) > 0
		if !isMember && !t.session.IsSelf(grant.Maker) {
			detail += ", who is no member"
		}
	}
	if people := t.details[t.session.Name].groupPeople[grant.Group]; len(people) > 0 {
		usernames := tool.Map(people, t.session.Username)
		slices.Sort(usernames)
		detail += fmt.Sprintf(" (in it: %s)", model.JoinSome(usernames))
	}
	return detail
}

// isExplained reports whether the grant gives its principal no more than their role.
func (t *toolAudit) isExplained(grant tool.Grant) bool {
	username := t.session.Username(grant.Login)
	switch {
	case grant.Group != "":
		return t.isExplainedByGroup(grant)
	case grant.Login == "":
		return false
	case grant.Kind == tool.Fork:
		return len(t.list.Of(username)) > 0 || len(t.inherited[username]) > 0 || t.isOwnedByRepositoryMember(grant)
	case grant.PrincipalKind == model.RobotPrincipal:
		// A service account's own place among the members would explain itself.
		return t.coversGrant(t.desired[username], grant)
	}
	return grant.Kind == tool.RepositoryGrant && t.coversGrant(t.lowestRoleOf(username), grant)
}

func (t *toolAudit) isExplainedByGroup(grant tool.Grant) bool {
	for group, wanted := range t.expected.Groups[t.key] {
		if t.list.Group(group).Name == grant.Group && (grant.OnProject || t.coversGrant(wanted.Role, grant)) {
			return true
		}
	}
	return false
}

func (t *toolAudit) coversGrant(role model.Role, grant tool.Grant) bool {
	return access.Covers(t.table, []access.Binding{{Role: role}}, access.Binding{Level: grant.Level})
}

// checkRobots looks at those with the provider's mark, which a project's admin may be able to copy.
func (t *toolAudit) checkRobots() {
	for _, robot := range t.details[t.session.Name].robots {
		if robot.Disabled != "" || robot.ExpiresAt.HasCome(t.today) {
			continue
		}
		report := func(problem string) {
			t.report(UnexpectedRobot, string(robot.Name), "the robot %s has %s", robot.Login, problem)
		}
		if len(robot.Stamps) > 1 {
			report(fmt.Sprintf("%d secrets that work: a rotation was cut short, or someone added one", len(robot.Stamps)))
		}
		hasIssuedSecret := slices.ContainsFunc(robot.Stamps, func(stamp tool.Stamp) bool { return stamp != "" })
		switch {
		case t.expected.Robots != nil && !slices.Contains(t.expected.Robots[t.key], robot.Name):
			report("the provider's mark, and is not expected")
		case robot.Role == model.NoRole:
			report("rights that are neither a viewer's nor a developer's")
		case !hasIssuedSecret:
			report("no secret that the provider issued")
		}
	}
}
