package jira

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
	"github.com/devops/terraform-provider-devops/internal/tool/rest"
)

const (
	maxFieldLength  = 255
	minTitleLength  = 2
	stockTitleLimit = 80
)

// projectKey is in upper case, the only spelling that Jira finds.
type projectKey string

func keyOf(name tool.ProjectName) projectKey { return projectKey(strings.ToUpper(string(name))) }

func (k projectKey) path() string { return rest.Path("/project/%s", k) }

func (c *client) ProjectName(key model.Key) tool.ProjectName { return tool.ProjectName(key) }

func (c *client) CheckAccount(account tool.NewAccount) error {
	tooLong := func(text string) bool { return utf8.RuneCountInString(text) > maxFieldLength }
	switch login := string(account.Login); {
	case tooLong(login), strings.ContainsAny(login, "<>&"):
		return tool.BreaksRule(tool.FieldUsername, `a username has at most %d characters, and no "<", ">" or "&"`, maxFieldLength)
	case tooLong(account.Profile.Email):
		return tool.BreaksRule(tool.FieldEmail, "an e-mail address has at most %d characters", maxFieldLength)
	case tooLong(account.Profile.FullName()):
		return tool.BreaksRule(tool.FieldLastName, "first and last name together have at most %d characters", maxFieldLength)
	}
	return nil
}

func (c *client) CheckProject(ctx context.Context, spec tool.ProjectSpec) error {
	if model.SameText(spec.Description, unfinishedMark) {
		return tool.BreaksRule(tool.FieldDescription, "this description marks a project that is not finished: write another")
	}
	titles, err := c.titles.Get(func() (map[projectKey]string, error) { return c.listTitles(ctx) })
	if err != nil {
		return err
	}
	key, title := keyOf(spec.Name), strings.TrimSpace(spec.Title)
	if observed, exists := titles[key]; exists {
		if model.SameText(observed, title) {
			return nil
		}
		// Any project's admin can take a name, which must not stop the runs of a project that exists.
		return c.checkTitleLength(ctx, utf8.RuneCountInString(title))
	}
	if err := c.checkKey(ctx, key); err != nil {
		return err
	}
	if err := c.warnOfSchemeRepair(ctx); err != nil {
		return err
	}
	for other, taken := range titles {
		if strings.EqualFold(taken, title) {
			return tool.BreaksRule(tool.FieldTitle, "project names are unique, and %s is already named %q: rename one of the two first", other, taken)
		}
	}
	return c.checkTitleLength(ctx, utf8.RuneCountInString(title))
}

// checkKey asks the server, whose administrators can change the pattern and the length.
func (c *client) checkKey(ctx context.Context, key projectKey) error {
	verdict, err := rest.Get[complaint](ctx, c.api, "/projectvalidate/key", url.Values{"key": {string(key)}})
	if err != nil || verdict.text() == "" {
		return err
	}
	// A project that was made since the listing gets the verdict that its key is in use.
	if _, err := c.fetchProject(ctx, key); !errors.Is(err, tool.ErrNotFound) {
		return err
	}
	return tool.BreaksRule(tool.FieldKey, "the server refuses the key %s: %s Choose another key, map it in project_names, "+
		"or have jira.projectkey.pattern or jira.projectkey.maxlength changed in Jira's advanced settings", key, verdict.text())
}

func (c *client) checkTitleLength(ctx context.Context, length int) error {
	if length < minTitleLength {
		return tool.BreaksRule(tool.FieldTitle, "a project name has at least %d characters", minTitleLength)
	}
	if length <= stockTitleLimit {
		return nil
	}
	limit, err := c.titleLimit.Get(func() (int, error) { return c.fetchTitleLimit(ctx) })
	if err == nil && length > limit {
		return tool.BreaksRule(tool.FieldTitle, "a project name has at most %d characters on this server", limit)
	}
	return err
}

// fetchTitleLimit falls back on the longest that any server takes.
func (c *client) fetchTitleLimit(ctx context.Context) (int, error) {
	settings, err := rest.Get[[]keyValue[string]](ctx, c.api, "/application-properties/advanced-settings", nil)
	if err != nil && !declined(err) {
		return 0, err
	}
	for _, setting := range settings {
		if setting.Key == "jira.projectname.maxlength" {
			return strconv.Atoi(setting.Value)
		}
	}
	return maxFieldLength, nil
}

// listProjects proves that its list is whole: Jira gives a token that has died the anonymous user's.
func (c *client) listProjects(ctx context.Context) ([]project, error) {
	projects, err := rest.Get[[]project](ctx, c.api, "/project", url.Values{"includeArchived": {"true"}})
	if err != nil {
		return nil, err
	}
	return projects, c.confirmAdministrator(ctx)
}

func (c *client) listTitles(ctx context.Context) (map[projectKey]string, error) {
	projects, err := c.listProjects(ctx)
	titles := map[projectKey]string{}
	for _, p := range projects {
		titles[p.Key] = p.Name
	}
	return titles, err
}

// noteTitle keeps the listing true after a write. A deleted project has the empty title.
func (c *client) noteTitle(key projectKey, title string, writeErr error) {
	if writeErr != nil {
		c.titles.Forget()
		return
	}
	c.titles.Update(func(known map[projectKey]string) map[projectKey]string {
		titles := maps.Clone(known)
		titles[key] = title
		if title == "" {
			delete(titles, key)
		}
		return titles
	})
}
