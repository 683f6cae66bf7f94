package inspect

import (
	"cmp"
	"slices"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/session"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// rowBuilder makes the rows of one project in one tool.
type rowBuilder struct {
	snap     snapshot
	session  *session.Session
	list     session.MemberList
	details  details
	accounts accountIndex

	rows []AccessRow
	// groupRows wait until all of a group's grants are known.
	groupRows map[tool.GroupName][]AccessRow
}

func (sc scan) rowsOf(snap snapshot) (rows []AccessRow) {
	userRoles := map[model.Username]model.Role{}
	for _, username := range snap.members.Usernames() {
		userRoles[username] = snap.roleOfUser(username)
	}
	for _, name := range snap.tools() {
		b := rowBuilder{
			snap: snap, session: sc.in.Session(name), list: snap.members[name], details: snap.details[name],
			accounts: sc.accounts, groupRows: map[tool.GroupName][]AccessRow{},
		}
		b.addMemberships(userRoles)
		for _, grant := range snap.activeGrants(b.session, sc.in.Today()) {
			b.addGrant(grant)
		}
		for group, groupRows := range b.groupRows {
			b.addGroup(groupRows, b.details.groupPeople[group])
		}
		for _, robot := range b.details.robots {
			b.add(robotRow(robot))
		}
		rows = append(rows, b.rows...)
	}
	return rows
}

func (b *rowBuilder) add(row AccessRow) {
	row.Project = b.snap.key
	row.Tool = b.session.Name
	if !row.Role.IsBuiltIn() {
		row.BasedOn = b.session.Roles[row.Role].Base
	}
	b.rows = append(b.rows, row)
}

func (b *rowBuilder) addForLogin(login tool.Login, row AccessRow) {
	row.Subject = string(b.session.Username(login))
	b.add(row.withAccount(b.session, b.accounts.accountOf(b.session, login)))
}

func (b *rowBuilder) addMemberships(userRoles map[model.Username]model.Role) {
	for username, memberships := range b.list.Members {
		for _, member := range memberships {
			for _, assignment := range member.Assignments {
				b.addForLogin(member.Login, b.membershipRow(model.UserPrincipal, assignment, userRoles[username]))
			}
		}
	}
	for name, group := range b.list.Groups {
		for _, assignment := range group.Assignments {
			row := b.membershipRow(model.GroupPrincipal, assignment, b.snap.roleOfGroup(name))
			row.Subject = string(name)
			b.groupRows[group.Name] = append(b.groupRows[group.Name], row)
		}
	}
}

// membershipRow shows the role that the principal has across the tools, where this tool cannot tell it from another.
func (b *rowBuilder) membershipRow(kind model.PrincipalKind, assignment tool.Assignment, acrossTools model.Role) AccessRow {
	effective := b.details.effectiveRole(assignment)
	row := AccessRow{
		Kind: kind, Role: effective.Role, Native: assignment.Native, Via: Via{Route: ViaMembership}, ExpiresAt: assignment.ExpiresAt,
	}
	if isSameRole(b.session.Roles, effective.Role, acrossTools) {
		row.Role = acrossTools
	}
	if strings.HasPrefix(effective.Allows, assignment.Native+" ") {
		row.Native = effective.Allows
	} else if !strings.Contains(assignment.Native, effective.Allows) {
		row.Native += ": " + effective.Allows
	}
	if effective.Exceeds && row.Role != model.NoRole {
		// The report command looks for these words, also in archived reviews.
		row.Native += " (more than " + string(row.Role) + ")"
	}
	return row
}

func (b *rowBuilder) addGrant(grant tool.Grant) {
	row := b.grantRow(grant)
	isGroupMembership := grant.OnProject && len(b.list.Group(b.groupOf(grant)).Assignments) > 0
	widensRole := grant.Role != model.NoRole && grant.Login == "" && row.Kind != model.PublicPrincipal
	switch {
	case isGroupMembership, widensRole:
		// The rows of the memberships already say it.
	case grant.Group != "":
		row.Subject = string(b.groupOf(grant))
		b.groupRows[grant.Group] = append(b.groupRows[grant.Group], row)
	case grant.Login != "":
		b.addForLogin(grant.Login, row)
	default:
		b.add(row)
	}
}

// groupOf is our name for the group that has the grant.
func (b *rowBuilder) groupOf(grant tool.Grant) model.Group {
	for name, group := range b.list.Groups {
		if group.Name == grant.Group {
			return name
		}
	}
	return b.session.GroupOf(tool.Group{Name: grant.Group})
}

func (b *rowBuilder) grantRow(grant tool.Grant) AccessRow {
	row := AccessRow{
		Subject: grant.Subject, Kind: kindOfGrantee(grant), Role: grant.Level, Native: grant.Detail,
		Via: viaOf(grant), ExpiresAt: grant.ExpiresAt,
	}
	if grant.Maker != "" {
		row.Native += ", made by " + string(b.session.Username(grant.Maker))
	}
	return row
}

func kindOfGrantee(grant tool.Grant) model.PrincipalKind {
	switch {
	case grant.PrincipalKind != "":
		return grant.PrincipalKind
	case grant.Login != "":
		return model.UserPrincipal
	case grant.Kind == tool.PublicAccess:
		return model.PublicPrincipal
	}
	return model.GroupPrincipal
}

func viaOf(grant tool.Grant) Via {
	switch {
	case grant.Inherited:
		return Via{Route: ViaInherited}
	case grant.Managed:
		return Via{Route: ViaRepository, Name: grant.Repository.Name}
	case grant.Kind == tool.ExtraOwner:
		return Via{Route: ViaOwnership}
	case grant.Kind == tool.PublicAccess:
		return Via{Route: ViaVisibility}
	case grant.Kind == tool.Fork:
		return Via{Route: ViaCopy}
	}
	return Via{Route: ViaGrant}
}

// addGroup gives each of the group's people one row, with the highest role and the latest end of the group's own rows.
func (b *rowBuilder) addGroup(groupRows []AccessRow, people []tool.Login) {
	slices.SortFunc(groupRows, compareRows)
	first := groupRows[0]
	summary := AccessRow{Kind: model.UserPrincipal, Via: Via{Route: ViaGroup, Name: first.Subject}, ExpiresAt: first.ExpiresAt}
	for _, row := range groupRows {
		b.add(row)
		if compareRoles(b.session.Roles, row.Role, summary.Role) > 0 {
			summary.Role = row.Role
		}
		endsLater := row.ExpiresAt == "" || row.ExpiresAt > summary.ExpiresAt
		if summary.ExpiresAt != "" && endsLater {
			summary.ExpiresAt = row.ExpiresAt
		}
	}
	summary.Native = model.JoinSome(tool.Map(groupRows, func(row AccessRow) string { return row.Native }))
	for _, login := range people {
		b.addForLogin(login, summary)
	}
}

func robotRow(robot tool.Robot) AccessRow {
	native := cmp.Or(string(robot.Role), "rights that fit no role") + ", as " + string(robot.Login)
	if len(robot.Stamps) > 1 {
		native += ", with " + tool.Count(len(robot.Stamps), "secret", "secrets")
	}
	return AccessRow{
		Subject: string(robot.Name), Kind: model.RobotPrincipal, Role: robot.Role, Native: native,
		Via: Via{Route: ViaRobot}, Locked: robot.Disabled != "", ExpiresAt: robot.ExpiresAt,
	}
}
