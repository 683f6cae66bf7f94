package gitea

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// Archiving does not stop a team from publishing packages or creating repositories. So retiring also makes the teams
// in unmanaged_roles read-only, and keeps each one's permissions in a note until the project is reactivated.
const (
	unmanagedObject = "unmanaged teams"
	allReadOnly     = "read-only"
)

func (c *client) writingTeams(teams []*sdk.Team) []*sdk.Team {
	return filter(teams, func(team *sdk.Team) bool { return c.roles.isUnmanaged(team) && rightsOfTeam(team).writes() })
}

// readWritingTeams names the unmanaged teams that retiring makes read-only.
func (c *client) readWritingTeams(teams []*sdk.Team, project *tool.Project) {
	if len(c.roles.unmanaged) == 0 {
		return
	}
	project.Objects[unmanagedObject] = allReadOnly
	if writing := c.writingTeams(teams); len(writing) > 0 {
		project.Objects[unmanagedObject] = fmt.Sprintf("%d not read-only", len(writing))
	}
	for _, team := range c.writingTeams(teams) {
		project.Excess = append(project.Excess, tool.Grant{
			Kind: tool.WidenedRole, Subject: "team " + team.Name,
			Detail: fmt.Sprintf("team %s can change the project: %s", team.Name, describeTeam(team)),
		})
	}
}

// readSuspendedTeams names the teams that reactivating gives their permissions back.
func (c *client) readSuspendedTeams(ctx context.Context, key orgKey, teams []*sdk.Team, project *tool.Project) error {
	if !c.roles.isRetired(teams) {
		return nil
	}
	suspended, err := c.suspendedRights(ctx, key, teams)
	for _, team := range teams {
		if rights, isSuspended := suspended[team.ID]; isSuspended {
			project.Shortfall = append(project.Shortfall, tool.Grant{
				Kind: tool.NarrowedRole, Subject: "team " + team.Name, Detail: "what it had before retiring: " + rights.String(),
			})
		}
	}
	return err
}

// suspendedRights maps a team's ID to what it had before retiring. It covers every hand-made team, since one may
// have left unmanaged_roles meanwhile.
func (c *client) suspendedRights(ctx context.Context, key orgKey, teams []*sdk.Team) (map[int64]teamRights, error) {
	suspended := map[int64]teamRights{}
	for _, team := range filter(teams, c.roles.isHandMade) {
		note, err := c.note(ctx, key, suspendedTeamNote(team))
		if err != nil {
			return nil, err
		}
		if note != "" {
			suspended[team.ID] = rightsWith(strings.Fields(note))
		}
	}
	return suspended, nil
}

func (c *client) suspendTeams(ctx context.Context, key orgKey) error {
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return err
	}
	return tool.Do(c.writingTeams(teams), func(team *sdk.Team) error {
		rights := rightsOfTeam(team)
		name := suspendedTeamNote(team)
		note, err := c.note(ctx, key, name)
		if err != nil {
			return err
		}
		// An older note stays: what the team was given while the project was retired is not what it had before.
		if err := c.writeNote(ctx, key, name, cmp.Or(note, strings.Join(rights.permissions(), " "))); err != nil {
			return err
		}
		return c.editTeam(ctx, team, rights.readOnly(), team.IncludesAllRepositories)
	})
}

func (c *client) resumeTeams(ctx context.Context, key orgKey) error {
	teams, err := c.teamsOf(ctx, key)
	if err != nil {
		return err
	}
	suspended, err := c.suspendedRights(ctx, key, teams)
	if err != nil {
		return err
	}
	return tool.Do(teams, func(team *sdk.Team) error {
		rights, isSuspended := suspended[team.ID]
		if !isSuspended {
			return nil
		}
		if err := c.editTeam(ctx, team, rights, team.IncludesAllRepositories); err != nil {
			return err
		}
		return c.deleteNote(ctx, key, suspendedTeamNote(team))
	})
}

// assignmentsOf maps each team's ID to a place in it. In a retired project an unmanaged team counts for what it gets
// back: ada, lowered to viewer meanwhile, must not write again after the reactivation.
func (c *client) assignmentsOf(ctx context.Context, key orgKey, teams []*sdk.Team) (map[int64]tool.Assignment, error) {
	var suspended map[int64]teamRights
	if c.roles.isRetired(teams) {
		var err error
		if suspended, err = c.suspendedRights(ctx, key, filter(teams, c.roles.isUnmanaged)); err != nil {
			return nil, err
		}
	}
	assignments := map[int64]tool.Assignment{}
	for _, team := range teams {
		assignment := c.roles.assignmentOf(team)
		if c.roles.isUnmanaged(team) {
			rights, isSuspended := suspended[team.ID]
			if !isSuspended {
				rights = rightsOfTeam(team)
			}
			assignment.Unmanaged = true
			assignment.Level = c.roles.lowestIncluding(rights)
			assignment.Rights = tool.NewRightSet(rights.permissions())
		}
		assignments[team.ID] = assignment
	}
	return assignments, nil
}
