package inspect

import (
	"fmt"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

func (a *projectAudit) checkGrants(l *session.Session, ways waysIn) {
	inGroups := a.inHeldGroups(l, ways)
	for _, grant := range ways.grants {
		if a.explains(l, grant, inGroups) {
			continue
		}
		detail := grant.Detail
		if grant.Kind == tool.Fork && grant.Login != "" {
			detail += ", whose owner is no member"
		}
		if maker := l.Username(grant.Maker); grant.Maker != "" {
			detail += ", made by " + string(maker)
			if len(a.members.ToolsWith(maker)) == 0 && !inGroups[maker] && !l.IsSelf(grant.Maker) {
				detail += ", who is no member"
			}
		}
		if people := ways.people[grant.Group]; len(people) > 0 {
			detail += fmt.Sprintf(" (in it: %s)", model.JoinSome(slices.Sorted(slices.Values(tool.Map(people, l.Username)))))
		}
		a.report(l.Name, FindingKind(grant.Kind), l.Subject(grant), "%s", detail)
	}
}

// inHeldGroups has those who are in a group with a role: as the tool tells, or else as expected.
func (a *projectAudit) inHeldGroups(l *session.Session, ways waysIn) map[model.Username]bool {
	in, r := map[model.Username]bool{}, a.members[l.Name]
	for _, group := range r.Groups {
		for _, login := range ways.people[group.Name] {
			in[l.Username(login)] = true
		}
	}
	for group, wanted := range a.expected.Groups[a.key] {
		if _, told := ways.people[r.Group(group).Name]; !told && len(r.Group(group).Assignments) > 0 {
			for _, username := range wanted.People {
				in[username] = true
			}
		}
	}
	return in
}

// explains reports whether the grant gives no more than its holder's role.
func (a *projectAudit) explains(l *session.Session, grant tool.Grant, inGroups map[model.Username]bool) bool {
	r, username := a.members[l.Name], l.Username(grant.Login)
	within := func(role model.Role) bool { return grant.Level != model.NoRole && !grant.Level.Above(role) }
	switch {
	case grant.Group != "":
		for group, wanted := range a.expected.Groups[a.key] {
			if r.Group(group).Name == grant.Group && (grant.OnProject || within(wanted.Role)) {
				return true
			}
		}
		return false
	case grant.Login == "":
		return false
	case grant.Kind == tool.Fork:
		return len(r.Of(username)) > 0 || inGroups[username]
	case grant.PrincipalKind == model.RobotPrincipal:
		// A service account's own place among the members would explain itself.
		return within(a.wantedIn(l.Name, username))
	}
	return grant.Kind == tool.RepositoryGrant && within(r.Of(username).Role())
}

// checkRobots looks at those with the provider's mark, which a project's admin may be able to copy.
func (a *projectAudit) checkRobots(name model.ToolName, robots []tool.Robot) {
	for _, robot := range robots {
		if robot.Disabled != "" || robot.ExpiresAt.HasCome(a.today) {
			continue
		}
		subject := string(robot.Name)
		if len(robot.Stamps) > 1 {
			a.report(name, UnexpectedRobot, subject, "the robot %s has %d secrets that work: a rotation was cut short, or someone added one", robot.Login, len(robot.Stamps))
		}
		switch {
		case a.expected.Robots != nil && !slices.Contains(a.expected.Robots[a.key], robot.Name):
			a.report(name, UnexpectedRobot, subject, "the robot %s has the provider's mark, and is not expected", robot.Login)
		case robot.Role == model.NoRole:
			a.report(name, UnexpectedRobot, subject, "the robot %s has rights that are neither a viewer's nor a developer's", robot.Login)
		case len(tool.Without(robot.Stamps, []tool.Stamp{""})) == 0:
			a.report(name, UnexpectedRobot, subject, "the robot %s has no secret that the provider issued", robot.Login)
		}
	}
}
