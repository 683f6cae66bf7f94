package gitea

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

// robotID is a robot's place. The organization's ID outlives a rename, and keeps the login short enough for any key.
type robotID struct {
	org  int64
	name model.RobotName
}

func robotPrefix(org int64) string { return fmt.Sprintf("robot-%d-", org) }

func (r robotID) login() string { return robotPrefix(r.org) + string(r.name) }

// mark is kept in the account's log-in name, which a local account does not use and only an administrator
// can set. People choose their own username, and could otherwise pass for a robot, which member lists leave alone.
func (r robotID) mark() string { return fmt.Sprintf("devops-robot:%d:%s", r.org, r.name) }

var markPattern = regexp.MustCompile(`^devops-robot:(\d+):(.+)$`)

func robotOf(user *sdk.User) (robotID, bool) {
	parts := markPattern.FindStringSubmatch(user.LoginName)
	if parts == nil || user.SourceID != 0 {
		return robotID{}, false
	}
	org, _ := strconv.ParseInt(parts[1], 10, 64)
	name, err := model.ParseRobotName(parts[2])
	robot := robotID{org, name}
	return robot, err == nil && robot.mark() == user.LoginName
}

func isRobotOf(org *sdk.Organization, user *sdk.User) bool {
	robot, isRobot := robotOf(user)
	return isRobot && robot.org == org.ID
}

func (*client) CheckRobot(spec tool.RobotSpec) error {
	if spec.Secret.Secret != "" {
		return tool.BreaksRule(tool.FieldSecret, "Gitea chooses a token itself: use deliver_to, or leave gitea out of tools")
	}
	return checkName(tool.FieldRobotName, robotID{name: spec.Name}.login())
}

// robotsOf finds those that were renamed in the teams, and those that were taken out of the teams by name.
func (c *client) robotsOf(ctx context.Context, project tool.ProjectName) ([]member, error) {
	org, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return nil, err
	}
	var members []member
	var namesakes []*sdk.User
	err = tool.Together(
		func() (err error) { members, err = c.members(ctx, keyOf(project), teams.all); return err },
		func() (err error) { namesakes, err = c.usersMatching(ctx, robotPrefix(org.ID)); return err },
	)
	for _, user := range namesakes {
		if place := slices.IndexFunc(members, func(m member) bool { return m.user.ID == user.ID }); place < 0 {
			members = append(members, member{user: user})
		}
	}
	return slices.DeleteFunc(members, func(m member) bool { return !isRobotOf(org, m.user) }), err
}

func (c *client) Robots(ctx context.Context, project tool.ProjectName) ([]tool.Robot, error) {
	members, err := c.robotsOf(ctx, project)
	if err != nil {
		return nil, err
	}
	teams, err := c.teamsOf(ctx, keyOf(project))
	if err != nil {
		return nil, err
	}
	return tool.Each(members, func(m member) (tool.Robot, error) {
		id, _ := robotOf(m.user)
		robot := tool.Robot{Name: id.name, Login: tool.Login(m.user.UserName), Disabled: toAccount(m.user).Deactivated}
		if m.user.ProhibitLogin {
			robot.Disabled = "locked"
		}
		tokens, err := c.tokensOf(ctx, m.user)
		isConfined := len(m.teams) == 1 && m.user.Restricted && !m.user.IsAdmin
		if isConfined && scopedFor(teams.roleOfRobotIn(m.teams[0]), tokens) {
			robot.Role = teams.roleOfRobotIn(m.teams[0])
		}
		for _, token := range tokens {
			robot.Stamps = append(robot.Stamps, tool.FindStamp(token.Name))
		}
		return robot, err
	})
}

// findRobot goes by the mark, and returns nil if no account has it.
func (c *client) findRobot(ctx context.Context, project tool.ProjectName, name model.RobotName) (robotID, *sdk.User, error) {
	org, err := c.existingOrg(ctx, project)
	if err != nil {
		return robotID{}, nil, err
	}
	id := robotID{org.ID, name}
	users, err := rest.Get[[]*sdk.User](ctx, c.rest, "/admin/users", url.Values{"login_name": {id.mark()}})
	for _, user := range users {
		if found, isRobot := robotOf(user); isRobot && found == id {
			return id, user, nil
		}
	}
	return id, nil, err
}

