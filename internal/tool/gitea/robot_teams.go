package gitea

import (
	"context"
	"slices"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// A robot keeps the default rights of its role. It shares the role's team with people until the role is edited,
// and from then on has a team of its own.
var robotRoles = []model.Role{model.Developer, model.Viewer}

// robotTeamName has hyphens, which no custom role's name can.
func robotTeamName(role model.Role) string { return "devops-robots-" + string(role) }

// robotRoleOf is NoRole for any team that is not one for robots alone.
func robotRoleOf(team string) model.Role {
	for _, role := range robotRoles {
		if strings.EqualFold(team, robotTeamName(role)) {
			return role
		}
	}
	return model.NoRole
}

func (m roleMap) isEdited(role model.Role) bool {
	return !m.teamFor(role).rights.equal(defaultTeams[role].rights)
}

func (m roleMap) robotTeams() []teamSpec {
	return tool.Map(filter(robotRoles, m.isEdited), m.teamForRobots)
}

func (m roleMap) teamForRobots(role model.Role) teamSpec {
	if !m.isEdited(role) {
		return m.teamFor(role)
	}
	return teamSpec{name: robotTeamName(role), rights: defaultTeams[role].rights}
}

// roleOfRobotIn also accepts the team that a robot is still in between an edit of its role and the project's repair.
func (t orgTeams) roleOfRobotIn(team *sdk.Team) model.Role {
	role := t.roleOf(team)
	if role == model.NoRole {
		return robotRoleOf(team.Name)
	}
	if !slices.Contains(robotRoles, role) {
		return model.NoRole
	}
	defaults := defaultTeams[role].rights
	if t.roles.isEdited(role) && !fits(team, defaults) && !fits(team, defaults.readOnly()) {
		return model.NoRole
	}
	return role
}

// moveRobots puts the organization's robots of that role into the team that is now theirs, which must exist.
func (c *client) moveRobots(ctx context.Context, org *sdk.Organization, role model.Role) error {
	key := keyOfOrg(org)
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return err
	}
	former := teams.named(robotTeamName(role))
	if c.roles.isEdited(role) {
		former = teams.find(c.roles.teamFor(role))
	}
	if former == nil {
		return nil
	}
	members, err := c.membersOf(ctx, key, former)
	if err != nil {
		return err
	}
	robots := filter(members, func(user *sdk.User) bool { return isRobotOf(org, user) })
	observed := []tool.Assignment{teams.assignmentOf(former)}
	return tool.Do(robots, func(robot *sdk.User) error {
		_, err := c.moveTo(ctx, key, toAccount(robot), observed, c.roles.teamForRobots(role))
		return err
	})
}
