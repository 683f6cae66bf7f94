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

func assignmentOf(team *sdk.Team) tool.Assignment {
	holding := tool.Assignment{Native: team.Name, Role: roleOf(team), Ref: formatID(team.ID)}
	if holding.Role != model.NoRole {
		holding.Native = roleTeams[holding.Role].name
	}
	return holding
}

func includesTeam(assignments []tool.Assignment, team *sdk.Team) bool {
	return slices.ContainsFunc(assignments, func(assignment tool.Assignment) bool { return assignment.Ref == formatID(team.ID) })
}

// member is a user with their places in an organization's teams.
type member struct {
	user        *sdk.User
	assignments []tool.Assignment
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
			found.assignments = append(found.assignments, assignmentOf(teams[i]))
		}
	}
	return members, err
}

// readMembersAhead reads the roles' teams while the run waits for the owners anyway. Otherwise all of Terraform's
// workers wait for one project's members, then for the next's. Whoever needs them meets a failure again.
func (c *client) readMembersAhead(ctx context.Context, key orgKey, teams []*sdk.Team) {
	_, _ = c.members(ctx, key, slices.DeleteFunc(slices.Clone(teams), func(team *sdk.Team) bool { return roleOf(team) == model.NoRole }))
}

// MemberList counts every team, so that a place in Owners or in a hand-made team shows as a second role.
// Another project's robot is a member like any other.
func (c *client) MemberList(ctx context.Context, project tool.ProjectName) (tool.MemberList, error) {
	org, teams, err := c.orgWithTeams(ctx, project)
	if err != nil {
		return tool.MemberList{}, err
	}
	members, err := c.members(ctx, keyOf(project), teams)
	roster := tool.MemberList{ProjectID: formatID(org.ID), ProjectTitle: titleOf(org)}
	for _, m := range members {
		roster.Members = append(roster.Members, tool.Member{
			ID: formatID(m.user.ID), Login: tool.Login(m.user.UserName), Bot: isRobotOf(org, m.user), Assignments: m.assignments,
			Created: formatCreated(m.user.Created), Email: m.user.Email,
		})
	}
	return roster, err
}

func (c *client) SetRole(ctx context.Context, project tool.ProjectName, account tool.Account, held []tool.Assignment, role model.Role) (tool.Assignment, error) {
	// Gitea would accept an organization's name as a member, and then fail to remove it.
	if account.ID == "" {
		return tool.Assignment{}, tool.ErrNoAccount
	}
	key := keyOf(project)
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return tool.Assignment{}, err
	}
	team := named(teams, roleTeams[role].name)
	if team == nil {
		return tool.Assignment{}, fmt.Errorf("the organization has no team %s: apply its devops_project first", roleTeams[role].name)
	}
	wanted := assignmentOf(team)
	if !includesTeam(held, team) {
		if err := c.join(ctx, key, team, account); err != nil {
			return tool.Assignment{}, err
		}
	}
	if err := c.succeedOwner(ctx, key, held); err != nil {
		return tool.Assignment{}, err
	}
	for _, other := range teams {
		if other != team && includesTeam(held, other) {
			if err := c.leave(ctx, key, other, account); err != nil {
				return tool.Assignment{}, err
			}
		}
	}
	return wanted, nil
}

func (c *client) RemoveMember(ctx context.Context, project tool.ProjectName, member tool.Member) error {
	key := keyOf(project)
	if err := c.succeedOwner(ctx, key, member.Assignments); err != nil {
		return err
	}
	return c.leaveOrganization(ctx, key, tool.Account{ID: member.ID, Login: member.Login})
}

// succeedOwner makes the provisioning account an owner before one goes, since Gitea never lets the last one go.
func (c *client) succeedOwner(ctx context.Context, key orgKey, held []tool.Assignment) error {
	teams, err := c.teamsOf(ctx, key)
	team := named(teams, ownersTeam)
	if team == nil || !includesTeam(held, team) {
		return tool.IgnoreAbsent(err)
	}
	owners, err := c.membersOf(ctx, key, team)
	if err != nil || slices.ContainsFunc(owners, c.isSelf) {
		return err
	}
	return c.join(ctx, key, team, c.self)
}

// headCount guards the teams' member counters. Gitea raises them atomically,
// but lowers them by writing back what it read.
func (c *client) headCount(key orgKey) *sync.RWMutex {
	guard, _ := c.headCounts.At(key).Get(func() (*sync.RWMutex, error) { return new(sync.RWMutex), nil })
	return guard
}

// join lifts the organization's block on the account, with which an owner could stop every run. None holds for an administrator.
func (c *client) join(ctx context.Context, key orgKey, team *sdk.Team, account tool.Account) error {
	defer c.forgetMember(key, account)
	count := c.headCount(key)
	count.RLock()
	defer count.RUnlock()
	return c.underCurrentName(ctx, account, func(login string) error {
		err := done(c.api(ctx).AddTeamMember(team.ID, login))
		if !tool.HasStatus(err, http.StatusForbidden) {
			return err
		}
		switch unblockErr := c.rest.Do(ctx, rest.Request{Method: http.MethodDelete, Path: rest.Path("/orgs/%s/blocks/%s", string(key), login)}); {
		case unblockErr == nil:
			tool.Warn(ctx, fmt.Sprintf("%s had blocked %s", key, login), "The organization %s had blocked %s, who belongs in its team %s. The block is lifted.", key, login, team.Name)
		case transport.Passing(unblockErr):
			return unblockErr
		}
		return done(c.api(ctx).AddTeamMember(team.ID, login))
	})
}

func (c *client) leave(ctx context.Context, key orgKey, team *sdk.Team, account tool.Account) error {
	return c.withdraw(ctx, key, account, func(login string) error { return done(c.api(ctx).RemoveTeamMember(team.ID, login)) })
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