// IssueRobot confines the account before it joins, and makes the token last.
func (c *client) IssueRobot(ctx context.Context, spec tool.RobotSpec) (tool.Credential, error) {
	id, user, err := c.findRobot(ctx, spec.Project, spec.Name)
	if err == nil && user == nil {
		user, err = c.createRobot(ctx, id, spec.Stamp)
	}
	if err != nil {
		return tool.Credential{}, err
	}
	account, key := toAccount(user), keyOf(spec.Project)
	defer c.forgetMember(key, account)
	err = c.editUser(ctx, user, sdk.EditUserOption{
		Restricted: new(true), Admin: new(false), AllowCreateOrganization: new(false), MaxRepoCreation: new(0),
		Active: new(true), ProhibitLogin: new(false), MustChangePassword: new(false),
	})
	if err != nil {
		return tool.Credential{}, err
	}
	memberList, err := c.MemberList(ctx, spec.Project)
	if err != nil {
		return tool.Credential{}, err
	}
	var observed []tool.Assignment
	if place := slices.IndexFunc(memberList.Members, func(m tool.Member) bool { return m.ID == account.ID }); place >= 0 {
		observed = memberList.Members[place].Assignments
	}
	if _, err := c.moveTo(ctx, key, account, observed, c.roles.teamForRobots(spec.Role)); err != nil {
		return tool.Credential{}, err
	}
	secret, err := c.issueToken(ctx, user, spec)
	return tool.Credential{Login: account.Login, Secret: secret}, err
}

// newRobot adds what the SDK lacks.
type newRobot struct {
	sdk.CreateUserOption
	Restricted bool `json:"restricted"`
}

// createRobot gives the account a password that nobody knows, and an address that nobody can have taken.
func (c *client) createRobot(ctx context.Context, id robotID, stamp tool.Stamp) (*sdk.User, error) {
	switch other, err := c.userOrOrg(ctx, id.login()); {
	case err == nil:
		return nil, fmt.Errorf("%w by %s, which the provider did not make: rename that account, or the robot", tool.ErrNameTaken, other.UserName)
	case tool.IgnoreAbsent(err) != nil:
		return nil, err
	}
	defer c.users.forget()
	password := tool.RandomPassword()
	return rest.Call[*sdk.User](transport.WithSecret(ctx, password), c.rest, rest.Request{Method: http.MethodPost, Path: "/admin/users", Body: newRobot{
		Restricted: true,
		CreateUserOption: sdk.CreateUserOption{
			Username: id.login(), LoginName: id.mark(), FullName: "Robot " + string(id.name),
			Email: fmt.Sprintf("%s+%s@robots.invalid", id.login(), stamp), Password: password, MustChangePassword: new(false),
		},
	}})
}

func (c *client) RevokeOthers(ctx context.Context, spec tool.RobotSpec) error {
	_, user, err := c.findRobot(ctx, spec.Project, spec.Name)
	if user == nil {
		return err
	}
	return c.revokeTokens(ctx, user, func(token *sdk.AccessToken) bool { return token.Name != tokenName(spec.Stamp) })
}

func (c *client) DeleteRobot(ctx context.Context, project tool.ProjectName, name model.RobotName) error {
	_, user, err := c.findRobot(ctx, project, name)
	if user == nil {
		return tool.IgnoreAbsent(err)
	}
	return c.deleteRobot(ctx, keyOf(project), user)
}

// deleteRobot ends the access first: a robot that has forks or packages under its own name cannot be deleted.
func (c *client) deleteRobot(ctx context.Context, key orgKey, user *sdk.User) error {
	if err := c.revokeTokens(ctx, user, func(*sdk.AccessToken) bool { return true }); err != nil {
		return err
	}
	if err := c.leaveOrganization(ctx, key, toAccount(user)); err != nil {
		return err
	}
	err := c.DeleteAccount(ctx, toAccount(user))
	if !errors.Is(err, tool.ErrRefused) {
		return err
	}
	if err := c.revokeAllGrants(ctx, tool.ProjectName(key), toAccount(user)); err != nil {
		return err
	}
	tool.Warn(ctx, "The account "+user.UserName+" stays", "The robot %s has no token and is out of the project, but its account stays (%v). Delete it by hand.", user.UserName, err)
	return nil
}

func (c *client) deleteRobots(ctx context.Context, project tool.ProjectName) error {
	robots, err := c.robotsOf(ctx, project)
	if err != nil {
		return err
	}
	return tool.Do(robots, func(robot member) error { return c.deleteRobot(ctx, keyOf(project), robot.user) })
}
