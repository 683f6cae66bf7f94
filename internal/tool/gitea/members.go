package gitea

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
	"github.com/devops/terraform-provider-devops/internal/transport"
)

func includesTeam(assignments []tool.Assignment, team *sdk.Team) bool {
	return slices.ContainsFunc(assignments, func(assignment tool.Assignment) bool { return assignment.Ref == formatID(team.ID) })
}

// member is a user with the teams of an organization that they are in.
type member struct {
	user  *sdk.User
	teams []*sdk.Team
}

func (c *client) members(ctx context.Context, key orgKey, teams []*sdk.Team) (members []member, err error) {
	byTeam, err := tool.Each(teams, func(team *sdk.Team) ([]*sdk.User, error) { return c.membersOf(ctx, key, team) })
	places := map[int64]int{}
	for i, users := range byTeam {
		for _, user := range users {
			if _, listed := places[user.ID]; !listed {
				places[user.ID] = len(members)
				members = append(members, member{user: user})
			}
			found := &members[places[user.ID]]
			found.teams = append(found.teams, teams[i])
		}
	}
	return members, err
}

func toMember(org *sdk.Organization, user *sdk.User, assignments []tool.Assignment) tool.Member {
	return tool.Member{
		ID:          formatID(user.ID),
		Login:       tool.Login(user.UserName),
		Created:     formatCreated(user.Created),
		Email:       user.Email,
		Bot:         isRobotOf(org, user),
		Assignments: assignments,
	}
}

// readMembersAhead reads the roles' teams while the run waits for the owners anyway. Otherwise all of Terraform's
// workers wait for one project's members, then for the next's. Whoever needs them meets a failure again.
func (c *client) readMembersAhead(ctx context.Context, teams orgTeams) {
	_, _ = c.members(ctx, teams.org, filter(teams.all, teams.hasRole))
}

// MemberList counts every team, so that a place in Owners or in a hand-made team shows as a second role.
// Another project's robot is a member like any other.
func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	org, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return tool.MemberList{}, err
	}
	byTeam, err := c.assignmentsOf(ctx, teams)
	if err != nil {
		return tool.MemberList{}, err
	}
	members, err := c.members(ctx, keyOf(project), teams.all)
	list := tool.MemberList{ProjectID: formatID(org.ID), ProjectTitle: titleOf(org)}
	for _, m := range members {
		assignments := tool.Map(m.teams, func(team *sdk.Team) tool.Assignment { return byTeam[team.ID] })
		list.Members = append(list.Members, toMember(org, m.user, assignments))
	}
	return list, err
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, observed []tool.Assignment, role model.Role) (tool.Assignment, error) {
	// Gitea would accept an organization's name as a member, and then fail to remove it.
	if account.ID == "" {
		return tool.Assignment{}, tool.ErrNoAccount
	}
	wanted := c.roles.teamFor(role)
	if wanted.name == "" {
		return tool.Assignment{}, fmt.Errorf("the role %q is not configured: add it to the provider's roles", role)
	}
	return c.moveTo(ctx, keyOf(project), account, observed, wanted)
}

// moveTo joins the wanted team, and then leaves those that the person is in.
func (c *client) moveTo(ctx context.Context, key orgKey, account tool.Account, observed []tool.Assignment, wanted teamSpec) (tool.Assignment, error) {
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return tool.Assignment{}, err
	}
	team := teams.find(wanted)
	if team == nil {
		return tool.Assignment{}, fmt.Errorf("the organization has no team %s: apply its devops_project first", teams.nameOf(wanted))
	}
	if !includesTeam(observed, team) {
		if err := c.join(ctx, key, team, account); err != nil {
			return tool.Assignment{}, err
		}
	}
	if err := c.succeedOwner(ctx, key, observed); err != nil {
		return tool.Assignment{}, err
	}
	for _, other := range teams.all {
		if other != team && includesTeam(observed, other) {
			if err := c.leave(ctx, key, other, account); err != nil {
				return tool.Assignment{}, err
			}
		}
	}
	return teams.assignmentOf(team), nil
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	key := keyOf(project)
	if err := c.succeedOwner(ctx, key, member.Assignments); err != nil {
		return err
	}
	account := tool.Account{ID: member.ID, Login: member.Login}
	if err := c.leaveOrganization(ctx, key, account); err != nil {
		return err
	}
	// Leaving a role's team makes Gitea work out the person's access to every repository again.
	if slices.ContainsFunc(member.Assignments, func(observed tool.Assignment) bool { return observed.Role != model.NoRole }) {
		return nil
	}
	return c.restoreRepositoryRoles(ctx, key, account)
}

