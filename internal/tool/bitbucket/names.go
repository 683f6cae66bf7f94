package bitbucket

import (
	"context"
	"errors"
	"net/url"
	"regexp"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

const (
	maxUserField   = 255
	maxTitle       = 80
	maxDescription = 255
)

var keyPattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,127}$`)

func folded(login tool.Login) string { return strings.ToLower(string(login)) }

func (c *client) CheckAccount(account tool.NewAccount) error {
	const rule = "Bitbucket takes %s of at most %d characters"
	switch {
	case tool.JavaLength(string(account.Login)) > maxUserField:
		return tool.BreaksRule(tool.FieldUsername, rule, "a username", maxUserField)
	case tool.JavaLength(account.Profile.Email) > maxUserField:
		return tool.BreaksRule(tool.FieldEmail, rule, "an e-mail address", maxUserField)
	case tool.JavaLength(account.Profile.FullName()) > maxUserField:
		return tool.BreaksRule(tool.FieldLastName, rule, "a full name", maxUserField)
	}
	return nil
}

func (c *client) ProjectName(key model.Key) tool.ProjectName { return tool.ProjectName(key) }

func (c *client) CheckProject(ctx context.Context, spec tool.ProjectSpec) error {
	switch {
	case !keyPattern.MatchString(string(spec.Name)):
		return tool.BreaksRule(tool.FieldKey,
			"a Bitbucket project key is a letter followed by up to 127 letters, digits or underscores, which %q is not", spec.Name)
	case tool.JavaLength(spec.Description) > maxDescription:
		return tool.BreaksRule(tool.FieldDescription, "Bitbucket takes a description of at most %d characters", maxDescription)
	case tool.JavaLength(spec.Title) > maxTitle:
		return c.checkLongTitle(ctx, spec)
	}
	title := strings.TrimSpace(spec.Title)
	if title == "" {
		return nil
	}
	other, taken, err := find(ctx, c.api, "/projects", url.Values{"name": {title}}, func(p project) bool {
		return strings.EqualFold(p.Name, title) && !p.Key.Is(spec.Name)
	})
	if !taken {
		return err
	}
	// Any project's admin can take a name, which must not stop the runs of a project that exists.
	if _, err := c.project(ctx, spec.Name); !errors.Is(err, tool.ErrNotFound) {
		return err
	}
	return tool.BreaksRule(tool.FieldTitle, "Bitbucket's project names are unique, and %s is already named %q: choose another name", other.Key, other.Name)
}

// checkLongTitle accepts only a name that the project has already: the database holds more than a form takes.
func (c *client) checkLongTitle(ctx context.Context, spec tool.ProjectSpec) error {
	observed, err := c.project(ctx, spec.Name)
	if errors.Is(err, tool.ErrNotFound) || (err == nil && !model.SameText(observed.Name, spec.Title)) {
		return tool.BreaksRule(tool.FieldTitle, "Bitbucket takes a project name of at most %d characters", maxTitle)
	}
	return err
}
