package gitea

import (
	"context"
	"fmt"
	"maps"
	"regexp"

	sdk "code.gitea.io/sdk/gitea"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

// A note is an Actions variable of the organization in which the provider keeps what Gitea has no field for.
// Only owners can write one. Notes are no content, hold no secret, and go with the organization.
type noteName string

const noteDescription = "Kept by terraform-provider-devops. Do not edit."

var notePattern = regexp.MustCompile(`^DEVOPS_(MEMBER_\d+_\d+|RETIRED_TEAM_\d+)$`)

// memberNote marks a collaboration as the provider's, and holds its level.
func memberNote(id collaborationID) noteName {
	return noteName(fmt.Sprintf("DEVOPS_MEMBER_%d_%d", id.repository, id.user))
}

// suspendedTeamNote holds the permissions that an unmanaged team had before retiring.
func suspendedTeamNote(team *sdk.Team) noteName {
	return noteName(fmt.Sprintf("DEVOPS_RETIRED_TEAM_%d", team.ID))
}

func isNote(variable *sdk.ActionVariable) bool { return notePattern.MatchString(variable.Name) }

// note is empty if there is none. All notes of an organization are read together, once a run.
func (c *client) note(ctx context.Context, key orgKey, name noteName) (string, error) {
	notes, err := c.memory(key).notes.Get(func() (map[noteName]string, error) {
		variables, err := c.variables(ctx, key)
		notes := map[noteName]string{}
		for _, variable := range filter(variables, isNote) {
			notes[noteName(variable.Name)] = variable.Data
		}
		return notes, err
	})
	return notes[name], err
}

func (c *client) writeNote(ctx context.Context, key orgKey, name noteName, text string) error {
	old, err := c.note(ctx, key, name)
	if err != nil || old == text {
		return err
	}
	if old == "" {
		variable := sdk.CreateActionVariableOption{Value: text, Description: noteDescription}
		err = done(c.api(ctx).CreateOrgActionVariable(string(key), string(name), variable))
	} else {
		variable := sdk.UpdateActionVariableOption{Name: string(name), Value: text, Description: noteDescription}
		err = done(c.api(ctx).UpdateOrgActionVariable(string(key), string(name), variable))
	}
	return c.rememberNote(key, name, text, err)
}

func (c *client) deleteNote(ctx context.Context, key orgKey, name noteName) error {
	old, err := c.note(ctx, key, name)
	if err != nil || old == "" {
		return err
	}
	err = done(c.api(ctx).DeleteOrgActionVariable(string(key), string(name)))
	return c.rememberNote(key, name, "", tool.IgnoreAbsent(err))
}

// rememberNote follows a write, and passes its error on.
func (c *client) rememberNote(key orgKey, name noteName, text string, writeErr error) error {
	if writeErr != nil {
		c.memory(key).notes.Forget()
		return writeErr
	}
	c.memory(key).notes.Update(func(notes map[noteName]string) map[noteName]string {
		notes = maps.Clone(notes)
		notes[name] = text
		return notes
	})
	return nil
}