// succeedOwner makes the provisioning account an owner before one goes, since Gitea never lets the last one go.
func (c *client) succeedOwner(ctx context.Context, key orgKey, observed []tool.Assignment) error {
	teams, err := c.teamsOf(ctx, key)
	team := teams.named(ownersTeam)
	if team == nil || !includesTeam(observed, team) {
		return tool.IgnoreAbsent(err)
	}
	owners, err := c.membersOf(ctx, key, team)
	if err != nil || slices.ContainsFunc(owners, c.isSelf) {
		return err
	}
	return c.join(ctx, key, team, toAccount(c.self))
}

// headCount guards the teams' member counters. Gitea raises them atomically,
// but lowers them by writing back what it read.
func (c *client) headCount(key orgKey) *sync.RWMutex {
	guard, _ := c.headCounts.At(key).Get(func() (*sync.RWMutex, error) { return new(sync.RWMutex), nil })
	return guard
}

func (c *client) join(ctx context.Context, key orgKey, team *sdk.Team, account tool.Account) error {
	defer c.forgetLevels(key, account)
	defer c.memory(key).members.At(team.ID).Forget()
	count := c.headCount(key)
	count.RLock()
	defer count.RUnlock()
	return c.underCurrentName(ctx, account, func(login string) error {
		return c.despiteBlock(ctx, key, login, "team "+team.Name, func() error {
			return done(c.api(ctx).AddTeamMember(team.ID, login))
		})
	})
}

// despiteBlock lifts the organization's block on the account, with which an owner could stop every run.
// None holds for an administrator.
func (c *client) despiteBlock(ctx context.Context, key orgKey, login, place string, admit func() error) error {
	err := admit()
	if !tool.HasStatus(err, http.StatusForbidden) {
		return err
	}
	unblock := rest.Request{Method: http.MethodDelete, Path: rest.Path("/orgs/%s/blocks/%s", string(key), login)}
	// If there was no block to lift, the second try returns the real refusal.
	switch err := c.rest.Do(ctx, unblock); {
	case err == nil:
		tool.Warn(ctx, fmt.Sprintf("%s had blocked %s", key, login),
			"The organization %s had blocked %s, who belongs in its %s. The block is lifted.", key, login, place)
	case transport.Passing(err):
		return err
	}
	return admit()
}

func (c *client) leave(ctx context.Context, key orgKey, team *sdk.Team, account tool.Account) error {
	return c.withdraw(ctx, key, account, func(login string) error { return done(c.api(ctx).RemoveTeamMember(team.ID, login)) })
}

// takeOut is leave for someone who may be in no other team. When a restricted account leaves its last team, Gitea drops
// its access as a collaborator to every repository of the server. Leaving the organization does not.
func (c *client) takeOut(ctx context.Context, key orgKey, team *sdk.Team, user *sdk.User) error {
	if !user.Restricted {
		return c.leave(ctx, key, team, toAccount(user))
	}
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return err
	}
	inOthers, err := c.members(ctx, key, filter(teams.all, func(other *sdk.Team) bool { return other.ID != team.ID }))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(inOthers, func(m member) bool { return m.user.ID == user.ID }) {
		return c.leave(ctx, key, team, toAccount(user))
	}
	return c.leaveOrganization(ctx, key, toAccount(user))
}

// leaveOrganization leaves every team too.
func (c *client) leaveOrganization(ctx context.Context, key orgKey, account tool.Account) error {
	return c.withdraw(ctx, key, account, func(login string) error { return done(c.api(ctx).DeleteOrgMembership(string(key), login)) })
}

func (c *client) withdraw(ctx context.Context, key orgKey, account tool.Account, remove func(login string) error) error {
	defer c.forgetMember(key, account)
	count := c.headCount(key)
	count.Lock()
	defer count.Unlock()
	err := c.underCurrentName(ctx, account, remove)
	if tool.HasStatus(err, http.StatusTemporaryRedirect) {
		return fmt.Errorf("%s or %s was renamed during this run: %w", key, account.Login, transport.ErrNotYet)
	}
	return tool.IgnoreAbsent(err)
}
