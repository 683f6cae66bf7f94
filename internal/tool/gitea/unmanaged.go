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

func (t orgTeams) unmanagedThatWrite() []*sdk.Team {
	return filter(t.all, func(team *sdk.Team) bool { return t.isUnmanaged(team) && rightsOfTeam(team).writes() })
}

// readWriting names the unmanaged teams that retiring makes read-only.
func (t orgTeams) readWriting(project *tool.Project) {
	if len(t.roles.unmanaged) == 0 {
		return
	}
	project.Objects[unmanagedObject] = allReadOnly
	if writing := t.unmanagedThatWrite(); len(writing) > 0 {
		project.Objects[unmanagedObject] = fmt.Sprintf("%d not read-only", len(writing))
	}
	for _, team := range t.unmanagedThatWrite() {
		project.Excess = append(project.Excess, tool.Grant{
			Kind: tool.WidenedRole, Subject: "team " + team.Name,
			Detail: fmt.Sprintf("team %s can change the project: %s", team.Name, describeTeam(team)),
		})
	}
}

// readSuspendedTeams names the teams that reactivating gives their permissions back.
func (c *client) readSuspendedTeams(ctx context.Context, teams orgTeams, project *tool.Project) error {
	if !teams.isRetired() {
		return nil
	}
	suspended, err := c.suspendedRights(ctx, teams.org, filter(teams.all, teams.isHandMade))
	for _, team := range teams.all {
		if rights, isSuspended := suspended[team.ID]; isSuspended {
			project.Shortfall = append(project.Shortfall, tool.Grant{
				Kind: tool.NarrowedRole, Subject: "team " + team.Name, Detail: "what it had before retiring: " + rights.String(),
			})
		}
	}
	return err
}

// suspendedRights maps a team's ID to what it had before retiring. Reactivating asks for every hand-made team, since
// one may have left unmanaged_roles meanwhile.
func (c *client) suspendedRights(ctx context.Context, key orgKey, teams []*sdk.Team) (map[int64]teamRights, error) {
	suspended := map[int64]teamRights{}
	for _, team := range teams {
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
	return tool.Do(teams.unmanagedThatWrite(), func(team *sdk.Team) error {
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
	suspended, err := c.suspendedRights(ctx, teams.org, filter(teams.all, teams.isHandMade))
	if err != nil {
		return err
	}
	return tool.Do(teams.all, func(team *sdk.Team) error {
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
func (c *client) assignmentsOf(ctx context.Context, teams orgTeams) (map[int64]tool.Assignment, error) {
	var suspended map[int64]teamRights
	if teams.isRetired() {
		var err error
		if suspended, err = c.suspendedRights(ctx, teams.org, filter(teams.all, teams.isUnmanaged)); err != nil {
			return nil, err
		}
	}
	assignments := map[int64]tool.Assignment{}
	for _, team := range teams.all {
		assignment := teams.assignmentOf(team)
		if teams.isUnmanaged(team) {
			rights, isSuspended := suspended[team.ID]
			if !isSuspended {
				rights = rightsOfTeam(team)
			}
			assignment.Unmanaged = true
			assignment.Level = c.roles.lowestIncluding(rights)
			assignment.Rights = tool.NewRightSet(rights.permissions())
			if !team.IncludesAllRepositories {
				assignment.RightsIfNamed = tool.NewRightSet(append(rights.outsideRepositories().permissions(), mayBeIn(team.Name)))
			}
		}
		assignments[team.ID] = assignment
	}
	return assignments, nil
}
